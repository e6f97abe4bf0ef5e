"""Putting a user's numbers in place of a model's own, so that no example number leaks into a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kragten._errors import KragtenError, at, listed, suggestion
from kragten.model import correlations
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.quantities import MEASURED_KEYS, STATEMENTS, Input, parse_input
from kragten.model.type_a import DataSet
from kragten.model.writing import input_entry, label_entry


@dataclass(frozen=True)
class Given:
    """One row of an inputs table, or one --set: the keys of the model file, for an input or a pair."""

    name: str | correlations.Pair
    entry: Document
    place: str


def bind(
    model: Model,
    table: Sequence[Given] | None = None,
    data: DataSet | None = None,
    settings: Sequence[Given] = (),
    origin: str = "",
) -> Model:
    """`table` replaces the model's numbers, and `settings` change single ones on top of either."""
    replaced = table is not None or (data is not None and bool(model.example))
    inputs = _defaults(model) if replaced else dict(model.inputs)
    pairs = {} if replaced else dict(model.correlations)
    for layer in (table or (), settings):
        _require_once(layer)
        for given in layer:
            if isinstance(given.name, str):
                with at(given.place):
                    inputs[given.name] = _input(model, given.name, given.entry, inputs.get(given.name))
        for given in layer:
            if isinstance(given.name, tuple):
                with at(given.place):
                    pairs.pop(given.name[::-1], None)
                    pairs |= correlations.checked([(*given.name, given.entry.get("value"))], {*model.inputs, *inputs})
    if missing := [name for name in model.inputs if name not in inputs]:
        raise KragtenError(
            f"{origin or model.name}: no value for {listed(missing, 30)}. Your tables replace the model's own "
            "numbers, so each measured input must be given, with --inputs or --set"
        )
    named = {given.name for given in (*(table or ()), *settings)}
    return replace(
        model,
        inputs={name: inputs[name] for name in (*model.inputs, *inputs)},
        constants={name: c for name, c in model.constants.items() if name not in inputs},
        correlations=pairs,
        data=_data(model, inputs, data, replaced),
        example="" if replaced else model.example,
        warnings=(*model.warnings, *_notes(model, replaced, named, pairs)),
    )


def _defaults(model: Model) -> dict[str, Input]:
    kept = {name: x for name, x in model.inputs.items() if x.estimate}
    for name, x in model.inputs.items():
        if x.default == (x.value, x.u):
            kept[name] = x
        elif x.default:
            kept[name] = Input(name, *x.default, label=x.label, default=x.default)
    return kept


def _require_once(layer: Sequence[Given]) -> None:
    seen: dict[object, str] = {}
    for given in layer:
        key = given.name if isinstance(given.name, str) else frozenset(given.name)
        if key in seen:
            name = given.name if isinstance(given.name, str) else f"r({','.join(given.name)})"
            raise KragtenError(f"{given.place}: {name} is given twice (first at {seen[key]})")
        seen[key] = given.place


def _input(model: Model, name: str, entry: Document, current: Input | None) -> Input:
    known = model.inputs.get(name) or model.constants.get(name)
    if known is None:
        raise KragtenError(
            f"'{name}' is not an input of {model.name}{suggestion(name, [*model.inputs, *model.constants])}"
        )
    if not entry.keys() & {*STATEMENTS, "values"}:
        if current and not current.is_derived:
            entry = {**{k: v for k, v in input_entry(current).items() if k in MEASURED_KEYS}, **entry}
        elif name in model.constants:
            entry = {**entry, "u": 0.0}
        else:
            raise KragtenError(f"{name} needs an uncertainty too (0 for an exact value)")
    with at(name):
        return parse_input(name, {**label_entry(known.label), **entry})


def _data(model: Model, inputs: dict[str, Input], data: DataSet | None, replaced: bool) -> DataSet | None:
    if model.data is None:
        return None
    direct = [name for name in model.data.estimates if not inputs[name].estimate]
    if direct and (data or len(direct) < len(model.data.estimates)):
        raise KragtenError(
            f"{model.name}: {listed(model.data.estimates)} are estimated from the data, so {listed(direct)} cannot "
            "be given as well; give either --data, or all of them with their correlations"
        )
    if direct:
        return None
    if data is None and (replaced or not model.data.rows):
        raise KragtenError(f"{model.name}: it needs --data, a table with the columns {listed(model.data.columns)}")
    return data or model.data


def _notes(model: Model, replaced: bool, named: set[str | correlations.Pair], pairs: dict) -> list[str]:
    notes = []
    if model.example and not replaced:
        whose = "Inputs that were not set are" if named else "No inputs were given, so this is"
        notes.append(f"{whose} the model's example: {model.example}")
    elif not replaced and not named:
        return notes
    if replaced and (kept := [name for name, x in model.inputs.items() if x.default and name not in named]):
        defaults = _defaults(model)
        shown = (f"{name} = {defaults[name].value:.10g} (u = {defaults[name].u:g})" for name in kept)
        notes.append(f"Not given, so at their defaults: {listed(shown, 12)}.")
    expected = list(model.correlations)
    if model.data and named >= set(model.data.estimates):
        names = list(model.data.estimates)
        expected += [(a, b) for i, a in enumerate(names) for b in names[i + 1 :]]
    if lost := [f"r({a},{b})" for a, b in expected if (a, b) not in pairs and (b, a) not in pairs]:
        notes.append(f"Not given, so taken as zero: {listed(lost)}.")
    return notes
