"""Matrix algebra."""

from functools import partial, reduce
from typing import cast

import numpy as np

from kragten.cells.arithmetic import apply, dot, typical
from kragten.cells.dual import Dual
from kragten.cells.errors import NUM, VALUE, Failure, Unsupported, fail
from kragten.cells.functions.registry import function, is_countable, require, require_room
from kragten.cells.values import Argument, Grid, Number, as_grid

MAX_OPERATIONS = 20_000_000
Rows = list[list[Number]]


def numeric_rows(value: Argument) -> Rows:
    grid = as_grid(value)
    if _as_array(grid) is None and not all(type(x) is float or is_countable(x) for x in grid):
        raise Failure(VALUE)
    return cast(Rows, grid.rows)


def _square(value: Argument) -> Rows:
    rows = numeric_rows(value)
    if len(rows) != len(rows[0]):
        raise Failure(VALUE)
    _require_small(len(rows) ** 3 * 10)
    return rows


def _require_small(operations: int) -> None:
    if operations > MAX_OPERATIONS:
        raise Unsupported("a matrix that is too large")


def _eliminated(matrix: Rows) -> tuple[Rows, list[Number]]:
    """Gauss–Jordan with row pivoting: the inverse, and the signed pivots."""
    size = len(matrix)
    rows = [[*row, *(float(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    pivots = []
    for k in range(size):
        best = k + int(np.argmax([abs(typical(row[k])) for row in rows[k:]]))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k][k]
        if typical(pivot) == 0:
            return [], [0.0]
        pivots.append(pivot if best == k else apply("neg", pivot))
        rows[k] = [apply("/", x, pivot) for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k and not (type(row[k]) is float and row[k] == 0):
                rows[i] = [apply("-", x, apply("*", row[k], y)) for x, y in zip(row, rows[k], strict=True)]
    return [row[size:] for row in rows], pivots


def inverse(matrix: Rows) -> Rows:
    result = _eliminated(matrix)[0]
    return result or fail(NUM)


def _as_array(grid: Grid) -> np.ndarray | None:
    """The grid as an array, if it has floats alone. It is kept, since each cell of a solution uses the same one."""
    return grid.remembered("array", lambda: np.array(grid.rows) if all(type(x) is float for x in grid) else None)


def _finite(result: np.ndarray) -> Grid:
    return Grid(result.tolist()) if np.isfinite(result).all() else fail(NUM)


def _plain_inverse(matrix: np.ndarray) -> np.ndarray:
    """Gauss–Jordan on whole rows. LAPACK's last digits depend on the processor, and so would a workbook's bytes."""
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size)])
    with np.errstate(all="ignore"):
        for k in range(size):
            best = k + int(np.abs(rows[k:, k]).argmax())
            pivot_row, rows[best] = rows[best] / rows[best, k], rows[k]
            rows -= rows[:, k, None] * pivot_row
            rows[k] = pivot_row
    return rows[:, size:]


def _dual_inverse(rows: Rows) -> Rows | None:
    """d(A⁻¹) = −A⁻¹ dA A⁻¹, which is far quicker than eliminating with dual numbers."""
    if not all(type(x) in (float, Dual) for row in rows for x in row):
        return None
    inverted = np.linalg.inv([[typical(x) for x in row] for row in rows])
    keys = list(dict.fromkeys(key for row in rows for x in row if type(x) is Dual for key in x.gradient))
    change = np.array([[[x.gradient.get(k, 0.0) if type(x) is Dual else 0.0 for x in r] for r in rows] for k in keys])
    slopes = (-inverted @ change @ inverted).transpose(1, 2, 0).tolist()
    return [
        [Dual(x, dict(zip(keys, gradient, strict=True))) for x, gradient in zip(*pair, strict=True)]
        for pair in zip(inverted.tolist(), slopes, strict=True)
    ]


@function("MINVERSE", "A")
def _minverse(matrix: Argument) -> Grid:
    def work() -> Grid:
        rows, array = _square(grid), _as_array(grid)
        return Grid(_dual_inverse(rows) or inverse(rows)) if array is None else _finite(_plain_inverse(array))

    return (grid := as_grid(matrix)).remembered("inverse", work)


@function("MMULT", "AA")
def _mmult(left: Argument, right: Argument) -> Grid:
    def work() -> Grid:
        first, second = map(_as_array, grids)
        if first is None or second is None:
            return Grid([[dot(row, column) for column in zip(*b, strict=True)] for row in a])
        with np.errstate(all="ignore"):
            return _finite(np.einsum("ij,jk", first, second))  # not by BLAS, as in `_plain_inverse`

    a, b = map(numeric_rows, grids := (as_grid(left), as_grid(right)))
    if len(a[0]) != len(b):
        raise Failure(VALUE)
    _require_small(len(a) * max(len(b), 10) * len(b[0]))
    # Each cell of a solution asks for the whole product.
    is_solution = len(b[0]) == 1 and all(type(x) in (float, Dual) for [x] in b)
    return grids[0].remembered(tuple(grids[1]), work) if is_solution else work()


@function("MUNIT", "i")
def _unit_matrix(size: int) -> Grid:
    require(size >= 1, VALUE)
    require_room(size * size)
    return Grid(np.eye(size).tolist())


function("MDETERM", "A")(lambda matrix: reduce(partial(apply, "*"), _eliminated(_square(matrix))[1]))
