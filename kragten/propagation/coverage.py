"""The coverage factor."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from kragten import special
from kragten.common.errors import KragtenError
from kragten.model.expression import Numeric
from kragten.propagation.rounding import TWO_DIGITS, Rounding

DEFAULT_PROBABILITY = 0.9545
# Above this Student's t is taken as normal (k differs by under 2e-5 relative), since TINV fails for huge values.
LARGEST_DOF = 100_000


@dataclass(frozen=True)
class Coverage:
    """A coverage probability, or a fixed coverage factor `k` in its place; and how U is then rounded."""

    probability: float = DEFAULT_PROBABILITY
    k: float | None = None
    rounding: Rounding = TWO_DIGITS

    @classmethod
    def of(
        cls, probability: float | None = None, k: float | None = None, rounding: Rounding = TWO_DIGITS
    ) -> "Coverage":
        if probability is not None and k is not None:
            raise KragtenError("give a coverage probability or a coverage factor k, not both")
        if k is not None and not 0 < k <= 100:
            raise KragtenError(f"k must be above 0 and at most 100, not {k:g}")
        if probability is None:
            return cls(k=k, rounding=rounding)
        fraction = probability / 100 if probability >= 50 else probability
        if not 0.5 <= fraction <= 0.99999:
            raise KragtenError(f"the coverage must be from 0.5 to 0.99999 (or 50 to 99.999 %), not {probability:g}")
        return cls(round(fraction, 12), rounding=rounding)

    def factor(self, dof: Numeric) -> Numeric:
        return np.full(np.shape(dof), self.k)[()] if self.k else self.student(dof)

    def student(self, dof: Numeric) -> Numeric:
        """Student's t, with the degrees of freedom truncated (GUM G.4.1) as a spreadsheet's TINV does."""
        tail = (1 + self.probability) / 2
        normal = 2.0 if self.probability == DEFAULT_PROBABILITY else NormalDist().inv_cdf(tail)
        finite = np.asarray(dof <= LARGEST_DOF)
        k = np.full(finite.shape, normal)
        if finite.any():
            whole, position = np.unique(whole_dof(np.asarray(dof)[finite]), return_inverse=True)
            k[finite] = special.stdtrit(whole, tail)[position]
        return k[()]


def whole_dof(dof: Numeric) -> Numeric:
    # The allowance keeps a 4 that rounding made 3.9999999999 from becoming 3.
    return np.maximum(1.0, np.floor(dof + 1e-6))
