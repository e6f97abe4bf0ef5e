"""Defined names and references to tables, written out in a formula's text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.cells.address import (
    OPERANDS,
    SHEET,
    STRING,
    Area,
    Cell,
    CopiedFormula,
    column_letters,
    quoted,
    split_sheet,
)
from kragten.cells.errors import Unsupported

MAX_FORMULA = 32_768  # Excel's own limit is 8,192; names and prefixes lengthen the text
RECURSIVE = "_RECURSIVE"  # stands around a named LAMBDA that calls itself, and gives it its own name
_ITEM = r"(?:'.|[^\[\]'])"  # an apostrophe makes the next character part of a heading
_PART = rf"\[(?:{_ITEM}|\[{_ITEM}*+\])*+\]"
_NAMED = re.compile(
    rf"{STRING}|(?<![\w.$#!\]])(?:(?:\[0\]!)?(?P<sheet>{SHEET})?(?P<name>(?:[^\W\d]|\\)[\w.?\\]*+)(?P<part>{_PART})?+"
    rf"(?![!$])(?=(?P<call>\()?)|(?P<bare>{_PART})(?![\w!']))|'(?:[^']|'')++'"
)
_LAMBDA = re.compile(r"(?i)\s*(?:_xlfn\.)?LAMBDA\(")


@dataclass(frozen=True)
class ExcelTable:
    """An Excel table. `area` takes in its row of headings and its row of totals, if it has them."""

    area: Area
    columns: tuple[str, ...]
    headed: bool = True
    totalled: bool = False


@dataclass(frozen=True)
class Names:
    sheets: Sequence[str]
    defined: Mapping[tuple[int | None, str], str]
    tables: Mapping[str, ExcelTable]

    def written_out(self, text: str, cell: Cell) -> str:
        """One level deep. The same text if it has no names."""
        return _NAMED.sub(lambda match: self._meaning(match, cell) or match[0], text)

    def _meaning(self, match: re.Match[str], cell: Cell) -> str | None:
        name = (match["name"] or "").lower()
        if match["bare"]:
            own = next((table for table in self.tables.values() if table.area.holds(cell)), None)
            return self._reference(own, match["bare"], cell) if own else None
        if name in self.tables and not match["call"]:
            return self._reference(self.tables[name], match["part"] or "", cell)
        scope: int | None = cell[0]
        if match["sheet"]:
            sheet = (split_sheet(match["sheet"])[0] or "").lower()
            scope = next((i for i, own in enumerate(self.sheets) if own.lower() == sheet), None)
        meaning = self.defined.get((scope, name)) or self.defined.get((None, name))
        if meaning is None or scope is None or (match["call"] and not _LAMBDA.match(meaning)):
            return None
        # A name's relative references are stored as seen from A1.
        meaning = CopiedFormula(meaning[:MAX_FORMULA]).shifted(cell[1] - 1, cell[2] - 1)
        if _LAMBDA.match(meaning):
            inner = _NAMED.sub(lambda m: f"_xlpm.{name}" if (m["name"] or "").lower() == name else m[0], meaning)
            meaning = meaning if inner == meaning else f"{RECURSIVE}(_xlpm.{name},{inner})"
        return meaning if OPERANDS.fullmatch(meaning) else f"({meaning})"

    def _reference(self, table: ExcelTable, part: str, cell: Cell) -> str:
        inside = part[1:-1].strip()
        items = re.findall(rf"\[({_ITEM}*+)\]", inside) if inside.lstrip("@")[:1] == "[" else [part[1:-1].lstrip("@")]
        marks = {item.lower() for item in items if item[:1] == "#"} | ({"#this row"} if inside[:1] == "@" else set())
        headings = [re.sub("'(.)", r"\1", item).lower() for item in items if item and item[0] != "#"]
        if any(heading not in table.columns for heading in headings):
            raise Unsupported("a reference to a column that its table does not have")
        area = table.area
        columns = [area.left + table.columns.index(heading) for heading in headings] or [area.left, area.right]
        if not (rows := _rows(table, marks or {"#data"}, cell[1])):
            return "#VALUE!" if "#this row" in marks else "#REF!"
        fixed = "" if "#this row" in marks else "$"
        corners = (f"${column_letters(ends(columns))}{fixed}{ends(rows)}" for ends in (min, max))
        return f"{quoted(self.sheets[area.sheet])}!" + ":".join(dict.fromkeys(corners))


def _rows(table: ExcelTable, marks: set[str], own: int) -> list[int]:
    """The first and last rows of the parts that are marked."""
    top, bottom = table.area.top, table.area.bottom
    first, last = top + table.headed, bottom - table.totalled
    parts = {
        "#all": [top, bottom],
        "#data": [first, last],
        "#headers": [top] if table.headed else [],
        "#totals": [bottom] if table.totalled else [],
        "#this row": [own] if first <= own <= last else [],
    }
    if marks - parts.keys():
        raise Unsupported("a reference to an unknown part of a table")
    return [row for mark in marks for row in parts[mark]]
