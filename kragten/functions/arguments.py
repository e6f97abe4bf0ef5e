"""What worksheet functions receive from Excel, checked so that no gap or error ever counts as zero."""

import math
import sys
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from kragten.common.errors import KragtenError, shortened

# COM hands over the errors that xlwings has no name for as integers in this range.
_COM_ERRORS = range(-2146826300, -2146826200)
_TRUE = ("TRUE", "WAHR", "VRAI", "VERO", "VERDADERO", "VERDADEIRO", "WAAR", "SANT", "PRAWDA", "ИСТИНА")
_FALSE = ("FALSE", "FALSCH", "FAUX", "FALSO", "ONWAAR", "FALSKT", "FAŁSZ", "ЛОЖЬ")


def rows_of(cells: Any) -> list[list[Any]]:
    cells = cells.tolist() if hasattr(cells, "tolist") else cells
    if not isinstance(cells, list | tuple):
        return [[cells]]
    return [list(row) if isinstance(row, list | tuple) else [row] for row in cells] or [[None]]


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_error(cell: Any) -> bool:
    return (isinstance(cell, str) and cell.startswith("#")) or (type(cell) is int and cell in _COM_ERRORS)


def is_number(cell: Any) -> bool:
    return not isinstance(cell, bool) and (isinstance(cell, Real) or type(cell).__name__ == "Decimal")


def under_lite() -> bool:
    """Whether this is xlwings Lite, which may hand over an empty cell as 0."""
    return sys.platform == "emscripten"


def calling_workbook() -> str | None:
    """Its full name, which is no path if it is unsaved or on the web. None unless classic xlwings is the caller."""
    if not getattr(sys.modules.get("xlwings._xlwindows"), "BOOK_CALLER", None):
        return None
    import xlwings

    try:
        return str(xlwings.Book.caller().fullname)
    except xlwings.XlwingsError:  # it cannot tell which folder a file on OneDrive is in
        return ""


def is_left_out(cells: Any) -> bool:
    """Whether an optional argument that cannot be a number was not given."""
    return all(is_empty(cell) or (under_lite() and cell == 0) for row in rows_of(cells) for cell in row)


def truth(cells: Any, name: str) -> bool:
    """A truth value. Text counts too, which a list of TRUE and FALSE may give in an Excel of another language."""
    cell = single(cells, name)
    word = cell.strip().upper() if isinstance(cell, str) else cell
    if word not in (None, "", True, False, *_TRUE, *_FALSE):
        raise KragtenError(f"{name} must be TRUE or FALSE")
    return word in (True, *_TRUE)


def number(cell: Any, place: str) -> float:
    if is_empty(cell):
        raise KragtenError(f"{place} is empty")
    if is_error(cell):
        raise KragtenError(f"{place} is an error value")
    if not is_number(cell):
        raise KragtenError(f"{place} is not a number: {shortened(cell, 20)}")
    if not math.isfinite(cell):
        raise KragtenError(f"{place} is not a finite number")
    return float(cell)


def single(cells: Any, name: str) -> Any:
    rows = rows_of(cells)
    if len(rows) > 1 or len(rows[0]) != 1:
        raise KragtenError(f"{name} must be one cell")
    return rows[0][0]


def series(ranges: Mapping[str, Any], never_zero: Sequence[str]) -> list[list[float]]:
    """Rows or columns of one length, without the empty cells at their ends. `never_zero` names the responses."""
    lines = {}
    for name, cells in ranges.items():
        rows = rows_of(cells)
        if len(rows) > 1 and any(len(row) > 1 for row in rows):
            raise KragtenError(f"{name} must be one row or one column")
        line = [cell for row in rows for cell in row]
        while line and is_empty(line[-1]):
            line.pop()
        lines[name] = [number(cell, f"{name}, cell {i},") for i, cell in enumerate(line, 1)]
    if under_lite():
        _drop_lite_blanks(lines, never_zero)
    (first, values), *others = lines.items()
    for name, other in others:
        if len(other) != len(values):
            raise KragtenError(f"{first} has {len(values)} values, but {name} has {len(other)}")
    if len(values) < 3:
        raise KragtenError(f"{first} needs at least three points, and has {len(values)}")
    return list(lines.values())


def ends_in_doubtful_zero(line: Sequence[Any]) -> bool:
    """Whether a series rises and then ends at 0, so that it has likely lost its last entry."""
    numbers = [cell for cell in line if is_number(cell)]
    return len(numbers) > 1 and numbers[-1] == 0 and numbers[0] <= numbers[-2] > 0


def _drop_lite_blanks(lines: dict[str, list[float]], never_zero: Sequence[str]) -> None:
    while all(line and line[-1] == 0 for line in lines.values()):
        for line in lines.values():
            line.pop()
    for name in never_zero:
        if 0 in lines[name]:
            raise KragtenError(f"{name}, cell {lines[name].index(0) + 1}, is empty or 0")
    for name, line in lines.items():
        if ends_in_doubtful_zero(line):
            raise KragtenError(f"{name}, cell {len(line)}, is empty or 0")
