"""The degree of a cell in the uncertainties: 1 for an SD or a u, 2 for a variance, None where nothing shows it.

Make every source of uncertainty ten times larger, and a cell grows by ten to its degree.
"""

import math
from collections.abc import Iterable

from kragten.audit.formulas.graph import Graph, close, remembered
from kragten.audit.formulas.labels import UNCERTAINTY, mentions
from kragten.audit.formulas.products import (
    Factor,
    Product,
    content_of,
    is_difference,
    is_operation,
    product_of,
    reference,
    spelt_out,
)
from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value

SDS = ("STDEV", "STDEV.S", "STDEVA", "STDEVP", "STDEV.P", "STDEVPA")
VARIANCES = ("VAR", "VAR.S", "VARA", "VARP", "VAR.P", "VARPA")
TYPE_B_DIVISORS = (math.sqrt(3), math.sqrt(6), math.sqrt(12))
_FUNCTIONS = {
    **dict.fromkeys((*SDS, "STEYX", "CONFIDENCE", "CONFIDENCE.T", "CONFIDENCE.NORM"), 1.0),
    **dict.fromkeys((*VARIANCES, "DEVSQ", "COVAR", "COVARIANCE.S", "COVARIANCE.P"), 2.0),
}
_DEEPEST = 3  # sums within sums


@remembered
def degree_of(graph: Graph, cell: Cell) -> float | None:
    return degree_in(graph, product_of(graph, reference(graph, cell), cell))


def degree_in(graph: Graph, product: Product, depth: int = 0) -> float | None:
    known = [f.power * degree for f in product.factors if (degree := _own(graph, f, depth)) is not None]
    return sum(known) if known else _by_divisor(spelt_out(graph, product))


def _own(graph: Graph, factor: Factor, depth: int) -> float | None:
    node = content_of(graph, factor)
    if not isinstance(node, Traced):
        return None
    if node.operation.startswith("LINEST 1 "):  # the row of standard errors
        return 1.0
    if is_operation(node, "sum") and not is_difference(node) and depth < _DEEPEST:
        return _of_sum(graph, node.arguments[:3], factor.place, depth)
    if is_operation(node, "AVERAGE", "max", "min") and depth < _DEEPEST:
        products = [product_of(graph, argument, factor.place) for argument in node.arguments[:2]]
        degrees = {degree_in(graph, product, depth + 1) for product in products}
        return degrees.pop() if len(degrees) == 1 else None
    return _FUNCTIONS.get(node.operation)


@remembered
def _of_sum(graph: Graph, addends: tuple[Value, ...], holder: Cell, depth: int) -> float | None:
    products = [product_of(graph, addend, holder) for addend in addends]
    degrees = {degree_in(graph, product, depth + 1) for product in products}
    if all(product.is_square for product in products):
        # Two bare squares may as well make a modulus or a distance.
        return 2.0 if 2 in degrees or mentions(graph, holder, UNCERTAINTY) or all(map(_is_ratio, products)) else None
    return degrees.pop() if len(degrees) == 1 else None


def _is_ratio(product: Product) -> bool:
    return any(f.power < 0 and not f.is_literal for f in product.factors)


def _by_divisor(factors: Iterable[Factor]) -> float | None:
    """What is divided by √3, √6 or √12 is a half-width."""
    for factor in factors:
        if factor.power < 0 and factor.is_literal and factor.value in (3, 6, 12) and factor.power in (-0.5, -1):
            return -2 * factor.power
        if factor.power < 0 and factor.cell and any(close(factor.value, d, 2e-3) for d in TYPE_B_DIVISORS):
            return -factor.power
    return None
