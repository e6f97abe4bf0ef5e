"""Going through a workbook for its budgets, and judging each formula once however often it was copied."""

from collections.abc import Container, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

from kragten.audit import candidates
from kragten.audit.budgets import SUM_OF_SQUARES, Budget
from kragten.audit.copies import suspects
from kragten.audit.copies.breaks import break_at
from kragten.audit.copies.differences import Suspect
from kragten.audit.copies.forms import relative
from kragten.audit.copies.lineages import counterpart, lineages
from kragten.audit.copies.ranges import short_range
from kragten.audit.faults import Fault, with_effect
from kragten.audit.formulas.blanks import with_trial_numbers
from kragten.audit.formulas.graph import MAX_WORK, Graph, TooMuchWork
from kragten.audit.formulas.roots import Root, root_in
from kragten.audit.identities.results import MOST_PAIRED
from kragten.audit.identities.shared_sources import shared_sources
from kragten.audit.identities.single import possible_single_terms, single_term
from kragten.audit.judging import Judged, judge, read_budget
from kragten.audit.roles import readings, totals, type_a
from kragten.audit.roles.multiples import followers
from kragten.audit.roles.recognition import is_budget, is_spread, sum_of_squares
from kragten.audit.tables.finding import find_table
from kragten.audit.tables.table import Table
from kragten.audit.verdicts import shown_u
from kragten.cells.address import Cell

MOST_TERMS = 2000
WORK_ON_COPIES = 300_000  # after the first of each lineage, since typed figures such as n or k may still differ
_MANY_COPIES, _WORK_ON_A_SAMPLE = 500, 50_000  # so many are tables of samples, which no allowance would get through
_SEARCHES = 2  # for the result of one formula's copies; later ones look where these found theirs


@dataclass
class Harvest:
    judged: list[Judged] = field(default_factory=list)
    copies: dict[Cell, list[Cell]] = field(default_factory=dict)  # of a judged root, those that share its verdict
    faults: list[Fault] = field(default_factory=list)  # that belong to no budget
    idle: list[Cell] = field(default_factory=list)  # roots that give no number, even with trial numbers


def search(graph: Graph, named: Container[Cell | None]) -> Harvest:
    """The roots that the user has `named` are judged elsewhere."""
    harvest = Harvest()
    try:
        cells = [cell for cell in candidates.root_cells(graph) if cell not in named]
        searches = [_Search(graph, harvest, [cell for cell in cells if graph.number(cell)])]
        searches[0].first_copies()
        harvest.idle = idle = candidates.idle_roots(graph, cells, (one.budget.root.cell for one in harvest.judged))
        firsts = list({relative(graph, cell): cell for cell in reversed(idle)}.values())
        if idle and (trial := with_trial_numbers(graph, idle, firsts, candidates.works)).invented:
            harvest.idle = [cell for cell in idle if not trial.number(cell)]
            searches.append(_Search(trial, harvest, [cell for cell in idle if trial.number(cell)]))
            searches[1].first_copies()
        for one in searches:
            one.without_roots()
        for one in searches:
            one.further_copies()
            one.shared_sources()
    except TooMuchWork:
        message = (
            f"The audit reached its limit of work after {len(harvest.judged)} budgets, so others may be missing or "
            "unjudged. Name them with --result and --input."
        )
        harvest.faults.append(Fault("limit", [], message, "warning"))
    return harvest


def _in_turn(groups: list[list[Cell]]) -> Iterator[Cell]:
    """The first of each, then the second of each, and so on."""
    return filter(None, chain.from_iterable(zip_longest(*groups)))


