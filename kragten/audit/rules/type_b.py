"""Type B: a half-width is divided as its distribution demands, and an expanded uncertainty by its k."""

import math
from collections.abc import Iterator

from kragten.audit.budget import Budget, Line
from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved
from kragten.audit.formulas.labels import CALLED_EXPANDED, DIVISOR, EXPANDED, is_labelled, mentions
from kragten.audit.formulas.layout import RIGHT
from kragten.audit.formulas.products import Factor, cut, gain_of, walk
from kragten.audit.reading.distributions import Distribution
from kragten.audit.reading.sources import (
    AS_TYPED,
    LARGEST_K,
    SMALLEST_K,
    TYPE_B_DIVISORS,
    degree_of,
    is_stated_k,
    is_usual_divisor,
    own_degree,
)

_RULE = "divisor"


def divisor(budget: Budget) -> Iterator[Fault]:
    """A divisor does not suit the distribution that its line names, or U is not divided by its k.

    Wrong: E3 2
    Right: E3 =SQRT(3)
    """
    for line in (line for line in budget.lines if line.power == 2 and line.u):
        named = line.distribution
        of_k = None if line.scatter else _misused_k(budget, line)  # s is rightly multiplied by t
        found = of_k or _multiplied(budget, line) or (named and _against(budget, line, named))
        yield from filter(None, [found or (None if line.scatter else _still_expanded(budget, line))])


def _own_factors(budget: Budget, line: Line) -> list[Factor]:
    """Those of the line that are no inputs of the result."""
    values = budget.model.cells if budget.model else {}
    factors = line.u if budget.kragten or close(line.size, budget.due(line), 0.01) else line.u + line.sensitivity
    return [f for f in walk(factors, lambda f: f.cell in values) if f.cell not in values and f.value]


def _should(budget: Budget, line: Line, too_large: float) -> float | None:
    """A Kragten table's contribution does not follow its u exactly."""
    return None if budget.kragten else budget.with_sizes({line: line.size / too_large})


def _against(budget: Budget, line: Line, named: Distribution) -> Fault | None:
    graph, square = budget.graph, named.square
    readers = graph.readers(named.cell)
    if any(f.place in readers for f in walk(line.u)) or any(f.cell in graph.invented for f in line.divisors):
        return None  # a formula picks the divisor by this very label, or it has yet to be typed
    if not (divisors := [f for f in line.divisors if f.gain != 1 or is_labelled(graph, f.place, DIVISOR)]):
        return _undivided(budget, line, named) if square else None
    factor = min(divisors, key=lambda f: f.gain)
    cell, by, should = factor.place, 1 / factor.gain, math.sqrt(square)
    own = [cell, factor.holder, *line.u_cells[:1], line.term.cell, budget.root.cell]
    facts = {"divisor": by, "label": named.cell, "square": square, "m": round(by * by)}
    if not square:
        if line.scatter or not any(close(by * by, n, 2 * AS_TYPED) for n in (2, 3, 6, 12)):
            return None
        return Fault(_RULE, "normal", own, facts, "warning")
    if any(close(x, k * should, 2 * AS_TYPED) for x in (line.divisor, *(1 / f.gain for f in divisors)) for k in (1, 2)):
        return None
    if line.scatter and len(divisors) == 1 and close(by * by, len(line.scatter.readings)):
        return None
    texts = edits.without(graph, cell, r"SQRT\(\d+\)|(?<=/)[\d.]+", f"SQRT({square})"), [f"SQRT({square})"]
    # With a divisor of 1 the figure may be a standard uncertainty already. A 2 may halve a width on the way.
    halves = (
        by == 2 and factor.is_literal and bool(graph.sources(cell)) and cell not in (*line.u_cells[:1], line.term.cell)
    )
    severity = error_if(by != 1 and not halves)
    return Fault(
        _RULE, "distribution", own, facts, severity, edits.at(cell, *texts), _should(budget, line, should / by)
    )


def _undivided(budget: Budget, line: Line, named: Distribution) -> Fault | None:
    """Its line has a formula where the other lines divide, but no divisor."""
    graph = budget.graph
    dividing = {f.holder for other in budget.lines for f in other.divisors if f.gain < 1}
    own = dict.fromkeys([*line.u_cells, line.term.cell])
    for cell in (c for c in own if graph.sources(c) and any(in_line(c, other) for other in dividing)):
        divides = any(f.power < 0 and f.holder == cell for f in line.sensitivity)
        if not degree_of(graph, cell) and not divides and all(in_line(cell, c) for c in graph.sources(cell)):
            proposals = [{cell: f"{edits.text_of(graph, cell)}/SQRT({named.square})"}]
            should, cells = _should(budget, line, math.sqrt(named.square)), [cell, budget.root.cell]
            return Fault(_RULE, "none", cells, {"label": named.cell}, "warning", proposals, should, vague=3)
    return None


