"""Readings and their statistics: which mean goes with which SD."""

import re
from dataclasses import dataclass
from heapq import nsmallest

from kragten.audit.formulas.graph import Graph, in_line, moved, remembered
from kragten.audit.formulas.layout import DOWN, RIGHT, distance
from kragten.audit.formulas.walks import nodes_in, reach
from kragten.audit.reading.sources import SPREADS, degree_of
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in

_HAS_STATISTIC = re.compile(r"(?i)STDEV|\bVAR[.AP(]|AVERAGE|SUBTOTAL|AGGREGATE")
_MOST_READERS = 50  # of one reading, that are searched for its statistics
_FARTHEST_SD = 4  # formulas behind a u: s, s/√n, its square, and the root
NEAR = 4  # rows or columns between a mean and the SD that goes with it


@dataclass(frozen=True)
class SheetStatistic:
    function: str
    readings: frozenset[Cell]
    holder: Cell
    value: float
    is_mean: bool


@remembered
def statistics_in(graph: Graph, cell: Cell) -> list[SheetStatistic]:
    """The means, SDs and variances in a formula."""
    nodes = nodes_in(graph.trace(cell), _is_statistic) if _HAS_STATISTIC.search(graph.text(cell)) else ()
    return [statistic_of(graph, node, cell) for node in filter(_is_statistic, nodes)]


def _is_statistic(node: Traced) -> bool:
    return node.operation in (*SPREADS, "AVERAGE", "AVERAGEA")


def statistic_of(graph: Graph, node: Traced, holder: Cell) -> SheetStatistic:
    graph.spend(len(node.arguments))
    return SheetStatistic(node.operation, frozenset(cells_in(node)), holder, node.value, node.operation not in SPREADS)


@remembered
def _sharing(graph: Graph, one: SheetStatistic) -> list[SheetStatistic]:
    """The statistics that take in the first or the last of its readings.

    Where each row of a table picks its part of one long column, they are many, and those in the nearest rows are tried.
    """
    (sheet, row, _), ends = one.holder, (min(one.readings), max(one.readings)) if one.readings else ()
    named = (nsmallest(_MOST_READERS, graph.index.of(end), lambda c: (c[0] != sheet, abs(c[1] - row))) for end in ends)
    readers = dict.fromkeys([*(reader for found in named for reader in found), *graph.rewritten])
    return [s for reader in readers for s in statistics_in(graph, reader) if s.readings & one.readings]


def means_of(graph: Graph, sd: SheetStatistic) -> list[SheetStatistic]:
    return [s for s in _sharing(graph, sd) if s.is_mean and s.readings == sd.readings]


@remembered
def means_behind(graph: Graph, u: Cell) -> list[Cell]:
    """The means whose readings give the SDs that a u takes in, unless it is made relative to them."""
    cells = reach([u], lambda c: () if statistics_in(graph, c) else graph.sources(c)[:_MOST_READERS], _FARTHEST_SD)
    behind = dict.fromkeys(cells)
    sds = (sd for cell in behind for sd in statistics_in(graph, cell) if not sd.is_mean)
    return [mean.holder for sd in sds for mean in means_of(graph, sd) if mean.holder not in behind]


def has_partner(graph: Graph, one: SheetStatistic) -> bool:
    """A mean that has an SD of the same cells, or an SD that has a mean."""
    return any(s.is_mean != one.is_mean and s.readings == one.readings for s in _sharing(graph, one))


def mean_of_other_cells(graph: Graph, sd: SheetStatistic) -> SheetStatistic | None:
    """A mean that goes with this SD by its place or its readings, and has none of its own."""
    around = {moved(sd.holder, way, i) for i in range(-NEAR, NEAR + 1) for way in (DOWN, RIGHT)}
    near = [s for cell in sorted(around, key=lambda c: (distance(c, sd.holder), c)) for s in statistics_in(graph, cell)]
    overlapping = [s for s in _sharing(graph, sd) if s.is_mean]
    alone = [s for s in dict.fromkeys([*near, *overlapping]) if s.is_mean and not has_partner(graph, s)]
    return next((s for s in alone if _belongs_with(graph, s, sd, overlapping)), None)


def _belongs_with(graph: Graph, mean: SheetStatistic, sd: SheetStatistic, overlapping: list[SheetStatistic]) -> bool:
    if len(mean.readings) < 2 or len(sd.readings) < 2 or degree_of(graph, min(mean.readings)):
        return False  # a mean of SDs or variances is a pooled one
    if mean.readings & sd.readings:
        # The SD of several groups, or of one group among those that are averaged, is no slip.
        shared = len(mean.readings & sd.readings)
        others = [s for s in _sharing(graph, mean) if not s.is_mean and not s.readings & sd.readings]
        return {s.readings for s in overlapping} == {mean.readings} and not others and 2 * shared >= len(sd.readings)
    rivals = [s for s in _sharing(graph, sd) if not s.is_mean and s.readings == sd.readings and s != sd]
    a, b = min(sd.readings), min(mean.readings)
    derived = graph.upstream(a).keys() & mean.readings or graph.upstream(b).keys() & sd.readings
    parallel = len(mean.readings) == len(sd.readings) and in_line(a, b, 2) and in_line(mean.holder, sd.holder, 1)
    return parallel and not derived and bool(rivals or not has_partner(graph, sd))
