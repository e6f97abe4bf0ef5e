"""A budget from the arrays of `linear`, with the reasons for refusing or doubting it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from kragten._errors import KragtenError, listed
from kragten.model.correlations import matrix
from kragten.model.expression import Value
from kragten.model.model import Measurement
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Linear, Samples, propagate
from kragten.propagation.monte_carlo import Progress, Simulation, Target
from kragten.propagation.results import Budget, Contribution, Output

# A change of 5 % in u can reach its first digit after rounding; less than that is not worth a warning.
NOTABLE = 0.05
QUICK_TRIALS = 100_000


def linear_budget(measurement: Measurement, coverage: Coverage) -> Budget:
    samples = Samples.single(measurement)
    results = propagate(measurement, samples)
    if reason := why_refused(measurement, samples, results, 0):
        raise KragtenError(reason)
    outputs = {
        name: output_of(measurement, samples, name, found, float(coverage.factor(found.dof[0])), 0)
        for name, found in results.items()
    }
    warnings = [*measurement.warnings, *dof_warnings(measurement)]
    warnings += [
        f"Kragten's u({o.name}) = {o.u_kragten:.3g} differs from the analytic {o.u:.3g}: "
        "the model is not linear over one standard uncertainty. Use Monte Carlo."
        for o in outputs.values()
        if is_nonlinear(results[o.name])[0]
    ]
    return Budget(measurement.name, measurement.title, outputs, _correlations(measurement, results), tuple(warnings))


def is_nonlinear(found: Linear) -> np.ndarray:
    return np.abs(found.u_kragten - found.u) > NOTABLE * found.u + 1e-14 * np.abs(found.value)


def usable(measurement: Measurement, results: Mapping[str, Linear]) -> np.ndarray:
    """Which samples have a result."""
    with np.errstate(all="ignore"):
        fine = [measurement.outputs[n].admits(r.value) & np.isfinite(r.u + r.u_kragten) for n, r in results.items()]
    return np.logical_and.reduce(fine)


def why_refused(measurement: Measurement, samples: Samples, results: Mapping[str, Linear], column: int) -> str | None:
    names = [x.name for x in measurement.inputs]
    point = dict(zip(names, samples.values[:, column], strict=True))
    for name, found in results.items():
        label, value = measurement.outputs[name], found.value[column]
        if not np.isfinite(value):
            return f"the model is undefined at its input values: {measurement.function.why_undefined(point)}"
        if not label.admits(value):
            return (
                f"these inputs have no physical solution: {name} comes out as {value:.6g}, and must be {label.bounds}"
            )
        for i in np.flatnonzero(~np.isfinite(found.differences[:, column])):
            cause = measurement.function.why_undefined({**point, names[i]: point[names[i]] + samples.u[i, column]})
            return f"the model is undefined when {names[i]} is raised by its uncertainty (a step of +u): {cause}"
        for i in np.flatnonzero(~np.isfinite(found.contributions[:, column])):
            return f"{name} has no finite derivative by {names[i]} at {names[i]} = {point[names[i]]:g}"
        if not np.isfinite(found.u[column] + found.u_kragten[column]):
            return f"the variance of {name} is too large to work with; choose larger units"
    return None


def output_of(measurement: Measurement, samples: Samples, name: str, found: Linear, k: float, column: int) -> Output:
    figures = (samples.values, samples.u, found.sensitivities, found.contributions, found.shares)
    rows = zip(measurement.inputs, *(figure[:, column].tolist() for figure in figures), strict=True)
    value, u, u_kragten, dof = (float(x[column]) for x in (found.value, found.u, found.u_kragten, found.dof))
    lines = tuple(Contribution(x.name, v, s, c, cu, part, x.label.unit, x.label.group) for x, v, s, c, cu, part in rows)
    terms = {pair: float(term[column]) for pair, term in found.correlation_terms.items()}
    return Output(name, value, u, u_kragten, dof, k, k * u, measurement.outputs[name].unit, lines, terms)


def dof_warnings(measurement: Measurement) -> Iterator[str]:
    inputs = {x.name: x for x in measurement.inputs}
    doubtful = [
        f"{a.name} and {b.name}"
        for a, b, r in ((inputs[a], inputs[b], r) for (a, b), r in measurement.correlations.items())
        if r and a.u and b.u and min(a.dof, b.dof) < math.inf and not (a.paired and a.paired == b.paired)
    ]
    if doubtful:
        yield (
            f"Welch-Satterthwaite does not hold for correlated inputs with finite degrees of freedom "
            f"({listed(doubtful)}), so the effective degrees of freedom and k are only a guide."
        )


def _correlations(measurement: Measurement, results: Mapping[str, Linear]) -> dict[tuple[str, str], float]:
    if len(results) == 1:
        return {}
    between = matrix([x.name for x in measurement.inputs], measurement.correlations)
    unit = {name: r.contributions[:, 0] / (r.u[0] or math.inf) for name, r in results.items()}
    return {(a, b): float(np.clip(unit[a] @ between @ unit[b], -1, 1)) for a, b in combinations(unit, 2)}


def _targets(budget: Budget, coverage: Coverage) -> dict[str, Target]:
    # A fixed k has no probability of its own, so the interval to validate is always the one for the probability.
    halves = {name: float(coverage.student(o.dof)) * o.u for name, o in budget.outputs.items()}
    return {n: Target(o.u, (o.value - halves[n], o.value + halves[n])) for n, o in budget.outputs.items()}


def with_monte_carlo(
    budget: Budget,
    measurement: Measurement,
    coverage: Coverage,
    trials: int | None,
    seed: int,
    progress: Progress | None = None,
) -> Budget:
    simulation = Simulation(measurement, seed, coverage.probability, progress)
    found = simulation.run(_targets(budget, coverage), trials)
    if heavy := [x.name for x in measurement.inputs if x.distribution == "t" and x.dof <= 2 and x.u]:
        simulation.warnings.append(
            f"Monte Carlo: with two degrees of freedom or fewer, {listed(heavy)} has no finite variance. "
            "Use the coverage intervals, not the Monte Carlo u."
        )
    outputs = {name: replace(output, monte_carlo=found[name]) for name, output in budget.outputs.items()}
    return replace(budget, outputs=outputs, warnings=(*budget.warnings, *simulation.warnings))


def with_linearity_test(budget: Budget, measurement: Measurement, coverage: Coverage) -> Budget:
    """A quick Monte Carlo, with a warning in plain words for each output where the linear methods do not hold.

    The model is compared with its own tangent on the same draws, so that neither sampling noise nor the
    wide tails of t inputs pass for non-linearity.
    """

    def tangents(drawn: dict[str, Value]) -> list[Value]:
        return [
            o.value + sum(x.sensitivity * (drawn[x.input] - x.value) for x in o.budget if x.contribution)
            for o in budget.outputs.values()
        ]

    simulation = Simulation(measurement, 1, coverage.probability)
    values = simulation.trials(max(QUICK_TRIALS, math.ceil(100 / (1 - coverage.probability))), tangents)
    heavy_tails = any(x.distribution == "t" and x.dof <= 4 and x.u for x in measurement.inputs)
    outputs, verdicts = {}, []
    for i, (name, target) in enumerate(_targets(budget, coverage).items()):
        found = simulation.summary(name, values[i], target)
        tangent = simulation.summary(name, values[len(budget.outputs) + i], target)
        outputs[name] = replace(budget[name], monte_carlo=found)
        half = (found.interval[1] - found.interval[0]) / 2
        rounding = 1e-14 * abs(found.mean)
        moved = Target(target.u, tangent.interval).distance(found.interval) > 2 * NOTABLE * half + rounding
        spread = not heavy_tails and abs(found.u - tangent.u) > NOTABLE * found.u + rounding
        interval = f"[{found.interval[0]:.7g}, {found.interval[1]:.7g}]"
        if moved or spread:
            verdicts.append(
                f"The linear methods (Kragten and GUM) do not hold for {name}: they give u = {target.u:.3g}, but "
                f"Monte Carlo gives u = {found.u:.3g} and the interval {interval}. Report the Monte Carlo result."
            )
        elif target.distance(found.interval) > 2 * NOTABLE * half + rounding:
            verdicts.append(
                f"u({name}) holds, but {name} ± U is not its {100 * coverage.probability:g} % interval, because of the "
                f"inputs' distributions or their few degrees of freedom. Monte Carlo gives {interval}."
            )
    return replace(budget, outputs=outputs, warnings=(*budget.warnings, *simulation.warnings, *verdicts))


def why_wider(budget: Budget) -> str:
    """For a budget that passed the linearity test, what explains a larger Monte Carlo u."""
    if any(o.monte_carlo and o.monte_carlo.u > (1 + NOTABLE) * o.u > 0 for o in budget.outputs.values()):
        return "Monte Carlo's u is larger because it draws from t distributions, for which the GUM allows in k."
    return ""
