"""Which roots are budgets. Spreads, distances and the moduli of complex numbers are roots of squares too."""

import re

from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.labels import ROOT_MEAN_SQUARE, UNCERTAINTY, is_labelled, mentions
from kragten.audit.formulas.products import cut, is_difference
from kragten.audit.formulas.roots import Root, Term, root_in
from kragten.audit.reading.expansion import is_combined_later, powers_of_the_root
from kragten.audit.reading.sources import SPREADS, degree_in, is_count
from kragten.cells.traced import COUNTS

_LOOKED_AT = 12  # terms, which are enough to tell


@remembered
def is_spread(graph: Graph, root: Root) -> bool:
    """Whether it is a standard deviation, from squared deviations, or a pooled one, from a mean of variances."""
    terms = root.terms[:_LOOKED_AT]
    if 2 * sum(map(_is_deviation, terms)) > len(terms) or is_labelled(graph, root.cell, ROOT_MEAN_SQUARE):
        return True
    averaged = any(f.gain < 1 and abs(f.power) == 0.5 and (f.is_literal or is_count(f)) for f in root.factors)
    pooled = all(any(f.holds(*SPREADS) for f in term.leaves) for term in terms)
    return averaged and (pooled or any(f.holds(*COUNTS) for f in root.factors))


def _is_deviation(term: Term) -> bool:
    """The square of a difference, in the term's own cells, with or without a weight."""
    squared = [f for f in cut(f for f in term.factors if f.power == 2) if not f.is_literal]
    own = (f.place in (*term.path, term.cell) and is_difference(f.content) and f.power > 0 for f in squared)
    return bool(squared) and all(own) and not any(f.power == -2 and not f.is_literal for f in term.factors)


def is_leverage(root: Root) -> bool:
    """Whether it is like s·√(1/m + 1/n + (x − x̄)²/Sxx), for a value read off a line. Its terms are no variances."""
    variable = ([f.power for f in term.leaves if not f.is_literal] for term in root.terms)
    return any(powers == [-1] for powers in variable) and any(f.power == 1 and f.cell for f in root.factors)


@remembered
def is_uncertainty(graph: Graph, root: Root) -> bool:
    """Whether a root that no result accounts for is an uncertainty all the same."""
    if is_spread(graph, root):
        return False
    terms = [*root.terms, *root.outside][:_LOOKED_AT]
    labelled = any(mentions(graph, cell, UNCERTAINTY) for cell in (root.total, *powers_of_the_root(graph, root)))
    degrees = [degree_in(graph, term.factors) for term in terms]
    squares = sum(term.has_square or degree == 2 for term, degree in zip(terms, degrees, strict=True))
    if len(terms) < 2:
        return terms[0].is_square and root.taken and (labelled or degrees == [2])
    if labelled or (1 in degrees and root.taken and not squares):
        return True
    # A difference of two variances is a between-bottle SD, or the side of a triangle.
    if not squares or (len(root.terms) == 2 and (min(t.value for t in root.terms) < 0 or _is_modulus(graph, root))):
        return False
    if any(degrees) or any(mentions(graph, term.cell, UNCERTAINTY) for term in terms if term.cell != root.cell):
        return True
    if not root.taken or 2 * squares <= len(terms):
        return False
    # Two bare squares are as often a distance.
    return len(terms) > 2 or all(len(t.leaves) > 1 for t in terms) or is_combined_later(graph, root, root.cell, 4)


def _is_modulus(graph: Graph, root: Root) -> bool:
    """Whether its two terms also give an angle."""
    both = set.intersection(*(set(graph.dependents(term.cell)) for term in root.terms))
    return all(term.cell != root.cell for term in root.terms) and any("ATAN" in graph.text(c).upper() for c in both)


def is_a_lone_square(graph: Graph, root: Root) -> bool:
    """The root of one square, with no place for another."""
    if len(root.terms) > 1 or root is not root_in(graph, root.cell) or re.search(r"(?i)\+|SUM", graph.text(root.cell)):
        return False
    has_room = any(area.size == 2 or graph.value(area.first) is None for area in graph.areas(root.cell))
    return root.terms[0].owner == root.cell and all(f.power % 2 == 0 for f in root.terms[0].factors) and not has_room