def _multiplied(budget: Budget, line: Line) -> Fault | None:
    """By √3, √6 or √12, where nothing shows that it is a standard uncertainty of something that is done so often."""
    graph, factors = budget.graph, _own_factors(budget, line)
    for factor in (f for f in factors if f.is_literal and f.power == 0.5 and f.squared):
        cell = factor.holder
        if not any(close(factor.gain, d) for d in TYPE_B_DIVISORS) or any(
            f.power < 0 and f.holder == cell for f in factors
        ):
            continue
        if not any(own_degree(graph, f) for f in cut(line.u) if not f.is_literal):
            cell = next((f.holder for f in factors if f.cell == cell and f.holds("sqrt")), cell)
            proposals = edits.at(cell, edits.without(graph, cell, r"\*", "/"))
            cells, should = [cell, budget.root.cell], _should(budget, line, factor.value)
            return Fault(_RULE, "multiplied", cells, {"square": factor.value}, "warning", proposals, should)
    return None


def _is_divided_by_k(line: Line) -> bool:
    return any(f.value and SMALLEST_K <= 1 / f.gain <= LARGEST_K for f in (*line.divisors, *cut(line.sensitivity)))


def _misused_k(budget: Budget, line: Line) -> Fault | None:
    graph = budget.graph
    for factor in (f for f in _own_factors(budget, line) if f.cell and is_stated_k(graph, f.cell)):
        holder, k, facts = factor.holder, factor.value, {"k": factor.place}
        cells = [holder, budget.root.cell]
        # A column of squared divisors has 3 for a rectangular distribution.
        if factor.power == -0.5 and k != 3 and line.u[0].power == 1:
            texts = list(edits.without(graph, holder, r"/SQRT\((\$?[A-Z]+\$?\d+)\)", r"/\1"))
            return Fault(_RULE, "root of k", cells, facts, "error", edits.at(holder, texts[::-1]))
        column = (f for other in budget.lines for f in other.divisors if f.cell and in_line(f.cell, factor.place))
        if (
            factor.power == 1
            and not _is_divided_by_k(line)
            and any(f.power == -1 and is_stated_k(graph, f.place) for f in column)
        ):
            proposals = edits.at(holder, edits.without(graph, holder, r"\*", "/"))
            return Fault(_RULE, "times k", cells, facts, "error", proposals, _should(budget, line, k * k))
    stated = moved(line.cell, RIGHT)
    is_unread = is_stated_k(graph, stated) and not graph.readers(stated) and is_labelled(graph, line.cell, EXPANDED)
    if is_unread and is_usual_divisor(line.divisor) and not close(line.divisor, graph.value(stated), 0.025):
        cells = [line.divisors[0].holder, line.cell, budget.root.cell]
        return Fault(_RULE, "k unread", cells, {"divisor": line.divisor, "k": stated}, "warning")
    return None


def _still_expanded(budget: Budget, line: Line) -> Fault | None:
    """A figure that is called expanded goes in whole, among standard uncertainties."""
    graph, root = budget.graph, budget.root
    cells = [f.place for f in walk(line.u) if f.cell and f.power > 0 and not is_stated_k(graph, f.place)]
    stated = next((cell for cell in cells if is_labelled(graph, cell, CALLED_EXPANDED)), None)
    if stated is None or _is_divided_by_k(line) or gain_of(line.divisors) < 1:
        return None
    others = [other for other in budget.lines if other is not line and other.u_cells]
    if others and all(mentions(graph, other.u_cells[0], CALLED_EXPANDED) for other in others):
        return None  # the words belong to the whole column
    divided = any(map(_is_divided_by_k, others)) and not mentions(graph, root.cell, CALLED_EXPANDED)
    if not divided and not any(multiple.ks for multiple in budget.multiples):
        return None
    cell = next(f.holder for f in walk(line.u) if f.cell == stated)
    return Fault(_RULE, "expanded", [cell, stated, root.cell], {}, "warning")
