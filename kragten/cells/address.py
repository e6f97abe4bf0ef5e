"""Cell addresses, and the references in a formula's text."""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple, final

Cell = tuple[int, int, int]  # sheet index, then row and column from 1
Anchors = tuple[bool, bool, bool, bool]  # whether a range's top, left, bottom and right stay when it is copied
UNANCHORED: Anchors = (False, False, False, False)
MAX_ROW, MAX_COLUMN = 1_048_576, 16_384

_CELL = r"\$?[A-Za-z]{1,3}\$?[0-9]{1,7}"
_AREA = rf"{_CELL}(?::{_CELL})?|\$?[A-Za-z]{{1,3}}:\$?[A-Za-z]{{1,3}}|\$?[0-9]{{1,7}}:\$?[0-9]{{1,7}}"
SHEET = r"(?:'(?:[^']++|'')++'|(?:\[[0-9]+\])?[\w.]++(?::[\w.]++)?)!"
STRING = r'"(?:[^"]++|"")*+"'
_REFERENCE = rf"[A-Z]{{1,3}}+[0-9]{{1,7}}+(?!:)|(?:{SHEET})?(?:{_AREA})"  # the usual kind first, for speed
# Splitting by this gives a formula's shape at the even places, and its strings and references at the odd ones.
OPERANDS = re.compile(rf"""(?=[\w"'$\[.])({STRING}|(?<![\w.$\[\]#!])(?:{_REFERENCE})(?![\w(.!\[\]]))""")
_OPERANDS_IN_ASCII = re.compile(OPERANDS.pattern, re.ASCII)  # it takes a third less time
_CORNER = re.compile(r"(\$?)([A-Za-z]{1,3})?(\$?)([0-9]{1,7})?")


@final
class Area(NamedTuple):
    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @property
    def first(self) -> Cell:
        return self.sheet, self.top, self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    def holds(self, cell: Cell) -> bool:
        return cell[0] == self.sheet and self.top <= cell[1] <= self.bottom and self.left <= cell[2] <= self.right

    def each(self) -> Iterator[Cell]:
        """Its cells one by one, for a caller that may stop early."""
        columns = range(self.left, self.right + 1)
        return ((self.sheet, row, column) for row in range(self.top, self.bottom + 1) for column in columns)

    def cells(self) -> list[Cell]:
        sheet, top, left, bottom, right = self
        if top == bottom and left == right:  # by far the most common, and several times as quick
            return [(sheet, top, left)]
        return list(product([sheet], range(top, bottom + 1), range(left, right + 1)))


@final
class Areas(tuple[Area, ...]):
    """A reference to several areas: a union, or one range on a run of sheets."""

    __slots__ = ()


# One object for each number makes the cells that are looked up quicker to compare, and smaller.
row_number: Callable[[str], int] = lru_cache(maxsize=65_536)(int)


@cache
def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))


@cache
def column_letters(number: int) -> str:
    return (column_letters((number - 1) // 26) if number > 26 else "") + chr(65 + (number - 1) % 26)


def a1(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


def quoted(sheet: str) -> str:
    plain = re.fullmatch(r"[A-Za-z]{4,}[0-9]*", sheet) and sheet.upper() not in ("TRUE", "FALSE")
    return sheet if plain else "'" + sheet.replace("'", "''") + "'"


def pieces_of(formula: str) -> list[str]:
    """Split by OPERANDS."""
    return (_OPERANDS_IN_ASCII if formula.isascii() else OPERANDS).split(formula)


def split_sheet(reference: str) -> tuple[str | None, str]:
    sheet, mark, area = reference.rpartition("!")
    if sheet[:1] == "'" == sheet[-1:]:
        sheet = sheet[1:-1].replace("''", "'")
    return sheet if mark else None, area


def parse_area(sheet: int, text: str) -> Area | None:
    """The area `B2`, `$B$2:C9`, `B:C` or `2:3`. None if it is none of these, or lies outside a sheet."""
    text = text.replace("$", "")
    letters = text.rstrip("0123456789")
    if letters != text and len(letters) < 4 and letters.isalpha() and letters.isascii() and len(text) < 11:
        row, column = row_number(text[len(letters) :]), column_number(letters)
        is_inside = 0 < row <= MAX_ROW and column <= MAX_COLUMN
        return tuple.__new__(Area, (sheet, row, column, row, column)) if is_inside else None  # twice as quick
    if not re.fullmatch(_AREA, text):
        return None
    corners = [m for m in map(_CORNER.fullmatch, text.split(":")) if m]
    rows = [int(m[4]) for m in corners if m[4]] or [1, MAX_ROW]
    columns = [column_number(m[2]) for m in corners if m[2]] or [1, MAX_COLUMN]
    if min(rows) < 1 or max(rows) > MAX_ROW or max(columns) > MAX_COLUMN:
        return None
    return Area(sheet, min(rows), min(columns), max(rows), max(columns))


@lru_cache(maxsize=65_536)
def anchors_in(reference: str) -> Anchors:
    if "$" not in reference or reference[0] == '"':
        return UNANCHORED
    corners = reference.rpartition("!")[2].split(":")
    rows = [not corner[-1:].isdigit() or corner.rstrip("0123456789").endswith("$") for corner in corners]
    columns = [corner.startswith("$") or corner.isdigit() for corner in corners]
    return rows[0], columns[0], rows[-1], columns[-1]


class CopiedFormula:
    """A formula's text, ready to be copied to other cells as Excel would."""

    def __init__(self, text: str) -> None:
        # Fixed text, or (is a row, number) for a part that moves.
        self._parts: list[str | tuple[bool, int]] = []
        for i, piece in enumerate(pieces_of(text)):
            if i % 2 == 0 or piece[0] == '"':
                self._parts.append(piece)
                continue
            sheet, mark, area = piece.rpartition("!")
            self._parts.append(sheet + mark)
            for part in re.findall(r"\$?[A-Za-z]+|\$?[0-9]+|:", area):
                moves = (
                    (True, int(part)) if part.isdigit() else (False, column_number(part)) if part.isalpha() else None
                )
                self._parts.append(moves or part)

    def by_row(self) -> tuple[str, list[int]]:
        """A pattern for str.format that takes the formula's own row and then those that it names; and those."""
        rows = list(dict.fromkeys(part[1] for part in self._parts if not isinstance(part, str) and part[0]))

        def piece(part: str | tuple[bool, int]) -> str:
            if isinstance(part, str):
                return part.replace("{", "{{").replace("}", "}}")
            is_row, number = part
            return f"{{{rows.index(number) + 1}}}" if is_row else column_letters(number)

        return "".join(map(piece, self._parts)), rows

    def shifted(self, down: int, right: int) -> str:
        def moved(is_row: bool, number: int) -> str:
            if is_row:
                return str((number + down - 1) % MAX_ROW + 1)
            return column_letters((number + right - 1) % MAX_COLUMN + 1)

        return "".join([part if isinstance(part, str) else moved(*part) for part in self._parts])
