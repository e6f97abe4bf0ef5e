"""Inputs that enter every row of the data, and so move the mean or the line that is estimated from those rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from kragten.model.data_set import DataSet, group_numbers, is_grouped, worked_columns
from kragten.model.expression import Numeric
from kragten.model.function import MeasurementFunction
from kragten.model.quantities import Estimate
from kragten.model.solving import Gradients, differentiate

Slopes = Mapping[str, Mapping[str, float]]  # of each estimate, by each such input


def slopes_of(data: DataSet, parameters: Mapping[str, float], names: Collection[str]) -> Slopes:
    columns = worked_columns(data, parameters)
    gradients, count = differentiate(data.steps, {**parameters, **columns}, names), len(columns[data.estimated[0]])

    def slope(how: Estimate, name: str) -> float:
        dy, dx = (np.broadcast_to(gradients.get(c, {}).get(name, 0.0), count) for c in (how.column, how.against))
        if how.kind != "mean":
            return _of_a_line(how.kind, columns[how.against], columns[how.column], dx, dy)
        groups = group_numbers(data) if is_grouped(data) else np.arange(count)
        return float(np.mean(np.bincount(groups, dy) / np.bincount(groups)))

    return {estimate: {name: slope(how, name) for name in names} for estimate, how in data.estimates.items()}


def _of_a_line(kind: str, x: np.ndarray, y: np.ndarray, dx: np.ndarray, dy: np.ndarray) -> float:
    """The derivative of its intercept or slope, from those of the points."""
    across, up = x - x.mean(), y - y.mean()
    slope = across @ up / (across @ across)
    turn = (across @ dy + (up - 2 * slope * across) @ dx) / (across @ across)
    return float(turn if kind == "slope" else dy.mean() - slope * dx.mean() - turn * x.mean())


@dataclass(frozen=True)
class Refitted:
    """A measurement function whose estimates follow those inputs, to first order, away from their `values`.

    Each keeps its own line in the budget, and the estimates keep the uncertainty that the scatter of the rows gives.
    """

    function: MeasurementFunction
    slopes: Slopes
    values: Mapping[str, float]

    def _moved(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        return dict(values) | {
            estimate: values[estimate] + sum(c * (values[name] - self.values[name]) for name, c in own.items())
            for estimate, own in self.slopes.items()
        }

    def evaluate(self, values: Mapping[str, Numeric], strict: bool = True) -> Mapping[str, Numeric]:
        return self.function.evaluate(self._moved(values), strict)

    def sensitivities(self, values: Mapping[str, Numeric]) -> Gradients:
        found = {name: dict(own) for name, own in self.function.sensitivities(self._moved(values)).items()}
        for gradient in found.values():
            for estimate in self.slopes.keys() & gradient.keys():
                for name, slope in self.slopes[estimate].items():
                    gradient[name] = gradient.get(name, 0.0) + gradient[estimate] * slope
        return found

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        return self.function.why_undefined(self._moved(values))
