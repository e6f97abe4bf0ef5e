"""Kragten tables: every column must work out the same model, and be taken from the same base."""

from collections import Counter
from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import Graph, close, moved, offset
from kragten.audit.formulas.labels import content, holds
from kragten.audit.formulas.layout import other_axis
from kragten.audit.formulas.products import is_operation
from kragten.audit.tables.table import Lane, Table
from kragten.cells.address import Cell
from kragten.common.findings import Severity


def odd_cells(budget: Budget) -> Iterator[Fault]:
    """A typed number, or a formula of its own, in a row whose other cells agree."""
    table, graph = budget.detail, budget.graph
    if not isinstance(table, Table) or table.direction is None:
        return
    results = [lane.cell for lane in table.lanes]
    in_line = [table.base] if all(table.base[i] == results[0][i] for i in (0, table.along)) else []
    differences = {offset(lane.cell, lane.difference.holder) for lane in table.lanes if lane.difference}
    rows = [(place, [*results, *in_line]) for place in model_rows(graph, table)]
    rows += [(place, results) for place in _sum_rows(table)]
    for place, anchors in rows:
        cells = [moved(anchor, place) for anchor in anchors]
        consensus = Consensus(graph, cells)
        for cell in (c for c in cells if consensus.is_work and not consensus.fits(c)):
            formula, typed = consensus.formula_for(cell), not graph.is_formula(cell)
            rule = "typed-number" if typed else "wrong-base" if place in differences else "odd-formula"
            if not typed and "^2" in formula and "^" not in content(graph, cell) and anchors is results:
                rule = "not-squared"
            rule = "text-number" if isinstance(graph.value(cell), str) else rule
            message = f"{holds(graph, cell)}. Like its neighbours, it should hold ={formula}."
            harmless: Severity | None = "warning" if typed and graph.value(cell) is not None else None
            yield Fault(rule, [cell], message, repairs={cell: formula}, if_harmless=harmless)


def model_rows(graph: Graph, table: Table) -> list[Cell]:
    """Where the model's steps stand, seen from a column's result, each after those that it uses."""
    rows: dict[Cell, None] = {}
    for lane in [*table.lanes[:2], *table.lanes[-1:]]:
        outside = _OutsideLane(lane.cell, other_axis(table.along))
        rows |= {
            offset(lane.cell, c): None
            for c in graph.cone(lane.cell, outside)
            if c not in outside and graph.is_formula(c)
        }
    steps = {offset(lane.cell, s.input) for lane in table.lanes for s in lane.comparison.steps}
    uses = {offset(lane.cell, c) for lane in table.lanes for s in lane.comparison.steps for c in s.uses}
    return [place for place in rows if place not in steps | uses]


class _OutsideLane:
    def __init__(self, result: Cell, axis: int) -> None:
        self._result, self._axis = result, axis

    def __contains__(self, cell: object) -> bool:
        return not isinstance(cell, tuple) or cell[0] != self._result[0] or cell[self._axis] != self._result[self._axis]


def _sum_rows(table: Table) -> list[Cell]:
    inputs = {c for lane in table.lanes for s in lane.comparison.steps for c in (s.input, *s.uses)}
    counts = Counter(offset(lane.cell, c) for lane in table.lanes for c in reversed(lane.path) if c not in inputs)
    reached = sum(lane.term is not None for lane in table.lanes)
    return [
        place
        for place, n in counts.items()
        if 2 * n >= reached and place[0] == place[other_axis(table.along)] == 0 and place[table.along]
    ]


def wrong_bases(budget: Budget) -> Iterator[Fault]:
    table, graph = budget.detail, budget.graph
    if not isinstance(table, Table) or table.central:
        return
    base = _true_base(graph, table)
    lanes = [(lane, d) for lane in table.lanes if (d := lane.difference) and is_operation(d.plus, "cell")]
    astray = [(lane, d) for lane, d in lanes if graph.origin(base) not in map(graph.origin, d.sides)]
    if astray:
        repairs = {d.holder: _rebased(graph, lane, base) for lane, d in astray}
        first = astray[0][1]
        message = (
            f"{holds(graph, first.holder)}, and should hold "
            f"={repairs[first.holder]}: each difference must be taken from the unstepped result in "
            f"{graph.name(base, first.holder)}."
        )
        yield Fault("wrong-base", list(repairs), message, repairs=repairs)


def _true_base(graph: Graph, table: Table) -> Cell:
    """If every difference is taken from a stepped column, the unstepped one stands beside them."""
    if table.direction is None or not any(lane.cell == table.base for lane in table.lanes):
        return table.base
    before = moved(min(lane.cell for lane in table.lanes), tuple(-x for x in table.direction))
    return before if graph.is_formula(before) and graph.number(before) is not None else table.base


def _rebased(graph: Graph, lane: Lane, base: Cell) -> str:
    assert lane.difference is not None
    holder = lane.difference.holder
    difference = f"{graph.name(lane.cell, holder)}-{graph.name(base, holder)}"
    if is_operation(graph.trace(holder), "sum"):
        return difference
    formula = graph.book.formulas[holder].replace("$", "")
    return formula.replace(f"-{graph.name(lane.difference.minus, holder)}", f"-{graph.name(base, holder)}")


def other_models(budget: Budget) -> Iterator[Fault]:
    """With its step taken back, each column must give the base result. This needs no regular layout."""
    table, graph = budget.detail, budget.graph
    if not isinstance(table, Table):
        return
    base, astray = graph.value(table.base), []
    for lane in table.lanes:
        if lane.difference and (lane.comparison.mismatches or lane.comparison.against_neighbour):
            plain = _without_step(graph, table, lane)
            if plain is not None and not close(plain, base, 1e-11):
                astray.append((lane, plain))
    if len(astray) > 1 and 2 * len(astray) > len(table.lanes) and close(astray[0][1], astray[-1][1]):
        message = (
            f"The differences are taken from {graph.name(table.base, table.base)}, "
            f"which holds {content(graph, table.base)} "
            f"and gives {base:.10g}. Without their steps the columns give {astray[0][1]:.10g}, so it is not their base."
        )
        yield Fault("wrong-base", [table.base], message, should=_exact(budget))
        return
    for lane, plain in astray:
        cell, other = lane.comparison.mismatches[0] if lane.comparison.mismatches else (lane.cell, table.base)
        message = (
            f"{holds(graph, cell)}, "
            f"which is not the model of {graph.name(other, cell)} "
            f"({content(graph, other)}): without its step it gives {plain:.10g}, not {base:.10g}."
        )
        yield Fault("odd-formula", [cell], message, should=_exact(budget))


def _exact(budget: Budget) -> float | None:
    return budget.u_gum and budget.u_gum / budget.scale


def _without_step(graph: Graph, table: Table, lane: Lane) -> float | None:
    steps = lane.comparison.steps
    if steps and not any(step.inline for step in steps):
        return graph.repaired({s.cell: repr(graph.value(s.cell) - s.size) for s in steps}).number(lane.cell)
    # Where the step was not recognised, it is made of the one typed number that the base does not use.
    shared = graph.cone(table.base)
    own = [cell for cell in graph.cone(lane.cell) if cell not in shared and not graph.is_formula(cell)]
    if len(own) != 1 or own == [lane.cell] or (result := graph.repaired({own[0]: "0"}).number(lane.cell)) is None:
        return None
    assert lane.difference is not None
    return result + graph.value(table.base) if lane.cell == lane.difference.holder else result
