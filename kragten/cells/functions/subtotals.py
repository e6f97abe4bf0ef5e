"""SUBTOTAL and AGGREGATE, which pass over hidden rows, errors and each other."""

import re

from kragten.cells.address import Area, Areas
from kragten.cells.errors import VALUE, Error, Unsupported, checked
from kragten.cells.formula import areas_among
from kragten.cells.functions.registry import CONVERSIONS, FUNCTIONS, Context, function, require
from kragten.cells.values import Grid, Result, Value, as_grid

_NUMBERED = (
    "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV", "STDEVP", "SUM", "VAR", "VARP", "MEDIAN", "MODE",
    "LARGE", "SMALL", "PERCENTILE", "QUARTILE", "PERCENTILE.EXC", "QUARTILE.EXC",
)  # fmt: skip
_SUBTOTAL = re.compile(r"(?i)\bSUBTOTAL\(")
_EITHER = re.compile(r"(?i)\b(?:SUBTOTAL|AGGREGATE)\(")


def _seen(ev: Context, area: Area, by_hand: bool, filtered: bool, nested: re.Pattern[str] | None) -> list[Value]:
    """The values of a range, but for the rows that are hidden in those ways and the formulas that are `nested`."""
    book, found = ev.book, []
    filters = [own for own in book.filters if own.sheet == area.sheet]
    for row, values in enumerate(ev.grid(area).rows, area.top):
        # A file does not say what hid a row. Within a filter that is at work, Excel takes it to be the filter.
        if (area.sheet, row) in book.hidden_rows and (
            filtered if any(own.top <= row <= own.bottom for own in filters) else by_hand
        ):
            continue
        for column, value in enumerate(values, area.left):
            if not (nested and nested.search(book.formulas.get((area.sheet, row, column), ""))):
                found.append(value)
    ev.spend(len(found))
    return found


def _ranges(references: tuple[Result, ...]) -> list[Area]:
    require(all(type(checked(reference)) in (Area, Areas) for reference in references), VALUE)
    require(all(len({area.sheet for area in own}) == 1 for own in references if type(own) is Areas), VALUE)
    return areas_among(references)


@function("SUBTOTAL", "ir*r", contextual=True)
def _subtotal(ev: Context, which: int, first: Result, *more: Result) -> Result:
    require(1 <= which <= 11 or 101 <= which <= 111, VALUE)
    values = [x for area in _ranges((first, *more)) for x in _seen(ev, area, which > 100, True, _SUBTOTAL)]
    return ev.call(FUNCTIONS[_NUMBERED[which % 100 - 1]], [Grid([values or [None]])])


@function("AGGREGATE", "iiR*R", contextual=True)
def _aggregate(ev: Context, which: int, options: int, first: Result, *more: Result) -> Result:
    require(1 <= which <= len(_NUMBERED) and 0 <= options <= 7, VALUE)
    statistic, hidden, ranked = FUNCTIONS[_NUMBERED[which - 1]], options % 2 == 1, which >= 14
    require(not ranked or len(more) == 1, VALUE)
    if ranked and type(first) not in (Area, Areas):
        values = list(as_grid(first))
    else:
        areas = _ranges((first,) if ranked else (first, *more))
        values = [x for area in areas for x in _seen(ev, area, hidden, hidden, _EITHER if options < 4 else None)]
    kept = Grid([[x for x in values if not (options & 2 and isinstance(x, Error))] or [None]])
    if not ranked:
        return ev.call(statistic, [kept])
    if isinstance(rank := ev.resolved(more[0], True), Grid):
        raise Unsupported("AGGREGATE with an array for k")
    return ev.call(statistic, [kept, CONVERSIONS[statistic.signature[1]](rank)])
