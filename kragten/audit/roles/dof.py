"""Degrees of freedom: Welch–Satterthwaite is u⁴ over the sum of each term's fourth power by its own ν (GUM G.4.1)."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product as combinations_of

from kragten.audit.budgets import Budget
from kragten.audit.faults import MATERIAL, Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, moved, offset, remembered
from kragten.audit.formulas.labels import called, holds, is_labelled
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
from kragten.audit.roles.multiples import USUAL_K, followers, multiples_of, quantile_in
from kragten.audit.roles.readings import type_a_in
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of
from kragten.cells.values import Value

_EFFECTIVE = re.compile(
    r"(?i)[vνn] ?_?\(?ef|eff|efe[ct]|welch|satter|freedom|freiheit|liber[td]|\bdo?f\b|有效自由度|自由度"
)
_POWERS = (4.0, 2.0, 3.0, 1.0, 8.0)
_RULE = "degrees-of-freedom"


@dataclass(frozen=True)
class _Contribution:
    """A term of the root, or of a budget inside one, on the scale of the root."""

    term: Term
    size: float
    outer: Term


@dataclass(frozen=True)
class _Addend:
    """One part of the denominator: a contribution to some power, over its ν."""

    value: float
    holder: Cell
    product: Product
    part: _Contribution | None = None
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
    addends: list[_Addend]


@remembered
def _contributions(graph: Graph, root: Root, depth: int) -> list[_Contribution]:
    found = []
    for term in (t for t in root.terms if t.value > 0):
        found.append(_Contribution(term, term.size, term))
        nested = (root_in(graph, c) for c, power in term.product.passed.items() if power == 2) if depth < 2 else ()
        if inner := next((r for r in nested if r and len(r.terms) > 1 and r.value), None):
            parts = _contributions(graph, inner, depth + 1)
            found += [_Contribution(p.term, p.size * term.size / inner.value, term) for p in parts]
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
    parts, named = _contributions(graph, root, 0), _named(graph, root)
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
        addends = [_matched(graph, _Addend(numerator / value_of(node), cell, rest), parts, root)]
    known = 4 in (power, *(a.power for a in addends if a.part)) or is_labelled(graph, cell, _EFFECTIVE)
    if not known or not any(a.part and (below or a.dof) for a in addends) or numerator <= 0:
        return None
    return Effective(cell, power, numerator ** (1 / power) / root.value, [a for a in addends if a.value])


def _named(graph: Graph, root: Root) -> set[Cell]:
    return {c for part in _contributions(graph, root, 0) for c in (*part.term.path[1:], *part.term.product.passed)}


def _adds_terms(graph: Graph, factor: Factor, named: set[Cell]) -> bool:
    node = content_of(graph, factor)
    if not is_operation(node, "sum") or is_difference(node):
        return False
    return any(named & addend.product.passed.keys() for addend in _addends(graph, node, factor.place))


def _addends(graph: Graph, node: Value, holder: Cell) -> Iterator[_Addend]:
    stack = [(node, holder)]
    while stack:
        node, holder = stack.pop()
        inner = graph.trace(node.cell) if is_operation(node, "cell") else None
        if is_operation(node, "sum"):
            stack += [(argument, holder) for argument in reversed(node.arguments)]
        elif inner is not None and graph.sources(node.cell):
            stack.append((inner, node.cell))
        else:
            yield from [_Addend(value_of(node), holder, product_of(graph, node, holder))] * bool(value_of(node))


def _matched(graph: Graph, addend: _Addend, parts: list[_Contribution], root: Root) -> _Addend:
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
        for power, part, unit, dof in combinations_of(_POWERS, own, dict.fromkeys([1.0, root.multiplier]), dofs):
            tried = replace(addend, part=part, power=power, dof=dof, unit=unit)
            if (not dof or dof.value) and close(addend.value * tried.nu, (unit * part.size) ** power, 1e-6):
                return tried
    for part in own:  # a ν that is worked out inside the formula
        if product.passed.get(part.term.cell) == 4 and close(abs(graph.value(part.term.cell)), part.size):
            return replace(addend, part=part, dof=Factor(addend.value / part.size**4, 1.0, holder))
    return addend


def welch_satterthwaite(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    found = effective_dofs(graph, root)
    for one in found:
        faults = [*_wrong_powers(graph, root, one), *_wrong_terms(graph, root, one)] or [
            *_wrong_dofs(graph, one),
            *_terms_left_out(graph, root, one),
        ]
        yield from (replace(fault, cells=[*fault.cells, one.cell], shown_in=one.cell) for fault in faults[:3])
    if len(found) == 1:
        yield from _unused_by_k(graph, root, found[0])


def _value(root: Root, addends: list[_Addend], extra: float = 0.0) -> float | None:
    """ν eff as it should be, from the contribution and the ν of each addend."""
    if not all(a.part and a.dof for a in addends):
        return None
    total = sum(
        (a.part.size / root.value) ** 4 / a.dof.value ** (-1 if a.dof.is_literal and a.dof.power == 1 else 1)
        for a in addends
        if a.part and a.dof
    )
    return 1 / (total + extra) if total + extra else None


def _wrong_powers(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    should = _value(root, one.addends)

    def fault(cell: Cell, what: str) -> Fault:
        found = Fault(_RULE, [cell], f"{holds(graph, cell)}, which {what}.", should=should)
        return repaired_by(graph, found, one.cell, cell, edits.without(graph, cell, r"\^\d", "^4"))

    units = {a.unit for a in one.addends if a.part}
    if one.power != 4:
        yield fault(one.cell, f"has u to the power {one.power:g}, where Welch–Satterthwaite has 4")
    elif len(units) == 1 and any(close(one.unit / min(units), k, 1e-6) for k in (*USUAL_K, *_ks(graph, root))):
        yield fault(one.cell, "has the expanded uncertainty, where Welch–Satterthwaite has the standard one")
    wrong = [a for a in one.addends if a.part and a.power != 4]
    if wrong and one.power == 4:
        yield fault(
            wrong[0].holder, f"has a contribution to the power {wrong[0].power:g}, where Welch–Satterthwaite has 4"
        )
    for addend in (a for a in one.addends if a.dof and a.dof.cell and a.dof.power == 1):
        yield fault(addend.holder, "multiplies by the degrees of freedom, where Welch–Satterthwaite divides")


def _ks(graph: Graph, root: Root) -> list[float]:
    return [k.value for multiple in multiples_of(graph, root) for k in multiple.ks]


def _wrong_terms(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    matched = [a for a in one.addends if a.part]
    parts = _contributions(graph, root, 0)
    for addend in (a for a in one.addends if not a.part):
        cells = [c for c, power in addend.product.passed.items() if power > 0]
        like = next((p for p in parts if set(cells) & p.term.product.passed.keys()), None)
        if cells and like:
            message = (
                f"{holds(graph, addend.holder)}. Its term for {called(graph, cells[0], addend.holder)} is not the fourth "
                f"power of that line's contribution, {like.size:.5g}, divided by its degrees of freedom."
            )
            yield Fault(_RULE, [addend.holder], message, error_if(len(matched) > 1))
        elif cells:
            message = f"{holds(graph, addend.holder)}, but {called(graph, cells[0], addend.holder)} is no term of {called(graph, root.cell, addend.holder)}."
            yield Fault(_RULE, [addend.holder], message, "warning")
    under_root = Counter(part.term.cell for part in parts)
    for cell, count in Counter(a.part.term.cell for a in matched if a.part).items():
        if count > under_root[cell] and cell != root.cell:
            holder = [a.holder for a in matched if a.part and a.part.term.cell == cell][-1]
            yield Fault(
                _RULE, [holder], f"{holds(graph, holder)}, which counts {called(graph, cell, holder)} twice.", "warning"
            )


def _usual_place(one: Effective) -> tuple[int, int, int] | None:
    """From a term's cell to its ν, if most have it in the same place."""
    places = Counter(offset(a.part.term.cell, a.dof.cell) for a in one.addends if a.part and a.dof and a.dof.cell)
    return next((place for place, count in places.most_common(1) if count > 1 or len(one.addends) == 1), None)


