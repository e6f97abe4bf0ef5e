"""A draft saved as .xlsx, each formula with the result that the evaluator gives it."""

import io
import math
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from kragten._version import __version__
from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Cell, a1
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Error, Value
from kragten.common.errors import KragtenError
from kragten.common.text import UNWRITABLE
from kragten.sheets.drafting import styles
from kragten.sheets.drafting.charts import native_chart
from kragten.sheets.drafting.conditional import add_conditional_formats
from kragten.sheets.drafting.draft import DEFAULT_WIDTH, Draft, Formula, Ref, Tab, external

MAX_FORMULA = 8192
_LINE = 15.0
_PAGE = 310  # characters across a landscape page, at the smallest size worth reading


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, which changes a quarter of all doubles."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def to_xlsx(
    draft: Draft, arrays: Mapping[Ref, Ref] | None = None, supplied: Mapping[str, Callable[..., Value]] | None = None
) -> bytes:
    """`arrays` gives the last cell of each array formula, and `supplied` the functions that Excel lacks."""
    index = {tab: i for i, tab in enumerate(draft.tabs)}
    evaluator = Evaluator(_as_book(draft, arrays or {}), supplied=supplied)
    for copy, original in draft.copies.items():
        value = evaluator.value((index[original.tab], original.row, original.column))
        copy.put(value, "value fixed")
        evaluator.book.constants[index[copy.tab], copy.row, copy.column] = value
    buffer = io.BytesIO()
    workbook = xlsxwriter.Workbook(buffer, {"in_memory": True})
    # A fixed date, so that the same model always gives the same file.
    about = {
        "title": draft.title[:250],
        "comments": f"Written by kragten {__version__}",
        "created": datetime(2026, 1, 1),
    }
    workbook.set_properties(about)
    look = cache(lambda style, numbers: workbook.add_format(styles.properties(style, numbers)))
    for tab, number in index.items():
        sheet = workbook.add_worksheet(tab.name)
        _write_cells(sheet, tab, number, evaluator, look)
        _dress(workbook, sheet, tab)
        if not tab.hidden:
            _set_up_page(sheet, tab)
    for name, target in draft.names.items():
        workbook.define_name(name, f"={target}")
    workbook.close()
    return buffer.getvalue()


def _as_book(draft: Draft, arrays: Mapping[Ref, Ref]) -> Book:
    book = Book([tab.name for tab in draft.tabs])
    for sheet, tab in enumerate(draft.tabs):
        for (row, column), (content, _) in tab.cells.items():
            if row > MAX_ROW or column > MAX_COLUMN:
                raise KragtenError(f"the tab {tab.name} would be larger than Excel allows")
            if isinstance(content, Formula):
                if len(content) > MAX_FORMULA:
                    raise KragtenError(
                        f"the formula for {tab.name}!{a1(row, column)} would pass Excel's limit of {MAX_FORMULA} "
                        "characters; split the equation into named steps"
                    )
                book.formulas[sheet, row, column] = content
            elif content is not None and content != "":
                book.constants[sheet, row, column] = float(content) if type(content) is int else content
    for first, last in arrays.items():
        area = Area(draft.tabs.index(first.tab), first.row, first.column, last.row, last.column)
        book.arrays.update(dict.fromkeys(area.cells(), area))
    return book


