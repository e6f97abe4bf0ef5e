"""One measurement, as the reduction takes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kragten.model.expression import Numeric
from kragten.model.solving import work_out
from kragten.readers.exports import StatedScatter
from kragten.runs.recipe import Recipe


@dataclass(frozen=True)
class Analysis:
    """One measurement of a blank, a standard or a sample."""

    role: str
    signals: Mapping[str, np.ndarray]  # of all its cycles, by the name of each channel's signal
    dropped: Mapping[int, str] = field(default_factory=dict)  # why, by the cycle's index
    is_net: bool = False  # the instrument has taken a blank off the signals
    stated: StatedScatter | None = None
    seconds: float = math.nan
    amount: float = math.nan

    @property
    def cycles(self) -> int:
        return len(next(iter(self.signals.values())))

    def kept(self, signal: str) -> np.ndarray:
        return np.delete(self.signals[signal], list(self.dropped))


def worked_cycles(
    recipe: Recipe, signals: Mapping[str, np.ndarray], blank: Mapping[str, float], common: Mapping[str, float]
) -> dict[str, Numeric]:
    """Each step of the recipe, cycle by cycle."""
    return work_out(recipe.steps, {**common, **dict.fromkeys(recipe.zero_terms, 0.0), **blank, **signals})
