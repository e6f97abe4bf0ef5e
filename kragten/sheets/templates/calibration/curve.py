"""The curve of the calibration workbook, whose shape and weights are picked from lists."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from kragten.model.calibration import too_few_levels, too_few_points
from kragten.model.least_squares import POWERS
from kragten.model.specification import TIMES_SD
from kragten.sheets.curves.deviations import place_r_squared
from kragten.sheets.curves.fit import PointCells, Polynomial, Standards, figures_on, place_scatter, place_standards
from kragten.sheets.curves.fit_tab import FIRST_POINT, FIT, WIDTHS, Coefficient, place_coefficients, status_on
from kragten.sheets.curves.plots import Plotted, place_plots
from kragten.sheets.curves.reading import Fitted, Weighting, following, place_lowest_sd
from kragten.sheets.curves.residuals import place_tests
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, quoting, when
from kragten.sheets.input_cells.entries import Problems
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.templates.calibration.entry import RESPONSES, WEIGHTS, ends_in_means, standards_status

_BESIDE = 20  # columns to the right of the standards in which a number is noticed


@dataclass(frozen=True)
class CurveCells:
    fitted: Fitted
    weighting: Weighting
    status: Ref  # "ok", or why nothing can be read off it
    doubts: Ref
    coefficients: Mapping[str, Coefficient]
    lowest_sd: Ref
    detection: Ref
    quantification: Ref
    plotted: Plotted
    r_squared: Ref
    far_off: Ref  # the x of a standard that lies far off, or ""


def place_curve(draft: Draft, rows: InputTable, chosen: Mapping[str, Ref], settings_status: Ref) -> CurveCells:
    """Place the curve's workings, and give its figures. `chosen` has the cells of the settings."""
    tab, shape = draft.tab(FIT, WIDTHS, is_filed=False), chosen["fit"]
    tab.title(FIT, "Nothing is typed here. Least squares, by polynomials that are orthogonal over the points.")
    tab.row += 1
    corner = Ref(tab, tab.row, FIRST_POINT)
    points_status, status, doubts = (status_on(tab, name) for name in ("Points", "Check", "Doubts"))
    always, ready = figures_on(tab, None), f"{points_status}={OK}"
    number = "+".join(f'{i}*({chosen["weights"]}="{name}")' for i, name in enumerate(WEIGHTS, 1))
    weight_of = partial(_weight, always("weights", "Their place in the list", number))
    typed, faulty, by_rule = _place_points(corner, rows, weight_of)
    count = always("n", "Points", f"SUMPRODUCT(--({typed.weight}>0))")
    standards = place_standards(always, count, rows.span("x"), typed, f"COUNT({by_rule})<{typed.rows}")
    read = status_on(tab, "Standards").formula(standards_status(rows), "status")
    waiting = [(f"{cell}<>{OK}", quoting(cell)) for cell in (read, settings_status)]
    points_status.formula(first_problem([*waiting, *_problems(rows, faulty, standards, shape)]), "status")
    put = figures_on(tab, ready)
    tab.heading("The curve")
    curve = Polynomial(put, typed, shape)
    fitted = Fitted(curve, standards, scatter := place_scatter(put, curve, standards, is_known=False))
    coefficients = place_coefficients(tab, fitted, ready)
    status.formula(f"IF({ready},{first_problem([(scatter.flat, 'the curve is flat')])},{points_status})", "status")
    limits = _place_limits(tab, fitted, following(weight_of), f"{status}={OK}")
    plotted = place_plots(corner.moved(right=6), typed, fitted, ready)
    tab.line("Tests of the residuals", "", "", "", style="subheader")
    r_squared = place_r_squared(put, fitted)

    def row_of(point: str) -> str:
        return rows.row_number(f"MOD({point}-1,{rows.capacity})+1")

    tested = place_tests(corner.moved(right=13), fitted, typed, rows.span("x"), ready, row_of)
    doubts.formula(when(f"{status}={OK}", all_of([*scatter.doubts, *tested.doubts, *_doubts(rows, fitted)])), "cell")
    tab.printed_rows = tab.row
    weighting = following(weight_of)
    return CurveCells(fitted, weighting, status, doubts, coefficients, *limits, plotted, r_squared, tested.far_off)


def _weight(number: Ref, x: object, y: object) -> str:
    return f"CHOOSE({number},{','.join(WEIGHTS.values()).format(x=x, y=y)})"


def _place_points(corner: Ref, rows: InputTable, weight_of: partial[str]) -> tuple[PointCells, str, str]:
    """A row for each response.

    Gives them, the range that numbers the standards whose weight is not positive, and that of their own weights.
    """
    x, y, by_rule, weight, faulty = (
        corner.moved(right=i).put(text, "header right").moved(1)
        for i, text in enumerate(("x", "y", "Weight by rule", "Weight", "Standard, if at fault"))
    )
    cells = [(i, rows.cell(f"used {name}", i)) for name in RESPONSES for i in range(rows.capacity)]
    typed = PointCells((x, y, weight), len(cells))
    for place, (i, response) in enumerate(cells):
        used = f"COUNT({rows.cell('x', i).relative},{response.relative})=2"
        own_x = x.moved(place).formula(f"IF({used},{rows.cell('x', i).relative},0)", "general").relative
        own_y = y.moved(place).formula(f"IF({used},{response.relative},0)", "general").relative
        rule = by_rule.moved(place).formula(f'IF({used},IFERROR({weight_of(own_x, own_y)},""),0)', "general").relative
        at_zero = f"IF({own_x}=0,MAX({typed.span(by_rule)}),0)"
        own = weight.moved(place).formula(f'IF({rule}="",{at_zero},{rule})', "general").relative
        faulty.moved(place).formula(when(f"AND({used},SIGN({own})<1)", rows.cell("number", i).relative), "general")
    return typed, typed.span(faulty), typed.span(by_rule)


def _problems(rows: InputTable, faulty: str, standards: Standards, shape: Ref) -> Problems:
    row = rows.row_number(f"MIN({faulty})")
    unweighted = f'row "&{row}&": its weight is not positive; clear that standard, or pick other weights'
    problems = [(f"COUNT({faulty})>0", unweighted)]
    for name in POWERS:
        fewest, text = too_few_points(name, known_u=False)
        too_few = standards.lack_levels(name)
        problems.append((f'AND({shape}="{name}",{standards.count}<{fewest})', text))
        problems.append((f'AND({shape}="{name}",{too_few})', too_few_levels(name, "the concentration")))
    return problems


def _doubts(rows: InputTable, fitted: Fitted) -> Problems:
    first = rows.typed.moved(right=len(rows.names))
    beside = first.to(first.moved(rows.capacity + 1, _BESIDE))
    return [
        (f"SIGN({fitted.scatter.squares})=0", "the standards lie exactly on the curve, so it adds nothing to u"),
        ends_in_means(rows, "standard"),
        (f"IFERROR(COUNT({beside}),0)>0", "numbers to the right of the standards are not read"),
    ]


def _place_limits(tab: Tab, fitted: Fitted, weighting: Weighting, good: str) -> tuple[Ref, Ref, Ref]:
    """Place s/b at the lowest standard, and the limits of detection and quantification."""
    put = figures_on(tab, good)
    tab.line("Limits", "", "", "", style="subheader")
    ratio = place_lowest_sd(put, fitted, weighting)
    detection, quantification = (put(name, "", f'IFERROR({factor:g}*{ratio},"")') for name, factor in TIMES_SD.items())
    return ratio, detection, quantification
