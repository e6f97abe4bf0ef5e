"""From a form's text to the figures of a model file."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from kragten.common.errors import KragtenError
from kragten.forms.remarks import Place, Remark, mistake_at, sentence
from kragten.model.components import AMOUNT_KEYS, INFINITE_WORDS
from kragten.model.fields import Document
from kragten.model.quantities import ESTIMATE_KEYS, LABEL_KEYS, RESPONSES, parse_input
from kragten.model.specification import FROM_CURVE, MULTIPLE
from kragten.model.statements import PARAMETERS
from kragten.readers.table.numbers import Numbers

LISTS = ("values", RESPONSES)
FIGURES = ("value", *AMOUNT_KEYS, "lower", "upper", *PARAMETERS, "dof", *LISTS)
_LIMITS = ("guard_band", "lod", "loq")
_BETWEEN = re.compile(r",?[ \t\r\n;]+")  # not the no-break space, which Excel puts between thousands


class FieldReader:
    """Reads the fields of one form, and keeps what is to be said of them."""

    def __init__(self, form: Document) -> None:
        self.remarks: list[Remark] = []
        self._with_commas = [word for word in _words_in(form) if re.fullmatch(r"[-+−]?[0-9]+,[0-9]+", word)]

    def input(self, name: str, entry: Document) -> Document:
        """One that cannot be read yet gets a stand-in, so that the rest of the form can be."""
        place = ("inputs", name)
        found = self._entry(place, entry)
        if entry.get("components") == {} and entry.keys() <= {"value", "components", *LABEL_KEYS}:
            self.remarks.append(Remark((*place, "components"), "missing", ""))
        try:
            if not self.lacks(place):
                parse_input(name, found)
                return found
        except KragtenError as error:
            self.remarks.append(mistake_at(place, entry, str(error)))
        kept = {k: found[k] for k in {*LABEL_KEYS, *ESTIMATE_KEYS} - {"above", "below", RESPONSES} if k in found}
        return kept if kept.keys() & {*ESTIMATE_KEYS} else {**kept, "value": 1.0, "u": 0.0}

    def constant(self, name: str, entry: object) -> Document:
        return self._entry(("constants", name), entry if isinstance(entry, Mapping) else {"value": entry})

    def output(self, name: str, entry: Document) -> Document:
        place, found = ("outputs", name), {key: x for key, x in entry.items() if x != "" and key != "tolerance"}
        found |= {key: self.figure((*place, key), found[key]) for key in _LIMITS if key in found}
        ends = {k: self.figure((*place, "tolerance", k), x) for k, x in entry.get("tolerance", {}).items() if x != ""}
        return found | ({"tolerance": ends} if ends else {})

    def correlations(self, pairs: Document) -> Document:
        return {a: {b: self.figure(("correlations", a, b), r, 0.0) for b, r in own.items()} for a, own in pairs.items()}

    def lacks(self, place: Place = ()) -> bool:
        """Whether anything under it is missing, or is a mistake."""
        return any(one.kind != "note" and one.place[: len(place)] == place for one in self.remarks)

    def figure(self, place: Place, typed: object, stand_in: float = 1.0) -> Any:
        if not isinstance(typed, str):
            return typed
        key = "r" if place[0] == "correlations" else place[-1]
        try:
            if text := typed.strip():
                return self._read(place, key, text)
            self.remarks.append(Remark(place, "missing", ""))
        except KragtenError as error:
            self.remarks.append(Remark(place, "mistake", sentence(str(error))))
        return stand_in

    def _entry(self, place: Place, entry: Mapping[str, Any]) -> Document:
        found = {key: self.figure((*place, key), x) if key in FIGURES else x for key, x in entry.items()}
        if parts := entry.get("components"):
            found["components"] = {name: self._entry((*place, "components", name), x) for name, x in parts.items()}
        return {key: x for key, x in found.items() if x != ""}

    def _read(self, place: Place, key: str, text: str) -> object:
        # Beside a 0,5 that was typed, 1,234 is a decimal too. On its own it is ambiguous, and is refused.
        numbers = Numbers(lambda: self._with_commas if "," in text else ())
        found: object
        if key in LISTS:
            found = [numbers.number(word) for word in _BETWEEN.split(text) if word]
        elif (key == "dof" and text.lower() in INFINITE_WORDS) or (key in _LIMITS and text.lower() == FROM_CURVE):
            found = text
        elif key == "guard_band" and MULTIPLE.fullmatch(multiple := text.replace(",", ".")):
            found = multiple
        else:
            found = numbers.number_or_formula(text) if key in AMOUNT_KEYS else numbers.number(text)
        self.remarks += [Remark(place, "note", sentence(warning)) for warning in numbers.warnings]
        return found


def _words_in(entry: Mapping[str, Any]) -> Iterator[str]:
    for key, x in entry.items():
        if isinstance(x, Mapping):
            yield from _words_in(x)
        elif isinstance(x, str) and key in FIGURES:
            yield from _BETWEEN.split(x)
