"""Correlation terms are 2 · r · the two signed contributions, with r that can all hold, and none is missing."""

import math
from collections.abc import Iterator
from itertools import combinations

from kragten.audit.budget import Budget, Cross, Line
from kragten.audit.faults import MATERIAL, Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.derivatives import Bracket
from kragten.audit.formulas.edits import Repair
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.roots import root_in
from kragten.audit.formulas.writing import product_text
from kragten.audit.proof import CONSTANTS
from kragten.audit.reading.budgets import budget_in
from kragten.audit.reading.crosses import may_be_cross, sign_of
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.model.correlations import conflicting

_FIT_PARTS = {"SLOPE": "slope", "INTERCEPT": "intercept", "LINEST 0 0": "slope", "LINEST 0 1": "intercept"}
_MOST_LINES = 200  # that are compared in pairs
_DEEPEST = 3  # budgets behind a budget
_ROUNDED_R = 0.99  # rounded coefficients may miss a possible set by a little


def _cells(budget: Budget, cross: Cross) -> list[Cell]:
    return list(dict.fromkeys([*(term.owner for term in cross.terms), budget.root.cell]))


def correlation_term(budget: Budget) -> Iterator[Fault]:
    """A correlation term lacks its factor 2, counts its pair twice, or has lost its sign.

    Wrong: H5 =SQRT(SUMSQ(H2:H4)+B12*H2*H4)
    Right: H5 =SQRT(SUMSQ(H2:H4)+2*B12*H2*H4)
    """
    for cross in (x for x in budget.crosses if not close(x.times, 2, CONSTANTS) and x.times):
        slips = {1: ["lacks its factor 2"], 4: ["counts the pair twice"]}.get(round(abs(cross.times)), [])
        # With no derivative, the sign of a contribution that is written inside its square is not known.
        if (
            slips
            or budget.result
            or any(f.holds("abs") for t in cross.terms for f in t.factors)
            or _has_abs(budget, cross)
        ):
            due = cross.value * 2 / cross.times
            facts = {
                "slip": " and ".join(slips + ["has lost its sign"] * (cross.times < 0)),
                "value": cross.value,
                "due": due,
            }
            should, proposals = budget.root.with_variance(due - cross.value), _rewritten(budget, cross)
            yield Fault("correlation-term", "term", _cells(budget, cross), facts, "error", proposals, should)


def _has_abs(budget: Budget, cross: Cross) -> bool:
    return "ABS" in edits.text_of(budget.graph, cross.terms[0].owner).upper()


def _rewritten(budget: Budget, cross: Cross) -> Iterator[Repair]:
    graph, term = budget.graph, cross.terms[0]
    cell, factor = term.owner, round(2 / abs(cross.times), 3)
    yield from edits.at(cell, edits.without(graph, cell, r"ABS(?=\()"))
    yield from edits.at(cell, edits.with_part(graph, cell, term.node, f"{factor:g}*{{}}") if factor != 1 else ())
    yield from edits.at(cell, edits.with_sign_changed(graph, cell, term.node))
    yield from edits.at(cell, edits.with_part(graph, cell, term.node, f"(-{factor:g})*{{}}"))


def impossible_correlation(budget: Budget) -> Iterator[Fault]:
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


def _impossible(budget: Budget, reason: str, crosses: list[Cross], facts: dict[str, object]) -> Fault:
    own = [cross.stated.cell for cross in crosses if cross.stated and cross.stated.cell]
    cells = list(dict.fromkeys([*own, *(cell for cross in crosses for cell in _cells(budget, cross))]))
    proposals = [dict.fromkeys(own, "0")] if own else []
    severity = error_if(not any(cross.is_covariance for cross in crosses))  # such an r rests on how each u was read
    return Fault("impossible-correlation", reason, cells, facts, severity, proposals, offered=False)


