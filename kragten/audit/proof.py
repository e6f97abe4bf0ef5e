"""The proof of a budget. Nothing else says "passed", and nothing here looks at labels or layout.

However the table was guessed, it is proved if, at every point:

1. it gives the figure in the sheet's cell;
2. the GUM gives the same, line by line, from the result's exact derivatives and the same u;
3. nothing in it is unexplained.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from kragten.audit.budget import Cross, Line, SheetBudget
from kragten.audit.formulas.graph import EXACTLY
from kragten.audit.formulas.points import Numbers, Points, other_points, today
from kragten.cells.address import Cell

CONSTANTS = 0.005  # as 3.14 is to π, or 1.73 to √3
NON_LINEAR = 0.02  # of u: what finite steps, or rounded coefficients, may move it by
ROUNDED = 0.05  # of u: what rounding may move it by (EA-4/02, 6.3)
_NOISE = 1e-13  # of a result: what a difference of two results cannot resolve


class Gap(NamedTuple):
    """A reason why a budget is not proved, and the points at which it holds."""

    why: str
    cell: Cell | None
    at: NDArray[np.bool_]
    value: float = 0.0
    line: Line | None = None


@dataclass(frozen=True)
class Proof:
    gaps: list[Gap]  # it holds if there are none
    sizes: list[Numbers]  # of the lines, in the unit of the root
    due: list[Numbers]  # and what the GUM makes them
    terms: list[Numbers]  # under the root: those of the lines, then the cross terms
    u_gum: Numbers | None  # for the cell of u; lines that belong to no input are taken as they stand


def status_of(proved: bool, verified: bool, severities: Collection[str]) -> str:
    if "error" in severities:
        return "failed"
    if not verified:
        return "not verified"
    return "doubtful" if "warning" in severities else "passed" if proved else "arithmetic only"


def is_as_named(shown: float | None, u_gum: float | None) -> bool:
    """Whether the inputs that the user named give the sheet's figure, which is then the proof."""
    return shown is not None and u_gum is not None and abs(abs(shown) - u_gum) <= NON_LINEAR * u_gum


def proof_of(budget: SheetBudget) -> Proof:
    """The proof at several points, or for a Kragten table at today's, since no identity holds for finite steps."""
    return proof_at(budget, today(budget.graph) if budget.kragten or not budget.result else other_points(budget.graph))


def proof_at(budget: SheetBudget, points: Points) -> Proof:
    root, sizes = budget.root, [points.product(line.u + line.sensitivity) for line in budget.lines]
    terms = [line.sign * size**line.power for line, size in zip(budget.lines, sizes, strict=True)]
    terms += [cross.times * _covariance(budget, cross, points, sizes) for cross in budget.crosses]
    variance, k = sum(terms, 0 * points.ones), points.product(budget.coverage)
    table = points.product(budget.outer) * k * np.sqrt(variance) if root.taken else variance
    sheet = np.abs(points.cell(budget.u_cell))
    # At real points alone, cells are taken as they stand, and so with their rounding.
    slack = ROUNDED if points.real == slice(None) and budget.is_rounded else EXACTLY
    gaps = [*_unexplained(budget, points), Gap("figure", budget.u_cell, _differ(table, sheet, slack))]
    if budget.result is None:
        return Proof([*_met(gaps), Gap("no result", None, points.ones > 0)], sizes, sizes, terms, None)
    # From the result's standard uncertainty to the unit of the root.
    scale = budget.unit / points.product(budget.outer) / (np.abs(points.cell(budget.result)) if budget.relative else 1)
    triples = zip(budget.lines, sizes, _derivatives(budget, points), strict=True)
    due = [np.abs(slope) * _standard_u(x, points) * scale if x.input else size for x, size, slope in triples]
    crossed = (2 * _covariance(budget, cross, points, due) for cross in budget.crosses)
    variance = sum([*(size * size for size in due), *crossed], 0 * points.ones)
    gum = points.product(budget.outer) * k * np.sqrt(variance) if root.taken else variance
    noise = _NOISE * np.abs(points.cell(budget.result)) * scale if budget.kragten else 0.0
    steps = NON_LINEAR * np.sqrt(variance) + noise
    for line, size, right in zip(budget.lines, sizes, due, strict=True):
        at = _differ(size, right, 0.0, steps) if budget.kragten else _departs(line, points, size, right)
        gaps.append(Gap("step" if budget.kragten else "derivative", line.cell, at, line=line))
    gaps.append(Gap("total", budget.u_cell, _at_real(points, _differ(table, gum, NON_LINEAR, noise))))
    shown = sheet if points.real == slice(None) else abs(budget.graph.number(budget.u_cell) or 0.0) * points.ones
    gaps.append(Gap("rounded", budget.u_cell, _at_real(points, _differ(shown, sheet, ROUNDED))))
    return Proof(_met(gaps), sizes, due, terms, gum)


