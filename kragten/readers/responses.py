"""The responses from which an input is read off a curve, as tables and --set give them."""

import re

from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, Label
from kragten.readers.numbers import Entry
from kragten.readers.scales import Scale


def gives_responses(name: str, model: Model) -> bool:
    """Whether it is a name such as c.responses."""
    owner, _, part = name.partition(".")
    return part == RESPONSES and owner in model.responses


def response_scale(model: Model, name: str, notes: list[str]) -> Scale:
    """The responses of the input `name` are in the unit of the column that it is read from."""
    assert model.data
    column = model.data.estimates[name].column
    label = model.data.columns.get(column, Label())
    return Scale(column, label.unit, notes, difference=label.difference)


def several_in(entry: Entry) -> list[Entry]:
    """The numbers of a list in one cell. A comma with no space after it may be a decimal one."""
    parts = re.split(r"[;\s]+|, ", entry.strip("[]")) if isinstance(entry, str) else [entry]
    return [part for part in parts if part != ""]
