"""With both axes uncertain (ISO/TS 28037): the steps of Gauss and Newton's method, side by side.

Each step moves every point to where it most likely lies on the last curve, and makes a weighted fit there.
"""

from kragten.sheets.curves.fit import PointCells, Polynomial, Put, Shape
from kragten.sheets.drafting.draft import Draft, Ref
from kragten.sheets.drafting.formulas import when

STEPS = 30
_HEADINGS = ("x on the curve", "Slope there", "y, moved along it", "Weight")
_FIGURES = 14  # rows above the points, for the curve of each step
_STRIDE = len(_HEADINGS) + 1  # with a gap, since LibreOffice can take adjoining columns for a circular reference


def place_adjustment(draft: Draft, given: PointCells, u_x: Ref, shape: Shape, ready: str) -> tuple[PointCells, str]:
    """Lay out the steps. Gives the points whose plain fit is the solution, and the test of no convergence."""
    tab = draft.tab(f"{u_x.tab.name} steps", (), is_filed=False)
    tab.title(
        "The fit with both axes uncertain",
        "ISO/TS 28037. Each step moves the points to where they most likely lie on the last curve, and "
        "fits anew. Only the first steps are printed.",
    )
    rows = given.rows
    top = Ref(tab, tab.row + 1, 1)
    tab.row = top.row + _FIGURES + 1 + rows
    tab.printed_rows, tab.printed_columns = min(tab.row, 60), 3 * _STRIDE
    before: list[Ref] = []
    curve, points = None, []
    for step in range(STEPS + 1):
        corner = top.moved(right=step * _STRIDE).put(f"Step {step}", "heading")
        own = [corner.moved(_FIGURES, i).put(text, "header right").moved(1) for i, text in enumerate(_HEADINGS)]
        for i in range(rows):
            for cell, formula in zip(own, _row((*given.firsts, u_x), own, before, curve, i), strict=True):
                cell.moved(i).formula(f"IF({ready},{formula},0)", "u")
        points.append(PointCells((own[0], own[2], own[3]), rows))
        curve, before = Polynomial(_under(corner, ready), points[-1], shape) if step < STEPS else None, own
    last, previous = points[-1], points[-2]
    size = last.total(f"({last.y}^2+({last.span(before[1])}*{last.x})^2)")
    tolerance = f"1e-18+1e-26*{size}"  # 1e-9 of their u, or their rounding
    moved = f"SIGN({last.total(f'({last.y}-{previous.y})^2')}-({tolerance}))"
    reweighted = f"SUMPRODUCT(ABS({last.weight}-{previous.weight}))/SUM({last.weight})"
    return last, f"NOT(IFERROR(AND({moved}<1,{reweighted}<1e-8),FALSE))"


def _row(given: tuple[Ref, ...], own: list[Ref], before: list[Ref], curve: Polynomial | None, i: int) -> list[str]:
    x, y, weight, u_x = (cell.moved(i).in_column for cell in given)
    if curve is None:
        return [x, "0", y, weight]
    point, slope = (cell.moved(i).relative for cell in own[:2])
    last_point, last_slope, last_y, last_weight = (cell.moved(i).relative for cell in before)
    return [
        f"{x}+{last_weight}*{u_x}^2*{last_slope}*({last_y}-{curve.at(last_point)})",
        curve.at(point, 1),
        f"{y}-{slope}*({x}-{point})",
        f"{weight}/(1+{weight}*({slope}*{u_x})^2)",
    ]


def _under(corner: Ref, ready: str) -> Put:
    labels = iter(corner.moved(i) for i in range(1, _FIGURES))

    def put(name: str, text: str, formula: str) -> Ref:
        return next(labels).put(name, "name").moved(right=1).formula(when(ready, formula))

    return put
