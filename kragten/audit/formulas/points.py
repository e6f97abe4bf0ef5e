"""The workbook's arithmetic and its derivatives, at several points at once.

An identity holds at all of them, and a coincidence does not. Each IF and look-up stays decided as it is today, and
rounding is left out.
"""

import hashlib
import math
import struct
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kragten.audit.formulas.graph import EXACTLY, Graph, remembered
from kragten.audit.formulas.products import ROUNDING, Factor, is_operation
from kragten.audit.formulas.walks import cells_outside, in_order, nodes_in
from kragten.cells.address import Cell
from kragten.cells.arithmetic import OPERATIONS
from kragten.cells.dual import PARTIALS
from kragten.cells.traced import Traced, cells_in
from kragten.cells.values import Value

Numbers = NDArray[np.float64]  # one for each point
Given = Callable[[Cell], Numbers | None]
Sealed = Callable[[Traced, Cell], Numbers]
_SHIFT = 0.01  # far above rounding noise, and small enough to keep most roots and logarithms defined
_OTHER_POINTS = 2  # one shows an identity almost surely; the second guards against a shift that is nearly 0
_MOST_AVERAGED = 12  # beyond this, a mean is an input of its own, not a formula in its readings


class Subexpression(NamedTuple):
    """A step of a model that has no cell of its own, such as (titre − blank) or a mean inside a longer formula."""

    operation: str
    value: float
    cells: tuple[Cell, ...]


Input = Cell | Subexpression


def is_sealed(node: Traced) -> bool:
    """Whether it is a function whose arithmetic the trace does not show, such as SLOPE."""
    return node.operation[0].isupper() and (node.operation != "AVERAGE" or len(node.arguments) > _MOST_AVERAGED)


def sealed_in(top: Value) -> list[Traced]:
    return list(filter(is_sealed, nodes_in(top, is_sealed)))


def slopes_in(top: Value, value: Callable[[Value], Any]) -> Iterator[tuple[Traced, Input, Any]]:
    """A formula's derivative by each cell and subexpression, outside sealed functions. `value` gives each part."""
    stack: list[tuple[Traced, Any]] = [(top, 1.0)] if isinstance(top, Traced) else []
    while stack:
        node, outer = stack.pop()
        if node.operation == "cell":
            yield node, node.cell, outer
        elif node is not top and (node.operation == "sum" or node.operation[0].isupper()):
            yield node, Subexpression(node.operation, node.value, tuple(cells_in(node))), outer
        if node.arguments and not is_sealed(node):
            point, result = [value(argument) for argument in node.arguments], value(node)
            traced = ((i, part) for i, part in enumerate(node.arguments) if isinstance(part, Traced))
            stack += ((part, outer * _partial(node.operation, i, result, point)) for i, part in traced)


def _partial(operation: str, i: int, result: Any, point: list[Any]) -> Any:
    match operation:
        case "sum" | "neg" | "AVERAGE":
            return {"sum": 1.0, "neg": -1.0, "AVERAGE": 1 / len(point)}[operation]
        case "*":
            return math.prod(point[:i]) * math.prod(point[i + 1 :])
        case "inv":
            return -result * result
    if isinstance(result, np.ndarray):
        if operation == "^" and not i:
            return point[1] * np.power(point[0], point[1] - 1)
        each = zip(*(x.tolist() for x in np.broadcast_arrays(result, *point)), strict=True)
        return np.array([_partial(operation, i, y, xs) for y, *xs in each], dtype=float)
    try:
        return PARTIALS[operation][i](result, *point)
    except (ArithmeticError, ValueError):
        return math.nan


@remembered
def open_sources(graph: Graph, cell: Cell) -> list[Cell]:
    """The cells that it reads outside sealed functions."""
    graph.spend(10 + 2 * len(cells := cells_outside(graph.trace(cell), is_sealed)))
    return cells


