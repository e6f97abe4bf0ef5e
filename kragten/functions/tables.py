"""The ranges that the kragten_ worksheet functions are given, made into tables like any other."""

import math
from typing import Any

from kragten.common.errors import KragtenError
from kragten.functions import arguments
from kragten.model.model import Model
from kragten.readers.data import unused_uncertainties
from kragten.readers.inputs import is_known_heading
from kragten.readers.table.headings import matching, split_heading
from kragten.readers.table.numbers import INVISIBLE, Entry, is_numeric
from kragten.readers.table.statements import statement_in
from kragten.readers.table.tables import Range

_INPUT_HEADINGS = ("name", "value", "u", "dof")
Rows = list[list[Entry]]


def inputs_table(cells: Any) -> Range:
    """Name, value, u and optionally dof: a row for each input or a column for each, with or without headings."""
    rows = _entries(cells)
    if _lies_across(rows):
        rows = _turned(rows)
    if len(rows[0]) < 2:
        raise KragtenError("inputs must have a name, a value and a u for each input")
    headed = _is_header(rows[0])
    if not headed and len(rows[0]) > len(_INPUT_HEADINGS):
        raise KragtenError("inputs: more than four columns need headings")
    header = _completed(rows[0]) if headed else list[Entry](_INPUT_HEADINGS[: len(rows[0])])
    if arguments.under_lite():
        rows = [_lite_input(row, header) for row in rows]
    return Range("inputs", [(0, header), *((i, x) for i, x in enumerate(rows, 1) if i > headed and _is_filled(x))])


def data_table(cells: Any, model: Model, can_warn: bool) -> Range:
    """Data under headings, or to the right of them. What cannot warn refuses a column that it would drop."""
    rows, names = _entries(cells), tuple(model.data.columns) if model.data else ()
    rows = max(rows, _turned(rows), key=lambda way: _heading_score(way[0], names))
    if model.data and not can_warn and (dropped := unused_uncertainties([str(x) for x in rows[0]], model.data)):
        raise KragtenError(f"data: the model has no use for {dropped[0]}; leave it out of the range")
    if arguments.under_lite() and model.data:
        rows = _without_lite_blanks(rows, names, set(model.data.estimated))
    return Range("data", [(i, row) for i, row in enumerate(rows, 1) if _is_filled(row)])


def _entries(cells: Any) -> Rows:
    rows = arguments.rows_of(cells)
    width = max(map(len, rows))
    return [[*map(_entry, row), *[""] * (width - len(row))] for row in rows]


def _entry(cell: Any) -> Entry:
    if arguments.is_error(cell) or (arguments.is_number(cell) and not math.isfinite(cell)):
        return cell if isinstance(cell, str) else "#error"
    return float(cell) if arguments.is_number(cell) else "" if cell is None else str(cell).strip(INVISIBLE)


def _is_filled(row: list[Entry]) -> bool:
    return any(entry != "" for entry in row)


def _turned(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def _lies_across(rows: Rows) -> bool:
    if len(rows) < 2 or any(x != 0 and is_numeric(x) for x in rows[0]):
        return False
    if rows[1][0] == 0:  # a first value, or under Lite an empty row
        return not _is_header(rows[0]) and 0 not in rows[0][1:2]
    return is_numeric(rows[1][0]) or split_heading(str(rows[1][0])).stem.lower() == "value"


def _is_header(row: list[Entry]) -> bool:
    texts = [str(x) for x in row if x not in ("", 0)]
    return not any(map(is_numeric, texts)) and any(matching(x, ("name", "value")) or statement_in(x) for x in texts)


def _heading_score(row: list[Entry], names: tuple[str, ...]) -> tuple[int, int]:
    return sum(bool(matching(str(x), names)) for x in row), -sum(x != 0 and is_numeric(x) for x in row)


def _lite_input(row: list[Entry], header: list[Entry]) -> list[Entry]:
    """An input's row with its zeros emptied. Only the value or uncertainty of a named input can be a true 0."""
    measured = [bool(matching(str(heading), ["value"]) or statement_in(str(heading))) for heading in header]
    return [x if x != 0 or (is_measured and any(row)) else "" for x, is_measured in zip(row, measured, strict=True)]


def _completed(header: list[Entry]) -> list[Entry]:
    """The headings by the columns' usual order, so that one may be missing, and the first two may be any word."""
    texts = ["" if x == 0 else str(x) for x in header]
    for i, usual in enumerate(_INPUT_HEADINGS[: len(texts)]):
        replaceable = not texts[i] or (i < 2 and not is_known_heading(texts[i]))
        if replaceable and not any(matching(text, [usual]) for text in texts):
            texts[i] = usual + texts[i].removeprefix(split_heading(texts[i]).stem)
    if len(texts) == len(_INPUT_HEADINGS) and texts[-1] and not is_known_heading(texts[-1]):
        raise KragtenError(f"inputs: the fourth heading, {texts[-1]}, must be dof, k or unit, or be left out")
    return list(texts)


def _without_lite_blanks(rows: Rows, names: tuple[str, ...], responses: set[str]) -> Rows:
    """The rows without the zeros at their end. Any other zero that could be an empty cell is refused."""
    header = ["" if x == 0 else x for x in rows[0]]
    columns = {i: name for i, heading in enumerate(header) if (name := matching(str(heading), names))}
    body = [[x if x != 0 or i in columns else "" for i, x in enumerate(row)] for row in rows[1:]]
    while body and not any(body[-1][i] for i in columns):
        body.pop()
    for i, name in columns.items():
        line = [row[i] for row in body]
        for number, row in enumerate(body, 2):
            doubtful = name in responses or not any(row[c] for c in columns)
            if row[i] == 0 and (doubtful or (number > len(body) and arguments.ends_in_doubtful_zero(line))):
                raise KragtenError(f"data, row {number}, column {name}: it is empty or 0; type a true zero as '0")
    return [header, *body]
