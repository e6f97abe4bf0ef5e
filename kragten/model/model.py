"""A measurement model with its inputs, and the form in which propagation takes it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from kragten.common.errors import KragtenError, at
from kragten.model import amounts, type_a
from kragten.model.cautions import Caution
from kragten.model.correlations import Pair, require_possible
from kragten.model.data_set import DataSet, Fit
from kragten.model.equations import Stage, Step, steps_of
from kragten.model.expression import Numeric, UnitFactor, factors_in, names_in
from kragten.model.fields import Document
from kragten.model.function import MeasurementFunction
from kragten.model.quantities import RESPONSES, Estimate, Input, Label
from kragten.model.read_back import ReadBack
from kragten.model.refitting import Refitted, slopes_of
from kragten.model.solving import Gradients, differentiate, why_undefined, work_out
from kragten.model.specification import Specification, usable_doubts
from kragten.model.table_statistics import Figure, statistics_of
from kragten.model.unit_doubts import LabelledValue, formula_doubts, reading_doubts, unit_doubts

SMALL_STEP = 0.001


@dataclass(frozen=True)
class Measurement:
    """A function and all that is known of its inputs."""

    name: str
    title: str
    function: MeasurementFunction
    inputs: tuple[Input, ...]
    outputs: Mapping[str, Label]
    correlations: Mapping[Pair, float]
    warnings: tuple[str, ...] = ()
    step: float = 1.0  # the part of its u by which Kragten's method raises each input
    curves: tuple[ReadBack, ...] = ()
    specifications: Mapping[str, Specification] = field(default_factory=dict)
    lowest_sds: Mapping[str, float] = field(default_factory=dict)  # of each reading, at the lowest standard
    statistics: Mapping[str, float] = field(default_factory=dict)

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
    tables: Mapping[str, DataSet]  # by name; a lone [data] has none
    source: str
    assumptions: tuple[str, ...]
    example: str  # says where the numbers come from, as long as they are not the user's
    document: Document
    warnings: tuple[str, ...] = ()
    converts_units: bool = False  # the stages then hold the factors
    specifications: Mapping[str, Specification] = field(default_factory=dict)  # of the outputs that have one
    cautions: tuple[Caution, ...] = ()

    @property
    def data(self) -> DataSet | None:
        """The table of a model that has just one."""
        return next(iter(self.tables.values())) if len(self.tables) == 1 else None

    def table_of(self, name: str) -> DataSet:
        """The one from which an input is estimated."""
        return next(data for data in self.tables.values() if name in data.estimates)

    @cached_property
    def fixed(self) -> dict[str, float]:
        return {"pi": math.pi, **{name: constant.value for name, constant in self.constants.items()}}

    @cached_property
    def labels(self) -> dict[str, Label]:
        return {name: x.label for given in (self.inputs, self.constants) for name, x in given.items()}

    @property
    def units(self) -> list[str]:
        """The units of all that a table may give."""
        of_tables = (unit for data in self.tables.values() for unit in data.units)
        return [*(label.unit for label in self.labels.values()), *of_tables]

    @property
    def sources(self) -> dict[str, str]:
        """Where the figures of inputs, components and constants come from, as far as that is said."""
        parts = {x.name_of(c): c.source for x in self.inputs.values() for c in x.components if c.name}
        return {name: text for name, text in ({n: x.source for n, x in self.labels.items()} | parts).items() if text}

    @cached_property
    def statistics(self) -> dict[str, Label]:
        return {name: data.label_of(name) for data in self.tables.values() for name in data.statistics}

    @cached_property
    def formula_labels(self) -> dict[str, Label]:
        """The labels of all that the formula of an uncertainty or a warning may name."""
        return {**amounts.uncertainty_labels(self.inputs), **self.labels, **self.statistics}

    def formula_values(self, inputs: Iterable[Input], statistics: Mapping[str, float]) -> dict[str, Numeric]:
        """The values of all that the formula of an uncertainty or a warning may name."""
        own = {x.name: x for x in inputs}
        wanted = {f"u_{name}": x.u for name, x in own.items() if f"u_{name}" in self._named}
        return {**wanted, **self.fixed, **statistics, **{name: x.value for name, x in own.items()}}

    @cached_property
    def _named(self) -> set[str]:
        in_formulas = {name for expression in self.formulas.values() for name in names_in(expression)}
        return in_formulas.union(*(caution.needs for caution in self.cautions))

    @property
    def used(self) -> set[str]:
        """The inputs that an equation, a formula or a warning names."""
        named = self._named | {name for step in self.steps for name in step.needs}
        uncertainties = self._named - self.labels.keys()
        return {name for name in self.inputs if name in named or f"u_{name}" in uncertainties}

    def follows_statistics(self, x: Input) -> bool:
        named = (name for c in x.components if c.formula for name in names_in(self.formulas[x.name_of(c)]))
        return any(name in self.statistics for name in named)

    @property
    def steps(self) -> list[Step]:
        """Every equation, those of the tables first."""
        return list(steps_of([*(step for data in self.tables.values() for step in data.steps), *self.stages]))

    @cached_property
    def formulas(self) -> amounts.Formulas:
        """The uncertainties that are stated as formulas."""
        return amounts.parse_formulas(self.inputs, self.formula_labels, self.stages, self.converts_units)

    @property
    def factors(self) -> list[UnitFactor]:
        """Every conversion of units."""
        expressions = [*self.formulas.values(), *(step.expression for step in self.steps)]
        return list(dict.fromkeys(factor for expression in expressions for factor in factors_in(expression)))

    def evaluate(self, values: Mapping[str, Numeric], strict: bool = True) -> dict[str, Numeric]:
        return work_out(self.stages, {**self.fixed, **values}, strict)

    def sensitivities(self, values: Mapping[str, Numeric]) -> Gradients:
        return differentiate(self.stages, self.evaluate(values), self.inputs)

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        return why_undefined(self.stages, {**self.fixed, **values})

    @cached_property
    def datasets(self) -> tuple[DataSet, ...]:
        """The --data tables, then the repeated observations: one set for each `paired` label or lone input."""
        sets: dict[str, list[Input]] = {}
        for x in self.inputs.values():
            if x.observations:
                name = f"paired observations '{x.paired}'" if x.paired else f"values of {x.name}"
                sets.setdefault(name, []).append(x)
        observed = [_observations(name, members) for name, members in sets.items()]
        return (*self.tables.values(), *observed)

    @property
    def responses(self) -> dict[str, tuple[float, ...]]:
        """The responses of each input that is read off a curve."""
        return {name: x.estimate.responses for name, x in self.inputs.items() if x.estimate and x.is_read}

    @property
    def step(self) -> float:
        """Kragten's step, as a fraction of u.

        A curve's coefficients are so correlated that their terms nearly cancel, which magnifies the error of a whole
        step. The plain line keeps that step, as the published sheets have it.
        """
        curves = (data for data in self.tables.values() if data.fit != Fit() or data.weights)
        several = (len(data.estimates) > max(1, len(data.estimates.keys() & self.responses)) for data in curves)
        return SMALL_STEP if any(several) else 1.0

    def measurement(self, judged: bool = True) -> Measurement:
        """Estimate what comes from data, and refuse what cannot hold.

        A batch has stand-ins for its samples' values, so it has the statements `judged` later, sample by sample.
        """
        if judged and (name := next((name for name, responses in self.responses.items() if not responses), None)):
            raise KragtenError(f"{name} is read off a curve, and has no responses; give them as {name}.{RESPONSES}")
        found, figures = self._from_data()
        statistics, dofs = ({name: figure[i] for name, figure in figures.items()} for i in (0, 1))
        values = self.formula_values(found.inputs.values(), statistics)
        worked = (amounts.with_amounts(x, self.formulas, values) for x in found.inputs.values())
        inputs = {x.name: amounts.with_dof(x, self.formulas, dofs) for x in worked}
        warnings = [*self.warnings, *self._unit_doubts(), *found.warnings]
        warnings += self._doubts(inputs.values(), values) if judged else []
        for data in self.datasets:
            for name in (name for name in data.estimates if self.inputs[name].is_pooled):
                warnings += type_a.beyond_pooled(inputs[name], data, self.parameters_of(data))
        require_possible(found.correlations)
        known = self._function(), tuple(inputs.values()), self.outputs, found.correlations, tuple(warnings), self.step
        of_data = found.curves, self.specifications, found.lowest_sds, statistics
        return Measurement(self.name, self.title, *known, *of_data)

    def _from_data(self) -> tuple[type_a.Evaluation, dict[str, Figure]]:
        """All inputs and correlations, with what the data give; and the statistics."""
        inputs, correlations = dict(self.inputs), dict(self.correlations)
        warnings, curves, lowest_sds, figures = list[str](), list[ReadBack](), dict[str, float](), dict[str, Figure]()
        for data in self.datasets:
            with at(data.name):
                found = type_a.estimate(data, inputs, self.parameters_of(data))
                figures |= statistics_of(data, self.parameters_of(data))
                for a, b in found.correlations:
                    if (a, b) in correlations or (b, a) in correlations:
                        raise KragtenError(f"the correlation r({a},{b}) comes from the data, and cannot be given too")
            flat = (n for n, how in data.statistics.items() if how.declared.must_scatter and not figures[n].value)
            warnings += [f"{name} is 0. If that is for lack of digits, allow for the resolution." for name in flat]
            inputs |= found.inputs
            correlations |= found.correlations
            warnings += found.warnings
            curves += found.curves
            lowest_sds |= found.lowest_sds
        return type_a.Evaluation(inputs, correlations, tuple(warnings), tuple(curves), lowest_sds), figures

    def _doubts(self, inputs: Iterable[Input], values: Mapping[str, Numeric]) -> list[str]:
        """Warnings about the statements and specifications. What makes no sense is refused."""
        warnings = []
        for x in inputs:
            if fault := next((text for wrong, text in amounts.faults(x) if wrong), None):
                raise KragtenError(fault)
            warnings += [text for doubtful, text in amounts.doubts(x, self.formulas, values) if doubtful]
        warnings += usable_doubts(self.specifications, bool(self.responses))
        return warnings + [caution.text for caution in self.cautions if caution.holds(values)]

    def _function(self) -> MeasurementFunction:
        slopes, values = dict[str, Mapping[str, float]](), dict[str, float]()
        for data in (data for data in self.tables.values() if data.estimates and data.can_be_refitted):
            if names := sorted(self.inputs.keys() & {*data.parameters}):
                values |= self.parameters_of(data)
                slopes.update(slopes_of(data, values, names))
        return Refitted(self, slopes, values) if slopes else self

    def _unit_doubts(self) -> list[str]:
        if self.converts_units:
            return []
        given = {name: LabelledValue(x.label, x.value) for name, x in self.inputs.items()}
        given |= {name: LabelledValue(c.label, c.value) for name, c in self.constants.items()}
        doubts = unit_doubts(self.stages, given, self.outputs)
        doubts += formula_doubts(self.inputs, self.formulas, self.formula_labels)
        for data in self.tables.values():
            columns = {name: LabelledValue(label, math.nan) for name, label in data.columns.items()}
            doubts += unit_doubts(data.steps, given | columns, {})
            doubts += reading_doubts({name: self.inputs[name] for name in data.estimates}, data.columns)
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
        for key, data in self.tables.items():
            steps = (step for step in data.steps if isinstance(step, Step))
            lines += [f"in each row of {key or 'the data'}: {step.annotated}" for step in steps]
            lines += [f"{line}, in {key}" if key else line for line in data.estimate_lines]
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
