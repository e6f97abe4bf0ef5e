"""Figures of a table, such as an SD or an RMS, in which uncertainties are stated."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kragten.common.errors import KragtenError
from kragten.model.data_set import DataSet, group_numbers, worked_columns


class Figure(NamedTuple):
    value: float
    dof: float = math.inf  # finite for one that measures a scatter


def statistics_of(data: DataSet, parameters: Mapping[str, float]) -> dict[str, Figure]:
    if not data.statistics:
        return {}
    columns, found = worked_columns(data, parameters), {}
    for name, how in data.statistics.items():
        y = columns[how.column]
        groups = group_numbers(data) if how.by else None
        count = len(y if groups is None else np.unique(groups))
        if count < (fewest := how.declared.fewest):
            what = f"groups by {how.by}" if how.by else "rows"
            raise KragtenError(f"{name} needs {fewest} {what} or more, and there is {count or 'none'}")
        if how.needs_replicates and count == len(y):
            raise KragtenError(f"{name} needs replicates, and no two rows have the same {how.by}")
        with np.errstate(all="ignore"):
            found[name] = Figure(*map(float, how.declared.of(y, groups)))
        if not math.isfinite(found[name].value):
            raise KragtenError(f"the values of {how.column} are too large to work with")
    return found
