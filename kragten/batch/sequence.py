"""A folder of instrument files read as a run: their order, and what each one is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import Any

from kragten._errors import KragtenError, listed
from kragten.readers.exports import Export, read_export

ROLES = ("standard", "sample", "blank", "wash", "skipped")
_TYPES = {"STD": "standard", "SMP": "sample", "BLK": "blank"}
_WASH = re.compile(r"(?i)(?<![a-z])(?:wash|rinse|flush)(?:out)?(?![a-z])")
_IDS = {"blank": re.compile(r"(?i)blank|blk|^hno3"), "standard": re.compile(r"(?i)std|standard|(?:nbs|srm|nist)\W*987")}
_DATES = ("%d.%m.%Y", "%d.%m.%y", "%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d-%m-%Y", "%d-%b-%Y")


@dataclass(frozen=True)
class RunOptions:
    ratio: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # by a pattern for the sample ID or the file name
    sd_of_mean: bool = False


@dataclass
class Item:
    """One file of the run. With a `problem` it is left out."""

    path: Path
    export: Export | None
    role: str = "skipped"
    problem: str = ""
    note: str = ""
    ratio: float | None = None  # of a standard, for the chart

    @property
    def sample_id(self) -> str:
        return self.export.sample_id if self.export else self.path.stem

    @property
    def row(self) -> tuple[str, ...]:
        header = self.export.header if self.export else {}
        cycles = str(self.export.cycles) if self.export else ""
        remark = f"LEFT OUT: {self.problem}" if self.problem else self.note
        return self.path.name, self.sample_id, header.get("analysistime", ""), cycles, self.role, remark


HEADINGS = ("File", "Sample ID", "Time", "Cycles", "Taken as", "Remark")


def read_sequence(
    folder: Path, options: RunOptions, progress: Callable[[int, int], None] | None
) -> tuple[list[Item], list[str]]:
    paths = sorted((p for p in folder.iterdir() if p.suffix.lower() == ".exp" and p.name[:2] != "._"), key=_natural)
    if not paths:
        raise KragtenError(f"{folder}: there is no .exp file in this folder")
    if unknown := set(options.roles.values()) - set(ROLES):
        raise KragtenError(f"'{min(unknown)}' is no role; there are {listed(ROLES)}")
    items = []
    for done, path in enumerate(paths):
        if progress:
            progress(done, len(paths))
        try:
            export = read_export(path)
            items.append(Item(path, export, problem=export.aborted and f"aborted: {export.aborted}"))
        except KragtenError as error:
            items.append(Item(path, None, problem=str(error).removeprefix(str(path)).lstrip(":, ")))
    _mark_copies(items)
    warnings = _assign_roles(items, options.roles)
    warnings += [f"{item.path.name}: {doubt}" for item in items if item.export for doubt in item.export.doubts]
    return _in_order(items, warnings), warnings


def _natural(path: Path) -> list[object]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,15})", path.name.lower()))]


def _mark_copies(items: Sequence[Item]) -> None:
    """Of files with the same cycles, the original is the one that still has the name its header gives."""
    alike: dict[str, list[Item]] = {}
    for item in items:
        if item.export and not item.problem:
            alike.setdefault(item.export.fingerprint, []).append(item)
    for group in alike.values():
        original = min(
            group,
            key=lambda x: (
                PureWindowsPath(x.export.header.get("filename", "") if x.export else "").stem != x.path.stem,
                len(x.path.name),
            ),
        )
        for item in group:
            item.problem = "" if item is original else f"a copy of {original.path.name}"


def _assign_roles(items: Sequence[Item], overruled: Mapping[str, str]) -> list[str]:
    types = {id(item): item.export.header.get("sampletype", "").upper() for item in items if item.export}
    used = set()
    for item in (item for item in items if item.export):
        stated = _TYPES.get(types[id(item)], "sample")
        # Many labs leave every type at SMP. A role that no file's type gives is then read from the ID.
        named = [
            role
            for role, words in _IDS.items()
            if words.search(item.sample_id) and role not in map(_TYPES.get, types.values())
        ]
        item.role = "wash" if _WASH.search(item.sample_id) else named[0] if named and stated == "sample" else stated
        for pattern, role in overruled.items():
            if any(
                text.lower() == pattern.lower() or fnmatchcase(text.lower(), pattern.lower())
                for text in (item.sample_id, item.path.name, item.path.stem)
            ):
                item.role = role
                used.add(pattern)
        item.problem = "" if item.role == "skipped" else item.problem
    if unused := [pattern for pattern in overruled if pattern not in used]:
        raise KragtenError(f"no file or sample ID matches '{unused[0]}'; use * for any text")
    # A short number at the end counts the measurements; a longer one, as in NBS987, names the material.
    standards = sorted(
        {re.sub(r"[\W_]*(?<![0-9])[0-9]{1,2}[a-z]?$", "", x.sample_id.lower()) for x in items if x.role == "standard"}
    )
    if len(standards) > 1:
        return [
            f"The standards have different IDs ({listed(standards)}), and are all taken as one material; see --sample."
        ]
    return []


def _in_order(items: list[Item], warnings: list[str]) -> list[Item]:
    """By the time of analysis; failing that by run number, and failing that by name."""
    read = [item for item in items if item.export]
    headers = [item.export.header for item in read if item.export]
    readings = [times for form in _DATES if (times := _times(headers, form))]
    numbers = [header.get("runnumber", "") for header in headers]
    keys: Sequence[Any]
    if readings:
        # Of 01/02 and 02/01, the right reading is the one that makes the run short.
        keys = [
            (time, len(n), n)
            for time, n in zip(min(readings, key=lambda times: max(times) - min(times)), numbers, strict=True)
        ]
    elif all(number.isdigit() for number in numbers) and len(set(numbers)) > 1:
        keys = [(len(number), number) for number in numbers]
    else:
        keys = range(len(read))
        warnings += ["The files carry no time of analysis, so they are taken in the order of their names."] * (
            len(read) > 1
        )
    return [read[i] for i in sorted(range(len(read)), key=keys.__getitem__)] + [
        item for item in items if not item.export
    ]


def _times(headers: Sequence[Mapping[str, str]], date_form: str) -> list[datetime]:
    texts = [f"{h.get('analysisdate', h.get('date', ''))} {h.get('analysistime', '')}" for h in headers]
    for time_form in ("%H:%M:%S", "%I:%M:%S %p", "%H:%M"):
        try:
            return [datetime.strptime(text, f"{date_form} {time_form}") for text in texts]
        except ValueError:
            continue
    return []
