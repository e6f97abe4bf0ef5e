"""Which digits of a number are shown.

A cell gets a format that suits the number it is saved with, and conditional formats that follow whatever comes to stand
in it. A power of ten is used only where plain decimals would not fit the column.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

SIGNIFICANT = {"figure": 7, "u": 4, "brief": 3}  # by style
SMALL = "small"  # stands for the styles that show a number as it is, which spreadsheets would write as 1E-05
_LARGEST_PLAIN = 1e7  # of a figure with few digits
_SMALL_FROM, _SMALL_TO = 1e-8, 1e-3
_MOST_DIGITS = 15
_TRUTH = '"TRUE";"TRUE";"FALSE"'  # LibreOffice would show 1 and 0


class Band(NamedTuple):
    """The format of the numbers that lie between two others, or with `outside` of all the rest."""

    low: float
    high: float
    form: str
    outside: bool = False


@cache
def kind_of(style: str) -> str:
    """A key of SIGNIFICANT, or SMALL; or nothing if the style has a format of its own, or is for text."""
    words = style.split()
    if "hidden" in words:
        return ""
    return next((word for word in words if word in SIGNIFICANT), SMALL if {"value", "general"} & {*words} else "")


def _plain(decimals: int) -> str:
    return f"0.{'0' * decimals}" if decimals > 0 else "0"


def _scientific(digits: int) -> str:
    return f"{_plain(digits - 1)}E+00"


def _power(x: float) -> int:
    return math.floor(math.log10(abs(x)))


def _power_when_rounded(x: float, digits: int) -> int:
    return int(f"{x:.{digits - 1}e}".partition("e")[2])


def _most_decimals(width: float) -> int:
    return int(width) - len("-0.")


def _unless_below(power: int, form: str, otherwise: str) -> str:
    """A figure that later shrinks must not show as 0."""
    least = f"{10.0**power:.{max(0, -power)}f}"
    return f"[>={least}]{form};[<=-{least}]-{form};{otherwise}"


def saved_format(style: str, value: object, width: float) -> str:
    """A cell's number format. It is empty for General, or for the style's own."""
    if type(value) is bool:
        return _TRUTH
    if type(value) is not float or value == 0 or not (kind := kind_of(style)):
        return ""
    if kind != SMALL:
        return _of_few_digits(SIGNIFICANT[kind], _power_when_rounded(value, SIGNIFICANT[kind]), width)
    is_worked_out = "value" in style and "input" not in style and "entry" not in style
    return _of_a_value(value, width) if is_worked_out else ""


@cache
def _of_few_digits(digits: int, power: int, width: float) -> str:
    decimals = digits - 1 - power
    if decimals > _most_decimals(width) or 10.0**power >= _LARGEST_PLAIN:
        return _scientific(digits)
    return _unless_below(min(power - 1, 1), _plain(decimals), _scientific(digits))


def _of_a_value(value: float, width: float) -> str:
    power, scientific = _power(value), "0.0#####E+00"
    if not _power(_SMALL_FROM) <= power < 10:
        return scientific
    is_short = math.isclose(float(f"{value:.9g}"), value, rel_tol=1e-15)
    if is_short or not _power(_SMALL_TO) <= power <= 7:
        return ""
    decimals = min(9 - power, _most_decimals(width) - max(power, 0))
    return _unless_below(min(power - 2, 0), _plain(decimals), scientific)


def bands(kind: str, width: float) -> Iterator[Band]:
    """The first that holds a number gives it its format."""
    if kind == SMALL:
        decimals = _most_decimals(width) + 1  # its last digits are only shown if it has them
        least, form = max(_SMALL_FROM, 10.0 ** (3 - decimals)), f"0.0{'#' * (decimals - 1)}"
        if least < _SMALL_TO:  # a narrow column has no room for any
            yield from (Band(least, _SMALL_TO, form), Band(-_SMALL_TO, -least, form))
        return
    digits = SIGNIFICANT[kind]
    yield Band(0.0, 0.0, "0")
    yield Band(-_LARGEST_PLAIN, _LARGEST_PLAIN, _scientific(digits), outside=True)
    for decimals in range(_most_decimals(width) + 1):
        least = _rounding_to(digits - 1 - decimals, digits)
        yield Band(-least, least, _plain(decimals), outside=True)
    yield Band(-1.0, 1.0, _scientific(digits))


def _rounding_to(power: int, digits: int) -> float:
    """The least number that is a power of ten when it is rounded to so many digits."""
    return float(f"{'9' * digits}5e{power - digits - 1}")


def warranted(value: float, u: float) -> tuple[str, int]:
    """The format that shows a value down to the last digit of its brief uncertainty, and the width that it needs."""
    last = _power_when_rounded(u, SIGNIFICANT["brief"]) + 1 - SIGNIFICANT["brief"]
    first = _power(max(abs(value), u))
    places = max(first, 0) + 1 + max(-last, 0)
    if places <= _MOST_DIGITS and -last <= 12 and first < 12:
        return _unless_below(min(first, last + 1), _plain(-last), "General"), places + len("-. ")
    digits = min(first - last + 1, _MOST_DIGITS)
    return _scientific(digits), digits + len("-.E+00")


def warranted_tests(value: str, u: str, width: float) -> Iterator[tuple[str, str]]:
    """Tests, each with its format, that show the digits which u warrants whatever the two cells come to hold."""
    digits, most = SIGNIFICANT["brief"], _most_decimals(width)
    for decimals in range(most + 1):
        least = _rounding_to(digits - 1 - decimals, digits)
        below = f",N({u})<{10 * least:g}" if decimals else ""
        fits = f"ABS(N({value}))<{10.0 ** (most + 1 - decimals):g}"
        yield f"AND(N({u})>={least:g}{below},{fits})", _plain(decimals)
