"""The inputs of all samples: what holds for all of them, with each sample's own figures put in."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kragten.common.errors import KragtenError, suggestion
from kragten.model import amounts, correlations
from kragten.model.components import Component
from kragten.model.expression import Numeric
from kragten.model.model import Measurement, Model
from kragten.model.quantities import RESPONSES, Input, owner_of
from kragten.propagation.linear import Samples
from kragten.readers.samples import SampleTable


def require_own_inputs(model: Model, table: SampleTable) -> None:
    shared = {name for data in model.datasets for name in (*data.parameters, *data.estimates)}
    components = [x.name_of(c) for x in model.inputs.values() for c in x.components if c.name]
    for name in (*table.values, *table.u):
        if owner_of(name) in model.responses:
            raise KragtenError(
                f"{owner_of(name)} is read off the curve, which gives its value and u; head a column of its responses "
                f"{owner_of(name)}.{RESPONSES}, and rename any other"
            )
        if owner_of(name) in shared:
            raise KragtenError(f"{name} belongs to data that all samples share, so it cannot differ between them")
        if "." in name and name not in components:
            raise KragtenError(f"there is no component {name}{suggestion(name, components)}")
        if "." in name and owner_of(name) in table.u:
            raise KragtenError(f"give the uncertainty of {owner_of(name)} or those of its components, not both")
        if owner_of(name) not in model.inputs:
            raise KragtenError(f"the constant {name} needs a column of values beside its uncertainties")


def samples_of(model: Model, measurement: Measurement, table: SampleTable, stand_ins: Collection[str]) -> Samples:
    """Notes in `table` what is wrong with a sample's numbers. For `stand_ins` no uncertainty holds for all."""
    inputs = {x.name: replace(x, value=table.values.get(x.name, x.value)) for x in measurement.inputs}
    stated = [x for x in inputs.values() if any(c.formula for c in x.components)]
    with np.errstate(all="ignore"):
        # Those with formulas come last, since they may name the u of the others.
        for name in [name for name in inputs if all(x.name != name for x in stated)]:
            inputs[name] = _with_own(inputs[name], table, name in stand_ins)
        values = model.formula_values(inputs.values(), measurement.statistics)
        for x in stated:
            inputs[x.name] = _with_own(amounts.with_amounts(x, model.formulas, values), table, x.name in stand_ins)
        for x in inputs.values():
            _note_faults(x, table)
            for doubtful, text in amounts.doubts(x, model.formulas, values):
                table.doubt(doubtful, text, "a term of an uncertainty is negative")
        for caution in model.cautions:
            if np.ndim(holds := caution.holds(values)):
                table.doubt(holds, caution.text, caution.text.rstrip("."))
            elif holds:
                table.warnings.append(caution.text)
        return Samples.of([*inputs.values()], _pairs(measurement, table), len(table.names))


def _with_own(x: Input, table: SampleTable, is_stand_in: bool) -> Input:
    if x.name in table.dof:
        return x.estimated_as(x.value, table.u[x.name], table.dof[x.name], table.together.get(x.name, ""))
    if x.name in table.u and x.is_composite:
        # A sample's own u stands for all the components.
        is_own = ~np.isnan(table.u[x.name])
        x = replace(x, components=(Component(x.u, stated_dof=np.where(is_own, np.inf, x.dof)),))
    components = tuple(_component(c, x.name_of(c), x.value, table, is_stand_in) for c in x.components)
    return replace(x, components=components, limits=None if x.name in {*table.values, *table.u} else x.limits)


def _component(c: Component, name: str, value: Numeric, table: SampleTable, is_stand_in: bool) -> Component:
    if name in table.n:
        if c.kind != "sd" and name not in table.sd:
            table.warnings.append(f"The column n({name}) is not used, since the uncertainty of {name} is no SD.")
        else:
            c = replace(c, n=np.where(np.isnan(table.n[name]), c.n, table.n[name]))
    if name not in table.u:
        return c
    is_sd = name in table.sd
    common = c.amount_at(value) if is_sd else c.u_at(value)
    if is_stand_in or (is_sd and c.kind != "sd"):
        common = np.nan  # nothing that holds for all samples can fill a gap
    is_own = ~np.isnan(table.u[name])
    amount = table.u_rel.get(name, np.where(is_own, table.u[name], common))
    own = replace(c, amount=amount, kind="sd" if is_sd else "u", relative=name in table.u_rel, formula="")
    if not is_sd:
        return replace(own, stated_dof=c.dof)
    # A sample's own SD has its own degrees of freedom, also where the common one is pooled.
    if is_own.all() or c.stated_dof is None or is_stand_in or c.kind != "sd":
        return replace(own, distribution="t", stated_dof=None)
    return replace(own, stated_dof=np.where(is_own, c.n - 1, c.dof))


def _note_faults(x: Input, table: SampleTable) -> None:
    values = np.broadcast_to(x.value, len(table.names))
    outside = ~x.label.admits(values) & ~table.is_entered(x.name)
    table.note(outside, lambda i: f"{x.name} is {values[i]:g}, and must be {x.label.bounds}")
    for wrong, text in amounts.faults(x):
        table.note(wrong, text)
    for c in x.components:
        symbol = f"{'sd' if c.kind == 'sd' else 'u'}({x.name_of(c)})"
        table.note(c.amount < 0, f"{symbol} is negative")
        table.note(np.isnan(c.amount), f"{symbol} is empty")
        if c.kind == "sd":
            table.note(np.isnan(c.n), f"n({x.name_of(c)}) is empty")
            table.note((c.n < 1) | (c.n % 1 != 0), f"n({x.name_of(c)}) must be a whole number of readings")
            table.note(c.dof < 1, f"one reading of {x.name} has no SD of its own")


def _pairs(measurement: Measurement, table: SampleTable) -> dict[correlations.Pair, Numeric]:
    common = {pair: r for pair, r in measurement.correlations.items() if pair[::-1] not in table.correlations}
    pairs = {**common, **table.correlations}
    for (a, b), r in table.correlations.items():
        table.note(~(np.abs(r) <= 1), f"r({a},{b}) must lie between -1 and 1")
    if table.correlations:
        table.note(correlations.impossible_among(pairs, len(table.names)), "its correlations cannot all hold")
    return pairs
