"""Cells that were cut and pasted: the master's place is empty in the copy, and the copy's place in the master."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

from kragten.audit.formulas.graph import moved, offset
from kragten.audit.master.alignment import Alignment, Pair
from kragten.cells.address import Area, Cell

_MOST_ROUNDS = 4  # a moved formula shows where its entries went, and they where theirs did
_LARGEST_RANGE = 10_000
Move = tuple[Pair, Cell, Cell]


def with_moves(alignment: Alignment) -> Alignment:
    for _ in range(_MOST_ROUNDS):
        moves, taken = {j: dict(pair.moves) for j, pair in alignment.pairs.items()}, set[Cell]()
        for pair, cell, to in (*_named_elsewhere(alignment), *_standing_elsewhere(alignment)):
            if cell not in moves[pair.copy] and to not in taken:
                moves[pair.copy][cell] = to
                taken.add(to)
        if not taken:
            break
        alignment = replace(alignment, pairs={j: replace(p, moves=moves[j]) for j, p in alignment.pairs.items()})
    return alignment


def _named_elsewhere(alignment: Alignment) -> Iterator[Move]:
    """References follow what is moved."""
    named = {own[1:] for own in alignment.references() if own[1].area(own[2]) != own[3]}
    for pair, ours, theirs in sorted(named, key=lambda own: own[1:]):
        if (ours.height, ours.width) == (theirs.height, theirs.width) and _has_moved(alignment, pair, ours, theirs):
            yield from ((pair, cell, to) for cell, to in zip(ours.each(), theirs.each(), strict=True))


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
    """Whether the master neither has nor reads anything there."""
    own, master = alignment.back(cell), alignment.master
    is_used = own and (master.book.is_filled(own) or any(master.graph.index.of(own)))
    return not is_used


def _standing_elsewhere(alignment: Alignment) -> Iterator[Move]:
    """Formulas and labels, by the offset that most of them share."""
    master, copy = alignment.master, alignment.copy
    new: dict[Hashable, list[Cell]] = defaultdict(list)
    for cell, mark in copy.marks.items():
        if type(mark) in (str, tuple) and alignment.is_new(cell):
            new[mark].append(cell)
    for pair in alignment.pairs.values():
        gone = [c for c, mark in master.marks.items() if mark in new and c[0] == pair.master]
        gone = sorted(cell for cell in gone if alignment.is_gone(pair, cell))
        first = {master.marks[cell]: cell for cell in reversed(gone)}
        for by, _ in Counter(offset(cell, min(new[mark])) for mark, cell in first.items()).most_common():
            places = ((cell, moved(cell, by)) for cell in gone)
            yield from (
                (pair, c, to) for c, to in places if copy.marks.get(to) == master.marks[c] and alignment.is_new(to)
            )
