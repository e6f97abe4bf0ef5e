"""The budget of whichever sample is picked."""

from kragten.sheets.drafting.draft import FIRST, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.shares_chart import shares_chart
from kragten.sheets.templates.calibration.curve import CurveCells
from kragten.sheets.templates.calibration.samples import SOURCES, SampleCells
from kragten.sheets.yellow.picker import place_picker

_LAST = FIRST + 3


def place_budget(tab: Tab, workings: Tab, samples: SampleCells, curve: CurveCells, unit: Ref) -> None:
    position = place_picker(tab, workings, samples.rows.span("label"))

    def of(span: str) -> str:
        return f'IF({position}="","",INDEX({span},{position}))'

    def figure(name: str, text: str, span: str, style: str = "brief", has_unit: bool = False) -> Ref:
        cell = tab.quantity(name, text).formula(of(span), style)
        if has_unit:
            cell.at(UNIT).formula(str(unit), "cell")
        return cell

    label, statement, k = (of(s) for s in (samples.rows.span("label"), samples.span("Statement"), samples.span("k")))
    text = f'IF({statement}="","No result",{label}&": "&{statement}&", k = "&FIXED({k},2,TRUE))'
    tab.row += 1
    tab.paragraph("", last=_LAST).formula(text, "statement")
    tab.paragraph("", last=_LAST).formula(of(samples.span("Flag")), "status")
    tab.row += 1
    tab.header("Figure", "Description", "Unit", "Value")
    figure("p", "Responses", samples.span("p"), "general")
    figure("mean", "Of the responses", samples.span("mean response"), "figure")
    figure("x", "Concentration, read off the curve", samples.span("x"), "figure", has_unit=True)
    figure("factor", "Dilution factor", samples.rows.span("factor"), "general")
    value = figure("result", "x times that factor", samples.span("Result"), "general", has_unit=True)
    u = figure("u", "Standard uncertainty", samples.span("u"), has_unit=True)
    value.measured(u)
    figure("ν eff", "Effective degrees of freedom", samples.span("ν eff"), "dof")
    figure("k", "Coverage factor", samples.span("k"), "2dp")
    figure("U", "Expanded uncertainty", samples.span("U"), has_unit=True)
    tab.heading("Where its uncertainty comes from")
    tab.header("Source", "Description", "Unit", "Contribution", "Relative", "ν", "Share")
    parts = [figure(name, text, samples.span(name), has_unit=True) for name, text in SOURCES.items()]
    for i, part in enumerate(parts):
        part.moved(right=1).formula(f'IFERROR({part.relative}/ABS({value}),"")', "percent")
        part.moved(right=2).formula(
            when(f"ISNUMBER({u})", str(curve.fitted.scatter.dof) if i < 2 else '"∞"'), "general"
        )
        part.at(_LAST).formula(f'IFERROR(({part.relative}/{u})^2,"")', "share")
    tab.paragraph(
        "The responses and the curve share their degrees of freedom, so they count once in ν eff.", "note", _LAST
    )
    bars = [(f'"{name}"', f'IFERROR(({of(samples.span(name))}/{of(samples.span("u"))})^2,"")') for name in SOURCES]
    tab.chart(shares_chart(workings, bars, pixels=640))
