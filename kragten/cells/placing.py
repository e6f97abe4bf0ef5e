"""What a cell holds once its formula has given a result."""

from kragten.cells.address import Area, Cell
from kragten.cells.book import Book
from kragten.cells.errors import CALC, ERRORS, SPILL, Error, Unsupported
from kragten.cells.formats import as_displayed
from kragten.cells.scopes import Lambda
from kragten.cells.values import Grid, Value


def in_cell(book: Book, cell: Cell, value: Value) -> Value:
    if value is None or type(value) is Lambda:
        return 0.0 if value is None else CALC
    return as_displayed(value, book.looks.get(cell)) if book.as_displayed else value


def in_area(book: Book, area: Area, result: Grid) -> Grid:
    """An array formula's result, in the size of the range that it has in the file."""
    if area.first in book.spilling and (result.height, result.width) != (area.height, area.width):
        if area.is_cell and isinstance(book.stored.get(area.first), Error):
            return Grid([[SPILL]])
        if result.height > area.height or result.width > area.width:
            raise Unsupported("an array that spills past the range that the file gives it")
        # It shrinks with its data, as FILTER does. Text stands in for a blank, which sums pass over as well.
        wide = [row + [""] * (area.width - len(row)) for row in result.rows]
        result = Grid(wide + [[""] * area.width] * (area.height - len(wide)))
    (sheet, top, left), rows, columns = area.first, range(area.height), range(area.width)
    return Grid([[in_cell(book, (sheet, top + r, left + c), result.at(r, c)) for c in columns] for r in rows])


def as_stored(book: Book, cell: Cell, otherwise: Value) -> Value:
    """The result that the file has for it. Google Sheets stores an error as text."""
    value = book.stored.get(cell, otherwise)
    return ERRORS.get(value, value) if type(value) is str else value
