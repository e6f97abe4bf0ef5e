"""What a cell can hold, and what a formula can give."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TypeGuard, cast, final

import numpy as np

from kragten.cells.address import Area, Areas
from kragten.cells.errors import NA, Error, T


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


@final
class Grid:
    """A range's values, or an array."""

    __slots__ = ("_memo", "rows")

    def __init__(self, rows: Sequence[Sequence[Value]]) -> None:
        # Lists of a narrower type will do, since no Grid is changed.
        self.rows: list[list[Value]] = rows  # type: ignore[assignment]
        self._memo: dict[object, object] = {}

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

    def remembered(self, key: object, work: Callable[[], T]) -> T:
        """What `work` gives, kept with the range for the next formula that asks."""
        if key not in self._memo:
            self._memo[key] = work()
        return cast(T, self._memo[key])


Argument = Value | Grid  # what a function gets for a value, a range or an array
Result = Argument | Area | Areas  # what a part of a formula gives, which may still be a reference


def as_grid(value: Result) -> Grid:
    """An array as it is, and a single value as an array of one. A reference must have been resolved."""
    return value if isinstance(value, Grid) else Grid([[cast("Value", value)]])


def is_number(value: object) -> TypeGuard[Number]:
    return type(value) is float or isinstance(value, Tracked) or (isinstance(value, np.ndarray) and value.dtype != bool)
