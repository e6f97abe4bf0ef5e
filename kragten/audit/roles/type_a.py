"""Type A: the u of a mean is s/√n, with the n of its own readings (GUM 4.2)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.budgets import Budget
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import Fault, Misfactor, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import DIVISOR, called, holds, is_labelled
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of, spelt_out
from kragten.audit.formulas.roots import factors_around
from kragten.audit.roles.degrees import SDS, VARIANCES
from kragten.audit.roles.multiples import USUAL_K, quantile_in
from kragten.audit.roles.readings import (
    Statistic,
    has_partner,
    means_of,
    other_cells_than_the_mean,
    statistic_of,
    statistics_in,
)
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS, cells_in
from kragten.propagation.coverage import Coverage

_OF_A_POPULATION = ("STDEVP", "STDEV.P", "STDEVPA", "VARP", "VAR.P", "VARPA")
_COUNT = re.compile(r"(?i)^n\b|\bn ?=?$|number|count|anzahl|n[úu]mero|个数|次数")
_MOST_NAMED = 200  # readings, whose cells a message names
_FEW = 10  # readings, for which dividing by n and not by n − 1 loses 5 % or more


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
    return TypeA(statistic_of(graph, node, factor.place), [f for f in factors if f.value != factor.value], variance)


def type_a_terms(budget: Budget) -> Iterator[TypeA]:
    graph, root = budget.graph, budget.root
    common = [f._replace(power=2 * f.power) for f in factors_around(graph, root)]
    values = graph.cone(budget.result) if budget.result else {}
    for term in budget.variances:
        own = [f for f in spelt_out(graph, term.product) if not (f.cell in values and abs(f.power) == 1)]
        weight = [Factor(term.weight, 1.0, root.cell)] if term.weight != 1 else []
        if found := type_a_in(graph, [*own, *weight, *common], term.value):
            yield found


def readings_of_terms(budget: Budget) -> Iterator[Fault]:
    graph = budget.graph
    for use in type_a_terms(budget):
        yield from other_cells_than_the_mean(graph, use.sd, True)
        yield from (found.in_budget(graph, budget.root, use.variance) for found in _root_n_faults(graph, use, budget))


def _root_n_faults(graph: Graph, use: TypeA, budget: Budget | None) -> Iterator[Misfactor]:
    if (n := len(use.sd.readings)) < 2:
        return
    divisors = _counts_divided_by(graph, use)
    right = [factor for factor, m in divisors if m == n]
    if len(right) > 1:
        yield _root_n_twice(graph, use.sd, right, budget is not None)
    elif divisors and not right:
        yield from _wrong_n(graph, use, *divisors[0])
    elif not divisors and budget and (mean := _mean_without_u(graph, use, budget)):
        yield _no_root_n(graph, use.sd, mean, _where_root_n_belongs(graph, use, budget))
    if use.sd.function in _OF_A_POPULATION and n <= _FEW and budget and all(m != n - 1 for _, m in divisors):
        yield _of_a_population(graph, use.sd)


def _readings(graph: Graph, sd: Statistic) -> str:
    n = len(sd.readings)
    return f"the {n} readings in {edits.span(graph, sd.readings, sd.holder)}" if n < _MOST_NAMED else f"{n} readings"


def _root_n_twice(graph: Graph, sd: Statistic, divisors: list[Factor], in_budget: bool) -> Misfactor:
    n, first = len(sd.readings), divisors[0]
    cell = first.holder
    proposals = [
        *edits.without(graph, cell, r"/\s*SQRT\((?:[^()]|\([^()]*\))*\)"),
        *edits.without(graph, cell, r"/\s*([\w$]+(?:\([^()]*\))?)", r"/SQRT(\1)"),
    ]
    if first.cell and first is divisors[1] and is_labelled(graph, first.cell, DIVISOR):
        cell, proposals = first.cell, [f"SQRT({graph.book.formulas.get(first.cell, n)})"]
    message = f"{holds(graph, cell)}. With that, the SD of {_readings(graph, sd)} is divided by √{n} twice."
    # With three readings, the second √3 may be meant as that of a rectangular distribution.
    proved = in_budget and not (n == 3 and any(f.is_literal for f in divisors))
    fault = Fault("root-n", [cell, *(f.holder for f in divisors), sd.holder], message, error_if(proved))
    return Misfactor(fault, n**-0.5, proposals)


def _no_root_n(graph: Graph, sd: Statistic, mean: Cell, cell: Cell) -> Misfactor:
    n = len(sd.readings)
    message = (
        f"{holds(graph, cell)}, so the SD of {_readings(graph, sd)} enters the budget with no √n, though their mean "
        f"is taken in {called(graph, mean, cell)}. That is right only for the scatter of single readings."
    )
    proposals = [
        f"{graph.book.formulas.get(cell)}/SQRT({n})",
        *edits.with_reference(graph, cell, sd.holder, f"({{}}/SQRT({n}))"),
    ]
    return Misfactor(Fault("root-n", [cell, sd.holder], message, "warning", habit="no √n"), math.sqrt(n), proposals)


def _of_a_population(graph: Graph, sd: Statistic) -> Misfactor:
    n = len(sd.readings)
    message = f"{holds(graph, sd.holder)}, which divides by n. For a sample of {n}, the GUM (4.2.2) divides by n − 1."
    proposals = list(edits.without(graph, sd.holder, r"(?:_xlfn\.)?(STDEV|VAR)\.?P", r"\1"))
    fault = Fault("readings", [sd.holder], message, "warning", habit="population")
    return Misfactor(fault, math.sqrt((n - 1) / n), proposals)


def _counts_divided_by(graph: Graph, use: TypeA) -> list[tuple[Factor, int]]:
    """Each m by whose root the SD is divided. Dividing by the number of readings itself is dividing by √n twice."""
    n = len(use.sd.readings)
    stated = [f for f in use.factors if f.value and not _is_blank(graph, f) and not _is_in_a_coefficient(graph, use, f)]
    found = [(factor, m) for factor in stated for m in _counts_in(graph, factor, n)]
    if any(abs(factor.power) == 1 and m == n for factor, m in found):  # beside √4, a typed 2 is a k or a halving
        found = [(f, m) for f, m in found if abs(f.power) == 1 or is_operation(content_of(graph, f), *COUNTS)]
    blank = [(f, n) for f in use.factors if f.power == -1 and _is_blank(graph, f)]  # whatever will be typed there
    return found or blank[:1]


def _is_in_a_coefficient(graph: Graph, use: TypeA, factor: Factor) -> bool:
    """A number in a formula that works out a weight, as the 4 in π·d²/4 is."""
    holder = factor.holder
    if not factor.is_literal or not graph.sources(holder):
        return False
    weighted = any(f.holder == holder and f.cell and f.power > 0 and not quantile_in(graph, f) for f in use.factors)
    return (weighted and factor.power == -2) or use.sd.holder not in graph.cone(holder, [use.sd.holder])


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
    if not factor.is_literal and (not factor.cell or graph.sources(factor.cell)):
        return []
    # 2, 10 and 100 are as often a coverage factor or a change of unit.
    if close(m, n * n) and n not in (2, 10, 100) and (factor.is_literal or is_labelled(graph, factor.place, _COUNT)):
        return [n, n]
    return [n] if close(m, n, 0.01) else []  # the root, worked out and typed


def _wrong_n(graph: Graph, use: TypeA, factor: Factor, m: int) -> Iterator[Misfactor]:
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
    shared = factor.cell and not counted & sd.readings and len(_counted_with(graph, factor.cell)) > 1
    cell = factor.holder if shared else factor.place
    message = (
        f"{holds(graph, cell)}, so the SD is divided by √{m}. "
        f"But it and the mean in {called(graph, mean.holder, cell)} are of {_readings(graph, sd)}."
    )
    count = f"COUNT({edits.span(graph, sd.readings, cell)})"
    proposals = [
        *edits.without(graph, cell, r"COUNTA?\([^()]*\)", count),
        *edits.without(graph, cell, rf"(?<![\w$.]){m}(?![\w.])", str(n)),
        *(edits.with_reference(graph, cell, factor.place, count) if cell != factor.place else [count]),
    ]
    fault = Fault("root-n", [cell, factor.holder, sd.holder], message, error_if(counted & sd.readings))
    yield Misfactor(fault, math.sqrt(n / m), proposals)


def _counted_with(graph: Graph, count: Cell) -> set[frozenset[Cell]]:
    """The sets of readings whose SD is divided by this cell."""
    named = (cell for reader in graph.readers(count)[:20] for cell in (reader, *graph.sources(reader)))
    return {s.readings for cell in named for s in statistics_in(graph, cell) if not s.is_mean}


def _is_relative(use: TypeA, mean: Statistic) -> bool:
    return any(f.power < 0 and close(f.value, abs(mean.value)) for f in use.factors)


def _mean_without_u(graph: Graph, use: TypeA, budget: Budget) -> Cell | None:
    """The mean of the readings, if the budget needs its u. It may only serve to make the SD relative."""
    values = graph.cone(budget.result) if budget.result else {}
    mean = next((m.holder for m in means_of(graph, use.sd) if not _is_relative(use, m) or m.holder in values), None)
    if not mean or _has_tabulated_factor(use) or (mean not in values and _serves_many(graph, use, budget, mean)):
        return None
    return mean


def _has_tabulated_factor(use: TypeA) -> bool:
    """Schools print t/√n for 95 % as one figure."""
    n, typed = len(use.sd.readings), [f.value for f in use.factors if f.power == 2 and f.value not in USUAL_K]
    return any(close(x, Coverage(0.95).student(n - 1) / math.sqrt(n), 0.01) for x in typed)


def _serves_many(graph: Graph, use: TypeA, budget: Budget, mean: Cell) -> bool:
    """One SD for a whole table of budgets is from a study of repeatability, and their values are other readings."""
    others = [cell for cell in copies_of(graph, budget.root.cell)[:3] if cell != budget.root.cell]
    is_shown_only = all(not graph.readers(cell) for cell in graph.readers(mean))
    return is_shown_only and any(use.sd.holder in graph.cone(cell) for cell in others)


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
            for found in _root_n_faults(graph, use, None):
                yield replace(found.fault, should=value / found.too_large, shown_in=user, severity="warning")
