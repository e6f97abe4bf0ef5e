"""The charts of a curve and of its residuals, and the columns that they are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.sheets.curves.fit import PointCells
from kragten.sheets.curves.reading import Fitted
from kragten.sheets.drafting.draft import Chart, Ref, Series
from kragten.sheets.drafting.formulas import when

CHART_ROWS = 15
_SEGMENTS = 24


@dataclass(frozen=True)
class Plotted:
    residuals: str  # over their SD, and 0 in a row that is not used
    data: Series
    curve: Series
    misfit: Series

    def charts(self, x_title: str, y_title: str, more: Sequence[Series] = (), pixels: int = 480) -> list[Chart]:
        title, series = f"{y_title} against {x_title}", [self.data, self.curve, *more]
        return [
            Chart("scatter", title, series, x_title, y_title, rows=CHART_ROWS - 1, pixels=pixels),
            Chart("scatter", "Residuals", [self.misfit], x_title, "Residual / its SD", "0.0", CHART_ROWS - 1, pixels),
        ]


def place_plots(corner: Ref, typed: PointCells, fitted: Fitted, ready: str, reach: Sequence[str] = ()) -> Plotted:
    """Six columns from `corner`, which gets the first heading. The curve is also drawn to each x in `reach`."""
    curve, sd, last = fitted.curve, fitted.scatter.sd, typed.rows - 1
    headings = ("Residual / its SD", "Chart: x", "Chart: y", "Chart: residual", "Curve: x", "Curve: y")
    residual, x, y, misfit, line_x, line_y = (
        corner.moved(right=i).put(text, "header right").moved(1) for i, text in enumerate(headings)
    )
    used = typed.weight
    for i in range(typed.rows):
        own_x, own_y, weight = curve.points.row(i)
        formula = f"IFERROR(SQRT({weight})*({own_y}-{curve.at(own_x)})/{sd},0)"
        residual.moved(i).formula(when(ready, formula), "2dp")
        # Text among a chart's x values makes Excel plot 1, 2, 3 instead, so unused rows repeat a point.
        for shown, source in ((x, typed.firsts[0]), (y, typed.firsts[1]), (misfit, residual)):
            other = f"INDEX({typed.span(source)},MATCH(MAX({used}),{used},0))"
            own = f"IF({typed.row(i)[2]}>0,{source.moved(i).relative},{other})"
            shown.moved(i).formula(when(ready, own), "u faint")
    ends = ",".join(map(str, (fitted.standards.lowest, fitted.standards.highest, *reach)))
    for i in range(_SEGMENTS + 1):
        at = line_x.moved(i).formula(when(ready, f"MIN({ends})+(MAX({ends})-MIN({ends}))*{i}/{_SEGMENTS}"), "u faint")
        line_y.moved(i).formula(when(ready, curve.at(at.relative)), "u faint")
    return Plotted(
        typed.span(residual),
        Series("Data", (x, x.moved(last)), (y, y.moved(last))),
        Series("Fit", (line_x, line_x.moved(_SEGMENTS)), (line_y, line_y.moved(_SEGMENTS)), line=True),
        Series("Residuals", (x, x.moved(last)), (misfit, misfit.moved(last))),
    )
