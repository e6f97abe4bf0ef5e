"""Type A: the u of a mean is s/√n, with the n of its own readings (GUM 4.2)."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from kragten.audit.budget import Line, SheetBudget
from kragten.audit.copies.forms import copies_of
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import AS_TYPED, Graph, close, in_line
from kragten.audit.formulas.labels import COUNT, DIVISOR, ROOT_MEAN_SQUARE, STANDARD_DEVIATION, is_labelled
from kragten.audit.formulas.products import Factor, Factors, cut, gain_of, raised, walk
from kragten.audit.reading.sources import USUAL_K, degree_in, is_count, quantile_in
from kragten.audit.reading.statistics import NEAR, SheetStatistic, mean_of_other_cells, means_of
from kragten.cells.address import Cell
from kragten.cells.traced import COUNTS, cells_in
from kragten.propagation.coverage import Coverage

_OF_A_POPULATION = ("STDEVP", "STDEV.P", "STDEVPA", "VARP", "VAR.P", "VARPA")
_FEW = 10  # readings, for which dividing by n and not by n − 1 loses 5 % or more
_ROOTED = edits.each_part("SQRT({})")
_BIAS = re.compile(r"(?i)bias|biais|sesgo|abweichung")


def readings(budget: SheetBudget) -> Iterator[Fault]:
    """An SD is of other cells than its mean, or is that of a population where the readings are few.

    Wrong: C2 =STDEV(B10:E10)
    Right: C2 =STDEV(B10:F10)
    """
    for line, sd in ((x, x.scatter) for x in budget.lines if x.scatter):
        if mean := mean_of_other_cells(budget.graph, sd):
            yield _other_cells(budget.graph, sd, mean)
        is_biased = sd.function in _OF_A_POPULATION and (n := len(sd.readings)) <= _FEW and budget.is_uncertainty
        if is_biased and all(m != n - 1 for _, m in _counts_divided_by(budget, line, sd)):
            edit = edits.replacing(r"(?:_xlfn\.)?(STDEV|VAR)\.?P", r"\1")
            yield Fault("readings", "population", [sd.holder], {"n": n}, "warning", [edit])


def _other_cells(graph: Graph, sd: SheetStatistic, mean: SheetStatistic) -> Fault:
    """The fault of an SD of other cells than its mean. One of more cells may be from a longer study."""
    holder, n, m, theirs = sd.holder, len(sd.readings), len(mean.readings), edits.span(graph, mean.readings, sd.holder)
    texts = edits.with_each_reference(graph, holder, lambda _, a: theirs if all(map(a.holds, sd.readings)) else None)
    proposals = [re.sub(rf"(?<=SQRT\(){n}(?=\))", str(m), text) for text in texts]
    severity = error_if(in_line(mean.holder, holder, NEAR) and sd.readings < mean.readings)
    facts = _facts(sd, m=m, mean=sorted(mean.readings))
    return Fault("readings", "other cells", [holder, mean.holder], facts, severity, proposals)


def root_n(budget: SheetBudget) -> Iterator[Fault]:
    """An SD is divided by another n, by √n twice or by n itself; or a root mean square is not divided by its number.
    A missing √n is a warning, since single readings may be meant.

    Wrong: E2 =COUNT(B10:F10)
    Right: E2 =SQRT(COUNT(B10:F10))
    """
    for line, sd in ((x, x.scatter) for x in budget.lines if x.scatter):
        divisors = _counts_divided_by(budget, line, sd)
        if len(right := [factor for factor, m in divisors if m == len(sd.readings)]) > 1:
            yield _twice(budget, line, sd, right)
        elif divisors and not right:
            yield from _other_n(budget, line, sd, *divisors[0])
        elif not (divisors or budget.kragten) and budget.is_uncertainty and (mean := _mean_without_u(budget, line, sd)):
            yield _no_root_n(budget, line, sd, mean)
    for line in (line for line in budget.lines if not line.scatter):
        yield from _count_without_root(budget, line)
    yield from _mean_square(budget)


def _facts(sd: SheetStatistic, **more: object) -> dict[str, object]:
    return {"n": len(sd.readings), "readings": sorted(sd.readings), **more}


def _counts_divided_by(budget: SheetBudget, line: Line, sd: SheetStatistic) -> list[tuple[Factor, int]]:
    """Each m by whose root the SD is divided. Dividing by the number of readings itself is dividing by √n twice."""
    graph, n, model = budget.graph, len(sd.readings), budget.model.cells if budget.model else {}
    # Unless the line is right, a divisor may have been taken for a part of the coefficient.
    leaves = cut(line.u + (() if budget.is_right(line) else line.sensitivity), lambda f: f.cell in model)
    own = (f for f in leaves if f.value != abs(sd.value) and (f.cell not in model or f.power < 0))
    others = raised([*own, *cut(budget.root.factors)], 2)  # at the powers that they have in its variance
    blank = [f for f in others if f.cell and graph.origin(f.cell) in graph.invented]
    stated = [f for f in others if f.value and f not in blank and not _is_in_a_coefficient(graph, sd, others, f)]
    found = [(factor, m) for factor in stated for m in _counts_in(graph, factor, n)]
    if any(abs(factor.power) == 1 and m == n for factor, m in found):  # beside √4, a typed 2 is a k or a halving
        found = [(f, m) for f, m in found if abs(f.power) == 1 or f.holds(*COUNTS)]
    return found or [(f, n) for f in blank if f.power == -1][:1]  # whatever will be typed there


def _is_in_a_coefficient(graph: Graph, sd: SheetStatistic, others: Factors, factor: Factor) -> bool:
    """A number in a formula that works out a weight, as the 4 in π·d²/4 is."""
    holder = factor.holder
    weighted = any(f.holder == holder and f.cell and f.power > 0 and not quantile_in(f) for f in others)
    is_typed = factor.is_literal and bool(graph.sources(holder))
    return is_typed and ((weighted and abs(factor.power) == 2) or sd.holder not in graph.upstream(holder, [sd.holder]))


def _counts_in(graph: Graph, factor: Factor, n: int) -> list[int]:
    m = 1 / factor.gain  # what the variance is divided by
    if factor.power == -1 or (factor.is_literal and factor.power == 1):
        return [round(m)] if m > 1 and close(m, round(m)) else []
    if factor.power == -2 and factor.holds(*COUNTS):
        return [round(factor.value)] * 2
    if not factor.is_literal and (not factor.cell or graph.sources(factor.cell)):
        return []
    # 2, 10 and 100 are as often a coverage factor or a change of unit.
    is_n = is_labelled(graph, factor.place, COUNT) if factor.cell else n not in (2, 10, 100)
    return [n, n] if close(m, n * n) and is_n else [n] if close(m, n, 2 * AS_TYPED) else []  # or its root, typed


def _twice(budget: SheetBudget, line: Line, sd: SheetStatistic, divisors: list[Factor]) -> Fault:
    n, first = len(sd.readings), divisors[0]
    is_own_cell = first.cell and first is divisors[1] and is_labelled(budget.graph, first.cell, DIVISOR)
    cells = [first.place if is_own_cell else first.holder, *(f.holder for f in divisors), sd.holder, budget.root.cell]
    # With three readings, the second √3 may be meant as that of a rectangular distribution.
    severity = error_if(not (n == 3 and any(f.is_literal for f in divisors)))
    should, proposals = budget.with_sizes({line: line.size * n**0.5}), (edits.without_a_part, _ROOTED, f"SQRT({n})")
    return Fault("root-n", "twice", cells, _facts(sd), severity, proposals, should)


def _other_n(budget: SheetBudget, line: Line, sd: SheetStatistic, factor: Factor, m: int) -> Iterator[Fault]:
    """The fault of another n. A result may be the mean of fewer readings than gave the SD, which its mean shows."""
    graph, n, means = budget.graph, len(sd.readings), means_of(budget.graph, sd)
    counted = frozenset(cells_in(factor.content) if factor.holds(*COUNTS) else ())
    is_unknown = factor.cell and not counted and any(cell in graph.invented for cell in sd.readings)
    is_meant = (sd.function in _OF_A_POPULATION and m == n - 1) or means_of(graph, replace(sd, readings=counted))
    is_of_a_study = means and not counted & sd.readings and _is_relative(line, means[0]) and abs(m - n) > 1
    if not means or is_unknown or is_meant or is_of_a_study:
        return
    # A count that serves other readings too is not the one to change.
    cell = factor.holder if not counted & sd.readings and len(graph.dependents(factor.place)) > 1 else factor.place
    count = f"COUNT({edits.span(graph, sd.readings, cell)})"
    own = edits.with_reference(graph, cell, factor.place, count) if cell != factor.place else [count]
    typed = [edits.replacing(r"COUNTA?\([^()]*\)", count), edits.replacing(rf"(?<![\w$.]){m}(?![\w.])", str(n))]
    cells, facts = [cell, factor.holder, sd.holder, budget.root.cell], _facts(sd, m=m, mean=means[0].holder)
    yield Fault("root-n", "other n", cells, facts, error_if(counted & sd.readings), [*typed, *own])


def _is_relative(line: Line, mean: SheetStatistic) -> bool:
    return any(f.power < 0 and close(f.value, abs(mean.value)) for f in line.term.leaves)


def _mean_without_u(budget: SheetBudget, line: Line, sd: SheetStatistic) -> Cell | None:
    """The mean of the readings, if the budget needs its u. It may only serve to make the SD relative."""
    graph, n = budget.graph, len(sd.readings)
    on_the_way = (cell for cell in line.u_cells if cell != sd.holder and sd.holder in graph.upstream(cell))
    if any("IF(" in graph.text(cell).upper() for cell in on_the_way):
        return None  # a formula picks how the SD is taken
    values = graph.upstream(budget.result) if budget.result else {}
    mean = next((m.holder for m in means_of(graph, sd) if not _is_relative(line, m) or m.holder in values), None)
    # Schools print t/√n for 95 % as one figure.
    typed = [f.value for f in line.term.leaves if f.power == 2 and f.value not in USUAL_K and f.value != sd.value]
    if not mean or any(close(x, Coverage(0.95).student(n - 1) / math.sqrt(n), MATERIAL) for x in typed):
        return None
    # One SD for a whole table of budgets is from a study of repeatability, and their values are other readings.
    others = [cell for cell in copies_of(graph, budget.root.cell)[:2] if cell != budget.root.cell]
    is_shown_only = mean not in values and all(not graph.dependents(cell) for cell in graph.dependents(mean))
    return None if is_shown_only and any(sd.holder in graph.upstream(cell) for cell in others) else mean


def _no_root_n(budget: SheetBudget, line: Line, sd: SheetStatistic, mean: Cell) -> Fault:
    """The warning for a missing √n, which belongs in the cell that takes the SD on, or else in the SD's own."""
    graph, n = budget.graph, len(sd.readings)
    own = (f for f in walk(line.term.factors) if any(p.cell == sd.holder for p in f.parts))
    plain = (f.place for f in own if all(p.cell == sd.holder or quantile_in(p) for p in f.parts))
    cell = next(plain, graph.book.anchor(sd.holder))
    texts = f"{graph.text(cell)}/SQRT({n})", edits.each_part(f"({{}}/SQRT({n}))")
    cells, should = [cell, sd.holder, budget.root.cell], budget.with_sizes({line: line.size / math.sqrt(n)})
    return Fault("root-n", "single", cells, _facts(sd, mean=mean), "warning", texts, should)