def _write_cells(sheet: Any, tab: Tab, number: int, evaluator: Evaluator, look: Callable[[str, str], Any]) -> None:
    heights = {row: lines * _LINE for row, lines in tab.heights.items()}
    for (row, column), (content, style) in sorted(tab.cells.items()):
        cell: Cell = (number, row, column)
        value = evaluator.value(cell)
        if cell in evaluator.kept:
            raise KragtenError(f"{evaluator.book.label(cell)} cannot be worked out: it has {evaluator.kept[cell]}")
        place, form = (row - 1, column - 1), look(style, styles.number_format(style, value))
        if (last := tab.spans.get((row, column), column)) > column:
            sheet.merge_range(*place, row - 1, last - 1, "", form)
        stored = str(value) if isinstance(value, Error) else value
        if isinstance(stored, str):
            stored = UNWRITABLE.sub("\ufffd", stored)
            heights[row] = max(heights.get(row, 0), _height(tab, stored, style, column, last))
        if isinstance(content, Formula) and (area := evaluator.book.arrays.get(cell)):
            sheet.write_array_formula(*place, area.bottom - 1, area.right - 1, content, form, stored)
        elif isinstance(content, Formula):
            sheet.write_formula(*place, content, form, stored)
        elif isinstance(stored, str):
            sheet.write_string(*place, stored, form)
        else:
            sheet.write(*place, _Exact(stored) if type(stored) is float else stored, form)
    for row, height in heights.items():
        if height > _LINE:
            sheet.set_row(row - 1, min(height, 400))


def _width(tab: Tab, first: int, last: int) -> float:
    return sum(tab.widths[c - 1] if c <= len(tab.widths) else DEFAULT_WIDTH for c in range(first, last + 1))


def _height(tab: Tab, text: str, style: str, first: int, last: int) -> float:
    """Excel does not fit a row to merged cells, nor to anything before the file is first edited."""
    if style.startswith(("title", "statement", "heading")):
        return 22.0
    if not style.startswith(("paragraph", "note", "cell", "header", "status wrapped")):
        return _LINE
    room = _width(tab, first, last) * (1.12 if len(text) > 30 else 1.02)
    return _LINE * sum(max(1, math.ceil(len(line) / room)) for line in text.split("\n"))


def _dress(workbook: Any, sheet: Any, tab: Tab) -> None:
    sheet.hide_gridlines(2)
    last = max((column for (_, column), (_, style) in tab.cells.items() if "hidden" not in style), default=1)
    for column in range(1, max(last, 12) + 1):
        sheet.set_column(column - 1, column - 1, _width(tab, column, column))
    if tab.frozen != (0, 0):
        sheet.freeze_panes(*tab.frozen)
    if tab.hidden:
        sheet.hide()
    for first, final, source in tab.choices:
        options: dict[str, Any] = {
            "validate": "list",
            "source": f"={external(source)}" if isinstance(source, str) else list(source),
        }
        sheet.data_validation(first.row - 1, first.column - 1, final.row - 1, final.column - 1, options)
    for anchor, chart in tab.charts:
        # A chart beside the rows must not shrink when they are deleted.
        options = {"description": chart.title, "object_position": 2 if anchor.column == 1 else 3}
        sheet.insert_chart(anchor.row - 1, anchor.column - 1, native_chart(workbook, chart), options)
    add_conditional_formats(sheet, tab, workbook.add_format)


def _set_up_page(sheet: Any, tab: Tab) -> None:
    rows = max([tab.printed_rows or tab.row - 1, *(anchor.row + chart.rows for anchor, chart in tab.charts)])
    shown = (column for (row, column), (_, style) in tab.cells.items() if row <= rows and "hidden" not in style)
    beside = (anchor.column + chart.pixels // 100 for anchor, chart in tab.charts if anchor.column > 1)
    columns = tab.printed_columns or max([8, *shown, *beside, *tab.spans.values()])
    width = _width(tab, 1, columns)
    sheet.set_paper(9)
    if width > 150:
        sheet.set_landscape()
    if (across := math.ceil(width / _PAGE)) > 1:
        across = math.ceil(width / (0.75 * _PAGE))
        sheet.repeat_columns(0)
    if tab.repeated_row:
        sheet.repeat_rows(tab.repeated_row - 1)
    sheet.fit_to_pages(across, 0)
    sheet.print_area(0, 0, max(rows, 1) - 1, columns - 1)
    sheet.set_h_pagebreaks([row - 1 for row in tab.page_breaks])
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&F: &A&RPage &P of &N")
