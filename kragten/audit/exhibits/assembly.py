"""A workbook's exhibits: one for each budget and its copies, the worst first."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice, takewhile

from kragten.audit.budget import SheetBudget
from kragten.audit.copies.forms import relative
from kragten.audit.exhibits.hidden import hidden_parts
from kragten.audit.exhibits.parts import Exhibit, Exhibits, Picture, Role
from kragten.audit.exhibits.pictures import formula_in, marks_of, picture_of, pictures_of
from kragten.audit.faults import Settled
from kragten.audit.findings import MOST_CELLS
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph, moved, offset
from kragten.audit.formulas.labels import labels_of
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.walks import reach
from kragten.audit.judging import Judged
from kragten.audit.report import STATUSES, AuditedBudget, AuditReport
from kragten.cells.address import Area, Cell
from kragten.cells.stale import has_results
from kragten.common.errors import listed
from kragten.common.findings import Finding

MOST_PICTURED = 40  # budgets of one workbook, and as many findings that lie outside them
_MOST_RELATED = 6  # cells of a finding that a picture makes room for, beside its own
_OF_THE_CELL = ("stale-result", "missing-prefix", "precision-as-displayed")  # findings that come of no fault
_MOST_WORKINGS = 300  # about as many cells as a picture has


@dataclass(frozen=True)
class Case:
    """What lies behind one or more budgets of the report."""

    places: range  # in the report
    judged: Judged | None
    faults: Sequence[Settled]
    named: Collection[Cell] = ()  # the inputs that the user named

    @property
    def budget(self) -> SheetBudget | None:
        """The budget with its errors repaired."""
        return self.judged.repaired.budget if self.judged else None


def exhibits_of(graph: Graph, cases: list[Case], report: AuditReport) -> Exhibits:
    budgets, findings = report.budgets, report.findings
    groups: dict[Hashable, list[tuple[int, Case]]] = {}
    for case in cases:
        form = _form(graph, case)
        for place in case.places:
            groups.setdefault((form, budgets[place].kind, budgets[place].status), []).append((place, case))
    ordered = sorted(groups.values(), key=lambda group: STATUSES.index(budgets[group[0][0]].status))
    exhibits = tuple(_exhibit(graph, group, report, i < MOST_PICTURED) for i, group in enumerate(ordered))
    pictures = (picture for exhibit in exhibits for picture in exhibit.pictures)
    shown = {i for picture in pictures for _, row in picture.rows for cell in row for i in cell.causes}
    others = [i for i, f in enumerate(findings) if f.severity != "note" and f.cells and i not in shown]
    pictured = tuple((i, _of_finding(graph, findings, i)) for i in others[:MOST_PICTURED])
    return Exhibits(exhibits, pictured, tuple(hidden_parts(graph.book)), has_results(graph.book))


def _form(graph: Graph, case: Case) -> Hashable:
    """The same for budgets that are copies and have the same faults."""
    if case.budget is None or case.named:
        return case.places
    root = case.budget.root.cell
    faults = (one.fault for one in case.faults if one.severity != "note" and one.fault.cells)
    causes = {(f.rule, relative(graph, f.cells[0]) or offset(root, f.cells[0])) for f in faults}
    return relative(graph, root), frozenset(causes)


def _exhibit(graph: Graph, group: list[tuple[int, Case]], report: AuditReport, pictured: bool) -> Exhibit:
    budgets, findings = report.budgets, report.findings
    places, case = tuple(place for place, _ in group), group[0][1]
    first, cell_of = budgets[places[0]], graph.book.labelled
    result, u_cell = (cell_of(label) if label else None for label in (first.result_cell, first.u_cell))
    ends = [cell for cell in (result, u_cell) if cell]
    own = _findings_of(graph, case, first, findings)
    copies = sorted(cell_of(label) for place in places[1:] if (label := budgets[place].u_cell))
    title = _title(graph, ends, case.budget)
    exhibit = Exhibit(places, title, listed((reference_to(graph, area, ends[-1]) for area in _runs(copies)), 6), own)
    with suppress(ArithmeticError, RecursionError):  # such a budget has its line, and a finding that says why
        if pictured:
            # A copy that differs only in being stale was not judged itself, so the roles are not its own.
            budget = case.budget if places[0] == case.places[0] else None
            marks = marks_of(graph, findings, own)
            roles = _roles_in(graph, budget, result, u_cell) | dict.fromkeys(case.named, Role.INPUT)
            roles |= {c: roles.get(c, Role.WORKING) for one in case.faults for c in one.fault.cells[:_MOST_RELATED]}
            formulas = tuple((graph.name(c, ends[-1]), formula_in(graph, c)) for c in ends if graph.is_formula(c))
            exhibit = replace(exhibit, formulas=formulas, pictures=pictures_of(graph, roles, marks))
    return exhibit


def _title(graph: Graph, ends: list[Cell], budget: SheetBudget | None) -> str:
    """The labels of the result, or else of its u, without a heading that stands over its inputs too."""
    words = next(filter(None, (labels_of(graph, cell) for cell in ends)), [])
    shared = labels_of(graph, budget.sources[0].place) if budget and budget.sources else []
    return ", ".join([word for word in words if word not in shared] or words)


def _findings_of(graph: Graph, case: Case, budget: AuditedBudget, findings: Sequence[Finding]) -> tuple[int, ...]:
    causes = {(one.fault.rule, graph.book.label(cell)) for one in case.faults for cell in one.fault.cells[:1]}
    causes |= {(rule, label) for rule in _OF_THE_CELL for label in (budget.result_cell, budget.u_cell) if label}
    found = [i for i, finding in enumerate(findings) if any((finding.rule, label) in causes for label in finding.cells)]
    # A finding lists only its first cells, so a fault that it does not list is known by its rule.
    said = {(findings[i].rule, findings[i].severity) for i in found}
    unlisted = {(one.fault.rule, one.severity) for one in case.faults} - said
    cut = (i for i, f in enumerate(findings) if (f.rule, f.severity) in unlisted and len(f.cells) >= MOST_CELLS)
    return tuple(sorted({*found, *cut}))


def _runs(cells: list[Cell]) -> Iterator[Area]:
    """Cells that stand under or beside each other, as ranges."""
    left = set(cells)
    for first in (cell for cell in cells if cell in left):
        way = DOWN if moved(first, DOWN) in left else RIGHT
        run = list(takewhile(left.__contains__, (moved(first, way, i) for i in count())))
        left.difference_update(run)
        yield Area(*first, *run[-1][1:])


def _of_finding(graph: Graph, findings: Sequence[Finding], place: int) -> Picture:
    cause, *others = map(graph.book.labelled, findings[place].cells)
    near = [cell for cell in (*others[:_MOST_RELATED], *graph.sources(cause)[:_MOST_RELATED]) if cell[0] == cause[0]]
    return picture_of(graph, [cause, *near], {}, marks_of(graph, findings, [place]))


def _roles_in(graph: Graph, budget: SheetBudget | None, result: Cell | None, u_cell: Cell | None) -> dict[Cell, Role]:
    """Each cell's role, the first that is found for it. Cells of one role stand nearest first."""
    ends = [(cell, role) for cell, role in ((u_cell, Role.COMBINED), (result, Role.RESULT)) if cell]
    found: dict[Cell, Role] = {}
    for cell, role in (*ends, *(_known(budget) if budget else ())):
        found.setdefault(cell, role)
    sources = (budget.graph if budget and budget.graph.invented else graph).sources
    behind = islice(reach(found, sources), len(found) + _MOST_WORKINGS)
    return {cell: found.get(cell, Role.WORKING) for cell in behind}


def _known(budget: SheetBudget) -> Iterator[tuple[Cell, Role]]:
    root, lines = budget.root, sorted(budget.lines, key=lambda line: -line.size)  # a picture may not have room for all
    yield root.cell, Role.COMBINED
    yield from ((line.input_cell, Role.INPUT) for line in lines if line.input_cell)
    yield from ((cell, Role.UNCERTAINTY) for line in lines if line.input_cell for cell in line.u_cells[:1])
    for cross in budget.crosses:
        cells = (cross.stated.cell if cross.stated else None, *(term.owner for term in cross.terms))
        yield from ((cell, Role.CORRELATION) for cell in cells if cell)
    yield from ((c, Role.CONTRIBUTION) for x in lines for c in (x.term.cell, x.term.owner) if c not in root.sums)
    yield from ((cell, Role.READING) for line in lines if line.scatter for cell in sorted(line.scatter.readings))
    yield from ((one.cell, Role.EXPANSION) for one in budget.freedom)
    for multiple in (multiple for multiple in budget.multiples if multiple.ks):
        yield from ((cell, Role.EXPANSION) for cell in (multiple.cell, *(k.cell for k in multiple.ks)) if cell)
