"""Applying the rules to a budget, and trying their repairs until each cause has one fault."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from kragten.audit import rules, wording
from kragten.audit.budget import SheetBudget
from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.edits import Repair
from kragten.audit.formulas.graph import LAST_DIGITS, SAME, Graph, close
from kragten.audit.proof import NON_LINEAR, Proof, proof_of
from kragten.audit.reading.budgets import read_again
from kragten.cells.address import Cell
from kragten.common.findings import Severity

MOST_REPAIRS = 20  # in one budget
_MOST_READ = 8  # repairs of one fault that give the figure which is due, and with which the budget is read again
_MOST_RIVALS = 6  # faults whose repairs are compared at a time
_AS_DUE = 1e-6  # how near a repair must come to the figure that its rule expects, with numbers of six digits


@dataclass(frozen=True)
class Assessment:
    """A budget, with what the proof and the rules make of it."""

    budget: SheetBudget
    proof: Proof
    faults: list[Fault]

    @classmethod
    def of(cls, budget: SheetBudget) -> "Assessment":
        proof, own = proof_of(budget), rules.RULES if budget.is_uncertainty else rules.OF_ANY_ROOT
        applied = (rule for rule in own if proof.gaps or rule not in rules.OF_THE_COMBINATION)
        faults = [fault for rule in applied for fault in rule(budget)]
        return cls(budget, proof, sorted(faults, key=_rank))

    @property
    def combines_rightly(self) -> bool:
        return all(gap.why == "trial" for gap in self.proof.gaps)

    @property
    def u_gum(self) -> float | None:
        """The GUM's u. None if a source is missing, or a line that moves with the inputs is taken as it stands."""
        budget, model = self.budget, self.budget.model
        if self.proof.u_gum is None or model is None or budget.omitted:
            return None
        loose = (line.term for line in budget.lines if line.input is None and line.term.value)
        is_tied = any(not model.cells.keys().isdisjoint(t.named) and model.result not in t.named for t in loose)
        return None if is_tied else float(self.proof.u_gum[0])


@dataclass(frozen=True)
class Judged:
    stands: Assessment  # as the sheet has it
    repaired: Assessment  # without its errors
    faults: list[Settled]
    u_repaired: float | None = None  # what the cell of u would then show, if no doubt about it is left


@dataclass(frozen=True)
class _Trial:
    """A repair with which its fault is gone."""

    fault: Fault
    repair: Repair
    after: Assessment


def _rank(fault: Fault) -> tuple[object, ...]:
    return fault.vague, fault.severity != "error", fault.rule, fault.reason, list(fault.cells)


def judge(budget: SheetBudget, breaks: Sequence[Fault] = ()) -> Judged:
    """A budget's faults, each with its repair tried. `breaks` are cells behind it that differ from their copies."""
    stands = now = Assessment.of(budget)
    found, done, trials = list[Settled](), set[Hashable](), dict[Hashable, _Trial | None]()
    for _ in range(MOST_REPAIRS):
        waiting = sorted((f for f in (*now.faults, *breaks) if f.key not in done), key=_rank)
        if not (best := _best(now, waiting, trials)):
            found += _doubts(now.budget.graph, [fault for fault in waiting if not fault.of_copies])
            return Judged(stands, now, found, _u_repaired(stands, now, found))
        left = {fault.key for fault in best.after.faults}
        cured = [f for f in waiting if (f.cells[0] in best.repair if f.of_copies else f.key not in left)]
        # Where a doubt's repair also ends an error, or the copies' formula proves the budget, it is the cause.
        is_error = budget.is_uncertainty and any(fault.severity == "error" for fault in (best.fault, *cured))
        is_proved = best.after.budget.firm and best.after.combines_rightly > now.combines_rightly
        is_error |= best.fault.of_copies and is_proved
        found += filter(None, [_settled(now, best, "error" if is_error else "warning")])
        done.update(fault.key for fault in (best.fault, *cured))
        if is_error and best.fault.offered:
            now, trials = best.after, {}
    limit = Fault("limit", "repairs", [budget.root.cell], {"most": MOST_REPAIRS}, "warning")
    return Judged(stands, now, [*found, wording.said(budget.graph, limit)])


def _best(now: Assessment, waiting: list[Fault], trials: dict[Hashable, _Trial | None]) -> _Trial | None:
    found: list[_Trial] = []
    for fault in waiting:
        if fault.key not in trials:
            trials[fault.key] = _tried(now, fault)
        if trial := trials[fault.key]:
            found.append(trial)
            if len(found) == _MOST_RIVALS or (trial.after.combines_rightly and not trial.after.faults):
                break
    merits = [(not x.fault.must_cure, not x.after.combines_rightly, len(x.after.faults)) for x in found]
    return found[merits.index(min(merits))] if found else None


