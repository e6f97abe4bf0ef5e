"""How a cell differs from what its copies would hold in its place."""

import re
from collections.abc import Container
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.families import Family
from kragten.audit.copies.forms import form_of
from kragten.audit.formulas.graph import Graph, in_line
from kragten.cells.address import Cell
from kragten.cells.formula import Formula

_LARGEST_RANGE = 400  # a larger one is a look-up table or a whole column, and stands for its first cell
_NUMBER = re.compile(r"(?<![\w^.])(?<!\^\()[0-9.]+")
_CONSTANT = re.compile(r"(?<![\w^.])(?<!\^\()(?<!,)[0-9.]+")


class Kind(Enum):
    TYPED = auto()
    DISPLACED = auto()  # the same arithmetic on other cells
    DROPPED = auto()  # it names fewer cells
    ADDED = auto()
    ARITHMETIC = auto()  # other arithmetic on the same cells
    OTHER = auto()


class Suspect(NamedTuple):
    """A cell, and its part in the uncertainty that it feeds."""

    cell: Cell
    lines: Container[Cell] = ()  # the other cells that feed the same budget
    on_chain: bool = True  # it holds an uncertainty or a factor of one, and not a value behind them
    in_budget: bool = True
    combines: bool = False  # it is a root, or a sum under one
    is_off: bool = False  # from its result's derivatives, so even a slip that was made twice may show


def cells_named(graph: Graph, formula: Formula | None) -> set[Cell]:
    areas = [graph.book.used(area) for area in formula.areas] if formula else []
    return {c for a in areas for c in (a.cells() if a.size <= _LARGEST_RANGE else [a.first])}


@dataclass(frozen=True)
class Break:
    graph: Graph
    cell: Cell
    family: Family
    consensus: Consensus
    expected: Formula
    actual: Formula | None
    missing: set[Cell]  # the cells that only the expected formula names
    extra: set[Cell]
    due: float  # what that would give

    @property
    def kind(self) -> Kind:
        if self.actual is None or (self.expected.areas and not self.actual.areas):
            return Kind.TYPED
        if self.missing and self.extra:
            return Kind.DISPLACED if self.same_form else Kind.OTHER
        return Kind.DROPPED if self.missing else Kind.ADDED if self.extra else Kind.ARITHMETIC

    @property
    def same_form(self) -> bool:
        return self.actual is not None and form_of(self.actual.shape) == form_of(self.expected.shape)

    @property
    def agreeing(self) -> int:
        return len(self.consensus.agreeing)

    @property
    def is_alone(self) -> bool:
        """No other cell of the family differs, but for a first row or a total at its end."""
        ends = {*self.family.before[1:][-1:], *self.family.after[1:][-1:]}
        return all(c in self.consensus.agreeing or c in ends for c in self.family.peers)

    @property
    def is_flanked(self) -> bool:
        return sum(c in self.consensus.agreeing for c in self.family.nearest) == 2

    @cached_property
    def orphans(self) -> list[Cell]:
        """Figures that the copies would read here, and that now nothing reads."""
        return [c for c in self.missing if self.graph.number(c) and not self.graph.readers(c)]

    @property
    def calculates_with_more(self) -> bool:
        """And does not only have one more switch."""
        return not self.extra.isdisjoint(self.graph.sources(self.cell))

    @property
    def reads_own_line(self) -> bool:
        """The copies' formula reads cells across the family, and not along it."""
        peer = self.consensus.agreeing[0]
        return any(in_line(self.cell, c) and not in_line(peer, c) for c in self.missing) and self.consensus.is_work

    @property
    def reads_a_neighbours(self) -> bool:
        """In place of its own cell it reads one that a copy reads."""
        theirs = {c for peer in self.consensus.agreeing for c in cells_named(self.graph, self.graph.formula(peer))}
        return self.kind is Kind.DISPLACED and self.extra <= theirs and not self.missing & theirs

    @property
    def only_numbers_differ(self) -> bool:
        return len({_NUMBER.sub("0", f.shape.text) for f in (self.actual, self.expected) if f}) == 1

    @property
    def is_plain(self) -> bool:
        """Neither formula has a constant but an exponent: c·u, u/x or a square, and no divisor."""
        return not any(_CONSTANT.search(f.shape.text) for f in (self.actual, self.expected) if f)
