"""Unit labels, and the way from one to another. pint is loaded only when two labels differ."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

import numpy as np

from kragten.common.errors import KragtenError, shortened
from kragten.model.notation import SUPERSCRIPTS

FRACTIONS = {"%": 2, "‰": 3, "ppm": 6, "ppb": 9}  # the places by which each moves the decimal point
_TYPESET = str.maketrans({"∆": "Δ", "μ": "µ", "\u2126": "Ω", "％": "%", "−": "-", "–": "-", "⋅": "·"})
_TYPESET |= str.maketrans({"º": "°", "˚": "°", "℃": "°C", "℉": "°F"})
_SPELLINGS = {
    **dict.fromkeys(("-", "--", "—", "/", "none", "n/a"), ""),
    **dict.fromkeys(("dimensionless", "unitless", "ratio", "fraction"), "1"),
    **dict.fromkeys(("percent", "per cent"), "%"),
    **dict.fromkeys(("permil", "per mil", "permille", "per mille", "o/oo"), "‰"),
    **dict.fromkeys(("deg", "degree", "degrees"), "°"),
    **dict.fromkeys(("degc", "deg c", "° c"), "°C"),
}
_QUALIFIED = {"wt%": "wt mass gew w/w m/m", "vol%": "vol v/v", "mol%": "mol", "at%": "at atom"}
_FORMS = ("{}%", "{} %", "{}.%", "{}. %", "{}-%", "{}.-%", "% {}", "%{}", "% ({})", "%({})")
_SPELLINGS |= {form.format(x): sign for sign, words in _QUALIFIED.items() for x in words.split() for form in _FORMS}
# What pint lacks, each as a ratio of what it is a fraction of.
_RATIOS = {"wt%": "cg/g", "vol%": "cL/L", "mol%": "cmol/mol", "at%": "cmol/mol", "ppmv": "µL/L", "ppbv": "nL/L"}
# pint takes these for a milli-tonne, a short ton, a grain, a pico-pint, an angle and a US gallon.
_AMBIGUOUS = re.compile(r"[mµun]ts?|tons?|grs?|ppt|mils?|gal(?:lon)?s?")
ANGLE, CYCLES = "an angle", "a number of cycles"
LOGARITHMS = ("pH", "dB")  # an equation takes them as plain numbers
AS_PLAIN_RATIOS = "taken as plain ratios, though they are of different things"
_FACTOR = re.compile(r"(/?) ?((?:[^\W\d_]|[%‰°_]){1,30})(?:\^|\*\*)?(-?[0-9])?[ ·*]?")
_DIFFERENCE = re.compile(r"^(?:Δ|delta_)(?=°[CF]$|deg[CF]$|K$)")
_LONGEST = 60
Powers = dict[str, int]


@dataclass(frozen=True)
class Conversion:
    factor: float = 1.0
    offset: float = 0.0  # between temperature scales; it moves a value, and not its uncertainty

    def value(self, number: float) -> float:
        # To 15 digits, so that 0.10028 g is 100.28 mg and not 100.28000000000002.
        return number if self == SAME else float(f"{number * self.factor + self.offset:.15g}")

    def difference(self, number: float) -> float:
        return Conversion(self.factor).value(number)


SAME = Conversion()


def fraction(amount: float, sign: str) -> float:
    """A percentage or the like as a fraction, in decimal, so that 0.07 % is 0.0007 to the last digit."""
    return float(Decimal(repr(amount)).scaleb(-FRACTIONS[sign]))


@lru_cache(maxsize=1024)  # a table repeats its few labels in every row
def tidy(label: str) -> str:
    """One spelling for labels that differ only in how they were typed. A dash means that there is no label."""
    text = " ".join(label.translate(_TYPESET).split())
    if enclosed := re.fullmatch(r"\[([^\[\]]*)\]|\(([^()]*)\)", text):
        text = (enclosed[1] or enclosed[2] or "").strip()
    return _SPELLINGS.get(text.lower(), re.sub(r" ?/ ?", "/", text))


def sign_of(label: str) -> str:
    """What a tidy label is to an uncertainty in %, and to a model with no unit."""
    return "%" if label == "wt%" else label


def powers(label: str) -> Powers | None:
    """The factors of a label such as mg/L, g cm-3 or J/(mol K), each with its power. None if it is no such product."""
    text = tidy(label).translate(SUPERSCRIPTS)
    if not text or len(text) > _LONGEST:
        return None
    text = re.sub(r"/\(([^()/]*)\)", lambda under: "/" + re.sub(r"[ ·]|(?<!\*)\*(?!\*)", "/", under[1]), text)
    text = re.sub(r"^1(?=/|$)", "", text)
    found: Powers = {}
    position = 0
    while part := _FACTOR.match(text, position):
        found[part[2]] = found.get(part[2], 0) + int(part[3] or 1) * (-1 if part[1] else 1)
        position = part.end()
    return found if position == len(text) else None


def written(factors: Mapping[str, Any]) -> str:
    """A unit's text from its factors, whose powers are whole numbers or fractions."""

    def side(sign: int) -> list[str]:
        return [name + (f"^{float(abs(n)):g}" if abs(n) != 1 else "") for name, n in factors.items() if n * sign > 0]

    return "/".join(["·".join(side(1)) or "1", *side(-1)])


@cache
def _registry() -> Any:
    try:
        import pint
    except ImportError:
        raise KragtenError("comparing two units needs the package pint; install it") from None
    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("ppb = 1e-9")
    return registry


def _factors(label: str) -> Powers | None:
    """Its powers, in names that pint has."""
    if (given := powers(label)) is None:
        return None
    found: Powers = {}
    for name, n in given.items():
        for own, m in zip(_RATIOS.get(name, name).split("/"), (1, -1), strict=False):
            found[own] = found.get(own, 0) + n * m
    return found


