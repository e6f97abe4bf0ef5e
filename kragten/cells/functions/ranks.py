"""Order statistics and frequencies."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter

from kragten.cells.arithmetic import apply
from kragten.cells.coercion import exact, plain
from kragten.cells.errors import NA, VALUE, Unsupported, checked
from kragten.cells.functions.registry import function, numbers_in, paired, require
from kragten.cells.functions.statistics import mean
from kragten.cells.values import Argument, Grid, Number, Value


def _ordered(items: Argument) -> list[Number]:
    """The numbers in order. They are kept with the range, which a column of formulas may all rank against."""
    if not isinstance(items, Grid):
        return numbers_in([items])
    return items.remembered("ordered", lambda: sorted(numbers_in([items]), key=plain))


def _at(ordered: list[Number], place: float) -> Number:
    """The number at a place in the order, interpolated if the place is not whole."""
    require(-1e-12 < place < len(ordered) - 1 + 1e-12)
    index, part = divmod(max(0.0, place), 1)
    low, high = ordered[int(index)], ordered[min(int(index) + 1, len(ordered) - 1)]
    return apply("+", low, apply("*", part, apply("-", high, low)))


def _inclusive(ordered: list[Number], fraction: float) -> Number:
    require(0 <= fraction <= 1 and ordered)
    return _at(ordered, fraction * (len(ordered) - 1))


def _exclusive(ordered: list[Number], fraction: float) -> Number:
    return _at(ordered, fraction * (len(ordered) + 1) - 1)


def _quarter(which: float) -> float:
    require(which >= 0)
    return int(which) / 4


def _ranked(items: Argument, rank: float, descending: bool) -> Number:
    ordered = _ordered(items)
    if rank % 1:
        raise Unsupported("LARGE or SMALL with a rank that is not whole, which programs round in different ways")
    require(1 <= rank <= len(ordered))
    return ordered[-int(rank) if descending else int(rank) - 1]


def _modes(*items: Argument) -> list[float]:
    counts = Counter(map(plain, numbers_in(items)))
    require((most := max(counts.values(), default=0)) > 1, NA)
    return [x for x, count in counts.items() if count == most]


def _ranks(x: float, items: Argument, ascending: bool) -> tuple[int, int]:
    """The first and the last rank that equal numbers share."""
    require(isinstance(checked(items), Grid), VALUE)
    ordered = _ordered(items)
    below, through = bisect_left(ordered, x, key=plain), bisect_right(ordered, x, key=plain)
    require(below < through, NA)
    return (below + 1, through) if ascending else (len(ordered) - through + 1, len(ordered) - below)


def _percent_rank(items: Argument, x: float, digits: int, exclusive: bool) -> float:
    ordered = [exact(item) for item in _ordered(items)]
    require(ordered, NA)
    require(digits >= 1)
    require(ordered[0] <= x <= ordered[-1], NA)
    i = bisect_left(ordered, x)
    place = i if ordered[i] == x else i - (ordered[i] - x) / (ordered[i] - ordered[i - 1])
    share = (place + 1) / (len(ordered) + 1) if exclusive else place / (len(ordered) - 1) if ordered[1:] else 1.0
    return apply("rounddown", share, float(digits))


@function("TRIMMEAN", "Up")
def _trimmed_mean(items: Argument, share: float) -> Number:
    require(0 <= share < 1 and (ordered := _ordered(items)))
    cut = int(apply("rounddown", len(ordered) * share / 2, 0.0))
    return mean(ordered[cut : len(ordered) - cut])


@function("FREQUENCY", "UU")
def _frequency(items: Argument, bins: Argument) -> Grid:
    """A class that is named twice is counted the first time."""
    if not (limits := [plain(x) for x in numbers_in([bins])]):
        raise Unsupported("FREQUENCY without classes")
    rising = sorted(set(limits))
    counts = Counter(bisect_left(rising, plain(x)) for x in _ordered(items))
    return Grid([[float(counts.pop(bisect_left(rising, limit), 0))] for limit in (*limits, math.inf)])


@function("PROB", "AApv")
def _probability(values: Argument, chances: Argument, low: float, high: Value = None) -> float:
    pairs = [(exact(x), exact(p)) for x, p in zip(*paired(values, chances), strict=True)]
    require(abs(sum(p for _, p in pairs) - 1) < 1e-7)
    return sum((p for x, p in pairs if low <= x <= (low if high is None else plain(high))), 0.0)


function("MEDIAN", "*a")(lambda *items: _inclusive(sorted(numbers_in(items), key=plain), 0.5))
function("MODE MODE.SNGL", "*U")(lambda *items: _modes(*items)[0])
function("MODE.MULT", "*U")(lambda *items: Grid([[x] for x in _modes(*items)]))
function("PERCENTILE PERCENTILE.INC", "Up")(lambda items, p: _inclusive(_ordered(items), p))
function("PERCENTILE.EXC", "Up")(lambda items, p: _exclusive(_ordered(items), p))
function("QUARTILE QUARTILE.INC", "Up")(lambda items, q: _inclusive(_ordered(items), _quarter(q)))
function("QUARTILE.EXC", "Up")(lambda items, q: _exclusive(_ordered(items), _quarter(q)))
function("LARGE", "Up", indexed=True)(lambda items, rank: _ranked(items, rank, True))
function("SMALL", "Up", indexed=True)(lambda items, rank: _ranked(items, rank, False))
function("RANK RANK.EQ", "pab", indexed=True)(lambda x, items, up=False: float(_ranks(x, items, up)[0]))
function("RANK.AVG", "pab", indexed=True)(lambda x, items, up=False: sum(_ranks(x, items, up)) / 2)
function("PERCENTRANK PERCENTRANK.INC", "Upi")(lambda items, x, digits=3: _percent_rank(items, x, digits, False))
function("PERCENTRANK.EXC", "Upi")(lambda items, x, digits=3: _percent_rank(items, x, digits, True))
