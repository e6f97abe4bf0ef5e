"""Tables of which a model needs only one, and what is left out with each that is not given."""

import re
from collections.abc import Collection
from dataclasses import replace

from kragten.common.errors import KragtenError
from kragten.model.cautions import Caution
from kragten.model.components import Component
from kragten.model.expression import names_in
from kragten.model.model import Model
from kragten.model.quantities import Input


def without_tables(model: Model, absent: Collection[str]) -> Model:
    """Their statistics and inputs go with them, and so do the uncertainties and warnings that name those."""
    if not absent:
        return model
    tables = {key: data for key, data in model.tables.items() if key not in absent}
    for need in dict.fromkeys(model.tables[key].one_of for key in absent):
        if all(data.one_of != need for data in tables.values()):
            flags = " or ".join(f"{key}=FILE" for key, data in model.tables.items() if data.one_of == need)
            raise KragtenError(f"{model.name}: it needs a table for the {need}; give --data {flags}")
    statistics = {name: how for key in absent for name, how in model.tables[key].statistics.items()}
    idle = {name for key in absent for name in model.tables[key].inputs}
    gone = {*statistics, *idle, *({f"u_{name}" for name in idle} - model.labels.keys())}
    counts = {name for name, how in statistics.items() if how.kind == "count"}
    cautions = (
        Caution(re.sub(r"\w+", lambda word: "0" if word[0] in counts else word[0], caution.when), caution.text)
        for caution in model.cautions
        if not caution.needs & (gone - counts)
    )
    return replace(
        model,
        tables=tables,
        cautions=tuple(cautions),
        inputs={name: _without_components(model, x, gone) for name, x in model.inputs.items() if name not in idle},
        correlations={pair: r for pair, r in model.correlations.items() if not idle & {*pair}},
    )


def _without_components(model: Model, x: Input, gone: Collection[str]) -> Input:
    needs = {c.name: names_in(model.formulas[x.name_of(c)]) for c in x.components if c.formula}
    kept = tuple(c for c in x.components if not any(name in gone for name in needs.get(c.name, ())))
    return replace(x, components=kept if kept or x.is_derived else (Component(0.0),))
