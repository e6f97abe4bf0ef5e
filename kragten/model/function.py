"""What propagation needs of a measurement function."""

from collections.abc import Mapping
from typing import Protocol

from kragten.model.expression import Numeric
from kragten.model.solving import Gradients


class MeasurementFunction(Protocol):
    """The measurement function: a model's equations, or a workbook's own formulas."""

    def evaluate(self, values: Mapping[str, Numeric], strict: bool = True) -> Mapping[str, Numeric]:
        """The values of at least the outputs, not finite where they are undefined."""

    def sensitivities(self, values: Mapping[str, Numeric]) -> Gradients:
        """Each output's derivative by each input that it depends on."""

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        """The place and cause, if the function has no value here."""
