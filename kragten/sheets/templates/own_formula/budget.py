"""The tab that reports the sheet's result: its figures, the largest shares as a chart, and the budget."""

from collections.abc import Sequence

from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, UNIT, Chart, Ref, Series, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.method.differences import Differences
from kragten.sheets.method.result import Result
from kragten.sheets.templates.own_formula.entry import OwnInputs
from kragten.sheets.templates.own_formula.grid import U_OF_INPUT, Grid
from kragten.sheets.yellow.entries import DISTRIBUTION, NU

WIDTHS = (20.0, 13.0, 9.0, 14.0, 12.0, 8.0, 12.0, 12.5, 9.0)
LAST = len(WIDTHS)
_BARS = 8


def place_budget(tab: Tab, grid: Grid, table: Differences, result: Result, inputs: OwnInputs, valid: Ref) -> None:
    tab.row += 1
    tab.header("Result", "", "Unit", "Value", "u", "ν eff", "k", "U")
    row = _named_row(tab, result.value)
    figures = (result.value, result.u, result.dof, result.k, result.expanded)
    for i, (source, style) in enumerate(zip(figures, ("general", "four", "dof", "two", "four"), strict=True)):
        row.moved(right=i).formula(str(source), style)
    tab.chart(
        Chart(
            "bar", "The largest shares of the variance", [_largest(table, result, valid)], number_format="0%", rows=12
        )
    )
    tab.header("Input", "Distribution", "Unit", "Value", "u", "ν", "Sensitivity", "Contribution", "Share")
    for slot, column in table.lanes.items():
        own, typed = grid.inputs[slot], inputs.rows[slot]
        row, shown = _named_row(tab, own), f'AND({valid},{own}<>"")'
        row.at(TEXT).formula(when(shown, str(typed.at(DISTRIBUTION))), "cell")
        figures = (
            own,
            own.at(U_OF_INPUT),
            typed.at(NU),
            result.rows.sensitivity.at(column),
            result.rows.difference.at(column),
        )
        for i, source in enumerate(figures):
            row.moved(right=i).formula(when(shown, str(source)), ("general", "four", "dof", "four", "four")[i])
        row.at(LAST).formula(when(shown, str(result.share.at(column))), "share")
    rows = result.rows
    terms = tab.line("Of which correlation terms", *[""] * (LAST - 1), style="remark").at(LAST)
    terms.formula(when(valid, f"IF({rows.u}=0,0,1-{rows.square}/{rows.variance})"), "share")


def _named_row(tab: Tab, source: Ref) -> Ref:
    row = tab.quantity("")
    for column, style in ((NAME, "name"), (UNIT, "cell")):
        row.at(column).formula(str(source.at(column)), style)
    return row


def place_formulas(tab: Tab, grid: Grid, names: Sequence[Ref]) -> None:
    tab.heading("The formulas")
    for row, name in zip(grid.formulas, names, strict=True):
        tab.paragraph("", last=LAST).formula(when(f'{row.at(TEXT)}<>""', f'{name}&" "&{row.at(TEXT)}'), "paragraph")


def _largest(table: Differences, result: Result, valid: Ref) -> Series:
    """In rows under the table. A trace of the column's number sets equal shares apart."""
    tab = table.tab
    key = tab.quantity("order", "The share, for sorting").put(None, "value")
    for column in table.lanes.values():
        own = f"{result.share.at(column).relative}-COLUMN()*1e-12"
        key.at(column).formula(when(f'AND({valid},{table.header.at(column).relative}<>"")', own), "share")
    names, shares = (tab.quantity(name, "For the chart") for name in ("largest", "their shares"))
    for rank in range(1, _BARS + 1):
        place = f"MATCH(LARGE({table.across(key)},{rank}),{table.across(key)},0)"
        for cell, source, style in ((names, table.header, "general"), (shares, result.share, "share")):
            cell.at(FIRST + rank).formula(f'IFERROR(INDEX({table.across(source)},1,{place}),"")', style)
    labels, sizes = ((row.at(FIRST + 1), row.at(FIRST + _BARS)) for row in (names, shares))
    return Series("Share", labels, sizes)
