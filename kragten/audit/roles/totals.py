"""A root or a total that is cut off from its terms."""

import re
from collections.abc import Iterator
from itertools import takewhile

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph, moved
from kragten.audit.formulas.labels import UNCERTAINTY, VARIANCE, called, holds, is_labelled
from kragten.audit.formulas.layout import DOWN, LEFT, RIGHT, UP
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import Root
from kragten.audit.tables.table import Table
from kragten.cells.address import Area, Cell
from kragten.cells.parser import Node, as_typed

_VARIANCE_OR_SUM = re.compile(f"{VARIANCE.pattern}|sum|som|Σ|∑")


def typed_total(graph: Graph, root: Root) -> Fault | None:
    """The root of a typed number, at the end of a line of squares that nothing adds up."""
    if len(root.terms) != 1 or graph.is_formula(typed := root.terms[0].cell):
        return None
    for way in (RIGHT, LEFT, DOWN, UP):
        cells = (moved(typed, way, i) for i in range(1 if graph.is_formula(moved(typed, way)) else 2, 200))
        line = list(takewhile(lambda c: is_operation(graph.trace(c), "^"), cells))
        if len(line) > 1 and not any(map(graph.readers, line)):
            formula = f"SUM({graph.name(min(line), typed)}:{graph.name(max(line), typed)})"
            message = f"{holds(graph, typed)}, and should hold ={formula}."
            return Fault(
                "typed-number", [typed], message, repairs={typed: formula}, if_harmless="warning", least_effect=1e-3
            )
    return None


def root_not_taken(budget: Budget) -> Iterator[Fault]:
    graph, root, cell = budget.graph, budget.root, budget.root.cell
    if root.taken:
        return
    typed_beside = any(
        graph.number(c := moved(cell, way)) and not graph.sources(c) and is_labelled(graph, c, UNCERTAINTY)
        for way in (RIGHT, DOWN)
    )
    if isinstance(budget.detail, Table) or (typed_beside and not graph.readers(cell)):
        message = (
            f"{called(graph, cell)} is a combined variance, but no formula takes its root, which is {root.value:.5g}. "
            "Any uncertainty that the sheet shows for it is typed, or is no root."
        )
        yield Fault("typed-number", [cell], message, "warning")
    elif is_labelled(graph, cell, UNCERTAINTY) and not is_labelled(graph, cell, _VARIANCE_OR_SUM):
        formula = as_typed(graph.book.formulas[cell])
        message = f"{holds(graph, cell)}, a sum of squares with no root. As a u it would hold =SQRT({formula})."
        yield Fault("outside-root", [cell], message, "warning", should=root.value)


def range_for_a_number(graph: Graph, cell: Cell) -> Iterator[Fault]:
    """Outside an array formula, a range in place of a number gives only the cell in line with the formula."""
    formula = graph.book.formula(cell)
    if cell in graph.book.arrays or ":" not in formula.text:
        return
    for slot in _single_slots(formula.shape.tree, False):
        if type(area := formula.operands[slot]) is Area and not area.is_cell:
            whole = reference_to(graph, area, cell)
            message = (
                f"{holds(graph, cell)}, which is no array formula. So of the range {whole} it takes at most one cell, "
                "the one in line with it. The rest needs a SUM or a SUMSQ."
            )
            yield Fault("left-out", [cell], message, "warning")
            return


def _single_slots(node: Node, inside: bool) -> Iterator[int]:
    """The operands of SQRT, and those of the arithmetic inside SUM. Elsewhere one cell of a range may be meant."""
    match node:
        case ("group" | "neg", inner):
            yield from _single_slots(inner, inside)
        case ("chain", first, rest):
            for part in (first, *(part for _, part in rest)):
                yield from [part[1]] if inside and part[0] == "slot" else _single_slots(part, inside)
        case ("call", "SQRT", (("slot", index),)):
            yield index
        case ("call", "SQRT" | "SUM" as name, arguments):
            for part in arguments:
                yield from _single_slots(part, inside or name == "SUM")
