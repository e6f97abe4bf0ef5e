"""What is to be said of a field of a form, and which field a refusal is about."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from kragten.common.errors import KragtenError
from kragten.common.text import capitalised
from kragten.model.fields import Document

Place = tuple[str, ...]  # the keys that lead to a field, or to a part of the form


@dataclass(frozen=True)
class Remark:
    """A `mistake` or something `missing`, with which a form has no budget, or a `note` on how text was read."""

    place: Place
    kind: Literal["mistake", "missing", "note"]
    message: str


def tables_in(form: Document) -> dict[Place, Document]:
    data = form.get("data", {})
    return {("data",): data} if "columns" in data else {("data", key): own for key, own in data.items()}


def key_of(table: Place) -> str:
    """Its name in the model. A lone [data] has none."""
    return "".join(table[1:])


def mistake_in(form: Document, error: KragtenError) -> Remark:
    """A refusal as a remark, at the field that it starts by naming, or else at the equations that it names."""
    message = str(error)
    named = [(words, place) for words, place in _openings(form) if message.startswith(words)]
    if not named:
        whole = next((key for key in ("implicit", "correlations") if key in message and key in form), "")
        whole = "equations" if re.search(r"equation '|^the equations ", message) else whole
        return Remark((whole,) if whole else (), "mistake", sentence(message))
    words, place = max(named, key=lambda own: len(own[0]))
    return mistake_at(place, _entry(form, place), message.removeprefix(words) if words.endswith(": ") else message)


def mistake_at(place: Place, entry: object, message: str) -> Remark:
    """A remark at this place, or at the entry's own key if the message starts with one."""
    if (part := re.match(r"component (.*?): (.*)", message)) and (own := _entry(entry, ("components", part[1]))):
        return mistake_at((*place, "components", part[1]), own, part[2])
    key = re.match(r"(?:the )?'?(\w*)", message)
    if key and isinstance(entry, Mapping) and key[1] in entry:
        return Remark((*place, key[1]), "mistake", sentence(message))
    return Remark(place, "mistake", sentence(message))


def sentence(message: str) -> str:
    """A symbol that starts it keeps its case, since u is not U."""
    is_word = re.match(r"(?:a|an|it|its|the|these|there|give|write|one|no|in|equation|unknown|limits|row) ", message)
    return (capitalised(message) if is_word else message) + ("" if message.endswith((".", "?", "?)")) else ".")


def _entry(entry: Any, place: Place) -> Any:
    for key in place:
        entry = entry.get(key) if isinstance(entry, Mapping) else None
    return entry


def _openings(form: Document) -> Iterator[tuple[str, Place]]:
    """How the messages about each part start."""
    for name, entry in form.get("inputs", {}).items():
        openings = ("[inputs] {}: ", "values of {}: ", "the uncertainty of {},", "{} is ", "{} enters")
        own = [opening.format(name) for opening in openings]
        yield from ((words, ("inputs", name)) for words in own)
        for part in entry.get("components", {}):
            yield f"the uncertainty of {name}.{part},", ("inputs", name, "components", part)
    for name in form.get("constants", {}):
        yield f"[constants] {name}: ", ("constants", name)
    for name in form.get("outputs", {}):
        yield from ((words, ("outputs", name)) for words in (f"[outputs] {name}: ", f"output {name}: "))
    for a, partners in form.get("correlations", {}).items():
        yield from ((f"correlation r({a},{b}): ", ("correlations", a, b)) for b in partners)
    for place in tables_in(form):
        yield f"[{'.'.join(place)}]: ", place
        yield f"table {place[1]}: " if place[1:] else "data: ", (*place, "rows")
    yield "[[implicit]] ", ("implicit",)
