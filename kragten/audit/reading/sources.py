"""What shows that a cell is an uncertainty, a variance, a divisor or a coverage factor.

A cell's degree is 1 for an SD or a u, 2 for a variance, and None where nothing shows it: make every source of
uncertainty ten times larger, and the cell grows by ten to its degree.
"""

import math
from collections.abc import Iterable

from kragten.audit.formulas import labels
from kragten.audit.formulas.graph import AS_TYPED, Graph, close, is_power_of_ten, moved, remembered
from kragten.audit.formulas.labels import DIVISOR, heading, is_labelled, mentions
from kragten.audit.formulas.layout import DOWN
from kragten.audit.formulas.products import Factor, cut, factor_in, factors_of, is_difference, is_square, walk
from kragten.audit.formulas.roots import is_sum_of_variances
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS, Traced
from kragten.cells.values import Value

SDS = ("STDEV", "STDEV.S", "STDEVA", "STDEVP", "STDEV.P", "STDEVPA")
VARIANCES = ("VAR", "VAR.S", "VARA", "VARP", "VAR.P", "VARPA")
SPREADS = (*SDS, *VARIANCES)
TWO_SIDED = ("TINV", "T.INV.2T")
QUANTILES = (*TWO_SIDED, "T.INV", "NORMSINV", "NORM.S.INV", "NORMINV", "NORM.INV")
TYPE_B_SQUARES, TYPE_B_DIVISORS = (3, 6, 12), (math.sqrt(3), math.sqrt(6), math.sqrt(12))
USUAL_K = (2.0, 1.96, 3.0, 2.58, 2.576)
SMALLEST_K, LARGEST_K = 1.6, 4.6  # from 90 % of a normal distribution to 95.45 % with two degrees of freedom
SAME_K = 0.025  # as 1.96 is to 2
_USUAL_DIVISORS = (math.sqrt(2), *TYPE_B_DIVISORS, *USUAL_K, 6.0)
_DEGREES = dict.fromkeys((*SDS, "STEYX", "CONFIDENCE", "CONFIDENCE.T", "CONFIDENCE.NORM"), 1.0)
_DEGREES |= dict.fromkeys((*VARIANCES, "DEVSQ", "COVAR", "COVARIANCE.S", "COVARIANCE.P"), 2.0)
_DEEPEST = 3  # sums within sums
_FIRST_ADDENDS = 3  # that are enough to tell a sum's degree


@remembered
def degree_of(graph: Graph, cell: Cell) -> float | None:
    return degree_in(graph, [factor_in(graph, cell)]) if graph.number(cell) is not None else None


def degree_in(graph: Graph, factors: Iterable[Factor], depth: int = 0) -> float | None:
    factors = tuple(factors)
    known = [f.power * degree for f in cut(factors) if (degree := _own(graph, f, depth)) is not None]
    return sum(known) if known else _by_divisor(walk(factors))


def _own(graph: Graph, factor: Factor, depth: int) -> float | None:
    if not isinstance(node := factor.content, Traced):
        return None
    if node.operation.startswith("LINEST 1 "):  # the row of standard errors
        return 1.0
    if factor.holds("sum", "AVERAGE", "max", "min") and not is_difference(node) and depth < _DEEPEST:
        return _of_sum(graph, node.arguments[:_FIRST_ADDENDS], factor.place, depth)
    return _DEGREES.get(node.operation)


@remembered
def _of_sum(graph: Graph, addends: tuple[Value, ...], holder: Cell, depth: int) -> float | None:
    products = [factors_of(graph, addend, holder) for addend in addends]
    degrees = {degree_in(graph, product, depth + 1) for product in products}
    if all(map(is_square, products)):
        # Two bare squares may as well make a modulus or a distance.
        ratios = all(any(f.power < 0 and not f.is_literal for f in cut(product)) for product in products)
        return 2.0 if 2 in degrees or ratios or mentions(graph, holder, labels.UNCERTAINTY) else None
    return degrees.pop() if len(degrees) == 1 else None


