"""Result statements, rounded in decimal to one or two digits of the uncertainty (GUM 7.2.6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

from kragten.common.errors import KragtenError

_WIDE = Context(prec=800, rounding=ROUND_HALF_UP)
# Beyond these numbers of decimals a power of ten is taken out.
MOST_DECIMALS = 10
FEWEST_DECIMALS = -5
UNRESOLVED = 1e-14  # of the value; the second digit of a smaller U would be the sixteenth of the value
SLACK = 1e-9  # so that a U of 0.3, which arithmetic left a trace above it, is not rounded up to 0.31
MOST_LOWERED = 0.05  # EA-4/02 asks for rounding up where ordinary rounding would take more off U


def _decimal(x: float) -> Decimal:
    return Decimal(f"{x:.15g}")


def _rounded(x: Decimal, decimals: int, direction: str = ROUND_HALF_UP) -> Decimal:
    result = x.quantize(Decimal(1).scaleb(-decimals), direction, _WIDE)
    return result if result else abs(result)


@dataclass(frozen=True)
class Rounding:
    """How many significant digits of U are stated, and whether U is rounded up."""

    digits: int = 2
    up: bool = False

    def __post_init__(self) -> None:
        if self.digits not in (1, 2):
            raise KragtenError(f"digits must be 1 or 2, not {self.digits!r}")

    def uncertainty(self, size: float, decimals: int) -> Decimal:
        if self.up:
            return _rounded(_decimal(size * (1 - SLACK)), decimals, ROUND_CEILING)
        return _rounded(_decimal(size), decimals)

    def decimals(self, size: float) -> int:
        """How many decimals leave the digits, also where 0.0996 becomes 0.10."""
        after_first = int(self.digits) - 1
        return after_first - self.uncertainty(size, after_first - _decimal(size).adjusted()).adjusted()

    def understates(self, size: float) -> bool:
        return size > 0 and float(self.uncertainty(size, self.decimals(size))) < (1 - MOST_LOWERED) * size


TWO_DIGITS = Rounding()


def to_digits(size: float, rounding: Rounding = TWO_DIGITS) -> str:
    return f"{rounding.uncertainty(size, rounding.decimals(size)):f}" if size else "0"


def numerical_tolerance(u: float, rounding: Rounding = TWO_DIGITS) -> float:
    """Half a unit in the last significant digit (JCGM 101, 7.9.2)."""
    return 0.5 * 10.0 ** -rounding.decimals(u) if u > 1e-300 else 0.0


def to_width(x: float, width: float) -> str:
    """x as text, with the digits that resolve a hundredth of `width`, or finer."""
    if not width > 0:
        return f"{x:.15g}"
    decimals = TWO_DIGITS.decimals(width) + 1
    rounded = _rounded(_decimal(x), decimals)
    return f"{rounded:f}" if FEWEST_DECIMALS <= decimals <= MOST_DECIMALS + 1 or not rounded else f"{rounded:e}"


def interval_text(low: float, high: float) -> str:
    return f"[{to_width(low, (high - low) / 2)}, {to_width(high, (high - low) / 2)}]"


def _bracketed(layout: str, numbers: Sequence[Decimal], decimals: int, unit: str) -> str:
    plain = FEWEST_DECIMALS <= decimals <= MOST_DECIMALS
    power = 0 if plain else max(map(abs, numbers)).adjusted()
    text = layout.format(*(f"{x.scaleb(-power, _WIDE):f}" for x in numbers))
    return text + (f" × 10^{power}" if not plain else "") + (f" {unit}" if unit else "")


def is_unresolved(value: float, uncertainty: float) -> bool:
    """Whether it lies behind the fifteen digits that a computer holds of the value."""
    return 0 < uncertainty < UNRESOLVED * abs(value)


def plus_minus(value: float, uncertainty: float, unit: str = "", rounding: Rounding = TWO_DIGITS) -> str:
    if uncertainty == 0 or is_unresolved(value, uncertainty):
        return f"({value:.15g} ± {uncertainty:.{int(rounding.digits)}g})" + (f" {unit}" if unit else "")
    decimals = rounding.decimals(uncertainty)
    numbers = _rounded(_decimal(value), decimals), rounding.uncertainty(uncertainty, decimals)
    return _bracketed("({} ± {})", numbers, decimals, unit)


def with_interval(value: float, interval: tuple[float, float], unit: str, rounding: Rounding, noise: float) -> str:
    """A statement: with ± if the two sides are alike in its digits or within `noise`, and else with each side."""
    below, above = value - interval[0], interval[1] - value
    half = (below + above) / 2
    if abs(above - below) <= max(2 * numerical_tolerance(half, rounding), noise) or not half:
        return plus_minus(value, max(below, above) if rounding.up else half, unit, rounding)
    decimals = rounding.decimals(half)
    outwards = (ROUND_FLOOR, ROUND_CEILING) if rounding.up else (ROUND_HALF_UP, ROUND_HALF_UP)
    y = _rounded(_decimal(value), decimals)
    low, high = (_rounded(_decimal(end), decimals, way) for end, way in zip(interval, outwards, strict=True))
    return _bracketed("({} +{}/−{})", (y, _WIDE.subtract(high, y), _WIDE.subtract(y, low)), decimals, unit)
