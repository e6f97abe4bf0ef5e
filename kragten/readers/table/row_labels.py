"""What the labels of a table's rows say: whether one names a statistic, and whether it looks like the others."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache

from kragten.readers.table.numbers import is_numeric
from kragten.readers.table.statistic_words import statistic_named
from kragten.readers.table.tables import Table

MOST_NAMED = 300
_DIGITS = str.maketrans("", "", "0123456789")


class Likeness(Enum):
    LIKE = auto()  # S-4 under S-1, S-2, S-3
    ODD = auto()  # anything else under those
    FREE = auto()  # one name among others
    NONE = auto()  # the rows have no labels


class Labels:
    """`label` is a batch's column of names. Without one, any column that is not `numeric` may hold the labels."""

    def __init__(self, table: Table, numeric: Sequence[int], label: int | None) -> None:
        self._rows, self._numeric, self._is_batch = [row for _, row in table.rows], numeric, label is not None
        self._columns = [i for i in range(len(table.header)) if i not in numeric] if label is None else [label]
        self._pattern = cache(self._pattern_of)

    def named(self) -> dict[int, str]:
        """The kind of statistic of each row whose label is a word for one."""
        named, unnumbered = {}, {}
        kind_of = cache(statistic_named)
        # In data, a word may also stand in place of the first number.
        for column in reversed([*self._columns[:4], *([] if self._is_batch else self._numeric[:1])]):
            for i, row in enumerate(self._rows):
                if isinstance(entry := row[column], str) and (kind := kind_of(word := entry.translate(_DIGITS))):
                    named[i] = kind
                    if word == entry:
                        unnumbered[i] = kind
        if len(named) > MOST_NAMED:  # as with samples S1, S2, ...
            named = unnumbered
        return dict(list(named.items())[-MOST_NAMED:])

    def text(self, i: int) -> str:
        entries = (self._rows[i][c] for c in (*self._columns, *self._numeric))
        return next((str(entry) for entry in entries if entry and not is_numeric(entry)), "")

    def likeness(self, i: int, data: Sequence[int]) -> Likeness:
        """Of the row's label beside those of the rows `data`."""
        if any(self._rows[i][c] != "" and not is_numeric(self._rows[i][c]) for c in self._numeric[:1]):
            return Likeness.ODD
        column = next((c for c in self._columns if self._tells_apart(c, i, data)), None)
        if column is None:
            return Likeness.NONE
        known, own = Counter(self._pattern(column, j) for j in data), self._pattern(column, i)
        # One sample of the very same name makes no pattern.
        needed = 2 if own == self._rows[i][column] else 1
        if known[own] >= needed:
            return Likeness.LIKE
        return Likeness.ODD if len(known) <= 1 + len(data) // 4 and "#" not in own else Likeness.FREE

    def _tells_apart(self, column: int, i: int, data: Sequence[int]) -> bool:
        """A column of the odd remark does not, nor one that says the same in every row."""
        own, entries = self._rows[i][column], [self._rows[j][column] for j in data]
        if own == "":
            return 2 * entries.count("") < len(entries)
        return self._is_batch or any(entry != own for entry in entries)

    def _pattern_of(self, column: int, i: int) -> str:
        """Alike for 1, 2, 3, for A, B, C and for S-1, S-2."""
        entry = self._rows[i][column]
        return "#" if is_numeric(entry) else re.sub(r"\b[^\W\d]\b", "A", re.sub(r"[0-9]+", "#", str(entry)))
