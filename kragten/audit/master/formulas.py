"""The formulas of a copy that were changed, typed over, removed or added."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count, takewhile

from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import Graph, close, moved
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, UP, neighbours
from kragten.audit.master.alignment import Alignment, Pair
from kragten.audit.master.references import is_same
from kragten.audit.master.spelling import Spelled
from kragten.cells.address import Area, Cell, anchors_in, pieces_of
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Error


@dataclass(frozen=True)
class Difference:
    kind: str  # one of `wording.KINDS`
    master: Cell | None
    cell: Cell | None  # None where its row, column or sheet was deleted
    pair: Pair | None = None


@dataclass(frozen=True, eq=False)
class Formulas:
    """`sums` are the master's sums of sources. A line more or less in one of them is no mere reading."""

    alignment: Alignment
    sums: set[Cell]

    @cached_property
    def unlike(self) -> list[Difference]:
        """The master's formulas that the copy does not have as they are."""
        alignment, found = self.alignment, []
        for pair in alignment.pairs.values():
            for cell in alignment.master.on_sheet[pair.master]:
                if kind := self._kind(pair, cell, own := pair.to(cell)):
                    found.append(Difference(kind, cell, own, pair))
        lost = (cells for sheet, cells in enumerate(alignment.master.on_sheet) if sheet not in alignment.first)
        return found + [Difference("deleted", cell, None) for cells in lost for cell in cells]

    @cached_property
    def differences(self) -> list[Difference]:
        kept = [one for one in self.unlike if not self._is_one_of_fewer(one)]
        added = [self._added(cell) for cell in self._new if cell not in self.filled]
        return [
            *kept,
            *self._anchored_anew(),
            *added,
            *self._not_filled(),
            *self._lines_lost_or_gained(kept, added),
        ]

    def _kind(self, pair: Pair, cell: Cell, own: Cell | None) -> str | None:
        copy = self.alignment.copy
        if own is None or not copy.book.is_filled(own):
            return "removed" if own else "deleted"
        if own not in copy.formulas:
            return "changed" if own in copy.book.arrays else "typed over"
        is_kept = self.is_same(pair, self.alignment.master.formulas[cell], copy.formulas[own], (cell, own))
        return None if is_kept and self._is_entered_alike(pair, cell, own) else "changed"

    def is_same(self, pair: Pair, ours: Spelled, theirs: Spelled, cells: tuple[Cell, Cell] | None = None) -> bool:
        return ours.form == theirs.form and all(
            is_same(self.alignment, pair, a, b) or (cells and self._goes_on(pair, a, b, *cells))
            for a, b in zip(ours.operands, theirs.operands, strict=True)
        )

    def _goes_on(self, pair: Pair, ours: Area, theirs: Area, cell: Cell, own: Cell) -> bool:
        """In a run that was filled down anew, a reference to the row before is to one that was inserted."""
        master, copy = self.alignment.master.graph, self.alignment.copy.graph
        if type(ours) is not Area or type(theirs) is not Area or not _has_a_copy_beside(master, cell):
            return False
        corners = zip(ours[1:], theirs[1:], cell[1:] * 2, own[1:] * 2, strict=True)
        is_alike = (ours.sheet, theirs.sheet) == (cell[0], own[0]) and all(a - i == b - j for a, b, i, j in corners)
        is_broken = pair.area(ours) is None or self.alignment.is_new(theirs.first)
        return is_alike and is_broken and _has_a_copy_beside(copy, own)

    def _is_entered_alike(self, pair: Pair, cell: Cell, own: Cell) -> bool:
        """As an array formula or not. Programs differ in how they save one for which that changes nothing."""
        master, copy = self.alignment.master.book, self.alignment.copy.book
        ours, theirs = master.arrays.get(cell), copy.arrays.get(own)
        if not (ours or theirs) or (ours and theirs and (cell in master.spilling or own in copy.spilling)):
            return True
        if any(area and not area.is_cell for area in (ours, theirs)):
            return is_same(self.alignment, pair, ours, theirs)
        if ours == theirs or (ours and theirs):
            return True
        arrays = (
            {**copy.arrays, own: Area(*own, *own[1:])} if ours else {c: a for c, a in copy.arrays.items() if c != own}
        )
        shown = self.alignment.copy.graph.shown
        a, b = (
            shown.value(own),
            Evaluator(replace(copy, arrays=arrays), None, None, shown.supplied, shown, {own}).value(own),
        )
        return a == b or (type(a) is float is type(b) and close(a, b))

    def _anchored_anew(self) -> Iterator[Difference]:
        """A $ more or less changes nothing, unless the formula was then filled over others."""
        master, copy = self.alignment.master, self.alignment.copy
        changed = {one.cell for one in self.unlike if one.kind == "changed" and one.cell}
        for cell in sorted(changed):
            for other in (c for c in neighbours(cell) if c in copy.formulas and c not in changed):
                own = self.alignment.back(other)
                if own in master.formulas and own and relative(copy.graph, other) == relative(copy.graph, cell):
                    anchors = [
                        list(map(anchors_in, pieces_of(x.book.formulas[c])[1::2]))
                        for x, c in ((master, own), (copy, other))
                    ]
                    if anchors[0] != anchors[1]:
                        yield Difference("changed", own, other, self.alignment.pairs.get(other[0]))

    @cached_property
    def _new(self) -> list[Cell]:
        master, copy, found = self.alignment.master, self.alignment.copy, list[Cell]()
        for cell, own in ((c, self.alignment.back(c)) for c in copy.formulas):
            typed = master.book.constants.get(own) if own and not copy.formulas[cell].operands else None
            # LibreOffice saves a typed TRUE, or a typed error, as a formula.
            if own not in master.formulas and not (type(typed) in (bool, Error) and typed == copy.graph.value(cell)):
                found.append(cell)
        return found

    @cached_property
    def _sources_changed(self) -> list[Difference]:
        """The cells by which a sum of sources has more or fewer of them. A number in a spare cell is an entry."""
        alignment, found = self.alignment, list[Difference]()
        for pair, cell in ((p, c) for p in alignment.pairs.values() for c in sorted(self.sums) if c[0] == p.master):
            for area in (a for a in alignment.master.book.named_by(cell) if not a.is_cell):
                named = alignment.seen_from(pair, area.sheet)
                lost = (c for c in alignment.master.book.filled_in(area) if named and alignment.is_gone(named, c))
                found += (
                    Difference("fewer lines", c, None, named)
                    for c in lost
                    if named and (c in alignment.master.formulas or not named.to(c))
                )
            for area in (a for a in alignment.copy.book.named_by(pair.to(cell) or (0, 0, 0)) if not a.is_cell):
                for own in filter(alignment.is_new, alignment.copy.book.filled_in(area)):
                    if own in alignment.copy.formulas or (
                        alignment.back(own) is None and alignment.copy.graph.number(own)
                    ):
                        found.append(Difference("more lines", None, own, pair))
        return list(dict.fromkeys(found))

    def _lines_lost_or_gained(self, kept: list[Difference], added: list[Difference]) -> Iterator[Difference]:
        """Those that hold a typed figure, and so are not named as formulas."""
        said = {one.master for one in kept}, {one.cell for one in added}
        return (x for x in self._sources_changed if (x.master not in said[0] if x.master else x.cell not in said[1]))

    @cached_property
    def of_sources(self) -> tuple[set[Cell], set[Cell]]:
        """In the master and in the copy: the cells from which the lines that were lost or gained are worked out."""
        master, copy = self.alignment.master.book, self.alignment.copy.book
        changed = self._sources_changed
        return master.upstream(x.master for x in changed if x.master), copy.upstream(x.cell for x in changed if x.cell)

    @cached_property
    def filled(self) -> dict[Cell, Cell]:
        """Each formula that was filled down or across over new cells, and the unchanged one of which it is a copy."""
        alignment, graph, found = self.alignment, self.alignment.copy.graph, {}
        changed, new = {one.cell for one in self.unlike}, set(self._new)
        sources: dict[Hashable, Cell] = {}
        for cell in (c for c in alignment.copy.formulas if new and c not in changed and c not in new):
            sources.update(dict.fromkeys(_runs_of(relative(graph, cell), cell), cell))
        for cell in (c for c in self._new if alignment.is_new(c) and c not in self.of_sources[1]):
            own = (sources[run] for run in _runs_of(relative(graph, cell), cell) if run in sources)
            if graph.areas(cell) and (source := next(own, None)):
                found[cell] = source
        return found

    @cached_property
    def patterns(self) -> dict[Cell, Cell]:
        """The cells by new readings that lack the formula of their run, each with one that has it."""
        alignment, graph, found = self.alignment, self.alignment.copy.graph, dict[Cell, Cell]()
        changed = {one.cell for one in self.unlike}.union(self._new).difference(self.filled)
        for start in (cell for cell in alignment.copy.formulas if cell not in changed):
            for way in (DOWN, UP):
                cells = takewhile(partial(self._lacks, start), (moved(start, way, i) for i in count(1)))
                found.update({cell: self.filled.get(start, start) for cell in cells if cell not in found})
        return {
            cell: source for cell, source in found.items() if graph.book.is_filled(cell) or any(graph.index.of(cell))
        }

    def _lacks(self, source: Cell, cell: Cell) -> bool:
        """Whether its row has new entries wherever the source reads its own."""
        alignment, graph = self.alignment, self.alignment.copy.graph
        if cell in alignment.copy.formulas and (
            relative(graph, cell) == relative(graph, source) or not alignment.is_new(cell)
        ):
            return False
        own = [area for area in graph.areas(source) if area[:2] == source[:2] and area.height == 1]
        is_new = bool(own) and all(alignment.is_new((*cell[:2], area.left)) for area in own)
        is_free = not ((back := alignment.back(cell)) and alignment.master.book.is_filled(back))
        return is_new and is_free and _has_a_copy_beside(graph, source)

    def _added(self, cell: Cell) -> Difference:
        pair = self.alignment.pairs.get(cell[0])
        if cell in self.patterns:
            return Difference("changed", self.alignment.back(self.patterns[cell]), cell, pair)
        return Difference("added", self.alignment.back(cell), cell, pair)

    def _not_filled(self) -> Iterator[Difference]:
        copy = self.alignment.copy
        for cell, source in self.patterns.items():
            if cell not in copy.formulas:
                kind = "typed over" if cell in copy.book.constants else "removed"
                yield Difference(kind, self.alignment.back(source), cell, self.alignment.pairs.get(cell[0]))

    @cached_property
    def _surviving(self) -> set[Hashable]:
        master, gone = self.alignment.master, {one.master for one in self.unlike}
        forms = ((relative(master.graph, cell), cell) for cell in master.formulas if cell not in gone)
        return {run for form, cell in forms for run in (*_runs_of(form, cell), (form, *cell[1:]))}

    def _is_one_of_fewer(self, one: Difference) -> bool:
        """Whether it went with its readings, as a table's spare row does, or with one of several equal sheets."""
        if one.kind not in ("removed", "deleted") or not one.master or one.master in self.of_sources[0]:
            return False
        master, cell, pair = self.alignment.master, one.master, one.pair
        form = relative(master.graph, cell)
        if pair is None:
            return (form, *cell[1:]) in self._surviving
        down, across = (run in self._surviving for run in _runs_of(form, cell))
        if one.kind == "deleted":
            return (down and not pair.rows.to(cell[ROW])) or (across and not pair.columns.to(cell[COLUMN]))
        areas = [area for area in master.book.named_by(cell) if area.sheet == cell[0]]
        for axis in (axis for axis, is_a_run in ((ROW, down), (COLUMN, across)) if is_a_run):
            own = [pair.area(area) for area in areas if area[axis] == area[axis + 2] == cell[axis]]
            is_blank = own and not any(area and any(self.alignment.copy.book.filled_in(area)) for area in own)
            if is_blank and (pair, axis, cell[axis]) not in self._lines_in_use:
                return True
        return False

    @cached_property
    def _lines_in_use(self) -> set[tuple[Pair, int, int]]:
        """The master's rows and columns in which the copy still has a formula of a run across them."""
        master, gone = self.alignment.master, {(one.pair, one.master) for one in self.unlike}
        kept = ((p, c) for p in self.alignment.pairs.values() for c in master.on_sheet[p.master] if (p, c) not in gone)
        return {
            (pair, axis, cell[axis])
            for pair, cell in kept
            for axis, way in ((ROW, DOWN), (COLUMN, RIGHT))
            if relative(master.graph, cell) in (relative(master.graph, moved(cell, way, side)) for side in (1, -1))
        }


def _runs_of(form: Hashable, cell: Cell) -> tuple[Hashable, Hashable]:
    """What it shares with its copies down its column, and along its row."""
    return (form, cell[0], None, cell[COLUMN]), (form, cell[0], cell[ROW], None)


def _has_a_copy_beside(graph: Graph, cell: Cell) -> bool:
    return relative(graph, cell) in (relative(graph, other) for other in neighbours(cell))
