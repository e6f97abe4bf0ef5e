"""A saved workbook of ours, in which the cells that its record names can be found and worked out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Value
from kragten.check.places import Place

Recorded = dict[str, Any]  # a part of the record, as `sheets/record.py` wrote it


class LostError(Exception):
    """A cell that the check needs was deleted from the sheet with this index."""


@dataclass(frozen=True)
class Saved:
    evaluator: Evaluator
    places: Sequence[Place]  # of each recorded tab

    def cell(self, recorded: Sequence[int], down: int = 0) -> Cell:
        """Where a cell is now that was written at `recorded`, or so many rows under it."""
        tab, row, column = recorded
        if (cell := self.places[tab].content_of(row + down, column)) is None:
            raise LostError(self.places[tab].sheet)
        return cell

    def value(self, cell: Cell) -> Value:
        return self.evaluator.value(cell)

    def entry(self, cell: Cell) -> Value:
        """A cell's value, which is None also where a formula gives an empty text."""
        return None if (value := self.value(cell)) == "" else value

    def label(self, cell: Cell) -> str:
        return self.evaluator.book.label(cell)
