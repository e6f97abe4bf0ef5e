"""Arithmetic on any number type: floats, tracked numbers, and arrays of trials."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Context, Decimal
from functools import lru_cache
from operator import add, eq, ge, gt, le, lt, mul, ne, neg, sub, truediv
from typing import Any, TypeVar, cast, overload

import numpy as np

from kragten.cells.coercion import plain
from kragten.cells.errors import DIV0, ERRORS, NUM, Error, Failure, checked
from kragten.cells.values import Number, Tracked, Value

N = TypeVar("N", float, Number)  # plain floats give a plain float
_WIDE = Context(prec=800)
NEARLY = 2e-15  # relative
TESTS: dict[str, Callable[[Any, Any], Any]] = {"<=": le, ">=": ge, "<>": ne, "<": lt, ">": gt, "=": eq}
_COLLATION: dict[int, int | None] = {ord(sign): i for i, sign in enumerate(' !"#$%&()*,./:;?@[\\]^_`{|}~+<=>', 1)}
_COLLATION |= dict.fromkeys((ord("-"), ord("'"), *range(0x300, 0x370)))


def _power(a: float, b: float) -> float:
    if a == 0 and b <= 0:
        raise Failure(DIV0 if b else NUM)
    if a < 0 < abs(b) < 1 and (1 / b) % 2 == 1:
        return -math.pow(-a, b)  # an odd root
    return math.pow(a, b)


def _rounding(mode: str, added: float) -> Callable[[float, float], float]:
    def rounded(x: float, digits: float) -> float:
        # Far from a tie, binary arithmetic gives what decimal does, and much sooner.
        size = abs(x) * (scale := 10.0 ** int(digits)) + added if 0 <= digits < 16 else math.inf
        if size < 1e9 and 1e-4 < size % 1 < 0.9999:
            return math.copysign(size // 1 / scale, x) + 0.0
        unit = Decimal(1).scaleb(-int(max(-330, min(330, digits))))
        return float(Decimal(f"{x:.15g}").quantize(unit, mode, _WIDE))

    return rounded


def _rounding_trials(to_whole: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda x, digits: np.sign(x) * to_whole(np.abs(x) * 10.0 ** np.trunc(digits)) / 10.0 ** np.trunc(digits)


# Each operation on floats, and on arrays.
OPERATIONS: dict[str, tuple[Callable[..., float], Callable[..., np.ndarray]]] = {
    "+": (add, np.add),
    "-": (sub, np.subtract),
    "*": (mul, np.multiply),
    "/": (truediv, np.divide),
    "^": (_power, np.power),
    "neg": (neg, np.negative),
    "sum": (lambda *xs: sum(xs, 0.0), lambda first, *rest: sum(rest, first)),
    "abs": (abs, np.abs),
    "sign": (lambda x: float((x > 0) - (x < 0)), np.sign),
    "int": (lambda x: float(math.floor(x)), np.floor),
    "min": (min, np.minimum),
    "max": (max, np.maximum),
    "ln": (math.log, np.log),
    "round": (_rounding(ROUND_HALF_UP, 0.5), _rounding_trials(lambda x: np.floor(x + 0.5))),
    "roundup": (_rounding(ROUND_UP, 1.0), _rounding_trials(np.ceil)),
    "rounddown": (_rounding(ROUND_DOWN, 0.0), _rounding_trials(np.floor)),
    **{
        name: (getattr(math, name), getattr(np, name))
        for name in ("sqrt", "exp", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{
        f"a{name}": (getattr(math, f"a{name}"), getattr(np, f"arc{name}"))
        for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
    },
}


@overload
def apply(operation: str, *arguments: float) -> float: ...
@overload
def apply(operation: str, *arguments: Number) -> Number: ...
def apply(operation: str, *arguments: Number) -> Number:
    """A float that is undefined raises Excel's error. In an array it is NaN, for that trial alone."""
    on_floats, on_arrays = OPERATIONS[operation]
    for x in arguments:
        if type(x) is not float:
            if isinstance(x, Tracked):
                values: list[Any] = [a.value if isinstance(a, Tracked) else a for a in arguments]
                return x.derived(operation, arguments, apply(operation, *values))
            with np.errstate(all="ignore"):
                trials = on_arrays(*arguments)
                return cast("np.ndarray", trials + (trials - trials))  # NaN for what is infinite
    try:
        result = on_floats(*arguments)
    except ZeroDivisionError:
        raise Failure(DIV0) from None
    except (ValueError, OverflowError):
        raise Failure(NUM) from None
    if result - result:  # not finite; quicker than asking
        raise Failure(NUM)
    return result


def total(items: Sequence[N]) -> N:
    return apply("sum", *items) if len(items) != 1 else items[0]


def dot(a: Sequence[N], b: Sequence[N]) -> N:
    return total([apply("*", x, y) for x, y in zip(a, b, strict=True)])


def typical(x: Number) -> float:
    """A size by which to choose a pivot; the choice does not change the result."""
    if isinstance(x, np.ndarray):
        return math.nan if np.isnan(x).all() else float(np.nanmean(x))
    return x.value if isinstance(x, Tracked) else x


def nearly_equal(a: float, b: float) -> bool:
    """Equal in about fifteen digits, which is equal to Excel."""
    return a == b or abs(a - b) < NEARLY * abs(a)


@lru_cache(maxsize=4096)
def collated(text: str) -> tuple[str, str]:
    """Text in Excel's order: signs, digits, letters. Case does not count, and accents and hyphens only break ties."""
    text = text.lower()
    return unicodedata.normalize("NFD", text).translate(_COLLATION), text


def _rank(value: Value) -> int:
    return 2 if isinstance(value, bool) else 1 if isinstance(value, str) else 0


def compare(a: Value, b: Value) -> int | np.ndarray:
    """−1, 0 or 1. Numbers sort before text, and text before booleans; a blank is the other side's zero."""
    if type(a) is float is type(b):
        return 0 if nearly_equal(a, b) else 1 if a > b else -1
    checked(a), checked(b)
    a = (0.0, "", False)[_rank(b)] if a is None else a
    b = (0.0, "", False)[_rank(a)] if b is None else b
    if _rank(a) != _rank(b):
        return 1 if _rank(a) > _rank(b) else -1
    if isinstance(a, str) and isinstance(b, str):
        return (collated(a) > collated(b)) - (collated(a) < collated(b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.asarray(np.sign(1.0 * np.asarray(a) - np.asarray(b)))
    x, y = plain(a), plain(b)
    return 0 if nearly_equal(x, y) else (x > y) - (x < y)


def _lateness(value: Value) -> float:
    if isinstance(value, Error):
        return [*ERRORS, value.code].index(value.code)
    return math.inf if value is None else -1


def order(a: Value, b: Value) -> int:
    """A comparison for sorting: errors come after all values, and blanks last."""
    if a is None or b is None or isinstance(a, Error) or isinstance(b, Error):
        return (_lateness(a) > _lateness(b)) - (_lateness(a) < _lateness(b))
    return int(compare(a, b))
