"""Each term of the sum is a number, is a variance, and stands under the root."""

from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import relative
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, in_line
from kragten.audit.formulas.labels import UNCERTAINTY, VARIANCE, called, holds, is_labelled
from kragten.audit.formulas.layout import gaps_and_ends, line_of
from kragten.audit.formulas.products import is_operation, product_of
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.roles.degrees import degree_in, degree_of
from kragten.audit.roles.omissions import line_of_terms
from kragten.audit.roles.recognition import is_leverage, may_be_cross
from kragten.audit.tables.table import Table, differences_in
from kragten.cells.address import Cell
from kragten.cells.values import number_in
from kragten.common.findings import Severity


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
    text = graph.book.formulas.get(root.cell, "")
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
        if not (term.value or degree == 1) or term.weight < 0 or degree == 2 or may_be_cross(budget.root, term):
            continue
        if degree == 1:
            # In a product, another factor may be a u too, though nothing shows it.
            alone = sum(f.power > 0 and not f.is_literal for f in term.product.factors) == 1
            yield unsquared_fault(budget, term, error_if(alone or (not term.product.has_square and len(squares) > 1)))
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
        # At the end of the line, a formula of another kind may be a covariance.
        return error_if(line[0] < place < line[-1] or (graph.sources(place) and Consensus(graph, line).fits(place)))
    if len(term.product.factors) == 1 and abs(term.value) >= 1 and term.value == int(term.value):
        return None  # a count is its own variance
    first = next(iter(term.product.passed), cells[0])
    beside = any(in_line(first, cell, 1) for cell in squared)
    is_copy = any(
        in_line(cells[0], t.cell) and _are_copies(graph, cells[0], t.cell) for t in squares if t.cell != t.owner
    )
    return "warning" if first in squared or beside or is_copy or is_labelled(graph, first, UNCERTAINTY) else None


def _are_copies(graph: Graph, a: Cell, b: Cell) -> bool:
    return bool(graph.sources(a)) and relative(graph, a) == relative(graph, b)


def unsquared_fault(budget: Budget, term: Term, severity: Severity, u_cell: Cell | None = None) -> Fault:
    graph, root = budget.graph, budget.root
    holder = _lacking_the_square(root, term)
    named = next((cell for cell in (*term.path, *term.product.passed) if cell not in (holder, *root.sums)), holder)
    named = u_cell if u_cell and u_cell in graph.sources(holder) else named
    what = ("the term for " if len(term.product.factors) > 1 and named != term.cell else "") + called(
        graph, named, holder
    )
    message = f"{holds(graph, holder)}, which puts {what} under the root without squaring it."
    message += " That is right only if it is a variance." if severity == "warning" else ""
    should = root.with_terms({term: term.value**2})
    fault = Fault("not-squared", [holder, term.owner, named, root.cell], message, severity, should=should)
    proposals = [
        *edits.with_reference(graph, holder, named, "{}^2"),
        *([f"({graph.book.formulas.get(holder)})^2"] if holder not in root.sums else []),
        *edits.with_brackets_squared(graph, holder),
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
