"""Probability distributions."""

import math
from collections.abc import Callable
from inspect import signature
from statistics import NormalDist
from typing import Any

import numpy as np

from kragten import special
from kragten.cells.coercion import exact
from kragten.cells.functions.registry import function, require
from kragten.cells.values import Value

_NORMAL = NormalDist()


def _distribution(names: str, formula: Callable[..., Any]) -> None:
    """An argument that is called `cumulative` is a truth value, and the others are numbers."""

    def run(*arguments: Value) -> float:
        with np.errstate(all="ignore"):
            return float(formula(*(x if type(x) is bool else exact(x) for x in arguments)))

    run.__signature__ = signature(formula)  # type: ignore[attr-defined]
    kinds = "".join("b" if name == "cumulative" else "n" for name in signature(formula).parameters)
    function(names, kinds, defaulting=True)(run)


def _dof(x: float) -> float:
    require(1 <= x <= 1e10)
    return float(int(x))


def _whole(x: float) -> float:
    require(x >= 0)
    return float(int(x))


def _positive(x: float) -> float:
    require(x > 0)
    return x


def _not_negative(x: float) -> float:
    require(x >= 0)
    return x


def _probability(p: float) -> float:
    require(0 <= p <= 1)
    return p


def _inside(p: float) -> float:
    require(0 < p < 1)
    return p


def _student_inverse(p: float, dof: float) -> float:
    quantile = special.stdtrit(_dof(dof), _inside(p))
    return 0.0 if p == 0.5 else quantile  # SciPy's is not quite 0


def _two_tailed(probability: float, dof: float) -> float:
    require(0 < probability < 2)
    return -special.stdtrit(_dof(dof), probability / 2) + 0.0


def _normal(x: float, centre: float, sd: float, cumulative: bool) -> float:
    z = (x - centre) / _positive(sd)
    return math.erfc(-z / math.sqrt(2)) / 2 if cumulative else _NORMAL.pdf(z) / sd


def _lognormal(x: float, centre: float, sd: float, cumulative: bool) -> float:
    return _normal(math.log(x), centre, sd, cumulative) / (1 if cumulative else x)


def _student(x: float, dof: float, cumulative: bool) -> float:
    n = _dof(dof)
    if cumulative:
        return special.stdtr(n, x)
    return math.pow(1 + x * x / n, -(n + 1) / 2) / (math.sqrt(n) * math.exp(special.betaln(0.5, n / 2)))


def _tails(x: float, dof: float, tails: float) -> float:
    require(int(tails) in (1, 2))
    return int(tails) * _student(-_not_negative(x), dof, True)


def _gamma(x: float, shape: float, scale: float, cumulative: bool) -> float:
    z = _not_negative(x) / _positive(scale)
    if cumulative:
        return special.gammainc(_positive(shape), z)
    return math.exp(special.xlogy(_positive(shape) - 1, z) - z - math.lgamma(shape)) / scale


def _beta(x: float, a: float, b: float, cumulative: bool, low: float = 0.0, high: float = 1.0) -> float:
    z = _probability((x - low) / _positive(high - low))
    if cumulative:
        return special.betainc(_positive(a), _positive(b), z)
    return math.exp(
        special.xlogy(_positive(a) - 1, z) + special.xlog1py(_positive(b) - 1, -z) - special.betaln(a, b)
    ) / (high - low)


def _beta_inverse(p: float, a: float, b: float, low: float = 0.0, high: float = 1.0) -> float:
    return low + _positive(high - low) * special.betaincinv(_positive(a), _positive(b), _inside(p))


def _fisher(x: float, first: float, second: float, cumulative: bool) -> float:
    m, n = _dof(first), _dof(second)
    z = m * _not_negative(x) / (m * x + n)
    return _beta(z, m / 2, n / 2, cumulative) * (1 if cumulative else m * n / (m * x + n) ** 2)


def _fisher_tail_inverse(p: float, first: float, second: float) -> float:
    """F.INV.RT, from the beta distribution of the tail, since 1 − p would lose a small p."""
    m, n = _dof(first), _dof(second)
    return n / m * (1 / float(special.betaincinv(n / 2, m / 2, _positive(_probability(p)))) - 1)


def _weibull(x: float, shape: float, scale: float, cumulative: bool) -> float:
    z = (_not_negative(x) / _positive(scale)) ** _positive(shape)
    return -math.expm1(-z) if cumulative else shape * z / x * math.exp(-z) if x else 0.0 if shape >= 1 else math.inf


def _log_combinations(n: float, k: float) -> float:
    return -math.log1p(n) - special.betaln(n - k + 1, k + 1)


def _binomial(successes: float, trials: float, p: float, cumulative: bool) -> float:
    k, n = _whole(successes), _whole(trials)
    require(k <= n and 0 <= p <= 1)
    if cumulative:
        return 1.0 if k == n else special.betainc(n - k, k + 1, 1 - p)
    return math.exp(_log_combinations(n, k) + special.xlogy(k, p) + special.xlog1py(n - k, -p))


def _binomial_range(trials: float, p: float, first: float, last: float = math.inf) -> float:
    last = first if last == math.inf else last
    require(0 <= int(last) - int(first) < 1e5 and first >= 0)
    return math.fsum(_binomial(k, trials, p, False) for k in range(int(first), int(last) + 1))


def _binomial_inverse(trials: float, p: float, level: float) -> float:
    require(0 < p < 1 and 0 < level < 1)
    low, high = 0, int(_whole(trials))
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if _binomial(middle, trials, p, True) >= level else (middle + 1, high)
    return low


