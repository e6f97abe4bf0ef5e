"""Input quantities: an estimate, and the components of its uncertainty."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from kragten.common.errors import KragtenError, at
from kragten.model import fields
from kragten.model.components import AMOUNT_KEYS, STATEMENT_KEYS, Component, in_unit, limits_in, parse_component
from kragten.model.expression import Numeric
from kragten.model.fields import Document

LABEL_KEYS = ("unit", "description", "group", "above", "below", "difference", "source", "unit_of")
MEASURED_KEYS = ("value", *STATEMENT_KEYS, "components", "values", "paired")
READINGS = "readings"  # the name of the component that an input's own readings give
MAX_COMPONENTS = 50
MAX_RESPONSES = 1000
RESPONSES = "responses"
COEFFICIENTS = ("intercept", "slope", "quadratic")  # of a curve, by their power of x
_ESTIMATES = ("mean", "read", *COEFFICIENTS)
ESTIMATE_KEYS = (*_ESTIMATES, "against", "spread", "by", "table", RESPONSES)
_KEYS = (*MEASURED_KEYS, *LABEL_KEYS, "default", *ESTIMATE_KEYS)
_POOLED_KEYS = {"sd", "dof", "distribution"}
_COMPONENT_NAME = re.compile(r"[^\x00-\x20*?~](?:[^\x00-\x1f*?~]{0,78}[^\x00-\x20*?~])?")  # a look-up's wildcards


@dataclass(frozen=True)
class Label:
    """What a quantity is, and the open interval in which it makes sense."""

    unit: str = ""
    description: str = ""
    group: str = ""
    above: float = -math.inf
    below: float = math.inf
    difference: bool | None = None  # whether °C or K is a difference of temperatures; None if that is not known
    source: str = ""  # of its figures, such as a certificate
    unit_of: str = ""  # the output whose unit it has

    def admits(self, value: Numeric) -> Numeric:
        return (self.above < value) & (value < self.below)

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.above) or math.isfinite(self.below)

    def margin(self, value: float) -> float:
        return min(value - self.above, self.below - value)

    def outside(self, values: Numeric) -> int:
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
    """How an input comes from columns of data: their `mean`, a curve's coefficient, or the x `read` off a curve."""

    kind: str
    column: str
    against: str = ""
    single: bool = False  # u is the SD of one row, not that of the mean
    by: str = ""  # the column that names the groups whose means are averaged
    responses: tuple[float, ...] = ()
    table: str = ""  # its name, where a model has several

    @property
    def words(self) -> str:
        return {"read": "reading", "quadratic": "coefficient of the square"}.get(self.kind, self.kind)


