"""Readings and their statistics: the SD is of the cells that are averaged, and the u of their mean is s/√n."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved, remembered
from kragten.audit.formulas.labels import called, holds, is_labelled
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of, spelt_out
from kragten.audit.roles.degrees import SDS, VARIANCES, degree_of
from kragten.audit.roles.multiples import quantile_in
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS, Traced, cells_in

HAS_SD = re.compile(r"(?i)STDEV|\bVAR[.AP(]")
_HAS_STATISTIC = re.compile(r"(?i)STDEV|\bVAR[.AP(]|AVERAGE")
_OF_A_POPULATION = ("STDEVP", "STDEV.P", "STDEVPA", "VARP", "VAR.P", "VARPA")
_COUNT = re.compile(r"(?i)^n\b|\bn ?=?$|number|count|anzahl|n[úu]mero|个数|次数")
_NEAR = 4  # rows or columns between a mean and the SD that goes with it
_FEW = 10  # readings, for which dividing by n and not by n − 1 loses 5 % or more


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
            found.append(_statistic(graph, node, cell))
        elif isinstance(node, Traced):
            stack += node.arguments
    return found


def _statistic(graph: Graph, node: Traced, holder: Cell) -> Statistic:
    graph.spend(len(node.arguments))
    return Statistic(node.operation, frozenset(cells_in(node)), holder, node.value)


@remembered
def _sharing(graph: Graph, readings: frozenset[Cell]) -> list[Statistic]:
    """The statistics that take in the first or the last of these readings."""
    ends = (min(readings), max(readings)) if readings else ()
    readers = dict.fromkeys(reader for cell in ends for reader in graph.readers(cell)[:50])
    return [s for reader in readers for s in statistics_in(graph, reader) if s.readings & readings]


def means_of(graph: Graph, sd: Statistic) -> list[Statistic]:
    return [s for s in _sharing(graph, sd.readings) if s.is_mean and s.readings == sd.readings]


def has_partner(graph: Graph, one: Statistic) -> bool:
    """A mean that has an SD of the same cells, or an SD that has a mean."""
    return any(s.is_mean != one.is_mean and s.readings == one.readings for s in _sharing(graph, one.readings))


def other_cells_than_the_mean(graph: Graph, sd: Statistic, in_budget: bool) -> Iterator[Fault]:
    around = [moved(sd.holder, way, i) for i in range(-_NEAR, _NEAR + 1) for way in ((0, 1, 0), (0, 0, 1))]
    near = [
        s for cell in sorted(set(around), key=lambda c: _distance(c, sd.holder)) for s in statistics_in(graph, cell)
    ]
    overlapping = [s for s in _sharing(graph, sd.readings) if s.is_mean]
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
    formula = next(
        edits.with_each_reference(
            graph, holder, lambda _, a: theirs if a.holds(min(sd.readings)) and a.holds(max(sd.readings)) else None
        ),
        None,
    )
    if formula:
        message += f" With the same cells it would hold ={formula.replace('_xlfn.', '')}."
    yield Fault(
        "readings",
        [holder, mean.holder],
        message,
        severity,
        {holder: formula} if formula else {},
        if_harmless="warning",
    )


def _distance(a: Cell, b: Cell) -> int:
    return abs(a[1] - b[1]) + abs(a[2] - b[2])


def _belongs_with(graph: Graph, mean: Statistic, sd: Statistic, overlapping: list[Statistic]) -> bool:
    if len(mean.readings) < 2 or len(sd.readings) < 2 or degree_of(graph, min(mean.readings)):
        return False  # a mean of SDs or variances is a pooled one
    if mean.readings & sd.readings:
        # The SD of several groups, or of one group among those that are averaged, is no slip.
        shared = len(mean.readings & sd.readings)
        others = [s for s in _sharing(graph, mean.readings) if not s.is_mean and not s.readings & sd.readings]
        return {s.readings for s in overlapping} == {mean.readings} and not others and 2 * shared >= len(sd.readings)
    rivals = [s for s in _sharing(graph, sd.readings) if not s.is_mean and s.readings == sd.readings and s != sd]
    derived = any(
        graph.cone(a).keys() & b for a, b in ((min(sd.readings), mean.readings), (min(mean.readings), sd.readings))
    )
    parallel = len(mean.readings) == len(sd.readings) and in_line(min(mean.readings), min(sd.readings), 2)
    return (
        parallel and in_line(mean.holder, sd.holder, 1) and not derived and bool(rivals or not has_partner(graph, sd))
    )


@dataclass(frozen=True)
class TypeA:
    """An SD as it is used: with all else that multiplies it, at the powers that they have in its variance."""

    sd: Statistic
    factors: list[Factor]
    variance: float  # what it adds under the root


def type_a_in(graph: Graph, factors: list[Factor], variance: float) -> TypeA | None:
    found = [(f, node) for f in factors if is_operation(node := content_of(graph, f), *SDS, *VARIANCES)]
    if len({node.value for _, node in found}) != 1:
        return None
    factor, node = found[0]
    if sum(f.power for f, _ in found) != (2 if node.operation in SDS else 1):
        return None
    return TypeA(_statistic(graph, node, factor.place), [f for f in factors if f.value != factor.value], variance)


def type_a_terms(budget: Budget) -> Iterator[TypeA]:
    graph, root = budget.graph, budget.root
    common = [
        f._replace(power=2 * outer.power * f.power)
        for outer in root.factors
        for f in product_of(graph, outer.node, outer.holder).factors
    ]
    values = graph.cone(budget.result) if budget.result else {}
    for term in budget.variances:
        own = [f for f in spelt_out(graph, term.product) if not (f.cell in values and abs(f.power) == 1)]
        weight = [Factor(term.weight, 1.0, root.cell)] * (term.weight != 1)
        if found := type_a_in(graph, [*own, *weight, *common], term.value):
            yield found


def readings_of_terms(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    for use in type_a_terms(budget):
        yield from other_cells_than_the_mean(graph, use.sd, True)
        for fault, factor, proposals in root_n_faults(graph, use, budget):
            should = root.with_variance(use.variance * (factor - 1))
            fault = replace(fault, should=should, cells=[*fault.cells, root.cell])
            yield repaired_by(graph, fault, root.cell, fault.cells[0], proposals)


def root_n_faults(graph: Graph, use: TypeA, budget: Budget | None) -> Iterator[tuple[Fault, float, list[str]]]:
    """Each fault with the factor that would put the variance right, and formulas that may do so."""
    sd, n = use.sd, len(use.sd.readings)
    divisors = _counts_divided_by(graph, use)
    right = [(f, m) for f, m in divisors if m == n]
    readings = f"the {n} readings in {edits.span(graph, sd.readings, sd.holder)}" if n < 200 else f"{n} readings"
    if n < 2:
        return
    if len(right) > 1:
        cell = right[0][0].holder
        message = f"{holds(graph, cell)}. With that, the SD of {readings} is divided by √{n} twice."
        proposals = [
            *edits.without(graph, cell, r"/\s*SQRT\((?:[^()]|\([^()]*\))*\)"),
            *edits.without(graph, cell, r"/\s*([\w$]+(?:\([^()]*\))?)", r"/SQRT(\1)"),
        ]
        # With three readings, the second √3 may be meant as that of a rectangular distribution.
        proved = budget and not (n == 3 and any(f.is_literal for f, _ in right))
        yield Fault("root-n", [cell, *(f.holder for f, _ in right), sd.holder], message, error_if(proved)), n, proposals
    elif divisors and not right:
        yield from _wrong_n(graph, use, *divisors[0], readings)
    elif not divisors and budget and (mean := _mean_as_result(graph, use, budget)):
        cell = _where_root_n_belongs(graph, use, budget)
        message = (
            f"{holds(graph, cell)}, so the SD of {readings} enters the budget with no √n, though their mean is taken in "
            f"{called(graph, mean, cell)}. That is right only for the scatter of single readings."
        )
        proposals = [
            f"{graph.book.formulas[cell]}/SQRT({n})",
            *edits.with_reference(graph, cell, sd.holder, f"({{}}/SQRT({n}))"),
        ]
        yield Fault("root-n", [cell, sd.holder], message, "warning", habit="no √n"), 1 / n, proposals
    if sd.function in _OF_A_POPULATION and n <= _FEW and budget and all(m != n - 1 for _, m in divisors):
        message = (
            f"{holds(graph, sd.holder)}, which divides by n. For a sample of {n}, the GUM (4.2.2) divides by n − 1."
        )
        proposals = list(edits.without(graph, sd.holder, r"(?:_xlfn\.)?(STDEV|VAR)\.?P", r"\1"))
        yield Fault("readings", [sd.holder], message, "warning", habit="population"), n / (n - 1), proposals


def _counts_divided_by(graph: Graph, use: TypeA) -> list[tuple[Factor, int]]:
    """Each m by whose root the SD is divided. Dividing by the number of readings itself is dividing by √n twice."""
    n = len(use.sd.readings)
    stated = [f for f in use.factors if f.value and not _is_blank(graph, f) and not _is_in_a_coefficient(graph, use, f)]
    found = [(factor, m) for factor in stated for m in _counts_in(graph, factor, n)]
    blank = [(f, n) for f in use.factors if f.power == -1 and _is_blank(graph, f)]  # whatever will be typed there
    return found or blank[:1]


def _is_in_a_coefficient(graph: Graph, use: TypeA, factor: Factor) -> bool:
    holder = factor.holder
    return (
        factor.is_literal and bool(graph.sources(holder)) and use.sd.holder not in graph.cone(holder, [use.sd.holder])
    )


def _is_blank(graph: Graph, factor: Factor) -> bool:
    return factor.cell is not None and graph.origin(factor.cell) in graph.invented


def _counts_in(graph: Graph, factor: Factor, n: int) -> list[int]:
    m = factor.value**-factor.power  # what the variance is divided by
    if factor.power == -1 or (factor.is_literal and factor.power == 1):
        return [round(m)] if m > 1 and close(m, round(m)) else []
    if factor.power == -2 and (
        (factor.is_literal and factor.value == n > 2) or is_operation(content_of(graph, factor), *COUNTS)
    ):
        return [round(factor.value)] * 2
    if factor.cell and graph.sources(factor.cell):
        return []
    # 2, 10 and 100 are as often a coverage factor or a change of unit.
    if close(m, n * n) and n not in (2, 10, 100) and (factor.is_literal or is_labelled(graph, factor.place, _COUNT)):
        return [n, n]
    return [n] if close(m, n, 0.01) else []  # the root, worked out and typed


def _wrong_n(
    graph: Graph, use: TypeA, factor: Factor, m: int, readings: str
) -> Iterator[tuple[Fault, float, list[str]]]:
    """A result may be the mean of fewer readings than gave the SD. That shows in the mean that is taken."""
    sd, n, node = use.sd, len(use.sd.readings), content_of(graph, factor)
    counted = set(cells_in(node)) if is_operation(node, *COUNTS) else set()
    invented = any(cell in graph.invented for cell in sd.readings)
    if (sd.function in _OF_A_POPULATION and m == n - 1) or (invented and factor.cell and not counted):
        return
    if not has_partner(graph, sd) or (
        counted and has_partner(graph, Statistic("STDEV", frozenset(counted), sd.holder))
    ):
        return
    mean = means_of(graph, sd)[0]
    if not counted & sd.readings and _is_relative(use, mean) and abs(m - n) > 1:
        return  # a relative SD from a study of repeatability
    # A count that serves other readings too is not the one to change.
    cell = factor.holder if factor.cell and len(_counted_with(graph, factor.cell)) > 1 else factor.place
    message = (
        f"{holds(graph, cell)}, so the SD is divided by √{m}. "
        f"But it and the mean in {called(graph, mean.holder, cell)} are of {readings}."
    )
    count = f"COUNT({edits.span(graph, sd.readings, cell)})"
    proposals = [
        *edits.without(graph, cell, r"COUNTA?\([^()]*\)", count),
        *edits.without(graph, cell, rf"(?<![\w$.]){m}(?![\w.])", str(n)),
        *(edits.with_reference(graph, cell, factor.place, count) if cell != factor.place else [count]),
    ]
    yield Fault("root-n", [cell, factor.holder, sd.holder], message, error_if(counted & sd.readings)), m / n, proposals


def _counted_with(graph: Graph, count: Cell) -> set[frozenset[Cell]]:
    """The sets of readings whose SD is divided by this cell."""
    named = (cell for reader in graph.readers(count)[:20] for cell in (reader, *graph.sources(reader)))
    return {s.readings for cell in named for s in statistics_in(graph, cell) if not s.is_mean}


def _is_relative(use: TypeA, mean: Statistic) -> bool:
    return any(f.power < 0 and close(f.value, abs(mean.value)) for f in use.factors)


def _mean_as_result(graph: Graph, use: TypeA, budget: Budget) -> Cell | None:
    """The mean of the readings, unless it only serves to make the SD relative."""
    values = graph.cone(budget.result) if budget.result else {}
    return next((m.holder for m in means_of(graph, use.sd) if not _is_relative(use, m) or m.holder in values), None)


def _where_root_n_belongs(graph: Graph, use: TypeA, budget: Budget) -> Cell:
    """The cell that takes the SD on, or multiplies it by t; otherwise the SD's own."""
    own, reached = graph.book.anchor(use.sd.holder), graph.cone(budget.root.cell)
    readers = [cell for cell in graph.readers(own) if cell in reached and cell not in budget.root.sums]
    for cell in readers if len(readers) == 1 else ():
        factors = product_of(graph, graph.trace(cell), cell, [own]).factors
        if all(f.power == 1 and (f.cell == own or quantile_in(graph, f)) for f in factors):
            return cell
    return own


def of_the_mean(graph: Graph, cell: Cell) -> Iterator[Fault]:
    """For an SD that enters no budget: the cells that make a u of the mean from it."""
    for sd in (s for s in statistics_in(graph, cell) if not s.is_mean):
        yield from other_cells_than_the_mean(graph, sd, False)
    for user in [cell, *graph.readers(cell)[:5]]:
        factors = [f._replace(power=2 * f.power) for f in spelt_out(graph, product_of(graph, graph.trace(user), user))]
        if (value := graph.number(user)) and (use := type_a_in(graph, factors, value**2)):
            for fault, factor, _ in root_n_faults(graph, use, None):
                yield replace(fault, should=value * math.sqrt(factor), shown_in=user, severity="warning")
