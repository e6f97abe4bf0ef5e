"""A product taken apart, through the cells that hold its factors. Nothing else in the audit reads factors."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeGuard

from kragten.audit.formulas.graph import Graph, remembered
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

ROUNDING = ("round", "roundup", "rounddown")
FOR_SHOW = (*ROUNDING, "abs")
DEEPEST = 12  # cells that a product is followed through; a running product would lead back without end
_POWERS = {"*": 1.0, "neg": 1.0, "inv": -1.0, "sqrt": 0.5, **dict.fromkeys(FOR_SHOW, 1.0)}


@dataclass(eq=False, slots=True)
class Factor:
    """A cell, a typed number, a sum or a function, with its power in the whole product."""

    node: Value
    power: float
    holder: Cell  # whose formula names it
    cell: Cell | None = None
    content: Value = None  # what it works out: its cell's formula, or itself
    parts: tuple["Factor", ...] = ()  # of a cell that holds a product
    squared: bool = False  # it stands under a square

    @property
    def value(self) -> float:
        """Its size, without its sign."""
        return abs(value) if type(value := value_of(self.node)) is float else 0.0

    @property
    def gain(self) -> float:
        """What it multiplies the product by."""
        return float(self.value**self.power) if self.value else 0.0

    @property
    def is_literal(self) -> bool:
        return not isinstance(self.node, Traced)

    @property
    def place(self) -> Cell:
        """The cell in which it would be corrected."""
        return self.cell or self.holder

    @property
    def traced(self) -> Traced:
        """Its content, once it is known which operation that `holds`."""
        assert isinstance(self.content, Traced)
        return self.content

    def holds(self, *operations: str) -> bool:
        return is_operation(self.content, *operations)

    def raised(self, exponent: float) -> "Factor":
        parts = raised(self.parts, exponent)
        return Factor(self.node, self.power * exponent, self.holder, self.cell, self.content, parts, self.squared)


Factors = tuple[Factor, ...]


def raised(factors: Iterable[Factor], exponent: float) -> Factors:
    return tuple([factor.raised(exponent) for factor in factors])


def gain_of(factors: Iterable[Factor]) -> float:
    return math.prod([factor.gain for factor in factors], start=1.0)


def walk(factors: Iterable[Factor], stop: Callable[[Factor], object] | None = None) -> Iterator[Factor]:
    """Each factor, and then its parts."""
    for factor in factors:
        yield factor
        if factor.parts and not (stop and stop(factor)):
            yield from walk(factor.parts, stop)


def cut(factors: Iterable[Factor], stop: Callable[[Factor], object] | None = None) -> Iterator[Factor]:
    """The same product, with each cell replaced by its parts, as far as `stop`."""
    for factor in factors:
        if factor.parts and not (stop and stop(factor)):
            yield from cut(factor.parts, stop)
        else:
            yield factor


def powers_of(factors: Iterable[Factor]) -> dict[Cell, float]:
    """Every cell on the way, outermost first, with its power."""
    found: dict[Cell, float] = {}
    for factor in walk(factors):
        if factor.cell:
            found[factor.cell] = found.get(factor.cell, 0.0) + factor.power
    return found


def is_square(factors: Iterable[Factor]) -> bool:
    """Whether it is a square, with nothing but numbers and divisors outside that."""
    leaves = list(cut(factors))
    outside = (f for f in leaves if not (f.squared or f.is_literal or f.power < 0))
    return any(f.squared and f.power > 0 for f in leaves) and not any(outside)


def is_operation(node: Value, *operations: str) -> TypeGuard[Traced]:
    return isinstance(node, Traced) and node.operation in operations


def is_difference(node: Value) -> bool:
    return is_operation(node, "sum") and any(is_operation(a, "neg") for a in node.arguments)


def exponent_of(node: Value) -> float | None:
    """The power to which an operation raises its factors, if it is a product at all."""
    if not isinstance(node, Traced):
        return None
    if node.operation == "^":
        exponent = node.arguments[1]
        return None if cells_in(exponent) else value_of(exponent)
    return _POWERS.get(node.operation)


@remembered
def reference(graph: Graph, cell: Cell) -> Traced:
    return Traced("cell", (), graph.figure(cell), cell)


def factor_in(graph: Graph, cell: Cell) -> Factor:
    return factors_of(graph, reference(graph, cell), cell)[0]


@remembered
def factors_of(graph: Graph, node: Value, holder: Cell) -> Factors:
    return tuple(_factors(graph, node, 1.0, holder, 0, False))


def _factors(graph: Graph, node: Value, power: float, holder: Cell, depth: int, squared: bool) -> Iterator[Factor]:
    graph.spend(4)
    if isinstance(node, Traced) and (exponent := exponent_of(node)) is not None:
        for part, times in _gathered(node.arguments) if node.operation == "*" else [(node.arguments[0], 1)]:
            even = exponent * times % 2 == 0
            yield from _factors(graph, part, power * exponent * times, holder, depth, squared or even)
    elif is_operation(node, "cell"):
        content = graph.trace(node.cell)
        entered = depth < DEEPEST and (is_operation(content, "cell") or exponent_of(content) is not None)
        parts = tuple(_factors(graph, content, power, node.cell, depth + 1, squared)) if entered else ()
        yield Factor(node, power, holder, node.cell, content, parts, squared)
    else:
        yield Factor(node, power, holder, None, node, (), squared)


def _gathered(parts: tuple[Value, ...]) -> list[tuple[Value, int]]:
    """Each factor, and how often it is written: x*x is a square too."""
    if len(set(map(value_of, parts))) == len(parts):
        return [(part, 1) for part in parts]
    found: dict[object, tuple[Value, int]] = {}
    for part in parts:
        key = (part.operation, part.value, *cells_in(part)) if isinstance(part, Traced) else part
        found[key] = part, found[key][1] + 1 if key in found else 1
    return list(found.values())
