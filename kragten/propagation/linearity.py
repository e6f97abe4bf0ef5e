"""Warnings, in plain words, where the linear methods do not hold."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError, listed
from kragten.model.expression import Numeric
from kragten.model.model import Measurement
from kragten.model.specification import Specification
from kragten.propagation.angles import Jump, jumps
from kragten.propagation.budget import Budget, warned
from kragten.propagation.conformity import ends_of
from kragten.propagation.coverage import Coverage
from kragten.propagation.curvature import NOTABLE, failures, suspects
from kragten.propagation.linear import Linear, Samples
from kragten.propagation.monte_carlo import RARE, MonteCarlo, Simulation, Target
from kragten.propagation.output import Output
from kragten.propagation.rounding import interval_text
from kragten.propagation.sampling import joint_distribution
from kragten.propagation.second_order import with_second_order

QUICK_TRIALS = 100_000
_STATEMENT = re.compile(r"Report .* interval by Monte Carlo\.$")


@dataclass(frozen=True)
class _Verdict:
    """One output's quick Monte Carlo, beside that of its tangent."""

    found: MonteCarlo
    target: Target
    is_bent: bool
    is_other_interval: bool  # than y ± U


def targets(budget: Budget, coverage: Coverage) -> dict[str, Target]:
    # A fixed k has no probability of its own, so the interval to validate is always the one for the probability.
    halves = {name: float(coverage.student(o.dof)) * o.u for name, o in budget.outputs.items()}
    ends = {name: (o.value - halves[name], o.value + halves[name]) for name, o in budget.outputs.items()}
    limits = {name: ends_of(o._specification or Specification()) for name, o in budget.outputs.items()}
    return {name: Target(o.u, ends[name], coverage.rounding, limits[name]) for name, o in budget.outputs.items()}


def kragten_differs(found: Linear) -> np.ndarray:
    return cast(np.ndarray, np.abs(found.u_kragten - found.u) > NOTABLE * found.u + 1e-14 * np.abs(found.value))


def jump_advice(measurement: Measurement, output: str, simulated: bool = False) -> str:
    """What to say in place of "use Monte Carlo", if the output has atan2 near its jump."""
    found = (jump for jump in jumps(measurement, Samples.single(measurement)) if output in jump.reaches)
    return next((jump.advice(output, simulated) for jump in found), "")


def with_first_order_test(
    budget: Budget, measurement: Measurement, results: Mapping[str, Linear], coverage: Coverage
) -> Budget:
    """The test of `linearity_test`, run only if a few points show that it may fail."""
    budget = with_second_order(budget, measurement)
    try:
        if not suspects(measurement, Samples.single(measurement), results)[0]:
            return budget
        verdicts, _ = _verdicts(budget, measurement, coverage)
    except KragtenError as error:
        return warned(budget, [f"Whether the linear methods hold could not be tested: {error}."])
    failing = {name: v for name, v in verdicts.items() if v.is_bent or v.found.failed > RARE * v.found.trials}
    decided = (name for name in failing if budget[name].conformity)
    undecided = [f"The decision on {name} rests on first order too; make it with --mc." for name in decided]
    return warned(budget, [*(_bent(measurement, name, verdict) for name, verdict in failing.items()), *undecided])


@dataclass(frozen=True)
class LinearityTest:
    """What second-order terms and a quick Monte Carlo show of one measurement."""

    _measurement: Measurement
    _coverage: Coverage
    _outputs: Mapping[str, Output]
    _warnings: Sequence[str]

    def added_to(self, budget: Budget) -> Budget:
        def tested(own: Output, known: Output) -> Output:
            return replace(
                own, monte_carlo=known.monte_carlo, u_second_order=known.u_second_order, _is_refuted=known._is_refuted
            )

        outputs = {name: tested(output, self._outputs[name]) for name, output in budget.outputs.items()}
        return warned(replace(budget, outputs=outputs), self._warnings)

    def holds_for(self, budget: Budget, measurement: Measurement, coverage: Coverage) -> bool:
        """Whether a new test of the same equations would have the same trials, and the same budget."""

        def linear(outputs: Mapping[str, Output]) -> list[object]:
            terms = {name: [x.contribution for x in o.budget] for name, o in outputs.items()}
            return [(name, o.value, o.u, o.dof, o._specification, terms[name]) for name, o in outputs.items()]

        return (
            coverage == self._coverage
            and joint_distribution(measurement) == joint_distribution(self._measurement)
            and linear(budget.outputs) == linear(self._outputs)
        )


