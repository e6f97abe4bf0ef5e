"""Dynamic arrays: making, choosing from, sorting and reshaping them."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cmp_to_key
from typing import cast

from kragten.cells.address import MAX_ROW
from kragten.cells.arithmetic import apply, order
from kragten.cells.coercion import plain
from kragten.cells.errors import CALC, NA, VALUE, Error, checked
from kragten.cells.formula import areas_among
from kragten.cells.functions.logic import decided
from kragten.cells.functions.lookup import key_of
from kragten.cells.functions.registry import MAX_ARRAY, Context, Lazy, function, require, require_room
from kragten.cells.values import Argument, Grid, Number, Result, Value, as_grid

Rows = list[list[Value]]


def _grid(rows: Rows, across: bool = False) -> Grid:
    require(rows and rows[0], CALC)
    return Grid(rows).transposed() if across else Grid(rows)


def _lines(array: Argument, across: bool = False) -> Rows:
    """Its rows, or its columns."""
    grid = as_grid(checked(array))
    return (grid.transposed() if across else grid).rows


@function("SEQUENCE", "iinn", defaulting=True)
def _sequence(rows: int = 1, columns: int = 1, start: Number = 1.0, step: Number = 1.0) -> Grid:
    require(min(rows, columns) >= 0 and max(rows, columns) <= MAX_ROW, VALUE)
    require_room(rows * columns)
    counts = ([float(r * columns + c) for c in range(columns)] for r in range(rows))
    return _grid([[apply("+", start, apply("*", step, n)) for n in row] for row in counts])


@function("FILTER", "AAl", defaulting=True)
def _filter(array: Argument, include: Argument, otherwise: Lazy | None = None) -> Result:
    grid, tests = as_grid(checked(array)), as_grid(checked(include))
    across = (tests.height, tests.width) != (grid.height, 1)
    require(not across or (tests.height, tests.width) == (1, grid.width), VALUE)
    kept = [line for line, test in zip(_lines(grid, across), tests, strict=True) if decided(test)]
    return otherwise.value() if otherwise and not kept else _grid(kept, across)


def _sorted(lines: Rows, keys: list[tuple[list[Value], Value]]) -> Rows:
    """The lines sorted by several lists of keys, each rising (1) or falling (−1). Blanks come last either way."""
    places = list(range(len(lines)))
    for values, way in reversed(keys):
        require(plain(way) in (1, -1) and len(values) == len(lines), VALUE)
        ranks = [cmp_to_key(order)(key_of(value)) for value in values]
        places.sort(key=ranks.__getitem__, reverse=plain(way) < 0)
        places.sort(key=[value is None for value in values].__getitem__)
    return [lines[i] for i in places]


@function("SORT", "AAAb", defaulting=True)
def _sort(array: Argument, by: Argument = 1.0, way: Argument = 1.0, across: bool = False) -> Grid:
    lines, columns, ways = _lines(array, across), [int(plain(x)) for x in as_grid(by)], list(as_grid(way))
    require(all(0 < column <= len(lines[0]) for column in columns) and len(ways) in (1, len(columns)), VALUE)
    keys = [([line[column - 1] for line in lines], ways[i % len(ways)]) for i, column in enumerate(columns)]
    return _grid(_sorted(lines, keys), across)


@function("SORTBY", "AA*eA")
def _sort_by(array: Argument, first: Argument, *more: Argument) -> Grid:
    lists, ways = [as_grid(checked(x)) for x in (first, *more[1::2])], [*more[::2], None]
    across = lists[0].width > 1
    require(all((grid.height if across else grid.width) == 1 for grid in lists), VALUE)
    keys = [(list(grid), 1.0 if way is None else cast("Value", way)) for grid, way in zip(lists, ways, strict=False)]
    return _grid(_sorted(_lines(array, across), keys), across)


@function("UNIQUE", "Abb", defaulting=True)
def _unique(array: Argument, across: bool = False, only_once: bool = False) -> Grid:
    lines = _lines(array, across)
    keys: list[Hashable] = [tuple((type(key), key) for key in map(key_of, line)) for line in lines]
    counts, first = Counter(keys), dict(zip(reversed(keys), reversed(lines), strict=True))
    return _grid([first[key] for key, count in counts.items() if count == 1 or not only_once], across)


def _cut(name: str, whole: int, part: Callable[[int], slice]) -> None:
    @function(name, "Aii", defaulting=True)
    def run(array: Argument, rows: int = whole, columns: int = whole) -> Grid:
        down, right = part(rows), part(columns)
        return _grid([row[right] for row in _lines(array)[down]])


def _chosen(name: str, across: bool) -> None:
    @function(name, "AA*A")
    def run(array: Argument, first: Argument, *more: Argument) -> Grid:
        lines, places = _lines(array, across), [int(plain(x)) for which in (first, *more) for x in as_grid(which)]
        require(all(0 < abs(place) <= len(lines) for place in places), VALUE)
        require_room(len(places) * len(lines[0]))
        return _grid([lines[place - 1 if place > 0 else place] for place in places], across)


def padded(rows: Sequence[Sequence[Value]], width: int, pad: Value = NA) -> Rows:
    require_room(len(rows) * width)
    return [[*row] + [pad] * (width - len(row)) for row in rows]


def _stacking(name: str, across: bool) -> None:
    @function(name, "R*R", contextual=True)
    def run(ev: Context, first: Result, *more: Result) -> Grid:
        parts = [x for part in (first, *more) for x in [*map(ev.array, areas_among([part]))] or [as_grid(part)]]
        lines = [line for part in parts for line in _lines(part, across)]
        return ev.counted(_grid(padded(lines, max(map(len, lines))), across))


@function("EXPAND", "Avve", defaulting=True)
def _expand(array: Argument, rows: Value = None, columns: Value = None, pad: Value = NA) -> Grid:
    lines = _lines(array)
    height, width = (own if n is None else int(plain(n)) for n, own in ((rows, len(lines)), (columns, len(lines[0]))))
    require(height >= len(lines) and width >= len(lines[0]), VALUE)
    require_room(height * width)
    return Grid(padded(lines + [[]] * (height - len(lines)), width, pad))


def _flattening(name: str, across: bool) -> None:
    @function(name, "Aib", defaulting=True)
    def run(array: Argument, ignored: int = 0, by_column: bool = False) -> Grid:
        """1 leaves out blanks, 2 errors, and 3 both."""
        require(0 <= ignored <= 3, VALUE)
        values = (x for line in _lines(as_grid(array), by_column) for x in line)
        no_blanks, no_errors = ignored & 1, ignored & 2
        kept = [x for x in values if not (no_blanks if x is None else no_errors and isinstance(x, Error))]
        return _grid([[x] for x in kept], across)


def _wrapping(name: str, across: bool) -> None:
    @function(name, "Aie", defaulting=True)
    def run(vector: Argument, count: int, pad: Value = NA) -> Grid:
        require(1 in ((grid := as_grid(checked(vector))).height, grid.width), VALUE)
        require(count >= 1)
        values = list(grid)
        return _grid(padded([values[i : i + count] for i in range(0, len(values), count)], count, pad), across)


_cut("TAKE", MAX_ARRAY, lambda count: slice(count) if count >= 0 else slice(count, None))
_cut("DROP", 0, lambda count: slice(count, None) if count >= 0 else slice(count))
_chosen("CHOOSEROWS", across=False)
_chosen("CHOOSECOLS", across=True)
_stacking("VSTACK", across=False)
_stacking("HSTACK", across=True)
_flattening("TOCOL", across=False)
_flattening("TOROW", across=True)
_wrapping("WRAPROWS", across=False)
_wrapping("WRAPCOLS", across=True)
function("TRANSPOSE", "A")(lambda x: as_grid(checked(x)).transposed())
