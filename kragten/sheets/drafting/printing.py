"""How a tab is printed, on A4. It is never shrunk past reading: a wider one goes on over several pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kragten.sheets.drafting.draft import Tab

LINE = 15.0  # points; the height of a plain row
_SMALLEST_SCALE = 0.58  # which leaves letters of 6.4 points
_SMALLEST_UPRIGHT = 0.62
_SCALE_OF_SEVERAL = 0.68
_FEWEST_COLUMNS = 8  # so that a narrow tab has letters no larger than the others
_PIXELS_A_CHARACTER, _PADDING = 7, 5


@dataclass(frozen=True)
class _Page:
    """What fits between the margins at full size."""

    pixels: float
    points: float


_UPRIGHT, _SIDEWAYS = _Page(698, 742), _Page(1026, 497)


def set_up_page(sheet: Any, tab: Tab, heights: Mapping[int, float]) -> None:
    """Set a tab's page layout. `heights` has the rows that are higher than a LINE."""
    filled = {row for (row, _), (_, style) in tab.cells.items() if "hidden" not in style}
    rows = max([tab.printed_rows or max(filled, default=1), *(anchor.row + chart.rows for anchor, chart in tab.charts)])
    columns = tab.printed_columns or _last_column(tab, rows)
    width = _pixels(tab, 1, columns)
    page = _UPRIGHT if _UPRIGHT.pixels / width >= _SMALLEST_UPRIGHT else _SIDEWAYS
    sheet.set_paper(9)
    if page is _SIDEWAYS:
        sheet.set_landscape()
    if (scale := min(1.0, page.pixels / width)) >= _SMALLEST_SCALE:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.set_print_scale(round(100 * (scale := _SCALE_OF_SEVERAL)))
        sheet.print_across()
        sheet.repeat_columns(0, max(tab.frozen[1], 1) - 1)
    if tab.repeated_row:
        sheet.repeat_rows(tab.repeated_row - 1)
    if tab.is_filed:  # LibreOffice prints a hidden tab too, if it has a print area
        sheet.print_area(0, 0, rows - 1, columns - 1)
    breaks = _page_breaks(tab, rows, _block_starts(tab, filled), heights, page.points / scale)
    sheet.set_h_pagebreaks([row - 1 for row in breaks])
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&F: &A&RPage &P of &N")


def _pixels(tab: Tab, first: int, last: int) -> float:
    widths = map(tab.width, range(first, last + 1))
    return sum(width * _PIXELS_A_CHARACTER + min(width, 1) * _PADDING for width in widths)


def _last_column(tab: Tab, rows: int) -> int:
    shown = (column for (row, column), (_, style) in tab.cells.items() if row <= rows and "hidden" not in style)
    last = max([*shown, *tab.spans.values(), _FEWEST_COLUMNS])
    for anchor, chart in tab.charts:
        while _pixels(tab, anchor.column, last) < chart.pixels:
            last += 1
    return last


def _page_breaks(tab: Tab, rows: int, starts: set[int], heights: Mapping[int, float], room: float) -> list[int]:
    """A page starts with a heading, a table or a chart that would otherwise be cut.

    From the first table that is too long for that, the program's own breaks are left to it.
    """
    breaks = set(tab.page_breaks)
    used = of_block = 0.0
    start = 1
    for row in range(1, rows + 1):
        if row in starts or row in breaks:
            start, of_block = row, 0.0
        height = heights.get(row, LINE)
        used, of_block = height if row in breaks else used + height, of_block + height
        if used > room:
            if of_block > room / 2:
                break
            breaks.add(start)
            used = of_block + (heights.get(tab.repeated_row, LINE) if tab.repeated_row else 0.0)
    return sorted(breaks)


def _block_starts(tab: Tab, filled: set[int]) -> set[int]:
    """The rows that follow an empty one, and the first of each chart that has rows of its own."""
    return {row for row in filled if row - 1 not in filled} | {at.row for at, _ in tab.charts if at.column == 1}
