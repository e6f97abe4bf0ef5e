"""Look-ups and references."""

from typing import Any

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area
from kragten.cells.arithmetic import compare
from kragten.cells.functions.criteria import wildcard
from kragten.cells.functions.registry import Lazy, function
from kragten.cells.values import (
    NA,
    REF,
    VALUE,
    Error,
    Failure,
    Grid,
    Unsupported,
    Value,
    as_grid,
    checked,
    is_number,
    plain,
)


def _key(value: Value) -> Any:
    return plain(value) if is_number(value) else value.lower() if isinstance(value, str) else value


def _entries(grid: Grid, kind: type) -> tuple[list[Any], list[int], dict[Any, int]]:
    """The first column's entries of one type, their rows, and the first row of each; kept with the range."""
    if kind.__name__ not in grid.memo:
        found = [(key, i) for i, row in enumerate(grid.rows) if type(key := _key(row[0])) is kind]
        grid.memo[kind.__name__] = [key for key, _ in found], [i for _, i in found], dict(reversed(found))
    return grid.memo[kind.__name__]


def _row_of(value: Value, grid: Grid, order: int, wildcards: bool = True) -> int:
    """In the first column: the exact match (order 0), or the last one in a rising (1) or falling (−1) list."""
    if (key := _key(value)) is None:
        raise Failure(NA)
    keys, rows, first = _entries(grid, type(key))
    if order:
        return rows[_bisected(keys, key, order)]
    if wildcards and isinstance(key, str) and set(key) & set("*?~"):
        pattern = wildcard(key)
        key = next((k for k in keys if pattern.match(k)), None)
    return first[key] if key in first else checked(NA)


def _bisected(keys: list[Any], key: Any, order: int) -> int:
    """Halved as Excel does, stopping at a match, since sheets rely on what it finds in unsorted lists."""
    low, high = 0, len(keys) - 1
    while low <= high:
        middle = (low + high) // 2
        if (side := order * compare(keys[middle], key)) == 0:
            while middle + 1 < len(keys) and keys[middle + 1] == keys[middle]:
                middle += 1
            return middle
        low, high = (middle + 1, high) if side < 0 else (low, middle - 1)
    return high if high >= 0 else checked(NA)


def _upright(value: Value) -> Grid:
    grid = as_grid(checked(value))
    return grid.transposed() if grid.width > grid.height else grid


@function("MATCH", "vAp", indexed=True)
def _match(value: Value, items: Value, order: float = 1.0) -> float:
    grid = _upright(items)
    return checked(NA) if grid.width > 1 else _row_of(value, grid, (order > 0) - (order < 0)) + 1.0


@function("VLOOKUP", "vAib", indexed=True)
def _vlookup(value: Value, table: Value, column: int, approximate: bool = True) -> Value:
    grid = as_grid(checked(table))
    row = _row_of(value, grid, int(plain(approximate)))
    return VALUE if column < 1 else REF if column > grid.width else grid.rows[row][column - 1]


@function("HLOOKUP", "vAib", indexed=True)
def _hlookup(value: Value, table: Value, row: int, approximate: bool = True) -> Value:
    return _vlookup(value, as_grid(checked(table)).transposed(), row, approximate)


@function("LOOKUP", "vAA", indexed=True)
def _lookup(value: Value, items: Value, results: Value = None) -> Value:
    row, found = _row_of(value, _upright(items), 1), _upright(items if results is None else results)
    return found.rows[row][-1] if row < found.height else NA


@function("XLOOKUP", "vAAlii", indexed=True)
def _xlookup(
    value: Value, items: Value, results: Value, missing: Lazy | None = None, how: int = 0, way: int = 1
) -> Any:
    if how not in (0, 2) or way != 1:
        raise Unsupported("XLOOKUP other than for the first exact match")
    across, found = as_grid(items).width > 1, as_grid(checked(results))
    try:
        row = _row_of(value, _upright(items), 0, wildcards=how == 2)
    except Failure:
        return NA if missing is None or missing.value() is None else missing.value()
    return _index(found, *((0, row + 1) if across else (row + 1, 0)))


@function("INDEX", "Rii", indexed=True)
def _index(source: Any, row: int, column: int | None = None) -> Any:
    source = source if type(source) is Area else as_grid(checked(source))
    if column is None:
        row, column = (0, row) if source.height == 1 else (row, 0)
    if not (0 <= row <= source.height and 0 <= column <= source.width):
        return VALUE if min(row, column) < 0 else REF
    top, bottom = (row - 1, row) if row else (0, source.height)
    left, right = (column - 1, column) if column else (0, source.width)
    if type(source) is Area:
        return Area(
            source.sheet, source.top + top, source.left + left, source.top + bottom - 1, source.left + right - 1
        )
    rows = [line[left:right] for line in source.rows[top:bottom]]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else Grid(rows)


def _area(reference: Any) -> Area:
    return reference if type(checked(reference)) is Area else checked(VALUE)


@function("OFFSET", "riivv")
def _offset(origin: Any, down: int, right: int, height: Value = None, width: Value = None) -> Area | Error:
    area = _area(origin)
    sizes = [own if given is None else int(plain(given)) for given, own in ((height, area.height), (width, area.width))]
    starts = area.top + down, area.left + right
    rows, columns = (sorted((a, a + n - (1 if n > 0 else -1))) for a, n in zip(starts, sizes, strict=True))
    if 0 in sizes or min(rows[0], columns[0]) < 1 or rows[1] > MAX_ROW or columns[1] > MAX_COLUMN:
        return REF
    return Area(area.sheet, rows[0], columns[0], rows[1], columns[1])


@function("INDIRECT", "tb", contextual=True)
def _indirect(evaluator: Any, reference: str, a1_style: bool = True) -> Any:
    if "[" in reference or not plain(a1_style):
        raise Unsupported("INDIRECT to another file or in R1C1 style")
    return evaluator.book.area(reference.strip(), evaluator.cell[0]) or REF


def _positions(evaluator: Any, reference: Any, axis: int) -> Value:
    if reference is None:
        return float(evaluator.cell[axis])
    area = evaluator.book.used(_area(reference))
    line = Grid([[float(i) for i in range(area[axis], area[axis + 2] + 1)]])
    return line.rows[0][0] if line.width == 1 else line.transposed() if axis == 1 else line


def _stacked(parts: list[Grid]) -> Grid:
    width = max(part.width for part in parts)
    return Grid([row + [NA] * (width - len(row)) for part in parts for row in part.rows])


function("ROW", "r", contextual=True)(lambda ev, reference=None: _positions(ev, reference, 1))
function("COLUMN", "r", contextual=True)(lambda ev, reference=None: _positions(ev, reference, 2))
function("ROWS", "R", indexed=True)(lambda x: float((x if type(x) is Area else as_grid(checked(x))).height))
function("COLUMNS", "R", indexed=True)(lambda x: float((x if type(x) is Area else as_grid(checked(x))).width))
function("TRANSPOSE", "A")(lambda x: as_grid(x).transposed())
function("VSTACK", "*A")(lambda first, *more: _stacked([as_grid(x) for x in (first, *more)]))
function("HSTACK", "*A")(lambda first, *more: _stacked([as_grid(x).transposed() for x in (first, *more)]).transposed())
function("SINGLE", "r", contextual=True)(lambda ev, x: ev.single(ev.resolved(x, False)))
function("ANCHORARRAY", "r", contextual=True)(lambda ev, x: ev.book.arrays.get(_area(x).first, REF))
