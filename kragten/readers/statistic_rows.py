"""Rows such as Mean and SD among a table's data, known by their formulas, their labels and their numbers.

A name alone proves nothing, since a sample may be called Max. Nor does a number alone, since a reading may equal
the mean of the others. A row is left out when two of the three agree, or when it cannot be a reading.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kragten._errors import KragtenError
from kragten.readers.row_labels import MOST_NAMED, Labels, Likeness
from kragten.readers.statistic_fits import KINDS, Figures, Rows
from kragten.readers.tables import Table, described

_LAST = 12  # of a long table only these are tried, and those that have a name or a formula
_FAR = 20  # times the range of the readings
_AMONG_READINGS = ("mean", "median", "extreme")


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


class _Search:
    """Goes down the table. Rows are known by their index in it."""

    def __init__(self, table: Table, numeric: Sequence[int], label: int | None) -> None:
        self._table, self._numeric, self._is_batch, self._count = table, numeric, label is not None, len(table.rows)
        self._figures, self._labels = Figures(table, numeric), Labels(table, numeric, label)
        self._named = self._labels.named()
        self.found: dict[int, None] = {}
        self.doubts: list[str] = []

    def run(self) -> None:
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
            # So many figures are called a spread that one of them may match a reading by chance.
            telling = kind != "spread" or follows or self._is_unlike_readings(i, rows)
            if telling and (all(fitting) or (2 * sum(fitting) >= len(fitting) and not self._is_summed_up(i))):
                return True
        return False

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
            elif self._is_mean_over_spread(i, rows, likeness):
                self.found |= dict.fromkeys((i, i + 1))
            elif self._is_spread(i, rows) and (follows or self._is_lone_spread(i, rows, likeness)):
                self.found[i] = None
            elif self._may_be(i, "mean") and fit(i, "mean", rows, strict=True) and len(rows) > 2:
                self._judge_lone_mean(i, rows, likeness)

    def _is_mean_over_spread(self, i: int, rows: Rows, likeness: Likeness) -> bool:
        """A last reading near the mean would look so too, but for its label or the true mean under the spread."""
        if i + 1 == self._count or not (self._may_be(i, "mean") and self._may_be(i + 1, "spread")):
            return False
        if not (self._figures.all_fit(i, "mean", rows) and self._is_spread(i + 1, rows)):
            return False
        if likeness == Likeness.LIKE != self._likeness(i + 1):
            return False
        return i + 2 == self._count or not (self._figures.filled(i + 2) and self._is_true_mean(i + 2, i))

    def _may_be(self, i: int, kind: str) -> bool:
        return self._named.get(i, kind) == kind

    def _is_true_mean(self, i: int, last: int) -> bool:
        """Of the rows down to `last`, and no new reading or median that happens to be near it."""
        rows = self._above(last + 1)
        is_told = self._named.get(i) == "mean" if i in self._named else self._likeness(i) != Likeness.LIKE
        return is_told and self._named.get(last) != "mean" and self._figures.all_fit(i, "mean", rows)

    def _judge_lone_mean(self, i: int, rows: Rows, likeness: Likeness) -> None:
        last, unlike, finer = i == self._count - 1, likeness != Likeness.LIKE, self._figures.is_finest(i, rows)
        if self._is_batch:
            is_mean = unlike and finer and (last or likeness == Likeness.ODD)
        else:
            apart = self._table.rows[i][0] > self._table.rows[i - 1][0] + 1
            unlikely = likeness == Likeness.FREE and self._figures.chance(i, rows) < 0.01
            is_mean = likeness == Likeness.ODD or (last and (finer or unlikely or (unlike and apart)))
        if is_mean:
            self.found[i] = None
        elif last and unlike:
            self._doubt(i, "equals the mean of the rows above, and is used as data")

    def _is_lone_spread(self, i: int, rows: Rows, likeness: Likeness) -> bool:
        if i + 1 < self._count:
            return self._figures.all_fit(i + 1, "mean", rows)
        exact = self._figures.has_two_digits(i, rows) and self._figures.all_fit(i, "spread", rows, strict=True)
        return likeness != Likeness.LIKE and exact and not self._is_batch

    def _is_spread(self, i: int, rows: Rows) -> bool:
        return self._figures.all_fit(i, "spread", rows) and self._is_unlike_readings(i, rows)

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
        return [rows for rows in (above, above[above > start])[: 1 + (start >= 0)] if len(rows) > 1]

    def _likeness(self, i: int) -> Likeness:
        above = self._above(i)[-MOST_NAMED:].tolist()
        return self._labels.likeness(i, above or range(i + 1, min(i + 50, self._count)))
