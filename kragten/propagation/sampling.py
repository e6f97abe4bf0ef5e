"""Drawing the inputs from their joint distribution (JCGM 101, clause 6).

Correlated inputs are drawn as correlated normal deviates and then given their own distributions. That
weakens the correlation, so the deviates' correlation is first raised until the inputs get the stated r.
"""

import math
from collections.abc import Iterable
from typing import cast

import numpy as np

from kragten.model.correlations import matrix
from kragten.model.expression import Numeric
from kragten.model.model import Measurement
from kragten.model.quantities import Input
from kragten.propagation.distributions import Shape, drawn_error, shape_of


class Sampler:
    def __init__(self, measurement: Measurement) -> None:
        self.warnings: list[str] = []
        self._inputs = {x.name: x for x in measurement.inputs}
        pairs = {pair: r for pair, r in measurement.correlations.items() if r and all(self._inputs[x].u for x in pair)}
        linked = {name for pair in pairs for name in pair}
        self._joint = [x for x in measurement.inputs if x.u and (x.name in linked or x.paired)]
        self._alone = [x for x in measurement.inputs if x.u and x.name not in linked and not x.paired]
        self._shapes: dict[str, Shape] = {x.name: _unchanged if x.paired else shape_of(x) for x in self._joint}
        inputs = self._inputs
        deviates = {(a, b): self._deviate_correlation(inputs[a], inputs[b], r) for (a, b), r in pairs.items()}
        self._mixing = self._factor(matrix([x.name for x in self._joint], deviates))

    def draw(self, generator: np.random.Generator, count: int) -> dict[str, Numeric]:
        drawn: dict[str, Numeric] = {name: x.value for name, x in self._inputs.items()}
        for x in self._alone:
            drawn[x.name] = drawn_error(x, generator, count)
            drawn[x.name] += x.value
        normal = generator.standard_normal((len(self._joint), count))
        widening: dict[str, np.ndarray] = {}
        for x, weights in zip(self._joint, self._mixing, strict=True):
            # Not a matrix product: BLAS would start threads of its own, and may round differently with them.
            deviate = _total(weight * normal[j] for j, weight in enumerate(weights) if weight)
            if x.paired and x.paired not in widening:
                widening[x.paired] = np.sqrt(x.dof / generator.chisquare(x.dof, count))
            drawn[x.name] = deviate * widening[x.paired] * x.u if x.paired else self._shapes[x.name](deviate)
            drawn[x.name] += x.value
        return drawn

    def _deviate_correlation(self, a: Input, b: Input, r: float) -> float:
        if (a.paired and a.paired == b.paired) or _kind(a) == _kind(b) == "normal":
            return r
        if a.draws_from_t(2) or b.draws_from_t(2):
            return r  # without a variance there is no correlation coefficient to match
        sign = math.copysign(1.0, r)  # a skewed distribution reaches less far one way than the other
        reach = abs(self._pearson(a, b, sign))
        if abs(r) >= reach - 1e-9:
            if abs(r) > reach + 1e-3:
                self.warnings.append(
                    f"Monte Carlo: no {_kind(a)} {a.name} and {_kind(b)} {b.name} can have r = {r:g}; "
                    f"the nearest possible, {math.copysign(reach, r):.3f}, was used."
                )
            return sign
        low, high = 0.0, 1.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if abs(self._pearson(a, b, sign * middle)) < abs(r) else (low, middle)
        return math.copysign(low, r)

    def _pearson(self, a: Input, b: Input, rho: float) -> float:
        """The correlation that two inputs get from deviates correlated by rho, by Gauss–Hermite quadrature."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(48)
        grid = np.outer(weights, weights)
        first, second = nodes[:, None] + 0 * nodes, rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes
        x, y = self._shapes[a.name](first) / a.u, self._shapes[b.name](second) / b.u
        r = (grid * x * y).sum() / math.sqrt((grid * x * x).sum() * (grid * y * y).sum())
        for dof in [q.dof for q in (a, b) if q.paired]:
            # A paired input is its deviate times an independent widening s, which scales r by E[s] / sqrt(E[s²]).
            r *= math.sqrt(dof / 2 - 1) * math.exp(math.lgamma((dof - 1) / 2) - math.lgamma(dof / 2))
        return float(r)

    def _factor(self, correlation: np.ndarray) -> np.ndarray:
        try:
            return np.linalg.cholesky(correlation)
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(correlation)
        if values[0] < -1e-3:
            self.warnings.append("Monte Carlo: with these distributions the correlations could only be approximated.")
        factor = vectors * np.sqrt(np.where(values > 1e-14, values, 0.0))
        return cast(np.ndarray, factor / np.linalg.norm(factor, axis=1, keepdims=True))


def joint_distribution(measurement: Measurement) -> object:
    """All that the draws depend on, to tell whether two measurements have the same, however each was stated."""

    def components(x: Input) -> list[object]:
        return [(c.distribution, c.u_at(x.value), c.dof, c.reach) for c in x.components]

    sets = list(dict.fromkeys(["", *(x.paired for x in measurement.inputs)]))  # their labels make no difference
    inputs = [(x.name, x.value, sets.index(x.paired), components(x)) for x in measurement.inputs]
    return inputs, {frozenset(pair): r for pair, r in measurement.correlations.items() if r}


def _total(terms: Iterable[np.ndarray]) -> np.ndarray:
    first, *rest = terms
    for term in rest:
        first += term
    return first


def _unchanged(deviate: np.ndarray) -> np.ndarray:
    return deviate


def _kind(x: Input) -> str:
    return " + ".join(dict.fromkeys(c.distribution for c in x.components))
