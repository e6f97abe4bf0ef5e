"""Kragten's sheet as the EURACHEM/CITAC guide draws it: one tab, with direct references and nothing hidden."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from kragten._version import __version__
from kragten.common.errors import KragtenError
from kragten.model.equations import Step, System
from kragten.model.model import Measurement, Model
from kragten.model.refitting import Refitted
from kragten.model.specification import Specification
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import LARGEST_DOF, Coverage
from kragten.propagation.rounding import SLACK
from kragten.sheets.drafting.draft import FIRST, NAME, UNIT, Draft, Ref
from kragten.sheets.drafting.formulas import OK, first_of_many, pattern, when
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.input_cells.specification import specification_rows
from kragten.sheets.method.decision import Decision, ResultCells, decide
from kragten.sheets.method.differences import LANES, U_COLUMN
from kragten.sheets.method.method import require_size

_WIDTHS = (13.0, 34.0, 8.0)
_NOTE = (
    "Each column raises one input by its standard uncertainty u. Type into the yellow cells; a u is a number, and does "
    "not follow its value or its data. The references are direct, so do not cut, insert or sort. "
    f"Written by kragten {__version__}; `kragten audit` checks it."
)
Cells = dict[str, Ref]


@dataclass(frozen=True)
class PlainCells:
    """The cells of each output's figures and decision."""

    figures: Mapping[str, Cells]
    decisions: Mapping[str, Cells]


def plain_workbook(
    model: Model, measurement: Measurement, budget: Budget, coverage: Coverage
) -> tuple[bytes, PlainCells]:
    if any(isinstance(stage, System) for stage in model.stages):
        raise KragtenError("a plain sheet has no room for implicit equations; leave out --plain")
    require_size(model)
    sheet = _PlainSheet(model, measurement, coverage)
    for name, output in budget.outputs.items():
        sheet.place_output(name, output._specification)
    sheet.close(budget)
    return to_xlsx(sheet.draft), PlainCells(sheet.figures, sheet.decisions)


