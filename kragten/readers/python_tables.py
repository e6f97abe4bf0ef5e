"""Tables that a Python program holds: a mapping of columns, a list of rows, or a DataFrame."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from kragten.common.errors import KragtenError
from kragten.readers.table.numbers import INVISIBLE, Entry
from kragten.readers.table.tables import Range, Source

_MISSING = ("nan", "<NA>", "NaT", "None")  # as NumPy and pandas write their own


def source_of(table: object, name: str) -> Source | None:
    """A path, a Range or an openpyxl workbook, as the readers of files take it. None for a table of another kind."""
    if isinstance(table, str | Path | Range):
        return Path(table) if isinstance(table, str) else table
    if not sys.modules.get("openpyxl"):  # then the caller has no such workbook, and need not wait for the import
        return None
    from kragten.readers.workbooks import from_openpyxl

    return from_openpyxl(table, name)


def is_frame(table: object) -> bool:
    """Whether it is a DataFrame of pandas or polars, neither of which is imported."""
    return hasattr(table, "columns") and hasattr(table, "shape")


def columns_in(table: Any) -> dict[str, list[Any]]:
    """A table's columns. Rows are mappings or named tuples, or lists under a first one of headings."""
    if is_frame(table):
        headings = list(table.columns)
        columns = [list(table[name]) for name in headings]
    elif isinstance(table, Mapping):
        headings, columns = list(table), [_column(name, column) for name, column in table.items()]
    elif _is_list(table):
        headings, columns = _of_rows([row._asdict() if hasattr(row, "_asdict") else row for row in table])
    else:
        raise KragtenError("give a path, a mapping of columns, a list of rows, a DataFrame or an openpyxl workbook")
    names = list(map(str, headings))
    if twice := [name for name in names if names.count(name) > 1]:
        raise KragtenError(f"the column {twice[0]} is given twice")
    if len({len(column) for column in columns}) > 1:
        raise KragtenError("the columns differ in length")
    return dict(zip(names, columns, strict=True))


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)


def _column(name: object, column: Any) -> list[Any]:
    if not (_is_list(column) or isinstance(column, Mapping)):
        raise KragtenError(f"the column {name} must be a list, with an entry for each row")
    return list(column.values() if isinstance(column, Mapping) else column)


def _of_rows(rows: list[Any]) -> tuple[list[Any], list[list[Any]]]:
    if all(isinstance(row, Mapping) for row in rows):
        headings = list(dict.fromkeys(name for row in rows for name in row))
        return headings, [[row.get(name) for row in rows] for name in headings]
    if not all(map(_is_list, rows)):
        raise KragtenError("the rows must be all mappings, or all lists under a first one of headings")
    headings, *body = map(list, rows)
    for number, row in enumerate(body, 1):
        if len(row) != len(headings):
            raise KragtenError(f"row {number}: it has {len(row)} entries, for {len(headings)} headings")
    return headings, [[row[i] for row in body] for i in range(len(headings))]


def index_of(table: Any) -> list[Any] | None:
    """A DataFrame's labels of its rows, unless they only count them."""
    labels = list(getattr(table, "index", ())) if is_frame(table) else []
    return labels if labels != list(range(len(labels))) else None


def range_of(name: str, columns: Mapping[str, list[Any]]) -> Range:
    """The columns as the readers of files take them. A list in a cell is spread over numbered columns."""
    spread: dict[str, list[Any]] = {}
    for heading, column in columns.items():
        if not any(isinstance(x, list) or getattr(x, "ndim", 0) for x in column):
            spread[heading] = column
            continue
        lists = [list(x) if _is_list(x) else [x] for x in column]
        for i in range(max(map(len, lists))):
            spread[f"{heading} {i + 1}"] = [own[i] if own[i:] else None for own in lists]
    rows = ([*map(_entry, row)] for row in zip(*spread.values(), strict=True))
    return Range(name, [(0, [*spread]), *((i, row) for i, row in enumerate(rows, 1) if any(x != "" for x in row))])


def _entry(given: object) -> Entry:
    """A Python value as a table's entry. A pair is a value and its u."""
    if isinstance(given, str):
        return given.strip(INVISIBLE)
    if isinstance(given, tuple) and len(given) == 2:
        return " ± ".join(str(_entry(x)) for x in given)
    if isinstance(given, Real) and not isinstance(given, bool):
        with suppress(OverflowError):
            if math.isfinite(number := float(given)):
                return number
    return "" if str(given) in _MISSING else str(given)
