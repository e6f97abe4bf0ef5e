"""A workbook in memory, and its formulas taken apart."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from operator import attrgetter

from kragten.cells.address import UNANCHORED, Area, Areas, Cell, a1, anchors_in, parse_area, pieces_of, split_sheet
from kragten.cells.errors import REF, Unsupported
from kragten.cells.fills import Fill, fills_among
from kragten.cells.formula import Formula, Operand, Shape, areas_among
from kragten.cells.looks import Look
from kragten.cells.names import MAX_FORMULA, ExcelTable, Names
from kragten.cells.parser import SLOT, parse
from kragten.cells.values import CellValue

_top_of = attrgetter("top")
_SMALL_RANGE = 200  # cells, that are gone through sooner than the workbook is sorted


@dataclass
class Book:
    sheets: list[str] = field(default_factory=list)
    constants: dict[Cell, CellValue] = field(default_factory=dict)
    formulas: dict[Cell, str] = field(default_factory=dict)
    stored: dict[Cell, CellValue] = field(default_factory=dict)  # the results saved with the formulas
    arrays: dict[Cell, Area] = field(default_factory=dict)  # each cell of an array formula, and its whole area
    names: dict[tuple[int | None, str], str] = field(default_factory=dict)  # by scope and lower-case name
    tables: dict[str, ExcelTable] = field(default_factory=dict)
    looks: dict[Cell, Look] = field(default_factory=dict)  # of the cells whose style says anything
    typeset: dict[Cell, str] = field(default_factory=dict)  # how a text reads, where superscripts change that
    hidden_sheets: set[int] = field(default_factory=set)
    protected_sheets: set[int] = field(default_factory=set)
    hidden_rows: set[tuple[int, int]] = field(default_factory=set)  # by hand or by a filter
    hidden_columns: list[tuple[int, range]] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    filters: list[Area] = field(default_factory=list)  # those that hide rows today
    spilling: set[Cell] = field(default_factory=set)  # the array formulas that take their size from their result
    linked_files: set[str] = field(default_factory=set)  # the names of the workbooks that external links lead to
    from_1904: bool = False
    manual: bool = False  # formulas are worked out only on request
    iterates: bool = False  # circular references are meant
    as_displayed: bool = False  # each result is rounded to the digits that its cell shows
    # By sheet too, since a name may be defined on one sheet alone.
    _shapes: dict[tuple[int | None, tuple[str, ...]], Shape] = field(default_factory=dict)
    _fills: dict[tuple[int, int], list[Fill]] = field(default_factory=dict)  # by sheet and column
    parsed: dict[Cell, Formula] = field(default_factory=dict)  # the last text that each cell was asked for
    _operands: dict[int, dict[str, Operand]] = field(default_factory=lambda: defaultdict(dict))

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        """The last row and column in use on each sheet."""
        rows, columns = [1] * len(self.sheets), [1] * len(self.sheets)
        for cells in (self.constants, self.formulas, self.arrays):
            for sheet, row, column in cells:
                if row > rows[sheet]:
                    rows[sheet] = row
                if column > columns[sheet]:
                    columns[sheet] = column
        return list(zip(rows, columns, strict=True))

    @property
    def day_zero(self) -> datetime:
        return datetime(1904, 1, 1) if self.from_1904 else datetime(1899, 12, 30)

    def shown_as(self, cell: Cell) -> str:
        return self.looks[cell].kind if cell in self.looks else ""

    def is_filled(self, cell: Cell) -> bool:
        return cell in self.constants or cell in self.formulas or cell in self.arrays

    def is_locked(self, cell: Cell) -> bool:
        """Whether a filled cell cannot be typed in."""
        return cell[0] in self.protected_sheets and not (cell in self.looks and self.looks[cell].unlocked)

    def rewritten(self, formulas: Mapping[Cell, str], constants: Mapping[Cell, CellValue]) -> "Book":
        """A copy with these entered. A constant of None clears its cell."""
        kept = {c: text for c, text in self.formulas.items() if c not in constants}
        typed: dict[Cell, CellValue] = {**self.constants, **constants}
        typed = {c: x for c, x in typed.items() if x is not None and c not in formulas}
        arrays = {c: area for c, area in self.arrays.items() if area.first not in constants}
        return replace(self, formulas={**kept, **formulas}, constants=typed, arrays=arrays)

    def used(self, area: Area) -> Area:
        """A large area without the empty rows and columns at its end."""
        if area.size <= 4096:
            return area
        bottom, right = self.extents[area.sheet]
        bottom, right = max(area.top, min(area.bottom, bottom)), max(area.left, min(area.right, right))
        return area._replace(bottom=bottom, right=right)

    def label(self, cell: Cell) -> str:
        return f"{self.sheets[cell[0]]}!{a1(cell[1], cell[2])}"

    def labelled(self, label: str) -> Cell:
        """The cell that has this `label`."""
        name, _, place = label.rpartition("!")
        area = parse_area(self.sheets.index(name), place)
        return area.first if area else (0, 0, 0)

    def sheet_index(self, name: str) -> int | None:
        if name in self.sheets:
            return self.sheets.index(name)
        return next((i for i, sheet in enumerate(self.sheets) if sheet.lower() == name.lower()), None)

    def area(self, text: str, sheet: int = 0) -> Area | None:
        """What a reference or a defined name points to."""
        text = self.names.get((sheet, text.lower())) or self.names.get((None, text.lower()), text)
        name, rest = split_sheet(text)
        index = sheet if name is None else self.sheet_index(name)
        return None if index is None else parse_area(index, rest)

    def formula(self, cell: Cell, text: str | None = None) -> Formula:
        """The cell's formula, or `text` as if it stood there, with defined names written out."""
        text = self.formulas[cell] if text is None else text
        known = self.parsed.get(cell)
        if known is None or known.text is not text:
            fill = self.fill_of(cell, text)
            known = fill.formula(cell[1] - fill.top) if fill else self._taken_apart(cell, text)
            self.parsed[cell] = known
        return known

    def fill_of(self, cell: Cell, text: str) -> Fill | None:
        """The run of copies that the cell is in, if `text` is what it had there."""
        if fills := self._fills.get((cell[0], cell[2])):
            fill = fills[bisect_right(fills, cell[1], key=_top_of) - 1] if len(fills) > 1 else fills[0]
            if 0 <= (down := cell[1] - fill.top) < len(fill.texts) and fill.texts[down] is text:
                return fill
        return None

    def find_fills(self) -> None:
        """Note the runs of filled-down formulas. This changes no result, and saves time in a large workbook."""
        for fill in sorted(fills_among(self.formulas, self.formula), key=_top_of):
            self._fills.setdefault(fill.cells[0][::2], []).append(fill)

    def _taken_apart(self, cell: Cell, written: str) -> Formula:
        text = written
        for _ in range(20):
            if len(text) > MAX_FORMULA or SLOT in text:
                raise Unsupported("a formula that is longer than Excel allows")
            pieces = pieces_of(text)
            key = tuple(pieces[::2])
            shape = self._shapes.get((cell[0], key))
            if shape is None:
                if self.names or self.tables:
                    expanded = Names(self.sheets, self.names, self.tables).written_out(text, cell)
                    if expanded != text:
                        text = expanded
                        continue
                shape = self._shapes.get((None, key)) or Shape(SLOT.join(key), parse(SLOT.join(key)))
                self._shapes[cell[0], key] = self._shapes[None, key] = shape
            known, pieces = self._operands[cell[0]], pieces[1::2]
            operands = tuple([known[p] if p in known else self._operand(p, cell[0]) for p in pieces])
            anchors = [anchors_in(p) if "$" in p else UNANCHORED for p in pieces] if "$" in text else ()
            return Formula(shape, operands, tuple(anchors), written)
        raise Unsupported("defined names that refer to each other")

    def anchor(self, cell: Cell) -> Cell:
        """The cell that holds this one's formula: itself, or the first of the array that it is part of."""
        return self.arrays[cell].first if cell in self.arrays else cell

    def named_by(self, cell: Cell) -> list[Area]:
        """The cells and ranges in the formula, even in one that cannot be parsed."""
        cell = self.anchor(cell)
        try:
            return self.formula(cell).areas if cell in self.formulas else []
        except Unsupported:
            pieces = pieces_of(self.formulas[cell][:MAX_FORMULA])[1::2]
            return areas_among(self._operand(piece, cell[0]) for piece in pieces)

    def precedents(self, cell: Cell) -> Iterator[Cell]:
        """The filled cells that the formula names, whether or not it reads them today."""
        return (source for area in self.named_by(cell) for source in self.filled_in(area))

    def filled_in(self, area: Area) -> Iterator[Cell]:
        area = self.used(area)
        return filter(self.is_filled, area.each()) if area.size < 2_000_000 else filter(area.holds, self._filled())

    def upstream(self, cells: Iterable[Cell]) -> set[Cell]:
        """The cells, and all that their formulas name, directly or not."""
        seen = set(stack := list(cells))
        waiting: dict[tuple[int, int], list[int]] = {}  # rows by sheet and column; a running sum takes each only once

        def fresh(area: Area) -> Iterator[Cell]:
            if area.size <= _SMALL_RANGE:
                yield from filter(self.is_filled, area.each())
                return
            for sheet, row, column in () if waiting else sorted(self._filled()):
                waiting.setdefault((sheet, column), []).append(row)
            for column in range(area.left, min(area.right, self.extents[area.sheet][1]) + 1):
                rows = waiting.get((area.sheet, column), [])
                inside = slice(bisect_left(rows, area.top), bisect_right(rows, area.bottom))
                yield from ((area.sheet, row, column) for row in rows[inside])
                del rows[inside]

        while stack:
            cell = stack.pop()
            found = {self.anchor(cell), *(source for area in self.named_by(cell) for source in fresh(area))} - seen
            stack += found
            seen |= found
        return seen

    def _filled(self) -> list[Cell]:
        return [*self.constants, *self.formulas, *self.arrays]

    def _operand(self, piece: str, sheet: int) -> Operand:
        result: Operand
        if piece[0] == '"':
            result = piece[1:-1].replace('""', '"')
        elif "!" not in piece:
            result = parse_area(sheet, piece) or Unsupported(f"the name {piece}")
        elif "[" in piece:
            result = Unsupported("an external link or add-in")
        elif ":" in piece.rpartition("!")[0]:
            result = self._across_sheets(piece)
        else:
            result = self.area(piece, sheet) or REF
        self._operands[sheet][piece] = result
        return result

    def _across_sheets(self, piece: str) -> Operand:
        sheets, rest = split_sheet(piece)
        first, last = (self.sheet_index(name) for name in (sheets or "").split(":", 1))
        if first is None or last is None or not (area := parse_area(first, rest)):
            return Unsupported("a reference across sheets that the workbook does not have")
        return Areas(area._replace(sheet=i) for i in range(min(first, last), max(first, last) + 1))
