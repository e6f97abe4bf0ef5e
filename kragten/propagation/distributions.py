"""The distributions of an input's error, each as random draws and as a function of a normal deviate."""

from collections.abc import Callable

import numpy as np

from kragten import special
from kragten.model.components import Component
from kragten.model.quantities import Input
from kragten.model.statements import DISTRIBUTIONS

Shape = Callable[[np.ndarray], np.ndarray]  # from normal deviates to the errors that have the same probabilities
_TABULATED = 2**20


def drawn_error(x: Input, generator: np.random.Generator, count: int) -> np.ndarray:
    """The sum of its components, each from its own distribution."""
    first, *rest = (_drawn(c, x.value, generator, count) for c in x.components if c.u_at(x.value))
    for error in rest:
        first += error
    return first


def _drawn(c: Component, value: float, generator: np.random.Generator, count: int) -> np.ndarray:
    own = DISTRIBUTIONS[c.distribution]
    if own.transform:
        return own.transform(generator.standard_normal(count), value, c.u_at(value))
    assert own.draw
    error = own.draw(generator, count, c, c.dof)
    error *= c.u_at(value) * c.reach
    return error


def shape_of(x: Input) -> Shape:
    c, *rest = (c for c in x.components if c.u_at(x.value))
    if rest and any(other.distribution != "normal" for other in (c, *rest)):
        return _tabulated(x)
    transform, quantile = DISTRIBUTIONS[c.distribution].transform, DISTRIBUTIONS[c.distribution].quantile
    if transform:
        return lambda deviate: transform(deviate, x.value, x.u)
    assert quantile
    return lambda deviate: np.copysign(quantile(special.ndtr(-np.abs(deviate)), c, c.dof), deviate) * (x.u * c.reach)


def _tabulated(x: Input) -> Shape:
    """The quantiles of a sum of components, from a large sample of it, since they have no closed form."""
    sample = np.sort(drawn_error(x, np.random.default_rng(0), _TABULATED))
    if all(c.distribution != "lognormal" for c in x.components):
        sample = (sample - sample[::-1]) / 2
    return lambda deviate: sample[np.minimum((special.ndtr(deviate) * _TABULATED).astype(int), _TABULATED - 1)]
