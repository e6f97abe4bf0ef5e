"""Absolute and relative uncertainties are not mixed."""

import math
from collections import Counter
from collections.abc import Iterator

from kragten.audit.budget import NEARLY, Budget, Line
from kragten.audit.faults import NEGLIGIBLE, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import is_marked_relative
from kragten.audit.formulas.products import gain_of
from kragten.audit.rules.sensitivities import is_a_matter_of_scale, is_off, is_relative, off_line
from kragten.cells.address import Cell

_RULE = "absolute-and-relative"
_FARTHEST_VALUE = 6  # cells from a u to the value that it is divided by


def absolute_and_relative(budget: Budget) -> Iterator[Fault]:
    """One u is not divided by its value as the others are, or a relative u stands where an absolute one is due.

    Wrong: H5 =B5*SQRT((F2/B2)^2+F3^2+(F4/B4)^2)
    Right: H5 =B5*SQRT((F2/B2)^2+(F3/B3)^2+(F4/B4)^2)
    """
    if budget.kragten:
        return
    for line in budget.lines if budget.result else ():
        if is_off(budget, line) and line.power == 2 and not line.own_u and is_a_matter_of_scale(budget, line):
            yield from off_line(budget, line, _RULE, "absolute" if is_relative(budget) else "relative")
    if any(one.why == "relative root" for one in budget.unexplained) and budget.near and budget.result:
        yield from _relative_root(budget, budget.result)
    yield from _among_ratios(budget)


def _relative_root(budget: Budget, result: Cell) -> Iterator[Fault]:
    """It fits as a relative u, but stands where the inputs have their uncertainties, and nothing scales it."""
    graph, lines = budget.graph, budget.lines
    places = {offset(x.input_cell, u) for x in lines if x.input_cell for u in x.u_cells}
    cell = next((m.cell for m in budget.multiples if not m.factors and offset(result, m.cell) in places), None)
    cell = cell or next((m.cell for m in budget.multiples[1:] if not m.factors and in_line(result, m.cell, 1)), None)
    is_other = any(x.input is None or is_off(budget, x) or is_marked_relative(graph, x.cell) for x in lines)
    if cell is None or is_other or close(abs(graph.value(result)), 1, NEARLY):
        return
    if not all(line.per for line in lines) or cell != budget.root.cell:
        proposals = [f"{graph.name(result, cell)}*({graph.text(cell)})"]
        yield Fault(_RULE, "root", [cell], {"result": result}, "warning", proposals, shown_in=cell)
    elif not (graph.rests_on_trial(cell) and any(graph.sources(line.term.cell) for line in lines)):
        as_absolute = math.hypot(*(x.derivative * gain_of(x.u) for x in lines))
        if not close(as_absolute, graph.value(cell), NEARLY):
            yield Fault("sensitivity", "all relative", [cell], {"result": result}, "warning")


def _among_ratios(budget: Budget) -> Iterator[Fault]:
    """With no derivative to go by: the other lines divide each u by the value beside it, and this one does not."""
    graph, root = budget.graph, budget.root
    ratios = {line: ratio for line in budget.lines if (ratio := _u_and_value(line))}
    if not ratios or 2 * len(ratios) < len(budget.lines):
        return
    place = Counter(offset(u, x) for u, x in ratios.values()).most_common(1)[0][0]
    column = sorted(u for u, _ in ratios.values())
    for line in (x for x in budget.lines if x.input is None and x.power == 2 and not x.sensitivity):
        own = [cell for cell in line.u_cells if any(in_line(cell, u, 2) for u in column)]
        if not own or (x := moved(own[-1], place)) in line.term.powers or offset(own[-1], column[0]) == place:
            continue
        if line.size < abs(graph.number(x) or 0.0) != 1 and not is_marked_relative(graph, own[-1]):
            u, term = own[-1], line.term
            holder = term.cell if graph.sources(term.cell) and term.cell != u else term.owner
            proposals = edits.with_reference(graph, holder, u, f"({{}}/{graph.name(x, holder)})")
            should, cells = budget.with_sizes({line: line.size / graph.value(x)}), [holder, root.cell, u]
            yield Fault(_RULE, "may be", cells, {"u": u, "x": x}, "warning", proposals, should, least_effect=NEGLIGIBLE)


def _u_and_value(line: Line) -> tuple[Cell, Cell] | None:
    """Of a line u/x in which u stands in line with x."""
    values = [f for f in line.sensitivity if f.cell and f.power == -1]
    pairs = [(u, x) for x in values[:1] for u in line.u_cells if in_line(u, x.place, _FARTHEST_VALUE)]
    return (pairs[0][0], pairs[0][1].place) if pairs and gain_of(line.u) < pairs[0][1].value else None
