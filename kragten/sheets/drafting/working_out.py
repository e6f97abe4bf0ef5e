"""A draft's formulas, held to Excel's limits and worked out."""

import re
from collections.abc import Callable, Mapping
from typing import cast

from kragten.cells.address import MAX_COLUMN, MAX_ROW, STRING, Area, Cell
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Argument, CellValue
from kragten.common.errors import KragtenError
from kragten.common.progress import tracked
from kragten.sheets.drafting.draft import Draft, FormulaText, Ref

_MAX_FORMULA, _MAX_LEVELS, _MAX_ARGUMENTS, _MAX_TEXT = 8192, 64, 255, 255
_TEXT_OR_TAB = re.compile(rf"({STRING})|'(?:[^']|'')*+'")
_STRUCTURE = re.compile(r"\w?\(|[),]")


def worked_out(
    draft: Draft, arrays: Mapping[Ref, Ref] | None = None, supplied: Mapping[str, Callable[..., Argument]] | None = None
) -> Evaluator:
    """A draft's evaluator. `arrays` gives each array formula's last cell; `supplied`, functions that Excel lacks."""
    index = {tab: i for i, tab in enumerate(draft.tabs)}

    def cell_of(ref: Ref) -> Cell:
        return index[ref.tab], ref.row, ref.column

    book = _as_book(draft)
    for first, last in (arrays or {}).items():
        area = Area(*cell_of(first), last.row, last.column)
        book.arrays.update(dict.fromkeys(area.cells(), area))
    book.find_fills()
    evaluator = Evaluator(book, supplied=supplied)
    for copy, original in draft.copies.items():
        book.constants[cell_of(copy)] = value = cast(CellValue, evaluator.value(cell_of(original)))
        copy.put(value, "value fixed")
    # A formula is mostly written after those that it reads, so in this order few have to be tried twice.
    written = map(cell_of, tracked(draft.written, "Working out the formulas"))
    evaluator.work_out(filter(book.formulas.__contains__, written))
    evaluator.recalculated()
    if evaluator.kept:
        cell, reason = next(iter(evaluator.kept.items()))
        raise KragtenError(f"{book.label(cell)} cannot be worked out: it has {reason}")
    return evaluator


def _as_book(draft: Draft) -> Book:
    book = Book([tab.name for tab in draft.tabs])
    for sheet, tab in enumerate(draft.tabs):
        for (row, column), (content, _) in tab.cells.items():
            if row > MAX_ROW or column > MAX_COLUMN:
                raise KragtenError(f"the tab {tab.name} would be larger than Excel allows")
            if isinstance(content, FormulaText):
                book.formulas[sheet, row, column] = content
                if limit := limit_passed(content):
                    raise KragtenError(
                        f"the formula for {book.label((sheet, row, column))} would pass Excel's limit of {limit}; "
                        "split the equation into named steps"
                    )
            elif content is not None and content != "":
                book.constants[sheet, row, column] = float(content) if type(content) is int else content
    return book


def limit_passed(formula: str) -> str | None:
    """Which of Excel's limits a formula passes. Excel calls such a file damaged, though other programs open it."""
    if len(formula) <= 3 * _MAX_LEVELS:
        return None
    if len(formula) > _MAX_FORMULA:
        return f"{_MAX_FORMULA} characters"
    if '"' in formula and any(len(text.replace('""', '"')) - 2 > _MAX_TEXT for text in _TEXT_OR_TAB.findall(formula)):
        return f"{_MAX_TEXT} characters in a text"
    if formula.count("(") <= _MAX_LEVELS and formula.count(",") < _MAX_ARGUMENTS:
        return None
    levels, arguments = _extent(_TEXT_OR_TAB.sub("", formula))
    if levels > _MAX_LEVELS:
        return f"{_MAX_LEVELS} levels of functions"
    return f"{_MAX_ARGUMENTS} arguments" if arguments > _MAX_ARGUMENTS else None


def _extent(formula: str) -> tuple[int, int]:
    """How deep its functions are nested, and the most arguments that one has."""
    opened, levels, arguments = [(0, 1)], 0, 1  # each open bracket's level, and its arguments so far
    for token in _STRUCTURE.findall(formula):
        level, count = opened[-1]
        if token == ")":
            opened.pop()
        elif token == ",":
            opened[-1] = level, count + 1
        else:
            opened.append((level if token == "(" else level + 1, 1))
        levels, arguments = max(levels, opened[-1][0]), max(arguments, opened[-1][1])
    return levels, arguments
