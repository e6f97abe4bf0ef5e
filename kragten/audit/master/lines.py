"""Lining up the rows of two sheets, or their columns, by what they have in common."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

Contents = Mapping[int, Mapping[Hashable, float]]  # by line: what it holds, and how much that counts
_END = 2**31
_MOST_PAIRS = 1_000_000  # of lines that are compared; in a long sheet, only those near either end's offset are
_NEAREST = 50


class Stretch(NamedTuple):
    start: int
    stop: int
    offset: int


@dataclass(frozen=True)
class Lines:
    """A map from the master's rows or columns to the copy's. One that is in no stretch was deleted."""

    stretches: tuple[Stretch, ...] = (Stretch(1, _END, 0),)

    def to(self, line: int) -> int | None:
        start, stop, offset = self.stretches[max(0, bisect_right(self.stretches, (line, _END + 1)) - 1)]
        return line + offset if start <= line < stop else None

    def span(self, first: int, last: int) -> range:
        """What became of these, with the lines that were inserted between them."""
        kept = [(max(a, first) + by, min(b, last + 1) + by) for a, b, by in self.stretches if a <= last and first < b]
        return range(kept[0][0], kept[-1][1]) if kept else range(0)

    @cached_property
    def back(self) -> "Lines":
        return Lines(tuple(Stretch(a + by, min(b + by, _END), -by) for a, b, by in self.stretches))

    @property
    def lost(self) -> list[range]:
        ends = pairwise([Stretch(1, 1, 0), *self.stretches])
        return [range(one.stop, following.start) for one, following in ends if one.stop < following.start]


def lined_up(master: Contents, copy: Contents, gap: float) -> Lines:
    """Pairs of lines, in order, that have the most in common. Each insertion or deletion costs `gap`, however long."""
    pairs = list(_best_pairs(master, copy, gap))[::-1] if master and copy else []
    if not pairs:
        return Lines()
    offset = pairs[0][1] - pairs[0][0]
    stretches, start = [], max(1, 1 - offset)
    for ours, theirs in pairs:
        if theirs - ours != offset:
            stretches.append(Stretch(start, min(ours, theirs - offset), offset))
            start, offset = ours, theirs - ours
    return Lines((*stretches, Stretch(start, _END, offset)))


def _best_pairs(master: Contents, copy: Contents, gap: float) -> Iterator[tuple[int, int]]:
    """The best pairing, the last first, by dynamic programming. A pair follows the best with its own offset, or any."""
    theirs, zero = np.array(sorted(copy)), max(master)
    # The best chain so far, and the number of its last pair: for each offset, and before each line of the copy.
    along, last_along = np.full(zero + theirs[-1] + 1, -np.inf), np.full(zero + theirs[-1] + 1, -1)
    before, last_before = np.zeros(len(theirs) + 1), np.full(len(theirs) + 1, -1)
    along[zero], count, tried = 0.0, 0, []
    for line, places, scores in _likeness(master, copy):
        offsets, numbers = theirs[places] - line + zero, count + np.arange(len(places))
        stays = along[offsets] >= before[places] - gap
        totals = scores + np.where(stays, along[offsets], before[places] - gap)
        previous = np.where(stays, last_along[offsets], last_before[places])
        tried.append(np.stack([np.full(len(places), line), theirs[places], previous]))
        along[offsets], last_along[offsets], count = totals, numbers, count + len(places)
        better = totals > before[places + 1]
        before[places[better] + 1], last_before[places[better] + 1] = totals[better], numbers[better]
        best = np.maximum.accumulate(before)
        before, last_before = best, last_before[np.searchsorted(best, best)]
    pairs, number = np.concatenate(tried, axis=1), last_before[-1]
    while number >= 0:
        line, own, number = pairs[:, number].tolist()
        yield line, own


def _likeness(master: Contents, copy: Contents) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each line of the master, the places in the copy of the lines that are like it, and how like."""
    holders: dict[Hashable, list[int]] = {}
    for place, line in enumerate(sorted(copy)):
        for item in copy[line]:
            holders.setdefault(item, []).append(place)
    arrays, reach = {item: np.array(own) for item, own in holders.items()}, max(_NEAREST, _MOST_PAIRS // len(master))
    for i, line in enumerate(sorted(master)):
        scores = np.zeros(len(copy))
        for item, weight in master[line].items():
            if item in arrays:
                scores[arrays[item]] += weight
        places = np.flatnonzero(scores)
        if reach < max(len(copy), len(master)):
            places = places[np.minimum(abs(places - i), abs(places - i + len(master) - len(copy))) <= reach]
        yield line, places, scores[places]
