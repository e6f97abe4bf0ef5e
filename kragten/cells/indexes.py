"""Long ranges that COUNTIF and its relatives search again and again. Each cell is read and classed once."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from kragten.cells.address import Area
from kragten.cells.arithmetic import NEARLY, TESTS
from kragten.cells.coercion import number_in
from kragten.cells.conditions import Condition
from kragten.cells.errors import Error
from kragten.cells.functions.registry import Context
from kragten.cells.values import Value

_MOST_IN_A_COLUMN = 8
AT_ONCE = 100  # NumPy goes through so many cells in the time that Python takes for one


class _Growing:
    """An array that is appended to."""

    def __init__(self, kind: type) -> None:
        self._buffer: np.ndarray = np.empty(0, kind)
        self._length = 0

    def extend(self, items: Sequence[float]) -> None:
        end = self._length + len(items)
        if end > len(self._buffer):
            self._buffer = np.resize(self._buffer, 2 * end)
        self._buffer[self._length : end], self._length = items, end

    @property
    def items(self) -> np.ndarray:
        return self._buffer[: self._length]


class Index:
    """The cells of some columns, row by row from `top`, as far as they have been asked for."""

    def __init__(self, top: int) -> None:
        self.top, self.bottom = top, top - 1
        self.values: list[Value] = []
        self.kinds: set[type] = set()
        self._numbers = _Growing(float)  # NaN for what is none
        self._classes: dict[object, list[int]] = {}
        self._classed = 0
        self._passed: dict[object, tuple[int, _Growing]] = {}  # by condition: how many were tested, and which passed

    def add(self, values: list[Value], bottom: int) -> None:
        self.values += values
        self.kinds.update(map(type, values))
        self._numbers.extend([x if type(x) is float else np.nan for x in values])
        self.bottom = bottom

    @property
    def is_plain(self) -> bool:
        """Whether it holds no dual numbers, traced ones or trials."""
        return self.kinds <= {float, str, bool, Error, type(None)}

    @property
    def numbers(self) -> np.ndarray:
        return self._numbers.items

    def passing(self, ev: Context, condition: Condition, start: int, end: int) -> np.ndarray:
        """The places, counted from `start`."""
        if type(condition.target) is float and condition.sign != "=":
            ev.spend((end - start) // AT_ONCE)
            x, sign, near = self.numbers[start:end], condition.sign, NEARLY * abs(condition.target)
            low, high = condition.target - near, condition.target + near
            if sign == "<>":
                return np.flatnonzero(~((x >= low) & (x <= high)))
            return np.flatnonzero(TESTS[sign](x, low if sign in ("<", ">=") else high))
        found = self._tested(ev, condition)
        first, last = found.searchsorted((start, end))
        return found[first:last] - start if start else found[first:last]

    def _tested(self, ev: Context, condition: Condition) -> np.ndarray:
        key = condition.sign, type(condition.target), condition.target
        done, passed = self._passed.get(key) or (0, _Growing(np.int32))
        if done < len(self.values):
            fresh = self._alike(condition.target, done) if condition.sign == "=" else range(done, len(self.values))
            ev.spend(len(fresh))
            passed.extend([i for i in fresh if condition.test(self.values[i])])
            self._passed[key] = len(self.values), passed
        return passed.items

    def _alike(self, target: Value, start: int) -> list[int]:
        """The places from `start` that may equal it."""
        for i in range(self._classed, len(self.values)):
            self._classes.setdefault(_class_of(self.values[i]), []).append(i)
        self._classed = len(self.values)
        near = (target * (1 - 2 * NEARLY), target * (1 + 2 * NEARLY)) if type(target) is float else (target,)
        places = (self._classes.get(key, []) for key in set(map(_class_of, near)))
        return sorted(i for own in places for i in own[bisect_left(own, start) :])


def _class_of(value: Value) -> object:
    if type(value) is str:
        value = value.casefold() if (number := number_in(value)) is None else number
    return float(f"{value:.12g}") if type(value) is float else value


def index_of(ev: Context, area: Area) -> tuple[Index, int]:
    """One that holds the area, and the place in it of the area's first cell."""
    known = ev.tallies.setdefault((area.sheet, area.left, area.right), [])
    index = next((own for own in known if own.top <= area.top <= own.bottom + 1), None)
    if index is None:
        known[:] = [index := Index(area.top), *known[: _MOST_IN_A_COLUMN - 1]]
    if index.bottom < area.bottom:
        fresh = area._replace(top=index.bottom + 1)
        index.add(row_by_row(ev.grid(fresh).rows, fresh.height, fresh.width), area.bottom)
    return index, (area.top - index.top) * area.width


def row_by_row(rows: list[list[Value]], height: int, width: int) -> list[Value]:
    """With the blanks that a large range is read without."""
    values = [x for row in rows for x in (row if len(row) == width else row + [None] * (width - len(row)))]
    return values + [None] * (height * width - len(values))
