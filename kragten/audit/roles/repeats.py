"""A term that is under the root twice: itself, or once more in a subtotal."""

from collections import Counter
from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import chain

from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import called, holds
from kragten.audit.formulas.layout import DOWN, UP, gaps_and_ends
from kragten.audit.formulas.products import is_operation, product_of
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.roles.omissions import line_of_terms
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

_RULE = "counted-twice"


def counted_twice(budget: Budget) -> Iterator[Fault]:
    """One source may well act twice, as in weighing by difference. So a repeated term alone proves nothing."""
    terms = [term for term in budget.variances if term.value and term.cell not in budget.root.sums]
    counts, line = Counter(term.cell for term in terms), line_of_terms(budget)
    for cell in (cell for cell, count in counts.items() if count > 1):
        first, *_, second = (term for term in terms if term.cell == cell)
        if close(first.value, second.value) and (fault := _repeated(budget, first, second, line)):
            yield fault
    yield from filter(None, (_subtotal(budget, term, terms, counts.keys()) for term in terms))


def _subtotal(budget: Budget, term: Term, terms: list[Term], cells: Set[Cell]) -> Fault | None:
    """A term that is the root of other terms of this same sum."""
    graph, root = budget.graph, budget.root
    inner = product_of(graph, term.base, term.owner).factors if is_operation(term.base, "cell") else []
    if len(inner) != 1 or inner[0].power != 0.5 or inner[0].is_literal:
        return None
    others = cells - {term.cell}
    parts = others & graph.cone(inner[0].place, others).keys()
    if len(parts) < 2 or not close(term.value, sum(t.value for t in terms if t.cell in parts)):
        return None
    subtotal = called(graph, term.cell, term.owner)
    message = f"{holds(graph, term.owner)}, which takes in the subtotal {subtotal} and its parts as well."
    fault = Fault(_RULE, [term.owner, root.cell, term.cell], message, should=root.with_variance(-term.value))
    own = rf"{edits.pattern_of(graph, term.cell, term.owner)}(?:\^2)?"
    return repaired_by(graph, fault, root.cell, term.owner, edits.without(graph, term.owner, f"[+,]{own}|{own}[+,]"))


def _repeated(budget: Budget, first: Term, second: Term, line: list[Cell]) -> Fault | None:
    graph, root, cell = budget.graph, budget.root, first.cell
    holder = _holder(root, first, second)
    message = f"{holds(graph, holder)}, which counts {called(graph, cell, holder)} twice"
    fault = Fault(_RULE, [holder, root.cell, cell], message, "warning", should=root.with_variance(-second.value))
    if other := _unread_beside(budget, cell, line):
        return _in_place_of(budget, fault, (first, second), other, line)
    if len(first.path) != len(second.path):
        return replace(fault, message=f"{message}: itself, and in a subtotal.")
    written_out = ":" not in graph.book.formulas[graph.book.anchor(holder)]
    meant = written_out and root.terms.index(second) - root.terms.index(first) == 1
    if cell in line and len(line) > 2 and not meant and (graph.sources(cell) or isinstance(budget.detail, Table)):
        return replace(fault, message=f"{message}. That is right only if this source acts twice.")
    return None


def _holder(root: Root, first: Term, second: Term) -> Cell:
    """Where the ways to the two part, or else the innermost sum that has both."""
    apart = (b for a, b in zip(first.path, second.path, strict=False) if a != b and b not in root.sums)
    shared = (c for c in reversed(first.path) if c in root.sums and c in second.path)
    return next(chain(apart, shared), root.cell)


def _unread_beside(budget: Budget, cell: Cell, line: list[Cell]) -> Cell | None:
    """The nearest figure that belongs in the line of terms, and that the root does not reach."""
    graph = budget.graph
    around = gaps_and_ends(line) if len(line) > 1 else [moved(cell, way) for way in (DOWN, UP)]
    reached = graph.cone(budget.root.cell)
    unread = [c for c in around if graph.number(c) and c not in reached and in_line(c, cell, 2 if len(line) < 3 else 9)]
    unread = [c for c in unread if not graph.readers(c) or Consensus(graph, line).fits(c)]
    return min(unread, key=lambda c: abs(sum(offset(c, cell))), default=None)


def _in_place_of(budget: Budget, fault: Fault, twins: tuple[Term, Term], other: Cell, line: list[Cell]) -> Fault:
    """It is proved a slip where the sum would run in order with the other cell in place of one of the two."""
    graph, root, holder, term = budget.graph, budget.root, fault.cells[0], twins[1]
    orders = ([other if t is twin else t.cell for t in root.terms if t.cell in line] for twin in twins)
    slip = len(line) > 1 and any(order in (sorted(order), sorted(order, reverse=True)) for order in orders)
    squared = is_operation(term.base, "cell") and term.base is not term.node
    should = root.with_variance(graph.value(other) ** (2 if squared else 1) - term.value)
    message = f"{fault.message}, and leaves out {called(graph, other, holder)}."
    fault = Fault(_RULE, [*fault.cells, other], message, error_if(slip), should=should)
    proposals = edits.with_reference(graph, holder, term.cell, graph.name(other, holder))
    return repaired_by(graph, fault, root.cell, holder, proposals)
