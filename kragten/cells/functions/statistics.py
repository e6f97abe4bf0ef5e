"""Means, spreads and order statistics."""

from collections import Counter
from collections.abc import Callable, Iterable

from kragten.cells.arithmetic import apply, dot, total
from kragten.cells.functions.registry import function, numbers_in
from kragten.cells.values import DIV0, NA, NUM, Failure, Grid, Value, as_grid, checked, is_number, number, plain


def mean(xs: list[Value]) -> Value:
    return apply("/", total(xs), float(len(xs)))


def deviations(xs: list[Value]) -> list[Value]:
    centre = mean(xs)
    return [apply("-", x, centre) for x in xs]


def variance(xs: list[Value], lost: int = 1) -> Value:
    if len(xs) <= lost:
        raise Failure(DIV0)
    return apply("/", dot(d := deviations(xs), d), float(len(xs) - lost))


def _with_text(arguments: Iterable[Value]) -> list[Value]:
    """For the functions that end in A: text in a range counts as 0, and TRUE as 1."""
    found: list[Value] = []
    for a in arguments:
        items = [0.0 if isinstance(x, str) else x for x in a if x is not None] if isinstance(a, Grid) else [a]
        found += map(number, items)
    return found


def _statistic(names: str, of: Callable[[list[Value]], Value], with_text: str = "") -> None:
    function(names, "*a")(lambda *items: of(numbers_in(items)))
    function(with_text, "*a")(lambda *items: of(_with_text(items)))


def _percentile(xs: list[Value], fraction: float) -> Value:
    if not xs or not 0 <= fraction <= 1:
        raise Failure(NUM)
    ordered, (index, part) = sorted(xs, key=plain), divmod(fraction * (len(xs) - 1), 1)
    low, high = ordered[int(index)], ordered[min(int(index) + 1, len(xs) - 1)]
    return apply("+", low, apply("*", part, apply("-", high, low)))


def _ranked(items: Value, rank: int, descending: bool) -> Value:
    ordered = sorted(numbers_in([items]), key=plain, reverse=descending)
    if not 1 <= rank <= len(ordered):
        raise Failure(NUM)
    return ordered[rank - 1]


def _mode(xs: list[Value]) -> Value:
    counts = Counter(map(plain, xs))
    if max(counts.values(), default=0) < 2:
        raise Failure(NA)
    return counts.most_common(1)[0][0]


_statistic("AVERAGE", mean, "AVERAGEA")
_statistic("VAR VAR.S", variance, "VARA")
_statistic("VARP VAR.P", lambda xs: variance(xs, 0), "VARPA")
_statistic("STDEV STDEV.S", lambda xs: apply("sqrt", variance(xs)), "STDEVA")
_statistic("STDEVP STDEV.P", lambda xs: apply("sqrt", variance(xs, 0)), "STDEVPA")
_statistic("DEVSQ", lambda xs: dot(d := deviations(xs), d))
_statistic("AVEDEV", lambda xs: mean([apply("abs", d) for d in deviations(xs)]))
_statistic("GEOMEAN", lambda xs: apply("exp", mean([apply("ln", x) for x in xs])))
_statistic("HARMEAN", lambda xs: apply("/", 1.0, mean([apply("/", 1.0, x) for x in xs])))
_statistic("MEDIAN", lambda xs: _percentile(xs, 0.5))
_statistic("MODE MODE.SNGL", _mode)
function("PERCENTILE PERCENTILE.INC", "Ap")(lambda items, p: _percentile(numbers_in([items]), p))
function("QUARTILE QUARTILE.INC", "Ai")(lambda items, q: _percentile(numbers_in([items]), q / 4))
function("LARGE", "Ai")(lambda items, rank: _ranked(items, rank, True))
function("SMALL", "Ai")(lambda items, rank: _ranked(items, rank, False))


@function("RANK RANK.EQ", "pab")
def _rank(x: float, items: Value, ascending: bool = False) -> float:
    ordered = sorted((plain(item) for item in as_grid(items) if is_number(checked(item))), reverse=not ascending)
    return float(ordered.index(x) + 1) if x in ordered else checked(NA)
