"""Where a model's unit labels say that its equations mix units. No number is changed.

A unit is followed through products and powers. Wherever the author may have converted, by a factor such as 1000 or
an input with no unit, it counts as unknown from there on, and raises no doubt.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from kragten.common.errors import KragtenError
from kragten.model import units
from kragten.model.amounts import Formulas, place_of
from kragten.model.equations import Stage, Step, System
from kragten.model.expression import Call, Chain, Expression, Name, Number, names_in, parts
from kragten.model.quantities import Input, Label

Unit = units.Powers | None  # None is unknown, and {} a plain number
_ANGLES = {"°": "degrees", "mrad": "mrad", "µrad": "µrad", "gon": "gon", "arcmin": "arcmin", "arcsec": "arcsec"}
_ADVICE = 'Units are not converted inside equations: write the factor there, or put units = "convert" in the model file'


@dataclass(frozen=True)
class LabelledValue:
    label: Label
    value: float


def unit_doubts(stages: Sequence[Stage], given: Mapping[str, LabelledValue], outputs: Mapping[str, Label]) -> list[str]:
    if not any(x.label.unit for x in given.values()):
        return []
    follower = _Follower({name: _unit_of(x) for name, x in given.items()})
    for stage in stages:
        for step in stage.residuals if isinstance(stage, System) else [stage]:
            follower.follow(step, outputs.get(step.name))
    return list(dict.fromkeys(follower.doubts))


def formula_doubts(inputs: Mapping[str, Input], formulas: Formulas, labels: Mapping[str, Label]) -> Iterator[str]:
    """Warnings where, say, the uncertainty of a voltage in mV is worked out from one in V."""
    for x in inputs.values():
        own = units.tidy(x.label.unit)
        for c in (c for c in x.components if c.formula and own):
            for name in (name for name in names_in(formulas[x.name_of(c)]) if name in labels):
                other = units.tidy(labels[name].unit)
                # Only labels that end alike are compared, so that a volume's term for the temperature needs no pint.
                if other != own and other[-1:].lower() == own[-1].lower() and units.factor(other, own) not in (None, 1):
                    yield (f"In {place_of(x, c)}, {name} is in {other}, and {x.name} in {own}. {_ADVICE}.")


def reading_doubts(inputs: Mapping[str, Input], columns: Mapping[str, Label]) -> Iterator[str]:
    """Warnings where, say, an input in mg/L is read off standards in µg/L."""
    for x in inputs.values():
        if x.estimate and x.is_read and x.estimate.against in columns:
            own, other = (units.tidy(label.unit) for label in (x.label, columns[x.estimate.against]))
            if own and other and own != other and units.factor(other, own) != 1:
                yield f"{x.name} is read in {other}, the unit of {x.estimate.against}, but is labelled {own}."


def _unit_of(x: LabelledValue) -> Unit:
    if units.tidy(x.label.unit):
        return _product([(units.powers(x.label.unit), 1)])
    return {} if 0.5 <= x.value <= 2 else None  # a correction factor near one converts nothing


def _product(factors: Sequence[tuple[Unit, float]]) -> Unit:
    total: dict[str, float] = {}
    for unit, power in factors:
        if unit is None:
            return None
        total |= {name: total.get(name, 0) + n * power for name, n in unit.items()}
    return {name: int(n) for name, n in total.items() if n} if all(n == int(n) for n in total.values()) else None


def _misfit(a: units.Powers, b: units.Powers) -> str:
    """How two units differ; nothing if they are one, as mL and cm³ are, or if that cannot be told."""
    first, second = units.written(a), units.written(b)
    try:
        if a == b or not (units.is_known(first) and units.is_known(second)):
            return ""
    except KragtenError:
        return "differ"  # without pint they can only be compared as text
    try:
        factor = units.conversion(first, second).factor
    except KragtenError:
        return "are not one unit"
    return "" if factor == 1 else f"differ by a factor of {max(factor, 1 / factor):.6g}"


class _Follower:
    def __init__(self, known: dict[str, Unit]) -> None:
        self._known, self._place = known, ""
        self.doubts: list[str] = []

    def follow(self, step: Step, output: Label | None) -> None:
        self._place = step.place
        found = self._unit(step.expression)
        stated = _product([(units.powers(output.unit), 1)]) if output else None
        # Only labels of one build are compared, such as mg/mL and mg/L, so that V/A for Ω does not load pint.
        if found and stated and sorted(found.values()) == sorted(stated.values()) and (how := _misfit(found, stated)):
            self._doubt(f"it gives {units.written(found)}, but {step.name} is in {units.written(stated)}; these {how}")
        self._known[step.name] = stated or found

    def _doubt(self, text: str) -> None:
        self.doubts.append(f"In the {self._place}, {text}. {_ADVICE}.")

    def _unit(self, node: Expression) -> Unit:
        if isinstance(node, Name):
            return self._known.get(node.name)
        if isinstance(node, Number):
            return {} if 0.2 <= node.value <= 9 else None
        found = [self._unit(part) for part in parts(node)]
        if isinstance(node, Call):
            return self._result(node, found)
        if node.is_sum:
            return self._common(node, found)
        return _product(list(zip(found, [1, *(1 if sign == "*" else -1 for sign, _ in node.rest)], strict=True)))

    def _result(self, call: Call, arguments: list[Unit]) -> Unit:
        match call.function, call.arguments[-1]:
            case "neg" | "abs", _:
                return arguments[0]
            case "sqrt", _:
                return _product([(arguments[0], 0.5)])
            case "pow", Number(power):
                return _product([(arguments[0], power)])
            case "min" | "max", _:
                return self._common(call, arguments)
            case "atan2", _:
                self._common(call, arguments)
                return {"rad": 1}
            case "asin" | "acos" | "atan", _:
                return {"rad": 1}
            case "sin" | "cos" | "tan", _:
                if angle := _ANGLES.get(units.written(arguments[0] or {})):
                    self._doubt(f"{call.function} takes radians, but its angle is in {angle}")
                return {}
        return None

    def _common(self, node: Chain | Call, found: list[Unit]) -> Unit:
        """The unit of terms that must share one."""
        labelled = [unit for unit in found if unit]
        if text := next(self._mixed(labelled, Number(1.0) in parts(node)), None):
            self._doubt(text)
            return None
        if labelled:
            return labelled[0]
        return None if None in found else {}

    def _mixed(self, labelled: list[units.Powers], with_one: bool) -> Iterator[str]:
        for unit in labelled:
            label = units.written(unit)
            if how := _misfit(labelled[0], unit):
                yield f"{units.written(labelled[0])} and {label} are combined, and they {how}"
            if with_one and units.sign_of(label) in units.FRACTIONS:
                yield f"1 is combined with a quantity in {label}"
