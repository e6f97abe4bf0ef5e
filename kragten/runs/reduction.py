"""From the cycles of a run to each measurement's inputs, as Horsky et al. 2016 derive them.

A standard that has another on each side gets them too, so that it can be treated as an unknown.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kragten.model.correlations import Pair, cosine
from kragten.model.expression import evaluate
from kragten.readers.exports import FEWEST_CYCLES
from kragten.runs.cycles import Analysis, blank_for, blank_to_subtract, worked_cycles
from kragten.runs.recipe import Recipe, Source

REPEATABILITY_FROM = 4  # standards nearest the sample
ABOVE_BLANK = 3.0  # of its SDs
NEGLIGIBLE = 0.01  # a part of u that is smaller leaves it infinite degrees of freedom
NO_SCATTER = "nothing shows its precision: give the SD of each measurement's ratio, or three standards or more"


@dataclass(frozen=True)
class Estimate:
    value: float
    u: float = 0.0
    dof: float = math.inf


@dataclass
class Reduced:
    """A standard or a sample. With a `problem` it has no inputs. Positions are those of the run's analyses."""

    problem: str = ""
    is_usable: bool = False  # its own cycles are, though it may lack a standard on one side
    blank: int | None = None
    standards: tuple[int, ...] = ()
    ratio: float = math.nan  # the mean of the recipe's main step
    inputs: dict[str, Estimate] = field(default_factory=dict)
    pairs: dict[Pair, float] = field(default_factory=dict)
    # Fractions, or NaN where the run does not show them.
    deviation: float = math.nan  # of a standard from what its neighbours make of it
    drift: float = math.nan  # from the standard before to the one after
    blank_to_signal: float = math.nan
    intensity: float = math.nan  # against that of the two standards


@dataclass(frozen=True)
class Scatter:
    """Of the standards as unknowns, as fractions."""

    count: int = 0
    rms: float = math.nan
    unexplained: float = 0.0  # by the precision of their cycles


@dataclass(frozen=True)
class Reduction:
    found: Mapping[int, Reduced]
    scatter: Scatter


def reduced(recipe: Recipe, analyses: Mapping[int, Analysis], common: Mapping[str, float], of_mean: bool) -> Reduction:
    """`common` has the values that all samples share. With `of_mean`, a precision is the SD of the mean."""
    with np.errstate(all="ignore"):
        return _Reducer(recipe, analyses, common, of_mean).result()


