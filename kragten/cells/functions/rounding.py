"""Rounding to digits and to multiples."""

from kragten.cells.arithmetic import N, apply, typical
from kragten.cells.coercion import number, plain
from kragten.cells.errors import DIV0
from kragten.cells.functions.registry import function, require
from kragten.cells.values import Number


def _to_digits(names: str, operation: str) -> None:
    function(names, "np")(lambda x, digits=0.0: apply(operation, x, digits))


def _multiple(operation: str, x: N, step: float) -> N:
    """x rounded to a multiple of `step`: away from zero by `roundup`, and towards it by `rounddown`."""
    return apply("*", apply(operation, apply("/", x, abs(step)), 0.0), abs(step)) if step else 0.0


def _upward(x: Number, step: float = 1.0, mirrored: float = 0.0) -> Number:
    return _multiple("roundup" if typical(x) >= 0 or mirrored else "rounddown", x, step)


def _downward(x: Number, step: float = 1.0, mirrored: float = 0.0) -> Number:
    return _multiple("rounddown" if typical(x) >= 0 or mirrored else "roundup", x, step)


@function("CEILING", "np")
def _ceiling(x: Number, step: float) -> Number:
    require(not step < 0 < typical(x))
    return _upward(x, step, step < 0)


@function("FLOOR", "np")
def _floor(x: Number, step: float) -> Number:
    require(not step < 0 < typical(x))
    require(step or not typical(x), DIV0)
    return _downward(x, step, step < 0)


@function("MROUND", "ww")
def _nearest(x: Number, step: Number) -> Number:
    x, step = number(x), plain(step)
    require(typical(x) * step >= 0)
    return _multiple("round", x, step)


@function("ODD", "p")
def _odd(x: float) -> float:
    return (_multiple("roundup", abs(x) + 1, 2.0) - 1) * (-1 if x < 0 else 1)


_to_digits("ROUND", "round")
_to_digits("ROUNDUP", "roundup")
_to_digits("ROUNDDOWN TRUNC", "rounddown")
function("INT", "n")(lambda x: apply("int", x))
function("EVEN", "p")(lambda x: _multiple("roundup", x, 2.0))
function("CEILING.MATH", "npp", defaulting=True)(_upward)
function("FLOOR.MATH", "npp", defaulting=True)(_downward)
function("CEILING.PRECISE ISO.CEILING", "np", defaulting=True)(lambda x, step=1.0: _upward(x, step))
function("FLOOR.PRECISE", "np", defaulting=True)(lambda x, step=1.0: _downward(x, step))
