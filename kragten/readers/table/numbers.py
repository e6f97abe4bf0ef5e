"""Numbers as people write them: decimal commas, thousands marks, percentages, 1.0023(19) and 10.0 ± 0.2."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from kragten.common.errors import KragtenError, shortened
from kragten.model.notation import require_no_flat_power, with_exponents
from kragten.model.units import FRACTIONS

Entry = str | float  # text, or a number from a workbook's cell
INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"
DAYS = "day"  # the unit of what a workbook shows as a time

_MOST_WARNINGS = 10
_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "％": "%"})
_TYPESET |= {ord(wide): plain for wide, plain in zip("０１２３４５６７８９．＋－", "0123456789.+-", strict=True)}
_PLAIN = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_CONCISE = re.compile(r"([-+]?[0-9.,]+) ?\(([0-9.,]+)\) ?([eE][-+]?[0-9]{1,3})?")
_PLUS_MINUS = re.compile(r"±|\+/?-")
_ENCLOSED = re.compile(r"\(([^()]*)\) ?([eE][-+]?[0-9]{1,3})? ?([^0-9(].*)?")
_WITH_EXPONENT = re.compile(r"[0-9][eE][-+]?[0-9]")
_RAISED = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_WITH_UNIT = re.compile(rf"(.{{0,80}}?[0-9)]) ?((?![eE][-+]?[0-9]|[{_RAISED}])(?:[^\W\d_]|[%‰°℃]).{{0,30}})")
_MARKED = re.compile(rf"[-+0-9.]+ ?[\[{_RAISED}]")


class FormattedNumber(float):
    """A workbook's number, with the unit that its number format writes behind it."""

    unit = ""


class Percentage(str):
    """A workbook's number, as its format shows it: with a % that was perhaps never typed."""


@dataclass(frozen=True)
class Amount:
    number: float
    unit: str = ""  # written with the number
    is_alone: bool = False  # as typed, and not sharing a unit as in (95 ± 2) % or 95(2) %
    is_formatted: bool = False  # the cell holds another number, and its format shows this one


def shown(number: float, unit: str) -> FormattedNumber:
    result = FormattedNumber(number)
    result.unit = unit
    return result


def _tidied(text: str) -> str:
    return with_exponents(text.translate(_TYPESET))


def is_numeric(entry: Entry) -> bool:
    """Whether it is a number in some way of writing them."""
    if not isinstance(entry, str):
        return True
    text = _PLUS_MINUS.split(_tidied(entry).strip("±( "))[0].rstrip(" %‰")
    return bool(_PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text) or _CONCISE.fullmatch(text))


def is_formula(text: str, names: Collection[str]) -> bool:
    """Whether text that is no number is a formula. A date and n/a have slashes too."""
    if re.fullmatch(r"[0-9]+/[0-9]+/[0-9]+.*|[^0-9*]*/[^0-9*]*|#.*", text):
        return False
    return text in names or bool(re.search(r".[*×+^√]| of |/ ?(?:[0-9(]|sqrt|SQRT)", text))


