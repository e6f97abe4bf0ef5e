"""Rows such as Mean and SD among a table's data.

A label alone proves nothing, since a sample may be called Max. Nor does a number alone, since a reading may equal the
mean of the others. So a row is left out if its formulas sum up other rows, or if two of three signs agree: it has a
statistic's name, its numbers are that statistic, and it is unlike a reading.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache, cached_property

import numpy as np

from kragten.common.errors import KragtenError
from kragten.readers.table.numbers import Entry, Numbers, is_numeric
from kragten.readers.table.statistic_words import named_rows
from kragten.readers.table.tables import Table, described

_ALL_TRIED, _LAST = 300, 12  # of more rows, only the last are tried, and those with a statistic's name or a formula
_FAR = 20  # times the range of the readings
_ENOUGH_DIGITS = 5  # of a mean and an SD together
_MEAN_AND_SD = {"mean", "spread"}
_WHY = "as statistics of the other rows"


def without_statistics(table: Table, numeric: Sequence[int]) -> Table:
    """A table of data without its statistics. A row that stays changes the result, so each doubt is noted."""
    search = _StatisticRows(table, numeric, table.numbers(numeric))
    if (stray := search.stray()) is not None:
        raise KragtenError(
            f"{table.source}, {described(table.rows[stray])}: it stands under statistics such as a mean, so it may "
            "not be data; delete it, or move it above them"
        )
    return replace(table, notes=(*table.notes, *search.doubts())).without(search.found, _WHY)


def samples_without_statistics(table: Table, numeric: Sequence[int], numbers: Numbers, label: int) -> Table:
    """A batch without its statistics. `label` is the column of names. A doubtful row stays, as it harms no other."""
    return table.without(_StatisticRows(table, numeric, numbers, label).found, _WHY)


def statistics_among(table: Table, numeric: Sequence[int]) -> list[int]:
    """The indices of the rows that `without_statistics` would leave out."""
    return sorted(_StatisticRows(table, numeric, table.numbers(numeric)).found)


def _statistics(x: np.ndarray) -> dict[str, list[float]]:
    mean, sd, n = x.mean(), x.std(ddof=1), len(x)
    spreads = [sd, 2 * sd, sd / math.sqrt(n), sd / abs(mean), 100 * sd / abs(mean)]
    of_order = {"median": [np.median(x)], "extreme": [x.min(), x.max()], "range": [np.ptp(x)]}
    return {"mean": [mean], "spread": spreads, "count": [n], "sum": [x.sum()], **of_order}


def _written(entry: Entry) -> tuple[int, float]:
    """A number's significant digits, and the value of one in the last. The zeros at the end of 5200 may be none."""
    text = entry.replace(" ", "").replace(",", ".") if isinstance(entry, str) else repr(entry).removesuffix(".0")
    digits = re.match(r"[-+−]?([0-9]{0,40}\.?[0-9]{1,40}(?:[eE][-+]?[0-9]{1,2})?)", text)
    number = Decimal(digits[1] if digits else 1)
    _, figures, exponent = (number.normalize() if digits and digits[1].isdigit() else number).as_tuple()
    return len(figures), 10.0 ** int(exponent)


def _pattern(label: Entry) -> str:
    """What the labels 1, 2, 3 have in common, and A, B, C, and S-1, S-2."""
    return "#" if is_numeric(label) else re.sub(r"[0-9]+|\b[A-M]\b", "#", str(label))


