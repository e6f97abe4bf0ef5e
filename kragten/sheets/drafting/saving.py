"""A draft saved as .xlsx, each formula with the result that the evaluator gives it."""

import io
import math
import textwrap
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import CellFormulaTuple, Worksheet

from kragten._version import __version__
from kragten.cells.errors import Error
from kragten.cells.evaluator import Evaluator
from kragten.common.progress import report, tracked
from kragten.common.text import UNWRITABLE
from kragten.sheets.drafting import digits, styles
from kragten.sheets.drafting.charts import native_chart
from kragten.sheets.drafting.conditional import add_conditional_formats
from kragten.sheets.drafting.draft import Draft, FormulaText, Tab, external
from kragten.sheets.drafting.printing import LINE, set_up_page
from kragten.sheets.drafting.working_out import worked_out

_TITLE_LINE, _HIGHEST_ROW = 22.0, 400.0  # in points
_DATE = datetime(2026, 1, 1)  # a fixed one, so that the same model always gives the same file

Formats = dict[tuple[int, int], str]


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, which changes a quarter of all doubles."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


class _Worksheet(Worksheet):  # type: ignore[misc]
    """A worksheet that takes our formulas as they are. They need no prefix, and the search for one takes long."""

    def put_formula(self, row: int, column: int, formula: FormulaText, form: object, value: object) -> None:
        self._check_dimensions(row, column)
        self.table[row][column] = CellFormulaTuple(formula, form, value)

    def _escape_data(self, data: object) -> object:
        if isinstance(data, str):
            return data.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return data


def to_xlsx(draft: Draft, evaluator: Evaluator | None = None) -> bytes:
    """The file's bytes. `evaluator` is the draft's, if it is `worked_out` already."""
    evaluator = evaluator or worked_out(draft)
    workbook = xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True})
    comments = f"Written by kragten {__version__}"
    workbook.set_properties({"title": draft.title[:250], "comments": comments, "created": _DATE})
    look = cache(lambda style, numbers: workbook.add_format(styles.properties(style, numbers)))
    for number, tab in enumerate(draft.tabs):
        sheet = workbook.add_worksheet(tab.name, _Worksheet)
        heights = _write_cells(sheet, tab, number, evaluator, look)
        _dress(workbook, sheet, tab)
        if not tab.hidden:
            set_up_page(sheet, tab, heights)
    for name, target in draft.names.items():
        workbook.define_name(name, f"={target}")
    report("Packing the workbook")
    workbook.close()
    return buffer.getvalue()


def _fit_measured(tab: Tab, number: int, evaluator: Evaluator) -> Formats:
    """Widen the columns of the values that have an uncertainty to hold them, and give their formats."""
    formats, needed = {}, dict[int, float]()
    for place, u_place in tab.uncertainties().items():
        value, u = evaluator.value((number, *place)), evaluator.value((number, *u_place))
        if type(value) is float and type(u) is float and u > 0:
            formats[place], width = digits.warranted(value, u)
            needed[place[1]] = max(width, needed.get(place[1], 0))
    columns = range(1, max([len(tab.widths), *needed]) + 1)
    tab.widths = [max(tab.width(column), needed.get(column, 0)) for column in columns]
    return formats


def _write_cells(
    sheet: Any, tab: Tab, number: int, evaluator: Evaluator, look: Callable[[str, str], Any]
) -> dict[int, float]:
    """Write a tab's cells, and give the heights of the rows that need more than a line."""
    measured, arrays = _fit_measured(tab, number, evaluator), evaluator.book.arrays
    heights = {row: lines * LINE for row, lines in tab.heights.items()}
    filter_row = tab.filtered[0].row if tab.filtered else None
    for place in tracked(sorted(tab.cells), "Writing the cells"):
        (row, column), (content, style) = place, tab.cells[place]
        value = evaluator.value(cell := (number, row, column))
        style = f"{style} wrapped" if row == filter_row else style
        form = look(style, measured.get(place) or digits.saved_format(style, value, tab.width(column)))
        if (last := tab.spans.get(place, column)) > column:
            sheet.merge_range(row - 1, column - 1, row - 1, last - 1, "", form)
        if isinstance(value, str | Error):
            value = UNWRITABLE.sub("\ufffd", str(value))
            heights[row] = max(heights.get(row, 0), _height(tab, value, style, column, last))
        if isinstance(content, FormulaText) and (area := arrays.get(cell)):
            sheet.write_array_formula(row - 1, column - 1, area.bottom - 1, area.right - 1, content, form, value)
        elif isinstance(content, FormulaText):
            sheet.put_formula(row - 1, column - 1, content, form, value)
        elif isinstance(value, str):
            sheet.write_string(row - 1, column - 1, value, form)
        else:
            sheet.write(row - 1, column - 1, _Exact(value) if type(value) is float else value, form)
    if filter_row:
        heights[filter_row] += LINE  # so that its buttons stand under the headings
    heights = {row: min(height, _HIGHEST_ROW) for row, height in heights.items() if height > LINE}
    for row, height in heights.items():
        sheet.set_row(row - 1, height)
    return heights


def _height(tab: Tab, text: str, style: str, first: int, last: int) -> float:
    """The height that text needs. Excel fits no row to merged cells, nor to anything before the first edit."""
    if style.startswith(("title", "statement", "heading")):
        return _TITLE_LINE
    if not style.startswith(("paragraph", "note", "cell", "header", "status wrapped", "decision")):
        return LINE
    room = tab.width_across(first, last) * (1.12 if len(text) > 30 else 1.02)
    return LINE * sum(len(textwrap.wrap(line, math.ceil(room))) if len(line) > room else 1 for line in text.split("\n"))


def _dress(workbook: Any, sheet: Any, tab: Tab) -> None:
    sheet.hide_gridlines(2)
    last = max((column for (_, column), (_, style) in tab.cells.items() if "hidden" not in style), default=1)
    for column in range(1, max(last, 12) + 1):
        sheet.set_column(column - 1, column - 1, tab.width(column))
    if tab.frozen != (0, 0):
        sheet.freeze_panes(*tab.frozen)
    if tab.hidden or not tab.is_filed:
        sheet.hide()
    if tab.filtered:
        first, final = tab.filtered
        sheet.autofilter(first.row - 1, first.column - 1, final.row - 1, final.column - 1)
    for first, final, source in tab.choices:
        choices = f"={external(source)}" if isinstance(source, str) else list(source)
        options: dict[str, Any] = {"validate": "list", "source": choices}
        sheet.data_validation(first.row - 1, first.column - 1, final.row - 1, final.column - 1, options)
    for anchor, chart in tab.charts:
        # A chart beside the rows must not shrink when they are deleted.
        options = {"description": chart.title, "object_position": 2 if anchor.column == 1 else 3}
        sheet.insert_chart(anchor.row - 1, anchor.column - 1, native_chart(workbook, chart), options)
    add_conditional_formats(sheet, tab, workbook.add_format)
