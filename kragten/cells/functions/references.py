"""Functions that make references, or tell of them."""

import math
import re
from collections.abc import Sequence

from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Areas, column_letters, split_sheet
from kragten.cells.coercion import plain, text
from kragten.cells.errors import NA, REF, SPILL, VALUE, Unsupported, checked, fail
from kragten.cells.formats import format_code
from kragten.cells.functions.registry import Context, function, require, require_room
from kragten.cells.parser import as_typed
from kragten.cells.values import Argument, Grid, Result, Value, as_grid

_R1C1 = re.compile(r"(?i)R(?:\[(-?[0-9]{1,7})\]|([0-9]{1,7}))?C(?:\[(-?[0-9]{1,5})\]|([0-9]{1,5}))?")


def extent_of(source: Result) -> tuple[int, int]:
    """The height and width of one range, an array or a value."""
    require(type(checked(source)) is not Areas, VALUE)
    source = source if type(source) is Area else as_grid(source)
    return source.height, source.width


def one_area(reference: Result) -> Area:
    return area if type(area := checked(reference)) is Area else fail(VALUE)


@function("INDEX", "Riii", indexed=True)
def index(source: Result, row: int, column: int | None = None, part: int = 1) -> Result:
    parts: Sequence[Result] = source if type(source) is Areas else [source]
    require(part >= 1 and (type(source) is not Areas or len({area.sheet for area in source}) == 1), VALUE)
    require(part <= len(parts), REF)
    height, width = extent_of(source := parts[part - 1])
    if column is None:
        row, column = (0, row) if height == 1 else (row, 0)
    if not (0 <= row <= height and 0 <= column <= width):
        return VALUE if min(row, column) < 0 else REF
    top, bottom = (row - 1, row) if row else (0, height)
    left, right = (column - 1, column) if column else (0, width)
    if type(source) is Area:
        return Area(source[0], source[1] + top, source[2] + left, source[1] + bottom - 1, source[2] + right - 1)
    rows = [line[left:right] for line in as_grid(source).rows[top:bottom]]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else Grid(rows)


def _on_sheet(area: Area) -> Area:
    require(min(area.top, area.left) >= 1 and area.bottom <= MAX_ROW and area.right <= MAX_COLUMN, REF)
    return area


@function("OFFSET", "riipp", defaulting=True)
def _offset(origin: Result, down: int, right: int, height: float = math.inf, width: float = math.inf) -> Area:
    area = one_area(origin)
    given = (height, area.height), (width, area.width)
    sizes = [own if size == math.inf else int(size) or math.ceil(size) for size, own in given]
    require(0 not in sizes, REF)
    starts = area.top + down, area.left + right
    rows, columns = (sorted((a, a + n - (1 if n > 0 else -1))) for a, n in zip(starts, sizes, strict=True))
    return _on_sheet(Area(area.sheet, rows[0], columns[0], rows[1], columns[1]))


@function("INDIRECT", "tb", contextual=True)
def _indirect(ev: Context, reference: str, a1_style: bool = True) -> Result:
    book, (sheet, rest) = ev.book, split_sheet(reference := reference.strip())
    if "[" in (sheet or ""):
        raise Unsupported("an external link or add-in")
    corners = [match for corner in rest.split(":") if (match := _R1C1.fullmatch(corner))]
    if not plain(a1_style):
        if len(corners) != rest.count(":") + 1:
            raise Unsupported("INDIRECT in R1C1 style to other than cells")
        rows, columns = (
            [int(m[2 * i] or (ev.cell[i] + int(m[2 * i - 1] or 0) - 1) % last + 1) for m in corners]
            for i, last in ((1, MAX_ROW), (2, MAX_COLUMN))
        )
        own = ev.cell[0] if sheet is None else book.sheet_index(sheet)
        return REF if own is None else _on_sheet(Area(own, min(rows), min(columns), max(rows), max(columns)))
    if area := book.area(reference, ev.cell[0]):
        return area
    name = rest.partition("[")[0].lower()
    if name in book.tables or any(name == defined for _, defined in book.names):
        raise Unsupported("INDIRECT to a table, or to a name that is no plain range")
    return REF


def _positions(ev: Context, reference: Result, axis: int) -> Argument:
    area = ev.book.arrays.get(ev.cell) if reference is None else ev.sized(one_area(reference))
    if area is None or (reference is None and ev.cell in ev.book.spilling):
        return float(ev.cell[axis])
    line = Grid([[float(i) for i in range(area[axis], area[axis + 2] + 1)]])
    return line.rows[0][0] if line.width == 1 else line.transposed() if axis == 1 else line


