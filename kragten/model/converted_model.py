"""A model with units = "convert": its equations with their factors, and which of its °C and K are differences.

A label cannot tell a temperature from a difference, and the two differ by 273.15 in a product. Where the author does
not say, the interpretation is taken under which the equations make most sense, and a warning names it if it matters.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from kragten.common.errors import KragtenError, at
from kragten.model import units
from kragten.model.converting import MEANINGLESS, UNLIKELY, Converter, Quantity, given_quantity
from kragten.model.data_set import DataSet
from kragten.model.dimensions import KELVIN, Unit
from kragten.model.equations import Stage, Step, System
from kragten.model.expression import Name
from kragten.model.model import Model
from kragten.model.quantities import COEFFICIENTS, Label

_DIFFERENCE_NAME = re.compile(r"(?:[dDδΔ]|[dD]elta)_?(?:[tTθϑ]|theta|[tT]emp)(?![a-z])|[δΔ]|[dD]elta(?![a-z])")
_DIFFERENCE_WORDS = re.compile(r"(?i)differen|deviation|\brise|change|correction|drift|variation|offset")
_MOST_GUESSED = 30
_LIKELY_A_TEMPERATURE, _SURELY_A_TEMPERATURE = 100, 200  # kelvin
_LARGEST_CORRECTION = 3  # degrees


def _stated_difference(name: str, label: Label) -> bool | None:
    if label.difference is None and (units.is_difference(label.unit) or _DIFFERENCE_NAME.match(name)):
        return True
    return label.difference


@dataclass(frozen=True)
class _Guess:
    is_difference: bool
    firmness: float | None  # what it costs to take the other interpretation; None if that is out of the question
    is_small: bool = False  # enough to be a correction


def _guess(name: str, label: Label, value: float, is_exact: bool) -> _Guess:
    if (stated := _stated_difference(name, label)) is not None:
        return _Guess(stated, None)
    unit, described = Unit.of(label.unit), bool(_DIFFERENCE_WORDS.search(label.description))
    if unit.zero:
        # Of two that cannot both be temperatures, the smaller is the correction.
        firmness = 1 + (abs(value) / 1e4 if math.isfinite(value) else 0)
        return _Guess(described, firmness, abs(value) < _LARGEST_CORRECTION and not is_exact)
    kelvin = value * unit.factor_to(KELVIN)
    is_certain = kelvin <= 0 or kelvin >= _SURELY_A_TEMPERATURE
    return _Guess(kelvin < _LIKELY_A_TEMPERATURE, None if is_certain else 1)


class _Interpretation:
    """The model's equations, converted with the names in `differences` taken as such."""

    def __init__(self, model: Model, differences: frozenset[str]) -> None:
        self._model, self.differences = model, differences
        self._converter = Converter({})
        self._steps: dict[str, Step] = {}
        self.labels, self.doubts = dict(model.labels), list[str]()
        self._learn(self.labels)
        self._outputs: Mapping[str, Label] = {}  # none among the equations of [data]
        self.tables = {key: self._data(data) for key, data in model.tables.items()}
        self._outputs = model.outputs
        self.stages = tuple(map(self._stage, model.stages))
        self.penalty, self.shifted = self._converter.penalty, self._converter.shifted

    def _learn(self, labels: Mapping[str, Label]) -> None:
        for name, label in labels.items():
            unit = Unit.of(label.unit)
            is_temperature = unit.is_temperature and name not in self.differences
            self._converter.known[name] = given_quantity(name, unit, is_temperature)

    def _data(self, data: DataSet) -> DataSet:
        known, given = self._converter.known, dict(self._converter.known)
        self._learn(data.columns)
        if data.bracket:
            known |= dict.fromkeys((data.bracket.sample, data.bracket.standard), known[data.bracket.of])
        steps = tuple(map(self._stage, data.steps))
        for name, how in data.estimates.items():
            found = known[how.against if how.kind == "read" else how.column]
            if how.kind in COEFFICIENTS[1:]:
                found = Quantity(Name(name), found.unit * known[how.against].unit ** -COEFFICIENTS.index(how.kind))
            given[name] = self._estimated(name, found, f"the {how.words} of {how.column}")
        for of, name in data.known_u.items():
            if not _is_same_size(known[name].unit, known[of].unit):
                raise KragtenError(f"[data]: as the uncertainty of {of}, {name} must be in {known[of].unit}")
        self._converter.known, self._steps = given, {}  # a column may have the name of an input or a step
        return replace(data, steps=steps)

    def _estimated(self, name: str, found: Quantity, origin: str) -> Quantity:
        label = self.labels[name]
        if not label.unit:
            self.labels[name] = replace(label, unit=found.unit.label)
        unit = Unit.of(self.labels[name].unit)
        if not _is_same_size(unit, found.unit) or unit.zero != found.unit.zero:
            raise KragtenError(f"[inputs] {name}: as {origin} it is in {found.unit}; write that unit, or none")
        return found

    def _stage(self, stage: Stage) -> Stage:
        return self._step(stage) if isinstance(stage, Step) else self._system(stage)

    def _step(self, step: Step, is_start: bool = False) -> Step:
        """A step with its factors. It is kept, since one inside an implicit system is met twice."""
        if step.name not in self._steps:
            with at(step.place):
                found = self._converter.quantity(step.expression)
                if label := self._outputs.get(step.name):
                    found = self._as_output(step.name, found, label, is_start and not step.needs)
            self._converter.known[step.name] = found
            self._steps[step.name] = self._noted(step, found)
        return self._steps[step.name]

    def _as_output(self, name: str, found: Quantity, label: Label, is_bare_start: bool) -> Quantity:
        unit, difference = Unit.of(label.unit), _stated_difference(name, label)
        if difference is None and found.is_open and _DIFFERENCE_WORDS.search(label.description):
            difference = True
        if is_bare_start:
            given = given_quantity(name, unit, unit.is_temperature and not difference)
            return replace(given, expression=found.expression)
        return self._converter.expressed(found, name, unit, difference)

    def _system(self, system: System) -> System:
        starts = tuple(self._step(start, is_start=True) for start in system.starts)
        inner = tuple(map(self._step, system.inner))
        residuals = []
        for residual in system.residuals:
            with at(residual.place):
                found = self._converter.from_zero(self._converter.quantity(residual.expression))
            residuals.append(self._noted(residual, found))
        return System(starts, tuple(residuals), system.newton_steps, inner)

    def _noted(self, step: Step, found: Quantity) -> Step:
        self.doubts += [f"In the {step.place}, {text}." for text in self._converter.doubts]
        self._converter.doubts.clear()
        return replace(step, expression=found.expression, unit=found.unit.label)

    def flipped(self, name: str) -> "_Interpretation":
        return _Interpretation(self._model, self.differences ^ {name})


