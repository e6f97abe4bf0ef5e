"""One budget carried over, and tried. The model departs from the sheet only where the audit has a finding."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kragten.audit.budget import NEARLY, SheetBudget
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import content
from kragten.audit.formulas.products import gain_of
from kragten.audit.named import read_named
from kragten.audit.proof import NON_LINEAR, ROUNDED, proof_of
from kragten.audit.rebuilding import equations
from kragten.audit.rebuilding.choice import Chosen
from kragten.audit.rebuilding.draft import ModelDraft
from kragten.audit.rebuilding.inputs import Carrier
from kragten.audit.rebuilding.written import written
from kragten.audit.run import Audit
from kragten.audit.verdicts import what_it_holds
from kragten.audit.wording import gap_sentence
from kragten.cells.address import Cell
from kragten.common.errors import KragtenError
from kragten.common.findings import is_cause, places

AGREEING = 1e-6
_DEPARTURES = {
    equations.ROUNDED: "The rounding in {} is left out.",
    equations.DECIDED: "The IF or look-up in {} is taken as it is decided today, and will not follow other inputs.",
}
_HOLDS = "{0} holds the {1}. The model gives the standard uncertainty."
_AS_A_SUM = "The lines of {0} could not be shown to belong to {1}, so the model is only their sum."
_OF_THE_FILE = ("stale-result", "not-verified")  # findings that do not touch the formulas
_ASSUMED = ("omitted", "other u", "no input", "dependent", "variance", "relative", "relative root", "coverage", "lone")
_MOST_GAPS = 3  # that are said of one budget


class Cause(NamedTuple):
    """A cause of a difference between the sheet and the model, and how large a one it accounts for."""

    words: str
    within: float = math.inf


_ERROR, _DOUBT = Cause("the sheet has an error"), Cause("the audit doubts the sheet")
_ROUNDS, _FINITE = Cause("the sheet rounds", ROUNDED), Cause("Kragten's steps are finite", NON_LINEAR)
_INEXACT, NO_CAUSE = Cause("the sheet's coefficients are not exact", NEARLY), Cause("", AGREEING)


@dataclass(frozen=True)
class Carried:
    """A result in the draft, with the sheet's own figures."""

    symbol: str
    result: Cell | None
    u_cell: Cell | None
    u_sheet: float | None
    remarks: Sequence[str]
    cause: Cause = NO_CAUSE
    k: float | None = None  # of the sheet's U


def as_named(graph: Graph, draft: ModelDraft, results: Sequence[str], inputs: Sequence[str]) -> Iterator[Carried]:
    own, carrier = read_named(graph.evaluator, results, inputs), Carrier(graph, draft, lambda _: None)
    carrier.take(own.inputs)
    for result, u_cell in own.results.items():
        symbol, shown = carrier.written(result), u_cell and graph.as_shown(u_cell)
        yield Carried(symbol, result, u_cell, shown, list(_remarks_of(carrier, [result])))


