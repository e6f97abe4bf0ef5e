"""Each cell's counterpart, after sheets were renamed, moved or duplicated, and rows, columns or cells were moved.

This only proposes. Whatever it makes of a copy, every formula is then compared with its counterpart.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.master.lines import Lines, lined_up
from kragten.audit.master.spelling import Spelled, spelled
from kragten.cells.address import Area, Cell
from kragten.cells.formula import areas_among

# What a line has in common with another. A formula or a text outweighs a gap; entries, which differ, only break ties.
_FORMULA_OR_TEXT, _GAP, _ANY_FIGURE, _SAME_NUMBERS = 1.0, 0.6, 0.1, 0.01
_SAME_NAME, _HALF = 0.3, 0.5  # of two sheets, beside the share of their formulas or texts that they have in common
_LEAST_LIKENESS = 0.2  # of a sheet that was renamed


class Contents:
    """A workbook as it is compared."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.book = graph, graph.shown.book
        self.formulas: dict[Cell, Spelled] = {cell: spelled(self.book, cell) for cell in sorted(self.book.formulas)}
        self.on_sheet: list[list[Cell]] = [[] for _ in self.book.sheets]
        for cell in self.formulas:
            self.on_sheet[cell[0]].append(cell)

    @cached_property
    def marks(self) -> dict[Cell, Hashable]:
        """What each cell holds, as far as moving leaves that the same."""
        texts = {cell: x.strip() if type(x) is str else x for cell, x in self.book.constants.items()}
        return dict.fromkeys(self.book.arrays, 0.0) | texts | {cell: own.mark for cell, own in self.formulas.items()}

    @cached_property
    def lines(self) -> Mapping[tuple[int, int], Mapping[int, Mapping[Hashable, float]]]:
        """The marks of each row and each column, by sheet and axis."""
        found: dict[tuple[int, int], dict[int, dict[Hashable, float]]] = defaultdict(lambda: defaultdict(dict))
        for cell, mark in self.marks.items():
            for axis in (ROW, COLUMN):
                line = found[cell[0], axis][cell[axis]]
                line[mark] = _FORMULA_OR_TEXT if type(mark) in (str, tuple) else 0.0
                if type(mark) is not str:
                    line[None] = _ANY_FIGURE
        for lines in found.values():
            for line in lines.values():
                line.update({mark: _SAME_NUMBERS / len(line) for mark, weight in line.items() if not weight})
        return found

    @cached_property
    def kinds(self) -> list[tuple[set[Hashable], ...]]:
        """For each sheet its formulas, its texts, and what tells it from its like, such as who refers to it."""
        found = [tuple(set[Hashable]() for _ in range(3)) for _ in self.book.sheets]
        for cell, mark in self.marks.items():
            found[cell[0]][0 if type(mark) is tuple else 1 if type(mark) is str else 2].add(mark)
        for cell, own in self.formulas.items():
            for i, area in enumerate(areas_among(own.operands)):
                if area.sheet != cell[0]:
                    found[area.sheet][2].add((own.form, i, *cell[1:]))
        return found


@dataclass(frozen=True, eq=False)
class Pair:
    """A sheet of the master, and one of the copy."""

    master: int
    copy: int
    rows: Lines = field(default_factory=Lines)
    columns: Lines = field(default_factory=Lines)
    moves: dict[Cell, Cell] = field(default_factory=dict)  # the cells that were cut and pasted

    def lines(self, axis: int) -> Lines:
        return self.rows if axis == ROW else self.columns

    def to(self, cell: Cell) -> Cell | None:
        """A cell's counterpart in the copy. None if its row or column was deleted."""
        if cell in self.moves:
            return self.moves[cell]
        row, column = self.rows.to(cell[ROW]), self.columns.to(cell[COLUMN])
        return (self.copy, row, column) if row and column else None

    def area(self, area: Area) -> Area | None:
        """A range's counterpart in the copy, with what was inserted in it."""
        if first := self.moves.get(area.first):
            last = first[0], first[1] + area.height - 1, first[2] + area.width - 1
            if self.moves.get((area.sheet, area.bottom, area.right)) == last:
                return Area(*first, *last[1:])
        rows, columns = self.rows.span(area.top, area.bottom), self.columns.span(area.left, area.right)
        return Area(self.copy, rows[0], columns[0], rows[-1], columns[-1]) if rows and columns else None


