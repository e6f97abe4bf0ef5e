"""Inputs and data that a Python program gives as mappings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from kragten.common.errors import KragtenError, at, listed
from kragten.model import fields
from kragten.model.binding import Given
from kragten.model.data_set import DataSet, as_label
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES
from kragten.readers.inputs import parse_setting
from kragten.readers.python_tables import columns_in
from kragten.readers.responses import gives_responses
from kragten.readers.table.scales import Scale, converted
from kragten.readers.table.statements import pair_in


def given_in(entries: Mapping[str, Any], where: str, model: Model) -> tuple[list[Given], list[str]]:
    """A mapping's inputs: each a value, a pair (value, u), text such as "1.0023(19)", or a model file's keys."""
    found, notes = [], list[str]()
    for name, raw in entries.items():
        place = f"{where}[{name!r}]"
        if isinstance(raw, str):
            found.append(replace(parse_setting(f"{name}={raw}", model, notes), place=place))
            continue
        if gives_responses(str(name), model):
            found.append(Given(name, {RESPONSES: list(raw) if isinstance(raw, Iterable) else [raw]}, place))
            continue
        if isinstance(raw, tuple | list) and len(raw) != 2:
            raise KragtenError(f"{place}: give (value, u), or for observations {{'values': [...]}}")
        if "." in str(name) and not isinstance(raw, tuple | list):
            entry = dict(raw) if isinstance(raw, Mapping) else {"amount": raw}
        elif isinstance(raw, Mapping):
            with at(place):
                entry = converted(raw, Scale.of(model, name, notes)) if "unit" in raw else dict(raw)
        elif isinstance(raw, tuple | list):
            entry = {"value": raw[0], "u": raw[1]}
        else:
            entry = {"value": raw}
        found.append(Given(pair_in(str(name)) or name, entry, place))
    return found, [f"{where}: {note}" for note in notes]


def data_in(table: Any, data: DataSet) -> tuple[DataSet, list[str]]:
    with at(data.name):
        names = list(table) if isinstance(table, Mapping) else []
        columns = columns_in({name: table[name] for name in names if name in data.columns} if names else table)
        if missing := [name for name in data.required if name not in columns]:
            raise KragtenError(f"the column {missing[0]} is missing")
        given = {data.optional: [""] * len(columns[data.required[0]]), **columns}
        lists = [
            [
                as_label(x) if data.is_text(name) else fields.number(x, f"row {i}: {name}")
                for i, x in enumerate(given[name], 1)
            ]
            for name in data.columns
        ]
    unused = [name for name in names or columns if name not in data.columns]
    notes = [f"{data.name}: these columns are not used: {listed(unused, 40)}."] if unused else []
    return replace(data, rows=tuple(zip(*lists, strict=True))), notes
