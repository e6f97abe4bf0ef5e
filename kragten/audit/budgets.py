"""What the audit makes of a budget, whatever its kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.products import Product, product_of, reference
from kragten.audit.formulas.roots import Root, Term
from kragten.cells.address import Cell

SUM_OF_SQUARES = "sum of squares"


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
class Budget:
    """A combined uncertainty with its terms. `scale` turns the root into the unit of the result."""

    kind: str
    graph: Graph
    root: Root
    result: Cell | None
    components: Sequence[Component]
    crosses: Sequence[Cross] = ()
    extras: Sequence[Term] = ()  # terms that belong to no input of the result's formula
    scale: float = 1.0
    detail: object = None  # what only the rules of its kind need
    independent: bool = True  # False if a term that depends on the inputs could only be taken from the sheet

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
    def variances(self) -> list[Term]:
        """The terms that are no correlation terms."""
        crossing = {term for cross in self.crosses for term in cross.terms}
        return [term for term in self.root.terms if term not in crossing]

    @property
    def from_correlations(self) -> float:
        """What they add to the variance, by the exact contributions."""
        parts = [c.contribution for c in self.components]
        return sum(2 * self.true_r(x) * parts[x.pair[0]] * parts[x.pair[1]] for x in self.crosses)

    @property
    def u_gum(self) -> float | None:
        """From the result's own derivatives. Without a result there is only the sheet's figure, which is none."""
        if self.result is None or not self.independent:
            return None
        parts = [c.contribution for c in self.components]
        variance = sum(x * x for x in parts) + self.scale * self.scale * sum(term.value for term in self.extras)
        variance += self.from_correlations
        return math.sqrt(variance) if 0 <= variance < math.inf else math.nan


def stated_factor(graph: Graph, product: Product, known: set[Cell]) -> Cell | None:
    """The one factor of a cross term that has nothing to do with the `known` cells: its r, or its covariance."""
    inside = {c: product_of(graph, reference(graph, c), c).passed for c, power in product.passed.items() if power == 1}
    # A factor of one of the two uncertainties is not their r, though it turns up where r is a covariance over them.
    theirs = {
        c for cell in known & product.passed.keys() for c in product_of(graph, reference(graph, cell), cell).passed
    }
    free = [cell for cell, passed in inside.items() if not known & passed.keys() and cell not in theirs]
    outermost = [cell for cell in free if not any(cell in inside[other] for other in free if other != cell)]
    return outermost[0] if len(outermost) == 1 else None


def crosses_among(
    graph: Graph, terms: Sequence[Term], keys: Sequence[Cell], values: set[Cell], components: Sequence[Component]
) -> list[Cross]:
    """The terms that are a product of two components, each of which is known by its cell in `keys`."""
    crosses: dict[tuple[int, int], Cross] = {}
    for term in terms:
        product = product_of(graph, term.node, term.owner, {*keys, *values})
        places = sorted(keys.index(c) for c, power in product.cells.items() if c in keys and power == 1)
        if len(places) == 2:
            pair = (places[0], places[1])
            shared = {c for i in pair if (own := components[i].term) for c in own.product.passed}
            earlier = crosses[pair].terms if pair in crosses else ()
            crosses[pair] = Cross(pair, (*earlier, term), stated_factor(graph, product, shared | values), False)
    return list(crosses.values())
