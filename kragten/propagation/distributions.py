"""The distributions of an input's error, each as random draws and as a function of a normal deviate."""

import math
from collections.abc import Callable

import numpy as np

from kragten import special
from kragten.model.components import Component
from kragten.model.quantities import Input

Shape = Callable[[np.ndarray], np.ndarray]  # from normal deviates to the errors that have the same probabilities
_TABULATED = 2**20


def drawn_error(x: Input, generator: np.random.Generator, count: int) -> np.ndarray:
    """The sum of its components, each from its own distribution."""
    first, *rest = (_drawn(c, x.value, generator, count) for c in x.components if c.u_at(x.value))
    for error in rest:
        first += error
    return first


def _drawn(c: Component, value: float, generator: np.random.Generator, count: int) -> np.ndarray:
    match c.distribution:
        case "rectangular":
            standard = generator.uniform(-1, 1, count)
        case "triangular":
            standard = generator.triangular(-1, 0, 1, count)
        case "trapezoidal":  # JCGM 101, 6.4.4.4
            standard = (1 + c.beta) * generator.uniform(-0.5, 0.5, count)
            standard += (1 - c.beta) * generator.uniform(-0.5, 0.5, count)
        case "arcsine":
            standard = np.cos(generator.uniform(0, math.pi, count))
        case "t":
            standard = generator.standard_t(c.dof, count)
        case "lognormal":
            return _lognormal(value, c.u_at(value), generator.standard_normal(count))
        case _:
            standard = generator.standard_normal(count)
    standard *= c.u_at(value) * c.reach
    return standard


def _lognormal(mean: float, sd: float, deviate: np.ndarray) -> np.ndarray:
    variance = math.log1p(min(sd / mean, 1e150) ** 2)  # of the logarithm
    return mean * np.expm1(math.sqrt(variance) * deviate - variance / 2)


def shape_of(x: Input) -> Shape:
    c, *rest = (c for c in x.components if c.u_at(x.value))
    if rest and any(other.distribution != "normal" for other in (c, *rest)):
        return _tabulated(x)
    if c.distribution == "normal":
        return lambda deviate: deviate * x.u
    if c.distribution == "lognormal":
        return lambda deviate: _lognormal(x.value, x.u, deviate)
    return lambda deviate: np.copysign(_size(c, deviate), deviate) * (x.u * c.reach)


def _size(c: Component, deviate: np.ndarray) -> np.ndarray:
    """How far from the middle the quantile lies; at most 1 for the bounded distributions."""
    tail = special.ndtr(-np.abs(deviate))
    match c.distribution:
        case "rectangular":
            return 1 - 2 * tail
        case "triangular":
            return 1 - np.sqrt(2 * tail)
        case "trapezoidal":
            on_the_top = (0.5 - tail) * (1 + c.beta)
            return np.where(on_the_top <= c.beta, on_the_top, 1 - np.sqrt(2 * tail * (1 - c.beta**2)))
        case "arcsine":
            return np.cos(math.pi * tail)
    return special.stdtrit(c.dof, np.maximum(tail, 1e-60))


def _tabulated(x: Input) -> Shape:
    """A sum of components has no quantiles in closed form, so they are read from a large sample of it."""
    sample = np.sort(drawn_error(x, np.random.default_rng(0), _TABULATED))
    if all(c.distribution != "lognormal" for c in x.components):
        sample = (sample - sample[::-1]) / 2
    return lambda deviate: sample[np.minimum((special.ndtr(deviate) * _TABULATED).astype(int), _TABULATED - 1)]
