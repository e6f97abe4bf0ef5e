"""From the cycles of a run to each measurement's inputs, as Horsky et al. 2016 derive them.

A standard that can be compared with others gets them too, so that it can be treated as an unknown.
"""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from kragten.model.correlations import Pair, cosine
from kragten.model.expression import evaluate
from kragten.model.solving import work_out
from kragten.readers.exports import FEWEST_CYCLES
from kragten.runs.analysis import Analysis, worked_cycles
from kragten.runs.blanks import Blanks, Weights
from kragten.runs.options import RunOptions
from kragten.runs.recipe import Origin, Recipe

REPEATABILITY_FROM = 4  # standards nearest the sample
ABOVE_BLANK = 3.0  # of its SDs
NEGLIGIBLE = 0.01  # a part of u that is smaller leaves it infinite degrees of freedom
NO_SCATTER = "nothing shows its precision: give the SD of each measurement's ratio, or three standards or more"
NO_AMOUNT = "the procedural blank needs its amount, in ng"


@dataclass(frozen=True)
class RunEstimate:
    value: float
    u: float = 0.0
    dof: float = math.inf


@dataclass
class Reduced:
    """A standard or a sample. With a `problem` it has no inputs. Positions are those of the run's analyses."""

    problem: str = ""
    is_usable: bool = False  # its own cycles are, though it may lack a standard on one side
    standards: tuple[int, ...] = ()  # the nearest on each side
    averaged: tuple[int, ...] = ()  # the standards with which it is compared
    ratio: float = math.nan  # the mean of the recipe's main step
    inputs: dict[str, RunEstimate] = field(default_factory=dict)
    pairs: dict[Pair, float] = field(default_factory=dict)
    # Fractions, or NaN where the run does not show them.
    deviation: float = math.nan  # of a standard from what its neighbours make of it
    drift: float = math.nan  # from the earlier half of those to the later
    blank_to_signal: float = math.nan
    intensity: float = math.nan  # against that of the two standards


@dataclass(frozen=True)
class Scatter:
    """The scatter of the standards as unknowns, as fractions."""

    count: int = 0
    rms: float = math.nan
    unexplained: float = 0.0  # by the precision of their cycles
    dof: int = 0


@dataclass(frozen=True)
class Reduction:
    found: Mapping[int, Reduced]
    scatter: Scatter


def reduced(
    recipe: Recipe, analyses: Mapping[int, Analysis], common: Mapping[str, float], options: RunOptions
) -> Reduction:
    """The reduction of a run. `common` has the values that all samples share."""
    with np.errstate(all="ignore"):
        return _Reducer(recipe, analyses, common, options).result()


