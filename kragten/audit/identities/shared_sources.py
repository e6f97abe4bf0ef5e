"""Two inputs that a budget takes as independent, though they come from one source."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from kragten.audit.budgets import Budget, Component
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.roles.recognition import may_be_cross
from kragten.audit.tables.table import KIND
from kragten.cells.address import Cell
from kragten.cells.traced import Traced

_FIT_PARTS = {"SLOPE": "slope", "INTERCEPT": "intercept", "LINEST 0 0": "slope", "LINEST 0 1": "intercept"}
_MOST_INPUTS = 200
Sources = dict[Cell, float]


class _Parameter(NamedTuple):
    """Of a straight line."""

    name: str
    ys: list[Cell]
    xs: list[Cell]


def shared_sources(budget: Budget, by_result: Mapping[Cell, Budget]) -> Iterator[Fault]:
    """`by_result` has the workbook's other budgets, which tell what an input's uncertainty is made of."""
    graph, root = budget.graph, budget.root
    if not budget.result or len(budget.components) > _MOST_INPUTS:
        return
    if any(term.value and not term.product.is_square and may_be_cross(root, term) for term in budget.extras):
        return  # a covariance, written in a way of its own
    lines = [
        (i, c, _sources(graph, c, by_result, 0), _fit(graph, c.cell))
        for i, c in enumerate(budget.components)
        if c.contribution
    ]
    treated = {cross.pair for cross in budget.crosses}
    for (i, a, of_a, fit_a), (j, b, of_b, fit_b) in combinations(lines, 2):
        common = sorted(of_a.keys() & of_b.keys())
        if (i, j) in treated or graph.origin(a.cell) == graph.origin(b.cell):
            continue
        if fit_a and fit_b and fit_a.name != fit_b.name and (fit_a.ys, fit_a.xs) == (fit_b.ys, fit_b.xs):
            x = [graph.value(cell) for cell in fit_a.xs]
            r, why = -sum(x) / math.sqrt(len(x) * sum(v * v for v in x)), "are the slope and intercept of one fit"
        elif common:
            r = sum(of_a[c] * of_b[c] for c in common) / (a.u * b.u)
            why = f"both depend on {', '.join(graph.name(c, root.cell) for c in common[:4])}"
        else:
            continue
        # A table or a fit declares its inputs. Those of a hand-derived formula are only inferred.
        declared = budget.kind == KIND or not common
        should = root.with_variance(2 * max(-1.0, min(1.0, r)) * a.in_sheet * b.in_sheet)
        if not close(should, root.as_it_stands, 1e-3 if declared else MATERIAL):
            message = (
                f"{graph.name(root.cell, root.cell)} takes {graph.name(a.cell, root.cell)} and "
                f"{graph.name(b.cell, root.cell)} as "
                f"independent, but they {why}, so r = {r:.3g}. Add their correlation term, "
                "or use one table for the whole model."
            )
            # A term that belongs to no input may be this very covariance.
            proved = (
                declared
                and not any(term.value for term in budget.extras)
                and not close(should, root.as_it_stands, MATERIAL)
            )
            cells = [root.cell, a.cell, b.cell, *filter(None, (a.u_cell, b.u_cell))]
            yield Fault(
                "shared-source", cells, message, error_if(proved), should=should, habit="" if declared else "chained"
            )


def _sources(graph: Graph, line: Component, by_result: Mapping[Cell, Budget], depth: int) -> Sources:
    """The signed part of an input's u that comes from each first source."""
    origin = graph.origin(line.cell)
    if origin not in by_result or depth > 5:
        return {origin: line.u}
    parts: Sources = {}
    for inner in by_result[origin].components:
        graph.spend(1)
        for cell, size in _sources(graph, inner, by_result, depth + 1).items() if inner.u else ():
            parts[cell] = parts.get(cell, 0.0) + size * inner.contribution / inner.u
    return parts


def _fit(graph: Graph, cell: Cell) -> _Parameter | None:
    """The parameter that the cell holds."""
    node = graph.trace(graph.origin(cell))
    if not isinstance(node, Traced) or node.operation not in _FIT_PARTS:
        return None
    whole = node.arguments[0] if node.operation.startswith("LINEST") else node
    cells = [part.cell for part in whole.arguments if isinstance(part, Traced) and part.operation == "cell"]
    points, odd = divmod(len(cells), 2)
    return _Parameter(_FIT_PARTS[node.operation], cells[:points], cells[points:]) if points >= 3 and not odd else None
