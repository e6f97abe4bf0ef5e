"""Excel's rules for turning one kind of value into another."""

import math
import re

import numpy as np

from kragten.cells.days import moment_in
from kragten.cells.errors import VALUE, Failure, NotCarried, Unsupported, checked
from kragten.cells.values import Number, Tracked, Value

_NUMERIC_TEXT = re.compile(r"\s*([-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)\s*(%?)\s*")
_MONTHS = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_REGIONAL_TEXT = re.compile(
    rf"(?i)(?!'|[-+][-+]| +[0-9]{{4}}-)"
    rf"(?:[-+0-9,.:/ '()%$€£¥\u00a0]|(?<=[0-9])e(?=[-+0-9])|(?:{_MONTHS})[a-z]*+|[ap]m?\b)++"
)
REGIONAL = "text whose meaning as a number or date depends on regional settings"


def number_in(text: str) -> float | None:
    match = _NUMERIC_TEXT.fullmatch(text)
    return float(match[1]) / (100 if match[2] else 1) if match and math.isfinite(float(match[1])) else None


def is_regional(text: str) -> bool:
    """Whether some regional settings would read a number, an amount of money or a date in it."""
    return len(text) < 60 and bool(re.search("[0-9]", text) and _REGIONAL_TEXT.fullmatch(text))


def number(value: Value) -> Number:
    if isinstance(value, (float, Tracked)):
        return value
    if value is None or isinstance(value, int):
        return float(value or 0)
    if isinstance(value, str):
        if not value:  # as in every unused row of a template
            raise Failure(VALUE)
        if (found := number_in(value)) is not None or (found := moment_in(value)) is not None:
            return found
        if is_regional(value):
            raise Unsupported(REGIONAL)
        raise Failure(VALUE)
    return value.astype(float) if isinstance(value, np.ndarray) and value.dtype == bool else checked(value)


def plain(value: Value) -> float:
    """A number that only steers a function, such as an index."""
    if type(value) is float:
        return value
    value = number(value)
    if isinstance(value, np.ndarray):
        raise NotCarried
    return value.concrete() if isinstance(value, Tracked) else value


def exact(value: Value) -> float:
    """A number for a function whose derivative is not known here."""
    if type(found := number(value)) is not float:
        raise NotCarried
    return found


def truth(value: Value) -> bool | np.ndarray:
    if type(value) is bool:
        return value
    if isinstance(value, str):
        if value.upper() not in ("TRUE", "FALSE"):
            raise Failure(VALUE)
        return value.upper() == "TRUE"
    return value != 0 if isinstance(value, np.ndarray) else plain(value) != 0


def text(value: Value) -> str:
    if isinstance(value, str):
        return value
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).upper()
    x = plain(value) + 0.0
    digits = f"{x:.15G}"
    if "E" in digits and -10 < (power := int(digits.partition("E")[2])) < 20:
        written = f"{float(digits):.{max(0, 14 - power)}f}"
        written = written.rstrip("0") if "." in written else written
        return written if len(written.lstrip("-")) <= 20 else digits
    return digits