@dataclass(frozen=True)
class Input:
    """An input quantity, with one unnamed component or any number of named ones. Data give theirs later."""

    name: str
    value: Numeric = math.nan
    components: tuple[Component, ...] = ()
    label: Label = field(default_factory=Label)
    limits: tuple[float, float] | None = None  # if the value was given as their middle
    observations: tuple[float, ...] = ()
    paired: str = ""  # inputs with one such label were estimated together, and share their degrees of freedom
    estimate: Estimate | None = None
    has_default: bool = False
    neutral: float | None = None  # an exact value that is the default, in place of the input's own figures

    @cached_property
    def u(self) -> Numeric:
        parts = [c.u_at(self.value) for c in self.components]
        return reduce(np.hypot, parts) if parts else math.nan

    @cached_property
    def dof(self) -> Numeric:
        """Welch–Satterthwaite over the components, which gives the outputs the same as if each stood alone."""
        if len(self.components) == 1:
            return self.components[0].dof
        with np.errstate(all="ignore"):
            inverse = np.asarray(sum((c.u_at(self.value) / self.u) ** 4 / c.dof for c in self.components))
            return np.where(inverse > 0, 1 / inverse, np.inf)[()]

    @property
    def is_derived(self) -> bool:
        return bool(self.estimate or self.observations)

    @property
    def is_read(self) -> bool:
        return bool(self.estimate and self.estimate.kind == "read")

    def with_responses(self, responses: Iterable[float]) -> "Input":
        assert self.estimate
        return replace(self, estimate=replace(self.estimate, responses=tuple(responses)))

    def estimated_as(self, value: Numeric, u: Numeric, dof: Numeric, paired: str = "") -> "Input":
        """The input with figures that were worked out elsewhere. Infinite degrees of freedom are not shared."""
        own = Component.estimated(u, dof)
        return Input(self.name, value, (own,), self.label, paired=paired if own.distribution == "t" else "")

    @cached_property
    def is_composite(self) -> bool:
        return any(c.name for c in self.components)

    @property
    def is_pooled(self) -> bool:
        """Whether its readings are still to give the value, and earlier work gives the SD."""
        return self.is_derived and any(c.name == READINGS for c in self.components)

    @property
    def default(self) -> "Input | None":
        """What stands in when a table omits the input."""
        if self.neutral is None:
            return self if self.has_default else None
        return Input(self.name, self.neutral, (Component(0.0),), self.label, has_default=True)

    def name_of(self, component: Component) -> str:
        return f"{self.name}.{component.name}" if component.name else self.name

    def draws_from_t(self, most_dof: float = math.inf) -> bool:
        return any(c.distribution == "t" and c.dof <= most_dof and c.u_at(self.value) for c in self.components)


def owner_of(name: str) -> str:
    """The input in the name of a component, such as V.temperature."""
    return name.partition(".")[0]


def parse_label(entry: Document) -> Label:
    bounds: Document = {key: fields.number(entry[key], key) for key in ("above", "below") if key in entry}
    if not isinstance(difference := entry.get("difference"), bool | None):
        raise KragtenError("difference must be true or false")
    texts = {key: fields.text(entry, key) for key in ("unit", "description", "group", "source", "unit_of")}
    return Label(difference=difference, **{**texts, **bounds})


def parse_input(name: str, raw: object) -> Input:
    x = _parsed(name, fields.table(raw, _KEYS))
    return replace(x, components=tuple(in_unit(c, x.label.unit) for c in x.components))


def _parsed(name: str, entry: Document) -> Input:
    plain = Input(name, components=tuple(_components(entry)), label=parse_label(entry))
    if kinds := [key for key in _ESTIMATES if key in entry]:
        return _estimated(plain, entry, kinds[0])
    if "values" in entry:
        return _observed(plain, entry)
    _only(entry, {*_KEYS} - {"paired", *ESTIMATE_KEYS}, "value")
    result = _stated(plain, entry)
    result.label.require("the value", result.value)
    if entry.get("default", False) is False:
        return result
    neutral = None if entry["default"] is True else fields.number(entry["default"], "default")
    return replace(result, has_default=True, neutral=neutral)


def _only(entry: Document, keys: set[str], beside: str) -> None:
    if extra := [key for key in entry if key not in keys and key not in LABEL_KEYS]:
        raise KragtenError(f"'{extra[0]}' cannot be given with '{beside}'")


def _components(entry: Document) -> Iterator[Component]:
    with at("components"):
        named = fields.table(entry.get("components", {}))
        if len(named) > MAX_COMPONENTS:
            raise KragtenError(f"more than the limit of {MAX_COMPONENTS}")
    for name, raw in named.items():
        with at(f"component {name}"):
            if not isinstance(name, str) or not _COMPONENT_NAME.fullmatch(name):
                raise KragtenError("its name must have 1 to 80 printable characters, and none of * ? ~")
            yield replace(parse_named(fields.table(raw)), name=name)


