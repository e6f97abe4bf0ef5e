"""The part of a sheet around some cells, with its own labels, cut to what fits across a page."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from kragten.audit.exhibits.parts import Picture, Precedent, Role, RowOrColumn, ShownCell
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import cells_left, heading_cell, labels_of, text_in
from kragten.cells.address import Area, Cell, a1, column_letters
from kragten.cells.coercion import text
from kragten.cells.days import calendar_of
from kragten.cells.errors import Unsupported
from kragten.cells.formats import formatted
from kragten.cells.parser import as_typed
from kragten.common.errors import shortened
from kragten.common.findings import Finding, is_cause

MOST_ROWS, MOST_COLUMNS = 32, 10  # what fits on a page of A4, if each column has a long number
_MOST_SHEETS = 3  # of one budget; more would not be read
_MOST_SOURCES = 12  # of one cell, that light up on a click
_FIRST_VALUES = 6  # of a range, that a click shows
Marks = Mapping[tuple[Cell, bool], list[int]]  # the places in the report of the findings whose cause a cell is, or not


def marks_of(graph: Graph, findings: Sequence[Finding], chosen: Iterable[int]) -> Marks:
    marks: dict[tuple[Cell, bool], list[int]] = {}
    for i, label in ((own, label) for own in chosen for label in findings[own].cells):
        marks.setdefault((graph.book.labelled(label), is_cause(findings[i], label)), []).append(i)
    return marks


def pictures_of(graph: Graph, roles: Mapping[Cell, Role], marks: Marks) -> tuple[Picture, ...]:
    """One for the sheet of the first cell, and others for those that have its faults or several of its lines."""
    order = list(Role)
    cells = sorted(roles, key=lambda cell: ((cell, True) not in marks, order.index(roles[cell])))
    cells = list(dict.fromkeys([*list(roles)[:1], *cells]))
    with_role = Counter(cell[0] for cell in cells if roles[cell] is not Role.WORKING)
    faulty = {cell[0] for cell in cells if (cell, True) in marks}
    sheets = dict.fromkeys(c[0] for c in cells if c == cells[0] or c[0] in faulty or with_role[c[0]] > 1)
    own = ([cell for cell in cells if cell[0] == sheet] for sheet in list(sheets)[:_MOST_SHEETS])
    return tuple(picture_of(graph, some, roles, marks) for some in own)


def picture_of(graph: Graph, cells: list[Cell], roles: Mapping[Cell, Role], marks: Marks) -> Picture:
    """A picture of `cells`, which are on one sheet, the most important first."""
    book, sheet = graph.book, cells[0][0]
    rows, columns = _frame(graph, cells)
    unseen = {column for own, span in book.hidden_columns if own == sheet for column in columns if column in span}
    lines = _lines(rows, str, {row for row in rows if (sheet, row) in book.hidden_rows})
    with calendar_of(book.from_1904):
        grid = [_run_on([_shown(graph, (sheet, row, column), roles, marks) for column in columns]) for row in rows]
    heads = _lines(columns, column_letters, unseen)
    return Picture(book.sheets[sheet], sheet in book.hidden_sheets, heads, tuple(zip(lines, grid, strict=True)))


def _frame(graph: Graph, cells: list[Cell]) -> tuple[list[int], list[int]]:
    """The rows and columns to show: those of each cell and its labels while there is room, then neighbours."""
    rows, columns = set[int](), set[int]()
    for cell in cells:
        if len(rows | {cell[1]}) > MOST_ROWS or len(columns | {cell[2]}) > MOST_COLUMNS:
            continue
        for group in ([cell], _labels_left(graph, cell), filter(None, [heading_cell(graph, cell)])):
            more_rows, more_columns = zip(cell[1:], *(label[1:] for label in group), strict=True)
            if len(rows.union(more_rows)) <= MOST_ROWS and len(columns.union(more_columns)) <= MOST_COLUMNS:
                rows.update(more_rows)
                columns.update(more_columns)
    sheet = cells[0][0]
    near = [c for c in _around(columns, 3) if any(graph.value((sheet, row, c)) is not None for row in rows)]
    columns.update(near[: MOST_COLUMNS - len(columns)])
    near = [r for r in _around(rows, 2) if any(graph.value((sheet, r, column)) is not None for column in columns)]
    rows.update(near[: MOST_ROWS - len(rows)])
    return _closed(rows, MOST_ROWS), _closed(columns, MOST_COLUMNS)


def _labels_left(graph: Graph, cell: Cell) -> list[Cell]:
    """The nearest text on its left, and the first in its row."""
    texts = [other for other in cells_left(cell) if text_in(graph, other)]
    return texts[:1] + texts[-1:]


def _around(chosen: set[int], reach: int) -> list[int]:
    """Those between the chosen first, then those just outside them."""
    near = {own + step for own in chosen for step in range(-reach, reach + 1)} - chosen
    inside = [x for x in sorted(near) if min(chosen) < x < max(chosen)]
    return inside + [x for x in (min(chosen) - 1, max(chosen) + 1) if x > 0]


def _closed(chosen: set[int], most: int) -> list[int]:
    """The chosen lines with each single blank one between two, which is plainer than a mark for a gap."""
    single = [own + 1 for own in sorted(chosen) if own + 1 not in chosen and own + 2 in chosen]
    return sorted([*chosen, *single[: most - len(chosen)]])


def _lines(numbers: list[int], name: Callable[[int], str], hidden: set[int]) -> tuple[RowOrColumn, ...]:
    return tuple(RowOrColumn(name(own), own in hidden, own > numbers[0] and own - 1 not in numbers) for own in numbers)


def _shown(graph: Graph, cell: Cell, roles: Mapping[Cell, Role], marks: Marks) -> ShownCell:
    value, (causes, related) = graph.shown.value(cell), (tuple(marks.get((cell, own), ())) for own in (True, False))
    typed = "" if value is None else f"{value:.15g}" if type(value) is float else shortened(value, 300)
    content, sources = formula_in(graph, cell) if graph.is_formula(cell) else typed, tuple(_sources(graph, cell))
    shown = ShownCell(*cell[1:], a1(*cell[1:]), _as_in_sheet(graph, cell), type(value) is float, role=roles.get(cell))
    return replace(shown, causes=causes, related=related, content=content, sources=sources)


def formula_in(graph: Graph, cell: Cell) -> str:
    return "=" + shortened(as_typed(graph.book.formulas[graph.book.anchor(cell)]), 600)


def _as_in_sheet(graph: Graph, cell: Cell) -> str:
    """A cell's value in its own number format, if that shows it in a few digits."""
    value, look = graph.shown.value(cell), graph.book.looks.get(cell)
    if type(value) is not float:
        return shortened(" ".join((text(value) if value is None or type(value) is bool else str(value)).split()), 120)
    try:
        shown = formatted(value, look.code).strip() if look and look.code else ""
    except (Unsupported, ValueError, ArithmeticError):
        shown = ""
    return shown if 0 < len(shown) <= (20 if look and look.kind else 11) else f"{value:.6g}"