def _by_divisor(factors: Iterable[Factor]) -> float | None:
    """What is divided by √3, √6 or √12 is a half-width."""
    for factor in (f for f in factors if f.power < 0):
        if factor.is_literal and factor.value in TYPE_B_SQUARES and (factor.squared or factor.power == -0.5):
            return -2 * factor.power
        if factor.cell and any(close(factor.value, d, AS_TYPED) for d in TYPE_B_DIVISORS):
            return -factor.power
    return None


def own_degree(graph: Graph, factor: Factor) -> float | None:
    """Whatever its power. What has a root in it is no variance, though it may be multiplied by a sum of squares."""
    degree = (whole := degree_in(graph, [factor])) and whole / factor.power
    return None if degree == 2 and any(f.power / factor.power % 1 for f in cut([factor])) else degree


def is_variance(graph: Graph, factor: Factor) -> bool:
    if (degree := own_degree(graph, factor)) is not None:
        return degree == 2
    labelled = factor.cell is not None and is_labelled(graph, factor.cell, labels.VARIANCE)
    return labelled or is_sum_of_variances(graph, factor.content, factor.place)


def is_count(factor: Factor) -> bool:
    return factor.value >= 1 and factor.value.is_integer()


def counts_readings(graph: Graph, factor: Factor) -> bool:
    """Whether a COUNT is in it, or a cell that is labelled as a number of readings."""
    parts = walk([factor])
    return any(f.holds(*COUNTS) or (f.cell and is_count(f) and is_labelled(graph, f.cell, labels.COUNT)) for f in parts)


def is_stated_k(graph: Graph, cell: Cell) -> bool:
    """Whether both its label and its size say coverage factor, since k is also a spring's constant or an index."""
    in_range = SMALLEST_K <= (graph.number(cell) or 0.0) <= LARGEST_K
    return in_range and is_labelled(graph, cell, labels.COVERAGE_FACTOR) and graph.origin(cell) not in graph.invented


def quantile_in(factor: Factor) -> Factor | None:
    leaves = list(cut([factor]))
    return leaves[0] if len(leaves) == 1 and leaves[0].holds(*QUANTILES) else None


def is_known_k(graph: Graph, factor: Factor) -> bool:
    return bool(quantile_in(factor) or (factor.cell and is_stated_k(graph, factor.cell)))


def may_be_k(graph: Graph, factor: Factor) -> bool:
    return is_known_k(graph, factor) or (factor.is_literal and factor.value in USUAL_K)


def is_usual_divisor(divisor: float) -> bool:
    return any(close(divisor, usual, AS_TYPED) for usual in _USUAL_DIVISORS)


def is_divisor(graph: Graph, factor: Factor) -> bool:
    """Whether it turns an amount into a u. Its power is that in a contribution."""
    if not factor.value:
        return False
    if factor.is_literal:
        square = factor.gain**-2
        is_root = abs(factor.power) == 0.5 and close(square, round(square))
        return square > 1 and (is_root or is_usual_divisor(1 / factor.gain)) and not is_power_of_ten(factor.gain)
    if factor.power > 0:
        return is_known_k(graph, factor) and not any(f.power > 0 and not f.is_literal for f in factor.parts[1:])
    leaves = [f for f in cut([factor]) if not f.is_literal]
    if not leaves and factor.cell:  # such as =SQRT(3)
        return (factor.value > 1 and not is_power_of_ten(factor.value)) or _is_a_divisors_cell(graph, factor.cell)
    if all(f.holds(*COUNTS) or (f.power == -0.5 and (is_count(f) or f.holds("AVERAGE"))) for f in leaves):
        return True
    return factor.cell is not None and _is_a_divisors_cell(graph, factor.cell)


@remembered
def _is_a_divisors_cell(graph: Graph, cell: Cell) -> bool:
    is_named = is_labelled(graph, cell, labels.COUNT) or is_labelled(graph, cell, DIVISOR) or is_stated_k(graph, cell)
    if is_named or DIVISOR.search(heading(graph, cell)):  # on its left stands the distribution
        return True
    column = (graph.number(moved(cell, DOWN, i)) or 0.0 for i in range(-2, 3))
    among_roots = any(close(x, d, AS_TYPED) for x in column for d in TYPE_B_DIVISORS)
    return among_roots or (is_usual_divisor(graph.figure(cell)) and not graph.sources(graph.origin(cell)))
