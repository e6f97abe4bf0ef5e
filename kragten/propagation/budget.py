"""The budget of a measurement, as the public functions give it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kragten.common.text import Printed
from kragten.model.read_back import ReadBack
from kragten.propagation.output import Output
from kragten.propagation.text import budget_blocks


@dataclass(frozen=True, repr=False)
class Budget(Printed):
    """The uncertainty budget of each output. `correlations` are those between the outputs."""

    model: str
    title: str
    outputs: Mapping[str, Output]
    correlations: Mapping[tuple[str, str], float]
    warnings: tuple[str, ...]
    _curves: tuple[ReadBack, ...] = field(default=(), compare=False)
    _statistics: Mapping[str, float] = field(default_factory=dict, compare=False)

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
            **({"curves": [curve.to_dict() for curve in self._curves]} if self._curves else {}),
            **({"statistics": dict(self._statistics)} if self._statistics else {}),
            "warnings": list(self.warnings),
        }

    def _blocks(self) -> list[str]:
        of_data = self._curves, self._statistics
        return budget_blocks(self.title, self.outputs.values(), self.correlations, *of_data, self.warnings)


def warned(budget: Budget, more: Iterable[str]) -> Budget:
    return replace(budget, warnings=tuple(dict.fromkeys((*budget.warnings, *more))))
