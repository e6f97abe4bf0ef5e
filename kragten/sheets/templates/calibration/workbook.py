"""The tabs of the calibration workbook, put together."""

from collections.abc import Mapping

from kragten import registry
from kragten.model.specification import TIMES_SD
from kragten.propagation.coverage import Coverage
from kragten.sheets.curves import deviations
from kragten.sheets.curves.fit_tab import status_on
from kragten.sheets.drafting.draft import FIRST, UNIT, Draft, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, quoting, when
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.front_page import place_front_page
from kragten.sheets.input_cells.entries import CHECK, Entries, closed_up
from kragten.sheets.input_cells.inputs import coverage_rows
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.record import place_record
from kragten.sheets.templates.calibration import entry
from kragten.sheets.templates.calibration.budget import place_budget
from kragten.sheets.templates.calibration.curve import CurveCells, place_curve
from kragten.sheets.templates.calibration.entry import (
    CONCENTRATION,
    RESPONSES,
    SAMPLE_HEADINGS,
    STANDARD_HEADINGS,
    CurveFilling,
)
from kragten.sheets.templates.calibration.preparation import method_settings, place_blank, place_conversion
from kragten.sheets.templates.calibration.samples import CommonCells, place_results
from kragten.sheets.templates.sample_rows import SHOWN_WIDTHS, Cells, input_table, show_results
from kragten.sheets.templates.settings import place_settings, start, state_of

KIND, FORMAT = "calibration", 8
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
    ("Blanks", "If there are procedural blanks, paste their responses. Their mean is taken off each sample."),
    (
        "Method",
        "As far as they apply, enter the result's unit, the final volume, the recovery, a tolerance with its rule, "
        "and the limits below which a result is not stated.",
    ),
    (
        "Samples",
        f"Paste up to {entry.SAMPLE_ROWS} samples: a name, up to six responses, and what else applies. "
        "Each gets its result, u, k, U, a decision and a flag.",
    ),
    ("Budget", "Pick a sample to see where its uncertainty comes from, and how it lies to its limits."),
)
_NOTES = (
    "Type or paste (as values) into the yellow cells. Rows of standards and samples may be sorted, moved or deleted. "
    "What is left empty changes nothing.",
    "u covers the scatter of the responses, the curve, the blank, the stock, the dilution, the mass, the volume and "
    "the recovery. It does not cover sampling or matrix effects; carry the result, u and ν into kragten.xlsx to add "
    "them.",
    "A sample and the blank are read off one curve, so they are correlated; u allows for that.",
    "With an internal standard, each response is divided by that of the internal standard in its row. Then every "
    "row needs one.",
)
_WIDTHS = {
    "Standards": (15.0, *[12.0] * (len(RESPONSES) + 1)),
    "Curve": closed_up(12.0, 58.0, 8.0, 13.0, 13.0),
    deviations.DEVIATIONS: deviations.WIDTHS,
    "Blanks": (22.0, *[12.0] * (len(RESPONSES) + 1)),
    "Method": closed_up(15.0, 58.0, 8.0, 18.0),
    "Samples": (15.0, *[9.5] * len(RESPONSES), 8.5, 9.0, 9.0, 7.5, 8.0, 6.5, 6.5, *SHOWN_WIDTHS),
    "Budget": (14.0, 44.0, 9.0, 13.0, 11.0, 8.0, 9.0),
}
_SUBTITLES = {
    "Standards": "One row for each standard, with its replicates side by side or in rows of their own.",
    "Blanks": "Procedural blanks, made up to the samples' final volume. Leave it empty to take off none.",
    "Method": "All of this may be left empty. The tolerance and the limits are in the result's unit.",
    "Samples": "Result = (reading × dilution factor − blank) × volume / mass / recovery, in the result's unit. "
    "The responses may be n.d. A sample's own limit takes the place of that on the tab Method.",
}


def _example() -> CurveFilling:
    """The example: the standards and the extract of the registry's model of the guide's example A5."""
    model, standards = registry.registered("quam-a5"), dict[float | str, list[float | str]]()
    assert model.data
    for x, y in model.data.rows:
        standards.setdefault(x, [x]).append(y)
    samples: Cells = [
        ["Extract", *model.responses["c0"]],
        ["Diluted 1 in 10", 0.152, 0.155, 0.151, None, None, None, 10.0],
        ["Too strong", 0.262, 0.266],
        ["Blank", 0.011, 0.012],
    ]
    origin = (
        "This copy holds the standards and the extract of example A5 in the EURACHEM/CITAC Guide CG 4, which takes "
        "the stock as exact. The other samples, and the u of their dilution, are invented."
    )
    return CurveFilling(origin, "mg/L", 0.0, 0.004, list(standards.values()), samples)


