"""What worksheet functions receive from Excel, checked so that no gap or error ever counts as zero."""

import math
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

from kragten._errors import KragtenError, shortened

# COM hands over the errors that xlwings has no name for as integers in this range.
_COM_ERRORS = range(-2146826300, -2146826200)


def rows_of(cells: Any) -> list[list[Any]]:
    cells = cells.tolist() if hasattr(cells, "tolist") else cells
    if not isinstance(cells, list | tuple):
        return [[cells]]
    return [list(row) if isinstance(row, list | tuple) else [row] for row in cells] or [[None]]


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def number(cell: Any, place: str) -> float:
    if is_empty(cell):
        raise KragtenError(f"{place} is empty")
    if (isinstance(cell, str) and cell.startswith("#")) or (type(cell) is int and cell in _COM_ERRORS):
        raise KragtenError(f"{place} is an error value")
    if isinstance(cell, bool) or not (isinstance(cell, Real) or type(cell).__name__ == "Decimal"):
        raise KragtenError(f"{place} is not a number: {shortened(cell, 20)}")
    if not math.isfinite(cell):
        raise KragtenError(f"{place} is not a finite number")
    return float(cell)


def single(cells: Any, name: str) -> Any:
    rows = rows_of(cells)
    if len(rows) > 1 or len(rows[0]) != 1:
        raise KragtenError(f"{name} must be one cell")
    return rows[0][0]


def series(ranges: Mapping[str, Any], never_zero: str) -> list[list[float]]:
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
    if sys.platform == "emscripten":
        _drop_lite_blanks(lines, never_zero)
    (first, values), *others = lines.items()
    for name, other in others:
        if len(other) != len(values):
            raise KragtenError(f"{first} has {len(values)} values, but {name} has {len(other)}")
    if len(values) < 3:
        raise KragtenError(f"{first} needs at least three points, and has {len(values)}")
    return list(lines.values())


def _drop_lite_blanks(lines: dict[str, list[float]], never_zero: str) -> None:
    """xlwings Lite may hand over an empty cell as 0."""
    while all(line and line[-1] == 0 for line in lines.values()):
        for line in lines.values():
            line.pop()
    for name in never_zero.split():
        if 0 in lines[name]:
            raise KragtenError(f"{name}, cell {lines[name].index(0) + 1}, is empty or 0")


def _filled_rows(cells: Any) -> list[list[Any]]:
    rows = rows_of(cells)
    while rows and all(map(is_empty, rows[-1])):
        rows.pop()
    return rows


def _turned(rows: list[list[Any]]) -> list[list[Any]]:
    return _filled_rows([list(column) for column in zip(*rows, strict=False)])


def _is_text(line: list[Any]) -> bool:
    return all(isinstance(cell, str) or cell is None for cell in line)


def inputs(cells: Any) -> dict[str, dict[str, float]]:
    """Name, value, u and optionally dof: a row for each input or a column for each, with or without headings."""
    rows = _filled_rows(cells)
    if (
        len(rows) > 1
        and _is_text(rows[0])
        and (not _is_text([rows[1][0]]) or str(rows[1][0]).strip().lower() == "value")
    ):
        rows = _turned(rows)
    if rows and str(rows[0][0]).strip().lower() == "name":
        if len(rows[0]) > 2 and not is_empty(rows[0][2]) and str(rows[0][2]).strip() != "u":
            raise KragtenError("inputs: the third heading must be u, for standard uncertainties")
        rows = rows[1:]
    found: dict[str, dict[str, float]] = {}
    for i, (name, *figures) in enumerate(rows, 1):
        if not isinstance(name, str) or is_empty(name) or len(figures) not in (2, 3):
            raise KragtenError(f"inputs, entry {i}, must be a name, a value and a u")
        if (name := name.strip()) in found:
            raise KragtenError(f"inputs: {name} is given twice")
        keys = ("value",) if name.startswith("r(") else ("value", "u", "dof")
        given = [(key, cell) for key, cell in zip(keys, figures, strict=False) if key != "dof" or not is_empty(cell)]
        found[name] = {key: number(cell, f"inputs: the {key} of {name}") for key, cell in given}
    return found


def columns(cells: Any) -> dict[str, list[Any]]:
    """Data under headings, or to the right of them."""
    rows = _filled_rows(cells)
    lines = _turned(rows) if len(rows) > 2 and _is_text(rows[0]) else rows
    found = {}
    for heading, *line in lines:
        while line and is_empty(line[-1]):
            line.pop()
        words = all(isinstance(cell, str) and not cell.startswith("#") for cell in line)
        found[str(heading).strip()] = (
            line if words else [number(x, f"data: {heading}, cell {i},") for i, x in enumerate(line, 1)]
        )
    return found
