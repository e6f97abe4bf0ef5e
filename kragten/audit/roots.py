"""Square roots of sums: the one shape that every uncertainty budget has, whatever its layout."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from kragten.audit.graph import Graph
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, value_of
from kragten.cells.values import Value

MAY_HOLD_A_ROOT = re.compile(r"SQRT|POWER|\^ *\(? *(?:0?\.5|1 */ *2)", re.IGNORECASE)
_SHOW = ("round", "roundup", "rounddown", "abs")
_DEEPEST = 8


@dataclass(frozen=True)
class Term:
    """One addend under a root. `path` runs from the root's cell to the cell whose formula holds the term."""

    node: Value
    weight: float
    path: tuple[Cell, ...]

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
    def cell(self) -> Cell:
        """The cell that stands for this term alone, if there is one: its own, or the one that it squares."""
        node = self.node.arguments[0] if is_operation(self.node, "^") else self.node
        return node.cell if is_operation(node, "cell") else self.owner


@dataclass(frozen=True)
class Root:
    """cell = multiplier · sqrt(sum of terms) + outside."""

    cell: Cell
    value: float
    multiplier: float
    terms: tuple[Term, ...]
    outside: tuple[Term, ...]
    sums: tuple[Cell, ...]  # the cells that add terms up

    def with_variance(self, extra: float) -> float:
        return self.multiplier * math.sqrt(max(0.0, self.value**2 + extra))


@dataclass
class Monomial:
    """A product taken apart, through the cells that hold its factors."""

    cells: dict[Cell, float] = field(default_factory=dict)  # the power of each cell at which it stops
    others: list[tuple[Traced, float, Cell]] = field(default_factory=list)  # sums and functions, their power and cell
    literals: list[tuple[float, float]] = field(default_factory=list)
    passed: dict[Cell, float] = field(default_factory=dict)  # every cell on the way, and its power
    unsigned: bool = False

    @property
    def is_square(self) -> bool:
        alike: dict[object, float] = dict(self.cells.items())
        for node, power, _ in self.others:
            alike[node.value] = alike.get(node.value, 0.0) + power
        return bool(alike) and all(power % 2 == 0 for power in alike.values())


def is_operation(node: Value, *operations: str) -> bool:
    return isinstance(node, Traced) and node.operation in operations


def monomial(graph: Graph, node: Value, holder: Cell, stop: Container[Cell] = ()) -> Monomial:
    """Cells that hold products are entered, but not those in `stop`, nor another root."""
    found, stack = Monomial(), [(node, 1.0, holder, 0)]
    while stack:
        node, power, holder, depth = stack.pop()
        graph.spend(1)
        if not isinstance(node, Traced):
            found.literals.append((node, power))
        elif node.operation == "cell":
            found.passed[node.cell] = found.passed.get(node.cell, 0.0) + power
            inner = graph.trace(node.cell)
            if node.cell not in stop and depth < _DEEPEST and _is_product(graph, inner):
                stack.append((inner, power, node.cell, depth + 1))
            else:
                found.cells[node.cell] = found.cells.get(node.cell, 0.0) + power
        elif (exponent := _exponent(node)) is not None:
            found.unsigned |= node.operation in ("abs", "sqrt")
            parts = node.arguments if node.operation == "*" else node.arguments[:1]
            stack += [(part, power * exponent, holder, depth) for part in parts]
        else:
            found.others.append((node, power, holder))
    return found


def stated_factor(graph: Graph, parts: Monomial, known: set[Cell]) -> Cell | None:
    """The one factor of a cross term that has nothing to do with the `known` cells: its r, or its covariance."""
    inside = {
        c: monomial(graph, Traced("cell", (), 0.0, c), c).passed for c, power in parts.passed.items() if power == 1
    }
    free = [cell for cell, passed in inside.items() if not known & passed.keys()]
    outermost = [cell for cell in free if not any(cell in inside[other] for other in free if other != cell)]
    return outermost[0] if len(outermost) == 1 else None


def _exponent(node: Traced) -> float | None:
    if node.operation == "^":
        return node.arguments[1] if type(node.arguments[1]) is float else None
    return {"*": 1.0, "neg": 1.0, "inv": -1.0, "sqrt": 0.5, **dict.fromkeys(_SHOW, 1.0)}.get(node.operation)


def _is_product(graph: Graph, node: Value) -> bool:
    if not isinstance(node, Traced):
        return False
    if (radicand := _radicand(node)) is not None:
        return is_operation(radicand, "cell") and is_operation(graph.trace(radicand.cell), "^")
    return node.operation == "cell" or _exponent(node) is not None


def _radicand(node: Value) -> Value:
    if is_operation(node, "sqrt") or (is_operation(node, "^") and node.arguments[1] == 0.5):
        return node.arguments[0]
    return None


def _bare(node: Value) -> Value:
    while is_operation(node, *_SHOW):
        node = node.arguments[0]
    return node


def root_in(graph: Graph, cell: Cell) -> Root | None:
    node = _bare(graph.trace(cell))
    addends = node.arguments if is_operation(node, "sum") else (node,)
    found = [(a, root) for a in addends for root in _roots_among(a)]
    if not found:
        return None
    addend, root = max(found, key=lambda pair: _is_variance(graph, _radicand(pair[1]), cell, 0))
    radicand, path, scale = _without_common_factor(graph, _radicand(root), (cell,))
    sums: dict[Cell, None] = dict.fromkeys(path)
    terms = tuple(_terms(graph, radicand, path, sums))
    value = math.sqrt(max(0.0, math.fsum(term.value for term in terms)))
    multiplier = abs(value_of(addend) / root.value) * scale if root.value else 1.0
    outside = tuple(Term(a, 1.0, (cell,)) for a in addends if a is not addend)
    return Root(cell, value, multiplier, terms, outside, tuple(sums))


