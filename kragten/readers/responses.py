"""The responses from which an input is read off a curve, as tables and --set give them."""

import re
from collections.abc import Sequence

from kragten.common.errors import KragtenError, listed
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, Label
from kragten.readers.table.headings import matching, one_unit, split_heading
from kragten.readers.table.numbers import Entry
from kragten.readers.table.scales import Scale
from kragten.readers.table.statistic_words import statistic_named

_NUMBERED = re.compile(r"(?i)(.*?)(?:[ _.#-]{0,3}(?:rep(?:licate)?\.?)?[ _#]{0,3}[0-9]{1,3})?")
_WORDS = (RESPONSES, "response")


def gives_responses(name: str, model: Model) -> bool:
    """Whether it is a name such as c.responses."""
    owner, _, part = name.partition(".")
    return part == RESPONSES and owner in model.responses


def response_scale(model: Model, name: str, notes: list[str]) -> Scale:
    """The scale of the responses of the input `name`, which is that of the column that it is read from."""
    return column_scale(model, name, model.table_of(name).estimates[name].column, notes)


def column_scale(model: Model, name: str, column: str, notes: list[str]) -> Scale:
    """The scale of a column of the table that the input `name` is read from."""
    label = model.table_of(name).columns.get(column, Label())
    return Scale(column, label.unit, notes, difference=label.difference)


def several_in(entry: Entry) -> list[Entry]:
    """The numbers of a list in one cell. A comma with no space after it may be a decimal one."""
    parts = re.split(r"[;\s]+|, ", entry.strip("[]")) if isinstance(entry, str) else [entry]
    return [part for part in parts if part != ""]


def replicate_in(heading: str) -> tuple[list[str], list[str]]:
    """Its stem with and without a replicate's number, and its other tags. A column of means has no stem."""
    parts = split_heading(heading)
    tags, numbered = [tag for tag in parts.tags if not tag.isdigit()], _NUMBERED.fullmatch(parts.stem)
    stems = dict.fromkeys((parts.stem, numbered[1] if numbered else ""))
    return ([] if any(map(statistic_named, tags)) else list(stems)), tags


def responses_in(heading: str, model: Model) -> tuple[str, str] | None:
    """The input whose responses a column holds, and their unit.

    It is headed c.responses, or like the standards' column; a replicate's number may follow, as in A2 or A (2).
    """
    if not (columns := {name: model.table_of(name).estimates[name].column for name in model.responses}):
        return None
    stems, tags = replicate_in(heading)
    for stem in stems:
        owner, _, word = stem.rpartition(".")
        if word.lower() in _WORDS and (not owner or owner in columns):
            return owner or _only_one(heading, list(columns), model), one_unit(tags)
        if column := matching(stem, list(dict.fromkeys(columns.values()))):
            return _only_one(heading, [name for name, own in columns.items() if own == column], model), one_unit(tags)
    return None


def without_own(names: Sequence[str], model: Model) -> Sequence[str]:
    """The inputs to which the model gives no responses: of a sample and a blank, that is the sample."""
    return [name for name in names if not model.responses[name]] or names


def _only_one(heading: str, names: Sequence[str], model: Model) -> str:
    if len(chosen := without_own(names, model)) > 1:
        advice = f"head it {chosen[0]}.{RESPONSES}"
        raise KragtenError(f"the column {heading} may hold the responses of {listed(chosen)}; {advice}")
    return chosen[0]