def _wrong_dofs(graph: Graph, one: Effective) -> Iterator[Fault]:
    place = _usual_place(one)
    for addend in one.addends:
        if not addend.part or not addend.dof:
            continue
        term, dof, nu = addend.part.term, addend.dof, addend.nu
        use, own = type_a_in(graph, term.product.factors, term.value), moved(term.cell, place) if place else None
        if (
            own
            and dof.cell
            and own != dof.cell
            and (stated := graph.number(own))
            and stated != nu
            and not graph.readers(own)
        ):
            cell, should = addend.holder, stated
            message = f"{holds(graph, cell)}, which takes ν from {called(graph, dof.cell, cell)}. That of this term is in {graph.name(own, cell)}."
        elif use and close(nu, len(use.sd.readings)):
            cell, should = dof.place, nu - 1
            message = (
                f"{holds(graph, cell)}, which gives the SD of {nu:g} readings {nu:g} degrees of freedom. It has n − 1."
            )
        else:
            continue
        total = sum(a.value for a in one.addends)
        yield Fault(
            _RULE,
            [cell],
            message,
            "warning",
            should=graph.value(one.cell) * total / (total + addend.value * (nu / should - 1)),
        )


def _terms_left_out(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    """A term with infinite degrees of freedom is rightly left out. One with readings, or a ν beside it, is not."""
    place, taken = _usual_place(one), {a.part.outer for a in one.addends if a.part}
    for term in (t for t in root.terms if t not in taken and t.value > 0):
        use, own = type_a_in(graph, term.product.factors, term.value), moved(term.cell, place) if place else None
        nu = (graph.number(own) if own and not graph.rests_on_trial(own) else None) or (
            len(use.sd.readings) - 1 if use else 0
        )
        should = _value(root, one.addends, (term.size / root.value) ** 4 / nu) if nu >= 1 else None
        if should and not close(should, _value(root, one.addends) or should, MATERIAL):
            holders = {a.holder for a in one.addends}
            total = next(
                (c for c in graph.cone(one.cell, [root.cell]) if c not in holders and holders <= set(graph.sources(c))),
                one.addends[0].holder,
            )
            message = f"{holds(graph, total)}, which leaves out {called(graph, term.cell, total)}, with its {nu:g} degrees of freedom."
            yield Fault(_RULE, [total], message, "warning", should=should)


def _unused_by_k(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    for multiple in multiples_of(graph, root):
        for k in multiple.ks:
            node = quantile_in(graph, k)
            if node and node.operation[0] == "T" and (cells := cells_in(node.arguments[1])):
                if all(one.cell not in graph.cone(c) for c in cells) and int(value_of(node.arguments[1])) != int(
                    graph.value(one.cell)
                ):
                    cell = k.place
                    message = (
                        f"{holds(graph, cell)}, which takes its degrees of freedom from {called(graph, cells[0], cell)}. "
                        f"Those of this budget are in {called(graph, one.cell, cell)}, with which it would hold "
                    )
                    if formula := next(edits.with_reference(graph, cell, cells[0], graph.name(one.cell, cell)), None):
                        should = graph.repaired({cell: formula}).number(multiple.cell)
                        yield Fault(
                            "coverage-factor",
                            [cell, multiple.cell],
                            f"{message}={formula.replace('_xlfn.', '')}.",
                            "warning",
                            should=should,
                            shown_in=multiple.cell,
                        )
                        return
