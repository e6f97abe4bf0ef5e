"""Dates and times."""

import calendar
import math
from collections.abc import Callable

from kragten.cells.coercion import REGIONAL, is_regional, plain, truth
from kragten.cells.days import SECONDS, civil, moment_in, serial, weekday
from kragten.cells.errors import VALUE, Unsupported, fail
from kragten.cells.functions.registry import CONVERSIONS, function, require
from kragten.cells.values import Argument, Value, as_grid

_FIRST_DAYS = {1: 6, 2: 0, **{11 + day: day for day in range(7)}}  # of the week, by Excel's number; Monday is 0
_WEEKENDS = {**{n: {(n + 4) % 7, (n + 5) % 7} for n in range(1, 8)}, **{n: {(n + 2) % 7} for n in range(11, 18)}}


def _moment(value: Value) -> float:
    civil(math.floor(found := plain(value)))  # refuses what lies outside the calendar
    return found


def _day(value: Value) -> int:
    return int(_moment(value))


def _seconds(value: Value) -> int:
    return math.floor(_moment(value) * SECONDS + 0.5)


def _civil(value: Value) -> tuple[int, int, int]:
    return civil(_seconds(value) // SECONDS)


def _serial(year: int, month: int, day: int) -> float:
    return _moment(float(serial(year, month, day)))


def _length(year: int, month: int) -> int:
    return 31 if month % 12 == 0 else serial(year, month + 1, 1) - serial(year, month, 1)


@function("DATE", "ppp")
def _date(year: float, month: float, day: float) -> float:
    require(0 <= year < 10_000)
    return _serial(int(year) + (1900 if year < 1900 else 0), math.floor(month), math.floor(day))


@function("TIME", "iii")
def _time(hours: int, minutes: int, seconds: int) -> float:
    require(max(hours, minutes, seconds) < 32_768 and (whole := hours * 3600 + minutes * 60 + seconds) >= 0)
    return whole % SECONDS / SECONDS


def _in_text(written: Value) -> float:
    written = written if isinstance(written, str) else fail(VALUE)
    if (found := moment_in(written.strip())) is None and is_regional(written):
        raise Unsupported(REGIONAL)
    return fail(VALUE) if found is None else found


def _months_on(start: Value, months: float, last: bool) -> float:
    year, month, day = civil(_day(start))
    month += int(months)
    return _serial(year, month, _length(year, month) if last else min(day, _length(year, month)))


@function("WEEKDAY", "vi")
def _weekday(when: Value, kind: int = 1) -> float:
    require(kind in _FIRST_DAYS or kind == 3)
    return float((weekday(_day(when)) - _FIRST_DAYS.get(kind, 0)) % 7 + (0 if kind == 3 else 1))


@function("ISOWEEKNUM", "v")
def _iso_week(when: Value) -> float:
    return _week(float(_day(when)), 21)


@function("WEEKNUM", "wk", defaulting=True)
def _week(when: Value, kind: float = 1.0) -> float:
    day = _day(when)
    if int(kind) == 21:  # a week belongs to the year of its Thursday
        if (thursday := day + 3 - weekday(day)) < 1:
            return 52.0
        return (thursday - _serial(_civil(float(thursday))[0], 1, 1)) // 7 + 1
    require(int(kind) in _FIRST_DAYS)
    first = int(_serial(_civil(when)[0], 1, 1))
    return float((day - first + (weekday(first) - _FIRST_DAYS[int(kind)]) % 7) // 7 + 1)


@function("DATEDIF", "vvt")
def _between(start: Value, end: Value, unit: str) -> float:
    require(_day(start) <= _day(end))
    (y1, m1, d1), (y2, m2, d2) = _civil(start), _civil(end)
    months = 12 * (y2 - y1) + m2 - m1 - (d2 < d1)
    if unit.upper() in ("MD", "YD"):
        raise Unsupported("DATEDIF in MD or YD, for which Excel's own results are known to be wrong")
    figures = {"D": _day(end) - _day(start), "M": months, "Y": months // 12, "YM": months % 12}
    require(unit.upper() in figures)
    return float(figures[unit.upper()])


def _ends_february(year: int, month: int, day: int) -> bool:
    return month == 2 and day == _length(year, 2)


def _in_360(start: tuple[int, int, int], end: tuple[int, int, int], european: bool) -> float:
    (y1, m1, d1), (y2, m2, d2) = start, end
    d1 = 30 if not european and _ends_february(*start) else min(d1, 30)
    d2 = min(d2, 30) if european or d1 == 30 else d2
    return 360.0 * (y2 - y1) + 30 * (m2 - m1) + d2 - d1


@function("YEARFRAC", "wwk")
def _years(start: Value, end: Value, basis: float = 0.0) -> float:
    first, last = sorted(_day(when) for when in (start, end))
    a, b = _civil(float(first)), _civil(float(last))
    require(0 <= basis < 5)
    if int(basis) == 0 and _ends_february(*a):  # unlike DAYS360, this keeps a 31st, and shortens a second February
        return (_in_360(a, (*b[:2], 0), False) + (30 if _ends_february(*b) else b[2])) / 360
    if int(basis) in (0, 4):
        return _in_360(a, b, basis >= 4) / 360
    if int(basis) != 1:
        return (last - first) / (360 if basis < 3 else 365)
    years = range(a[0], b[0] + 1)
    if len(years) > 1 and (b[0] - 1, *b[1:]) <= a:
        return (last - first) / (365 + any(calendar.isleap(y) and a <= (y, 2, 29) <= b for y in years))
    return (last - first) / (365 + sum(map(calendar.isleap, years)) / len(years))


def _working(weekend: Value, holidays: Argument) -> Callable[[int], bool]:
    if isinstance(weekend, str):
        require(len(weekend) == 7 and set(weekend) <= {"0", "1"}, VALUE)
        free = {day for day, mark in enumerate(weekend) if mark == "1"}
    else:
        require(int(plain(weekend)) in _WEEKENDS)
        free = _WEEKENDS[int(plain(weekend))]
    off = {_day(CONVERSIONS["w"](when)) for when in as_grid(holidays) if when is not None}
    return lambda day: weekday(day) not in free and day not in off


def _require_near(span: float) -> None:
    if abs(span) > 40_000:
        raise Unsupported("working days over more than a century")


@function("NETWORKDAYS.INTL", "wwwL", defaulting=True)
def _working_days(start: Value, end: Value, weekend: Value = 1.0, holidays: Argument = None) -> float:
    first, last = (_day(when) for when in (start, end))
    _require_near(last - first)
    count = sum(map(_working(weekend, holidays), range(min(first, last), max(first, last) + 1)))
    return float(count if first <= last else -count)


@function("WORKDAY.INTL", "wkwL", defaulting=True)
def _working_day(start: Value, count: float, weekend: Value = 1.0, holidays: Argument = None) -> float:
    day, is_working = _day(start), _working(weekend, holidays)
    require(weekend != "1111111", VALUE)
    _require_near(count)
    for _ in range(abs(math.floor(count))):
        while not is_working(day := day + (1 if count > 0 else -1)):
            pass
    return _moment(float(day))


function("YEAR", "v")(lambda when: float(_civil(when)[0]))
function("MONTH", "v")(lambda when: float(_civil(when)[1]))
function("DAY", "v")(lambda when: float(_civil(when)[2]))
function("HOUR", "v")(lambda when: float(_seconds(when) // 3600 % 24))
function("MINUTE", "v")(lambda when: float(_seconds(when) // 60 % 60))
function("SECOND", "v")(lambda when: float(_seconds(when) % 60))
function("DAYS", "vv")(lambda end, start: float(_day(end) - _day(start)))
function("DAYS360", "vvv")(lambda a, b, european=None: _in_360(_civil(a), _civil(b), bool(truth(european))))
function("DATEVALUE", "v")(lambda written: float(int(_in_text(written))))
function("TIMEVALUE", "v")(lambda written: _in_text(written) % 1)
function("EDATE", "wk")(lambda start, months: _months_on(start, months, last=False))
function("EOMONTH", "wk")(lambda start, months: _months_on(start, months, last=True))
function("NETWORKDAYS", "wwL")(lambda start, end, holidays=None: _working_days(start, end, 1.0, holidays))
function("WORKDAY", "wkL")(lambda start, count, holidays=None: _working_day(start, count, 1.0, holidays))
