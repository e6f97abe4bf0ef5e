"""The audit of a workbook, from its file to its report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kragten.audit import guided, recalculation
from kragten.audit.budget import SUM_OF_SQUARES
from kragten.audit.copies.forms import relative
from kragten.audit.exhibits.assembly import Case, exhibits_of
from kragten.audit.findings import findings_of
from kragten.audit.formulas.graph import Graph
from kragten.audit.proof import status_of
from kragten.audit.report import HINT, AuditedBudget, AuditReport
from kragten.audit.search import Found, Group, KnownRoot, search
from kragten.audit.verdicts import Around, verdicts
from kragten.audit.wording import GAPS
from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import Stale, stale_cells
from kragten.common import progress
from kragten.common.collector import without_collector
from kragten.common.errors import at
from kragten.common.findings import Finding, by_severity
from kragten.functions.calls import MACROS, supplied
from kragten.readers.workbooks import WorkbookFile


@dataclass(frozen=True)
class Audit:
    """A report, with what was read on the way to it."""

    graph: Graph
    groups: Sequence[Group]
    report: AuditReport

    @property
    def budgets(self) -> list[Group]:
        return sorted((g for g in self.groups if g.budget.is_uncertainty), key=lambda group: group.budget.root.cell)


def audit_file(
    file: WorkbookFile, results: Sequence[str] = (), inputs: Sequence[str] = (), pictured: bool = False
) -> AuditReport:
    """A workbook's report. If `pictured`, it carries what the HTML page shows of the sheets."""
    with without_collector():
        return audit_of(file, graph_of(file.book()), results, inputs, pictured).report


def graph_of(book: Book) -> Graph:
    progress.report("Recalculating")
    with np.errstate(all="ignore"):
        return Graph(Evaluator(book, supplied=supplied(*MACROS)))


def audit_of(
    file: WorkbookFile,
    graph: Graph,
    results: Sequence[str] = (),
    inputs: Sequence[str] = (),
    pictured: bool = False,
    known: Mapping[Cell, KnownRoot] | None = None,
) -> Audit:
    with np.errstate(all="ignore"):
        book, stale = graph.shown.book, stale_cells(graph.shown)
        progress.report("Judging the budgets")
        with at(file.path):
            named = guided.named_budgets(graph, results, inputs) if results or inputs else []
        found = search(graph, {one.root for one in named}, known or {})
        graph.allowance = math.inf  # what was found is reported whole
        budgets, cases = _budgets(Around(graph, set(stale.all), found.groups), named, found)
        found.faults += [fault for one in named for fault in one.faults]
        findings = by_severity(_findings(graph, found, stale, budgets))
        count, kept = len(book.formulas), sum(cell in book.formulas for cell in graph.shown.kept)
        counts = count, count - kept, len(stale.all)
        report = AuditReport(str(file.path), file.sha256, *counts, tuple(budgets), findings, len(named))
        report = replace(report, _exhibits=exhibits_of(graph, cases, report)) if pictured else report
        return Audit(graph, found.groups, report)


def _budgets(around: Around, named: list[guided.NamedBudget], found: Found) -> tuple[list[AuditedBudget], list[Case]]:
    graph, budgets, kinds = around.graph, [one.verdict(around) for one in named], {}
    cases = [Case(range(i, i + 1), one.own, one.faults, one.inputs) for i, one in enumerate(named)]
    for group in sorted(found.groups, key=lambda group: group.budget.root.cell):
        if (budget := group.budget).is_uncertainty:
            first, kinds[relative(graph, budget.root.cell)] = len(budgets), budget.kind
            budgets += verdicts(group, around)
            faults = [one for one in group.judged.faults if not one.fault.beside]
            cases.append(Case(range(first, len(budgets)), group.judged, faults))
    first, status = len(budgets), status_of(False, False, ())
    for cell in found.unjudged:
        own = kinds.get(relative(graph, cell), SUM_OF_SQUARES), None, graph.book.label(cell), None, graph.as_shown(cell)
        budgets.append(AuditedBudget(*own, None, status, reason=GAPS["limit"]))
    return budgets, [*cases, *([Case(range(first, len(budgets)), None, [])] if found.unjudged else [])]


def _findings(graph: Graph, found: Found, stale: Stale, budgets: list[AuditedBudget]) -> Iterator[Finding]:
    shown = {cell for budget in budgets for cell in (budget.result_cell, budget.u_cell)}
    yield from findings_of(graph, found)
    yield from recalculation.failed_roots(graph, found.idle)
    yield from recalculation.stale_findings(graph, stale, {c for c in stale.all if graph.book.label(c) in shown})
    yield from recalculation.kept_findings(graph)
    yield from recalculation.iteration_finding(graph)
    yield from recalculation.precision_finding(graph, budgets)
    yield from recalculation.co2_notes(graph)
    if not budgets:
        yield Finding("no-budget", "note", (), HINT)
