"""Type A evaluation: inputs estimated from rows of data, with their covariance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from kragten._errors import KragtenError, at
from kragten.model.components import Component
from kragten.model.equations import Stage
from kragten.model.quantities import READINGS, Estimate, Input, Label
from kragten.model.solving import why_undefined, work_out

STANDARD_WORDS = ("standard", "std")
SAMPLE_WORDS = ("sample", "smp")
POOLED_LEVEL = 0.01  # of the F test of today's readings against a pooled SD
Row = tuple[float | str, ...]


@dataclass(frozen=True)
class Bracket:
    """Column `of` is split by column `role` into `sample`, and `standard`: the mean of its two neighbours."""

    role: str
    of: str
    sample: str
    standard: str


@dataclass(frozen=True)
class DataSet:
    name: str
    columns: Mapping[str, Label]
    estimates: Mapping[str, Estimate]
    rows: tuple[Row, ...] = ()
    steps: tuple[Stage, ...] = ()
    bracket: Bracket | None = None
    max_rows: int = 100
    places: tuple[str, ...] = ()  # where each row stands in the user's file

    @property
    def against(self) -> str:
        return next(iter(self.estimates.values())).against

    @property
    def parameters(self) -> tuple[str, ...]:
        """The inputs and constants that enter the rows."""
        own = {*self.columns, *(name for step in self.steps for name in step.gives)}
        own |= {self.bracket.sample, self.bracket.standard} if self.bracket else set()
        return tuple(dict.fromkeys(name for step in self.steps for name in step.needs if name not in own))

    def is_text(self, column: str) -> bool:
        return self.bracket is not None and column == self.bracket.role

    def place(self, row: int) -> str:
        return self.places[row] if self.places else f"row {row + 1}"


def estimate(
    data: DataSet, inputs: Mapping[str, Input], parameters: Mapping[str, float]
) -> tuple[dict[str, Input], dict[tuple[str, str], float]]:
    """The estimated inputs, and the correlation of each pair."""
    columns = worked_columns(data, parameters)
    count = len(columns[next(iter(data.estimates.values())).column])
    if (x := _composite(data, inputs)) and x.is_pooled:
        return {x.name: _pooled(x, columns[data.estimates[x.name].column])}, {}
    dof = count - (2 if data.against else 1)
    if dof < 1:
        what = "a straight-line fit needs at least three points" if data.against else "a mean needs at least two values"
        raise KragtenError(f"{what}, and there {'is' if count == 1 else 'are'} {count}")
    if data.against and np.ptp(columns[data.against]) <= 1e-14 * np.abs(columns[data.against]).max():
        raise KragtenError(f"all values of {data.against} are equal, so no line can be fitted")
    found, shapes = {}, {}
    for name, how in data.estimates.items():
        with np.errstate(all="ignore"):
            value, weights, residuals = _linear_estimate(how, columns)
            u = math.sqrt(residuals @ residuals / dof * (1.0 if how.single else weights @ weights))
            # The mean of equal readings can be off in its last digit, which is no scatter.
            if np.abs(residuals).max() <= 4e-16 * np.abs(columns[how.column]).max():
                u, residuals = 0.0, np.zeros(count)
        if not math.isfinite(value + u):
            raise KragtenError(f"the values of {how.column} are too large to work with")
        inputs[name].label.require(name, value)
        own = Component(u, distribution="t", stated_dof=float(dof))
        if x:
            found[name] = replace(x, value=value, components=(replace(own, name=READINGS), *x.components), paired="")
        else:
            found[name] = replace(inputs[name], value=value, components=(own,), paired=data.name)
        shapes[name] = (weights, residuals)
    correlations = {
        (a, b): _cosine(shapes[a][0], shapes[b][0]) * _cosine(shapes[a][1], shapes[b][1])
        for a, b in combinations(shapes, 2)
    }
    return found, correlations


def _composite(data: DataSet, inputs: Mapping[str, Input]) -> Input | None:
    x = next((inputs[name] for name in data.estimates if inputs[name].is_composite), None)
    if x and len(data.estimates) > 1:
        raise KragtenError(
            f"{x.name} is estimated together with others, so it takes no components or pooled sd; "
            "add them as an input of their own, with the value 0"
        )
    return x


def _pooled(x: Input, readings: np.ndarray) -> Input:
    if not len(readings):
        raise KragtenError("a mean needs a value, and there is none")
    with np.errstate(all="ignore"):
        x.label.require(x.name, value := float(readings.mean()))
    own, *others = x.components
    return replace(x, value=value, components=(replace(own, n=float(len(readings))), *others))


def beyond_pooled(x: Input, data: DataSet, parameters: Mapping[str, float]) -> list[str]:
    """A warning if today's readings scatter more than the pooled SD allows, by an F test at 1 %."""
    own, readings = x.components[0], worked_columns(data, parameters)[data.estimates[x.name].column]
    pooled = own.amount_at(x.value)
    with np.errstate(all="ignore"):
        if len(readings) < 2 or (today := float(readings.std(ddof=1))) <= pooled:
            return []
    from scipy.special import fdtrc

    if pooled and fdtrc(len(readings) - 1, min(own.dof, 1e9), min(today / pooled, 1e9) ** 2) >= POOLED_LEVEL:
        return []
    return [
        f"The readings of {x.name} have an SD of {today:.3g}, more than the pooled SD of {pooled:.3g} allows "
        "(F test at 1 %). u comes from the pooled SD, and may be too small."
    ]


