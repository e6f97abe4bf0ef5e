"""One copy, audited and compared with its master."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kragten.audit.copies.forms import relative
from kragten.audit.findings import MOST_CELLS
from kragten.audit.formulas.labels import content
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.master import wording
from kragten.audit.master.alignment import Alignment, Contents, proposals
from kragten.audit.master.changes import DIFFERS, MASTER, NO_COPY, SAME, Change, Comparison, CopyResult, Figures
from kragten.audit.master.constants import entries_of, settings_changed
from kragten.audit.master.counterparts import is_in_a_run
from kragten.audit.master.effects import Undoing, Values
from kragten.audit.master.formulas import Formulas
from kragten.audit.master.moves import with_moves
from kragten.audit.master.references import readings_after
from kragten.audit.master.validated import Master, MasterResult, final_results
from kragten.audit.master.weighing import Weighing
from kragten.audit.report import STATUSES, AuditedBudget, AuditReport
from kragten.audit.run import audit_of, graph_of
from kragten.audit.search import KnownRoot
from kragten.cells.address import Cell
from kragten.cells.macros import macros_in
from kragten.cells.values import CellValue
from kragten.common.collector import without_collector
from kragten.common.findings import Finding, by_severity, is_cause, places
from kragten.readers.workbooks import WorkbookFile

# The shares of the master that make a file its copy: of its formulas; of its labels; or of both, with pasted values.
_FORMULAS_ALONE, _LABELS_ALONE, _LABELS, _PLACES = 0.5, 0.9, 0.5, 0.8
_STATUS_OF = {"error": "failed", "warning": "doubtful"}


def own_report(master: Master) -> AuditReport:
    results = (_result(master, result, master.graph.shown.value) for result in master.results)
    return replace(master.audit.report, comparison=Comparison(MASTER, tuple(results)))


def compared(master: Master, file: WorkbookFile, usual: Mapping[Cell, float]) -> AuditReport:
    """A copy's audit, with its changes. `usual` has the numbers that other copies share, by the master's cells."""
    with without_collector(), np.errstate(all="ignore"):
        graph = graph_of(file.book())
        allowance, graph.allowance = graph.allowance, math.inf  # it is all for the audit
        formulas, graph.allowance = _best(master, Contents(graph)), allowance
        audit = audit_of(file, graph, known=dict(_known(master, formulas)) if formulas else None)
        report = audit.report
        if formulas is None:
            finding = Finding("no-copy", "error", (), wording.NO_COPY.format(master.audit.report.file))
            return replace(report, findings=(finding, *report.findings), comparison=Comparison(NO_COPY))
        constants: dict[Cell, tuple[str, CellValue]] = {cell: ("shared", x) for cell, x in usual.items()}
        constants |= {cell: (why, master.book.constants[cell]) for cell, why in master.constants.items()}
        weighing = Weighing(master, Undoing(formulas, constants), () if master.has_results else final_results(audit))
        return _with_changes(report, weighing, macros_in(file.content))


def _best(master: Master, copy: Contents) -> Formulas | None:
    """The alignment that leaves the fewest differences. None if the file is no copy."""
    found, is_a_copy = list[Formulas](), False
    for alignment in proposals(master, copy):
        found.append(own := Formulas(alignment, master.sums))
        is_a_copy |= _is_a_copy(own)  # with cells moved one by one, any table of the same model would seem to be one
        if own.differences and (with_cells_moved := with_moves(alignment)) is not alignment:
            found.append(own := Formulas(with_cells_moved, master.sums))
        if not own.differences:
            break
    is_a_copy |= not own.differences and _is_a_copy(own)
    return min(found, key=lambda one: len(one.differences)) if is_a_copy else None


def _known(master: Master, formulas: Formulas) -> Iterator[tuple[Cell, KnownRoot]]:
    """The master's budgets, for a copy that has its formulas. Each is still proved on the copy's own entries."""
    alignment = formulas.alignment
    for group in () if formulas.differences else master.audit.groups:
        root, result, graph = group.budget.root.cell, group.budget.result, group.budget.graph
        unbroken = None if group.has_breaks else len(graph.upstream(root))
        for pair in (pair for pair in alignment.pairs.values() if pair.master == root[0]):
            named = alignment.seen_from(pair, result[0]) if result else None
            if (own := pair.to(root)) and (result or not graph.invented):
                yield own, KnownRoot(named.to(result) if named and result else None, unbroken)


def _is_a_copy(formulas: Formulas) -> bool:
    """Whether enough is the master's. Where formulas decide alone, each counts once however often it was filled."""
    alignment = formulas.alignment
    master, marks = alignment.master, alignment.copy.marks
    unlike = {x.master: x for x in formulas.unlike if x.master and x.pair is alignment.first.get(x.master[0])}

    same = master.formulas.keys() - unlike.keys()
    typed = {c for c, x in unlike.items() if x.kind == "typed over"}
    similar = (c for c, x in unlike.items() if c in typed or (x.cell and marks.get(x.cell) == master.marks[c]))
    texts = {cell: mark for cell, mark in master.marks.items() if type(mark) is str}
    labels = sum(mark in map(marks.get, alignment.places(cell)) for cell, mark in texts.items()) / (len(texts) or 1)
    is_in_place = (labels >= _LABELS or not texts) and len([*same, *similar]) >= _PLACES * len(master.formulas)
    kinds = [len({relative(master.graph, cell) or cell for cell in own}) for own in (same, master.formulas)]
    return kinds[0] >= _FORMULAS_ALONE * kinds[1] or labels >= _LABELS_ALONE or is_in_place


