"""The inputs of a report, each with how its uncertainty was stated."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from kragten.common.errors import listed
from kragten.common.text import counted
from kragten.model.components import Component
from kragten.model.model import Measurement, Model
from kragten.model.quantities import READINGS, Input
from kragten.model.statements import STATEMENTS
from kragten.propagation.lines import figure
from kragten.propagation.rounding import to_width

_OWN = "each sample's own"


@dataclass(frozen=True)
class StatedInput:
    name: str
    description: str
    source: str
    value: str = ""
    unit: str = ""
    stated: str = ""
    divisor: str = ""
    u: str = ""
    dof: str = ""
    is_part: bool = field(default=False, kw_only=True)


def dof_text(dof: float) -> str:
    return f"{dof:.3g}" if dof < 1000 else "∞" if math.isinf(dof) else f"{dof:.0f}"


def stated_inputs(
    measurement: Measurement, model: Model | None, own_values: Collection[str] = (), own_u: Collection[str] = ()
) -> Iterator[StatedInput]:
    """Each input's row. In a batch, the samples bring `own_values`, and the uncertainties of `own_u`."""
    for x in measurement.inputs:
        is_own = x.name in own_values
        value = _OWN if is_own else to_width(x.value, x.u) if x.is_derived else f"{x.value:.10g}"
        named = x.name, x.label.description, x.label.source, value, x.label.unit
        if x.name in own_u or (is_own and x.is_read):
            yield StatedInput(*named, _from_data(x, False) if x.is_read else _OWN)
            continue
        varies = {
            c.name
            for c in x.components
            if x.name_of(c) in own_u or (is_own and c.relative) or (c.formula and (own_values or own_u))
        }
        if not x.is_composite:
            yield StatedInput(*named, *_figures(x, x.components[0], bool(varies)))
            continue
        yield StatedInput(*named, "its components", "", *(() if varies else (figure(x.u, 3), dof_text(x.dof))))
        for c in x.components:
            figures = (_OWN,) if x.name_of(c) in own_u else _figures(x, c, c.name in varies)
            yield StatedInput(c.name, c.description, c.source, "", "", *figures, is_part=True)
    for name, constant in model.constants.items() if model else ():
        label = constant.label
        yield StatedInput(name, label.description, label.source, f"{constant.value:.12g}", label.unit, "a constant")


def _figures(x: Input, c: Component, varies: bool) -> tuple[str, ...]:
    """How it is stated, its divisor, u and degrees of freedom."""
    if x.is_derived and c.name in ("", READINGS) and c.kind == "u":
        return _from_data(x), "", figure(x.components[0].amount, 3), dof_text(c.dof)
    if not c.formula and c.amount == 0:
        return ("exact",)
    amount = c.formula or (f"{100 * c.amount:.6g} %" if c.relative else f"{c.amount:.6g}")
    if x.limits:
        amount = f"{x.limits[0]:.10g} to {x.limits[1]:.10g}"
    own = STATEMENTS[c.kind]
    kind = "limits" if x.limits else own.symbol + " =" * own.symbol.isalpha()
    more = f", {own.parameter.symbol} = {c.parameters[own.parameter.key]:g}" if own.parameter else ""
    stated = f"{kind} {amount}{more}, {c.distribution}"
    return stated, f"{c.divisor:.4g}", "" if varies else figure(c.u_at(x.value), 3), dof_text(c.dof)


def _from_data(x: Input, with_responses: bool = True) -> str:
    if not (how := x.estimate):
        return f"mean of {counted(len(x.observations), 'reading')}: {listed((f'{y:.10g}' for y in x.observations), 12)}"
    if x.is_read:
        responses = f", from {listed((f'{y:.10g}' for y in how.responses), 12)}" if with_responses else ""
        return f"read off the curve of {how.column}{responses}"
    return f"{how.words} of {how.column}" + (", with the SD of one reading" if how.single else "")
