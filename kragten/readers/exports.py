"""The .exp files of Thermo Neptune and Triton mass spectrometers."""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError, shortened
from kragten.common.files import read_text

MAX_BYTES = 50_000_000
FEWEST_CYCLES = 3
MARKS = ("X", "x")
Masses = tuple[int, ...]  # one mass number for a cup, and two for a ratio
_CUP = re.compile(r"(?:[0-9]:)?([0-9]{1,3})(?:[A-Z][a-z]?)?")
_NAMED = re.compile(r"([0-9]{1,3})[-_ ]?([A-Za-z]{1,2})|([A-Za-z]{1,2})[-_ ]?([0-9]{1,3})")
_RATIO = re.compile(r"(?:[0-9]:)?([0-9]{1,3})[A-Z][a-z]?/(?:[0-9]:)?([0-9]{1,3})[A-Z][a-z]?(?: \([0-9]+\))?")
_HEADINGS = re.compile(r'(?i)\s*"?(?:cycle|block)"?\s*[\t;,]\s*"?[^\s;,"]')
_FOOTER = "***"


@dataclass(frozen=True)
class StatedScatter:
    """The scatter that a table states for a measurement whose cycles it does not have."""

    sd: float
    n: float = math.nan  # without it, `sd` is a standard uncertainty


@dataclass(frozen=True)
class Export:
    """One measurement of one solution, as the instrument gave it."""

    header: Mapping[str, str]  # by lower-case key, without spaces
    signals: Mapping[Masses, np.ndarray]
    marked: Mapping[Masses, np.ndarray]  # the cycles marked X
    cycles: int
    fingerprint: str  # the same for a copy
    aborted: str = ""  # why it is taken to be incomplete, if it is
    unreadable: Mapping[Masses, str] = field(default_factory=dict)  # the first bad entry, where there is one
    subtracted: Mapping[Masses, float] = field(default_factory=dict)  # the blank that is already off the signals
    stated: StatedScatter | None = None
    doubts: tuple[str, ...] = ()
    nuclides: frozenset[tuple[int, str]] = frozenset()  # that its columns name, whether or not they are read
    seconds: float = math.nan  # its start, on the scale of the run's times
    amount: float = math.nan  # of the element in the sample, in ng

    def shows(self, key: Masses) -> bool:
        """A cup that was not in use reads 0 throughout. In a table's single row, that may be a true reading."""
        return key in self.signals and (bool(self.signals[key].any()) or self.cycles == 1)

    def outliers(self, keys: Iterable[Masses]) -> np.ndarray:
        marks = [self.marked[key] for key in keys if key in self.marked]
        return cast(np.ndarray, np.logical_or.reduce([np.zeros(self.cycles, bool), *marks]))


def fingerprint(labels: object, signals: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(repr(labels).encode() + b"".join(column.tobytes() for column in signals)).hexdigest()


def nuclides_in(texts: Iterable[str]) -> frozenset[tuple[int, str]]:
    """The mass number and symbol of each, as in 87Sr or Sr-87."""
    found = (match for text in texts for match in _NAMED.finditer(text))
    return frozenset((int(m[1] or m[4]), (m[2] or m[3]).capitalize()) for m in found)


def read_export(path: Path) -> Export:
    text = read_text(path, MAX_BYTES)
    lines = text.content.split("\n")
    start = next((i for i, line in enumerate(lines) if _HEADINGS.match(line)), None)
    if start is None:
        raise KragtenError(
            f"{path}: no line starts with Cycle or Block, so this is no instrument export, or it was aborted at once"
        )
    delimiter = next(d for d in "\t;," if d in lines[start])
    rows = [[entry.strip(' "') for entry in line.split(delimiter)] for line in lines]
    fields = (row[0].partition(":") for row in rows[:start])
    header = {key.lower().replace(" ", ""): value.strip() for key, colon, value in fields if colon}
    headings = rows[start]
    body = [(number, row) for number, row in enumerate(rows[start + 1 :], start + 2) if _is_cycle(row, headings)]
    footer = [row for row in rows[start + 1 :] if row[0] == _FOOTER]
    if not footer and body and len(body[-1][1]) < len(headings):
        body.pop()  # cut off in the middle of a line
    signals, marked, unreadable, subtracted, in_use = {}, dict[Masses, np.ndarray](), {}, {}, []
    for index, key in _columns(headings):
        entries = [_entry(row, index) for _, row in body]
        marked[key] = marked.get(key, False) | np.array([entry.startswith(MARKS) for entry in entries], bool)
        if len(key) > 1 or key in signals:
            continue
        signals[key] = np.array([_number(entry) for entry in entries])
        in_use += [headings[index]] if signals[key].any() else []
        if np.isnan(signals[key]).any():
            bad = int(np.isnan(signals[key]).argmax())
            place = f"column {headings[index]}, line {body[bad][0]}"
            unreadable[key] = f"{place}: '{shortened(entries[bad], 30)}' is not a voltage"
        if blank := _blank_taken_off(footer, index):
            subtracted[key] = blank
    return Export(
        header,
        signals,
        marked,
        len(body),
        fingerprint([row[:2] for _, row in body], signals.values()),
        _why_aborted(len(body), footer, in_blocks="cycle" not in map(str.lower, headings)),
        unreadable,
        subtracted,
        doubts=tuple(text.doubt([header.get("sampleid", "")])),
        nuclides=nuclides_in(in_use),
    )


def _is_cycle(row: list[str], headings: list[str]) -> bool:
    """Whether a row is a cycle. An export by blocks may repeat the headings, under a line that names the block."""
    return any(row) and row[0] != _FOOTER and row != headings and not re.match(r"(?i)block\b", row[0])


def _columns(headings: list[str]) -> list[tuple[int, Masses]]:
    matches = ((i, _CUP.fullmatch(heading) or _RATIO.fullmatch(heading)) for i, heading in enumerate(headings[:200]))
    return [(i, tuple(map(int, match.groups()))) for i, match in matches if match]


def _entry(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _number(entry: str) -> float:
    """A finite number, or NaN for anything else."""
    try:
        value = float(entry.lstrip("".join(MARKS)).replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _blank_taken_off(footer: list[list[str]], index: int) -> float:
    """The software writes the blank into the footer only if it has subtracted it, and "No BLK" otherwise."""
    found = (_number(_entry(row, index)) for row in footer if _entry(row, 1).lower() == "blank")
    return next((blank for blank in found if not math.isnan(blank)), 0.0)


def _why_aborted(cycles: int, footer: list[list[str]], in_blocks: bool) -> str:
    """Where each row is the mean of a block, the footer may count the cycles of all of them."""
    if not footer:
        return f"it ends after {cycles} cycles, without its footer"
    valid = (" ".join(row) for row in footer if row[1:2] == ["Valid Values"])
    counts = [count for line in valid for count in re.findall(r"\(([0-9]{1,9})\)", line)]
    planned = max(map(int, counts), default=cycles)
    if cycles < planned and not (in_blocks and cycles and planned % cycles == 0):
        return f"it has {cycles} of {planned} cycles"
    return f"it has only {cycles} cycles" if cycles < FEWEST_CYCLES else ""
