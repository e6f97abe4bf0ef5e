"""One source of uncertainty as a laboratory states it, and the way from there to a standard uncertainty."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from kragten.common.errors import KragtenError, either, suggestion
from kragten.model import fields
from kragten.model.expression import Numeric
from kragten.model.fields import Document
from kragten.model.statements import (
    BOUNDED,
    DISTRIBUTIONS,
    PARAMETERS,
    STATEMENTS,
    Distribution,
    Parameters,
    Statement,
    distribution_named,
    parameter_of,
)
from kragten.model.units import Conversion, factor, fraction, tidy

AMOUNT_KEYS = (*STATEMENTS, "u_rel")
STATEMENT_KEYS = (*AMOUNT_KEYS, "lower", "upper", *PARAMETERS, "distribution", "dof")
INFINITE_WORDS = ("inf", "infinity", "infinite", "∞")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
WITH_UNIT = re.compile(rf" *({NUMBER}) ?((?![eE][-+]?[0-9]|pp[mb]\b)(?:[^\W\d_]|°)[^\s*()+]*) *")
_PERCENTAGE = re.compile(rf" *([-+]?{NUMBER}) *(%|‰|ppm|ppb) *")


@dataclass(frozen=True)
class Component(Parameters):
    """One source of uncertainty. `kind` is a key of STATEMENTS. In a batch the numbers may be arrays over samples."""

    amount: Numeric = math.nan
    kind: str = "u"
    relative: bool = False
    distribution: str = "normal"
    stated_dof: Numeric = None
    formula: str = ""  # the amount is then NaN until the model works it out
    name: str = ""  # an input's only statement needs none
    description: str = ""
    source: str = ""

    @classmethod
    def estimated(cls, u: Numeric, dof: Numeric) -> "Component":
        """A type A evaluation. With finite degrees of freedom it has a t distribution (JCGM 101, 6.4.9)."""
        return cls(u, distribution="t" if np.isfinite(dof).any() else "normal", stated_dof=dof)

    @property
    def dof(self) -> Numeric:
        if self.stated_dof is None:
            return self.n - 1 if self.kind == "sd" else math.inf
        return self.stated_dof

    @property
    def reach(self) -> float:
        """The half-width of a bounded distribution whose standard deviation is 1; for the others, 1."""
        return divisor(self) if (divisor := DISTRIBUTIONS[self.distribution].divisor) else 1.0

    @property
    def divisor(self) -> Numeric:
        return divisor(self) if (divisor := STATEMENTS[self.kind].divisor) else self.reach

    @property
    def parameters(self) -> dict[str, Numeric]:
        """The k, n or β that its statement or its distribution needs, by its key."""
        own = parameter_of(self.kind, self.distribution)
        return {own.key: getattr(self, own.key)} if own else {}

    def amount_at(self, value: Numeric) -> Numeric:
        return self.amount * abs(value) if self.relative else self.amount

    def u_at(self, value: Numeric) -> Numeric:
        return self.amount_at(value) / self.divisor


def parse_component(entry: Document, counted: bool = False) -> Component:
    """A component from a model file's keys. With `counted` it is a pooled SD, whose n is today's."""
    keys = [key for key in AMOUNT_KEYS if key in entry]
    if limits := limits_in(entry):
        if keys:
            raise KragtenError(f"'{keys[0]}' cannot be given with the limits 'lower' and 'upper'")
        entry = {"distribution": "rectangular", **entry, "half_width": (limits[1] - limits[0]) / 2}
        keys = ["half_width"]
    if len(keys) != 1:
        raise KragtenError(
            f"give exactly one of {', '.join(map(_with_parameter, STATEMENTS))}, u_rel, lower with upper, "
            "or components (u = 0 for an exact value)"
        )
    stated = replace(_amount(keys[0], entry[keys[0]]), stated_dof=_dof(entry, counted))
    declared = {kind: own for kind, own in STATEMENTS.items() if not (counted and kind == "sd")}
    stated = _with_parameters(stated, entry, declared, stated.kind)
    if stated.n == 1 and stated.stated_dof is None:
        raise KragtenError("one reading has no SD of its own; give the dof of the earlier work that sd comes from")
    return _with_distribution(stated, entry)


def _with_parameter(kind: str) -> str:
    return f"{kind} with {own.key}" if (own := STATEMENTS[kind].parameter) else kind


def in_unit(c: Component, unit: str) -> Component:
    """An amount such as "45 mg" as a number in the input's unit. What cannot be converted is refused as a formula."""
    given = None if c.relative else WITH_UNIT.fullmatch(c.formula)
    if given and tidy(unit) and (size := factor(given[2], unit)):
        return replace(c, amount=Conversion(size).difference(fields.number(float(given[1]), c.kind)), formula="")
    return c


