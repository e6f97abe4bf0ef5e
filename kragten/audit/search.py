"""Going through a workbook for its budgets, and reading each formula once however often it was copied."""

from collections import Counter, deque
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

from kragten.audit import candidates
from kragten.audit.budget import SheetBudget
from kragten.audit.copies.forms import by_formula, relative
from kragten.audit.copies.sharing import Sharing
from kragten.audit.copies.suspects import Breaks
from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.blanks import with_trial_numbers
from kragten.audit.formulas.graph import MAX_WORK, Graph, TooMuchWork, moved, offset
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, root_in, root_within
from kragten.audit.judging import Judged, judge
from kragten.audit.reading.budgets import budget_in
from kragten.audit.reading.recognition import is_uncertainty
from kragten.audit.reading.results import MOST_TERMS as MOST_FITTED
from kragten.audit.rules.typed import total_typed_over
from kragten.audit.wording import said
from kragten.cells.address import Cell

MOST_TERMS = 2000  # under one root
_RESERVE = MAX_WORK / 4  # of the work, that copies leave for what comes after them
_SEARCHES = 3  # for the result of one formula's copies; later ones look where these found theirs
_FEW = 50  # copies that are compared with a budget, once a comparison with all of them has settled hardly any
Reader = Callable[[Graph, Cell, tuple[Cell, ...] | None], SheetBudget | None]


@dataclass(frozen=True)
class Group:
    """A budget, and the copies of which the same was shown."""

    budget: SheetBudget
    judged: Judged
    sharing: Sharing
    copies: list[Cell]
    has_breaks: bool = True  # a cell behind it differs from its copies, or that is not known

    @property
    def roots(self) -> list[Cell]:
        """The budget's own, then those of its copies."""
        return [self.budget.root.cell, *self.copies]

    def at(self, cells: Iterable[Cell]) -> list[Cell]:
        """Each of the budget's cells, followed by its counterparts in the copies."""
        roots = self.roots
        return [own for cell in cells for own in self.sharing.at(cell, roots)]


class KnownRoot(NamedTuple):
    """What was found for a root in a workbook with the same formulas, and need not be searched for again."""

    result: Cell | None
    unbroken: int | None  # the number of cells behind it, if none of them differs from its copies


@dataclass
class Found:
    groups: list[Group] = field(default_factory=list)
    unjudged: list[Cell] = field(default_factory=list)  # copies of budgets, past the limit of work
    faults: list[Settled] = field(default_factory=list)  # that belong to no budget
    idle: list[Cell] = field(default_factory=list)  # roots that give no number, even with trial numbers

    def say(self, graph: Graph, fault: Fault) -> None:
        self.faults.append(said(graph, fault))


def search(graph: Graph, named: Container[Cell | None], known: Mapping[Cell, KnownRoot]) -> Found:
    """All the budgets of a workbook, but for the roots that the user has `named`, which are judged elsewhere."""
    found, searches = Found(), list[_Search]()
    try:
        cells = [c for c in graph.index.matching(MAY_HOLD_A_ROOT) if c not in named and c not in graph.evaluator.kept]
        searches.append(_Search(graph, found, [cell for cell in cells if graph.number(cell)], known))
        searches[0].each_formula()
        judged = (group.budget.root.cell for group in found.groups if group.budget.is_uncertainty)
        groups = candidates.idle_roots(graph, cells, judged)
        found.idle = idle = sorted(cell for copies in groups for cell in copies)
        trial = with_trial_numbers(graph, idle, lambda g: fmean(candidates.works(g, copies[0]) for copies in groups))
        if trial.invented:
            found.idle = [cell for cell in idle if not trial.number(cell)]
            searches.append(_Search(trial, found, [cell for cell in idle if trial.number(cell)], known))
            searches[1].each_formula()
        for one in searches:
            one.without_roots()
        for one in searches:
            one.other_numbers()
    except TooMuchWork:
        found.say(graph, Fault("limit", "work", [], {"count": len(found.groups)}, "warning"))
    found.unjudged = [cell for one in searches for cell in one.unjudged()]
    if found.unjudged:
        found.say(graph, Fault("limit", "copies", found.unjudged[:1], {"count": len(found.unjudged)}, "note"))
    return found


