"""The mean of the means of groups, with its u, or with the SD of one reading in any group."""

import math
from typing import NamedTuple, cast

import numpy as np


class Mean(NamedTuple):
    value: float
    u: float
    dof: float
    deviations: np.ndarray  # two means of one table are correlated as these are


def mean_of(y: np.ndarray, groups: np.ndarray, single: bool, by_reading: bool) -> Mean:
    """The mean of y, whose `groups` are numbered from 0. If one mean of a table is `by_reading`, all must be."""
    sizes = np.bincount(groups)
    means, count = np.bincount(groups, y) / sizes, len(sizes)
    deviations = _without_rounding(means - means.mean(), means)
    variance = deviations @ deviations / (count - 1)
    mean = Mean(float(means.mean()), math.sqrt(variance if single else variance / count), count - 1.0, deviations)
    if not by_reading:
        return mean
    between, within = _between_and_within(y, groups)
    if not single:
        return mean._replace(deviations=np.concatenate([between, 0 * within]))
    squares, dof, size = mean_squares(y, groups)
    # s² is the variance within and that between, (MS between − MS within) / size, unless that is negative.
    shares = np.array([1 / size, 1 - 1 / size] if squares[0] >= squares[1] else [0.0, 1.0])
    variance = shares @ squares
    satterthwaite = 1 / ((shares * squares / variance) ** 2 / dof).sum() if variance else mean.dof
    deviations = (np.sqrt(shares / dof)[:, None] * [between, within]).ravel()
    return Mean(mean.value, math.sqrt(variance), float(satterthwaite), deviations)


def mean_squares(y: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Those between and within the groups, their degrees of freedom, and the size of a group in effect."""
    sizes = np.bincount(groups)
    dof = np.array([len(sizes) - 1, max(len(y) - len(sizes), 1)])
    squares = np.array([part @ part for part in _between_and_within(y, groups)]) / dof
    return squares, dof, (len(y) - sizes @ sizes / len(y)) / dof[0]


def _between_and_within(y: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = (np.bincount(groups, y) / np.bincount(groups))[groups]
    return _without_rounding(means - y.mean(), y), _without_rounding(y - means, y)


def _without_rounding(deviations: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The deviations, or zeros if they are only the error in the last digit of the mean of equal readings."""
    return cast(np.ndarray, deviations * (not np.abs(deviations).max() <= 4e-16 * np.abs(y).max()))
