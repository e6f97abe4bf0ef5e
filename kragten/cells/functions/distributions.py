"""Probability distributions, from scipy.special, which is imported only when one is met."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

from kragten.cells.functions.registry import function
from kragten.cells.values import NUM, Failure, Value, exact

_NORMAL = NormalDist()


def _special() -> Any:
    import scipy.special

    return scipy.special


def _distribution(names: str, count: int, formula: Callable[..., Any]) -> None:
    def run(*arguments: Value) -> float:
        if len(arguments) != count or not math.isfinite(result := float(formula(*map(exact, arguments)))):
            raise Failure(NUM)
        return result

    function(names, "n" * count)(run)


def _dof(x: float) -> float:
    return float(int(x)) if x >= 1 else math.nan


def _positive(x: float) -> float:
    return x if x > 0 else math.nan


def _not_negative(x: float) -> float:
    return x if x >= 0 else math.nan


def _two_tailed(probability: float, dof: float) -> float:
    return -_special().stdtrit(_dof(dof), _positive(probability) / 2) if probability <= 1 else math.nan


def _normal(x: float, centre: float, sd: float, cumulative: float) -> float:
    z = (x - centre) / _positive(sd)
    return math.erfc(-z / math.sqrt(2)) / 2 if cumulative else _NORMAL.pdf(z) / sd


def _student(x: float, dof: float, cumulative: float) -> float:
    n = _dof(dof)
    if cumulative:
        return _special().stdtr(n, x)
    return (1 + x * x / n) ** (-(n + 1) / 2) / (math.sqrt(n) * _special().beta(0.5, n / 2))


_distribution("NORMSINV NORM.S.INV", 1, _NORMAL.inv_cdf)
_distribution("NORMINV NORM.INV", 3, lambda p, centre, sd: centre + _positive(sd) * _NORMAL.inv_cdf(p))
_distribution("NORMSDIST", 1, lambda z: _normal(z, 0, 1, 1))
_distribution("NORM.S.DIST", 2, lambda z, cumulative: _normal(z, 0, 1, cumulative))
_distribution("NORMDIST NORM.DIST", 4, _normal)
_distribution("TINV T.INV.2T", 2, _two_tailed)
_distribution("T.INV", 2, lambda p, n: _special().stdtrit(_dof(n), p))
_distribution("T.DIST", 3, _student)
_distribution("T.DIST.RT", 2, lambda x, n: _student(-x, n, 1))
_distribution("T.DIST.2T", 2, lambda x, n: 2 * _student(-_not_negative(x), n, 1))
_distribution(
    "TDIST", 3, lambda x, n, tails: {1: 1, 2: 2}.get(int(tails), math.nan) * _student(-_not_negative(x), n, 1)
)
_distribution("FDIST F.DIST.RT", 3, lambda x, m, n: _special().fdtrc(_dof(m), _dof(n), _not_negative(x)))
_distribution("FINV F.INV.RT", 3, lambda p, m, n: _special().fdtri(_dof(m), _dof(n), 1 - p))
_distribution("F.INV", 3, lambda p, m, n: _special().fdtri(_dof(m), _dof(n), p))
_distribution("CHIDIST CHISQ.DIST.RT", 2, lambda x, n: _special().chdtrc(_dof(n), _not_negative(x)))
_distribution("CHIINV CHISQ.INV.RT", 2, lambda p, n: _special().chdtri(_dof(n), p))
_distribution("CHISQ.INV", 2, lambda p, n: _special().chdtri(_dof(n), 1 - p))
_distribution("CONFIDENCE CONFIDENCE.NORM", 3, lambda a, sd, n: _NORMAL.inv_cdf(1 - a / 2) * sd / math.sqrt(_dof(n)))
_distribution("CONFIDENCE.T", 3, lambda a, sd, n: _two_tailed(a, n - 1) * sd / math.sqrt(_dof(n)))
_distribution("GAMMALN GAMMALN.PRECISE", 1, lambda x: math.lgamma(_positive(x)))
_distribution("GAMMA", 1, math.gamma)
_distribution("ERF ERF.PRECISE", 1, math.erf)
_distribution("ERFC ERFC.PRECISE", 1, math.erfc)
