"""Whether a row's numbers are a statistic of other rows, to the digits that were written."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cache

import numpy as np

from kragten.common.errors import KragtenError
from kragten.readers.table.numbers import Entry, Numbers, is_numeric
from kragten.readers.table.tables import Table

KINDS = ("mean", "spread", "median", "count", "extreme", "range", "sum")
_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)  # at 95 %, from 1 degree of freedom
_SAMPLED = 12  # so many readings show to which place they were rounded
Rows = np.ndarray  # indices in the table


def _statistics(kind: str, x: np.ndarray) -> list[float]:
    n, mean = len(x), x.mean()
    if kind != "spread":
        figures = {"mean": [mean], "median": [np.median(x)], "extreme": [x.min(), x.max()]}
        return (figures | {"range": [np.ptp(x)], "sum": [x.sum()]}).get(kind, [])
    sd = x.std(ddof=1)
    of_mean = sd / math.sqrt(n)
    absolute = [sd, x.std(), of_mean, 2 * sd, 2 * of_mean, 3 * sd, of_mean * (_STUDENT[n - 2] if n < 12 else 1.96)]
    return [*absolute, sd**2, *(scale * s / abs(mean) for s in (sd, of_mean, 2 * sd) for scale in (1, 100) if mean)]


def _density(at: float, x: np.ndarray) -> float:
    """Of a further reading, by Student's t. Readings need not be normal, so its tails are kept heavy."""
    dof, scale = min(len(x) - 1, 3), x.std(ddof=1) * math.sqrt(1 + 1 / len(x))
    peak = math.gamma((dof + 1) / 2) / math.gamma(dof / 2) / math.sqrt(dof * math.pi) / scale
    return float(peak * (1 + ((at - x.mean()) / scale) ** 2 / dof) ** (-(dof + 1) / 2))


def _last_place(entry: Entry) -> float:
    """The value of one in the last digit that was written. The zeros at the end of 5200 may be none."""
    text = repr(float(entry)).removesuffix(".0") if not isinstance(entry, str) else entry
    match = re.match(r"[-+−]?([0-9]*[.,]?[0-9]*(?:[eE][-+]?[0-9]{1,2})?)", text.replace(" ", ""))
    digits = match[1] if match else ""
    try:
        number = Decimal(digits.replace(",", "."))
        return 10.0 ** int((number.normalize() if digits.isdigit() else number).as_tuple().exponent)
    except ArithmeticError:
        return 1.0


class Figures:
    """The numbers in a table's `numeric` columns. `i` is the index of the row in question."""

    def __init__(self, table: Table, numeric: Sequence[int], numbers: Numbers) -> None:
        self._rows, self._numeric, self._numbers = [row for _, row in table.rows], numeric, numbers
        self._column, self._places = cache(self._parsed), cache(self._last_places)

    def filled(self, i: int) -> list[int]:
        return [c for c in self._numeric if self._rows[i][c] != "" and is_numeric(self._rows[i][c])]

    def varying(self, i: int, rows: Rows) -> list[int]:
        """The row's columns in which the readings differ, so that a fit says something."""
        return [c for c in self.filled(i) if len(x := self._readings(c, rows)) and x.min() < x.max()]

    def all_fit(self, i: int, kind: str, rows: Rows, strict: bool = False) -> bool:
        return all(self.fits(i, c, kind, rows, strict) for c in self.filled(i)) and bool(self.varying(i, rows))

    def fits(self, i: int, column: int, kind: str, rows: Rows, strict: bool = False) -> bool:
        """Unless `strict`, the readings too may have been rounded since it was worked out."""
        own, readings = self._column(column)[i], self._readings(column, rows)
        if len(readings) < 2 or kind == "count":
            return bool(own == len(readings) > 1)
        tolerance = self._tolerance(i, column, kind, rows, strict)
        return any(abs(own - figure) <= tolerance for figure in _statistics(kind, readings))

    def _tolerance(self, i: int, column: int, kind: str, rows: Rows, strict: bool) -> float:
        own, place = abs(self._column(column)[i]), _last_place(self._rows[i][column])
        step = min(_last_place(self._rows[j][column]) for j in rows[-_SAMPLED:])
        slack = 0 if strict or step > 0.1 else step
        if kind == "spread" and own:
            tolerance = min((place + slack) / 2, own / 3)
        else:
            tolerance = (min(place, 10 * step) + slack) / 2
        return float(1.000001 * tolerance + 1e-12 * own)

    def chance(self, i: int, kind: str, rows: Rows) -> float:
        """About how often a further reading would fit as well.

        The columns of a calibration rise together, so they count as one, by their geometric mean.
        """
        chances = []
        for column in self.varying(i, rows):
            x = self._readings(column, rows)
            density = sum(_density(figure, x) for figure in _statistics(kind, x))
            chances.append(min(1.0, 2 * self._tolerance(i, column, kind, rows, False) * density))
        return float(math.prod(chances) ** (1 / len(chances))) if chances else 1.0

    def is_far(self, i: int, column: int, rows: Rows, ranges: float) -> bool:
        x = self._readings(column, rows)
        return bool(len(x) and abs(self._column(column)[i] - np.median(x)) > ranges * np.ptp(x) > 0)

    def is_finer(self, i: int, rows: Rows) -> bool:
        """It has more decimals than any of the readings."""
        return any(self._places(c)[i] < self._places(c)[rows].min() for c in self.varying(i, rows))

    def is_finest(self, i: int, rows: Rows) -> bool:
        """It has more decimals than any other row, those below it too."""
        return any(self._places(c)[i] < np.delete(self._places(c), i).min() for c in self.varying(i, rows))

    def _readings(self, column: int, rows: Rows) -> np.ndarray:
        x = self._column(column)[rows]
        return x[np.isfinite(x)]

    def _parsed(self, column: int) -> np.ndarray:
        entries = [row[column] for row in self._rows]
        try:
            return np.array(entries, float)
        except ValueError:
            return np.array([self._number(entry) for entry in entries])

    def _number(self, entry: Entry) -> float:
        try:
            return self._numbers.measured(entry)[0].number
        except KragtenError:
            return math.nan

    def _last_places(self, column: int) -> np.ndarray:
        return np.array([_last_place(row[column]) for row in self._rows])
