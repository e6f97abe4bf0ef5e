"""Rows such as Mean and SD among a table's data, known by their formulas, their labels and their numbers.

A name alone proves nothing, since a sample may be called Max. Nor does a number alone, since a reading may equal
the mean of the others. A row is left out when two of the three agree, or when it cannot be a reading.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from kragten._errors import KragtenError
from kragten.readers.numbers import Entry, is_numeric
from kragten.readers.statistic_words import statistic_named
from kragten.readers.tables import Table, described

_ALL_TRIED_UP_TO = 300  # rows; of a longer table, those that have a name or a formula, and the last ones
_LAST = 12
_DIGITS = str.maketrans("", "", "0123456789")
_KINDS = ("mean", "spread", "median", "count", "extreme", "range", "sum")
_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)  # at 95 %, from 1 degree of freedom


def without_statistics(table: Table, numeric: Sequence[int], label: int | None = None) -> Table:
    """`label` is a batch's column of names. There a row that stays harms no other, so doubt keeps it in silence."""
    search = _Search(table, numeric, label)
    search.run()
    notes = search.doubts if label is None else []
    if label is None and (stray := search.stray()) is not None:
        raise KragtenError(
            f"{table.source}, {described(table.rows[stray])}: it stands under statistics such as a mean, so it may "
            "not be data; delete it, or move it above them"
        )
    return replace(table, notes=(*table.notes, *notes)).without(search.found, "as statistics of the other rows")


def statistics_among(table: Table, numeric: Sequence[int]) -> list[int]:
    """The indices of the rows that `without_statistics` would leave out."""
    search = _Search(table, numeric, None)
    search.run()
    return sorted(search.found)


def _statistics(kind: str, x: np.ndarray) -> list[float]:
    n, mean = len(x), x.mean()
    if kind != "spread":
        figures = {"mean": [mean], "median": [np.median(x)], "count": [n], "extreme": [x.min(), x.max()]}
        return (figures | {"range": [np.ptp(x)], "sum": [x.sum()]}).get(kind, [])
    sd = x.std(ddof=1)
    of_mean = sd / math.sqrt(n)
    absolute = [sd, x.std(), of_mean, 2 * sd, 2 * of_mean, 3 * sd, of_mean * (_STUDENT[n - 2] if n < 12 else 1.96)]
    return [*absolute, sd**2, *(scale * s / abs(mean) for s in (sd, of_mean, 2 * sd) for scale in (1, 100) if mean)]


def _last_place(entry: Entry) -> float:
    """The value of one in the last digit that was written."""
    text = repr(float(entry)).removesuffix(".0") if not isinstance(entry, str) else entry
    digits = re.match(r"[-+−]?[0-9]*[.,]?[0-9]*(?:[eE][-+]?[0-9]{1,2})?", text.replace(" ", ""))
    try:
        return 10.0 ** int(Decimal((digits[0] if digits else "").replace(",", ".").lstrip("−")).as_tuple().exponent)
    except ArithmeticError:
        return 1.0


def _pattern(entry: Entry) -> str:
    """Alike for 1, 2, 3, for A, B, C and for S-1, S-2."""
    return "#" if is_numeric(entry) else re.sub(r"\b[^\W\d]\b", "A", re.sub(r"[0-9]+", "#", str(entry)))


