"""atan2 near ±π. It jumps by 2π there, which spoils differences and trials, but not the derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kragten.model.equations import Step, reached_from
from kragten.model.expression import Call, Expression, evaluate, walk
from kragten.model.model import Measurement, Model
from kragten.model.refitting import Refitted
from kragten.model.solving import differentiate
from kragten.propagation.linear import Samples

_REACH = 6  # standard uncertainties; ten million normal trials stay within it


@dataclass(frozen=True)
class Jump:
    step: Step
    reaches: frozenset[str]  # the quantities that depend on the step
    near: np.ndarray  # for which samples

    def advice(self, whose: str, simulated: bool = False) -> str:
        spoilt = "Kragten's and Monte Carlo's figures" if simulated else "differences and random trials"
        return (
            f"In the {self.step.place}, atan2 is near ±π for {whose}, where it jumps by 2π. The analytic GUM u does "
            f"not see the jump; {spoilt} do, and are wrong where they cross it. "
            "Write atan2(-y, -x) + pi for atan2(y, x) to move the jump away."
        )


def jumps(measurement: Measurement, samples: Samples) -> Iterator[Jump]:
    model = own.function if isinstance(own := measurement.function, Refitted) else own
    if not isinstance(model, Model):
        return
    for step in (stage for stage in model.stages if isinstance(stage, Step)):
        for node in walk(step.expression):
            if isinstance(node, Call) and node.function == "atan2":
                (y, u_y), (x, u_x) = (_with_u(model, measurement, samples, a) for a in node.arguments)
                # Near the origin the angle is truly uncertain, and Monte Carlo is the right advice.
                near = (np.abs(y) <= _REACH * u_y) & (x < -_REACH * np.maximum(u_x, u_y))
                if near.any():
                    yield Jump(step, reached_from([step.name], model.stages), near)


def _with_u(model: Model, measurement: Measurement, samples: Samples, node: Expression) -> tuple[np.ndarray, ...]:
    """An argument's value, and the most that its uncertainty can be whatever the correlations."""
    names = [x.name for x in measurement.inputs]
    values = model.evaluate(dict(zip(names, samples.values, strict=True)))
    gradient = differentiate([*model.stages, Step("", node, "")], values, names)[""]
    with np.errstate(all="ignore"):
        terms = [np.where(u > 0, np.abs(gradient.get(n, 0.0) * u), 0.0) for n, u in zip(names, samples.u, strict=True)]
        return evaluate(node, values), np.sum(terms, axis=0)