def _without_unit(text: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(text := text.strip())
    return (found[1], found[2]) if found else (text, "")


class Numbers:
    """Reads the numbers of one table, whose other entries settle what `1,234` means."""

    def __init__(
        self, entries: Callable[[], Iterable[Entry]] = tuple, semicolons: bool = False, in_workbook: bool = False
    ) -> None:
        self._entries, self._semicolons, self._in_workbook = entries, semicolons, in_workbook
        self.warnings: list[str] = []
        self._has_thousands = False

    def number(self, entry: Entry) -> float:
        if not isinstance(entry, str):
            return float(entry)
        if not _PLAIN.fullmatch(entry) or (entry[-4:-3] == "." and _ONE_GROUP.fullmatch(entry)):
            entry = self._plain(entry)
        if math.isinf(value := float(entry)):
            raise KragtenError(f"the number {shortened(entry)} is too large")
        return value

    def amount(self, entry: Entry) -> Amount:
        """A number, perhaps with ± before it and with % or a unit after it."""
        if not isinstance(entry, str):
            unit = entry.unit if isinstance(entry, FormattedNumber) else ""
            return Amount(float(entry), unit, is_alone=True, is_formatted=unit == DAYS)
        text, unit = _without_unit(self._read(entry).removeprefix("±").removeprefix("+/-"))
        return Amount(self.number(text if is_numeric(text) else entry), unit, is_alone=True)

    def formula(self, text: str) -> str:
        """A formula with its numbers as a model file writes them."""
        require_no_flat_power(text.replace(",", "."), is_amount=True)
        commas = "," if not re.search(r"(?i)(?:min|max|atan2) ?\(", text) else ""
        return re.sub(rf"(?<![\w.])[0-9]+(?:[.{commas}][0-9]+)+(?:[eE][-+]?[0-9]+)?", lambda n: self._plain(n[0]), text)

    def number_or_formula(self, text: str) -> float | str:
        text = text.removeprefix("±").removeprefix("+-").strip()
        return self.number(text) if is_numeric(text) and text[-1].isdigit() else self.formula(text)

    def reading(self, entry: Entry) -> Amount:
        """A value that must have no uncertainty with it."""
        value, attached = self.measured(entry)
        if attached:
            raise KragtenError(f"'{shortened(entry)}' is not a number: a row of data takes no uncertainty")
        return value

    def measured(self, entry: Entry) -> tuple[Amount, Amount | None]:
        """A value, and its uncertainty if that is written with it."""
        if not isinstance(entry, str):
            return self.amount(entry), None
        whole = self._read(entry).strip()
        if enclosed := _ENCLOSED.fullmatch(whole):
            value, u = self.measured(enclosed[1])
            if u and not value.unit:
                power, unit = enclosed[2] or "e0", enclosed[3] or ""
                size = u.number if u.unit in FRACTIONS else self._times(u.number, power)
                return Amount(self._times(value.number, power), unit), Amount(size, u.unit)
        if len(parts := _PLUS_MINUS.split(whole)) == 2 and parts[0]:
            self._doubt_lone_exponent(entry, *parts)
            value, u = self.amount(parts[0]), self.amount(parts[1])
            return value if value.unit or u.unit in FRACTIONS else Amount(value.number, u.unit), u
        text, unit = _without_unit(whole)
        if concise := _CONCISE.fullmatch(text):
            plain, digits, power = self._plain(concise[1]), concise[2].replace(",", "."), concise[3] or ""
            places = 0 if "." in digits else len(plain.partition(".")[2])
            u = Amount(self.number(f"{digits}e{int(power[1:] or 0) - places}"))
            return Amount(self.number(plain + (power or "e0")), unit), u
        number = self.number(text if is_numeric(text) else entry)
        return Amount(number, unit, is_alone=True, is_formatted=isinstance(entry, Percentage)), None

    def _read(self, entry: str) -> str:
        if mark := re.fullmatch(r"10([²³⁴⁵⁶⁷⁸⁹])(?: .*)?", entry):
            self._warn(f"'{entry}' is read as a power of ten, and not as 10 with the footnote mark {mark[1]}.")
        return _tidied(entry)

    def _times(self, number: float, power: str) -> float:
        """A number times a power of ten, in decimal, so that (1.5 ± 0.2)e-3 has the digits of 1.5e-3."""
        return self.number(f"{Decimal(repr(number)):f}{power}")

    def _doubt_lone_exponent(self, entry: str, value: str, u: str) -> None:
        """Refuse 1.5 ± 0.2 × 10⁻³, which may lack its brackets. A program writes 1.5 ± 2e-4 and means it."""
        if not _WITH_EXPONENT.search(u) or _WITH_EXPONENT.search(value):
            return
        advice = "if it is for the value too, put both in brackets before it"
        if not _WITH_EXPONENT.search(entry):
            raise KragtenError(f"in '{shortened(entry)}' the power of ten may be for the uncertainty alone; {advice}")
        if len({len("".join(re.findall(r"[.,]([0-9]+)", text)[:1])) for text in (value, u)}) == 1:
            self._warn(f"in '{shortened(entry)}' the exponent is taken for the uncertainty alone; {advice}.")

    def _warn(self, text: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS and text not in self.warnings:
            self.warnings.append(text)

    def _plain(self, entry: str) -> str:
        text = self._read(entry).strip()
        if group := _ONE_GROUP.fullmatch(text):
            return self._settled(text, group[1])
        if grouped := _GROUPED.fullmatch(text):
            text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        if not _PLAIN.fullmatch(text := text.replace(",", ".")):
            hint = "; is there a footnote mark on it?" if _MARKED.match(text) else ""
            raise KragtenError(f"'{shortened(entry)}' is not a number{hint}" if text else "the cell is empty")
        return text

    def _settled(self, text: str, mark: str) -> str:
        decimal, whole = text.replace(",", "."), text.replace(mark, "")
        marks = self._decimal_marks
        if marks == {mark} or (mark == "." and not marks and not self._semicolons):
            if self._in_workbook and not marks:
                self._warn(f"the text '{text}' is read with a decimal point, and not as {whole}.")
            return decimal
        if len(marks) == 1:
            if not self._has_thousands:
                self._has_thousands = True
                how = f"read as thousands ({whole}), to fit the other numbers"
                self.warnings.append(f"'{text}' and its like are {how}.")
            return whole
        raise KragtenError(f"'{text}' is ambiguous: it may be {decimal} or {whole}; write {text}0 or {whole}")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        marks = set()
        for entry in self._entries():
            for token in re.findall(r"[0-9.,]+(?:[eE][-+]?[0-9]+)?", entry) if isinstance(entry, str) else ():
                found = re.findall(r"[.,]", token)
                if found and found.count(found[-1]) == 1 and not _ONE_GROUP.fullmatch(token):
                    marks.add(found[-1])
        return marks
