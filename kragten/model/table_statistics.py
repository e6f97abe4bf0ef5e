"""Figures of a table, such as an SD or an RMS, in which uncertainties are stated."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kragten.common.errors import KragtenError
from kragten.model.data_set import DataSet, Statistic, group_numbers, worked_columns
from kragten.model.means import mean_of, mean_squares


class Figure(NamedTuple):
    value: float
    dof: float = math.inf  # finite for one that measures a scatter


def statistics_of(data: DataSet, parameters: Mapping[str, float]) -> dict[str, Figure]:
    if not data.statistics:
        return {}
    columns, found = worked_columns(data, parameters), {}
    for name, how in data.statistics.items():
        y = columns[how.column]
        groups = group_numbers(data) if how.by else np.arange(len(y))
        count = len(np.unique(groups))
        if count < how.fewest:
            what = f"groups by {how.by}" if how.by else "rows"
            raise KragtenError(f"{name} needs {how.fewest} {what} or more, and there is {count or 'none'}")
        if how.kind in ("sd_within", "sd_between") and count == len(y):
            raise KragtenError(f"{name} needs replicates, and no two rows have the same {how.by}")
        with np.errstate(all="ignore"):
            found[name] = Figure(*map(float, _figure(how, y, groups)))
        if not math.isfinite(found[name].value):
            raise KragtenError(f"the values of {how.column} are too large to work with")
    return found


def _figure(how: Statistic, y: np.ndarray, groups: np.ndarray) -> tuple[float, ...]:
    match how.kind:
        case "sd":
            one = mean_of(y, groups, single=True, by_reading=bool(how.by))
            return one.u, one.dof
        case "sd_within" | "sd_between":
            (between, within), dof, size = mean_squares(y, groups)
            if how.kind == "sd_within":
                return math.sqrt(within), dof[1]
            return math.sqrt(max(0.0, between - within) / size), dof[0]
        case "rms":
            return math.sqrt(y @ y / len(y)), len(y)
    return ({"mean": y.mean(), "count": len(y), "min": y.min(), "max": y.max()}[how.kind],)
