"""The workbook's arithmetic at other inputs. An identity holds at all of them, and a coincidence does not.

Each IF and look-up stays decided as it is today, and rounding is left out.
"""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kragten.audit.formulas.derivatives import is_sealed, slopes_in
from kragten.audit.formulas.graph import Graph, chained, close, in_order, remembered, sources_outside
from kragten.audit.formulas.products import Factor, content_of, is_operation
from kragten.audit.roles.degrees import SDS
from kragten.audit.roles.readings import HAS_SD
from kragten.cells.address import Cell
from kragten.cells.arithmetic import OPERATIONS
from kragten.cells.traced import COUNTS, Traced, cells_in
from kragten.cells.values import Failure, Value

_SHIFT = 0.01  # far above rounding noise, and small enough to keep most roots and logarithms defined
MOST_FOLLOWED = 80  # of a result's formula, nearest first; what lies behind them counts as an input


class Trend(NamedTuple):
    """A quantity at two other points, as a multiple of what it is today."""

    first: float = 1.0
    second: float = 1.0

    def times(self, other: "Trend", power: float = 1.0) -> "Trend":
        return Trend(self.first * other.first**power, self.second * other.second**power)

    def matches(self, other: "Trend") -> bool:
        return close(self.first, other.first, 1e-7) and close(self.second, other.second, 1e-7)

    @property
    def key(self) -> tuple[float, float]:
        return round(self.first, 7), round(self.second, 7)


STEADY = Trend()


def trend(values: Iterable[float]) -> Trend:
    today, first, second = values
    return Trend(abs(first / today) or 1.0, abs(second / today) or 1.0) if today else STEADY


@remembered
def open_sources(graph: Graph, cell: Cell) -> list[Cell]:
    """The cells that it reads outside sealed functions."""
    return sources_outside(graph, cell, is_sealed)


class Point:
    """With the seed 0 the inputs are today's."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph, self._seed = graph, seed
        self._cells: dict[Cell, float] = {}
        self._nodes: dict[Traced, float] = {}
        self._slopes: dict[Cell, dict[Cell, float]] = {}

    def _shifted(self, value: float, *identity: float) -> float:
        # Python's hash of numbers is the same in every run.
        draw = hash((self._seed, *identity)) % 10007 / 10007
        return value * (1 + _SHIFT * (2 * draw - 1)) if self._seed else value

    def value(self, cell: Cell) -> float:
        if cell not in self._cells:
            graph = self._graph
            for one in in_order(cell, lambda c: [s for s in open_sources(graph, c) if s not in self._cells]):
                typed = not graph.sources(one)
                self._cells[one] = self._shifted(graph.number(one) or 0.0, *one) if typed else self.of(graph.trace(one))
        return self._cells[cell]

    def of(self, node: Value) -> float:
        if not isinstance(node, Traced):
            return node
        if node.operation == "cell":
            return self.value(node.cell)
        if node not in self._nodes:
            self._graph.spend(4)
            self._nodes[node] = self._shifted(node.value, node.value) if is_sealed(node) else self._worked_out(node)
        return self._nodes[node]

    def _worked_out(self, node: Traced) -> float:
        values = [self.of(argument) for argument in node.arguments]
        try:
            match node.operation:
                case "*":
                    return math.prod(values)
                case "inv":
                    return 1 / values[0]
                case "AVERAGE":
                    return sum(values) / len(values)
                case "round" | "roundup" | "rounddown":
                    return values[0]
            return OPERATIONS[node.operation][0](*values)
        except (ArithmeticError, ValueError, Failure):
            return math.nan

    def slopes(self, cell: Cell) -> dict[Cell, float]:
        if cell not in self._slopes:
            self._graph.spend(10 * len(open_sources(self._graph, cell)))
            self._slopes[cell] = slopes_in(self._graph.trace(cell), self.of)
        return self._slopes[cell]


@remembered
def points(graph: Graph) -> list[Point]:
    return [Point(graph, seed) for seed in range(3)]


def today(graph: Graph, node: Value) -> float:
    return points(graph)[0].of(node)


def trend_of(graph: Graph, factors: Iterable[Factor], power: float = 1.0) -> Trend:
    found = STEADY
    for factor in factors:
        found = found.times(trend(point.of(factor.node) for point in points(graph)), factor.power * power)
    return found


@dataclass(frozen=True, eq=False)
class Model:
    """A result, as a function of the cells that it is worked out from."""

    graph: Graph
    result: Cell
    cells: dict[Cell, None]
    held: Container[Cell]  # inputs behind which it is not followed

    @cached_property
    def _gradients(self) -> list[dict[Cell, float]]:
        self.graph.spend(10 * len(self.cells))
        return [chained(self.cells, lambda c, p=p: {} if c in self.held else p.slopes(c)) for p in points(self.graph)]  # type: ignore[misc]

    @property
    def value(self) -> float:
        return self.graph.value(self.result)

    def slope(self, cell: Cell) -> float:
        return self._gradients[0][cell]

    def value_trend(self, cell: Cell) -> Trend:
        return trend(point.value(cell) for point in points(self.graph))

    @cached_property
    def inputs(self) -> dict[Cell, list[Cell]]:
        """Each cell that moves the result, with all the cells that show it."""
        graph, found = self.graph, dict[Cell, list[Cell]]()
        # What also moves the result through an iteration has a derivative that these points do not give.
        looped = {
            source
            for cell in self.cells
            if cell in graph.evaluator.loops
            for source in graph.cone(cell)
            if source != cell
        }
        for cell in self.cells:
            first = [alias for alias in graph.aliases(cell) if alias in self.cells][-1]
            if (
                first not in graph.aliases(self.result)
                and not _is_a_reading(graph, first)
                and first not in looped
                and math.isfinite(self.slope(first))
            ):
                found.setdefault(first, []).extend([cell, *_links_to(graph, cell)])
        return found

    @cached_property
    def shown_in(self) -> dict[Cell, Cell]:
        return {place: x for x, places in self.inputs.items() for place in places}

    @cached_property
    def trends(self) -> dict[tuple[Cell, bool], Trend]:
        """Of what multiplies an input's u, absolute and relative: its derivative, and that times its value."""
        found = {}
        for x in self.inputs:
            found[x, False] = trend(gradient[x] for gradient in self._gradients)
            found[x, True] = found[x, False].times(self.value_trend(x))
        self.graph.spend(15 * len(found))
        return found

    @cached_property
    def by_trend(self) -> dict[tuple[float, float], list[tuple[Cell, bool]]]:
        found: dict[tuple[float, float], list[tuple[Cell, bool]]] = {}
        for line, own in self.trends.items():
            found.setdefault(own.key, []).append(line)
        return found


