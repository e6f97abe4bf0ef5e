"""Units as products of symbols, which keep the user's spelling. pint says what each symbol is."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

from kragten.model import units
from kragten.model.notation import SUPERSCRIPTS

_LEADING_POWER = re.compile(r"(?:10\^?|1[eE])(-[0-9]{1,2})[ ·*]?")
_PER_HUNDRED = re.compile(r"/(10+) ?(?=[^\W\d])")
_KELVIN_STEPS = ("°C", "Δ°C", "ΔK")
_KELVIN = (("[temperature]", Fraction(1)),)
Powers = tuple[tuple[str, Fraction], ...]


@dataclass(frozen=True)
class _Symbol:
    size: float  # in base units
    dimension: Powers = ()
    zero: float = 0.0  # of a temperature scale, in kelvin


@cache
def _symbol(name: str) -> _Symbol:
    if name in units.LOGARITHMS or name[0].isdigit():
        return _Symbol(1.0 if name in units.LOGARITHMS else float(name))
    if units.counts_turns(name) or (known := units.in_base_units(name)) is None:
        return _Symbol(1.0, ((name, Fraction(1)),))  # a dimension of its own, so it is compared as text
    size, dimension, zero = known
    return _Symbol(size, tuple((base, Fraction(n).limit_denominator(12)) for base, n in dimension.items()), zero)


def _merged(factors: list[tuple[str, Fraction]]) -> Powers:
    total: dict[str, Fraction] = {}
    for name, n in factors:
        total[name] = total.get(name, Fraction(0)) + n
    return tuple((name, n) for name, n in total.items() if n)


@dataclass(frozen=True)
class Unit:
    """A product of powers of symbols. With none, it is that of a plain number."""

    powers: Powers = ()
    spelling: str = field(default="", compare=False)  # if it is a label of the model's

    @classmethod
    def of(cls, label: str) -> "Unit":
        text, numbers = units.tidy(label).translate(SUPERSCRIPTS), []
        if power := _LEADING_POWER.match(text):
            numbers.append((f"1e{power[1]}", Fraction(1)))
            text = text[power.end() :]
        numbers += [(number, Fraction(-1)) for number in _PER_HUNDRED.findall(text)]
        rest = units.powers(_PER_HUNDRED.sub("/", text)) if text not in ("", "/") else {}
        if rest is None:
            return cls(((f"'{units.tidy(label)}'", Fraction(1)),))
        return cls(_merged([*numbers, *((name, Fraction(n)) for name, n in rest.items())]), units.tidy(label))

    def __mul__(self, other: "Unit") -> "Unit":
        both = [*self.powers, *other.powers]
        if any(name == "K" for name, _ in both):  # so that °C/K cancels
            both = [("K" if name in _KELVIN_STEPS else name, n) for name, n in both]
        return Unit(_merged(both))

    def __pow__(self, power: Fraction | int) -> "Unit":
        return Unit(_merged([(name, n * power) for name, n in self.powers]))

    def __bool__(self) -> bool:
        return bool(self.powers)

    @property
    def label(self) -> str:
        return (self.spelling or units.written(dict(self.powers))) if self else ""

    def __str__(self) -> str:
        return self.label or "a plain number"

    @cached_property
    def dimension(self) -> Powers:
        return tuple(sorted(_merged([(b, m * n) for name, n in self.powers for b, m in _symbol(name).dimension])))

    @property
    def is_temperature(self) -> bool:
        return self.dimension == _KELVIN

    @property
    def zero(self) -> float:
        """Where the scale starts, in kelvin. Only a lone °C or °F is a scale; in 1/°C it is a step."""
        return _symbol(self.powers[0][0]).zero if len(self.powers) == 1 and self.powers[0][1] == 1 else 0.0

    @property
    def has_degrees(self) -> bool:
        return any(_symbol(name).zero for name, _ in self.powers)

    @property
    def meaning(self) -> units.Meaning:
        symbols = {name: n for name, n in self.powers if not name[0].isdigit()}
        return units.meaning_of(units.written(symbols) if symbols else self.spelling)  # mol/mol has no powers

    def factor_to(self, other: "Unit") -> float:
        """Infinite or 0 if it is out of range."""
        try:
            exact = math.prod(_symbol(name).size ** float(n) for name, n in (self * other**-1).powers)
        except OverflowError:
            return math.inf
        return tidied(exact)


def tidied(number: float) -> float:
    """A factor without pint's error in the last digit, which would turn 1000 into 999.9999999999999."""
    short = float(f"{number:.10g}")
    return short if math.isclose(short, number, rel_tol=1e-14) else number


PLAIN = Unit()
KELVIN = Unit((("K", Fraction(1)),))
