"""Whole numbers: counting, divisors, bits and numerals."""

import math
import re
import string
from collections.abc import Callable
from itertools import accumulate
from operator import and_, or_, xor

from kragten.cells.coercion import text
from kragten.cells.errors import VALUE, Unsupported, checked, fail
from kragten.cells.functions.registry import function, require, toolpak_number
from kragten.cells.values import Argument, Value, as_grid

_EXACT = 2**53
_DIGITS = string.digits + string.ascii_uppercase
_BASES = {"BIN": 2, "OCT": 8, "HEX": 16}
_PLACES = 10  # of a number in another base, whose first bit is its sign
_ROMAN = {"M": 1000, "D": 500, "C": 100, "L": 50, "X": 10, "V": 5, "I": 1}


def _count(x: float) -> int:
    require(x >= 0)
    return int(x)


def _counts(arguments: tuple[Argument, ...]) -> list[int]:
    found = [_count(toolpak_number(checked(x))) for a in arguments for x in as_grid(a) if x is not None]
    require(all(n <= _EXACT for n in found))
    if not found or arguments[0] is None:
        raise Unsupported("GCD, LCM or MULTINOMIAL of blank cells")
    return found


def _combinations(n: int, k: int) -> float:
    require(k <= n and min(k, n - k) < 1030)  # past that it is too large, and slow to find so
    return float(math.comb(n, k))


def _permutations(n: int, k: int) -> float:
    require(k <= min(n, 170))
    return float(math.perm(n, k))


@function("FACTDOUBLE", "k")
def _double_factorial(n: float) -> float:
    require(-1 <= n < 301)
    return float(math.prod(range(int(n), 0, -2)))


@function("LCM", "U*U")
def _least_common_multiple(first: Argument, *more: Argument) -> float:
    found = 1
    for n in _counts((first, *more)):
        require((found := math.lcm(found, n)) <= _EXACT)
    return float(found)


@function("MULTINOMIAL", "U*U")
def _multinomial(first: Argument, *more: Argument) -> float:
    counts = _counts((first, *more))
    found = math.prod(map(_combinations, accumulate(counts), counts), start=1.0)
    require(math.isfinite(found))
    return found


def _in_base(n: int, base: int) -> str:
    return (_in_base(n // base, base) if n >= base else "") + _DIGITS[n % base]


@function("BASE", "pii")
def _base(x: float, base: int, width: int = 0) -> str:
    require(0 <= x <= _EXACT and 2 <= base <= 36 and 0 <= width <= 255)
    return _in_base(int(x), base).zfill(width)


@function("DECIMAL", "ti")
def _from_base(digits: str, base: int) -> float:
    require(2 <= base <= 36 and len(digits) <= 255 and set(digits.upper()) <= set(_DIGITS[:base]))
    return float(int(digits or "0", base))


def _signed(digits: Value, base: int) -> int:
    require(len(text(digits)) <= _PLACES)
    n = int(_from_base(text(digits), base))
    return n - base**_PLACES if 2 * n >= base**_PLACES else n


def _complement(n: int, base: int, width: float | None) -> str:
    places = None if width is None else int(width)
    require(-(base**_PLACES) <= 2 * n < base**_PLACES and (places is None or 0 < places <= _PLACES))
    digits = _in_base(n % base**_PLACES, base)
    require(places is None or n < 0 or len(digits) <= places)
    return digits.zfill(places or 0)


def _conversions(name: str, base: int) -> None:
    function(f"{name}2DEC", "w")(lambda digits: float(_signed(digits, base)))
    function(f"DEC2{name}", "kk")(lambda x, width=None: _complement(int(x), base, width))
    for other, source in _BASES.items():
        if other != name:
            function(f"{other}2{name}", "wk")(_recoding(source, base))


def _recoding(source: int, target: int) -> Callable[..., str]:
    return lambda digits, width=None: _complement(_signed(digits, source), target, width)


def _bits(x: float) -> int:
    require(0 <= x < 2**48 and x == int(x))
    return int(x)


def _bitwise(name: str, operation: Callable[[int, int], int]) -> None:
    function(name, "pp")(lambda a, b: float(operation(_bits(a), _bits(b))))


def _shifted(x: float, left: int) -> float:
    require(abs(left) <= 53)
    return float(_bits(math.floor(_bits(x) * 2.0**left)))


@function("ROMAN", "pv")
def _roman(x: float, form: Value = None) -> str:
    if not (form is None or form is True or (type(form) is float and form == 0)):
        raise Unsupported("ROMAN in a shortened form")
    require(0 <= x < 4000, VALUE)
    numeral, patterns = "M" * int(x // 1000), ("", "0", "00", "000", "01", "1", "10", "100", "1000", "02")
    for digit, letters in zip(f"{int(x) % 1000:03}", ("CDM", "XLC", "IVX"), strict=True):
        numeral += "".join(letters[int(i)] for i in patterns[int(digit)])
    return numeral


@function("ARABIC", "t")
def _arabic(numeral: str) -> float:
    """A Roman numeral's value. A letter counts against the total if a larger one follows it."""
    match = re.fullmatch(r" *(-(?=\w)|)([MDCLXVI]{0,255}) *", numeral.upper())
    total = largest = 0
    for worth in (_ROMAN[letter] for letter in reversed((match or fail(VALUE))[2])):
        total, largest = total + (worth if worth >= largest else -worth), max(largest, worth)
    return float(-total if "-" in numeral else total)


for _name, _radix in _BASES.items():
    _conversions(_name, _radix)
_bitwise("BITAND", and_)
_bitwise("BITOR", or_)
_bitwise("BITXOR", xor)
function("BITLSHIFT", "pi")(_shifted)
function("BITRSHIFT", "pi")(lambda x, right: _shifted(x, -right))
function("FACT", "p")(lambda n: _permutations(_count(n), _count(n)))
function("COMBIN", "pp")(lambda n, k: _combinations(_count(n), _count(k)))
function("COMBINA", "pp")(lambda n, k: _combinations(max(0, _count(n) + _count(k) - 1), _count(k)))
function("PERMUT", "pp")(lambda n, k: _permutations(_count(n), _count(k)))
function("PERMUTATIONA", "pp")(lambda n, k: math.pow(_count(n), _count(k)))
function("GCD", "U*U")(lambda first, *more: float(math.gcd(*_counts((first, *more)))))
function("QUOTIENT", "kk")(lambda x, y: float(math.trunc(x / y)))
function("ISEVEN", "k")(lambda n: int(n) % 2 == 0)
function("ISODD", "k")(lambda n: int(n) % 2 == 1)