class _Search:
    def __init__(self, graph: Graph, harvest: Harvest, cells: list[Cell]) -> None:
        self._graph, self._harvest = graph, harvest
        self._lineages = {lineage[0]: lineage for lineage in lineages(graph, cells)}
        self._roots = {cell for first, lineage in self._lineages.items() if self._is_budget(first) for cell in lineage}
        self._judged: dict[Cell, Judged] = {}
        self._breaks: dict[tuple[Cell, bool], Fault | None] = {}
        self._earlier: dict[Hashable, list[Budget | None]] = {}  # what was found for each root formula
        self._looked_around: set[Hashable] = set()

    def _is_budget(self, cell: Cell) -> bool:
        """Before any result is looked for. The chain of one budget ends where that of another begins."""
        with self._guarded(cell):
            graph, root = self._graph, root_in(self._graph, cell)
            if root and 1 < len(root.terms) <= MOST_TERMS:
                return bool(find_table(graph, root)) or (not is_spread(graph, root) and is_budget(graph, root))
        return False

    @contextmanager
    def _guarded(self, cell: Cell) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, RecursionError):
            message = "If this is an uncertainty, it was not judged: its numbers or its nesting are out of range."
            self._harvest.faults.append(Fault("limit", [cell], message, "warning"))

    def first_copies(self) -> None:
        """Every formula has its turn before any has a second, in case the work runs out."""
        graph, by_formula = self._graph, dict[Hashable, list[Cell]]()
        for first in self._lineages:
            by_formula.setdefault(relative(graph, first), []).append(first)
        for first in _in_turn(list(by_formula.values())):
            lineage, earlier = self._lineages[first], self._earlier.setdefault(relative(graph, first), [])
            self._harvest.faults += [
                replace(fault, cells=[cell]) for fault in totals.range_for_a_number(graph, first) for cell in lineage
            ]
            budget = self._judge_root(first, earlier if len(earlier) >= _SEARCHES else None)
            earlier += [budget] if len(earlier) < _SEARCHES else []
            if first in self._judged:
                self._harvest.copies[first] = lineage[1:]

    def further_copies(self) -> None:
        copies = {first: cells for first, cells in self._harvest.copies.items() if first in self._judged}
        owners = {cell: first for first, cells in copies.items() for cell in cells}
        work = WORK_ON_COPIES if len(owners) <= _MANY_COPIES else _WORK_ON_A_SAMPLE
        floor = max(MAX_WORK / 2, self._graph.original.allowance - work)
        for cell in _in_turn([list(cells) for cells in copies.values()]):
            if self._graph.original.allowance < floor:
                return
            if self._judge_root(cell, [self._judged[owners[cell]].budget]):
                copies[owners[cell]].remove(cell)

    def _judge_root(self, cell: Cell, models: list[Budget | None] | None) -> Budget | None:
        """With `models`, the result is looked for only where they have theirs."""
        graph = self._graph
        with self._guarded(cell):
            if not (root := root_in(graph, cell)) or not self._is_within_limit(root):
                return None
            if typed := totals.typed_total(graph, root):
                return self._judge(sum_of_squares(graph, root), typed)
            paired = [(b.result, b.root.cell) for b in models or () if b and b.result]
            moved = [(counterpart(result, first, cell), result) for result, first in paired]
            hints = [own if own in graph.book.formulas else shared for own, shared in moved]
            budget = read_budget(graph, root, None if models is None else hints)
            return budget and self._judge(budget)
        return None

    def _is_within_limit(self, root: Root) -> bool:
        if len(root.terms) > MOST_TERMS:
            message = f"If this is an uncertainty, it was not judged: it has more than {MOST_TERMS:,} terms."
            self._harvest.faults.append(Fault("limit", [root.cell], message, "warning"))
        return len(root.terms) <= MOST_TERMS

    def _judge(self, budget: Budget, *known: Fault) -> Budget:
        self._roots.add(budget.root.cell)
        judged = judge(budget, [*known, *filter(None, map(self._break, self._suspects(budget)))])
        if budget.kind == SUM_OF_SQUARES and len(budget.root.terms) > MOST_PAIRED:
            message = (
                f"With more than {MOST_PAIRED} terms, no result was looked for, so its sensitivities are unchecked."
            )
            judged.faults.append(Fault("limit", [budget.root.cell], message, "note", habit="many terms"))
        self._judged[budget.root.cell] = judged
        self._harvest.judged.append(judged)
        return budget

    def _suspects(self, budget: Budget) -> Iterator[Suspect]:
        graph, root = self._graph, budget.root
        if isinstance(budget.detail, Table):
            yield from suspects.behind(graph, [c.u_cell for c in budget.components if c.u_cell], self._roots)
            return
        yield from suspects.feeding(graph, root, self._roots)
        yield from suspects.following(graph, root, self._roots)
        for cell in (root.cell, *followers(graph, root.cell)[:3]):
            if (form := relative(graph, cell)) not in self._looked_around:
                self._looked_around.add(form)
                yield from (suspect for suspect in suspects.overwritten(graph, cell) if suspect.cell not in self._roots)

    def _break(self, suspect: Suspect) -> Fault | None:
        """A cell that feeds several budgets spoils each. Any other is reported once."""
        key = suspect.cell, suspect.in_budget
        if not suspect.in_budget and (key in self._breaks or (suspect.cell, True) in self._breaks):
            return None
        if key not in self._breaks:
            behind = suspect.on_chain and suspect.in_budget and not suspect.combines
            self._breaks[key] = break_at(self._graph, suspect) or (
                short_range(self._graph, suspect.cell) if behind else None
            )
        fault = self._breaks[key]
        return replace(fault, beside=True) if fault and suspect.combines and not suspect.in_budget else fault

    def without_roots(self) -> None:
        """Budgets that end in a variance or have one term, and SDs that enter no budget."""
        graph, budgets = self._graph, [one.budget for one in self._judged.values()]
        used = self._roots | {c for b in budgets for term in b.root.terms for c in (*term.path, *term.product.passed)}
        used.update(shown_u(budget)[0] for budget in budgets)
        for root in candidates.bare_variances(graph, used):
            with self._guarded(root.cell):
                if budget := read_budget(graph, root):
                    self._judge(budget)
        singles = dict.fromkeys(c for c in possible_single_terms(graph, list(self._judged)) if c not in used)
        for cell in candidates.first_copies(graph, singles, 3):
            with self._guarded(cell):
                if budget := single_term(graph, cell):
                    self._judge(budget)
        checked = {relative(graph, use.sd.holder) for budget in budgets for use in type_a.type_a_terms(budget)}
        loose = (cell for cell in graph.index.matching(readings.HAS_SD) if relative(graph, cell) not in checked)
        for cell in candidates.first_copies(graph, loose, 3):
            with self._guarded(cell):
                for fault in type_a.of_the_mean(graph, cell):
                    should = graph.repaired(fault.repairs).number(cell) if fault.repairs else fault.should
                    self._harvest.faults.append(with_effect(graph, replace(fault, should=should), cell))

    def shared_sources(self) -> None:
        judged = self._judged.values()
        by_result = {self._graph.origin(one.budget.result): one.budget for one in judged if one.budget.result}
        for one in judged:
            with self._guarded(cell := one.budget.root.cell):
                one.faults.extend(with_effect(one.budget.graph, f, cell) for f in shared_sources(one.budget, by_result))
