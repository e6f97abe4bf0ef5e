"""Reading the budget behind one root, and applying the rules to it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from kragten.audit.budgets import Fault, Found
from kragten.audit.graph import Graph, close, moved
from kragten.audit.kragten_tables import Table, find_table
from kragten.audit.pairing import Pairing, find_pairing
from kragten.audit.plain_sums import find_sum, is_spread
from kragten.audit.roots import is_operation, lone_term, root_in
from kragten.audit.rules import JUDGING, REPAIRING
from kragten.audit.rules.sensitivities import wrong_sensitivities
from kragten.cells.address import Cell

_MOST_REPAIRS = 12
_MOST_TERMS = 2000
NON_LINEAR = 0.02


@dataclass(frozen=True)
class Judged:
    """A budget as it would be with its faults repaired, and the faults, each with its effect in its message."""

    found: Found
    faults: list[Fault]


def judge(graph: Graph, cell: Cell, results: Sequence[Cell] | None = None, told: bool = False) -> Judged | None:
    """`results` and `told` narrow the search for the result, as in `find_pairing`."""
    root = root_in(graph, cell)
    if root is None or len(root.terms) > _MOST_TERMS:
        return None

    def as_table(graph: Graph) -> Found | None:
        return find_table(graph, root) if (root := root_in(graph, cell)) else None

    def as_other(graph: Graph) -> Found | None:
        root = root_in(graph, cell)
        return (find_pairing(graph, root, results, told) or find_sum(graph, root)) if root else None

    if len(root.terms) == 1 and not graph.is_formula(root.terms[0].cell):
        return _with_typed_sum(graph, cell, root.terms[0].cell)
    if table := find_table(graph, root):
        judged = _judged(table, as_table)
        if isinstance(judged.found.detail, Table) and judged.found.detail.is_convincing:
            return judged
    if is_spread(graph, root) or (len(root.terms) + len(root.outside) == 1 and not told):
        return None
    found = as_other(graph)
    return _judged(found, as_other) if found else None


def _with_typed_sum(graph: Graph, cell: Cell, typed: Cell) -> Judged | None:
    """The root of a typed number, at the end of a line of squares that nothing adds up."""
    for way in ((0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)):
        line = [moved(typed, tuple(x * i for x in way)) for i in range(1, 200)]
        line = list(
            takewhile(lambda c: is_operation(graph.trace(c), "^"), line if graph.is_formula(line[0]) else line[1:])
        )
        if len(line) > 1 and not any(c in graph.readers for c in line):
            formula = f"SUM({graph.name(min(line), typed)}:{graph.name(max(line), typed)})"
            repaired = graph.repaired({typed: formula})
            if judged := judge(repaired, cell):
                should = repaired.value(cell)
                message = f"{graph.name(typed, typed)} holds {graph.content(typed)}, and should hold ={formula}."
                fault = Fault(
                    "typed-number",
                    [typed],
                    message,
                    "warning" if close(should, graph.value(cell), 1e-3) else "error",
                    u_should=should,
                )
                return Judged(judged.found, [with_effect(fault, replace(judged.found, graph=graph)), *judged.faults])
    return None


def judge_lone_term(graph: Graph, cell: Cell) -> Judged | None:
    """A product beside a result, made from that result's own input and a cell beside the input."""
    root = lone_term(graph, cell)
    beside = [c for c in (moved(cell, (0, 0, -1)), moved(cell, (0, -1, 0))) if graph.is_formula(c)]
    found = root and find_pairing(graph, root, beside)
    if not root or not found or not isinstance(found.detail, Pairing) or found.scale != 1:
        return None
    if not all(r.derived and not r.relative and r.squared for r in (*found.detail.right, *found.detail.wrong)):
        return None
    if found.detail.wrong and root.value > 0.5 * abs(graph.value(found.detail.result)):
        return None
    faults = [with_effect(fault, found) for fault in wrong_sensitivities(found)]
    # One factor is little evidence, so the layout must agree too.
    return Judged(found, faults if found.detail.beside else [replace(f, severity="warning") for f in faults])


def _judged(found: Found, read_again: Callable[[Graph], Found | None]) -> Judged:
    faults: list[Fault] = []
    tried: set[tuple[Cell, ...]] = set()
    for _ in range(_MOST_REPAIRS):
        fault = next((f for rule in REPAIRING for f in rule(found) if tuple(f.repairs) not in tried), None)
        if fault is None or found.root is None:
            break
        tried.add(tuple(fault.repairs))
        cell, graph = found.root.cell, found.graph.repaired(fault.repairs)
        if not (after := read_again(graph)):
            continue
        before, should = found.graph.number(cell), graph.number(cell)
        # Rounding noise in a difference is of the size of the result's last digits, not of u's.
        noise = 1e-14 * abs(graph.number(after.result) or 0.0) if after.result else 0.0
        if before is None or should is None or abs(before - should) > 1e-9 * abs(should) + noise:
            faults.append(with_effect(replace(fault, u_should=should), found))
        elif fault.if_harmless:
            faults.append(
                replace(fault, severity=fault.if_harmless, message=f"{fault.message} It has no effect on u today.")
            )
        found = after
    faults += [with_effect(fault, found) for rule in JUDGING for fault in rule(found)]
    return Judged(found, faults + _non_linearity(found, faults))


def with_effect(fault: Fault, found: Found) -> Fault:
    if fault.u_should is None or found.root is None or not math.isfinite(fault.u_should):
        return fault
    cell = found.root.cell
    now, should = found.graph.number(cell) or 0.0, fault.u_should
    effect = f"Effect on {found.graph.name(cell, fault.cells[0])}: {now:.5g} instead of {should:.5g}"
    if should:
        ratio = now / should
        percent = float(f"{abs(ratio - 1) * 100:.2g}")
        effect += (
            f", {ratio:.3g} times too large"
            if ratio > 3
            else f", {percent:g} % too {'large' if ratio > 1 else 'small'}"
        )
    return replace(fault, message=f"{fault.message} {effect}.")


def _non_linearity(found: Found, faults: list[Fault]) -> list[Fault]:
    root = found.root
    if not isinstance(found.detail, Table) or not root or any(f.u_should is not None and not f.repairs for f in faults):
        return []
    stepped, exact = root.value * found.scale, found.u_gum
    if (
        math.isnan(exact)
        or close(stepped, exact, NON_LINEAR)
        or abs(stepped - exact) <= 1e-13 * abs(found.graph.value(found.detail.base))
    ):
        return []
    message = (
        f"The table's finite steps give u = {stepped:.5g}, and exact derivatives {exact:.5g}. "
        "Its formulas are in order, "
        "but the model is not linear over one standard uncertainty; use Monte Carlo."
    )
    return [Fault("non-linear", [root.cell], message, "warning")]
