"""Cells that stand in a row or a column."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from statistics import multimode

from kragten.audit.formulas.graph import moved, offset
from kragten.cells.address import Cell

DOWN, RIGHT, UP, LEFT = (0, 1, 0), (0, 0, 1), (0, -1, 0), (0, 0, -1)
ROW, COLUMN = 1, 2  # the axes: where a cell has each, after its sheet
# From a value to its u, the likeliest first.
BESIDE = [(0, 0, i) for i in (*range(1, 10), -1, -2)] + [(0, i, 0) for i in range(1, 5)]
CLOSE_BESIDE = [RIGHT, (0, 0, 2), (0, 0, 3), DOWN]
_LONGEST_STRIDE = 3  # cells from one term of a line to the next: a value, its u, and a unit


def share_a_line(cells: Iterable[Cell], along: int) -> bool:
    """Whether they differ on this axis alone."""
    return len({(cell[0], cell[ROW + COLUMN - along]) for cell in cells}) == 1


def neighbours(cell: Cell) -> list[Cell]:
    return [moved(cell, way, side) for way in (DOWN, RIGHT) for side in (-1, 1)]


def distance(a: Cell, b: Cell) -> int:
    return abs(a[ROW] - b[ROW]) + abs(a[COLUMN] - b[COLUMN])


def nearest_to(cell: Cell, others: Iterable[Cell]) -> Cell:
    """The nearest of the others, on its own sheet if any is."""
    return min(others, key=lambda other: (other[0] != cell[0], distance(cell, other)))


def line_of(cells: Iterable[Cell]) -> list[Cell]:
    """The most of these cells that share one row or one column."""
    cells = sorted(set(cells))
    ways = Counter((c[0], axis, c[axis]) for c in cells for axis in (COLUMN, ROW)).most_common(1)
    return [c for (sheet, axis, place), _ in ways for c in cells if (c[0], c[axis]) == (sheet, place)]


def gaps_and_ends(line: list[Cell]) -> list[Cell]:
    """The places where the line would have more cells. Of scattered cells, only those right before and after."""
    if len(line) < 2:
        return [other for cell in line for other in neighbours(cell) if min(other[1:]) > 0]
    stride = min(multimode(offset(a, b) for a, b in pairwise(line)))
    step, steps = DOWN if stride[1] else RIGHT, [sum(offset(line[0], cell)) / sum(stride) for cell in line]
    if len(line) == 2 and sum(stride) == 2:  # with a gap in it, or in every other place
        places = [moved(line[0], step, i) for i in (-2, -1, 1, 3, 4)]
    elif sum(stride) <= _LONGEST_STRIDE and all(x.is_integer() for x in steps) and steps[-1] < 2 * len(line):
        places = [moved(line[0], stride, i) for i in range(-1, int(steps[-1]) + 2)]  # they fill most of them
    else:
        places = [moved(line[0], step, -1), moved(line[-1], step)]
    return [cell for cell in sorted({*places} - {*line}) if min(cell[1:]) > 0]
