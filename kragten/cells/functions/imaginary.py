"""Complex numbers, which Excel keeps as text."""

import cmath
import math
from collections.abc import Callable

from kragten.cells.coercion import text
from kragten.cells.errors import NUM, VALUE, Failure, checked, fail
from kragten.cells.functions.registry import function, require, toolpak_number
from kragten.cells.values import Value, as_grid


def _read(value: Value) -> complex:
    if not isinstance(value := checked(value), str):
        return complex(toolpak_number(value))
    require(set(value) <= set("0123456789.+-Eeij"))
    z = complex(value.replace("i", "j"))
    return z if cmath.isfinite(z) else fail(NUM)


def _written(z: complex, *like: Value) -> str:
    if not cmath.isfinite(z):
        raise Failure(NUM)
    require(len(units := {x[-1:] for x in like if isinstance(x, str)} & {"i", "j"}) < 2, VALUE)
    if z.imag == 0:
        return text(z.real)
    unit = min(units, default="i")
    size = "" if abs(z.imag) == 1 else text(abs(z.imag))
    return (text(z.real) if z.real else "") + ("-" if z.imag < 0 else "+" if z.real else "") + size + unit


def _mapping(name: str, formula: Callable[[complex], complex]) -> None:
    function(name, "w")(lambda z: _written(formula(_read(z)), z))


def _with_reciprocal(name: str, other: str, formula: Callable[[complex], complex]) -> None:
    _mapping(name, formula)
    _mapping(other, lambda z: 1 / (formula(z) or fail(NUM)))


def _folding(name: str, formula: Callable[[list[complex]], complex]) -> None:
    def run(*arguments: Value) -> str:
        items = [x for argument in arguments for x in as_grid(argument) if not (isinstance(x, str) and not x)]
        return _written(formula([_read(x) for x in items]), *items)

    function(name, "*a")(run)


@function("COMPLEX", "kkt")
def _complex(real: float, imaginary: float, unit: str = "i") -> str:
    if unit not in ("", "i", "j"):
        raise Failure(VALUE)
    return _written(complex(real, imaginary), unit)


function("IMREAL", "w")(lambda z: _read(z).real)
function("IMAGINARY", "w")(lambda z: _read(z).imag)
function("IMABS", "w")(lambda z: abs(_read(z)))
function("IMARGUMENT", "w")(lambda z: cmath.phase(_read(z) / abs(_read(z))))
function("IMSUB", "ww")(lambda a, b: _written(_read(a) - _read(b), a, b))
function("IMDIV", "ww")(lambda a, b: _written(_read(a) / (_read(b) or fail(NUM)), a, b))
function("IMPOWER", "wk")(lambda z, n: _written(_read(z) ** n if _read(z) or n > 0 else fail(NUM), z))
_mapping("IMCONJUGATE", complex.conjugate)
_mapping("IMSQRT", cmath.sqrt)
_mapping("IMEXP", cmath.exp)
_mapping("IMLN", cmath.log)
_mapping("IMLOG10", cmath.log10)
_mapping("IMLOG2", lambda z: cmath.log(z) / math.log(2))
_with_reciprocal("IMSIN", "IMCSC", cmath.sin)
_with_reciprocal("IMCOS", "IMSEC", cmath.cos)
_with_reciprocal("IMTAN", "IMCOT", cmath.tan)
_with_reciprocal("IMSINH", "IMCSCH", cmath.sinh)
_with_reciprocal("IMCOSH", "IMSECH", cmath.cosh)
_folding("IMSUM", lambda zs: sum(zs, 0j))
_folding("IMPRODUCT", lambda zs: math.prod(zs, start=1 + 0j))
