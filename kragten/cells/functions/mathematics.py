"""Elementary functions and sums."""

import math
from functools import partial, reduce
from itertools import zip_longest

from kragten.cells.arithmetic import apply, dot, total, typical
from kragten.cells.functions.registry import function, numbers_in
from kragten.cells.values import DIV0, NUM, VALUE, Failure, Value, as_grid, checked, exact, is_number, number


def _one_argument(operation: str) -> None:
    function(operation.upper(), "n")(lambda x: apply(operation, x))


def _rounding(names: str, operation: str) -> None:
    function(names, "np")(lambda x, digits=0.0: apply(operation, x, digits))


for _name in ("sqrt", "exp", "ln", "log10", "abs", "sign", "int"):
    _one_argument(_name)
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
    _one_argument(_name)
    _one_argument(f"a{_name}")
_rounding("ROUND", "round")
_rounding("ROUNDUP", "roundup")
_rounding("ROUNDDOWN TRUNC", "rounddown")
function("PI", "")(lambda: math.pi)
function("POWER", "nn")(lambda x, y: apply("^", x, y))
function("RADIANS", "n")(lambda x: apply("*", x, math.pi / 180))
function("DEGREES", "n")(lambda x: apply("*", x, 180 / math.pi))
function("SUM", "*a")(lambda *items: total(numbers_in(items)))
function("SUMSQ", "*a")(lambda *items: total([apply("^", x, 2.0) for x in numbers_in(items)]))
function("PRODUCT", "*a")(lambda *items: reduce(partial(apply, "*"), numbers_in(items) or [0.0]))
function("MIN", "*a")(lambda *items: _extreme("min", numbers_in(items)))
function("MAX", "*a")(lambda *items: _extreme("max", numbers_in(items)))
function("MOD", "nn")(lambda x, y: apply("-", x, apply("*", y, apply("int", apply("/", x, y)))))
function("QUOTIENT", "pp")(lambda x, y: float(math.trunc(x / y)))
function("FACT", "n")(lambda n: float(math.factorial(min(int(exact(n)), 171))))
function("MROUND", "np")(lambda x, step: _multiple("round", x, step))
function("CEILING", "np")(lambda x, step: _multiple("roundup" if typical(x) * step > 0 else "rounddown", x, step))
function("FLOOR", "np")(lambda x, step: _multiple("rounddown" if typical(x) * step > 0 else "roundup", x, step))


def _extreme(operation: str, items: list[Value]) -> Value:
    # By halves, so that a traced result is not as deep as the range is long.
    if len(items) > 2:
        half = len(items) // 2
        items = [_extreme(operation, items[:half]), _extreme(operation, items[half:])]
    return reduce(partial(apply, operation), items or [0.0])


def _multiple(operation: str, x: Value, step: float) -> Value:
    if step < 0 < typical(x):
        raise Failure(NUM)
    return apply("*", apply(operation, apply("/", x, step), 0.0), step) if step else 0.0


@function("LOG", "nn")
def _log(x: Value, base: Value = 10.0) -> Value:
    return apply("log10", x) if type(base) is float and base == 10 else apply("/", apply("ln", x), apply("ln", base))


@function("ATAN2", "nn")
def _atan2(x: Value, y: Value) -> Value:
    if typical(x) == 0 == typical(y):
        raise Failure(DIV0)
    return apply("atan2", y, x)


@function("SUMPRODUCT", "*A")
def _sumproduct(first: Value, *others: Value) -> Value:
    grids = [as_grid(checked(a)) for a in (first, *others)]
    # Whole columns are cut at each sheet's last row, so only small ranges can be held to one size.
    if len({(g.height, g.width) for g in grids}) > 1 and (len({g.width for g in grids}) > 1 or grids[0].height < 4096):
        raise Failure(VALUE)
    rows = ([checked(x) for x in row] for row in zip_longest(*grids))
    return total([reduce(partial(apply, "*"), row) for row in rows if all(map(is_number, row))])


@function("SUMXMY2", "AA")
def _sumxmy2(xs: Value, ys: Value) -> Value:
    pairs = zip(as_grid(xs), as_grid(ys), strict=True)
    differences = [
        apply("-", number(x), number(y)) for x, y in pairs if is_number(checked(x)) and is_number(checked(y))
    ]
    return dot(differences, differences)
