"""The chart of one result, with its U, the tolerance and the acceptance limits."""

from typing import Any

from kragten.sheets.drafting.draft import FIRST, TEXT, Chart, Series, Tab
from kragten.sheets.drafting.styles import ACCEPTANCE, SERIES_COLOURS, TOLERANCE
from kragten.sheets.method.decision import Given, rule_has


def tolerance_chart(
    workings: Tab, given: Given, value: object, expanded: object, band: object, title: str, pixels: int = 720
) -> Chart:
    """The chart. An empty cell would be drawn at 0, so a missing limit shrinks to a point behind the result."""
    workings.heading("The result and its limits, for the chart")
    workings.header("", "Line", "", "From", "To", "Height from", "to")
    y, half = f"N({value})", f"N({expanded})"

    def line(name: str, ends: tuple[str, str], reach: str, colour: str, **look: Any) -> Series:
        row = workings.line().at(TEXT).put(name, "cell").at(FIRST)
        for i, formula in enumerate((*ends, f"-{reach}", reach)):
            row.moved(right=i).formula(formula, "general faint")
        xs, ys = (row, row.moved(right=1)), (row.moved(right=2), row.moved(right=3))
        return Series(name, xs, ys, colour=colour, **{"line": True, **look})

    series = []
    outwards = f"IF({rule_has(given['rule'], inwards=-1)},1,-1)*N({band})"
    for end, sign in (("lower", "-"), ("upper", "+")):
        limit, is_first = given[end], end == "lower"
        lines = ("Acceptance limit", f"{sign}{outwards}", ACCEPTANCE), ("Tolerance", "", TOLERANCE)
        for name, shift, colour in lines:
            is_there = f"AND(ISNUMBER({limit}),ISNUMBER({value}))"
            x = f"IF({is_there},{limit}{shift},{y})"
            series.append(line(name, (x, x), f"IF({is_there},1,0)", colour, dashed=bool(shift), in_legend=is_first))
    series.append(line("Result ± U", (f"{y}-{half}", f"{y}+{half}"), "0", SERIES_COLOURS[0]))
    series.append(line("Result", (y, y), "0", SERIES_COLOURS[0], line=False, in_legend=False))
    return Chart("scatter", title, series, rows=9, pixels=pixels, has_y_axis=False)
