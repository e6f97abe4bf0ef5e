"""Native charts, which follow their cells."""

from typing import Any

from kragten.sheets.drafting.draft import Chart, Ref, Series, external
from kragten.sheets.drafting.styles import INK, PALE, SERIES_COLOURS

_KINDS = {"bar": {"type": "bar"}, "stacked": {"type": "column", "subtype": "stacked"}, "scatter": {"type": "scatter"}}


def native_chart(workbook: Any, chart: Chart) -> Any:
    drawn = workbook.add_chart(_KINDS[chart.kind])
    for i, series in enumerate(chart.series):
        drawn.add_series(_series(chart, series, series.colour or SERIES_COLOURS[i % len(SERIES_COLOURS)]))
    common = {"label_position": "low", "name_font": {"bold": False}}
    across = {**common, "name": chart.x_title, "major_gridlines": {"visible": False}}
    grid = {"visible": True, "line": {"color": PALE}}
    along = {**common, "name": chart.y_title, "num_format": chart.number_format, "major_gridlines": grid}
    if chart.kind == "bar":
        drawn.set_y_axis({**across, "reverse": True, "interval_unit": 1})
        drawn.set_x_axis({**along, "label_position": "high"})
    else:
        steps = {"min": 0, "major_unit": chart.x_step} if chart.x_step else {}
        line = {} if chart.has_y_axis else {"line": {"none": True}}
        drawn.set_x_axis({**across, **steps, "num_format": "General", **line})
        unseen = {"visible": False, "major_gridlines": {"visible": False}, "min": -1, "max": 1}
        drawn.set_y_axis(along if chart.has_y_axis else unseen)
    drawn.set_title({"name": chart.title, "name_font": {"size": 11, "color": INK}})
    unnamed = [i for i, series in enumerate(chart.series) if not series.in_legend]
    drawn.set_legend({"position": "bottom", "delete_series": unnamed} if len(chart.series) > 1 else {"none": True})
    drawn.set_size({"width": chart.pixels, "height": 20 * chart.rows})
    return drawn


def _series(chart: Chart, series: Series, colour: str) -> dict[str, Any]:
    name = f"={external(series.name)}" if isinstance(series.name, Ref) else series.name
    x, y = (f"={external(first.to(last))}" for first, last in (series.x, series.y))
    options: dict[str, Any] = {"name": name, "categories": x, "values": y}
    if chart.kind != "scatter":
        return {**options, "fill": {"color": colour}, "gap": 50}
    if series.line:
        line = {"color": colour, "width": 1.5, **({"dash_type": "dash"} if series.dashed else {})}
        return {**options, "line": line, "marker": {"type": "none"}}
    if series.errors:
        reach = f"={external(series.errors[0].to(series.errors[1]))}"
        bars = {"type": "custom", "plus_values": reach, "minus_values": reach, "line": {"color": colour}}
        options["y_error_bars"] = bars
    marker = {"type": series.marker, "size": 6 if series.marker == "circle" else 12}
    return {**options, "marker": {**marker, "fill": {"color": colour}, "border": {"none": True}}}
