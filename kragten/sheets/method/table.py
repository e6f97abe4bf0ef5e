"""The Kragten table: a column for each input, a row for each step, and a correlation row for each pair."""

from collections.abc import Mapping

from kragten.model.equations import Step, System
from kragten.model.model import Model
from kragten.sheets.drafting.draft import FIRST, Ref, Tab
from kragten.sheets.drafting.formulas import pattern
from kragten.sheets.input_cells.entries import U
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.method.differences import LANES, U_COLUMN, Differences, OutputRows
from kragten.sheets.method.newton import Newton
from kragten.sheets.method.refitting import Slopes


class KragtenBlock(Differences):
    """Lays itself out from the tab's next row."""

    def __init__(
        self,
        tab: Tab,
        model: Model,
        cells: InputCells,
        sign: str,
        guard: Ref | None,
        newton_tab: Tab | None,
        switches: Mapping[str, Ref],
        slopes: Mapping[str, Slopes],
    ) -> None:
        self.model, self.cells = model, cells
        self._parts = round(1 / model.step) if sign == "+" else 1  # the test of linearity always takes a whole u
        if self._parts > 1:
            tab.paragraph(
                f"Here the step is u/{self._parts}, and each difference is scaled up again. The terms of a curve's "
                "coefficients nearly cancel, which would magnify the error of a whole step.",
                "note",
            )
        lanes = {name: LANES + i for i, name in enumerate(model.inputs)}
        super().__init__(tab, tab.header("Quantity", "", "Unit", "Value", "u"), lanes, cells.pairs, sign, guard)
        for name, column in lanes.items():
            self.header.at(column).put(cells.labels[name], "header right fixed")
        self.rows = {name: self._input_row(name, switches.get(name)) for name in model.inputs}
        self._refitted = {name: self._refitted_row(name, own) for name, own in slopes.items()}
        for stage in model.stages:
            if isinstance(stage, Step):
                self._step_row(stage)
            elif newton_tab:
                self._unknown_rows(stage, Newton(newton_tab, stage, guard))

    def _input_row(self, name: str, switch: Ref | None) -> Ref:
        label, typed = self.model.inputs[name].label, self.cells.inputs[name]
        row = self.work(self.tab.quantity(self.cells.labels[name], label.description, label.unit), str(typed), "value")
        self.u[name] = u = self.work(row.at(U_COLUMN), f"IF({switch},{typed.at(U)},0)" if switch else str(typed.at(U)))
        for column in self.lanes.values():
            row.at(column).formula(row.in_column)
        step = u.in_column + (f"/{self._parts}" if self._parts > 1 else "")
        self.work(row.at(self.lanes[name]), f"{row.in_column}{self.sign}{step}", "value diagonal")
        return row

    def _refitted_row(self, name: str, slopes: Slopes) -> Ref:
        """An estimate as it follows the inputs that enter the rows of its data."""
        label = self.model.inputs[name].label
        row = self.tab.quantity(f"{name}, refitted", f"As it follows {', '.join(slopes.by)}", label.unit)
        row.at(U_COLUMN).put(None, "value")
        for column in (FIRST, *self.lanes.values()):
            moves = "+".join(f"{slope}*{self.rows[x].at(column).relative}" for x, slope in slopes.by.items())
            self.work(row.at(column), f"{self.rows[name].at(column).relative}+({moves}-{slopes.at_values})", "value")
        return row

    def scope(self, names: tuple[str, ...], column: int | None) -> dict[str, object]:
        """The cells of one column, or with none given those of the values, as absolute references."""
        rows = {n: self._refitted.get(n, self.rows[n]) for n in names if n in self.rows}
        own = {n: row.at(column).relative if column else row for n, row in rows.items()}
        return {**self.cells.factors, **{n: own.get(n, self.cells.constants.get(n)) for n in names}}

    def _new_row(self, step: Step, text: str) -> Ref:
        name, label = step.name, self.model.outputs.get(step.name)
        self.rows[name] = self.tab.quantity(name, text, label.unit if label else step.unit)
        self.rows[name].at(U_COLUMN).put(None, "value")
        return self.rows[name]

    def _step_row(self, step: Step) -> None:
        row, formula = self._new_row(step, step.annotated.partition("=")[2].strip()), pattern(step.expression)
        style = "value bold" if step.name in self.model.outputs else "value"
        for column in (FIRST, *self.lanes.values()):
            self.work(row.at(column), formula.format_map(self.scope(step.needs, column)), style)

    def _unknown_rows(self, system: System, newton: Newton) -> None:
        rows = {start.name: self._new_row(start, "solved by Newton's method") for start in system.starts}
        cases = {FIRST: "the values", **{column: f"{name} {self.sign} u" for name, column in self.lanes.items()}}
        for column, case in cases.items():
            solved = newton.solve(f"{', '.join(system.gives)} at {case}", self.scope(system.needs, column))
            for name, row in rows.items():
                self.work(row.at(column), solved[name], "value")

    def output(self, name: str) -> OutputRows:
        """The rows that lead from an output's differences to its combined standard uncertainty."""
        value, form = self.rows[name], f"({{}})*{self._parts}" if self._parts > 1 else "{}"
        self.tab.row += 1
        self.tab.header(name, "", "Unit", "Total", "", *(self.cells.labels[x] for x in self.lanes))
        changes = {x: form.format(f"{value.at(column).relative}-{value}") for x, column in self.lanes.items()}
        return self.combine(name, self.model.outputs[name].unit, value, changes)
