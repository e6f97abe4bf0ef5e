"""Whether first order holds, tried at a few fixed points around each sample, for many samples at once.

Kragten's differences move one input at a time, so they are as blind as the derivatives to x·z at zero.
These points move all inputs together.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from kragten.model.model import Measurement
from kragten.propagation.linear import Linear, Samples

# A change of 5 % in u can reach its first digit after rounding; less than that is not worth a warning.
NOTABLE = 0.05
_FEW, _MANY = 3, 96  # directions, each taken both ways
_POINTS_AT_ONCE = 30_000


@dataclass(frozen=True)
class _Departures:
    """One output at some points, with a row for each point and a column for each sample."""

    tangent: np.ndarray  # its change by first order
    rest: np.ndarray  # what first order leaves out
    u: np.ndarray


def suspects(measurement: Measurement, samples: Samples, results: Mapping[str, Linear]) -> np.ndarray:
    """The samples for which first order may fail. Any other stays far inside what `failures` allows."""
    generator = np.random.default_rng(1)
    shape = (len(measurement.inputs), _FEW)
    # No input stays put, and no two move alike, which would hide a difference of theirs.
    directions = generator.uniform(1, 2, shape) * generator.choice([-1, 1], shape)
    found = np.zeros(samples.values.shape[1], bool)
    for columns in _chunks(np.arange(len(found)), 2 * _FEW):
        steps = _steps(measurement, samples, columns, directions)
        for d in _departures(measurement, samples, results, columns, steps).values():
            found[columns] |= ~(np.abs(d.rest) <= NOTABLE * d.u).all(axis=0)
    return found


def failures(
    measurement: Measurement, samples: Samples, results: Mapping[str, Linear], chosen: np.ndarray
) -> dict[str, np.ndarray]:
    """Each output's samples whose u is off by 5 %, or an end of whose interval is by 10 % of 2u."""
    directions = np.random.default_rng(2).standard_normal((len(measurement.inputs), _MANY))
    directions /= np.sqrt(np.mean(directions**2, axis=1, keepdims=True))
    found = {name: np.zeros(len(chosen), bool) for name in results}
    for columns in _chunks(np.flatnonzero(chosen), 2 * _MANY):
        steps = _steps(measurement, samples, columns, directions)
        for name, d in _departures(measurement, samples, results, columns, steps).items():
            found[name][columns] = _is_notable(d)
    return found


def _is_notable(d: _Departures) -> np.ndarray:
    with np.errstate(all="ignore"):
        linear, true = d.tangent.std(axis=0), (d.tangent + d.rest).std(axis=0)
        # The ends of the interval move by the rest at a tangent of ±2u, from a parabola fitted through the points.
        squares = (d.tangent / np.where(linear > 0, linear, 1)) ** 2
        spread = np.where(linear > 0, squares.var(axis=0), 1)
        bend = np.where(linear > 0, ((squares - 1) * d.rest).mean(axis=0) / spread, 0.0)
        shift = d.rest.mean(axis=0) + 3 * bend
        u_holds, interval_holds = np.abs(true - linear) <= NOTABLE * true, np.abs(shift) <= 4 * NOTABLE * true
        return cast(np.ndarray, ~(u_holds & interval_holds))


def _chunks(columns: np.ndarray, points: int) -> Iterator[np.ndarray]:
    width = _POINTS_AT_ONCE // points
    return (columns[start : start + width] for start in range(0, len(columns), width))


def _steps(measurement: Measurement, samples: Samples, columns: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return steps_along(measurement, samples, columns, np.concatenate([directions, -directions], axis=1))


def steps_along(measurement: Measurement, samples: Samples, columns: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """How far each input moves, by direction and sample. Correlated inputs move together."""
    deviates = np.repeat(directions[:, :, None], len(columns), axis=2)
    names = [x.name for x in measurement.inputs]
    linked = list(dict.fromkeys(name for pair in samples.correlations for name in pair))
    if linked:
        own = any(np.ndim(r) for r in samples.correlations.values())
        stack = np.tile(np.eye(len(linked)), (len(columns) if own else 1, 1, 1))
        for (a, b), r in samples.correlations.items():
            i, j = linked.index(a), linked.index(b)
            stack[:, i, j] = stack[:, j, i] = np.clip(np.nan_to_num(r[columns] if np.ndim(r) else r), -1, 1)
        values, vectors = np.linalg.eigh(stack)
        mixing = vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))[:, None, :]
        rows = [names.index(name) for name in linked]
        deviates[rows] = (mixing @ directions[rows]).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        return cast(np.ndarray, deviates * samples.u[:, None, columns])


def _departures(
    measurement: Measurement, samples: Samples, results: Mapping[str, Linear], columns: np.ndarray, steps: np.ndarray
) -> dict[str, _Departures]:
    found = {}
    with np.errstate(all="ignore"):
        points = samples.values[:, None, columns] + steps
        moved = {x.name: row.ravel() for x, row in zip(measurement.inputs, points, strict=True)}
        outputs = measurement.function.evaluate(moved, strict=False)
        for name, linear in results.items():
            slopes = np.where(samples.u[:, columns] > 0, linear.sensitivities[:, columns], 0.0)
            tangent = np.einsum("is,ips->ps", slopes, steps)
            value = linear.value[columns]
            rest = np.broadcast_to(outputs[name], tangent.size).reshape(tangent.shape) - value - tangent
            # Rounding grows with the terms that cancel in a result.
            rounding = 1e-13 * (np.abs(value) + np.abs(slopes * samples.values[:, columns]).sum(axis=0))
            found[name] = _Departures(tangent, np.where(np.abs(rest) <= rounding, 0.0, rest), linear.u[columns])
    return found
