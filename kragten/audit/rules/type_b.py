"""Type B: a half-width is divided as its distribution demands, and an expanded uncertainty by its k."""

import math
from collections.abc import Iterator

from kragten.audit.budget import Line, SheetBudget
from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import AS_TYPED, close, in_line, moved
from kragten.audit.formulas.labels import CALLED_EXPANDED, DIVISOR, EXPANDED, is_labelled, mentions
from kragten.audit.formulas.layout import RIGHT
from kragten.audit.formulas.products import Factor, cut, walk
from kragten.audit.reading import sources
from kragten.audit.reading.distributions import NamedDistribution
from kragten.audit.reading.sources import SAME_K, is_stated_k, own_degree

_RULE = "divisor"
_DIVIDED, _WITHOUT_ROOT = [edits.replacing(r"\*", "/")], [edits.replacing(r"/SQRT\((\$?[A-Z]+\$?\d+)\)", r"/\1")]


def divisor(budget: SheetBudget) -> Iterator[Fault]:
    """A divisor does not suit the distribution that its line names, or U is not divided by its k.

    Wrong: E3 2
    Right: E3 =SQRT(3)
    """
    for line in (line for line in budget.lines if line.power == 2 and line.u):
        named = line.distribution
        of_k = None if line.scatter else _misused_k(budget, line)  # s is rightly multiplied by t
        found = of_k or _multiplied(budget, line) or (named and _against(budget, line, named))
        yield from filter(None, [found or (None if line.scatter else _still_expanded(budget, line))])


def _own_factors(budget: SheetBudget, line: Line) -> list[Factor]:
    """Those of the line that are no inputs of the result."""
    values = budget.model.cells if budget.model else {}
    factors = line.u if budget.kragten or budget.is_right(line) else line.u + line.sensitivity
    return [f for f in walk(factors, lambda f: f.cell in values) if f.cell not in values and f.value]


def _should(budget: SheetBudget, line: Line, too_large: float) -> float | None:
    """The figure that the root is due. None for a Kragten table, whose contributions do not follow u exactly."""
    return None if budget.kragten else budget.with_sizes({line: line.size / too_large})


def _against(budget: SheetBudget, line: Line, named: NamedDistribution) -> Fault | None:
    graph, square, by_label = budget.graph, named.square, budget.graph.dependents(named.cell)
    if any(f.place in by_label for f in walk(line.u)) or any(f.cell in graph.invented for f in line.divisors):
        return None  # a formula picks the divisor by this very label, or it has yet to be typed
    if not (divisors := [f for f in line.divisors if f.gain != 1 or is_labelled(graph, f.place, DIVISOR)]):
        return _undivided(budget, line, named) if square else None
    factor = min(divisors, key=lambda f: f.gain)
    cell, by, should = factor.place, 1 / factor.gain, math.sqrt(square)
    own = [cell, factor.holder, *line.u_cells[:1], line.term.cell, budget.root.cell]
    facts = {"divisor": by, "label": named.cell, "square": square, "m": round(by * by)}
    if not square:
        is_type_b = not line.scatter and any(close(by * by, n, 2 * AS_TYPED) for n in (2, 3, 6, 12))
        return Fault(_RULE, "normal", own, facts, "warning") if is_type_b else None
    used = (line.divisor, *(1 / f.gain for f in divisors))
    is_due = any(close(x, k * should, 2 * AS_TYPED) for x in used for k in (1, 2))  # or that of a whole width
    if is_due or (line.scatter and len(divisors) == 1 and close(by * by, len(line.scatter.readings))):
        return None
    # With a divisor of 1 the figure may be a standard uncertainty already. A 2 may halve a width on the way.
    halves = by == 2 and factor.is_literal and graph.sources(cell) and cell not in (*line.u_cells[:1], line.term.cell)
    proposals = edits.replacing(r"SQRT\(\d+\)|(?<=/)[\d.]+", f"SQRT({square})"), f"SQRT({square})"
    severity = error_if(by != 1 and not halves)
    return Fault(_RULE, "distribution", own, facts, severity, proposals, _should(budget, line, should / by))


