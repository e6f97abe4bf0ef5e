"""The lines of a Kragten table's budget: each input's u and exact contribution, and the correlation terms."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median_high

from kragten.audit.budgets import Component, Cross, stated_factor
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.tables.lanes import Step
from kragten.audit.tables.table import Difference, Lane, Table, u_cell_of
from kragten.cells.address import Cell


def components_of(graph: Graph, root: Root, table: Table) -> tuple[list[Component], float]:
    """The components, and the factor by which the sheet scales the root up to the result's u."""
    lanes = [(lane, lane.step) for lane in table.lanes if lane.step]
    gradient = graph.gradient(table.base, {s.input for lane, _ in lanes for s in lane.comparison.steps})
    steps_spanned = 2 if table.central else 1
    # What a term makes of its difference tells which u the step stands for: u, or a fraction that is scaled up again.
    gains = {
        lane.cell: steps_spanned * lane.term.size / abs(lane.difference.value)
        for lane, _ in lanes
        if lane.term and lane.difference and lane.difference.value and lane.power == 2
    }
    usual = median_high(gains.values()) if gains else 1.0
    components, ratios = [], []
    for lane, step in lanes:
        gain, cell = gains.get(lane.cell, usual), u_cell_of(table, step)
        u, signed = gain * abs(step.size), math.copysign(gain, step.size)
        exact = sum(_slope(graph, gradient, lane, s) * s.size for s in lane.comparison.steps)
        change = lane.difference.value / 2 if table.central and lane.difference else lane.change
        components.append(Component(step.input, cell, u, signed * exact, signed * change, lane.term))
        ratios += [abs(graph.value(cell)) / u] if cell and u else []
    scale = _scale(graph, root, ratios)
    return [replace(c, u=c.u * scale, contribution=c.contribution * scale) for c in components], scale


def _scale(graph: Graph, root: Root, ratios: list[float]) -> float:
    """The steps may be one fraction of their u throughout. It counts if the sheet scales the root up again."""
    if not ratios or close(ratios[0], 1, 1e-4) or not all(close(r, ratios[0], 1e-4) for r in ratios):
        return 1.0
    scaled = [root.multiplier * root.value, *(graph.number(c) or 0.0 for c in graph.readers(root.cell))]
    return next((x / root.value for x in scaled if root.value and close(x, ratios[0] * root.value, 1e-4)), 1.0)


def _slope(graph: Graph, gradient: dict[Cell, float], lane: Lane, step: Step) -> float:
    if step.input in gradient or step.inline:
        return gradient.get(step.input, 0.0)
    unstepped = graph.repaired({s.cell: repr(graph.value(s.cell) - s.size) for s in lane.comparison.steps})
    return unstepped.gradient(lane.cell).get(step.cell, 0.0)


def crosses_of(graph: Graph, table: Table, differences: Mapping[Term, list[tuple[Difference, float]]]) -> list[Cross]:
    lanes = [lane for lane in table.lanes if lane.step]
    position = {tuple(lane.difference.sides): i for i, lane in enumerate(lanes) if lane.difference}
    steps = {graph.origin(c) for lane in lanes for step in lane.comparison.steps for c in step.uses}
    crosses: dict[tuple[int, int], Cross] = {}
    for term, found in differences.items():
        places = sorted(position.get(tuple(d.sides), -1) for d, _ in found)
        if len(places) == 2 and places[0] >= 0 and places[0] != places[1]:
            pair, holders = (places[0], places[1]), {d.holder for d, _ in found}
            earlier = crosses[pair].terms if pair in crosses else ()
            r_cell = stated_factor(graph, term.product, holders | steps)
            crosses[pair] = Cross(pair, (*earlier, term), r_cell, bool(holders & term.product.unsigned))
    return list(crosses.values())
