"""Inputs that come from a calibration curve: its coefficients, and values that are read off it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from kragten import special
from kragten.common.errors import KragtenError
from kragten.model import least_squares
from kragten.model.correlations import cosine
from kragten.model.data_set import AT_ZERO, WEIGHT, DataSet, counted_rows, worked_columns
from kragten.model.expression import Numeric, evaluate
from kragten.model.least_squares import POWERS, ROUNDING, SHAPE_WORDS, fitted
from kragten.model.quantities import COEFFICIENTS, Estimate
from kragten.model.read_back import ReadBack

LEVEL = 0.01  # of the tests of the fit and of a sample's replicates
LOW_LEVEL = 0.001  # for a χ² that is too small, which errs on the safe side
VAGUE_SLOPE = 0.1  # its relative u; at 2u the ends of the interval are then off by a fifth of U
AT_THE_MEAN = 0.1  # of their SD; a replicate that is so near to the mean in every row is a column of means
EDGE = 1e-9  # of the standards' range; a reading that close to an end is not outside
_COUNTS = {2: "two", 3: "three", 4: "four"}


@dataclass(frozen=True)
class ReadingDoubt:
    """A warning on a reading. In a batch, `holds` has an entry for each sample."""

    holds: Numeric
    text: str
    flag: str = ""  # the same in a few words


@dataclass(frozen=True, eq=False)
class Estimated:
    column: str
    value: Numeric
    u: Numeric
    direction: np.ndarray  # the part of u that each independent error of the curve gives; these are the last axis
    faults: tuple[ReadingDoubt, ...] = ()
    doubts: tuple[ReadingDoubt, ...] = ()


def too_few_points(shape: str, known_u: bool) -> tuple[int, str]:
    """The fewest points, and what to say of fewer. One more than the coefficients is needed to show the scatter."""
    fewest = max(2, len(POWERS[shape]) + (not known_u))
    what = "a straight-line fit" if shape == "line" else SHAPE_WORDS[shape]
    return fewest, f"{what} needs at least {_COUNTS[fewest]} points"


def too_few_levels(shape: str, against: str) -> str:
    return {
        "line": f"all values of {against} are equal, so no line can be fitted",
        "origin": f"all values of {against} are 0, so no line can be fitted",
        "quadratic": f"a quadratic needs three different values of {against}",
    }[shape]


class Calibration:
    """The curve of each estimated column."""

    def __init__(self, data: DataSet, parameters: Mapping[str, float]) -> None:
        self.data, self._parameters, fit = data, parameters, data.fit
        self.columns = worked_columns(data, parameters)
        self.x = self.columns[data.against]
        self._require_points()
        with np.errstate(all="ignore"):
            self._weights = self._checked_weights()
            self.points = {name: (self.x, self.columns[name], self._weights) for name in data.estimated}
            for name in data.estimated if fit.u_x else ():
                given = (self.columns[column] for column in (name, fit.u_x, fit.u_y))
                x, y, weights = least_squares.adjusted(fit.shape, self.x, *given)
                self.points[name] = x, y, weights
            self.curves = {name: fitted(fit.shape, *points) for name, points in self.points.items()}
        self.dof = math.inf if fit.u_y else float(len(self.x) - len(POWERS[fit.shape]))

    @property
    def levels(self) -> int:
        """How many different x there are."""
        return 1 + int(np.count_nonzero(np.diff(np.sort(self.x)) > 1e-14 * np.abs(self.x).max()))

    def _require_points(self) -> None:
        shape, count = self.data.fit.shape, len(self.x)
        fewest, text = too_few_points(shape, bool(self.data.fit.u_y))
        if count < fewest:
            raise KragtenError(f"{text}, and there {'is' if count == 1 else 'are'} {count}")
        if self.levels < len(POWERS[shape]) or not self.x.any():
            raise KragtenError(too_few_levels(shape, self.data.against))

    def _checked_weights(self) -> np.ndarray:
        fit, columns = self.data.fit, self.columns
        if fit.u_x:
            self._require(columns[fit.u_x] >= 0, fit.u_x, "must not be negative")
        if fit.u_y:
            self._require(columns[fit.u_y] > 0, fit.u_y, "must be positive, since it gives the point's weight")
            return cast(np.ndarray, columns[fit.u_y] ** -2)
        if self.data.weights:
            self._require(columns[WEIGHT] > 0, WEIGHT, "must be positive")
            return columns[WEIGHT]
        return np.ones(len(self.x))

    def _require(self, fine: np.ndarray, column: str, text: str) -> None:
        for bad in np.flatnonzero(~fine).tolist():
            place = self.data.place(counted_rows(self.data)[bad])
            raise KragtenError(f"{place}: {column} is {self.columns[column][bad]:g}, and {text}")

    def sd(self, column: str) -> float:
        """The SD of a response of weight 1."""
        return 1.0 if self.data.fit.u_y else math.sqrt(self.curves[column].squares / self.dof)

    def lowest_sd(self, column: str) -> float:
        """The SD of one response at the lowest standard, over the slope there."""
        x = self.x.min()
        with np.errstate(all="ignore"):
            return float(self.sd(column) / math.sqrt(self._weight_at(column, x)) / abs(self.curves[column].at(x, 1)))

    def read_back(self, column: str) -> ReadBack:
        """The standards read back, and r², which is weighted as the fit is and through the origin is LINEST's."""
        curve, (_, y, weights) = self.curves[column], self.points[column]
        level = np.average(y, weights=weights) if 0 in curve.powers else 0.0
        places = tuple(map(self.data.place, counted_rows(self.data).tolist()))
        with np.errstate(all="ignore"):
            r_squared = float(np.nan_to_num(1 - curve.squares / (weights @ (y - level) ** 2)))
            found = curve.inverse(self.columns[column])
        return ReadBack(column, self.data.against, r_squared, places, self.x, self.columns[column], found)

    def estimate(self, name: str, how: Estimate) -> Estimated:
        """A reading that has no responses yet stands in the middle of the standards."""
        curve = self.curves[how.column]
        if how.kind == "read":
            return self.read(name, how.column, np.array(how.responses or [curve.at(self.x.mean())]))
        order = COEFFICIENTS.index(how.kind)
        with np.errstate(all="ignore"):
            value, loads = (x / math.factorial(order) for x in (curve.at(0.0, order), curve.loads(0.0, order)))
            size = np.linalg.norm(loads)
            return Estimated(how.column, float(value), float(self.sd(how.column) * size), loads / size)

    def read(self, name: str, column: str, responses: np.ndarray) -> Estimated:
        """The first axis of `responses` runs over the replicates, of which missing ones are NaN."""
        curve, count = self.curves[column], np.isfinite(responses).sum(axis=0)
        with np.errstate(all="ignore"):
            mean = np.nansum(responses, axis=0) / count
            x = curve.inverse(mean)
            slope, loads, weight = curve.at(x, 1), curve.loads(x), self._weight_at(column, x)
            size = np.sqrt(1 / (weight * count) + (loads**2).sum(axis=-1))
            u = self.sd(column) * size / np.abs(slope)
            found = Estimated(column, x, u, -loads / (size * np.sign(slope))[..., None])
            scatter = weight * np.nansum((responses - mean) ** 2, axis=0)
            faults = tuple(self._faults(name, column, x, weight))
            return replace(found, faults=faults, doubts=tuple(self._doubts(name, found, scatter, count)))

    def _weight_at(self, column: str, x: Numeric) -> Numeric:
        """The weight of one response at x.

        Outside the standards it never weighs more than at the nearer end: 1/x² at 0 would. With a standard at 0 that
        has none of its own, it never weighs more than a standard does.
        """
        if (weights := self.data.weights) and self.data.weights_follow(column):

            def at(point: Numeric) -> Numeric:
                own = {self.data.against: point, column: self.curves[column].at(point)}
                return evaluate(weights.expression, {**self._parameters, **own})

            own, held = at(x), at(np.clip(x, self.x.min(), self.x.max()))
            weight, most = np.where(own > 0, np.minimum(own, held), held), self._weights.max()
            if not self.columns[AT_ZERO].any():
                return weight
            return np.where(np.isfinite(held), np.minimum(weight, most), most)
        levels, level = np.unique(self.x, return_inverse=True)
        sd = np.sqrt(np.bincount(level, 1 / self._weights) / np.bincount(level))
        return np.interp(x, levels, sd) ** -2

    def _is_inside(self, x: Numeric) -> Numeric:
        tolerance = EDGE * np.ptp(self.x)
        return (x >= self.x.min() - tolerance) & (x <= self.x.max() + tolerance)

    def _faults(self, name: str, column: str, x: Numeric, weight: Numeric) -> Iterator[ReadingDoubt]:
        curve = self.curves[column]
        rise = abs(curve.at(curve.centre, 1)) * curve.width
        is_flat = rise <= ROUNDING * np.abs(self.columns[column]).max()
        yield ReadingDoubt(is_flat, f"the curve of {column} is flat, so {name} cannot be read off it")
        if math.isfinite(curve.turn):
            turn = f"it turns at {self.data.against} = {curve.turn:.4g}, where {column} = {curve.at(curve.turn):.4g}"
            yield ReadingDoubt(np.isnan(x), f"the quadratic never reaches the mean response of {name}: {turn}")
            twice = self._is_inside(2 * curve.turn - x)
            text = f"the quadratic reaches the mean response of {name} twice: {turn}, among the standards"
            yield ReadingDoubt(twice, text)
        yield ReadingDoubt(~np.isfinite(x), f"the responses of {name} are too large to work with")
        is_positive = (weight > 0) & np.isfinite(weight)
        yield ReadingDoubt(~is_positive, f"the weight of the responses of {name} is not positive")

    def _doubts(self, name: str, found: Estimated, scatter: Numeric, count: Numeric) -> Iterator[ReadingDoubt]:
        """A reading's doubts. `scatter` is the weighted sum of squares of its `count` responses about their mean."""
        curve, x, sd = self.curves[found.column], found.value, self.sd(found.column)
        yield ReadingDoubt(
            ~self._is_inside(x),
            f"{name} is read outside the standards, which run from {self.x.min():.6g} to {self.x.max():.6g}. "
            "The curve is extrapolated, and u does not allow for its being wrong there.",
            f"{name} is outside the standards",
        )
        vague = np.hypot(sd * np.linalg.norm(curve.loads(x, 1), axis=-1), curve.at(x, 2) * found.u)
        yield ReadingDoubt(
            vague > VAGUE_SLOPE * np.abs(curve.at(x, 1)),
            f"Where {name} is read, the slope of the curve is uncertain by more than {100 * VAGUE_SLOPE:g} %. "
            "Its interval is then not symmetric, and u is only a guide, in Monte Carlo too.",
            f"the slope at {name} is poorly known",
        )
        if sd and np.any(count > 1):
            yield ReadingDoubt(
                special.fdtrc(count - 1, min(self.dof, 1e9), scatter / (count - 1) / sd**2) < LEVEL,
                f"The responses of {name} scatter more than the standards allow (F test at {100 * LEVEL:g} %). "
                "u comes from the standards, and may be too small; look for a slip among the responses.",
                f"the responses of {name} scatter too much",
            )

    def correlation(self, a: Estimated, b: Estimated) -> Numeric:
        """The r of two estimates. Two curves through one set of standards are correlated as their residuals are."""
        same = 1.0 if a.column == b.column else cosine(*(self.curves[x.column].residuals for x in (a, b)))
        return np.clip(same * (a.direction * b.direction).sum(axis=-1), -1, 1)
