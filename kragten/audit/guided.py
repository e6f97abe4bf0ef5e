"""Judging a budget whose result and inputs the user has named."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from kragten.audit import wording
from kragten.audit.copies.sharing import Sharing
from kragten.audit.faults import Fault, Settled
from kragten.audit.formulas.graph import AS_TYPED, Graph, TooMuchWork, close, last_place
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import lone_term, root_in
from kragten.audit.judging import Judged, judge
from kragten.audit.named import NamedCells, read_named
from kragten.audit.proof import NON_LINEAR, is_as_named, status_of
from kragten.audit.reading.budgets import budget_in
from kragten.audit.report import AuditedBudget
from kragten.audit.search import Group
from kragten.audit.tabulation import of_named_inputs
from kragten.audit.verdicts import Around, unverified, verdicts
from kragten.cells.address import Cell
from kragten.common.errors import KragtenError
from kragten.common.findings import Severity

KIND = "named"
_MOST_BY_ROUNDING = 0.35  # as when 0.149 becomes 0.1


@dataclass(frozen=True)
class NamedBudget:
    result: Cell
    u_cell: Cell | None
    root: Cell | None
    own: Judged | None  # the sheet's own budget behind that cell
    u_gum: float | None  # from the named inputs, if there are any
    faults: list[Settled]
    inputs: dict[Cell, tuple[float, float]] = field(default_factory=dict)  # as named: each u, and its derivative

    def verdict(self, around: Around) -> AuditedBudget:
        graph, label, cells = around.graph, around.graph.book.label, [self.result, *filter(None, [self.u_cell])]
        judged = self.own and replace(self.own, faults=self.faults if self.u_gum is None else [*self.own.faults])
        own = next(verdicts(Group(b := judged.stands.budget, judged, Sharing(b, []), []), around)) if judged else None
        if own and self.u_gum is None:
            return own
        note, shown = unverified(graph, cells, self.u_gum, self.faults), self.u_cell and graph.as_shown(self.u_cell)
        self.faults.extend(filter(None, [note]))
        severities = {one.severity for one in self.faults} | {"error" for cell in cells if cell in around.stale}
        status = status_of(is_as_named(shown, self.u_gum), not note, severities)
        reason = None if status == "passed" else wording.GAPS["named" if self.u_cell else "no u"]
        checked = tuple(dict.fromkeys(["sensitivities", *(own.checked if own else ())]))
        figures = graph.as_shown(self.result), shown, self.u_gum, status, None, checked, reason
        table = own._lines if own and own.result_cell else of_named_inputs(graph, self.inputs).lines
        return AuditedBudget(KIND, label(self.result), self.u_cell and label(self.u_cell), *figures, _lines=table)


def named_budgets(graph: Graph, results: Sequence[str], inputs: Sequence[str]) -> list[NamedBudget]:
    named, found = read_named(graph.evaluator, results, inputs), []
    for result, label in zip(named.results, map(graph.book.label, named.results), strict=True):
        try:
            found.append(_named_budget(graph, named, result))
        except TooMuchWork:
            raise KragtenError(f"{label} depends on too many cells to be followed") from None
        except (ArithmeticError, RecursionError):
            raise KragtenError(f"the numbers or the nesting behind {label} are out of range") from None
    return found


def _named_budget(graph: Graph, named: NamedCells, result: Cell) -> NamedBudget:
    u_cell = named.results[result]
    cell = _root_behind(graph, u_cell) if u_cell else None
    lone = lone_term(graph, cell) if cell and is_operation(graph.trace(cell), "*", "abs") else None
    root = cell and (root_in(graph, cell) or lone)
    budget = budget_in(graph, root, (result,), True) if root else None
    own = judge(budget) if budget and budget.is_uncertainty else None
    if not named.inputs:
        if not own or not own.stands.budget.result:
            raise KragtenError("the inputs of this result were not found; name each with --input CELL=UCELL or CELL=U")
        return NamedBudget(result, u_cell, cell, own, None, own.faults)
    gradient = graph.gradient(result, named.inputs)
    inputs = {x: (u, gradient.get(x, 0.0)) for x, u in named.inputs.items()}
    u_gum, known = math.hypot(*(u * c for u, c in inputs.values())), own.faults if own else []
    idle = [x for x in named.inputs if x not in gradient and len(named.results) == 1]
    faults = [Fault("named-input", "idle", [x], {"result": result}, "warning") for x in idle]
    if budget and budget.crosses:
        faults.append(Fault("named-input", "correlated", [cell or result], {}, "note"))
    elif u_cell and not any(one.severity == "error" or one.fault.rule == "non-linear" for one in known):
        faults += _mismatch(graph, named, result, u_cell, u_gum)
    said = [wording.said(graph, fault) for fault in faults]
    return NamedBudget(result, u_cell, cell, own, u_gum, [*said, *known], inputs)


def _root_behind(graph: Graph, cell: Cell) -> Cell:
    cell = graph.origin(cell)
    node = graph.trace(cell)
    roots = [c for c in graph.sources(cell) if is_operation(graph.trace(graph.origin(c)), "sqrt")]
    return graph.origin(roots[0]) if is_operation(node, "*") and len(roots) == 1 else cell


def _mismatch(graph: Graph, named: NamedCells, result: Cell, u_cell: Cell, exact: float) -> list[Fault]:
    """The fault of a sheet that contradicts the inputs which the user named, whichever cell is to blame."""
    sheet, value = graph.figure(u_cell), graph.figure(result)
    if math.isnan(exact) or close(sheet, exact, NON_LINEAR):
        return []

    def fault(rule: str, reason: str, severity: Severity, meaning: str = "") -> list[Fault]:
        return [Fault(rule, reason, [u_cell], {"sheet": sheet, "exact": exact, "meaning": meaning}, severity)]

    for sign in (1, -1):
        steps = [graph.would_show(result, {x: repr(graph.figure(x) + sign * u)}) for x, u in named.inputs.items()]
        if close(sheet, math.hypot(*(math.nan if y is None else y - value for y in steps)), AS_TYPED):
            return fault("non-linear", "named", "warning")
    meanings = {"an expanded": (2, 1.96, 3), "a relative": (1 / abs(value), 100 / abs(value)) if value else ()}
    for meaning, factors in meanings.items():
        if any(close(sheet, factor * exact, AS_TYPED) for factor in factors):
            return fault("mismatch", "meant", "warning", meaning)
    is_rounded = not graph.is_formula(u_cell) or is_operation(graph.trace(u_cell), "round", "roundup")
    if is_rounded and sheet and abs(sheet - exact) < last_place(sheet) and close(sheet, exact, _MOST_BY_ROUNDING):
        return fault("mismatch", "rounded", "note")
    return fault("mismatch", "differs", "error")
