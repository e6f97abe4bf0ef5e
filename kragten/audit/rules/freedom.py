"""Welch–Satterthwaite: ν eff is u⁴ over the sum of each contribution's fourth power by its own ν (GUM G.4.1)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kragten.audit.budget import Budget
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, moved, offset
from kragten.audit.formulas.products import powers_of
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.freedom import Freedom, contributions_to
from kragten.audit.reading.sources import USUAL_K
from kragten.cells.address import Cell

_RULE = "degrees-of-freedom"
_MOST_SAID = 3  # faults of one ν eff; the rest mostly follow from them


def degrees_of_freedom(budget: Budget) -> Iterator[Fault]:
    """Welch–Satterthwaite has a wrong power, n for n − 1, another line's ν, or lacks a line that has a finite ν.

    Wrong: H6 =H5^2/(H2^4/I2+H3^4/I3+H4^4/I4)
    Right: H6 =H5^4/(H2^4/I2+H3^4/I3+H4^4/I4)
    """
    for one in budget.freedom:
        faults = [*_wrong_powers(budget, one), *_wrong_terms(budget, one)]
        faults = faults or [*_wrong_dofs(budget, one), *_terms_left_out(budget, one)]
        yield from (replace(fault, cells=[*fault.cells, one.cell], shown_in=one.cell) for fault in faults[:_MOST_SAID])


def _value(budget: Budget, one: Freedom, extra: float = 0.0) -> float | None:
    """ν eff as it should be, from the contribution and the ν of each addend."""
    parts = [(a.part.size / budget.root.value, a.dof) for a in one.addends if a.part and a.dof]
    total = sum(size**4 * (dof.value if dof.is_literal and dof.power == 1 else 1 / dof.value) for size, dof in parts)
    return 1 / (total + extra) if len(parts) == len(one.addends) and total + extra else None


def _wrong_powers(budget: Budget, one: Freedom) -> Iterator[Fault]:
    graph = budget.graph

    def fault(reason: str, cell: Cell, power: float = 4.0, pattern: str = r"\^\d", instead: str = "^4") -> Fault:
        proposals = edits.at(cell, edits.without(graph, cell, pattern, instead))
        return Fault(_RULE, reason, [cell], {"power": power}, "error", proposals)

    units, ks = {a.unit for a in one.addends if a.part}, [k.value for m in budget.multiples for k in m.ks]
    if one.power != 4:
        yield fault("power of u", one.cell, one.power)
    elif len(units) == 1 and any(close(one.unit / min(units), k, 1e-6) for k in (*USUAL_K, *ks)):
        yield replace(fault("expanded", one.cell), proposals=())
    elif wrong := [a for a in one.addends if a.part and a.power != 4]:
        yield fault("power", wrong[0].holder, wrong[0].power)
    for addend in (a for a in one.addends if a.dof and a.dof.cell and a.dof.power == 1):
        yield fault("multiplied", addend.holder, pattern=r"\*", instead="/")


def _wrong_terms(budget: Budget, one: Freedom) -> Iterator[Fault]:
    parts = contributions_to(budget.graph, budget.root, 0)
    others_fit = sum(addend.part is not None for addend in one.addends) > 1
    for addend in (a for a in one.addends if not a.part):
        powers = {cell: power for cell, power in powers_of(addend.factors).items() if power > 0}
        if not (named := next(iter(powers), None)):
            continue
        if like := next((p for p in parts if powers.keys() & p.term.powers.keys()), None):
            # Otherwise the addend may be that of a line which the root lacks, and which only shares an input with it.
            severity = error_if(others_fit and powers[named] == 4 and named in like.term.powers)
            yield Fault(_RULE, "term", [addend.holder], {"named": named, "size": like.size}, severity, vague=4)
        else:
            yield Fault(
                _RULE, "no term", [addend.holder], {"named": named, "root": budget.root.cell}, "warning", vague=4
            )
    under_root = Counter(part.term.cell for part in parts)
    holders = {a.part.term.cell: a.holder for a in one.addends if a.part}
    for cell, count in Counter(a.part.term.cell for a in one.addends if a.part).items():
        if count > under_root[cell] and cell != budget.root.cell:
            yield Fault(_RULE, "twice", [holders[cell]], {"named": cell}, "warning")


def _dof_beside(one: Freedom, term: Term) -> Cell | None:
    """The cell for this term's ν, if most terms have theirs in one place."""
    places = Counter(offset(a.part.term.cell, a.dof.cell) for a in one.addends if a.part and a.dof and a.dof.cell)
    # One term alone shows a place only on its own sheet.
    usual = (place for place, count in places.most_common(1) if count > 1 or (len(one.addends) == 1 and not place[0]))
    return next((moved(term.cell, place) for place in usual), None)


def _number_of_readings(budget: Budget, term: Term) -> int:
    """Behind the u of a mean."""
    own = (line.scatter for line in budget.lines if line.term is term and line.divisors)
    return next((len(scatter.readings) for scatter in own if scatter), 0)


def _wrong_dofs(budget: Budget, one: Freedom) -> Iterator[Fault]:
    graph = budget.graph
    for addend, part, dof in ((a, a.part, a.dof) for a in one.addends if a.part and a.dof):
        nu, own, cell = addend.nu, _dof_beside(one, part.term), addend.holder
        if own and dof.cell and not graph.readers(own) and graph.number(own) not in (None, 0, dof.value):
            proposals = edits.at(cell, edits.with_reference(graph, cell, dof.cell, graph.name(own, cell)))
            yield Fault(_RULE, "other", [cell], {"named": dof.cell, "own": own}, "warning", proposals)
        elif nu > 1 and close(nu, n := _number_of_readings(budget, part.term)):
            text = edits.text_of(graph, dof.place)
            texts = (
                [f"{text}-1" if text else str(n - 1)]
                if dof.cell
                else edits.without(graph, cell, rf"/{n}\b", f"/{n - 1}")
            )
            yield Fault(_RULE, "n", [dof.place], {"n": n}, "warning", edits.at(dof.place, texts))


def _terms_left_out(budget: Budget, one: Freedom) -> Iterator[Fault]:
    """A term with infinite degrees of freedom is rightly left out. One with readings, or a ν beside it, is not."""
    graph, root, total = budget.graph, budget.root, one.total
    taken = {a.part.outer.cell for a in one.addends if a.part} - {root.cell}
    taken_terms = {a.part.outer for a in one.addends if a.part}
    for term in (t for t in root.terms if t not in taken_terms and t.cell not in taken and t.value > 0):
        own = _dof_beside(one, term)
        stated = graph.number(own) if own and not graph.rests_on_trial(own) else None
        nu = stated or (0 if budget.kragten else _number_of_readings(budget, term) - 1)
        should = _value(budget, one, (term.size / root.value) ** 4 / nu) if nu >= 1 else None
        if should and not close(should, _value(budget, one) or should, MATERIAL):
            addend = f"{graph.name(term.cell, total)}^4/{graph.name(own, total) if own and stated else nu}"
            proposals = edits.at(total, *(edits.with_addend(graph, total, sign + addend) for sign in "+,"))
            yield Fault(
                _RULE, "left out", [total], {"named": term.cell, "nu": nu}, "warning", proposals, should, vague=4
            )
