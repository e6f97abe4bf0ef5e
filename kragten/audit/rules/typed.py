"""A number that was typed where a formula is due."""

from collections import Counter
from collections.abc import Iterator
from itertools import product, takewhile

from kragten.audit.budget import NEARLY, Line, SheetBudget
from kragten.audit.faults import NEGLIGIBLE, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import CALLED_EXPANDED, EXPANDED, UNCERTAINTY, cells_left, is_labelled
from kragten.audit.formulas.layout import DOWN, LEFT, RIGHT, UP, gaps_and_ends, line_of, neighbours
from kragten.audit.formulas.products import is_operation
from kragten.audit.reading.expansion import combines
from kragten.audit.reading.sources import LARGEST_K, SMALLEST_K, degree_of, is_usual_divisor
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS

_RULE = "typed-number"
_LONGEST_LINE = 200  # squares beside a total
_FARTHEST_U = 8  # rows and columns from a root to its U
_OTHER_UNIT = 10  # times u, or a tenth of it: such a U is in another unit, or of another quantity
_VALUES = ("AVERAGE", *COUNTS)  # that are no amount of an uncertainty
_FARTHEST_SD = 3  # cells from a line's figure to what it would be worked out from


def typed_number(budget: SheetBudget) -> Iterator[Fault]:
    """A number stands where its copies have a formula, or where a total or U is due. A warning if it is right today.
    Where there are no copies, it shows only by a figure of its line that nothing reads.

    Wrong: H3 0.05
    Right: H3 =F3*G3
    """
    graph, root = budget.graph, budget.root
    if not root.taken:
        beside = (moved(root.cell, way) for way in (RIGHT, DOWN))
        typed = any(graph.number(c) and not graph.sources(c) and is_labelled(graph, c, UNCERTAINTY) for c in beside)
        if budget.kragten or (typed and not graph.dependents(root.cell)):
            yield Fault(_RULE, "no root", [root.cell], {"u": root.value}, "warning")
    elif not graph.dependents(root.cell) and not graph.invented and not is_labelled(graph, root.cell, EXPANDED):
        yield from _expanded(budget)
    yield from total_typed_over(budget)
    yield from _beside_an_unread_figure(budget)
    yield from _among_variances(budget)


def total_typed_over(budget: SheetBudget) -> Iterator[Fault]:
    """The root of a typed number, at the end of a line of squares that nothing adds up."""
    graph, terms = budget.graph, budget.root.terms
    for way in (RIGHT, LEFT, DOWN, UP) if len(terms) == 1 and not graph.is_formula(typed := terms[0].cell) else ():
        cells = (moved(typed, way, i) for i in range(1 if graph.is_formula(moved(typed, way)) else 2, _LONGEST_LINE))
        line = list(takewhile(lambda c: is_operation(graph.trace(c), "^"), cells))
        if len(line) > 1 and not any(map(graph.dependents, line)):
            total = f"SUM({edits.span(graph, line, typed)})"
            yield Fault(_RULE, "total", [typed], {}, "error", [total], least_effect=NEGLIGIBLE)


def _expanded(budget: SheetBudget) -> Iterator[Fault]:
    """The fault of a U that is typed under a u which nothing reads, and is no multiple of it that a k could give."""
    graph, cell = budget.graph, budget.root.cell
    places = product(range(_FARTHEST_U + 1), range(-_FARTHEST_U, _FARTHEST_U + 1))
    graph.spend(_FARTHEST_U**2)
    typed = (c for down, right in places if type(graph.book.constants.get(c := moved(cell, (0, down, right)))) is float)
    for own in (c for c in typed if c > cell and is_labelled(graph, c, EXPANDED) and graph.number(c)):
        ratio = graph.figure(own) / abs(graph.figure(cell))
        feeds_a_budget = any(degree_of(graph, r) or r in graph.upstream(cell) for r in graph.dependents(own))
        named = is_labelled(graph, own, CALLED_EXPANDED) or "95" in str(graph.value(moved(own, UP)))
        if named and not feeds_a_budget and (1 / _OTHER_UNIT < ratio < SMALLEST_K or LARGEST_K < ratio < _OTHER_UNIT):
            yield Fault(_RULE, "expanded", [own, cell], {"ratio": ratio}, "warning")
            return


def _among_variances(budget: SheetBudget) -> Iterator[Fault]:
    """The fault of a typed square among formulas. A u may well be typed, and its square hardly."""
    graph, root = budget.graph, budget.root
    typed = [t for t in root.terms if t.value and t.powers.get(t.cell) == 1 and not graph.is_formula(t.cell)]
    worked = [t.owner for t in root.terms if t.has_square and t.owner not in root.sums]
    if len(typed) == 1 and len(worked) > 2 and typed[0].cell in gaps_and_ends(line_of(worked)):
        yield Fault(_RULE, "variance", [typed[0].cell, root.cell], {}, "warning", vague=4)


def _beside_an_unread_figure(budget: SheetBudget) -> Iterator[Fault]:
    """The lines that do without a figure where the others have their amount, or without an SD right by them."""
    graph, lines = budget.graph, [line for line in budget.lines if line.size and line.amount and line.amount.cell]
    places = Counter(offset(x.term.cell, x.cell) for x in lines if x.cell != x.term.cell not in budget.root.sums)
    usual = [at for at, count in places.most_common(1) if count > 1 and 2 * count >= len(lines) and 0 in at[1:]]
    omitted, has_sd = {one.cell for one in budget.omitted}, any(x.scatter for x in lines)
    for line in lines if not graph.invented and not budget.kragten else ():
        is_typed, is_value = not graph.is_formula(line.cell), is_operation(graph.trace(line.cell), *_VALUES)
        before = [*cells_left(line.cell)[:_FARTHEST_SD], moved(line.cell, UP)] if is_typed and not has_sd else []
        near = neighbours(line.cell) if is_value else before
        sds = [c for c in near if graph.sources(c) and degree_of(graph, c) == 1]
        stated = [moved(line.term.cell, at) for at in usual if offset(line.term.cell, line.cell) != at]
        # What may be a line of its own is left to that rule, unless a mean stands in for it.
        for cell in (c for c in (*stated, *sds) if c not in omitted or (is_value and c in sds)):
            if cell < budget.root.cell and cell != budget.u_cell and graph.number(cell) and not graph.dependents(cell):
                yield from _does_without(budget, line, cell, 0 if cell in omitted else 4)


def _does_without(budget: SheetBudget, line: Line, unread: Cell, vague: int) -> Iterator[Fault]:
    graph, is_typed = budget.graph, not budget.graph.is_formula(line.cell)
    ratio = abs(graph.figure(unread) / graph.figure(line.cell))  # the u may have been worked out by hand
    if close(ratio, 1, NEARLY) or is_usual_divisor(ratio) or (is_typed and combines(graph, unread)):
        return
    if is_typed and in_line(line.cell, line.term.cell):
        yield Fault(_RULE, "unread", [line.cell, unread, budget.root.cell], {}, "warning", vague=vague)
    elif line.amount:
        cells = [holder := line.amount.holder, unread, budget.root.cell]
        proposals = edits.with_reference(graph, holder, line.cell, unread)
        yield Fault("odd-formula", "unread", cells, {}, "warning", proposals, vague=vague)
