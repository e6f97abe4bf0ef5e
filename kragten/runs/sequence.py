"""The measurements of a run, and what the user's patterns say of each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import TypeVar

from kragten.common.errors import KragtenError, listed
from kragten.readers.exports import Export
from kragten.runs.options import Known, RunOptions
from kragten.runs.roles import ROLES, material_of, own_roles, role_of

T = TypeVar("T")


@dataclass
class Item:
    """One file of the run, or the rows of one measurement in a table. With a `problem` it is left out."""

    name: str
    place: str
    export: Export | None
    role: str = "skipped"
    problem: str = ""
    is_copy: bool = False
    remarks: list[str] = field(default_factory=list)
    amount: float = math.nan  # of its element, in ng
    accepted: Known | None = None  # the value of a reference material

    def stated(self, key: str) -> str:
        """What its header says."""
        return self.export.header.get(key, "") if self.export else ""

    @property
    def sample_id(self) -> str:
        return self.stated("sampleid") or self.name

    def matches(self, pattern: str) -> bool:
        texts = (text.lower() for text in (self.sample_id, self.place, self.name, self.stated("measurement")) if text)
        return any(text == pattern.lower() or fnmatchcase(text, pattern.lower()) for text in texts)


def item_of(name: str, place: str, export: Export) -> Item:
    return Item(name, place, export, problem=export.aborted and f"aborted: {export.aborted}", amount=export.amount)


def mark_copies(items: Sequence[Item]) -> None:
    """Mark files with the same cycles as copies, but for the one that still has the name its header gives."""
    alike: dict[str, list[Item]] = {}
    for item in items:
        if item.export and not item.problem:
            alike.setdefault(item.export.fingerprint, []).append(item)
    for group in alike.values():
        original = min(group, key=lambda x: (PureWindowsPath(x.stated("filename")).stem != x.name, len(x.place)))
        for item in (item for item in group if item is not original):
            item.problem, item.is_copy = f"a copy of {original.place}", True


def apply_options(items: Sequence[Item], options: RunOptions) -> list[str]:
    """Give each item its role, its amount and its accepted value. Returns warnings."""
    if unknown := set(options.roles.values()) - set(ROLES):
        raise KragtenError(f"'{min(unknown)}' is no role; there are {listed(ROLES)}")
    read = [item for item in items if item.export]
    for i, amount in _matched(read, options.amounts).items():
        read[i].amount = amount
    for i, accepted in (references := _matched(read, options.accepted)).items():
        read[i].accepted = accepted
    overruled = dict.fromkeys(references, "sample") | _matched(read, options.roles)
    _assign_roles(read, overruled)
    own = [item for i, item in enumerate(read) if i not in overruled]
    _require_one_material([item for item in own if item.role == "standard"])
    return _doubts(read, own)


def _matched(items: Sequence[Item], given: Mapping[str, T]) -> dict[int, T]:
    """What the last pattern that matches gives each, by its index."""
    found: dict[int, T] = {}
    for pattern, value in given.items():
        if not (matching := [i for i, item in enumerate(items) if item.matches(pattern)]):
            raise KragtenError(f"no file or sample ID matches '{pattern}'; use * for any text")
        found |= dict.fromkeys(matching, value)
    return found


def _assign_roles(items: Sequence[Item], overruled: Mapping[int, str]) -> None:
    """The standards that are named replace the others, unless they only join those that have the type and their ID."""
    roles = own_roles([(item.sample_id, item.stated("sampletype")) for item in items])
    named = [items[i] for i, role in overruled.items() if role == "standard"]
    joined = set() if any(map(_is_typed_standard, named)) else {material_of(item.sample_id) for item in named}
    for i, (item, role) in enumerate(zip(items, roles, strict=True)):
        stays = not named or (_is_typed_standard(item) and material_of(item.sample_id) in joined)
        item.role = overruled.get(i, role if stays or role != "standard" else "sample")
        item.problem = "" if item.role == "skipped" else item.problem


def _is_typed_standard(item: Item) -> bool:
    return role_of(item.stated("sampletype")) == "standard"


def _materials(items: Sequence[Item]) -> list[str]:
    """The first ID of each."""
    return sorted({material_of(item.sample_id): item.sample_id for item in reversed(items)}.values())


def _require_one_material(standards: Sequence[Item]) -> None:
    if len(names := _materials([item for item in standards if not item.problem])) > 1:
        advice = "Name it with --standard, and give that once for each name if they are one material"
        raise KragtenError(f"which is the bracketing standard: {listed(names)}? {advice}")


def _doubts(items: Sequence[Item], own: Sequence[Item]) -> list[str]:
    """Warnings about the roles. `own` are the items whose role no pattern gave."""
    types = (item.stated("sampletype") for item in own if item.role == "sample")
    found = []
    if strange := dict.fromkeys(word for word in types if word and not role_of(word)):
        found.append(f"The type {listed(strange)} is taken for a sample; see --standard and --blank.")
    ids = [item.sample_id.lower() for item in items if item.role == "standard"]
    changes = sum(a != b for a, b in pairwise(ids))
    # A number that counts the measurements does not come back.
    if changes >= len({*ids}) > 1 or _materials([item for item in items if item.role == "standard"])[1:]:
        names = listed(sorted({*ids}))
        found.append(f"The standards have different IDs ({names}), and are all taken as one material; see --standard.")
    if len(blanks := _materials([item for item in own if item.role == "blank"])) > 1:
        found.append(f"The blanks have different IDs ({listed(blanks)}). If one is a procedural blank, --skip it.")
    return found