def without_scatter(found: Mapping[str, Input], data: DataSet) -> list[str]:
    """A warning for each column whose estimates have u = 0."""
    names: dict[str, list[str]] = {}
    for name, how in data.estimates.items():
        if name in found and found[name].u == 0:
            names.setdefault(how.column, []).append(name)
    cause = "lie exactly on a line" if data.against else "are all the same"
    return [
        f"The readings of {column} {cause}, so {' and '.join(own)} get{'s' * (len(own) == 1)} u = 0. That shows only "
        "that they scatter less than the resolution. Unless another input allows for it, add one: rectangular, "
        "with a half-width of half the last digit (GUM F.2.2.1)."
        for column, own in names.items()
    ]


def worked_columns(data: DataSet, parameters: Mapping[str, float]) -> dict[str, np.ndarray]:
    """The numeric columns, given and computed. With bracketing there is one entry for each sample."""
    columns = {}
    for index, (name, label) in enumerate(data.columns.items()):
        if not data.is_text(name):
            columns[name] = np.array([row[index] for row in data.rows], dtype=float)
            for bad in np.flatnonzero(~label.admits(columns[name])).tolist():
                with at(data.place(bad)):
                    label.require(name, columns[name][bad])
    kept = np.arange(len(data.rows))
    if bracket := data.bracket:
        kept, ratio = _sample_rows(data, bracket), columns[bracket.of]
        columns = {name: column[kept] for name, column in columns.items()}
        columns |= {bracket.sample: ratio[kept], bracket.standard: (ratio[kept - 1] + ratio[kept + 1]) / 2}
    values = work_out(data.steps, {**parameters, **columns})
    for name in [name for step in data.steps for name in step.gives]:
        worked = np.broadcast_to(values[name], len(kept))
        for bad in np.flatnonzero(~np.isfinite(worked)).tolist():
            row = {**parameters, **{n: column[bad] for n, column in columns.items()}}
            raise KragtenError(f"{data.place(kept[bad])}: {why_undefined(data.steps, row)}")
        columns[name] = worked
    return columns


def _sample_rows(data: DataSet, bracket: Bracket) -> np.ndarray:
    index = list(data.columns).index(bracket.role)
    roles = [str(row[index]).strip().lower() for row in data.rows]
    for i, role in enumerate(roles):
        if role not in (*STANDARD_WORDS, *SAMPLE_WORDS):
            raise KragtenError(f"{data.place(i)}: {bracket.role} must be 'standard' or 'sample', not '{role}'")
    samples = [i for i, role in enumerate(roles) if role in SAMPLE_WORDS]
    for i in samples:
        for side, j in (("before", i - 1), ("after", i + 1)):
            if not 0 <= j < len(roles) or roles[j] not in STANDARD_WORDS:
                raise KragtenError(f"{data.place(i)}: the sample has no bracketing standard directly {side} it")
    return np.array(samples, dtype=int)


def _linear_estimate(how: Estimate, columns: Mapping[str, np.ndarray]) -> tuple[float, np.ndarray, np.ndarray]:
    """The estimate, the weight of each y in it, and the residuals."""
    y = columns[how.column]
    even, dy = np.full(len(y), 1 / len(y)), y - y.mean()
    if how.kind == "mean":
        return float(y.mean()), even, dy
    x = columns[how.against]
    dx = x - x.mean()
    weights = dx / (dx @ dx)
    slope = float(weights @ dy)
    if how.kind == "slope":
        return slope, weights, dy - slope * dx
    return float(y.mean() - slope * x.mean()), even - x.mean() * weights, dy - slope * dx


def _cosine(a: np.ndarray, b: np.ndarray) -> float:
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return float(np.clip(a @ b / size, -1, 1)) if size else 0.0