class _Reducer:
    def __init__(
        self, recipe: Recipe, analyses: Mapping[int, Analysis], common: Mapping[str, float], options: RunOptions
    ) -> None:
        self._recipe, self._analyses, self._common, self._of_mean = recipe, analyses, common, options.sd_of_mean
        self._most = options.standards_averaged if recipe.is_bracketed else math.inf
        self._blanks = Blanks(recipe, analyses, options.sd_of_mean, options.mean_blank)
        self._found = {i: Reduced() for i, analysis in analyses.items() if analysis.role != "blank"}
        self._worked: dict[int, Mapping[str, np.ndarray]] = {}
        self._means: dict[int, dict[str, float]] = {}  # of the net signals and the series, and the weights from them
        self._precisions: dict[int, dict[str, RunEstimate]] = {}
        for i in self._found:
            self._work(i)
        self._usable = [i for i, own in self._found.items() if own.is_usable]
        self._standards = [i for i in self._usable if analyses[i].role == "standard"]

    def result(self) -> Reduction:
        for i in self._usable:
            self._compare(i)
        scatter = self._scatter()
        for i, own in self._found.items():
            if own.inputs:
                drift = _drift_factor(own.drift if self._recipe.is_bracketed else 0.0, scatter)
                own.inputs |= dict.fromkeys(self._recipe.having("drift"), drift)
            if own.inputs and self._analyses[i].role == "sample" and (problem := self._lacking(i, scatter)):
                own.problem, own.inputs = problem, {}
        return Reduction(self._found, scatter)

    def _lacking(self, i: int, scatter: Scatter) -> str:
        if self._recipe.having("amount") and math.isnan(self._analyses[i].amount):
            return NO_AMOUNT
        return NO_SCATTER if self._recipe.rows == "bare" and not scatter.count else ""

    def _work(self, i: int) -> None:
        recipe, analysis, own, blanks = self._recipe, self._analyses[i], self._found[i], self._blanks
        signals, blank = {c.signal: analysis.kept(c.signal) for c in recipe.channels}, blanks.to_subtract(i)
        net = {c.signal: signals[c.signal] - blank.get(c.blank, 0.0) for c in recipe.channels}
        self._worked[i] = worked = worked_cycles(recipe, signals, blank, self._common)
        if weak := [c for c in recipe.essential if (net[c.signal] <= ABOVE_BLANK * blanks.sd(i, c.signal)).any()]:
            own.problem = f"the signal of {weak[0].heading} is not above the blank in every cycle"
        elif len(worked[recipe.main]) < (FEWEST_CYCLES if recipe.rows == "cycles" else 1):
            own.problem = "too few cycles are left after outlier removal"
        elif not all(np.isfinite(worked[name].std()) for name in recipe.series) or worked[recipe.main].min() <= 0:
            own.problem = "its ratios cannot be worked out"
        else:
            means = {key: float(x.mean()) for key, x in (net | {key: worked[key] for key in recipe.series}).items()}
            self._means[i] = work_out(recipe.weights, {**self._common, **means})
            self._precisions[i] = {name: self._precision(i, name) for name in recipe.series}
            own.is_usable, own.ratio = True, means[recipe.main]
            if blanks.of(i):
                own.blank_to_signal = max(abs(blanks.level(i, c.signal) / means[c.signal]) for c in recipe.essential)

    def _precision(self, i: int, step: str) -> RunEstimate:
        cycles, stated = self._worked[i][step], self._analyses[i].stated
        if self._recipe.rows == "cycles":
            sd, count = float(cycles.std(ddof=1)), float(len(cycles))
        elif stated and step in (self._recipe.main, self._recipe.first_ratio):
            sd, count = stated.sd, stated.n
        else:
            sd, count = 0.0, math.nan
        if self._of_mean and not math.isnan(count):
            return RunEstimate(float(cycles.mean()), sd / math.sqrt(count), count - 1)
        return RunEstimate(float(cycles.mean()), sd)

    def _compare(self, i: int) -> None:
        """Half the standards that are averaged are on each side, as far as the run has them."""
        own, recipe, others = self._found[i], self._recipe, [j for j in self._standards if j != i]
        earlier, count = bisect(others, i), int(min(self._most, len(others)))
        if recipe.is_bracketed and not 0 < earlier < len(others):
            own.problem = f"unbracketed: there is no standard {'after' if earlier else 'before'} it"
            return
        first = min(max(earlier - (count + 1) // 2, 0), len(others) - count)
        own.averaged = tuple(others[first : first + count])
        if recipe.is_bracketed:
            own.standards = others[earlier - 1], others[earlier]
            before, after = (x.value for x in self._halves(i, recipe.main))
            own.drift = 2 * (after - before) / (after + before)
        if own.standards and recipe.cups:
            levels = [self._means[j][recipe.essential[0].signal] for j in (i, *own.standards)]
            own.intensity = 2 * levels[0] / (levels[1] + levels[2])
        own.inputs = {name: self._input(i, source) for name, source in recipe.sources.items()}
        own.pairs = {(a, b): self._correlation(i, recipe.sources[a], recipe.sources[b]) for a, b in recipe.pairs}
        if self._analyses[i].role == "standard" and own.averaged:
            own.deviation = self._deviation(i)

    def _deviation(self, i: int) -> float:
        own, recipe = self._found[i], self._recipe
        if not recipe.deviation:
            return own.ratio / self._mean_of_standards(i) - 1
        values = recipe.model.evaluate({**self._common, **{name: x.value for name, x in own.inputs.items()}})
        return float(evaluate(recipe.deviation.expression, values)) / 1000

    def _mean_of_standards(self, i: int) -> float:
        return fmean(self._found[j].ratio for j in self._found[i].averaged)

    def _halves(self, i: int, step: str) -> list[RunEstimate]:
        """The means of the two halves of the standards. An odd middle one counts half in each, which keeps their u."""
        figures = [self._precisions[j][step] for j in self._found[i].averaged]
        half, table = len(figures) / 2, np.array([(x.value, x.u**2, 1 / x.dof) for x in figures])
        earlier = np.clip(half - np.arange(len(figures)), 0, 1)
        means = (shares @ table / half for shares in (earlier, 1 - earlier))
        return [RunEstimate(float(x), math.sqrt(var / half), float(half / inverse)) for x, var, inverse in means]

    def _input(self, i: int, source: Origin) -> RunEstimate:
        blanks = self._blanks
        match source.kind:
            case "signal":
                return RunEstimate(self._means[i][source.of] + blanks.level(i, source.of))
            case "blank" | "blanks":
                u = math.sqrt(max(self._covariance(i, source, source), 0.0))
                return RunEstimate(blanks.level(i, source.of) if source.of else 1.0, u, blanks.dof(i))
            case "own":
                return self._precisions[i][source.of]
            case "precision":
                return replace(self._precisions[i][source.of], value=0.0)
            case "before" | "after":
                return self._halves(i, source.of)[source.kind == "after"]
            case "standards":
                spread, count = self._repeatability(i), len(self._found[i].averaged) if self._of_mean else 1
                return RunEstimate(self._mean_of_standards(i), spread.u / math.sqrt(count), spread.dof)
            case "repeatability":
                return self._repeatability(i)
            case "drift":
                return RunEstimate(1.0)  # its u needs the deviations of all the standards
            case "used":
                return RunEstimate(self._common[source.of])
            case "sensitivity":
                return RunEstimate(float(sum(own[source.of] for own in self._weights(i, [source.of]).values())))
            case "amount":
                return RunEstimate(1.0 if math.isnan(amount := self._analyses[i].amount) else amount)

    def _repeatability(self, i: int) -> RunEstimate:
        """The SD of the bracketing standards and the next nearest."""
        pair = self._found[i].standards
        others = sorted((j for j in self._standards if j not in (i, *pair)), key=lambda j: abs(j - i))
        ratios = [self._found[j].ratio for j in (*pair, *others)[:REPEATABILITY_FROM]]
        return RunEstimate(0.0, float(np.std(ratios, ddof=1)), len(ratios) - 1.0)

    def _weights(self, i: int, names: Sequence[str]) -> Weights:
        """The weights of `names` on the ratio of a measurement over that of its two nearest standards."""
        shares = {i: 1.0} | dict.fromkeys(self._found[i].standards if self._recipe.weighs_standards else (), -0.5)
        return {j: {name: share * self._means[j][f"w_{name}"] for name in names} for j, share in shares.items()}

    def _covariance(self, i: int, first: Origin, second: Origin) -> float:
        """The covariance of two inputs that come from the blanks."""
        weights = (self._weights(i, x.cups) if x.cups else {i: {x.of: 1.0}} for x in (first, second))
        return self._blanks.covariance(*weights)

    def _correlation(self, i: int, first: Origin, second: Origin) -> float:
        if first.kind in ("blank", "blanks"):
            size = self._input(i, first).u * self._input(i, second).u
            return float(np.clip(self._covariance(i, first, second) / size, -1, 1)) if size else 0.0
        a, b = self._worked[i][first.of], self._worked[i][second.of]
        return cosine(a - a.mean(), b - b.mean())

    def _scatter(self) -> Scatter:
        tested = [i for i in self._standards if math.isfinite(self._found[i].deviation)]
        if not tested:
            return Scatter()
        square = fmean(self._found[i].deviation ** 2 for i in tested)
        explained = fmean(self._relative_variance(i) for i in tested)
        # Against their own mean, the standards have one degree of freedom less.
        dof = len(tested) - (not self._recipe.is_bracketed)
        return Scatter(len(tested), math.sqrt(square), math.sqrt(max(square - explained, 0.0)), dof)

    def _relative_variance(self, i: int) -> float:
        """The relative variance of a ratio over the mean of its standards, from their precision."""
        own, (first, second) = self._precisions[i][self._recipe.main], self._halves(i, self._recipe.main)
        return (own.u / own.value) ** 2 + (first.u**2 + second.u**2) / (first.value + second.value) ** 2


def _drift_factor(drift: float, scatter: Scatter) -> RunEstimate:
    """The factor for drift: the standard may have been anywhere between its two values, and scatters beyond."""
    u = math.hypot(drift / math.sqrt(12), scatter.unexplained)
    is_counted = scatter.unexplained > NEGLIGIBLE * u
    return RunEstimate(1.0, u, scatter.dof * (u / scatter.unexplained) ** 4 if is_counted else math.inf)
