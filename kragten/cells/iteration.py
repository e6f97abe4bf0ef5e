"""Circular references that are meant: the cells of a loop are worked out in turn until they stand still."""

from collections.abc import Callable, Collection, Container, MutableMapping

import numpy as np

from kragten.cells.address import Cell
from kragten.cells.arithmetic import typical
from kragten.cells.book import Book
from kragten.cells.dual import Dual
from kragten.cells.errors import NotCarried
from kragten.cells.values import Tracked, Value, is_number

MAX_SWEEPS = 2000
_MAX_RUNS = 200_000  # formulas worked out, for one loop
_STILL, _NOISE = 1e-13, 1e-14
_STRICT_SWEEPS = 100
_UNTRACKED = (float, np.ndarray)


def loop_through(book: Book, cells: Collection[Cell], done: Container[Cell]) -> list[Cell]:
    """The formulas that these cells name, near or far, and that name them in turn; in Excel's order of work."""
    readers: dict[Cell, list[Cell]] = {cell: [] for cell in cells}
    stack = list(cells)
    while stack:
        for source in book.precedents(cell := stack.pop()):
            if source not in done and source not in book.constants:
                stack += [source] if source not in readers else []
                readers.setdefault(source, []).append(cell)
    loop, stack = set(cells), list(cells)
    while stack:
        stack += (fresh := [reader for reader in readers[stack.pop()] if reader not in loop])
        loop.update(fresh)
    return sorted(loop)


def iterate(loop: list[Cell], values: MutableMapping[Cell, Value], run: Callable[[Cell], Value]) -> bool:
    """Go on from the `values` that the loop has, and say whether they settle.

    Excel stops at a change of 0.001, whatever the size of the figures. We go on, since derivatives need all the digits.
    """
    for sweep in range(min(MAX_SWEEPS, _MAX_RUNS // len(loop))):
        # A residual ends as noise in the last digits of the figures around it, and never stands still.
        sizes = (abs(typical(x)) for cell in loop if is_number(x := values[cell]))
        noise = _NOISE * max(sizes, default=0.0) if sweep >= _STRICT_SWEEPS else 0.0
        still = True
        for cell in loop:
            before, values[cell] = values[cell], run(cell)
            still = _is_still(before, values[cell], noise) and still
        if still:
            return True
    return False


def _is_still(before: Value, after: Value, noise: float) -> bool:
    if isinstance(after, Tracked) and not isinstance(after, Dual):
        raise NotCarried("an iteration")
    if isinstance(after, Dual):
        if not isinstance(before, Dual | float):
            return False
        before = before if isinstance(before, Dual) else Dual(before, {})
        slopes = (_is_still(before.gradient.get(key, 0.0), slope, noise) for key, slope in after.gradient.items())
        return _is_still(before.value, after.value, noise) and all(slopes)
    if isinstance(after, _UNTRACKED) and isinstance(before, _UNTRACKED) and is_number(after) & is_number(before):
        return not np.any(np.abs(after - before) > _STILL * np.abs(after) + noise)
    return type(before) is type(after) and bool(np.all(before == after))
