"""Each contribution is squared, is added, and stands under the root."""

import re
from collections.abc import Iterator

from kragten.audit.budget import Line, SheetBudget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.copies.forms import relative
from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, in_line
from kragten.audit.formulas.labels import STANDARD_DEVIATION, UNCERTAINTY, VARIANCE, is_labelled
from kragten.audit.formulas.layout import gaps_and_ends, line_of, neighbours
from kragten.audit.formulas.products import Factor, cut, is_operation, walk
from kragten.audit.formulas.roots import Term, root_in
from kragten.audit.reading.crosses import may_be_cross
from kragten.audit.reading.kragten.table import differences_in
from kragten.audit.reading.omitted import line_of_terms
from kragten.audit.reading.recognition import is_leverage
from kragten.audit.reading.sources import degree_in, is_count, is_variance, own_degree
from kragten.cells.address import Cell
from kragten.common.findings import Severity

_RULE = "not-squared"
_ONCE = edits.replacing(r"SUMSQ\(", "SUM("), edits.replacing(r"\^\s*2")
_VARIANCE_OR_SUM = re.compile(f"{VARIANCE.pattern}|sum|som|Σ|∑")
_BETWEEN = re.compile(r"(?i)between|\w?_?\(?bb\b|hom|zwischen|entre|inter|\bs_?[sl]\b|net")