def _unexplained(budget: SheetBudget, points: Points) -> Iterator[Gap]:
    for line in (line for line in budget.lines if line.term.value):
        own: list[tuple[str, Cell, float]] = [*line.unexplained]
        own += [("power", line.cell, line.power)] if line.power != 2 else []
        own += [("sign", line.cell, 0.0)] if line.sign < 0 else []
        own += [("no input", line.cell, 0.0)] if budget.result and line.input is None else []
        yield from (Gap(why, cell, points.ones > 0, value, line) for why, cell, value in own)
    found: list[tuple[str, Cell, float]] = [("omitted", one.cell, 0.0) for one in budget.omitted]
    found += [("cross", x.terms[0].owner, x.times) for x in budget.crosses if abs(x.times - 2) > CONSTANTS]
    found += [("r", x.terms[0].owner, x.r) for x in budget.crosses if abs(x.r) > 1 + CONSTANTS]
    found += [("no root", budget.u_cell, 0.0)] if not budget.root.taken else []
    found += [("trial", budget.u_cell, 0.0)] if budget.graph.rests_on_trial(budget.u_cell) else []
    yield from (Gap(why, cell, points.ones > 0, value) for why, cell, value in [*budget.unexplained, *found])


def _derivatives(budget: SheetBudget, points: Points) -> list[Any]:
    if budget.model is None or (budget.kragten and len(points.ones) == 1):
        return [line.derivative for line in budget.lines]  # by the evaluator, through sealed functions too
    gradient = points.gradient(budget.model.cells, budget.model.held)
    return [gradient.get(line.input, 0.0) if line.input else 0.0 for line in budget.lines]


def _standard_u(line: Line, points: Points) -> Numbers:
    u = points.product(line.u)
    return u * np.abs(points.input(line.input)) / line.per if line.per and line.input else u


def _covariance(budget: SheetBudget, cross: Cross, points: Points, sizes: list[Numbers]) -> Numbers:
    """r times the two signed contributions."""
    r = points.ones * (points.of(cross.stated.node, cross.stated.holder) if cross.stated else cross.r)
    for i in cross.pair:
        r = r * budget.lines[i].way * sizes[i] / (points.product(budget.lines[i].u) if cross.is_covariance else 1)
    return r


def _departs(line: Line, points: Points, size: Numbers, due: Numbers) -> NDArray[np.bool_]:
    if line.typed is not None:  # a typed coefficient is meant for today's numbers alone
        return _at_real(points, _differ(size, due, CONSTANTS + line.typed))
    first = size[0] / due[0] if due[0] else 1.0
    drifts = _differ(size, first * due, EXACTLY) if points.real != slice(None) else False
    return _differ(size, due, CONSTANTS) | drifts


def _differ(a: Numbers, b: Numbers, relative: float, absolute: Any = 0.0) -> NDArray[np.bool_]:
    """Where two figures differ. What is not a number differs from everything."""
    return cast("NDArray[np.bool_]", ~(np.abs(a - b) <= relative * np.maximum(np.abs(a), np.abs(b)) + absolute))


def _at_real(points: Points, differing: NDArray[np.bool_]) -> NDArray[np.bool_]:
    found = points.ones < 0
    found[points.real] = differing[points.real]
    return found


def _met(gaps: list[Gap]) -> list[Gap]:
    return [gap for gap in gaps if gap.at.any()]
