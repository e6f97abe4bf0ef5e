"""Headings taken apart: `m / g`, `m [kg]` and `u(m) (rel)` are each a stem and its tags."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.common.errors import KragtenError
from kragten.model import units

UNIT_WORDS = (
    *("unit", "units", "uom", "einheit", "einheiten", "unité", "unite", "unités", "unidad", "unidades", "unidade"),
    *("unità", "eenheid", "enhet", "enhed", "yksikkö", "jednostka", "jednotka", "birim", "единица", "单位", "単位"),
)
_STEM = re.compile(r".[^(\[/,;%‰]*?(?=\s*(?:[(\[/,;%‰]|$)|\s+in\s|\s+pp[mb]$)")
_TAG = re.compile(
    r"\s*(?P<mark>/|[,;]|in\s)?\s*(?:\((?P<round>(?:[^()]|\([^()]*\))*)(?:\)|$)|\[(?P<square>[^\[\]]*)\]"
    r"|(?P<bare>[^\s(\[].*?)(?=\s+[(\[]|\s*[,;]|$))"
)


@dataclass(frozen=True)
class Heading:
    stem: str
    tags: tuple[str, ...]
    divisor: str = ""  # the tag after a slash


def split_heading(text: str) -> Heading:
    stem = _STEM.match(text)
    tags, divisor, position = [], "", stem.end() if stem else 0
    while tag := _TAG.match(text, position):
        tags.append((tag["round"] or tag["square"] or tag["bare"] or "").strip())
        if tag["mark"] == "/" and not divisor:
            divisor = tags[-1]
        position = tag.end()
    rest = text[position:].strip()
    return Heading(stem[0] if stem else "", tuple(filter(None, (*tags, rest))), divisor)


def matching(heading: str, names: Sequence[str]) -> str | None:
    """The name that a heading means: as written, in another letter case, or with tags after it."""
    for text in (heading, split_heading(heading).stem):
        if text in names:
            return text
        if len(alike := [name for name in names if name.lower() == text.lower()]) > 1:
            raise KragtenError(f"the heading '{heading}' may mean {' or '.join(alike)}; write it in the same case")
        if alike:
            return alike[0]
    return None


def positions(header: Sequence[str], meanings: Mapping[str, str]) -> dict[str, int]:
    """The column of each meaning. `meanings` has it for each word that a heading may use."""
    columns: dict[str, int] = {}
    words = tuple(meanings)
    for i, heading in enumerate(header):
        if word := matching(heading, words):
            if meanings[word] in columns:
                raise KragtenError(f"the column {meanings[word]} is given twice")
            columns[meanings[word]] = i
    return columns


def one_unit(tags: Sequence[str]) -> str:
    labels = list(dict.fromkeys(filter(None, map(units.tidy, tags))))
    if len(labels) > 1:
        raise KragtenError(f"both '{labels[0]}' and '{labels[1]}' stand where one unit may; keep the unit alone")
    return labels[0] if labels else ""


def unit_in(heading: str) -> str:
    return one_unit(split_heading(heading).tags)