class _PlainSheet:
    def __init__(self, model: Model, measurement: Measurement, coverage: Coverage) -> None:
        self.draft, self._model, self._measurement, self._coverage = Draft(model.title), model, measurement, coverage
        self.figures, self.decisions = dict[str, Cells](), dict[str, Cells]()
        self._tab = tab = self.draft.tab("Kragten", _WIDTHS)
        self._lanes = {x.name: LANES + i for i, x in enumerate(measurement.inputs)}
        self._last, self._parts = max(8, min(LANES + len(self._lanes) - 1, 12)), round(1 / measurement.step)
        tab.title(model.title)
        if model.source:
            tab.paragraph(model.source, "note", self._last)
        self._statements = {name: tab.paragraph("", last=self._last) for name in model.outputs}
        self._check = tab.paragraph("", last=self._last)
        tab.row += 1
        header = tab.header("Quantity", "Description", "Unit", "Value", "u", *self._lanes)
        tab.frozen = (0, 1)
        tab.repeated_row = header.row
        self._rows = {x.name: self._input_row(x.name, x.value, float(x.u)) for x in measurement.inputs}
        first, last = (self._rows[measurement.inputs[i].name] for i in (0, -1))
        self._problems = [
            (f"COUNT({first.across(last.at(U_COLUMN))})<{2 * len(self._rows)}", "ERROR: a number is missing"),
            (f"MIN({first.at(U_COLUMN).across(last.at(U_COLUMN))})<0", "ERROR: u < 0"),
        ]
        self._fixed = self._place_constants()
        if isinstance(function := measurement.function, Refitted):
            self._refitted_rows(function)
        for step in model.stages:
            self._step_row(step)
        self._dofs, self._pairs = self._place_dofs(), dict[tuple[str, str], Ref]()

    def _input_row(self, name: str, value: float, u: float) -> Ref:
        label = self._model.inputs[name].label
        row = self._tab.quantity(name, label.description, label.unit).put(float(value), "value input")
        self.draft.define(f"in_{name}", row)
        self.draft.define(f"u_in_{name}", row.at(U_COLUMN).put(u, "value input"))
        for column in self._lanes.values():
            row.at(column).formula(row.in_column)
        step = row.at(U_COLUMN).in_column + (f"/{self._parts}" if self._parts > 1 else "")
        row.at(self._lanes[name]).formula(f"{row.in_column}+{step}", "value diagonal")
        return row

    def _place_constants(self) -> Cells:
        steps = [step for step in self._model.stages if isinstance(step, Step)]
        formulas, cells = "".join(pattern(step.expression) for step in steps), {}
        for name, constant in ((n, c) for n, c in self._model.constants.items() if f"{{{n}}}" in formulas):
            cells[name] = self._tab.quantity(name, constant.label.description, constant.label.unit)
            self.draft.define(f"in_{name}", cells[name].put(constant.value, "value input"))
            self._problems.append((f"COUNT({cells[name].relative})=0", f"ERROR: {name} is blank or text"))
        for factor in (factor for factor in self._model.factors if f"{{{factor.key}}}" in formulas):
            kind = "offset" if factor.is_offset else "factor"
            cells[factor.key] = self._tab.quantity(kind, factor.purpose).put(factor.value, "value")
        return cells

    def _refitted_rows(self, function: Refitted) -> None:
        """Add rows in which each estimate follows the inputs that enter its data, by derivatives that are numbers."""
        tab, names = self._tab, dict.fromkeys(name for slopes in function.slopes.values() for name in slopes)
        placed = {x: tab.quantity(f"{x}, in the fit", "As the data were fitted") for x in names}
        fitted = {x: cell.put(function.values[x], "value") for x, cell in placed.items()}
        for name, slopes in function.slopes.items():
            by = {x: tab.quantity(f"∂{name}/∂{x}", "From the fit").put(slope, "value") for x, slope in slopes.items()}
            row = self._line(f"{name}, refitted", f"As it follows {', '.join(by)}", self._model.inputs[name].label.unit)
            for column in (FIRST, *self._lanes.values()):
                moves = "".join(f"+{c}*({self._rows[x].at(column).relative}-{fitted[x]})" for x, c in by.items())
                row.at(column).formula(self._rows[name].at(column).relative + moves)
            self._rows[name] = row

    def _step_row(self, step: Step | System) -> None:
        assert isinstance(step, Step)
        label = self._model.outputs.get(step.name)
        equation = step.annotated.partition("=")[2].strip()
        row = self._tab.quantity(step.name, equation, label.unit if label else step.unit)
        row.at(U_COLUMN).put(None, "value")
        for column in (FIRST, *self._lanes.values()):
            scope = {**self._fixed, **{name: own.at(column).relative for name, own in self._rows.items()}}
            row.at(column).formula(pattern(step.expression).format_map(scope), "value bold" if label else "value")
        self._rows[step.name] = row

    def _place_dofs(self) -> Ref | None:
        if self._coverage.k or all(math.isinf(x.dof) for x in self._measurement.inputs):
            return None
        row = self._line("ν", "Degrees of freedom; empty if infinite")
        for x in self._measurement.inputs:
            row.at(self._lanes[x.name]).put(float(x.dof) if math.isfinite(x.dof) else None, "value input")
        return row

    def _line(self, name: str, text: str, unit: str = "") -> Ref:
        row = self._tab.quantity(name, text, unit).put(None, "value")
        row.at(U_COLUMN).put(None, "value")
        return row

    def _across(self, row: Ref) -> str:
        return row.at(LANES).across(row.at(LANES + len(self._lanes) - 1))

    def place_output(self, name: str, against: Specification | None) -> None:
        tab, value, unit = self._tab, self._rows[name], self._model.outputs[name].unit
        tab.row += 1
        difference = self._line("difference", f"Δ, the change of {name}", unit)
        square = self._line("square", "Δ², and their sum")
        for column in self._lanes.values():
            change = f"{value.at(column).relative}-{value.in_column}"
            difference.at(column).formula(f"({change})*{self._parts}" if self._parts > 1 else change, "u")
            square.at(column).formula(f"{difference.at(column).relative}^2", "u")
        square.formula(f"SUM({self._across(square)})", "u")
        terms = {pair: self._correlation_row(pair, r, difference) for pair, r in self._measurement.correlations.items()}
        total = square.relative + (f"+SUM({(own := [*terms.values()])[0].across(own[-1])})" if terms else "")
        u = tab.quantity(f"u({name})", "Combined standard uncertainty", unit).formula(f"SQRT({total})", "u bold")
        dof, k = self._coverage_factor(u, square, terms)
        expanded = tab.quantity(f"U({name})", "Expanded uncertainty, k·u", unit)
        expanded.formula(f"{k.relative}*{u.relative}", "u bold")
        self.draft.define(f"value_{name}", value)
        self.draft.define(f"u_{name}", u)
        statement = self._statements[name]
        self.figures[name] = {"value": value, "u": u, "dof": dof, "k": k, "U": expanded, "statement": statement}
        text = self._statement(value, expanded, k)
        if against:
            text = self._decision(name, against).statement(value.at(NAME), text, value.at(UNIT))
        self._statements[name].formula(f'IF({self._check.relative}={OK},{text},"No result")', "statement")

    def _correlation_row(self, pair: tuple[str, str], r: float, difference: Ref) -> Ref:
        """Add the row of one correlation term. Its r is typed once, under the first output."""
        row = self._tab.quantity(f"r({pair[0]},{pair[1]})", "2·r·Δi·Δj, and beside it r")
        if pair not in self._pairs:
            self._pairs[pair] = row.at(U_COLUMN).put(float(r), "value input")
        a, b = (difference.at(self._lanes[name]).relative for name in pair)
        return row.formula(f"2*{self._pairs[pair].relative}*{a}*{b}", "u")

    def _coverage_factor(self, u: Ref, square: Ref, terms: Mapping[tuple[str, str], Ref]) -> tuple[Ref, Ref]:
        """The cells of the degrees of freedom, which is empty if they are infinite, and of k."""
        if not (dofs := self._dofs):
            k = self._tab.quantity("k", "Coverage factor").put(float(self._coverage.factor(math.inf)), "2dp input")
            self._problems.append((f"N({k.relative})<=0", "ERROR: no k"))
            return k.at(U_COLUMN), k
        row, sets = self._line("Δ⁴ / ν", "Welch–Satterthwaite, and their sum"), dict[str, list[str]]()
        for x in self._measurement.inputs:
            sets.setdefault(x.paired or x.name, []).append(x.name)
        for names in sets.values():  # those that were estimated together count once
            parts = [square.at(self._lanes[x]) for x in names] + [t for two, t in terms.items() if {*two} <= {*names}]
            own, variance = dofs.at(self._lanes[names[0]]).relative, "+".join(part.relative for part in parts)
            base = f"({variance})" if parts[1:] else variance
            row.at(self._lanes[names[0]]).formula(f'IF({own}="",0,{base}^2/{own})', "u")
        total = row.formula(f"SUM({self._across(row)})", "u").relative
        dof = self._tab.quantity("ν eff", "Effective degrees of freedom")
        dof.formula(f'IFERROR({u.relative}^4/{total},"")', "dof")
        p, normal = self._coverage.probability, float(self._coverage.factor(math.inf))
        student = f"TINV({1 - p:.12g},MAX(1,INT({dof.relative}+1e-6)))"
        formula = f'IF(OR({dof.relative}="",N({dof.relative})>{LARGEST_DOF}),{normal:.10g},{student})'
        return dof, self._tab.quantity("k", f"Coverage factor, for {100 * p:g} %").formula(formula, "2dp")

    def _statement(self, value: Ref, expanded: Ref, k: Ref) -> str:
        rounding, size = self._coverage.rounding, expanded.relative
        first = f"{rounding.digits - 1}-INT(LOG10({size}))"
        rounded = f"ROUNDUP({size}*(1-{SLACK}),{first})" if rounding.up else f"ROUND({size},{first})"
        stated = self._tab.quantity("U, rounded", "For the statement").formula(f"IFERROR({rounded},0)").relative
        places = f"IFERROR({rounding.digits - 1}-INT(LOG10({stated}*(1+1e-12))),6)"
        decimals = self._tab.quantity("decimals", "For the statement").formula(places).relative
        y, half = (f"FIXED({x},{decimals},1)" for x in (value.relative, stated))
        unit = f' "&{value.at(UNIT).relative}&"' if value.at(UNIT).content else ""
        return f'{value.at(NAME).relative}&" = ("&{y}&" ± "&{half}&"){unit}, k = "&FIXED({k.relative},2)'

    def _decision(self, name: str, against: Specification) -> Decision:
        tab, value = self._tab, self._rows[name]
        tab.row += 1
        rows = specification_rows(against, self._model.outputs[name].unit, has_curve=False)
        given = {key: tab.quantity(key, x.description, x.unit).put(x.initial, "value input") for key, x in rows.items()}
        cells = {key: cell.relative for key, cell in given.items()}
        for key, row in rows.items():
            tab.choices += [(given[key], given[key], row.choices)] if row.choices else []
            faults = *row.problems(cells[key]), *row.beside(cells)
            self._problems += [(test, f"ERROR: {key}: {text}") for test, text in faults]
        texts = {key: f'IF({cell}="","",{cell})' for key, cell in cells.items()}  # an empty cell would count as 0
        figures = ResultCells(*(self.figures[name][key].relative for key in ("value", "u", "dof", "U")))

        def figure(label: str, text: str, formula: str, style: str) -> Ref:
            return tab.quantity(label, text).formula(when(f"{self._check.relative}={OK}", formula), style)

        found = decide(figure, texts, figures)
        sentence = tab.paragraph("", last=self._last)
        sentence.formula(found.sentence(value.at(NAME), value.at(UNIT)), "decision")
        tab.heights[sentence.row], self.decisions[name] = 2, found.cells
        self.draft.define(f"decision_{name}", found.decision)
        return found

    def close(self, budget: Budget) -> None:
        tab = self._tab
        if pairs := [*self._pairs.values()]:
            own = pairs[0].across(pairs[-1])
            is_no_r = f"OR(COUNT({own})<{len(pairs)},MAX({own})>1,MIN({own})<-1)"
            self._problems.append((is_no_r, "ERROR: each r must be -1 to 1"))
        self._check.formula(first_of_many(tab, self._problems), "status")
        tab.row += 1
        tab.paragraph(_NOTE, "note", self._last)
        for warning in budget.warnings:
            tab.paragraph(f"When it was written: {warning}", "note", self._last)
