"""Each source is under the root, and only once."""

from collections.abc import Iterator
from itertools import chain, islice

from kragten.audit.budget import NEARLY, Line, Omitted, SheetBudget
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import MATERIAL, NEGLIGIBLE, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.layout import BESIDE, DOWN, UP, gaps_and_ends, nearest_to
from kragten.audit.formulas.products import factor_in, is_difference
from kragten.audit.formulas.roots import root_in
from kragten.audit.reading.expansion import is_combined_later
from kragten.audit.reading.omitted import line_of_terms, number_as_text
from kragten.audit.reading.recognition import is_a_lone_square, is_spread
from kragten.audit.rules.sensitivities import serves_several, weighted_texts
from kragten.cells.address import Cell
from kragten.cells.traced import value_of

_MOST_SUMS = 4  # under one root, that a missing line is tried in


def text_number(budget: SheetBudget) -> Iterator[Fault]:
    """A number is stored as text, inside a range that the sum passes over without a word.

    Wrong: H5 =SQRT(SUMSQ(H2:H4,B13:C13)); B13 0.01; C13 0,02
    Right: H5 =SQRT(SUMSQ(H2:H4,B13:C13)); B13 0.01; C13 0.02
    """
    graph = budget.graph
    for cell in (one.cell for one in budget.omitted):
        if number := number_as_text(graph, cell):
            facts = {"text": graph.value(cell), "total": budget.root.total}
            bare = edits.replacing(r"^(?:TEXT|FIXED)\((.*),[^,]*\)$", r"\1")
            yield Fault("text-number", "text", [cell], facts, "error", (bare, repr(number)), vague=-1)


def left_out(budget: SheetBudget) -> Iterator[Fault]:
    """The sum stops short of a line or a column, or an input has a u beside it and no term.

    Wrong: H5 =SQRT(SUMSQ(H2:H3))
    Right: H5 =SQRT(SUMSQ(H2:H4))
    """
    graph, root = budget.graph, budget.root
    omitted = [one for one in budget.omitted if graph.number(one.cell) and (one.certain or budget.is_uncertainty)]
    if any(serves_several(budget, line) for line in budget.lines):
        return
    if lines := [one for one in omitted if not one.input_cell]:
        missing, certain = [one.cell for one in lines], all(one.certain for one in lines)
        sums = islice(dict.fromkeys([root.total, *root.sums]), _MOST_SUMS)
        proposals = ({cell: text} for cell in sums for text in edits.with_terms(graph, cell, missing))
        should, cells = root.with_variance(sum(one.variance for one in lines)), [root.total, root.cell, *missing]
        reason = "line" if certain else "in line"
        yield Fault("left-out", reason, cells, {"missing": missing}, error_if(certain), proposals, should, vague=1)
    if budget.is_uncertainty and not budget.kragten and not omitted and is_a_lone_square(graph, root):
        yield Fault("left-out", "lone", [root.cell], {}, "warning", vague=4)
    # Trial numbers tie lines by chance, unless each of them then is right.
    by_chance = graph.rests_on_trial(root.cell) and not all(map(budget.is_right, budget.lines))
    for one in omitted if not (by_chance or root.outside) else ():
        if one.input_cell and not _is_allowed_for(budget, one, one.input_cell):
            yield from _without_term(budget, one, one.input_cell)


def _is_allowed_for(budget: SheetBudget, one: Omitted, x: Cell) -> bool:
    """Whether a line of no known input covers it, or a share of what is made from it, such as a correction."""
    is_sure, loose = budget.firm and offset(x, one.cell) in BESIDE, [y for y in budget.lines if y.size and not y.input]
    if any(not (is_sure or (budget.firm and y.sensitivity)) or close(y.size**2, one.variance, NEARLY) for y in loose):
        return True
    shares = (line.term for line in budget.lines if line.input is None or line.u[0].is_literal)
    return any(x in budget.graph.upstream(c) for t in shares if budget.result not in t.powers for c in t.named)


def _without_term(budget: SheetBudget, one: Omitted, x: Cell) -> Iterator[Fault]:
    graph, root, u = budget.graph, budget.root, one.cell
    should, total = root.with_variance(one.variance), root.sums[-1] if len(root.sums) < 3 else root.cell
    # It may be added by a budget that takes this root in; or by any other, unless this root stands by its result.
    later = (reader for cell in (budget.u_cell, root.total) for reader in graph.dependents(cell))
    is_added = is_combined_later(graph, root, u) and (not budget.near or any(u in graph.upstream(c) for c in later))
    if is_added or close(should, root.with_variance(0), NEGLIGIBLE):
        return
    adjoining = any(in_line(u, cell, 2) for line in budget.lines for cell in line.u_cells)
    plain = adjoining and len(budget.lines) > 1 and all(line.input for line in budget.lines) and not graph.dependents(u)
    severity = error_if(one.certain and budget.firm and plain and not close(should, root.with_variance(0), MATERIAL))
    terms = chain([graph.name(u, total)], (f"({t})" for t in weighted_texts(budget, x, total, [factor_in(graph, u)])))
    facts, proposals = {"x": x, "result": budget.result, "u": u}, (edits.adding(f"+{term}^2") for term in terms)
    yield Fault("left-out", "input", [total, root.cell, u], facts, severity, proposals, should, vague=3)


