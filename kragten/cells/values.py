"""What a cell can hold, and Excel's rules for turning one kind of value into another."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NoReturn, TypeGuard, TypeVar, cast, final

import numpy as np

from kragten.cells.address import Area, Areas
from kragten.cells.days import moment_in


@dataclass(frozen=True)
class Error:
    code: str

    def __str__(self) -> str:
        return self.code


DIV0, NA, NAME, NUM, REF, VALUE = map(Error, ("#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"))
CALC, NULL, SPILL = map(Error, ("#CALC!", "#NULL!", "#SPILL!"))
# In the order of ERROR.TYPE's numbers, then the one that Google Sheets adds.
ERRORS = {
    e.code: e for e in (NULL, DIV0, VALUE, REF, NAME, NUM, NA, Error("#GETTING_DATA"), SPILL, CALC, Error("#ERROR!"))
}


class Failure(Exception):
    """An error value on its way up through a formula."""

    def __init__(self, error: Error) -> None:
        self.error = error


class Unsupported(Exception):
    """The formula cannot be recalculated here. The message says what stands in the way."""


class NotCarried(Exception):
    """A function works on plain numbers only, and was given dual numbers, traced ones or trials."""


class BookError(Exception):
    """The file is no readable workbook."""


class Tracked:
    """A number that carries more than its value."""

    __slots__ = ()
    value: float

    def concrete(self) -> float:
        """The value, for a decision that depends on it."""
        return self.value

    def derived(self, operation: str, arguments: "tuple[Number, ...]", value: float) -> "Number":
        """The result of an operation of `arithmetic`, whose plain value is given."""
        raise NotImplementedError


CellValue = float | str | bool | Error | None  # what a file holds; None is a blank
Number = float | Tracked | np.ndarray  # an array has a number for each trial
Value = CellValue | Tracked | np.ndarray  # what a cell gives, with numbers of any type put in
T = TypeVar("T")


@final
class Grid:
    """A range's values, or an array."""

    __slots__ = ("_memo", "rows")

    def __init__(self, rows: Sequence[Sequence[Value]]) -> None:
        self.rows: list[list[Value]] = rows  # type: ignore[assignment]  # lists of a narrower type will do, since no Grid is changed
        self._memo: dict[str, object] = {}

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def __iter__(self) -> Iterator[Value]:
        return chain.from_iterable(self.rows)

    def at(self, row: int, column: int) -> Value:
        """A single row or column repeats, as it does in an array formula."""
        row, column = (0 if self.height == 1 else row), (0 if self.width == 1 else column)
        return self.rows[row][column] if row < self.height and column < self.width else NA

    def transposed(self) -> "Grid":
        return self.remembered("transposed", lambda: Grid([list(column) for column in zip(*self.rows, strict=True)]))

    def remembered(self, key: str, work: Callable[[], T]) -> T:
        """What `work` gives, kept with the range for the next formula that asks."""
        if key not in self._memo:
            self._memo[key] = work()
        return cast(T, self._memo[key])


Argument = Value | Grid  # what a function gets for a value, a range or an array
Result = Argument | Area | Areas  # what a part of a formula gives, which may still be a reference


_NUMERIC_TEXT = re.compile(r"\s*([-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)\s*(%?)\s*")
_MONTHS = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_REGIONAL_TEXT = re.compile(
    rf"(?i)(?!'|[-+][-+]| +[0-9]{{4}}-)"
    rf"(?:[-+0-9,.:/ '()%$€£¥\u00a0]|(?<=[0-9])e(?=[-+0-9])|(?:{_MONTHS})[a-z]*+|[ap]m?\b)++"
)
REGIONAL = "text whose meaning as a number or date depends on regional settings"


def as_grid(value: Result) -> Grid:
    """An array as it is, and a single value as an array of one. A reference must have been resolved."""
    return value if isinstance(value, Grid) else Grid([[cast("Value", value)]])


def is_number(value: object) -> TypeGuard[Number]:
    return type(value) is float or isinstance(value, Tracked) or (isinstance(value, np.ndarray) and value.dtype != bool)


def number_in(text: str) -> float | None:
    match = _NUMERIC_TEXT.fullmatch(text)
    return float(match[1]) / (100 if match[2] else 1) if match and math.isfinite(float(match[1])) else None


def is_regional(text: str) -> bool:
    """Whether some regional settings would read a number, an amount of money or a date in it."""
    return len(text) < 60 and bool(re.search("[0-9]", text) and _REGIONAL_TEXT.fullmatch(text))


def fail(error: Error) -> NoReturn:
    """Raise an error value from within an expression."""
    raise Failure(error)


def checked(value: T | Error) -> T:
    """The value, unless it is an error, which is raised."""
    if isinstance(value, Error):
        raise Failure(value)
    return value


def number(value: Value) -> Number:
    if isinstance(value, (float, Tracked)):
        return value
    if value is None or isinstance(value, int):
        return float(value or 0)
    if isinstance(value, str):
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