def not_squared(budget: SheetBudget) -> Iterator[Fault]:
    """A contribution stands under the root at another power than 2, or its coefficient is not squared with it.

    Wrong: H5 =SQRT(H2^2+H3+H4^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root = budget.graph, budget.root
    yield from _multiplied(budget, root.terms[0]) if len(root.terms) == 1 else ()
    is_other = is_leverage(root) or any(degree_in(graph, [f]) for f in root.factors)
    if is_other or (len(budget.lines) == 1 and not budget.is_uncertainty):
        return
    lines = [line for line in budget.lines if line.term.value and not may_be_cross(graph, root, line.term)]
    variances = {x for x in budget.lines if x.power == 2 and x.u and not x.unexplained and x.u[0].power == 0.5}
    squares = [line.term for line in budget.lines if line.term.has_square or line in variances]
    if not squares and len(lines) > 1 and any(line.power == 1 for line in lines):
        each = edits.with_each_reference(graph, root.total, lambda text, _: f"{text}^2")[-1:]
        should, cells = budget.with_sizes({line: line.term.value for line in lines}), [root.total, root.cell]
        yield Fault(_RULE, "all", cells, {}, "error", (edits.replacing(r"SUM\(", "SUMSQ("), *each), should)
        return
    if twice := [x for x in lines if x.power == 4 and any(_is_a_variance(graph, f) for f in x.term.factors)]:
        term, should = twice[0].term, budget.with_sizes({line: line.term.size**0.5 for line in twice})
        yield Fault(_RULE, "twice", [term.owner, term.cell, root.cell], {"named": term.cell}, "error", _ONCE, should)
    for line in (line for line in lines if line not in twice and (squares or budget.result)):
        if line.power > 2 and (line.power != 4 or budget.firm or not line.sensitivity):
            cell, severity = line.term.owner, error_if(line.power != 4 or budget.firm)
            should, facts = budget.with_sizes({line: line.size}), {"named": line.u[0].place, "power": line.power}
            edit = edits.replacing(rf"([\^,]\s*){line.power:g}(?![\d.])", r"\g<1>2")
            yield Fault(_RULE, "power", [cell, root.cell], facts, severity, [edit], should)
        elif line.power == 1:
            yield _unsquared(budget, line, error_if(not budget.result or budget.firm or line.follows))
        elif line.assumes("variance"):
            yield from [_unsquared(budget, line, own)] if (own := _stands_as_a_u(budget, line, squares)) else ()
        elif not budget.kragten and line.input is None:
            yield from _unsquared_coefficients(budget, line, squares)


def _multiplied(budget: SheetBudget, term: Term) -> Iterator[Fault]:
    """The fault of a lone product of two uncertainties, which is a cross term without its squares."""
    own = [f for f in walk(term.factors) if f.cell and f.power == 1 and own_degree(budget.graph, f) == 1]
    if len(own) == 2 and own[0].holder == own[1].holder and (budget.is_uncertainty or term.has_square):
        facts = {"a": own[0].place, "b": own[1].place}
        yield Fault(_RULE, "product", [own[0].holder, budget.root.cell], facts, "warning", vague=4)


def _is_a_variance(graph: Graph, factor: Factor) -> bool:
    """Whether it is a variance that stands squared."""
    is_a_square = bool(factor.parts) and all(part.power % 4 == 0 for part in factor.parts)
    return factor.power == 2 and (is_a_square or own_degree(graph, factor) == 2)


def _stands_as_a_u(budget: SheetBudget, line: Line, squares: list[Term]) -> Severity | None:
    """How surely a bare cell, which may hold a variance or a count, is a u by its place among the squared cells."""
    graph, term, u = budget.graph, line.term, line.u[0]
    is_product = sum(f.power > 0 and not f.is_literal for f in term.leaves) > 1
    is_other = line.sign < 0 or (not u.cell and u.holds("sum"))
    if is_other and len(term.leaves) > 1 and (is_product or term.owner in budget.root.sums):
        return None  # a cross term, or a weight such as 1 + 1/n
    all_weighted = all(t.has_square and not t.is_square for t in budget.root.terms if t.value)
    if {f.squared for f in cut([u]) if not f.is_literal} == {True} or all_weighted:
        return None  # a weight 1/u², or one in each term, as in Σw·x²
    cells = [cell for cell in (*term.path[1:], *term.powers) if graph.number(cell) is not None]
    row = line_of([t.cell for t in squares if t.cell != t.owner and t is not term])
    if len(row) > 1 and (place := next((c for c in cells if c in gaps_and_ends(row)), None)):
        # At the end of the line, a formula of another kind may be a covariance.
        return error_if(row[0] < place < row[-1] or (graph.sources(place) and Consensus(graph, row).fits(place)))
    if is_count(u) and not own_degree(graph, u) and (len(term.leaves) == 1 or any(f.power == -2 for f in term.leaves)):
        return None  # a count is its own variance
    nearby = [t for cell in neighbours(budget.root.cell) if (own := root_in(graph, cell)) for t in own.terms]
    others = (t for t in (*squares, *(nearby if budget.is_uncertainty else ())) if t is not term)
    squared = {cell for t in others for cell, power in t.powers.items() if power == 2}
    # In a model such as √(v² + 2·a·s), the inputs stand together too.
    beside = any(in_line(u.place, cell, 1) for cell in squared) and (budget.is_uncertainty or not is_product)
    is_copy = any(graph.sources(c) and relative(graph, c) == relative(graph, own) for c in squared for own in cells)
    alike = any(_shape_of(t) == _shape_of(term) for t in squares if t is not term and t.factors[1:])
    named = u.cell is not None and is_labelled(graph, u.cell, UNCERTAINTY)
    return "warning" if u.place in squared or beside or is_copy or alike or named or own_degree(graph, u) else None


def _shape_of(term: Term) -> list[bool]:
    """Which of its factors multiply, and which divide."""
    return sorted(f.power > 0 for f in term.factors if not f.is_literal)


def _unsquared(budget: SheetBudget, line: Line, severity: Severity) -> Fault:
    graph, root, term = budget.graph, budget.root, line.term
    holder, cells = _lacking_the_square(budget, term), (*term.path, line.u[0].place, *term.powers)
    named = next((c for c in cells if c in graph.sources(holder) and c not in root.sums), holder)
    partly = any(f.squared for f in term.leaves if not f.is_literal) and line.power == 2 and term.value > 0
    should = budget.with_sizes({line: (term.value * line.u[0].value) ** 0.5 if partly else term.value})
    reason, cells = "term" if severity == "error" else "variance", (holder, term.owner, named, root.cell)
    return Fault(_RULE, reason, cells, {"named": named}, severity, [edits.each_part("{}^2")], should)


def _lacking_the_square(budget: SheetBudget, term: Term) -> Cell:
    """The term's own cell if the other terms are squared in theirs, or else the sum that names it."""
    graph, sums = budget.graph, budget.root.sums
    others = [t.owner for t in budget.root.terms if t.has_square and t.owner not in sums]
    total = max(i for i, c in enumerate(term.path) if not i or c in sums or is_operation(graph.trace(c), "sum"))
    own = [c for c in (*term.path[total + 1 :], term.cell) if graph.sources(c) and c != term.path[total]]
    is_own = own and (term.has_square or any(in_line(own[0], other) for other in others))
    return own[0] if is_own else term.path[total]


