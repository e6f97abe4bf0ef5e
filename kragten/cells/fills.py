"""Formulas that were filled down a column. Most of a large workbook is such runs, and each is taken apart only once."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from kragten.cells.address import UNANCHORED, Area, Cell, CopiedFormula
from kragten.cells.errors import Unsupported
from kragten.cells.formula import Formula

_STRIDE = 16  # rows between the places where a run is looked for, since looking costs as much as taking apart
_NO_DIGITS = str.maketrans("", "", "0123456789")  # copies down a column differ in nothing else
_new = tuple.__new__  # a third of the time that calling the class takes


@dataclass(eq=False, slots=True)
class Fill:
    top: int
    cells: list[Cell]
    texts: list[str]
    first: Formula
    # The operands that move: the place of each, its area in the first cell, and whether its top and its bottom move.
    moving: list[tuple[int, int, int, int, int, int, bool, bool]]

    def operands(self, down: int) -> tuple[Any, ...]:
        operands = list(self.first[1])
        for i, sheet, top, left, bottom, right, upper, lower in self.moving:
            operands[i] = _new(Area, (sheet, top + down * upper, left, bottom + down * lower, right))
        return tuple(operands)

    def formula(self, down: int) -> Formula:
        return Formula(self.first.shape, self.operands(down), self.first.anchors, self.texts[down])


def fills_among(formulas: Mapping[Cell, str], taken_apart: Callable[[Cell], Formula]) -> Iterator[Fill]:
    for cells, texts in _runs(formulas):
        try:
            first, last = taken_apart(cells[0]), taken_apart(cells[-1])
        except Unsupported:
            continue
        moving = [
            (i, *area, not fixed[0], not fixed[2])
            for i, area in enumerate(first.operands)
            if type(area) is Area and not ((fixed := first.anchors[i] if first.anchors else UNANCHORED)[0] and fixed[2])
        ]
        # The text does not show all: a name may mean other cells further down, or a range's corners change places.
        if (fill := Fill(cells[0][1], cells, texts, first, moving)).formula(len(cells) - 1) == last:
            yield fill


def _runs(formulas: Mapping[Cell, str]) -> Iterator[tuple[list[Cell], list[str]]]:
    columns: dict[tuple[int, int], tuple[list[Cell], list[str]]] = defaultdict(lambda: ([], []))
    for cell, text in formulas.items():
        cells, texts = columns[cell[0], cell[2]]
        cells.append(cell)
        texts.append(text)
    for cells, texts in columns.values():
        start = 0
        while start + _STRIDE <= len(cells):
            end = _end_of_copies(cells, texts, start)
            if end - start >= _STRIDE:
                yield cells[start:end], texts[start:end]
            start = max(end, start + _STRIDE)


def _end_of_copies(cells: list[Cell], texts: list[str], start: int) -> int:
    """The place of the first cell that is no copy of the one at `start`, or does not stand right under the last."""
    shift = cells[start][1] - start
    probe = start + _STRIDE - 1
    if cells[probe][1] != shift + probe or texts[probe].translate(_NO_DIGITS) != texts[start].translate(_NO_DIGITS):
        return start
    pattern, rows = CopiedFormula(texts[start]).by_row()
    expected = map(pattern.format, count(cells[start][1]), *map(count, rows))
    places = zip(range(start, len(cells)), expected, strict=False)
    return next((i for i, text in places if texts[i] != text or cells[i][1] != shift + i), len(cells))
