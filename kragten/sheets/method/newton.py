"""Implicit equations solved by visible Newton steps, once for each column of a Kragten table."""

from collections.abc import Mapping

from kragten.model.derivative import ONE, product, total
from kragten.model.equations import Step, System
from kragten.model.expression import Expression, Name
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
        for step in (*system.inner, *system.residuals):
            found = {j: self._derivative(step, j) for j in range(len(system.gives))}
            self._derivatives[step.name] = {j: pattern(e) for j, e in found.items() if e is not None}

    def _derivative(self, step: Step, j: int) -> Expression | None:
        """By unknown j, chained through the cells that hold the inner steps' derivatives."""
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
        starts: dict[str, Ref] = {}
        for number in range(self._system.newton_steps):
            current = self._unknowns(formulas, f"after step {number}" if number else "start")
            starts = starts or current
            self._step(current, dict(given))
            formulas = {name: f"{x.relative}-{x.at(_CORRECTION).relative}" for name, x in current.items()}
        solution = self._unknowns(formulas, "solution")
        small = ",".join(
            f"ABS({current[n].at(_CORRECTION).relative})<={TOLERANCE}*(ABS({solution[n].relative})+1e-6*ABS({starts[n].relative}))"
            for n in names
        )
        flag = tab.line("Check").at(TEXT)
        flag.formula(when(self._guard, f'IF(IFERROR(AND({small}),FALSE),"ok","{FAILED}")'), "status")
        return {name: f'IF({flag.relative}="ok",{x.relative},NA())' for name, x in solution.items()}

    def _unknowns(self, formulas: Mapping[str, str], note: str) -> dict[str, Ref]:
        return {
            name: self._tab.line(name, note).at(FIRST).formula(when(self._guard, formula), "value bold")
            for name, formula in formulas.items()
        }

    def _step(self, current: Mapping[str, Ref], scope: dict[str, object]) -> None:
        scope |= {name: x.relative for name, x in current.items()}
        for step in self._system.inner:
            self._row(step, scope, "value")
        rows = [self._row(residual, scope, "u") for residual in self._system.residuals]
        count = len(rows)
        for row in rows:
            for j in range(count):
                self._tab.cells.setdefault((row.row, _JACOBIAN + j), (0.0, "value fixed"))
        jacobian, residuals = rows[0].at(_JACOBIAN).to(rows[-1].at(_JACOBIAN + count - 1)), rows[0].to(rows[-1])
        for i, x in enumerate(current.values(), 1):
            correction = f"INDEX(MMULT(MINVERSE({jacobian}),{residuals}),{i},1)"
            if count == 1:
                correction = f"{rows[0].relative}/{rows[0].at(_JACOBIAN).relative}"
            x.at(_CORRECTION).formula(when(self._guard, correction), "u")

    def _row(self, step: Step, scope: dict[str, object], style: str) -> Ref:
        row = self._tab.line(step.name).at(FIRST)
        row.formula(when(self._guard, self._patterns[step.name].format_map(scope)), style)
        scope[step.name] = row.relative
        for j, derivative in self._derivatives[step.name].items():
            cell = row.at(_JACOBIAN + j).formula(when(self._guard, derivative.format_map(scope)), "u")
            scope[f"{step.name}∂{j}"] = cell.relative
        return row
