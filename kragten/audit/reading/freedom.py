"""The cell that holds ν eff, and each of its addends as the fourth power of a contribution, over a ν."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from kragten.audit.formulas.graph import EXACTLY, Graph, close
from kragten.audit.formulas.labels import is_labelled
from kragten.audit.formulas.products import Factor, cut, factors_of, gain_of, is_difference, is_operation, raised, walk
from kragten.audit.formulas.roots import Root, Term, root_in, terms_in
from kragten.audit.reading.expansion import factors_around, followers, powers_of_the_root
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of

_EFFECTIVE = re.compile(r"(?i)\b(?:[vνn]u?|do?f)?[ _(]*eff?\b|welch|satter|freedom|freiheit|liber[td]|\bdo?f\b|自由度")
_DEEPEST = 2  # budgets within budgets whose lines may have addends of their own


@dataclass(frozen=True)
class Addend:
    """One part of the denominator, and the term of the root, or of a budget inside one, whose cells it names."""

    own: Term
    named: Cell | None = None  # that term's cell
    outer: Term | None = None  # the term of the root that it is, or is inside
    size: float = 0.0  # its contribution, on the scale of the root
    nu: float = math.nan  # if it is that to the fourth power, over a ν
    dof: Factor | None = None  # that holds this ν
    unit: float = 1.0  # the factor by which the contribution is taken, as for relative uncertainties


@dataclass(frozen=True)
class Freedom:
    """A cell that divides a power of u by such addends."""

    cell: Cell
    power: float
    unit: float  # the numerator is (unit · root) to that power
    addends: list[Addend]
    total: Cell  # that adds them up


def contributions_to(graph: Graph, root: Root, depth: int = 0) -> Iterator[tuple[Term, Term, float]]:
    """Each term of the root or of a budget inside it, with the root's own term, and its size on the root's scale."""
    for term in (t for t in root.terms if t.value > 0):
        yield term, term, term.size
        nested = (root_in(graph, c) for c, power in term.powers.items() if power == 2) if depth < _DEEPEST else ()
        if inner := next((r for r in nested if r and len(r.terms) > 1 and r.value), None):
            parts = contributions_to(graph, inner, depth + 1)
            yield from ((part, term, size * term.size / inner.value) for part, _, size in parts)


def freedom_of(graph: Graph, root: Root) -> list[Freedom]:
    own = powers_of_the_root(graph, root)
    cells = dict.fromkeys(cell for start in own for cell in followers(graph, start) if cell not in own)
    found = [one for cell in cells if root.value and (one := _read(graph, root, cell, own))]
    # A cell that only rounds or repeats it is not another.
    return [one for one in found if not any(x.cell in graph.upstream(one.cell, own) for x in found if x is not one)]


def _read(graph: Graph, root: Root, cell: Cell, own: dict[Cell, int]) -> Freedom | None:
    node = graph.trace(cell)
    while is_operation(node, "int", "min", "max"):
        node = max(node.arguments, key=lambda a: len(cells_in(a)))
    above, rest, power = factors_around(factors_of(graph, node, cell), own)
    labelled, value = is_labelled(graph, cell, _EFFECTIVE), value_of(node)
    if power < (1 if labelled else 2) or not value or value < 0 or not any(f.power < 0 for f in walk(rest)):
        return None
    parts = list(contributions_to(graph, root))
    for below in (f for f in cut(rest) if f.power == -1 and f.holds("sum") and not is_difference(f.content)):
        addends = [_matched(t, parts, root) for t in terms_in(graph, below.content, (below.place,), {}) if t.value]
        has_a_fourth = 4 in (power, *(p for a in addends for p in a.own.powers.values()))
        if any(a.named for a in addends) and (labelled or has_a_fourth):
            return Freedom(cell, power, (value * below.value) ** (1 / power) / root.value, addends, below.place)
    # Perhaps only one term has finite degrees of freedom.
    lone = _matched(Term(node, raised(rest, -1), gain_of(above) / value, (cell,)), parts, root)
    is_one = lone.dof or (lone.named and lone.own.powers.get(lone.named, 0) > 1 and (labelled or power == 4))
    return Freedom(cell, power, gain_of(above) ** (1 / power) / root.value, [lone], cell) if is_one else None


def _matched(own: Term, parts: list[tuple[Term, Term, float]], root: Root) -> Addend:
    near = [part for part in parts if own.powers.keys() & {*part[0].path[1:], *part[0].powers}]
    near.sort(key=lambda part: part[0].cell not in (*own.powers, *own.path))  # two lines may be equal
    divisors = [f for f in walk(own.factors) if f.value and (f.power == -1 or (f.is_literal and f.power == 1))]
    for dofs in (divisors, [None]):
        for (term, outer, size), unit, dof in product(near, dict.fromkeys([1.0, root.multiplier]), dofs):
            if close(own.value * (nu := 1 / dof.gain if dof else 1.0), (unit * size) ** 4, EXACTLY):
                return Addend(own, term.cell, outer, size, nu, dof, unit)
    return next((Addend(own, term.cell, outer, size) for term, outer, size in near), Addend(own))
