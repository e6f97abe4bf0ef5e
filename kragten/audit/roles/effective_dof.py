"""Finding the cell that holds ν eff, and reading each of its addends as a contribution to a power, over a ν."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.formulas.graph import Graph, close, remembered
from kragten.audit.formulas.labels import is_labelled
from kragten.audit.formulas.products import (
    Factor,
    Product,
    content_of,
    is_difference,
    is_operation,
    product_of,
    reference,
)
from kragten.audit.formulas.roots import Root, Term, root_in
from kragten.audit.roles.multiples import followers
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of
from kragten.cells.values import Value

_EFFECTIVE = re.compile(
    r"(?i)[vνn] ?_?\(?ef|eff|efe[ct]|welch|satter|freedom|freiheit|liber[td]|\bdo?f\b|有效自由度|自由度"
)
_POWERS = (4.0, 2.0, 3.0, 1.0, 8.0)


@dataclass(frozen=True)
class Contribution:
    """A term of the root, or of a budget inside one, on the scale of the root."""

    term: Term
    size: float
    outer: Term


@dataclass(frozen=True)
class Addend:
    """One part of the denominator: a contribution to some power, over its ν."""

    value: float
    holder: Cell
    product: Product
    part: Contribution | None = None
    power: float = 4.0
    dof: Factor | None = None
    unit: float = 1.0  # the factor by which the contribution is taken, as for relative uncertainties

    @property
    def nu(self) -> float:
        return self.dof.value**-self.dof.power if self.dof else 1.0


@dataclass(frozen=True)
class Effective:
    """A cell that divides a power of u by such addends."""

    cell: Cell
    power: float
    unit: float  # the numerator is (unit · root) to that power
    addends: list[Addend]


@remembered
def contributions_to(graph: Graph, root: Root, depth: int) -> list[Contribution]:
    found = []
    for term in (t for t in root.terms if t.value > 0):
        found.append(Contribution(term, term.size, term))
        nested = (root_in(graph, c) for c, power in term.product.passed.items() if power == 2) if depth < 2 else ()
        if inner := next((r for r in nested if r and len(r.terms) > 1 and r.value), None):
            parts = contributions_to(graph, inner, depth + 1)
            found += [Contribution(p.term, p.size * term.size / inner.value, term) for p in parts]
    return found


@remembered
def effective_dofs(graph: Graph, root: Root) -> list[Effective]:
    starts = [root.cell, *root.sums[:2]]
    cells = dict.fromkeys(cell for start in starts for cell in followers(graph, start))
    found = [one for cell in cells if not is_operation(graph.trace(cell), "cell") and (one := _read(graph, root, cell))]
    # A cell that only rounds or repeats it is not another.
    return [
        one
        for one in found
        if not any(other.cell in graph.cone(one.cell, starts) for other in found if other is not one)
    ]


def _read(graph: Graph, root: Root, cell: Cell) -> Effective | None:
    node = graph.trace(cell)
    while is_operation(node, "int", "min", "max"):
        node = max(node.arguments, key=lambda a: len(cells_in(a)))
    product = product_of(graph, node, cell, {root.cell, *root.sums})
    above = [
        f for f in product.factors if f.cell == root.cell or (f.cell in root.sums and close(f.value, root.value**2))
    ]
    power = sum(f.power * (1 if f.cell == root.cell and root.taken else 2) for f in above)
    if power < (1 if is_labelled(graph, cell, _EFFECTIVE) else 2) or not root.value or not value_of(node):
        return None
    if not any(f.power < 0 for f in product.factors):
        return None
    parts, named = contributions_to(graph, root, 0), _named(graph, root)
    below = next((f for f in product.factors if f.power == -1 and _adds_terms(graph, f, named)), None)
    if below:
        addends = [_matched(graph, a, parts, root) for a in _addends(graph, content_of(graph, below), below.place)]
        numerator = value_of(node) * below.value
    else:  # only one term has finite degrees of freedom
        numerator = math.prod(f.value**f.power for f in above)
        rest = Product(
            [f._replace(power=-f.power) for f in product.factors if f not in above],
            {c: -p for c, p in product.passed.items()},
        )
        addends = [_matched(graph, Addend(numerator / value_of(node), cell, rest), parts, root)]
    known = 4 in (power, *(a.power for a in addends if a.part)) or is_labelled(graph, cell, _EFFECTIVE)
    if not known or not any(a.part and (below or a.dof) for a in addends) or numerator <= 0:
        return None
    return Effective(cell, power, numerator ** (1 / power) / root.value, [a for a in addends if a.value])


def _named(graph: Graph, root: Root) -> set[Cell]:
    return {c for part in contributions_to(graph, root, 0) for c in (*part.term.path[1:], *part.term.product.passed)}


def _adds_terms(graph: Graph, factor: Factor, named: set[Cell]) -> bool:
    node = content_of(graph, factor)
    if not is_operation(node, "sum") or is_difference(node):
        return False
    return any(named & addend.product.passed.keys() for addend in _addends(graph, node, factor.place))


def _addends(graph: Graph, node: Value, holder: Cell) -> Iterator[Addend]:
    stack = [(node, holder)]
    while stack:
        node, holder = stack.pop()
        inner = graph.trace(node.cell) if is_operation(node, "cell") else None
        if is_operation(node, "sum"):
            stack += [(argument, holder) for argument in reversed(node.arguments)]
        elif inner is not None and graph.sources(node.cell):
            stack.append((inner, node.cell))
        elif value_of(node):
            yield Addend(value_of(node), holder, product_of(graph, node, holder))


def _matched(graph: Graph, addend: Addend, parts: list[Contribution], root: Root) -> Addend:
    """With the contribution, the power and the ν that make up its value, if there are any."""
    product, holder = addend.product, addend.holder
    own = [p for p in parts if product.passed.keys() & {*p.term.path[1:], *p.term.product.passed}]
    own.sort(key=lambda part: part.term.cell not in product.passed)  # two lines may be equal
    # A ν is taken whole, however it is worked out.
    divisors = [Factor(reference(graph, cell), -1.0, holder) for cell, power in product.passed.items() if power == -1]
    divisors += [f for f in product.factors if not f.cell and (f.power == -1 or (f.is_literal and f.power == 1))]
    multipliers = [
        Factor(reference(graph, c), 1.0, holder) for c in graph.sources(holder) if product.passed.get(c) == 1
    ]
    for dofs in (divisors, [None], multipliers):
        for power, part, unit, dof in itertools.product(_POWERS, own, dict.fromkeys([1.0, root.multiplier]), dofs):
            tried = replace(addend, part=part, power=power, dof=dof, unit=unit)
            if (not dof or dof.value) and close(addend.value * tried.nu, (unit * part.size) ** power, 1e-6):
                return tried
    for part in own:  # a ν that is worked out inside the formula
        if product.passed.get(part.term.cell) == 4 and close(abs(graph.value(part.term.cell)), part.size):
            return replace(addend, part=part, dof=Factor(addend.value / part.size**4, 1.0, holder))
    return addend
