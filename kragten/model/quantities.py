"""Input quantities: an estimate, its uncertainty as it was stated, and a distribution."""

import math
import re
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from kragten._errors import KragtenError, suggestion
from kragten.model import fields
from kragten.model.expression import Value
from kragten.model.fields import Document
from kragten.model.units import fraction

HALF_WIDTH_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
DISTRIBUTIONS = ("normal", *HALF_WIDTH_DIVISORS, "t")
_ALIASES = {"uniform": "rectangular", "gaussian": "normal", "u-shaped": "arcsine", "student": "t"}
STATEMENTS = ("u", "u_rel", "U", "half_width")
RELATIVE = ("u_rel", "half_width_rel")  # the second is `half_width = "2 %"` in a model file
_PERCENTAGE = re.compile(r" *([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,3})?) *(%|‰|ppm|ppb) *")
LABEL_KEYS = ("unit", "description", "group", "above", "below")
_ESTIMATES = ("mean", "intercept", "slope")
MEASURED_KEYS = ("value", *STATEMENTS, "k", "distribution", "dof", "values", "paired")
_KEYS = (*MEASURED_KEYS, *LABEL_KEYS, "default", *_ESTIMATES, "against", "spread")


@dataclass(frozen=True)
class Label:
    """What a quantity is, and the open interval in which it makes sense."""

    unit: str = ""
    description: str = ""
    group: str = ""
    above: float = -math.inf
    below: float = math.inf

    def admits(self, value: Value) -> Value:
        return (self.above < value) & (value < self.below)

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.above) or math.isfinite(self.below)

    def margin(self, value: float) -> float:
        return min(value - self.above, self.below - value)

    def outside(self, values: Value) -> int:
        """How many of the values are past a bound. An undefined one is not."""
        return int(np.count_nonzero(np.isfinite(values) & ((values <= self.above) | (values >= self.below))))

    @property
    def bounds(self) -> str:
        limits = [f"{word} {x:g}" for word, x in (("above", self.above), ("below", self.below)) if math.isfinite(x)]
        return "positive" if limits == ["above 0"] else " and ".join(limits) or "finite"

    def require(self, name: str, value: float) -> None:
        if not self.admits(value):
            raise KragtenError(f"{name} is {value:g}, and must be {self.bounds}")


@dataclass(frozen=True)
class Estimate:
    """How an input comes from columns of data: their `mean`, or a line's `intercept` or `slope`."""

    kind: str
    column: str
    against: str = ""
    single: bool = False  # u is the SD of one row, not that of the mean


@dataclass(frozen=True)
class Input:
    name: str
    value: float = math.nan
    stated: float = math.nan
    statement: str = "u"
    k: float = 2.0
    distribution: str = "normal"
    dof: float = math.inf
    label: Label = field(default_factory=Label)
    observations: tuple[float, ...] = ()
    paired: str = ""  # inputs with one such label were estimated together, and share their degrees of freedom
    estimate: Estimate | None = None
    default: tuple[float, float] | None = None  # value and u when a table omits the input

    @property
    def u(self) -> float:
        return float(self.u_at(self.value))

    def u_at(self, value: Value) -> Value:
        """The standard uncertainty. A relative one follows the value."""
        amount = self.stated * abs(value) if self.statement in RELATIVE else self.stated
        if self.statement.startswith("half_width"):
            return amount / HALF_WIDTH_DIVISORS[self.distribution]
        return amount / self.k if self.statement == "U" else amount

    @property
    def is_derived(self) -> bool:
        return bool(self.estimate or self.observations)


def parse_label(entry: Document) -> Label:
    bounds = {key: fields.number(entry[key], key) for key in ("above", "below") if key in entry}
    return Label(fields.text(entry, "unit"), fields.text(entry, "description"), fields.text(entry, "group"), **bounds)


def parse_input(name: str, raw: object) -> Input:
    entry = fields.table(raw, _KEYS)
    plain = Input(name, label=parse_label(entry))
    if kinds := [key for key in _ESTIMATES if key in entry]:
        return _estimated(plain, entry, kinds[0])
    if "values" in entry:
        return _observed(plain, entry)
    _only(entry, {*_KEYS} - {"paired", "against", "spread"}, "value")
    result = _stated(plain, entry)
    result.label.require("the value", result.value)
    if entry.get("default", False) is False:
        return result
    neutral = entry["default"] is not True
    return replace(
        result, default=(fields.number(entry["default"], "default"), 0.0) if neutral else (result.value, result.u)
    )


