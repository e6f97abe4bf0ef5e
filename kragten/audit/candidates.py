"""The cells that may hold an uncertainty: roots, bare variances, products with one u in them, and SDs."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from kragten.audit.budget import SUM_OF_SQUARES, Budget
from kragten.audit.copies.forms import copies_of, relative
from kragten.audit.faults import Fault
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph, close, moved
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import DOWN, LEFT, RIGHT, UP
from kragten.audit.formulas.products import ROUNDING, is_operation
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, lone_term, root_in, root_within, variance_in
from kragten.audit.reading.budgets import budget_in
from kragten.audit.reading.expansion import combines, followers
from kragten.audit.reading.lines import described, plain_line
from kragten.audit.reading.sources import degree_of
from kragten.audit.reading.statistics import HAS_SD
from kragten.cells.address import Area, Cell
from kragten.cells.parser import Node

_ADDS_SQUARES = re.compile(r"(?i)SUMSQ|SUMPRODUCT|SUM\(|\^ *2.*\+")
_LONGEST_SUM = 200  # cells, of a sum that has no root
_BEFORE = (LEFT, UP, moved(LEFT, LEFT))  # from a u with one term to its result
_LINES_UNDER_A_HEADING = 20
_MOST_READERS = 5  # of a u or an SD, that are tried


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


def is_new(graph: Graph, cell: Cell) -> bool:
    """Whether it gives a number. Under trial numbers, it must have given none before."""
    worked = cell in graph.book.formulas and cell not in graph.evaluator.kept and bool(graph.number(cell))
    return worked and not (graph.invented and graph.original.number(cell))


def sums_of_squares(graph: Graph) -> Iterator[Cell]:
    """Of each formula, the first."""
    firsts = {
        relative(graph, cell): cell for cell in reversed(graph.index.matching(_ADDS_SQUARES)) if is_new(graph, cell)
    }
    for cell in sorted(firsts.values()):
        is_short = all(a.size <= _LONGEST_SUM for a in map(graph.book.used, graph.book.formula(cell).areas))
        if is_short and variance_in(graph, cell):
            yield from copies_of(graph, cell)


def bare_variance(graph: Graph, cell: Cell, results: tuple[Cell, ...] | None) -> Budget | None:
    """A sum of squares that leads to no root."""
    if (root := variance_in(graph, cell)) is None or len(root.terms) < 2:
        return None
    later = (reader for c in (cell, *followers(graph, cell)) for reader in graph.readers(c)[:10])
    powers = {c: power for term in root.terms for c, power in term.powers.items()}
    # Otherwise it adds up shares, or the fourth powers of Welch–Satterthwaite.
    below = (c for c, power in powers.items() if power < 0 and graph.sources(c))
    totals = (
        c
        for c in below
        if any(combines(graph, own) for own in (c, *graph.readers(c)[:_MOST_READERS]) if own in graph.book.formulas)
    )
    is_other = max(powers.values(), default=0) > 2 or any(totals)
    if is_other or any(MAY_HOLD_A_ROOT.search(graph.book.formulas[reader]) for reader in later):
        return None
    return budget if (budget := budget_in(graph, root, results, False)).is_uncertainty else None


def possible_single_terms(graph: Graph, uncertainties: Iterable[Cell]) -> Iterator[Cell]:
    """Formulas that are made from a known u, or stand by a label for one."""
    found = [reader for cell in uncertainties for reader in graph.readers(cell)[:_MOST_READERS]]
    for cell, text in graph.book.constants.items():
        if type(text) is str and len(text) < 60 and UNCERTAINTY.search(text):
            below = (moved(cell, DOWN, down) for down in range(1, _LINES_UNDER_A_HEADING + 1))
            found += (c for c in (moved(cell, RIGHT), *below) if c in graph.book.formulas)
    return (cell for first in {relative(graph, c): c for c in found}.values() for cell in copies_of(graph, first))


def single_term(graph: Graph, cell: Cell, _: object) -> Budget | None:
    """One factor is little evidence, so the result must stand right before it, and the coefficient be its own."""
    results = tuple(c for step in _BEFORE if graph.is_formula(c := moved(cell, step)))
    root = lone_term(graph, cell) if results and is_operation(graph.trace(cell), "*", "abs", *ROUNDING) else None
    known = (degree_of(graph, c) or is_labelled(graph, c, UNCERTAINTY) for c in (cell, *graph.sources(cell)[:6]))
    if not root or not any(known) or graph.value(cell) < 0:
        return None
    budget = budget_in(graph, root, results, False)
    line, model = budget.lines[0], budget.model
    if not model or budget.relative or budget.kragten or line.per or line.own_u or not (u := line.u[0].cell):
        return None
    is_u = degree_of(graph, u) or any(is_labelled(graph, c, UNCERTAINTY) for c in (u, cell))
    weights = [f for f in line.sensitivity if model.moves(f)]
    if not is_u or not weights or (not close(line.size, budget.due(line)) and [f.power for f in weights] == [-1]):
        return None
    return budget if line.size < abs(graph.value(model.result)) or graph.invented else None


def users_of_sds(graph: Graph) -> Iterator[Cell]:
    cells = graph.index.matching(HAS_SD)
    firsts = {relative(graph, cell): cell for cell in cells}.values()
    readers = {relative(graph, r): r for cell in firsts for r in graph.readers(cell)[:_MOST_READERS]}
    return chain(cells, (cell for reader in readers.values() for cell in copies_of(graph, reader)))


def scatter(graph: Graph, cell: Cell, _: object) -> Budget | None:
    """An SD, or the u of a mean, that enters no budget."""
    if not (root := lone_term(graph, cell)):
        return None
    lines = described(graph, [plain_line(graph, root.terms[0])])
    return Budget(SUM_OF_SQUARES, graph, root, lines, cell, (), is_uncertainty=False) if lines[0].scatter else None


def root_in_passing(graph: Graph, cell: Cell) -> Budget | None:
    """A root that the cell only works with, as an En number does."""
    if not (root := root_within(graph, cell)):
        return None
    lines = described(graph, [plain_line(graph, term) for term in root.terms])
    return Budget(SUM_OF_SQUARES, graph, root, lines, cell, (), is_uncertainty=False)


def range_for_a_number(graph: Graph, cell: Cell) -> Iterator[Fault]:
    """Outside an array formula, a range in place of a number gives only the cell in line with the formula."""
    formula = graph.book.formula(cell)
    slots = _single_slots(formula.shape.tree, False) if cell not in graph.book.arrays and ":" in formula.text else ()
    for area in [area for slot in slots if type(area := formula.operands[slot]) is Area and not area.is_cell][:1]:
        yield Fault("left-out", "range", [cell], {"range": reference_to(graph, area, cell)}, "warning")


def _single_slots(node: Node, inside: bool) -> Iterator[int]:
    """The operands of SQRT, and those of the arithmetic inside SUM. Elsewhere one cell of a range may be meant."""
    match node:
        case ("group" | "neg", inner):
            yield from _single_slots(inner, inside)
        case ("chain", first, rest):
            for part in (first, *(part for _, part in rest)):
                yield from [part[1]] if inside and part[0] == "slot" else _single_slots(part, inside)
        case ("call", "SQRT", (("slot", index),)):
            yield index
        case ("call", "SQRT" | "SUM" as name, arguments):
            for part in arguments:
                yield from _single_slots(part, inside or name == "SUM")
