"""Times of analysis as instruments write them, and the order that they give."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from itertools import pairwise

from kragten.readers.table.numbers import Entry

DAY = 86_400.0
_DATES = (
    *("%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y"),
    *("%d-%m-%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y"),
)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CLOCK = re.compile(
    r"(?i)(.*?)[ T,]*([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,:]([0-9]+))?)? ?([ap]m)?(?:Z|[-+][0-9:]+)?"
)


def seconds_of(entries: Sequence[Entry]) -> list[float] | None:
    """On any one scale, or None unless all can be read. A clock time with no date counts from midnight."""
    try:
        return [float(entry.replace(",", ".") if isinstance(entry, str) else entry) for entry in entries]
    except ValueError:
        pass
    # A workbook's midnight comes as a date alone.
    texts = (f"{entry} 00:00" if _ISO_DATE.fullmatch(str(entry)) else str(entry).strip() for entry in entries)
    parts = [found for text in texts if (found := _CLOCK.fullmatch(text))]
    if len(parts) < len(entries):
        return None
    clocks, dates = [_clock(*found.groups()[1:]) for found in parts], [found[1] for found in parts]
    candidates = [
        [days[date] + clock for date, clock in zip(dates, clocks, strict=True)] for days in _ways_to_read({*dates})
    ]
    # Of 01/02 and 02/01, the right reading is the one that makes the run short.
    return min(candidates, key=lambda times: max(times) - min(times), default=None)


def _clock(hours: str, minutes: str, seconds: str | None, fraction: str | None, half: str | None) -> float:
    hour = int(hours)
    if half:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds or 0}.{fraction or 0}")


def _ways_to_read(dates: set[str]) -> list[dict[str, float]]:
    """The start of each day, for each way in which all of them can be read."""
    if dates <= {""}:
        return [{"": 0.0}]
    found = []
    for form in _DATES:
        try:
            found.append({date: datetime.strptime(date, form).toordinal() * DAY for date in dates})
        except ValueError:
            continue
    return found


def order_of(starts: Sequence[float], by_clock: bool) -> list[int]:
    """A run that has only clock times may pass midnight; it then begins after its longest pause."""
    order = sorted(range(len(starts)), key=starts.__getitem__)
    if not by_clock:
        return order
    if all((later - earlier) % DAY < DAY / 2 for earlier, later in pairwise(starts)):
        return list(range(len(starts)))
    first = max(range(len(order)), key=lambda i: (starts[order[i]] - starts[order[i - 1]]) % DAY)
    return order[first:] + order[:first]


def clock_of(days: float) -> str:
    """The time of day in a spreadsheet's date."""
    seconds = round(days * DAY) % int(DAY)
    return time(seconds // 3600, seconds // 60 % 60, seconds % 60).isoformat()
