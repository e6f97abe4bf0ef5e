"""Putting a user's numbers in place of a model's own, so that no example number leaks into a result."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model import correlations, fields
from kragten.model.components import AMOUNT_KEYS
from kragten.model.data_set import DataSet
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.optional_tables import without_tables
from kragten.model.quantities import MEASURED_KEYS, READINGS, RESPONSES, Input, owner_of, parse_input, parse_named
from kragten.model.writing import input_entry, label_entry


@dataclass(frozen=True)
class Given:
    """One row of an inputs table, or one --set: the keys of the model file, for an input, a component or a pair.

    A component is named like V.temperature. Its entry may hold only an "amount", which keeps how it was stated.
    """

    name: str | correlations.Pair
    entry: Document
    place: str

    @property
    def owner(self) -> str | correlations.Pair:
        return owner_of(self.name) if isinstance(self.name, str) else self.name


def bind(
    model: Model,
    table: Sequence[Given] | None = None,
    data: Mapping[str, DataSet] | None = None,
    settings: Sequence[Given] = (),
    origin: str = "",
) -> Model:
    """The model with the numbers of `table` for its own, and with `settings` that change single ones on top."""
    replaced = table is not None or (bool(data) and bool(model.example))
    tables = {key: (data or {}).get(key) or own for key, own in model.tables.items()}
    absent = [key for key, own in tables.items() if key not in (data or {}) and (replaced or not own.rows)]
    model = _without_optional(replace(model, tables=tables), absent, [*(table or ()), *settings])
    inputs = defaults_of(model) if replaced else dict(model.inputs)
    pairs = {} if replaced else dict(model.correlations)
    for layer in (table or (), settings):
        _require_once(layer)
        for name, rows in _by_input(layer).items():
            inputs[name] = _input(model, name, rows, inputs.get(name))
        added = _pairs(layer, {*model.inputs, *inputs})
        pairs = {pair: r for pair, r in pairs.items() if pair[::-1] not in added} | added
    if missing := [name for name in model.inputs if name not in inputs]:
        raise KragtenError(
            f"{origin or model.name}: no value for {listed(missing, 30)}. Your tables replace the model's own "
            "numbers, so each measured input must be given, with --inputs or --set"
        )
    named = {given.owner for given in (*(table or ()), *settings)}
    own = [key for key in model.tables if data and key not in data and key not in absent]
    mixed = [f"These tables were not given, so the rows in the model file count: {listed(own)}."] if own else []
    return replace(
        model,
        inputs={name: inputs[name] for name in (*model.inputs, *inputs)},
        constants={name: c for name, c in model.constants.items() if name not in inputs},
        correlations=pairs,
        tables={key: own for key, own in model.tables.items() if _is_needed(model, own, inputs, data or {}, absent)},
        example="" if replaced else model.example,
        warnings=(
            *model.warnings,
            *mixed,
            *_notes(model, inputs, replaced, named, pairs),
            *_lost_components(model, inputs),
        ),
    )


def entered(model: Model, table: Sequence[Given]) -> tuple[dict[str, Input], dict[correlations.Pair, float]]:
    """The inputs and correlations of a table alone, with none of the model's numbers."""
    _require_once(table)
    estimated = {name: x for name, x in model.inputs.items() if x.estimate}
    inputs = {name: _input(model, name, rows, estimated.get(name)) for name, rows in _by_input(table).items()}
    return inputs, _pairs(table, {*model.inputs, *inputs})


def _pairs(layer: Sequence[Given], names: set[str]) -> dict[correlations.Pair, float]:
    pairs: dict[correlations.Pair, float] = {}
    for given in layer:
        if isinstance(given.name, tuple):
            with at(given.place):
                pairs |= correlations.checked([(*given.name, given.entry.get("value"))], names)
    return pairs


def _without_optional(model: Model, absent: Sequence[str], given: Sequence[Given]) -> Model:
    optional = [key for key in absent if model.tables[key].one_of]
    for key, one in ((key, one) for key in optional for one in given if one.owner in model.tables[key].inputs):
        raise KragtenError(f"{one.place}: {one.owner} belongs to the table {key}, which is not given")
    return without_tables(model, optional)


def defaults_of(model: Model) -> dict[str, Input]:
    """The inputs that a table need not give."""
    own = {name: x for name, x in model.inputs.items() if x.estimate or x.has_default or model.follows_statistics(x)}
    kept = {name: x.default or x for name, x in own.items()}
    return {name: x.with_responses(()) if x.is_read else x for name, x in kept.items()}


def _require_once(layer: Sequence[Given]) -> None:
    seen: dict[object, str] = {}
    for given in layer:
        key = given.name if isinstance(given.name, str) else frozenset(given.name)
        if key in seen:
            name = given.name if isinstance(given.name, str) else f"r({','.join(given.name)})"
            raise KragtenError(f"{given.place}: {name} is given twice (first at {seen[key]})")
        seen[key] = given.place


def _by_input(layer: Sequence[Given]) -> dict[str, list[Given]]:
    rows: dict[str, list[Given]] = {}
    for given in layer:
        if isinstance(given.owner, str):
            rows.setdefault(given.owner, []).append(given)
    return rows