def limits_in(entry: Document) -> tuple[float, float] | None:
    if "lower" not in entry and "upper" not in entry:
        return None
    if "lower" not in entry or "upper" not in entry:
        raise KragtenError("the limits 'lower' and 'upper' go together")
    lower, upper = (fields.number(entry[key], key) for key in ("lower", "upper"))
    if lower > upper:
        raise KragtenError(f"the limits are the wrong way round: lower is {lower:.10g}, and upper {upper:.10g}")
    return lower, upper


def _amount(key: str, raw: object) -> Component:
    kind, relative = key.removesuffix("_rel"), key == "u_rel"
    if isinstance(raw, str):
        if not (percentage := _PERCENTAGE.fullmatch(raw)):
            if not raw.strip():
                raise KragtenError(f"{key} is empty")
            return Component(math.nan, kind, relative, formula=" ".join(raw.split()))
        raw, relative = fraction(float(percentage[1]), percentage[2]), True
    if (amount := fields.number(raw, key)) < 0:
        raise KragtenError(f"{key} is negative ({amount:g})")
    return Component(amount, kind, relative)


def _dof(entry: Document, counted: bool) -> float | None:
    if "dof" not in entry:
        return math.inf if counted else None
    if str(entry["dof"]).lower() in INFINITE_WORDS:
        return math.inf
    if (dof := fields.number(entry["dof"], "dof")) < 1:
        raise KragtenError(f"dof must be at least 1, not {dof:g}")
    return dof


def _with_parameters(
    stated: Component, entry: Document, declared: Mapping[str, Statement | Distribution], chosen: str
) -> Component:
    """`stated` with the parameter of the `chosen` declaration. That of any other is refused."""
    needed = declared[chosen].parameter if chosen in declared else None
    for own in filter(None, (one.parameter for one in declared.values())):
        if (own is needed) != (own.key in entry):
            raise KragtenError(own.pairing)
        if own is needed:
            if not own.admits(figure := fields.number(entry[own.key], own.key)):
                raise KragtenError(f"{own.key} {own.rule}, not {figure:g}")
            stated = replace(stated, **Document({own.key: figure}))
    return stated


def _with_distribution(stated: Component, entry: Document) -> Component:
    # JCGM 101, 6.4.9: a stated number of degrees of freedom means a t distribution.
    name = distribution_named(fields.text(entry, "distribution", "normal" if math.isinf(stated.dof) else "t"))
    if name not in DISTRIBUTIONS:
        hint = suggestion(name, DISTRIBUTIONS) or f" (known: {', '.join(DISTRIBUTIONS)})"
        raise KragtenError(f"unknown distribution '{name}'{hint}")
    statement, distribution = STATEMENTS[stated.kind], DISTRIBUTIONS[name]
    if not statement.divisor and name not in BOUNDED:
        what = "limits need" if "lower" in entry else f"{stated.kind} needs"
        raise KragtenError(f"{what} a {either(BOUNDED)} distribution")
    if name == "t" and math.isinf(stated.dof):
        raise KragtenError("a t distribution needs dof")
    stated = _with_parameters(stated, entry, DISTRIBUTIONS, name)
    if statement.parameter and distribution.parameter:
        raise KragtenError(f"a {name} distribution is stated by its half_width, its limits or u")
    return replace(stated, distribution=name)


def amount_entry(kind: str, relative: bool, amount: float | str) -> Document:
    """An amount or its formula, as a model file has it."""
    if relative and kind == "u":
        return {"u_rel": amount}
    if relative and isinstance(amount, str):
        raise KragtenError("of the relative statements, only a standard uncertainty can be a formula")
    return {kind: f"{Decimal(repr(amount)).scaleb(2):f} %" if relative else amount}


def component_entry(c: Component) -> Document:
    entry = amount_entry(c.kind, c.relative, c.formula or c.amount)
    parameters = {key: int(x) if key == "n" else x for key, x in c.parameters.items() if not math.isnan(x)}
    entry |= parameters if STATEMENTS[c.kind].parameter else {}  # a distribution's goes behind its name
    if c.stated_dof is not None and (math.isfinite(c.stated_dof) or "n" in entry or c.formula):
        entry["dof"] = c.stated_dof if math.isfinite(c.stated_dof) else "inf"  # JSON has no infinity
    if c.distribution != "normal" or math.isfinite(c.dof):
        entry["distribution"] = c.distribution
    texts = {"description": c.description, "source": c.source}
    return entry | parameters | {key: text for key, text in texts.items() if text}
