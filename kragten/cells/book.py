"""A workbook in memory, and its formulas taken apart."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from kragten.cells.address import (
    OPERANDS,
    SHEET,
    STRING,
    Anchors,
    Area,
    Cell,
    Template,
    a1,
    anchors_in,
    parse_area,
    split_sheet,
)
from kragten.cells.looks import Look
from kragten.cells.parser import SLOT, Node, parse
from kragten.cells.values import REF, Unsupported, Value

MAX_FORMULA = 32_768  # Excel's own limit is 8,192; names and prefixes lengthen the text
_NAMED = re.compile(
    rf"{STRING}|(?<![\w.$#!\]])(?P<sheet>{SHEET})?(?P<name>(?:[^\W\d]|\\)[\w.?\\]*+)"
    r"(?P<part>\[(?:[^\[\]]|\[[^\[\]]*+\])*+\])?(?![(!$])|'(?:[^']|'')++'"
)


@dataclass(frozen=True)
class Table:
    """An Excel table. `area` holds its data rows."""

    area: Area
    columns: tuple[str, ...]


@dataclass(eq=False)
class Shape:
    """What all copies of a formula have in common."""

    text: str
    tree: Node
    compiled: dict[object, Any] = field(default_factory=dict)  # for each way of evaluating it


class Formula(NamedTuple):
    shape: Shape
    operands: tuple[Any, ...]  # an Area, a string, an Error, or the Unsupported that stands for a link
    anchors: tuple[Anchors, ...]  # of each operand; empty where the formula has no $
    text: str

    @property
    def areas(self) -> list[Area]:
        return [operand for operand in self.operands if type(operand) is Area]


@dataclass
class Book:
    sheets: list[str] = field(default_factory=list)
    constants: dict[Cell, Value] = field(default_factory=dict)
    formulas: dict[Cell, str] = field(default_factory=dict)
    stored: dict[Cell, Value] = field(default_factory=dict)  # the results saved with the formulas
    arrays: dict[Cell, Area] = field(default_factory=dict)  # each cell of an array formula, and its whole area
    names: dict[tuple[int | None, str], str] = field(default_factory=dict)  # by scope and lower-case name
    tables: dict[str, Table] = field(default_factory=dict)
    looks: dict[Cell, Look] = field(default_factory=dict)  # only where the look says more than the value
    hidden_sheets: set[int] = field(default_factory=set)
    hidden_rows: set[tuple[int, int]] = field(default_factory=set)  # by hand or by a filter
    hidden_columns: list[tuple[int, range]] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    from_1904: bool = False
    parts: tuple[str, ...] = ()
    _shapes: dict[tuple[str, ...], Shape] = field(default_factory=dict)
    _parsed: dict[Cell, Formula] = field(default_factory=dict)
    _operands: dict[int, dict[str, Any]] = field(default_factory=dict)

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

    def used(self, area: Area) -> Area:
        """A large area without the empty rows and columns at its end."""
        if area.height * area.width <= 4096:
            return area
        bottom, right = self.extents[area.sheet]
        return area._replace(
            bottom=max(area.top, min(area.bottom, bottom)), right=max(area.left, min(area.right, right))
        )

    def label(self, cell: Cell) -> str:
        return f"{self.sheets[cell[0]]}!{a1(cell[1], cell[2])}"

    def sheet_index(self, name: str) -> int | None:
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
        known = self._parsed.get(cell)
        if known is None or known.text is not text:
            known = self._parsed[cell] = Formula(*self._taken_apart(cell, text), text)
        return known

    def _taken_apart(self, cell: Cell, text: str) -> tuple[Shape, tuple[Any, ...], tuple[Anchors, ...]]:
        for _ in range(20):
            if len(text) > MAX_FORMULA or SLOT in text:
                raise Unsupported("a formula that is longer than Excel allows")
            pieces = OPERANDS.split(text)
            key = tuple(pieces[::2])
            shape = self._shapes.get(key)
            if shape is None:
                if (self.names or self.tables) and (expanded := self._expanded(text, cell)) != text:
                    text = expanded
                    continue
                shape = self._shapes[key] = Shape(SLOT.join(key), parse(SLOT.join(key)))
            known = self._operands.setdefault(cell[0], {})
            operands = tuple([known.get(p) or self._operand(p, cell[0]) for p in pieces[1::2]])
            return shape, operands, tuple(map(anchors_in, pieces[1::2])) if "$" in text else ()
        raise Unsupported("defined names that refer to each other")

    def anchor(self, cell: Cell) -> Cell:
        """The cell that holds this one's formula: itself, or the first of the array that it is part of."""
        return self.arrays[cell].first if cell in self.arrays else cell

    def precedents(self, cell: Cell) -> Iterator[Cell]:
        """The filled cells that the formula names, whether or not it reads them today."""
        cell = self.anchor(cell)
        try:
            areas = self.formula(cell).areas if cell in self.formulas else []
        except Unsupported:
            found = (self._operand(p, cell[0]) for p in OPERANDS.split(self.formulas[cell][:MAX_FORMULA])[1::2])
            areas = [area for area in found if type(area) is Area]
        for area in map(self.used, areas):
            inside = area.cells() if area.height * area.width < 2_000_000 else filter(area.holds, self._filled())
            yield from (c for c in inside if c in self.constants or c in self.formulas or c in self.arrays)

    def upstream(self, cells: Iterable[Cell]) -> set[Cell]:
        """The cells, and all that their formulas name, directly or not."""
        seen = set(stack := list(cells))
        while stack:
            stack += (fresh := [c for c in self.precedents(stack.pop()) if c not in seen])
            seen.update(fresh)
        return seen

    def _filled(self) -> list[Cell]:
        return [*self.constants, *self.formulas, *self.arrays]

    def _operand(self, piece: str, sheet: int) -> Any:
        result: Any
        if piece[0] == '"':
            result = piece[1:-1].replace('""', '"')
        elif "!" not in piece:
            result = parse_area(sheet, piece) or Unsupported(f"the name {piece}")
        elif "[" in piece:
            result = Unsupported("an external link or add-in")
        elif ":" in piece.rpartition("!")[0]:
            result = Unsupported("a reference across several sheets")
        else:
            result = self.area(piece, sheet) or REF
        self._operands.setdefault(sheet, {})[piece] = result
        return result

    def _expanded(self, text: str, cell: Cell) -> str:
        def written(match: re.Match[str]) -> str:
            name = (match["name"] or "").lower()
            if name in self.tables:
                return self._table_part(self.tables[name], match["part"] or "", cell)
            scope = self.sheet_index(split_sheet(match["sheet"])[0] or "") if match["sheet"] else cell[0]
            meaning = self.names.get((scope, name)) or self.names.get((None, name))
            if meaning is None or scope is None:
                return match[0]
            # A name's relative references are stored as seen from A1.
            meaning = Template(meaning[:MAX_FORMULA]).shifted(cell[1] - 1, cell[2] - 1)
            return meaning if OPERANDS.fullmatch(meaning) else f"({meaning})"

        return _NAMED.sub(written, text)

    def _table_part(self, table: Table, part: str, cell: Cell) -> str:
        items = [item.replace("'", "").lower() for item in re.findall(r"\[([^\[\]]+)\]", part)]
        names = [item for item in items if item != "#this row" and item != "#data"]
        if any(name not in table.columns for name in names):
            raise Unsupported("a reference to a table's headers or totals")
        area = table.area
        columns = [area.left + table.columns.index(name) for name in names] or [area.left, area.right]
        top, bottom = (cell[1], cell[1]) if "#this row" in items else (area.top, area.bottom)
        sheet = self.sheets[area.sheet].replace("'", "''")
        return f"'{sheet}'!{a1(top, columns[0])}:{a1(bottom, columns[-1])}"
