"""The sum under the root: each term in it is a number, is a variance, and is there once."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kragten._findings import Severity
from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved, offset
from kragten.audit.formulas.labels import COVERAGE_FACTOR, UNCERTAINTY, VARIANCE, called, holds, is_labelled
from kragten.audit.formulas.layout import gaps_and_ends, line_of
from kragten.audit.formulas.products import is_operation, product_of
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.roles.degrees import degree_in, degree_of
from kragten.audit.roles.omissions import line_of_terms
from kragten.audit.roles.recognition import is_leverage, may_be_cross
from kragten.audit.tables.table import Table, differences_in
from kragten.cells.address import Cell
from kragten.cells.values import number_in


def text_numbers(budget: Budget) -> Iterator[Fault]:
    graph = budget.graph
    for total in budget.root.sums[:50]:
        for cell in graph.book.precedents(total):
            text = graph.value(cell)
            if isinstance(text, str) and (number := number_in(text.replace(",", ".").replace("−", "-"))) is not None:
                message = (
                    f"{called(graph, cell)} gives the text '{text}', which the sum in {graph.name(total, cell)} "
                    f"passes over. It should be the number {number:g}."
                )
                yield Fault("text-number", [cell], message, repairs={cell: repr(number)})


def outside_the_root(budget: Budget) -> Iterator[Fault]:
    root, graph = budget.root, budget.graph
    for term in (t for t in root.outside if t.value):
        differences = differences_in(graph, term.product)
        lane = isinstance(budget.detail, Table) and any(budget.result in d.sides for d, _ in differences)
        message = f"{holds(graph, root.cell)}, which adds "
        if (term.product.is_square and len(term.product.passed) > 0) or len(differences) == 2:
            message += "a variance outside the root. It belongs under it."
            fault = Fault("outside-root", [root.cell], message, should=root.with_variance(term.value))
        elif lane or term.cell in gaps_and_ends(line_of_terms(budget)):
            name = called(graph, next(iter(term.product.passed), term.cell), root.cell)
            message += f"{name} outside the root. Unless it is a bias, it belongs under it, squared."
            # A stepped column, or an input of the result, is no bias.
            severity = error_if(lane or (budget.result and graph.is_formula(term.cell)))
            fault = Fault("outside-root", [root.cell], message, severity, should=root.with_variance(term.value**2))
        else:
            continue
        yield repaired_by(graph, fault, root.cell, root.cell, _under_root(graph, root))


def _under_root(graph: Graph, root: Root) -> Iterator[str]:
    """The root's last bracket, moved to the end of the formula."""
    text = graph.book.formulas[root.cell]
    for end in (i for i in range(len(text) - 1) if text[i : i + 2] == ")+"):
        yield from (f"{text[:end]}{text[end + 1 :]}{square})" for square in ("", "^2"))


def unsquared_terms(budget: Budget) -> Iterator[Fault]:
    """A term that is a u itself, and so adds a u to variances."""
    graph, terms = budget.graph, budget.variances
    if is_leverage(budget.root) or any(
        degree_in(graph, product_of(graph, f.node, f.holder)) for f in budget.root.factors
    ):
        return
    if isinstance(budget.detail, Table):
        terms = [term for term in budget.extras if not differences_in(graph, term.product)]
    squares = [term for term in budget.variances if term.product.has_square]
    squared = {cell for term in squares for cell, power in term.product.passed.items() if power == 2}
    if not squares and len(terms) > 1 and any(degree_in(graph, term.product) == 1 for term in terms):
        yield _none_squared(budget, terms)
        return
    for term in terms:
        degree = degree_in(graph, term.product)
        if not term.value or term.weight < 0 or degree == 2 or may_be_cross(budget.root, term):
            continue
        if degree == 1:
            # In a product, another factor may be a u too, though nothing shows it.
            alone = sum(f.power > 0 and not f.is_literal for f in term.product.factors) == 1
            yield unsquared_fault(budget, term, error_if(alone or not term.product.has_square and len(squares) > 1))
        elif not term.product.has_square and squares and (severity := _stands_as_a_u(graph, term, squares, squared)):
            yield unsquared_fault(budget, term, severity)


def _none_squared(budget: Budget, terms: list[Term]) -> Fault:
    graph, root = budget.graph, budget.root
    total = next((c for c in reversed(terms[0].path) if c in root.sums), root.cell)
    message = f"{holds(graph, total)}, which adds uncertainties under the root without squaring them."
    should = root.with_terms({term: term.value**2 for term in terms})
    proposals = [
        *edits.without(graph, total, r"SUM\(", "SUMSQ("),
        *list(edits.with_each_reference(graph, total, lambda text, _: f"{text}^2"))[-1:],
    ]
    return repaired_by(
        graph, Fault("not-squared", [total, root.cell], message, should=should), root.cell, total, proposals
    )