def counted_twice(budget: SheetBudget) -> Iterator[Fault]:
    """A term stands under the root twice, or once more in a subtotal. Done in every copy, that is taken as meant.

    Wrong: H5 =SQRT(H2^2+H3^2+H3^2)
    Right: H5 =SQRT(H2^2+H3^2+H4^2)
    """
    for line in budget.lines:
        if line.assumes("twice"):
            first = next(x for x in budget.lines if set(x.term.named) == set(line.term.named))
            sides = {value_of(x.term.base) > 0 for x in (first, line) if is_difference(x.term.base)}  # of their mean
            yield from () if len(sides) > 1 and is_spread(budget.graph, budget.root) else _repeated(budget, first, line)
        yield from _subtotal(budget, line)


def _subtotal(budget: SheetBudget, line: Line) -> Iterator[Fault]:
    """A term that is the root of other terms of this same sum."""
    graph, root, term = budget.graph, budget.root, line.term
    inner = root_in(graph, term.cell) if term.cell not in root.sums and not line.sensitivity else None
    parts = {t.cell for t in inner.terms} if inner else set()
    own = [x.term for x in budget.lines if x.term.cell in parts]
    if len(own) > 1 and close(term.value, sum(t.value for t in own)):
        cells, should = [term.owner, root.cell, term.cell], root.with_variance(-term.value)
        yield Fault("counted-twice", "subtotal", cells, {}, "error", [edits.without_a_part], should)


def _repeated(budget: SheetBudget, first: Line, second: Line) -> Iterator[Fault]:
    graph, root, term = budget.graph, budget.root, second.term
    # Where their paths part, or else the innermost sum that has both.
    apart = (b for a, b in zip(first.term.path, term.path, strict=False) if a != b and b not in root.sums)
    holder = next(chain(apart, (c for c in reversed(first.term.path) if c in root.sums and c in term.path)), root.cell)
    cells = [holder, root.cell, cell := term.cell if term.cell not in root.sums else second.cell]
    if other := _unread_beside(budget, cell):
        orders = ([other if x is twin else x.term.cell for x in budget.lines] for twin in (first, second))
        slip = len(line_of_terms(budget)) > 1 and any(sorted(order) in (order, order[::-1]) for order in orders)
        should = root.with_variance(abs(graph.figure(other)) ** term.powers.get(cell, 1.0), -term.value)
        proposals = edits.with_reference(graph, holder, cell, other)[::-1]
        yield Fault("counted-twice", "in place", [*cells, other], {}, error_if(slip), proposals, should)
    elif not _is_meant(budget, first, second):
        should = root.with_variance(-term.value)
        yield Fault("counted-twice", "twice", cells, {}, "warning", [edits.without_a_part], should, vague=1)


def _is_meant(budget: SheetBudget, first: Line, second: Line) -> bool:
    """Whether the sheet shows that one source acts twice, as in weighing by difference."""
    counts = [f for f in second.term.leaves if f.is_literal and not f.squared and f.value > 1]
    if any(f.holder not in (budget.root.cell, *budget.root.sums) for f in counts):
        return True  # a cell of its own says how often
    serves_others = sum(second.cell in line.term.powers for line in budget.lines) > 2
    in_freedom = sum(a.named == second.term.cell for one in budget.freedom for a in one.addends) > 1
    is_copied = len(copies_of(budget.graph, budget.root.cell)) > 1 and first.term.path == second.term.path
    return serves_others or in_freedom or is_copied or serves_several(budget, second, 2)


def _unread_beside(budget: SheetBudget, cell: Cell) -> Cell | None:
    """The nearest figure that belongs in the line of terms, and that the root does not reach."""
    graph, line = budget.graph, line_of_terms(budget)
    around = gaps_and_ends(line) if len(line) > 1 else [moved(cell, way) for way in (DOWN, UP)]
    beside = (c for c in around if graph.number(c) and in_line(c, cell) and c != budget.u_cell)
    unread = [c for c in beside if not graph.dependents(c)]
    omitted = [one.cell for one in budget.omitted if in_line(one.cell, cell) and graph.number(one.cell)]
    found = omitted or [c for c in unread if len(line) > 2 or in_line(c, cell, 2)]
    return nearest_to(cell, found) if found else None