class _Search:
    """Goes down the table. Rows are known by their index in it."""

    def __init__(self, table: Table, numeric: Sequence[int], label: int | None) -> None:
        self._table, self._rows, self._numeric, self._label = table, [row for _, row in table.rows], numeric, label
        self._numbers = table.numbers(numeric)
        self._others = [i for i in range(len(table.header)) if i not in numeric] if label is None else [label]
        self._column, self._places, self._patterns = cache(self._parsed), cache(self._last_places), cache(self._labels)
        self.found: dict[int, None] = {}
        self.doubts: list[str] = []

    def run(self) -> None:
        count, named = len(self._rows), self._names()
        tried = range(count) if count <= _ALL_TRIED_UP_TO else {*named, *range(count - _LAST, count), *self._worked()}
        with np.errstate(all="ignore"):
            for i in sorted(tried):
                if i not in self.found and self._filled(i):
                    self._judge(i, named)

    def stray(self) -> int | None:
        """A row under the last statistics that is not labelled as the data are."""
        last = max(self.found, default=0)
        if len(self.found) > last:
            return None  # the statistics stand above the data
        after = range(last + 1, len(self._rows)) if self.found else ()
        return next((i for i in after if self._filled(i) and self._likeness(i) != "like"), None)

    def _names(self) -> dict[int, str]:
        named = {}
        kind_of = cache(statistic_named)
        for column in reversed([*self._others[:4], *self._numeric[: self._label is None]]):
            for i, row in enumerate(self._rows):
                if isinstance(entry := row[column], str) and (kind := kind_of(entry.translate(_DIGITS))):
                    named[i] = kind
        if len(named) > _ALL_TRIED_UP_TO:  # as with samples S1, S2, ...
            named = {i: kind for i, kind in named.items() if self._key(i).translate(_DIGITS) == self._key(i)}
        return dict(list(named.items())[-_ALL_TRIED_UP_TO:])

    def _worked(self) -> Iterator[int]:
        if self._table.tab and self._table.tab.has_formulas:
            yield from filter(self._has_summing_formulas, range(len(self._rows)))

    def _judge(self, i: int, named: dict[int, str]) -> None:
        likeness = self._likeness(i)
        if self._has_summing_formulas(i) or (likeness != "like" and i in named and self._is_as_named(i, named)):
            self.found[i] = None
        elif len(self._above(i)) > 1:
            self._judge_by_numbers(i, likeness)
        if i not in self.found and i in named and likeness != "like" and len(self._key(i)) > 1:
            self.doubts.append(
                f"{described(self._table.rows[i])} is not that statistic of the other rows, so it is used as data."
            )

    def _is_as_named(self, i: int, named: dict[int, str]) -> bool:
        kind, rest = named[i], range(i + 1, len(self._rows))
        groups = self._groups(i) or [np.array([j for j in rest if j not in named], int)]
        for rows in groups:
            fitting = [self._fits(i, c, kind, rows) for c in self._varying(i, rows) or self._filled(i)]
            # So many figures are called a spread that one of them may match a reading by chance.
            telling = kind != "spread" or i - 1 in self.found or self._is_unlike_readings(i, rows)
            if 2 * sum(fitting) >= len(fitting) and telling:
                return True
        if self._label is not None or not all(j in named for j in rest) or not self._groups(i):
            return False
        # Under the data, a statistic of only some rows still shows by its company, or by being no reading.
        company = i - 1 in self.found or any(named[j] != kind for j in rest)
        far = any(self._is_far(i, c, self._above(i), 20) for c in self._filled(i))
        return company or len(self._filled(i)) < len(self._numeric) or (far and kind != "extreme")

    def _judge_by_numbers(self, i: int, likeness: str) -> None:
        for rows in self._groups(i):
            if i - 1 in self.found and likeness != "like" and any(self._all_fit(i, kind, rows) for kind in _KINDS):
                self.found[i] = None
            elif self._all_fit(i, "mean", rows) and i + 1 < len(self._rows) and self._is_spread(i + 1, rows):
                self.found |= dict.fromkeys((i, i + 1))
            elif self._is_spread(i, rows) and (i - 1 in self.found or self._is_lone_spread(i, rows, likeness)):
                self.found[i] = None
            elif self._all_fit(i, "mean", rows, strict=True) and len(rows) > 2:
                self._judge_lone_mean(i, rows, likeness)

    def _judge_lone_mean(self, i: int, rows: np.ndarray, likeness: str) -> None:
        last, columns = i == len(self._rows) - 1, self._varying(i, rows)
        finer = any(self._places(c)[i] < np.delete(self._places(c), i).min() for c in columns)
        chance = math.prod(self._places(c)[i] / np.ptp(self._column(c)[rows]) for c in columns)
        numbers = [number for number, _ in self._table.rows[i - 1 : i + 1]]
        apart = last and numbers[1] > numbers[0] + 1
        if self._label is not None:
            is_mean = likeness != "like" and finer and (last or likeness == "odd")
        else:
            by_label = likeness == "odd" or (likeness == "free" and last and chance < 0.01)
            is_mean = by_label or (likeness != "like" and apart) or (finer and last)
        if is_mean:
            self.found[i] = None
        elif last and likeness != "like":
            self.doubts.append(
                f"{described(self._table.rows[i])} equals the mean of the rows above, and is used as data."
            )

    def _is_lone_spread(self, i: int, rows: np.ndarray, likeness: str) -> bool:
        exact = all(self._places(c)[i] < abs(self._column(c)[i]) / 10 for c in self._varying(i, rows))
        follows = i + 1 < len(self._rows) and self._all_fit(i + 1, "mean", rows)
        alone = self._label is None and i == len(self._rows) - 1
        return likeness != "like" and exact and (alone or follows) and self._all_fit(i, "spread", rows, strict=True)

    def _is_spread(self, i: int, rows: np.ndarray) -> bool:
        return self._all_fit(i, "spread", rows) and self._is_unlike_readings(i, rows)

    def _is_unlike_readings(self, i: int, rows: np.ndarray) -> bool:
        columns = self._varying(i, rows)
        finer = any(self._places(c)[i] < self._places(c)[rows].min() for c in columns)
        return finer or self._likeness(i) == "odd" or any(self._is_far(i, c, rows, 3) for c in columns)

    def _is_far(self, i: int, column: int, rows: np.ndarray, ranges: float) -> bool:
        x = self._column(column)
        return bool(abs(x[i] - np.nanmedian(x[rows])) > ranges * (np.nanmax(x[rows]) - np.nanmin(x[rows])) > 0)

    def _has_summing_formulas(self, i: int) -> bool:
        if not (tab := self._table.tab) or not tab.has_formulas:
            return False
        rows, filled = self._table.rows, self._filled(i)
        span, summaries = range(rows[0][0], rows[-1][0] + 1), [rows[j][0] for j in self.found]
        return bool(filled) and all(tab.sums_up(rows[i][0], c, span, self._numeric, summaries) for c in filled)

    def _all_fit(self, i: int, kind: str, rows: np.ndarray, strict: bool = False) -> bool:
        filled = self._filled(i)
        return all(self._fits(i, c, kind, rows, strict) for c in filled) and bool(self._varying(i, rows))

    def _fits(self, i: int, column: int, kind: str, rows: np.ndarray, strict: bool = False) -> bool:
        """To the digits written. Unless `strict`, the readings too may have been rounded since."""
        x = self._column(column)
        own, readings = x[i], x[rows][np.isfinite(x[rows])]
        if len(readings) < 2:
            return False
        step = min(map(_last_place, (self._rows[j][column] for j in rows[-_LAST:])))
        place = _last_place(self._rows[i][column])
        room = (min(place, 10 * step) + (0 if strict or step > 0.1 else step)) / 2 + 1e-12 * abs(own)
        room = min(room, abs(own) / 3) if kind == "spread" and own else room
        return any(abs(own - figure) <= room * 1.000001 for figure in _statistics(kind, readings))

    def _varying(self, i: int, rows: np.ndarray) -> list[int]:
        """The row's columns in which the readings differ, so that a fit says something."""
        return [
            c for c in self._filled(i) if len(np.unique(self._column(c)[rows][np.isfinite(self._column(c)[rows])])) > 1
        ]

    def _filled(self, i: int) -> list[int]:
        return [c for c in self._numeric if self._rows[i][c] != "" and is_numeric(self._rows[i][c])]

    def _above(self, i: int) -> np.ndarray:
        return np.delete(np.arange(i), [j for j in self.found if j < i])

    def _groups(self, i: int) -> list[np.ndarray]:
        """The readings that the row may sum up: all those above it, and those since the statistics before."""
        above = self._above(i)
        start = max((j for j in self.found if len(above) and j < above[-1]), default=-1)
        return [rows for rows in (above, above[above > start])[: 1 + (start >= 0)] if len(rows) > 1]

    def _key(self, i: int) -> str:
        return next(
            (
                str(entry)
                for c in (*self._others, *self._numeric)
                if not is_numeric(entry := self._rows[i][c]) and entry
            ),
            "",
        )

    def _likeness(self, i: int) -> str:
        """Its label beside the data's: 'like', 'odd', 'free' among mere names, or 'none' if no row has one."""
        if any(self._rows[i][c] != "" and not is_numeric(self._rows[i][c]) for c in self._numeric[:1]):
            return "odd"
        others = (
            self._above(i)[-_ALL_TRIED_UP_TO:] if len(self._above(i)) else range(i + 1, min(i + 50, len(self._rows)))
        )
        for column in self._others:
            known, own = {self._patterns(column, j) for j in others}, self._patterns(column, i)
            if own or known - {""}:
                return (
                    "like"
                    if own in known
                    else "odd"
                    if len(known) <= 1 + len(others) // 4 and "#" not in own
                    else "free"
                )
        return "none"

    def _labels(self, column: int, i: int) -> str:
        return _pattern(self._rows[i][column])

    def _parsed(self, column: int) -> np.ndarray:
        entries = [row[column] for row in self._rows]
        try:
            return np.array(entries, float)
        except ValueError:
            return np.array([self._number(entry) for entry in entries])

    def _number(self, entry: Entry) -> float:
        try:
            return self._numbers.measured(entry)[0].number
        except KragtenError:
            return math.nan

    def _last_places(self, column: int) -> np.ndarray:
        return np.array([_last_place(row[column]) for row in self._rows])