class _Reducer:
    def __init__(
        self, recipe: Recipe, analyses: Mapping[int, Analysis], common: Mapping[str, float], of_mean: bool
    ) -> None:
        self._recipe, self._analyses, self._common, self._of_mean = recipe, analyses, common, of_mean
        self._blanks = [i for i, analysis in analyses.items() if analysis.role == "blank"]
        self._found = {i: Reduced(blank=blank_for(i, self._blanks)) for i in analyses if i not in self._blanks}
        self._net: dict[int, dict[str, np.ndarray]] = {}
        self._worked: dict[int, Mapping[str, np.ndarray]] = {}
        for i in self._found:
            self._work(i)
        self._standards = [i for i, own in self._found.items() if own.is_usable and analyses[i].role == "standard"]

    def result(self) -> Reduction:
        for i in (i for i, own in self._found.items() if own.is_usable):
            self._bracket(i)
        scatter = self._scatter()
        for i, own in self._found.items():
            for name, source in self._recipe.sources.items() if own.inputs else ():
                if source.kind == "drift":
                    own.inputs[name] = _drift_factor(own.drift, scatter)
            if own.inputs and self._recipe.rows == "bare" and not scatter.count and self._analyses[i].role == "sample":
                own.problem, own.inputs = NO_SCATTER, {}
        return Reduction(self._found, scatter)

    def _blank_cycles(self, position: int | None, signal: str) -> np.ndarray:
        return np.zeros(1) if position is None else self._analyses[position].kept(signal)

    def _work(self, i: int) -> None:
        recipe, analysis, own = self._recipe, self._analyses[i], self._found[i]
        blank = blank_to_subtract(recipe, analysis, None if own.blank is None else self._analyses[own.blank])
        signals = {channel.signal: analysis.kept(channel.signal) for channel in recipe.channels}
        self._net[i] = net = {c.signal: signals[c.signal] - blank.get(c.blank, 0.0) for c in recipe.channels}
        self._worked[i] = worked = worked_cycles(recipe, signals, blank, self._common)
        floors = {c: ABOVE_BLANK * self._blank_cycles(own.blank, c.signal).std() for c in recipe.essential}
        if weak := [channel for channel, floor in floors.items() if (net[channel.signal] <= floor).any()]:
            own.problem = f"the signal of {weak[0].heading} is not above the blank in every cycle"
        elif len(worked[recipe.main]) < (FEWEST_CYCLES if recipe.rows == "cycles" else 1):
            own.problem = "too few cycles are left after outlier removal"
        elif not all(np.isfinite(worked[name].std()) for name in recipe.series):
            own.problem = "its ratios cannot be worked out"
        else:
            own.is_usable, own.ratio = True, float(worked[recipe.main].mean())
            if own.blank is not None:
                shares = (
                    self._blank_cycles(own.blank, c.signal).mean() / net[c.signal].mean() for c in recipe.essential
                )
                own.blank_to_signal = float(max(map(abs, shares)))

    def _bracket(self, i: int) -> None:
        own, recipe = self._found[i], self._recipe
        before, after = [j for j in self._standards if j < i][-1:], [j for j in self._standards if j > i][:1]
        if not (before and after):
            own.problem = f"unbracketed: there is no standard {'after' if before else 'before'} it"
            return
        own.standards = (*before, *after)
        first, second = (self._found[j].ratio for j in own.standards)
        own.drift = 2 * (second - first) / (second + first)
        if recipe.cups:
            levels = [self._net[j][recipe.essential[0].signal].mean() for j in (i, *own.standards)]
            own.intensity = float(2 * levels[0] / (levels[1] + levels[2]))
        own.inputs = {name: self._input(i, source) for name, source in recipe.sources.items()}
        own.pairs = {(a, b): self._correlation(i, recipe.sources[a], recipe.sources[b]) for a, b in recipe.pairs}
        if self._analyses[i].role == "standard":
            values = recipe.model.evaluate({**self._common, **{name: x.value for name, x in own.inputs.items()}})
            own.deviation = float(evaluate(recipe.deviation.expression, values)) / 1000

    def _input(self, i: int, source: Source) -> Estimate:
        own = self._found[i]
        match source.kind:
            case "signal":
                return Estimate(float(self._net[i][source.of].mean() + self._blank_cycles(own.blank, source.of).mean()))
            case "blank":
                u = math.sqrt(self._blank_covariance(i, source.of, source.of))
                return Estimate(float(self._blank_cycles(own.blank, source.of).mean()), u, self._blank_dof(i))
            case "own":
                return self._mean(i, source.of)
            case "precision":
                return replace(self._mean(i, source.of), value=0.0)
            case "before":
                return self._mean(own.standards[0], source.of)
            case "after":
                return self._mean(own.standards[1], source.of)
            case "standards":
                spread, mean = self._repeatability(i), sum(self._found[j].ratio for j in own.standards) / 2
                return Estimate(mean, spread.u / math.sqrt(2 if self._of_mean else 1), spread.dof)
            case "repeatability":
                return self._repeatability(i)
            case "blanks":
                return Estimate(1.0, self._blank_effect(i), self._blank_dof(i))
            case "drift":
                return Estimate(1.0)  # its u needs the deviations of all the standards

    def _mean(self, i: int, step: str) -> Estimate:
        cycles, stated = self._worked[i][step], self._analyses[i].stated
        if self._recipe.rows == "cycles":
            sd, count = float(cycles.std(ddof=1)), float(len(cycles))
        elif stated and step in (self._recipe.main, self._recipe.first_ratio):
            sd, count = stated.sd, stated.n
        else:
            sd, count = 0.0, math.nan
        if self._of_mean and not math.isnan(count):
            return Estimate(float(cycles.mean()), sd / math.sqrt(count), count - 1)
        return Estimate(float(cycles.mean()), sd)

    def _repeatability(self, i: int) -> Estimate:
        """Of the bracketing standards and the next nearest."""
        pair = self._found[i].standards
        others = sorted((j for j in self._standards if j not in (i, *pair)), key=lambda j: abs(j - i))
        ratios = [self._found[j].ratio for j in (*pair, *others)[:REPEATABILITY_FROM]]
        return Estimate(0.0, float(np.std(ratios, ddof=1)), len(ratios) - 1.0)

    def _blank_covariance(self, i: int, first: str, second: str) -> float:
        """The blank under a sample lies anywhere between its own blank and the next."""
        own = self._found[i].blank
        a, b = self._blank_cycles(own, first), self._blank_cycles(own, second)
        within = float(np.cov(a, b)[0, 1]) / (len(a) if self._of_mean else 1) if len(a) > 1 else 0.0
        following = next((j for j in self._blanks if own is not None and j > own), None)
        if following is None or not self._recipe.blank_moves:
            return within
        later = self._analyses[following]
        return within + float((later.kept(first).mean() - a.mean()) * (later.kept(second).mean() - b.mean())) / 3

    def _blank_dof(self, i: int) -> float:
        count = len(self._blank_cycles(self._found[i].blank, self._recipe.channels[0].signal))
        return count - 1.0 if self._of_mean and count > 1 else math.inf

    def _blank_effect(self, i: int) -> float:
        """On the ratio. A blank that has the sample's own composition has none."""
        net, steps = self._net[i], self._recipe.blank_weights
        weights = {step.name: evaluate(step.expression, self._common) / net[step.name].mean() for step in steps}
        variance = sum(weights[a] * weights[b] * self._blank_covariance(i, a, b) for a in weights for b in weights)
        return math.sqrt(max(variance, 0.0))

    def _correlation(self, i: int, first: Source, second: Source) -> float:
        if first.kind == "blank":
            size = math.sqrt(math.prod(self._blank_covariance(i, s.of, s.of) for s in (first, second)))
            return float(np.clip(self._blank_covariance(i, first.of, second.of) / size, -1, 1)) if size else 0.0
        a, b = self._worked[i][first.of], self._worked[i][second.of]
        return cosine(a - a.mean(), b - b.mean())

    def _scatter(self) -> Scatter:
        tested = [i for i in self._standards if math.isfinite(self._found[i].deviation)]
        if not tested:
            return Scatter()
        square = float(np.mean([self._found[i].deviation ** 2 for i in tested]))
        explained = float(np.mean([self._relative_variance(i) for i in tested]))
        return Scatter(len(tested), math.sqrt(square), math.sqrt(max(square - explained, 0.0)))

    def _relative_variance(self, i: int) -> float:
        """Of a ratio over the mean of its two standards, from the precision of the three."""
        own, first, second = (self._mean(j, self._recipe.main) for j in (i, *self._found[i].standards))
        return (own.u / own.value) ** 2 + (first.u**2 + second.u**2) / (first.value + second.value) ** 2


def _drift_factor(drift: float, scatter: Scatter) -> Estimate:
    """At the sample's time the standard may have been anywhere between its two values, and it scatters beyond that."""
    u = math.hypot(drift / math.sqrt(12), scatter.unexplained)
    is_counted = scatter.unexplained > NEGLIGIBLE * u
    return Estimate(1.0, u, scatter.count * (u / scatter.unexplained) ** 4 if is_counted else math.inf)
