"""The cells that a user names with --result and --input."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.coercion import plain
from kragten.cells.evaluator import Evaluator
from kragten.common.errors import KragtenError, at
from kragten.model.units import FRACTIONS, fraction
from kragten.readers.table.numbers import Numbers


@dataclass(frozen=True)
class NamedCells:
    results: dict[Cell, Cell | None]  # with the cell of the sheet's own u
    inputs: dict[Cell, float]  # with u


def read_named(evaluator: Evaluator, results: Sequence[str], inputs: Sequence[str]) -> NamedCells:
    if not results:
        flags = "--result CELL, and each input with --input CELL=UCELL or CELL=U"
        raise KragtenError(f"name the result's cell with {flags}")
    named = NamedCells(results_named(evaluator.book, results), {})
    for text, cells in zip(results, named.results.items(), strict=False):
        with at(f"--result {text}"):
            for cell in filter(None, cells):
                _with_a_number(evaluator, cell)
    sheet = next(iter(named.results))[0]
    for text in inputs:
        with at(f"--input {text}"):
            first, _, second = text.partition("=")
            cell = _with_a_number(evaluator, cell_named(evaluator.book, first, sheet))
            if cell in named.inputs or cell in named.results:
                raise KragtenError(f"{evaluator.book.label(cell)} is named twice")
            named.inputs[cell] = _uncertainty(evaluator, cell, second.strip())
    return named


def cell_named(book: Book, text: str, sheet: int | None) -> Cell:
    areas = {book.area(text.strip(), index) for index in (range(len(book.sheets)) if sheet is None else [sheet])}
    cells = sorted(area.first for area in areas if area and area.is_cell)
    if not cells:
        raise KragtenError(f"'{text}' is not one cell of this workbook, whose tabs are {', '.join(book.sheets)}")
    worked = [cell for cell in cells if cell in book.formulas] or cells[:1]
    if len(worked) > 1:
        raise KragtenError(f"several tabs have a formula there; write, for example, {book.label(worked[0])}")
    return worked[0]


def results_named(book: Book, results: Sequence[str]) -> dict[Cell, Cell | None]:
    """Each with the cell of its uncertainty. They need hold no number."""
    found, sheet = dict[Cell, Cell | None](), None
    for text in results:
        with at(f"--result {text}"):
            first, _, second = text.partition("=")
            cell = cell_named(book, first, sheet)
            if cell not in book.formulas and cell not in book.arrays:
                raise KragtenError(f"{book.label(cell)} holds no formula")
            sheet = cell[0] if sheet is None else sheet
            found[cell] = cell_named(book, second, cell[0]) if second else None
    return found


def _with_a_number(evaluator: Evaluator, cell: Cell) -> Cell:
    if type(value := evaluator.value(cell)) is not float:
        held = "nothing" if value is None else repr(str(value))
        raise KragtenError(f"{evaluator.book.label(cell)} holds {held}, not a number")
    return cell


def _uncertainty(evaluator: Evaluator, cell: Cell, text: str) -> float:
    if not text:
        raise KragtenError("write CELL=UCELL or CELL=U")
    if evaluator.book.area(text, cell[0]) or "!" in text:
        u = plain(evaluator.value(_with_a_number(evaluator, cell_named(evaluator.book, text, cell[0]))))
    else:
        given = Numbers(lambda: [text]).amount(text)
        if given.unit and given.unit not in FRACTIONS:
            raise KragtenError(f"'{text}' is not a number")
        u = fraction(given.number, given.unit) * abs(plain(evaluator.value(cell))) if given.unit else given.number
    if u < 0:
        raise KragtenError(f"the uncertainty is negative ({u:g})")
    return u
