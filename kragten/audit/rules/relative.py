"""Absolute and relative uncertainties are not mixed."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from kragten.audit.budget import NEARLY, Line, SheetBudget
from kragten.audit.faults import NEGLIGIBLE, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import is_marked_relative
from kragten.audit.formulas.products import gain_of, walk
from kragten.audit.rules.sensitivities import is_a_matter_of_scale, is_off, is_relative, off_line
from kragten.cells.address import Cell

_RULE = "absolute-and-relative"
_FARTHEST_VALUE = 6  # cells from a u to the value that it is divided by


def absolute_and_relative(budget: SheetBudget) -> Iterator[Fault]:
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


def _relative_root(budget: SheetBudget, result: Cell) -> Iterator[Fault]:
    """The fault of a relative root that stands where the inputs have their uncertainties, and that nothing scales."""
    graph, lines = budget.graph, budget.lines
    places = {offset(x.input_cell, u) for x in lines if x.input_cell for u in x.u_cells}
    repeats = [m.cell for m in budget.multiples if m.whole and not m.factors]
    cell = next((c for c in repeats if offset(result, c) in places), None)
    cell = cell or next((c for c in repeats if c != budget.root.cell and in_line(result, c, 1)), None)
    is_other = any(x.input is None or is_off(budget, x) or is_marked_relative(graph, x.cell) for x in lines)
    if cell is None or is_other or budget.root.outside or close(abs(graph.figure(result)), 1, NEARLY):
        return
    if not all(line.per for line in lines) or cell != budget.root.cell:
        proposals = [f"{graph.name(result, cell)}*({graph.text(cell)})"]
        yield Fault(_RULE, "root", [cell], {"result": result}, "warning", proposals, shown_in=cell)
    elif not (graph.rests_on_trial(cell) and any(graph.sources(line.term.cell) for line in lines)):
        as_absolute = math.hypot(*(x.derivative * gain_of(x.u) for x in lines))
        if not close(as_absolute, graph.figure(cell), NEARLY):
            yield Fault("sensitivity", "all relative", [cell], {"result": result}, "warning")


def _among_ratios(budget: SheetBudget) -> Iterator[Fault]:
    """The fault of a line that does not divide its u by its value as the others do, with no derivative to go by."""
    graph, ratios = budget.graph, list(filter(None, map(_u_and_value, budget.lines)))
    for line in (x for x in budget.lines if x.input is None and x.power == 2):
        by_place = _by_place(line, ratios) if 2 * len(ratios) >= len(budget.lines) and not line.sensitivity else ()
        pairs = chain(by_place, _by_data(budget, line) if line.term.cell != line.term.owner else ())
        for u, x in islice(((u, x) for u, x in pairs if line.size < abs(graph.number(x) or 0.0) != 1), 1):
            holder = line.term.cell if graph.sources(line.term.cell) and line.term.cell != u else line.term.owner
            proposals = edits.with_reference(graph, holder, u, f"({{}}/{graph.name(x, holder)})")
            should, cells = budget.with_sizes({line: line.size / graph.figure(x)}), [holder, budget.root.cell, u]
            fault = Fault(_RULE, "may be", cells, {"u": u, "x": x}, "warning", proposals, should)
            yield from [] if is_marked_relative(graph, u) else [replace(fault, least_effect=NEGLIGIBLE)]


def _by_place(line: Line, ratios: list[tuple[Cell, Cell]]) -> Iterator[tuple[Cell, Cell]]:
    """Its u, and the value that stands by it as the others' do."""
    for place, _ in Counter(offset(u, x) for u, x in ratios).most_common(1):
        own = [cell for cell in line.u_cells if any(in_line(cell, u, 2) for u, _ in ratios)][-1:]
        yield from ((u, x) for u in own if (x := moved(u, place)) not in line.term.powers and x != min(ratios)[0])


def _by_data(budget: SheetBudget, line: Line) -> Iterator[tuple[Cell, Cell]]:
    """Its u, and an input with no line that is worked out from the same readings, and that u is not divided by."""
    graph, u = budget.graph, line.term.cell
    inputs = graph.sources(graph.origin(budget.result)) if budget.result and is_relative(budget) else []
    for x in (x for x in inputs if graph.sources(x) and all(own.input not in graph.upstream(x) for own in budget.tied)):
        is_divided = any(f.power < 0 and close(f.value, abs(graph.figure(x))) for f in walk(line.term.factors))
        yield from [(u, x)] if graph.upstream(x).keys() & graph.upstream(u) and not is_divided else []


def _u_and_value(line: Line) -> tuple[Cell, Cell] | None:
    """The two cells of a line u/x in which u stands in line with x."""
    values = [f for f in line.sensitivity if f.cell and f.power == -1]
    pairs = [(u, x) for x in values[:1] for u in line.u_cells if in_line(u, x.place, _FARTHEST_VALUE)]
    return (pairs[0][0], pairs[0][1].place) if pairs and gain_of(line.u) < pairs[0][1].value else None