def _run_on(row: list[ShownCell]) -> tuple[ShownCell, ...]:
    """The row with each long text running on over the blank cells on its right, as in a spreadsheet."""
    cells: list[ShownCell] = []
    for cell in row:
        is_free = not (cell.text or cell.content or cell.role or cell.causes or cell.related)
        if is_free and cells and not cells[-1].is_number and len(cells[-1].text) > 12 * cells[-1].span:
            cells[-1] = replace(cells[-1], span=cells[-1].span + 1)
        else:
            cells.append(cell)
    return tuple(cells)


def _sources(graph: Graph, cell: Cell) -> Iterator[Precedent]:
    areas = list(dict.fromkeys(graph.areas(cell)))
    for area in areas[:_MOST_SOURCES]:
        name = ", ".join(labels_of(graph, area.first)) if area.is_cell else ""
        box = area[1:] if area.sheet == cell[0] else ()
        yield Precedent(reference_to(graph, area, cell), name, _values(graph, area), box)
    if areas[_MOST_SOURCES:]:
        yield Precedent(f"and {len(areas) - _MOST_SOURCES} more", "", "", ())


def _values(graph: Graph, area: Area) -> str:
    first = list(islice(area.each(), _FIRST_VALUES))
    shown = [shortened(_as_in_sheet(graph, cell), 20) or "blank" for cell in first]
    return "; ".join(shown + (["…"] if area.size > len(first) else []))
