"""Judging a budget whose result and inputs the user has named."""

import math
from dataclasses import replace

from kragten._errors import KragtenError
from kragten.audit.budgets import Component, Fault, Found
from kragten.audit.graph import Graph, close
from kragten.audit.judging import NON_LINEAR, Judged, judge
from kragten.audit.named import Named
from kragten.audit.roots import is_operation
from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator

KIND = "named"


def judge_named(graph: Graph, named: Named, result: Cell) -> tuple[Judged, Cell | None]:
    """The budget, and the root that it stands for."""
    u_cell = named.results[result]
    root = _root_behind(graph, u_cell) if u_cell else None
    own = judge(graph, root, [result], told=True) if root else None
    if not named.inputs:
        if not own or not own.found.result:
            raise KragtenError("the inputs of this result were not found; name each with --input CELL=UCELL or CELL=U")
        return own, root
    gradient = graph.gradient(result, named.inputs)
    label = graph.book.label
    lines = [
        Component(x, named.u_cells.get(x), u, part, part)
        for x, u in named.inputs.items()
        for part in [gradient.get(x, 0.0) * u]
    ]
    found = Found(KIND, graph, None, result, lines)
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
    if own:
        faults += own.faults
    explained = own and (
        own.found.crosses or any(fault.severity == "error" or fault.rule == "non-linear" for fault in own.faults)
    )
    if own and own.found.crosses:
        message = (
            f"The sheet has correlation terms, with which GUM gives {own.found.u_gum:.5g}. "
            "The named inputs are taken as independent."
        )
        faults.append(Fault("named-input", [root or result], message, "note"))
    if u_cell and not explained:
        faults += _mismatch(graph, found, named, u_cell)
    return Judged(replace(found, u_cell=u_cell), faults), root


def _root_behind(graph: Graph, cell: Cell) -> Cell:
    cell = graph.origin(cell)
    node = graph.trace(cell)
    roots = [c for c in graph.sources(cell) if is_operation(graph.trace(graph.origin(c)), "sqrt")]
    return graph.origin(roots[0]) if is_operation(node, "*") and len(roots) == 1 else cell


def _mismatch(graph: Graph, found: Found, named: Named, u_cell: Cell) -> list[Fault]:
    assert found.result is not None
    sheet, exact, value = graph.value(u_cell), found.u_gum, graph.value(found.result)
    if math.isnan(exact) or close(sheet, exact, NON_LINEAR):
        return []
    message = (
        f"{graph.name(u_cell, u_cell)} holds {graph.content(u_cell)} and gives {sheet:.5g}. "
        f"By the GUM the named inputs give {exact:.5g}."
    )
    for sign in (1, -1):
        steps = [
            Evaluator(graph.book, {x: graph.value(x) + sign * u}, None, graph.evaluator.supplied).value(found.result)
            for x, u in named.inputs.items()
        ]
        if all(type(y) is float for y in steps) and close(sheet, math.hypot(*(y - value for y in steps)), 1e-3):
            return [
                Fault(
                    "non-linear",
                    [u_cell],
                    f"{message} Finite steps give the sheet's figure, so the model is not linear.",
                    "warning",
                )
            ]
    meanings = {"an expanded": (2, 1.96, 3), "a relative": (1 / abs(value), 100 / abs(value)) if value else ()}
    for meaning, factors in meanings.items():
        if any(close(sheet, factor * exact, 2e-3) for factor in factors):
            return [
                Fault(
                    "mismatch",
                    [u_cell],
                    f"{message} That is right only if it is meant as {meaning} uncertainty.",
                    "warning",
                )
            ]
    if not graph.is_formula(u_cell) or is_operation(graph.trace(u_cell), "round", "roundup"):
        digits = len(f"{sheet:.14e}".partition("e")[0].rstrip("0")) - 1
        if (
            sheet
            and abs(sheet - exact) < 10.0 ** (math.floor(math.log10(abs(sheet))) - digits + 1)
            and close(sheet, exact, 0.35)
        ):
            return [Fault("mismatch", [u_cell], f"{message} Rounding explains the difference.", "note")]
    return [Fault("mismatch", [u_cell], message)]
