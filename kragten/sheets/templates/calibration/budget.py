"""The budget of whichever sample is picked."""

from kragten.sheets.drafting.draft import FIRST, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.picker import place_picker
from kragten.sheets.method.decision import ResultCells, decide
from kragten.sheets.shares_chart import shares_chart
from kragten.sheets.templates.calibration.samples import OF_THE_SCATTER, SOURCES, CommonCells, entered_in
from kragten.sheets.templates.sample_rows import LIMITS, SampleCells
from kragten.sheets.tolerance_chart import tolerance_chart

_LAST = FIRST + 3


def place_budget(tab: Tab, workings: Tab, samples: SampleCells, shared: CommonCells) -> None:
    unit, standards_unit = shared.conversion.unit, shared.chosen["unit"]
    position = place_picker(tab, workings, samples.rows.span("label"))

    def of(span: str) -> str:
        return f'IF({position}="","",INDEX({span},{position}))'

    def figure(name: str, text: str, span: str, style: str = "brief", own_unit: object = None) -> Ref:
        cell = tab.quantity(name, text).formula(of(span), style)
        if own_unit:
            cell.at(UNIT).formula(str(own_unit), "cell")
        return cell

    label, statement, k = (of(s) for s in (samples.rows.span("label"), samples.span("Statement"), samples.span("k")))
    factor = f'IF({of(samples.span("below"))}="",", k = "&FIXED({k},2,TRUE),"")'
    tab.row += 1
    headline = f'IF({statement}="","No result",{label}&": "&{statement}&{factor})'
    tab.paragraph("", last=_LAST).formula(headline, "statement")
    sentence = tab.paragraph("", last=_LAST)
    tab.paragraph("", last=_LAST).formula(of(samples.span("Flag")), "status")
    tab.header("Figure", "Description", "Unit", "Value")
    figure("p", "Responses", samples.span("p"), "general")
    figure("mean", "Of the responses", samples.span("mean response"), "figure")
    x = figure("x", "Concentration, read off the curve", samples.span("x"), "figure", standards_unit)
    figure("factor", "Dilution factor", samples.rows.span("factor"), "general")
    blank = tab.quantity("blank", "Read off the same curve")
    blank.formula(when(f"ISNUMBER({x})", str(shared.blank.value)), "figure")
    blank.at(UNIT).formula(str(standards_unit), "cell")
    figure("scale", "Volume / mass / recovery, and the units' factor", samples.span("Scale"), "figure")
    value = figure("result", "(x × factor − blank) × scale", samples.span("Result"), "general", unit)
    u = figure("u", "Standard uncertainty", samples.span("u"), own_unit=unit)
    value.measured(u)
    dof = figure("ν eff", "Effective degrees of freedom", samples.span("ν eff"), "dof")
    figure("k", "Coverage factor", samples.span("k"), "2dp")
    expanded = figure("U", "Expanded uncertainty", samples.span("U"), own_unit=unit)
    tab.heading("Where its uncertainty comes from")
    tab.header("Source", "Description", "Unit", "Contribution", "Relative", "ν", "Share")
    parts = [figure(name, text, samples.span(name), own_unit=unit) for name, text in SOURCES.items()]
    for i, part in enumerate(parts):
        own = str(shared.curve.fitted.scatter.dof) if i < OF_THE_SCATTER else '"∞"'
        part.moved(right=1).formula(f'IFERROR({part.relative}/ABS({value}),"")', "percent")
        part.moved(right=2).formula(when(f"ISNUMBER({u})", own), "general")
        part.at(_LAST).formula(f'IFERROR(({part.relative}/{u})^2,"")', "share")
    tab.paragraph("The first three share their degrees of freedom, so they count once in ν eff.", "note", _LAST)
    bars = [(f'IF(N({part})=0,"","{name}")', f"{part.at(_LAST)}") for name, part in zip(SOURCES, parts, strict=True)]
    tab.chart(shares_chart(workings, bars, pixels=720))

    def picked(name: str, span: str) -> str:
        return str(workings.quantity(name).formula(of(span), "general"))

    def put(name: str, text: str, formula: str, style: str) -> Ref:
        return workings.quantity(name, text).formula(when(f'{statement}<>""', formula), style)

    workings.heading("The decision on the picked sample")
    given = {**shared.chosen, **{end: picked(end, samples.rows.span(end)) for end in LIMITS}}
    entered = entered_in(*(picked(key, samples.rows.span(key)) for key in ("entered", "kind")))
    result = ResultCells(*map(str, (value, u, dof, expanded)))
    found = decide(put, given, result, picked("s / b", samples.span("s / b")), entered)
    tab.heights[sentence.formula(found.sentence('"result"', unit), "decision").row] = 2
    tab.chart(tolerance_chart(workings, given, value, expanded, found.band, "The result and its limits"))