class _Search:
    def __init__(self, graph: Graph, found: Found, cells: list[Cell], known: Mapping[Cell, KnownRoot]) -> None:
        self._graph, self._found, self._known = graph, found, known
        self._by_formulas = deque[tuple[Reader, list[Cell]]]()  # each waits for its first cell to be judged
        self._by_numbers = deque[tuple[Reader, list[Cell]]]()  # the same formulas as a judged one, and other numbers
        self._roots: set[Cell] = set()  # of budgets
        self._breaks = Breaks(graph, self._roots)
        self._results: dict[Hashable, list[SheetBudget]] = {}  # what was found for each root formula
        self._searches = Counter[Hashable]()
        for copies in self._queued(self._root, cells):
            with self._guarded(copies[0]):
                if (root := root_in(graph, copies[0])) and 1 < len(root.terms) <= MOST_TERMS:
                    self._roots.update(copies if is_uncertainty(graph, root) else ())
                for fault in candidates.range_for_a_number(graph, copies[0]):
                    found.faults += (said(graph, replace(fault, cells=[cell])) for cell in copies)

    def _queued(self, reader: Reader, cells: Iterable[Cell]) -> list[list[Cell]]:
        groups = list(by_formula(self._graph, cells).values())
        self._by_formulas += ((reader, copies) for copies in groups)
        return groups

    @contextmanager
    def _guarded(self, cell: Cell) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, RecursionError):
            self._found.say(self._graph, Fault("limit", "range", [cell], {}, "warning"))

    def each_formula(self) -> None:
        """Judge one copy of every formula before any has a second turn, in case the work runs out."""
        queue = self._by_formulas
        while queue and (self._has_work_left() or relative(self._graph, queue[0][1][0]) not in self._results):
            self._next(queue)

    def other_numbers(self) -> None:
        while (self._by_formulas or self._by_numbers) and self._has_work_left():
            self._next(self._by_formulas or self._by_numbers)

    def _has_work_left(self) -> bool:
        return self._graph.original.allowance > _RESERVE

    def unjudged(self) -> list[Cell]:
        waiting = (cells for _, cells in (*self._by_formulas, *self._by_numbers))
        known = (cells for cells in waiting if self._results.get(relative(self._graph, cells[0])))
        return [cell for cells in known for cell in cells]

    def without_roots(self) -> None:
        """Budgets that end in a variance or have one term, and SDs that enter no budget."""
        graph = self._graph
        budgets = [g.budget for g in self._found.groups if g.budget.graph is graph and g.budget.is_uncertainty]
        inside = (c for b in budgets for t in b.root.terms for c in (b.u_cell, b.root.cell, *t.path, *t.powers))
        used = {relative(graph, cell) for cell in inside}
        for reader, cells in (
            (candidates.bare_variance, candidates.sums_of_squares(graph, used)),
            (candidates.single_term, candidates.possible_single_terms(graph, [b.root.cell for b in budgets])),
            (candidates.scatter, candidates.users_of_sds(graph)),
        ):
            own = (c for c in dict.fromkeys(cells) if relative(graph, c) not in used and candidates.is_new(graph, c))
            for copies in self._queued(reader, [cell for cell in own if cell not in self._roots]):
                self._results.pop(relative(graph, copies[0]), None)
            self.each_formula()
            used.update(form for form, found in self._results.items() if found)

    def _next(self, queue: deque[tuple[Reader, list[Cell]]]) -> None:
        reader, (cell, *others) = queue[0]
        alike, unlike, copies = others if reader == self._root else [], [], []
        with self._guarded(cell):
            if budget := self._read(reader, cell):
                (judged, has_breaks), sharing = self._judged(budget), Sharing(budget, others)
                alike, *unlike = sharing.by_formulas() if others and queue is self._by_formulas else [others]
                tried = alike if queue is self._by_formulas or len(alike) % _FEW == 0 else alike[:_FEW]
                copies = sharing.by_numbers(tried) if tried else []
                self._found.groups.append(Group(budget, judged, sharing, copies, has_breaks))
                self._roots.update([cell, *copies] if budget.is_uncertainty else ())
            elif self._searches[relative(self._graph, cell)] >= _SEARCHES:
                alike = []  # this formula is no root
        queue.popleft()
        self._by_formulas += ((reader, cells) for cells in unlike)
        if rest := [other for other in alike if other not in shared] if (shared := set(copies)) else alike:
            self._by_numbers.append((reader, rest))

    def _read(self, reader: Reader, cell: Cell) -> SheetBudget | None:
        """A cell's budget. Its result is looked for first where the earlier copies have theirs."""
        graph, form = self._graph, relative(self._graph, cell)
        earlier = self._results.setdefault(form, [])
        places = ((moved(b.result, offset(b.root.cell, cell)), b.result) for b in earlier if b.result)
        hints = tuple(dict.fromkeys(own if own in graph.book.formulas else shared for own, shared in places))
        if known := self._known.get(cell):
            hints = (known.result,) if known.result else ()
        budget = reader(graph, cell, hints) if known or hints or self._searches[form] >= _SEARCHES else None
        is_settled = budget and (budget.result or (known and not hints))
        if not is_settled and self._searches[form] < _SEARCHES * (1 + len(hints)):
            self._searches[form] += 1
            budget = reader(graph, cell, None)
        if budget and budget.is_uncertainty and budget.result not in hints and len(earlier) < 2 * _SEARCHES:
            earlier.append(budget)
        return budget

    def _root(self, graph: Graph, cell: Cell, results: tuple[Cell, ...] | None) -> SheetBudget | None:
        if not (root := root_in(graph, cell)):
            return candidates.as_it_stands(graph, root_within(graph, cell))
        if len(root.terms) > MOST_TERMS:
            self._found.say(graph, Fault("limit", "terms", [cell], {"most": MOST_TERMS}, "warning"))
            return None
        budget = budget_in(graph, root, results, False)
        is_one = cell in self._roots or any(total_typed_over(budget))  # a copy of a budget is one too
        return replace(budget, is_uncertainty=True) if is_one else budget

    def _judged(self, budget: SheetBudget) -> tuple[Judged, bool]:
        self._roots.update([budget.root.cell] if budget.is_uncertainty else ())
        known = self._known.get(budget.root.cell)
        is_unbroken = known and known.unbroken == len(budget.graph.upstream(budget.root.cell))
        judged = judge(budget, breaks := [] if is_unbroken else list(self._breaks.of(budget)))
        if budget.is_uncertainty and not budget.result and len(budget.root.terms) > MOST_FITTED:
            fault = Fault("limit", "result", [budget.root.cell], {"most": MOST_FITTED}, "note")
            judged.faults.append(said(budget.graph, fault))
        return judged, bool(breaks)
