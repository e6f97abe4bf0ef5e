"""A budget's entry in the report: its figures, its status, why it is not proved, and which links were checked."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

from kragten.audit import wording
from kragten.audit.budget import Budget
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.graph import Graph, in_line, offset
from kragten.audit.formulas.points import today
from kragten.audit.formulas.products import gain_of
from kragten.audit.judging import Judged
from kragten.audit.proof import Gap, status_of
from kragten.audit.report import AuditedBudget
from kragten.audit.search import Group
from kragten.audit.tabulation import name_cells, names_of, tabulated
from kragten.cells.address import Cell
from kragten.cells.evaluator import EXPORTED

_LINK_OF_RULE = {"readings": "readings", "root-n": "readings", "divisor": "type B", "coverage-factor": "k"}
_OF_THE_TABLE = ("outside", "omitted", "dependent", "relative root", "coverage", "figure")  # and of no one line
_UNITS = {100.0: ", in %", 1000.0: ", in ‰", 1e6: ", in ppm"}


@dataclass(frozen=True)
class Around:
    """What the rest of the workbook says of a budget."""

    graph: Graph  # as it was saved
    stale: Container[Cell]
    doubted: Container[Cell]  # the roots that have an error or a warning about their u


def doubted_roots(groups: Sequence[Group]) -> set[Cell]:
    def is_doubted(judged: Judged) -> bool:
        return any(one.severity != "note" and not one.fault.shown_in for one in judged.faults)

    return {cell for g in groups if is_doubted(g.judged) for cell in (g.judged.stands.budget.root.cell, *g.copies)}


def links_checked(budget: Budget, faults: list[Settled]) -> tuple[str, ...]:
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
    """`cells` show the result and its u."""
    if unknown := [cell for cell in graph.unrecalculated(cells) if graph.evaluator.kept[cell] != EXPORTED]:
        fault = Fault("not-verified", "kept", cells[-1:], {"cell": unknown[0]}, "warning")
    elif u_gum is not None and math.isnan(u_gum) and all(one.severity != "error" for one in faults):
        fault = Fault("not-verified", "derivative", cells[-1:], {}, "warning")
    else:
        return None
    return Settled(fault, "warning", wording.sentence(graph, fault))


def what_it_holds(budget: Budget) -> str:
    k = gain_of(budget.coverage)
    kind = ("relative " if budget.relative else "") + ("expanded uncertainty" if k != 1 else "standard uncertainty")
    unit = _UNITS.get(budget.unit) if budget.relative else None
    unit = unit or (f", times {budget.unit:g}" if budget.unit != 1 else "")
    return kind + unit + (f", k = {k:.3g}" if k != 1 else "") if budget.root.taken else "variance"


def verdicts(group: Group, around: Around) -> Iterator[AuditedBudget]:
    """That of the budget itself, then those of its copies, each with its own figures."""
    judged, sharing, graph = group.judged, group.sharing, around.graph
    budget, label, roots = judged.stands.budget, graph.book.label, [judged.stands.budget.root.cell, *group.copies]
    points = sharing.points(roots) if group.copies else today(budget.graph)
    proof = sharing.proof(points)
    table = tabulated(budget, points, proof, judged.stands.proof, sharing.ways if group.copies else {})

    def at(cell: Cell) -> list[Cell]:
        return sharing.at(cell, roots) if group.copies else [cell]

    real, u_cells = not budget.graph.rests_on_trial(budget.u_cell), at(budget.u_cell)
    results = at(budget.result) if budget.result else [None] * len(roots)
    own_gum = judged.repaired.u_gum if judged.repaired.budget.u_cell == budget.u_cell else None
    shared = proof.u_gum if judged.stands.u_gum is not None and judged.repaired is judged.stands else None
    gums = [own_gum, *([None] * len(group.copies) if shared is None else shared[1 : len(roots)].tolist())]
    if note := unverified(graph, [*filter(None, [budget.result]), budget.u_cell], own_gum, judged.faults):
        judged.faults.append(note)
    faults = [one for one in judged.faults if not one.fault.beside and one.severity != "note"]
    inner = [at(c) for c in _inner_cells(budget) if around.doubted]
    named = [at(cell) for cell in name_cells(budget)] if _stand_in_blocks(budget, group) else None
    gaps, severities = judged.stands.proof.gaps, {one.severity for one in faults}
    why = [(gap.why, gap.cell, gap.value) for gap in sorted(gaps, key=_weight)[:1]]
    why = why or [("finding", one.fault.cells[0], 0.0) for one in faults[:1]]
    why = [("kept", cast(Cell, note.fault.facts["cell"]), 0.0)] if note and note.fault.reason == "kept" else why
    moved = [(reason, at(cell) if cell else [None] * len(roots), value) for reason, cell, value in why]
    checked, holds = links_checked(budget, judged.faults), what_it_holds(budget)
    loose = [(g.why, at(g.cell), g.value) for g in gaps if g.cell and g.line is None and g.why in _OF_THE_TABLE]
    plain = status_of(not gaps, not note, severities)
    for i, (root, u_cell, result) in enumerate(zip(roots, u_cells, results, strict=True)):
        status, reasons = plain, [(reason, cells[i], value) for reason, cells, value in moved]
        if taken := next((cells[i] for cells in inner if cells[i] in around.doubted), None):
            status, reasons = status_of(False, not note, {*severities, "warning"}), reasons or [("inner", taken, 0.0)]
        if stale := next((cell for cell in (result, u_cell) if cell in around.stale), None):
            status, reasons = status_of(False, not note, ["error"]), [("stale", stale, 0.0)]
        yield AuditedBudget(
            budget.kind,
            result and label(result),
            label(u_cell),
            graph.as_shown(result) if result and real else None,
            graph.as_shown(u_cell) if real else None,
            gums[i] if real else None,
            status,
            judged.u_repaired if real and not i else None,
            checked,
            next((wording.gap_sentence(graph, why, cell, u_cell, value) for why, cell, value in reasons), None),
            holds,
            tuple(wording.gap_sentence(graph, why, cells[i], u_cell, value) for why, cells, value in loose),
            (table, i, offset(roots[0], root), names_of(graph, [cells[i] for cells in named]) if named else None),
        )


def _weight(gap: Gap) -> int:
    return list(wording.GAPS).index(gap.why)


def _inner_cells(budget: Budget) -> list[Cell]:
    """Those of the lines that may be roots themselves."""
    graph = budget.graph
    cells = (alias for line in budget.lines for cell in line.u_cells for alias in graph.aliases(cell))
    return [
        cell
        for cell in dict.fromkeys([*cells, *(c for x in budget.lines for c in x.term.powers)])
        if graph.sources(cell)
    ]


def _stand_in_blocks(budget: Budget, group: Group) -> bool:
    """In a table of samples the lines are named by their headings, which all copies share."""
    root = budget.root.cell
    own = (cell for cell in name_cells(budget) if cell in group.sharing.ways) if group.copies else ()
    return any(not in_line(cell, root) or group.copies[0][0] != root[0] for cell in own)


def unjudged_copy(graph: Graph, cell: Cell, kind: str) -> AuditedBudget:
    status, reason = status_of(False, False, ()), wording.GAPS["limit"]
    return AuditedBudget(kind, None, graph.book.label(cell), None, graph.as_shown(cell), None, status, reason=reason)