def shared_source(budget: Budget) -> Iterator[Fault]:
    """Two inputs are taken as independent, though one budget feeds both, or they are slope and intercept of one fit.

    Wrong: B3 =INTERCEPT(B10:F10,B11:F11); B4 =SLOPE(B10:F10,B11:F11); C4 0.0001
    Right: B3 =INTERCEPT(B10:F10,B11:F11)
    """
    graph, root = budget.graph, budget.root
    if len(budget.lines) > _MOST_LINES or any(
        x.input is None and may_be_cross(graph, root, x.term) for x in budget.lines
    ):
        return  # a covariance, written in a way of its own
    own = [(i, line, x) for i, line in enumerate(budget.lines) if line.size and (x := _cell_of(line))]
    lines = [(i, line, x, _sources(budget, line, 0), _fit(graph, x)) for i, line, x in own]
    treated = {cross.pair for cross in budget.crosses}
    for (i, a, x, of_a, fit_a), (j, b, z, of_b, fit_b) in combinations(lines, 2):
        common = sorted(of_a.keys() & of_b.keys())
        if (i, j) in treated or graph.origin(x) == graph.origin(z):
            continue
        if fit_a and fit_b and fit_a[0] != fit_b[0] and fit_a[1] == fit_b[1]:
            xs = [graph.value(cell) for cell in fit_a[1][len(fit_a[1]) // 2 :]]
            r = -sum(xs) / math.sqrt(len(xs) * sum(v * v for v in xs))
        elif common:
            r = sum(of_a[c] * of_b[c] for c in common) / (budget.standard_u(a) * budget.standard_u(b))
        else:
            continue
        # A table or a fit declares its inputs. Those of a hand-derived formula are only inferred.
        declared, r = budget.kragten is not None or not common, max(-1.0, min(1.0, r))
        should = root.with_variance(2 * r * sign_of(a) * a.size * sign_of(b) * b.size)
        if not close(should, root.with_variance(0), MATERIAL / 10 if declared else MATERIAL):
            # A line that belongs to no input may be this very covariance.
            whole = all(line.input is not None for line in budget.lines if line.size)
            severity = error_if(declared and whole and not close(should, root.with_variance(0), MATERIAL))
            cells, facts = [root.cell, x, z, a.cell, b.cell], {"r": r, "common": common}
            proposals = _with_their_term(budget, a, b, r)
            yield Fault("shared-source", "chained" if common else "fit", cells, facts, severity, proposals, should)


def _cell_of(line: Line) -> Cell | None:
    return None if isinstance(line.input, Bracket) else line.input


def _with_their_term(budget: Budget, a: Line, b: Line, r: float) -> Iterator[Repair]:
    graph, total = budget.graph, budget.root.sums[0]
    factors = [f.raised(0.5) for line in (a, b) for f in line.term.factors]
    written = math.prod(math.copysign(1, value_of(f.node)) for f in factors if f.power % 2 == 1)
    r *= written * sign_of(a) * sign_of(b)
    term = f"{'-' if r < 0 else '+'}2*{abs(r):.6g}*{product_text(graph, factors, total)}"
    return edits.at(total, edits.with_addend(graph, total, term.replace("*1/", "/")))


def _sources(budget: Budget, line: Line, depth: int) -> dict[Cell, float]:
    """The signed part of an input's u that comes from each first source."""
    graph, x = budget.graph, _cell_of(line)
    if x is None:
        return {}
    roots = (root_in(graph, graph.origin(cell)) for cell in line.u_cells if graph.sources(x) and depth < _DEEPEST)
    inner = next((budget_in(graph, root, (graph.origin(x),), False) for root in roots if root), None)
    if inner is None or inner.result is None or graph.origin(inner.result) != graph.origin(x):
        return {graph.origin(x): budget.standard_u(line)}
    parts: dict[Cell, float] = {}
    for own in inner.lines:
        for cell, size in _sources(inner, own, depth + 1).items():
            parts[cell] = parts.get(cell, 0.0) + size * own.derivative
    return parts


def _fit(graph: Graph, cell: Cell) -> tuple[str, list[Cell]] | None:
    """The parameter of a straight line that the cell holds, and the cells of its y and then its x."""
    node = graph.trace(graph.origin(cell))
    if not isinstance(node, Traced) or node.operation not in _FIT_PARTS:
        return None
    cells = cells_in(node)
    return (_FIT_PARTS[node.operation], cells) if len(cells) >= 6 and len(cells) % 2 == 0 else None
