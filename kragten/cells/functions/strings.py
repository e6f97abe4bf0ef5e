"""Text."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import cycle

from kragten.cells.arithmetic import apply
from kragten.cells.coercion import REGIONAL, is_regional, number, number_in, plain, text
from kragten.cells.conditions import wildcard
from kragten.cells.errors import CALC, NA, VALUE, Error, Failure, Unsupported, fail
from kragten.cells.formats import formatted
from kragten.cells.functions.arrays import padded
from kragten.cells.functions.registry import MAX_TEXT, function, require
from kragten.cells.values import Argument, Grid, Value, as_grid


def _joined(parts: Iterable[str], between: str = "") -> str:
    parts = list(parts)
    require(sum(map(len, parts)) + len(between) * (len(parts) - 1) <= MAX_TEXT, VALUE)
    return between.join(parts)


def _texts(arguments: Iterable[Argument]) -> list[str]:
    return [text(x) for argument in arguments for x in as_grid(argument)]


@function("MID", "tii")
def _mid(source: str, start: int, count: int) -> str:
    require(start >= 1 and count >= 0, VALUE)
    return source[start - 1 : start - 1 + count]


@function("FIND", "tti")
def _find(sought: str, source: str, start: int = 1) -> float:
    require(1 <= start <= max(1, len(source)) and (position := source.find(sought, start - 1)) >= 0, VALUE)
    return position + 1.0


@function("SEARCH", "tti")
def _search(sought: str, source: str, start: int = 1) -> float:
    require(start >= 1, VALUE)
    pattern = wildcard(sought, begins=True)
    return next((i + 1.0 for i in range(start - 1, len(source)) if pattern.match(source, i)), None) or fail(VALUE)


@function("SUBSTITUTE", "ttti")
def _substitute(source: str, old: str, new: str, which: int | None = None) -> str:
    parts = source.split(old) if old else [source]
    if which is None:
        return _joined(parts, new)
    require(which >= 1, VALUE)
    return old.join(parts[:which]) + new + old.join(parts[which:]) if which < len(parts) else source


@function("REPT", "ti")
def _rept(source: str, count: int) -> str:
    require(0 <= count * max(1, len(source)) <= MAX_TEXT, VALUE)
    return source * count


@function("FIXED", "pib")
def _fixed(x: float, places: int = 2, no_commas: bool = False) -> str:
    require(places <= 127, VALUE)
    code = ("0" if plain(no_commas) else "#,##0") + ("." + "0" * places if places > 0 else "")
    return formatted(apply("round", x, float(places)), code)


@function("TEXT", "vt")
def _text(value: Value, pattern: str) -> str:
    if re.search(r"[0#],[0#]{1,2}(?![0#,])|[0#],0{4}|#\.##0", pattern):
        raise Unsupported("TEXT with a format that has a decimal comma")
    require(len(pattern) <= 255, VALUE)
    with suppress(Failure):  # other text stays as it is
        value = value if isinstance(value, bool) else number(value)
    try:
        return formatted(value if isinstance(value, str | bool) else plain(value), pattern)
    except ValueError:
        raise Failure(VALUE) from None


@function("NUMBERVALUE", "ttt", defaulting=True)
def _number_value(written: str, point: str = "", grouping: str = "") -> Value:
    if not point and set(written) & set(".,"):
        raise Unsupported(REGIONAL)
    require(not point or point[:1] != grouping[:1], VALUE)
    if re.search(r"[-+%\w]", point + grouping):
        raise Unsupported("NUMBERVALUE with a letter, a digit or a sign for a separator")
    whole, mark, decimals = "".join(written.split()).partition(point[:1] or ".")
    digits = whole.replace(grouping[:1], "") + ("." if mark else "") + decimals
    if (found := number_in(digits.rstrip("%") or "0")) is None and is_regional(digits):
        raise Unsupported(REGIONAL)
    return VALUE if found is None else found * 0.01 ** (len(digits) - len(digits.rstrip("%")))


def _delimiters(marks: Argument, any_case: bool) -> re.Pattern[str]:
    return re.compile("|".join(map(re.escape, _texts([marks]))), re.IGNORECASE if any_case else 0)


def _around(name: str, part: Callable[[str, tuple[int, int]], str]) -> None:
    @function(name, "tLpppe", defaulting=True)
    def run(
        source: str, marks: Argument, place: float = 1.0, any_case: float = 0.0, ends: float = 0.0, missing: Value = NA
    ) -> Value:
        which = math.floor(place)
        require(any_case in (0, 1) and ends in (0, 1), VALUE)
        require(which and (not source or max(abs(which), min(map(len, _texts([marks])))) <= len(source)), VALUE)
        start, end = (0, 0), (len(source), len(source))
        if "" in _texts([marks]):
            return part(source, start if which > 0 else end)
        found = [match.span() for match in _delimiters(marks, bool(any_case)).finditer(source)]
        found = found if which > 0 else found[::-1]
        if ends:
            found.append(end if which > 0 else start)
        return part(source, found[abs(which) - 1]) if abs(which) <= len(found) else missing


@function("TEXTSPLIT", "tLLbbe", defaulting=True)
def _split(
    source: str, across: Argument, down: Argument = None, skip: bool = False, any_case: bool = False, pad: Value = NA
) -> Argument:
    def pieces(whole: str, marks: Argument) -> list[str]:
        require(marks is None or "" not in _texts([marks]), VALUE)
        found = [whole] if marks is None else _delimiters(marks, any_case).split(whole)
        return [piece for piece in found if piece or not skip]

    require(source and (across is not None or down is not None), VALUE)
    rows = [row for line in pieces(source, down) if (row := pieces(line, across))]
    return Grid(padded(rows, max(map(len, rows)), pad)) if rows else CALC


@function("TEXTJOIN", "Lba*a")
def _text_join(gaps: Argument, skip: bool, first: Argument, *more: Argument) -> str:
    parts = [part for part in _texts([first, *more]) if part or not skip]
    return _joined(parts[:1] + [gap + part for gap, part in zip(cycle(_texts([gaps])), parts[1:])])


def _as_written(value: Value, strict: float) -> str:
    require(strict in (0, 1), VALUE)
    if isinstance(value, str) and strict:
        return '"' + value.replace('"', '""') + '"'
    return str(value) if isinstance(value, Error) else text(value)


@function("ARRAYTOTEXT", "Ap")
def _array_to_text(array: Argument, strict: float = 0.0) -> str:
    rows = [[_as_written(x, strict) for x in row] for row in as_grid(array).rows]
    return _joined(["{" + ";".join(map(",".join, rows)) + "}" if strict else ", ".join(map(", ".join, rows))])


_around("TEXTBEFORE", lambda source, span: source[: span[0]])
_around("TEXTAFTER", lambda source, span: source[span[1] :])
function("VALUETOTEXT", "ep")(lambda value, strict=0.0: _as_written(value, strict))
function("VALUE", "v")(lambda x: VALUE if isinstance(x, bool) else number(x))
function("PROPER", "t")(lambda source: source.title())
function("CLEAN", "t")(lambda source: source.translate(dict.fromkeys(range(32))))
function("UNICODE", "t")(lambda source: float(ord(source[0])) if source else VALUE)
function("CONCATENATE", "*t")(lambda *parts: _joined(parts))
function("CONCAT", "*a")(lambda *parts: _joined(_texts(parts)))
function("LEFT", "ti")(lambda source, count=1: _mid(source, 1, count))
function("RIGHT", "ti")(lambda source, count=1: _mid(source, max(1, len(source) - count + 1), count))
function("REPLACE", "tiit")(lambda old, at, n, new: _mid(old, 1, at - 1) + new + old[at - 1 + n :] if n >= 0 else VALUE)
function("LEN", "t")(lambda source: float(len(source)))
function("LOWER", "t")(lambda source: source.lower())
function("UPPER", "t")(lambda source: source.upper())
function("TRIM", "t")(lambda source: re.sub(" +", " ", source).strip(" "))
function("EXACT", "tt")(lambda a, b: a == b)
function("CHAR", "i")(lambda code: bytes([code]).decode("cp1252", "ignore") or chr(code) if 0 < code < 256 else VALUE)
function("CODE", "t")(lambda source: float(source[0].encode("cp1252", "replace")[0]) if source else VALUE)
function("UNICHAR", "i")(lambda code: chr(code) if 0 < code < 0x110000 and not 0xD800 <= code < 0xE000 else VALUE)
