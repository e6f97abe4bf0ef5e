"""The functions that take a LAMBDA. LET and LAMBDA themselves are part of the grammar."""

from itertools import accumulate
from typing import Any

from kragten.cells.address import Area
from kragten.cells.functions.references import index
from kragten.cells.functions.registry import elementwise, function, require, require_room
from kragten.cells.scopes import called
from kragten.cells.values import CALC, VALUE, Grid, Value, as_grid


def _result(ev: Any, action: Any, *arguments: Value) -> Value:
    return ev.resolved(called(action, *arguments), True)


def _entries(ev: Any, array: Any) -> Grid:
    """Those of a range are handed on as references, so that ROW and OFFSET work on them, and SUM passes over text."""
    if type(array) is not Area:
        return as_grid(ev.resolved(array, True))
    sheet, top, left, *_ = array
    rows = enumerate(ev.array(array).rows, top)  # read at once, or each cell that is not ready would start all anew
    return Grid([[Area(sheet, r, c, r, c) for c in range(left, left + len(row))] for r, row in rows])


def _entry(result: Value) -> Value:
    """An array cannot hold arrays."""
    require(not isinstance(result, Grid) or (result.height, result.width) == (1, 1), CALC)
    return as_grid(result).rows[0][0]


@function("MAP", "RR*R", contextual=True)
def _map(ev: Any, first: Any, second: Any, *more: Any) -> Grid:
    *arrays, action = first, second, *more
    grids = [_entries(ev, array) for array in arrays]
    return elementwise(lambda *entries: _entry(_result(ev, action, *entries)), grids, [True] * len(grids))


@function("REDUCE", "RRR", contextual=True)
def _reduce(ev: Any, start: Value, array: Value, action: Any) -> Value:
    for entry in _entries(ev, array):
        start = entry if start is None else _result(ev, action, start, entry)
    return start


@function("SCAN", "RRR", contextual=True)
def _scan(ev: Any, start: Value, array: Value, action: Any) -> Grid:
    grid = _entries(ev, array)
    steps = list(accumulate(grid, lambda last, entry: _entry(_result(ev, action, last, entry)), initial=start))
    steps = [ev.resolved(step, True) for step in (steps if start is None else steps[1:])]
    return Grid([steps[i : i + grid.width] for i in range(0, len(steps), grid.width)])


@function("BYROW", "RR", contextual=True)
def _by_row(ev: Any, array: Any, action: Any) -> Grid:
    rows = range(1, _entries(ev, array).height + 1)
    return Grid([[_entry(_result(ev, action, index(array, row, 0)))] for row in rows])


@function("BYCOL", "RR", contextual=True)
def _by_column(ev: Any, array: Any, action: Any) -> Grid:
    columns = range(1, _entries(ev, array).width + 1)
    return Grid([[_entry(_result(ev, action, index(array, 0, column))) for column in columns]])


@function("MAKEARRAY", "iiR", contextual=True)
def _make_array(ev: Any, rows: int, columns: int, action: Any) -> Grid:
    require(min(rows, columns) >= 1, VALUE)
    require_room(rows * columns)
    return Grid([[_entry(_result(ev, action, r + 1.0, c + 1.0)) for c in range(columns)] for r in range(rows)])


function("ISOMITTED", "r")(lambda x: x is None)
