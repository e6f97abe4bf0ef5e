"""Headings and entries that state an uncertainty."""

import re
from dataclasses import dataclass

from kragten._errors import KragtenError
from kragten.model.correlations import Pair
from kragten.model.fields import Document

_PAIR = re.compile(r"[rR] ?\( *(\w+) *[,;] *(\w+) *\)")
_FACTOR = re.compile(r"[ ,;]*[(\[]? ?\b[kK] ?= ?([0-9]+(?:[.,][0-9]+)?) ?[)\]]?")
_PERCENT = re.compile(r" ?(?:\(%\)|\[%\]|/ ?%|(?:in )?%)$")
_SYMBOL = re.compile(r"(?i)(u_?rel|u|half[ _-]?width)(?: ?\( ?(\w+) ?\)?)?")


@dataclass(frozen=True)
class Statement:
    """What a column of uncertainties holds. `key` is the model file's word for it."""

    key: str
    of: str = ""
    k: float | None = None
    percent: bool = False

    def entry(self, value: float, amount: float, relative: bool, k: float | None = None) -> Document:
        """The keys of the model file. What is relative stays so, to follow its value."""
        if self.percent and not relative:
            amount, relative = amount / 100, True
        k = self.k or k
        if self.key == "U" and k is None:
            raise KragtenError(
                "'U' may be an expanded uncertainty: head the column 'U (k=2)' or add a column k; "
                "for standard uncertainties write 'u'"
            )
        if k is not None and k <= 0:
            raise KragtenError(f"k must be positive, not {k:g}")
        if self.key == "half_width":
            return {"half_width": amount * abs(value) if relative else amount}
        if relative or self.key == "u_rel":
            return {"u_rel": amount / (k or 1)}
        return {"U": amount, "k": k} if k and k != 1 else {"u": amount}


def statement_in(heading: str) -> Statement | None:
    factor = _FACTOR.search(heading)
    text = _FACTOR.sub("", heading).strip()
    text, percent = _PERCENT.subn("", text)
    text = {"standard uncertainty": "u", "expanded uncertainty": "U", "uncertainty": "U"}.get(text.lower(), text)
    if not (symbol := _SYMBOL.fullmatch(text)):
        return None
    word = symbol[1]
    key = word if len(word) == 1 else "half_width" if word[0] in "hH" else "u_rel"
    return Statement(key, symbol[2] or "", float(factor[1].replace(",", ".")) if factor else None, bool(percent))


def pair_in(text: str) -> Pair | None:
    match = _PAIR.fullmatch(text)
    return (match[1], match[2]) if match else None