@function("ADDRESS", "iiibv", defaulting=True)
def _address(row: int, column: int, anchoring: int = 1, a1_style: bool = True, sheet: Value = None) -> str:
    require(1 <= anchoring <= 4 and (not a1_style or (1 <= row <= MAX_ROW and 1 <= column <= MAX_COLUMN)), VALUE)
    fixed_row, fixed_column = anchoring < 3, anchoring in (1, 3)
    if a1_style:
        place = ("$" if fixed_column else "") + column_letters(column) + ("$" if fixed_row else "") + str(row)
    else:
        parts = (("R", row, fixed_row), ("C", column, fixed_column))
        require(all(n >= 1 for _, n, fixed in parts if fixed), VALUE)
        place = "".join(f"{letter}{n}" if fixed else letter + (f"[{n}]" if n else "") for letter, n, fixed in parts)
    if sheet is None:
        return place
    name = text(sheet)
    bare = re.fullmatch(r"(?i)(?![A-Z]{1,3}[0-9]+$|[RC]$)(?:\[[\w.]+\])?[^\W\d][\w.]*|", name)
    return (name if bare else "'" + name.replace("'", "''") + "'") + "!" + place


@function("ISFORMULA", "r", contextual=True)
def _is_formula(ev: Context, reference: Result) -> Argument:
    book, area = ev.book, ev.sized(one_area(reference))
    require_room(area.height * area.width)
    rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
    found = Grid([[book.anchor((area.sheet, row, column)) in book.formulas for column in columns] for row in rows])
    return found.rows[0][0] if area.is_cell else found


@function("FORMULATEXT", "r", contextual=True)
def _formula_text(ev: Context, reference: Result) -> Value:
    if (cell := ev.book.anchor(one_area(reference).first)) not in ev.book.formulas:
        return NA
    shown = f"={as_typed(ev.book.formulas[cell])}"
    return f"{{{shown}}}" if cell in ev.book.arrays and cell not in ev.book.spilling else shown


@function("CELL", "tr", contextual=True)
def _cell(ev: Context, wanted: str, reference: Result = None) -> Value:
    """CELL, for the code of a number's format alone. The rest that it tells is of the program and its window."""
    if wanted.lower() != "format" or reference is None:
        raise Unsupported("the volatile function CELL")
    return format_code(ev.book.looks.get(one_area(reference).first))


@function("ANCHORARRAY", "r", contextual=True)
def _spilled(ev: Context, reference: Result) -> Result:
    cell = one_area(reference).first
    return ev.book.arrays.get(cell, REF) if ev.book.anchor(cell) == cell and ev.read(cell) is not SPILL else REF


@function("SHEET", "r", contextual=True)
def _sheet(ev: Context, reference: Result = None) -> Value:
    if isinstance(reference := checked(reference), str):
        found = ev.book.sheet_index(reference)
        return NA if found is None else found + 1.0
    return ev.cell[0] + 1.0 if reference is None else reference.sheet + 1.0 if type(reference) is Area else NA


@function("SHEETS", "r", contextual=True)
def _sheets(ev: Context, reference: Result = None) -> float:
    if type(reference) is Areas:
        return float(len({area.sheet for area in reference}))
    return float(len(ev.book.sheets) if reference is None else bool(one_area(reference)))


@function("TRIMRANGE", "Rii", contextual=True, defaulting=True)
def _trimmed(ev: Context, reference: Result, rows: int = 3, columns: int = 3) -> Area:
    """TRIMRANGE: 1 cuts off the blank lines at the start, 2 those at the end, and 3 both."""
    if type(reference := checked(reference)) is not Area:
        raise Unsupported("TRIMRANGE of an array")
    require(0 <= rows <= 3 and 0 <= columns <= 3, VALUE)
    grid, ends = ev.grid(reference), []
    for lines, how, axis in ((grid.rows, rows, 1), (grid.transposed().rows, columns, 2)):
        filled = [i for i, line in enumerate(lines, reference[axis]) if any(x is not None for x in line)]
        require(filled, REF)
        ends.append((filled[0] if how & 1 else reference[axis], filled[-1] if how & 2 else reference[axis + 2]))
    return Area(reference.sheet, ends[0][0], ends[1][0], ends[0][1], ends[1][1])


function("ROW", "r", contextual=True)(lambda ev, reference=None: _positions(ev, reference, 1))
function("COLUMN", "r", contextual=True)(lambda ev, reference=None: _positions(ev, reference, 2))
function("ROWS", "R")(lambda x: float(extent_of(x)[0]))
function("COLUMNS", "R")(lambda x: float(extent_of(x)[1]))
function("AREAS", "r")(lambda x: float(len(x) if type(x) is Areas else bool(one_area(x))))
function("ISREF", "r")(lambda x: type(x) in (Area, Areas))
function("HYPERLINK", "vv")(lambda target, *shown: shown[0] if shown else text(target))
function("SINGLE", "r", contextual=True)(lambda ev, x: ev.single(ev.resolved(x, False)))
