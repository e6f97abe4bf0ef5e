"""One source of uncertainty as a laboratory states it, and the way from there to a standard uncertainty."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from kragten.common.errors import KragtenError, suggestion
from kragten.model import fields
from kragten.model.expression import Value
from kragten.model.fields import Document
from kragten.model.units import Conversion, factor, fraction, tidy

HALF_WIDTH_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
BOUNDED = (*HALF_WIDTH_DIVISORS, "trapezoidal")
DISTRIBUTIONS = ("normal", *BOUNDED, "t", "lognormal")
_ALIASES = {
    "uniform": "rectangular",
    "gaussian": "normal",
    "u-shaped": "arcsine",
    "student": "t",
    "trapezoid": "trapezoidal",
    "log-normal": "lognormal",
}
KIND_WORDS = {"u": "standard", "U": "expanded", "half_width": "half-width", "sd": "SD"}
ABSOLUTE_KEYS = tuple(KIND_WORDS)
AMOUNT_KEYS = (*ABSOLUTE_KEYS, "u_rel")
STATEMENT_KEYS = (*AMOUNT_KEYS, "lower", "upper", "k", "n", "beta", "distribution", "dof")
INFINITE_WORDS = ("inf", "infinity", "infinite", "∞")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
WITH_UNIT = re.compile(rf" *({NUMBER}) ?((?![eE][-+]?[0-9]|pp[mb]\b)(?:[^\W\d_]|°)[^\s*()+]*) *")
_PERCENTAGE = re.compile(rf" *([-+]?{NUMBER}) *(%|‰|ppm|ppb) *")


@dataclass(frozen=True)
class Component:
    """`kind` says what `amount` is: u, U, half_width or sd. In a batch, the numbers may be arrays over the samples."""

    amount: Value = math.nan
    kind: str = "u"
    relative: bool = False
    distribution: str = "normal"
    stated_dof: Value = None
    k: float = 2.0
    n: Value = math.nan  # for a pooled SD it is NaN until today's readings are counted
    beta: float = 0.0
    formula: str = ""  # the amount is then NaN until the model works it out
    name: str = ""  # an input's only statement needs none
    description: str = ""
    source: str = ""

    @classmethod
    def estimated(cls, u: Value, dof: Value) -> "Component":
        """A type A evaluation. With finite degrees of freedom it has a t distribution (JCGM 101, 6.4.9)."""
        return cls(u, distribution="t" if np.isfinite(dof).any() else "normal", stated_dof=dof)

    @property
    def dof(self) -> Value:
        if self.stated_dof is None:
            return self.n - 1 if self.kind == "sd" else math.inf
        return self.stated_dof

    @property
    def reach(self) -> float:
        """The half-width of a bounded distribution whose standard deviation is 1; for the others, 1."""
        if self.distribution == "trapezoidal":
            return math.sqrt(6 / (1 + self.beta**2))
        return HALF_WIDTH_DIVISORS.get(self.distribution, 1.0)

    @property
    def divisor(self) -> Value:
        return self.n**0.5 if self.kind == "sd" else {"u": 1.0, "U": self.k, "half_width": self.reach}[self.kind]

    def amount_at(self, value: Value) -> Value:
        return self.amount * abs(value) if self.relative else self.amount

    def u_at(self, value: Value) -> Value:
        return self.amount_at(value) / self.divisor


def parse_component(entry: Document, counted: bool = False) -> Component:
    """From the keys of the model file. With `counted` it is a pooled SD, whose n is that of today's readings."""
    keys = [key for key in AMOUNT_KEYS if key in entry]
    if limits := limits_in(entry):
        if keys:
            raise KragtenError(f"'{keys[0]}' cannot be given with the limits 'lower' and 'upper'")
        entry = {"distribution": "rectangular", **entry, "half_width": (limits[1] - limits[0]) / 2}
        keys = ["half_width"]
    if len(keys) != 1:
        raise KragtenError(
            "give exactly one of u, u_rel, U with k, half_width, lower with upper, sd with n, or components "
            "(u = 0 for an exact value)"
        )
    stated = replace(_amount(keys[0], entry[keys[0]]), stated_dof=_dof(entry, counted))
    return _with_distribution(_with_divisor(stated, entry, counted), entry)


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


