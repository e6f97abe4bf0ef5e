"""Each contribution is squared, is added, and stands under the root."""

import re
from collections.abc import Iterator

from kragten.audit.budget import Budget, Line
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import relative
from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, in_line
from kragten.audit.formulas.labels import STANDARD_DEVIATION, UNCERTAINTY, VARIANCE, is_labelled
from kragten.audit.formulas.layout import gaps_and_ends, line_of
from kragten.audit.formulas.products import Factor, Factors, cut, gain_of, is_operation, reference, walk
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.crosses import may_be_cross
from kragten.audit.reading.expansion import combines
from kragten.audit.reading.kragten.table import differences_in
from kragten.audit.reading.omitted import line_of_terms
from kragten.audit.reading.recognition import is_leverage
from kragten.audit.reading.sources import degree_in, is_count, is_variance, own_degree
from kragten.cells.address import Cell
from kragten.common.findings import Severity

_VARIANCE_OR_SUM = re.compile(f"{VARIANCE.pattern}|sum|som|Σ|∑")
_BETWEEN = re.compile(r"(?i)between|\w?_?\(?bb\b|hom|zwischen|entre|inter|\bs_?[sl]\b|net")


def not_squared(budget: Budget) -> Iterator[Fault]:
    """A contribution stands under the root at another power than 2, or its coefficient is not squared with it.

    Wrong: H5 =SQRT(H2^2+H3+H4^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root = budget.graph, budget.root
    if len(root.terms) == 1 and root.taken:
        yield from _multiplied(budget, root.terms[0])
    if len(budget.lines) == 1 and not budget.is_uncertainty:
        return
    if is_leverage(root) or any(degree_in(graph, [f]) for f in root.factors):
        return
    lines = [line for line in budget.lines if line.term.value and not may_be_cross(graph, root, line.term)]
    squares = [line.term for line in lines if line.term.has_square or _holds_a_variance(line)]
    if not squares and len(lines) > 1 and any(line.power == 1 for line in lines):
        yield _none_squared(budget, lines)
        return
    if twice := [line for line in lines if line.power == 4 and _squares_a_variance(graph, line)]:
        yield _squared_twice(budget, twice)
    for line in (line for line in lines if line not in twice and (squares or budget.result)):
        if line.power > 2 and (line.power != 4 or budget.firm or not line.sensitivity):
            yield _other_power(budget, line)
        elif line.power == 1:
            yield _unsquared(budget, line, error_if(not budget.result or budget.firm or line.follows))
        elif any(one.why == "variance" for one in line.unexplained):
            if severity := _stands_as_a_u(budget, line, squares):
                yield _unsquared(budget, line, severity)
        elif not budget.kragten and line.input is None:
            yield from _unsquared_coefficients(budget, line, squares)


def _multiplied(budget: Budget, term: Term) -> Iterator[Fault]:
    """The only term is the product of two uncertainties, which is a cross term without its squares."""
    graph = budget.graph
    own = [f for f in walk(term.factors) if f.cell and f.power == 1 and not f.squared and _is_a_u(graph, f)]
    if len(own) == 2 and own[0].holder == own[1].holder and (budget.is_uncertainty or term.has_square):
        facts = {"a": own[0].place, "b": own[1].place}
        yield Fault("not-squared", "product", [own[0].holder, budget.root.cell], facts, "warning", vague=4)


def _is_a_u(graph: Graph, factor: Factor) -> bool:
    return own_degree(graph, factor) == 1 or (factor.holds("sqrt") and combines(graph, factor.place))


def _holds_a_variance(line: Line) -> bool:
    return line.power == 2 and bool(line.u) and not line.unexplained and line.u[0].power == 0.5


def _squares_a_variance(graph: Graph, line: Line) -> bool:
    return any(
        f.cell and f.power == 2 and (own_degree(graph, f) == 2 or _is_a_square(f.parts)) for f in line.term.factors
    )


def _is_a_square(parts: Factors) -> bool:
    return bool(parts) and all(part.power % 4 == 0 for part in parts)


def _none_squared(budget: Budget, lines: list[Line]) -> Fault:
    graph, total = budget.graph, budget.root.total
    each = list(edits.with_each_reference(graph, total, lambda text, _: f"{text}^2"))[-1:]
    proposals = edits.at(total, edits.without(graph, total, r"SUM\(", "SUMSQ("), each)
    should = budget.with_sizes({line: line.term.value for line in lines})
    return Fault("not-squared", "all", [total, budget.root.cell], {}, "error", proposals, should)


def _squared_twice(budget: Budget, lines: list[Line]) -> Fault:
    graph, term = budget.graph, lines[0].term
    once = edits.without(graph, term.owner, r"SUMSQ\(", "SUM("), edits.without(graph, term.owner, r"\^\s*2")
    should = budget.with_sizes({line: line.term.size**0.5 for line in lines})
    cells = [term.owner, term.cell, budget.root.cell]
    return Fault("not-squared", "twice", cells, {"named": term.cell}, "error", edits.at(term.owner, *once), should)


def _other_power(budget: Budget, line: Line) -> Fault:
    graph, term = budget.graph, line.term
    proposals = edits.at(term.owner, edits.without(graph, term.owner, rf"([\^,]\s*){line.power:g}(?![\d.])", r"\g<1>2"))
    facts = {"named": term.cell if term.cell != term.owner else line.cell, "power": line.power}
    severity = error_if(line.power != 4 or budget.firm)
    cells = [term.owner, budget.root.cell]
    return Fault("not-squared", "power", cells, facts, severity, proposals, budget.with_sizes({line: line.size}))


def _stands_as_a_u(budget: Budget, line: Line, squares: list[Term]) -> Severity | None:
    """A bare cell may hold a variance or a count. Its place among the squared cells may say that it does not."""
    graph, term, u = budget.graph, line.term, line.u[0]
    if len(term.leaves) > 1 and (line.sign < 0 or (not u.cell and u.holds("sum"))):
        return None  # a cross term, or a weight such as 1 + 1/n
    if {f.squared for f in cut([u]) if not f.is_literal} == {True} or _are_all_weighted(budget):
        return None  # a weight 1/u², or one in each term, as in Σw·x²
    cells = [cell for cell in (*term.path[1:], *term.powers) if graph.number(cell) is not None]
    row = line_of([t.cell for t in squares if t.cell != t.owner and t is not term])
    if len(row) > 1 and (place := next((c for c in cells if c in gaps_and_ends(row)), None)):
        # At the end of the line, a formula of another kind may be a covariance.
        return error_if(row[0] < place < row[-1] or (graph.sources(place) and Consensus(graph, row).fits(place)))
    if is_count(u) and not own_degree(graph, u) and (len(term.leaves) == 1 or any(f.power == -2 for f in term.leaves)):
        return None  # a count is its own variance
    squared = {cell for t in squares for cell, power in t.powers.items() if power == 2 and t is not term}
    beside = any(in_line(u.place, cell, 1) for cell in squared)
    is_copy = any(graph.sources(c) and relative(graph, c) == relative(graph, own) for c in squared for own in cells)
    alike = any(_shape_of(t) == _shape_of(term) for t in squares if t is not term and t.factors[1:])
    named = u.cell is not None and is_labelled(graph, u.cell, UNCERTAINTY)
    return "warning" if u.place in squared or beside or is_copy or alike or named or own_degree(graph, u) else None


def _are_all_weighted(budget: Budget) -> bool:
    return all(x.power == 2 and x.term.has_square and not x.term.is_square for x in budget.lines if x.term.value)


def _shape_of(term: Term) -> list[bool]:
    """Which of its factors multiply, and which divide."""
    return sorted(f.power > 0 for f in term.factors if not f.is_literal)


def _unsquared(budget: Budget, line: Line, severity: Severity) -> Fault:
    graph, root, term = budget.graph, budget.root, line.term
    holder = _lacking_the_square(budget, term)
    named = next(
        (c for c in (*term.path, line.u[0].place, *term.powers) if c in graph.sources(holder) and c not in root.sums),
        holder,
    )
    partly = any(f.squared for f in term.leaves if not f.is_literal) and line.power == 2
    size = (term.value * line.u[0].value) ** 0.5 if partly and term.value > 0 else term.value
    proposals = edits.at(
        holder, edits.with_part(graph, holder, term.node, "{}^2"), edits.with_reference(graph, holder, named, "{}^2")
    )
    if holder not in (term.owner, *root.sums):
        proposals = edits.at(holder, [f"{edits.text_of(graph, holder)}^2", f"({edits.text_of(graph, holder)})^2"])
    reason, cells = "term" if severity == "error" else "variance", [holder, term.owner, named, root.cell]
    return Fault("not-squared", reason, cells, {"named": named}, severity, proposals, budget.with_sizes({line: size}))


def _lacking_the_square(budget: Budget, term: Term) -> Cell:
    """The term's own cell if the other terms are squared in theirs, or else the sum."""
    root = budget.root
    if term.owner not in root.sums and is_operation(budget.graph.trace(term.owner), "sum"):
        return term.owner  # a sum further up a chain of variances
    own = [cell for cell in term.path if cell not in root.sums]
    squares = [t for t in root.terms if t is not term and t.owner not in root.sums]
    if not own and squares and budget.graph.sources(term.cell) and in_line(term.cell, squares[0].owner):
        return term.cell
    if own and (len(own) > 1 or squares or is_operation(term.node, "cell") or term.has_square):
        return own[0]
    return next((c for c in reversed(term.path) if c in root.sums), root.cell)


