"""COUNTIF and its relatives."""

from collections.abc import Callable
from functools import reduce
from typing import Any, cast

import numpy as np

from kragten.cells.address import Area
from kragten.cells.arithmetic import total
from kragten.cells.coercion import plain
from kragten.cells.conditions import Condition, condition
from kragten.cells.errors import VALUE, Error, Unsupported
from kragten.cells.functions.references import one_area
from kragten.cells.functions.registry import Context, function, is_countable, require
from kragten.cells.functions.statistics import mean
from kragten.cells.indexes import AT_ONCE, index_of, row_by_row
from kragten.cells.values import Grid, Number, Result, Value

_FEWEST_INDEXED = 200  # cells; a shorter range is searched as it stands


def _range(reference: Result) -> Area:
    if isinstance(reference, Grid):  # an error in Excel, and none in LibreOffice or Google Sheets
        raise Unsupported("COUNTIF or a relative of it with an array in place of a range")
    return one_area(reference)


def _selected(ev: Context, values: Result, criteria: tuple[Result, ...]) -> tuple[Area, np.ndarray, int]:
    """The used part of `values`, the places in it where all criteria hold, and how many blanks behind it pass too."""
    require(criteria and len(criteria) % 2 == 0, VALUE)
    areas = [_range(reference) for reference in (values, *criteria[::2])]
    require(len({(area.height, area.width) for area in areas}) == 1, VALUE)
    conditions = [condition(cast("Value", criterion)) for criterion in criteria[1::2]]
    used = [ev.book.used(area) for area in areas]
    height, width = max(area.height for area in used), max(area.width for area in used)
    own, *tested = (Area(a.sheet, a.top, a.left, a.top + height - 1, a.left + width - 1) for a in areas)
    places = reduce(_common, (_passing(ev, area, one) for area, one in zip(tested, conditions, strict=True)))
    return own, places, areas[0].size - own.size if all(one.test(None) for one in conditions) else 0


def _passing(ev: Context, area: Area, one: Condition) -> np.ndarray:
    if area.size >= _FEWEST_INDEXED:
        index, start = index_of(ev, area)
        if index.is_plain:
            return index.passing(ev, one, start, start + area.size)
    ev.spend(area.size)
    return np.array([i for i, x in enumerate(_values(ev, area)) if one.test(x)], int)


def _values(ev: Context, area: Area) -> list[Value]:
    return row_by_row(ev.grid(area).rows, area.height, area.width)


def _common(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    fewer, more = sorted((a, b), key=len)
    return fewer[more.take(more.searchsorted(fewer), mode="clip") == fewer] if len(fewer) else fewer


def _numbers_at(ev: Context, area: Area, places: np.ndarray) -> list[Number] | np.ndarray:
    """An array if they are all plain."""
    if area.size < _FEWEST_INDEXED:
        values, start = _values(ev, area), 0
    else:
        index, start = index_of(ev, area)
        if index.is_plain and Error not in index.kinds:
            ev.spend(len(places) // AT_ONCE)
            numbers = index.numbers[start:][places]
            return np.compress(~np.isnan(numbers), numbers)
        values = index.values
    ev.spend(len(places))
    return [x for i in places.tolist() if is_countable(x := values[start + i])]


@function("COUNTIF COUNTIFS", "re*re", contextual=True)
def _count(ev: Context, first: Result, criterion: Value, *more: Result) -> float:
    _, places, blanks = _selected(ev, first, (first, criterion, *more))
    return float(len(places) + blanks)


def _of_selected(
    several: str, one: str, figure: Callable[[list[Number]], Number], of_array: Callable[..., Any]
) -> None:
    @function(several, "r*re", contextual=True)
    def run(ev: Context, values: Result, *criteria: Result) -> Value:
        numbers = _numbers_at(ev, *_selected(ev, values, criteria)[:2])
        if isinstance(numbers, list) or not len(numbers):
            return figure(list(numbers))
        with np.errstate(all="ignore"):
            return float(of_array(numbers))

    @function(one, "rer", contextual=True)
    def beside(ev: Context, tested: Result, criterion: Value, values: Result = None) -> Value:
        """SUMIF or AVERAGEIF. The range of values takes the size of the tested one, whatever size it was given."""
        tested, own = _range(tested), _range(values or tested)
        own = own._replace(bottom=own.top + tested.height - 1, right=own.left + tested.width - 1)
        return run(ev, own, tested, criterion)


_of_selected("SUMIFS", "SUMIF", total, np.sum)
_of_selected("AVERAGEIFS", "AVERAGEIF", mean, np.mean)
_of_selected("MAXIFS", "", lambda xs: max(xs, key=plain, default=0.0), np.max)
_of_selected("MINIFS", "", lambda xs: min(xs, key=plain, default=0.0), np.min)
function("COUNTBLANK", "r", contextual=True)(lambda ev, area: _count(ev, area, ""))