def _unsquared_coefficients(budget: SheetBudget, line: Line, squares: list[Term]) -> Iterator[Fault]:
    """The coefficients that lack their square. A count may, for a source that acts so often."""
    graph, term = budget.graph, line.term
    bare = [f for f in term.factors if f.cell and f.power == 1 and not is_count(f) and not is_variance(graph, f)]
    alike = sum(all(f.power % 2 == 0 for f in t.factors if f.cell) and _shape_of(t) == _shape_of(term) for t in squares)
    if len(bare) == 1 and term.has_square and 2 * alike >= max(1, len(squares) - 1):
        holder, named = bare[0].holder, bare[0].place
        proposals = edits.with_reference(graph, holder, named, "{}^2")
        yield Fault(_RULE, "coefficient", [holder, budget.root.cell], {"named": named}, "warning", proposals)


def subtracted(budget: SheetBudget) -> Iterator[Fault]:
    """A variance is subtracted. That is left alone where one scatter is taken from another, as between bottles.

    Wrong: H5 =SQRT(H2^2+H3^2-H4^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root = budget.graph, budget.root
    negative, lines = [x for x in budget.lines if x.sign < 0 and x.term.is_square], budget.lines
    if not negative or any(f.holds("sum") and not f.squared for x in negative for f in x.term.leaves):
        return
    scatters = all((x.scatter and not x.divisors[1:]) or is_labelled(graph, x.cell, STANDARD_DEVIATION) for x in lines)
    known = any(degree_in(graph, x.term.factors) or is_labelled(graph, x.cell, UNCERTAINTY) for x in lines)
    is_meant = scatters or is_labelled(graph, root.cell, _BETWEEN) or not (known or budget.is_uncertainty)
    for line in negative if budget.result or not is_meant else ():
        cells = [next((c for c in reversed(line.term.path) if c in root.sums), root.cell), root.cell]
        should, edit = budget.with_sizes({line: line.term.size}), edits.replacing("-", "+")
        yield Fault("subtracted", "term", cells, {"named": line.cell}, error_if(budget.firm), [edit], should)


def outside_root(budget: SheetBudget) -> Iterator[Fault]:
    """A variance or a line of the table is added after the root is taken, or a sum of squares has no root.

    Wrong: H5 =SQRT(H2^2+H3^2)+H4^2
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    graph, root, cell = budget.graph, budget.root, budget.root.cell
    needs_root = not (root.taken or budget.kragten) and (budget.result or is_labelled(graph, cell, UNCERTAINTY))
    if needs_root and not is_labelled(graph, cell, _VARIANCE_OR_SUM) and not graph.dependents(cell)[1:]:
        yield Fault("outside-root", "no root", [cell], {}, "warning", [f"SQRT({graph.text(cell)})"])
    # What is added to k times the root is a limit or an error, which is no source.
    for term in (t for t in root.outside if t.value and not budget.multiples[0].ks):
        differences = differences_in(term.factors)
        is_column = budget.kragten and any(budget.result in d.sides for d, _ in differences)
        proposals = [edits.replacing(r"\)(\+(?:(?!\)\+).)*)$", rf"\1{square})") for square in ("", "^2")]
        if (term.is_square and term.powers) or len(differences) == 2:
            yield Fault("outside-root", "variance", [cell], {}, "error", proposals, root.with_variance(term.value))
        elif is_column or term.cell in gaps_and_ends(line_of_terms(budget)):
            # A stepped column, or an input of the result, is no bias.
            severity = error_if(is_column or (budget.result and graph.is_formula(term.cell)))
            facts = {"named": next(iter(term.powers), term.cell)}
            yield Fault("outside-root", "line", [cell], facts, severity, proposals, root.with_variance(term.value**2))