def _negative_binomial(failures: float, successes: float, p: float, cumulative: bool) -> float:
    f, s, p = _whole(failures), _dof(successes), _inside(p)
    return special.betainc(s, f + 1, p) if cumulative else p * _binomial(s - 1, f + s - 1, p, False)


def _hypergeometric(found: float, drawn: float, marked: float, size: float, cumulative: bool) -> float:
    k, n, m, whole = map(_whole, (found, drawn, marked, size))
    require(0 < n <= whole and 0 < m <= whole and n + m - whole <= k <= min(n, m, 1e5))
    possible = range(int(max(0, n + m - whole)), int(k) + 1)
    ways = (_log_combinations(m, i) + _log_combinations(whole - m, n - i) for i in possible if cumulative or i == k)
    return math.fsum(math.exp(log - _log_combinations(whole, n)) for log in ways)


def _poisson(events: float, mean: float, cumulative: bool) -> float:
    k, mean = _whole(events), _not_negative(mean)
    return (
        special.gammaincc(k + 1, mean) if cumulative else math.exp(special.xlogy(k, mean) - mean - math.lgamma(k + 1))
    )


def _exponential(x: float, rate: float, cumulative: bool) -> float:
    z = _not_negative(x) * _positive(rate)
    return -math.expm1(-z) if cumulative else rate * math.exp(-z)


def _half_interval(k: float, sd: float, n: float) -> float:
    return k * _positive(sd) / math.sqrt(_dof(n))


_distribution("NORMSINV NORM.S.INV", lambda p: _NORMAL.inv_cdf(p))
_distribution("NORMINV NORM.INV", lambda p, centre, sd: centre + _positive(sd) * _NORMAL.inv_cdf(p))
_distribution("NORMSDIST", lambda z: _normal(z, 0, 1, True))
_distribution("NORM.S.DIST", lambda z, cumulative: _normal(z, 0, 1, cumulative))
_distribution("NORMDIST NORM.DIST", _normal)
_distribution("PHI", lambda z: _NORMAL.pdf(z))
_distribution("GAUSS", lambda z: math.erf(z / math.sqrt(2)) / 2)
_distribution("LOGNORM.DIST", _lognormal)
_distribution("LOGNORMDIST", lambda x, centre, sd: _lognormal(x, centre, sd, True))
_distribution("LOGINV LOGNORM.INV", lambda p, centre, sd: math.exp(centre + _positive(sd) * _NORMAL.inv_cdf(p)))
_distribution("TINV T.INV.2T", _two_tailed)
_distribution("T.INV", _student_inverse)
_distribution("T.DIST", _student)
_distribution("T.DIST.RT", lambda x, n: _student(-x, n, True))
_distribution("T.DIST.2T", lambda x, n: _tails(x, n, 2))
_distribution("TDIST", _tails)
_distribution("F.DIST", _fisher)
_distribution("FDIST F.DIST.RT", lambda x, m, n: special.fdtrc(_dof(m), _dof(n), _not_negative(x)))
_distribution("FINV F.INV.RT", _fisher_tail_inverse)
_distribution("F.INV", lambda p, m, n: special.fdtri(_dof(m), _dof(n), p))
_distribution("CHISQ.DIST", lambda x, n, cumulative: _gamma(x, _dof(n) / 2, 2, cumulative))
_distribution("CHIDIST CHISQ.DIST.RT", lambda x, n: special.chdtrc(_dof(n), _not_negative(x)))
_distribution("CHIINV CHISQ.INV.RT", lambda p, n: special.chdtri(_dof(n), p))
_distribution("CHISQ.INV", lambda p, n: 2 * special.gammaincinv(_dof(n) / 2, p))
_distribution("GAMMADIST GAMMA.DIST", _gamma)
_distribution("GAMMAINV GAMMA.INV", lambda p, a, scale: _positive(scale) * special.gammaincinv(_positive(a), p))
_distribution("BETA.DIST", _beta)
_distribution("BETADIST", lambda x, a, b, low=0.0, high=1.0: _beta(x, a, b, True, low, high))
_distribution("BETAINV BETA.INV", _beta_inverse)
_distribution("WEIBULL WEIBULL.DIST", _weibull)
_distribution("EXPONDIST EXPON.DIST", _exponential)
_distribution("POISSON POISSON.DIST", _poisson)
_distribution("BINOMDIST BINOM.DIST", _binomial)
_distribution("BINOM.DIST.RANGE", _binomial_range)
_distribution("CRITBINOM BINOM.INV", _binomial_inverse)
_distribution("NEGBINOM.DIST", _negative_binomial)
_distribution("NEGBINOMDIST", lambda f, s, p: _negative_binomial(f, s, p, False))
_distribution("HYPGEOM.DIST", _hypergeometric)
_distribution("HYPGEOMDIST", lambda k, n, m, whole: _hypergeometric(k, n, m, whole, False))
_distribution("CONFIDENCE CONFIDENCE.NORM", lambda a, sd, n: _half_interval(-_NORMAL.inv_cdf(_inside(a) / 2), sd, n))
_distribution("CONFIDENCE.T", lambda a, sd, n: _half_interval(_two_tailed(_inside(a), n - 1), sd, n))
_distribution("GAMMALN GAMMALN.PRECISE", lambda x: math.lgamma(_positive(x)))
_distribution("GAMMA", lambda x: math.gamma(x))
