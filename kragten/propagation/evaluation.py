"""A budget from the arrays of `linear`, with the reasons for refusing or doubting it."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError, at, listed
from kragten.model.correlations import matrix
from kragten.model.model import Measurement
from kragten.model.quantities import Input
from kragten.model.specification import Specification
from kragten.propagation.budget import Budget
from kragten.propagation.conformity import NOTHING_ACCEPTED, with_curve_limits
from kragten.propagation.coverage import Coverage
from kragten.propagation.curvature import NOTABLE
from kragten.propagation.linear import Linear, Samples, propagate, rounding_noise
from kragten.propagation.linearity import (
    jump_advice,
    kragten_differs,
    targets,
    with_first_order_test,
    without_statement,
)
from kragten.propagation.lines import Contribution, Source
from kragten.propagation.monte_carlo import MonteCarlo, Simulation, Target
from kragten.propagation.output import Output
from kragten.propagation.rounding import Rounding, is_unresolved, numerical_tolerance


def linear_budget(
    measurement: Measurement, coverage: Coverage, tested: bool = False, simulated: bool = False
) -> Budget:
    """The budget by the linear methods.

    With `tested`, it also warns where first order fails in a way that Kragten's differences do not show. If it is to be
    `simulated`, an output may have no derivative, and its u is then NaN.
    """
    samples = Samples.single(measurement)
    results = propagate(measurement, samples)
    kinks = {name: why for name, found in results.items() if simulated and (why := _kink(samples, name, found, 0))}
    if reason := why_refused(measurement, samples, results, 0, kinks):
        raise KragtenError(reason)
    results |= {name: _without_u(results[name]) for name in kinks}
    outputs = {}
    for name, found in results.items():
        with at(f"output {name}"):
            against = specified(measurement.specifications.get(name), measurement, found.sensitivities[:, 0])
        own = output_of(measurement, name, found, float(coverage.factor(found.dof[0])), 0, coverage.rounding, against)
        outputs[name] = with_lines(own, samples, found, 0)
    warnings = [*measurement.warnings, *dof_warnings(samples)]
    warnings += [f"{why}, so the GUM gives no u. The statement is Monte Carlo's." for why in kinks.values()]
    noise = "lies behind the 15 digits that are held of its value, so it may be only rounding noise"
    warnings += [f"U({o.name}) {noise}." for o in outputs.values() if is_unresolved(o.value, o.U)]
    warnings += [
        jump_advice(measurement, o.name)
        or f"Kragten's u({o.name}) = {o.u_kragten:.3g} differs from the analytic {o.u:.3g}: "
        "the model is not linear over one standard uncertainty. Use Monte Carlo."
        for o in outputs.values()
        if kragten_differs(results[o.name])[0] and (o.u or o.u_kragten > rounding_noise(measurement, o.name))
    ]
    if lowered := [name for name, o in outputs.items() if coverage.rounding.understates(o.U)]:
        warnings.append(understated(lowered))
    decided = {name: o.conformity for name, o in outputs.items() if o.conformity}
    warnings += [f"For {name}, {NOTHING_ACCEPTED}." for name, own in decided.items() if own._accepts_nothing]
    between, of_data = _correlations(measurement, results), (measurement.curves, measurement.statistics)
    budget = Budget(measurement.name, measurement.title, outputs, between, tuple(warnings), *of_data)
    return with_first_order_test(budget, measurement, results, coverage) if tested and not kinks else budget


def _kink(samples: Samples, name: str, found: Linear, column: int) -> str:
    for i in np.flatnonzero(~np.isfinite(found.contributions[:, column])).tolist():
        source = samples.inputs[i].name
        return f"{name} has no finite derivative by {source} at {source} = {samples.values[i, column]:g}"
    return ""


def _without_u(found: Linear) -> Linear:
    none = np.full_like(found.u, np.nan)
    return replace(found, u=none, dof=np.full_like(none, np.inf), shares=found.shares * none, correlation_terms={})


def understated(names: Sequence[str]) -> str:
    return f"Rounding to one digit takes more than 5 % off the U of {listed(names, 20)}. Round U up, or state two."


def usable(measurement: Measurement, results: Mapping[str, Linear]) -> np.ndarray:
    """Which samples have a result."""
    with np.errstate(all="ignore"):
        fine = [measurement.outputs[n].admits(r.value) & np.isfinite(r.u + r.u_kragten) for n, r in results.items()]
    return cast(np.ndarray, np.logical_and.reduce(fine))


def why_refused(
    measurement: Measurement,
    samples: Samples,
    results: Mapping[str, Linear],
    column: int,
    simulated: Container[str] = (),
) -> str | None:
    names = [x.name for x in measurement.inputs]
    point = dict(zip(names, samples.values[:, column], strict=True))
    for name, found in results.items():
        label, value = measurement.outputs[name], found.value[column]
        if not np.isfinite(value):
            return f"the model is undefined at its input values: {measurement.function.why_undefined(point)}"
        if not label.admits(value):
            found_as = f"{name} comes out as {value:.6g}, and must be {label.bounds}"
            return f"these inputs have no physical solution: {found_as}"
        for i in np.flatnonzero(~np.isfinite(found.differences[:, column])):
            cause = measurement.function.why_undefined({**point, names[i]: point[names[i]] + samples.u[i, column]})
            return f"the model is undefined when {names[i]} is raised by its uncertainty (a step of +u): {cause}"
        if name in simulated:
            continue
        if kink := _kink(samples, name, found, column):
            return f"{kink}; Monte Carlo (kragten budget --mc) needs none"
        if not np.isfinite(found.u[column] + found.u_kragten[column]):
            return f"the variance of {name} is too large to work with; choose larger units"
    return None


def specified(against: Specification | None, measurement: Measurement, slopes: np.ndarray) -> Specification | None:
    """The specification with numbers for the limits from a curve. `slopes` are an output's sensitivities."""
    if not against or not measurement.lowest_sds:
        return against
    names = (x.name for x in measurement.inputs)
    return with_curve_limits(against, dict(zip(names, slopes.tolist(), strict=True)), measurement.lowest_sds)