@dataclass(frozen=True, eq=False)
class Alignment:
    master: Contents
    copy: Contents
    pairs: Mapping[int, Pair]  # by the copy's sheet; the duplicates of a sheet come after it

    @cached_property
    def first(self) -> dict[int, Pair]:
        """The first pair of sheets for each of the master's."""
        return {pair.master: pair for pair in reversed(list(self.pairs.values()))}

    @cached_property
    def _moved_from(self) -> dict[Cell, Cell]:
        return {to: cell for pair in self.pairs.values() for cell, to in pair.moves.items()}

    def seen_from(self, pair: Pair, sheet: int) -> Pair | None:
        """What a formula on that pair's sheet means by a sheet of the master."""
        return pair if pair.master == sheet else self.first.get(sheet)

    def places(self, cell: Cell) -> list[Cell]:
        """The counterparts of a master's cell, one on each duplicate of its sheet."""
        return [own for pair in self.pairs.values() if pair.master == cell[0] and (own := pair.to(cell))]

    def back(self, cell: Cell) -> Cell | None:
        """The master's cell for one of the copy. None if its row, column or sheet is new."""
        if cell in self._moved_from or not (pair := self.pairs.get(cell[0])):
            return self._moved_from.get(cell)
        row, column = pair.rows.back.to(cell[ROW]), pair.columns.back.to(cell[COLUMN])
        return (pair.master, row, column) if row and column and (pair.master, row, column) not in pair.moves else None

    def is_new(self, cell: Cell) -> bool:
        """Whether the copy has something there, and the master nothing."""
        return self.copy.book.is_filled(cell) and not ((own := self.back(cell)) and self.master.book.is_filled(own))

    def is_gone(self, pair: Pair, cell: Cell) -> bool:
        """Whether the master has something there, and the copy nothing."""
        return self.master.book.is_filled(cell) and not ((own := pair.to(cell)) and self.copy.book.is_filled(own))

    def references(self) -> Iterator[tuple[Cell, Pair, Area, Area]]:
        """For each formula of its master's form: the master's cell, and each reference of the two with its sheets."""
        for pair in self.pairs.values():
            for cell in self.master.on_sheet[pair.master]:
                ours, own = self.master.formulas[cell], pair.to(cell)
                if own and (theirs := self.copy.formulas.get(own)) and theirs.form == ours.form:
                    for a, b in zip(ours.operands, theirs.operands, strict=True):
                        if type(a) is Area is type(b) and (named := self.seen_from(pair, a.sheet)):
                            yield cell, named, a, b


def proposals(master: Contents, copy: Contents) -> Iterator[Alignment]:
    """The likeliest first: by what the lines hold; with the help of the references; and with no line moved."""
    unmoved = Alignment(master, copy, {pair.copy: pair for pair in _sheets(master, copy)})
    yield (by_contents := _with_lines(unmoved, {}))
    yield _with_lines(unmoved, _votes(by_contents))
    yield unmoved


def _sheets(master: Contents, copy: Contents) -> Iterator[Pair]:
    def likeness(i: int, j: int) -> float:
        *ours, rest = master.kinds[i]
        *theirs, others = copy.kinds[j]
        shares = [len(a & b) / len(a | b) for a, b in zip(ours, theirs, strict=True) if a and b]
        alike = sum(shares) / len(shares) if shares else _HALF * (ours == theirs and bool(rest and others))
        is_named = master.book.sheets[i].lower() == copy.book.sheets[j].lower()
        return alike + _SAME_NAME * is_named + _ANY_FIGURE * len(rest & others) / (len(rest) or 1)

    every = [(i, j) for i in range(len(master.kinds)) for j in range(len(copy.kinds))]
    ranked, found = sorted(((likeness(*two), *two) for two in every), key=lambda own: -own[0]), dict[int, int]()
    for score, i, j in ranked:
        if score >= _LEAST_LIKENESS and j not in found and i not in found.values():
            found[j] = i
    for score, i, j in ranked:
        if score >= _HALF and i in found.values() and master.kinds[i][0]:
            found.setdefault(j, i)
    return (Pair(i, j) for j, i in found.items())


def _votes(alignment: Alignment) -> dict[tuple[int, int], set[tuple[int, int]]]:
    """The lines that the same reference names in the two. One to a neighbour would only echo the alignment."""
    found = defaultdict(set)
    for cell, pair, ours, theirs in alignment.references():
        for corner, axis in enumerate((ROW, COLUMN) * 2, 1):
            if theirs.sheet == pair.copy and (ours.sheet != cell[0] or abs(ours[corner] - cell[axis]) > 1):
                found[pair.copy, axis].add((ours[corner], theirs[corner]))
    return found


def _with_lines(alignment: Alignment, votes: Mapping[tuple[int, int], set[tuple[int, int]]]) -> Alignment:
    def lines(pair: Pair, axis: int) -> Lines:
        ours, theirs = alignment.master.lines[pair.master, axis], alignment.copy.lines[pair.copy, axis]
        if not (named := votes.get((pair.copy, axis))):
            return lined_up(ours, theirs, _GAP)
        # Together they count less than one line does, so they only say where among equal lines a gap is.
        weight = _ANY_FIGURE / 2 / len(named)
        ours = {line: {x: n for x, n in own.items() if n >= _ANY_FIGURE} for line, own in ours.items()}
        theirs = dict(theirs)
        for vote in named:
            ours[vote[0]] = {**ours.get(vote[0], {}), vote: weight}
            theirs[vote[1]] = {**theirs.get(vote[1], {}), vote: 0}
        return lined_up(ours, theirs, weight / 3)

    pairs = {j: replace(p, rows=lines(p, ROW), columns=lines(p, COLUMN)) for j, p in alignment.pairs.items()}
    return replace(alignment, pairs=pairs)
