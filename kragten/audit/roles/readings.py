"""Readings and their statistics: the SD is of the very cells that are averaged."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from heapq import nsmallest

from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, in_line, moved, remembered
from kragten.audit.formulas.labels import called, holds
from kragten.audit.formulas.layout import DOWN, RIGHT, distance
from kragten.audit.formulas.products import is_operation
from kragten.audit.roles.degrees import SDS, VARIANCES, degree_of
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.cells.traced import Traced, cells_in

HAS_SD = re.compile(r"(?i)STDEV|\bVAR[.AP(]|(?:SUBTOTAL|AGGREGATE)\( *(?:(?:10)?[78]|1?1[01]) *,")
_HAS_STATISTIC = re.compile(r"(?i)STDEV|\bVAR[.AP(]|AVERAGE|SUBTOTAL|AGGREGATE")
_MOST_READERS = 50
_NEAR = 4  # rows or columns between a mean and the SD that goes with it


@dataclass(frozen=True)
class Statistic:
    function: str
    readings: frozenset[Cell]
    holder: Cell
    value: float = 0.0

    @property
    def is_mean(self) -> bool:
        return self.function.startswith("AVERAGE")


@remembered
def statistics_in(graph: Graph, cell: Cell) -> list[Statistic]:
    """The means, SDs and variances in a formula."""
    found, stack = [], [graph.trace(cell)] if _HAS_STATISTIC.search(graph.book.formulas.get(cell, "")) else []
    while stack:
        if is_operation(node := stack.pop(), *SDS, *VARIANCES, "AVERAGE", "AVERAGEA"):
            found.append(statistic_of(graph, node, cell))
        elif isinstance(node, Traced):
            stack += node.arguments
    return found


def statistic_of(graph: Graph, node: Traced, holder: Cell) -> Statistic:
    graph.spend(len(node.arguments))
    return Statistic(node.operation, frozenset(cells_in(node)), holder, node.value)


@remembered
def _sharing(graph: Graph, one: Statistic) -> list[Statistic]:
    """The statistics that take in the first or the last of its readings.

    Where each row of a table picks its part of one long column, they are many, and those in the nearest rows are tried.
    """

    def aside(cell: Cell) -> tuple[bool, int]:
        return cell[0] != one.holder[0], abs(cell[1] - one.holder[1])

    ends = (min(one.readings), max(one.readings)) if one.readings else ()
    named = (
        found if len(found) <= _MOST_READERS else nsmallest(_MOST_READERS, found, aside)
        for found in map(graph.readers, ends)
    )
    readers = dict.fromkeys(reader for found in named for reader in found)
    return [s for reader in readers for s in statistics_in(graph, reader) if s.readings & one.readings]


def means_of(graph: Graph, sd: Statistic) -> list[Statistic]:
    return [s for s in _sharing(graph, sd) if s.is_mean and s.readings == sd.readings]


def is_scatter_of(graph: Graph, u: Cell, mean: Cell) -> bool:
    """Whether the u takes in the SD of this mean's readings, and is not relative to that mean."""
    behind = graph.cone(u)
    sds = (sd for cell in behind for sd in statistics_in(graph, cell) if not sd.is_mean)
    return mean not in behind and any(own.holder == mean for sd in sds for own in means_of(graph, sd))


def has_partner(graph: Graph, one: Statistic) -> bool:
    """A mean that has an SD of the same cells, or an SD that has a mean."""
    return any(s.is_mean != one.is_mean and s.readings == one.readings for s in _sharing(graph, one))


def other_cells_than_the_mean(graph: Graph, sd: Statistic, in_budget: bool) -> Iterator[Fault]:
    around = [moved(sd.holder, way, i) for i in range(-_NEAR, _NEAR + 1) for way in (DOWN, RIGHT)]
    near = [s for cell in sorted(set(around), key=lambda c: distance(c, sd.holder)) for s in statistics_in(graph, cell)]
    overlapping = [s for s in _sharing(graph, sd) if s.is_mean]
    alone = [s for s in dict.fromkeys([*near, *overlapping]) if s.is_mean and not has_partner(graph, s)]
    if not (mean := next((s for s in alone if _belongs_with(graph, s, sd, overlapping)), None)):
        return
    holder, own, theirs = sd.holder, *(edits.span(graph, s.readings, sd.holder) for s in (sd, mean))
    message = (
        f"{holds(graph, holder)}, which takes the {len(sd.readings)} readings in {own}, but the mean in "
        f"{called(graph, mean.holder, holder)} takes the {len(mean.readings)} in {theirs}."
    )
    # An SD of more cells than the mean may be from a longer study.
    severity = error_if(in_budget and mean in near and sd.readings < mean.readings)
    fault = Fault("readings", [holder, mean.holder], message, severity, if_harmless="warning")
    ends = min(sd.readings), max(sd.readings)
    proposals = edits.with_each_reference(graph, holder, lambda _, a: theirs if all(map(a.holds, ends)) else None)
    if formula := next(proposals, None):
        message += f" With the same cells it would hold ={as_typed(formula)}."
        fault = replace(fault, message=message, repairs={holder: formula})
    yield fault


def _belongs_with(graph: Graph, mean: Statistic, sd: Statistic, overlapping: list[Statistic]) -> bool:
    if len(mean.readings) < 2 or len(sd.readings) < 2 or degree_of(graph, min(mean.readings)):
        return False  # a mean of SDs or variances is a pooled one
    if mean.readings & sd.readings:
        # The SD of several groups, or of one group among those that are averaged, is no slip.
        shared = len(mean.readings & sd.readings)
        others = [s for s in _sharing(graph, mean) if not s.is_mean and not s.readings & sd.readings]
        return {s.readings for s in overlapping} == {mean.readings} and not others and 2 * shared >= len(sd.readings)
    rivals = [s for s in _sharing(graph, sd) if not s.is_mean and s.readings == sd.readings and s != sd]
    derived = any(
        graph.cone(a).keys() & b for a, b in ((min(sd.readings), mean.readings), (min(mean.readings), sd.readings))
    )
    parallel = len(mean.readings) == len(sd.readings) and in_line(min(mean.readings), min(sd.readings), 2)
    return (
        parallel and in_line(mean.holder, sd.holder, 1) and not derived and bool(rivals or not has_partner(graph, sd))
    )
