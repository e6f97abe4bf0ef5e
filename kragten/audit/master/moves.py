"""Cells that were cut and pasted: the master's place is empty in the copy, and the copy's place in the master."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

from kragten.audit.formulas.graph import moved, offset
from kragten.audit.master.alignment import Alignment, Pair
from kragten.cells.address import Area, Cell

_MOST_ROUNDS = 4  # a moved formula shows where its entries went, and they where theirs did
_LARGEST_RANGE = 10_000
Move = tuple[Pair, Cell, Cell]


def with_moves(alignment: Alignment) -> Alignment:
    start = alignment
    for _ in range(_MOST_ROUNDS):
        if not (moves := [*_named_elsewhere(alignment), *_standing_elsewhere(alignment)]):
            break
        alignment = _with(alignment, moves)
    if alignment is start:
        return alignment
    # A cell that has left a range, or entered one, has not merely moved.
    crossing = {(pair.copy, cell) for pair, cell in _crossings(alignment)}
    pairs = alignment.pairs.items()
    own = {j: replace(p, moves={c: to for c, to in p.moves.items() if (j, c) not in crossing}) for j, p in pairs}
    return replace(alignment, pairs=own)


def _with(alignment: Alignment, found: Iterable[Move]) -> Alignment:
    moves, taken = {j: dict(pair.moves) for j, pair in alignment.pairs.items()}, set[Cell]()
    for pair, cell, to in found:
        if cell not in moves[pair.copy] and to not in taken:
            moves[pair.copy][cell] = to
            taken.add(to)
    return replace(alignment, pairs={j: replace(pair, moves=moves[j]) for j, pair in alignment.pairs.items()})


def _crossings(alignment: Alignment) -> Iterator[tuple[Pair, Cell]]:
    """The master's filled cells that have moved out of a range or into one."""
    is_filled = alignment.master.book.is_filled
    for pair, ours, theirs in {own[1:] for own in alignment.references() if not own[2].is_cell}:
        yield from ((pair, c) for c, to in pair.moves.items() if ours.holds(c) != theirs.holds(to) and is_filled(c))


def _named_elsewhere(alignment: Alignment) -> Iterator[Move]:
    """The moves that references show, since those follow what is moved."""
    named = {own[1:] for own in alignment.references() if own[1].area(own[2]) != own[3]}
    for pair, ours, theirs in sorted(named, key=lambda own: own[1:]):
        if (ours.height, ours.width) == (theirs.height, theirs.width) and _has_moved(alignment, pair, ours, theirs):
            own = zip(ours.each(), theirs.each(), strict=True)
            yield from ((pair, cell, to) for cell, to in own if cell not in pair.moves)


def _has_moved(alignment: Alignment, pair: Pair, ours: Area, theirs: Area) -> bool:
    if ours.size > _LARGEST_RANGE:
        return False
    master, copy = alignment.master, alignment.copy
    cells = list(zip(ours.each(), theirs.each(), strict=True))
    # The two may overlap, when a block is moved by less than its size.
    left = (own for cell, _ in cells if (own := pair.to(cell)) and not theirs.holds(own))
    entered = (to for _, to in cells if not ((own := alignment.back(to)) and ours.holds(own)))
    is_alike = all((cell in master.formulas) == (to in copy.formulas) for cell, to in cells)
    return is_alike and not any(map(copy.book.is_filled, left)) and all(_is_free(alignment, to) for to in entered)


def _is_free(alignment: Alignment, cell: Cell) -> bool:
    """Whether the master has nothing there, and names no blank there on its own."""
    own, graph = alignment.back(cell), alignment.master.graph
    if own is None:
        return True
    return not (graph.book.is_filled(own) or any(Area(*own, *own[1:]) in graph.areas(c) for c in graph.index.of(own)))


def _standing_elsewhere(alignment: Alignment) -> Iterator[Move]:
    """Formulas and labels, by the offset that most of them share."""
    master, copy = alignment.master, alignment.copy
    new: dict[Hashable, set[Cell]] = defaultdict(set)
    for cell, mark in copy.marks.items():
        if type(mark) in (str, tuple) and _is_free(alignment, cell):
            new[mark].add(cell)
    for pair in alignment.pairs.values():
        own = (cell for cell, mark in master.marks.items() if mark in new and cell[0] == pair.master)
        gone = sorted(cell for cell in own if alignment.is_gone(pair, cell))
        first = {master.marks[cell]: cell for cell in reversed(gone)}
        for by, _ in Counter(offset(cell, min(new[mark])) for mark, cell in first.items()).most_common(_MOST_ROUNDS):
            yield from ((pair, cell, moved(cell, by)) for cell in gone if moved(cell, by) in new[master.marks[cell]])
