"""How far the lines that fit a formula show it to be the root's result."""

from dataclasses import dataclass
from functools import cached_property

from kragten.audit.budget import Budget, Line
from kragten.audit.formulas.graph import in_line
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.roots import root_in
from kragten.audit.reading.fitting import LONG, Fit
from kragten.audit.reading.model import Model


@dataclass(frozen=True)
class Candidate:
    budget: Budget
    model: Model
    fit: Fit
    named: bool  # the sheet itself multiplies the root by this result
    beside: bool  # the root stands to the result as each u stands to its value

    @cached_property
    def lines(self) -> list[Line]:
        """Without those that are 0, or only a number, such as an allowance of 1 %."""
        return [line for line in self.fit.lines if line.term.value and line.term.named] or self.fit.lines

    @cached_property
    def right(self) -> list[Line]:
        return [line for line in self.lines if line in self.fit.right]

    @cached_property
    def tied(self) -> list[Line]:
        return [line for line in self.lines if line.input is not None]

    @property
    def is_whole(self) -> bool:
        return len(self.right) == len(self.lines)

    @cached_property
    def pointing(self) -> list[Line]:
        """Right lines whose sensitivity points to their input. With another input's u, it may be another result's."""
        is_own = self.named or self.budget.near or self.is_whole
        return [line for line in self.right if line.follows and (is_own or not line.own_u)]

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
    def merit(self) -> tuple[float, ...]:
        budget, whole, pointing = self.budget, self.is_whole, len({line.input for line in self.pointing})
        doubts = len(budget.unexplained) + sum(len(line.unexplained) for line in self.lines)
        first = whole and (self.decisive > 0 or self.beside), self.named, whole and pointing > 0, pointing
        then = sum(line.follows for line in self.lines), 2 * len(self.right) - len(self.tied), -len(budget.omitted)
        typed = sum(line.typed is not None for line in self.tied)
        return *first, self.beside, *then, budget.near, -doubts, -typed, budget.unit == 1

    @property
    def is_likely(self) -> bool:
        """It takes more evidence where that would make a line wrong."""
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
        """Another uncertainty, a part of one line, or a sum of bare figures with the same weights."""
        graph, result, lines = self.model.graph, self.model.result, self.lines
        if not self.decisive and (
            root_in(graph, result) or (not self.named and is_labelled(graph, result, UNCERTAINTY))
        ):
            return True
        is_in_one_line = sum(result in line.term.powers for line in lines) == 1 and len(lines) > self.decisive + 1
        if is_in_one_line and not self.budget.near and not self.named:
            return True
        bare = (x.power != 2 or any(one.why == "variance" for one in x.unexplained) for x in self.right or self.tied)
        return all(bare) and not (self.named and self.pointing)

    def _are_all_wrong_alike(self) -> bool:
        """Every line is off by a factor, or is that of another kind of model."""
        several, tied = len(self.lines) > 1, self.tied
        following = all(line.follows and not _only_divides(line) for line in tied)
        each_its_own = len({line.input for line in tied}) == len(tied)
        by_place = (self.beside and each_its_own and (self.named or several)) or (
            several and self.named and all(map(_only_divides, tied))
        )
        return len(tied) == len(self.lines) and (
            by_place or (following and (several or self.named or self.budget.near))
        )

    def _is_shown_by_place(self) -> bool:
        """Bare terms fit every sum and, if they may be relative, every product."""
        budget, model, wrong = self.budget, self.model, len(self.tied) - len(self.right)
        if wrong:
            return self.beside and not (budget.relative and wrong > (0 if model.graph.invented else len(self.right)))
        if self.beside or not self.is_whole or budget.near:
            return self.beside or self.is_whole
        covered = {cell for line in self.tied if line.input for cell in model.behind(line.input)}
        return not budget.relative and all(cell in covered for cell in model.cells if not model.graph.sources(cell))


def _only_divides(line: Line) -> bool:
    return [f.power for f in line.sensitivity if not f.is_literal] == [-1]
