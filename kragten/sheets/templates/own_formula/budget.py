"""The tab that reports the sheet's result: its figures, the largest shares as a chart, and the budget."""

from collections.abc import Sequence

from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.entries import DISTRIBUTION, NU
from kragten.sheets.method.differences import Differences
from kragten.sheets.method.result import OutputCells
from kragten.sheets.shares_chart import shares_chart
from kragten.sheets.templates.own_formula.entry import OwnInputs
from kragten.sheets.templates.own_formula.grid import U_OF_INPUT, FormulaColumns

WIDTHS = (20.0, 13.0, 9.0, 14.0, 12.0, 8.0, 12.0, 12.5, 9.0)
LAST = len(WIDTHS)
_BARS = 7


def place_budget(
    tab: Tab, grid: FormulaColumns, table: Differences, result: OutputCells, inputs: OwnInputs, valid: Ref
) -> None:
    tab.row += 1
    tab.header("Result", "", "Unit", "Value", "u", "ν eff", "k", "U")
    row = _named_row(tab, result.value)
    figures = (result.value, result.u, result.dof, result.k, result.expanded)
    for i, (source, style) in enumerate(zip(figures, ("general", "brief", "dof", "2dp", "brief"), strict=True)):
        row.moved(right=i).formula(str(source), style)
    row.measured(row.moved(right=1))
    bars = [(str(table.header.at(lane)), str(result.share.at(lane))) for lane in table.lanes.values()]
    tab.chart(shares_chart(inputs.status.tab, bars, _BARS))
    tab.header("Input", "Distribution", "Unit", "Value", "u", "ν", "Sensitivity", "Contribution", "Share")
    Ref(tab, tab.row, FIRST).measured(Ref(tab, tab.row, FIRST + 1), len(table.lanes))
    for slot, column in table.lanes.items():
        own, typed = grid.inputs[slot], inputs.rows[slot]
        row, shown = _named_row(tab, own), f'AND({valid},{own}<>"")'
        row.at(TEXT).formula(when(shown, str(typed.at(DISTRIBUTION))), "cell")
        of_result = result.rows.sensitivity.at(column), result.rows.difference.at(column)
        figures = (own, own.at(U_OF_INPUT), typed.at(NU), *of_result)
        for i, source in enumerate(figures):
            row.moved(right=i).formula(when(shown, str(source)), ("general", "brief", "dof", "u", "brief")[i])
        row.at(LAST).formula(when(shown, str(result.share.at(column))), "share")
    rows = result.rows
    terms = tab.line("Of which correlation terms", *[""] * (LAST - 1), style="remark").at(LAST)
    terms.formula(when(valid, f"IF({rows.u}=0,0,1-{rows.square}/{rows.variance})"), "share")


def _named_row(tab: Tab, source: Ref) -> Ref:
    row = tab.quantity("")
    for column, style in ((NAME, "name"), (UNIT, "cell")):
        row.at(column).formula(str(source.at(column)), style)
    return row


def place_formulas(tab: Tab, grid: FormulaColumns, names: Sequence[Ref]) -> None:
    tab.heading("The formulas")
    for row, name in zip(grid.formulas, names, strict=True):
        tab.paragraph("", last=LAST).formula(when(f'{row.at(TEXT)}<>""', f'{name}&" "&{row.at(TEXT)}'), "paragraph")
