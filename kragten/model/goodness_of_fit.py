"""Where the standards contradict the curve that was chosen, or the uncertainties that were stated for them."""

from collections.abc import Iterator

import numpy as np

from kragten.model.calibration import LEVEL, LOW_LEVEL, Calibration
from kragten.model.least_squares import Curve, fitted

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


def _is_needed(calibration: Calibration, column: str, simple: str, fuller: str) -> bool:
    """Whether the one coefficient more that the `fuller` shape has takes more off the squares than chance would."""
    coefficients = 3 if fuller == "quadratic" else 2
    dof = len(calibration.x) - coefficients
    if calibration.data.fit.shape == "quadratic" or dof < 1 or calibration.levels < coefficients:
        return False
    from scipy.special import fdtri

    with np.errstate(all="ignore"):
        before, after = (fitted(shape, *calibration.points[column]).squares for shape in (simple, fuller))
    return bool((before - after) * dof > fdtri(1, dof, 1 - LEVEL) * after)


def _against_stated_u(pair: str, curve: Curve) -> Iterator[str]:
    from scipy.special import chdtr, chdtrc

    found = f"The fit of {pair} has χ² = {curve.squares:.3g} (chi-squared) with {curve.dof} degrees of freedom"
    if chdtrc(curve.dof, curve.squares) < LEVEL:
        yield (
            f"{found}: the points scatter more than their stated uncertainties allow (at {100 * LEVEL:g} %). "
            "u comes from those alone, and may be too small."
        )
    elif chdtr(curve.dof, curve.squares) < LOW_LEVEL:
        yield (
            f"{found}: the points scatter far less than their stated uncertainties. Those may be expanded ones, or "
            "hold a part that all points share, which belongs in an input of its own."
        )
