"""Going through a workbook for its budgets."""

from collections import Counter
from collections.abc import Callable, Container, Iterator
from functools import partial
from itertools import islice

from kragten._findings import Finding
from kragten.audit import recalculation
from kragten.audit.graph import Graph, TooMuchWork, moved, offset
from kragten.audit.judging import Judged, judge, judge_lone_term, with_effect
from kragten.audit.kragten_tables import Table, find_table
from kragten.audit.plain_sums import UNCERTAINTY
from kragten.audit.roots import MAY_HOLD_A_ROOT, variance_in
from kragten.audit.rules.shared_sources import shared_sources
from kragten.cells.address import Cell, Template

MAX_COPIES = 200  # of one formula
_SEARCHED_COPIES = 5
_MOST_LONE_TERMS = 500


def pattern(graph: Graph, cell: Cell) -> object:
    """The same for a formula and its copies."""
    return cell[0], Template(graph.book.formulas[cell]).shifted(1 - cell[1], 1 - cell[2])


class Search:
    def __init__(self, graph: Graph, done: Container[Cell | None]) -> None:
        self._graph, self._done = graph, done
        self.judged: list[Judged] = []
        self.findings: list[Finding] = []

    def run(self) -> None:
        graph = self._graph
        roots = [
            cell
            for cell, text in graph.book.formulas.items()
            if MAY_HOLD_A_ROOT.search(text) and cell not in self._done
        ]
        try:
            self._judge_roots([c for c in roots if c not in graph.evaluator.kept and graph.number(c) is not None])
            lone = [c for c in dict.fromkeys(self._lone_terms()) if c in graph.book.formulas and c not in self._done]
            taken = {one.found.root.cell for one in self.judged if one.found.root}
            self.judged += filter(
                None,
                (
                    self._guarded(c, partial(judge_lone_term, graph, c))
                    for c in lone[:_MOST_LONE_TERMS]
                    if c not in taken
                ),
            )
            self.findings += recalculation.failed_roots(graph, roots)
            self.findings += self._tables_without_root()
            by_result = {graph.origin(one.found.result): one.found for one in self.judged if one.found.result}
            for one in self.judged:
                one.faults.extend(with_effect(fault, one.found) for fault in shared_sources(one.found, by_result))
        except TooMuchWork:
            message = (
                "The search for budgets reached its limit, so some may be missing. Name them with --result and --input."
            )
            self.findings.append(Finding("limit", "warning", (), message))

    def _guarded(self, cell: Cell, job: Callable[[], Judged | None]) -> Judged | None:
        try:
            return job()
        except (ArithmeticError, RecursionError):
            message = "If this is an uncertainty, it was not judged: its numbers or its nesting are out of range."
            self.findings.append(Finding("limit", "warning", (self._graph.book.label(cell),), message))
            return None

    def _judge_roots(self, cells: list[Cell]) -> None:
        graph, copies, passed_over = self._graph, Counter[object](), []
        results: dict[object, dict[Cell, None]] = {}  # where each formula's copies had their results
        for cell in cells:
            copies[key := pattern(graph, cell)] += 1
            if copies[key] > MAX_COPIES:
                passed_over += [cell] if key in results else []
                continue
            known = [moved(cell, place) for place in results.get(key, ())]
            filled_down = copies[key] > _SEARCHED_COPIES and len(known) < 3
            if one := self._guarded(cell, partial(judge, graph, cell, known if filled_down else None)):
                self.judged.append(one)
                results.setdefault(key, {}).update({offset(cell, one.found.result): None} if one.found.result else {})
        if passed_over:
            message = (
                f"Only the first {MAX_COPIES} copies of a budget's formula are judged; "
                f"{len(passed_over)} more were only recalculated."
            )
            self.findings.append(Finding("limit", "warning", (graph.book.label(passed_over[0]),), message))

    def _tables_without_root(self) -> Iterator[Finding]:
        graph = self._graph
        used = {cell for one in self.judged if one.found.root for cell in (*one.found.root.sums, one.found.result)}
        sums = (c for c, text in graph.book.formulas.items() if text.startswith(("SUM(", "SUMSQ(")) and c not in used)
        for cell in islice(sums, _MOST_LONE_TERMS):
            if cell in graph.evaluator.kept or any(a.height * a.width > 200 for a in graph.book.formula(cell).areas):
                continue
            root = variance_in(graph, cell)
            table = found.detail if root and (found := find_table(graph, root)) else None
            rooted = (
                any(MAY_HOLD_A_ROOT.search(graph.book.formulas[c]) for c in graph.readers.get(cell, ()))
                if table
                else True
            )
            if root and isinstance(table, Table) and table.is_convincing and table.base not in used and not rooted:
                message = (
                    f"{graph.name(cell, cell)} is the variance of a Kragten table, but no formula takes its root, "
                    f"which is {root.value:.5g}. Any uncertainty that the sheet shows for it is typed, or is no root."
                )
                yield Finding("typed-number", "warning", (graph.book.label(cell),), message)

    def _lone_terms(self) -> Iterator[Cell]:
        """Where the u of a result with one input may be: made from a known u, or under a telling label."""
        graph = self._graph
        inside = {
            c for one in self.judged if one.found.root for term in one.found.root.terms for c in (term.cell, *term.path)
        }
        for one in self.judged[:_MOST_LONE_TERMS]:
            if one.found.root:
                yield from (c for c in graph.readers.get(one.found.root.cell, ()) if c not in inside)
        for cell, text in graph.book.constants.items():
            if type(text) is str and len(text) < 60 and UNCERTAINTY.search(text):
                around = [moved(cell, (0, 0, 1)), *(moved(cell, (0, down, 0)) for down in range(1, 21))]
                yield from (
                    c
                    for c in around
                    if c not in inside
                    and c in graph.book.formulas
                    and not inside.intersection(graph.readers.get(c, ()))
                )