@dataclass(frozen=True)
class Rebuilder:
    original: Graph
    audit: Audit  # of the workbook with its `repairs`
    repairs: Mapping[Cell, str]
    by_result: Mapping[Cell, Chosen]
    draft: ModelDraft

    def carried(self, found: Chosen) -> Carried:
        """One budget as a model. Each is tried alone, so that one which fails does not take the others with it."""
        graph, budget = self.audit.graph, found.budget
        if budget is None or budget.graph.rests_on_trial(budget.u_cell) or not graph.number(budget.u_cell):
            raise KragtenError("it has no figures; if its cells are blank, fill in an example first")
        due, label, why = _standard_u(graph, budget) or 0.0, graph.book.label, ""
        for is_a_sum in (False, True) if budget.result else (True,):
            carrier = Carrier(graph, self.draft, self._budget_of)
            try:
                symbol = carrier.as_sum(budget) if is_a_sum else carrier.as_result(budget)
                output = written(graph, self.draft, [symbol])[1][symbol]
            except KragtenError as error:
                if is_a_sum:
                    raise
                why = f"{label(budget.u_cell)} is only a sum of its lines in the model: {error}."
                continue
            cause = _cause(found, budget, carrier, is_a_sum)
            has_value = is_a_sum or cause is _ROUNDS or close(output.value, budget.value, AGREEING) or _rounds(carrier)
            if has_value and close(output.u, due, cause.within):
                return self._described(found, budget, carrier, symbol, cause, why, is_a_sum)
            why = _AS_A_SUM.format(label(budget.u_cell), budget.result and label(budget.result))
        raise KragtenError(f"its terms are no plain sum of squares, which would give {output.u:.5g} and not {due:.5g}")

    def _budget_of(self, result: Cell) -> SheetBudget | None:
        return self.by_result[result].budget if result in self.by_result else None

    def _described(
        self, found: Chosen, budget: SheetBudget, carrier: Carrier, symbol: str, cause: Cause, why: str, is_a_sum: bool
    ) -> Carried:
        graph, result = self.audit.graph, None if is_a_sum else budget.result
        cells = [budget.u_cell, *filter(None, [result])]
        behind = graph.book.upstream(cells) | self.original.book.upstream(cells)
        repairs = list(map(self._repair, sorted(behind.intersection(self.repairs))))
        assumed = _assumptions(graph, budget, is_a_sum) if found.root == found.group.budget.root.cell else ()
        remarks = [*repairs, *self._findings(behind), *filter(None, [why]), *assumed, *_remarks_of(carrier, cells)]
        k = gain_of(budget.expanded.ks) if budget.expanded else None
        old = _standard_u(self.original, budget)
        return Carried(symbol, result, budget.u_cell, old, remarks, _ERROR if repairs else cause, k)

    def _repair(self, cell: Cell) -> str:
        was, due = content(self.original, cell), content(self.audit.graph, cell)
        return f"{self.original.book.label(cell)} holds {was}, which is an error. The model follows {due}."

    def _findings(self, behind: set[Cell]) -> Iterator[str]:
        labels = set(map(self.audit.graph.book.label, behind))
        for one in (f for f in self.audit.report.findings if f.severity != "note" and f.rule not in _OF_THE_FILE):
            if any(is_cause(one, cell) and cell in labels for cell in one.cells):
                yield f"Still to be settled, at {one.cells[0]}: {one.message}"


def _rounds(carrier: Carrier) -> bool:
    return equations.ROUNDED in carrier.departures.values()


def _cause(found: Chosen, budget: SheetBudget, carrier: Carrier, is_a_sum: bool) -> Cause:
    """Why the model may give another u. Where the result's formula is only a guess, there is no cause."""
    if found.is_doubted and budget.firm and not is_a_sum:
        return _DOUBT
    if _rounds(carrier) or budget.is_rounded:
        return _ROUNDS
    return NO_CAUSE if is_a_sum or not budget.firm else _FINITE if budget.kragten else _INEXACT


def _assumptions(graph: Graph, budget: SheetBudget, is_a_sum: bool) -> Iterator[str]:
    label, gaps = graph.book.label(budget.u_cell), proof_of(budget).gaps
    for gap in [gap for gap in gaps if gap.why in (("omitted", "variance") if is_a_sum else _ASSUMED)][:_MOST_GAPS]:
        yield f"Of {label}: {gap_sentence(graph, gap.why, gap.cell, budget.u_cell, gap.value)}"
    if (holds := what_it_holds(budget)) != "standard uncertainty":
        yield _HOLDS.format(label, holds)


def _remarks_of(carrier: Carrier, cells: list[Cell]) -> Iterator[str]:
    label = carrier.graph.book.label
    yield from carrier.remarks
    for how, sentence in _DEPARTURES.items():
        if own := [label(cell) for cell, kind in carrier.departures.items() if kind == how]:
            yield sentence.format(places(own, 4))
    if kept := carrier.graph.unrecalculated(cells):
        yield f"{places(list(map(label, kept)), 4)} cannot be recalculated; what is stored there is taken as a number."


def _standard_u(graph: Graph, budget: SheetBudget) -> float | None:
    """What the cell of u holds, without its coverage factor, and in the result's unit."""
    if (shown := graph.number(budget.u_cell)) is None:
        return None
    value = graph.number(budget.result) or 0.0 if budget.result and budget.relative else 1.0
    u = abs(shown) if budget.root.taken else math.sqrt(abs(shown))
    return u * abs(value) / budget.unit / (gain_of(budget.coverage) or 1.0)
