"""Times of analysis as instruments write them, and the order that they give."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from itertools import pairwise

from kragten.readers.table.numbers import Entry

HOUR, DAY = 3_600.0, 86_400.0
SERIAL_DATES = 36_000, 73_000  # a spreadsheet's days of this century
_SERIAL_ZERO, _UNIX_ZERO = (day.toordinal() * DAY for day in (date(1899, 12, 30), date(1970, 1, 1)))
_DATES = ["%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y"]
_DATES += ["%d-%m-%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y"]
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CLOCK = re.compile(
    r"(?i)(.*?)[ T,]*([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,:]([0-9]+))?)? ?([ap]m)?"
    r"(?:Z|([-+][0-9]{1,2}):?([0-9]{2})?)?"
)
_DOTTED = re.compile(r"(.* )?([01]?[0-9]|2[0-3])(?:[.,h]([0-5][0-9]?))?")


@dataclass(frozen=True)
class Times:
    """Times in seconds: of the calendar, from midnight if they are a clock's with no date, or else from any start."""

    readings: Sequence[Sequence[float]]  # several where day and month may be swapped, the shortest run first
    is_clock: bool = False

    @property
    def seconds(self) -> Sequence[float]:
        return self.readings[0]

    @property
    def is_elapsed(self) -> bool:
        return not self.is_clock and min(self.seconds) < _SERIAL_ZERO

    def at(self, indices: Sequence[int]) -> "Times":
        return replace(self, readings=[[reading[i] for i in indices] for reading in self.readings])


@dataclass(frozen=True)
class Order:
    """The measurements in time. `doubts` are said in any case, and `moved` if they were meant to stand in run order."""

    indices: Sequence[int]
    seconds: Sequence[float]  # by the index before sorting
    doubts: Sequence[str] = ()
    moved: str = ""


def with_colons(entries: Sequence[Entry]) -> Sequence[Entry]:
    """The entries with 23.50 and 00.10 as a clock's, if all can be. As a number, 23.50 has lost its last zero."""
    found = [_DOTTED.fullmatch(str(entry).removesuffix(".0")) for entry in entries]
    parts = [match.groups("") for match in found if match]
    is_days = all(isinstance(entry, float) and entry < 1 for entry in entries)
    if is_days or len(parts) < len(entries) or not any(minutes for _, _, minutes in parts):
        return entries
    return [f"{day}{hours}:{minutes:0<2}" for day, hours, minutes in parts]


def times_of(entries: Sequence[Entry], unit: float = 1.0) -> Times | None:
    """The entries' times, or None unless all can be read. `unit` is that of an elapsed time, in seconds."""
    try:
        numbers = [float(entry.replace(",", ".") if isinstance(entry, str) else entry) for entry in entries]
    except ValueError:
        return _of_texts([str(entry).strip() for entry in entries])
    first, last = min(numbers), max(numbers)
    if not all(abs(x) < 1e15 for x in numbers):
        return None
    if first >= 0 and last < 1 and isinstance(entries[0], float):
        return Times([[DAY * x for x in numbers]], is_clock=True)
    if SERIAL_DATES[0] < first and last < min(first + 100, SERIAL_DATES[1]):
        return Times([[_SERIAL_ZERO + DAY * x for x in numbers]])
    return Times([[x + _UNIX_ZERO if first > 1e9 and last < 4e9 else unit * x for x in numbers]])


def _of_texts(texts: Sequence[str]) -> Times | None:
    # A workbook's midnight comes as a date alone.
    parts = [found for x in texts if (found := _CLOCK.fullmatch(f"{x} 00:00" if _ISO_DATE.fullmatch(x) else x))]
    if len(parts) < len(texts):
        return None
    clocks, dates = [_clock(*found.groups("")[1:]) for found in parts], [found[1] for found in parts]
    if not any(dates):
        return Times([[clock % DAY for clock in clocks]], is_clock=True)
    readings = [[days[day] + x for day, x in zip(dates, clocks, strict=True)] for days in _ways_to_read({*dates})]
    return Times(sorted(readings, key=lambda times: max(times) - min(times))) if readings else None


def _clock(hours: str, minutes: str, seconds: str, fraction: str, half: str, zone: str, zone_minutes: str) -> float:
    hour = int(hours) % 12 + (12 if half.lower() == "pm" else 0) if half else int(hours)
    ahead = HOUR * int(zone or 0) + 60 * int(f"{zone[:1]}{zone_minutes or 0}")
    return HOUR * hour + 60 * int(minutes) + float(f"{seconds or 0}.{fraction or 0}") - ahead


def _ways_to_read(dates: set[str]) -> list[dict[str, float]]:
    """The start of each day, for each way in which all of them can be read."""
    found = []
    for form in _DATES:
        try:
            found.append({day: datetime.strptime(day, form).toordinal() * DAY for day in dates})
        except ValueError:
            continue
    return found


def order_of(starts: Times) -> Order:
    """The order in time. Of day and month, the reading is taken that leaves the measurements as they stand."""
    orders = [_sorted(reading, starts.is_clock) for reading in starts.readings]
    chosen = min(orders, key=lambda order: bool(order.moved))
    if all(order.indices == chosen.indices for order in orders):
        return chosen
    first, last = (stamp_of(chosen.seconds[chosen.indices[i]])[:10] for i in (0, -1))
    doubt = f"day and month could be swapped, which changes the order; the run is read as {first} to {last}."
    return replace(chosen, doubts=[*chosen.doubts, f"{doubt} Write dates as {first}."])


def _sorted(starts: Sequence[float], is_clock: bool) -> Order:
    as_given = list(range(len(starts)))
    steps = [(b - a + DAY / 2) % DAY - DAY / 2 if is_clock else b - a for a, b in pairwise(starts)]
    if not (back := [i for i, step in enumerate(steps, 1) if step < 0]):
        return Order(as_given, starts)
    fall = f"the time goes back from {stamp_of(starts[back[0] - 1])} to {stamp_of(starts[back[0]])}"
    is_at_night = HOUR <= starts[back[0]] % DAY < 4 * HOUR and (is_clock or starts[0] > _SERIAL_ZERO)
    if len(back) == 1 and min(steps) > -HOUR and is_at_night:
        return Order(as_given, starts, [f"{fall}, as when the clocks change, so the order is kept as it stands."])
    order, moved = sorted(as_given, key=starts.__getitem__), f"{fall}, so the measurements are put in order of time"
    if not is_clock:
        return Order(order, starts, moved=f"{moved}.")
    # The run may pass midnight, and then begins after its longest pause.
    first = max(as_given, key=lambda i: (starts[order[i]] - starts[order[i - 1]]) % DAY)
    return Order(order[first:] + order[:first], starts, moved=f"{moved}, as within 24 hours; for more, add the dates.")


def stamp_of(seconds: float) -> str:
    """The time of day, after its ISO date if it has one."""
    days, rest = divmod(round(seconds), int(DAY))
    clock = time(rest // 3600, rest // 60 % 60, rest % 60).isoformat()
    return f"{date.fromordinal(days)} {clock}" if _SERIAL_ZERO < seconds < DAY * date.max.toordinal() else clock
