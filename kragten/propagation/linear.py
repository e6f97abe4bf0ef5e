"""The law of propagation of uncertainty and Kragten's differences, for many samples at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kragten.model.correlations import Pair
from kragten.model.expression import Numeric
from kragten.model.model import Measurement
from kragten.model.quantities import Input

_STEPPED_AT_ONCE = 20_000
_NONE_MOVED = -1  # the last row of the steps, after one for each input


@dataclass(frozen=True)
class Samples:
    """Estimates and standard uncertainties, with a row for each input and a column for each sample."""

    inputs: Sequence[Input]  # whose numbers are arrays where they differ between samples
    values: np.ndarray
    u: np.ndarray
    correlations: Mapping[Pair, Numeric]

    @classmethod
    def single(cls, measurement: Measurement) -> "Samples":
        return cls.of(measurement.inputs, measurement.correlations, 1)

    @classmethod
    def of(cls, inputs: Sequence[Input], correlations: Mapping[Pair, Numeric], count: int) -> "Samples":
        values, u = np.empty((2, len(inputs), count))
        for row, x in enumerate(inputs):
            values[row], u[row] = x.value, x.u
        return cls(inputs, values, u, correlations)


@dataclass(frozen=True)
class Linear:
    """One output. The last axis of each array runs over the samples."""

    value: np.ndarray
    u: np.ndarray
    dof: np.ndarray
    sensitivities: np.ndarray
    contributions: np.ndarray
    shares: np.ndarray
    correlation_terms: Mapping[Pair, np.ndarray]
    differences: np.ndarray
    u_kragten: np.ndarray


def propagate(measurement: Measurement, samples: Samples) -> dict[str, Linear]:
    """Each output's figures. Where the model is undefined they are not finite; the caller says why."""
    names = [x.name for x in measurement.inputs]
    count = samples.values.shape[1]
    point = dict(zip(names, samples.values[:, 0] if count == 1 else samples.values, strict=True))
    pairs = {(names.index(a), names.index(b)): r for (a, b), r in samples.correlations.items()}
    results = {}
    with np.errstate(all="ignore"):
        gradients = measurement.function.sensitivities(point)
        values, stepped = _stepped(measurement, samples)
        for name in measurement.outputs:
            sensitivities = np.zeros(samples.u.shape)
            for i, source in enumerate(names):
                sensitivities[i] = gradients[name].get(source, 0.0)
            contributions = np.where(samples.u > 0, sensitivities * samples.u, 0.0)
            variance, terms = _variance(contributions, pairs)
            differences = (stepped[name] - values[name]) / measurement.step
            results[name] = Linear(
                value=values[name],
                u=np.sqrt(variance),
                dof=_welch_satterthwaite(samples.inputs, contributions, terms, variance),
                sensitivities=sensitivities,
                contributions=contributions,
                shares=_shares(contributions, terms, variance),
                correlation_terms={(names[i], names[j]): term for (i, j), term in terms.items()},
                differences=differences,
                u_kragten=np.sqrt(_variance(differences, pairs)[0]),
            )
    return results


def rounding_noise(measurement: Measurement, name: str) -> float:
    """How far an output strays as the inputs' last digits change. Where it has u = 0, so much is no sign of a u."""
    nudges = 1 + 1e-15 * np.arange(1, 65)
    with np.errstate(all="ignore"):
        found = measurement.function.evaluate({x.name: x.value * nudges for x in measurement.inputs}, strict=False)
        return float(np.nan_to_num(4 * np.ptp(found[name]), posinf=0.0))


def _stepped(measurement: Measurement, samples: Samples) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each output at the estimates, and with each input in turn raised by the step, which is mostly its u."""
    inputs, count = samples.values.shape
    moved = [_NONE_MOVED, *np.flatnonzero(samples.u.any(axis=1))]
    results = {name: np.empty((inputs + 1, count)) for name in measurement.outputs}
    width = max(1, _STEPPED_AT_ONCE // count)
    for start in range(0, len(moved), width):
        chosen = moved[start : start + width]
        table = np.repeat(samples.values[:, None, :], len(chosen), axis=1)
        for column, i in enumerate(chosen):
            if i != _NONE_MOVED:
                table[i, column] += samples.u[i] * measurement.step
        found = measurement.function.evaluate({x.name: table[i].ravel() for i, x in enumerate(measurement.inputs)})
        for name, result in results.items():
            rows = np.broadcast_to(found[name], len(chosen) * count).reshape(len(chosen), count)
            if start == 0:
                result[:] = rows[0]
            result[chosen] = rows
    return {name: r[_NONE_MOVED] for name, r in results.items()}, {name: r[:_NONE_MOVED] for name, r in results.items()}


def _variance(
    parts: np.ndarray, pairs: Mapping[tuple[int, int], Numeric]
) -> tuple[np.ndarray, dict[tuple[int, int], np.ndarray]]:
    terms = {(i, j): 2 * r * parts[i] * parts[j] for (i, j), r in pairs.items()}
    squares = (parts**2).sum(axis=0)
    variance = squares + sum(terms.values())
    # Full correlation can cancel everything, and rounding then leaves a trace of either sign.
    return np.where(variance < 4e-16 * squares, 0.0, variance), terms


def _shares(parts: np.ndarray, terms: Mapping[tuple[int, int], np.ndarray], variance: np.ndarray) -> np.ndarray:
    """The inputs' shares, with each correlation term split in proportion to their variances (Horsky et al.)."""
    squares = parts**2
    shares = squares.copy()
    for (i, j), term in terms.items():
        weight = np.where(term != 0, term / (squares[i] + squares[j]), 0.0)
        shares[i] += weight * squares[i]
        shares[j] += weight * squares[j]
    return np.where(variance > 0, shares / variance, 0.0)


def _welch_satterthwaite(
    inputs: Sequence[Input], parts: np.ndarray, terms: Mapping[tuple[int, int], np.ndarray], variance: np.ndarray
) -> np.ndarray:
    """GUM G.2b. Inputs that were estimated together count once, with their covariance."""
    firsts: dict[str | int, int] = {}
    leader = [firsts.setdefault(x.paired or i, i) for i, x in enumerate(inputs)]
    shares: dict[int, Numeric] = {}
    for i, x in enumerate(inputs):
        if np.isfinite(x.dof).any():
            shares[leader[i]] = shares.get(leader[i], 0.0) + parts[i] ** 2
    for (i, j), term in terms.items():
        if leader[i] == leader[j] and leader[i] in shares:
            shares[leader[i]] += term
    inverse = sum(((part / variance) ** 2 / inputs[i].dof for i, part in shares.items()), np.zeros_like(variance))
    return np.where((variance > 0) & (inverse > 0), 1 / inverse, np.inf)
