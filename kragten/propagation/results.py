"""What a budget holds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from kragten.propagation.monte_carlo import MonteCarlo
from kragten.propagation.rounding import plus_minus


def finite_or_none(x: float) -> float | None:
    return x if math.isfinite(x) else None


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

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "sensitivity": finite_or_none(self.sensitivity)}


@dataclass(frozen=True)
class Output:
    """One measurand. `u` is by analytic GUM, and `dof`, `k` and `U` follow from it."""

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

    @property
    def statement(self) -> str:
        return f"{self.name} = {plus_minus(self.value, self.U, self.unit)}, k = {self.k:.2f}"

    @property
    def groups(self) -> dict[str, float]:
        """The share of each group of inputs; empty if the model has no groups."""
        shares: dict[str, float] = {}
        for line in self.budget if any(line.group for line in self.budget) else ():
            shares[line.group or "other"] = shares.get(line.group or "other", 0.0) + line.share
        return shares

    def to_dict(self) -> dict[str, Any]:
        result = {key: getattr(self, key) for key in ("value", "u", "u_kragten", "k", "U", "unit", "statement")}
        result |= {"dof": finite_or_none(self.dof), "budget": [line.to_dict() for line in self.budget]}
        result["correlation_terms"] = [[a, b, term] for (a, b), term in self.correlation_terms.items()]
        if simulated := self.monte_carlo:
            public = [f.name for f in fields(simulated) if not f.name.startswith("_")]
            result["monte_carlo"] = {key: getattr(simulated, key) for key in public}
        return result

    def __str__(self) -> str:
        return self.statement


@dataclass(frozen=True, repr=False)
class Budget:
    """The uncertainty budget of each output. `correlations` are those between the outputs."""

    model: str
    title: str
    outputs: Mapping[str, Output]
    correlations: Mapping[tuple[str, str], float]
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> Output:
        return self.outputs[name]

    def covariance(self, a: str, b: str) -> float:
        r = 1.0 if a == b else self.correlations.get((a, b), self.correlations.get((b, a), 0.0))
        return r * self.outputs[a].u * self.outputs[b].u

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "outputs": {name: output.to_dict() for name, output in self.outputs.items()},
            "correlations": [[a, b, r] for (a, b), r in self.correlations.items()],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        from kragten.propagation.text import budget_text

        return budget_text(self)


def warned(budget: Budget, more: Iterable[str]) -> Budget:
    return replace(budget, warnings=tuple(dict.fromkeys((*budget.warnings, *more))))