def _undivided(budget: SheetBudget, line: Line, named: NamedDistribution) -> Fault | None:
    """The fault of a line that has a formula where the other lines divide, but no divisor."""
    graph = budget.graph
    dividing = {f.holder for other in budget.lines for f in other.divisors if f.gain < 1}
    own = dict.fromkeys([*line.u_cells, line.term.cell])
    for cell in (c for c in own if graph.sources(c) and any(in_line(c, other) for other in dividing)):
        divides = any(f.power < 0 and f.holder == cell for f in line.sensitivity)
        if not sources.degree_of(graph, cell) and not divides and all(in_line(cell, c) for c in graph.sources(cell)):
            proposals = [f"{graph.text(cell)}/SQRT({named.square})"]
            should, cells = _should(budget, line, math.sqrt(named.square)), [cell, budget.root.cell]
            return Fault(_RULE, "none", cells, {"label": named.cell}, "warning", proposals, should, vague=3)
    return None


def _multiplied(budget: SheetBudget, line: Line) -> Fault | None:
    """The fault of multiplying by √3, √6 or √12, where nothing shows that something is done so often."""
    graph, factors = budget.graph, _own_factors(budget, line)
    for factor in (f for f in factors if f.is_literal and f.power == 0.5 and f.squared and f.value in (3, 6, 12)):
        divides = any(f.power < 0 and f.holder == factor.holder for f in factors)
        if not divides and not any(own_degree(graph, f) for f in cut(line.u) if not f.is_literal):
            cell = next((f.holder for f in factors if f.cell == factor.holder and f.holds("sqrt")), factor.holder)
            cells, should = [cell, budget.root.cell], _should(budget, line, factor.value)
            return Fault(_RULE, "multiplied", cells, {"square": factor.value}, "warning", _DIVIDED, should)
    return None


def _is_divided_by_k(line: Line) -> bool:
    divisors = (1 / f.gain for f in (*line.divisors, *cut(line.sensitivity)) if f.value)
    return any(sources.SMALLEST_K <= divisor <= sources.LARGEST_K for divisor in divisors)


def _misused_k(budget: SheetBudget, line: Line) -> Fault | None:
    graph, ks = budget.graph, [f for other in budget.lines for f in other.divisors if f.cell and f.power == -1]
    for factor in (f for f in _own_factors(budget, line) if f.cell and is_stated_k(graph, f.cell)):
        cells, k, facts = [factor.holder, budget.root.cell], factor.value, {"k": factor.place}
        # A column of squared divisors has 3 for a rectangular distribution.
        if factor.power == -0.5 and k != 3 and line.u[0].power == 1:
            return Fault(_RULE, "root of k", cells, facts, "error", _WITHOUT_ROOT)
        column = (f for f in ks if in_line(f.place, factor.place) and is_stated_k(graph, f.place))
        if factor.power == 1 and not _is_divided_by_k(line) and any(column):
            return Fault(_RULE, "times k", cells, facts, "error", _DIVIDED, _should(budget, line, k * k))
    stated = moved(line.cell, RIGHT)
    is_unread = is_stated_k(graph, stated) and not graph.dependents(stated) and is_labelled(graph, line.cell, EXPANDED)
    if is_unread and sources.is_usual_divisor(line.divisor) and not close(line.divisor, graph.figure(stated), SAME_K):
        cells = [line.divisors[0].holder, line.cell, budget.root.cell]
        return Fault(_RULE, "k unread", cells, {"divisor": line.divisor, "k": stated}, "warning")
    return None


def _still_expanded(budget: SheetBudget, line: Line) -> Fault | None:
    """A figure that is called expanded goes in whole, among standard uncertainties."""
    graph, root = budget.graph, budget.root
    figures = (f for f in walk(line.u) if f.cell and f.power > 0 and not is_stated_k(graph, f.cell))
    stated = next((f for f in figures if is_labelled(graph, f.place, CALLED_EXPANDED)), None)
    if stated is None or _is_divided_by_k(line) or line.divisor > 1:
        return None
    others = [other for other in budget.lines if other is not line and other.u_cells]
    is_column = others and all(mentions(graph, other.u_cells[0], CALLED_EXPANDED) for other in others)
    divided = any(map(_is_divided_by_k, others)) and not mentions(graph, root.cell, CALLED_EXPANDED)
    is_slip = not is_column and (divided or any(multiple.ks for multiple in budget.multiples))
    return Fault(_RULE, "expanded", [stated.holder, stated.place, root.cell], {}, "warning") if is_slip else None
