"""What kragten needs of `scipy.special`, for a browser, which has no SciPy.

Each distribution is a case of the incomplete beta function. It is taken as a function of y = ln(x / (1 − x)), which
keeps both tails exact. mpmath lends the digits that large parameters cancel; its own `betainc` gives up on them.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any

import numpy as np

_INFINITE = 1e30  # a second parameter with which the beta distribution is the gamma distribution, to all digits
_MOST_TERMS = 100_000
_FEW = 200  # so many quantiles are solved for one by one
_SMALLEST_TAIL = 1e-60


def _elementwise(function: Callable[..., float]) -> Callable[..., Any]:
    """The function as a ufunc: it takes arrays, and gives NaN outside its domain."""

    def one(*arguments: float) -> float:
        try:
            return math.nan if any(map(math.isnan, arguments)) else function(*map(float, arguments))
        except (ValueError, ArithmeticError):
            return math.nan

    @wraps(function)
    def each(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.vectorize(one, otypes=[float])(*arguments)[()]

    return each


@cache
def _mp() -> Any:
    import mpmath

    context = mpmath.MPContext()
    context.dps, context.lgamma = 70, context.loggamma
    return context


def _arithmetic(a: float, b: float) -> tuple[Any, Any, Any]:
    """The module to calculate with, and the parameters as its numbers."""
    if not (0 < a < math.inf and 0 < b < math.inf):
        raise ValueError
    return (math, a, b) if min(a, b) >= 0.1 and max(a, b) <= 100 else (_mp(), _mp().mpf(a), _mp().mpf(b))


def _log_beta(m: Any, a: Any, b: Any) -> Any:
    return m.lgamma(a) + m.lgamma(b) - m.lgamma(a + b)


def _logs(a: float, b: float, y: float) -> tuple[float, float]:
    """The logarithms of I_x(a, b) and of its derivative by y."""
    m, p, q = _arithmetic(a, b)
    if math.isinf(y):
        return min(y, 0.0), -math.inf
    z = y + 0 * p
    total = max(z, 0) + m.log1p(m.exp(-abs(z)))
    below, above = z - total, -total  # ln x and ln(1 − x)
    density = p * below + q * above - _log_beta(m, p, q)
    if y < math.log((a + 1) / (b + 1)):
        return float(density - m.log(p * _fraction(p, q, m.exp(below)))), float(density)
    return float(m.log1p(-m.exp(density) / (q * _fraction(q, p, m.exp(above))))), float(density)


def _fraction(a: Any, b: Any, x: Any) -> Any:
    """The continued fraction of DLMF 8.17.22, by Lentz's method."""
    value, c, d = 1, 1, 0
    for n in range(_MOST_TERMS):
        before = value
        for term in (-(a + n) * (a + b + n) / (a + 2 * n), (n + 1) * (b - n - 1) / (a + 2 * n + 2)):
            scaled = term * x / (a + 2 * n + 1)
            c, d = 1 + scaled / c, 1 / (1 + scaled * d)
            value *= c * d
        if abs(value / before - 1) < 1e-15:
            return value
    raise ArithmeticError


def _below(a: float, b: float, y: float) -> float:
    return math.exp(_logs(a, b, y)[0])


@lru_cache(maxsize=4096)
def _quantile(a: float, b: float, p: float) -> float:
    """The y at which I_x(a, b) is p. The logarithm of I is concave in y, so Newton's method cannot go astray."""
    if p > 0.5:
        return -_quantile(b, a, 1 - p)
    if p == 0:
        return -math.inf
    wanted, y, reach = math.log(p), math.log(a / b), 1.0
    for _ in range(200):
        found, density = _logs(a, b, y)
        step = (wanted - found) * math.exp(min(found - density, 700))
        y += max(-reach, min(step, reach))
        reach *= 2 if abs(step) > reach else 1
        if abs(step) < 1e-13 * max(1, abs(y)):
            return y
    raise ArithmeticError


def _log(x: float) -> float:
    return math.log(x) if x else -math.inf


def _exp(y: float) -> float:
    return float(np.exp(y))  # which overflows to infinity


def _student(dof: float, t: float) -> float:
    n = min(dof, _INFINITE)
    tail = _below(n / 2, 0.5, math.log(n) - 2 * _log(abs(t))) / 2
    return tail if t < 0 else 1 - tail


def _student_inverse(dof: float, p: float) -> float:
    n = min(dof, _INFINITE)
    return math.copysign(math.sqrt(n) * _exp(-_quantile(n / 2, 0.5, 2 * min(p, 1 - p)) / 2), p - 0.5)


@lru_cache(maxsize=64)
def _student_series(dof: float) -> np.polynomial.Chebyshev:
    """One polynomial for asinh |t| in √(−ln 2p), in which it is so smooth that this has ten digits."""

    def exact(roots: np.ndarray) -> np.ndarray:
        return np.arcsinh([-_student_inverse(dof, math.exp(-(root**2)) / 2) for root in roots])

    return np.polynomial.Chebyshev.interpolate(exact, 100, [0, math.sqrt(-math.log(_SMALLEST_TAIL))])


def stdtrit(dof: Any, p: Any) -> Any:
    """Monte Carlo asks for millions at one `dof`."""
    if np.ndim(dof) or np.size(p) <= _FEW or not (tail := np.minimum(p, 1 - p)).min() >= _SMALLEST_TAIL:
        return _elementwise(_student_inverse)(dof, p)
    return np.copysign(np.sinh(_student_series(float(dof))(np.sqrt(-np.log(2 * tail)))), p - 0.5)


def ndtr(z: Any) -> Any:
    return np.vectorize(math.erfc, otypes=[float])(np.multiply(z, -math.sqrt(0.5)))[()] / 2


def _bessel(kind: str) -> Callable[..., Any]:
    def bessel(order: float, x: float) -> float:
        if x < 0 and kind in "ky":
            return math.nan
        try:
            return float(getattr(_mp(), f"bessel{kind}")(order, x).real)
        except _mp().NoConvergence:
            return math.nan

    return _elementwise(bessel)


stdtr = _elementwise(_student)
betaln = _elementwise(lambda a, b: float(_log_beta(*_arithmetic(a, b))))
betainc = _elementwise(lambda a, b, x: _below(a, b, _log(x) - _log(1 - x)))
betaincinv = _elementwise(lambda a, b, p: _exp(-np.logaddexp(0, -_quantile(a, b, p))))
fdtr = _elementwise(lambda m, n, f: _below(m / 2, n / 2, _log(f * m / n)))
fdtrc = _elementwise(lambda m, n, f: _below(n / 2, m / 2, -_log(f * m / n)))
fdtri = _elementwise(lambda m, n, p: n / m * _exp(_quantile(m / 2, n / 2, p)))
gammainc = _elementwise(lambda a, x: _below(a, _INFINITE, _log(x / _INFINITE)))
gammaincc = _elementwise(lambda a, x: _below(_INFINITE, a, -_log(x / _INFINITE)))
gammaincinv = _elementwise(lambda a, p: _INFINITE * _exp(_quantile(a, _INFINITE, p)))
chdtr = _elementwise(lambda dof, x: gammainc(dof / 2, x / 2))
chdtrc = _elementwise(lambda dof, x: gammaincc(dof / 2, x / 2))
chdtri = _elementwise(lambda dof, p: 2 * _INFINITE * _exp(-_quantile(_INFINITE, dof / 2, p)))
xlogy = _elementwise(lambda x, y: x and x * _log(y))
xlog1py = _elementwise(lambda x, y: x and x * float(np.log1p(y)))
iv, jv, kv, yv = map(_bessel, "ijky")