def _input(model: Model, name: str, rows: Sequence[Given], current: Input | None) -> Input:
    """An input from its `rows`, which are its own, if it has one, and those of its components."""
    own = next((given for given in rows if given.name == name), Given(name, {}, rows[0].place))
    parts = [given for given in rows if given is not own]
    with at(own.place):
        if name not in model.labels:
            raise KragtenError(f"'{name}' is not an input of {model.name}{suggestion(name, model.labels)}")
        if name in model.responses and "values" in own.entry:
            raise KragtenError(f"{name} is read off a curve; its responses are given as {name}.{RESPONSES}")
        entry = _completed(name, own.entry, current, name in model.constants, bool(parts))
    for given in parts:
        with at(given.place), at(given.name):
            part = str(given.name).partition(".")[2]
            if part == RESPONSES and name in model.responses:
                entry = {**entry, **given.entry}
                continue
            entry = _with_component(entry, part, given.entry)
            if "amount" not in given.entry:
                parse_named(given.entry)  # here, so that a refusal names its own row
    with at(own.place), at(name):
        return parse_input(name, {**label_entry(model.labels[name]), **entry})


def _completed(name: str, entry: Document, current: Input | None, is_constant: bool, has_parts: bool) -> Document:
    """An entry that states no uncertainty keeps the one that the input has."""
    if current and current.is_read and entry.keys() <= {RESPONSES, "components"}:
        return input_entry(current) | entry
    if entry.keys() & {*AMOUNT_KEYS, "lower", "upper", "values", "components"}:
        return entry
    if has_parts and "value" in entry and not (current and current.is_composite):
        return entry
    if current and has_parts and not entry:
        return {key: item for key, item in input_entry(current).items() if key != "default"}
    if current and current.is_pooled and current.observations:
        own, *others = current.components
        counted = replace(own, n=float(len(current.observations)))
        current = replace(current, observations=(), components=(counted, *others))
    if current and not current.is_derived:
        kept = input_entry(replace(current, limits=None))
        return {**{k: v for k, v in kept.items() if k in MEASURED_KEYS}, **entry}
    if has_parts:
        return entry
    if current and current.is_read:
        raise KragtenError(f"{name} is read off a curve; give its responses as {name}.{RESPONSES}")
    if not is_constant:
        raise KragtenError(f"{name} needs an uncertainty too (0 for an exact value)")
    return {**entry, "u": 0.0}


def _with_component(entry: Document, name: str, given: Document) -> Document:
    components = fields.table(entry.get("components", {}))
    is_own = name == READINGS and "sd" in entry
    if "amount" in given:
        if name not in components and not is_own:
            raise KragtenError(f"there is no such component{suggestion(name, components)}")
        stated = entry if is_own else components[name]
        key = next(key for key in AMOUNT_KEYS if key in stated)
        given = {k: v for k, v in stated.items() if k != key} | {key.removesuffix("_rel"): given["amount"]}
        if is_own:
            return given
    return {**entry, "components": {**components, name: given}}


def _lost_components(model: Model, inputs: Mapping[str, Input]) -> Iterator[str]:
    for name, x in model.inputs.items():
        kept = {c.name for c in inputs[name].components}
        if not model.example and (lost := [c.name for c in x.components if c.name not in {*kept, "", READINGS}]):
            yield f"What is given for {name} replaces these components of the model's: {listed(lost)}."


def _is_needed(
    model: Model, data: DataSet, inputs: Mapping[str, Input], given: Container[str], absent: Container[str]
) -> bool:
    """Whether a table is needed. It is not, if all that it estimates is given directly."""
    direct = [name for name in data.estimates if not inputs[name].estimate]
    if direct and (data.key in given or data.statistics or len(direct) < len(data.estimates)):
        raise KragtenError(
            f"{model.name}: {listed(data.estimates)} are estimated from the data, so {listed(direct)} cannot "
            "be given as well; give either --data, or all of them with their correlations"
        )
    if not direct and data.key in absent:
        flag = f"--data {data.key}=FILE" if data.key else "--data"
        raise KragtenError(f"{model.name}: it needs {flag}, a table with the columns {listed(data.required)}")
    return not direct


def _notes(
    model: Model,
    inputs: Mapping[str, Input],
    replaced: bool,
    named: set[str | correlations.Pair],
    pairs: Container[correlations.Pair],
) -> list[str]:
    notes = []
    if model.example and not replaced:
        whose = "Inputs that were not set are" if named else "No inputs were given, so this is"
        notes.append(f"{whose} the model's example: {model.example}")
    elif not replaced and not named:
        return notes
    if replaced and (kept := [name for name, x in model.inputs.items() if x.default and name not in named]):
        defaults = [x for name, x in defaults_of(model).items() if name in kept]
        shown = (f"{x.name} = {x.value:.10g}" + (f" (u = {x.u:g})" if math.isfinite(x.u) else "") for x in defaults)
        notes.append(f"Not given, so at their defaults: {listed(shown, 12)}.")
    expected = list(model.correlations)
    for data in model.tables.values():
        if not any(inputs[name].estimate for name in data.estimates):
            expected += combinations(data.estimates, 2)
    if lost := [f"r({a},{b})" for a, b in expected if (a, b) not in pairs and (b, a) not in pairs]:
        notes.append(f"Not given, so taken as zero: {listed(lost)}.")
    return notes
