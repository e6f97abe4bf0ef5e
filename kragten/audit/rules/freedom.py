"""Welch–Satterthwaite: ν eff is u⁴ over the sum of each contribution's fourth power by its own ν (GUM G.4.1)."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kragten.audit.budget import SheetBudget
from kragten.audit.faults import MATERIAL, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import EXACTLY, close, moved, offset
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.freedom import Freedom, contributions_to
from kragten.audit.reading.sources import USUAL_K
from kragten.cells.address import Cell

_RULE = "degrees-of-freedom"
_SLIPS = edits.replacing(r"\^\s*\d", "^4"), edits.replacing(r"\*", "/")
_MOST_SAID = 3  # faults of one ν eff; the rest mostly follow from them


def degrees_of_freedom(budget: SheetBudget) -> Iterator[Fault]:
    """Welch–Satterthwaite has a wrong power, n for n − 1, another line's ν, or lacks a line that has a finite ν.

    Wrong: H6 =H5^2/(H2^4/I2+H3^4/I3+H4^4/I4)
    Right: H6 =H5^4/(H2^4/I2+H3^4/I3+H4^4/I4)
    """
    for one in budget.freedom:
        faults = [*_wrong_terms(budget, one)] or [*_wrong_dofs(budget, one), *_terms_left_out(budget, one)]
        yield from (replace(fault, cells=[*fault.cells, one.cell], shown_in=one.cell) for fault in faults[:_MOST_SAID])


def _wrong_terms(budget: SheetBudget, one: Freedom) -> Iterator[Fault]:
    units, ks = {a.unit for a in one.addends if a.nu > 0}, [k.value for m in budget.multiples for k in m.ks]
    if one.power != 4:
        yield Fault(_RULE, "power of u", [one.cell], {"power": one.power}, "error", _SLIPS)
    elif len(units) == 1 and any(close(one.unit / min(units), k, EXACTLY) for k in (*USUAL_K, *ks)):
        yield Fault(_RULE, "expanded", [one.cell], {}, "warning")
    under_root = Counter(term.cell for term, _, _ in contributions_to(budget.graph, budget.root))
    for addend in one.addends:
        cell, named = addend.own.owner, next((c for c, power in addend.own.powers.items() if power > 0), None)
        if addend.named and math.isnan(addend.nu):
            yield Fault(_RULE, "term", [cell], {"named": addend.named, "size": addend.size}, "error", _SLIPS, vague=4)
        elif named and not addend.named:
            yield Fault(_RULE, "no term", [cell], {"named": named, "root": budget.root.cell}, "warning", vague=4)
        elif addend.named and addend.named != budget.root.cell:
            under_root[addend.named] -= 1
            yield from [Fault(_RULE, "twice", [cell], {"named": named}, "warning")] * (under_root[addend.named] < 0)


def _dof_beside(one: Freedom, cell: Cell) -> Cell | None:
    """The cell for the ν of the term in this one, if most terms have theirs in one place."""
    places = Counter(offset(a.named, a.dof.cell) for a in one.addends if a.named and a.dof and a.dof.cell)
    # One term alone shows a place only on its own sheet.
    usual = (place for place, count in places.most_common(1) if count > 1 or (len(one.addends) == 1 and not place[0]))
    return next((moved(cell, place) for place in usual), None)


def _number_of_readings(budget: SheetBudget, term: Term | None) -> int:
    """Behind the u of a mean."""
    return next((len(x.scatter.readings) for x in budget.lines if x.term is term and x.divisors and x.scatter), 0)


def _wrong_dofs(budget: SheetBudget, one: Freedom) -> Iterator[Fault]:
    graph = budget.graph
    for addend, named, dof in ((a, a.named, a.dof) for a in one.addends if a.named and a.dof):
        own, cell = _dof_beside(one, named), addend.own.owner
        if own and dof.cell and not graph.dependents(own) and graph.number(own) not in (None, 0, dof.value):
            proposals = edits.with_reference(graph, cell, dof.cell, own)
            yield Fault(_RULE, "other", [cell], {"named": dof.cell, "own": own}, "warning", proposals)
        elif addend.nu > 1 and close(addend.nu, n := _number_of_readings(budget, addend.outer)):
            less = f"{graph.text(dof.place)}-1" if graph.is_formula(dof.place) else str(n - 1)
            edit = less if dof.cell else edits.replacing(rf"(?<=[*/]){n}\b", str(n - 1))
            yield Fault(_RULE, "n", [dof.place], {"n": n}, "warning", [edit])


def _terms_left_out(budget: SheetBudget, one: Freedom) -> Iterator[Fault]:
    """The terms that ν eff lacks though they have readings, or a ν beside them. Infinite ones are rightly left out."""
    graph, root, total, taken = budget.graph, budget.root, one.total, [a.outer for a in one.addends if a.outer]
    cells, now = {t.cell for t in taken} - {root.cell}, sum(a.size**4 / a.nu for a in one.addends if a.named)
    for term in (t for t in root.terms if t not in taken and t.cell not in cells and t.value > 0):
        own = _dof_beside(one, term.cell)
        stated = graph.number(own) if own and not graph.rests_on_trial(own) else None
        nu = stated or (0 if budget.kragten else _number_of_readings(budget, term) - 1)
        if nu >= 1 and term.size**4 / nu > MATERIAL * now:
            addend = f"{graph.name(term.cell, total)}^4/{graph.name(own, total) if own and stated else nu}"
            should, proposals = root.value**4 / (now + term.size**4 / nu), [edits.adding(x + addend) for x in "+,"]
            facts = {"named": term.cell, "nu": nu}
            yield Fault(_RULE, "left out", [total], facts, "warning", proposals, should, vague=4)