def _repairs(graph: Graph, fault: Fault, shown_in: Cell) -> Iterator[Repair]:
    """Those that give the figure which is due, if it is known. The exact come first: others may garble a small term."""
    cell, near = fault.cells[0], []
    for one in fault.proposals:
        edited = dict.fromkeys(one(graph.text(cell))) if callable(one) else [one]
        for repair in ({cell: own} if isinstance(own, str) else own for own in edited if own != graph.text(cell)):
            if (value := graph.would_show(shown_in, repair)) is not None:
                due = abs(value if fault.should is None else fault.should)
                if close(abs(value), due, LAST_DIGITS):
                    yield repair
                elif close(abs(value), due, _AS_DUE):
                    near.append(repair)
    yield from near


def _tried(now: Assessment, fault: Fault) -> _Trial | None:
    budget, known = now.budget, {other.key for other in now.faults}
    for repair in islice(_repairs(budget.graph, fault, fault.shown_in or budget.root.cell), _MOST_READ):
        if (again := read_again(budget, budget.graph.repaired(repair))) is None:
            continue
        after = Assessment.of(again)
        # A cell may differ from its copies because it should, though not for lines that only came near derivatives.
        is_sure = now.combines_rightly or budget.firm
        fresh = [f for f in after.faults if f.key not in known and (is_sure or f.rule != "sensitivity")]
        is_worse = now.combines_rightly > after.combines_rightly or bool(fresh)
        if fault.must_cure:
            is_worse = again.result != budget.result or again.is_off or len(again.tied) < len(budget.tied)
        elif not fault.of_copies:  # the repair of a doubt must not open another kind of gap
            opens = {gap.why for gap in after.proof.gaps} - {gap.why for gap in now.proof.gaps} if budget.firm else ()
            is_worse = fault.key in {f.key for f in after.faults} or (any(opens) and fault.severity != "error")
        if not is_worse:
            return _Trial(fault, repair, after)
    return None


def _settled(now: Assessment, trial: _Trial, severity: Severity) -> Settled | None:
    """A fault with its repair and effect in words. None if the repair changes too little to be worth a word."""
    fault, budget, after = trial.fault, now.budget, trial.after.budget
    graph, cell = budget.graph, fault.shown_in or budget.root.cell
    if not fault.offered:
        return wording.said(graph, fault, severity)
    before, should = graph.number(cell), after.graph.number(cell) or 0.0
    noise = LAST_DIGITS * abs(after.graph.number(after.result) or 0.0) if after.kragten and after.result else 0.0
    # A table's unstepped formula may have been changed, as from f to f² where f is 1, and not filled right again.
    was, due = (now.u_gum, trial.after.u_gum) if budget.kragten and fault.rule == "odd-formula" else (0, 0)
    if before is None or abs(abs(before) - abs(should)) > max(SAME, fault.least_effect) * abs(should) + noise:
        effect = wording.effect_sentence(graph, fault, cell, before, should)
    elif was and due and not close(was, due, NON_LINEAR):
        effect = wording.OTHER_DERIVATIVES.format(was, due)
    elif fault.if_harmless and not (fault.least_effect and fault.rule != "typed-number"):
        severity, effect = fault.if_harmless, wording.effect_sentence(graph, fault, cell, before, None)
    else:
        return None
    repair = wording.repair_sentence(graph, fault, trial.repair, severity == "error")
    return Settled(fault, severity, f"{wording.said(graph, fault).message} {repair} {effect}".strip(), trial.repair)


def _doubts(graph: Graph, faults: list[Fault]) -> list[Settled]:
    """Warnings for the faults that no repair cures, but for a ν eff that a wrong sum has put out."""
    follows = "degrees-of-freedom" if any(fault.rule in ("left-out", "counted-twice") for fault in faults) else None
    return [wording.said(graph, fault, "warning") for fault in faults if fault.rule != follows]


def _u_repaired(stands: Assessment, repaired: Assessment, found: list[Settled]) -> float | None:
    """What the cell of u shows once all is repaired. None unless that figure is right."""
    own, budget = stands.budget, repaired.budget
    of_u = [one for one in found if one.fault.shown_in in (None, own.u_cell) and one.severity != "note"]
    if not of_u or not all(one.severity == "error" and one.repair for one in of_u) or not budget.root.taken:
        return None
    is_off = any(gap.why in ("derivative", "step", "total", "omitted") for gap in repaired.proof.gaps)
    return None if is_off else budget.graph.number(own.u_cell)
