"""A budget's table in figures, for it and for each of its copies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap, zip_longest
from typing import Any, NamedTuple

import numpy as np

from kragten.audit.budget import Line, SheetBudget
from kragten.audit.copies.sharing import Ways, moved_with
from kragten.audit.formulas.graph import Graph, Offset
from kragten.audit.formulas.labels import labels_of, text_in
from kragten.audit.formulas.points import Numbers, Points
from kragten.audit.proof import Gap, Proof
from kragten.audit.wording import gap_sentence
from kragten.cells.address import Cell, a1

_LARGEST_SHARE = 1000  # times the variance; where terms so nearly cancel, their shares of what is left mean nothing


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


class _TableRow(NamedTuple):
    source: str
    cells: tuple[Cell, Cell | None]  # of its amount and its input
    figures: Numbers  # by figure and copy
    distribution: str | None = None
    unexplained: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tabulation:
    """Plain data, shared by the copies, so that a long table of samples costs little until its lines are asked for."""

    sheets: Sequence[str]
    rows: Sequence[_TableRow]
    ways: Mapping[Cell, Ways]

    def lines(self, copy: int = 0, by: Offset = (0, 0, 0), names: Sequence[str] = ()) -> tuple[AuditedLine, ...]:
        def line(row: _TableRow, name: str | None) -> AuditedLine:
            cells = (cell and moved_with(self.ways, by, cell) for cell in row.cells)
            own, x = (cell and f"{self.sheets[cell[0]]}!{a1(*cell[1:])}" for cell in cells)
            figures = (y if math.isfinite(y) else None for y in row.figures[:, copy].tolist())
            fields: list[Any] = [name or row.source, own, x, row.distribution, *figures, row.unexplained]
            return AuditedLine(*fields)

        return tuple(starmap(line, zip_longest(self.rows, names)))


def names_of(graph: Graph, cells: Sequence[Cell]) -> list[str]:
    """A name for each cell from its labels, without one that all of them have, such as a heading "Value"."""
    labels = [labels_of(graph, cell) for cell in cells]
    shared = set.intersection(*map(set, labels)) if len(set(cells)) > 1 else set()
    return [", ".join(word for word in words if word not in shared) for words in labels]


def tabulated(
    budget: SheetBudget, points: Points, proof: Proof, gaps: list[Gap], ways: Mapping[Cell, Ways]
) -> Tabulation:
    """A budget's table. `proof` is that at the `points`, and the `gaps` are those of the budget itself."""
    graph, terms, rows = budget.graph, np.array(proof.terms).reshape(-1, len(points.ones)), []
    hidden = np.nan if graph.rests_on_trial(budget.u_cell) else 1.0  # trial numbers say nothing
    shares = np.where(np.abs(terms).max(0, initial=0) < _LARGEST_SHARE * terms.sum(0), terms / terms.sum(0), np.nan)
    names = dict(zip(budget.sources, names_of(graph, [line.place for line in budget.sources]), strict=True))
    for line, size, share in (own for own in zip(budget.lines, proof.sizes, shares, strict=False) if own[0] in names):
        figures = np.array([*_figures(budget, line, points, size), share]) * hidden
        named = text_in(graph, line.distribution.cell) if line.distribution else None
        doubts = tuple(gap_sentence(graph, gap.why, gap.cell, line.cell, gap.value) for gap in gaps if gap.line is line)
        rows.append(_TableRow(names[line], (line.cell, line.input_cell), figures, named, doubts))
    for cross, share in zip(budget.crosses, shares[len(budget.lines) :], strict=True):
        lines, cell = (budget.lines[i] for i in cross.pair), cross.terms[0].owner
        pair = " and ".join(names.get(line) or graph.name(line.cell, budget.u_cell) for line in lines)
        own = (gap for gap in gaps if gap.cell == cell and gap.why in ("cross", "r"))
        doubts = tuple(gap_sentence(graph, gap.why, cell, cell, gap.value) for gap in own)
        figures = np.outer([*[np.nan] * 5, hidden], share)
        rows.append(_TableRow(f"Correlation of {pair}", (cell, None), figures, None, doubts))
    return Tabulation(graph.book.sheets, rows, ways)


def of_named_inputs(graph: Graph, inputs: Mapping[Cell, tuple[float, float]]) -> Tabulation:
    """The GUM's table, from each input's u and derivative."""
    total = math.hypot(*(u * c for u, c in inputs.values())) or math.nan
    figures = (np.array([[u, 1.0, u, c, c * u, (c * u / total) ** 2]]).T for u, c in inputs.values())
    rows = map(_TableRow, names_of(graph, list(inputs)), ((x, x) for x in inputs), figures)
    return Tabulation(graph.book.sheets, list(rows), {})


def _figures(budget: SheetBudget, line: Line, points: Points, size: Numbers) -> list[Numbers]:
    stated, outer, divisor = points.product(line.u), points.product(budget.outer), 1 / points.product(line.divisors)
    scale = np.abs(points.input(line.input)) / line.per if line.per and line.input else 1.0
    signs = (np.where(points.of(f.node, f.holder) < 0, -1.0, 1.0) for f in line.sensitivity if f.power % 2 == 1)
    gain = outer * (line.way if line.input else math.prod(signs))
    return [stated * divisor, divisor, stated * scale, gain * points.product(line.sensitivity) / scale, gain * size]
