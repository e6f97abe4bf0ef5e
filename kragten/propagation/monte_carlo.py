"""Propagation of distributions by JCGM 101."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from kragten.common.errors import KragtenError, listed
from kragten.common.progress import report
from kragten.common.threads import mapped
from kragten.model.expression import Numeric
from kragten.model.model import Measurement
from kragten.model.quantities import Input
from kragten.model.statements import DISTRIBUTIONS
from kragten.propagation.linear import rounding_noise
from kragten.propagation.rounding import TWO_DIGITS, Rounding, numerical_tolerance, with_interval
from kragten.propagation.sampling import Sampler

# Each chunk has a random stream of its own, so the numbers do not depend on how many cores share the work.
CHUNK = 16_384
MAX_VALUES = 200_000_000
MAX_ADAPTIVE_VALUES = 10_000_000
RARE = 0.001  # so small a part of the trials hardly moves an interval
Interval = tuple[float, float]


@dataclass(frozen=True)
class MonteCarlo:
    """One output's distribution. `validated` is the verdict of JCGM 101, clause 8, on the GUM interval."""

    trials: int
    failed: int
    mean: float
    u: float
    probability: float
    interval: Interval
    shortest: Interval
    validated: bool
    statement: str
    _noise: float = field(repr=False, compare=False)  # how far sampling may have moved an end of the interval
    _histogram: tuple[np.ndarray, np.ndarray] = field(repr=False, compare=False)
    _estimate: float = field(repr=False, compare=False)  # the value in the statement
    _tails: tuple[float, float] = field(repr=False, compare=False)  # the parts under and over the tolerance


@dataclass(frozen=True)
class Target:
    """The GUM result that is to be validated."""

    u: float
    interval: Interval
    rounding: Rounding = TWO_DIGITS
    tolerance: Interval = (-math.inf, math.inf)

    def distance(self, interval: Interval) -> float:
        return max(abs(a - b) for a, b in zip(self.interval, interval, strict=True))


