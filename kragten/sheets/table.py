"""The Kragten table: a column for each input, a row for each step, and a correlation row for each pair."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.model.equations import Step, System
from kragten.model.model import Model
from kragten.sheets.draft import FIRST, NAME, TEXT, Ref, Tab
from kragten.sheets.entries import U
from kragten.sheets.formulas import pattern, when
from kragten.sheets.inputs import InputCells
from kragten.sheets.newton import Newton

U_COLUMN, LANES = FIRST + 1, FIRST + 2
R, FIRST_DIFFERENCE, SECOND_DIFFERENCE, PART = range(FIRST + 1, FIRST + 5)


@dataclass(frozen=True)
class OutputRows:
    """Each Ref is the cell of its row in the column of values."""

    value: Ref
    difference: Ref
    sensitivity: Ref
    square: Ref
    terms: Mapping[Ref, Ref]  # by the row in which the pair is typed
    variance: Ref
    u: Ref


class Table:
    """Lays itself out from the tab's next row. `sign` is the direction of the step, "+" or "-"."""

    def __init__(
        self,
        tab: Tab,
        model: Model,
        cells: InputCells,
        sign: str,
        guard: Ref | None,
        newton_tab: Tab | None,
        switches: Mapping[str, Ref],
    ) -> None:
        self.tab, self.model, self.cells, self.sign, self._guard = tab, model, cells, sign, guard
        self.lanes = {name: LANES + i for i, name in enumerate(model.inputs)}
        self.header = tab.header("Quantity", "", "Unit", "Value", "u")
        for name, column in self.lanes.items():
            self.header.at(column).put(cells.labels[name], "header right fixed")
        self.rows = {name: self._input_row(name, switches.get(name)) for name in model.inputs}
        for stage in model.stages:
            if isinstance(stage, Step):
                self._step_row(stage)
            elif newton_tab:
                self._unknown_rows(stage, Newton(newton_tab, stage, guard))

    def across(self, row: Ref) -> str:
        return row.at(LANES).to(row.at(LANES + len(self.lanes) - 1))

    def work(self, cell: Ref, formula: str, style: str = "u") -> Ref:
        return cell.formula(when(self._guard, formula), style)

    def _input_row(self, name: str, switch: Ref | None) -> Ref:
        label, typed = self.model.inputs[name].label, self.cells.inputs[name]
        row = self.work(self.tab.quantity(self.cells.labels[name], label.description, label.unit), str(typed), "value")
        u = self.work(row.at(U_COLUMN), f"IF({switch},{typed.at(U)},0)" if switch else str(typed.at(U)))
        for column in self.lanes.values():
            row.at(column).formula(row.in_column)
        self.work(row.at(self.lanes[name]), f"{row.in_column}{self.sign}{u.in_column}", "value diagonal")
        return row

    def scope(self, names: tuple[str, ...], column: int | None) -> dict[str, object]:
        """The cells of one column, or with none given those of the values, as absolute references."""
        own = {n: self.rows[n].at(column).relative if column else self.rows[n] for n in names if n in self.rows}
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
        tab, value, unit = self.tab, self.rows[name], self.model.outputs[name].unit
        tab.row += 1
        tab.header(name, "", "Unit", "Total", "", *(self.cells.labels[x] for x in self.lanes))
        difference = tab.quantity("difference", f"Δ, the change of {name}", unit)
        sensitivity = tab.quantity("sensitivity", f"Δ / {'u' if self.sign == '+' else '(−u)'}")
        square = tab.quantity("square", "Δ², and their sum")
        for source, column in self.lanes.items():
            change = self.work(difference.at(column), f"{value.at(column).relative}-{value}").relative
            u = self.rows[source].at(U_COLUMN)
            self.work(sensitivity.at(column), f'IF({u}=0,"",{self.sign.strip("+")}{change}/{u})')
            self.work(square.at(column), f"{change}^2")
        self.work(square, f"SUM({self.across(square)})")
        titles = tab.line("correlation of", "with", "", style="subheader")
        for column, title in enumerate(("2·r·Δi·Δj", "r", "Δi", "Δj", "per Δi² + Δj²"), FIRST):
            titles.at(column).put(title, "subheader right")
        terms = {pair: self._correlation_row(pair, difference) for pair in self.cells.pairs.all}
        rows = list(terms.values())
        variance = tab.quantity("variance", "The squares and the correlation terms")
        self.work(variance, f"{square.relative}+SUM({rows[0].to(rows[-1])})")
        # Full correlation can cancel everything, and rounding then leaves a trace of either sign.
        # As a ratio and with SIGN, since IronCalc takes all numbers under 1e-16 for equal.
        total, squares = variance.relative, square.relative
        root = f"IF(SIGN({squares})=0,0,IF(ABS({total}/{squares})<=1e-14,0,SQRT({total})))"
        u = self.work(tab.quantity(f"u({name})", "Combined standard uncertainty", unit), root, "u bold")
        return OutputRows(value, difference, sensitivity, square, terms, variance, u)

    def _correlation_row(self, pair: Ref, difference: Ref) -> Ref:
        row = self.tab.quantity("")
        for column, target in ((NAME, FIRST_DIFFERENCE), (TEXT, SECOND_DIFFERENCE)):
            name = row.at(column).formula(f'IF({pair.at(column)}="","",{pair.at(column)})', "cell").relative
            position = f"MATCH({name},{self.across(self.header)},0)"
            self.work(row.at(target), f"IF(ISNUMBER({position}),INDEX({self.across(difference)},1,{position}),0)")
        r = self.work(row.at(R), f"N({pair})").relative
        a, b = row.at(FIRST_DIFFERENCE).relative, row.at(SECOND_DIFFERENCE).relative
        self.work(row, f"2*{r}*{a}*{b}")
        self.work(row.at(PART), f"IF({row.relative}=0,0,{row.relative}/({a}^2+{b}^2))")
        return row
