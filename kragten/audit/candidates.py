"""The cells that may hold an uncertainty: roots, bare variances, products with one u in them, and SDs."""

import re
from collections.abc import Container, Hashable, Iterable, Iterator
from functools import cache
from itertools import chain

from kragten.audit.budget import SUM_OF_SQUARES, SheetBudget
from kragten.audit.copies.forms import by_formula, copies_of, relative
from kragten.audit.faults import Fault
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph, close, moved
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import DOWN, LEFT, RIGHT, UP
from kragten.audit.formulas.products import ROUNDING, is_operation
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, lone_term, root_in, variance_in
from kragten.audit.formulas.walks import reach
from kragten.audit.reading.budgets import budget_in
from kragten.audit.reading.expansion import combines, followers
from kragten.audit.reading.lines import described, plain_line
from kragten.audit.reading.sources import degree_of
from kragten.cells.address import Area, Cell
from kragten.cells.parser import SLOT

_HAS_SD = re.compile(r"(?i)STDEV|\bVAR[.AP(]|(?:SUBTOTAL|AGGREGATE)\( *(?:(?:10)?[78]|1?1[01]) *,")
_ADDS_SQUARES = re.compile(r"(?i)SUMSQ|SUMPRODUCT|SUM\(|\^ *2.*\+")
# The operand of SQRT, and those of the arithmetic inside SUM. Elsewhere one cell of a range may be meant.
_ONE_NUMBER = re.compile(rf"(?i)^(?!.*SUMPRODUCT).*?(?:SQRT\({SLOT}(?=\))|\bSUM\(+{SLOT}(?=\)?\^|[-+*/]))")
_LONGEST_SUM = 200  # cells, of a sum that has no root
_BEFORE = (LEFT, UP, moved(LEFT, LEFT))  # from a u with one term to its result
_LINES_UNDER_A_HEADING = 20  # that are tried; their copies further down follow
_LONGEST_HEADING = 60  # characters; a longer text is a remark


def works(graph: Graph, cell: Cell) -> bool:
    """Whether it gives a number, and has the several terms that its text promises."""
    root = root_in(graph, cell) if graph.number(cell) and _ADDS_SQUARES.search(graph.text(cell)) else None
    return bool(graph.number(cell)) and (root is None or len(root.terms) > 1)


def idle_roots(graph: Graph, cells: list[Cell], judged: Iterable[Cell]) -> list[list[Cell]]:
    """Each formula of which no copy works, with its copies. So the unused rows of a filled table are passed over."""
    done = {relative(graph, cell) for cell in judged}
    groups = (copies for form, copies in by_formula(graph, cells).items() if form not in done)
    return [copies for copies in groups if not works(graph, next(filter(graph.number, copies), copies[0]))]


def is_new(graph: Graph, cell: Cell) -> bool:
    """Whether it gives a number. Under trial numbers, it must have given none before."""
    worked = cell in graph.book.formulas and cell not in graph.evaluator.kept and bool(graph.number(cell))
    return worked and not (graph.invented and graph.original.number(cell))


def sums_of_squares(graph: Graph, used: Container[Hashable]) -> Iterator[Cell]:
    """The short sums of squares, but for copies of the formulas that are `used` already."""
    for form, copies in by_formula(graph, (c for c in graph.index.matching(_ADDS_SQUARES) if is_new(graph, c))).items():
        is_short = all(graph.book.used(area).size <= _LONGEST_SUM for area in graph.areas(copies[0]))
        yield from copies if is_short and form not in used and variance_in(graph, copies[0]) else ()


def bare_variance(graph: Graph, cell: Cell, results: tuple[Cell, ...] | None) -> SheetBudget | None:
    """A sum of squares that leads to no root."""
    if (root := variance_in(graph, cell)) is None or len(root.terms) < 2:
        return None
    later = (reader for c in (cell, *followers(graph, cell)) for reader in graph.dependents(c))
    powers = {c: power for term in root.terms for c, power in term.powers.items()}
    # Otherwise it adds up shares, or the fourth powers of Welch–Satterthwaite.
    below = (c for c, power in powers.items() if power < 0 and graph.sources(c))
    is_other = max(powers.values(), default=0) > 2 or any(combines(graph, c) for c in reach(below, graph.dependents, 1))
    if is_other or any(MAY_HOLD_A_ROOT.search(graph.text(reader)) for reader in later):
        return None
    return budget if (budget := budget_in(graph, root, results, False)).is_uncertainty else None


