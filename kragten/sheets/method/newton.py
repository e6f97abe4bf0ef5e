"""Implicit equations solved by visible Newton steps, once for each column of a Kragten table."""

import itertools
from collections.abc import Mapping

from kragten.model.derivative import ONE, product, total
from kragten.model.equations import Step, System
from kragten.model.expression import Expression, Name, names_in
from kragten.model.solving import TOLERANCE
from kragten.sheets.drafting.draft import FIRST, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import pattern, when

FAILED = "NOT converged"
_CORRECTION, _JACOBIAN = FIRST + 1, FIRST + 2


class Newton:
    def __init__(self, tab: Tab, system: System, guard: Ref | None) -> None:
        self._tab, self._system, self._guard = tab, system, guard
        self._patterns = {s.name: pattern(s.expression) for s in (*system.starts, *system.inner, *system.residuals)}
        self._derivatives: dict[str, dict[int, str]] = {}
        varying, self._is_linear = {*system.gives, *(step.name for step in system.inner)}, True
        for step in (*system.inner, *system.residuals):
            found = {j: e for j in range(len(system.gives)) if (e := self._derivative(step, j)) is not None}
            self._derivatives[step.name] = {j: pattern(e) for j, e in found.items()}
            self._is_linear &= not any(varying.intersection(names_in(e)) for e in found.values())

    def _derivative(self, step: Step, j: int) -> Expression | None:
        """A step's derivative by unknown j, chained through the cells that hold the inner steps' derivatives."""
        chained = {name: Name(f"{name}∂{j}") for name in step.needs if j in self._derivatives.get(name, ())}
        inner: dict[str, Expression] = {self._system.gives[j]: ONE, **chained}
        terms = [product(step.partials[name], inner[name]) for name in step.needs if name in inner]
        return total(terms) if terms else None

    def solve(self, title: str, given: Mapping[str, object]) -> dict[str, str]:
        """Lay out the steps for one column, and give the formula of each unknown's solution."""
        tab, names = self._tab, self._system.gives
        tab.heading(title)
        tab.header("Quantity", "Step", "", "Value", "Correction", *(f"∂/∂{name}" for name in names))
        formulas = {name: self._patterns[name].format_map(given) for name in names}
        starts, jacobian = dict[str, Ref](), None
        for number in range(self._system.newton_steps):
            current = self._unknowns(formulas, f"after step {number}" if number else "start")
            starts = starts or current
            jacobian = self._step(current, dict(given), jacobian if self._is_linear else None)
            formulas = {name: f"{x.relative}-{x.at(_CORRECTION).relative}" for name, x in current.items()}
        solution = self._unknowns(formulas, "solution")
        small = ",".join(_is_small(current[name].at(_CORRECTION), solution[name], starts[name]) for name in names)
        flag = tab.line("Check").at(TEXT)
        flag.formula(when(self._guard, f'IF(IFERROR(AND({small}),FALSE),"ok","{FAILED}")'), "status")
        tab.printed_rows = tab.printed_rows or flag.row
        return {name: f'IF({flag.relative}="ok",{x.relative},NA())' for name, x in solution.items()}

    def _unknowns(self, formulas: Mapping[str, str], note: str) -> dict[str, Ref]:
        cells = {name: self._tab.line(name, note).at(FIRST) for name in formulas}
        return {name: cell.formula(when(self._guard, formulas[name]), "value bold") for name, cell in cells.items()}

    def _step(self, current: Mapping[str, Ref], scope: dict[str, object], jacobian: Ref | None) -> Ref:
        """Place one step, and give its Jacobian's first cell. A linear system keeps the first step's `jacobian`."""
        scope |= {name: x.relative for name, x in current.items()}
        for step in self._system.inner:
            self._row(step, scope, "value", differentiated=not jacobian)
        rows = [self._row(residual, scope, "u", differentiated=not jacobian) for residual in self._system.residuals]
        count = len(rows)
        if not jacobian:
            jacobian = rows[0].at(_JACOBIAN)
            for row, j in itertools.product(rows, range(count)):
                self._tab.cells.setdefault((row.row, _JACOBIAN + j), (0.0, "value fixed"))
        matrix, residuals = jacobian.to(jacobian.moved(count - 1, count - 1)), rows[0].to(rows[-1])
        for i, x in enumerate(current.values(), 1):
            correction = f"INDEX(MMULT(MINVERSE({matrix}),{residuals}),{i},1)"
            if count == 1:
                correction = f"{rows[0].relative}/{jacobian.relative}"
            x.at(_CORRECTION).formula(when(self._guard, correction), "u")
        return jacobian

    def _row(self, step: Step, scope: dict[str, object], style: str, differentiated: bool) -> Ref:
        row = self._tab.line(step.name).at(FIRST)
        row.formula(when(self._guard, self._patterns[step.name].format_map(scope)), style)
        scope[step.name] = row.relative
        for j, derivative in self._derivatives[step.name].items() if differentiated else ():
            cell = row.at(_JACOBIAN + j).formula(when(self._guard, derivative.format_map(scope)), "u")
            scope[f"{step.name}∂{j}"] = cell.relative
        return row


def _is_small(correction: Ref, solution: Ref, start: Ref) -> str:
    """An unknown whose solution is zero has no scale of its own, so its start lends it one."""
    return f"ABS({correction.relative})<={TOLERANCE}*(ABS({solution.relative})+1e-6*ABS({start.relative}))"
