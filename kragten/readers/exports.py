"""The .exp files of Thermo Neptune and Triton mass spectrometers."""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kragten._errors import KragtenError, shortened
from kragten._files import read_text

MAX_BYTES = 50_000_000
FEWEST_CYCLES = 3
_CUP = re.compile(r"(?:[0-9]:)?([0-9]{1,3})(?:[A-Z][a-z]?)?")
_RATIO = re.compile(r"(?:[0-9]:)?([0-9]{1,3})[A-Z][a-z]?/(?:[0-9]:)?([0-9]{1,3})[A-Z][a-z]?(?: \([0-9]+\))?")


@dataclass(frozen=True)
class Export:
    path: Path
    header: Mapping[str, str]  # by lower-case key, without spaces
    voltages: Mapping[int, np.ndarray]  # by mass number
    marked: Mapping[tuple[int, ...], np.ndarray]  # the cycles marked X, for a cup (mass,) or a ratio (mass, mass)
    cycles: int
    aborted: str  # why the file is taken to be incomplete, if it is
    fingerprint: str  # the same for a copy
    doubts: tuple[str, ...] = ()

    @property
    def sample_id(self) -> str:
        return self.header.get("sampleid") or self.path.stem

    def outliers(self, keys: Iterable[tuple[int, ...]]) -> np.ndarray:
        return np.logical_or.reduce([np.zeros(self.cycles, bool), *(self.marked[k] for k in keys if k in self.marked)])


def read_export(path: Path) -> Export:
    text = read_text(path, MAX_BYTES)
    lines = text.content.split("\n")
    start = next((i for i, line in enumerate(lines) if re.match(r'(?i)\s*"?cycle"?\s*[\t;,]', line)), None)
    if start is None:
        raise KragtenError(
            f"{path}: no line starts with Cycle, so this is no instrument export, or it was aborted at once"
        )
    delimiter = next(d for d in "\t;," if d in lines[start])
    rows = [[entry.strip(' "') for entry in line.split(delimiter)] for line in lines]
    header = {
        k.lower().replace(" ", ""): v.strip() for k, mark, v in (row[0].partition(":") for row in rows[:start]) if mark
    }
    columns = _columns(rows[start])
    body = [(number, row) for number, row in enumerate(rows[start + 1 :], start + 2) if any(row) and row[0] != "***"]
    footer = [row for row in rows[start + 1 :] if row[0] == "***"]
    if not footer and body and len(body[-1][1]) < len(rows[start]):
        body.pop()  # cut off in the middle of a line
    voltages, marked = {}, dict[tuple[int, ...], np.ndarray]()
    for index, key in columns:
        entries = [row[index] if index < len(row) else "" for _, row in body]
        marks = np.array([entry[:1] in ("X", "x") for entry in entries], bool)
        marked[key] = marked.get(key, False) | marks
        if len(key) == 1 and key[0] not in voltages:
            place = f"{path}, column {rows[start][index]}"
            voltages[key[0]] = np.array(
                [_voltage(entry, place, number) for entry, (number, _) in zip(entries, body, strict=True)]
            )
    fingerprint = hashlib.sha256(
        repr([row[:2] for _, row in body]).encode() + b"".join(v.tobytes() for v in voltages.values())
    )
    aborted, doubts = _why_aborted(len(body), footer), tuple(text.doubt([header.get("sampleid", "")]))
    return Export(path, header, voltages, marked, len(body), aborted, fingerprint.hexdigest(), doubts)


def _columns(headings: list[str]) -> list[tuple[int, tuple[int, ...]]]:
    matches = ((i, _CUP.fullmatch(heading) or _RATIO.fullmatch(heading)) for i, heading in enumerate(headings[:200]))
    return [(i, tuple(map(int, match.groups()))) for i, match in matches if match]


def _voltage(entry: str, place: str, line: int) -> float:
    try:
        if math.isfinite(value := float(entry.lstrip("Xx").replace(",", ".").replace("−", "-").replace("_", "?"))):
            return value
    except ValueError:
        pass
    raise KragtenError(f"{place}, line {line}: '{shortened(entry, 30)}' is not a voltage")


def _why_aborted(cycles: int, footer: list[list[str]]) -> str:
    if not footer:
        return f"it ends after {cycles} cycles, without its footer"
    counts = [
        m for row in footer if row[1:2] == ["Valid Values"] for m in re.findall(r"\(([0-9]{1,9})\)", " ".join(row))
    ]
    planned = max(map(int, counts), default=cycles)
    if cycles < planned:
        return f"it has {cycles} of {planned} cycles"
    return f"it has only {cycles} cycles" if cycles < FEWEST_CYCLES else ""
