"""Kragten tables: every column's difference goes under the root, squared, and so does every correlation term."""

import math
from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import close
from kragten.audit.formulas.labels import called, holds
from kragten.audit.formulas.products import product_of
from kragten.audit.roles.omissions import is_summed_elsewhere, left_out_fault
from kragten.audit.roles.squares import unsquared_fault
from kragten.audit.tables.table import Table, differences_in


def unsquared_differences(budget: Budget) -> Iterator[Fault]:
    if isinstance(table := budget.detail, Table):
        for lane in table.lanes:
            if lane.term and lane.term.value and lane.step and lane.power == 1:
                yield unsquared_fault(budget, lane.term, "error")


def columns_left_out(budget: Budget) -> Iterator[Fault]:
    table, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(table, Table):
        return
    outside = {cell for term in root.outside for named in term.product.passed for cell in graph.cone(named)}
    pairs = zip((lane for lane in table.lanes if lane.step), budget.components, strict=True)
    missing = {
        lane.cell: c.in_sheet**2
        for lane, c in pairs
        if c.in_sheet and not lane.term and lane.cell not in outside and not is_summed_elsewhere(graph, root, lane.cell)
    }
    if missing:
        yield left_out_fault(budget, missing, "error")


def correlations_left_out(budget: Budget) -> Iterator[Fault]:
    """A correlation term that is worked out, and then used by nothing."""
    table, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(table, Table):
        return
    changes = {lane.difference.holder: lane.difference.value for lane in table.lanes if lane.difference}
    for cell in sorted({reader for holder in changes for reader in graph.readers(holder)}):
        if not (value := graph.number(cell)) or graph.readers(cell):
            continue
        found = differences_in(graph, product_of(graph, graph.trace(cell), cell))
        pair = [d.holder for d, power in found if power == 1]
        if (
            len(pair) == 2
            and set(pair) <= changes.keys()
            and abs(value) <= 2 * abs(math.prod(changes[c] for c in pair))
        ):
            message = f"{holds(graph, cell)}, a correlation term that {called(graph, root.cell, cell)} leaves out."
            yield Fault("left-out", [*root.sums[:3], cell], message, should=root.with_variance(value))


def central_pairs(budget: Budget) -> Iterator[Fault]:
    """A central difference spans one input from −u to +u, and so is halved."""
    table, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(table, Table) or not table.opposite:
        return
    below = {lane.cell: lane.step for lane in table.opposite.lanes}
    for lane in table.lanes:
        if not lane.difference or not (up := lane.step) or not (down := below.get(lane.difference.minus)):
            continue
        if up.input != down.input or not close(up.size, -down.size, 1e-4):
            holder = lane.difference.holder
            message = (
                f"{holds(graph, holder)}, whose two sides are not one input stepped up and down alike: "
                f"{called(graph, up.cell, holder)} steps by {up.size:.6g}, "
                f"and {called(graph, down.cell, holder)} by {down.size:.6g}."
            )
            should = budget.u_gum if up.input != down.input else None
            yield Fault("wrong-base", [holder, down.cell, up.cell], message, should=should)
    if budget.components and all(c.u_cell and close(c.u, 2 * graph.value(c.u_cell), 1e-4) for c in budget.components):
        message = (
            f"{holds(graph, root.cell)}. Its differences span 2u, from −u to +u, and are not halved. "
            "That is right only if it is meant as an expanded uncertainty."
        )
        yield Fault("sensitivity", [root.cell], message, "warning", should=root.as_it_stands / 2)
