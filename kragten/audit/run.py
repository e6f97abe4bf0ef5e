"""The audit of a workbook, from its file to its report."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kragten.audit import guided, recalculation
from kragten.audit.exhibits.assembly import Case, exhibits_of
from kragten.audit.findings import findings_of
from kragten.audit.formulas.graph import Graph
from kragten.audit.report import HINT, AuditedBudget, AuditReport
from kragten.audit.search import Harvest, search
from kragten.audit.verdicts import verdicts
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import Stale, stale_cells
from kragten.common import progress
from kragten.common.collector import without_collector
from kragten.common.errors import at
from kragten.common.findings import Finding, by_severity
from kragten.functions.calls import MACROS, supplied
from kragten.readers.workbooks import WorkbookFile


def audit_file(
    file: WorkbookFile, results: Sequence[str] = (), inputs: Sequence[str] = (), pictured: bool = False
) -> AuditReport:
    """A report that is `pictured` carries what the HTML page shows of the sheets."""
    with without_collector():
        book, path = file.book(), file.path
        progress.report("Recalculating")
        graph = Graph(Evaluator(book, supplied=supplied(*MACROS)))
        stale = stale_cells(graph.shown)
        progress.report("Judging the budgets")
        with at(path):
            named = guided.named_budgets(graph, results, inputs) if results or inputs else []
        harvest = search(graph, {one.root for one in named})
        graph.allowance = math.inf  # what was found is reported whole
        budgets, cases = _budgets(graph, named, harvest, stale)
        harvest.faults += [fault for one in named for fault in one.faults]
        findings = by_severity(_findings(graph, harvest, stale, budgets))
        count, kept = len(book.formulas), sum(cell in book.formulas for cell in graph.shown.kept)
        checksum = hashlib.sha256(file.content).hexdigest()
        report = AuditReport(
            str(path), checksum, count, count - kept, len(stale.all), tuple(budgets), findings, len(named)
        )
        return replace(report, _exhibits=exhibits_of(graph, cases, budgets, findings)) if pictured else report


def _budgets(
    graph: Graph, named: list[guided.NamedBudget], harvest: Harvest, stale: Stale
) -> tuple[list[AuditedBudget], list[Case]]:
    outdated = set(stale.all)
    budgets = [one.verdict(graph, outdated) for one in named]
    cases = [
        Case(range(i, i + 1), one.own.budget if one.own else None, one.faults, one.contributions)
        for i, one in enumerate(named)
    ]
    for one in sorted(harvest.judged, key=lambda one: one.budget.root.cell):
        first = len(budgets)
        budgets += verdicts(graph, one, harvest.copies.get(one.budget.root.cell, []), outdated)
        cases.append(Case(range(first, len(budgets)), one.budget, [f for f in one.faults if not f.beside]))
    return budgets, cases


def _findings(graph: Graph, harvest: Harvest, stale: Stale, budgets: list[AuditedBudget]) -> Iterator[Finding]:
    shown = {cell for budget in budgets for cell in (budget.result_cell, budget.u_cell)}
    yield from findings_of(graph, harvest)
    yield from recalculation.failed_roots(graph, harvest.idle)
    yield from recalculation.stale_findings(graph, stale, {c for c in stale.all if graph.book.label(c) in shown})
    yield from recalculation.kept_findings(graph)
    yield from recalculation.iteration_finding(graph)
    yield from recalculation.precision_finding(graph, budgets)
    yield from recalculation.co2_notes(graph)
    if copies := sum(map(len, harvest.copies.values())):
        message = (
            f"{copies:,} budgets are copies of others, formula by formula, and share their verdict. "
            "Their typed figures were not compared with their labels, and they have no u (GUM) of their own."
        )
        yield Finding("limit", "note", (), message)
    if not budgets:
        yield Finding("no-budget", "note", (), HINT)
