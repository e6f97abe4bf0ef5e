"""Text."""

import re
from collections.abc import Iterable

from kragten.cells.address import a1
from kragten.cells.arithmetic import apply
from kragten.cells.functions.criteria import wildcard
from kragten.cells.functions.registry import MAX_TEXT, function
from kragten.cells.values import VALUE, Failure, Unsupported, Value, as_grid, checked, number, number_in, plain, text

_NUMBER_FORMAT = re.compile(r"(#,##|#*)(0*)(?:\.(0*)(#*))?(?:E([-+])(0+))?(%?)", re.IGNORECASE)


def _require(condition: bool) -> None:
    if not condition:
        raise Failure(VALUE)


def _joined(parts: Iterable[str], between: str = "") -> str:
    parts = list(parts)
    _require(sum(map(len, parts)) + len(between) * (len(parts) - 1) <= MAX_TEXT)
    return between.join(parts)


def _texts(arguments: Iterable[Value]) -> list[str]:
    return [text(x) for argument in arguments for x in as_grid(argument)]


@function("MID", "tii")
def _mid(source: str, start: int, count: int) -> str:
    _require(start >= 1 and count >= 0)
    return source[start - 1 : start - 1 + count]


@function("FIND", "tti")
def _find(sought: str, source: str, start: int = 1) -> float:
    _require(start >= 1 and (position := source.find(sought, min(start, MAX_TEXT + 2) - 1)) >= 0)
    return position + 1.0


@function("SEARCH", "tti")
def _search(sought: str, source: str, start: int = 1) -> float:
    _require(start >= 1)
    pattern = wildcard(sought + "*")
    return next((i + 1.0 for i in range(start - 1, len(source)) if pattern.match(source, i)), None) or checked(VALUE)


@function("SUBSTITUTE", "ttti")
def _substitute(source: str, old: str, new: str, which: int | None = None) -> str:
    parts = source.split(old) if old else [source]
    if which is None:
        return _joined(parts, new)
    _require(which >= 1)
    return old.join(parts[:which]) + new + old.join(parts[which:]) if which < len(parts) else source


@function("REPT", "ti")
def _rept(source: str, count: int) -> str:
    _require(0 <= count * max(1, len(source)) <= MAX_TEXT)
    return source * count


@function("FIXED", "pvb")
def _fixed(x: float, decimals: Value = 2.0, no_commas: bool = False) -> str:
    places = int(plain(decimals))
    _require(places <= 127)
    rounded = apply("round", x, float(places)) + 0.0
    return f"{rounded:{'' if plain(no_commas) else ','}.{max(places, 0)}f}"


@function("TEXT", "vt")
def _text(value: Value, pattern: str) -> str:
    if isinstance(value, str) and number_in(value) is None:
        return value
    if pattern.lower() in ("general", "@"):
        return text(value)
    if not pattern or not (parts := _NUMBER_FORMAT.fullmatch(pattern)):
        raise Unsupported("TEXT with a date format or a custom one")
    grouping, whole, forced, optional, sign, exponent, percent = parts.groups("")
    x, places, tail = plain(value) * (100 if percent else 1), len(forced + optional), percent
    if exponent:
        mantissa, _, power = f"{x:.14e}".partition("e")
        carry = abs(apply("round", float(mantissa), float(places))) >= 10
        x, n = float(mantissa) / 10**carry, int(power) + carry
        tail = f"E{'-' if n < 0 else sign.strip('-')}{abs(n):0{len(exponent)}}{percent}"
    before, _, after = _fixed(x, float(places), "," not in grouping).partition(".")
    digits = before.lstrip("-").lstrip("0").rjust(len(whole), "0")
    decimals = "." + after.rstrip("0").ljust(len(forced), "0") if "." in pattern else ""
    return "-" * before.startswith("-") + digits + decimals + tail


@function("ADDRESS", "iii")
def _address(row: int, column: int, anchoring: int = 1) -> str:
    _require(row >= 1 and 1 <= column <= 16_384 and 1 <= anchoring <= 4)
    return "$" * (anchoring in (1, 3)) + a1(row, column).removesuffix(str(row)) + "$" * (anchoring < 3) + str(row)


function("CONCATENATE", "*t")(lambda *parts: _joined(parts))
function("CONCAT", "*a")(lambda *parts: _joined(_texts(parts)))
function("TEXTJOIN", "tp*a")(lambda gap, skip, *parts: _joined([t for t in _texts(parts) if t or not skip], gap))
function("LEFT", "ti")(lambda source, count=1: _mid(source, 1, count))
function("RIGHT", "ti")(lambda source, count=1: _mid(source, max(1, len(source) - count + 1), count))
function("REPLACE", "tiit")(lambda old, at, n, new: _mid(old, 1, at - 1) + new + _mid(old, at + n, len(old)))
function("LEN", "t")(lambda source: float(len(source)))
function("LOWER", "t")(lambda source: source.lower())
function("UPPER", "t")(lambda source: source.upper())
function("TRIM", "t")(lambda source: re.sub(" +", " ", source).strip(" "))
function("EXACT", "tt")(lambda a, b: a == b)
function("VALUE", "v")(lambda x: VALUE if isinstance(x, bool) else number(x))
function("CHAR", "i")(lambda code: bytes([code]).decode("cp1252", "replace") if 0 < code < 256 else VALUE)
function("CODE", "t")(lambda source: float(source[0].encode("cp1252", "replace")[0]) if source else VALUE)
function("UNICHAR", "i")(lambda code: chr(code) if 0 < code < 0x110000 and not 0xD800 <= code < 0xE000 else VALUE)
