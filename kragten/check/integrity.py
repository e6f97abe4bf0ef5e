"""Whether a workbook's formulas are still those that were written."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Cell, a1, column_letters, pieces_of, quoted
from kragten.cells.book import Book
from kragten.cells.errors import Unsupported
from kragten.cells.formula import Formula
from kragten.check.places import Place
from kragten.common.errors import listed, shortened
from kragten.common.findings import Finding

_LISTED = 25


class Integrity:
    """Cells "as written" have the recorded tab's index for their sheet."""

    def __init__(self, book: Book, tabs: Sequence[dict[str, Any]], places: Sequence[Place]) -> None:
        self._book, self._places = book, places
        self._written = Book([tab["name"] for tab in tabs])
        self._written.formulas = {(i, r, c): text for i, tab in enumerate(tabs) for r, c, text in tab["formulas"]}
        self._echoes = {(i, r, c) for i, tab in enumerate(tabs) for r, c in tab.get("echoes", ())}
        self._fixed = {(i, r, c): content for i, tab in enumerate(tabs) for r, c, content in tab["fixed"]}
        self._unmoved = all(place.rows.unchanged and place.columns.unchanged for place in places)

    def _now(self, cell: Cell) -> Cell | None:
        return self._places[cell[0]].cell(*cell[1:])

    @property
    def deleted_formulas(self) -> int:
        return 0 if self._unmoved else sum(not self._now(cell) for cell in self._written.formulas)

    def cleared_echoes(self) -> list[Finding]:
        """A warning of cleared formulas that only repeat an entry. They go whenever a whole input row is cleared."""
        cells = sorted(cell for cell in map(self._now, self._echoes) if cell and self._is_empty(cell))
        message = "These formulas were cleared. They only show something beside yellow cells, and no result needs them."
        return [Finding("damaged-formula", "warning", tuple(map(self._book.label, cells)), message)] if cells else []

    def _is_empty(self, cell: Cell) -> bool:
        return cell not in self._book.formulas and cell not in self._book.constants

    def deletions(self) -> list[Finding]:
        """An error if the calculation has lost a part, and a warning if only something that was shown is gone."""
        if self._unmoved:
            return []
        vital = [cell for cell in self._written.formulas if cell not in self._echoes]
        gone = [cell for cell in (*vital, *self._fixed) if not self._now(cell)]
        read = {area for cell in vital if self._now(cell) for area in self._written.formula(cell).areas}
        missed = [area.first for area in read if self._places[area.sheet].is_gone(area)]
        ranges = [area for area in read if not area.is_cell]
        missed += [cell for cell in gone if cell in self._fixed or any(area.holds(cell) for area in ranges)]
        if missed:
            message = f"The calculation needs what was deleted: {self._lines(missed)}. Undo that."
            return [Finding("layout", "error", (), message)]
        message = f"Formulas were deleted that nothing else needs: {self._lines(gone)}."
        return [Finding("layout", "warning", (), message)] if gone else []

    def _lines(self, cells: Sequence[Cell]) -> str:
        def line(tab: int, row: int, column: int) -> str:
            place = self._places[tab]
            which = f"row {row}" if place.rows.now(row) is None else f"column {column_letters(column)}"
            return f"the former {which} of {self._book.sheets[place.sheet]}"

        return listed(dict.fromkeys(line(*cell) for cell in sorted(cells)))

    def damage(self, moved: Mapping[Cell, Cell]) -> list[Finding]:
        """Findings of changed formulas. `moved` says where those cells are now that go along with their row's name."""
        found, label = sorted(self._differences(moved)), self._book.label
        findings = [Finding("damaged-formula", "error", (label(cell),), text) for cell, text in found[:_LISTED]]
        if rest := tuple(label(cell) for cell, _ in found[_LISTED:]):
            message = f"{len(rest)} more cells differ from what was written."
            findings.append(Finding("damaged-formula", "error", rest, message))
        return findings

    def _differences(self, moved: Mapping[Cell, Cell]) -> Iterator[tuple[Cell, str]]:
        for written, text in self._written.formulas.items():
            if (cell := moved.get(written) or self._now(written)) and not self._is_intact(written, cell):
                should = shortened(self._moved(text, written), 300)
                yield cell, f"It holds {self._content(cell)}, and should hold ={should}."
        for written, content in self._fixed.items():
            cell = self._places[written[0]].content_of(*written[1:])
            if cell and not _same_constant(self._book.constants.get(cell, ""), content):
                yield cell, f"It holds {self._content(cell)}, and should hold {shortened(repr(content), 300)}."

    def _is_intact(self, written: Cell, cell: Cell) -> bool:
        """Other programs respell a formula when they save it: its numbers, spaces, quotes and brackets."""
        if cell not in self._book.formulas:
            return written in self._echoes and self._is_empty(cell)
        if self._unmoved and self._book.formulas[cell] == self._written.formulas[written]:
            return True
        try:
            return self._is_same(self._book.formula(cell), self._written.formula(written), written in self._echoes)
        except Unsupported:
            return False

    def _is_same(self, now: Formula, then: Formula, echo: bool) -> bool:
        if echo and any(self._places[area.sheet].is_gone(area) for area in then.areas):
            return True
        return (
            len(now.operands) == len(then.operands)
            and all(map(self._is_same_operand, now.operands, then.operands))
            and _same_tree(now.shape.tree, then.shape.tree)
        )

    def _is_same_operand(self, now: Any, then: Any) -> bool:
        return self._places[then.sheet].holds(then, now) if type(now) is type(then) is Area else now == then

    def _content(self, cell: Cell) -> str:
        book = self._book
        if cell in book.formulas:
            return f"={shortened(book.formulas[cell], 300)}"
        return f"the typed {shortened(repr(book.constants[cell]))}" if cell in book.constants else "nothing"

    def _moved(self, text: str, written: Cell) -> str:
        """The formula with today's addresses."""
        if self._unmoved:
            return text
        pieces = pieces_of(text)
        for i, area in enumerate(self._written.formula(written).operands):
            if type(area) is Area:
                pieces[2 * i + 1] = self._address(area, written[0])
        return "".join(pieces)

    def _address(self, area: Area, own: int) -> str:
        place = self._places[area.sheet]
        first = a1(place.rows.after(area.top), place.columns.after(area.left))
        last = a1(min(place.rows.before(area.bottom), MAX_ROW), min(place.columns.before(area.right), MAX_COLUMN))
        tab = "" if area.sheet == own else f"{quoted(self._book.sheets[place.sheet])}!"
        return tab + (first if area.is_cell else f"{first}:{last}")


def _same_constant(now: Any, written: Any) -> bool:
    """Other programs save 15 digits."""
    if isinstance(now, float) and isinstance(written, float):
        return abs(now - written) <= 1e-14 * abs(written)
    return str(now).strip() == str(written).strip()


def _same_tree(a: Any, b: Any) -> bool:
    if a == b:
        return True
    if isinstance(a, float) and isinstance(b, float):
        # In a formula, LibreOffice saves a number from 1e-15 up with 20 decimals at most.
        return _same_constant(a, b) or (abs(b) >= 1e-15 and abs(a - b) <= 0.51e-20)
    if not (isinstance(a, tuple) and isinstance(b, tuple)):
        return False
    if a[:1] == ("group",) or b[:1] == ("group",):
        return _same_tree(*(x[1] if x[:1] == ("group",) else x for x in (a, b)))
    return len(a) == len(b) and all(map(_same_tree, a, b))
