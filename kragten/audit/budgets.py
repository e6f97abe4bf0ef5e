"""What the audit makes of a budget, whatever its kind, and what a rule says of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kragten._findings import Severity
from kragten.audit.graph import Graph
from kragten.audit.roots import Root, Term
from kragten.cells.address import Cell


@dataclass(frozen=True)
class Component:
    """An input and its line in the budget."""

    cell: Cell
    u_cell: Cell | None
    u: float
    contribution: float  # by exact differentiation, with its sign
    in_sheet: float  # what the sheet's own terms make of it, with that sign and on the scale of the terms
    term: Term | None = None


@dataclass(frozen=True)
class Cross:
    """The correlation terms of two components, by their positions."""

    pair: tuple[int, int]
    terms: tuple[Term, ...]
    r_cell: Cell | None
    unsigned: bool

    @property
    def value(self) -> float:
        return sum(term.value for term in self.terms)


@dataclass(frozen=True)
class Found:
    """A budget. `scale` turns the root's terms into the unit of the result, as for relative uncertainties."""

    kind: str
    graph: Graph
    root: Root | None
    result: Cell | None
    components: Sequence[Component]
    crosses: Sequence[Cross] = ()
    extras: Sequence[Term] = ()  # terms that belong to no input of the result's formula
    scale: float = 1.0
    u_cell: Cell | None = None  # where there is no root, the cell that the user named
    detail: object = None  # what only the rules of its kind need

    def implied_r(self, cross: Cross) -> float:
        product = math.prod(self.components[i].in_sheet for i in cross.pair)
        return cross.value / (2 * product) if product else 0.0

    def stated_r(self, cross: Cross) -> float | None:
        """The r in the sheet's own cell, which may hold a covariance instead."""
        if cross.r_cell is None or not (stated := self.graph.number(cross.r_cell)):
            return None
        spread = math.prod(self.components[i].u for i in cross.pair)
        implied = abs(self.implied_r(cross))
        readings = [stated, *([stated / spread] if spread else [])]
        return next(
            (r for r in readings if any(abs(implied - f * abs(r)) <= 0.02 * implied for f in (1, 0.5, 2))), None
        )

    def true_r(self, cross: Cross) -> float:
        if (stated := self.stated_r(cross)) is not None:
            return stated
        opposed = cross.unsigned and math.prod(self.components[i].in_sheet for i in cross.pair) < 0
        return -self.implied_r(cross) if opposed else self.implied_r(cross)

    @property
    def u_gum(self) -> float:
        parts = [c.contribution for c in self.components]
        variance = sum(x * x for x in parts) + self.scale * self.scale * sum(term.value for term in self.extras)
        variance += sum(2 * self.true_r(x) * parts[x.pair[0]] * parts[x.pair[1]] for x in self.crosses)
        return math.sqrt(variance) if 0 <= variance < math.inf else math.nan


@dataclass(frozen=True)
class Fault:
    """What a rule found. With `repairs` its effect is worked out by applying them; otherwise `u_should` gives it."""

    rule: str
    cells: Sequence[Cell]
    message: str
    severity: Severity = "error"
    repairs: Mapping[Cell, str] = field(default_factory=dict)
    u_should: float | None = None  # what the root's cell would show
    if_harmless: Severity | None = None  # for a repair that changes nothing today; None drops the fault
