"""The live tests of a curve's residuals: whether other weights fit them better, and whether a point lies far off."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from kragten.model.calibration import LEVEL
from kragten.model.goodness_of_fit import ALL_LEVERAGE, CLEARLY_LIKELIER, FEWEST_OTHERS, WEIGHTINGS
from kragten.sheets.curves.fit import PointCells, Polynomial, coefficients_of, figures_on
from kragten.sheets.curves.reading import Fitted
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import quoting, when
from kragten.sheets.input_cells.entries import Problems

COLUMNS = 7


@dataclass(frozen=True)
class Tested:
    doubts: Problems
    far_off: Ref  # the x of the point that lies far off, or ""


def place_tests(
    corner: Ref, fitted: Fitted, typed: PointCells, x_or_blank: str, ready: str, row_of: Callable[[str], str]
) -> Tested:
    """Its figures go under those of the tab, and its columns from `corner`. `row_of` gives a point's row as typed."""
    tab, points = corner.tab, fitted.curve.points
    scatters = f"AND({ready},SIGN(N({fitted.scatter.squares}))=1)"
    tried = str(tab.quantity("tested", "The residuals are not all 0").formula(scatters))
    doubts, curve, weight = [], fitted.curve, "{w}"
    if not fitted.scatter.is_known:
        power, lowest = _place_better_weights(tab, fitted, x_or_blank, tried)
        names = ",".join(f'"{name}"' for name in WEIGHTINGS)
        better = quoting(f"CHOOSE({power}+1,{names})")
        doubts.append((f'{power}<>""', f"the scatter is clearly better described with {better}"))

        def fitting(x: str, own: str) -> str:
            return f'(({power}="")*{own}+({power}<>"")*{_by_power(x, own, lowest, f"N({power})")})'

        # Not from the column of these weights, which LibreOffice 7.4's threads may read before it is worked out.
        tab.line("The curve with the weights that fit", "", "", "", style="subheader")
        reweighted = replace(points, reweighted=fitting(points.x, points.weight))
        curve, weight = Polynomial(figures_on(tab, tried), reweighted, curve.shape), fitting("{x}", "{w}")
    place = _place_far_off(_Columns(corner, points, tried), curve, weight, fitted.standards.count)
    x = tab.quantity("its x", "").formula(when(f'{place}<>""', f"INDEX({typed.x},{place})"))
    doubts.append((f'{place}<>""', f"the point in row {quoting(row_of(str(place)))} lies far off the curve"))
    return Tested(doubts, x)


class _Columns:
    """A formula names the cells of its row as {x}, {y} and {w}, and those of earlier columns by their names."""

    def __init__(self, corner: Ref, points: PointCells, condition: str) -> None:
        self.tab, self.condition, self._corner, self._points = corner.tab, condition, corner, points
        self._firsts = dict(zip("xyw", points.firsts, strict=True))

    def add(self, name: str, heading: str, formula: str) -> str:
        """Add a column, and give its range."""
        self._firsts[name] = first = self._corner.put(heading, "header right").moved(1)
        self._corner = self._corner.moved(right=1)
        for i in range(self._points.rows):
            row = {key: own.moved(i).relative for key, own in self._firsts.items()}
            first.moved(i).formula(f"IF({self.condition},{formula.format_map(row)},0)", "u faint")
        return self._points.span(first)


def _by_power(x: str, own: str, lowest: Ref, power: object) -> str:
    """1/x to that power for the points in use, which are those that have a weight of their `own`."""
    return f"(({own}>0)/({x}+({x}=0)*{lowest})^{power})"


def _place_better_weights(tab: Tab, fitted: Fitted, x_or_blank: str, tried: str) -> tuple[Ref, Ref]:
    """The power of x that the restricted likelihood prefers ("" for none), and the lowest x above 0."""
    points, standards = fitted.curve.points, fitted.standards
    applies = f"AND({tried},{standards.lowest}>=0)"
    put = figures_on(tab, applies)

    def deviance(curve: Polynomial) -> str:
        weight = curve.points.weight
        logarithms = f"SUMPRODUCT(LN({weight}+({points.weight}=0)))"
        formula = f"{fitted.scatter.dof}*LN({curve.squares})-{logarithms}+{curve.log_determinant}"
        return str(put("deviance", "−2 ln of the restricted likelihood", f'IFERROR({formula},"")'))

    lowest = tab.quantity("above 0", "The lowest such x, which stands in for 0")
    lowest.formula(f"IF({applies},SMALL({x_or_blank},COUNTIF({x_or_blank},0)+1),1)")
    own, others = deviance(fitted.curve), []
    for power, name in enumerate(WEIGHTINGS):
        tab.line(f"The curve with {name}", "", "", "", style="subheader")
        weights = _by_power(points.x, points.weight, lowest, power)
        others.append(deviance(Polynomial(put, replace(points, reweighted=weights), fitted.curve.shape)))
    least = f"MIN({','.join(others)})"
    best = f"IF({others[0]}={least},0,IF({others[1]}={least},1,2))"
    is_better = f"IF(COUNT({own},{','.join(others)})=4,{own}-{least}>{CLEARLY_LIKELIER},FALSE)"
    return put("better weights", "As a power of 1/x, if any are", when(is_better, best)), lowest


def _place_far_off(columns: _Columns, curve: Polynomial, weight: str, count: Ref) -> Ref:
    """Its place among the points, or "". First each point is held against the others, then the mean at each x."""
    points, put = curve.points, figures_on(columns.tab, columns.condition)

    def gain(w: str, residual: str) -> str:
        return f"IF(AND({{fits}}>0,{w}*{{leverage}}<{ALL_LEVERAGE}),{w}*{residual}^2/(1-{w}*{{leverage}}),0)"

    weights = columns.add("fits", "Weight that fits", weight)
    residuals = columns.add("weighted", "Weight × residual", f"{{fits}}*({{y}}-{curve.at('{x}')})")
    columns.add("leverage", "Leverage / weight", curve.leverage("{x}"))
    singly = columns.add("singly", "Gain without it", gain("{fits}", "({weighted}/{fits})"))
    totals = columns.add("total", "Weight at this x", f"IF({{fits}}>0,SUMIF({points.x},{{x}},{weights}),1)")
    means = columns.add("mean", "Mean residual there", f"SUMIF({points.x},{{x}},{residuals})/{{total}}")
    together = columns.add("together", "Gain without that x", gain("{total}", "{mean}"))
    squares = put("squares", "Σ w·residual²", curve.squares)
    levels = put("all levels", "Different values of x", f"ROUND({points.total(f'(1/{totals})')},0)")
    of_means = put("squares of means", "The lack of fit", points.total(f"{means}^2"))

    def worst(gains: str, total: Ref, n: Ref) -> tuple[str, str]:
        most, dof = f"MAX({gains})", f"({n}-{coefficients_of(curve.shape)}-1)"
        is_far = f"SIGN({most}*{dof}-TINV({LEVEL}/{n},{dof})^2*({total}-{most}))=1"
        applies = f"AND({dof}>={FEWEST_OTHERS},SIGN({most}-{1 - ALL_LEVERAGE:.0e}*{squares})=1)"
        return f"IF({applies},{is_far},FALSE)", f"MATCH({most},{gains},0)"

    point, level = worst(singly, squares, count), worst(together, of_means, levels)
    return put("far off", "Its place among the points, if one is", f"IF({point[0]},{point[1]},{when(*level)})")
