"""Square roots of sums: the one shape that every uncertainty budget has, however it is spelt."""

import math
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.products import (
    DEEPEST,
    FOR_SHOW,
    Factor,
    Product,
    exponent_of,
    is_difference,
    is_operation,
    product_of,
)
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

MAY_HOLD_A_ROOT = re.compile(r"SQRT|POWER|\^ *\(? *(?:0?\.5|1 */ *2)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Term:
    """One addend under a root. `path` runs from the root's cell to the cell whose formula holds the term."""

    node: Value
    weight: float
    path: tuple[Cell, ...]
    product: Product

    @property
    def value(self) -> float:
        return self.weight * value_of(self.node)

    @property
    def size(self) -> float:
        return math.sqrt(abs(self.value))

    @property
    def owner(self) -> Cell:
        return self.path[-1]

    @property
    def base(self) -> Value:
        """x, of x^2 or x*x."""
        node = self.node
        twice = is_operation(node, "*") and len(node.arguments) == 2 and len(set(map(value_of, node.arguments))) == 1
        return node.arguments[0] if twice or is_operation(node, "^") else node

    @property
    def cell(self) -> Cell:
        """The cell that stands for this term alone, if there is one: the one that it squares, or its own."""
        return self.base.cell if is_operation(self.base, "cell") else self.owner


@dataclass(frozen=True, eq=False)
class Root:
    """cell = factors · sqrt(sum of terms) + outside."""

    cell: Cell
    value: float
    factors: tuple[Factor, ...]
    terms: tuple[Term, ...]
    outside: tuple[Term, ...]
    sums: tuple[Cell, ...]  # the cells that add terms up
    taken: bool = True  # False for a variance that is only read as if its root were taken

    @property
    def multiplier(self) -> float:
        return math.prod(f.value**f.power for f in self.factors if f.value)

    @property
    def as_it_stands(self) -> float:
        """What the cell shows, but for what is added outside the root."""
        return self.with_variance(0.0)

    def with_terms(self, values: Mapping[Term, float]) -> float:
        """What the cell would show if these terms had other values."""
        variance = max(0.0, math.fsum(values.get(term, term.value) for term in self.terms))
        return self.multiplier * math.sqrt(variance) if self.taken else variance

    def with_variance(self, extra: float) -> float:
        """What the cell would show with this much more under the root, and nothing outside it."""
        variance = max(0.0, self.value**2 + extra)
        return self.multiplier * math.sqrt(variance) if self.taken else variance


def term_of(graph: Graph, node: Value, weight: float, path: tuple[Cell, ...]) -> Term:
    return Term(node, weight, path, product_of(graph, node, path[-1]))


def factors_around(graph: Graph, root: Root, stop: Container[Cell] = ()) -> list[Factor]:
    """What the root is multiplied by in its own cell, taken apart as far as `stop`."""
    return [
        f._replace(power=f.power * outer.power)
        for outer in root.factors
        for f in product_of(graph, outer.node, outer.holder, stop).factors
    ]


def radicand_of(node: Value) -> Value:
    return node.arguments[0] if is_operation(node, "sqrt", "^") and exponent_of(node) == 0.5 else None


def _bare(node: Value) -> Value:
    while is_operation(node, *FOR_SHOW):
        node = node.arguments[0]
    return node


@remembered
def root_in(graph: Graph, cell: Cell) -> Root | None:
    node = _bare(graph.trace(cell))
    if is_operation(node, "max"):  # a u that is kept above a floor
        node = next((_bare(a) for a in node.arguments if _roots_among(a)), node)
    addends = node.arguments if is_operation(node, "sum") else (node,)
    found = [(a, root) for a in addends for root in _roots_among(a)]
    if not found:
        return None
    addend, root = max(found, key=lambda pair: _is_variance(graph, radicand_of(pair[1]), cell, 0))
    around = _bare(addend).arguments if is_operation(_bare(addend), "*") else ()
    radicand, path, common = _without_common_factor(graph, radicand_of(root), (cell,))
    sums: dict[Cell, None] = dict.fromkeys(path)
    terms = tuple(_terms(graph, radicand, path, sums))
    value = math.sqrt(max(0.0, math.fsum(term.value for term in terms)))
    factors = (*(Factor(a, 1.0, cell) for a in around if _bare(a) is not root), *common)
    outside = tuple(term_of(graph, a, 1.0, (cell,)) for a in addends if a is not addend)
    return Root(cell, value, factors, terms, outside, tuple(sums))


def variance_in(graph: Graph, cell: Cell) -> Root | None:
    """A sum of squares, read as if its root were taken."""
    node, sums = graph.trace(cell), {cell: None}
    if not _is_sum_of_variances(graph, node, cell, 0) or node.value <= 0:
        return None
    terms = tuple(_terms(graph, node, (cell,), sums))
    return Root(cell, math.sqrt(node.value), (), terms, (), tuple(sums), taken=False)


def lone_term(graph: Graph, cell: Cell) -> Root | None:
    """With one input there is no root to find: u is a coefficient times the input's u."""
    node = _bare(graph.trace(cell))
    if not is_operation(node, "*") or not node.value or abs(node.value) > 1e150:
        return None
    square = term_of(graph, Traced("^", (node, 2.0), node.value**2), 1.0, (cell,))
    return Root(cell, abs(node.value), (), (square,), (), (cell,))


def _roots_among(node: Value) -> list[Traced]:
    node = _bare(node)
    factors = map(_bare, node.arguments) if is_operation(node, "*") else (node,)
    return [factor for factor in factors if isinstance(radicand_of(factor), Traced)]


def _without_common_factor(
    graph: Graph, node: Value, path: tuple[Cell, ...]
) -> tuple[Value, tuple[Cell, ...], list[Factor]]:
    """From sqrt(y² · (a + b)), the sum and its factor."""
    inner, trail = node, path
    while is_operation(inner, "cell") and graph.sources(inner.cell) and len(trail) < DEEPEST:
        inner, trail = graph.trace(inner.cell), (*trail, inner.cell)
    if is_operation(inner, "*"):
        sums = [a for a in inner.arguments if _is_sum_of_variances(graph, a, trail[-1], 0)]
        if len(sums) == 1 and sums[0].value > 0 and inner.value > 0:
            return sums[0], trail, [Factor(a, 0.5, trail[-1]) for a in inner.arguments if a is not sums[0]]
    return node, path, []


def _is_sum_of_variances(graph: Graph, node: Value, holder: Cell, depth: int) -> bool:
    if is_operation(node, "cell") and depth < DEEPEST:
        return _is_sum_of_variances(graph, graph.trace(node.cell), node.cell, depth + 1)
    # From the end, where a running total has its newest square.
    return is_operation(node, "sum") and any(
        _is_variance(graph, a, holder, depth + 1) for a in reversed(node.arguments[-5:])
    )


def _is_variance(graph: Graph, node: Value, holder: Cell, depth: int) -> bool:
    if not isinstance(node, Traced) or depth > 4:
        return False
    return product_of(graph, node, holder).is_square or _is_sum_of_variances(graph, node, holder, depth)


def _terms(graph: Graph, radicand: Value, start: tuple[Cell, ...], sums: dict[Cell, None]) -> Iterator[Term]:
    stack = [(radicand, 1.0, start)]
    while stack:
        node, weight, path = stack.pop()
        graph.spend(3)
        if is_operation(node, "sum"):
            sums[path[-1]] = None
            stack += [(a, weight, path) for a in reversed(node.arguments)]
        elif is_operation(node, "neg"):
            stack.append((node.arguments[0], -weight, path))
        elif is_operation(node, "cell") and _is_entered(graph, node.cell):
            stack.append((graph.trace(node.cell), weight, (*path[-DEEPEST:], node.cell)))
        elif is_operation(node, "*") and (inner := _weighted_sum(graph, node)) is not None:
            stack.append((inner, weight * math.prod(value_of(a) for a in node.arguments if a is not inner), path))
        elif is_operation(node, "*") and (products := _multiplied_out(graph, node, path[-1])):
            stack += [(product, weight, path) for product in reversed(products)]
        else:
            yield term_of(graph, node, weight, path)


def _multiplied_out(graph: Graph, product: Traced, holder: Cell) -> list[Traced]:
    """c² · (a² + b²) as two terms."""
    sums = [
        a
        for a in product.arguments
        if is_operation(a, "sum") and a.value and all(product_of(graph, x, holder).is_square for x in a.arguments)
    ]
    if len(sums) != 1:
        return []
    rest = tuple(a for a in product.arguments if a is not sums[0])
    return [Traced("*", (*rest, a), product.value / sums[0].value * a.value) for a in sums[0].arguments]


def _is_entered(graph: Graph, cell: Cell) -> bool:
    """A sum is entered if it adds up variances or cross terms, and not if it is a plain difference."""
    inner = graph.trace(cell)
    if not is_operation(inner, "sum"):
        worked = bool(graph.sources(cell)) or is_operation(inner, "^")
        return worked and radicand_of(inner) is None and not inner.operation[0].isupper()
    return _is_sum_of_variances(graph, inner, cell, 0) or not is_difference(inner)


def _weighted_sum(graph: Graph, product: Traced) -> Traced | None:
    """The sum in 2 · (a + b)."""
    factors = [a for a in product.arguments if cells_in(a)]
    if len(factors) != 1:
        return None
    inner = graph.trace(factors[0].cell) if factors[0].operation == "cell" else factors[0]
    return factors[0] if is_operation(inner, "sum") and not is_difference(inner) else None