def output_of(
    measurement: Measurement,
    name: str,
    found: Linear,
    k: float,
    column: int,
    rounding: Rounding,
    against: Specification | None,
) -> Output:
    """One column of the results as an output, with no lines yet."""
    value, u, u_kragten, dof = (float(x[column]) for x in (found.value, found.u, found.u_kragten, found.dof))
    unit = measurement.outputs[name].unit
    return Output(name, value, u, u_kragten, dof, k, k * u, unit, (), {}, _rounding=rounding, _specification=against)


def with_lines(output: Output, samples: Samples, found: Linear, column: int) -> Output:
    figures = (samples.values, samples.u, found.sensitivities, found.contributions, found.shares)
    rows = zip(samples.inputs, *(figure[:, column].tolist() for figure in figures), strict=True)
    terms = {pair: float(term[column]) for pair, term in found.correlation_terms.items()}
    return replace(output, budget=tuple(_line(x, column, *own) for x, *own in rows), correlation_terms=terms)


def _line(
    x: Input, column: int, value: float, u: float, sensitivity: float, contribution: float, share: float
) -> Contribution:
    sources = _sources(x, column, u, contribution, share)
    return Contribution(x.name, value, u, sensitivity, contribution, share, x.label.unit, x.label.group, sources)


def _sources(x: Input, column: int, u: float, contribution: float, share: float) -> tuple[Source, ...]:
    found = []
    for c in x.components if x.is_composite else ():
        figures = (c.amount_at(x.value), c.divisor, c.dof)
        amount, divisor, dof = (float(figure[column] if np.ndim(figure) else figure) for figure in figures)
        part = amount / divisor / u if u else 0.0
        stated = c.name, c.kind, amount, c.distribution, divisor
        own_share = share * part**2
        found.append(Source(*stated, u=amount / divisor, dof=dof, contribution=contribution * part, share=own_share))
    return tuple(found)


def dof_warnings(samples: Samples) -> Iterator[str]:
    inputs = {x.name: x for x in samples.inputs}
    doubtful = [
        f"{a.name} and {b.name}"
        for a, b, r in ((inputs[a], inputs[b], r) for (a, b), r in samples.correlations.items())
        if not (a.paired and a.paired == b.paired)
        and np.any((abs(r) > 0) & (a.u > 0) & (b.u > 0) & np.isfinite(np.minimum(a.dof, b.dof)))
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
    unit = {name: r.contributions[:, 0] / (r.u[0] or math.inf) for name, r in results.items() if r.u[0] >= 0}
    return {(a, b): float(np.clip(unit[a] @ between @ unit[b], -1, 1)) for a, b in combinations(unit, 2)}


def with_monte_carlo(
    budget: Budget, measurement: Measurement, coverage: Coverage, trials: int | None, seed: int
) -> Budget:
    simulation = Simulation(measurement, seed, coverage.probability)
    found = simulation.run(wanted := targets(budget, coverage), trials)
    if heavy := [x.name for x in measurement.inputs if x.draws_from_t(2)]:
        simulation.warnings.append(
            f"Monte Carlo: with two degrees of freedom or fewer, {listed(heavy)} has no finite variance. "
            "Use the coverage intervals, not the Monte Carlo u."
        )
    jumping = [name for name in found if not found[name].validated and jump_advice(measurement, name)]
    refuted = {n for n, o in budget.outputs.items() if n not in jumping and _refutes(found[n], wanted[n], o, coverage)}
    outputs = {n: replace(o, monte_carlo=found[n], _is_refuted=n in refuted) for n, o in budget.outputs.items()}
    earlier = [text for text in budget.warnings if text not in [jump_advice(measurement, name) for name in jumping]]
    advice = [jump_advice(measurement, name, simulated=True) for name in jumping]
    warnings = (*map(without_statement, earlier), *advice, *simulation.warnings, *simulation.past_bounds())
    return replace(budget, outputs=outputs, warnings=warnings)


def _refutes(found: MonteCarlo, target: Target, output: Output, coverage: Coverage) -> bool:
    """Whether Monte Carlo shows the ± wrong, and not by sampling noise, or by less than U is ever known to."""
    if math.isnan(output.u):
        return True
    if coverage.k and abs(found.u - output.u) <= NOTABLE * output.u:
        return False  # a fixed k promises no probability, only a multiple of u
    matters = max(numerical_tolerance(output.U, coverage.rounding), NOTABLE * output.U)
    return not found.validated and target.distance(found.interval) > matters + found._noise
