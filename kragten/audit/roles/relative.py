"""An absolute uncertainty among relative ones, where there is no result to go by."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kragten.audit.budgets import Budget
from kragten.audit.faults import MATERIAL, Fault, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved, offset
from kragten.audit.formulas.labels import COVERAGE_FACTOR, called, holds, is_labelled
from kragten.audit.formulas.roots import Term
from kragten.cells.address import Cell

_USUAL_SQUARES = (1, 2, 3, 4, 6, 9, 12, 1.96**2)  # of divisors
_LARGEST_DIVISOR = 3.5  # just over √12


def absolute_among_relative(budget: Budget) -> Iterator[Fault]:
    """The other terms divide each u by the value beside it, and this one does not."""
    graph = budget.graph
    ratios = {term: ratio for term in budget.variances if (ratio := _u_and_value(graph, term))}
    if budget.result or not ratios or 2 * len(ratios) < len(budget.variances):
        return
    place = Counter(offset(u, x) for u, x in ratios.values()).most_common(1)[0][0]
    line = sorted(u for u, _ in ratios.values())
    values = {x for _, x in ratios.values()}
    for term in (t for t in budget.variances if t not in ratios and not _is_divided_by_a_value(t, values)):
        own = [c for c, power in term.product.passed.items() if power == 2 and any(in_line(c, u, 2) for u in line)]
        if not own or (x := moved(own[-1], place)) in term.product.passed or offset(own[-1], line[0]) == place:
            continue
        if term.size < abs(graph.number(x) or 0.0) != 1:
            yield _fault(budget, term, own[-1], x)


def _is_divided_by_a_value(term: Term, values: set[Cell]) -> bool:
    divisors = (f.value for f in term.product.factors if f.power < 0 and f.cell)
    return not values.isdisjoint(term.product.passed) or any(not 1 <= d <= _LARGEST_DIVISOR for d in divisors)


def _fault(budget: Budget, term: Term, u: Cell, x: Cell) -> Fault:
    graph, root = budget.graph, budget.root
    holder = term.cell if graph.sources(term.cell) and term.cell != u else term.owner
    message = (
        f"{holds(graph, holder)}. The other terms are relative, but {called(graph, u, holder)} is not "
        f"divided by {called(graph, x, holder)}. That is right only if it is relative already."
    )
    should = root.with_variance(term.value / graph.value(x) ** 2 - term.value)
    fault = Fault("absolute-and-relative", [holder, root.cell, u], message, "warning", should=should)
    proposals = edits.with_reference(graph, holder, u, f"({{}}/{graph.name(x, holder)})")
    return replace(repaired_by(graph, fault, root.cell, holder, proposals), least_effect=MATERIAL / 10)


def _u_and_value(graph: Graph, term: Term) -> tuple[Cell, Cell] | None:
    """Of a term (u/x)² in which u stands in line with x."""
    passed = term.product.passed
    values = [c for c, power in passed.items() if power == -2 and not is_labelled(graph, c, COVERAGE_FACTOR)]
    values = [c for c in values if not _is_usual_divisor(graph.value(c))]
    pairs = [
        (u, x) for x in values[:1] for u, power in passed.items() if power == 2 and u != term.cell and in_line(u, x, 6)
    ]
    return pairs[0] if pairs and abs(graph.value(pairs[0][0])) < abs(graph.value(pairs[0][1])) else None


def _is_usual_divisor(value: float) -> bool:
    return any(close(value * value, square, 5e-3) for square in _USUAL_SQUARES)
