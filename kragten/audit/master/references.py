"""A reference of the master as the copy should have it, and whether the copy's own is that."""

from collections.abc import Iterator
from itertools import chain, count, takewhile
from typing import Any

from kragten.audit.formulas.graph import moved
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW
from kragten.audit.master.alignment import Alignment, Pair
from kragten.cells.address import MAX_COLUMN, MAX_ROW, Area, Areas, Cell, anchors_in, column_letters, pieces_of, quoted
from kragten.cells.book import Book

_LAST_ROW, _LAST_COLUMN = 65_000, 250  # about where a sheet ends in .xls; what reaches so far means "to the end"


def is_same(alignment: Alignment, pair: Pair, ours: Any, theirs: Any) -> bool:
    """Whether two operands agree. A range may have taken in new entries, or let go of cleared ones."""
    if type(ours) is Areas is type(theirs):
        sheets = {alignment.pairs[area.sheet].master: area for area in theirs if area.sheet in alignment.pairs}
        is_whole = sheets.keys() == {area.sheet for area in ours} and all(a.sheet in alignment.pairs for a in theirs)
        areas = ((a, sheets[a.sheet]) for a in ours)
        return is_whole and all(_is_same_area(alignment, alignment.pairs[b.sheet], a, b) for a, b in areas)
    if type(ours) is not Area or type(theirs) is not Area:
        return bool(ours == theirs)
    named, own = alignment.seen_from(pair, ours.sheet), alignment.pairs.get(theirs.sheet)
    # Sheets that were duplicated together refer to each other's duplicates.
    if own and own.master == ours.sheet != pair.master and pair is not alignment.first[pair.master]:
        named = own
    return named is not None and _is_same_area(alignment, named, ours, theirs)


def _is_same_area(alignment: Alignment, pair: Pair, ours: Area, theirs: Area) -> bool:
    if ours.is_cell:
        return theirs.is_cell and pair.to(ours.first) == theirs.first
    if (due := pair.area(ours)) == theirs or due is None or due.sheet != theirs.sheet:
        return due == theirs
    book = alignment.copy.book
    due, theirs = _in_use(book, due), _in_use(book, theirs)
    for axis in (ROW, COLUMN):
        expected, own = (range(area[axis], area[axis + 2] + 1) for area in (due, theirs))
        extra, lost = _besides(own, expected), _besides(expected, own)
        if not all(_has_new_entries(alignment, pair, _line_of(theirs, axis, line), axis) for line in extra):
            return False
        if not all(_was_cleared(alignment, _line_of(due, axis, line)) for line in lost):
            return False
    return True


def _in_use(book: Book, area: Area) -> Area:
    rows, columns = book.extents[area.sheet]
    bottom = MAX_ROW if area.bottom >= max(rows, _LAST_ROW) else area.bottom
    return area._replace(bottom=bottom, right=MAX_COLUMN if area.right >= max(columns, _LAST_COLUMN) else area.right)


def _besides(these: range, those: range) -> Iterator[int]:
    return chain(range(these.start, min(these.stop, those.start)), range(max(these.start, those.stop), these.stop))


def _line_of(area: Area, axis: int, line: int) -> Area:
    return area._replace(top=line, bottom=line) if axis == ROW else area._replace(left=line, right=line)


def _has_new_entries(alignment: Alignment, pair: Pair, line: Area, axis: int) -> bool:
    filled = list(alignment.copy.book.filled_in(line))
    is_inserted = pair.lines(axis).back.to(line[axis]) is None
    return is_inserted or (bool(filled) and all(_is_a_new_entry(alignment, cell) for cell in filled))


def _is_a_new_entry(alignment: Alignment, cell: Cell) -> bool:
    """A blank that the master reads on its own is for another entry."""
    own, graph = alignment.back(cell), alignment.master.graph
    readers = (c for c in graph.index.of(own) if c[:2] != own[:2] and c[::2] != own[::2]) if own else ()
    return alignment.is_new(cell) and not any(Area(*own, *own[1:]) in graph.areas(c) for c in readers if own)


def _was_cleared(alignment: Alignment, line: Area) -> bool:
    master, copy = alignment.master.book, alignment.copy.book
    places = map(alignment.back, copy.used(line).each())
    return not any(copy.filled_in(line)) and any(cell is None or master.is_filled(cell) for cell in places)


def readings_after(alignment: Alignment, area: Area) -> list[Cell]:
    """The new numbers that go on where a row or a column of the copy's numbers ends."""
    value, master, last = alignment.copy.graph.number, alignment.master.graph, (area.sheet, area.bottom, area.right)

    def is_a_reading(cell: Cell) -> bool:
        own = alignment.back(cell)
        return value(cell) is not None and alignment.is_new(cell) and not (own and any(master.index.of(own)))

    if area.is_cell or 1 not in (area.height, area.width) or value(last) is None:
        return []
    return list(takewhile(is_a_reading, (moved(last, DOWN if area.width == 1 else RIGHT, i) for i in count(1))))


def translated(alignment: Alignment, pair: Pair, text: str, sheet: int) -> str | None:
    """The master's formula as it would stand on that sheet of the copy. None if it names what was deleted."""
    pieces, book = pieces_of(text), alignment.master.book
    for i in range(1, len(pieces), 2):
        if pieces[i][0] != '"' and (area := book.area(pieces[i], pair.master)):
            named = alignment.seen_from(pair, area.sheet)
            if not named or not (due := named.area(area)):
                return None
            for last in readings_after(alignment, due)[-1:]:
                due = due._replace(bottom=last[ROW], right=last[COLUMN])
            name, own = alignment.copy.book.sheets[due.sheet], "".join(pieces[i].rpartition("!")[:2])
            tab = own if own and name == book.sheets[area.sheet] else f"{quoted(name)}!" * (due.sheet != sheet)
            pieces[i] = tab + _written(due, pieces[i], area)
    return "".join(pieces)


def _written(area: Area, like: str, was: Area) -> str:
    top, left, bottom, right = ("$" * fixed for fixed in anchors_in(like))
    rows = f"{top}{area.top}", f"{bottom}{min(area.bottom, MAX_ROW)}"
    columns = f"{left}{column_letters(area.left)}", f"{right}{column_letters(min(area.right, MAX_COLUMN))}"
    if was.height == MAX_ROW or was.width == MAX_COLUMN:
        return ":".join(columns if was.height == MAX_ROW else rows)
    return ":".join(column + row for column, row in list(zip(columns, rows, strict=True))[: 1 + (not was.is_cell)])