def parse_named(entry: Document) -> Component:
    """One of several components, which has neither a value nor a unit."""
    if given := [key for key in ("value", "values", *_ESTIMATES) if key in entry]:
        advice = "a correction that has a value is an input of its own"
        raise KragtenError(f"a component has no value, so '{given[0]}' belongs to its input; {advice}")
    if "unit" in entry:
        raise KragtenError('it is in the unit of its input; write another with the amount, as in u = "45 mg"')
    fields.table(entry, (*STATEMENT_KEYS, "description", "source"))
    if (limits := limits_in(entry)) and sum(limits):
        raise KragtenError("a component has no value, so its limits must lie equally far below and above 0")
    found = parse_component(entry)
    return replace(found, description=fields.text(entry, "description"), source=fields.text(entry, "source"))


def _with_readings(plain: Input, own: Component) -> Input:
    if any(c.name == READINGS for c in plain.components):
        raise KragtenError(f"the name '{READINGS}' is taken by the component that its readings give")
    return replace(plain, components=(replace(own, name=READINGS), *plain.components))


def _from_readings(plain: Input, entry: Document) -> Input:
    if "sd" in entry:
        return _with_readings(plain, parse_component(entry, counted=True))
    _with_readings(plain, Component())  # the name must be free for when they are estimated
    return plain


def _estimated(plain: Input, entry: Document, kind: str) -> Input:
    of_a_mean = _POOLED_KEYS if "sd" in entry else {"spread", "by"}
    own = {"mean": of_a_mean, "read": {"against", RESPONSES}}.get(kind, {"against"})
    _only(entry, {kind, "components", "table", *own}, "sd" if kind == "mean" and {"sd", "by"} <= {*entry} else kind)
    if kind != "mean" and "against" not in entry:
        raise KragtenError(f"'{kind}' needs 'against', the column of x values")
    if (spread := fields.text(entry, "spread", "mean")) not in ("mean", "single"):
        raise KragtenError(f"spread must be 'mean' or 'single', not '{spread}'")
    responses = tuple(fields.number(x, "each of the responses") for x in fields.array(entry, RESPONSES))
    if len(responses) > MAX_RESPONSES:
        raise KragtenError(f"more than the limit of {MAX_RESPONSES} responses")
    column, against, by = (fields.text(entry, key) for key in (kind, "against", "by"))
    estimate = Estimate(kind, column, against, spread == "single", by, responses, fields.text(entry, "table"))
    return replace(_from_readings(plain, entry), estimate=estimate)


def _observed(plain: Input, entry: Document) -> Input:
    _only(entry, {"values", "components", *(_POOLED_KEYS if "sd" in entry else {"paired"})}, "values")
    observations = tuple(fields.number(x, "each of the values") for x in fields.array(entry, "values"))
    if len(observations) < (1 if "sd" in entry else 2):
        raise KragtenError("'values' needs at least two observations, or one with the sd of earlier work")
    return replace(_from_readings(plain, entry), observations=observations, paired=fields.text(entry, "paired"))


def _stated(plain: Input, entry: Document) -> Input:
    limits = limits_in(entry)
    if "value" not in entry and not limits:
        raise KragtenError("it has no 'value'")
    value = _middle(limits, entry) if limits else fields.number(entry["value"], "value")
    own = [key for key in (*AMOUNT_KEYS, *STATEMENT_KEYS) if key in entry]
    if not plain.components:
        return replace(plain, value=value, components=(parse_component(entry),), limits=limits)
    if own and own[0] != "sd":
        raise KragtenError(f"its uncertainty comes from its components, so '{own[0]}' must go into one of them")
    return replace(_with_readings(plain, parse_component(entry)) if own else plain, value=value)


def _middle(limits: tuple[float, float], entry: Document) -> float:
    middle = limits[0] / 2 + limits[1] / 2
    value = fields.number(entry.get("value", middle), "value")
    if abs(value - middle) > 1e-9 * (limits[1] - limits[0]) + 1e-14 * abs(middle):
        raise KragtenError(f"the value is the middle of the limits, {middle:.10g}, and not {value:.10g}; leave it out")
    return middle
