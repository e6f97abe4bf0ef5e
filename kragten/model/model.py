"""A measurement model with its inputs, and the form in which propagation takes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from kragten.common.errors import KragtenError, at
from kragten.model import amounts, type_a
from kragten.model.correlations import Pair, require_possible
from kragten.model.data_set import DataSet, Fit
from kragten.model.equations import Stage, Step, steps_of
from kragten.model.expression import Factor, Value, factors_in
from kragten.model.fields import Document
from kragten.model.function import Function
from kragten.model.quantities import RESPONSES, Estimate, Input, Label
from kragten.model.read_back import ReadBack
from kragten.model.refitting import Refitted, slopes_of
from kragten.model.solving import Gradients, differentiate, why_undefined, work_out
from kragten.model.unit_doubts import Known, formula_doubts, reading_doubts, unit_doubts

SMALL_STEP = 0.001


@dataclass(frozen=True)
class Measurement:
    """A function and all that is known of its inputs."""

    name: str
    title: str
    function: Function
    inputs: tuple[Input, ...]
    outputs: Mapping[str, Label]
    correlations: Mapping[Pair, float]
    warnings: tuple[str, ...] = ()
    step: float = 1.0  # the part of its u by which Kragten's method raises each input
    curves: tuple[ReadBack, ...] = ()

    @property
    def values(self) -> dict[str, float]:
        return {x.name: x.value for x in self.inputs}


@dataclass(frozen=True)
class Constant:
    value: float
    label: Label = field(default_factory=Label)


@dataclass(frozen=True)
class Model:
    """What a model file says. `document` keeps its wording, for writing it out again."""

    name: str
    title: str
    stages: tuple[Stage, ...]
    inputs: Mapping[str, Input]
    outputs: Mapping[str, Label]
    constants: Mapping[str, Constant]
    correlations: Mapping[Pair, float]
    data: DataSet | None
    source: str
    assumptions: tuple[str, ...]
    example: str  # says where the numbers come from, as long as they are not the user's
    document: Document
    warnings: tuple[str, ...] = ()
    converts_units: bool = False  # the stages then hold the factors

    @cached_property
    def fixed(self) -> dict[str, float]:
        return {"pi": math.pi, **{name: constant.value for name, constant in self.constants.items()}}

    @cached_property
    def labels(self) -> dict[str, Label]:
        return {name: x.label for given in (self.inputs, self.constants) for name, x in given.items()}

    @property
    def units(self) -> list[str]:
        """Of all that a table may give."""
        return [*(label.unit for label in self.labels.values()), *(self.data.units if self.data else ())]

    @cached_property
    def formulas(self) -> amounts.Formulas:
        """The uncertainties that are stated as formulas."""
        return amounts.parse_formulas(self.inputs, self.labels, self.stages, self.converts_units)

    @property
    def factors(self) -> list[Factor]:
        """Every conversion of units."""
        steps = steps_of([*(self.data.steps if self.data else ()), *self.stages])
        expressions = [*self.formulas.values(), *(step.expression for step in steps)]
        return list(dict.fromkeys(factor for expression in expressions for factor in factors_in(expression)))

    def evaluate(self, values: Mapping[str, Value], strict: bool = True) -> dict[str, Value]:
        return work_out(self.stages, {**self.fixed, **values}, strict)

    def sensitivities(self, values: Mapping[str, Value]) -> Gradients:
        return differentiate(self.stages, self.evaluate(values), self.inputs)

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        return why_undefined(self.stages, {**self.fixed, **values})

    @cached_property
    def datasets(self) -> tuple[DataSet, ...]:
        """The --data table, then the repeated observations: one set for each `paired` label or lone input."""
        sets: dict[str, list[Input]] = {}
        for x in self.inputs.values():
            if x.observations:
                name = f"paired observations '{x.paired}'" if x.paired else f"values of {x.name}"
                sets.setdefault(name, []).append(x)
        observed = [_observations(name, members) for name, members in sets.items()]
        return (*([self.data] if self.data else []), *observed)

    @property
    def responses(self) -> dict[str, tuple[float, ...]]:
        """Of each input that is read off a curve."""
        return {name: x.estimate.responses for name, x in self.inputs.items() if x.estimate and x.is_read}

    @property
    def step(self) -> float:
        """A curve's coefficients are so correlated that their terms nearly cancel, which magnifies the error of a
        whole step. The plain line keeps that step, as the published sheets have it."""
        data = self.data
        if not data or (data.fit == Fit() and not data.weights):
            return 1.0
        return SMALL_STEP if len(data.estimates) > max(1, len(self.responses)) else 1.0

    def measurement(self, judged: bool = True) -> Measurement:
        """Estimate what comes from data, and refuse what cannot hold.

        A batch has stand-ins for its samples' values, so it has the statements `judged` later, sample by sample.
        """
        inputs, correlations = dict(self.inputs), dict(self.correlations)
        warnings, curves = [*self.warnings, *self._unit_doubts()], list[ReadBack]()
        if judged and (name := next((name for name, responses in self.responses.items() if not responses), None)):
            raise KragtenError(f"{name} is read off a curve, and has no responses; give them as {name}.{RESPONSES}")
        for data in self.datasets:
            with at(data.name):
                found = type_a.estimate(data, inputs, self.parameters_of(data))
                for a, b in found.correlations:
                    if (a, b) in correlations or (b, a) in correlations:
                        raise KragtenError(f"the correlation r({a},{b}) comes from the data, and cannot be given too")
            inputs |= found.inputs
            correlations |= found.correlations
            warnings += found.warnings
            curves += found.curves
        values = {**self.fixed, **{name: x.value for name, x in inputs.items()}}
        inputs = {name: amounts.with_amounts(x, self.formulas, values) for name, x in inputs.items()}
        for x in inputs.values() if judged else ():
            if fault := next((text for wrong, text in amounts.faults(x) if wrong), None):
                raise KragtenError(fault)
            warnings += [text for doubtful, text in amounts.doubts(x, self.formulas, values) if doubtful]
        for data in self.datasets:
            for name in (name for name in data.estimates if self.inputs[name].is_pooled):
                warnings += type_a.beyond_pooled(inputs[name], data, self.parameters_of(data))
        require_possible(correlations)
        known = self._function(), tuple(inputs.values()), self.outputs, correlations
        return Measurement(self.name, self.title, *known, tuple(warnings), self.step, tuple(curves))

    def _function(self) -> Function:
        data = self.data
        names = self.inputs.keys() & {*data.parameters} if data and data.can_be_refitted else set()
        if not data or not names:
            return self
        parameters = self.parameters_of(data)
        return Refitted(self, slopes_of(data, parameters, sorted(names)), parameters)

    def _unit_doubts(self) -> list[str]:
        if self.converts_units:
            return []
        given = {name: Known(x.label, x.value) for name, x in self.inputs.items()}
        given |= {name: Known(c.label, c.value) for name, c in self.constants.items()}
        doubts = unit_doubts(self.stages, given, self.outputs)
        doubts += formula_doubts(self.inputs, self.formulas, self.labels)
        if self.data:
            columns = {name: Known(label, math.nan) for name, label in self.data.columns.items()}
            doubts += unit_doubts(self.data.steps, given | columns, {})
            doubts += reading_doubts(self.inputs, self.data.columns)
        return doubts

    def parameters_of(self, data: DataSet) -> dict[str, float]:
        used = [self.inputs[name] for name in data.parameters if name in self.inputs]
        for x in used:
            if x.is_derived or (x.u != 0 and not data.can_be_refitted):
                what = "it cannot come from readings" if x.is_derived else "only a mean or a plain line can carry its u"
                raise KragtenError(
                    f"{x.name} enters every row of the data, where {what}; give it a value and u = 0, and allow for "
                    "its effect with an input of its own"
                )
        return {**self.fixed, **{x.name: x.value for x in used}}

    @property
    def equation_lines(self) -> list[str]:
        lines = []
        if data := self.data:
            lines += [f"in each row of the data: {step.annotated}" for step in data.steps if isinstance(step, Step)]
            lines += data.estimate_lines
        for stage in self.stages:
            if isinstance(stage, Step):
                lines.append(stage.annotated)
            else:
                lines += [f"solve for {', '.join(stage.gives)}:", *(f"    {r.annotated}" for r in stage.residuals)]
        return lines

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.outputs)} from {len(self.inputs)} inputs>"


def _observations(name: str, members: list[Input]) -> DataSet:
    if len({len(x.observations) for x in members}) > 1:
        counts = ", ".join(f"{x.name} has {len(x.observations)}" for x in members)
        raise KragtenError(f"{name}: they must be equally many, but {counts}")
    rows = tuple(zip(*(x.observations for x in members), strict=True))
    columns = {x.name: replace(x.label, group="") for x in members}
    return DataSet(name, columns, {x.name: Estimate("mean", x.name) for x in members}, rows, max_rows=len(rows) + 25)
