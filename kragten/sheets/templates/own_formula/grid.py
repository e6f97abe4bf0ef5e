"""The grid in which the user types a formula once, and fills it right.

Its columns are the values, each input raised by its u, each lowered by it, and last a control with the values again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.cells.address import column_letters
from kragten.sheets.drafting.draft import FIRST, NAME, UNIT, Ref, Tab
from kragten.sheets.drafting.styles import FADED
from kragten.sheets.input_cells.entries import VALUE, U
from kragten.sheets.method.differences import LANES
from kragten.sheets.templates.own_formula.entry import MAX_INPUTS, SLOTS, OwnFilling, OwnInputs

MAX_STEPS = 12
U_OF_INPUT, BASE = FIRST, FIRST + 1
UP = {slot: LANES + i for i, slot in enumerate(SLOTS)}
DOWN = {slot: column + MAX_INPUTS for slot, column in UP.items()}
CONTROL = LANES + 2 * MAX_INPUTS
COPIES = range(LANES, CONTROL + 1)
LETTER = column_letters(BASE)
WIDTHS = (16.0, 42.0, 9.0, 11.0, 14.0, *[13.5] * len(COPIES))
FILL_AREA = "Formulas"


@dataclass(frozen=True)
class FormulaColumns:
    """The grid's rows, each as its cell in the column of values."""

    header: Ref
    top: Ref  # the rows over and under the input rows
    bottom: Ref
    formulas: Sequence[Ref]  # the result, and then the steps
    inputs: Mapping[str, Ref]

    def typed(self, row: Ref, column: int) -> str:
        """An input cell, found by its place: a reference would follow it when it is cut."""
        return f"INDEX({self.top.at(column).in_row}:{self.bottom.at(column).in_row_here},{row.row - self.top.row + 1})"

    def typed_in_place(self, row: Ref) -> str:
        """The same for the column of values, by an absolute reference."""
        return f"INDEX({self.top.to(self.bottom)},{row.row - self.top.row + 1})"

    def typed_row(self, row: Ref) -> str:
        return f"INDEX({self.top.to(self.bottom.at(CONTROL))},{row.row - self.top.row + 1},0)"

    @property
    def is_displaced(self) -> str:
        """The test that rows or columns were inserted or deleted, so that the formulas' addresses cannot be told."""
        last = self.inputs[SLOTS[-1]].at(CONTROL)
        return f"IFERROR(OR(ROW({last})<>{last.row},COLUMN({last})<>{last.column}),TRUE)"


def place_grid(tab: Tab, inputs: OwnInputs, filling: OwnFilling) -> FormulaColumns:
    """Lay out the grid. Its rows all have numbers of two digits, so that no address is the start of another."""
    over = tab.line()
    for column, text in ((LANES, "Each input raised by its u"), (DOWN[SLOTS[0]], "Each input lowered by its u")):
        over.at(column).put(text, "remark")
    header = tab.header("Name", "The formula, in names", "Unit", "u", "Value")
    for slot in SLOTS:
        for lanes in (UP, DOWN):
            header.at(lanes[slot]).formula(str(inputs.labels[slot]), "header right")
    header.at(CONTROL).put("Control", "header right")
    top = _band(tab, "Result")
    formulas = [_formula_row(tab)]
    _band(tab, "Steps, if it needs any")
    formulas += [_formula_row(tab) for _ in range(MAX_STEPS)]
    bottom = _band(tab, "Inputs")
    rows = {slot: _input_row(tab, slot, inputs) for slot in SLOTS}
    assert formulas[1].row >= 10
    _fill(formulas, rows, filling)
    unused = f'{header.at(LANES).in_row_here}=""'
    tab.highlights.append((formulas[0].at(LANES), rows[SLOTS[-1]].at(CONTROL - 1), unused, FADED))
    return FormulaColumns(header, top, bottom, formulas, rows)


def _band(tab: Tab, text: str) -> Ref:
    return tab.line(text, *[""] * (CONTROL - 1), style="subheader").at(BASE)


def _formula_row(tab: Tab) -> Ref:
    row = tab.quantity("").put(None, "value")
    for column in (NAME, UNIT):
        row.at(column).put(None, "cell input")
    for column in (BASE, *COPIES):
        row.at(column).put(None, "general input own")
    return row.at(BASE)


def _input_row(tab: Tab, slot: str, inputs: OwnInputs) -> Ref:
    u = tab.quantity("").formula(inputs.if_ready(slot, U), "u")
    u.at(NAME).formula(str(inputs.labels[slot]), "name")
    u.at(UNIT).formula(str(inputs.rows[slot].at(UNIT)), "cell")
    row = u.at(BASE).formula(inputs.if_ready(slot, VALUE), "general bold")
    for column in COPIES:
        row.at(column).formula(row.in_column, "general")
    for column, sign in ((UP[slot], "+"), (DOWN[slot], "-")):
        row.at(column).formula(f'IF({row.in_column}="","",{row.in_column}{sign}{u.in_column})', "general diagonal")
    return row


def _fill(formulas: Sequence[Ref], inputs: Mapping[str, Ref], filling: OwnFilling) -> None:
    rows = {x.name: row for x, row in zip(filling.inputs, inputs.values(), strict=False)}
    rows |= {name: row for (name, _, _), row in zip(filling.steps, formulas, strict=False)}
    for name, unit, formula in filling.steps:
        rows[name].at(NAME).put(name, "cell input")
        rows[name].at(UNIT).put(unit, "cell input")
        for column in (BASE, *COPIES):
            scope = {other: row.at(column).relative for other, row in rows.items()}
            rows[name].at(column).formula(formula.format_map(scope), "general input own")