def _roots_among(node: Value) -> list[Traced]:
    node = _bare(node)
    factors = map(_bare, node.arguments) if is_operation(node, "*") else (node,)
    return [factor for factor in factors if isinstance(_radicand(factor), Traced)]


def _without_common_factor(graph: Graph, node: Value, path: tuple[Cell, ...]) -> tuple[Value, tuple[Cell, ...], float]:
    """From sqrt(y² · (a + b)), the sum and |y|."""
    inner, trail = node, path
    while is_operation(inner, "cell") and isinstance(graph.trace(inner.cell), Traced) and len(trail) < _DEEPEST:
        inner, trail = graph.trace(inner.cell), (*trail, inner.cell)
    if is_operation(inner, "*"):
        sums = [a for a in inner.arguments if _is_sum_of_variances(graph, a, trail[-1], 0)]
        if len(sums) == 1 and sums[0].value > 0 and inner.value > 0:
            return sums[0], trail, math.sqrt(inner.value / sums[0].value)
    return node, path, 1.0


def _is_sum_of_variances(graph: Graph, node: Value, holder: Cell, depth: int) -> bool:
    if is_operation(node, "cell") and depth < _DEEPEST:
        return _is_sum_of_variances(graph, graph.trace(node.cell), node.cell, depth + 1)
    # From the end, where a running total has its newest square.
    return is_operation(node, "sum") and any(_is_variance(graph, a, holder, depth + 1) for a in node.arguments[:-6:-1])


def _is_variance(graph: Graph, node: Value, holder: Cell, depth: int) -> bool:
    if not isinstance(node, Traced) or depth > 4:
        return False
    return monomial(graph, node, holder).is_square or _is_sum_of_variances(graph, node, holder, depth)


def _terms(graph: Graph, radicand: Value, path: tuple[Cell, ...], sums: dict[Cell, None]) -> Iterator[Term]:
    stack = [Term(radicand, 1.0, path)]
    while stack:
        term = stack.pop()
        node, weight, path = term.node, term.weight, term.path
        graph.spend(1)
        if is_operation(node, "sum"):
            sums[path[-1]] = None
            stack += [Term(a, weight, path) for a in reversed(node.arguments)]
        elif is_operation(node, "neg"):
            stack.append(Term(node.arguments[0], -weight, path))
        elif is_operation(node, "cell") and _is_entered(graph, node.cell):
            stack.append(Term(graph.trace(node.cell), weight, (*path[-_DEEPEST:], node.cell)))
        elif is_operation(node, "*") and (inner := _weighted_sum(graph, node)) is not None:
            stack.append(Term(inner, weight * math.prod(a for a in node.arguments if a is not inner), path))
        elif is_operation(node, "*") and (products := _multiplied_out(graph, node, path[-1])):
            stack += [Term(product, weight, path) for product in reversed(products)]
        else:
            yield term


def _multiplied_out(graph: Graph, product: Traced, holder: Cell) -> list[Traced]:
    """c² · (a² + b²) as two terms."""
    sums = [
        a
        for a in product.arguments
        if is_operation(a, "sum") and a.value and all(monomial(graph, x, holder).is_square for x in a.arguments)
    ]
    if len(sums) != 1:
        return []
    rest = tuple(a for a in product.arguments if a is not sums[0])
    return [Traced("*", (*rest, a), product.value / sums[0].value * a.value) for a in sums[0].arguments]


def _is_entered(graph: Graph, cell: Cell) -> bool:
    """A sum is entered if it adds up variances or cross terms, and not if it is a plain difference."""
    inner = graph.trace(cell)
    if not is_operation(inner, "sum"):
        return isinstance(inner, Traced) and _radicand(inner) is None
    return _is_sum_of_variances(graph, inner, cell, 0) or not any(is_operation(a, "neg") for a in inner.arguments)


def _weighted_sum(graph: Graph, product: Traced) -> Traced | None:
    """The sum in 2 · (a + b)."""
    factors = [a for a in product.arguments if isinstance(a, Traced)]
    if len(factors) != 1:
        return None
    inner = graph.trace(factors[0].cell) if factors[0].operation == "cell" else factors[0]
    added = is_operation(inner, "sum") and not any(is_operation(a, "neg") for a in inner.arguments)
    return factors[0] if added else None


def variance_in(graph: Graph, cell: Cell) -> Root | None:
    """A sum of squares, read as if its root were taken."""
    node, sums = graph.trace(cell), {cell: None}
    if not _is_sum_of_variances(graph, node, cell, 0) or node.value <= 0:
        return None
    terms = tuple(_terms(graph, node, (cell,), sums))
    return Root(cell, math.sqrt(node.value), 1.0, terms, (), tuple(sums))


def lone_term(graph: Graph, cell: Cell) -> Root | None:
    """With one input there is no root to find: u is a coefficient times the input's u."""
    node = _bare(graph.trace(cell))
    if not is_operation(node, "*") or not node.value or abs(node.value) > 1e150:
        return None
    square = Term(Traced("^", (node, 2.0), node.value**2), 1.0, (cell,))
    return Root(cell, abs(node.value), 1.0, (square,), (), (cell,))
