"""Excel's calendar: a date is a count of days, in which 1900 has a 29 February."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime

_ZERO = date(1899, 12, 30).toordinal()
_LAST_DAY = 2_958_465  # 31 December 9999
_SHIFT_1904 = 1462
SECONDS = 86_400
_TIME = r"([0-9]{1,4}):([0-5]?[0-9])(?::([0-5]?[0-9](?:\.[0-9]+)?))?(?: ([AP])M)?"
_DURATION = re.compile(r"(-?)P(?:([0-9.]+)D)?(?:T(?:([0-9.]+)H)?(?:([0-9.]+)M)?(?:([0-9.]+)S)?)?")
# Any operator may meet a date that is written as text, so the calendar cannot be handed down as an argument.
_FROM_1904 = ContextVar("from_1904", default=False)


@contextmanager
def calendar_of(from_1904: bool) -> Iterator[None]:
    """A context in which days count from 1904 if the workbook says so, as old ones from a Mac do."""
    token = _FROM_1904.set(from_1904)
    try:
        yield
    finally:
        _FROM_1904.reset(token)


def _shift() -> int:
    return _SHIFT_1904 if _FROM_1904.get() else 0


def serial(year: int, month: int, day: int) -> int:
    """A date's serial number. Months and days may run over, as DATE lets them."""
    years, month = divmod(month - 1, 12)
    first = date(year + years, month + 1, 1).toordinal() - _ZERO
    before_false_leap_day = int(first < 61)
    return first + day - 1 - (_shift() or before_false_leap_day)


def civil(days: int) -> tuple[int, int, int]:
    """Year, month and day. Raises ValueError outside Excel's calendar."""
    if days < 0 or (days := days + _shift()) > _LAST_DAY:
        raise ValueError("no date")
    if days in (0, 60):
        return (1900, 2, 29) if days else (1900, 1, 0)
    found = date.fromordinal(_ZERO + days + (days < 60))
    return found.year, found.month, found.day


def weekday(days: int) -> int:
    """The day of the week, with Monday as 0."""
    return (days + _shift() + 5) % 7


def _time_in(text: str) -> float | None:
    """The time `10:30`, `10:30:15.5` or `2:30 PM`, in days."""
    if not (match := re.fullmatch(_TIME, text.strip().upper())):
        return None
    hours = int(match[1])
    if match[4]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match[4] == "P" else 0)
    return (hours * 3600 + int(match[2]) * 60 + float(match[3] or 0)) / SECONDS


def moment_in(text: str) -> float | None:
    """A time, or a date with its year first, which read the same under all regional settings."""
    if not (match := re.fullmatch(r"([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})(?: +(\S.*))?\s*", text)):
        return _time_in(text)
    parts, time = (int(match[1]), int(match[2]), int(match[3])), _time_in(match[4] or "0:00")
    try:
        days = serial(*parts)
        return days + time if time is not None and civil(days) == parts else None
    except ValueError:
        return None


def stored_moment(text: str) -> float | str:
    """A cell that is stored in ISO 8601, as a date, a time or a duration. Anything else stays text."""
    try:
        if match := _DURATION.fullmatch(text):
            seconds = sum(float(x or 0) * s for x, s in zip(match.groups()[1:], (SECONDS, 3600, 60, 1), strict=True))
            return (-seconds if match[1] else seconds) / SECONDS
        if hours := re.match(r"T?([0-9]+:[0-9]{2}(?::[0-9.]+)?)", text):
            return text if (time := _time_in(hours[1])) is None else time
        moment = datetime.fromisoformat(text)
    except ValueError:
        return text
    # A time alone is stored on the day before the calendar begins, which is 30 or 31 December 1899.
    timeless = (moment.year, moment.month) == (1899, 12) and moment.day >= 30
    days = 0 if timeless else serial(moment.year, moment.month, moment.day)
    return days + (moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6) / SECONDS