def _with_changes(report: AuditReport, weighing: Weighing, macros: frozenset[bytes]) -> AuditReport:
    master, formulas, alignment = weighing.master, weighing.formulas, weighing.formulas.alignment
    settings = settings_changed(alignment, (master.macros, macros))
    changes = (*weighing.changes(), *map(weighing.of_setting, settings))
    # Where a changed cell is the cause, the rules would only say so again.
    said = {cell for change in changes if change.severity == "error" for cell in change.finding.cells}
    inherited = [finding for finding in report.findings if _is_inherited(finding, formulas, master)]
    own = [f for f in report.findings if f not in inherited and not (f.cells and said.issuperset(_causes(f)))]
    findings = by_severity([*(change.finding for change in changes), *_readings_left_out(weighing), *own])
    values = weighing.by_master if all(change.effects is not None for change in changes) else None
    results = tuple(_result(alignment.copy, cells, values) for cells in weighing.results)
    moved_only, entries = tuple(wording.what_moved(formulas)), entries_of(alignment)
    comparison = Comparison(DIFFERS if changes else SAME, results, changes, moved_only, tuple(inherited), entries)
    budgets = _with_statuses(report.budgets, changes, alignment)
    return replace(report, budgets=budgets, findings=findings, comparison=comparison)


def _causes(finding: Finding) -> list[str]:
    return [cell for cell in finding.cells if is_cause(finding, cell)]


def _is_inherited(finding: Finding, formulas: Formulas, master: Master) -> bool:
    """What is saved in a file is its own affair."""
    alignment = formulas.alignment
    cells = map(alignment.copy.book.labelled, _causes(finding))
    labels = [(own := alignment.back(formulas.filled.get(c, c))) and master.book.label(own) for c in cells]
    rule, severities = finding.rule, (finding.severity, "error")
    alike = [f for f in master.audit.report.findings if f.rule == rule and f.severity in severities]
    if finding.rule == "stale-result":
        return finding in alike
    known, is_cut = {cell for f in alike for cell in f.cells}, any(len(f.cells) >= MOST_CELLS for f in alike)
    return bool(alike) and known.issuperset(labels[:1] if is_cut else labels)


def _readings_left_out(weighing: Weighing) -> Iterator[Finding]:
    formulas = weighing.formulas
    alignment, changed, found = formulas.alignment, {one.cell for one in formulas.differences}, dict[Cell, list[Cell]]()
    graph, after = alignment.copy.graph, {}
    for cell in (c for c in alignment.copy.formulas if c not in changed):
        for area in (a for a in graph.areas(cell) if not a.is_cell):
            # The next of a run of such formulas, as of running means, takes them in.
            way, readings = DOWN if area.width == 1 else RIGHT, readings_after(alignment, area)
            is_beside = readings and cell not in readings and cell in weighing.behind_outputs
            if is_beside and not is_in_a_run(graph, cell, way):
                found.setdefault(readings[0], []).append(cell)
                after[readings[0]] = readings
    for first, cells in found.items():
        readings_at = places([graph.book.label(cell) for cell in after[first]], 3)
        message = wording.LEFT_OUT.format(wording.named(graph, cells[0]), content(graph, cells[0]), readings_at)
        yield Finding("left-out", "warning", tuple(map(graph.book.label, dict.fromkeys(cells))), message)


def _result(contents: Contents, cells: MasterResult, by_master: Values | None) -> CopyResult:
    def figures(values: Values) -> Figures:
        return Figures(*(cell and wording.as_figure(values(cell)) for cell in cells))

    graph, cell = contents.graph, next(filter(None, cells))
    name = ", ".join(wording.words_for(graph, cell))
    return CopyResult(name, graph.book.label(cell), figures(graph.shown.value), by_master and figures(by_master))


def _with_statuses(
    budgets: Sequence[AuditedBudget], changes: Sequence[Change], alignment: Alignment
) -> tuple[AuditedBudget, ...]:
    """A budget that is right in itself does not pass if it is not the validated one."""
    graph, found = alignment.copy.graph, list(budgets)
    for change in (change for change in changes if change.severity != "note"):
        cells, status = change.finding.cells, _STATUS_OF[change.severity]
        spoilt = {*map(graph.book.label, graph.index.downstream(map(graph.book.labelled, cells)) if cells else ())}
        spoilt.update(effect.cell for effect in change.effects or ())
        place = next((one.cell or f"the master's {one.master_cell}" for one in change.cells), "a setting")
        for i, budget in enumerate(found):
            depends = spoilt & {budget.result_cell, budget.u_cell} or (not cells and change.effects is None)
            if depends and STATUSES.index(status) < STATUSES.index(budget.status):
                found[i] = replace(budget, status=status, reason=wording.SPOILT.format(place))
    return tuple(found)
