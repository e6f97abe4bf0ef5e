"""Correlation terms: which two lines each belongs to, and what states its r."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from kragten.audit.budget import Cross, SheetBudget
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import VARIANCE, is_labelled
from kragten.audit.formulas.points import is_steady, other_points
from kragten.audit.formulas.products import powers_of, walk
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.proof import CONSTANTS
from kragten.cells.traced import value_of

_MOST_LINES = 8  # that share a cell with one term, and are tried in pairs
_TIMES = (2, 1, 4)  # as it should be; half, as in a matrix or by a slip; and twice


def may_be_cross(graph: Graph, root: Root, term: Term) -> bool:
    """Whether it may be 2 · r · u · u, or 2 · c · c · covariance: it has in it what sets two squares apart."""
    if term.is_square:
        return False
    squares = [t for t in root.terms if t.is_square]
    counts = Counter(cell for t in squares for cell in t.powers)
    own = ([cell for cell, power in t.powers.items() if counts[cell] == 1 and abs(power) == 2] for t in squares)
    shared = sum(any(cell in term.powers for cell in cells) for cells in own)
    doubled = any(f.value == 2 and f.power == 1 for f in term.leaves if f.is_literal)
    if doubled and any(f.cell and is_labelled(graph, f.cell, VARIANCE) for f in term.factors):
        return True
    figures = sum(f.power > 0 and not f.is_literal and f.cell not in counts for f in term.leaves)
    return shared > 1 or (shared > 0 and (term.value < 0 or doubled) and figures > 0 and not term.has_square)


def crosses_among(budget: SheetBudget, terms: Sequence[Term]) -> tuple[list[Cross], list[Term]]:
    """The correlation terms, and those that are none after all."""
    found, rest = dict[tuple[int, int], Cross](), []
    cells = [set(line.term.powers) for line in budget.lines]
    counts = Counter(cell for own in cells for cell in own)
    for term in (t for t in terms if t.value):
        sharing = sorted(range(len(cells)), key=lambda i: -sum(1 / counts[c] for c in cells[i] & term.powers.keys()))
        pairs = combinations(sharing[: 2 if budget.kragten else _MOST_LINES], 2)
        read = filter(None, (_cross(budget, term, (min(pair), max(pair))) for pair in pairs))
        oddness = {x: (x.stated is None, not close(abs(x.times), 2, CONSTANTS), x.times < 0) for x in read}
        if (cross := min(oddness, key=oddness.__getitem__, default=None)) is None:
            rest.append(term)
        elif earlier := found.get(cross.pair):
            times = earlier.times + cross.times * cross.r / earlier.r
            found[cross.pair] = replace(earlier, terms=(*earlier.terms, term), times=times)
        else:
            found[cross.pair] = cross
    return list(found.values()), rest


def _cross(budget: SheetBudget, term: Term, pair: tuple[int, int]) -> Cross | None:
    a, b = lines = [budget.lines[i] for i in pair]
    if not (product := a.way * a.size * b.way * b.size):
        return None
    theirs, points = {cell for line in lines for cell in line.term.powers}, other_points(budget.graph)
    free = [f for f in walk(term.factors) if f.power == 1 and not f.is_literal and f.value and f.cell not in theirs]
    for stated, is_covariance in ((f, is_covariance) for f in free for is_covariance in (False, True)):
        r = value_of(stated.node) / (budget.standard_u(a) * budget.standard_u(b) if is_covariance else 1)
        # A covariance may be made from the two u, and an r divided by them. Neither is one of their contributions.
        is_own = is_covariance or all(power < 0 for cell, power in powers_of(stated.parts).items() if cell in theirs)
        is_usual = any(close(abs(term.value / (r * product)), usual, CONSTANTS) for usual in _TIMES)
        # Two other lines may give the same figure by chance. A Kragten table's differences are named outright.
        own = [stated, *(f for line in lines for f in (*line.sensitivity, *(() if is_covariance else line.u)))]
        if is_own and is_usual and (budget.kragten or is_steady(points.product(term.factors) / points.product(own))):
            return Cross(pair, (term,), stated, is_covariance, term.value / (r * product), r)
    has_both = all(term.powers.keys() & {*powers_of(line.u), line.term.cell} for line in lines)
    is_typed = has_both and not any(f.cell and not f.parts for f in free)
    return Cross(pair, (term,), None, False, 2.0, term.value / (2 * product)) if is_typed else None
