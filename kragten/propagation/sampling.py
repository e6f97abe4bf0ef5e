"""Drawing the inputs from their joint distribution (JCGM 101, clause 6).

Correlated inputs are drawn as correlated normal deviates and then given their own distributions. That
weakens the correlation, so the deviates' correlation is first raised until the inputs get the stated r.
"""

import math
from collections.abc import Iterable

import numpy as np

from kragten.model.correlations import matrix
from kragten.model.expression import Value
from kragten.model.model import Measurement
from kragten.model.quantities import HALF_WIDTH_DIVISORS, Input


class Sampler:
    def __init__(self, measurement: Measurement) -> None:
        self.warnings: list[str] = []
        self._inputs = {x.name: x for x in measurement.inputs}
        pairs = {
            (a, b): r for (a, b), r in measurement.correlations.items() if r and self._inputs[a].u and self._inputs[b].u
        }
        linked = {name for pair in pairs for name in pair}
        self._joint = [x for x in measurement.inputs if x.u and (x.name in linked or x.paired)]
        self._alone = [x for x in measurement.inputs if x.u and x.name not in linked and not x.paired]
        deviates = {
            (a, b): self._deviate_correlation(self._inputs[a], self._inputs[b], r) for (a, b), r in pairs.items()
        }
        self._mixing = self._factor(matrix([x.name for x in self._joint], deviates))

    def draw(self, generator: np.random.Generator, count: int) -> dict[str, Value]:
        drawn: dict[str, Value] = {name: x.value for name, x in self._inputs.items()}
        for x in self._alone:
            drawn[x.name] = _scaled(x, _standard_draw(x, generator, count))
        normal = generator.standard_normal((len(self._joint), count))
        widening: dict[str, np.ndarray] = {}
        for x, weights in zip(self._joint, self._mixing, strict=True):
            # Not a matrix product: BLAS would start threads of its own, and may round differently with them.
            deviate = _total(weight * normal[j] for j, weight in enumerate(weights) if weight)
            if x.paired and x.paired not in widening:
                widening[x.paired] = np.sqrt(x.dof / generator.chisquare(x.dof, count))
            drawn[x.name] = _scaled(x, deviate * widening[x.paired] if x.paired else _reshaped(x, deviate))
        return drawn

    def _deviate_correlation(self, a: Input, b: Input, r: float) -> float:
        if (a.paired and a.paired == b.paired) or a.distribution == b.distribution == "normal":
            return r
        if any(x.distribution == "t" and x.dof <= 2 for x in (a, b)):
            return r  # without a variance there is no correlation coefficient to match
        reach = _pearson(a, b, 1.0)
        if abs(r) >= reach - 1e-9:
            if abs(r) > reach + 1e-3:
                self.warnings.append(
                    f"Monte Carlo: no {a.distribution} {a.name} and {b.distribution} {b.name} can have r = {r:g}; "
                    f"the nearest possible, {math.copysign(reach, r):.3f}, was used."
                )
            return math.copysign(1.0, r)
        low, high = 0.0, 1.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if _pearson(a, b, middle) < abs(r) else (low, middle)
        return math.copysign(low, r)

    def _factor(self, correlation: np.ndarray) -> np.ndarray:
        try:
            return np.linalg.cholesky(correlation)
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(correlation)
        if values[0] < -1e-3:
            self.warnings.append("Monte Carlo: with these distributions the correlations could only be approximated.")
        factor = vectors * np.sqrt(np.where(values > 1e-14, values, 0.0))
        return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def _total(terms: Iterable[np.ndarray]) -> np.ndarray:
    first, *rest = terms
    for term in rest:
        first += term
    return first


def _scaled(x: Input, standard: np.ndarray) -> np.ndarray:
    standard *= x.u * HALF_WIDTH_DIVISORS.get(x.distribution, 1.0)
    standard += x.value
    return standard


def _standard_draw(x: Input, generator: np.random.Generator, count: int) -> np.ndarray:
    """Between −1 and 1 for the bounded distributions, and of scale 1 for the others."""
    match x.distribution:
        case "rectangular":
            return generator.uniform(-1, 1, count)
        case "triangular":
            return generator.triangular(-1, 0, 1, count)
        case "arcsine":
            return np.cos(generator.uniform(0, math.pi, count))
        case "t":
            return generator.standard_t(x.dof, count)
    return generator.standard_normal(count)


def _reshaped(x: Input, deviate: np.ndarray) -> np.ndarray:
    """The quantile of x's standard distribution that matches a normal deviate."""
    if x.distribution == "normal":
        return deviate
    from scipy.special import ndtr, stdtrit

    tail = ndtr(-np.abs(deviate))
    match x.distribution:
        case "rectangular":
            size = 1 - 2 * tail
        case "triangular":
            size = 1 - np.sqrt(2 * tail)
        case "arcsine":
            size = np.cos(math.pi * tail)
        case _:
            size = stdtrit(x.dof, np.maximum(tail, 1e-60))
    return np.copysign(size, deviate)


def _pearson(a: Input, b: Input, rho: float) -> float:
    """The correlation that two inputs get from deviates correlated by rho, by Gauss–Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    grid = np.outer(weights, weights)
    first, second = nodes[:, None] + 0 * nodes, rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes
    x, y = (z if q.paired else _reshaped(q, z) for q, z in ((a, first), (b, second)))
    r = (grid * x * y).sum() / math.sqrt((grid * x * x).sum() * (grid * y * y).sum())
    for dof in [q.dof for q in (a, b) if q.paired]:
        # A paired input is its deviate times an independent widening s, which scales r by E[s] / sqrt(E[s²]).
        r *= math.sqrt(dof / 2 - 1) * math.exp(math.lgamma((dof - 1) / 2) - math.lgamma(dof / 2))
    return float(r)