def _stands_as_a_u(graph: Graph, term: Term, squares: list[Term], squared: set[Cell]) -> Severity | None:
    """A bare cell may hold a variance or a count. Its place among the squared cells may say that it does not."""
    cells = [cell for cell in (*term.path[1:], *term.product.passed) if graph.number(cell) is not None]
    if not cells or any(is_labelled(graph, cell, VARIANCE) for cell in term.product.passed):
        return None
    line = line_of([t.cell for t in squares if t.cell != t.owner])
    if len(line) > 1 and (place := next((c for c in cells if c in gaps_and_ends(line)), None)):
        return error_if(line[0] < place < line[-1] or graph.sources(place))
    if len(term.product.factors) == 1 and abs(term.value) >= 1 and term.value == int(term.value):
        return None  # a count is its own variance
    first = next(iter(term.product.passed), cells[0])
    beside = any(in_line(first, cell, 1) for cell in squared)
    return "warning" if first in squared or beside or is_labelled(graph, first, UNCERTAINTY) else None


def unsquared_fault(budget: Budget, term: Term, severity: Severity) -> Fault:
    graph, root = budget.graph, budget.root
    holder = _lacking_the_square(root, term)
    named = next((cell for cell in (*term.path, *term.product.passed) if cell not in (holder, *root.sums)), holder)
    message = f"{holds(graph, holder)}, which puts {called(graph, named, holder)} under the root without squaring it."
    message += " That is right only if it is a variance." * (severity == "warning")
    should = root.with_terms({term: term.value**2})
    fault = Fault("not-squared", [holder, term.owner, named, root.cell], message, severity, should=should)
    proposals = [
        *edits.with_reference(graph, holder, named, "{}^2"),
        *edits.without(graph, holder, r"(?<![\w.])((?:ABS)?\((?:[^()]|\([^()]*\))*\))(?!\^)", r"\1^2"),
        f"({graph.book.formulas.get(holder)})^2",
    ]
    return repaired_by(graph, fault, root.cell, holder, proposals)


def _lacking_the_square(root: Root, term: Term) -> Cell:
    """The term's own cell if it merely repeats another, or else the sum."""
    own = [cell for cell in term.path if cell not in root.sums]
    squares = line_of([t.owner for t in root.terms if t is not term and t.owner not in root.sums])
    if own and (len(own) > 1 or is_operation(term.node, "cell") or own[0] in gaps_and_ends(squares)):
        return own[0]
    return next((c for c in reversed(term.path) if c in root.sums), root.cell)


def squared_twice(budget: Budget) -> Iterator[Fault]:
    """A variance that is squared again, as by SUMSQ over a row of squares."""
    graph, root = budget.graph, budget.root
    twice = [
        term
        for term in budget.variances
        if term.value
        and is_operation(term.base, "cell")
        and term.base is not term.node
        and _is_variance(graph, term.cell)
    ]
    if twice:
        holder = twice[0].owner
        message = f"{holds(graph, holder)}, which squares {called(graph, twice[0].cell, holder)}, a variance already."
        should = root.with_terms({term: abs(term.base.value) for term in twice})
        proved = all(degree_of(graph, term.cell) == 2 for term in twice) and len(twice) == len(budget.variances)
        fault = Fault(
            "not-squared", [holder, root.cell, *(t.cell for t in twice)], message, error_if(proved), should=should
        )
        yield repaired_by(graph, fault, root.cell, holder, edits.without(graph, holder, r"(?<=SUM)SQ|\^2"))


def _is_variance(graph: Graph, cell: Cell) -> bool:
    node = graph.trace(graph.origin(cell))
    if is_operation(node, "^", "*"):
        own = product_of(graph, node, cell, graph.sources(graph.origin(cell)))
        return [f.power for f in own.factors] == [2] or (own.is_square and degree_of(graph, cell) == 2)
    return is_operation(node, "sum", "VAR", "VAR.S") and degree_of(graph, cell) == 2


def counted_twice(budget: Budget) -> Iterator[Fault]:
    """One source may well act twice, as in weighing by difference. So a repeated term alone proves nothing."""
    graph, root = budget.graph, budget.root
    terms = [term for term in budget.variances if term.value and term.cell not in root.sums]
    cells, line = Counter(term.cell for term in terms), line_of_terms(budget)
    for cell in (cell for cell, count in cells.items() if count > 1):
        first, *_, second = (term for term in terms if term.cell == cell)
        if close(first.value, second.value) and (fault := _repeated(budget, first, second, line)):
            yield fault
    for term in terms:
        inner = product_of(graph, term.base, term.owner).factors if is_operation(term.base, "cell") else []
        parts = [
            c
            for f in inner
            if f.power == 0.5 and not f.is_literal
            for c in graph.cone(f.place, cells.keys() - {term.cell})
        ]
        if len(again := [c for c in parts if c in cells and c != term.cell]) > 1 and len(inner) == 1:
            if close(term.value, sum(t.value for t in terms if t.cell in again)):
                message = (
                    f"{holds(graph, term.owner)}, which takes in the subtotal {called(graph, term.cell, term.owner)} "
                    "and its parts as well."
                )
                yield Fault(
                    "counted-twice", [term.owner, root.cell, term.cell], message, should=root.with_variance(-term.value)
                )


