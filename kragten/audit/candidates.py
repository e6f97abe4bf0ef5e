"""The cells that may hold a combined uncertainty: roots, roots that blanks keep from working, and bare variances."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in, variance_in
from kragten.audit.roles.multiples import followers
from kragten.cells.address import Cell

_ADDS_SQUARES = re.compile(r"(?i)SUMSQ|SUMPRODUCT|SUM\(|\^ *2.*\+")
_LONGEST_SUM = 200  # cells, of a sum that has no root


def root_cells(graph: Graph) -> list[Cell]:
    return [cell for cell in graph.index.matching(MAY_HOLD_A_ROOT) if cell not in graph.evaluator.kept]


def works(graph: Graph, cell: Cell) -> bool:
    """Whether it gives a number, and has the several terms that its text promises."""
    if not graph.number(cell):
        return False
    root = root_in(graph, cell) if _ADDS_SQUARES.search(graph.book.formulas[cell]) else None
    return root is None or len(root.terms) > 1


def idle_roots(graph: Graph, cells: list[Cell], judged: Iterable[Cell]) -> list[Cell]:
    """Those of which no copy works. So the unused rows of a filled table are passed over."""
    working = dict.fromkeys((relative(graph, cell) for cell in judged), True)
    for cell in filter(graph.number, cells):
        if (form := relative(graph, cell)) not in working:
            working[form] = works(graph, cell)
    return [cell for cell in cells if not working.get(relative(graph, cell))]


def first_copies(graph: Graph, cells: Iterable[Cell], most: int) -> Iterator[Cell]:
    """The first few of each formula that give a number. Under trial numbers, only those that gave none before."""
    seen = Counter[Hashable]()
    for cell in cells:
        form = relative(graph, cell)
        if seen[form] >= most or cell in graph.evaluator.kept or not graph.number(cell):
            continue
        if not graph.invented or not graph.original.number(cell):
            seen[form] += 1
            yield cell


def bare_variances(graph: Graph, used: Collection[Cell]) -> Iterator[Root]:
    """Sums of squares that lead to no root, and are not among the cells `used` by other budgets."""
    for cell in first_copies(graph, (c for c in graph.index.matching(_ADDS_SQUARES) if c not in used), 1):
        if any(a.size > _LONGEST_SUM for a in map(graph.book.used, graph.book.formula(cell).areas)):
            continue
        root = variance_in(graph, cell)
        if root is None or len(root.terms) < 2 or _leads_to_a_root(graph, cell):
            continue
        powers = {c: power for term in root.terms for c, power in term.product.passed.items()}
        # Otherwise it adds up shares, or the fourth powers of Welch–Satterthwaite.
        if not any((c in used and power < 0) or power > 2 for c, power in powers.items()):
            yield root


def _leads_to_a_root(graph: Graph, cell: Cell) -> bool:
    later = (reader for c in (cell, *followers(graph, cell)) for reader in graph.readers(c)[:10])
    return any(MAY_HOLD_A_ROOT.search(graph.book.formulas[reader]) for reader in later)
