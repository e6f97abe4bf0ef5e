"""Copies of a budget whose whole chain is copied too. What is proved of one holds for all."""

import re
from collections.abc import Hashable, Iterable

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, Offset, moved, offset, remembered
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.readers import parsed
from kragten.cells.address import UNANCHORED, Area, Cell

_DEEPEST = 6  # formulas behind the root; a running total would lead back without end
_ROOT_OF_A_SUM = re.compile(r"(?i)SQRT\(.*(?:\^2.*\+|SUMSQ)")  # another budget, which has a lineage of its own
_LARGEST_RANGE = 64
_LAST_TRIED = 4  # lineages of the same root formula


def lineages(graph: Graph, roots: Iterable[Cell]) -> list[list[Cell]]:
    groups: dict[Hashable, list[list[Cell]]] = {}
    for cell in roots:
        known = groups.setdefault(relative(graph, cell), [])
        own = next((cells for cells in reversed(known[-_LAST_TRIED:]) if _is_copy(graph, cells[0], cell)), None)
        if own is None:
            known.append([cell])
        else:
            own.append(cell)
    return sorted(lineage for known in groups.values() for lineage in known)


def _is_copy(graph: Graph, first: Cell, cell: Cell) -> bool:
    sheets, down, right = offset(first, cell)
    expected = _chain(graph, first, (bool(sheets), bool(down), bool(right)))
    graph.spend(len(expected) // 2)
    return all(relative(graph, (s + sheets, r + down, c + right)) == form for (s, r, c), form in expected)


@remembered
def _chain(graph: Graph, root: Cell, ways: Offset) -> list[tuple[Cell, Hashable]]:
    """The cells that go along when the root is copied in these ways, with their formulas."""
    around = [*graph.readers(root)[:8], *(moved(root, way, -i) for way in (DOWN, RIGHT) for i in (1, 2))]
    # U, and the result, if they stand across the way of the copies.
    across = [c for c in around if not any(way and step for way, step in zip(ways, offset(root, c), strict=True))]
    found, level = dict.fromkeys([root, *across]), [root]
    for _ in range(_DEEPEST):
        level = [c for c in dict.fromkeys(c for cell in level for c in _moving(graph, cell, ways)) if c not in found]
        found |= dict.fromkeys(level)
        level = [cell for cell in level if not _ROOT_OF_A_SUM.search(graph.book.formulas.get(cell, ""))]
    graph.spend(5 * len(found))
    return [(cell, relative(graph, cell)) for cell in found if cell != root]


def _moving(graph: Graph, cell: Cell, ways: Offset) -> Iterable[Cell]:
    if formula := parsed(graph.book, cell):
        for i, area in enumerate(formula.operands):
            top, left, bottom, right = formula.anchors[i] if formula.anchors else UNANCHORED
            if type(area) is Area and area.size <= _LARGEST_RANGE:
                stays = (area.sheet != cell[0], top or bottom, left or right)
                if not any(way and fixed for way, fixed in zip(ways, stays, strict=True)):
                    yield from area.cells()


def counterpart(cell: Cell, first: Cell, copy: Cell) -> Cell:
    """The cell that stands to `copy` as this one does to `first`."""
    return moved(cell, offset(first, copy))
