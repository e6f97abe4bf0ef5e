"""A least-squares curve in plain formulas.

It is built from polynomials that are orthogonal over the points (Forsythe 1957): 1, d = x − mean, and a quadratic q.
So no matrix is inverted, no digits are lost where x is far from 0, and the three coefficients are independent.
"""

from collections.abc import Callable
from dataclasses import dataclass

from kragten.model.calibration import LEVEL, LOW_LEVEL
from kragten.model.least_squares import POWERS
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import when
from kragten.sheets.input_cells.entries import Problems

Put = Callable[[str, str, str], Ref]  # gives a figure its cell, from its name, description and formula
Shape = str | Ref  # a key of POWERS, or the cell that holds one


def figures_on(tab: Tab, condition: str | None) -> Put:
    def put(name: str, text: str, formula: str) -> Ref:
        return tab.quantity(name, text).formula(when(condition, formula))

    return put


@dataclass(frozen=True)
class PointCells:
    """The first cells of three columns. In a row that is not used, the weight is 0 and the others hold numbers."""

    firsts: tuple[Ref, Ref, Ref]  # of x, y and the weight
    rows: int
    reweighted: str = ""  # an array of other weights, in place of that column

    def span(self, first: Ref) -> str:
        return first.to(first.moved(self.rows - 1))

    def row(self, index: int) -> list[str]:
        return [first.moved(index).relative for first in self.firsts]

    @property
    def x(self) -> str:
        return self.span(self.firsts[0])

    @property
    def y(self) -> str:
        return self.span(self.firsts[1])

    @property
    def weight(self) -> str:
        return self.reweighted or self.span(self.firsts[2])

    def total(self, term: str) -> str:
        return f"SUMPRODUCT({self.weight}*{term})"


def by_shape(shape: Shape, line: object, origin: object, quadratic: object) -> str:
    if isinstance(shape, str):
        return str({"line": line, "origin": origin, "quadratic": quadratic}[shape])
    unless_origin = line if line == quadratic else f'IF({shape}="quadratic",{quadratic},{line})'
    return str(unless_origin) if origin == line else f'IF({shape}="origin",{origin},{unless_origin})'


def coefficients_of(shape: Shape) -> str:
    return by_shape(shape, *(len(POWERS[name]) for name in ("line", "origin", "quadratic")))


