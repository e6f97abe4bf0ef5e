"""Correlation terms are 2 · r · the two signed contributions, with r that can all hold, and none is missing."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from kragten.audit.budget import Cross, Line, SheetBudget
from kragten.audit.faults import MATERIAL, NEGLIGIBLE, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.edits import Repair
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import root_in
from kragten.audit.formulas.writing import product_text
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.budgets import budget_in
from kragten.audit.reading.crosses import may_be_cross
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of
from kragten.model.correlations import conflicting

_FIT_PARTS = {"SLOPE": "slope", "INTERCEPT": "intercept", "LINEST 0 0": "slope", "LINEST 0 1": "intercept"}
_SIGN_CHANGED = edits.replacing(r"ABS(?=\()"), edits.replacing(r"\+", "-"), edits.replacing("-", "+")
_SLIPS = {1.0: "lacks its factor 2", 4.0: "counts the pair twice"}
_MOST_LINES = 200  # that are compared in pairs
_DEEPEST = 3  # budgets behind a budget
_ROUNDED_R = 0.99  # rounded coefficients may miss a possible set by a little


def correlation_term(budget: SheetBudget) -> Iterator[Fault]:
    """A correlation term lacks its factor 2, counts its pair twice, or has lost its sign.

    Wrong: H5 =SQRT(SUMSQ(H2:H4)+B12*H2*H4)
    Right: H5 =SQRT(SUMSQ(H2:H4)+2*B12*H2*H4)
    """
    root = budget.root
    for cross in (x for x in budget.crosses if not close(x.times, 2, CONSTANTS) and x.times):
        size, cell, due = abs(cross.times), cross.terms[0].owner, cross.value * 2 / cross.times
        own = _SLIPS.get(round(size, 1), f"has the factor {size:.3g}")
        slips = [own] * (not close(size, 2, CONSTANTS)) + ["has lost its sign"] * (cross.times < 0)
        # With no derivative, the sign of a contribution that is written inside its square is not known.
        if own in slips or budget.result or "ABS" in budget.graph.text(cell).upper():
            facts, factor = {"slip": " and ".join(slips), "value": cross.value, "due": due}, round(2 / cross.times, 3)
            proposals = *_SIGN_CHANGED, edits.without_a_number, edits.replacing(r"(?:^|(?<=[-+(,]))", f"{factor:g}*")
            should, cells = root.with_variance(due, -cross.value), [*(term.owner for term in cross.terms), root.cell]
            yield Fault("correlation-term", "term", cells, facts, "error", proposals, should)


def impossible_correlation(budget: SheetBudget) -> Iterator[Fault]:
    """An r lies outside −1 to 1, or several cannot all hold. Their right values are not known, so none is offered.

    Wrong: H5 =SQRT(SUMSQ(H2:H4)+2*B12*H2*H3); B12 1.4
    Right: H5 =SQRT(SUMSQ(H2:H4)+2*B12*H2*H3); B12 0.4
    """
    graph = budget.graph
    stated = [x for x in budget.crosses if not graph.rests_on_trial(x.stated.place if x.stated else budget.root.cell)]
    beyond = [cross for cross in stated if abs(cross.r) > 1 + CONSTANTS]
    for cross in beyond:
        yield _impossible(budget, "beyond", [cross], {"r": cross.r})
    if not beyond and (names := conflicting({(str(x.pair[0]), str(x.pair[1])): _ROUNDED_R * x.r for x in stated})):
        involved = [x for x in stated if str(x.pair[0]) in names and str(x.pair[1]) in names]
        yield _impossible(budget, "together", involved, {"rs": ", ".join(f"{x.r:.3g}" for x in involved)})


def _impossible(budget: SheetBudget, reason: str, crosses: list[Cross], facts: dict[str, object]) -> Fault:
    own = [cross.stated.cell for cross in crosses if cross.stated and cross.stated.cell]
    cells = [*own, *(term.owner for cross in crosses for term in cross.terms), budget.root.cell]
    proposals = [dict.fromkeys(own, "0")] if own else []
    severity = error_if(not any(cross.is_covariance for cross in crosses))  # such an r rests on how each u was read
    return Fault("impossible-correlation", reason, cells, facts, severity, proposals, offered=False)


def shared_source(budget: SheetBudget) -> Iterator[Fault]:
    """Two inputs are taken as independent, though one budget feeds both, or they are slope and intercept of one fit.

    Wrong: B3 =INTERCEPT(B10:F10,B11:F11); B4 =SLOPE(B10:F10,B11:F11); C4 0.0001
    Right: B3 =INTERCEPT(B10:F10,B11:F11)
    """
    graph, root = budget.graph, budget.root
    loose = [line for line in budget.lines if line.input is None and line.size]  # one may be this very covariance
    if len(budget.lines) > _MOST_LINES or any(may_be_cross(graph, root, line.term) for line in loose):
        return
    own = [(i, line, x) for i, line in enumerate(budget.lines) if line.size and (x := line.input_cell)]
    lines = [(i, line, x, _sources(budget, line, 0), _fit(graph, x)) for i, line, x in own]
    treated = {cross.pair for cross in budget.crosses}
    for (i, a, x, of_a, fit_a), (j, b, z, of_b, fit_b) in combinations(lines, 2):
        common = sorted(of_a.keys() & of_b.keys())
        if (i, j) in treated or graph.origin(x) == graph.origin(z):
            continue
        if fit_a and fit_b and fit_a[0] != fit_b[0] and fit_a[1] == fit_b[1]:
            xs = [graph.figure(cell) for cell in fit_a[1][len(fit_a[1]) // 2 :]]
            r = -sum(xs) / math.sqrt(len(xs) * sum(v * v for v in xs))
        elif common:
            r = sum(of_a[c] * of_b[c] for c in common) / (budget.standard_u(a) * budget.standard_u(b))
        else:
            continue
        # A table or a fit declares its inputs. Those of a hand-derived formula are only inferred.
        declared, r = budget.kragten is not None or not common, float(f"{max(-1.0, min(1.0, r)):.6g}")
        should = root.with_variance(2 * r * a.way * a.size * b.way * b.size)
        if not close(should, root.with_variance(0), NEGLIGIBLE if declared else MATERIAL):
            severity = error_if(declared and not loose and not close(should, root.with_variance(0), MATERIAL))
            cells, facts = [root.cell, x, z, a.cell, b.cell], {"r": r, "common": common}
            proposals = _with_their_term(budget, a, b, r)
            yield Fault("shared-source", "chained" if common else "fit", cells, facts, severity, proposals, should)


def _with_their_term(budget: SheetBudget, a: Line, b: Line, r: float) -> Iterator[Repair]:
    graph, total = budget.graph, budget.root.sums[0]
    factors = [f.raised(0.5) for line in (a, b) for f in line.term.factors]
    written = math.prod(math.copysign(1, value_of(f.node)) for f in factors if f.power % 2 == 1)
    r *= written * a.way * b.way
    term = f"{'-' if r < 0 else '+'}2*{abs(r):.6g}*{product_text(graph, factors, total)}".replace("*1/", "/")
    yield from ({total: text} for text in edits.adding(term)(graph.text(total)))


def _sources(budget: SheetBudget, line: Line, depth: int) -> dict[Cell, float]:
    """The signed part of an input's u that comes from each first source."""
    if line.input_cell is None:
        return {}
    graph, x = budget.graph, budget.graph.origin(line.input_cell)
    roots = (root_in(graph, graph.origin(cell)) for cell in line.u_cells if graph.sources(x) and depth < _DEEPEST)
    inner = next((budget_in(graph, root, (x,), False) for root in roots if root), None)
    if inner is None or inner.result is None or graph.origin(inner.result) != x:
        return {x: budget.standard_u(line)}
    parts = defaultdict[Cell, float](float)
    for own in inner.lines:
        for cell, size in _sources(inner, own, depth + 1).items():
            parts[cell] += size * own.derivative
    return parts


def _fit(graph: Graph, cell: Cell) -> tuple[str, list[Cell]] | None:
    """The parameter of a straight line that the cell holds, and the cells of its y and then its x."""
    if not is_operation(node := graph.trace(graph.origin(cell)), *_FIT_PARTS):
        return None
    cells = cells_in(node)
    return (_FIT_PARTS[node.operation], cells) if len(cells) > 4 and len(cells) % 2 == 0 else None
