"""The cells that one cell may be a copy of: its run along a row or a column, and its place in repeated blocks."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from kragten.audit.copies.forms import copies_of, relative
from kragten.audit.formulas.graph import Graph, Offset, moved, offset, remembered
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, neighbours
from kragten.cells.address import Cell

_REACH = 5  # cells on each side
_LINKED = 4  # readers and sources of a cell, whose copies show where the blocks are
_MOST_BLOCKS = 10  # the nearest, which are enough for a majority


@dataclass(frozen=True)
class Family:
    before: list[Cell]  # nearest first
    after: list[Cell]
    is_run: bool

    @property
    def peers(self) -> list[Cell]:
        return [*self.before, *self.after]

    @property
    def nearest(self) -> list[Cell]:
        return [*self.before[:1], *self.after[:1]]


def _is_figure(graph: Graph, cell: Cell) -> bool:
    return cell in graph.book.formulas or type(graph.book.constants.get(cell)) is float


def has_a_copy(graph: Graph, cell: Cell) -> bool:
    """What was done twice was meant."""
    if any(_has_a_copy_beside(graph, cell, way) for way in (DOWN, RIGHT)):
        return True
    # But =C5/D5 may by chance be the formula of a whole other column.
    across = ((other, DOWN if other[1] == cell[1] else RIGHT) for other in _copies_in_line(graph, cell))
    return any(other[0] != cell[0] or not _has_a_copy_beside(graph, other, way) for other, way in across)


@remembered
def _copies_in_line(graph: Graph, cell: Cell) -> list[Cell]:
    """The nearest in its row, its column, or its place on another sheet."""
    copies = copies_of(graph, cell)
    i, reach = bisect_left(copies, cell), 3 * _MOST_BLOCKS
    graph.spend(10 + min(len(copies), 2 * reach))
    return [other for other in copies[max(0, i - reach) : i + reach] if offset(cell, other).count(0) == 2]


def families_of(graph: Graph, cell: Cell, in_blocks: bool) -> Iterator[Family]:
    for way in (DOWN, RIGHT):
        # Every other cell may be blank, a unit, or the value that goes with a u.
        for stride in (1, 2, 3):
            before, after = (_run(graph, cell, moved((0, 0, 0), way, side * stride)) for side in (-1, 1))
            near = [*before[:1], *after[:1]]
            if any(map(graph.text, near)) and not any(_has_a_copy_beside(graph, c, way, stride - 1) for c in near):
                yield Family(before, after, is_run=True)
    if in_blocks and (places := [moved(cell, shift) for shift in block_shifts(graph, cell)]):
        figures = sorted(c for c in places if _is_figure(graph, c))
        yield Family([c for c in reversed(figures) if c < cell], [c for c in figures if c > cell], is_run=False)


def _is_a_total(graph: Graph, cell: Cell, way: Offset) -> bool:
    """Whether it reads two or more cells of its own line."""
    axis = COLUMN if way[ROW] else ROW
    own = {a for a in graph.areas(cell) if a.sheet == cell[0] and a[axis] == a[axis + 2] == cell[axis]}
    return sum(area.size for area in own) > 1 and not _has_a_copy_beside(graph, cell, way)


def _has_a_copy_beside(graph: Graph, cell: Cell, way: Offset, within: int = 1) -> bool:
    own = relative(graph, cell)
    return bool(own) and any(relative(graph, moved(cell, way, i)) == own for i in range(-within, within + 1) if i)


def _run(graph: Graph, cell: Cell, step: Offset) -> list[Cell]:
    cells = (moved(cell, step, i + 1) for i in range(_REACH))
    return list(takewhile(lambda c: _is_figure(graph, c) and not _is_a_total(graph, c, step), cells))


@remembered
def block_shifts(graph: Graph, cell: Cell) -> list[Offset]:
    """The moves that take the formulas which this cell reads, or is read by, to copies of themselves."""
    readers = graph.dependents(cell)
    linked = [c for c in (*readers[:_LINKED], *graph.sources(cell)[:_LINKED]) if c[0] == cell[0]]
    votes = Counter[Offset]()
    for anchor in dict.fromkeys([*linked, *neighbours(cell)]):
        if formula := graph.formula(anchor):
            # A copy of a linked formula is enough. Of a mere neighbour or a bare link, it takes two.
            weight = 2 if anchor in linked and not formula.shape.is_link else 1
            # Copies that all read this very cell show no block.
            sharing = set(readers) if anchor in readers else ()
            votes.update({offset(anchor, c): weight for c in _copies_in_line(graph, anchor) if c not in sharing})
    chosen = [shift for shift, count in votes.items() if count >= 2]
    return sorted(chosen, key=lambda shift: sum(map(abs, shift)))[:_MOST_BLOCKS]