class Polynomial:
    """y = level + slope·t + bend·t², where t = x − centre."""

    def __init__(self, put: Put, points: PointCells, shape: Shape) -> None:
        self.points, self.shape = points, shape
        self.may_bend = shape not in ("line", "origin")
        x, y, total = points.x, points.y, points.total
        self.weights = put("Σw", "Sum of the weights", f"SUMPRODUCT({points.weight})")
        self.x_mean = put("mean of x", "Weighted", f"{total(x)}/{self.weights}")
        self.y_mean = put("mean of y", "Weighted", f"{total(y)}/{self.weights}")
        d, rise = f"({x}-{self.x_mean})", f"({y}-{self.y_mean})"
        self.sxx = put("Sxx", "Σ w·d², where d = x − mean of x", total(f"{d}^2"))
        # Through the origin, all x may be equal.
        linear = put("b", "The coefficient of d", f"IFERROR({total(f'{d}*{rise}')}/{self.sxx},0)")
        self._skew = put("α", "Σ w·d³ / Sxx", f"IFERROR({total(f'{d}^3')}/{self.sxx},0)")
        q, off_line = self._quadratic(x), f"({y}-{self.y_mean}-{linear}*{d})"
        self._sqq = put("Sqq", "Σ w·q², where q = d·(d − α) − Sxx/Σw", total(f"{q}^2"))
        square = put("c", "The coefficient of q", f"IFERROR({total(f'{q}*{off_line}')}/{self._sqq},0)")
        self.off_line, self.off_quadratic = off_line, f"({off_line}-{square}*{q})"
        self._moment = total(f"{x}^2")
        figures = (
            ("centre", "The curve is level + slope·t + bend·t², with t = x − centre", self.x_mean, 0, self.x_mean),
            ("level", "", self.y_mean, 0, f"{self.y_mean}-{square}*{self.sxx}/{self.weights}"),
            ("slope", "", linear, f"{total(f'{x}*{y}')}/{self._moment}", f"{linear}-{square}*{self._skew}"),
            ("bend", "", 0, 0, square),
        )
        chosen = ((name, text, by_shape(shape, *formulas)) for name, text, *formulas in figures)
        self.centre, self.level, self.slope, self.bend = (
            formula if formula == "0" else str(put(name, text, formula)) for name, text, formula in chosen
        )

    def _quadratic(self, x: object) -> str:
        d = f"({x}-{self.x_mean})"
        return f"({d}*({d}-{self._skew})-{self.sxx}/{self.weights})"

    def at(self, x: object, order: int = 0) -> str:
        """Its value, or its derivative of that order."""
        t = f"({x}-{self.centre})"
        if not self.may_bend:
            line = f"({self.slope}*{x})" if self.shape == "origin" else f"({self.level}+{self.slope}*{t})"
            return (line, self.slope, "0")[order]
        forms = (f"{self.level}+{t}*({self.slope}+{self.bend}*{t})", f"{self.slope}+2*{self.bend}*{t}")
        return f"({(*forms, f'2*{self.bend}')[order]})"

    def inverse(self, y: object) -> str:
        """The x on the branch that the centre is on."""
        along_tangent = f"({y}-{self.level})/{self.slope}"
        root = f"1+4*{self.bend}/{self.slope}*{along_tangent}"
        return f"{self.centre}+" + (f"2*{along_tangent}/(1+SQRT({root}))" if self.may_bend else along_tangent)

    @property
    def squares(self) -> str:
        return self.points.total(f"({self.points.y}-{self.at(self.points.x)})^2")

    @property
    def log_determinant(self) -> str:
        """The formula of the log determinant of the normal equations' matrix."""
        line = f"LN({self.weights})+LN({self.sxx})"
        return by_shape(self.shape, line, f"LN({self._moment})", f"{line}+LN({self._sqq})")

    def loads(self, x: object, order: int = 0) -> dict[str, str]:
        """The error of `at` from each independent coefficient, where a response of weight 1 has an SD of 1."""
        return self._errors(x, order, "{}/SQRT({})")

    def leverage(self, x: object, order: int = 0) -> str:
        """The sum of their squares, as the textbooks write it: 1/n + d²/Sxx for a plain line."""
        return "+".join(self._errors(x, order, "{}^2/{}").values())

    def _errors(self, x: object, order: int, form: str) -> dict[str, str]:
        """The loads of each error. `form` takes a polynomial's derivative at x, and its weighted sum of squares."""
        d = f"({x}-{self.x_mean})"

        def term(derivatives: tuple[object, ...], squares: object) -> str:
            if order >= len(derivatives):
                return "0"
            return (form.replace("^2", "") if derivatives[order] == 1 else form).format(derivatives[order], squares)

        constant, linear = term((1,), self.weights), term((d, 1), self.sxx)
        square = term((self._quadratic(x), f"(2*{d}-{self._skew})", 2), self._sqq)
        through_origin = term((x, 1), self._moment)
        errors = {"1": (constant, "0", constant), "d": (linear, through_origin, linear), "q": ("0", "0", square)}
        return {name: error for name, forms in errors.items() if (error := by_shape(self.shape, *forms)) != "0"}


@dataclass(frozen=True)
class Standards:
    """Cells that describe the points as they were typed."""

    count: Ref
    lowest: Ref
    highest: Ref
    levels: Ref  # how many different x there are, counted up to three
    heaviest: Ref  # the largest weight, if a standard at 0 has that for lack of its own; else ""

    def capped(self, weight: object) -> str:
        """A response's weight, at most that of the heaviest standard. `weight` may be no number there."""
        return f"IF(ISNUMBER({self.heaviest}),IFERROR(MIN({weight}+0,{self.heaviest}),{self.heaviest}),{weight}+0)"

    def lack_levels(self, shape: str) -> str:
        """Whether there are too few different x for that shape."""
        if shape == "origin":
            return f"AND({self.lowest}=0,{self.highest}=0)"
        return f"{self.levels}<{len(POWERS[shape])}"

    def hold(self, x: object, tolerance: float) -> str:
        """Whether x lies among them, or no further off than `tolerance` times their range."""
        slack = f"{tolerance}*({self.highest}-{self.lowest})"
        return f"AND({x}>={self.lowest}-{slack},{x}<={self.highest}+{slack})"


