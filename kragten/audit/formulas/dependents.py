"""Which formulas name a cell, whether or not they read it today."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import cast

from kragten.cells.address import Area, Cell
from kragten.cells.book import Book
from kragten.cells.errors import Unsupported
from kragten.cells.fills import Fill
from kragten.cells.formula import Formula, Shape, areas_among

_SPREAD = 32  # cells; a larger range is kept whole, since thousands of look-ups may name the same one
_UNNAMED = re.compile(r"(?i)OFFSET|INDIRECT|ANCHORARRAY|\):|:[A-Z]")


def parsed(book: Book, cell: Cell) -> Formula | None:
    if (text := book.formulas.get(cell)) is None:
        return None
    try:
        return known if (known := book.parsed.get(cell)) and known.text is text else book.formula(cell, text)
    except Unsupported:
        return None


@dataclass(frozen=True, eq=False)
class _Moving:
    """A reference in a run of copies. Its top, its bottom or both go down with the copies."""

    cells: list[Cell]
    top: int
    bottom: int
    upper: bool
    lower: bool

    def naming(self, row: int) -> range:
        """The places in the run of the copies that name this row."""
        if (row < self.top and not self.upper) or (row > self.bottom and not self.lower):
            return range(0)
        last = min(len(self.cells) - 1, row - self.top) if self.upper else len(self.cells) - 1
        return range(max(0, row - self.bottom) if self.lower else 0, last + 1)


class Dependents:
    def __init__(self, book: Book, spend: Callable[[int], None]) -> None:
        self._book, self._spend = book, spend
        self._of_cell: dict[Cell, list[Cell]] = defaultdict(list)
        self._of_range: dict[Area, list[Cell]] = {}
        self._ranges: dict[tuple[int, int], list[Area]] = {}  # by sheet and column
        self._moving: dict[tuple[int, int], list[_Moving]] = {}  # likewise
        self.by_shape: dict[Shape, list[Cell]] = {}
        for cell, text in book.formulas.items():
            if fill := book.fill_of(cell, text):
                if cell == fill.cells[0]:
                    self._add_fill(fill)
            elif formula := parsed(book, cell):
                self._add([cell], formula.shape, formula.areas)
        self.dynamic = self.matching(_UNNAMED)

    def _add(self, cells: list[Cell], shape: Shape, areas: list[Area]) -> None:
        self.by_shape.setdefault(shape, []).extend(cells)
        for area in areas:
            if area[1] == area[3] and area[2] == area[4]:
                self._of_cell[area[:3]].extend(cells)
            elif area in self._of_range:
                self._of_range[area].extend(cells)
            elif area.size <= _SPREAD:
                for member in area.cells():
                    self._of_cell[member] += cells
            else:
                self._of_range[area] = list(cells)
                for column in self._columns(area):
                    self._ranges.setdefault(column, []).append(area)

    def _add_fill(self, fill: Fill) -> None:
        operands = dict(enumerate(fill.first.operands))
        for i, *_, upper, lower in fill.moving:
            area = cast(Area, operands.pop(i))
            moving = _Moving(fill.cells, area.top, area.bottom, upper, lower)
            for column in self._columns(area):
                self._moving.setdefault(column, []).append(moving)
        self._add(fill.cells, fill.first.shape, areas_among(operands.values()))

    def _columns(self, area: Area) -> list[tuple[int, int]]:
        last = area.right if area.width <= _SPREAD else min(area.right, self._book.extents[area.sheet][1])
        return [(area.sheet, column) for column in range(area.left, last + 1)]

    def _around(self, cell: Cell) -> list[Area]:
        ranges = self._ranges.get((cell[0], cell[2]), ())
        self._spend(1 + len(ranges) // 20)
        return [area for area in ranges if area[1] <= cell[1] <= area[3]]

    def _in_fills(self, cell: Cell, entered: dict[_Moving, range]) -> Iterator[Cell]:
        """All the copies of a running sum name its first cell, so those that were `entered` are not given again."""
        for moving in self._moving.get((cell[0], cell[2]), ()):
            if places := moving.naming(cell[1]):
                done = entered.get(moving, range(places.start, places.start))
                yield from moving.cells[places.start : min(done.start, places.stop)]
                yield from moving.cells[max(done.stop, places.start) : places.stop]
                if moving.upper != moving.lower:
                    entered[moving] = max(done, places, key=len)

    def of(self, cell: Cell) -> Iterator[Cell]:
        """One by one, since the cells of a look-up table have thousands. One that names it twice comes twice."""
        near = sorted({*self._of_cell.get(cell, ()), *self._in_fills(cell, {})})
        return chain(near, *(self._of_range[area] for area in self._around(cell)))

    def matching(self, pattern: re.Pattern[str]) -> list[Cell]:
        """The formulas whose text, references aside, has this pattern."""
        return sorted(cell for shape, cells in self.by_shape.items() if pattern.search(shape.text) for cell in cells)

    def downstream(self, cells: Iterable[Cell]) -> set[Cell]:
        """All that may change with these cells. So may a formula that works out which cells it reads."""
        stack = [*cells, *self.dynamic]
        reached, entered, in_fills = set(stack), set[Area](), dict[_Moving, range]()
        while stack:
            cell = stack.pop()
            ranges = [area for area in self._around(cell) if area not in entered]
            entered.update(ranges)
            spilled = area.cells() if (area := self._book.arrays.get(cell)) and area.first == cell else []
            near = self._of_cell.get(cell, []), self._in_fills(cell, in_fills)
            for readers in (*near, spilled, *(self._of_range[area] for area in ranges)):
                stack += (fresh := [reader for reader in readers if reader not in reached])
                reached.update(fresh)
        return reached