def _repeated(budget: Budget, first: Term, second: Term, line: list[Cell]) -> Fault | None:
    graph, root, cell = budget.graph, budget.root, first.cell
    holder = next(
        (b for a, b in zip(first.path, second.path, strict=False) if a != b and b not in root.sums), second.path[0]
    )
    holder = (
        holder if holder != root.cell else next(c for c in reversed(first.path) if c in root.sums and c in second.path)
    )
    message = f"{holds(graph, holder)}, which counts {called(graph, cell, holder)} twice"
    should = root.with_variance(-second.value)
    around = gaps_and_ends(line) if len(line) > 1 else [moved(cell, way) for way in ((0, 1, 0), (0, -1, 0))]
    reached = graph.cone(root.cell)
    unread = [c for c in around if graph.number(c) and c not in reached and in_line(c, cell, 2 if len(line) < 3 else 9)]
    unread = [c for c in unread if not graph.readers(c) or Consensus(graph, line).fits(c)]
    if unread:
        other = min(unread, key=lambda c: abs(sum(offset(c, cell))))
        squared = is_operation(second.base, "cell") and second.base is not second.node
        should = root.with_variance((graph.value(other) ** 2 if squared else graph.value(other)) - second.value)
        message += f", and leaves out {called(graph, other, holder)}."
        fault = Fault(
            "counted-twice", [holder, root.cell, cell, other], message, error_if(len(line) > 1), should=should
        )
        return repaired_by(
            graph, fault, root.cell, holder, edits.with_reference(graph, holder, cell, graph.name(other, holder))
        )
    if len(first.path) != len(second.path):
        return Fault(
            "counted-twice",
            [holder, root.cell, cell],
            message + ": itself, and in a subtotal.",
            "warning",
            should=should,
        )
    side_by_side = (
        root.terms.index(second) - root.terms.index(first) == 1
        and ":" not in graph.book.formulas[graph.book.anchor(holder)]
    )
    if (
        cell in line
        and len(line) > 2
        and not side_by_side
        and (graph.sources(cell) or isinstance(budget.detail, Table))
    ):
        message += ". That is right only if this source acts twice."
        return Fault("counted-twice", [holder, root.cell, cell], message, "warning", should=should)
    return None


def absolute_among_relative(budget: Budget) -> Iterator[Fault]:
    """With no result to go by: the other terms divide each u by the value beside it, and this one does not."""
    graph, root = budget.graph, budget.root
    ratios = {term: ratio for term in budget.variances if (ratio := _u_and_value(graph, term))}
    places = Counter(offset(u, x) for u, x in ratios.values())
    if budget.result or not places or 2 * len(ratios) < len(budget.variances):
        return
    place, line = places.most_common(1)[0][0], sorted(u for u, _ in ratios.values())
    for term in budget.variances:
        own = [c for c, power in term.product.passed.items() if power == 2 and any(in_line(c, u, 2) for u in line)]
        divided = any(f.power < 0 and f.cell and f.value > 3.5 for f in term.product.factors)
        if term not in ratios and own and not divided and (value := graph.number(x := moved(own[-1], place))):
            if x not in term.product.passed and offset(own[-1], line[0]) != place and term.size < abs(value) != 1:
                holder = term.cell if graph.sources(term.cell) and term.cell != own[-1] else term.owner
                message = (
                    f"{holds(graph, holder)}. The other terms are relative, but {called(graph, own[-1], holder)} is not "
                    f"divided by {called(graph, x, holder)}. That is right only if it is relative already."
                )
                should = root.with_variance(term.value / value**2 - term.value)
                fault = Fault("absolute-and-relative", [holder, root.cell, own[-1]], message, "warning", should=should)
                proposals = edits.with_reference(graph, holder, own[-1], f"({{}}/{graph.name(x, holder)})")
                yield replace(repaired_by(graph, fault, root.cell, holder, proposals), least_effect=1e-3)


def _u_and_value(graph: Graph, term: Term) -> tuple[Cell, Cell] | None:
    """Of a term (u/x)² in which u stands in line with x."""
    passed = term.product.passed
    values = [c for c, power in passed.items() if power == -2 and not is_labelled(graph, c, COVERAGE_FACTOR)]
    values = [c for c in values if abs(graph.value(c)) > 3.5 or not _is_usual_divisor(graph.value(c))]
    pairs = [
        (u, x) for x in values[:1] for u, power in passed.items() if power == 2 and u != term.cell and in_line(u, x, 6)
    ]
    return pairs[0] if pairs and abs(graph.value(pairs[0][0])) < abs(graph.value(pairs[0][1])) else None


def _is_usual_divisor(value: float) -> bool:
    return any(close(value * value, square, 5e-3) for square in (1, 2, 3, 4, 6, 9, 12, 1.96**2))