def linearity_test(budget: Budget, measurement: Measurement, coverage: Coverage) -> LinearityTest:
    """The test of a budget, with a warning for each output where the linear methods do not hold."""
    budget = with_second_order(budget, measurement)
    verdicts, warnings = _verdicts(budget, measurement, coverage)
    outputs = {}
    for name, verdict in verdicts.items():
        if verdict.is_bent:
            warnings.append(_bent(measurement, name, verdict))
        elif verdict.is_other_interval:
            warnings.append(
                f"u({name}) holds, but {name} ± U is not its {100 * coverage.probability:g} % interval, because of the "
                f"inputs' distributions or their few degrees of freedom. Report {verdict.found.statement}."
            )
        is_wrong = verdict.is_bent or (verdict.is_other_interval and not coverage.k)
        is_refuted = is_wrong and not jump_advice(measurement, name)
        outputs[name] = replace(budget[name], monte_carlo=verdict.found, _is_refuted=is_refuted)
    return LinearityTest(measurement, coverage, outputs, warnings)


def _verdicts(budget: Budget, measurement: Measurement, coverage: Coverage) -> tuple[dict[str, _Verdict], list[str]]:
    """The model against its own tangent on the same draws, so that neither noise nor t's tails count as curvature."""

    def tangents(drawn: dict[str, Numeric]) -> list[Numeric]:
        lines = [(o.value, [x for x in o.budget if x.contribution]) for o in budget.outputs.values()]
        return [y + sum(x.sensitivity * (drawn[x.input] - x.value) for x in own) for y, own in lines]

    simulation = Simulation(measurement, 1, coverage.probability)
    values = simulation.trials(max(QUICK_TRIALS, math.ceil(100 / (1 - coverage.probability))), tangents)
    heavy_tails = any(x.draws_from_t(4) for x in measurement.inputs)
    verdicts = {}
    for i, (name, target) in enumerate(targets(budget, coverage).items()):
        found = simulation.summary(name, values[i], target)
        tangent = simulation.summary(name, values[len(budget.outputs) + i], target)
        rounding = 1e-14 * abs(found.mean) + simulation.rounding_in(name, target)
        tolerance = NOTABLE * (found.interval[1] - found.interval[0]) + rounding
        moved = Target(target.u, tangent.interval).distance(found.interval) > tolerance
        spread = not heavy_tails and abs(found.u - tangent.u) > NOTABLE * found.u + rounding
        verdicts[name] = _Verdict(found, target, moved or spread, target.distance(found.interval) > tolerance)
    return verdicts, [*simulation.warnings, *simulation.past_bounds()]


def _bent(measurement: Measurement, name: str, verdict: _Verdict) -> str:
    found = verdict.found
    if not verdict.is_bent:
        share = 100 * found.failed / found.trials
        return f"The linear methods may not hold for {name}: it is undefined in {share:.2g} % of Monte Carlo's trials."
    return jump_advice(measurement, name) or (
        f"The linear methods (Kragten and GUM) do not hold for {name}: they give u = {verdict.target.u:.3g}, but "
        f"Monte Carlo gives u = {found.u:.3g} and the interval {interval_text(*found.interval)}. "
        f"Report {found.statement}."
    )


def without_statement(warning: str) -> str:
    """The warning without its statement, which may differ from that of a longer run in its last digit."""
    return _STATEMENT.sub("Report the Monte Carlo result.", warning)


def why_wider(budget: Budget) -> str:
    """What explains a larger Monte Carlo u in a budget that passed the linearity test."""
    if any(o.monte_carlo and o.monte_carlo.u > (1 + NOTABLE) * o.u > 0 for o in budget.outputs.values()):
        return "Monte Carlo's u is larger because it draws from t distributions, for which the GUM allows in k."
    return ""


def nonlinear_samples(
    measurement: Measurement, samples: Samples, results: Mapping[str, Linear], good: np.ndarray
) -> Iterator[tuple[np.ndarray, Jump | None]]:
    """Which of the `good` samples first order fails for, grouped by the jump of atan2 that is to blame, if one is."""
    plain = {name: kragten_differs(found) & good for name, found in results.items()}
    undecided = good & ~np.logical_and.reduce(list(plain.values()))
    if undecided.any():
        tried = failures(measurement, samples, results, undecided & suspects(measurement, samples, results))
        plain = {name: plain[name] | tried[name] for name in results}
    for jump in jumps(measurement, samples):
        reached = jump.reaches & plain.keys()
        if (blamed := jump.near & np.logical_or.reduce([plain[name] for name in reached])).any():
            yield blamed, jump
        plain |= {name: plain[name] & ~jump.near for name in reached}
    if (rest := np.logical_or.reduce(list(plain.values()))).any():
        yield rest, None


def samples_warning(names: Sequence[str], jump: Jump | None) -> str:
    if jump:
        return jump.advice(listed(names, 20))
    return (
        f"The linear methods (Kragten and GUM) do not hold for {listed(names, 20)}, so u or the interval is wrong, "
        "and any decision with it. Use Monte Carlo: kragten budget --mc."
    )
