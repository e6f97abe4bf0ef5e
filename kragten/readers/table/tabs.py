"""A workbook's tab as rows of entries, and what its cells show that their values do not."""

from collections.abc import Collection, Iterator
from datetime import timedelta
from functools import cached_property
from pathlib import Path

from kragten.cells.address import Cell, a1, column_letters
from kragten.cells.errors import Unsupported
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import stale_cells
from kragten.cells.values import Value
from kragten.common.errors import listed
from kragten.readers.table.numbers import DAYS, INVISIBLE, Entry, Percentage, shown
from kragten.readers.workbooks import WorkbookFile, open_book

_TALLEST_MERGE = 1000


def tabs_of(source: Path | WorkbookFile) -> list["SourceTab"]:
    evaluator = Evaluator(book := open_book(source) if isinstance(source, Path) else source.book())
    cells: list[list[Cell]] = [[] for _ in book.sheets]
    for cell in sorted({*book.constants, *book.formulas, *book.arrays}):
        cells[cell[0]].append(cell)
    return [SourceTab(evaluator, sheet, filled) for sheet, filled in enumerate(cells)]


class SourceTab:
    """A tab that a table is read from. Its columns count from 0, as those of a table do."""

    def __init__(self, evaluator: Evaluator, sheet: int, filled: list[Cell]) -> None:
        self._evaluator, self._book, self._sheet, self._filled = evaluator, evaluator.book, sheet, filled

    def rows(self) -> Iterator[tuple[int, list[Entry]]]:
        rows: dict[int, dict[int, Entry]] = {}
        for cell in self._filled:
            if (entry := self._entry(cell, self._evaluator.value(cell))) != "":
                rows.setdefault(cell[1], {})[cell[2]] = entry
        # A cell merged down over several rows holds for each of them.
        for area in self._book.merged:
            if area.sheet == self._sheet and area.height <= _TALLEST_MERGE and area.left in rows.get(area.top, ()):
                for row in rows.keys() & range(area.top + 1, area.bottom + 1):
                    rows[row].setdefault(area.left, rows[area.top][area.left])
        return ((number, [row.get(c, "") for c in range(1, max(row) + 1)]) for number, row in rows.items())

    def _entry(self, cell: Cell, value: Value) -> Entry:
        """A cell's entry. Excel keeps 0.5 % as 0.005, and times and dates as days; none must pass as a plain number."""
        if not isinstance(value, float):
            return self._as_seen(cell, str(value)).strip(INVISIBLE)
        if not (look := self._book.looks.get(cell)) or not (look.kind or look.suffix):
            return value
        if look.kind == "date" and 0 <= value < 2e6:
            moment = self._book.day_zero + timedelta(seconds=round(value * 86400))
            return str(moment).removesuffix(" 00:00:00")
        if look.kind == "percent":
            return Percentage(f"{100 * value:.15g}e0 %")
        return shown(value, DAYS if look.kind == "time" else look.suffix)

    def _as_seen(self, cell: Cell, text: str) -> str:
        """A formula that fetches a text loses its superscripts."""
        return self._fetched.get(text, text) if cell in self._book.formulas else self._book.typeset.get(cell, text)

    @cached_property
    def _fetched(self) -> dict[str, str]:
        return {str(self._book.constants.get(cell, "")): seen for cell, seen in self._book.typeset.items()}

    def sums_up(self, row: int, column: int, rows: range, columns: Collection[int], summaries: Collection[int]) -> bool:
        """Whether the cell is worked out from many of the table's rows, or from rows of statistics, and not its own."""
        if (cell := self._book.anchor((self._sheet, row, column + 1))) not in self._book.formulas:
            return False
        try:
            areas = [area for area in self._book.formula(cell).areas if area.sheet == self._sheet]
        except Unsupported:
            return False
        areas = [area for area in areas if any(area.left <= c + 1 <= area.right for c in columns)]
        spans = [range(max(area.top, rows.start), min(area.bottom + 1, rows.stop)) for area in areas]
        read = {span[0] for span in spans if len(span) == 1}
        if row in read or any(row in span for span in spans):
            return False
        all_above = len(read) > 2 and len(read) >= row - rows.start - 1
        return any(len(span) > 1 for span in spans) or all_above or bool(read and read <= set(summaries))

    @property
    def has_formulas(self) -> bool:
        return bool(self._book.formulas)

    def doubts(self, rows: Collection[int], columns: Collection[int]) -> Iterator[str]:
        """What was assumed in reading the cells of these rows and columns."""
        if self._sheet in self._book.hidden_sheets:
            yield f"the table was taken from the hidden tab {self._book.sheets[self._sheet]}."
        yield from self.unseen(rows, columns)
        yield from self._of_stored_results(self._cells(rows, columns))

    def _cells(self, rows: Collection[int], columns: Collection[int]) -> list[Cell]:
        return [cell for cell in self._filled if cell[1] in rows and cell[2] - 1 in columns]

    def unseen(self, rows: Collection[int], columns: Collection[int]) -> Iterator[str]:
        """Which of them are hidden or struck through, perhaps to leave them out."""
        book, sheet, cells = self._book, self._sheet, self._cells(rows, columns)
        if hidden := [row for row in rows if (sheet, row) in book.hidden_rows]:
            yield f"hidden or filtered rows are used like the others: {listed(hidden)}. Delete any that should not be."
        if unseen := [c + 1 for c in columns if any(s == sheet and c + 1 in span for s, span in book.hidden_columns)]:
            yield f"hidden columns are used like the others: {listed(map(column_letters, unseen))}."
        if struck := [a1(*cell[1:]) for cell in cells if cell in book.looks and book.looks[cell].struck]:
            yield f"cells that are struck through are used like the others: {listed(struck)}."

    def _of_stored_results(self, cells: list[Cell]) -> Iterator[str]:
        book = self._book
        worked = [cell for cell in cells if cell not in book.constants]
        if stale := [cell for cell in worked if cell in self._stale]:
            value = self._evaluator.value
            changes = (f"{a1(*c[1:])} gives {_short(value(c))}, not {_short(book.stored[c])}" for c in stale)
            yield f"a result stored in the file is stale, so its formula was worked out anew: {listed(changes, 4)}."
        if kept := self._unrecalculated(worked):
            reasons = (f"{book.label(cell)} has {self._evaluator.kept[cell]}" for cell in kept)
            yield f"a stored result is used that cannot be recalculated, and may be stale: {listed(reasons, 4)}."

    @cached_property
    def _stale(self) -> set[Cell]:
        return set(stale_cells(self._evaluator).all)

    def _unrecalculated(self, cells: list[Cell]) -> list[Cell]:
        return sorted(self._book.upstream(cells) & self._evaluator.kept.keys()) if self._evaluator.kept else []


def _short(value: Value) -> str:
    return f"{value:.10g}" if isinstance(value, float) else f"'{str(value)[:30]}'"
