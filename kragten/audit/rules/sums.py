"""Each source is under the root, and only once."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from kragten.audit.budget import Budget, Line, Omitted
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.edits import Repair
from kragten.audit.formulas.graph import close, in_line, moved
from kragten.audit.formulas.layout import DOWN, UP, distance, gaps_and_ends
from kragten.audit.formulas.products import reference
from kragten.audit.formulas.roots import Term, root_in
from kragten.audit.reading.expansion import is_combined_later
from kragten.audit.reading.omitted import line_of_terms, number_as_text
from kragten.audit.rules.sensitivities import coefficient_texts, serves_several
from kragten.cells.address import Cell

_NEGLIGIBLE = MATERIAL / 10  # of u: an input that adds less was left out with good reason


def text_number(budget: Budget) -> Iterator[Fault]:
    """A number is stored as text, inside a range that the sum passes over without a word.

    Wrong: H5 =SQRT(SUMSQ(H2:H4,B13:C13)); B13 0.01; C13 0,02
    Right: H5 =SQRT(SUMSQ(H2:H4,B13:C13)); B13 0.01; C13 0.02
    """
    graph = budget.graph
    for cell in (one.cell for one in budget.omitted):
        if number := number_as_text(graph, cell):
            facts = {"text": graph.value(cell), "total": budget.root.total}
            bare = edits.without(graph, cell, r"^(?:TEXT|FIXED)\((.*),[^,]*\)$", r"\1")
            yield Fault("text-number", "text", [cell], facts, "error", edits.at(cell, bare, [repr(number)]), vague=-1)


def left_out(budget: Budget) -> Iterator[Fault]:
    """The sum stops short of a line or a column, or an input has a u beside it and no term.

    Wrong: H5 =SQRT(SUMSQ(H2:H3))
    Right: H5 =SQRT(SUMSQ(H2:H4))
    """
    graph, root = budget.graph, budget.root
    omitted = [one for one in budget.omitted if graph.number(one.cell) and (one.certain or budget.is_uncertainty)]
    if any(serves_several(budget, line) for line in budget.lines):
        return
    if lines := [one for one in omitted if not one.input_cell]:
        total, missing, certain = root.total, [one.cell for one in lines], all(one.certain for one in lines)
        sums = dict.fromkeys([total, *root.sums[:3]])
        proposals = (repair for cell in sums for repair in edits.at(cell, edits.with_terms(graph, cell, missing)))
        should = root.with_variance(sum(one.variance for one in lines))
        cells, facts = [total, root.cell, *missing], {"missing": missing}
        yield Fault(
            "left-out", "line" if certain else "in line", cells, facts, error_if(certain), proposals, should, vague=1
        )
    if _is_a_lone_square(budget) and not omitted:
        yield Fault("left-out", "lone", [root.cell], {}, "warning", vague=4)
    # A line of no known input may be the very one that seems to be missing.
    has_others = any(line.input is None and line.term.value for line in budget.lines) and not budget.firm
    # Trial numbers tie lines by chance, unless each of them then is right.
    by_chance = graph.rests_on_trial(root.cell) and not all(close(x.size, budget.due(x), 0.01) for x in budget.lines)
    for one in omitted if not (has_others or by_chance or root.outside) else ():
        if one.input_cell and not _is_allowed_for(budget, one.input_cell):
            yield from _without_term(budget, one, one.input_cell)


def _is_allowed_for(budget: Budget, x: Cell) -> bool:
    """By a line that is a share of something worked out from it, such as a quarter of a correction."""
    shares = (line.term for line in budget.lines if line.input is None or line.u[0].is_literal)
    return any(x in budget.graph.cone(c) for t in shares if budget.result not in t.powers for c in t.named)


def _is_a_lone_square(budget: Budget) -> bool:
    """The root of one square, with no place for another."""
    graph, root = budget.graph, budget.root
    if not budget.is_uncertainty or len(root.terms) > 1 or root is not root_in(graph, root.cell) or budget.kragten:
        return False
    areas = [area for cell in root.sums for area in graph.book.formula(graph.book.anchor(cell)).areas]
    is_spare = any(graph.value(area.first) is None or area.size == 2 for area in areas) or "+" in edits.text_of(
        graph, root.cell
    )
    return (
        root.terms[0].owner == root.cell
        and all(f.power % 2 == 0 for f in root.terms[0].factors)
        and not is_spare
        and "SUM" not in edits.text_of(graph, root.cell).upper()
    )


def _without_term(budget: Budget, one: Omitted, x: Cell) -> Iterator[Fault]:
    graph, root, u = budget.graph, budget.root, one.cell
    should, total = root.with_variance(one.variance), root.sums[-1] if len(root.sums) < 3 else root.cell
    if close(should, root.with_variance(0), _NEGLIGIBLE) or _is_added_elsewhere(budget, u):
        return
    tied = [line for line in budget.lines if line.input is not None]
    adjoining = any(in_line(u, cell, 2) for line in tied for cell in line.u_cells)
    plain = adjoining and len(tied) == len(budget.lines) > 1 and not graph.readers(u)
    severity = error_if(one.certain and budget.firm and plain and not close(should, root.with_variance(0), MATERIAL))

    def proposals() -> Iterator[Repair]:
        for coefficient in ("1", *coefficient_texts(budget, x, total)):
            term = graph.name(u, total) if coefficient == "1" else f"({graph.name(u, total)}*{coefficient})"
            yield from edits.at(total, edits.with_addend(graph, total, f"+{term.replace('*1/', '/')}^2"))

    facts = {"x": x, "result": budget.result, "u": u}
    yield Fault("left-out", "input", [total, root.cell, u], facts, severity, proposals(), should, vague=3)


def _is_added_elsewhere(budget: Budget, u: Cell) -> bool:
    """By a budget that takes this root in; or by any other, unless this root stands by its result."""
    graph, root = budget.graph, budget.root
    later = (reader for cell in (budget.u_cell, *root.sums[:2]) for reader in graph.readers(cell)[:8])
    return is_combined_later(graph, root, u) and (not budget.near or any(u in graph.cone(cell) for cell in later))


def counted_twice(budget: Budget) -> Iterator[Fault]:
    """A term stands under the root twice, or once more in a subtotal. Done in every copy, that is taken as meant.

    Wrong: H5 =SQRT(H2^2+H3^2+H3^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    for line in budget.lines:
        if any(one.why == "twice" for one in line.unexplained):
            first = next(x for x in budget.lines if set(x.term.named) == set(line.term.named))
            yield from _repeated(budget, first, line)
        yield from _subtotal(budget, line)


def _subtotal(budget: Budget, line: Line) -> Iterator[Fault]:
    """A term that is the root of other terms of this same sum."""
    graph, root, term = budget.graph, budget.root, line.term
    inner = root_in(graph, term.cell) if term.cell not in root.sums and not line.sensitivity else None
    parts = {t.cell for t in inner.terms} if inner else set()
    own = [x.term for x in budget.lines if x.term.cell in parts]
    if len(own) > 1 and close(term.value, sum(t.value for t in own)):
        proposals = edits.at(term.owner, *(edits.without_addend(graph, term.owner, n) for n in (term.node, term.base)))
        cells = [term.owner, root.cell, term.cell]
        yield Fault("counted-twice", "subtotal", cells, {}, "error", proposals, root.with_variance(-term.value))


def _repeated(budget: Budget, first: Line, second: Line) -> Iterator[Fault]:
    graph, root, term = budget.graph, budget.root, second.term
    holder = _where_they_part(budget, first.term, term)
    cell = term.cell if term.cell not in root.sums else second.cell
    if other := _unread_beside(budget, cell):
        line = line_of_terms(budget)
        orders = ([other if x is twin else x.term.cell for x in budget.lines] for twin in (first, second))
        slip = len(line) > 1 and any(order in (sorted(order), sorted(order, reverse=True)) for order in orders)
        proposals = edits.at(
            holder, reversed(list(edits.with_reference(graph, holder, cell, graph.name(other, holder))))
        )
        should = root.with_variance(abs(graph.value(other)) ** term.powers.get(cell, 1.0) - term.value)
        yield Fault(
            "counted-twice", "in place", [holder, root.cell, cell, other], {}, error_if(slip), proposals, should
        )
    elif not _is_meant(budget, first, second):
        nodes = term.node, term.base, *(reference(graph, c) for c in term.path[1:])
        proposals = edits.at(holder, *(edits.without_addend(graph, holder, node) for node in nodes))
        should = root.with_variance(-term.value)
        yield Fault("counted-twice", "twice", [holder, root.cell, cell], {}, "warning", proposals, should, vague=1)


def _is_meant(budget: Budget, first: Line, second: Line) -> bool:
    """One source may well act twice, as in weighing by difference. The sheet may show that it is meant to."""
    counts = [f for f in second.term.leaves if f.is_literal and not f.squared and f.value > 1]
    if any(f.holder not in (budget.root.cell, *budget.root.sums) for f in counts):
        return True  # a cell of its own says how often
    own = [second.cell] if budget.result else second.term.powers
    serves_others = any(sum(cell in line.term.powers for line in budget.lines) > 2 for cell in own)
    in_freedom = (
        Counter(a.part.term.cell for one in budget.freedom for a in one.addends if a.part)[second.term.cell] > 1
    )
    is_copied = len(copies_of(budget.graph, budget.root.cell)) > 1 and first.term.path == second.term.path
    return serves_others or in_freedom or is_copied or serves_several(budget, second, 2)


def _where_they_part(budget: Budget, first: Term, second: Term) -> Cell:
    """Or else the innermost sum that has both."""
    sums = budget.root.sums
    apart = (b for a, b in zip(first.path, second.path, strict=False) if a != b and b not in sums)
    return next(chain(apart, (c for c in reversed(first.path) if c in sums and c in second.path)), budget.root.cell)


def _unread_beside(budget: Budget, cell: Cell) -> Cell | None:
    """The nearest figure that belongs in the line of terms, and that the root does not reach."""
    graph, line = budget.graph, line_of_terms(budget)
    around = gaps_and_ends(line) if len(line) > 1 else [moved(cell, way) for way in (DOWN, UP)]
    unread = [c for c in around if graph.number(c) and not graph.readers(c) and in_line(c, cell) and c != budget.u_cell]
    omitted = [one.cell for one in budget.omitted if in_line(one.cell, cell) and graph.number(one.cell)]
    return min(
        omitted or [c for c in unread if len(line) > 2 or distance(c, cell) < 3],
        key=lambda c: distance(c, cell),
        default=None,
    )
