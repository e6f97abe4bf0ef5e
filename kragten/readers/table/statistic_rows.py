"""Rows such as Mean and SD among a table's data, known by their formulas, their labels and their numbers.

A name alone proves nothing, since a sample may be called Max. Nor does a number alone, since a reading may equal
the mean of the others. A row is left out when two of the three agree, or when it cannot be a reading.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kragten.common.errors import KragtenError
from kragten.readers.table.numbers import Numbers
from kragten.readers.table.row_labels import MOST_NAMED, Labels, Likeness
from kragten.readers.table.statistic_fits import KINDS, Figures, Rows
from kragten.readers.table.tables import Table, described

_LAST = 12  # of a long table only these are tried, and those that have a name or a formula
_FAR = 20  # times the range of the readings
# Chances that readings fit as well: rows are left out, or doubted. A bare last row that is the mean is doubted sooner.
_SURE, _DOUBTED, _NOTABLE = 1e-4, 0.01, 0.4
_WHY = "as statistics of the other rows"
_AMONG_READINGS = ("mean", "median", "extreme")


def without_statistics(table: Table, numeric: Sequence[int]) -> Table:
    """For data, where a row that stays changes the result."""
    search = _Search(table, numeric, table.numbers(numeric))
    if (stray := search.stray()) is not None:
        raise KragtenError(
            f"{table.source}, {described(table.rows[stray])}: it stands under statistics such as a mean, so it may "
            "not be data; delete it, or move it above them"
        )
    return replace(table, notes=(*table.notes, *search.doubts)).without(search.found, _WHY)


def samples_without_statistics(table: Table, numeric: Sequence[int], numbers: Numbers, label: int) -> Table:
    """`label` is the column of names. A sample that stays harms no other, so doubt keeps it in silence."""
    return table.without(_Search(table, numeric, numbers, label).found, _WHY)


def statistics_among(table: Table, numeric: Sequence[int]) -> list[int]:
    """The indices of the rows that `without_statistics` would leave out."""
    return sorted(_Search(table, numeric, table.numbers(numeric)).found)


class _Search:
    """Goes down the table. Rows are known by their index in it."""

    def __init__(self, table: Table, numeric: Sequence[int], numbers: Numbers, label: int | None = None) -> None:
        self._table, self._numeric, self._is_batch, self._count = table, numeric, label is not None, len(table.rows)
        self._figures, self._labels = Figures(table, numeric, numbers), Labels(table, numeric, label)
        self._named = self._labels.named()
        self.found: dict[int, None] = {}
        self.doubts: list[str] = []
        self._run()

    def _run(self) -> None:
        count = self._count
        tried = range(count) if count <= MOST_NAMED else {*self._named, *range(count - _LAST, count), *self._worked()}
        with np.errstate(all="ignore"):
            for i in sorted(tried):
                if i not in self.found and self._figures.filled(i):
                    self._judge(i)

    def stray(self) -> int | None:
        """A row under the last statistics that is not labelled as the data are."""
        last = max(self.found, default=0)
        if len(self.found) > last:
            return None  # the statistics stand above the data
        after = range(last + 1, self._count) if self.found else ()
        return next((i for i in after if self._figures.filled(i) and self._likeness(i) != Likeness.LIKE), None)

    def _judge(self, i: int) -> None:
        likeness = self._likeness(i)
        is_named = i in self._named and (likeness != Likeness.LIKE or i - 1 in self.found)
        if self._has_summing_formulas(i) or (is_named and (self._is_as_named(i) or self._is_of_some_rows(i))):
            self.found[i] = None
        else:
            self._judge_by_numbers(i, likeness)
        if i in self.found or likeness == Likeness.LIKE:
            return
        if is_named and len(self._labels.text(i)) > 1:
            self._doubt(i, "is not that statistic of the other rows, so it is used as data")
        elif i == self._count - 1 and self._is_far_in_all(i):
            self._doubt(i, "lies far from the rows above, as an SD would, and is used as data")

    def _doubt(self, i: int, text: str) -> None:
        self.doubts.append(f"{described(self._table.rows[i])} {text}.")

    # By formulas.

    def _worked(self) -> Iterator[int]:
        if self._table.tab and self._table.tab.has_formulas:
            yield from filter(self._has_summing_formulas, range(self._count))

    def _has_summing_formulas(self, i: int) -> bool:
        if not (tab := self._table.tab) or not tab.has_formulas:
            return False
        rows, filled = self._table.rows, self._figures.filled(i)
        span, summaries = range(rows[0][0], rows[-1][0] + 1), [rows[j][0] for j in self.found]
        return bool(filled) and all(tab.sums_up(rows[i][0], c, span, self._numeric, summaries) for c in filled)

    # By name.

    def _is_as_named(self, i: int) -> bool:
        kind, follows = self._named[i], i - 1 in self.found
        # A reading often equals the largest or the middle one, so that needs more than a name to show.
        if kind in ("extreme", "median") and not (follows or i + 1 in self._named or i == self._count - 1):
            return False
        below = np.array([j for j in range(i + 1, self._count) if j not in self._named], int)
        for rows in self._groups(i) if len(self._above(i)) else [below]:
            columns = self._figures.varying(i, rows) or self._figures.filled(i)
            fitting = [self._figures.fits(i, c, kind, rows) for c in columns]
            telling = kind != "spread" or follows or self._is_telling_spread(i, rows)
            if telling and (all(fitting) or (2 * sum(fitting) >= len(fitting) and not self._is_summed_up(i))):
                return True
        return False

    def _is_telling_spread(self, i: int, rows: Rows) -> bool:
        """So many figures are called a spread that one of them may match a reading by chance."""
        over_mean = self._named.get(i + 1) == "mean" and self._figures.all_fit(i + 1, "mean", rows)
        return over_mean or self._is_unlike_readings(i, rows) or self._chance(i, "spread", rows) < _DOUBTED

    def _is_of_some_rows(self, i: int) -> bool:
        """Under the data, a statistic of only some rows still shows by its company, or by being no reading."""
        kind, rest, filled = self._named[i], range(i + 1, self._count), self._figures.filled(i)
        if self._is_batch or not all(j in self._named for j in rest) or not self._groups(i) or self._is_summed_up(i):
            return False
        rows = self._above(i)
        credible = [j for j in (i, *rest) if self._named[j] in _AMONG_READINGS or self._is_unlike_readings(j, rows)]
        company = i - 1 in self.found or (i in credible and any(self._named[j] != kind for j in credible))
        far = any(self._figures.is_far(i, c, rows, _FAR) for c in filled)
        return company or len(filled) < len(self._numeric) or (far and kind != "extreme")

    def _is_summed_up(self, i: int) -> bool:
        """A mean or a spread further down takes this row in, so it is a reading."""
        later = sorted(j for j, kind in self._named.items() if j > i and kind in ("mean", "spread"))[:_LAST]

        def is_of(j: int, end: int) -> bool:
            return self._figures.all_fit(j, self._named[j], self._above(end), strict=True)

        return i - 1 not in self.found and any(
            is_of(j, end) for j in later if not is_of(j, i) for end in range(max(i + 1, j - _LAST), j + 1)
        )

    # By numbers.

    def _judge_by_numbers(self, i: int, likeness: Likeness) -> None:
        fit, follows = self._figures.all_fit, i - 1 in self.found
        for rows in self._groups(i):
            if follows and likeness != Likeness.LIKE and any(fit(i, kind, rows) for kind in KINDS):
                self.found[i] = None
            elif (chance := self._chance_of_pair(i, rows, likeness)) < _DOUBTED:
                self._settle((i, i + 1), chance, "and the next one fit the mean and SD of the rows above")
            elif fit(i, "spread", rows) and (follows or (i == self._count - 1 and likeness != Likeness.LIKE)):
                chance = self._chance(i, "spread", rows) if follows or not self._is_batch else 1.0
                self._settle((i,), chance, "fits the SD of the rows above")
            elif self._may_be(i, "mean") and fit(i, "mean", rows, strict=True) and len(rows) > 2:
                self._judge_lone_mean(i, rows, likeness)

    def _settle(self, indices: Sequence[int], chance: float, text: str) -> None:
        if chance < _SURE:
            self.found |= dict.fromkeys(indices)
        elif chance < _DOUBTED and indices[-1] > self._count - _LAST and self._likeness(indices[0]) != Likeness.LIKE:
            self._doubt(indices[0], f"{text}. That may be chance, so it is used as data")

    def _chance(self, i: int, kind: str, rows: Rows) -> float:
        """That the row is a reading all the same. A label that breaks the pattern leaves none."""
        return 0.0 if self._likeness(i) == Likeness.ODD else self._figures.chance(i, kind, rows)

    def _chance_of_pair(self, i: int, rows: Rows, likeness: Likeness) -> float:
        """That this row and the next are readings, where they fit a mean and a spread."""
        if i + 1 == self._count or (likeness == Likeness.LIKE and self._likeness(i + 1) != Likeness.LIKE):
            return 1.0
        for mean, spread in ((i, i + 1), (i + 1, i)):
            kinds = {mean: "mean", spread: "spread"}
            if all(self._may_be(j, kind) and self._figures.all_fit(j, kind, rows) for j, kind in kinds.items()):
                if mean == i and self._has_mean_under_spread(i):
                    return 1.0
                return math.prod(self._chance(j, kind, rows) for j, kind in kinds.items())
        return 1.0

    def _may_be(self, i: int, kind: str) -> bool:
        return self._named.get(i, kind) == kind

    def _has_mean_under_spread(self, i: int) -> bool:
        """Then this row is only a last reading that is near the mean."""
        if (j := i + 2) == self._count or i in self._named or not self._figures.filled(j):
            return False
        is_told = self._named[j] == "mean" if j in self._named else self._likeness(j) != Likeness.LIKE
        return is_told and self._figures.all_fit(j, "mean", self._above(i + 1))

    def _judge_lone_mean(self, i: int, rows: Rows, likeness: Likeness) -> None:
        if likeness == Likeness.LIKE and self._is_batch:
            return
        last, finest, odd = i == self._count - 1, self._figures.is_finest(i, rows), likeness == Likeness.ODD
        apart = likeness != Likeness.LIKE and self._table.rows[i][0] > self._table.rows[i - 1][0] + 1
        is_mean = (finest and (last or odd)) if self._is_batch else (odd or (last and (finest or apart)))
        limit = _NOTABLE if likeness == Likeness.NONE else _DOUBTED
        if is_mean:
            self.found[i] = None
        elif likeness != Likeness.LIKE and self._chance(i, "mean", rows) < (limit if last else _SURE):
            self._doubt(i, "equals the mean of the rows above, and is used as data")

    def _is_unlike_readings(self, i: int, rows: Rows) -> bool:
        far = any(self._figures.is_far(i, c, rows, 3) for c in self._figures.varying(i, rows))
        return far or self._figures.is_finer(i, rows) or self._likeness(i) == Likeness.ODD

    def _is_far_in_all(self, i: int) -> bool:
        rows = self._above(i)
        return len(rows) > 2 and all(self._figures.is_far(i, c, rows, _FAR) for c in self._figures.filled(i))

    def _above(self, i: int) -> Rows:
        return np.delete(np.arange(i), [j for j in self.found if j < i])

    def _groups(self, i: int) -> list[Rows]:
        """The readings that the row may sum up: all those above it, and those since the statistics before."""
        above = self._above(i)
        start = max((j for j in self.found if len(above) and j < above[-1]), default=-1)
        groups = [above, above[above > start]] if start >= 0 else [above]
        return [rows for rows in groups if len(rows) > 1]

    def _likeness(self, i: int) -> Likeness:
        above = self._above(i)[-MOST_NAMED:].tolist()
        return self._labels.likeness(i, above or range(i + 1, min(i + 50, self._count)))
