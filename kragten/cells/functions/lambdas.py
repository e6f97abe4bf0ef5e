"""The functions that take a LAMBDA. LET and LAMBDA themselves are part of the grammar."""

from itertools import accumulate
from typing import cast

from kragten.cells.address import Area
from kragten.cells.errors import CALC, VALUE
from kragten.cells.functions.references import index
from kragten.cells.functions.registry import Context, elementwise, function, require, require_room
from kragten.cells.scopes import called
from kragten.cells.values import Argument, Grid, Result, Value, as_grid


def _result(ev: Context, action: Result, *arguments: Result) -> Argument:
    return ev.resolved(called(action, *arguments), True)


def _entries(ev: Context, array: Result) -> Grid:
    """An array's entries; a range's as references, so that ROW and OFFSET work on them, and SUM passes over text."""
    if type(array) is not Area:
        return as_grid(ev.resolved(array, True))
    sheet, top, left, *_ = array
    rows = enumerate(ev.array(array).rows, top)  # read at once, or each cell that is not ready would start all anew
    references = [[Area(sheet, r, c, r, c) for c in range(left, left + len(row))] for r, row in rows]
    return Grid(cast("list[list[Value]]", references))


def _entry(result: Argument) -> Value:
    """A result as one entry, since an array cannot hold arrays."""
    require(not isinstance(result, Grid) or (result.height, result.width) == (1, 1), CALC)
    return as_grid(result).rows[0][0]


@function("MAP", "RR*R", contextual=True)
def _map(ev: Context, first: Result, second: Result, *more: Result) -> Grid:
    arguments: list[Result] = [first, second, *more]
    *arrays, action = arguments
    grids = [_entries(ev, array) for array in arrays]
    return elementwise(lambda *entries: _entry(_result(ev, action, *entries)), grids, [True] * len(grids))


@function("REDUCE", "RRR", contextual=True)
def _reduce(ev: Context, start: Result, array: Result, action: Result) -> Result:
    for entry in _entries(ev, array):
        start = entry if start is None else _result(ev, action, start, entry)
    return start


@function("SCAN", "RRR", contextual=True)
def _scan(ev: Context, start: Result, array: Result, action: Result) -> Grid:
    grid = _entries(ev, array)

    def step(last: Result, entry: Result) -> Result:
        return _entry(_result(ev, action, last, entry))

    found = list(accumulate(grid if start is None else [start, *grid], step))
    steps = [ev.single(ev.resolved(x, True)) for x in (found if start is None else found[1:])]
    return Grid([steps[i : i + grid.width] for i in range(0, len(steps), grid.width)])


@function("BYROW", "RR", contextual=True)
def _by_row(ev: Context, array: Result, action: Result) -> Grid:
    rows = range(1, _entries(ev, array).height + 1)
    return Grid([[_entry(_result(ev, action, index(array, row, 0)))] for row in rows])


@function("BYCOL", "RR", contextual=True)
def _by_column(ev: Context, array: Result, action: Result) -> Grid:
    columns = range(1, _entries(ev, array).width + 1)
    return Grid([[_entry(_result(ev, action, index(array, 0, column))) for column in columns]])


@function("MAKEARRAY", "iiR", contextual=True)
def _make_array(ev: Context, rows: int, columns: int, action: Result) -> Grid:
    require(min(rows, columns) >= 1, VALUE)
    require_room(rows * columns)
    return Grid([[_entry(_result(ev, action, r + 1.0, c + 1.0)) for c in range(columns)] for r in range(rows)])


function("ISOMITTED", "r")(lambda x: x is None)
