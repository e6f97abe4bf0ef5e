"""The next terms of the Taylor series: the note to GUM 5.1.2.

The second and third derivatives are differences of the exact first ones, over a small part of u. Correlated inputs
are first turned into independent ones, which is what the note's formula is for.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kragten._errors import KragtenError
from kragten.model.expression import Value
from kragten.model.model import Measurement
from kragten.propagation.curvature import steps_along
from kragten.propagation.linear import Samples
from kragten.propagation.results import Budget

MAX_INPUTS = 300  # the work grows with the square of their number
_STEP = 2.0**-9
_MULTIPLES = (1, -1, 2, -2)
_VALUES_AT_ONCE = 2_000_000


def with_second_order(budget: Budget, measurement: Measurement) -> Budget:
    found = second_order(
        measurement, Samples.single(measurement), {n: np.array([o.u]) for n, o in budget.outputs.items()}
    )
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
    width = max(1, _VALUES_AT_ONCE // (inputs * (len(_MULTIPLES) * len(moved) + 1)))
    try:
        with np.errstate(all="ignore"):
            for start in range(0, count, width):
                columns = np.arange(start, min(start + width, count))
                for name, slopes in _slopes(measurement, samples, columns, moved).items():
                    found[name][columns] = _combined(slopes, first[name][columns] ** 2)
    except KragtenError:
        pass  # a workbook's formulas cannot be differentiated there
    return found


def _slopes(
    measurement: Measurement, samples: Samples, columns: np.ndarray, moved: np.ndarray
) -> dict[str, np.ndarray]:
    """For each output, by sample, direction and point: the derivative along that direction, times its u.

    The first point is the estimate. Then come the steps along every direction, for each of _MULTIPLES.
    """
    directions = steps_along(measurement, samples, columns, np.eye(len(samples.u))[:, moved])
    offsets = np.concatenate([0 * samples.u[:, None, columns], *(m * _STEP * directions for m in _MULTIPLES)], axis=1)
    points = samples.values[:, None, columns] + offsets
    names = [x.name for x in measurement.inputs]
    gradients = measurement.function.sensitivities({n: row.ravel() for n, row in zip(names, points, strict=True)})

    def along(gradient: Mapping[str, Value]) -> np.ndarray:
        table = np.zeros((len(names), points[0].size))
        for i in moved:
            table[i] = gradient.get(names[i], 0.0)
        by_input = np.where(samples.u[:, None, columns] > 0, table.reshape(points.shape), 0.0)
        return directions.transpose(2, 1, 0) @ by_input.transpose(2, 0, 1)

    return {name: along(gradients[name]) for name in measurement.outputs}


def _combined(slopes: np.ndarray, variance: np.ndarray) -> np.ndarray:
    middle = slopes[:, :, :1]
    up, down, far_up, far_down = np.split(slopes[:, :, 1:], len(_MULTIPLES), axis=2)
    near, far = _terms(middle, up, down, _STEP), _terms(middle, far_up, far_down, 2 * _STEP)
    # At a kink the terms grow as the step shrinks. Elsewhere their error goes with its square, and can be taken out.
    smooth = np.abs(near - far) <= 0.01 * np.maximum(variance, np.abs(near))
    terms = (4 * near - far) / 3
    return np.where(smooth, np.sqrt(variance + np.where(np.abs(terms) < 1e-9 * variance, 0.0, terms)), np.nan)


def _terms(middle: np.ndarray, up: np.ndarray, down: np.ndarray, step: float) -> np.ndarray:
    second, third = (up - down) / (2 * step), (up - 2 * middle + down) / step**2
    return (second**2 / 2 + middle * third).sum(axis=(1, 2))