def _only(entry: Document, keys: set[str], beside: str) -> None:
    if extra := [key for key in entry if key not in keys and key not in LABEL_KEYS]:
        raise KragtenError(f"'{extra[0]}' cannot be given with '{beside}'")


def _estimated(plain: Input, entry: Document, kind: str) -> Input:
    _only(entry, {kind, "spread" if kind == "mean" else "against"}, kind)
    if kind != "mean" and "against" not in entry:
        raise KragtenError(f"'{kind}' needs 'against', the column of x values")
    if (spread := fields.text(entry, "spread", "mean")) not in ("mean", "single"):
        raise KragtenError(f"spread must be 'mean' or 'single', not '{spread}'")
    estimate = Estimate(kind, fields.text(entry, kind), fields.text(entry, "against"), spread == "single")
    return replace(plain, estimate=estimate)


def _observed(plain: Input, entry: Document) -> Input:
    _only(entry, {"values", "paired"}, "values")
    observations = tuple(fields.number(x, "each of the values") for x in fields.array(entry, "values"))
    if len(observations) < 2:
        raise KragtenError("'values' needs at least two observations")
    return replace(plain, observations=observations, paired=fields.text(entry, "paired"))


def _stated(plain: Input, entry: Document) -> Input:
    if "value" not in entry:
        raise KragtenError("it has no 'value'")
    statements = [key for key in STATEMENTS if key in entry]
    if len(statements) != 1:
        raise KragtenError("give exactly one of u, u_rel, U with k, or half_width (u = 0 for an exact value)")
    [statement] = statements
    percentage = _PERCENTAGE.fullmatch(str(entry[statement])) if statement != "u_rel" else None
    raw = fraction(float(percentage[1]), percentage[2]) if percentage else entry[statement]
    if (stated := fields.number(raw, statement)) < 0:
        raise KragtenError(f"{statement} is negative ({stated:g})")
    if (statement == "U") != ("k" in entry):
        raise KragtenError("an expanded uncertainty U and its coverage factor k go together")
    if (k := fields.number(entry.get("k", 2.0), "k")) <= 0:
        raise KragtenError(f"k must be positive, not {k:g}")
    dof = math.inf if entry.get("dof", math.inf) == math.inf else fields.number(entry["dof"], "dof")
    if dof < 1:
        raise KragtenError(f"dof must be at least 1, not {dof:g}")
    value, distribution = fields.number(entry["value"], "value"), _distribution(entry, statement, dof)
    if percentage:
        stated = stated / k if statement == "U" else stated
        statement = "half_width_rel" if statement == "half_width" else "u_rel"
    return replace(plain, value=value, stated=stated, statement=statement, k=k, distribution=distribution, dof=dof)


def stated_entry(statement: str, amount: float) -> Document:
    """An Input's `statement` and `stated`, as a model file has them."""
    if statement == "half_width_rel":
        return {"half_width": f"{Decimal(repr(amount)).scaleb(2):f} %"}
    return {statement: amount}


def distribution_named(text: str) -> str:
    return _ALIASES.get(text.lower(), text.lower())


def _distribution(entry: Document, statement: str, dof: float) -> str:
    # JCGM 101, 6.4.9: a stated number of degrees of freedom means a t distribution.
    name = distribution_named(fields.text(entry, "distribution", "normal" if math.isinf(dof) else "t"))
    if name not in DISTRIBUTIONS:
        hint = suggestion(name, DISTRIBUTIONS) or f" (known: {', '.join(DISTRIBUTIONS)})"
        raise KragtenError(f"unknown distribution '{name}'{hint}")
    if statement == "half_width" and name not in HALF_WIDTH_DIVISORS:
        raise KragtenError("half_width needs a rectangular, triangular or arcsine distribution")
    if name == "t" and math.isinf(dof):
        raise KragtenError("a t distribution needs dof")
    return name
