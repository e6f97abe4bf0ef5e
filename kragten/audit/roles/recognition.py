"""Which roots are budgets. Spreads, distances and the moduli of complex numbers are roots of squares too."""

from collections import Counter

from kragten.audit.budgets import SUM_OF_SQUARES, Budget, Component, crosses_among
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import UNCERTAINTY, mentions
from kragten.audit.formulas.products import content_of, is_difference, is_operation
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, Term, root_in
from kragten.audit.roles.degrees import SDS, VARIANCES, degree_in
from kragten.cells.address import Cell

_LOOKED_AT = 12  # terms


def is_spread(graph: Graph, root: Root) -> bool:
    """Squared deviations make a standard deviation, and the weighted mean of variances a pooled one."""
    terms = root.terms[:_LOOKED_AT]
    if 2 * sum(_is_deviation(graph, term) for term in terms) > len(terms):
        return True
    averaged = all(term.weight < 1 for term in terms) or any(_divides(f.node, f.power) for f in root.factors)
    of_readings = (any(is_operation(content_of(graph, f), *SDS, *VARIANCES) for f in t.product.factors) for t in terms)
    return averaged and all(of_readings)


def _divides(node: object, power: float) -> bool:
    return power == 0.5 and is_operation(node, "inv")


def _is_deviation(graph: Graph, term: Term) -> bool:
    variable = [f for f in term.product.factors if not f.is_literal]
    return bool(variable) and all(is_difference(content_of(graph, f)) and f.power > 0 for f in variable)


def is_leverage(root: Root) -> bool:
    """As in s·√(1/m + 1/n + (x − x̄)²/Sxx), for a value that is read off a line. Its terms are no variances."""
    variable = ([f.power for f in term.product.factors if not f.is_literal] for term in root.terms)
    return any(powers == [-1] for powers in variable)


def is_budget(graph: Graph, root: Root) -> bool:
    """For a root that no result accounts for."""
    terms = [*root.terms, *root.outside][:_LOOKED_AT]
    labelled = any(mentions(graph, cell, UNCERTAINTY) for cell in (root.cell, *root.sums[:2]))
    degrees = [degree_in(graph, term.product) for term in terms]
    squares = sum(term.product.has_square or degree == 2 for term, degree in zip(terms, degrees, strict=True))
    if any(term.weight < 0 and term.product.is_square for term in root.terms) and not labelled:
        return False
    if len(terms) < 2:
        return terms[0].product.is_square and root.taken and (labelled or degrees == [2])
    if labelled:
        return True
    if 1 in degrees and root.taken and not squares:
        return True
    if not squares or _is_modulus(graph, root):
        return False
    if any(degrees) or any(mentions(graph, term.cell, UNCERTAINTY) for term in terms[:3] if term.cell != root.cell):
        return True
    if not root.taken or 2 * squares <= len(terms):
        return False
    # Two bare squares are as often a distance.
    return len(terms) > 2 or all(len(t.product.factors) > 1 for t in terms) or _is_combined_further(graph, root.cell)


def _is_modulus(graph: Graph, root: Root) -> bool:
    """Its two terms also give an angle."""
    if len(root.terms) != 2 or root.cell in (cells := {term.cell for term in root.terms}):
        return False
    both = set.intersection(*(set(graph.readers(cell)) for cell in cells))
    return any("ATAN" in graph.book.formulas[cell].upper() for cell in both)


def _is_combined_further(graph: Graph, cell: Cell) -> bool:
    """By a root that reads it, or that is reached through its square and a sum."""
    first = graph.readers(cell)[:5]
    second = [reader for c in first for reader in graph.readers(c)[:3]]
    later = [*first, *second, *(reader for c in second for reader in graph.readers(c)[:3])]
    outer = filter(None, (root_in(graph, c) for c in later if MAY_HOLD_A_ROOT.search(graph.book.formulas[c])))
    return any(len(root.terms) > 1 and any(t.product.passed.get(cell) == 2 for t in root.terms) for root in outer)


def may_be_cross(root: Root, term: Term) -> bool:
    """Whether it may be a correlation term: 2 · r · u · u, or 2 · c · c · covariance."""
    if term.product.is_square:
        return False
    doubled = abs(term.weight) == 2 or any(f.value == 2 for f in term.product.literals)
    sharing = sum(
        t.product.is_square and not term.product.passed.keys().isdisjoint(t.product.passed) for t in root.terms
    )
    return (
        is_cross(root, term)
        or (term.value < 0 and len(term.product.factors) > 1)
        or (doubled and sharing > 0 and len(term.product.factors) > 2)
    )


def is_cross(root: Root, term: Term) -> bool:
    """Whether it has in it all that sets two of the squared terms apart."""
    if term.product.is_square:
        return False
    squares = [{f.cell for f in t.product.factors if f.power == 2} - {None} for t in root.terms if t.product.is_square]
    counts = Counter(cell for cells in squares for cell in cells)
    own = ([cell for cell in cells if counts[cell] == 1] for cells in squares)
    return sum(bool(cells) and all(cell in term.product.passed for cell in cells) for cells in own) > 1


def sum_of_squares(graph: Graph, root: Root) -> Budget:
    """A budget with no result formula: its components are its squared terms."""
    components = []
    for term in (t for t in root.terms if t.product.is_square and t.weight > 0):
        size = -term.size if is_operation(term.base, "cell") and term.base.value < 0 else term.size
        components.append(Component(term.cell, None, term.size, size, size, term))
    squares = {component.term for component in components}
    rest = [term for term in root.terms if term not in squares]
    crosses = crosses_among(graph, rest, [c.cell for c in components], set(), components)
    extras = [term for term in rest if not any(term in cross.terms for cross in crosses)]
    return Budget(SUM_OF_SQUARES, graph, root, None, components, crosses, extras)
