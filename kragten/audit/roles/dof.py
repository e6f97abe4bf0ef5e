"""Degrees of freedom: Welch–Satterthwaite is u⁴ over the sum of each term's fourth power by its own ν (GUM G.4.1)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from kragten.audit.budgets import Budget
from kragten.audit.faults import MATERIAL, Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, moved, offset
from kragten.audit.formulas.labels import called, holds
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.roles.effective_dof import Addend, Effective, contributions_to, effective_dofs
from kragten.audit.roles.multiples import USUAL_K, multiples_of, quantile_in
from kragten.audit.roles.type_a import type_a_in
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.cells.traced import cells_in, value_of

_RULE = "degrees-of-freedom"


def welch_satterthwaite(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    found = effective_dofs(graph, root)
    for one in found:
        faults = [fault for rule in (_wrong_powers, _wrong_terms, _counted_twice) for fault in rule(graph, root, one)]
        faults = faults or [*_wrong_dofs(graph, one), *_terms_left_out(graph, root, one)]
        yield from (replace(fault, cells=[*fault.cells, one.cell], shown_in=one.cell) for fault in faults[:3])
    if len(found) == 1:
        yield from islice(_unused_by_k(graph, root, found[0]), 1)


def _value(root: Root, addends: list[Addend], extra: float = 0.0) -> float | None:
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
    parts = contributions_to(graph, root, 0)
    others_fit = sum(addend.part is not None for addend in one.addends) > 1
    for addend in (a for a in one.addends if not a.part):
        holder, cells = addend.holder, [c for c, power in addend.product.passed.items() if power > 0]
        if not cells:
            continue
        name = called(graph, cells[0], holder)
        if like := next((p for p in parts if set(cells) & p.term.product.passed.keys()), None):
            message = (
                f"{holds(graph, holder)}. Its term for {name} is not the fourth power of that line's contribution, "
                f"{like.size:.5g}, divided by its degrees of freedom."
            )
            # Otherwise the addend may be that of a line which the root lacks, and which only shares an input with it.
            proved = others_fit and addend.product.passed[cells[0]] == 4 and cells[0] in like.term.product.passed
            yield Fault(_RULE, [holder], message, error_if(proved))
        else:
            message = f"{holds(graph, holder)}, but {name} is no term of {called(graph, root.cell, holder)}."
            yield Fault(_RULE, [holder], message, "warning")


def _counted_twice(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    under_root = Counter(part.term.cell for part in contributions_to(graph, root, 0))
    holders = {a.part.term.cell: a.holder for a in one.addends if a.part}
    for cell, count in Counter(a.part.term.cell for a in one.addends if a.part).items():
        if count > under_root[cell] and cell != root.cell:
            message = f"{holds(graph, holders[cell])}, which counts {called(graph, cell, holders[cell])} twice."
            yield Fault(_RULE, [holders[cell]], message, "warning")


def _dof_beside(one: Effective, term: Term) -> Cell | None:
    """The cell for this term's ν, if most terms have theirs in one place."""
    places = Counter(offset(a.part.term.cell, a.dof.cell) for a in one.addends if a.part and a.dof and a.dof.cell)
    # One term alone shows a place only on its own sheet.
    usual = (place for place, count in places.most_common(1) if count > 1 or (len(one.addends) == 1 and not place[0]))
    return next((moved(term.cell, place) for place in usual), None)


def _number_of_readings(graph: Graph, term: Term) -> int:
    use = type_a_in(graph, term.product.factors, term.value)
    return len(use.sd.readings) if use else 0


def _wrong_dofs(graph: Graph, one: Effective) -> Iterator[Fault]:
    total = sum(addend.value for addend in one.addends)
    for addend in one.addends:
        if not addend.part or not addend.dof:
            continue
        dof, nu, own = addend.dof, addend.nu, _dof_beside(one, addend.part.term)
        idle = graph.number(own) if own and not graph.readers(own) else None
        if own and dof.cell and idle and idle != nu:
            cell, right = addend.holder, idle
            what = f"takes ν from {called(graph, dof.cell, cell)}. That of this term is in {graph.name(own, cell)}"
        elif nu > 1 and close(nu, _number_of_readings(graph, addend.part.term)):
            cell, right = dof.place, nu - 1
            what = f"gives the SD of {nu:g} readings {nu:g} degrees of freedom. It has n − 1"
        else:
            continue
        should = graph.value(one.cell) * total / (total + addend.value * (nu / right - 1))
        yield Fault(_RULE, [cell], f"{holds(graph, cell)}, which {what}.", "warning", should=should)


def _terms_left_out(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    """A term with infinite degrees of freedom is rightly left out. One with readings, or a ν beside it, is not."""
    taken = {a.part.outer for a in one.addends if a.part}
    for term in (t for t in root.terms if t not in taken and t.value > 0):
        own = _dof_beside(one, term)
        stated = graph.number(own) if own and not graph.rests_on_trial(own) else None
        nu = stated or _number_of_readings(graph, term) - 1
        should = _value(root, one.addends, (term.size / root.value) ** 4 / nu) if nu >= 1 else None
        if should and not close(should, _value(root, one.addends) or should, MATERIAL):
            total = _sum_of_addends(graph, root, one)
            name = called(graph, term.cell, total)
            message = f"{holds(graph, total)}, which leaves out {name}, with its {nu:g} degrees of freedom."
            addend = f"{graph.name(term.cell, total)}^4/{graph.name(own, total) if own and stated else nu}"
            proposals = (text for sign in "+," for text in edits.with_addend(graph, total, sign + addend))
            yield repaired_by(
                graph, Fault(_RULE, [total], message, "warning", should=should), one.cell, total, proposals
            )


def _sum_of_addends(graph: Graph, root: Root, one: Effective) -> Cell:
    holders = {a.holder for a in one.addends}
    sums = (c for c in graph.cone(one.cell, [root.cell]) if c not in holders and holders <= set(graph.sources(c)))
    return next(sums, one.addends[0].holder)


def _unused_by_k(graph: Graph, root: Root, one: Effective) -> Iterator[Fault]:
    """A t quantile that takes other degrees of freedom than those worked out for this budget."""
    for k, expanded in ((k, multiple.cell) for multiple in multiples_of(graph, root) for k in multiple.ks):
        node, cell = quantile_in(graph, k), k.place
        if not node or node.operation[0] != "T" or not (used := cells_in(node.arguments[1])):
            continue
        follows = any(one.cell in graph.cone(c) for c in used)
        if follows or int(value_of(node.arguments[1])) == int(graph.value(one.cell)):
            continue
        if formula := next(edits.with_reference(graph, cell, used[0], graph.name(one.cell, cell)), None):
            message = (
                f"{holds(graph, cell)}, which takes its degrees of freedom from {called(graph, used[0], cell)}. Those "
                f"of this budget are in {called(graph, one.cell, cell)}, "
                f"with which it would hold ={as_typed(formula)}."
            )
            should = graph.repaired({cell: formula}).number(expanded)
            yield Fault("coverage-factor", [cell, expanded], message, "warning", should=should, shown_in=expanded)
