"""The headings of a run's table: which column holds the IDs, the times, each isotope, and a ratio's scatter."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from kragten.common.errors import KragtenError
from kragten.model.units import fraction
from kragten.readers.exports import Masses
from kragten.readers.table.headings import split_heading

# For each meaning, the headings that may have it, the best first.
_WORDS = {
    "id": ("sampleid", "samplename", "id", "sample", "name", "label", "identifier", "identifier1", "solution", "probe"),
    "type": ("sampletype", "type", "role", "category", "typ"),
    "time": (
        *("datetime", "dateandtime", "acqdatetime", "timestamp", "analysistime", "acquisitiontime", "starttime"),
        *("time", "start", "zeit", "uhrzeit", "elapsedtime", "t"),
    ),
    "date": ("date", "analysisdate", "acquisitiondate", "datum"),
    "measurement": ("measurement", "analysis", "file", "filename", "datafile", "run", "runnumber"),
    "block": ("block",),
    "cycle": ("cycle", "cyclenumber", "cycleno", "scan", "integration", "replicate", "zyklus"),
    "n": ("n", "cycles", "ncycles", "numberofcycles"),
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SYMBOL = r"(?![mµμu]V)[A-Za-z]{1,2}"
_NUCLIDE = rf"(?:[0-9]{{1,3}}[-_ ]?{_SYMBOL}|{_SYMBOL}[-_ ]?[0-9]{{1,3}}|[0-9]{{1,3}})(?![A-Za-z0-9]|\.[0-9])\+?"
_SIGNAL = re.compile(rf"(?<![A-Za-z0-9])(?:[0-9]:)?({_NUCLIDE})(?: ?/ ?(?:[0-9]:)?({_NUCLIDE}))?")
# Se is selenium, and U uranium.
_SCATTER = re.compile(
    r"(?i)(?<![a-z0-9])([12]?) ?(r?)"
    r"(?:(sd|st\.?d?\.? ?dev\.?)|(?-i:(?!Se\b|Se[0-9_]))sem?|st\.?d?\.? ?err\.?|(?-i:u))(?![a-z])"
)
_NO_SIGNAL = re.compile(r"(?i)err|unc|sigma|σ|±|conc|corr|norm|delta|δ|blank|bkg|backg|pp[bt]|g/|(?-i:\bU\()")
_UNIT = re.compile(r"(?<![A-Za-z])([mµμu]?V|[fpn]?A|k?[cC][pP][sS])(?![A-Za-z])")


@dataclass(frozen=True)
class Scatter:
    """A column that states how precise a ratio is."""

    column: int
    is_sd: bool  # of the cycles; otherwise a standard error
    factor: float  # from what is written, to one SD or standard error
    is_relative: bool


@dataclass
class RunColumns:
    named: dict[str, int] = field(default_factory=dict)  # by the keys of _WORDS
    signals: dict[Masses, list[int]] = field(default_factory=dict)
    scatter: dict[Masses, Scatter] = field(default_factory=dict)

    def signal(self, key: Masses, header: Sequence[str]) -> int:
        first, *more = self.signals[key]
        if more:
            raise KragtenError(f"the columns {header[first]} and {header[more[0]]} hold the same signal; keep one")
        return first

    def have(self, keys: Collection[Masses]) -> bool:
        return all(key in self.signals for key in keys)


def run_columns(header: Sequence[str]) -> RunColumns:
    found, plain = RunColumns(), [re.sub(r"[\W_]", "", split_heading(text).stem.lower()) for text in header]
    whole = [re.sub(r"[\W_]", "", text.lower()) for text in header]
    for meaning, words in _WORDS.items():
        for word in words:
            column = next((i for i, texts in enumerate(zip(whole, plain, strict=True)) if word in texts), None)
            if column is not None and column not in found.named.values():
                found.named.setdefault(meaning, column)
    before: Masses = ()
    for i, heading in enumerate(text.translate(_RAISED) for text in header):
        scatter = _SCATTER.search(heading)
        rest = heading[: scatter.start()] + " " + heading[scatter.end() :] if scatter else heading
        key = () if i in found.named.values() else _masses_in(rest, anywhere=bool(scatter))
        if scatter and len(owner := key or before) == 2:
            found.scatter.setdefault(owner, _scatter(i, scatter, rest))
        elif key and not scatter and not _NO_SIGNAL.search(heading):
            found.signals.setdefault(key, []).append(i)
        before = before if scatter and not key else key
    return found


def unit_of(heading: str) -> str:
    """After the nuclide, whose own symbol may be V."""
    named = _SIGNAL.search(heading.translate(_RAISED))
    unit = _UNIT.search(heading, named.end() if named else 0)
    return "" if not unit else unit[1].lower() if unit[1].lower().endswith("cps") else unit[1]


def _masses_in(text: str, anywhere: bool) -> Masses:
    text = re.sub(r"(?i)^(?:mean|average|raw|intensity|signal|ratio|mass|m/z)[\W_]*", "", text.strip())
    found = _SIGNAL.search(text) if anywhere else _SIGNAL.match(text)
    return tuple(int(re.sub(r"[^0-9]", "", part)) for part in found.groups() if part) if found else ()


def _scatter(column: int, word: re.Match[str], rest: str) -> Scatter:
    multiple, relative, sd = word.groups()
    sign = next((sign for sign in ("%", "‰", "ppm") if sign in rest), "%" if relative else "")
    return Scatter(column, bool(sd), (fraction(1.0, sign) if sign else 1.0) / int(multiple or 1), bool(sign))
