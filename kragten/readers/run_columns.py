"""The headings of a run's table: which column holds the IDs, the times, each isotope, and a ratio's scatter."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from kragten.common.errors import KragtenError
from kragten.model.units import fraction
from kragten.readers.exports import Masses, nuclides_in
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
    "amount": ("msample", "amount"),
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SYMBOL = r"(?![mµμu]V|[mµμunp]g ?/ ?[^0-9 ][^0-9]*$)[A-Za-z]{1,2}"
_NUCLIDE = rf"(?:[0-9]{{1,3}}[-_ ]?{_SYMBOL}|{_SYMBOL}[-_ ]?[0-9]{{1,3}}|[0-9]{{1,3}})(?![A-Za-z0-9]|\.[0-9])\+?"
_SIGNAL = re.compile(rf"(?<![A-Za-z0-9])(?:[0-9]:)?({_NUCLIDE})(?: ?/ ?(?:[0-9]:)?({_NUCLIDE}))?")
_NAMED_RATIO = re.compile(rf"(?<![A-Za-z0-9])(?:[0-9]:)?({_NUCLIDE}) ?/ ?(?:[0-9]:)?({_NUCLIDE})")
# Se is selenium, Ru ruthenium and U uranium; an s with no number before it is a second.
_SCATTER = re.compile(
    r"(?i)(?<![a-z0-9])(?:(?:int|ext|prop|abs)[a-z]*?)?(?:([123]) ?[x×*]? ?)?"
    r"(?!(?-i:Ru|Se\b|Se[0-9_])|se[-_]?(?:7[4678]|8[02])\b|(?<=(?:7[4678]|8[02])[-_ ])se\b)(r?)"
    r"(?:(s\.?d\.?|st\.?d?\.? ?dev\.?)|s\.?e\.?m?|st\.?d?\.? ?err(?:or)?\.?|standard error|sig(?:ma)?|σ|(?-i:u)"
    r"|(?(1)s|(?!)))(?:int|ext|abs)?(?![a-z])"
)
_COVERAGE = re.compile(r"(?<![0-9])9[0-9](?:[.,][0-9]+)? ?%")
_UNCLEAR = re.compile(rf"(?i)(?<![a-z])(?:err|unc(?!or)|precision|fehler)|±|\+/?-|(?-i:\bU\b)|{_COVERAGE.pattern}")
_NO_SIGNAL = re.compile(r"(?i)err|unc|sigma|σ|±|conc|corr|norm|delta|δ|blank|bkg|backg|pp[bt]|g ?/ ?[a-z]|(?-i:\bU\()")
_OPENING = re.compile(r"(?i)^(?:mean|average|raw|intensity|signal|ratio|mass|m/z)[\W_]*")
_UNIT = re.compile(r"(?<![A-Za-z])([mµμu]?V|[fpn]?A|k?[cC][pP][sS])(?![A-Za-z])")


@dataclass(frozen=True)
class ScatterColumn:
    """A column that states how precise a ratio is."""

    column: int
    is_sd: bool  # of the cycles; otherwise a standard error
    factor: float  # from what is written, to one SD or standard error
    is_relative: bool


@dataclass
class RunColumns:
    named: dict[str, int] = field(default_factory=dict)  # by the keys of _WORDS
    signals: dict[Masses, list[int]] = field(default_factory=dict)
    scatter: dict[Masses, ScatterColumn] = field(default_factory=dict)
    unclear: dict[Masses, int] = field(default_factory=dict)  # a scatter that does not say what it is
    nuclides: frozenset[tuple[int, str]] = frozenset()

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
        if i not in found.named.values() or i == found.named.get("amount"):
            before = _take(found, i, heading, before)
    return found


def _take(found: RunColumns, column: int, heading: str, before: Masses) -> Masses:
    """Note a column's meaning. Gives what a scatter in a later column would belong to, if it names nothing itself."""
    # A ratio's own symbols, as in 82Se/78Se or 202Hg/198Hg, are no words.
    words = _NAMED_RATIO.sub(lambda ratio: " " * len(ratio[0]), heading)
    if (scatter := _SCATTER.search(words)) and (scatter[1] or not _COVERAGE.search(words)):
        rest = _COVERAGE.sub("", f"{heading[: scatter.start()]} {heading[scatter.end() :]}")
        owner = _masses_in(_SIGNAL.search(rest)) or before
        found.scatter.setdefault(owner, _scatter(column, scatter, rest))
        return owner
    named = _SIGNAL.match(_OPENING.sub("", _COVERAGE.sub("%", heading)))
    words = words.replace(named[0], " ") if named else words
    if _UNCLEAR.search(words):
        found.unclear.setdefault(owner := _masses_in(_NAMED_RATIO.search(heading) or named) or before, column)
        return owner
    if named and not _NO_SIGNAL.search(words):
        found.signals.setdefault(_masses_in(named), []).append(column)
        found.nuclides |= nuclides_in([named[0]])
    return _masses_in(named)


def unit_of(heading: str) -> str:
    """The unit in a heading, after the nuclide, whose own symbol may be V."""
    named = _SIGNAL.search(heading.translate(_RAISED))
    unit = _UNIT.search(heading, named.end() if named else 0)
    return "" if not unit else unit[1].lower() if unit[1].lower().endswith("cps") else unit[1]


def _masses_in(found: re.Match[str] | None) -> Masses:
    return tuple(int(re.sub(r"[^0-9]", "", part)) for part in found.groups() if part) if found else ()


def _scatter(column: int, word: re.Match[str], rest: str) -> ScatterColumn:
    multiple, relative, sd = word.groups()
    sign = next((sign for sign in ("%", "‰", "ppm") if sign in rest), "%" if relative else "")
    return ScatterColumn(column, bool(sd), (fraction(1.0, sign) if sign else 1.0) / int(multiple or 1), bool(sign))