@remembered
def _is_a_reading(graph: Graph, cell: Cell) -> bool:
    """Their mean is the input, and its u comes from their scatter."""
    return any(HAS_SD.search(graph.book.formulas[reader]) for reader in graph.readers(cell)[:8])


@remembered
def _links_to(graph: Graph, cell: Cell) -> list[Cell]:
    return [c for c in graph.readers(cell)[:8] if graph.book.formula(c).shape.is_link and graph.sources(c) == [cell]]


@remembered
def model_of(graph: Graph, result: Cell, held: frozenset[Cell]) -> Model:
    nearest, entered = [result], set[Cell]()
    seen = set(nearest)
    for cell in nearest:
        if len(seen) < MOST_FOLLOWED and cell not in held:
            entered.add(cell)
            nearest += (fresh := [c for c in open_sources(graph, cell) if c not in seen])
            seen.update(fresh)
    graph.spend(4 * len(seen))
    return Model(
        graph, result, in_order(result, lambda c: open_sources(graph, c) if c in entered else ()), seen - entered
    )


def depends_on(model: Model, factor: Factor) -> bool:
    """Whether the factor changes with the result's inputs."""
    graph = model.graph
    cells = [factor.cell] if factor.cell else cells_in(factor.node)
    if is_operation(content_of(graph, factor), *SDS) or is_operation(factor.node, *COUNTS):
        return False
    for _ in range(3):
        if any(cell in model.cells for cell in cells):
            return True
        cells = [source for cell in cells[:20] for source in open_sources(graph, cell)]
    return False


class ModelOrCell:
    """Where a product is not spelt out further: at the cells of a model, and at one more."""

    def __init__(self, model: Model, cell: Cell) -> None:
        self._model, self._cell = model, cell

    def __contains__(self, cell: object) -> bool:
        return cell == self._cell or cell in self._model.cells