def _with_divisor(stated: Component, entry: Document, counted: bool) -> Component:
    if (stated.kind == "U") != ("k" in entry):
        raise KragtenError("an expanded uncertainty U and its coverage factor k go together")
    if (k := fields.number(entry.get("k", 2.0), "k")) <= 0:
        raise KragtenError(f"k must be positive, not {k:g}")
    if not counted and (stated.kind == "sd") != ("n" in entry):
        raise KragtenError("sd and n, the number of readings of which the value is the mean, go together")
    if "n" not in entry:
        return replace(stated, k=k)
    if (n := fields.number(entry["n"], "n")) < 1 or not n.is_integer():
        raise KragtenError(f"n must be a whole number of readings, not {n:g}")
    if n == 1 and stated.stated_dof is None:
        raise KragtenError("one reading has no SD of its own; give the dof of the earlier work that sd comes from")
    return replace(stated, n=n)


def distribution_named(text: str) -> str:
    return _ALIASES.get(text.lower(), text.lower())


def _with_distribution(stated: Component, entry: Document) -> Component:
    # JCGM 101, 6.4.9: a stated number of degrees of freedom means a t distribution.
    name = distribution_named(fields.text(entry, "distribution", "normal" if math.isinf(stated.dof) else "t"))
    if name not in DISTRIBUTIONS:
        hint = suggestion(name, DISTRIBUTIONS) or f" (known: {', '.join(DISTRIBUTIONS)})"
        raise KragtenError(f"unknown distribution '{name}'{hint}")
    if stated.kind == "half_width" and name not in BOUNDED:
        what = "limits need" if "lower" in entry else "half_width needs"
        raise KragtenError(f"{what} a rectangular, triangular, trapezoidal or arcsine distribution")
    if name == "t" and math.isinf(stated.dof):
        raise KragtenError("a t distribution needs dof")
    if (name == "trapezoidal") != ("beta" in entry):
        raise KragtenError(
            "a trapezoidal distribution and beta, the width of its top over that of its base, go together"
        )
    if name == "trapezoidal" and stated.kind not in ("u", "half_width"):
        raise KragtenError("a trapezoidal distribution is stated by its half_width, its limits or u")
    if not 0 <= (beta := fields.number(entry.get("beta", 0.0), "beta")) <= 1:
        raise KragtenError(f"beta must lie between 0 and 1, not {beta:g}")
    return replace(stated, distribution=name, beta=beta)


def amount_entry(kind: str, relative: bool, amount: float | str) -> Document:
    """An amount or its formula, as a model file has it."""
    if relative and kind == "u":
        return {"u_rel": amount}
    if relative and isinstance(amount, str):
        raise KragtenError("of the relative statements, only a standard uncertainty can be a formula")
    return {kind: f"{Decimal(repr(amount)).scaleb(2):f} %" if relative else amount}


def component_entry(c: Component) -> Document:
    entry = amount_entry(c.kind, c.relative, c.formula or c.amount)
    if c.kind == "U":
        entry["k"] = c.k
    if c.kind == "sd" and not math.isnan(c.n):
        entry["n"] = int(c.n)
    if c.stated_dof is not None and (math.isfinite(c.stated_dof) or "n" in entry or c.formula):
        entry["dof"] = c.stated_dof if math.isfinite(c.stated_dof) else "inf"  # JSON has no infinity
    if c.distribution != "normal" or math.isfinite(c.dof):
        entry["distribution"] = c.distribution
    if c.distribution == "trapezoidal":
        entry["beta"] = c.beta
    return entry | {key: text for key, text in (("description", c.description), ("source", c.source)) if text}
