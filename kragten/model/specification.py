"""What an output is judged against: its tolerance and decision rule, and its limits of detection and quantification."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kragten.common.errors import KragtenError, at, either, shortened, suggestion
from kragten.model import fields
from kragten.model.components import NUMBER
from kragten.model.fields import Document


@dataclass(frozen=True)
class DecisionRule:
    """A decision rule (ILAC G8, 4.2). Its guard band narrows the tolerance if `inwards` is 1, and widens it if -1."""

    words: str
    inwards: int
    is_binary: bool = True  # else a result within a guard band of a limit passes or fails conditionally


RULES = {
    "simple": DecisionRule("simple acceptance", 0),
    "guarded": DecisionRule("guarded acceptance", 1),
    "relaxed": DecisionRule("relaxed acceptance", -1),
    "non-binary": DecisionRule("the non-binary rule", 1, is_binary=False),
}
LIMIT_WORDS = {"lod": "limit of detection", "loq": "limit of quantification"}
TIMES_SD = {"lod": 3.3, "loq": 10.0}  # for a limit that is taken from a curve, as in ICH Q2
FROM_CURVE = "curve"
ENDS = ("lower", "upper")
PARTS = (*ENDS, "rule", "guard_band", *LIMIT_WORDS)  # as flags and columns name them
SPECIFICATION_KEYS = ("tolerance", *PARTS[2:])
MULTIPLE = re.compile(rf" *({NUMBER})? *[*×·]? *([Uu]) *")


@dataclass(frozen=True)
class GuardBand:
    """A multiple `of` U or of u; with neither, an amount in the output's unit."""

    size: float = 1.0
    of: str = "U"


@dataclass(frozen=True)
class Specification:
    lower: float | None = None
    upper: float | None = None
    rule: str = ""
    guard_band: GuardBand | None = None  # U, if none is given
    lod: float | str | None = None  # a number, or FROM_CURVE
    loq: float | str | None = None

    @property
    def has_tolerance(self) -> bool:
        return (self.lower, self.upper) != (None, None)

    @property
    def limits(self) -> dict[str, Any]:
        """Those of detection and quantification that are given."""
        return {key: limit for key in LIMIT_WORDS if (limit := getattr(self, key)) is not None}

    def changed(self, entries: Mapping[str, object]) -> "Specification":
        """The specification with `entries`, which has some of the PARTS as a model file writes them."""
        result = replace(self, **{key: _parsed(key, raw) for key, raw in entries.items()})
        if result.lower is not None and result.upper is not None and result.lower > result.upper:
            ends = f"lower is {result.lower:.10g}, and upper {result.upper:.10g}"
            raise KragtenError(f"the tolerance is the wrong way round: {ends}")
        if isinstance(result.lod, float) and isinstance(result.loq, float) and result.lod > result.loq:
            raise KragtenError(f"lod ({result.lod:.10g}) cannot be above loq ({result.loq:.10g})")
        return result

    def require_usable(self, has_curve: bool) -> None:
        if FROM_CURVE in self.limits.values() and not has_curve:
            raise KragtenError("a limit is to come from a curve, but no input is read off one; give it as a number")
        if self.has_tolerance and not self.rule:
            raise KragtenError(f"a tolerance needs a decision rule, and there is no default: give rule as {_CHOICES}")

    def doubts(self, name: str) -> Iterator[str]:
        if (self.rule or self.guard_band) and not self.has_tolerance:
            yield f"{name} has a decision rule but no tolerance, so no decision is made."
        elif self.guard_band and self.rule == "simple":
            yield f"Simple acceptance has no guard band, so that of {name} is not used."

    @property
    def entry(self) -> Document:
        """Its keys in a model file."""
        band, ends = self.guard_band, {end: x for end in ENDS if (x := getattr(self, end)) is not None}
        stated = band and (f"{band.size!r} {band.of}" if band.of else band.size)
        entry = {"tolerance": ends or None, "rule": self.rule or None, "guard_band": stated, **self.limits}
        return {key: item for key, item in entry.items() if item is not None}


_CHOICES = either(RULES)


def usable_doubts(specifications: Mapping[str, Specification], has_curve: bool) -> list[str]:
    """Refuses what cannot be applied, and gives warnings about the rest."""
    for name, own in specifications.items():
        with at(f"output {name}"):
            own.require_usable(has_curve)
    return [text for name, own in specifications.items() for text in own.doubts(name)]


def parse_specification(entry: Document) -> Specification | None:
    """The specification among the keys of an output, if there is one."""
    parts = {key: entry[key] for key in PARTS[2:] if key in entry}
    if "tolerance" in entry:
        with at("tolerance"):
            if not (ends := fields.table(entry["tolerance"], ENDS)):
                raise KragtenError("give lower, upper or both")
        parts |= ends
    return Specification().changed(parts) if parts else None


def _parsed(key: str, raw: Any) -> Any:
    if key == "rule":
        if (rule := re.sub(r"^non[ _]?b", "non-b", str(raw).strip().lower())) not in RULES:
            raise KragtenError(f"rule must be {_CHOICES}, not '{shortened(raw)}'{suggestion(rule, RULES)}")
        return rule
    if key == "guard_band":
        return _guard_band(raw)
    if key in ENDS:
        return fields.number(raw, key)
    if isinstance(raw, str) and raw.strip().lower() == FROM_CURVE:
        return FROM_CURVE
    if isinstance(raw, str) or fields.number(raw, key) <= 0:
        raise KragtenError(f"{key} must be a positive number, or '{FROM_CURVE}', not {shortened(repr(raw))}")
    return float(raw)


def _guard_band(raw: object) -> GuardBand:
    if isinstance(raw, str) and (multiple := MULTIPLE.fullmatch(raw)):
        return GuardBand(fields.number(float(multiple[1] or 1), "guard_band"), multiple[2])
    if isinstance(raw, str) or (size := fields.number(raw, "guard_band")) < 0:
        raise KragtenError(
            f"guard_band must be an amount from 0 up, or a multiple such as '0.83 U' or '1.64 u', not {shortened(raw)}"
        )
    return GuardBand(size, "")
