"""The ways to state an uncertainty, and the distributions, each declared once.

Model files, tables, Monte Carlo, workbooks, `check`, reports and the page all follow these declarations. A divisor is
given twice, for Python and as a worksheet formula, so that `check` compares two pieces of arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from kragten import special
from kragten.model.expression import Numeric

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The figures that may stand beside an amount, under their keys in a model file."""

    k: float = 2.0
    n: Numeric = math.nan  # for a pooled SD it is NaN until today's readings are counted
    beta: float = 0.0


@dataclass(frozen=True)
class Parameter:
    """One of the `Parameters`. A workbook has one cell for it, which is {0} in formulas, so a row has at most one."""

    key: str
    symbol: str
    admits: Callable[[float], bool]
    rule: str  # what a figure that it does not admit is told
    pairing: str  # what an entry is told that lacks it, or has it without need
    cell_check: tuple[str, str]  # the test for a wrong cell, and what the row then says


@dataclass(frozen=True)
class Statement:
    """What an amount is. It is divided by `divisor`, or without one by that of its bounded distribution."""

    word: str  # in a workbook's list, and in tables of results
    symbol: str
    title: str  # on the page
    divisor: Callable[[Parameters], Numeric] | None = None
    formula: str = ""
    parameter: Parameter | None = None


@dataclass(frozen=True)
class Distribution:
    """The distribution of an input's error. Only a bounded one has a `divisor`: its half-width over its SD.

    It is either a `transform` of a normal deviate, given the mean and SD, or symmetric, with a `draw` and the size of
    the `quantile` that leaves a given tail. Those take the degrees of freedom last, and give multiples of u · divisor.
    """

    aliases: tuple[str, ...] = ()
    divisor: Callable[[Parameters], float] | None = None
    formula: str = ""
    parameter: Parameter | None = None
    transform: Callable[[np.ndarray, float, float], np.ndarray] | None = None
    draw: Callable[[Generator, int, Parameters, float], np.ndarray] | None = None
    quantile: Callable[[np.ndarray, Parameters, float], np.ndarray] | None = None
    noun: str = ""  # for one with a parameter
    has_long_tail: bool = False


_K = Parameter(
    "k",
    "k",
    lambda k: k > 0,
    "must be positive",
    "an expanded uncertainty U and its coverage factor k go together",
    ("N({0})<=0", "an expanded uncertainty needs its k"),
)
_N = Parameter(
    "n",
    "n",
    lambda n: n >= 1 and n.is_integer(),
    "must be a whole number of readings",
    "sd and n, the number of readings of which the value is the mean, go together",
    ("OR(N({0})<1,N({0})<>INT(N({0})))", "an SD needs n, a whole number"),
)
_BETA = Parameter(
    "beta",
    "β",
    lambda beta: 0 <= beta <= 1,
    "must lie between 0 and 1",
    "a trapezoidal distribution and beta, the width of its top over that of its base, go together",
    ("OR(NOT(ISNUMBER({0})),N({0})<0,N({0})>1)", "a trapezoid needs β, from 0 to 1"),
)

STATEMENTS = {
    "u": Statement("standard", "u", "Standard u", lambda _: 1.0, "1"),
    "U": Statement("expanded", "U", "Expanded, U with k", lambda c: c.k, "{0}", _K),
    "half_width": Statement("half-width", "±", "Tolerance ±"),
    "sd": Statement("SD", "SD", "Mean, with SD and n", lambda c: c.n**0.5, "SQRT({0})", _N),
}


def _trapezoidal_draw(random: Generator, count: int, c: Parameters, _: float) -> np.ndarray:
    """The sum of two rectangular draws (JCGM 101, 6.4.4.4)."""
    return (1 + c.beta) * random.uniform(-0.5, 0.5, count) + (1 - c.beta) * random.uniform(-0.5, 0.5, count)


def _trapezoidal_quantile(tail: np.ndarray, c: Parameters, _: float) -> np.ndarray:
    on_the_top = (0.5 - tail) * (1 + c.beta)
    return cast(np.ndarray, np.where(on_the_top <= c.beta, on_the_top, 1 - np.sqrt(2 * tail * (1 - c.beta**2))))


def _lognormal(deviate: np.ndarray, mean: float, sd: float) -> np.ndarray:
    variance = math.log1p(min(sd / mean, 1e150) ** 2)  # of the logarithm
    return cast(np.ndarray, mean * np.expm1(math.sqrt(variance) * deviate - variance / 2))


DISTRIBUTIONS = {
    "normal": Distribution(("gaussian",), transform=lambda deviate, _, sd: deviate * sd),
    "rectangular": Distribution(
        ("uniform",),
        lambda _: math.sqrt(3),
        "SQRT(3)",
        draw=lambda random, count, *_: random.uniform(-1, 1, count),
        quantile=lambda tail, *_: 1 - 2 * tail,
    ),
    "triangular": Distribution(
        (),
        lambda _: math.sqrt(6),
        "SQRT(6)",
        draw=lambda random, count, *_: random.triangular(-1, 0, 1, count),
        quantile=lambda tail, *_: 1 - np.sqrt(2 * tail),
    ),
    "arcsine": Distribution(
        ("u-shaped",),
        lambda _: math.sqrt(2),
        "SQRT(2)",
        draw=lambda random, count, *_: np.cos(random.uniform(0, math.pi, count)),
        quantile=lambda tail, *_: np.cos(math.pi * tail),
    ),
    "trapezoidal": Distribution(
        ("trapezoid",),
        lambda c: math.sqrt(6 / (1 + c.beta**2)),
        "SQRT(6/(1+{0}^2))",
        _BETA,
        draw=_trapezoidal_draw,
        quantile=_trapezoidal_quantile,
        noun="a trapezoid",
    ),
    "t": Distribution(
        ("student",),
        draw=lambda random, count, _, dof: random.standard_t(dof, count),
        quantile=lambda tail, _, dof: special.stdtrit(dof, np.maximum(tail, 1e-60)),
        has_long_tail=True,
    ),
    "lognormal": Distribution(("log-normal",), transform=_lognormal, has_long_tail=True),
}

BOUNDED = tuple(name for name, own in DISTRIBUTIONS.items() if own.divisor)
HALF_WIDTH_DIVISORS = {
    name: own.divisor(Parameters()) for name, own in DISTRIBUTIONS.items() if own.divisor and not own.parameter
}
PARAMETERS = {p.key: p for table in (STATEMENTS, DISTRIBUTIONS) for own in table.values() if (p := own.parameter)}
_ALIASES = {alias: name for name, own in DISTRIBUTIONS.items() for alias in own.aliases}


def distribution_named(text: str) -> str:
    """The key in DISTRIBUTIONS for a name or alias in any letter case. Other text comes back in lower case."""
    return _ALIASES.get(text.lower(), text.lower())


def parameter_of(kind: str, distribution: str) -> Parameter | None:
    """The parameter that a statement or its distribution needs. Either name may be unknown."""
    declared = STATEMENTS.get(kind), DISTRIBUTIONS.get(distribution)
    return next((own.parameter for own in declared if own and own.parameter), None)
