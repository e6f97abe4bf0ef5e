"""What a run shows of its own quality: the doubts about each sample, and replicates taken together."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median_low, variance
from typing import cast

import numpy as np

from kragten import special
from kragten.model.data_set import label_key
from kragten.propagation.linear import Linear
from kragten.readers.table.times import DAY, HOUR
from kragten.runs.analysis import Analysis
from kragten.runs.options import Known
from kragten.runs.recipe import Recipe
from kragten.runs.reduction import Reduced, Reduction, Scatter

MATCH = 0.1  # Vogl et al. match the intensities of sample and standard to 10 %
HIGH_BLANK = 0.01
MANY_DROPPED = 0.25
LEVEL = 0.01  # of the χ² test of the standards' scatter against a sample's u
# A pause is longer than so many usual steps and half an hour, or than the longest step that a measurement may take.
PAUSE_STEPS, PAUSE_MARGIN, LONGEST_STEP = 3, HOUR / 2, 6 * HOUR
K_OF_ACCEPTED = 2.0
UNMATCHED = f"its intensity is not within {100 * MATCH:g} % of the standards'"
BLANK_IS_HIGH = f"the blank is over {100 * HIGH_BLANK:g} % of its signal"
DROPPED = "over a quarter of its cycles are dropped"
PAUSED = "a long pause lies between its standards"
MISSED = "it misses its accepted value (|En| > 1)"
CONTRADICTED = "the standards scatter more than its u allows"


@dataclass(frozen=True)
class SampleResult:
    """One sample's, with the part of its variance that comes from inputs which all samples share."""

    value: float
    u: float
    dof: float
    shared: float
    standards: tuple[int, ...]


@dataclass(frozen=True)
class Replicates:
    count: int
    mean: float
    sd: float
    u: float
    dof: float


def pauses(analyses: Mapping[int, Analysis], reduction: Reduction) -> list[int]:
    """The standards and samples that come after one. A clock with no date may have passed midnight."""
    times = {i: analyses[i].seconds for i, own in reduction.found.items() if own.is_usable}
    steps = {i: b - a for (_, a), (i, b) in pairwise(x for x in times.items() if math.isfinite(x[1]))}
    steps = {i: step % DAY if step <= -HOUR else step for i, step in steps.items()}
    limit = min(PAUSE_STEPS * median_low(steps.values() or [0]) + PAUSE_MARGIN, LONGEST_STEP)
    return [i for i, step in steps.items() if step > limit]


def doubts(recipe: Recipe, analysis: Analysis, own: Reduced, paused: Sequence[int]) -> list[str]:
    """The doubts about a standard or a sample. `paused` is from `pauses`."""
    is_compared = bool(own.standards) and analysis.role == "sample"
    tests = {
        PAUSED: is_compared and any(own.averaged[0] < i <= own.averaged[-1] for i in paused),
        UNMATCHED: recipe.needs_matching and is_compared and abs(own.intensity - 1) > MATCH,
        BLANK_IS_HIGH: own.blank_to_signal > HIGH_BLANK,
        DROPPED: len(analysis.dropped) > MANY_DROPPED * analysis.cycles,
    }
    return [text for text, holds in tests.items() if holds]


def relative_u(recipe: Recipe, value: float, u: float) -> float:
    """The relative u of a sample's ratio, whether the result is that ratio or a delta in per mil."""
    return u / (value + 1000 * recipe.gives_delta)


def is_contradicted(scatter: Scatter, relative: float) -> bool:
    if not scatter.count or scatter.rms <= relative:
        return False
    return bool(scatter.dof * scatter.rms**2 > special.chdtri(scatter.dof, LEVEL) * relative**2)


def normalised_error(value: float, expanded: float, accepted: Known) -> float:
    """En, of ISO 13528."""
    both = math.hypot(expanded, K_OF_ACCEPTED * (accepted.u or 0.0))
    return (value - accepted.value) / both if both else math.nan


def shared_variance(recipe: Recipe, inputs: Sequence[str], found: Linear, averaged: float) -> np.ndarray:
    """The part of each sample's variance that does not come from the run, or from a mean of more than two standards."""
    own = recipe.sources.keys() - {*(recipe.of_standards if averaged > 2 else ())}
    squares = found.contributions[[name not in own for name in inputs]] ** 2
    shared = sum(x for pair, x in found.correlation_terms.items() if pair not in recipe.pairs)
    return cast(np.ndarray, squares.sum(axis=0) + shared)


def _together(results: Sequence[SampleResult]) -> Replicates:
    """The mean of replicates. What they share does not average out, and their own scatter sets a floor for the rest.

    The run's terms fall as the standards' part does, which is slower than 1/n where neighbours share a standard.
    """
    count, values = len(results), [result.value for result in results]
    uses = Counter(position for result in results for position in result.standards)
    independent = 2 * count**2 / sum(n**2 for n in uses.values()) if uses else count
    from_run = fmean(result.u**2 - result.shared for result in results) / independent
    known, excess = fmean(result.shared for result in results) + from_run, max(variance(values) / count - from_run, 0.0)
    terms = known**2 * fmean(1 / result.dof for result in results) + excess**2 / (count - 1)
    dof = (known + excess) ** 2 / terms if terms else math.inf
    return Replicates(count, fmean(values), math.sqrt(variance(values)), math.sqrt(known + excess), dof)


def replicates_among(results: Mapping[int, tuple[str, SampleResult]]) -> dict[tuple[int, ...], Replicates]:
    """The replicates of each sample ID that has more than one result, by the keys of its results."""
    groups: dict[str, dict[int, SampleResult]] = {}
    for key, (sample_id, result) in results.items():
        groups.setdefault(label_key(sample_id), {})[key] = result
    return {tuple(group): _together(list(group.values())) for group in groups.values() if len(group) > 1}