@cache
def _unit(label: str) -> Any:
    """pint's unit. It gets only names and small powers from us, since its own parser works out arithmetic."""
    if (factors := _factors(label)) is None or any(map(_AMBIGUOUS.fullmatch, factors)):
        return None
    registry = _registry()
    names = {"%": "percent", "‰": "permille", "°": "degree", "Δ°C": "delta_degC", "Δ°F": "delta_degF", "ΔK": "kelvin"}
    try:
        known = {name: registry.get_name(names.get(name, name)) for name in factors}
        return registry.parse_units("*".join(f"{known[name]}**{n}" for name, n in factors.items() if n))
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def in_base_units(symbol: str) -> tuple[float, dict[str, float], float] | None:
    """A unit's size, its dimension, and the zero of its scale. None if it is unknown, or not linear."""
    if (unit := _unit(symbol)) is None:
        return None
    with np.errstate(all="ignore"):
        zero, one, two = (_registry().Quantity(x, unit).to_base_units().magnitude for x in (0.0, 1.0, 2.0))
    if not math.isclose(two - one, one - zero):
        return None
    return _registry().get_base_units(unit, check_nonmult=False)[0], dict(unit.dimensionality), zero


def is_known(label: str) -> bool:
    return tidy(label) in FRACTIONS or _unit(label) is not None


def is_difference(label: str) -> bool:
    return bool(_DIFFERENCE.match(tidy(label)))


def conversion(given: str, wanted: str) -> Conversion:
    """The conversion of numbers in `given` to numbers in `wanted`."""
    a, b = tidy(given), tidy(wanted)
    if sign_of(a) == sign_of(b):
        return SAME
    if a in FRACTIONS and b == "1":
        return Conversion(10.0 ** -FRACTIONS[a])
    if unknown := [label for label in (a, b) if _unit(label) is None]:
        is_ambiguous = any(map(_AMBIGUOUS.fullmatch, powers(unknown[0]) or ()))
        cause = "has more than one meaning" if is_ambiguous else "is no unit that kragten knows"
        raise KragtenError(f"'{shortened(unknown[0], 30)}' {cause}")
    if is_difference(a) or is_difference(b):
        return Conversion(conversion(*(_DIFFERENCE.sub("", label) for label in (a, b))).factor)
    if _unit(a).dimensionality != _unit(b).dimensionality:
        raise KragtenError("they have different dimensions")
    if _angles_in(a) != _angles_in(b):
        raise KragtenError("only one of them holds an angle, and a turn may count as 1 or as 2π")
    if len(kinds := [kind for kind in dict.fromkeys(meaning_of(label).kind for label in (a, b)) if kind]) > 1:
        raise KragtenError(f"one is {kinds[0]}, and the other {kinds[1]}")
    found = _linear(_unit(a), _unit(b))
    if found != SAME and a.lower() == b.lower():
        raise KragtenError(f"they differ only in letter case, and yet by a factor of {found.factor:g}")
    return found


def factor(given: str, wanted: str) -> float | None:
    try:
        return conversion(given, wanted).factor
    except KragtenError:
        return None


def _linear(start: Any, target: Any) -> Conversion:
    try:
        with np.errstate(all="ignore"):
            zero, one, two = (_registry().Quantity(x, start).to(target).magnitude for x in (0.0, 1.0, 2.0))
        if math.isfinite(zero) and math.isclose(two - one, one - zero):
            return Conversion(float(f"{one - zero:.{12 if zero else 15}g}"), float(f"{zero:.12g}"))
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        pass
    raise KragtenError("no factor leads from one to the other")


def _roots(label: str) -> dict[str, float]:
    """The base units that it is made of. Among them are the radian, the count and the bit, which have no dimension."""
    root = _registry().get_root_units(_unit(label), check_nonmult=False)[1]
    return dict(_registry().Quantity(1.0, root).unit_items())


def _angles_in(label: str) -> float:
    return _roots(label).get("radian", 0)


def counts_turns(symbol: str) -> bool:
    """Whether a turn counts as 1 or as 2π, only an equation's author knows."""
    return (unit := _unit(symbol)) is not None and bool(re.search("turn|revolution", str(unit)))


@dataclass(frozen=True)
class Meaning:
    """What sets a unit apart from others of its dimension, as dB from % and Hz from rad/s."""

    kind: str = ""
    of: frozenset[str] = frozenset()  # the dimensions that cancel in a fraction

    def differs(self, other: "Meaning") -> bool:
        """Whether two fractions are of other kinds: either may be in %, but an amount fraction is no mass fraction."""
        if self.kind != other.kind:
            return bool(self.kind and other.kind)
        return bool(self.of and other.of and not self.of & other.of)


@lru_cache(maxsize=1024)
def meaning_of(label: str) -> Meaning:
    factors = _factors(label) or {}
    if logarithm := next((name for name in LOGARITHMS if name in factors), None):
        return Meaning("a level" if logarithm == "dB" else "a pH")
    if not factors or (unit := _unit(label)) is None or None in (parts := [_unit(name) for name in factors]):
        return Meaning()
    if _angles_in(label):
        return Meaning(ANGLE)
    if unit.dimensionality:
        return Meaning(CYCLES if "hertz" in str(unit) else "")
    cancelled = frozenset(str(part.dimensionality) for part in parts if part.dimensionality)
    if cancelled or factors.keys() <= {*FRACTIONS, "percent", "permille"}:
        return Meaning("a fraction", cancelled)
    return Meaning("a level" if in_base_units(label) is None else f"in {next(iter(_roots(label)), label)}s")
