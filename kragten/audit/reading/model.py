"""A result as a function of the cells that it is worked out from."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np

from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.points import Input, Numbers, Subexpression, is_typed, open_sources, other_points, sealed_in
from kragten.audit.formulas.products import Factor
from kragten.audit.formulas.walks import in_order, reach
from kragten.audit.reading.sources import SPREADS
from kragten.audit.reading.statistics import statistics_in
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS, cells_in
from kragten.cells.values import Value

MOST_FOLLOWED = 120  # cells of a result, nearest first; what lies behind them counts as an input
_FARTHEST_WEIGHT = 2  # formulas between a sensitivity coefficient and its inputs; further back lie those of a u


@dataclass(frozen=True, eq=False)
class SheetModel:
    graph: Graph
    result: Cell
    cells: dict[Cell, None]  # each after its sources
    held: Collection[Cell]  # behind which it is not followed

    @cached_property
    def _gradient(self) -> dict[Input, Numbers]:
        return other_points(self.graph).gradient(self.cells, self.held)

    @cached_property
    def inputs(self) -> dict[Input, list[Cell]]:
        """Each cell or bracket that moves the result, with all the cells that show it."""
        graph, found, own = self.graph, dict[Input, list[Cell]](), self.graph.aliases(self.result)
        for x, slope in self._gradient.items():
            if isinstance(x, Subexpression):
                found[x] = []
            elif np.isfinite(slope[0]):
                first = [alias for alias in graph.aliases(x) if alias in self.cells][-1]
                if first not in own and not _is_a_reading(graph, first):
                    found.setdefault(first, []).extend([x, *_links_to(graph, x)])
        return found

    @cached_property
    def slopes(self) -> Numbers:
        """The result's derivatives, by input and point."""
        return np.array([self._gradient[x] for x in self.inputs]).reshape(len(self.inputs), -1)

    @cached_property
    def values(self) -> Numbers:
        points = other_points(self.graph)
        return np.array([points.input(x) for x in self.inputs]).reshape(len(self.inputs), -1)

    @cached_property
    def shown_in(self) -> dict[Cell, int]:
        """The place among the inputs of what each cell shows."""
        return {cell: i for i, cells in enumerate(self.inputs.values()) for cell in cells}

    def behind(self, x: Input) -> set[Cell]:
        """The input's cells, and all that they are worked out from."""
        cells = x.cells if isinstance(x, Subexpression) else [x]
        return {c for cell in cells for c in self.graph.upstream(cell, self.held)}

    def besides(self, inputs: Iterable[Input | None]) -> list[Cell]:
        covered = {cell for x in inputs if x for cell in self.behind(x)}
        return [cell for cell in self.cells if cell not in covered]

    @cached_property
    def unfollowed(self) -> set[Cell]:
        """What also moves the result through a sealed function, or from further back: its slope here is not whole."""
        sealed = (n for cell in self.cells for n in sealed_in(self.graph.trace(cell)) if n.operation not in COUNTS)
        found = set(reach(chain(*map(cells_in, sealed), *map(self.graph.sources, self.held)), self.graph.sources))
        self.graph.spend(len(found))
        return found

    def stops_at(self, factor: Factor) -> bool:
        """Whether it is one of the result's cells, or a typed figure, and so is not taken apart."""
        return factor.cell in self.cells or (factor.cell is not None and is_typed(self.graph, factor.cell))

    def moves(self, factor: Factor) -> bool:
        """Whether the factor changes with the result's inputs. An SD or a count of its readings does not."""
        is_fixed = factor.is_literal or factor.holds(*SPREADS, *COUNTS)
        return not is_fixed and not self.cells.keys().isdisjoint(_behind(self.graph, factor.node))


@remembered
def _behind(graph: Graph, node: Value) -> list[Cell]:
    cells = islice(reach(cells_in(node), partial(open_sources, graph), _FARTHEST_WEIGHT), MOST_FOLLOWED)
    return [alias for cell in cells for alias in graph.aliases(cell)]


@remembered
def _is_a_reading(graph: Graph, cell: Cell) -> bool:
    """Whether it is one of the readings whose mean is the input, and whose scatter gives the u."""
    return any(not one.is_mean for reader in graph.dependents(cell) for one in statistics_in(graph, reader))


@remembered
def _links_to(graph: Graph, cell: Cell) -> list[Cell]:
    return [c for c in graph.dependents(cell) if graph.book.formula(c).shape.is_link and graph.sources(c) == [cell]]


@remembered
def model_of(graph: Graph, result: Cell, held: frozenset[Cell]) -> SheetModel:
    seen, entered = {result}, set[Cell]()
    for cell in reach([result], lambda c: open_sources(graph, c) if c in entered else ()):
        if len(seen) < MOST_FOLLOWED and cell not in held:
            entered.add(cell)
            seen.update(open_sources(graph, cell))
    graph.spend(4 * len(seen))
    cells = in_order(result, lambda c: open_sources(graph, c) if c in entered else ())
    return SheetModel(graph, result, cells, seen - entered)
