"""Where the standards contradict the curve or the weights that were chosen, their stated u, or each other."""

from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np

from kragten import special
from kragten.common.errors import KragtenError, listed
from kragten.model.calibration import LEVEL, LOW_LEVEL, Calibration
from kragten.model.data_set import counted_rows
from kragten.model.least_squares import Curve, fitted

WEIGHTINGS = ("no weights", "weights 1/x", "weights 1/x²")  # by the power of x that the variance goes with
CLEARLY_LIKELIER = 6.63  # twice the logarithm of the likelihood ratio: χ² with one degree of freedom at 1 %
FEWEST_OTHERS = 2  # degrees of freedom of the points that one is held against
ALL_LEVERAGE = 1 - 1e-9  # the curve goes through such a point, whatever it is
_AT_LEVEL = f"F test at {100 * LEVEL:g} %"


def misfits(calibration: Calibration) -> Iterator[str]:
    data = calibration.data
    for column, curve in calibration.curves.items():
        pair = f"{column} against {data.against}"
        if _is_needed(calibration, column, "line", "quadratic"):
            yield (
                f"{pair} shows curvature: a quadratic fits clearly better than a line ({_AT_LEVEL}). Look at the "
                'residuals; results from the line may be biased. A narrower range, or fit = "quadratic", may do.'
            )
        elif data.fit.shape == "origin" and _is_needed(calibration, column, "origin", "line"):
            yield (
                f"{pair} does not pass through the origin: a line with an intercept fits clearly better ({_AT_LEVEL}). "
                'Results may be biased; use fit = "line".'
            )
        if data.fit.u_y and curve.dof:
            yield from _against_stated_u(pair, curve)
        if curve.squares:
            with np.errstate(all="ignore"):
                yield from list(_of_scatter(calibration, column, pair))


def _of_scatter(calibration: Calibration, column: str, pair: str) -> Iterator[str]:
    """Warnings of wrong weights and outliers. A point is judged under weights that fit, or the top is blamed."""
    data, (x, y, weights) = calibration.data, calibration.points[column]
    if not data.fit.u_y and (power := _better_weights(data.fit.shape, x, y, weights)) is not None:
        weights, chosen = _weights(x, power), f'weights = "1 / {data.against}{"^2" * (power - 1)}"'
        how = "follows other weights than those given" if data.weights else f"grows with {data.against}"
        yield (
            f"The scatter of {pair} {how}: {chosen if power else 'a fit with no weights'} fits it clearly better "
            f"(at {100 * LEVEL:g} %). As it is, u is too small at one end of the range, and too large at the other."
        )
    if rows := _far_off(fitted(data.fit.shape, x, y, weights), x, y, weights):
        places = listed(data.place(i) for i in counted_rows(data)[rows].tolist())
        places += f" of {Path(data.name).name}" if Path(data.name).suffix else ""
        yield (
            f"In {pair}, the point at {data.against} = {calibration.x[rows[0]]:.6g} ({places}) lies far off the curve "
            f"of the others (t test at {100 * LEVEL:g} %). It is used as it stands; look for a slip in it."
        )


def _weights(x: np.ndarray, power: int) -> np.ndarray:
    return cast(np.ndarray, np.maximum(x, x[x > 0].min()) ** -float(power))


def _better_weights(shape: str, x: np.ndarray, y: np.ndarray, own: np.ndarray) -> int | None:
    """The power of x, by the restricted likelihood, which needs no replicates and allows for each point's leverage."""

    def deviance(weights: np.ndarray) -> float:
        curve = fitted(shape, x, y, weights)
        return float(curve.dof * np.log(curve.squares) - np.log(weights).sum() + curve.log_determinant)

    if x.min() < 0:
        return None
    try:
        others = [deviance(_weights(x, power)) for power in range(len(WEIGHTINGS))]
    except KragtenError:  # x spans too much for such weights
        return None
    return int(np.argmin(others)) if deviance(own) - min(others) > CLEARLY_LIKELIER else None


def _far_off(curve: Curve, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> list[int]:
    """One point; or else all at one x, which hide each other if that standard was made up wrongly."""
    residuals = y - curve.at(x)
    if (row := _worst(curve, x, residuals, weights)) is not None:
        return [row]
    levels, level = np.unique(x, return_inverse=True)
    totals = np.bincount(level, weights)
    worst = _worst(curve, levels, np.bincount(level, weights * residuals) / totals, totals)
    return [] if worst is None else np.flatnonzero(level == worst).tolist()


def _worst(curve: Curve, x: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> int | None:
    """The outlier, if any, by its externally studentised residual, with Bonferroni's allowance for their number."""
    dof, squares = len(x) - len(curve.powers) - 1, weights * residuals**2
    leverage = weights * (curve.loads(x) ** 2).sum(axis=-1)
    gains = np.where(leverage < ALL_LEVERAGE, squares / (1 - leverage), 0.0)  # what leaving each out takes off
    if dof < FEWEST_OTHERS or gains.max() <= (1 - ALL_LEVERAGE) * curve.squares:
        return None
    is_far = gains.max() * dof > special.fdtri(1, dof, 1 - LEVEL / len(x)) * (squares.sum() - gains.max())
    return int(gains.argmax()) if is_far else None


def _is_needed(calibration: Calibration, column: str, simple: str, fuller: str) -> bool:
    """Whether the one coefficient more that the `fuller` shape has takes more off the squares than chance would."""
    coefficients = 3 if fuller == "quadratic" else 2
    dof = len(calibration.x) - coefficients
    if calibration.data.fit.shape == "quadratic" or dof < 1 or calibration.levels < coefficients:
        return False
    with np.errstate(all="ignore"):
        before, after = (fitted(shape, *calibration.points[column]).squares for shape in (simple, fuller))
    return bool((before - after) * dof > special.fdtri(1, dof, 1 - LEVEL) * after)


def _against_stated_u(pair: str, curve: Curve) -> Iterator[str]:
    found = f"The fit of {pair} has χ² = {curve.squares:.3g} (chi-squared) with {curve.dof} degrees of freedom"
    if special.chdtrc(curve.dof, curve.squares) < LEVEL:
        yield (
            f"{found}: the points scatter more than their stated uncertainties allow (at {100 * LEVEL:g} %). "
            "u comes from those alone, and may be too small."
        )
    elif special.chdtr(curve.dof, curve.squares) < LOW_LEVEL:
        yield (
            f"{found}: the points scatter far less than their stated uncertainties. Those may be expanded ones, or "
            "hold a part that all points share, which belongs in an input of its own."
        )
