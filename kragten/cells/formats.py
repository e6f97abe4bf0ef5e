"""Number formats: the text that one makes of a value, and the digits that it keeps."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from kragten.cells.arithmetic import TESTS, apply, typical
from kragten.cells.coercion import text
from kragten.cells.days import SECONDS, civil, weekday
from kragten.cells.errors import Unsupported
from kragten.cells.looks import Look
from kragten.cells.values import Value, is_number

_TOKEN = re.compile(r'(?is)"[^"]*"|[\\_*].|\[[^\]]*\]|General|AM/PM|A/P|E[-+]|y+|m+|d+|h+|s+|.')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+\.?[0-9]*)\]")
_CLOCK = re.compile(r"(?i)y+|m+|d+|h+|s+|\[(?:h+|m+|s+)\]|AM/PM|A/P")
_DIGITS = {"0": "0", "#": "", "?": " "}  # and what each shows where there is no digit
_NOT_UNDERSTOOD = "a number format that is not understood, or that depends on regional settings"
_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
Tokens = tuple[str, ...]


@dataclass(frozen=True)
class _Number:
    """A section of a format, cut at its decimal point and its exponent."""

    whole: Tokens
    decimals: Tokens  # from the point on
    exponent: Tokens  # from the E on
    grouped: bool
    power: int  # of ten, by which % and closing commas scale the number

    @property
    def places(self) -> int:
        return _count(self.decimals)

    def exponent_of(self, x: float) -> int:
        """The exponent shown. With several places before the point it is a multiple of those, as in ##0.0E+0."""
        if not self.exponent or not x:
            return 0
        step = _count(self.whole)
        own = int(f"{x:.14e}".partition("e")[2]) + self.power
        return own - own % step if step > 1 and "#" in self.whole else own - step + 1


def formatted(value: Value, code: str) -> str:
    """The text that an English Excel shows. Raises ValueError for a date that cannot be."""
    sections = _sections(code)
    if not isinstance(value, float):
        own = _section_for_text(sections)
        return "".join(text(value) if token == "@" else _literal(token) for token in own)
    tokens, negative = _section_for(value, sections)
    if any(map(_CLOCK.fullmatch, tokens)):
        return _moment(-1.0 if negative else abs(value), tokens)
    if _is_general(tokens):
        shown = "".join(_general(abs(value)) if t.lower() in ("general", "@") else _literal(t) for t in tokens)
    else:
        shown = (_fraction if _is_fraction(tokens) else _decimal)(abs(value), tokens)
    # Excel drops the sign of what rounds to nothing.
    return ("-" if negative and (not _count(tokens) or any(c in "123456789" for c in shown)) else "") + shown


def as_displayed(value: Value, look: Look | None) -> Value:
    """What a cell keeps of its result under "precision as displayed". Dates and General keep all their digits."""
    if look is None or not look.code or look.kind in ("date", "time") or not is_number(value):
        return value
    tokens, _ = _section_for(size := typical(value), _sections(look.code))
    if _is_general(tokens) or not _count(tokens) or not math.isfinite(size):
        return value
    if _is_fraction(tokens):
        raise Unsupported("precision as displayed in a cell that shows a fraction")
    number = _number(tokens)
    return apply("round", value, float(number.places + number.power - number.exponent_of(size)))


def format_code(look: Look | None) -> str:
    """The code that CELL("format") gives, but for its marks for colours and brackets."""
    if look and look.kind in ("date", "time"):
        raise Unsupported(_NOT_UNDERSTOOD)
    tokens = _sections(look.code if look else "")[0]
    if _is_general(tokens) or not _count(tokens) or _is_fraction(tokens):
        return "G"
    number = _number(tokens)
    return f"{'P' if '%' in tokens else 'S' if number.exponent else ',' if number.grouped else 'F'}{number.places}"


@lru_cache(maxsize=512)
def _sections(code: str) -> list[Tokens]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return [tuple(section) for section in sections]


def _section_for_text(sections: list[Tokens]) -> Tokens:
    if len(sections) > 3:
        return sections[3]
    return sections[-1] if "@" in sections[-1] else ("@",)


def _section_for(x: float, sections: list[Tokens]) -> tuple[Tokens, bool]:
    """And whether a minus sign has to be put before it."""
    sections = [s for i, s in enumerate(sections[:3]) if not i or "@" not in s]
    tests = [next(filter(None, map(_CONDITION.fullmatch, section)), None) for section in sections]
    if any(tests):
        for i, (section, test) in enumerate(zip(sections, tests, strict=True)):
            if TESTS[test[1]](x, float(test[2])) if test else i == len(sections) - 1 or x < 0:
                only_negative = test[1] in ("<", "<=") and float(test[2]) <= 0 if test else i == 1
                return section, x < 0 and not only_negative
        raise Unsupported(_NOT_UNDERSTOOD)
    i = 1 if x < 0 and sections[1:] else 2 if x == 0 and sections[2:] else 0
    return sections[i], x < 0 and not i


def _count(tokens: Tokens) -> int:
    return sum(token in _DIGITS for token in tokens)


def _general(x: float) -> str:
    """A number in the format General, which has at most eleven characters."""
    whole = len(str(int(x)))
    fixed = f"{apply('round', x, float(max(0, 10 - whole))):.{max(0, 10 - whole)}f}"
    if whole > 11 or (0 < x < 1e-4 and float(fixed) != x):
        return re.sub(r"\.?0*E", "E", f"{x:.5E}")
    return fixed.rstrip("0").rstrip(".") if "." in fixed else fixed


def _is_general(tokens: Tokens) -> bool:
    return any(token.lower() in ("general", "@") for token in tokens)


