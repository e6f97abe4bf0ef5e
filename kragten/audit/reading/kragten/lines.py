"""A Kragten table as a budget: a line for each column, with its input, its u and the exact derivative."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from kragten.audit.budget import KRAGTEN, Line, Omitted, SheetBudget, Unexplained
from kragten.audit.formulas.graph import Graph, close, is_power_of_ten, moved, offset
from kragten.audit.formulas.products import Factor, factor_in, factors_of, raised
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.reading.expansion import is_combined_later, multiples_of
from kragten.audit.reading.kragten.comparison import InputStep
from kragten.audit.reading.kragten.finding import find_table
from kragten.audit.reading.kragten.table import (
    LEAST_STEP,
    SAME_STEP,
    Diagonal,
    KragtenColumn,
    KragtenTable,
    differences_in,
)
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.sources import is_usual_divisor
from kragten.cells.address import Cell

_NEGLIGIBLE = 1e-6  # of u: a contribution that is only the noise of a derivative


def kragten_budget(graph: Graph, root: Root) -> tuple[SheetBudget, list[Term]] | None:
    """The root as a Kragten table, if it is one, and the terms that belong to no column."""
    if not (table := find_table(graph, root)):
        return None
    inputs = {step.input for step in table.steps}
    gradient = graph.gradient(table.base, inputs)
    stepped = [(c, c.term, c.step, _step_counted(table, c)) for c in table.columns if c.term and c.step]
    budget = _scaled(graph, root, table, [(table.u_cell_of(step), counted) for _, _, step, counted in stepped])
    lines = [_line(budget, table.u_cell_of(own[2]), gradient, *own) for own in stepped]
    model = SheetModel(graph, table.base, graph.upstream(table.base, inputs), inputs)
    budget = replace(budget, lines=lines, model=model)
    omitted = [*_columns_left_out(budget, table), *_inputs_left_out(budget, table), *_crosses_left_out(graph, table)]
    used = {line.term for line in lines}
    return replace(budget, omitted=omitted), [term for term in root.terms if term not in used]


def _step_counted(table: KragtenTable, column: KragtenColumn) -> float:
    """The u that a term counts: its step, times what the term makes of its difference, as with u/10 and ×10."""
    assert column.term and column.step and column.difference
    gain = abs(column.term.value) ** (1 / column.power) / (abs(column.difference.value) or math.nan)
    return float(abs(column.step.size) * gain * len(table.sides))


def _scaled(graph: Graph, root: Root, table: KragtenTable, steps: list[tuple[Cell | None, float]]) -> SheetBudget:
    """The budget with its scale. Steps may all be one fraction of their u, if the sheet scales the root up again."""
    ratios = [abs(graph.figure(cell)) / step for cell, step in steps if cell and step > 0 and graph.figure(cell)]
    common = ratios[0] if ratios and all(close(ratio, ratios[0], SAME_STEP) for ratio in ratios) else 1.0
    budget = SheetBudget(KRAGTEN, graph, root, (), root.cell, root.factors, result=table.base, kragten=table, firm=True)
    for multiple in (m for m in multiples_of(graph, root) if m.whole and m.power == 1):
        for ks, relative in product(((), multiple.ks), (False, True)):
            outer = tuple(f for f in multiple.factors if f not in ks)
            own = replace(budget, u_cell=multiple.cell, outer=outer, coverage=ks, relative=relative)
            power = 10.0 ** round(math.log10(own.gain / common or 1))
            if close(own.gain / common, power, SAME_STEP) and (power == 1 or close(common, 1, SAME_STEP) or relative):
                return replace(own, unit=power)
    return budget


def _line(
    budget: SheetBudget,
    cell: Cell | None,
    slopes: dict[Cell, float],
    column: KragtenColumn,
    term: Term,
    step: InputStep,
    counted: float,
) -> Line:
    graph, counted, x = budget.graph, counted * budget.gain, step.input
    # In Δ/δ·u the step only serves to find the slope.
    cell = next((c for c in (cell, *term.powers) if c and close(abs(graph.figure(c)), counted, SAME_STEP)), cell)
    stated, value = abs(graph.figure(cell) if cell else step.size), graph.number(x) or 0.0
    is_known = stated and counted > 0 and not column.comparison.mismatches and abs(step.size) > LEAST_STEP * abs(value)
    ratio = counted / stated if is_known and not close(counted, stated, SAME_STEP) else 1.0
    own = factor_in(graph, cell) if cell else Factor(stated, 1.0, step.cell)
    u = (own,) if ratio == 1 else (own, Factor(ratio, 1.0, step.cell))
    unexplained = [Unexplained("column", odd) for odd, _ in column.comparison.mismatches[:1]]
    if ratio != 1 and not is_usual_divisor(1 / ratio) and not _is_a_share(graph, step, stated * ratio / budget.gain):
        unexplained.append(Unexplained("factor", term.cell, ratio))
    exact = sum(_slope(graph, slopes, column, one) * one.size for one in column.comparison.steps)
    sensitivity = raised(term.factors, 1 / column.power) + raised(u, -1) if stated else ()
    line = Line(term, u, sensitivity, column.power, unexplained=tuple(unexplained), direction=column.change * step.size)
    derivative = exact / step.size if step.size else slopes.get(x, 0.0)
    return replace(line, input=x, input_cell=x, value=value, derivative=derivative, placed=True)


def _is_a_share(graph: Graph, step: InputStep, size: float) -> bool:
    """Whether the cell holds a relative u, as in x·(1 + u) or x + x·u/100."""
    cells = [abs(graph.figure(cell)) for cell in step.uses]
    return any(u and is_power_of_ten(size / u / abs(graph.figure(step.input) or 1)) for u in cells)


def _slope(graph: Graph, gradient: dict[Cell, float], column: KragtenColumn, step: InputStep) -> float:
    if step.input in gradient or step.inline:
        return gradient.get(step.input, 0.0)
    unstepped = graph.repaired({s.cell: repr(graph.figure(s.cell) - s.size) for s in column.comparison.steps})
    return unstepped.gradient(column.cell, {step.cell}).get(step.cell, 0.0)


def _columns_left_out(budget: SheetBudget, table: KragtenTable) -> Iterator[Omitted]:
    """Each by the cell that the sum would name."""
    graph, root = budget.graph, budget.root
    outside = {cell for term in root.outside for named in term.powers for cell in graph.upstream(named)}
    example = next((c for c in table.columns if c.term and c.difference and c.difference.value), None)
    if example is None or example.term is None:
        return
    named = next((cell for cell in example.term.path if cell not in root.sums), example.term.cell)
    for column in (c for c in table.columns if c.step and c.change and not c.term and c.cell not in outside):
        if not is_combined_later(graph, root, column.cell):
            cell = moved(column.cell, offset(example.cell, named))
            variance = (column.change * example.term.size / (example.change or math.inf)) ** 2
            yield Omitted(cell if graph.value(cell) is not None else column.cell, variance, True)


def _inputs_left_out(budget: SheetBudget, table: KragtenTable) -> Iterator[Omitted]:
    graph, diagonal = budget.graph, Diagonal(budget.graph, table)
    own = ((x, diagonal.own_u(x)) for x in table.columns[0].comparison.copies)
    waiting = {x: u for x, u in own if u and not diagonal.is_stepped(x) and u not in graph.upstream(table.base)}
    gradient = graph.gradient(table.base, {*waiting, *(step.input for step in table.steps)}) if waiting else {}
    for x, u in waiting.items():
        part = gradient.get(x, 0.0) * graph.figure(u) / budget.gain
        if abs(part) > _NEGLIGIBLE * budget.root.value and not graph.rests_on_trial(u):
            yield Omitted(u, part * part, False, x)


def _crosses_left_out(graph: Graph, table: KragtenTable) -> Iterator[Omitted]:
    """A correlation term that is worked out, and then used by nothing."""
    changes = {column.difference.holder: column.difference.value for column in table.columns if column.difference}
    for cell in sorted({reader for holder in changes for reader in graph.dependents(holder)}):
        if (value := graph.number(cell)) and not graph.dependents(cell):
            pair = [d.holder for d, power in differences_in(factors_of(graph, graph.trace(cell), cell)) if power == 1]
            if len(pair) == 2 and abs(value) <= 2 * abs(math.prod(changes.get(c, 0.0) for c in pair)):
                yield Omitted(cell, value, True)