def _unsquared_coefficients(budget: Budget, line: Line, squares: list[Term]) -> Iterator[Fault]:
    """A count may multiply a variance, for a source that acts so often."""
    graph, term = budget.graph, line.term
    bare = [f for f in term.factors if f.cell and f.power == 1 and not is_count(f) and not is_variance(graph, f)]
    alike = [
        t for t in squares if all(f.power % 2 == 0 for f in t.factors if f.cell) and _shape_of(t) == _shape_of(term)
    ]
    if len(bare) == 1 and term.has_square and alike and 2 * len(alike) >= len(squares) - 1:
        holder, named = bare[0].holder, bare[0].place
        proposals = edits.at(holder, edits.with_reference(graph, holder, named, "{}^2"))
        yield Fault("not-squared", "coefficient", [holder, budget.root.cell], {"named": named}, "warning", proposals)


def subtracted(budget: Budget) -> Iterator[Fault]:
    """A variance is subtracted. That is left alone where one scatter is taken from another, as between bottles.

    Wrong: H5 =SQRT(H2^2+H3^2-H4^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root = budget.graph, budget.root
    negative = [x for x in budget.lines if x.sign < 0 and x.term.is_square and gain_of(x.term.factors)]
    if not negative or any(f.holds("sum") and not f.squared for x in negative for f in cut(x.term.factors)):
        return
    if not budget.result:
        scatters = all(
            (x.scatter and not x.divisors[1:]) or is_labelled(graph, x.cell, STANDARD_DEVIATION) for x in budget.lines
        )
        known = any(degree_in(graph, x.term.factors) or is_labelled(graph, x.cell, UNCERTAINTY) for x in budget.lines)
        if scatters or is_labelled(graph, root.cell, _BETWEEN) or not (known or budget.is_uncertainty):
            return
    for line in negative:
        term = line.term
        holder = next((c for c in reversed(term.path) if c in root.sums), root.cell)
        node = term.node if holder == term.owner else reference(graph, term.path[term.path.index(holder) + 1])
        proposals = edits.at(holder, edits.with_sign_changed(graph, holder, node))
        facts, should = {"named": line.cell}, budget.with_sizes({line: term.size})
        yield Fault("subtracted", "term", [holder, root.cell], facts, error_if(budget.firm), proposals, should)


def outside_root(budget: Budget) -> Iterator[Fault]:
    """A variance or a line of the table is added after the root is taken, or a sum of squares has no root.

    Wrong: H5 =SQRT(H2^2+H3^2)+H4^2
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root, cell = budget.graph, budget.root, budget.root.cell
    needs_root = not (root.taken or budget.kragten) and (budget.result or is_labelled(graph, cell, UNCERTAINTY))
    if needs_root and not is_labelled(graph, cell, _VARIANCE_OR_SUM) and not graph.readers(cell)[1:]:
        yield Fault("outside-root", "no root", [cell], {}, "warning", [{cell: f"SQRT({edits.text_of(graph, cell)})"}])
    # What is added to k times the root is a limit or an error, which is no source.
    for term in (t for t in root.outside if t.value and not budget.multiples[0].ks):
        differences = differences_in(term.factors)
        is_column = budget.kragten and any(budget.result in d.sides for d, _ in differences)
        proposals = edits.at(cell, _under_the_root(graph, cell))
        if (term.is_square and term.powers) or len(differences) == 2:
            yield Fault("outside-root", "variance", [cell], {}, "error", proposals, root.with_variance(term.value))
        elif is_column or term.cell in gaps_and_ends(line_of_terms(budget)):
            # A stepped column, or an input of the result, is no bias.
            severity = error_if(is_column or (budget.result and graph.is_formula(term.cell)))
            facts = {"named": next(iter(term.powers), term.cell)}
            yield Fault("outside-root", "line", [cell], facts, severity, proposals, root.with_variance(term.value**2))


def _under_the_root(graph: Graph, cell: Cell) -> Iterator[str]:
    """The root's last bracket, moved to the end of the formula."""
    text = edits.text_of(graph, cell)
    for end in (i for i in range(len(text) - 1) if text[i : i + 2] == ")+"):
        yield from (f"{text[:end]}{text[end + 1 :]}{square})" for square in ("", "^2"))
