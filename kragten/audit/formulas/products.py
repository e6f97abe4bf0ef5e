"""A product taken apart, through the cells that hold its factors."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from kragten.audit.formulas.graph import Graph, remembered
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

FOR_SHOW = ("round", "roundup", "rounddown", "abs")
DEEPEST = 12  # cells that a product is followed through
_POWERS = {"*": 1.0, "neg": 1.0, "inv": -1.0, "sqrt": 0.5, **dict.fromkeys(FOR_SHOW, 1.0)}


class Factor(NamedTuple):
    """A cell, a typed number, a sum or a function, with its power in the product and the cell that names it."""

    node: Value
    power: float
    holder: Cell

    @property
    def value(self) -> float:
        return abs(value) if type(value := value_of(self.node)) is float else 0.0

    @property
    def cell(self) -> Cell | None:
        node = self.node
        return node.cell if type(node) is Traced and node.operation == "cell" else None

    @property
    def is_literal(self) -> bool:
        return not isinstance(self.node, Traced)

    @property
    def place(self) -> Cell:
        """Where it would be corrected."""
        return self.cell or self.holder


@dataclass
class Product:
    factors: list[Factor] = field(default_factory=list)
    passed: dict[Cell, float] = field(default_factory=dict)  # every cell on the way, and its power
    entered: list[Cell] = field(default_factory=list)
    has_square: bool = False
    is_square: bool = False  # and nothing but numbers and divisors stands outside the square
    unsigned: set[Cell] = field(default_factory=set)  # the places of the factors under an ABS or a root

    @cached_property
    def cells(self) -> dict[Cell, float]:
        """The power of each cell at which it stops."""
        return {f.node.cell: self.passed[f.node.cell] for f in self.factors if f.cell}

    @property
    def others(self) -> list[Factor]:
        """Its sums and functions."""
        return [f for f in self.factors if not f.is_literal and not f.cell]

    @property
    def literals(self) -> list[Factor]:
        return [f for f in self.factors if f.is_literal]

    @cached_property
    def named(self) -> list[Cell]:
        """The cells on the way, and those inside its sums and functions."""
        return list(dict.fromkeys([*self.passed, *(cell for f in self.others for cell in cells_in(f.node))]))


def is_operation(node: Value, *operations: str) -> bool:
    return isinstance(node, Traced) and node.operation in operations


def is_difference(node: Value) -> bool:
    return is_operation(node, "sum") and any(is_operation(a, "neg") for a in node.arguments)


@remembered
def reference(graph: Graph, cell: Cell) -> Traced:
    return Traced("cell", (), graph.value(cell), cell)


def content_of(graph: Graph, factor: Factor) -> Value:
    """What a factor works out: its cell's formula, or itself."""
    return graph.trace(factor.cell) if factor.cell else factor.node


def exponent_of(node: Value) -> float | None:
    """The power to which an operation raises its factors, if it is a product at all."""
    if not isinstance(node, Traced):
        return None
    if node.operation == "^":
        exponent = node.arguments[1]
        return None if cells_in(exponent) else value_of(exponent)
    return _POWERS.get(node.operation)


def product_of(graph: Graph, node: Value, holder: Cell, stop: Container[Cell] = ()) -> Product:
    """Cells that multiply other cells are entered, but not those in `stop`."""
    whole = _whole_product(graph, node, holder)
    return _taken_apart(graph, node, holder, stop) if stop != () and any(c in stop for c in whole.entered) else whole


@remembered
def _whole_product(graph: Graph, node: Value, holder: Cell) -> Product:
    return _taken_apart(graph, node, holder, ())


def _taken_apart(graph: Graph, node: Value, holder: Cell, stop: Container[Cell]) -> Product:
    found, unsquared = Product(), False
    stack = [(node, 1.0, holder, 0, False, False)]
    while stack:
        node, power, holder, depth, squared, unsigned = stack.pop()
        graph.spend(4)
        if (exponent := exponent_of(node)) is not None:
            unsigned |= node.operation in ("abs", "sqrt")
            for part, times in reversed(
                _gathered(node.arguments) if node.operation == "*" else [(node.arguments[0], 1)]
            ):
                even = power * exponent > 0 and exponent * times % 2 == 0
                found.has_square |= even
                stack.append((part, power * exponent * times, holder, depth, squared or even, unsigned))
            continue
        if is_operation(node, "cell"):
            found.passed[node.cell] = found.passed.get(node.cell, 0.0) + power
            if node.cell not in stop and depth < DEEPEST and _holds_product(graph, node.cell):
                found.entered.append(node.cell)
                stack.append((graph.trace(node.cell), power, node.cell, depth + 1, squared, unsigned))
                continue
        found.factors.append(Factor(node, power, holder))
        if unsigned:
            found.unsigned.add(found.factors[-1].place)
        unsquared |= isinstance(node, Traced) and power > 0 and not squared
    found.is_square = found.has_square and not unsquared
    return found


def _gathered(parts: tuple[Value, ...]) -> list[tuple[Value, int]]:
    """Each factor, and how often it is written: x*x is a square too."""
    if len(set(map(value_of, parts))) == len(parts):
        return [(part, 1) for part in parts]
    found: dict[object, tuple[Value, int]] = {}
    for part in parts:
        key = (part.operation, part.value, *cells_in(part)) if isinstance(part, Traced) else part
        found[key] = part, found[key][1] + 1 if key in found else 1
    return list(found.values())


@remembered
def _holds_product(graph: Graph, cell: Cell) -> bool:
    node = graph.trace(cell)
    return (is_operation(node, "cell") or exponent_of(node) is not None) and bool(graph.sources(cell))


def spelt_out(graph: Graph, product: Product) -> Iterator[Factor]:
    """The factors, with a cell such as =0.1/SQRT(3) taken apart too."""
    for factor in product.factors:
        if factor.cell and exponent_of(inner := graph.trace(factor.cell)) is not None:
            for part in product_of(graph, inner, factor.cell, graph.sources(factor.cell)).factors:
                yield part._replace(power=part.power * factor.power)
        else:
            yield factor
