"""Going from cell to cell, and through the parts of one formula."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse

from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value

Steps = Callable[[Cell], Iterable[Cell]]


def reach(starts: Iterable[Cell], steps: Steps, farthest: float = math.inf) -> Iterator[Cell]:
    """The starts, and all that `steps` lead to, nearest first."""
    away = dict.fromkeys(starts, 0)
    for cell in (queue := list(away)):
        yield cell
        for other in filterfalse(away.__contains__, steps(cell) if away[cell] < farthest else ()):
            away[other] = away[cell] + 1
            queue.append(other)


def in_order(cell: Cell, sources: Steps) -> dict[Cell, None]:
    """The cell and all behind it, each after its sources."""
    done, entered, stack = dict[Cell, None](), set(), [cell]
    while stack:
        if (top := stack[-1]) in entered:
            done[stack.pop()] = None
        else:
            entered.add(top)
            stack += filterfalse(entered.__contains__, sources(top))
    return done


def nodes_in(top: Value, is_closed: Callable[[Traced], object]) -> Iterator[Traced]:
    """The operations and cells of a formula, the last first. Those that are closed are not entered."""
    stack = [top]
    while stack:
        if isinstance(node := stack.pop(), Traced):
            yield node
            stack += () if node.operation == "cell" or is_closed(node) else node.arguments


def cells_outside(top: Value, is_closed: Callable[[Traced], object]) -> list[Cell]:
    return list({node.cell: None for node in nodes_in(top, is_closed) if node.operation == "cell"})