def _is_same_size(a: Unit, b: Unit) -> bool:
    return a.dimension == b.dimension and a.factor_to(b) == 1


def converted_model(model: Model) -> Model:
    guesses = dict(_guesses(model))
    free = [name for name, guess in guesses.items() if guess.firmness]
    if len(free) > _MOST_GUESSED:
        raise KragtenError(f"give {free[0]} and the other inputs in °C or K difference = true or false")
    guessed = frozenset(name for name, guess in guesses.items() if guess.is_difference)
    interpretation = _likeliest(_Interpretation(model, guessed), guesses, free)
    # The interpretation is written into the labels, so that it holds whatever values come later.
    labels = {
        name: replace(label, difference=name in interpretation.differences) if name in guesses else label
        for name, label in interpretation.labels.items()
    }
    return replace(
        model,
        stages=interpretation.stages,
        tables=interpretation.tables,
        inputs={name: replace(x, label=labels[name]) for name, x in model.inputs.items()},
        constants={name: replace(c, label=labels[name]) for name, c in model.constants.items()},
        converts_units=True,
        warnings=tuple(dict.fromkeys((*interpretation.doubts, *_assumptions(interpretation, guesses, free)))),
    )


def _guesses(model: Model) -> Iterator[tuple[str, _Guess]]:
    given = {name: (label, math.nan, False) for data in model.tables.values() for name, label in data.columns.items()}
    given |= {name: (c.label, c.value, True) for name, c in model.constants.items()}
    for name, x in model.inputs.items():
        if not x.estimate:
            given[name] = x.label, x.observations[0] if x.observations else x.value, x.u == 0
    if not any(Unit.of(label.unit).zero for label in (*(x[0] for x in given.values()), *model.outputs.values())):
        return  # in kelvin alone, both interpretations give the same numbers
    for name, (label, value, is_exact) in given.items():
        if Unit.of(label.unit).is_temperature:
            yield name, _guess(name, label, value, is_exact)


def _likeliest(interpretation: _Interpretation, guesses: Mapping[str, _Guess], free: Sequence[str]) -> _Interpretation:
    def cost(other: _Interpretation) -> float:
        changed = (guesses[n].firmness for n in free if (n in other.differences) != guesses[n].is_difference)
        return other.penalty + sum(firmness or 0 for firmness in changed)

    while (
        interpretation.penalty
        and (best := min([interpretation, *map(interpretation.flipped, free)], key=cost)) is not interpretation
    ):
        interpretation = best
    return interpretation


def _assumptions(interpretation: _Interpretation, guesses: Mapping[str, _Guess], free: Sequence[str]) -> Iterator[str]:
    """Those that the equations do not settle, and that change a number."""
    for name in free:
        is_difference, other = name in interpretation.differences, interpretation.flipped(name)
        is_settled = other.penalty - interpretation.penalty >= (MEANINGLESS - UNLIKELY if is_difference else 1)
        if is_settled or (other.stages, other.tables) == (interpretation.stages, interpretation.tables):
            continue
        if is_difference:
            advice = "Give it difference = false if it is a temperature, or true to confirm this."
            yield f"{name} is taken as a difference of temperatures, not as a temperature. {advice}"
        elif name in interpretation.shifted or guesses[name].is_small:
            advice = "Give it difference = true if it is a difference, or false to confirm this."
            yield f"{name} is taken as a temperature, not as a difference of temperatures. {advice}"