def _is_fraction(tokens: Tokens) -> bool:
    return "/" in tokens and _count(tokens[: tokens.index("/")][-1:]) > 0


def _literal(token: str) -> str:
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token[1:2] == "$" else ""
    if token[0] in '"\\' or (len(token) == 2 and token[0] in "_*"):
        return token.strip('"') if token[0] == '"' else {"\\": token[1:], "_": " ", "*": ""}[token[0]]
    if token.lower() in ("b", "e", "g", "j", "t", "a", "n"):  # a year, an era or a day in some language
        raise Unsupported(_NOT_UNDERSTOOD)
    return token


@lru_cache(maxsize=512)
def _number(tokens: Tokens) -> _Number:
    kept: list[str] = []
    grouped, power = False, 2 * tokens.count("%")
    for i, token in enumerate(tokens):
        if token != "," or not _count(tuple(kept[-1:])):
            kept.append(token)
        elif _count(tokens[i + 1 : i + 2]):
            grouped = True
        else:
            power -= 3
    exponent = next((i for i, token in enumerate(kept) if token.upper() in ("E+", "E-")), len(kept))
    point = kept.index(".") if "." in kept[:exponent] else exponent
    return _Number(tuple(kept[:point]), tuple(kept[point:exponent]), tuple(kept[exponent:]), grouped, power)


def _decimal(x: float, tokens: Tokens) -> str:
    number = _number(tokens)
    x = apply("round", x, float(number.places + number.power - number.exponent_of(x)))
    exponent = number.exponent_of(x)
    whole, _, decimals = f"{Decimal(f'{x:.15g}').scaleb(number.power - exponent):.{number.places}f}".partition(".")
    digits = iter(decimals.rstrip("0"))
    places = number.whole if _count(number.whole) or not number.decimals else (*number.whole, "#")
    shown = _whole(whole, places, number.grouped)
    shown += "".join(next(digits, _DIGITS[t]) if t in _DIGITS else _literal(t) for t in number.decimals)
    if number.exponent:
        letter, sign = list(number.exponent[0])
        shown += letter + ("-" if exponent < 0 else sign.strip("-")) + _whole(str(abs(exponent)), number.exponent[1:])
    return shown


def _whole(digits: str, tokens: Tokens, grouped: bool = False) -> str:
    """The part before the point, filled from the right. The first place takes all the digits that are left."""
    left, places, pieces, written = list(digits.lstrip("0")), _count(tokens), [], 0
    for token in reversed(tokens):
        if token not in _DIGITS:
            pieces.append(_literal(token))
            continue
        places -= 1
        taken = [left.pop() for _ in range(len(left) if not places else min(1, len(left)))] or list(_DIGITS[token])
        for digit in taken:
            pieces.append(digit + ("," if grouped and written > 0 and written % 3 == 0 and digit != " " else ""))
            written += 1
    return "".join(reversed(pieces))


def _fraction(x: float, tokens: Tokens) -> str:
    match = re.fullmatch(r"(?:([0#?]+) +)?([0#?]+)/([1-9][0-9]*|[0#?]+)", "".join(map(_literal, tokens)))
    if not match:
        raise Unsupported(_NOT_UNDERSTOOD)
    if match[3][0] in _DIGITS:
        above, below = Fraction(x).limit_denominator(10 ** len(match[3]) - 1).as_integer_ratio()
    else:
        above, below = math.floor(x * int(match[3]) + 0.5), int(match[3])
    whole, above = divmod(above, below) if match[1] else (0, above)
    padding = " " * (match[3].count("?") - len(str(below)))
    part = f"{_whole(str(above), tuple(match[2])) if above else 0}/{below}{padding}"
    if not match[1]:
        return part
    in_its_place = " " * len(f"{match[2]}/{match[3]}")
    return f"{_whole(str(whole), tuple(match[1]))} {part}" if above else f"{whole} {in_its_place}"


def _moment(x: float, tokens: Tokens) -> str:
    if "#" in tokens or "?" in tokens:
        raise ValueError("digits in a date")
    places = min(3, tokens.count("0"))
    ticks = math.floor(x * SECONDS * 10**places + 0.5)
    seconds, rest = divmod(ticks, 10**places)
    year, month, day = civil(days := seconds // SECONDS)
    hour, twelve = seconds // 3600 % 24, any("/" in token and len(token) > 1 and token[0] in "Aa" for token in tokens)
    letters = [token.strip("[").lower()[0] if _CLOCK.fullmatch(token) else "" for token in tokens]
    pieces, fraction = [], iter(f"{rest:0{places}}")
    for i, (token, letter) in enumerate(zip(tokens, letters, strict=True)):
        size = len(token)
        # An m is a minute after hours and before seconds.
        minutes = "".join(letters[:i]).endswith("h") or "".join(letters[i + 1 :]).startswith("s")
        if not letter:
            pieces.append(next(fraction, "0") if token == "0" else _literal(token))
        elif token[0] == "[":
            pieces.append(f"{seconds // {'h': 3600, 'm': 60, 's': 1}[letter]:0{size - 2}}")
        elif letter == "a":
            pieces.append((token if size == 3 else "AM/PM").split("/")[hour >= 12])
        elif letter == "y":
            pieces.append(str(year)[2:] if size < 3 else str(year))
        elif letter in "md" and size > 2:
            name = _MONTHS.split()[month - 1] if letter == "m" else _DAYS.split()[weekday(days)]
            pieces.append(name[: 3 if size == 3 else 1 if (letter, size) == ("m", 5) else None])
        else:
            figures = {"h": (hour - 1) % 12 + 1 if twelve else hour, "s": seconds % 60, "d": day}
            pieces.append(f"{figures.get(letter, seconds // 60 % 60 if minutes else month):0{min(size, 2)}}")
    return "".join(pieces)
