"""A budget's table in figures, for it and for each of its copies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kragten.audit.budget import Budget, Line
from kragten.audit.copies.sharing import Ways, moved_with
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import labels_of, text_in
from kragten.audit.formulas.points import Numbers, Points
from kragten.audit.proof import Proof
from kragten.audit.reading.crosses import sign_of
from kragten.audit.wording import GAPS, gap_sentence
from kragten.cells.address import Cell, a1

_FIGURES = ("amount", "divisor", "u", "sensitivity", "contribution", "share")


@dataclass(frozen=True)
class AuditedLine:
    """A source of uncertainty as the sheet has it, or a correlation term, which has only a share.

    `u` is `amount` over `divisor`, unless it is stated relative to its input. `contribution` is in the unit of the
    budget's cell of u, without any coverage factor.
    """

    source: str
    cell: str
    input_cell: str | None
    distribution: str | None
    amount: float | None
    divisor: float | None
    u: float | None
    sensitivity: float | None
    contribution: float | None
    share: float | None
    unexplained: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "unexplained": list(self.unexplained)}


@dataclass(frozen=True)
class _Row:
    source: str
    cell: tuple[Cell, Ways | None]
    input_cell: tuple[Cell, Ways | None] | None
    distribution: str | None
    unexplained: tuple[str, ...]
    figures: Numbers  # by figure and copy


@dataclass(frozen=True)
class Tabulation:
    """Plain data, shared by the copies, so that a long table of samples costs little until its lines are asked for."""

    sheets: Sequence[str]
    rows: Sequence[_Row]

    def lines(self, copy: int, by: Sequence[int], names: Sequence[str] | None) -> tuple[AuditedLine, ...]:
        def label(cell: Cell, ways: Ways | None) -> str:
            own = moved_with(cell, ways, by)
            return f"{self.sheets[own[0]]}!{a1(*own[1:])}"

        return tuple(
            AuditedLine(
                names[i] if names and i < len(names) else row.source,
                label(*row.cell),
                label(*row.input_cell) if row.input_cell else None,
                row.distribution,
                **{
                    key: x if math.isfinite(x) else None
                    for key, x in zip(_FIGURES, row.figures[:, copy].tolist(), strict=True)
                },
                unexplained=row.unexplained,
            )
            for i, row in enumerate(self.rows)
        )


def shown_lines(budget: Budget) -> list[int]:
    """A template's spare columns, which hold a bare 0, are none."""
    return [
        i
        for i, line in enumerate(budget.lines)
        if line.term.value or (line.input and line.u_cells) or (line.u_cells and not budget.kragten)
    ]


def name_cells(budget: Budget) -> list[Cell]:
    return [budget.lines[i].input_cell or budget.lines[i].cell for i in shown_lines(budget)]


def names_of(graph: Graph, cells: Sequence[Cell]) -> list[str]:
    """A label that all of them have, such as a heading "Value", says nothing."""
    labels = [labels_of(graph, cell) for cell in cells]
    shared = set.intersection(*map(set, labels)) if len(set(cells)) > 1 else set()
    return [", ".join(word for word in words if word not in shared) for words in labels]


def tabulated(budget: Budget, points: Points, proof: Proof, own: Proof, ways: Mapping[Cell, Ways]) -> Tabulation:
    """`proof` is that at the `points`, and `own` that of the budget itself."""
    graph, blank = budget.graph, np.nan * points.ones
    hidden = np.nan if graph.rests_on_trial(budget.u_cell) else 1.0  # trial numbers say nothing
    total, names = (
        sum(proof.terms, 0 * points.ones),
        dict(zip(shown_lines(budget), names_of(graph, name_cells(budget)), strict=True)),
    )
    rows = []
    for i, name in names.items():
        line = budget.lines[i]
        figures = np.array([*_figures(budget, line, points, proof.sizes[i]), proof.terms[i] / total]) * hidden
        x, named = line.input_cell, line.distribution
        cell, shown = (line.cell, ways.get(line.cell)), (x, ways.get(x)) if x else None
        rows.append(
            _Row(name, cell, shown, text_in(graph, named.cell) if named else None, _doubts(budget, line, own), figures)
        )
    for cross, term in zip(budget.crosses, proof.terms[len(budget.lines) :], strict=True):
        pair = " and ".join(names.get(i) or graph.name(budget.lines[i].cell, budget.u_cell) for i in cross.pair)
        place, figures = cross.terms[0].owner, np.array([*[blank] * 5, term / total]) * hidden
        doubts = tuple(
            gap_sentence(graph, g.why, place, place, g.value)
            for g in own.gaps
            if g.cell == place and g.why in ("cross", "r")
        )
        rows.append(_Row(f"Correlation of {pair}", (place, ways.get(place)), None, None, doubts, figures))
    return Tabulation(graph.book.sheets, rows)


def of_named_inputs(graph: Graph, inputs: Mapping[Cell, tuple[float, float]]) -> Tabulation:
    """The GUM's table, from each input's u and derivative."""
    total, rows = math.hypot(*(u * c for u, c in inputs.values())) or math.nan, []
    for name, (x, (u, c)) in zip(names_of(graph, list(inputs)), inputs.items(), strict=True):
        figures = np.array([[u], [1.0], [u], [c], [c * u], [(c * u / total) ** 2]])
        rows.append(_Row(name, (x, None), (x, None), None, (), figures))
    return Tabulation(graph.book.sheets, rows)


def _figures(budget: Budget, line: Line, points: Points, size: Numbers) -> list[Numbers]:
    stated = u = points.product(line.u)
    if line.per and line.input:
        u = stated * np.abs(points.input(line.input)) / line.per
    divisor, outer = 1 / points.product(line.divisors), points.product(budget.outer)
    sign = sign_of(line) if line.input is not None else _written_sign(line, points)
    coefficient = points.product(line.sensitivity) * (1.0 if u is stated else stated / u)
    return [stated * divisor, divisor, u, sign * coefficient * outer, sign * size * outer]


def _written_sign(line: Line, points: Points) -> Any:
    return math.prod(np.where(points.of(f.node, f.holder) < 0, -1.0, 1.0) for f in line.sensitivity if f.power % 2 == 1)


def _doubts(budget: Budget, line: Line, proof: Proof) -> tuple[str, ...]:
    gaps = sorted((gap for gap in proof.gaps if gap.line is line), key=lambda gap: list(GAPS).index(gap.why))
    return tuple(gap_sentence(budget.graph, gap.why, gap.cell, line.cell, gap.value) for gap in gaps)
