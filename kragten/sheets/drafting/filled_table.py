"""Tables in which each column is one formula, filled down.

A formula names other columns, also later ones and those of other tables: [mean] is the cell in the same row,
[^mean] and [>mean] those above and below it, and [mean:] the whole column.
"""

import re
from dataclasses import dataclass

from kragten.cells.address import column_letters
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.drafting.styles import header_over

_NAMED = re.compile(r"\[([\^>]?)([^\[\]:]+)(:?)\]")
_SHIFTS = {"": 0, "^": -1, ">": 1}


@dataclass(frozen=True, slots=True)
class Column(Ref):
    """Its first cell. Where a cell would give a relative reference, it gives its name."""

    key: str
    rows: int

    @property
    def relative(self) -> str:
        return f"[{self.key}]"

    @property
    def first(self) -> Ref:
        return self.moved()

    @property
    def last(self) -> Ref:
        return self.moved(self.rows - 1)


class Filler:
    def __init__(self) -> None:
        self.columns: dict[str, Column] = {}
        self._formulas: list[tuple[Column, str, str]] = []
        self._single: list[tuple[Ref, str, str]] = []

    def add(self, column: Column, formula: str | None, style: str) -> Column:
        assert column.key not in self.columns, column.key
        self.columns[column.key] = column
        self._formulas += [(column, formula, style)] if formula else []
        return column

    def single(self, cell: Ref, formula: str, style: str = "general") -> Ref:
        """One cell whose formula names whole columns."""
        self._single.append((cell, formula, style))
        return cell

    def span(self, key: str) -> str:
        return self.columns[key].to(self.columns[key].last)

    def fill(self) -> None:
        for cell, formula, style in self._single:
            cell.formula(self._pieces(formula)[0], style)
        for column, formula, style in self._formulas:
            text, rows = self._pieces(formula)
            for i in range(column.rows):
                column.moved(i).formula(text % tuple(row + i for row in rows), style)

    def _pieces(self, formula: str) -> tuple[str, list[int]]:
        """The formula with %d for each row that moves, and those rows as the first copy has them."""
        rows = []

        def reference(named: re.Match[str]) -> str:
            shift, key, is_whole = named.groups()
            column = self.columns[key]
            if is_whole:
                return self.span(key)
            rows.append(column.row + _SHIFTS[shift])
            return f"{column.tab.prefix}{column_letters(column.column)}%d"

        moves = any(not is_whole for _, _, is_whole in _NAMED.findall(formula))
        return _NAMED.sub(reference, formula.replace("%", "%%") if moves else formula), rows


class Listing:
    """One table, from the tab's next row. Its first column numbers the rows.

    With `seeded`, a row above the first gives [^name] something to start from. While `condition` is set, a new
    column is empty in the rows where it does not hold.
    """

    def __init__(self, filler: Filler, tab: Tab, rows: int, number: str, seeded: bool = False) -> None:
        self._filler, self.tab, self.rows = filler, tab, rows
        self.header, self._width = tab.line(), 0
        self._top = self.header.row + 1 + seeded
        self.condition: str | None = None
        tab.row = self._top + rows
        tab.frozen, tab.repeated_row = (self.header.row, 1), self.header.row
        first = self.add(number, None, heading="No.")
        for i in range(rows):
            first.moved(i).put(float(i + 1), "value faint fixed")

    def add(
        self, key: str, formula: str | None, style: str = "general", heading: str = "", start: float | None = None
    ) -> Column:
        self._width += 1
        self.header.at(self._width).put(heading or key, header_over(style))
        column = Column(self.tab, self._top, self._width, key, self.rows)
        if start is not None:
            column.moved(-1).put(start, "value faint fixed")
        return self._filler.add(column, formula and when(self.condition, formula), style)
