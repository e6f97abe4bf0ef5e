"""The measurements of a run: their order, and what each one is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from kragten.common.errors import KragtenError, listed
from kragten.common.progress import tracked
from kragten.readers.exports import Export, read_export
from kragten.readers.table.times import seconds_of

ROLES = ("standard", "sample", "blank", "wash", "skipped")
TYPES = {
    "standard": ("standard", "std", "reference", "ref"),
    "sample": ("sample", "smp", "unknown", "unk", "qc"),
    "blank": ("blank", "blk", "background", "bkg"),
    "wash": ("wash", "rinse"),
}
_ROLE_OF = {word: role for role, words in TYPES.items() for word in words}
_WASH = re.compile(r"(?i)(?<![a-z])(?:wash|rinse|flush)(?:out)?(?![a-z])")
_IDS = {"blank": re.compile(r"(?i)blank|blk|^hno3"), "standard": re.compile(r"(?i)std|standard|(?:nbs|srm|nist)\W*987")}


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

    def stated(self, key: str) -> str:
        """What its header says."""
        return self.export.header.get(key, "") if self.export else ""

    @property
    def sample_id(self) -> str:
        return self.stated("sampleid") or self.name


def role_of(word: str) -> str:
    """Of a type as it is written; "" if that is none."""
    return _ROLE_OF.get(word.strip().lower(), "")


def item_of(name: str, place: str, export: Export) -> Item:
    return Item(name, place, export, problem=export.aborted and f"aborted: {export.aborted}")


def read_folder(folder: Path) -> tuple[list[Item], list[str]]:
    """The files in run order, and warnings."""
    paths = sorted((p for p in folder.iterdir() if p.suffix.lower() == ".exp" and p.name[:2] != "._"), key=_natural)
    if not paths:
        raise KragtenError(f"{folder}: there is no .exp file in this folder")
    items = []
    for path in tracked(paths, "Reading the run"):
        try:
            items.append(item_of(path.stem, path.name, read_export(path)))
        except KragtenError as error:
            items.append(Item(path.stem, path.name, None, problem=str(error).removeprefix(str(path)).lstrip(":, ")))
    warnings = [f"{item.place}: {doubt}" for item in items if item.export for doubt in item.export.doubts]
    return _in_order(items, warnings), warnings


def _natural(path: Path) -> list[object]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,15})", path.name.lower()))]


def _in_order(items: list[Item], warnings: list[str]) -> list[Item]:
    """By the time of analysis; failing that by run number, and failing that by name."""
    read = [item for item in items if item.export]
    dates = [item.stated("analysisdate") or item.stated("date") for item in read]
    stamps = [f"{date} {item.stated('analysistime')}" for date, item in zip(dates, read, strict=True)]
    times = seconds_of(stamps) if all(dates) else None
    numbers = [item.stated("runnumber") for item in read]
    if times or (all(number.isdigit() for number in numbers) and len(set(numbers)) > 1):
        order = sorted(range(len(read)), key=lambda i: (times[i] if times else 0.0, len(numbers[i]), numbers[i]))
        read = [read[i] for i in order]
    elif len(read) > 1:
        warnings.append("The files carry no time of analysis, so they are taken in the order of their names.")
    return read + [item for item in items if not item.export]


def mark_copies(items: Sequence[Item]) -> None:
    """Of files with the same cycles, the original is the one that still has the name its header gives."""
    alike: dict[str, list[Item]] = {}
    for item in items:
        if item.export and not item.problem:
            alike.setdefault(item.export.fingerprint, []).append(item)
    for group in alike.values():
        original = min(group, key=lambda x: (PureWindowsPath(x.stated("filename")).stem != x.name, len(x.place)))
        for item in (item for item in group if item is not original):
            item.problem, item.is_copy = f"a copy of {original.place}", True


def assign_roles(items: Sequence[Item], overruled: Mapping[str, str]) -> list[str]:
    """Gives warnings."""
    if unknown := set(overruled.values()) - set(ROLES):
        raise KragtenError(f"'{min(unknown)}' is no role; there are {listed(ROLES)}")
    read, used, strange = [item for item in items if item.export], set[str](), dict[str, None]()
    typed = {role_of(item.stated("sampletype")) for item in read}
    for item in read:
        item.role = _own_role(item, typed)
        texts = [text.lower() for text in (item.sample_id, item.place, item.name)]
        matching = [p for p in overruled if any(text == p.lower() or fnmatchcase(text, p.lower()) for text in texts)]
        used.update(matching)
        if matching:
            item.role = overruled[matching[-1]]
        elif item.role == "sample" and item.stated("sampletype") and not role_of(item.stated("sampletype")):
            strange[item.stated("sampletype")] = None
        item.problem = "" if item.role == "skipped" else item.problem
    if unused := [pattern for pattern in overruled if pattern not in used]:
        raise KragtenError(f"no file or sample ID matches '{unused[0]}'; use * for any text")
    warnings = [f"The type {listed(strange)} is taken for a sample; see --standard and --blank."] if strange else []
    # A short number at the end counts the measurements; a longer one, as in NBS987, names the material.
    standards = sorted(
        {re.sub(r"[\W_]*(?<![0-9])[0-9]{1,2}[a-z]?$", "", x.sample_id.lower()) for x in items if x.role == "standard"}
    )
    if len(standards) > 1:
        warnings.append(
            f"The standards have different IDs ({listed(standards)}), and are all taken as one material; see --sample."
        )
    return warnings


def _own_role(item: Item, typed: set[str]) -> str:
    """Many labs leave every type at SMP. A role that is not among the `typed` is then read from the ID."""
    stated = role_of(item.stated("sampletype")) or "sample"
    if _WASH.search(item.sample_id):
        return "wash"
    named = [role for role, words in _IDS.items() if words.search(item.sample_id) and role not in typed]
    return named[0] if named and stated == "sample" else stated
