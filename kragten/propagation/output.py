"""What is known of one output quantity: its figures, its statement, and the lines of its budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from kragten.common.text import Printed
from kragten.model.expression import Numeric
from kragten.model.specification import Specification
from kragten.propagation.conformity import Below, Conformity, StatedResult, decided, limit_over
from kragten.propagation.lines import Contribution, finite_or_none, for_json, tables_of
from kragten.propagation.monte_carlo import MonteCarlo
from kragten.propagation.rounding import TWO_DIGITS, Rounding, plus_minus

_WORTH_SHOWING = 0.01  # of u; a smaller change cannot reach its second digit


@dataclass(frozen=True, repr=False)
class Output(Printed):
    """One measurand. `u` is by analytic GUM, and `dof`, `k` and `U` follow from it.

    `u` and `U` are NaN where the model has no derivative and Monte Carlo gives the statement. All figures are NaN for
    a sample that was entered as below a limit.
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
    _rounding: Rounding = TWO_DIGITS
    _is_refuted: bool = False  # Monte Carlo has shown that value ± U is wrong
    _specification: Specification | None = None  # its limits are numbers
    _entered: Below | None = None

    @property
    def statement(self) -> str:
        """The one to report: the GUM's, unless it is below a limit, or Monte Carlo has shown it to be wrong."""
        if below := self._below:
            return f"{self.name}{' ' if math.isfinite(below.limit) else ': '}{self._reported}, {below.reason}"
        return self._as_measured

    @property
    def _as_measured(self) -> str:
        return self.monte_carlo.statement if self.monte_carlo and self._is_refuted else self.statement_gum

    @cached_property
    def statement_gum(self) -> str:
        return self.statement if self._entered else statement_for(self, self.u)

    @property
    def _reported(self) -> str:
        """Its entry in a column of results."""
        return self._below.text(self.unit) if self._below else plus_minus(self.value, self.U, self.unit, self._rounding)

    @cached_property
    def _below(self) -> Below | None:
        if self._entered or not self._specification:
            return self._entered
        value = self.monte_carlo._estimate if self.monte_carlo and self._is_refuted else self.value
        return limit_over(value, self._specification)

    @property
    def below(self) -> str | None:
        """The limit that it lies under, if any: lod or loq."""
        return self._below.kind if self._below else None

    @property
    def lod(self) -> float | None:
        return self._specification.limits.get("lod") if self._specification else None

    @property
    def loq(self) -> float | None:
        return self._specification.limits.get("loq") if self._specification else None

    @cached_property
    def conformity(self) -> Conformity | None:
        """The decision, if the output has a tolerance."""
        if not (against := self._specification) or not against.has_tolerance:
            return None
        return decided(self.name, self.unit, against, self._stated(against), self._below)

    def _stated(self, against: Specification) -> StatedResult:
        if self._entered:
            return StatedResult.below(self._entered.limit)
        if (mc := self.monte_carlo) and self._is_refuted:
            low, high = mc.interval
            return StatedResult(mc._estimate, mc.u, mc._estimate - low, high - mc._estimate, mc._tails)
        return StatedResult.by_gum(self.value, self.u, self.U, self.dof, against)

    @property
    def groups(self) -> dict[str, float]:
        """The share of each group of inputs; empty if the model has no groups."""
        shares: dict[str, float] = {}
        for line in self.budget if any(line.group for line in self.budget) else ():
            shares[line.group or "other"] = shares.get(line.group or "other", 0.0) + line.share
        return shares

    def to_dict(self) -> dict[str, Any]:
        result = for_json({x: getattr(self, x) for x in ("value", "u", "u_kragten", "k", "U", "unit", "statement")})
        result |= {"statement_gum": self.statement_gum, "u_second_order": self.u_second_order}
        result |= {"dof": finite_or_none(self.dof), "budget": [line.to_dict() for line in self.budget]}
        result["correlation_terms"] = [[a, b, term] for (a, b), term in self.correlation_terms.items()]
        result |= {"below": self.below, "lod": self.lod, "loq": self.loq}
        result["conformity"] = self.conformity and self.conformity.to_dict()
        if simulated := self.monte_carlo:
            public = [f.name for f in fields(simulated) if not f.name.startswith("_")]
            result["monte_carlo"] = {key: getattr(simulated, key) for key in public}
        return result

    def _blocks(self) -> list[str]:
        decision = [self.conformity.statement] if self.conformity else []
        return [self.statement, *decision, *tables_of(self.budget, self.correlation_terms, self.u)]

    def __repr__(self) -> str:
        return self.statement


def statement_for(output: Output, u: float) -> str:
    if math.isnan(u):
        value = f"{output.name} = {output.value:.10g} {output.unit}".rstrip()
        return f"{value}, with no u, since there is no derivative"
    text = plus_minus(output.value, output.k * u, output.unit, output._rounding)
    return f"{output.name} = {text}, k = {output.k:.2f}"


def second_order_matters(u: Numeric, u_second_order: Numeric) -> Numeric:
    return u_second_order is not None and abs(u_second_order - u) > _WORTH_SHOWING * u
