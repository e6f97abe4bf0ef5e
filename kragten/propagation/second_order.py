"""The next terms of the Taylor series: the note to GUM 5.1.2.

The second and third derivatives are differences of the exact first ones, over a small part of u. Correlated inputs
are first turned into independent ones, which is what the note's formula is for.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError
from kragten.model.expression import Numeric
from kragten.model.model import Measurement
from kragten.propagation.budget import Budget
from kragten.propagation.curvature import steps_along
from kragten.propagation.linear import Samples

MAX_INPUTS = 300  # the work grows with the square of their number
_STEP = 2.0**-9
_SLIGHT = 1e-3  # of the variance; terms below it are neither a kink nor in need of a second step
_VALUES_AT_ONCE = 2_000_000


def with_second_order(budget: Budget, measurement: Measurement) -> Budget:
    first_order = {name: np.array([output.u]) for name, output in budget.outputs.items()}
    found = second_order(measurement, Samples.single(measurement), first_order)
    known = {name: float(u[0]) for name, u in found.items() if np.isfinite(u[0])}
    return replace(budget, outputs={n: replace(o, u_second_order=known.get(n)) for n, o in budget.outputs.items()})


def second_order(measurement: Measurement, samples: Samples, first: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each output's u with those terms, from its u without them. NaN at a kink, and where the series gives none."""
    inputs, count = samples.values.shape
    found = {name: np.full(count, np.nan) for name in first}
    linked = {name for pair in samples.correlations for name in pair}
    moved = np.flatnonzero([x.name in linked or (u > 0).any() for x, u in zip(samples.inputs, samples.u, strict=True)])
    if len(moved) > MAX_INPUTS:
        return found
    width = max(1, _VALUES_AT_ONCE // (inputs * (2 * len(moved) + 1)))
    try:
        with np.errstate(all="ignore"):
            for start in range(0, count, width):
                columns = np.arange(start, min(start + width, count))
                variances = {name: u[columns] ** 2 for name, u in first.items()}
                near = _terms(measurement, samples, columns, moved, _STEP)
                slight = all((np.abs(near[name]) < _SLIGHT * variances[name]).all() for name in first)
                far = near if slight else _terms(measurement, samples, columns, moved, 2 * _STEP)
                for name in first:
                    found[name][columns] = _combined(variances[name], near[name], far[name])
    except KragtenError:
        pass  # a workbook's formulas cannot be differentiated there
    return found


def _terms(
    measurement: Measurement, samples: Samples, columns: np.ndarray, moved: np.ndarray, step: float
) -> dict[str, np.ndarray]:
    """What the note adds to each output's variance, from the derivatives at the estimate and `step` either side."""
    directions = steps_along(measurement, samples, columns, np.eye(len(samples.u))[:, moved])
    offsets = np.concatenate([0 * samples.u[:, None, columns], step * directions, -step * directions], axis=1)
    points = samples.values[:, None, columns] + offsets
    names = [x.name for x in measurement.inputs]
    gradients = measurement.function.sensitivities({n: row.ravel() for n, row in zip(names, points, strict=True)})

    def terms(gradient: Mapping[str, Numeric]) -> np.ndarray:
        rows = [i for i in moved if names[i] in gradient]
        table = np.zeros((len(rows), points[0].size))
        for row, i in zip(table, rows, strict=True):
            row[:] = gradient[names[i]]
        by_input = np.where(samples.u[rows][:, None, columns] > 0, table.reshape(len(rows), *points.shape[1:]), 0.0)
        # By sample, direction and point: the derivative along that direction, times its u.
        slopes = directions[rows].transpose(2, 1, 0) @ by_input.transpose(2, 0, 1)
        middle, (up, down) = slopes[:, :, :1], np.split(slopes[:, :, 1:], 2, axis=2)
        second, third = (up - down) / (2 * step), (up - 2 * middle + down) / step**2
        return cast(np.ndarray, (second**2 / 2 + middle * third).sum(axis=(1, 2)))

    return {name: terms(gradients[name]) for name in measurement.outputs}


def _combined(variance: np.ndarray, near: np.ndarray, far: np.ndarray) -> np.ndarray:
    # At a kink the terms grow as the step shrinks. Elsewhere their error goes with its square, and can be taken out.
    smooth = np.abs(near - far) <= 0.01 * np.maximum(variance, np.abs(near))
    terms = (4 * near - far) / 3
    return np.where(smooth, np.sqrt(variance + np.where(np.abs(terms) < 1e-9 * variance, 0.0, terms)), np.nan)
