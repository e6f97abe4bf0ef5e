"""The tab that leads from a model's rows of data to the inputs that come from their curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

from kragten.model.calibration import too_few_levels, too_few_points
from kragten.model.data_set import WEIGHT
from kragten.model.least_squares import POWERS
from kragten.model.quantities import COEFFICIENTS
from kragten.sheets.curves import deviations, reading, residuals
from kragten.sheets.curves.adjustment import STEPS, place_adjustment
from kragten.sheets.curves.fit import PointCells, Polynomial, figures_on, place_scatter, place_standards
from kragten.sheets.curves.plots import CHART_ROWS, Plotted, place_plots
from kragten.sheets.curves.reading import EstimateCells, Fitted, ReadingCells, Weighting
from kragten.sheets.drafting.draft import FIRST, TEXT, Draft, Ref, Series, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, pattern, when
from kragten.sheets.input_cells.data_rows import DataRows
from kragten.sheets.input_cells.entries import DISTRIBUTION, DOF, STATED, K, Problems
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.statements import INFINITE

FIT = "Fit"
WIDTHS = (17.0, 40.0, 2.0, 15.0, 3.0, *[11.0] * 40)
FIRST_POINT = FIRST + 2


@dataclass(frozen=True)
class Coefficient:
    estimate: EstimateCells
    u: Ref

    @property
    def figures(self) -> tuple[Ref, Ref]:
        return self.estimate.value, self.u


@dataclass(frozen=True)
class ReportedCurve:
    """The curve of one column, as a report gives it."""

    column: str
    coefficients: Mapping[str, Coefficient]
    fitted: Fitted
    r_squared: Ref


@dataclass
class FitCells:
    status: Ref
    doubts: Ref  # all of them, or ""
    figures: dict[str, object] = field(default_factory=dict)  # x_mean, Sxx, and S_ of each column
    curves: list[ReportedCurve] = field(default_factory=list)
    lowest_sds: dict[str, Ref] = field(default_factory=dict)  # of each reading, if a limit may need them


def status_on(tab: Tab, name: str) -> Ref:
    cell = tab.line(name, style="name").at(TEXT)
    tab.spans[cell.row, TEXT] = FIRST
    return cell


def place_coefficients(tab: Tab, fitted: Fitted, ready: str) -> dict[str, Coefficient]:
    """Those of the powers of x itself."""
    put, curve, scatter, found = figures_on(tab, ready), fitted.curve, fitted.scatter, {}
    for order in POWERS[curve.shape if isinstance(curve.shape, str) else "quadratic"]:
        tab.line(("Intercept", "Slope", "Coefficient of x²")[order], "", "", "", style="subheader")
        estimate = reading.place_coefficient(put, curve, order)
        u = estimate.size if scatter.is_known else put("u", "", scatter.times_sd(estimate.size))
        found[COEFFICIENTS[order]] = Coefficient(estimate, u)
    return found


class FitTab:
    """The tab of a fit. `rows_status` says whether the rows can be read; `responses` has each reading's range."""

    def __init__(
        self,
        draft: Draft,
        rows: DataRows,
        cells: InputCells,
        rows_status: Ref,
        count: Ref,
        responses: Mapping[str, str],
    ) -> None:
        self._draft, self._rows, self._inputs, self._responses = draft, rows, cells, responses
        data, name = rows.data, rows.typed.tab.name
        self._tab = tab = draft.tab(FIT if name == "Data" else f"{FIT} ({name})", WIDTHS, is_filed=False)
        tab.title(f"{FIT}: {name}", "Least squares, by polynomials that are orthogonal over the points.")
        self._corner = Ref(tab, tab.row + 1, FIRST_POINT)
        tab.row += 1
        points, self.cells = status_on(tab, "Points"), FitCells(status_on(tab, "Check"), status_on(tab, "Doubts"))
        self._ready, self._state, self._doubts = f"{points}={OK}", points, list[Ref]()
        weight = f"1/N({{{data.fit.u_y}}})^2" if data.fit.u_y else f"N({{{WEIGHT}}})" if data.weights else "1"
        x, weights = self._column(data.against), self._column("Weight", f"IFERROR({weight},0)")
        self._typed = {y: PointCells((x, self._column(y), weights), rows.capacity) for y in data.estimated}
        self._u_x = self._column(data.fit.u_x) if data.fit.u_x else None
        any_points = self._typed[data.estimated[0]]
        lacks_weight = f'COUNTIF({rows.span("rule")},"undefined")>0' if data.weights else "FALSE"
        x_or_blank = rows.column(data.against)
        self._standards = place_standards(figures_on(tab, None), count, x_or_blank, any_points, lacks_weight)
        points.formula(f"IF({rows_status}={OK},{first_problem(self._problems())},{rows_status})", "status")
        self._estimates: dict[str, EstimateCells] = {}
        self._counts: dict[str, Ref] = {}
        self._residuals: dict[str, str] = {}
        self._fitted = {column: self._place_curve(i, column) for i, column in enumerate(data.estimated)}
        self.cells.status.formula(str(self._state), "status")
        self.cells.doubts.formula("&".join(cell.relative for cell in self._doubts), "cell")
        tab.printed_rows = max(tab.row, self._corner.row + rows.printed)

    def _column(self, name: str, formula: str = "") -> Ref:
        """The next column of the points, with 0 in the rows that are not used."""
        rows, first = self._rows, self._corner.put(name, "header right").moved(1)
        self._corner = self._corner.moved(right=1)
        for i in range(rows.capacity):
            own = (formula or f"N({{{name}}})").format_map(rows.scope(i))
            first.moved(i).formula(f"IF({rows.cell('check', i).relative}={OK},{own},0)")
        return first

    def _problems(self) -> Problems:
        rows, standards = self._rows, self._standards
        data, fit = rows.data, rows.data.fit
        fewest, text = too_few_points(fit.shape, bool(fit.u_y))
        problems = [(f"{standards.count}<{fewest}", text)]
        of_weights = WEIGHT if data.weights else fit.u_y, "<=0", "must be positive"
        for name, test, demand in (of_weights, (fit.u_x, "<0", "must not be negative")):
            if name:
                least = f"MIN({rows.column(name)})"
                row = rows.row_number(f"MATCH({least},{rows.column(name)},0)")
                problems.append((f"SIGN({least}){test}", f'row "&{row}&": {name} {demand}'))
        return [*problems, (standards.lack_levels(fit.shape), too_few_levels(fit.shape, data.against))]

    def _place_curve(self, number: int, column: str) -> Fitted:
        tab, data, typed, ready = self._tab, self._rows.data, self._typed[column], self._ready
        put, points = figures_on(tab, ready), typed
        tab.heading(f"The curve of {column} against {data.against}")
        if self._u_x:
            points, astray = place_adjustment(self._draft, typed, self._u_x, data.fit.shape, ready)
            self._check([(astray, f"the fit has not settled in {STEPS} steps; the points hardly define this curve")])
        curve = Polynomial(put, points, data.fit.shape)
        fitted = Fitted(curve, self._standards, place_scatter(put, curve, self._standards, bool(data.fit.u_y)))
        coefficients = place_coefficients(tab, fitted, ready)
        own = {name: how for name, how in data.estimates.items() if how.column == column}
        self._estimates |= {name: coefficients[how.kind].estimate for name, how in own.items() if how.kind != "read"}
        readings = {name: self._place_reading(name, column, fitted) for name in own if name in self._responses}
        tab.line("Tests of the residuals", "", "", "", style="subheader")
        r_squared, x = deviations.place_r_squared(put, fitted), self._rows.column(data.against)
        tested = residuals.place_tests(self._corner.moved(right=8), fitted, typed, x, ready, self._rows.row_number)
        self._doubt([(test, f"for {column}, {text}") for test, text in (*fitted.scatter.doubts, *tested.doubts)])
        if readings:
            self._place_deviations(column, fitted, (r_squared, tested.far_off))
        self.cells.figures |= {"x_mean": curve.x_mean, "Sxx": curve.sxx, f"S_{column}": fitted.scatter.sd}
        self.cells.curves.append(ReportedCurve(column, coefficients, fitted, r_squared))
        # With the intercept and slope of a line, the method may be a standard addition, which ends at y = 0.
        kinds = {how.kind for how in own.values()}
        reach = [f"N({found.estimate.value})" for found in readings.values()] or ["0"]
        if {"intercept", "slope"} <= kinds and data.fit.shape == "line":
            reach = [f"IFERROR({curve.centre}-{curve.level}/{curve.slope},0)"]
        plotted = place_plots(self._corner.moved(right=1), typed, fitted, ready, reach[:100])
        self._corner, self._residuals[column] = self._corner.moved(right=8 + residuals.COLUMNS), plotted.residuals
        self._chart(number, column, plotted, readings)
        return fitted

    def _place_deviations(self, column: str, fitted: Fitted, figures: tuple[Ref, Ref]) -> None:
        rows, against = self._rows, self._rows.data.against
        name = deviations.DEVIATIONS + (f" ({column})" if rows.data.read_off[1:] else "")
        tab = self._draft.tab(name, deviations.WIDTHS)
        places = range(rows.capacity)
        standards = [(rows.row_number(str(i + 1)), rows.value(against, i), rows.value(column, i)) for i in places]
        header = deviations.place_deviations(tab, (against, column), standards, fitted, figures, self._ready)
        tab.printed_rows = header.row + rows.printed

    def _chart(self, number: int, column: str, plotted: Plotted, readings: Mapping[str, ReadingCells]) -> None:
        data, header = self._rows.data, self._rows.typed
        marks = [Series(name, (r.estimate.value,) * 2, (r.mean,) * 2) for name, r in readings.items()]
        for i, chart in enumerate(plotted.charts(data.against, column, marks[:4]), 2 * number):
            header.tab.charts.append((header.moved(i * CHART_ROWS, len(data.columns) + 1), chart))

    def _place_reading(self, name: str, column: str, fitted: Fitted) -> ReadingCells:
        self._tab.line(f"Reading {name}", "", "", "", style="subheader")
        put = figures_on(self._tab, self._ready)
        found = reading.place_reading(put, fitted, self._responses[name], self._weighting(column))
        self._estimates[name], self._counts[name] = found.estimate, found.count
        if self._inputs.specified:
            self.cells.lowest_sds[name] = reading.place_lowest_sd(put, fitted, self._weighting(column))
        faults = [(fitted.scatter.flat, "the curve is flat"), *found.faults]
        told = [(f"{found.count}=0", f"enter the responses of {name}"), *((t, f"{name}: {s}") for t, s in faults)]
        self._check(told)
        doubts = [
            (found.is_outside, f"{name} is outside the standards, so the curve is extrapolated"),
            (found.is_vague, f"where {name} is read, the slope is poorly known; u is only a guide"),
            (found.scatters, f"the responses of {name} scatter more than the standards allow"),
        ]
        self._doubt(doubts)
        return found

    def _check(self, problems: Problems) -> None:
        """Each such cell hands on the one before it, since Excel nests no more than 64 functions."""
        formula = f"IF({self._state}={OK},{first_problem(problems)},{self._state})"
        self._state = status_on(self._tab, "Check").formula(formula, "status")

    def _doubt(self, doubts: Problems) -> None:
        self._doubts.append(status_on(self._tab, "Doubts").formula(when(f"{self._state}={OK}", all_of(doubts)), "cell"))

    def _weighting(self, column: str) -> Weighting | None:
        data = self._rows.data
        if data.weights and data.weights_follow(column):
            formula, scope = pattern(data.weights.expression), self._rows.parameters(self._inputs)
            return reading.following(lambda x, y: f"({formula.format_map({**scope, data.against: x, column: y})})")
        if data.weights or data.fit.u_y:
            return reading.interpolated(self._rows.column(data.against), self._typed[column])
        return None

    def link(self, good: str) -> None:
        """Fill the rows of the inputs and of their correlations."""
        estimates, guarded = self._rows.data.estimates, partial(when, good)
        for name, how in estimates.items():
            scatter, found = self._fitted[how.column].scatter, self._estimates[name]
            row = self._inputs.inputs[name].formula(guarded(str(found.value)))
            row.at(K).formula(guarded(str(self._counts.get(name, self._standards.count))))
            row.at(STATED).formula(guarded(scatter.times_sd(found.size)), "u")
            row.at(DOF).formula(guarded(f'"{INFINITE}"' if scatter.is_known else str(scatter.dof)))
            if scatter.is_known:
                row.at(DISTRIBUTION).put("normal", "value")
        for a, b in combinations(estimates, 2):
            r = reading.correlation(self._estimates[a], self._estimates[b])
            first, second = (self._residuals[estimates[name].column] for name in (a, b))
            if first != second:
                r += f"*IFERROR(SUMPRODUCT({first},{second})/SQRT(SUMSQ({first})*SUMSQ({second})),0)"
            self._inputs.pairs.derived[a, b].formula(guarded(r), "u")
