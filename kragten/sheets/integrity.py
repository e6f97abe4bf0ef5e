"""Whether a workbook's formulas are still those that were written."""

from collections.abc import Iterator, Sequence
from typing import Any

from kragten._errors import shortened
from kragten._findings import Finding
from kragten.cells.address import Area, Cell
from kragten.cells.book import Book, Formula
from kragten.cells.values import Unsupported
from kragten.sheets.record import ANCHOR

_LISTED = 25


def locate_tabs(book: Book, tabs: Sequence[dict[str, Any]]) -> tuple[list[int], list[Finding]]:
    """Where each recorded tab is now. With findings, its cells cannot be told any more."""
    places, findings = [], []
    for i, tab in enumerate(tabs):
        anchor = book.area(ANCHOR.format(i))
        sheet = anchor.sheet if anchor else book.sheet_index(tab["name"])
        lost = not anchor and (None, ANCHOR.format(i)) in book.names
        if sheet is None:
            findings.append(Finding("layout", "error", (), f"The tab {tab['name']} was deleted."))
        elif lost or (anchor and list(anchor.first[1:]) != tab["corner"][1:]):
            message = (
                f"Rows or columns were inserted or deleted on the tab {book.sheets[sheet]}, so its formulas cannot be "
                "compared with those that were written. Undo that, write the workbook anew, or use `kragten audit`."
            )
            findings.append(Finding("layout", "error", (book.label((sheet, 1, 1)),), message))
        places.append(sheet or 0)
    return places, findings


def damage(book: Book, tabs: Sequence[dict[str, Any]], places: Sequence[int]) -> list[Finding]:
    found = list(_differences(book, tabs, places))
    findings = [Finding("damaged-formula", "error", (book.label(cell),), text) for cell, text in found[:_LISTED]]
    if rest := tuple(book.label(cell) for cell, _ in found[_LISTED:]):
        findings.append(
            Finding("damaged-formula", "error", rest, f"{len(rest)} more cells differ from what was written.")
        )
    return findings


def _differences(book: Book, tabs: Sequence[dict[str, Any]], places: Sequence[int]) -> Iterator[tuple[Cell, str]]:
    original = Book([tab["name"] for tab in tabs])
    for i, tab in enumerate(tabs):
        for row, column, text in tab["formulas"]:
            cell = (places[i], row, column)
            now = book.formulas.get(cell)
            if now != text and not (now and _same(book, cell, original.formula((i, row, column), text), places)):
                yield cell, f"It holds {_content(book, cell)}, and should hold ={shortened(text, 300)}."
        for row, column, content in tab["fixed"]:
            cell = (places[i], row, column)
            if not _same_constant(book.constants.get(cell, ""), content):
                yield cell, f"It holds {_content(book, cell)}, and should hold {shortened(repr(content), 300)}."


def _content(book: Book, cell: Cell) -> str:
    if cell in book.formulas:
        return f"={shortened(book.formulas[cell], 300)}"
    return f"the typed {shortened(repr(book.constants[cell]))}" if cell in book.constants else "nothing"


def _same_constant(now: Any, written: Any) -> bool:
    """Other programs save 15 digits."""
    if isinstance(now, float) and isinstance(written, float):
        return abs(now - written) <= 1e-14 * abs(written)
    return str(now).strip() == str(written).strip()


def _same(book: Book, cell: Cell, written: Formula, places: Sequence[int]) -> bool:
    """Other programs respell a formula when they save it: its numbers, spaces, quotes and brackets."""
    try:
        now = book.formula(cell)
    except Unsupported:
        return False
    moved = tuple(x._replace(sheet=places[x.sheet]) if type(x) is Area else x for x in written.operands)
    return now.operands == moved and _same_tree(now.shape.tree, written.shape.tree)


def _same_tree(a: Any, b: Any) -> bool:
    if a == b:
        return True
    if isinstance(a, float) and isinstance(b, float):
        return _same_constant(a, b)
    if not (isinstance(a, tuple) and isinstance(b, tuple)):
        return False
    if a[:1] == ("group",) or b[:1] == ("group",):
        return _same_tree(*(x[1] if x[:1] == ("group",) else x for x in (a, b)))
    return len(a) == len(b) and all(map(_same_tree, a, b))
