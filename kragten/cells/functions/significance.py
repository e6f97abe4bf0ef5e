"""Tests of significance. Each gives a probability."""

import math

from kragten import special
from kragten.cells.coercion import exact
from kragten.cells.errors import DIV0, NA, Unsupported
from kragten.cells.functions.registry import function, numbers_in, paired, require
from kragten.cells.functions.statistics import mean, variance
from kragten.cells.values import Argument, Number, as_grid


def _sample(values: Argument) -> list[float]:
    return [exact(x) for x in numbers_in([values])]


def _difference(first: Argument, second: Argument, kind: int) -> tuple[float, float, float]:
    """The difference of the means, its variance, and the degrees of freedom of that."""
    if kind == 1:
        differences = [exact(a) - exact(b) for a, b in zip(*paired(first, second), strict=True)]
        return mean(differences), variance(differences) / len(differences), len(differences) - 1
    a, b = _sample(first), _sample(second)
    m, n, difference = len(a), len(b), mean(a) - mean(b)
    if kind == 2:
        pooled = (variance(a) * (m - 1) + variance(b) * (n - 1)) / (m + n - 2)
        return difference, pooled * (1 / m + 1 / n), m + n - 2
    u, v = variance(a) / m, variance(b) / n
    return difference, u + v, (u + v) ** 2 / (u * u / (m - 1) + v * v / (n - 1))


@function("TTEST T.TEST", "AAii")
def _t_test(first: Argument, second: Argument, tails: int, kind: int) -> float:
    require(tails in (1, 2) and kind in (1, 2, 3))
    difference, spread, dof = _difference(first, second, kind)
    return tails * float(special.stdtr(dof, -abs(difference) / math.sqrt(spread)))


@function("FTEST F.TEST", "AA")
def _f_test(first: Argument, second: Argument) -> float:
    a, b = _sample(first), _sample(second)
    require(variance(a), DIV0)
    arguments = len(a) - 1, len(b) - 1, variance(a) / variance(b)
    return 2 * float(min(special.fdtr(*arguments), special.fdtrc(*arguments)))


@function("ZTEST Z.TEST", "Ann", defaulting=True)
def _z_test(values: Argument, x: Number, sd: Number = math.inf) -> float:
    require(xs := _sample(values), NA)
    require(exact(sd) > 0)
    spread = math.sqrt(variance(xs)) if sd == math.inf else exact(sd)
    return math.erfc((mean(xs) - exact(x)) / spread * math.sqrt(len(xs) / 2)) / 2


@function("CHITEST CHISQ.TEST", "AA")
def _chi_squared_test(observed: Argument, expected: Argument) -> float:
    pairs, a = [(exact(x), exact(y)) for x, y in zip(*paired(observed, expected), strict=True)], as_grid(observed)
    require(a.height * a.width > 1, NA)
    if len(pairs) < a.height * a.width:
        raise Unsupported("a chi-squared test with blanks or text among its counts")
    statistic = sum((x - y) ** 2 / y for x, y in pairs)
    require(0 <= statistic < math.inf)
    return float(special.chdtrc(max(1, a.height - 1) * max(1, a.width - 1), statistic))
