"""A line, a line through the origin or a quadratic, fitted by least squares."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError
from kragten.model.expression import Numeric

POWERS = {"line": (0, 1), "origin": (1,), "quadratic": (0, 1, 2)}
SHAPE_WORDS = {"line": "a straight line", "origin": "a line through the origin", "quadratic": "a quadratic"}
ROUNDING = 4e-15  # of the largest response; residuals below it are no scatter
_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class Curve:
    """A polynomial in (x − centre) / width. Powers of x itself would lose digits where x is far from 0."""

    powers: tuple[int, ...]
    centre: float
    width: float
    coefficients: np.ndarray
    covariance_root: np.ndarray  # times its transpose, their covariance where a response of weight 1 has an SD of 1
    residuals: np.ndarray  # each times the root of its weight

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def dof(self) -> int:
        return len(self.residuals) - len(self.powers)

    @property
    def log_determinant(self) -> float:
        """The log determinant of the normal equations' matrix, in powers of x itself."""
        return 2 * (sum(self.powers) * math.log(self.width) - float(np.linalg.slogdet(self.covariance_root)[1]))

    def at(self, x: Numeric, order: int = 0) -> Numeric:
        """Its value, or its derivative of that order."""
        return _basis(self.powers, (x - self.centre) / self.width, order) @ self.coefficients / self.width**order

    def loads(self, x: Numeric, order: int = 0) -> np.ndarray:
        """The error of `at`, as multiples of independent errors that are each the size of a response's of weight 1."""
        basis = _basis(self.powers, (x - self.centre) / self.width, order)
        return cast(np.ndarray, basis @ self.covariance_root / self.width**order)

    def inverse(self, y: Numeric) -> Numeric:
        """The x on the branch that the centre is on. NaN where the curve never gets there."""
        rise, slope, second = y - self.at(self.centre), self.at(self.centre, 1), self.at(self.centre, 2)
        # In this form nothing cancels, however slight the curvature is.
        return self.centre + 2 * rise / slope / (1 + np.sqrt(1 + 2 * second / slope * rise / slope))

    @property
    def turn(self) -> float:
        """The x at which a quadratic turns. It is not finite for a line."""
        return float(self.centre - self.at(self.centre, 1) / self.at(self.centre, 2))


def _basis(powers: tuple[int, ...], t: Numeric, order: int = 0) -> np.ndarray:
    return np.stack([math.perm(p, order) * np.asarray(t) ** max(p - order, 0) for p in powers], axis=-1)


def fitted(shape: str, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Curve:
    """The curve by QR decomposition, which the normal equations' squared condition number does not touch."""
    powers, scale = POWERS[shape], np.sqrt(weights)
    centre, level = (float(np.average(z, weights=weights)) if 0 in powers else 0.0 for z in (x, y))
    width = float(np.abs(x - centre).max())
    design = _basis(powers, (x - centre) / width)
    if not (np.isfinite(design).all() and np.isfinite(scale * (y - level)).all()):
        raise KragtenError("the numbers are too large to work with")
    q, r = np.linalg.qr(design * scale[:, None])
    try:
        root = np.linalg.inv(r)
    except np.linalg.LinAlgError:
        raise KragtenError("the weights differ too much to work with") from None
    coefficients = root @ (q.T @ (scale * (y - level)))
    residuals = y - level - design @ coefficients
    if np.abs(residuals).max() <= ROUNDING * np.abs(y).max():
        residuals = np.zeros(len(y))
    coefficients[0] += level
    return Curve(powers, centre, width, coefficients, root, scale * residuals)


def adjusted(shape: str, x: np.ndarray, y: np.ndarray, u_x: np.ndarray, u_y: np.ndarray) -> tuple[np.ndarray, ...]:
    """The adjusted points. With both axes uncertain: the x, y and weights whose plain fit is that of ISO/TS 28037.

    Each step of Gauss and Newton's method is such a fit, at the x where each point most likely lies on the curve.
    """
    points, responses, weights, slopes = x, y, u_y**-2, np.zeros(len(x))
    for _ in range(_MOST_STEPS):
        curve, before = fitted(shape, points, responses, weights), (points, slopes)
        points = x + weights * u_x**2 * slopes * (responses - curve.at(points))
        slopes = curve.at(points, 1)
        responses, weights = y - slopes * (x - points), 1 / (u_y**2 + (slopes * u_x) ** 2)
        if all(np.abs(a - b).max() <= 1e-13 * np.abs(a).max() for a, b in zip((points, slopes), before, strict=True)):
            return points, responses, weights
    raise KragtenError("the fit with both axes uncertain does not converge; the points may lie too far from any curve")