class Points:
    """Formulas worked out from the cells that are `given`, and from what `sealed` gives for a function in a cell.

    `real` are the points at which these are the sheet's own numbers.
    """

    def __init__(self, graph: Graph, count: int, real: slice, given: Given, sealed: Sealed) -> None:
        self.graph, self.real, self.ones = graph, real, np.ones(count)
        self._given, self._sealed = given, sealed
        self._cells: dict[Cell, Numbers] = {}
        self._nodes: dict[Traced, Any] = {}
        self._slopes: dict[Cell, list[tuple[Traced, Input, Any]]] = {}
        self._brackets: dict[Subexpression, tuple[Traced, Cell]] = {}

    def cell(self, cell: Cell) -> Numbers:
        if cell not in self._cells:
            for one in in_order(cell, self._unknown_sources):
                if one not in self._cells:
                    self._cells[one] = self.ones * self.of(self.graph.trace(one), one)
        return self._cells[cell]

    def _unknown_sources(self, cell: Cell) -> list[Cell]:
        if (given := self._given(cell)) is not None:
            self._cells[cell] = given
            return []
        return [source for source in open_sources(self.graph, cell) if source not in self._cells]

    def of(self, node: Value, holder: Cell) -> Any:
        """A part of the formula in `holder`. It is a float if no cell is in it."""
        if not isinstance(node, Traced):
            return node if type(node) is float else math.nan
        if node.operation == "cell":
            return self.cell(node.cell)
        if node not in self._nodes:
            self.graph.spend(4)
            self._nodes[node] = self._sealed(node, holder) if is_sealed(node) else self._worked_out(node, holder)
        return self._nodes[node]

    def _worked_out(self, node: Traced, holder: Cell) -> Any:
        values = [self.of(argument, holder) for argument in node.arguments]
        match node.operation:
            case "*":
                return math.prod(values)
            case "inv":
                return np.divide(1.0, values[0])
            case "AVERAGE":
                return sum(values) / len(values)
        return values[0] if node.operation in ROUNDING else OPERATIONS[node.operation][1](*values)

    def input(self, x: Input) -> Numbers:
        return self.ones * self.of(*self._brackets[x]) if isinstance(x, Subexpression) else self.cell(x)

    def product(self, factors: Iterable[Factor]) -> Numbers:
        """The size of a product at each point, without its sign."""
        found = self.ones
        for f in factors:
            found = found * (f.gain if f.is_literal else np.abs(self.of(f.node, f.holder)) ** f.power)
        return found

    def gradient(self, cells: Iterable[Cell], held: Container[Cell]) -> dict[Input, Any]:
        """The derivatives of the last of these cells, which stand `in_order`. Nothing behind `held` is entered."""
        order = list(cells)
        found: dict[Input, Any] = {order[-1]: self.ones}
        for cell in reversed(order):
            for _, x, slope in self._slopes_of(cell) if cell in found and cell not in held else ():
                found[x] = found.get(x, 0.0) + found[cell] * slope
        self.graph.spend(4 * len(found))
        return found

    def _slopes_of(self, cell: Cell) -> list[tuple[Traced, Input, Any]]:
        if cell not in self._slopes:
            self.graph.spend(6 * len(open_sources(self.graph, cell)))
            self._slopes[cell] = list(slopes_in(self.graph.trace(cell), lambda node: self.of(node, cell)))
            self._brackets |= {x: (node, cell) for node, x, _ in self._slopes[cell] if isinstance(x, Subexpression)}
        return self._slopes[cell]


def _shifted(value: float, *identity: float) -> Numbers:
    # Python's own hash would give other points in a browser, where it has 32 bits.
    digest = hashlib.blake2b(struct.pack(f"<{len(identity)}d", *identity), digest_size=2 * _OTHER_POINTS).digest()
    draws = (number / 0xFFFF for number in struct.unpack(f"<{_OTHER_POINTS}H", digest))
    return np.array([value, *(value * (1 + _SHIFT * (2 * draw - 1)) for draw in draws)])


def is_typed(graph: Graph, cell: Cell) -> bool:
    """A number, or a formula such as =0.1/SQRT(3). A root's terms may be read out of a typed sum or square."""
    return not graph.sources(cell) and not is_operation(graph.trace(cell), "sum", "^")


@remembered
def other_points(graph: Graph) -> Points:
    """Today's numbers first, and then others: every typed cell and sealed function is shifted on its own."""

    def given(cell: Cell) -> Numbers | None:
        if graph.before and cell not in graph.changing:
            return other_points(graph.before).cell(cell)
        return _shifted(graph.number(cell) or 0.0, *cell) if is_typed(graph, cell) else None

    return Points(graph, 1 + _OTHER_POINTS, slice(0, 1), given, lambda node, _: _shifted(node.value, node.value))


def today(graph: Graph) -> Points:
    """Every cell as it stands."""
    return Points(graph, 1, slice(None), lambda c: np.array([graph.number(c) or 0.0]), lambda n, _: np.array([n.value]))


def is_steady(numbers: Numbers) -> Any:
    """Whether they are the same at every point, which is the last axis."""
    return (np.abs(numbers - numbers[..., :1]) <= EXACTLY * np.abs(numbers[..., :1])).all(axis=-1)
