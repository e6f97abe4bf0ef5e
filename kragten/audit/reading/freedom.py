"""The cell that holds ν eff, and each of its addends as a contribution to a power, over a ν."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.formulas.graph import Graph, close, remembered
from kragten.audit.formulas.labels import is_labelled
from kragten.audit.formulas.products import (
    Factor,
    Factors,
    cut,
    factors_of,
    gain_of,
    is_difference,
    is_operation,
    powers_of,
    raised,
    walk,
)
from kragten.audit.formulas.roots import Root, Term, root_in
from kragten.audit.reading.expansion import followers, variance_cells
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of
from kragten.cells.values import Value

_EFFECTIVE = re.compile(r"(?i)[vνn] ?_?\(?ef|eff|efe[ct]|welch|satter|freedom|freiheit|liber[td]|\bdo?f\b|自由度")
_POWERS = (4.0, 2.0, 3.0, 1.0, 8.0)  # the right one, and the slips
_DEEPEST = 2  # budgets within budgets whose lines may have addends of their own


@dataclass(frozen=True)
class Contribution:
    """A term of the root, or of a budget inside one, on the scale of the root."""

    term: Term
    size: float
    outer: Term


@dataclass(frozen=True)
class Addend:
    """One part of the denominator."""

    value: float
    holder: Cell
    factors: Factors
    part: Contribution | None = None
    power: float = 4.0
    dof: Factor | None = None
    unit: float = 1.0  # the factor by which the contribution is taken, as for relative uncertainties

    @property
    def nu(self) -> float:
        return 1 / self.dof.gain if self.dof else 1.0


@dataclass(frozen=True)
class Freedom:
    """A cell that divides a power of u by such addends."""

    cell: Cell
    power: float
    unit: float  # the numerator is (unit · root) to that power
    addends: list[Addend]
    total: Cell  # that adds them up


@remembered
def contributions_to(graph: Graph, root: Root, depth: int) -> list[Contribution]:
    found = []
    for term in (t for t in root.terms if t.value > 0):
        found.append(Contribution(term, term.size, term))
        nested = (root_in(graph, c) for c, power in term.powers.items() if power == 2) if depth < _DEEPEST else ()
        if inner := next((r for r in nested if r and len(r.terms) > 1 and r.value), None):
            parts = contributions_to(graph, inner, depth + 1)
            found += [Contribution(p.term, p.size * term.size / inner.value, term) for p in parts]
    return found


def freedom_of(graph: Graph, root: Root) -> list[Freedom]:
    own = dict.fromkeys(variance_cells(graph, root), 2) | ({root.cell: 1} if root.taken else {})
    cells = dict.fromkeys(cell for start in own for cell in followers(graph, start) if cell not in own)
    read = (_read(graph, root, cell, own) for cell in cells if not is_operation(graph.trace(cell), "cell"))
    found = list(filter(None, read)) if root.value else []
    # A cell that only rounds or repeats it is not another.
    return [one for one in found if not any(x.cell in graph.cone(one.cell, own) for x in found if x is not one)]


def _read(graph: Graph, root: Root, cell: Cell, own: dict[Cell, int]) -> Freedom | None:
    node = graph.trace(cell)
    while is_operation(node, "int", "min", "max"):
        node = max(node.arguments, key=lambda a: len(cells_in(a)))
    whole = factors_of(graph, node, cell)
    factors = list(cut(whole, lambda f: f.cell in own or own.keys().isdisjoint(powers_of(f.parts))))
    above = [f for f in factors if f.cell in own]
    power, labelled = sum(f.power * own[f.place] for f in above), is_labelled(graph, cell, _EFFECTIVE)
    if power < (1 if labelled else 2) or not value_of(node) or not any(f.power < 0 for f in walk(factors)):
        return None
    parts = contributions_to(graph, root, 0)
    named = {c for part in parts for c in (*part.term.path[1:], *part.term.powers)}
    below = next((f for f in cut(factors, above.__contains__) if f.power == -1 and _adds(graph, f, named)), None)
    if below:
        addends, numerator = list(_addends(graph, below.content, below.place)), value_of(node) * below.value
    else:  # only one term has finite degrees of freedom
        numerator = gain_of(above)
        addends = [Addend(numerator / value_of(node), cell, raised((f for f in factors if f not in above), -1))]
    addends = [_matched(addend, parts, root) for addend in addends]
    known = labelled or 4 in (power, *(a.power for a in addends if a.part))
    if not known or not any(a.part and (below or a.dof) for a in addends) or numerator <= 0:
        return None
    return Freedom(cell, power, numerator ** (1 / power) / root.value, addends, below.place if below else cell)


def _adds(graph: Graph, factor: Factor, named: set[Cell]) -> bool:
    if not factor.holds("sum") or is_difference(factor.content):
        return False
    return any(named & powers_of(addend.factors).keys() for addend in _addends(graph, factor.content, factor.place))


def _addends(graph: Graph, node: Value, holder: Cell) -> Iterator[Addend]:
    stack = [(node, holder)]
    while stack:
        node, holder = stack.pop()
        if is_operation(node, "sum"):
            stack += [(argument, holder) for argument in reversed(node.arguments)]
        elif is_operation(node, "cell") and graph.sources(node.cell):
            stack.append((graph.trace(node.cell), node.cell))
        elif value_of(node):
            yield Addend(value_of(node), holder, factors_of(graph, node, holder))


def _matched(addend: Addend, parts: list[Contribution], root: Root) -> Addend:
    """With the contribution, the power and the ν that make up its value, if there are any."""
    powers = powers_of(addend.factors)
    own = [p for p in parts if powers.keys() & {*p.term.path[1:], *p.term.powers}]
    own.sort(key=lambda part: part.term.cell not in powers)  # two lines may be equal
    divisors = [f for f in walk(addend.factors) if f.value and (f.power == -1 or (f.is_literal and f.power == 1))]
    multipliers = [f for f in addend.factors if f.cell and f.power == 1 and f.value]
    for dofs in (divisors, [None], multipliers):
        for power, part, unit, dof in itertools.product(_POWERS, own, dict.fromkeys([1.0, root.multiplier]), dofs):
            tried = replace(addend, part=part, power=power, dof=dof, unit=unit)
            if close(addend.value * tried.nu, (unit * part.size) ** power, 1e-6):
                return tried
    for part in own:  # a ν that is worked out inside the formula
        if any(f.cell == part.term.cell and f.power == 4 and close(f.value, part.size) for f in walk(addend.factors)):
            return replace(addend, part=part, dof=Factor(addend.value / part.size**4, 1.0, addend.holder))
    return addend
