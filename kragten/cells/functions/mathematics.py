"""Elementary functions and sums."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import cast

from kragten.cells.arithmetic import OPERATIONS, apply, dot, total, typical
from kragten.cells.coercion import number
from kragten.cells.errors import DIV0, NUM, VALUE, Failure, Unsupported, checked
from kragten.cells.functions.registry import function, numbers_in, paired, require, with_text
from kragten.cells.values import Argument, Number, as_grid, is_number


def _one_argument(operation: str) -> None:
    function(operation.upper(), "n")(lambda x: apply(operation, x))


def _reciprocal(name: str, operation: str) -> None:
    def is_far(x: Number) -> bool:
        return operation in ("sinh", "cosh") and abs(typical(x)) > 709

    function(name, "n")(lambda x: 0.0 if is_far(x) else apply("/", 1.0, apply(operation, x)))


for _name in ("sqrt", "exp", "ln", "log10", "abs", "sign"):
    _one_argument(_name)
for _name, _other in {"sin": "CSC", "cos": "SEC", "tan": "COT"}.items():
    for _kind in ("", "h"):
        _one_argument(_name + _kind)
        _one_argument(f"a{_name}{_kind}")
        _reciprocal(_other + _kind.upper(), _name + _kind)
function("ACOT", "n")(lambda x: apply("atan2", 1.0, x))
function("ACOTH", "n")(lambda x: apply("atanh", apply("/", 1.0, x)) if typical(x) else NUM)
function("SQRTPI", "k")(lambda x: math.sqrt(x * math.pi))
function("PI", "")(lambda: math.pi)
function("POWER", "nn")(lambda x, y: apply("^", x, y))
function("RADIANS", "n")(lambda x: apply("*", x, math.pi / 180))
function("DEGREES", "n")(lambda x: apply("*", x, 180 / math.pi))
function("SUM", "*a")(lambda *items: total(numbers_in(items)))
function("SUMSQ", "*a")(lambda *items: total([apply("^", x, 2.0) for x in numbers_in(items)]))
function("PRODUCT", "*a")(lambda *items: _product(numbers_in(items) or [0.0]))
function("MIN", "*a")(lambda *items: _extreme("min", numbers_in(items)))
function("MAX", "*a")(lambda *items: _extreme("max", numbers_in(items)))
function("MINA", "*a")(lambda *items: _extreme("min", with_text(items)))
function("MAXA", "*a")(lambda *items: _extreme("max", with_text(items)))
function("PERCENTOF", "UU")(lambda part, whole: apply("/", total(numbers_in([part])), total(numbers_in([whole]))))


def _product(factors: list[Number]) -> Number:
    return reduce(partial(apply, "*"), factors)


def _extreme(operation: str, items: list[Number]) -> Number:
    if set(map(type, items)) == {float}:
        return OPERATIONS[operation][0](*items, items[0])
    if len(items) > 2:  # by halves, so that a traced result is not as deep as the range is long
        half = len(items) // 2
        items = [_extreme(operation, items[:half]), _extreme(operation, items[half:])]
    return reduce(partial(apply, operation), items or [0.0])


@function("MOD", "nn")
def _remainder(x: Number, y: Number) -> Number:
    return apply("-", x, apply("*", y, apply("int", apply("/", x, y))))


@function("SERIESSUM", "wkkL")
def _series(x: Number, first: float, step: float, coefficients: Argument) -> Number:
    x, given = number(x), [checked(c) for c in as_grid(coefficients) if c is not None]
    require(all(map(is_number, given)), VALUE)
    return dot([*map(number, given)], [apply("^", x, first + i * step) for i in range(len(given))])


@function("LOG", "nn")
def _log(x: Number, base: Number = 10.0) -> Number:
    return apply("log10", x) if type(base) is float and base == 10 else apply("/", apply("ln", x), apply("ln", base))


@function("ATAN2", "nn")
def _atan2(x: Number, y: Number) -> Number:
    if typical(x) == 0 == typical(y):
        raise Failure(DIV0)
    return apply("atan2", y, x)


@function("SUMPRODUCT", "*A")
def _sumproduct(first: Argument, *others: Argument) -> Number:
    grids = [as_grid(checked(a)) for a in (first, *others)]
    require(len({(g.height, g.width) for g in grids}) == 1, VALUE)
    rows = ([checked(x) for x in row] for row in zip(*grids, strict=True))
    return total([_product(cast("list[Number]", row)) for row in rows if all(map(is_number, row))])


def _of_pairs(name: str, term: Callable[[Number, Number], Number]) -> None:
    @function(name, "AA")
    def run(xs: Argument, ys: Argument) -> Number:
        if not (terms := list(map(term, *paired(xs, ys)))):
            raise Unsupported(f"{name} without a pair of numbers")
        return total(terms)


def _square(x: Number) -> Number:
    return apply("*", x, x)


_of_pairs("SUMXMY2", lambda x, y: _square(apply("-", x, y)))
_of_pairs("SUMX2MY2", lambda x, y: apply("-", _square(x), _square(y)))
_of_pairs("SUMX2PY2", lambda x, y: apply("+", _square(x), _square(y)))
