"""The formulas of a copy that were changed, typed over, removed or added."""

from collections.abc import Iterator

from kragten.audit.master.alignment import Alignment, Pair
from kragten.audit.master.counterparts import Difference, new_formulas, unlike
from kragten.audit.master.readings import Readings
from kragten.cells.address import Cell


class Formulas:
    """The formulas that differ in a copy. A line more or less in one of the `sums` of sources is no mere reading."""

    def __init__(self, alignment: Alignment, sums: set[Cell]) -> None:
        self.alignment, self.sums, self.unlike = alignment, sums, unlike(alignment)
        own = [(pair, cell) for pair in alignment.pairs.values() for cell in sorted(sums) if cell[0] == pair.master]
        lost = dict.fromkeys(one for pair, cell in own for one in _lines_lost(alignment, pair, cell))
        gained = dict.fromkeys(one for pair, cell in own for one in _lines_gained(alignment, pair, cell))
        behind_lost = alignment.master.book.upstream(one.master for one in lost if one.master)
        self.behind_gained = alignment.copy.book.upstream(one.cell for one in gained if one.cell)
        readings = Readings(alignment, self.unlike, list(new_formulas(alignment)), (behind_lost, self.behind_gained))
        self.filled, self.lacking = readings.filled, readings.lacking
        self.differences = [
            *(one for one in self.unlike if not readings.is_one_of_fewer(one)),
            *readings.of_new_cells(),
            # A line that is a formula has been named by now.
            *(one for one in lost if one.master not in alignment.master.formulas),
            *(one for one in gained if one.cell not in alignment.copy.formulas),
        ]


def _lines_lost(alignment: Alignment, pair: Pair, total: Cell) -> Iterator[Difference]:
    """A typed figure that was only cleared is an entry."""
    master = alignment.master
    for area in master.book.named_by(total):
        if not area.is_cell and (named := alignment.seen_from(pair, area.sheet)):
            gone = (cell for cell in master.book.filled_in(area) if alignment.is_gone(named, cell))
            unnamed = (c for c in gone if c in master.formulas or not named.to(c))
            yield from (Difference("fewer lines", c, None, named) for c in unnamed)


def _lines_gained(alignment: Alignment, pair: Pair, total: Cell) -> Iterator[Difference]:
    """A figure that was typed in a spare cell is an entry."""
    copy, own = alignment.copy, pair.to(total)
    for area in copy.book.named_by(own) if own else ():
        for cell in filter(alignment.is_new, () if area.is_cell else copy.book.filled_in(area)):
            if cell in copy.formulas or (alignment.back(cell) is None and copy.graph.number(cell)):
                yield Difference("more lines", None, cell, pair)
