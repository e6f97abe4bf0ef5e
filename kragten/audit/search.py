"""Going through a workbook for its budgets, and judging each formula once however often it was copied."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

from kragten.audit.budgets import Budget
from kragten.audit.copies import suspects
from kragten.audit.copies.breaks import Suspect, break_at
from kragten.audit.copies.forms import relative
from kragten.audit.copies.lineages import counterpart, lineages
from kragten.audit.faults import Fault, with_effect
from kragten.audit.formulas.blanks import with_trial_numbers
from kragten.audit.formulas.graph import Graph, TooMuchWork
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, root_in, variance_in
from kragten.audit.identities.shared_sources import shared_sources
from kragten.audit.identities.single import possible_single_terms, single_term
from kragten.audit.judging import Judged, judge, read_budget
from kragten.audit.roles import readings, totals
from kragten.audit.roles.coverage import followers
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

MOST_COPIES = 200  # that are judged in full besides the first of each lineage, since typed figures may still differ
MOST_TERMS = 2000
_SEARCHES = 2  # for the result of one formula's copies
_MAY_HOLD_A_VARIANCE = re.compile(r"(?i)SUMSQ|SUMPRODUCT|^\+?SUM\(|\^ *2.*\+")
_LONGEST_SUM = 200


@dataclass
class Harvest:
    judged: list[Judged] = field(default_factory=list)
    copies: dict[Cell, list[Cell]] = field(default_factory=dict)  # of a judged root, those that share its verdict
    faults: list[Fault] = field(default_factory=list)  # that belong to no budget
    idle: list[Cell] = field(default_factory=list)  # roots that give no number, even with trial numbers


def search(graph: Graph, done: Container[Cell | None]) -> Harvest:
    """`done` has the roots that the user has named."""
    harvest = Harvest()
    try:
        cells = [c for c in graph.index.matching(MAY_HOLD_A_ROOT) if c not in done and c not in graph.evaluator.kept]
        working = [cell for cell in cells if graph.number(cell)]
        _Search(graph, harvest).run(working)
        if idle := _idle(graph, cells, harvest):
            harvest.idle = idle
            trial = with_trial_numbers(
                graph, idle[:MOST_COPIES], [one.budget.root.cell for one in harvest.judged], _works
            )
            if trial.invented:
                harvest.idle = [cell for cell in idle if not trial.number(cell)]
                _Search(trial, harvest).run([cell for cell in idle if _works(trial, cell)])
    except TooMuchWork:
        message = (
            f"The audit reached its limit of work after {len(harvest.judged)} budgets, so others may be missing or "
            "unjudged. Name them with --result and --input."
        )
        harvest.faults.append(Fault("limit", [], message, "warning"))
    return harvest


def _works(graph: Graph, cell: Cell) -> bool:
    return bool(
        graph.number(cell) and (root := root_in(graph, cell)) and (len(root.terms) > 1 or not _adds(graph, cell))
    )


def _adds(graph: Graph, cell: Cell) -> bool:
    return bool(re.search(r"(?i)\^2.*\+|SUM", graph.book.formulas[cell]))


def _idle(graph: Graph, cells: list[Cell], harvest: Harvest) -> list[Cell]:
    """Roots that give nothing today, or whose terms are blank. The unused rows of a filled table are passed over."""
    judged = {relative(graph, one.budget.root.cell) for one in harvest.judged}
    verdicts: dict[object, bool] = {}
    for cell in (c for c in cells if graph.number(c)):
        if (form := relative(graph, cell)) not in verdicts:
            verdicts[form] = form in judged or not _adds(graph, cell) or _works(graph, cell)
    return [cell for cell in cells if not verdicts.get(relative(graph, cell))]


class _Search:
    def __init__(self, graph: Graph, harvest: Harvest) -> None:
        self._graph, self._harvest = graph, harvest
        self._roots: dict[Cell, Budget] = {}
        self._breaks: dict[tuple[Cell, bool], Fault | None] = {}
        self._results: dict[object, list[Budget | None]] = {}  # what the search found for each root formula
        self._totals: dict[Cell, Fault] = {}

    def run(self, cells: list[Cell]) -> None:
        graph, first = self._graph, len(self._harvest.judged)
        families = lineages(graph, cells)
        self._known: set[Cell] = set()
        found = [(lineage, budget) for lineage in families if (budget := self._read(lineage[0]))]
        self._known = {cell for lineage, _ in found for cell in lineage}
        for lineage, budget in found:
            self._judge(budget)
            self._harvest.copies[lineage[0]] = lineage[1:]
        further = (
            pair
            for row in zip_longest(*([(c, b) for c in cells[1 : MOST_COPIES + 1]] for cells, b in found))
            for pair in row
            if pair
        )
        for cell, model in islice(further, MOST_COPIES):
            if budget := self._read(cell, model):
                self._judge(budget)
                self._harvest.copies[model.root.cell].remove(cell)
        for lineage in families:
            faults = list(totals.range_for_a_number(graph, lineage[0]))
            self._harvest.faults += [replace(f, cells=[cell]) for f in faults for cell in lineage]
        self._without_roots()
        self._loose_readings()
        self._link(self._harvest.judged[first:])

    @contextmanager
    def _guarded(self, cell: Cell) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, RecursionError):
            message = "If this is an uncertainty, it was not judged: its numbers or its nesting are out of range."
            self._harvest.faults.append(Fault("limit", [cell], message, "warning"))

    def _read(self, cell: Cell, model: Budget | None = None) -> Budget | None:
        graph = self._graph
        with self._guarded(cell):
            if not (root := root_in(graph, cell)):
                return None
            if len(root.terms) > MOST_TERMS:
                message = f"If this is an uncertainty, it was not judged: it has more than {MOST_TERMS:,} terms."
                self._harvest.faults.append(Fault("limit", [cell], message, "note"))
                return None
            if fault := totals.typed_total(graph, root):
                self._totals[cell] = fault
                whole = graph.repaired(fault.repairs)
                found = (repaired := root_in(whole, cell)) and read_budget(whole, repaired)
                return found and replace(
                    found, graph=graph, root=root, detail=None, result=None, components=(), crosses=(), extras=()
                )
            earlier = self._results.setdefault(relative(graph, cell), [])
            models = [model] if model else earlier
            hints = [c for b in models if b and b.result for c in (counterpart(b.result, b.root.cell, cell), b.result)]
            searched = model is not None or len(earlier) >= _SEARCHES
            budget = read_budget(graph, root, list(dict.fromkeys(hints)) if searched else None)
            if not searched:
                earlier.append(budget)
            return budget
        return None

    def _judge(self, budget: Budget) -> None:
        cell = budget.root.cell
        self._roots[cell] = budget
        with self._guarded(cell):
            breaks = [*filter(None, [self._totals.get(cell)]), *filter(None, map(self._break, self._suspects(budget)))]
            self._harvest.judged.append(judge(budget, breaks))

    def _suspects(self, budget: Budget) -> Iterator[Suspect]:
        graph, root = self._graph, budget.root
        if isinstance(budget.detail, Table):
            yield from suspects.behind(graph, [c.u_cell for c in budget.components if c.u_cell], self._known)
        else:
            yield from suspects.feeding(graph, root, self._known)
            yield from suspects.following(graph, root, self._known)
            heads = [root.cell, *followers(graph, root.cell)[:3]]
            yield from (
                s
                for s in suspects.overwritten(graph, heads)
                if s.cell not in self._known and (s.cell, True) not in self._breaks
            )

    def _break(self, suspect: Suspect) -> Fault | None:
        key = suspect.cell, suspect.in_budget
        if key not in self._breaks:
            self._breaks[key] = break_at(self._graph, suspect)
        elif not suspect.in_budget:
            return None
        return self._breaks[key]

    def _firsts(self, cells: Iterable[Cell], most: int = 1) -> Iterator[Cell]:
        """The first few copies of each formula."""
        graph, seen = self._graph, dict[object, int]()
        for cell in cells:
            form = relative(graph, cell)
            if seen.get(form, 0) < most and cell not in graph.evaluator.kept and graph.number(cell):
                if not graph.invented or not graph.original.number(cell):
                    seen[form] = seen.get(form, 0) + 1
                    yield cell

    def _without_roots(self) -> None:
        """Budgets that end in a variance, and those of one term."""
        graph = self._graph
        inside = {c for b in self._roots.values() for term in b.root.terms for c in (*term.path, *term.product.passed)}
        inside |= self._known | {b.result for b in self._roots.values() if b.result and isinstance(b.detail, Table)}
        for cell in self._firsts(c for c in graph.index.matching(_MAY_HOLD_A_VARIANCE) if c not in inside):
            with self._guarded(cell):
                if budget := self._variance(cell, inside):
                    self._judge(budget)
        for cell in self._firsts(
            (c for c in dict.fromkeys(possible_single_terms(graph, list(self._roots))) if c not in inside), 5
        ):
            with self._guarded(cell):
                if budget := single_term(graph, cell):
                    self._known.add(cell)
                    self._judge(budget)

    def _variance(self, cell: Cell, inside: set[Cell]) -> Budget | None:
        graph = self._graph
        if MAY_HOLD_A_ROOT.search(graph.book.formulas[cell]) and root_in(graph, cell):
            return None
        if any(area.height * area.width > _LONGEST_SUM for area in graph.book.formula(cell).areas):
            return None
        if not (root := variance_in(graph, cell)) or len(root.terms) < 2:
            return None
        if any(
            term.product.passed.keys() & inside or max(term.product.passed.values(), default=2) > 2
            for term in root.terms
        ):
            return None  # shares, or Welch–Satterthwaite
        later = [cell, *followers(graph, cell)]
        if any(MAY_HOLD_A_ROOT.search(graph.book.formulas[r]) for c in later for r in graph.readers(c)[:10]):
            return None
        return read_budget(graph, root)

    def _loose_readings(self) -> None:
        graph = self._graph
        used = {use.sd.holder for budget in self._roots.values() for use in readings.type_a_terms(budget)}
        for cell in self._firsts((c for c in graph.index.matching(readings.HAS_SD) if c not in used), 3):
            with self._guarded(cell):
                for fault in readings.of_the_mean(graph, cell):
                    should = graph.repaired(fault.repairs).number(cell) if fault.repairs else fault.should
                    self._harvest.faults.append(with_effect(graph, replace(fault, should=should), cell))

    def _link(self, judged: list[Judged]) -> None:
        by_result = {self._graph.origin(one.budget.result): one.budget for one in judged if one.budget.result}
        for budget, faults in ((one.budget, one.faults) for one in judged):
            with self._guarded(budget.root.cell):
                faults += [with_effect(budget.graph, f, budget.root.cell) for f in shared_sources(budget, by_result)]
