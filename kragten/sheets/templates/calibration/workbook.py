"""The tabs of the calibration workbook, put together."""

from collections.abc import Mapping

from kragten import registry
from kragten.propagation.coverage import Coverage
from kragten.sheets.curves import deviations
from kragten.sheets.curves.fit_tab import status_on
from kragten.sheets.drafting.draft import FIRST, UNIT, Draft, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, count_of, first_problem, prompt_or_error, warning_of, when
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.front_page import place_front_page
from kragten.sheets.record import named_row, place_record
from kragten.sheets.templates.calibration import entry
from kragten.sheets.templates.calibration.budget import place_budget
from kragten.sheets.templates.calibration.curve import DETECTION, QUANTIFICATION, CurveCells, place_curve
from kragten.sheets.templates.calibration.entry import (
    CONCENTRATION,
    RESPONSES,
    SAMPLE_HEADINGS,
    STANDARD_HEADINGS,
    Filling,
)
from kragten.sheets.templates.calibration.samples import SampleCells, place_results, show_results
from kragten.sheets.yellow.entries import CHECK, Entries, closed_up
from kragten.sheets.yellow.inputs import coverage_rows
from kragten.sheets.yellow.mirror import Mirror

KIND = "calibration"
_TITLE = "Results from a calibration curve, with their uncertainty"
_STEPS = (
    (
        "Standards",
        f"Paste each standard's concentration and up to six responses. There are {entry.STANDARD_ROWS} rows.",
    ),
    (
        "Curve",
        "Enter the unit and the uncertainty of the stock. Pick the fit and the weights, so that the residuals show no "
        "pattern. The limit of detection is here too.",
    ),
    (deviations.DEVIATIONS, "Each standard is read back off the curve. One that lies far off is marked."),
    (
        "Samples",
        f"Paste up to {entry.SAMPLE_ROWS} samples: a name, up to six responses, and a dilution factor if it is not 1. "
        "Each gets its result, u, k, U and a flag.",
    ),
    ("Budget", "Pick a sample to see where its uncertainty comes from."),
)
_NOTES = (
    "Type or paste (as values) into the yellow cells. Rows of standards and samples may be sorted, moved or deleted.",
    "u covers the scatter of the responses, the curve, the stock and the dilution. "
    "It does not cover sampling, recovery or matrix effects; carry the result, u and ν into kragten.xlsx to add them.",
    "Results off one curve are correlated, so do not treat a sample and its blank as independent.",
)
_WIDTHS = {
    "Standards": (15.0, *[12.0] * len(RESPONSES)),
    "Curve": closed_up(12.0, 58.0, 8.0, 13.0, 13.0),
    deviations.DEVIATIONS: deviations.WIDTHS,
    "Samples": (22.0, *[10.5] * len(RESPONSES), 9.0, 10.0, 12.0, 11.0, 6.0, 11.0, 27.0, 58.0),
    "Budget": (14.0, 40.0, 9.0, 13.0, 11.0, 8.0, 9.0),
}
_SUBTITLES = {
    "Standards": "One row for each standard, with its replicates side by side or in rows of their own.",
    "Samples": "The result is the concentration that is read off the curve, times the dilution factor.",
}


def _example() -> Filling:
    """The standards and the extract are those of the registry's model of the guide's example A5."""
    model, standards = registry.registered("quam-a5"), dict[float | str, list[float | str]]()
    assert model.data
    for x, y in model.data.rows:
        standards.setdefault(x, [x]).append(y)
    samples: entry.Cells = [
        ["Extract", *model.responses["c0"]],
        ["Diluted 1 in 10", 0.152, 0.155, 0.151, None, None, None, 10.0],
        ["Too strong", 0.262, 0.266],
        ["Blank", 0.011, 0.012],
    ]
    origin = (
        "This copy holds the standards and the extract of example A5 in the EURACHEM/CITAC Guide CG 4, which takes "
        "the stock as exact. The other samples, and the u of their dilution, are invented."
    )
    return Filling(origin, "mg/L", 0.0, 0.004, list(standards.values()), samples)


def calibration_workbook(example: bool) -> bytes:
    filling, draft = _example() if example else Filling(), Draft(_TITLE)
    place_front_page(draft, _STEPS, [*_NOTES, filling.origin])
    tabs = {name: draft.tab(name, widths) for name, widths in _WIDTHS.items()}
    read_back = tabs.pop(deviations.DEVIATIONS)
    lines = {name: _start(tab, _SUBTITLES.get(name, "")) for name, tab in tabs.items()}
    entries = Entries(tabs["Curve"], draft.workings("Curve"))
    chosen, status, settings = _place_settings(entries, filling)
    header = entry.yellow_table(tabs["Standards"], STANDARD_HEADINGS, entry.STANDARD_ROWS, filling.standards)
    standards = entry.read_standards(draft.workings("Standards", [13.0] * 8 + [30.0]), header)
    curve = place_curve(draft, standards, chosen, status)
    _show_curve(tabs["Curve"], curve, chosen)
    _show_deviations(read_back, standards, curve)
    samples, doubts = _place_samples(draft, tabs["Samples"], filling, curve, chosen)
    place_budget(tabs["Budget"], entries.workings, samples, curve, chosen["unit"])
    of_samples = f'IF({samples.status}={OK},{_state(curve.status, doubts)},"ERROR: "&{samples.status})'
    for name, line in lines.items():
        is_of_curve = name in ("Standards", "Curve")
        line.formula(_state(curve.status, curve.doubts) if is_of_curve else of_samples, "status wrapped")
    for name, cell in (("LOD", curve.detection), ("LOQ", curve.quantification)):
        draft.define(f"value_{name}", cell)
    described = {
        "kind": KIND,
        **settings,
        "standards": _recorded(standards),
        "samples": _recorded(samples.rows),
        "figures": {name: samples.columns[name] for name in ("Result", "u", "U", "Flag")},
        "detection": curve.detection,
        "r_squared": curve.r_squared,
        "state": lines["Samples"],
    }
    place_record(draft, [], template=True, general=described)
    return to_xlsx(draft)


