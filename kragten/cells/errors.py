"""Excel's error values, and the exceptions that stop the reading or the working out of a workbook."""

from dataclasses import dataclass
from typing import NoReturn, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Error:
    code: str

    def __str__(self) -> str:
        return self.code


DIV0, NA, NAME, NUM, REF, VALUE = map(Error, ("#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"))
CALC, NULL, SPILL = map(Error, ("#CALC!", "#NULL!", "#SPILL!"))
# In the order of ERROR.TYPE's numbers, then the one that Google Sheets adds.
_ALL = NULL, DIV0, VALUE, REF, NAME, NUM, NA, Error("#GETTING_DATA"), SPILL, CALC, Error("#ERROR!")
ERRORS = {error.code: error for error in _ALL}


class Failure(Exception):
    """An error value on its way up through a formula."""

    def __init__(self, error: Error) -> None:
        self.error = error


class Unsupported(Exception):
    """Raised for a formula that cannot be recalculated here. The message says what stands in the way."""


class NotCarried(Exception):
    """A function works on plain numbers only, and was given dual numbers, traced ones or trials."""


class BookError(Exception):
    """Raised for a file that is no readable workbook."""


def fail(error: Error) -> NoReturn:
    """Raise an error value from within an expression."""
    raise Failure(error)


def checked(value: T | Error) -> T:
    """The value, unless it is an error, which is raised."""
    if isinstance(value, Error):
        raise Failure(value)
    return value
