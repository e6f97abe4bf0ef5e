"""How far the lines that fit a formula show it to be the root's result."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from kragten.audit.budget import BY_HAND, TABLE, Line, SheetBudget
from kragten.audit.formulas.graph import Offset, in_line, offset
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.roots import root_in
from kragten.audit.reading.model import SheetModel
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in

LONG = 3  # inputs in a coefficient, with which it hardly comes near a derivative by chance


@dataclass(frozen=True)
class Candidate:
    budget: SheetBudget
    model: SheetModel
    fitting: Collection[Line]  # the lines that agree with their derivative today, or nearly
    place: Offset | None  # from an input's cell to that of its u, where the lines agree on it
    named: bool  # the sheet itself multiplies the root by this result
    beside: bool  # the root stands to the result as each u stands to its value

    @classmethod
    def of(
        cls, budget: SheetBudget, model: SheetModel, fitting: list[Line], place: Offset | None, shown: Sequence[Cell]
    ) -> Self:
        graph, root, result, lines = budget.graph, budget.root, model.result, budget.lines
        own = (f.cell for f in budget.outer if f.cell and f.power == 1 and f.holder in (*shown, *root.sums))
        named = graph.origin(result) in map(graph.origin, own)
        # Along one row, any run of figures stands to the run before it as values do to their u.
        in_a_run = place not in (RIGHT, DOWN) and all(line.cell[:2] == result[:2] for line in lines)
        beside = not in_a_run and any(offset(result, cell) == place for cell in shown)
        tabular = len({x.term.cell for x in lines} - {*root.sums}) == len(lines) and any(x.sensitivity for x in lines)
        near = beside or any(in_line(result, cell, 2) for cell in shown)
        return cls(replace(budget, kind=TABLE if tabular else BY_HAND, near=near), model, fitting, place, named, beside)

    @cached_property
    def lines(self) -> list[Line]:
        """The lines that are neither 0 nor only a number, such as an allowance of 1 %."""
        return [line for line in self.budget.lines if line.term.value and line.term.named] or list(self.budget.lines)

    @cached_property
    def right(self) -> list[Line]:
        return [line for line in self.lines if line in self.fitting]

    @cached_property
    def tied(self) -> list[Line]:
        return [line for line in self.lines if line.input is not None]

    @property
    def is_whole(self) -> bool:
        return len(self.right) == len(self.lines)

    @cached_property
    def pointing(self) -> list[Line]:
        """Right lines whose sensitivity points to their input. With another input's u, it may be another result's."""
        is_sure = self.named or self.budget.near or self.is_whole
        return [line for line in self.right if line.follows and (is_sure or not line.own_u)]

    @cached_property
    def decisive(self) -> int:
        """The inputs that they point to, but for 1/x under a root that may be relative, which fits every product."""
        return len({line.input for line in self.pointing if not (self.budget.relative and _only_divides(line))})

    @property
    def is_firm(self) -> bool:
        """Enough to call a line wrong."""
        by_place = (self.beside and bool(self.right)) or (self.budget.near and self.decisive > 0)
        return self.named or self.decisive > 1 or by_place

    @property
    def is_own(self) -> bool:
        """The lines also fit a later result, but that has more inputs with a u of their own."""
        return self.named or self.budget.near or len(self.budget.omitted) <= len(self.tied)

    @property
    def doubts(self) -> int:
        return len(self.budget.unexplained) + sum(len(line.unexplained) for line in self.lines)

    @property
    def merit(self) -> tuple[float, ...]:
        budget, whole, pointing = self.budget, self.is_whole, len({line.input for line in self.pointing})
        first = whole and (self.decisive > 0 or self.beside), self.named, whole and pointing > 0, pointing
        then = sum(line.follows for line in self.lines), 2 * len(self.right) - len(self.tied), -len(budget.omitted)
        typed = sum(line.typed is not None for line in self.tied)
        return *first, self.beside, *then, budget.near, -self.doubts, -typed, budget.unit == 1

    @property
    def is_likely(self) -> bool:
        """Whether this is likely the result. It takes more evidence where that would make a line wrong."""
        if not self.tied or self._is_something_else():
            return False
        if not self.right:
            return self._are_all_wrong_alike()
        most, near = 2 * len(self.tied) > len(self.lines), self.budget.near
        if self.named or any(sum(map(self.model.moves, line.sensitivity)) > LONG for line in self.right):
            return most or bool(self.pointing) or not self.named
        if not self.pointing:
            return len(self.tied) > 1 and most and self._is_shown_by_place()
        if near:
            return most or self.decisive > 0
        if len(self.right) == len(self.tied):
            return self.decisive > 1 or (most and self.decisive > 0) or (self.is_whole and len(self.lines) > 1)
        # With its result in line, half of the lines will do.
        majority = 2 * len(self.right) + in_line(self.model.result, self.budget.u_cell) > len(self.lines)
        return majority and (self.decisive > 0 or len(self.tied) == len(self.lines) > 2)

    def _is_something_else(self) -> bool:
        """Another u, a part of one line or of the root's factor, or a sum of bare figures with the same weights."""
        graph, result, lines = self.model.graph, self.model.result, self.lines
        is_a_u = not self.decisive and (root_in(graph, result) or is_labelled(graph, result, UNCERTAINTY) > self.named)
        is_in_one_line = sum(result in line.term.powers for line in lines) == 1 and len(lines) > self.decisive + 1
        is_bare = all(line.power != 2 or line.assumes("variance") for line in self.right or self.tied)
        later = (cell for f in self.budget.outer if f.cell != result for cell in cells_in(f.node))
        is_a_step = not self.is_whole and not self.pointing and any(result in graph.upstream(cell) for cell in later)
        is_a_part = is_a_step or (is_in_one_line and not self.budget.near and not self.named)
        return bool(is_a_u or is_a_part or (is_bare and not (self.named and self.pointing)))

    def _are_all_wrong_alike(self) -> bool:
        """Whether every line is off by a factor, or is that of another kind of model."""
        several, tied, named = len(self.lines) > 1, self.tied, self.named
        following = all(x.follows and not _only_divides(x) for x in tied) and (several or named or self.budget.near)
        by_place = self.beside and len({line.input for line in tied}) == len(tied) and (named or several)
        as_a_product = several and named and all(map(_only_divides, tied))
        return len(tied) == len(self.lines) and (following or by_place or as_a_product)

    def _is_shown_by_place(self) -> bool:
        """Bare terms fit every sum and, if they may be relative, every product."""
        budget, model, wrong = self.budget, self.model, len(self.tied) - len(self.right)
        if wrong:
            return self.beside and not (budget.relative and wrong > (0 if model.graph.invented else len(self.right)))
        if self.beside or not self.is_whole or budget.near:
            return self.beside or self.is_whole
        return not budget.relative and all(map(model.graph.sources, model.besides(x.input for x in self.tied)))


def _only_divides(line: Line) -> bool:
    return [f.power for f in line.sensitivity if not f.is_literal] == [-1]
