"""The tab that reads each standard back off the curve."""

from collections.abc import Sequence

from kragten.sheets.curves.fit import Put, by_shape
from kragten.sheets.curves.reading import Fitted
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import when

DEVIATIONS = "Deviations"
WIDTHS = (8.0, 16.0, 16.0, 16.0, 12.0, 26.0)
Standard = tuple[str, str, str]  # the formulas of its row as typed, its x or "", and its response


def place_r_squared(put: Put, fitted: Fitted) -> Ref:
    curve = fitted.curve
    level = by_shape(curve.shape, curve.y_mean, 0, curve.y_mean)
    total = curve.points.total(f"({curve.points.y}-{level})^2")
    text = "Weighted; through the origin, y is taken from 0"
    return put("r²", text, f"IFERROR(1-{fitted.scatter.squares}/{total},0)")


def place_deviations(
    tab: Tab, names: tuple[str, str], standards: Sequence[Standard], fitted: Fitted, figures: tuple[Ref, Ref], good: str
) -> Ref:
    """Lay out the tab, and give its first heading. `names` head x and y; `figures` are r² and the x far off."""
    r_squared, far_off = figures
    tab.title("The standards, read back off the curve")
    tab.paragraph("", last=len(WIDTHS)).formula(f'IF({good},"r² = "&FIXED({r_squared},6),"No curve")', "statement")
    tab.row += 1
    header = tab.header("Row", *names, "Back-calculated", "Deviation", "", left=0)
    for row, x, y in standards:
        first = tab.line()
        own_x = first.at(2).formula(when(good, x), "general").relative
        used = f"ISNUMBER({own_x})"
        first.formula(when(used, row), "general")
        response = first.at(3).formula(when(used, y), "figure").relative
        found = first.at(4).formula(f'IFERROR({fitted.curve.inverse(response)},"")', "figure").relative
        first.at(5).formula(f'IFERROR({found}/{own_x}-1,"")', "share")
        first.at(6).formula(when(f"AND({used},{own_x}={far_off})", '"WARNING: far off the curve"'), "status")
    tab.frozen, tab.repeated_row = (header.row, 0), header.row
    return header
