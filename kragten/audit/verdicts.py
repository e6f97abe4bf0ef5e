"""A budget's entry in the report: its figures, its status, why it is not proved, and which links were checked."""

import math
from collections.abc import Container, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

from kragten.audit import wording
from kragten.audit.budget import SheetBudget
from kragten.audit.copies.forms import copies_of, relative
from kragten.audit.copies.sharing import moved_with
from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.graph import Graph, in_line, offset
from kragten.audit.formulas.products import gain_of
from kragten.audit.proof import proof_at, status_of
from kragten.audit.report import AuditedBudget
from kragten.audit.search import Group
from kragten.audit.tabulation import names_of, tabulated
from kragten.cells.address import Cell
from kragten.cells.evaluator import EXPORTED

_LINK_OF_RULE = {"readings": "readings", "root-n": "readings", "divisor": "type B", "coverage-factor": "k"}
_OF_THE_TABLE = ("outside", "omitted", "lone", "dependent", "relative root", "coverage", "figure")  # and of no one line
_UNITS = {100.0: ", in %", 1000.0: ", in ‰", 1e6: ", in ppm"}


@dataclass(frozen=True)
class Around:
    """What the rest of the workbook says of a budget."""

    graph: Graph  # as it was saved
    stale: Container[Cell]
    groups: Sequence[Group]

    @cached_property
    def doubted(self) -> set[Cell]:
        """The roots that have an error or a warning about their u."""
        own = (g for g in self.groups if any(x.severity != "note" and not x.fault.shown_in for x in g.judged.faults))
        return {cell for group in own for cell in group.roots}

    @cached_property
    def forms(self) -> set[Hashable]:
        return {relative(self.graph, cell) for cell in self.doubted}


def links_checked(budget: SheetBudget, faults: list[Settled]) -> tuple[str, ...]:
    links = {
        "readings": any(line.scatter for line in budget.lines),
        "type B": any(line.distribution and line.divisors for line in budget.lines),
        "copies": len(copies_of(budget.graph.original, budget.root.cell)) > 1 or budget.kragten is not None,
        "sensitivities": budget.result is not None and all(x.input is not None for x in budget.lines if x.size),
        "sum": True,
        "degrees of freedom": bool(budget.freedom),
        "k": any(multiple.ks for multiple in budget.multiples),
    }
    faulted = {_LINK_OF_RULE.get(one.fault.rule) for one in faults}
    return tuple(link for link, checked in links.items() if checked or link in faulted)


def unverified(graph: Graph, cells: list[Cell], u_gum: float | None, faults: list[Settled]) -> Settled | None:
    """The warning for a budget that could not be verified, if so. `cells` show the result and its u."""
    if unknown := [cell for cell in graph.unrecalculated(cells) if graph.evaluator.kept[cell] != EXPORTED]:
        fault = Fault("not-verified", "kept", cells[-1:], {"cell": unknown[0]}, "warning")
    elif u_gum is not None and math.isnan(u_gum) and all(one.severity != "error" for one in faults):
        fault = Fault("not-verified", "derivative", cells[-1:], {}, "warning")
    else:
        return None
    return wording.said(graph, fault)


def what_it_holds(budget: SheetBudget) -> str:
    k = gain_of(budget.coverage)
    kind = ("relative " if budget.relative else "") + ("expanded uncertainty" if k != 1 else "standard uncertainty")
    unit = _UNITS.get(budget.unit) if budget.relative else None
    unit = unit or (f", times {budget.unit:g}" if budget.unit != 1 else "")
    return kind + unit + (f", k = {k:.3g}" if k != 1 else "") if budget.root.taken else "variance"


def verdicts(group: Group, around: Around) -> Iterator[AuditedBudget]:
    """That of the budget itself, then those of its copies, each with its own figures."""
    judged, graph, stands = group.judged, around.graph, group.judged.stands
    budget, roots = stands.budget, [stands.budget.root.cell, *group.copies]
    gaps = sorted(stands.proof.gaps, key=lambda gap: list(wording.GAPS).index(gap.why))
    proof = proof_at(budget, points := group.sharing.points(roots))
    table = tabulated(budget, points, proof, gaps, ways := group.sharing.ways)
    shared = proof.u_gum if stands.u_gum is not None and judged.repaired is stands else None
    gums = [judged.repaired.u_gum, *([None] * len(group.copies) if shared is None else shared[1:].tolist())]
    note = unverified(graph, [*filter(None, [budget.result]), budget.u_cell], gums[0], judged.faults)
    judged.faults.extend(filter(None, [note]))
    faults = [one for one in judged.faults if not one.fault.beside and one.severity != "note"]
    reasons = [*((gap.why, gap.cell, gap.value) for gap in gaps), *(("finding", x.fault.cells[0], 0.0) for x in faults)]
    reasons[:0] = [("kept", cast(Cell, note.fault.facts["cell"]), 0.0)] if note and note.fault.reason == "kept" else []
    loose = [(gap.why, gap.cell, gap.value) for gap in gaps if gap.line is None and gap.why in _OF_THE_TABLE]
    checked, holds, found = links_checked(budget, judged.faults), what_it_holds(budget), {x.severity for x in faults}
    real = not budget.graph.rests_on_trial(budget.u_cell)
    behind = budget.graph.upstream(roots[0]) if around.doubted else {}
    inner = [cell for cell in behind if cell not in budget.root.sums and relative(graph, cell) in around.forms]
    # In a table of samples the lines are named by their headings, which all copies share.
    named = [line.place for line in budget.sources]
    in_blocks = any(not in_line(cell, roots[0]) or roots[-1][0] != roots[0][0] for cell in named if cell in ways)
    for i, by in enumerate(offset(roots[0], root) for root in roots):
        at = partial(moved_with, ways, by)
        result, u_cell, severities = budget.result and at(budget.result), at(budget.u_cell), found
        own = [(why, cell and at(cell), value) for why, cell, value in reasons[:1]]
        if taken := next((cell for cell in map(at, inner) if cell in around.doubted), None):
            severities, own = {*severities, "warning"}, own or [("inner", taken, 0.0)]
        if stale := next((cell for cell in (result, u_cell) if cell in around.stale), None):
            severities, own = {"error"}, [("stale", stale, 0.0)]
        figures = result and graph.as_shown(result), graph.as_shown(u_cell), gums[i]
        yield AuditedBudget(
            budget.kind,
            result and graph.book.label(result),
            graph.book.label(u_cell),
            *(figures if real else (None, None, None)),
            status_of(not gaps, not note, severities),
            judged.u_repaired if real and not i else None,
            checked,
            next((wording.gap_sentence(graph, why, cell, u_cell, value) for why, cell, value in own), None),
            holds,
            tuple(wording.gap_sentence(graph, why, cell and at(cell), u_cell, value) for why, cell, value in loose),
            partial(table.lines, i, by, names_of(graph, list(map(at, named))) if in_blocks else ()),
        )
