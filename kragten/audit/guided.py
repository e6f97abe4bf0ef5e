"""Judging a budget whose result and inputs the user has named."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import Graph, TooMuchWork, close
from kragten.audit.formulas.labels import holds
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import lone_term, root_in
from kragten.audit.judging import NON_LINEAR, Judged, judge, read_budget
from kragten.audit.named import Named, read_named
from kragten.audit.report import AuditedBudget
from kragten.audit.verdicts import links_checked, status_of, verdicts
from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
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
    faults: list[Fault]
    contributions: dict[Cell, float] = field(default_factory=dict)  # of the named inputs

    def verdict(self, graph: Graph, stale: Container[Cell]) -> AuditedBudget:
        if self.own and self.u_gum is None:
            return next(verdicts(graph, self.own, [], stale))
        label, u_cell = graph.book.label, self.u_cell
        status = status_of(graph, [self.result, *filter(None, [u_cell])], self.u_gum, self.faults, stale)
        checked = tuple(
            dict.fromkeys(["sensitivities", *(links_checked(self.own.budget, self.faults) if self.own else ())])
        )
        figures = graph.as_shown(self.result), graph.as_shown(u_cell) if u_cell else None, self.u_gum
        return AuditedBudget(KIND, label(self.result), u_cell and label(u_cell), *figures, status, None, checked)


def named_budgets(graph: Graph, results: Sequence[str], inputs: Sequence[str]) -> list[NamedBudget]:
    named, found = read_named(graph.evaluator, results, inputs), []
    for result in named.results:
        try:
            found.append(_named_budget(graph, named, result))
        except TooMuchWork:
            raise KragtenError(f"{graph.book.label(result)} depends on too many cells to be followed") from None
        except (ArithmeticError, RecursionError):
            raise KragtenError(
                f"the numbers or the nesting behind {graph.book.label(result)} are out of range"
            ) from None
    return found


def _named_budget(graph: Graph, named: Named, result: Cell) -> NamedBudget:
    u_cell = named.results[result]
    cell = _root_behind(graph, u_cell) if u_cell else None
    root = cell and (root_in(graph, cell) or lone_term(graph, cell))
    budget = read_budget(graph, root, [result], told=True) if root else None
    own = judge(budget) if budget else None
    if not named.inputs:
        if not own or not own.budget.result:
            raise KragtenError("the inputs of this result were not found; name each with --input CELL=UCELL or CELL=U")
        return NamedBudget(result, u_cell, cell, own, None, own.faults)
    gradient, label = graph.gradient(result, named.inputs), graph.book.label
    contributions = {x: gradient.get(x, 0.0) * u for x, u in named.inputs.items()}
    u_gum = math.hypot(*contributions.values())
    faults = [
        Fault(
            "named-input",
            [x],
            f"{label(result)} does not depend on {label(x)}, or only through another named input.",
            "warning",
        )
        for x in named.inputs
        if x not in gradient and len(named.results) == 1
    ]
    faults += own.faults if own else []
    correlated = own and own.budget.crosses
    if own and correlated:
        figure = f", with which GUM gives {own.budget.u_gum:.5g}" if own.budget.u_gum else ""
        message = f"The sheet has correlation terms{figure}. The named inputs are taken as independent."
        faults.append(Fault("named-input", [cell or result], message, "note"))
    if u_cell and not correlated and not any(f.severity == "error" or f.rule == "non-linear" for f in faults):
        faults += _mismatch(graph, named, result, u_cell, u_gum)
    return NamedBudget(result, u_cell, cell, own, u_gum, faults, contributions)


def _root_behind(graph: Graph, cell: Cell) -> Cell:
    cell = graph.origin(cell)
    node = graph.trace(cell)
    roots = [c for c in graph.sources(cell) if is_operation(graph.trace(graph.origin(c)), "sqrt")]
    return graph.origin(roots[0]) if is_operation(node, "*") and len(roots) == 1 else cell


def _mismatch(graph: Graph, named: Named, result: Cell, u_cell: Cell, exact: float) -> list[Fault]:
    sheet, value = graph.value(u_cell), graph.value(result)
    if math.isnan(exact) or close(sheet, exact, NON_LINEAR):
        return []
    message = f"{holds(graph, u_cell)} and gives {sheet:.5g}. By the GUM the named inputs give {exact:.5g}."

    def fault(rule: str, explanation: str, severity: Severity) -> list[Fault]:
        return [Fault(rule, [u_cell], f"{message} {explanation}", severity)]

    for sign in (1, -1):
        steps = [
            Evaluator(graph.book, {x: graph.value(x) + sign * u}, None, graph.evaluator.supplied).value(result)
            for x, u in named.inputs.items()
        ]
        if all(type(y) is float for y in steps) and close(sheet, math.hypot(*(y - value for y in steps)), 1e-3):
            return fault("non-linear", "Finite steps give the sheet's figure, so the model is not linear.", "warning")
    meanings = {"an expanded": (2, 1.96, 3), "a relative": (1 / abs(value), 100 / abs(value)) if value else ()}
    for meaning, factors in meanings.items():
        if any(close(sheet, factor * exact, 2e-3) for factor in factors):
            return fault("mismatch", f"That is right only if it is meant as {meaning} uncertainty.", "warning")
    is_rounded = not graph.is_formula(u_cell) or is_operation(graph.trace(u_cell), "round", "roundup")
    if is_rounded and sheet and abs(sheet - exact) < _last_place(sheet) and close(sheet, exact, _MOST_BY_ROUNDING):
        return fault("mismatch", "Rounding explains the difference.", "note")
    return [Fault("mismatch", [u_cell], message)]


def _last_place(number: float) -> float:
    """The value of one in its last digit that is not 0."""
    return 10.0 ** int(Decimal(f"{number:.14e}").normalize().as_tuple().exponent)