def possible_single_terms(graph: Graph, uncertainties: Iterable[Cell]) -> Iterator[Cell]:
    """Formulas that are made from a known u, or stand by a label for one."""
    found = [reader for cell in uncertainties for reader in graph.dependents(cell)]
    is_heading = cache(UNCERTAINTY.search)  # most labels stand in many places
    for cell, text in graph.book.constants.items():
        if type(text) is str and len(text) < _LONGEST_HEADING and is_heading(text):
            below = (moved(cell, DOWN, down) for down in range(1, _LINES_UNDER_A_HEADING + 1))
            found += (c for c in (moved(cell, RIGHT), *below) if c in graph.book.formulas)
    return _with_their_copies(graph, found)


def _with_their_copies(graph: Graph, cells: Iterable[Cell]) -> Iterator[Cell]:
    return (cell for own in by_formula(graph, cells).values() for cell in copies_of(graph, own[0]))


def single_term(graph: Graph, cell: Cell, _: object) -> SheetBudget | None:
    """A budget of one term. That is little evidence, so its result must stand before it, and give its coefficient."""
    results = tuple(c for step in _BEFORE if graph.is_formula(c := moved(cell, step)))
    root = lone_term(graph, cell) if results and is_operation(graph.trace(cell), "*", "abs", *ROUNDING) else None
    known = (degree_of(graph, c) or is_labelled(graph, c, UNCERTAINTY) for c in (cell, *graph.sources(cell)))
    if not root or not any(known) or graph.figure(cell) < 0:
        return None
    budget = budget_in(graph, root, results, False)
    line, model = budget.lines[0], budget.model
    if not model or budget.relative or budget.kragten or line.per or line.own_u or not (u := line.u[0].cell):
        return None
    is_u = degree_of(graph, u) or any(is_labelled(graph, c, UNCERTAINTY) for c in (u, cell))
    weights = [f for f in line.sensitivity if model.moves(f)]
    if not is_u or not weights or (not close(line.size, budget.due(line)) and [f.power for f in weights] == [-1]):
        return None
    return budget if line.size < abs(graph.figure(model.result)) or graph.invented else None


def users_of_sds(graph: Graph) -> Iterator[Cell]:
    cells = graph.index.matching(_HAS_SD)
    readers = (reader for copies in by_formula(graph, cells).values() for reader in graph.dependents(copies[-1]))
    return chain(cells, _with_their_copies(graph, readers))


def scatter(graph: Graph, cell: Cell, _: object) -> SheetBudget | None:
    """An SD, or the u of a mean, that enters no budget."""
    found = as_it_stands(graph, lone_term(graph, cell))
    return found if found and found.lines[0].scatter else None


def as_it_stands(graph: Graph, root: Root | None) -> SheetBudget | None:
    """A root that is no uncertainty, as a budget with no result."""
    lines = described(graph, [plain_line(graph, term) for term in root.terms]) if root else []
    return SheetBudget(SUM_OF_SQUARES, graph, root, lines, root.cell, (), is_uncertainty=False) if root else None


def range_for_a_number(graph: Graph, cell: Cell) -> Iterator[Fault]:
    """A fault for a range in place of a number, which outside an array formula gives only one of its cells."""
    formula = graph.book.formula(cell)
    slots = (formula.shape.text.count(SLOT, 0, one.end()) - 1 for one in _ONE_NUMBER.finditer(formula.shape.text))
    areas = (formula.operands[slot] for slot in slots if cell not in graph.book.arrays)
    for area in [area for area in areas if type(area) is Area and not area.is_cell][:1]:
        yield Fault("left-out", "range", [cell], {"range": reference_to(graph, area, cell)}, "warning")
