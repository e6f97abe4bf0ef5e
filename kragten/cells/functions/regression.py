"""Correlation and least-squares fits."""

from kragten.cells.arithmetic import apply, dot, typical
from kragten.cells.coercion import number
from kragten.cells.errors import DIV0, NA, REF, Failure, Unsupported
from kragten.cells.functions.logic import decided
from kragten.cells.functions.matrices import inverse, numeric_rows
from kragten.cells.functions.registry import function, paired, require
from kragten.cells.functions.statistics import deviations, mean
from kragten.cells.values import Argument, Grid, Number, Value, as_grid


def _centred(ys: Argument, xs: Argument) -> tuple[list[Number], list[Number]]:
    y, x = paired(ys, xs)
    return deviations(y), deviations(x)


def _covariance(ys: Argument, xs: Argument, lost: int) -> Number:
    dy, dx = _centred(ys, xs)
    return apply("/", dot(dy, dx), float(len(dx) - lost))


function("COVAR COVARIANCE.P", "AA")(lambda ys, xs: _covariance(ys, xs, 0))
function("COVARIANCE.S", "AA")(lambda ys, xs: _covariance(ys, xs, 1))


@function("SLOPE", "AA")
def _slope(ys: Argument, xs: Argument) -> Number:
    dy, dx = _centred(ys, xs)
    return apply("/", dot(dy, dx), dot(dx, dx))


@function("FORECAST FORECAST.LINEAR", "nAA")
def _forecast(at: Number, ys: Argument, xs: Argument) -> Number:
    y, x = paired(ys, xs)
    return apply("+", mean(y), apply("*", _slope(ys, xs), apply("-", at, mean(x))))


@function("CORREL PEARSON", "AA")
def _correlation(ys: Argument, xs: Argument) -> Number:
    dy, dx = _centred(ys, xs)
    return apply("/", dot(dy, dx), apply("*", apply("sqrt", dot(dx, dx)), apply("sqrt", dot(dy, dy))))


@function("STEYX", "AA")
def _steyx(ys: Argument, xs: Argument) -> Number:
    dy, dx = _centred(ys, xs)
    if len(dx) < 3:
        raise Failure(DIV0)
    residuals = _less(dy, _slope(ys, xs), dx)
    return apply("sqrt", apply("/", dot(residuals, residuals), len(dx) - 2.0))


def _less(a: list[Number], factor: Number, b: list[Number]) -> list[Number]:
    return [apply("-", x, apply("*", factor, y)) for x, y in zip(a, b, strict=True)]


def _design(ys: Argument, xs: Argument) -> tuple[list[Number], list[list[Number]]]:
    """The y values, and a list for each x variable."""
    rows = numeric_rows(ys)
    y = [value for row in rows for value in row]
    if xs is None:
        return y, [[float(i + 1) for i in range(len(y))]]
    columns = numeric_rows(as_grid(xs).transposed() if len(rows[0]) == 1 else xs)
    if (as_grid(xs).height, as_grid(xs).width) == (len(rows), len(rows[0])):
        columns = [[value for row in numeric_rows(xs) for value in row]]
    require(len(columns[0]) == len(y), REF)
    return y, columns


@function("LINEST", "AAbb", defaulting=True)
def _linest(ys: Argument, xs: Argument = None, constant: bool = True, statistics: bool = False) -> Grid:
    """LINEST by Gram–Schmidt, since the normal equations lose half the digits of a polynomial fit."""
    y, columns = _design(ys, xs)
    constant = decided(constant)
    columns = [[1.0] * len(y), *columns] if constant else columns
    if len(columns) > 65:
        raise Failure(REF)
    basis: list[list[Number]] = []
    triangle: list[list[Number]] = [[float(i == j) for j in range(len(columns) + 1)] for i in range(len(columns))]
    for j, column in enumerate([*columns, y]):
        size = typical(dot(column, column))
        for i, q in enumerate(basis):
            triangle[i][j] = apply("/", dot(q, column), dot(q, q))
            column = _less(column, triangle[i][j], q)
        if j < len(columns) and typical(dot(column, column)) <= 1e-26 * size:
            raise Unsupported("LINEST with collinear columns")
        basis.append(column)
    residuals = basis.pop()
    back = inverse([row[:-1] for row in triangle])
    coefficients = [dot(row, [r[-1] for r in triangle]) for row in back][::-1] + ([0.0] if not constant else [])
    if not statistics:
        return Grid([coefficients])
    dof, unexplained = float(len(y) - len(columns)), dot(residuals, residuals)
    spread = apply("/", unexplained, dof) if dof else 0.0
    weights = [apply("/", spread, dot(q, q)) for q in basis]
    errors: list[Value] = [apply("sqrt", dot([apply("*", x, x) for x in row], weights)) for row in back[::-1]]
    errors += [] if constant else [NA]
    whole = dot(d := deviations(y) if constant else y, d)
    explained = apply("-", whole, unexplained)
    ratio: Value
    try:
        ratio = apply("/", apply("/", explained, float(len(columns) - constant)), spread)
    except Failure as failure:
        ratio = failure.error
    determination = apply("/", explained, whole) if typical(whole) else 1.0
    rest: list[list[Value]] = [[determination, apply("sqrt", spread)], [ratio, dof], [explained, unexplained]]
    return Grid([coefficients, errors, *(row + [NA] * (len(coefficients) - 2) for row in rest)])


@function("TREND", "AAAb", defaulting=True)
def _trend(ys: Argument, xs: Argument = None, new: Argument = None, constant: bool = True) -> Grid:
    *slopes, intercept = numeric_rows(_linest(ys, xs, constant))[0]
    known = as_grid(ys)
    if xs is None:
        xs = Grid([[float(r * known.width + c + 1) for c in range(known.width)] for r in range(known.height)])
    points = Grid(numeric_rows(xs if new is None else new))
    if len(slopes) == 1:
        return Grid([[apply("+", intercept, apply("*", slopes[0], x)) for x in row] for row in numeric_rows(points)])
    points = points if known.width == 1 else points.transposed()
    require(points.width == len(slopes), REF)
    fitted = Grid([[apply("+", intercept, dot(slopes[::-1], row))] for row in numeric_rows(points)])
    return fitted if known.width == 1 else fitted.transposed()


def _each(operation: str, rows: list[list[Number]]) -> Grid:
    return Grid([[apply(operation, x) for x in row] for row in rows])


@function("LOGEST", "AAbb", defaulting=True)
def _logest(ys: Argument, xs: Argument = None, constant: bool = True, statistics: bool = False) -> Grid:
    coefficients, *rest = _linest(_each("ln", numeric_rows(ys)), xs, constant, statistics).rows
    return Grid(_each("exp", [[*map(number, coefficients)]]).rows + rest)


@function("GROWTH", "AAAb", defaulting=True)
def _growth(ys: Argument, xs: Argument = None, new: Argument = None, constant: bool = True) -> Grid:
    return _each("exp", numeric_rows(_trend(_each("ln", numeric_rows(ys)), xs, new, constant)))


function("INTERCEPT", "AA")(lambda ys, xs: _forecast(0.0, ys, xs))
function("RSQ", "AA")(lambda ys, xs: apply("^", _correlation(ys, xs), 2.0))
