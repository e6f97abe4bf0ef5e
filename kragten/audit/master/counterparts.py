"""Each formula compared with its counterpart, once the sheets are lined up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, close, moved
from kragten.audit.formulas.layout import DOWN, RIGHT, neighbours
from kragten.audit.master.alignment import Alignment, Contents, Pair
from kragten.audit.master.references import is_same
from kragten.audit.master.spelling import Spelled
from kragten.cells.address import Anchors, Area, Cell, anchors_in, pieces_of
from kragten.cells.errors import Error
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Value


@dataclass(frozen=True)
class Difference:
    kind: str  # one of `wording.KINDS`
    master: Cell | None
    cell: Cell | None  # None where its row, column or sheet was deleted
    pair: Pair | None = None


def differ(a: Value, b: Value) -> bool:
    return not close(a, b) if type(a) is float is type(b) else a != b


def unlike(alignment: Alignment) -> list[Difference]:
    """The master's formulas that the copy does not have as they are."""
    found = []
    for pair in alignment.pairs.values():
        for cell in alignment.master.on_sheet[pair.master]:
            if kind := _kind(alignment, pair, cell, own := pair.to(cell)):
                found.append(Difference(kind, cell, own, pair))
    lost = (cells for sheet, cells in enumerate(alignment.master.on_sheet) if sheet not in alignment.first)
    found += (Difference("deleted", cell, None) for cells in lost for cell in cells)
    return found + list(_anchored_anew(alignment, {x.cell for x in found if x.kind == "changed" and x.cell}))


def new_formulas(alignment: Alignment) -> Iterator[Cell]:
    """Those of the copy where the master has none."""
    master, copy = alignment.master, alignment.copy
    for cell, own in ((c, alignment.back(c)) for c in copy.formulas):
        typed = master.book.constants.get(own) if own and not copy.formulas[cell].operands else None
        # LibreOffice saves a typed TRUE, or a typed error, as a formula.
        if own not in master.formulas and not (type(typed) in (bool, Error) and typed == copy.graph.value(cell)):
            yield cell


def are_alike(
    alignment: Alignment, pair: Pair, ours: Spelled, theirs: Spelled, cells: tuple[Cell, Cell] | None = None
) -> bool:
    return ours.has_the_form_of(theirs) and all(
        is_same(alignment, pair, a, b) or (cells and _goes_on(alignment, pair, a, b, *cells))
        for a, b in zip(ours.operands, theirs.operands, strict=True)
    )


def is_in_a_run(graph: Graph, cell: Cell, *ways: tuple[int, int, int]) -> bool:
    """Whether a copy of its formula stands next to it, in one of these ways or in any."""
    others = (moved(cell, way, side) for way in ways or (DOWN, RIGHT) for side in (1, -1))
    return relative(graph, cell) in (relative(graph, other) for other in others)


def _kind(alignment: Alignment, pair: Pair, cell: Cell, own: Cell | None) -> str | None:
    copy = alignment.copy
    if own is None or not copy.book.is_filled(own):
        return "removed" if own else "deleted"
    if own not in copy.formulas:
        return "changed" if own in copy.book.arrays else "typed over"
    is_kept = are_alike(alignment, pair, alignment.master.formulas[cell], copy.formulas[own], (cell, own))
    return None if is_kept and _is_entered_alike(alignment, pair, cell, own) else "changed"


def _goes_on(alignment: Alignment, pair: Pair, ours: Area, theirs: Area, cell: Cell, own: Cell) -> bool:
    """Whether a run was filled down anew, so that a reference to the row before is to one that was inserted."""
    if type(ours) is not Area or type(theirs) is not Area or not is_in_a_run(alignment.master.graph, cell):
        return False
    corners = zip(ours[1:], theirs[1:], cell[1:] * 2, own[1:] * 2, strict=True)
    is_alike = (ours.sheet, theirs.sheet) == (cell[0], own[0]) and all(a - i == b - j for a, b, i, j in corners)
    is_broken = pair.area(ours) is None or alignment.is_new(theirs.first)
    return is_alike and is_broken and is_in_a_run(alignment.copy.graph, own)


def _is_entered_alike(alignment: Alignment, pair: Pair, cell: Cell, own: Cell) -> bool:
    """Whether both are array formulas, or neither, or it changes nothing, where programs save it differently."""
    master, copy, shown = alignment.master.book, alignment.copy.book, alignment.copy.graph.shown
    ours, theirs = master.arrays.get(cell), copy.arrays.get(own)
    if any(area and not area.is_cell for area in (ours, theirs)):
        spills = ours and theirs and (cell in master.spilling or own in copy.spilling)
        return bool(spills) or is_same(alignment, pair, ours, theirs)
    if bool(ours) == bool(theirs):
        return True
    arrays = {c: area for c, area in copy.arrays.items() if c != own} | ({own: Area(*own, *own[1:])} if ours else {})
    otherwise = Evaluator(replace(copy, arrays=arrays), None, None, shown.supplied, shown, {own})
    return not differ(shown.value(own), otherwise.value(own))


def _anchored_anew(alignment: Alignment, changed: set[Cell]) -> Iterator[Difference]:
    """A $ more or less changes nothing, unless the formula was then filled over others."""
    master, copy = alignment.master, alignment.copy
    beside = ((cell, other) for cell in changed for other in neighbours(cell) if other in copy.formulas)
    for cell in sorted({b for a, b in beside if relative(copy.graph, a) == relative(copy.graph, b)} - changed):
        if (own := alignment.back(cell)) and own in master.formulas and _anchors(master, own) != _anchors(copy, cell):
            yield Difference("changed", own, cell, alignment.pairs.get(cell[0]))


def _anchors(contents: Contents, cell: Cell) -> list[Anchors]:
    return list(map(anchors_in, pieces_of(contents.book.formulas[cell])[1::2]))
