"""Dual numbers, for exact sensitivities through a workbook's own formulas."""

import math
from collections.abc import Callable, Hashable, Sequence

from kragten.cells.values import Number, Tracked

# The derivative by each argument, from the result y and the arguments.
PARTIALS: dict[str, Sequence[Callable[..., float]]] = {
    "+": (lambda *_: 1.0, lambda *_: 1.0),
    "-": (lambda *_: 1.0, lambda *_: -1.0),
    "*": (lambda y, a, b: b, lambda y, a, b: a),
    "/": (lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "^": (
        lambda y, a, b: b * y / a if a < 0 else b * math.pow(a, b - 1),
        lambda y, a, b: y * math.log(a) if y else 0.0,
    ),
    "neg": (lambda *_: -1.0,),
    "abs": (lambda y, a: (a > 0) - (a < 0),),
    "sign": (lambda *_: 0.0,),
    "int": (lambda *_: 0.0,),
    "min": (lambda y, a, b: a <= b, lambda y, a, b: a > b),
    "max": (lambda y, a, b: a >= b, lambda y, a, b: a < b),
    "sqrt": (lambda y, a: 0.5 / y,),
    "exp": (lambda y, a: y,),
    "ln": (lambda y, a: 1 / a,),
    "log10": (lambda y, a: 1 / (a * math.log(10)),),
    "sin": (lambda y, a: math.cos(a),),
    "cos": (lambda y, a: -math.sin(a),),
    "tan": (lambda y, a: 1 + y * y,),
    "asin": (lambda y, a: 1 / math.sqrt(1 - a * a),),
    "acos": (lambda y, a: -1 / math.sqrt(1 - a * a),),
    "atan": (lambda y, a: 1 / (1 + a * a),),
    "atan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    "sinh": (lambda y, a: math.cosh(a),),
    "cosh": (lambda y, a: math.sinh(a),),
    "tanh": (lambda y, a: 1 - y * y,),
    "asinh": (lambda y, a: 1 / math.cosh(y),),
    "acosh": (lambda y, a: 1 / math.sinh(y),),
    "atanh": (lambda y, a: 1 / (1 - a * a),),
    # Rounding is for show: the quantity behind it still moves with its inputs.
    **dict.fromkeys(("round", "roundup", "rounddown"), (lambda *_: 1.0, lambda *_: 0.0)),
}


class Dual(Tracked):
    __slots__ = ("gradient", "value")

    def __init__(self, value: float, gradient: dict[Hashable, float]) -> None:
        self.value, self.gradient = value, gradient

    def derived(self, operation: str, arguments: tuple[Number, ...], value: float) -> "Dual":
        point = [a.value if isinstance(a, Dual) else a for a in arguments]
        gradient: dict[Hashable, float] = {}
        for i, argument in enumerate(arguments):
            if isinstance(argument, Dual):
                try:
                    slope = 1.0 if operation == "sum" else PARTIALS[operation][i](value, *point)
                except (ArithmeticError, ValueError):
                    slope = math.nan
                if slope == 1 and not gradient:
                    gradient = argument.gradient.copy()
                    continue
                for key, derivative in argument.gradient.items():
                    gradient[key] = gradient.get(key, 0.0) + slope * derivative
        return Dual(value, gradient)