def place_standards(put: Put, count: Ref, x_or_blank: str, points: PointCells, lacks_weight: str) -> Standards:
    """Place the standards' figures. `lacks_weight` is the test for a point whose own weight is undefined."""
    lowest, highest = put("lowest x", "", f"MIN({x_or_blank})"), put("highest x", "", f"MAX({x_or_blank})")
    tolerance = f"1e-14*MAX(ABS({lowest}),ABS({highest}))"
    between = f"SUMPRODUCT(({points.weight}>0)*({points.x}>{lowest}+{tolerance})*({points.x}<{highest}-{tolerance}))"
    levels = f"IF({highest}-{lowest}<={tolerance},1,IF({between}=0,2,3))"
    counted = put("levels", "Different values of x, counted up to 3", levels)
    heaviest = put("weight at 0", "The largest, if it has none of its own", when(lacks_weight, f"MAX({points.weight})"))
    return Standards(count, lowest, highest, counted, heaviest)


@dataclass(frozen=True)
class ResidualSD:
    squares: Ref
    dof: Ref
    sd: str  # of a response of weight 1
    is_known: bool  # the weights are 1/u², so that SD is 1 whatever the residuals are
    flat: str  # the test for a curve off which nothing can be read
    doubts: Problems

    def times_sd(self, size: Ref) -> str:
        return str(size) if self.is_known else f"{self.sd}*{size}"


def place_scatter(put: Put, curve: Polynomial, standards: Standards, is_known: bool) -> ResidualSD:
    points, shape, n = curve.points, curve.shape, standards.count
    size = put("size of y", "The largest, against which rounding is judged", f"MAX(MAX({points.y}),-MIN({points.y}))")

    def squares_of(name: str, text: str, residuals: str) -> Ref:
        total = points.total(f"{residuals}^2")
        return put(name, text, f"IF(SIGN({total}-(1e-14*{size})^2*{curve.weights})<1,0,{total})")

    squares = squares_of("χ²" if is_known else "squares", "Σ w·residual²", f"({points.y}-{curve.at(points.x)})")
    dof = put("ν", "Points less coefficients", f"{n}-{coefficients_of(shape)}")
    sd = "1" if is_known else str(put("S", "SD of a response of weight 1", f"SQRT({squares}/{dof})"))
    doubts = []
    if shape != "quadratic":
        line = squares_of("under a line", "Σ w·residual², for the tests of the shape", curve.off_line)
        bent = squares_of("under a quadratic", "", curve.off_quadratic)
        curved = _is_better(standards, 3, line, bent)
        doubts.append((by_shape(shape, curved, curved, "FALSE"), "a quadratic fits clearly better than a line"))
        if shape != "line":
            offset = by_shape(shape, "FALSE", _is_better(standards, 2, squares, line), "FALSE")
            doubts.append((offset, "the standards miss the origin; a line fits clearly better"))
    if is_known:
        chance = f"IFERROR(CHIDIST({squares},{dof}),0.5)"
        doubts.append((f"{chance}<{LEVEL}", "by χ², the points scatter more than their u allows"))
        doubts.append((f"{chance}>{1 - LOW_LEVEL}", "by χ², the points scatter far less than their u"))
    reach = f"MAX(ABS({standards.lowest}-{curve.centre}),ABS({standards.highest}-{curve.centre}))"
    flat = f"SIGN(ABS({curve.slope})*{reach}-1e-14*{size})<1"
    return ResidualSD(squares, dof, sd, is_known, flat, doubts)


def _is_better(standards: Standards, coefficients: int, before: Ref, after: Ref) -> str:
    """The F test of one coefficient more. With one degree of freedom above the line, F is the square of t."""
    dof = f"({standards.count}-{coefficients})"
    gain = f"SIGN(({before}-{after})*{dof}-TINV({LEVEL},{dof})^2*{after})=1"
    return f"IF(AND({dof}>0,{standards.levels}>={coefficients}),{gain},FALSE)"