def _count_without_root(budget: SheetBudget, line: Line) -> Iterator[Fault]:
    """A figure that is called a standard deviation, over one that is called a number of results."""
    graph, leaves = budget.graph, list(cut(line.u + line.sensitivity))
    sds = [f for f in leaves if f.power == 1 and _is_called(graph, f, STANDARD_DEVIATION)]
    counts = [f for f in leaves if f.power == -1 and f.value > 2 and (f.holds(*COUNTS) or _is_called(graph, f, COUNT))]
    for count in counts[:1] if len(sds) == 1 and sds[0] not in counts else ():
        if (is_count(count) or count.holds("AVERAGE")) and count.place not in graph.invented:
            should, facts = budget.with_sizes({line: line.size * count.value**0.5}), {"count": cells_in(count.node)[0]}
            yield Fault("root-n", "no root", [count.holder, budget.root.cell], facts, "warning", [_ROOTED], should)


def _is_called(graph: Graph, factor: Factor, words: re.Pattern[str]) -> bool:
    """Itself, or the figures that it is the mean of."""
    averaged = cells_in(factor.content)[:1] if factor.holds("AVERAGE") else []
    return any(is_labelled(graph, cell, words) for cell in (*filter(None, [factor.cell]), *averaged))


def _mean_square(budget: SheetBudget) -> Iterator[Fault]:
    graph, root, cells = budget.graph, budget.root, [term.cell for term in budget.root.terms]
    n, m = len(root.terms), gain_of(f for f in root.factors if abs(f.power) == 0.5 or f.power < 0) ** -2
    is_series = n > 2 and not budget.result and all(term.cell != term.owner for term in root.terms)
    named = is_labelled(graph, root.cell, ROOT_MEAN_SQUARE)
    if is_series and not named:  # the biases of several rounds have signs, as no u has
        named = all(is_labelled(graph, c, _BIAS) for c in cells) and min(map(graph.figure, cells)) < 0
    is_mean = any(close(m, x, MATERIAL) for x in (n, n - 1))
    if is_series and named and not is_mean and not graph.rests_on_trial(root.cell):
        count = f"COUNT({edits.span(graph, cells, root.cell)})"
        proposals = edits.adding(f"/{count}"), edits.each_part(count), edits.each_part(f"{{}}/{count}")
        should, facts = root.value / math.sqrt(n) * root.multiplier * math.sqrt(m), {"n": n, "m": m}
        yield Fault("root-n", "mean square", [root.cell], facts, "warning", proposals, should)
    for factor in (f for term in root.terms for f in term.leaves if f.holds("AVERAGE") and f.power == 1):
        if len(factor.traced.arguments) == 1 and degree_in(graph, [factor]) != 1 and len(cells_in(factor.content)) > 1:
            yield Fault("root-n", "mean of a sum", [factor.place, root.cell], {}, "warning")
