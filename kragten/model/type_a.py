"""Type A evaluation: inputs estimated from rows of data, with their covariance."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from kragten import special
from kragten.common.errors import KragtenError, listed
from kragten.model.components import Component
from kragten.model.correlations import Pair, cosine
from kragten.model.data_set import DataSet, bracketed_across_groups, group_numbers, is_grouped, worked_columns
from kragten.model.expression import Numeric
from kragten.model.means import mean_of
from kragten.model.quantities import READINGS, Input
from kragten.model.read_back import ReadBack

POOLED_LEVEL = 0.01  # of the F test of today's readings against a pooled SD


@dataclass(frozen=True)
class Evaluation:
    """What one set of data gives."""

    inputs: dict[str, Input]
    correlations: dict[Pair, float]
    warnings: tuple[str, ...] = ()
    curves: tuple[ReadBack, ...] = ()
    lowest_sds: dict[str, float] = field(default_factory=dict)  # of one reading at the lowest standard


def estimate(data: DataSet, inputs: Mapping[str, Input], parameters: Mapping[str, float]) -> Evaluation:
    if not data.estimates:
        return Evaluation({}, {})
    composite = next((inputs[name] for name in data.estimates if inputs[name].is_composite), None)
    if composite and len(data.estimates) > 1:
        raise KragtenError(
            f"{composite.name} is estimated together with others, so it takes no components or pooled sd; "
            "add them as an input of their own, with the value 0"
        )
    if composite and composite.is_pooled:
        readings = worked_columns(data, parameters)[data.estimates[composite.name].column]
        return Evaluation({composite.name: _pooled(composite, readings)}, {})
    found = (_off_curves if data.against else _means)(data, inputs, parameters)
    for name, x in found.inputs.items():
        if not math.isfinite(x.value + x.components[0].amount):
            raise KragtenError(f"the values of {data.estimates[name].column} are too large to work with")
        x.label.require(name, x.value)
    return found if composite else replace(found, warnings=(*found.warnings, *_without_scatter(found.inputs, data)))


def estimated_input(x: Input, data: DataSet, value: Numeric, u: Numeric, dof: float) -> Input:
    """`x` with its estimate. With known uncertainties no SD is estimated, so the estimates share none."""
    own = Component.estimated(u, dof)
    if x.is_composite:
        return replace(x, value=value, components=(replace(own, name=READINGS), *x.components), paired="")
    return replace(x, value=value, components=(own,), paired=data.name if math.isfinite(dof) else "")


def _off_curves(data: DataSet, inputs: Mapping[str, Input], parameters: Mapping[str, float]) -> Evaluation:
    from kragten.model.calibration import Calibration
    from kragten.model.goodness_of_fit import misfits

    calibration = Calibration(data, parameters)
    # A table may have brought an input other responses than the model file's.
    estimates = {name: inputs[name].estimate or how for name, how in data.estimates.items()}
    found = {name: calibration.estimate(name, how) for name, how in estimates.items()}
    if faults := [fault.text for one in found.values() for fault in one.faults if fault.holds]:
        raise KragtenError(faults[0])
    doubts = [d.text for name, one in found.items() if estimates[name].responses for d in one.doubts if d.holds]
    return Evaluation(
        {n: estimated_input(inputs[n], data, float(x.value), float(x.u), calibration.dof) for n, x in found.items()},
        {(a, b): float(calibration.correlation(found[a], found[b])) for a, b in combinations(found, 2)},
        (*doubts, *misfits(calibration)),
        tuple(map(calibration.read_back, data.read_off)),
        {name: calibration.lowest_sd(how.column) for name, how in estimates.items() if how.kind == "read"},
    )


def _means(data: DataSet, inputs: Mapping[str, Input], parameters: Mapping[str, float]) -> Evaluation:
    columns, warnings = worked_columns(data, parameters), list[str]()
    count = len(columns[data.estimated[0]])
    groups = np.arange(count)
    if (has_groups := is_grouped(data)) and count:
        groups = group_numbers(data)
        if groups.max() + 1 == count:
            warnings.append(f"No two rows have the same {data.by}, so each is a group of its own.")
        elif places := bracketed_across_groups(data):
            warnings.append(f"The sample in {listed(places)} is bracketed by a standard of another {data.by}.")
        count = int(groups.max()) + 1
    if count < 2:
        what = f"a mean by {data.by} needs at least two groups" if has_groups else "a mean needs at least two values"
        raise KragtenError(f"{what}, and there {'is' if count == 1 else 'are'} {count}")
    with np.errstate(all="ignore"):
        by_reading = data.has_single_by_group
        means = {n: mean_of(columns[how.column], groups, how.single, by_reading) for n, how in data.estimates.items()}
        pairs = {(a, b): cosine(means[a].deviations, means[b].deviations) for a, b in combinations(means, 2)}
    dof = min(mean.dof for mean in means.values())  # estimates from one table share theirs
    found = {name: estimated_input(inputs[name], data, mean.value, mean.u, dof) for name, mean in means.items()}
    return Evaluation(found, pairs, tuple(warnings))


def _pooled(x: Input, readings: np.ndarray) -> Input:
    if not len(readings):
        raise KragtenError("a mean needs a value, and there is none")
    with np.errstate(all="ignore"):
        x.label.require(x.name, value := float(readings.mean()))
    own, *others = x.components
    return replace(x, value=value, components=(replace(own, n=float(len(readings))), *others))


def beyond_pooled(x: Input, data: DataSet, parameters: Mapping[str, float]) -> list[str]:
    """A warning if today's readings scatter more than the pooled SD allows, by an F test at 1 %."""
    own, readings = x.components[0], worked_columns(data, parameters)[data.estimates[x.name].column]
    pooled = own.amount_at(x.value)
    with np.errstate(all="ignore"):
        if len(readings) < 2 or (today := float(readings.std(ddof=1))) <= pooled:
            return []
    if pooled and special.fdtrc(len(readings) - 1, min(own.dof, 1e9), min(today / pooled, 1e9) ** 2) >= POOLED_LEVEL:
        return []
    return [
        f"The readings of {x.name} have an SD of {today:.3g}, more than the pooled SD of {pooled:.3g} allows "
        "(F test at 1 %). u comes from the pooled SD, and may be too small."
    ]


def _without_scatter(found: Mapping[str, Input], data: DataSet) -> Iterator[str]:
    """A warning for each column whose estimates have u = 0."""
    cause = "are all the same" if not is_grouped(data) else f"have the same mean for each {data.by}"
    if data.against:
        cause = f"lie exactly on a {'quadratic' if data.fit.shape == 'quadratic' else 'line'}"
    for column in data.estimated:
        if own := [name for name, how in data.estimates.items() if how.column == column and found[name].u == 0]:
            whose = f"{own[0]} gets" if len(own) == 1 else f"{' and '.join(own)} get"
            yield (
                f"The readings of {column} {cause}, so {whose} u = 0. That "
                "shows only that they scatter less than the resolution. Unless another input allows for it, add one: "
                "rectangular, with a half-width of half the last digit (GUM F.2.2.1)."
            )