def calibration_workbook(example: bool) -> bytes:
    filling, draft = _example() if example else CurveFilling(), Draft(_TITLE, FORMAT)
    place_front_page(draft, _STEPS, [*_NOTES, filling.origin])
    tabs = {name: draft.tab(name, widths) for name, widths in _WIDTHS.items()}
    read_back = tabs.pop(deviations.DEVIATIONS)
    lines = {name: start(tab, _SUBTITLES.get(name, "")) for name, tab in tabs.items()}
    of_curve = place_settings(
        Entries(tabs["Curve"], draft.workings("Curve")), [*entry.settings(filling), *coverage_rows(Coverage())]
    )
    of_method = place_settings(Entries(tabs["Method"], workings := draft.workings("Method")), method_settings())
    chosen = of_curve.cells | of_method.cells
    no_stock = f'LEFT({chosen["stock"].at(CHECK)},5)="enter"', "enter the uncertainty of the stock on the tab Curve"
    header = input_table(tabs["Standards"], STANDARD_HEADINGS, entry.STANDARD_ROWS, filling.standards)
    standards, has_internal = entry.read_standards(draft.workings("Standards", [13.0] * 9 + [30.0]), header)
    curve = place_curve(draft, standards, chosen, of_curve.status([no_stock]))
    _show_curve(tabs["Curve"], curve, chosen)
    _show_deviations(read_back, standards, curve)
    header = input_table(tabs["Blanks"], entry.BLANK_HEADINGS, entry.BLANK_ROWS, [])
    blanks = entry.read_blanks(draft.workings("Blanks", [13.0] * 9 + [30.0]), header, has_internal)
    is_weighed = workings.quantity("weighed", "The results are per mass")
    conversion, blank = place_conversion(workings, chosen, is_weighed), place_blank(blanks, curve, chosen)
    header = input_table(tabs["Samples"], SAMPLE_HEADINGS, entry.SAMPLE_ROWS, filling.samples)
    reading = draft.workings("Samples", [13.0] * 15 + [30.0])
    status, doubts = status_on(reading, "Check"), status_on(reading, "Doubts")
    rows = entry.read_samples(reading, header, chosen, has_internal, is_weighed)
    reading.printed_rows, reading.frozen = rows.first.row + 24, (rows.first.row - 1, 2)
    needed = (curve.status, of_method.status(last=conversion.problems), blank.status)
    status.formula(first_problem([*rows.unreadable, *((f"{x}<>{OK}", quoting(x)) for x in needed)]), "status")
    samples = place_results(rows, shared := CommonCells(curve, blank, conversion, chosen, status))
    own = [*show_results(samples, chosen, conversion.unit), entry.ends_in_means(rows, "sample")]
    doubts.formula(f"{curve.doubts}&{all_of([*own, *blank.doubts, *conversion.doubts])}", "cell")
    place_budget(tabs["Budget"], workings, samples, shared)
    for name, line in lines.items():
        is_of_curve = name in ("Standards", "Curve")
        state = state_of(curve.status, curve.doubts) if is_of_curve else state_of(status, doubts)
        line.formula(state, "status wrapped")
    for name, cell in (("LOD", curve.detection), ("LOQ", curve.quantification)):
        draft.define(f"value_{name}", cell)
    described = {"kind": KIND, **of_curve.recorded, "method": of_method.recorded, **samples.recorded}
    described |= {"standards": standards.recorded, "blanks": blanks.recorded, "state": lines["Samples"]}
    place_record(draft, [], True, described | {"detection": curve.detection, "r_squared": curve.r_squared})
    return to_xlsx(draft)


def _show_deviations(tab: Tab, rows: InputTable, curve: CurveCells) -> None:
    standards = [
        (rows.row_number(str(i + 1)), rows.cell("x", i).relative, f"AVERAGE({entry.responses_of(rows, i, 'used')})")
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
        ("LOD", f"Limit of detection before dilution: {TIMES_SD['lod']:g}·s/b (ICH Q2), where {rule}", curve.detection),
        ("LOQ", f"Limit of quantification: {TIMES_SD['loq']:g}·s/b", curve.quantification),
    ):
        row = tab.quantity(name, text).formula(
            when(good, str(figure)), {"n": "general", "ν": "general", "r²": "figure"}.get(name, "u")
        )
        row.at(FIRST + 1).put(None, "value")
        if name.startswith("LO"):
            row.at(UNIT).formula(str(chosen["unit"]), "cell")
    for chart in curve.plotted.charts(CONCENTRATION, "Response", pixels=760):
        tab.chart(chart)