class _StatisticRows:
    """One pass down a table, which leaves the indices of its statistics in `found`. A batch has a `label` column."""

    def __init__(self, table: Table, numeric: Sequence[int], numbers: Numbers, label: int | None = None) -> None:
        self._table, self._numeric, self._numbers, self._is_batch = table, numeric, numbers, label is not None
        self._rows, self._last = [row for _, row in table.rows], len(table.rows) - 1
        self._labels = [c for c in range(len(table.header)) if c not in numeric] if label is None else [label]
        # In data, a word may also stand in place of the first number.
        self._named = named_rows(self._rows, [*self._labels[:4], *([] if self._is_batch else numeric[:1])], _ALL_TRIED)
        self._column = cache(self._parsed)
        self.found: set[int] = set()
        with np.errstate(all="ignore"):
            indices = range(len(self._rows))
            tried = {*(indices if self._last < _ALL_TRIED else indices[-_LAST:]), *self._named}
            for i in indices if table.tab else sorted(tried):
                if self._sums_up(i) or (i in tried and self._filled(i) and self._has_two_signs(i)):
                    self.found.add(i)

    def stray(self) -> int | None:
        """A row under the last statistics that is not labelled as the data are."""
        last = max(self.found, default=0)
        after = range(last + 1, self._last + 1) if 0 < len(self.found) <= last else ()  # else they head the data
        return next((i for i in after if self._filled(i) and not self._is_labelled_as_data(i)), None)

    def doubts(self) -> Iterator[str]:
        """A warning for each row that stays with one sign against it."""
        for i in sorted({*self._named, self._last} - {*self.found, -1}):
            row, above = described(self._table.rows[i]), self._above(i)
            if not self._filled(i) or self._is_labelled_as_data(i) or re.search(r"\(\w\)$", row):
                continue
            if i in self._named:
                yield f"{row} is not that statistic of the other rows, so it is used as data."
            elif own := self._kinds(i, above) & _MEAN_AND_SD:
                yield f"{row} equals the {'mean' if 'mean' in own else 'SD'} of the rows above, and is used as data."
            elif self._is_far(i, above):
                yield f"{row} lies far from the rows above, as an SD would, and is used as data."

    def _sums_up(self, i: int) -> bool:
        if not (tab := self._table.tab) or not tab.has_formulas or not (filled := self._filled(i)):
            return False
        rows = self._table.rows
        span, summaries = range(rows[0][0], rows[-1][0] + 1), [rows[j][0] for j in self.found]
        return all(tab.sums_up(rows[i][0], c, span, self._numeric, summaries) for c in filled)

    def _has_two_signs(self, i: int) -> bool:
        above, follows = self._above(i), i - 1 in self.found
        name = self._named[i] if i in self._named and (follows or not self._is_labelled_as_data(i)) else None
        start = max((j for j in self.found if len(above) and j < above[-1]), default=-1)
        below = range(i + 1, self._last + 1) if name and not len(above) else ()
        # It may sum up all the readings above, those since the statistics before, or as a heading those below.
        since = above[above > start] if start >= 0 else above[:0]
        for readings in (above, since, np.array([j for j in below if j not in self._named], int)):
            kinds = self._kinds(i, readings)
            # A reading often equals the largest or the middle one, so such a name counts only in company.
            if name in kinds and (name == "mean" or follows or i == self._last or i + 1 in self._named):
                return True
            if kinds and self._is_unlike_readings(i, kinds, readings):
                return True
        if not name or self._is_batch or not all(j in self._named for j in range(i, self._last + 1)):
            return False
        # Under the data, a named statistic may be of only some of the rows.
        has_sd = name == "mean" and self._is_far(i + 1, above) and not self._kinds(i + 1, np.append(above, i))
        is_far = name != "extreme" and self._is_far(i, above)
        return follows or has_sd or is_far or len(self._filled(i)) < len(self._numeric)

    def _is_unlike_readings(self, i: int, kinds: set[str], readings: np.ndarray) -> bool:
        """Whether more than its numbers, which are these kinds of statistic, tells a row from the readings."""
        is_like, own = self._is_labelled_as_data(i), kinds & _MEAN_AND_SD
        if i - 1 in self.found and (not is_like or "spread" in own):
            return True
        after = self._kinds(i + 1, readings) & _MEAN_AND_SD
        if own and after and own | after == _MEAN_AND_SD and (not is_like or self._is_labelled_as_data(i + 1)):
            digits = sum(_written(self._rows[j][c])[0] for j in (i, i + 1) for c in self._filled(j))
            is_summed_up = "mean" in self._kinds(i + 2 if "mean" in own else i + 1, self._above(i + 1))
            is_clear = digits >= _ENOUGH_DIGITS or any(self._stands_out(j, readings) for j in (i, i + 1))
            return is_clear and not is_summed_up
        if is_like or not own or (self._is_batch and not ("mean" in own and self._is_finer(i, readings))):
            return False
        return self._breaks_numbering(i, readings) or (i == self._last and self._stands_out(i, readings))

    def _stands_out(self, i: int, readings: np.ndarray) -> bool:
        is_apart = self._table.rows[i][0] > self._table.rows[i - 1][0] + 1
        return is_apart or any(sign(i, readings) for sign in (self._breaks_numbering, self._is_finer, self._is_far))

    def _breaks_numbering(self, i: int, readings: np.ndarray) -> bool:
        own, usual = self._patterns[i], self._patterns[readings[-1]]
        return self._is_labelled_as_data(readings[-1]) and (not own.strip("|") or "#" in usual) and "#" not in own

    def _is_finer(self, i: int, readings: np.ndarray) -> bool:
        places = [[_written(self._rows[j][c])[1] for j in (i, *readings[-_ALL_TRIED:])] for c in self._filled(i)]
        return any(own < min(others) for own, *others in places)

    def _kinds(self, i: int, readings: np.ndarray) -> set[str]:
        """The statistics that all of a row's numbers equal, to the digits written. A named row can only be its own."""
        fitting = []
        for c in self._filled(i):
            x, own = self._numbers_in(c, readings), self._column(c)[i]
            if len(x) > (1 if i in self._named else 2) and x.min() < x.max():
                place, step = _written(self._rows[i][c])[1], min(_written(self._rows[j][c])[1] for j in readings[-9:])
                slack = step if step <= 0.1 else 0  # the readings too may have been rounded since it was worked out
                usual = min(place, 10 * step) + (slack if i in self._named else 0)
                near = {"spread": min(place + slack, abs(own) / 1.5)}
                gaps = {kind: np.abs(np.subtract(figures, own)).min() for kind, figures in _statistics(x).items()}
                noise = 1e-12 * abs(own)
                fitting.append({k for k, gap in gaps.items() if gap <= 0.500001 * near.get(k, usual) + noise})
                if not fitting[-1]:
                    break
        kinds = set.intersection(*fitting) if fitting else set()
        return kinds & {self._named[i]} if i in self._named else kinds

    def _is_far(self, i: int, readings: np.ndarray) -> bool:
        def is_far(x: np.ndarray, own: float) -> bool:
            return len(x) > 1 and bool(abs(own - np.median(x)) > _FAR * np.ptp(x) > 0)

        return any(is_far(self._numbers_in(c, readings), self._column(c)[i]) for c in self._filled(i))

    def _numbers_in(self, column: int, rows: np.ndarray) -> np.ndarray:
        x = self._column(column)[rows]
        return np.compress(np.isfinite(x), x)

    def _is_labelled_as_data(self, i: int) -> bool:
        """Whether another row has a label like it, and it is numbered, repeats a neighbour's or opens the table."""
        own = self._patterns[i]
        is_usual = "#" in own or own in self._patterns[:2] or self._patterns[max(i - 1, 0) : i + 2].count(own) > 1
        return bool(own.strip("|")) and self._pattern_counts[own] > 1 and is_usual

    @cached_property
    def _patterns(self) -> list[str]:
        """Each row's labels, in the columns that the first rows fill and that tell rows apart."""
        columns = ([row[c] for row in self._rows] for c in self._labels)
        used = [map(cache(_pattern), x) for x in columns if "" not in x[:2] and len(set(x)) > 1]
        return [*map("|".join, zip(*used, strict=True))] or [""] * len(self._rows)

    @cached_property
    def _pattern_counts(self) -> Counter[str]:
        return Counter(self._patterns)

    def _above(self, i: int) -> np.ndarray:
        return np.delete(np.arange(i), [j for j in self.found if j < i])

    def _filled(self, i: int) -> list[int]:
        return [c for c in self._numeric if i <= self._last and self._rows[i][c] != "" and is_numeric(self._rows[i][c])]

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
