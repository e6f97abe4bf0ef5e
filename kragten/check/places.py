"""Where the recorded cells of a workbook are now, after tabs were renamed and rows or columns inserted or deleted.

The Record tab names each row and column in a formula that is never worked out. Spreadsheet programs keep such a
reference on its row, and turn it into #REF! when the row goes.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Cell
from kragten.cells.book import Book
from kragten.common.findings import Finding
from kragten.sheets.record import FOLLOWERS_COLUMN, followed

_FOLLOWED = re.compile(r"(?:ROWS|COLUMNS)\(((?:'(?:[^']|'')*+'|[^()'])*+)\)")
_CORNER_NAME = "kragten_tab_{}"  # format 1 follows only each tab's last cell


@dataclass(frozen=True)
class Axis:
    """The new number of each row or column that is followed; None if it was deleted."""

    followed: Mapping[int, int | None] = field(default_factory=dict)

    @cached_property
    def _kept(self) -> list[tuple[int, int]]:
        return [(0, 0), *((old, new) for old, new in sorted(self.followed.items()) if new is not None)]

    @cached_property
    def unchanged(self) -> bool:
        return all(old == new for old, new in self.followed.items())

    def now(self, number: int) -> int | None:
        return self.followed[number] if number in self.followed else self.after(number)

    def after(self, number: int) -> int:
        """Where a row or column is now, by the last one up to it that is still there."""
        old, new = self._kept[bisect_right(self._kept, (number, MAX_ROW)) - 1]
        return new + number - old

    def before(self, number: int) -> int:
        """Where a span ends that ended at `number`."""
        if (now := self.now(number)) is not None:
            return now
        return next((new - 1 for old, new in self._kept if old > number), self.after(number))

    def is_lost(self, number: int) -> bool:
        """Whether it lies in the middle of a long tab, where something was inserted or deleted."""
        if number in self.followed:
            return False
        later = bisect_right(self._kept, (number, MAX_ROW))
        return later < len(self._kept) and self.after(number) - number != self._kept[later][1] - self._kept[later][0]

    def spans(self, written: tuple[int, int], now: tuple[int, int], limit: int) -> bool:
        """An end that was deleted may have become any; one at the sheet's edge stays about there."""
        first, last = map(self.now, written)
        at_edge = written[1] == limit and now[1] > limit // 2
        lost = first is None and last is None and written[0] == written[1]
        return not lost and first in (None, now[0]) and (at_edge or last in (None, now[1]))


@dataclass(frozen=True)
class Place:
    sheet: int
    rows: Axis = field(default_factory=Axis)
    columns: Axis = field(default_factory=Axis)
    sorted_to: Mapping[int, int] = field(default_factory=dict)  # in a list that was sorted, the row that each went to

    def content_of(self, row: int, column: int) -> Cell | None:
        """The cell that now has what was written in this one. A sort moves it, and leaves the formulas in place."""
        return self.cell(self.sorted_to.get(row, row), column)

    def cell(self, row: int, column: int) -> Cell | None:
        r, c = self.rows.now(row), self.columns.now(column)
        return None if r is None or c is None else (self.sheet, r, c)

    def holds(self, written: Area, now: Area) -> bool:
        """Whether `now` is what a spreadsheet program makes of the reference `written`."""
        return (
            now.sheet == self.sheet
            and self.rows.spans((written.top, written.bottom), (now.top, now.bottom), MAX_ROW)
            and self.columns.spans((written.left, written.right), (now.left, now.right), MAX_COLUMN)
        )

    def is_gone(self, area: Area) -> bool:
        rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        return all(self.rows.now(r) is None for r in rows) or all(self.columns.now(c) is None for c in columns)


def locate_tabs(book: Book, record: dict[str, Any]) -> tuple[list[Place], list[Finding]]:
    """Where each recorded tab is now. With findings, its cells cannot be told any more."""
    places, findings = [], []
    for i, tab in enumerate(record["tabs"]):
        found = _by_corner(book, tab, i) if record["format"] == 1 else _by_followers(book, tab, record["sheet"], i + 2)
        if isinstance(found, Finding):
            findings.append(found)
        else:
            places.append(_with_order(book, found, *tab["sortable"]) if "sortable" in tab else found)
    return places, findings


def _with_order(book: Book, place: Place, top: int, bottom: int) -> Place:
    """The first column numbers the rows from 1. Unless each number is still there once, they count as unsorted."""
    rows = range(top, bottom + 1)
    cells = (place.cell(row, 1) for row in rows)
    row_of = {cell and book.constants.get(cell): row for cell, row in zip(cells, rows, strict=True)}
    if row_of.keys() != set(range(1, len(rows) + 1)):
        return place
    return replace(place, sorted_to={row: row_of[number] for number, row in enumerate(rows, 1)})


def _by_corner(book: Book, tab: dict[str, Any], index: int) -> Place | Finding:
    name = _CORNER_NAME.format(index)
    corner = book.area(name)
    sheet = corner.sheet if corner else book.sheet_index(tab["name"])
    if sheet is None:
        return _deleted(tab)
    if list(corner.first[1:]) != tab["corner"][1:] if corner else (None, name) in book.names:
        return _shifted(book, sheet, "on the tab {} of this workbook of format 1")
    return Place(sheet)


def _by_followers(book: Book, tab: dict[str, Any], record: int, row: int) -> Place | Finding:
    rows, columns = map(followed, tab["corner"][1:])
    areas = [book.area(text, record) for text in _references(book, record, row)]
    if len(areas) != len(rows) + len(columns):
        return Finding("layout", "error", (), "The hidden tab Record was changed; try `kragten audit`.")
    sheets = [area.sheet for area in areas if area]
    if not sheets:
        return _deleted(tab)
    sheet = max(set(sheets), key=sheets.count)
    kept = [area if area and area.sheet == sheet else None for area in areas]
    down = Axis({n: area and area.top for n, area in zip(rows, kept, strict=False)})
    across = Axis({n: area and area.left for n, area in zip(columns, kept[len(rows) :], strict=True)})
    place = Place(sheet, down, across)
    if any(place.rows.is_lost(r) or place.columns.is_lost(c) for r, c, *_ in (*tab["formulas"], *tab["fixed"])):
        return _shifted(book, sheet, "in the middle of the long tab {}")
    return place


def _references(book: Book, sheet: int, row: int) -> Iterator[str]:
    column = FOLLOWERS_COLUMN
    while (sheet, row, column) in book.formulas:
        yield from _FOLLOWED.findall(book.formulas[sheet, row, column])
        column += 1


def _deleted(tab: dict[str, Any]) -> Finding:
    return Finding("layout", "error", (), f"The tab {tab['name']} was deleted.")


def _shifted(book: Book, sheet: int, where: str) -> Finding:
    message = (
        f"Rows or columns were inserted or deleted {where.format(book.sheets[sheet])}, so its formulas cannot be "
        "compared with those that were written. Undo that, write the workbook anew, or use `kragten audit`."
    )
    return Finding("layout", "error", (book.label((sheet, 1, 1)),), message)