def _place_samples(
    draft: Draft, tab: Tab, filling: Filling, curve: CurveCells, chosen: Mapping[str, Ref]
) -> tuple[SampleCells, Ref]:
    """Gives the samples' cells, and that of the doubts which hold for all of them."""
    header = entry.yellow_table(tab, SAMPLE_HEADINGS, entry.SAMPLE_ROWS, filling.samples)
    workings = draft.workings("Samples", [13.0] * 10 + [30.0])
    status, doubts = status_on(workings, "Check"), status_on(workings, "Doubts")
    rows = entry.read_samples(workings, header, chosen["dilution"])
    samples = place_results(rows, curve, chosen, status)
    workings.printed_rows, workings.frozen = rows.first.row + 24, (rows.first.row - 1, 2)
    return samples, doubts.formula(f"{curve.doubts}&{all_of(show_results(samples))}", "cell")


def _recorded(rows: Mirror) -> list[object]:
    return [[rows.typed.moved(right=i) for i in range(len(rows.names))], rows.capacity]


def _start(tab: Tab, note: str) -> Ref:
    """The title, and the line for the state of the checks."""
    tab.title(tab.name)
    last = len(tab.widths)
    if note:
        tab.paragraph(note, "note", last)
    line = tab.paragraph("", last=last)
    tab.heights[line.row] = 2
    tab.row += 1
    return line


def _state(status: Ref, doubts: Ref) -> str:
    return f"IF({status}={OK},{warning_of(doubts, OK)},{prompt_or_error(status)})"


def _place_settings(entries: Entries, filling: Filling) -> tuple[dict[str, Ref], Ref, dict[str, object]]:
    """Gives the cell that reads each, one that says "ok" or what is wrong, and what `check` needs to find them."""
    named = [*entry.settings(filling), *coverage_rows(Coverage())]
    block, typed, worked = entries.values("Setting", named)
    entries.close()
    chosen = {one.name: cell for one, cell in zip(named, worked, strict=True)}
    checks = [cell.at(CHECK) for cell in worked]
    problems = [
        (f"{entries.layout}<>{OK}", f'tab Curve: "&{entries.layout}&"'),
        (f'LEFT({chosen["stock"].at(CHECK)},5)="enter"', "enter the uncertainty of the stock on the tab Curve"),
        (f"{count_of('ok', checks)}<{len(checks)}", "see the check beside each setting on the tab Curve"),
    ]
    status = status_on(entries.workings, "Settings").formula(first_problem(problems), "status")
    rows = {one.name: named_row(cell) for one, cell in zip(named, typed, strict=True)}
    return chosen, status, {"block": [block.header, block.last], "settings": rows}


def _show_deviations(tab: Tab, rows: Mirror, curve: CurveCells) -> None:
    standards = [
        (rows.row_number(str(i + 1)), rows.cell("x", i).relative, f"AVERAGE({entry.responses_of(rows, i)})")
        for i in range(rows.capacity)
    ]
    names, figures = (CONCENTRATION, "Mean response"), (curve.r_squared, curve.far_off)
    deviations.place_deviations(tab, names, standards, curve.fitted, figures, f"{curve.status}={OK}")


def _show_curve(tab: Tab, curve: CurveCells, chosen: Mapping[str, Ref]) -> None:
    scatter, shape, good = curve.fitted.scatter, chosen["fit"], f"{curve.status}={OK}"
    tab.header("Figure", "Description", "Unit", "Value", "u")
    described = {
        "intercept": ("a, in: response = a + b·x + c·x²", f'{shape}<>"origin"'),
        "slope": ("b", "TRUE"),
        "quadratic": ("c", f'{shape}="quadratic"'),
    }
    for name, (text, is_fitted) in described.items():
        row = tab.quantity(name, text)
        for i, source in enumerate(curve.coefficients[name].figures):
            row.moved(right=i).formula(when(f"AND({good},{is_fitted})", str(source)), "brief" if i else "general")
        row.measured(row.moved(right=1))
    rule = "s is the SD of one response and b the slope, both at the lowest standard"
    for name, text, figure in (
        ("S", "SD of the residuals; with weights, that of a response of weight 1", scatter.sd),
        ("r²", "Coefficient of determination, weighted as the fit is", curve.r_squared),
        ("n", "Points", curve.fitted.standards.count),
        ("ν", "Degrees of freedom", scatter.dof),
        ("LOD", f"Limit of detection before dilution: {DETECTION}·s/b (ICH Q2), where {rule}", curve.detection),
        ("LOQ", f"Limit of quantification: {QUANTIFICATION}·s/b", curve.quantification),
    ):
        row = tab.quantity(name, text).formula(
            when(good, str(figure)), {"n": "general", "ν": "general", "r²": "figure"}.get(name, "u")
        )
        row.at(FIRST + 1).put(None, "value")
        if name.startswith("LO"):
            row.at(UNIT).formula(str(chosen["unit"]), "cell")
    for chart in curve.plotted.charts(CONCENTRATION, "Response", pixels=760):
        tab.chart(chart)
