"""The numbers of two published macros, from their papers' equations, faults included.

They stand apart from the registry, which follows the GUM, so that a validated workbook does not change silently.
"""

import math
from collections.abc import Sequence
from statistics import fmean

from kragten.common.errors import KragtenError

K, LAMBDA = 0.01022461, 0.528
LAMBDA_OF_ROOT = 0.5278  # the macro solves eq. 4 with this, and does all else with LAMBDA
CO2_LABELS = ("R_{45,0}", "R_{46,0}", "R_{13}", "R_{17}", "R_{18}")
_USE_GUM = "Give TRUE as the fourth argument, corrected, for the GUM result"


def _spread(x: Sequence[float], name: str) -> tuple[float, float]:
    if max(x) - min(x) <= 1e-14 * max(map(abs, x)):
        raise KragtenError(f"all {name} are equal")
    centre = fmean(x)
    return centre, math.fsum((value - centre) ** 2 for value in x)


def _residual_variance(x: Sequence[float], y: Sequence[float], intercept: float, slope: float) -> float:
    return math.fsum((b - intercept - slope * a) ** 2 for a, b in zip(x, y, strict=True)) / (len(x) - 2)


def standard_addition(x: Sequence[float], y: Sequence[float], a0: float, a1: float, w_z: float, u_rel: float) -> float:
    """Brauckmann et al. 2021, eq. S.75, multiplied out so that it holds for an intercept of zero too."""
    centre, sxx = _spread(x, "x_values")
    from_fit = _residual_variance(x, y, a0, a1) * (1 / len(x) + (a0 / a1 + centre) ** 2 / sxx)
    return abs(w_z / a1) * math.sqrt(from_fit + (a0 * u_rel) ** 2)


def _at_time_zero(time: Sequence[float], logs: Sequence[float]) -> tuple[float, float]:
    centre, sxx = _spread(time, "rel_time")
    mean = fmean(logs)
    slope = math.fsum((t - centre) * (y - mean) for t, y in zip(time, logs, strict=True)) / sxx
    intercept = mean - slope * centre
    variance = _residual_variance(time, logs, intercept, slope) * (1 / len(time) + centre**2 / sxx)
    return math.exp(intercept), math.exp(intercept) * math.sqrt(variance)


def _r18(r45: float, r46: float) -> float:
    """The root of Flierl et al.'s eq. 4, by Newton's method on t = R18^λ."""
    power, t = 1 / LAMBDA_OF_ROOT, (r46 / 2) ** LAMBDA_OF_ROOT
    for _ in range(60):
        residual = 2 * math.pow(t, power) + 2 * K * r45 * t - 3 * (K * t) ** 2 - r46
        t -= (step := residual / (2 * power * math.pow(t, power - 1) + 2 * K * r45 - 6 * K * K * t))
        if abs(step) <= 1e-12 * t:
            return math.pow(t, power)
    raise KragtenError("lnR45 and lnR46 give no solution for R18")


def co2(ln45: Sequence[float], ln46: Sequence[float], time: Sequence[float]) -> list[tuple[float, float]]:
    """Value and standard uncertainty for each of CO2_LABELS, by eq. 7, 9 and 10."""
    (r45, u45), (r46, u46) = _at_time_zero(time, ln45), _at_time_zero(time, ln46)
    r18 = _r18(r45, r46)
    r17 = K * r18**LAMBDA
    if r45 <= 2 * r17:
        raise KragtenError("lnR45 and lnR46 give a negative R13; are they swapped?")
    radicand = u46**2 - (2 * r17 * u45) ** 2
    if radicand < 0:
        cause = "lnR45 scatters so much that its variance of R18 is negative"
        raise KragtenError(f"the published eq. 7 has no answer: {cause}. {_USE_GUM}")
    u18 = math.sqrt(radicand) / abs(2 + LAMBDA * r17 / r18 * (2 * r45 - 6 * r17))
    u17 = LAMBDA * r17 / r18 * u18
    return [(r45, u45), (r46, u46), (r45 - 2 * r17, math.hypot(u45, 2 * u17)), (r17, u17), (r18, u18)]
