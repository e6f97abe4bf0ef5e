"""More readings or fewer: the formulas of a run come and go with them, and that is no change."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count, takewhile

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import moved
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, UP
from kragten.audit.master.alignment import Alignment, Pair
from kragten.audit.master.counterparts import Difference, is_in_a_run
from kragten.cells.address import Cell


@dataclass(frozen=True, eq=False)
class Readings:
    alignment: Alignment
    unlike: Sequence[Difference]
    new: Sequence[Cell]
    of_sources: tuple[Collection[Cell], Collection[Cell]]  # in the master and the copy; these are no readings

    @cached_property
    def _unchanged(self) -> list[Cell]:
        others = {one.cell for one in self.unlike}.union(self.new)
        return [cell for cell in self.alignment.copy.formulas if cell not in others]

    @cached_property
    def filled(self) -> dict[Cell, Cell]:
        """Each formula that was filled down or across over new cells, and the unchanged one of which it is a copy."""
        graph = self.alignment.copy.graph
        sources = {run: c for c in (self._unchanged if self.new else ()) for run in _runs_of(relative(graph, c), c)}
        new = (c for c in self.new if self.alignment.is_new(c) and c not in self.of_sources[1] and graph.areas(c))
        return {c: sources[run] for c in new for run in _runs_of(relative(graph, c), c)[::-1] if run in sources}

    @cached_property
    def lacking(self) -> dict[Cell, Cell]:
        """The cells by new readings that lack the formula of their run, each with one that has it."""
        graph, found = self.alignment.copy.graph, dict[Cell, Cell]()
        for start in (*self._unchanged, *self.filled):
            for way in (DOWN, UP):
                for cell in takewhile(partial(self._lacks, start), (moved(start, way, i) for i in count(1))):
                    found.setdefault(cell, self.filled.get(start, start))
        return {cell: own for cell, own in found.items() if graph.book.is_filled(cell) or any(graph.index.of(cell))}

    def _lacks(self, source: Cell, cell: Cell) -> bool:
        """Whether its row has new entries wherever the source reads its own."""
        alignment, graph = self.alignment, self.alignment.copy.graph
        if ((own := alignment.back(cell)) and alignment.master.book.is_filled(own)) or cell in self.filled:
            return False
        areas = [area for area in graph.areas(source) if area[:2] == source[:2] and area.height == 1]
        is_new = bool(areas) and all(alignment.is_new((*cell[:2], area.left)) for area in areas)
        return is_new and relative(graph, cell) != relative(graph, source) and is_in_a_run(graph, source)

    def of_new_cells(self) -> Iterator[Difference]:
        alignment, copy = self.alignment, self.alignment.copy
        for cell in (c for c in self.new if c not in self.filled and c not in self.lacking):
            yield Difference("added", alignment.back(cell), cell, alignment.pairs.get(cell[0]))
        for cell, source in self.lacking.items():
            kind = "changed" if cell in copy.formulas else "typed over" if cell in copy.book.constants else "removed"
            yield Difference(kind, alignment.back(source), cell, alignment.pairs.get(cell[0]))

    def is_one_of_fewer(self, one: Difference) -> bool:
        """Whether it went with its readings, as a table's spare row does, or with one of several equal sheets."""
        if one.kind not in ("removed", "deleted") or not one.master or one.master in self.of_sources[0]:
            return False
        form, cell, pair = relative(self.alignment.master.graph, one.master), one.master, one.pair
        if pair is None:
            return (form, *cell[1:]) in self._runs_left
        axes = (axis for axis, run in zip((ROW, COLUMN), _runs_of(form, cell), strict=True) if run in self._runs_left)
        return any(not pair.lines(axis).to(cell[axis]) or self._was_cleared(pair, cell, axis) for axis in axes)

    def _was_cleared(self, pair: Pair, cell: Cell, axis: int) -> bool:
        """Whether its line has neither the entries that it read, nor any other formula of a run."""
        named = self.alignment.master.book.named_by(cell)
        own = [pair.area(a) for a in named if a.sheet == cell[0] and a[axis] == a[axis + 2] == cell[axis]]
        is_blank = bool(own) and all(area and not any(self.alignment.copy.book.filled_in(area)) for area in own)
        return is_blank and (pair, axis, cell[axis]) not in self._lines_in_use

    @cached_property
    def _left(self) -> list[tuple[Pair, Cell]]:
        """The master's formulas that the copy has."""
        master, gone = self.alignment.master, {(one.pair, one.master) for one in self.unlike}
        return [(p, c) for p in self.alignment.pairs.values() for c in master.on_sheet[p.master] if (p, c) not in gone]

    @cached_property
    def _runs_left(self) -> set[Hashable]:
        forms = ((relative(self.alignment.master.graph, cell), cell) for _, cell in self._left)
        return {run for form, cell in forms for run in (*_runs_of(form, cell), (form, *cell[1:]))}

    @cached_property
    def _lines_in_use(self) -> set[tuple[Pair, int, int]]:
        graph, ways = self.alignment.master.graph, ((ROW, DOWN), (COLUMN, RIGHT))
        return {(pair, axis, c[axis]) for pair, c in self._left for axis, way in ways if is_in_a_run(graph, c, way)}


def _runs_of(form: Hashable, cell: Cell) -> tuple[Hashable, Hashable]:
    """What it shares with its copies down its column, and along its row."""
    return (form, cell[0], None, cell[COLUMN]), (form, cell[0], cell[ROW], None)
