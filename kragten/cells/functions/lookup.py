"""Look-ups."""

from kragten.cells.address import Area
from kragten.cells.arithmetic import compare, order
from kragten.cells.coercion import plain
from kragten.cells.conditions import wildcard
from kragten.cells.errors import NA, REF, VALUE, Error, Unsupported, checked, fail
from kragten.cells.functions.references import extent_of, index
from kragten.cells.functions.registry import Context, Lazy, function, require
from kragten.cells.values import Argument, CellValue, Grid, Result, Value, as_grid


def key_of(value: Value) -> CellValue:
    """What it is looked up and sorted by."""
    if type(value) is float:
        return value
    if isinstance(value, str):
        return value.lower()
    return value if value is None or isinstance(value, bool | Error) else plain(value)


def _entries(grid: Grid, kind: type) -> tuple[list[CellValue], list[int], dict[CellValue, int]]:
    """The first column's entries of one type, their rows, and the first row of each; kept with the range."""

    def work() -> tuple[list[CellValue], list[int], dict[CellValue, int]]:
        found = [(key, i) for i, row in enumerate(grid.rows) if type(key := key_of(row[0])) is kind]
        return [key for key, _ in found], [i for _, i in found], dict(reversed(found))

    return grid.remembered(kind.__name__, work)


def _row_of(value: Value, grid: Grid, way: int) -> int:
    """The row of a value in the first column: exact (way 0), or the last in a rising (1) or falling (−1) list."""
    key = 0.0 if value is None else key_of(value)
    keys, rows, first = _entries(grid, type(key))
    if way:
        return rows[_bisected(keys, key, way)]
    if value is None and key in first:
        raise Unsupported("an exact look-up of a blank in a list that has a 0")
    if isinstance(key, str) and set(key) & set("*?~"):
        pattern = wildcard(key)
        key = next((k for k in keys if pattern.match(str(k))), None)
    return first[key] if key in first else fail(NA)


def _bisected(keys: list[CellValue], key: CellValue, way: int) -> int:
    """Halved as Excel does, stopping at a match, since sheets rely on what it finds in unsorted lists."""
    low, high = 0, len(keys) - 1
    while low <= high:
        middle = (low + high) // 2
        if (side := way * compare(keys[middle], key)) == 0:
            while middle + 1 < len(keys) and keys[middle + 1] == keys[middle]:
                middle += 1
            return middle
        low, high = (middle + 1, high) if side < 0 else (low, middle - 1)
    return high if high >= 0 else fail(NA)


def _upright(value: Argument) -> Grid:
    grid = as_grid(checked(value))
    return grid.transposed() if grid.width > grid.height else grid


def _entry(source: Result, row: int, column: int) -> Result:
    """One entry of a table. No other cell is read, so a table may hold formulas that look up in it."""
    return index(source, row + 1, column + 1)


def _first_line(ev: Context, source: Result, across: bool) -> Grid:
    """The first row or column, as a column."""
    extent_of(source)  # refuses an error, and several areas
    if type(source) is Area:
        source = ev.grid(source._replace(bottom=source.top) if across else source._replace(right=source.left))
    return as_grid(source).transposed() if across else as_grid(source)


@function("MATCH", "vLp", indexed=True)
def _match(value: Value, items: Argument, way: float = 1.0) -> float:
    grid = _upright(items)
    return fail(NA) if grid.width > 1 else _row_of(value, grid, (way > 0) - (way < 0)) + 1.0


def _in_table(name: str, across: bool) -> None:
    @function(name, "vRib", contextual=True)
    def run(ev: Context, value: Value, table: Result, line: int, approximate: bool = True) -> Argument:
        place = _row_of(value, _first_line(ev, table, across), int(plain(approximate)))
        height, width = extent_of(table)
        require(line >= 1, VALUE)
        require(line <= (height if across else width), REF)
        return ev.resolved(_entry(table, line - 1, place) if across else _entry(table, place, line - 1), True)


_in_table("VLOOKUP", across=False)
_in_table("HLOOKUP", across=True)


@function("LOOKUP", "vRR", contextual=True, defaulting=True)
def _lookup(ev: Context, value: Value, items: Result, results: Result = None) -> Result:
    height, width = extent_of(items)
    place = _row_of(value, _first_line(ev, items, width > height), 1)
    if results is None:
        row, column = (height - 1, place) if width > height else (place, width - 1)
        return ev.resolved(_entry(items, row, column), True)
    require(1 in (size := extent_of(results)), NA)
    down, right = (0, place) if size[1] > 1 else (place, 0)
    if type(results) is Area:  # a range that is too short is read on past its end
        return ev.read((results.sheet, results.top + down, results.left + right))
    return _entry(results, down, right) if place < max(size) else NA


def _position(ev: Context, value: Value, items: Result, mode: int, way: int) -> int | None:
    """The place that XMATCH finds: exactly (mode 0), the next below (−1) or above (1), or by wildcards (2)."""
    if mode == 3:
        raise Unsupported("a look-up by a regular expression")
    height, width = extent_of(items)
    require(mode in (-1, 0, 1, 2) and way in (-2, -1, 1, 2) and 1 in (height, width) and abs(mode * way) < 4, VALUE)
    column, key = _first_line(ev, items, width > 1), key_of(value)
    if (mode, way) == (0, 1) and key is not None:
        return _entries(column, type(key))[2].get(key)
    ev.spend(column.height)
    keys = [key_of(row[0]) for row in column.rows] + ([None] if column.height < max(height, width) else [])
    if abs(way) == 2:
        return _halved(keys, key, mode, way // 2)
    places = range(len(keys))[::way]
    pattern = wildcard(key) if mode == 2 and isinstance(key, str) else None
    alike = (i for i in places if type(keys[i]) is type(key))
    found = next((i for i in alike if (pattern.match(str(keys[i])) if pattern else keys[i] == key)), None)
    if found is None and abs(mode) == 1:
        for i in places:
            if not isinstance(keys[i], Error) and order(keys[i], key) == mode:
                found = i if found is None or order(keys[found], keys[i]) == mode else found
    return found


def _halved(keys: list[CellValue], key: CellValue, mode: int, rising: int) -> int | None:
    """The place that a binary search finds. Of equal entries it is the first when the list is read upward."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        before = order(keys[middle], key) < 0 if rising > 0 else order(keys[middle], key) >= 0
        low, high = (middle + 1, high) if before else (low, middle)
    above = low if rising > 0 else low - 1
    if 0 <= above < len(keys) and (mode == 1 or order(keys[above], key) == 0):
        return above
    return above - rising if mode == -1 and 0 <= above - rising < len(keys) else None


@function("XMATCH", "vRii", contextual=True, defaulting=True)
def _xmatch(ev: Context, value: Value, items: Result, mode: int = 0, way: int = 1) -> Value:
    place = _position(ev, value, items, mode, way)
    return NA if place is None else place + 1.0


@function("XLOOKUP", "vRRlii", contextual=True, defaulting=True)
def _xlookup(
    ev: Context, value: Value, items: Result, results: Result, missing: Lazy | None = None, mode: int = 0, way: int = 1
) -> Result:
    (height, width), size = extent_of(items), extent_of(results)
    across = width > 1 or (height == 1 and size[0] > 1)
    require(size[1] == width if across else size[0] == height, VALUE)
    if (place := _position(ev, value, items, mode, way)) is None:
        return missing.raw() if missing else NA
    return index(results, *((0, place + 1) if across else (place + 1, 0)))
