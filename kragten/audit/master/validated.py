"""The master: its results, what they depend on, and which of its numbers are no entries."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from kragten.audit.budget import SheetBudget
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import DIVISOR, heading, is_labelled
from kragten.audit.formulas.products import walk
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT
from kragten.audit.formulas.walks import reach
from kragten.audit.master.alignment import Contents
from kragten.audit.named import results_named
from kragten.audit.reading.sources import counts_readings, is_stated_k
from kragten.audit.run import Audit, audit_of, graph_of
from kragten.cells.address import Cell
from kragten.cells.macros import macros_in
from kragten.common.errors import at
from kragten.readers.workbooks import WorkbookFile

_SPREAD = re.compile(rf"{MAY_HOLD_A_ROOT.pattern}|STDEV|STEYX|CONFIDENCE", re.IGNORECASE)
_MOST_RANKED = 100  # last formulas, of which that with the most cells behind it is listed first
_MOST_AFTER = 3  # formulas from a result or its U to what reports it: rounding, the statement, a decision


class MasterResult(NamedTuple):
    """The cells of a result."""

    value: Cell | None
    u: Cell | None = None
    expanded: Cell | None = None


class Master(Contents):
    def __init__(self, file: WorkbookFile, named: Sequence[str], pictured: bool) -> None:
        self.audit: Audit = audit_of(file, graph_of(file.book()), pictured=pictured)
        super().__init__(self.audit.graph)
        self.macros = macros_in(file.content)
        with at(file.path):
            cells = results_named(self.book, named)
        self._of_budgets = list(_results_of(self.audit))
        self._named = [MasterResult(value, None, expanded) for value, expanded in cells.items()]

    @cached_property
    def _last(self) -> list[Cell]:
        """The formulas that nothing reads. They are the results of a workbook in which none was recognised."""
        if self._named or any(result.value for result in self._of_budgets):
            return []
        return [c for c in self.formulas if self.book.named_by(c) and not any(self.graph.index.of(c))]

    @cached_property
    def results(self) -> list[MasterResult]:
        """Those that a report lists: with no budget that is only a part of another."""
        if self.has_results:
            return self._named or final_results(self.audit)
        last = [cell for cell in self._last if type(self.graph.value(cell)) is not str]
        last = [cell for cell in last if cell[0] not in self.book.hidden_sheets] or last
        if len(last) <= _MOST_RANKED:
            last.sort(key=lambda cell: -len(self.book.upstream([cell])))
        return list(map(MasterResult, last))

    @property
    def has_results(self) -> bool:
        """Whether any was named or recognised. A blank template may show none."""
        return bool(self._named or self._of_budgets)

    @cached_property
    def outputs(self) -> list[Cell]:
        """Every result and u, with what reports them, and every other root or SD. The listed ones come first."""
        own = [cell for result in (*self.results, *self._of_budgets) for cell in result if cell]
        terms = {c for g in self.audit.budgets for t in g.budget.root.terms for c in g.at((t.cell, *t.path))}
        terms.difference_update(own)
        workings = self.book.upstream(own)

        def reports(cell: Cell) -> Iterator[Cell]:  # a share of the variance reads a term too
            readers = (reader for reader in self.graph.dependents(cell) if reader not in workings)
            return (reader for reader in readers if terms.isdisjoint(self.book.precedents(reader)))

        spreads = self.graph.index.matching(_SPREAD)
        return list(dict.fromkeys([*reach(own, reports, _MOST_AFTER), *self._last, *spreads]))

    @cached_property
    def behind_outputs(self) -> set[Cell]:
        return behind(self.graph, self.outputs)

    @cached_property
    def sums(self) -> set[Cell]:
        """The formulas that add up sources of uncertainty. Those that take a mean of squares add up readings."""
        own = (g for g in self.audit.budgets if not _is_a_mean(g.budget))
        return {cell for group in own for cell in group.at(group.budget.root.sums)}

    @cached_property
    def constants(self) -> dict[Cell, str]:
        """The typed cells that are no entries, each with the reason."""
        graph, typed = self.graph, self.book.constants
        found = {cell: "locked" for cell in typed if self.book.is_locked(cell)}
        for cell in (c for c in self.behind_outputs if type(typed.get(c)) is float):
            if is_stated_k(graph, cell):
                found[cell] = "k"
            elif is_labelled(graph, cell, DIVISOR) or DIVISOR.search(heading(graph, cell)):
                found[cell] = "divisor"
        for group in self.audit.budgets:
            budget = group.budget
            ks = [*budget.coverage, *(k for multiple in budget.multiples for k in multiple.ks)]
            divisors = [f for line in budget.lines for f in line.divisors if not counts_readings(graph, f)]
            for why, factors in (("divisor", divisors), ("k", ks)):
                cells = group.at(f.cell for f in walk(factors) if f.cell)
                found.update({cell: why for cell in cells if cell in typed})
        return found


def _results_of(audit: Audit) -> Iterator[MasterResult]:
    for group in audit.budgets:
        budget = group.budget
        expanded = budget.expanded.cell if budget.expanded else None
        cells = budget.result, budget.u_cell if budget.u_cell != expanded else None, expanded
        yield from map(MasterResult, *(group.at([cell]) if cell else [None] * len(group.roots) for cell in cells))


def final_results(audit: Audit) -> list[MasterResult]:
    """The results of the budgets that are no mere part of another. Those with a U come first."""
    book, found = audit.graph.book, list(_results_of(audit))
    inner = book.upstream(cell for group in audit.budgets for root in group.roots for cell in book.precedents(root))
    return sorted([one for one in found if inner.isdisjoint(one[1:])] or found, key=lambda one: not one.expanded)


def behind(graph: Graph, cells: Iterable[Cell]) -> set[Cell]:
    """All that they name, and what OFFSET and the like lead to today."""
    found = graph.book.upstream(cells)
    while more := {c for cell in found.intersection(graph.index.dynamic) for c in graph.sources(cell)} - found:
        found |= graph.book.upstream(more)
    return found


def _is_a_mean(budget: SheetBudget) -> bool:
    factors = (*budget.root.factors, *budget.root.terms[0].factors) if budget.root.terms else ()
    shared = [f for f in factors if f in budget.root.factors or f in budget.root.terms[-1].factors]
    return any(f.power < 0 and counts_readings(budget.graph, f) for f in shared)
