"""What a rule says of a cell, and what putting it right would change."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import called
from kragten.audit.formulas.roots import Root
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.common.findings import Severity

MATERIAL = 0.01  # a change of u below this hardly shows in the two digits with which it is stated
_MOST_PROPOSALS = 12


@dataclass(frozen=True)
class Fault:
    """The first cell is the cause. With `repairs` the effect is worked out by applying them; else `should` gives it."""

    rule: str
    cells: Sequence[Cell]
    message: str
    severity: Severity = "error"
    repairs: Mapping[Cell, str] = field(default_factory=dict)
    should: float | None = None  # what the cell `shown_in` would show
    shown_in: Cell | None = None  # if not the budget's root
    if_harmless: Severity | None = None  # for a repair that changes nothing today; None drops the fault
    least_effect: float = 0.0  # below this share of u it is dropped
    habit: str = ""  # faults of one habit are one finding, wherever they stand
    beside: bool = False  # it was seen from this budget, and lies where a copy of one of its cells is due


@dataclass(frozen=True)
class Misfactor:
    """A fault that makes one contribution too large by a factor, with formulas that may put its first cell right."""

    fault: Fault
    too_large: float
    proposals: Sequence[str] = ()

    def in_budget(self, graph: Graph, root: Root, variance: float) -> Fault:
        """`variance` is what that contribution adds under the root."""
        should = root.with_variance(variance * (self.too_large**-2 - 1))
        fault = replace(self.fault, cells=[*self.fault.cells, root.cell], should=should)
        return repaired_by(graph, fault, root.cell, fault.cells[0], self.proposals)


def error_if(proved: object) -> Severity:
    return "error" if proved else "warning"


def is_material(root: Root, should: float) -> bool:
    return not close(should, root.as_it_stands, MATERIAL)


def repaired_by(graph: Graph, fault: Fault, shown_in: Cell, cell: Cell, proposals: Iterable[str]) -> Fault:
    """The fault with the first proposal for `cell` that gives what it `should`, if one does."""
    if fault.should is None or close(should := abs(fault.should), abs(graph.number(shown_in) or 0.0)):
        return fault  # with no effect today, a wrong proposal would pass as well
    for formula in islice(proposals, _MOST_PROPOSALS):
        value = graph.repaired({cell: formula}).number(shown_in)
        if value is not None and close(abs(value), should):
            subject = "It" if cell == fault.cells[0] else graph.name(cell, fault.cells[0])
            verb = "should" if fault.severity == "error" else "would then"
            message = f"{fault.message} {subject} {verb} hold ={as_typed(formula)}."
            return replace(fault, message=message, repairs={cell: formula}, if_harmless="warning")
    return fault


def with_effect(graph: Graph, fault: Fault, shown_in: Cell) -> Fault:
    cell, should = fault.shown_in or shown_in, fault.should
    if should is None or not math.isfinite(should) or (now := graph.number(cell)) is None:
        return fault
    now, should = abs(now), abs(should)  # a relative u times a negative result is negative
    name = graph.name(cell, cell) if cell == fault.cells[0] else called(graph, cell, fault.cells[0])
    if close(now, should):
        return replace(fault, severity="warning", message=f"{fault.message} It has no effect on {name} today.")
    trial = ", with trial numbers in the blank cells" if graph.rests_on_trial(cell) else ""
    digits = next((n for n in range(5, 12) if f"{now:.{n}g}" != f"{should:.{n}g}"), 5)
    effect = f"Effect on {name}{trial}: {now:.{digits}g} instead of {should:.{digits}g}{how_far(now, should)}."
    return replace(fault, message=f"{fault.message} {effect}")


def how_far(now: float, should: float) -> str:
    ratio = now / should if should else 0.0
    if ratio <= 0 or not math.isfinite(times := max(ratio, 1 / ratio)):
        return ""
    way, percent = "large" if ratio > 1 else "small", float(f"{abs(ratio - 1) * 100:.2g}")
    return f", {times:.3g} times too {way}" if times > 3 else f", {percent:g} % too {way}"
