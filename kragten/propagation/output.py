"""What is known of one output quantity: its figures, its statement, and the lines of its budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from kragten.model.expression import Value
from kragten.propagation.monte_carlo import MonteCarlo
from kragten.propagation.rounding import TWO_DIGITS, Rounding, plus_minus

_WORTH_SHOWING = 0.01  # of u; a smaller change cannot reach its second digit


def finite_or_none(x: float) -> float | None:
    return x if math.isfinite(x) else None


def _for_json(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: finite_or_none(x) if isinstance(x, float) else x for key, x in figures.items()}


@dataclass(frozen=True)
class Source:
    """One component of an input. `amount` is what was stated, in the input's unit, and u is that over `divisor`."""

    name: str
    stated_as: str
    amount: float
    distribution: str
    divisor: float
    u: float
    dof: float
    contribution: float
    share: float

    def to_dict(self) -> dict[str, Any]:
        return _for_json(vars(self))


@dataclass(frozen=True)
class Contribution:
    """One input's line. `share` is its fraction of the variance, its part of the correlation terms included."""

    input: str
    value: float
    u: float
    sensitivity: float
    contribution: float
    share: float
    unit: str = ""
    group: str = ""
    components: tuple[Source, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        components = [source.to_dict() for source in self.components]
        return _for_json(vars(self)) | {"components": components}


@dataclass(frozen=True)
class Output:
    """One measurand. `u` is by analytic GUM, and `dof`, `k` and `U` follow from it.

    `u` and `U` are NaN only where the model has no derivative and Monte Carlo gives the statement.
    """

    name: str
    value: float
    u: float
    u_kragten: float
    dof: float
    k: float
    U: float
    unit: str
    budget: tuple[Contribution, ...]
    correlation_terms: Mapping[tuple[str, str], float]
    monte_carlo: MonteCarlo | None = None
    u_second_order: float | None = None
    _rounding: Rounding = field(default=TWO_DIGITS, repr=False)
    _is_refuted: bool = field(default=False, repr=False)  # Monte Carlo has shown that value ± U is wrong

    @property
    def statement(self) -> str:
        """The one to report: the GUM's, unless Monte Carlo has shown it to be wrong."""
        return self.monte_carlo.statement if self.monte_carlo and self._is_refuted else self.statement_gum

    @cached_property
    def statement_gum(self) -> str:
        return statement_for(self, self.u)

    @property
    def groups(self) -> dict[str, float]:
        """The share of each group of inputs; empty if the model has no groups."""
        shares: dict[str, float] = {}
        for line in self.budget if any(line.group for line in self.budget) else ():
            shares[line.group or "other"] = shares.get(line.group or "other", 0.0) + line.share
        return shares

    def to_dict(self) -> dict[str, Any]:
        result = _for_json(
            {key: getattr(self, key) for key in ("value", "u", "u_kragten", "k", "U", "unit", "statement")}
        )
        result |= {"statement_gum": self.statement_gum, "u_second_order": self.u_second_order}
        result |= {"dof": finite_or_none(self.dof), "budget": [line.to_dict() for line in self.budget]}
        result["correlation_terms"] = [[a, b, term] for (a, b), term in self.correlation_terms.items()]
        if simulated := self.monte_carlo:
            public = [f.name for f in fields(simulated) if not f.name.startswith("_")]
            result["monte_carlo"] = {key: getattr(simulated, key) for key in public}
        return result

    def __str__(self) -> str:
        return self.statement


def statement_for(output: Output, u: float) -> str:
    if math.isnan(u):
        return (
            f"{output.name} = {output.value:.10g} {output.unit}".rstrip() + ", with no u, since there is no derivative"
        )
    text = plus_minus(output.value, output.k * u, output.unit, output._rounding)
    return f"{output.name} = {text}, k = {output.k:.2f}"


def second_order_matters(u: Value, u_second_order: Value) -> Value:
    return u_second_order is not None and abs(u_second_order - u) > _WORTH_SHOWING * u
