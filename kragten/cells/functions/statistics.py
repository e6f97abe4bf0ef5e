"""Means, spreads and moments."""

from collections.abc import Callable

from kragten.cells.arithmetic import N, apply, dot, total, typical
from kragten.cells.errors import DIV0, Failure
from kragten.cells.functions.registry import function, numbers_in, require, with_text
from kragten.cells.values import Number


def mean(xs: list[N]) -> N:
    return apply("/", total(xs), float(len(xs)))


def deviations(xs: list[N]) -> list[N]:
    centre = mean(xs)
    return [apply("-", x, centre) for x in xs]


def variance(xs: list[N], lost: int = 1) -> N:
    if len(xs) <= lost:
        raise Failure(DIV0)
    return apply("/", dot(d := deviations(xs), d), float(len(xs) - lost))


def _statistic(names: str, of: Callable[[list[Number]], Number], counting_text: str = "") -> None:
    function(names, "*a")(lambda *items: of(numbers_in(items)))
    function(counting_text, "*a")(lambda *items: of(with_text(items)))


def _standardised_sum(xs: list[Number], power: float, lost: int) -> Number:
    sd = apply("sqrt", variance(xs, lost))
    return total([apply("^", apply("/", d, sd), power) for d in deviations(xs)])


def _population_skew(xs: list[Number]) -> Number:
    require(len(xs) > 2, DIV0)
    return apply("/", _standardised_sum(xs, 3.0, 0), float(len(xs)))


def _kurtosis(xs: list[Number]) -> Number:
    n = len(xs)
    scaled = apply("*", _standardised_sum(xs, 4.0, 1), n * (n + 1) / ((n - 1) * (n - 2) * (n - 3)))
    return apply("-", scaled, 3 * (n - 1) ** 2 / ((n - 2) * (n - 3)))


def _positive(xs: list[Number]) -> list[Number]:
    require(xs and all(typical(x) > 0 for x in xs))
    return xs


@function("STANDARDIZE", "nnn")
def _standardised(x: Number, centre: Number, sd: Number) -> Number:
    return apply("/", apply("-", x, centre), *_positive([sd]))


_statistic("AVERAGE", mean, "AVERAGEA")
_statistic("VAR VAR.S", variance, "VARA")
_statistic("VARP VAR.P", lambda xs: variance(xs, 0), "VARPA")
_statistic("STDEV STDEV.S", lambda xs: apply("sqrt", variance(xs)), "STDEVA")
_statistic("STDEVP STDEV.P", lambda xs: apply("sqrt", variance(xs, 0)), "STDEVPA")
_statistic("DEVSQ", lambda xs: dot(d := deviations(xs), d))
_statistic("AVEDEV", lambda xs: mean([apply("abs", d) for d in deviations(xs)]))
_statistic("GEOMEAN", lambda xs: apply("exp", mean([apply("ln", x) for x in _positive(xs)])))
_statistic("HARMEAN", lambda xs: apply("/", 1.0, mean([apply("/", 1.0, x) for x in _positive(xs)])))
_statistic("SKEW", lambda xs: apply("*", _standardised_sum(xs, 3.0, 1), len(xs) / (len(xs) - 1) / (len(xs) - 2)))
_statistic("SKEW.P", _population_skew)
_statistic("KURT", _kurtosis)
function("FISHER", "n")(lambda x: apply("atanh", x))
function("FISHERINV", "n")(lambda x: apply("tanh", x))
