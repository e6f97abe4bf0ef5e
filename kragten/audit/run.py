"""The audit of a workbook, from its file to its report."""

import gc
import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from kragten._errors import KragtenError, at
from kragten._files import WORKBOOK_SUFFIXES, read_bytes
from kragten._findings import Finding, by_severity
from kragten._udf_calls import MACROS, supplied
from kragten.audit import guided, recalculation
from kragten.audit.budgets import Fault, Found
from kragten.audit.graph import Graph, TooMuchWork, close
from kragten.audit.judging import Judged
from kragten.audit.named import read_named
from kragten.audit.report import HINT, AuditedBudget, AuditReport
from kragten.audit.search import Search, pattern
from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import stale_cells
from kragten.readers.workbooks import open_book


def workbooks_in(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        inside = sorted(
            p
            for p in path.rglob("*")
            if p.suffix.lower() in WORKBOOK_SUFFIXES and p.is_file() and p.name[:2] not in ("~$", "._")
        )
        if path.is_dir() and not inside:
            raise KragtenError(f"{path}: there is no workbook in this folder")
        files += inside if path.is_dir() else [path]
    return files


def audit_all(
    files: Sequence[Path],
    results: Sequence[str],
    inputs: Sequence[str],
    alone: bool,
    progress: Callable[[int, int], None] | None,
) -> list[AuditReport]:
    """One file named `alone` is refused if it is broken. Among many, that is a finding, and the rest go on."""
    reports = []
    for done, path in enumerate(files):
        if progress:
            progress(done, len(files))
        try:
            reports.append(audit(path, results, inputs))
        except KragtenError as error:
            if alone:
                raise
            reports.append(AuditReport(str(path), "", 0, 0, 0, (), (Finding("unreadable", "error", (), str(error)),)))
    return reports


@contextmanager
def _without_collector() -> Iterator[None]:
    """A large book is millions of small objects in no cycle; looking them over again and again doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def audit(path: Path, results: Sequence[str] = (), inputs: Sequence[str] = ()) -> AuditReport:
    with _without_collector():
        book = open_book(path)
        graph = Graph(Evaluator(book, supplied=supplied(*MACROS)))
        stale = stale_cells(graph.evaluator)
        with at(path):
            judged, findings = _budgets(graph, results, inputs)
        graph = Graph(graph.evaluator)  # with a fresh allowance of work
        outdated = set(stale.all)
        budgets = [_summarised(graph, one, outdated) for one in judged]
        findings += _merged(graph, judged)
        shown = {cell for one in judged for cell in (one.found.result, _u_cell(graph, one.found)[0]) if cell}
        findings += [
            *recalculation.stale_finding(graph, stale, shown),
            *recalculation.kept_findings(graph),
            *recalculation.co2_notes(graph),
        ]
    if not budgets:
        findings.append(Finding("no-budget", "note", (), HINT))
    kept = sum(cell in book.formulas for cell in graph.evaluator.kept)
    checksum = hashlib.sha256(read_bytes(path)).hexdigest()
    count = len(book.formulas)
    return AuditReport(str(path), checksum, count, count - kept, len(stale.all), tuple(budgets), by_severity(findings))


def _budgets(graph: Graph, results: Sequence[str], inputs: Sequence[str]) -> tuple[list[Judged], list[Finding]]:
    judged, done = [], set()
    if results or inputs:
        named = read_named(graph.evaluator, results, inputs)
        for result in named.results:
            try:
                one, root = guided.judge_named(graph, named, result)
            except TooMuchWork:
                raise KragtenError(f"{graph.book.label(result)} depends on too many cells to be followed") from None
            judged.append(one)
            done.add(root)
    search = Search(graph, done)
    search.run()
    return judged + search.judged, search.findings


def _u_cell(graph: Graph, found: Found) -> tuple[Cell | None, float | None]:
    """The cell that shows the standard uncertainty, and that figure."""
    root = found.root
    if root is None:
        return found.u_cell, graph.number(found.u_cell) if found.u_cell else None
    shown = graph.number(root.cell) or 0.0
    if not close(root.multiplier, found.scale, 1e-6):
        wanted = shown / root.multiplier * found.scale if root.multiplier else shown
        scaled = [c for c in graph.readers.get(root.cell, ()) if close(abs(graph.number(c) or 0.0), wanted, 1e-6)]
        return scaled[0] if scaled else root.cell, wanted
    return root.cell, shown


def _summarised(graph: Graph, judged: Judged, stale: set[Cell]) -> AuditedBudget:
    found, label = judged.found, graph.book.label
    u_cell, u_sheet = _u_cell(graph, found)
    own = [cell for cell in (found.result, u_cell) if cell]
    severities = {fault.severity for fault in judged.faults}
    try:
        unknown = graph.unrecalculated(own)
    except TooMuchWork:
        unknown = own
    u_gum = found.u_gum
    if unknown or (math.isnan(u_gum) and "error" not in severities):
        why = (
            f"depends on {label(unknown[0])}, which was not recalculated"
            if unknown
            else "passes through a function that cannot be differentiated here"
        )
        judged.faults.append(Fault("not-verified", own[-1:], f"This budget is not verified: it {why}.", "warning"))
        status = "not verified"
    else:
        status = "doubtful" if "warning" in severities else "passed" if found.result else "arithmetic only"
    if "error" in severities or stale.intersection(own):
        status = "failed"
    if not found.result and found.root and status == "failed":
        u_gum = next((f.u_should for f in reversed(judged.faults) if f.u_should is not None), u_gum)
    value = graph.number(found.result) if found.result else None
    return AuditedBudget(
        found.kind, found.result and label(found.result), u_cell and label(u_cell), value, u_sheet, u_gum, status
    )


def _merged(graph: Graph, judged: Sequence[Judged]) -> list[Finding]:
    """One finding for each cause: a cell that several budgets share, or one formula that was filled down."""
    groups: dict[object, list[Fault]] = {}
    seen = set()
    for fault in sorted((f for one in judged for f in one.faults), key=lambda f: f.severity != "error"):
        cell = fault.cells[0]
        key = (fault.rule, cell, fault.rule in ("sensitivity", "shared-source", "left-out") and fault.message[:400])
        if key not in seen:
            seen.add(key)
            groups.setdefault((fault.rule, fault.severity, _copy_key(graph, fault)), []).append(fault)
    findings = []
    for first, *rest in groups.values():
        others = [fault for fault in rest if fault.cells[0] != first.cells[0]]
        cells = dict.fromkeys(
            [first.cells[0], *(f.cells[0] for f in others), *(c for f in (first, *rest) for c in f.cells)]
        )
        message = " ".join(f.message for f in (first, *rest) if f.cells[0] == first.cells[0])
        message += f" The same holds for {len(others)} more like it." * bool(others)
        findings.append(Finding(first.rule, first.severity, tuple(map(graph.book.label, cells)), message))
    return findings


def _copy_key(graph: Graph, fault: Fault) -> object:
    cell = fault.cells[0]
    if fault.rule == "not-verified":
        return None
    if cell not in graph.book.formulas or fault.repairs or cell in graph.evaluator.kept:
        return cell
    return pattern(graph, cell), len(fault.cells)
