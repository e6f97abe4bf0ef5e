"""The statistics of a table's column in which an uncertainty may be stated, each declared once."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kragten.model.means import mean_of, mean_squares


@dataclass(frozen=True)
class StatisticKind:
    """A kind of statistic, for Python and as a worksheet formula over the range {0}.

    `of` takes the values and, for ANOVA, their groups. It gives the figure, and for a scatter its degrees of freedom.
    """

    words: str
    of: Callable[[np.ndarray, np.ndarray | None], tuple[float, ...]]
    formula: str = ""  # one that has none comes only from the ANOVA table
    dof_formula: str = ""
    fewest: int = 1  # rows, or groups
    must_scatter: bool = False  # 0 is a sign of too few digits


def _sd(y: np.ndarray, groups: np.ndarray | None) -> tuple[float, float]:
    one = mean_of(y, np.arange(len(y)) if groups is None else groups, single=True, by_reading=groups is not None)
    return one.u, one.dof


def _by_anova(y: np.ndarray, groups: np.ndarray | None) -> tuple[tuple[float, float], tuple[float, float]]:
    """The SDs within and between the groups, each with its degrees of freedom."""
    assert groups is not None
    (between, within), dof, size = mean_squares(y, groups)
    return (math.sqrt(within), dof[1]), (math.sqrt(max(0.0, between - within) / size), dof[0])


def _rms(y: np.ndarray, _: object) -> tuple[float, float]:
    return math.sqrt(y @ y / len(y)), len(y)


STATISTICS = {
    "mean": StatisticKind("mean", lambda y, _: (y.mean(),), "AVERAGE({0})"),
    "sd": StatisticKind("SD", _sd, "STDEV({0})", "COUNT({0})-1", fewest=2, must_scatter=True),
    "rms": StatisticKind("RMS", _rms, "SQRT(SUMSQ({0})/COUNT({0}))", "COUNT({0})", must_scatter=True),
    "sd_within": StatisticKind("SD within the groups", lambda *of: _by_anova(*of)[0], fewest=2, must_scatter=True),
    "sd_between": StatisticKind("SD between the groups", lambda *of: _by_anova(*of)[1], fewest=2),
    "count": StatisticKind("number of values", lambda y, _: (len(y),), "COUNT({0})"),
    "min": StatisticKind("smallest value", lambda y, _: (y.min(),), "MIN({0})"),
    "max": StatisticKind("largest value", lambda y, _: (y.max(),), "MAX({0})"),
}


@dataclass(frozen=True)
class Statistic:
    """One figure of a column. Its `kind` is a key of STATISTICS."""

    kind: str
    column: str
    by: str = ""  # the column that names the groups, for an SD by ANOVA
    description: str = ""

    @property
    def declared(self) -> StatisticKind:
        return STATISTICS[self.kind]

    @property
    def needs_replicates(self) -> bool:
        return not self.declared.formula

    @property
    def is_scatter(self) -> bool:
        return self.needs_replicates or bool(self.declared.dof_formula)

    @property
    def words(self) -> str:
        return f"{self.declared.words} of {self.column}" + (f", by ANOVA over {self.by}" if self.by else "")
