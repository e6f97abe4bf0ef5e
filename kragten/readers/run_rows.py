"""The rows of a run's table, gathered into measurements and put in order."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from kragten.common.errors import KragtenError, at, listed
from kragten.model import units
from kragten.model.data_set import as_label
from kragten.readers.exports import FEWEST_CYCLES, MARKS, Export, Masses, StatedScatter, fingerprint
from kragten.readers.run_columns import RunColumns, unit_of
from kragten.readers.table.headings import split_heading, unit_in
from kragten.readers.table.numbers import Amount, Entry
from kragten.readers.table.tables import Table
from kragten.readers.table.times import DAY, order_of, stamp_of, times_of, with_colons

_PAUSE = 5.0  # times the usual step from one cycle to the next
_NAMING = ("id", "type", "measurement")


@dataclass(frozen=True)
class Wanted:
    """What is read of a run."""

    choices: Sequence[Sequence[Masses]]  # the first of these sets of signals that a table has whole
    ratio: Masses  # whose scatter may be stated
    amounts: bool = False


@dataclass(frozen=True)
class RunTable:
    measurements: Sequence[tuple[str, str, Export]]  # in run order: a short name, the rows, and what they hold
    keys: Sequence[Masses]  # of the signals that were read
    has_cycles: bool
    states_sd: bool  # that of each measurement's cycles, and not a standard error
    warnings: list[str]


def in_nanograms(amount: Amount, unit: str = "") -> float:
    """An amount in ng. `unit` holds if none is written with the number."""
    unit = amount.unit or unit
    if not (factor := units.factor(unit, "ng") if unit else 1.0) or amount.number <= 0:
        raise KragtenError("the amount must be a positive mass, in ng unless it says otherwise")
    return amount.number * factor


class RunRowReader:
    """The reader of a run's rows. `above` holds for all of them, by the meaning of the column it stands for."""

    def __init__(
        self, table: Table, columns: RunColumns, places: Mapping[Masses, int], wanted: Wanted, above: Mapping[str, str]
    ) -> None:
        self._table, self._columns, self._places, self._ratio = table, columns, places, wanted.ratio
        unread = {"n"} if wanted.ratio not in columns.scatter else set()
        unread |= set() if wanted.amounts else {"amount"}
        self._above = {meaning: text for meaning, text in above.items() if meaning not in unread}
        self._named = {meaning: i for meaning, i in columns.named.items() if meaning not in {*unread, *above}}
        self._scatter = columns.scatter.get(wanted.ratio)
        self._numbers = table.numbers([*places.values(), *([self._scatter.column] if self._scatter else [])])
        self._notes: list[str] = []
        self._factors = self._to_one_unit()
        self._time_unit = self._factor("time", "s")
        self._stamps = self._time_stamps()
        self._times = times_of(self._stamps, self._time_unit or 1.0)

    def read(self) -> RunTable:
        groups = self._groups()
        has_cycles = not self._scatter and statistics.median(map(len, groups)) >= FEWEST_CYCLES
        if not has_cycles:
            groups = [[i] for i in range(len(self._table.rows))]
        elif not self._is_counted:
            self._note_merged(groups)
        return self._run_table(self._in_order(groups), has_cycles)

    def read_as_one(self) -> RunTable:
        rows = list(range(len(self._table.rows)))
        if len(ids := {self._text(i, "id").lower() for i in rows} - {""}) > 1:
            raise KragtenError(f"it holds more than one measurement: {listed(sorted(ids))}")
        self._scatter = None if rows[1:] else self._scatter
        return self._run_table([(rows, math.nan)], has_cycles=len(rows) > 1)

    def _run_table(self, groups: Sequence[tuple[list[int], float]], has_cycles: bool) -> RunTable:
        """The run from groups of rows, each of which comes with its start, in seconds."""
        if not (has_cycles or self._scatter) and (column := self._columns.unclear.get(self._ratio)) is not None:
            doubt = "may be an SD or a standard error, once or twice; head it SD, 2SD, SE or 2SE"
            raise KragtenError(f"the column {self._table.header[column]} {doubt}")
        measurements = [self._measurement(rows, has_cycles, seconds) for rows, seconds in groups]
        used = {*self._places.values(), *self._named.values(), *([self._scatter.column] if self._scatter else [])}
        used |= {i for meaning, i in self._columns.named.items() if meaning in self._above}
        warnings = self._table.warnings(used, [*self._numbers.warnings, *self._notes])
        states_sd = bool(self._scatter and self._scatter.is_sd)
        return RunTable(measurements, list(self._places), has_cycles, states_sd, warnings)

    def _entry(self, index: int, meaning: str) -> Entry:
        if meaning in self._named:
            return self._table.rows[index][1][self._named[meaning]]
        return self._above.get(meaning, "")

    def _factor(self, meaning: str, unit: str) -> float | None:
        """The factor from the unit in a column's heading, if it has one of that kind."""
        tags = split_heading(self._table.header[self._named[meaning]]).tags if meaning in self._named else ()
        return units.factor(tags[0], unit) if tags else None

    def _text(self, index: int, meaning: str) -> str:
        return as_label(self._entry(index, meaning))

    def _to_one_unit(self) -> dict[Masses, float]:
        """Volts if they can be. The results are ratios, so any one unit will do."""
        given = {key: unit_of(self._table.header[i]) for key, i in self._places.items() if len(key) == 1}
        stated = list(dict.fromkeys(filter(None, given.values())))
        factors = {unit: 1.0 if unit == "V" else units.factor(unit, "V") or 0.0 for unit in stated}
        if stated[1:] and not (all(factors.values()) and all(given.values())):
            raise KragtenError(f"the signals are in {listed(stated)}; give them all in one unit")
        if stated and not factors[stated[0]]:
            self._notes.append(f"the signals are in {stated[0]}, also where a budget says V.")
        return {key: (factors[given[key] or stated[0]] or 1.0) if stated else 1.0 for key in given}

    def _time_stamps(self) -> list[Entry]:
        dates, times = ([self._entry(i, m) for i in range(len(self._table.rows))] for m in ("date", "time"))
        if not any(times):
            return dates if all(":" in str(date) for date in dates) else times
        stamps, clocks = list[Entry](), times if self._time_unit else with_colons(times)
        if clocks != times:
            self._notes.append(f"for the order, its times are read as a clock's: {times[0]} is {clocks[0]}.")
        for date, time in zip(dates, clocks, strict=True):
            if isinstance(date, float) and isinstance(time, float):
                stamps.append(math.floor(date) + time % 1)
            else:
                is_whole = not date or not isinstance(date, str) or str(time).startswith(date)
                clock = stamp_of(DAY * (time % 1)) if isinstance(time, float) else time
                stamps.append(time if is_whole else f"{date} {clock}")
        return stamps

    def _groups(self) -> list[list[int]]:
        """Each measurement's rows, up to where the ID changes, a cycle's number comes again, or there is a pause."""
        groups, seen, pauses = list[list[int]](), set[tuple[str, str]](), self._pauses()
        for i in range(len(self._table.rows)):
            cycle = self._text(i, "block"), self._text(i, "cycle")
            changes = (self._text(i, m).lower() not in ("", self._text(groups[-1][0], m).lower()) for m in _NAMING)
            if not groups or any(changes) or (cycle[1] and cycle in seen) or i in pauses:
                groups.append([])
                seen = set()
            groups[-1].append(i)
            seen.add(cycle)
        return groups

    def _pauses(self) -> set[int]:
        if not self._times or self._is_counted:
            return set()
        day = DAY * self._times.is_clock
        steps = [min(abs(b - a), abs(b - a + day)) for a, b in pairwise(self._times.seconds)]
        moves = [step for step in steps if step]
        changes = sum(self._text(i, "id") not in ("", self._text(i - 1, "id")) for i in range(1, len(steps) + 1))
        # Where each measurement has one time for all its cycles, every step is a pause.
        usual = statistics.median(moves) if len(moves) >= 1.5 * changes and moves else 0.0
        return {i for i, step in enumerate(steps, 1) if step > _PAUSE * usual}

    @cached_property
    def _is_counted(self) -> bool:
        """Whether a column shows where a measurement starts. Cycles that are numbered through the run do not."""
        numbers = [self._text(i, "cycle") for i in range(len(self._table.rows))]
        return self._is_named or "block" in self._named or 1 < len({*numbers}) < len(numbers)

    @cached_property
    def _is_named(self) -> bool:
        """Whether a column names each measurement. One that holds the day's run has the same entry for several IDs."""
        rows = ((self._text(i, "measurement"), self._text(i, "id").lower()) for i in range(len(self._table.rows)))
        pairs = {pair for pair in rows if all(pair)}
        return 0 < len(pairs) == len({name for name, _ in pairs})

    def _note_merged(self, groups: Sequence[Sequence[int]]) -> None:
        """Warn where two measurements of one ID in a row may have been read as one, with nothing to part them."""
        kinds: dict[str, list[Sequence[int]]] = {}
        for rows in groups:
            kinds.setdefault(self._text(rows[0], "type") or self._text(rows[0], "id"), []).append(rows)
        usual = {kind: statistics.median_low(map(len, own)) for kind, own in kinds.items()}
        if long := [self._place(rows) for kind, own in kinds.items() for rows in own if len(rows) >= 2 * usual[kind]]:
            self._notes.append(
                f"each taken as one measurement, though long enough for two: {listed(long)}. A column File would tell."
            )

    def _place(self, rows: Sequence[int]) -> str:
        top, bottom = (self._table.rows[i][0] for i in (rows[0], rows[-1]))
        return f"rows {top} to {bottom}" if bottom > top else f"row {top}"

    def _in_order(self, groups: list[list[int]]) -> list[tuple[list[int], float]]:
        times = self._times.seconds if self._times else ()
        spans = sorted((min(times[i] for i in rows), max(times[i] for i in rows)) for rows in groups) if times else []
        # Times that start again with each measurement, or are the same for two, give no order.
        overlaps = sum(later[0] <= earlier[1] for earlier, later in pairwise(spans))
        if not self._times or 2 * overlaps >= len(groups):
            why = "its times give no order" if "time" in self._named else "it has no column of times"
            self._notes.append(f"{why}, so the measurements are taken in the order of the rows.")
            return [(rows, math.nan) for rows in groups]
        order = order_of(self._times.at([rows[0] for rows in groups]))
        self._notes += filter(None, (*order.doubts, order.moved))
        return [(groups[i], order.seconds[i]) for i in order.indices]

    def _measurement(self, rows: Sequence[int], has_cycles: bool, seconds: float) -> tuple[str, str, Export]:
        first, top = rows[0], self._table.rows[rows[0]][0]
        unreadable: dict[Masses, str] = {}
        signals = {key: np.array([self._signal(i, key, unreadable) for i in rows]) for key in self._places}
        marked = {
            key: np.array([has_cycles and str(self._table.rows[i][1][column]).startswith(MARKS) for i in rows])
            for key, column in self._places.items()
        }
        header = {"sampleid": self._text(first, "id"), "sampletype": self._text(first, "type")}
        header |= {"analysistime": self._shown_time(first), "measurement": self._text(first, "measurement")}
        aborted = f"it has only {len(rows)} cycles" if has_cycles and len(rows) < FEWEST_CYCLES else ""
        labels = [self._stamps[i] for i in rows] if has_cycles or self._times else (str(self._table.source), top)
        mark = fingerprint(labels, signals.values())
        export = Export(header, signals, marked, len(rows), mark, aborted, unreadable, seconds=seconds)
        try:
            export = replace(export, stated=self._stated(first, signals), amount=self._amount(first))
        except KragtenError as error:
            unreadable.setdefault(next(iter(signals)), str(error))
        return self._name(first) or f"row {top}", self._place(rows), replace(export, nuclides=self._columns.nuclides)

    def _name(self, index: int) -> str:
        """A measurement's name. A bare number gets its heading."""
        name = self._text(index, "measurement") if self._is_named and "measurement" in self._named else ""
        return f"{self._table.header[self._named['measurement']]} {name}" if name.isdigit() else name

    def _shown_time(self, index: int) -> str:
        if isinstance(self._stamps[index], float) and self._times and not self._times.is_elapsed:
            return stamp_of(self._times.seconds[index])
        return as_label(self._stamps[index])

    def _amount(self, index: int) -> float:
        """A measurement's amount in ng. A standard or a blank may have 0 for none."""
        if (entry := self._entry(index, "amount")) in ("", "0", 0):
            return math.nan
        heading = self._table.header[self._named["amount"]] if "amount" in self._named else "amount"
        with at(f"row {self._table.rows[index][0]}, {heading}"):
            return in_nanograms(self._numbers.amount(entry), unit_in(heading))

    def _number(self, index: int, column: int) -> float:
        number, row = self._table.rows[index]
        with at(f"row {number}, column {self._table.header[column]}"):
            self._table.require_aligned(row, self._places.values())
            entry = row[column]
            return self._numbers.number(entry[1:] if isinstance(entry, str) and entry.startswith(MARKS) else entry)

    def _signal(self, index: int, key: Masses, unreadable: dict[Masses, str]) -> float:
        try:
            return self._number(index, self._places[key]) * self._factors.get(key, 1.0)
        except KragtenError as error:
            unreadable.setdefault(key, str(error))
            return math.nan

    def _stated(self, index: int, signals: Mapping[Masses, np.ndarray]) -> StatedScatter | None:
        """The scatter that a row states. A blank's ratio is noise, so its cell may be empty."""
        if not (scatter := self._scatter) or self._table.rows[index][1][scatter.column] == "":
            return None
        if (size := self._number(index, scatter.column) * scatter.factor) < 0:
            raise KragtenError(f"{self._table.header[scatter.column]} is negative")
        if scatter.is_relative:
            top, bottom = self._ratio
            with np.errstate(all="ignore"):
                ratio = signals[self._ratio] if self._ratio in signals else signals[top,] / signals[bottom,]
            size *= abs(float(ratio[0]))
        if not scatter.is_sd or self._entry(index, "n") == "":
            return StatedScatter(size)
        if (count := self._numbers.number(self._entry(index, "n"))) < 2 or count % 1:
            raise KragtenError("n must be a whole number of cycles, from 2 up")
        return StatedScatter(size, count)