class Simulation:
    """The trials of one measurement, for one seed."""

    def __init__(self, measurement: Measurement, seed: int, probability: float) -> None:
        if seed < 0:
            raise KragtenError(f"the seed must not be negative, and is {seed}")
        self._measurement, self._seed, self._probability = measurement, seed, probability
        self._sampler = Sampler(measurement)
        self._next_chunk = 0
        # A normal or bounded input never strays ten u, so only one that is nearer to a bound is watched.
        self._bounded = {
            x.name: x.label
            for x in measurement.inputs
            if x.u and x.label.is_bounded and (_has_long_tail(x) or x.label.margin(x.value) < 10 * x.u)
        } | {name: label for name, label in measurement.outputs.items() if label.is_bounded}
        self._outside: Counter[str] = Counter()
        self._drawn = 0
        self.warnings = list(self._sampler.warnings)

    def run(self, targets: Mapping[str, Target], trials: int | None) -> dict[str, MonteCarlo]:
        """Each output's Monte Carlo result. With no `trials`, as many as make them stable at two digits of u."""
        fewest, most = math.ceil(5 / (1 - self._probability)), MAX_VALUES // len(targets)
        if trials is not None and not fewest <= trials <= most:
            raise KragtenError(f"Monte Carlo needs from {fewest} to {most} trials here, not {trials}")
        values = self._adaptive(targets) if trials is None else self.trials(trials)
        return {n: self.summary(n, row, target) for (n, target), row in zip(targets.items(), values, strict=True)}

    def trials(self, count: int, extra: Callable[[dict[str, Numeric]], list[Numeric]] | None = None) -> np.ndarray:
        """A row for each output, then, with `extra`, a second one for each from the same draws."""
        names = list(self._measurement.outputs)
        values = np.empty((len(names) * (2 if extra else 1), count))
        first = self._next_chunk
        self._next_chunk += math.ceil(count / CHUNK)

        def fill(start: int) -> tuple[int, dict[str, int]]:
            stream = np.random.SeedSequence(self._seed, spawn_key=(first + start // CHUNK,))
            size = min(CHUNK, count - start)
            with np.errstate(all="ignore"):
                drawn = self._sampler.draw(np.random.Generator(np.random.SFC64(stream)), size)
                found = self._measurement.function.evaluate(drawn, strict=False)
                rows = [found[name] for name in names] + (extra(drawn) if extra else [])
            for i, row in enumerate(rows):
                values[i, start : start + size] = row
            watched = {**found, **drawn}
            return start + size, {name: label.outside(watched[name]) for name, label in self._bounded.items()}

        with closing(mapped(fill, range(0, count, CHUNK))) as chunks:
            for done, outside in chunks:
                self._outside.update(outside)
                report("Monte Carlo", done, count)
        self._drawn += count
        return values

    def past_bounds(self) -> list[str]:
        return [
            f"Monte Carlo: {name} must be {self._bounded[name].bounds}, but is past that bound in "
            f"{100 * count / self._drawn:.2g} % of the trials. They are kept, so the intervals may hold impossible "
            "values. State limits and a distribution that stay inside the bound."
            for name, count in self._outside.items()
            if count > RARE * self._drawn
        ]

    def rounding_in(self, name: str, target: Target) -> float:
        return rounding_noise(self._measurement, name) if target.u == 0 else 0.0

    def summary(self, name: str, values: np.ndarray, target: Target) -> MonteCarlo:
        """Sorts `values` in place, to keep ten million trials within memory."""
        trials = len(values)
        finite = np.isfinite(values)
        values = values if finite.all() else values[finite]
        if len(values) < 2 / (1 - self._probability):
            raise KragtenError(f"Monte Carlo: {name} is undefined in {trials - len(values)} of {trials} trials")
        if failed := trials - len(values):
            self.warnings.append(
                f"Monte Carlo: {name} is undefined in {failed} of {trials} trials ({100 * failed / trials:.2g} %), "
                "so the inputs' distributions reach where the model has no value. Its figures are for the other trials."
            )
        values.sort()
        mean, u = _moments(values)
        if not math.isfinite(u):
            raise KragtenError(f"Monte Carlo: the values of {name} are too large to work with")
        # JCGM 101, 7.7: an interval runs from one sorted value to the q-th after it.
        q = int(self._probability * len(values) + 0.5)
        widths = values[q:] - values[:-q]
        low, best = (len(widths) - 1) // 2, int(widths.argmin())
        interval = float(values[low]), float(values[low + q])
        tolerance = max(numerical_tolerance(target.u), 4 * math.ulp(mean), self.rounding_in(name, target))
        validated = not failed and target.distance(interval) <= tolerance
        edges = np.linspace(values[len(values) // 2000], values[-1 - len(values) // 2000], 81)
        histogram = np.diff(np.searchsorted(values, edges)) / len(values), edges
        shortest = float(values[best]), float(values[best + q])
        noise = max(_quantile_noise(values, low), _quantile_noise(values, low + q))
        # A few wild trials can throw the mean anywhere, and then the median stands for it.
        is_tame = u <= interval[1] - interval[0] and interval[0] <= mean <= interval[1]
        estimate = mean if is_tame else float(values[len(values) // 2])
        text = with_interval(estimate, interval, self._measurement.outputs[name].unit, target.rounding, 2 * noise)
        statement = f"{name} = {text}, {100 * self._probability:g} % interval by Monte Carlo"
        under = int(values.searchsorted(target.tolerance[0]))
        within = int(values.searchsorted(target.tolerance[1], "right"))
        own = noise, histogram, estimate, (under / len(values), 1 - within / len(values))
        return MonteCarlo(trials, failed, mean, u, self._probability, interval, shortest, validated, statement, *own)

    def _adaptive(self, targets: Mapping[str, Target]) -> np.ndarray:
        """JCGM 101, 7.9.4, looked at after rounds of batches so that all cores have work."""
        batch = CHUNK * math.ceil(100 / (1 - self._probability) / CHUNK)
        most = max(1_000_000, MAX_ADAPTIVE_VALUES // len(targets))
        tails = [(1 - self._probability) / 2, (1 + self._probability) / 2]
        rounds: list[np.ndarray] = []
        figures: dict[str, list[list[float]]] = {name: [] for name in targets}
        done = 0
        while True:
            batches = max(2, min(max(8, done // batch // 2), (most - done) // batch))
            rounds.append(self.trials(batch * batches))
            done += batch * batches
            for name, row in zip(targets, rounds[-1], strict=True):
                for part in row.reshape(batches, batch):
                    if len(part := part[np.isfinite(part)]) > 1:
                        figures[name].append([*_moments(part), *np.quantile(part, tails)])
            states = {name: _stability(np.array(figures[name]), target) for name, target in targets.items()}
            if all(stable and decided for stable, decided in states.values()) or done + 2 * batch > most:
                break
        if unstable := [name for name, (stable, _) in states.items() if not stable]:
            self.warnings.append(f"Monte Carlo: {listed(unstable)} was not stable at two digits after {done} trials.")
        return np.concatenate(rounds, axis=1)


def _has_long_tail(x: Input) -> bool:
    return any(DISTRIBUTIONS[c.distribution].has_long_tail for c in x.components)


def _quantile_noise(ordered: np.ndarray, index: int) -> float:
    """Three standard deviations of the value at `index`, from those of its rank, which is binomial."""
    reach = math.ceil(3 * math.sqrt((index + 1) * (1 - index / len(ordered))))
    return float(ordered[min(index + reach, len(ordered) - 1)] - ordered[max(index - reach, 0)]) / 2


def _moments(values: np.ndarray) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        if values[0] == values[-1] and values.min() == values.max():
            return float(values[0]), 0.0
        mean = float(values.mean())
        squares = sum(float(np.square(values[i : i + 65_536] - mean).sum()) for i in range(0, len(values), 65_536))
    return mean, math.sqrt(squares / (len(values) - 1))


def _stability(figures: np.ndarray, target: Target) -> tuple[bool, bool]:
    """Whether the figures are stable, and whether more trials could still turn the validation (8.2)."""
    if len(figures) < 2 or not np.isfinite(figures).all():
        return True, True
    means = figures.mean(axis=0)
    noise = 2 * (figures - figures[0]).std(axis=0, ddof=1).max() / math.sqrt(len(figures))
    tolerance = numerical_tolerance(target.u)
    margin = abs(target.distance((means[2], means[3])) - tolerance)
    is_stable = noise <= max(numerical_tolerance(means[1]), 0.0)
    return is_stable, math.isnan(margin) or noise <= max(tolerance / 5, margin / 2)
