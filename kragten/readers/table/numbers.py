"""Numbers as people write them: decimal commas, thousands marks, percentages, 1.0023(19) and 10.0 ± 0.2."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from kragten.common.errors import KragtenError, shortened
from kragten.model.units import FRACTIONS

Entry = str | float  # text, or a number from a workbook's cell
INVISIBLE = " \t\n\xa0\u200b\u202f\u3000"

_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "％": "%"})
_PLAIN = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_CONCISE = re.compile(r"([-+]?[0-9.,]+) ?\(([0-9.,]+)\) ?([eE][-+]?[0-9]{1,3})?")
_PLUS_MINUS = re.compile(r"±|\+/?-")
_WITH_UNIT = re.compile(r"(.{0,80}?[0-9)]) ?((?![eE][-+]?[0-9])(?:[^\W\d_]|[%‰°℃]).{0,30})")


class Shown(float):
    """A workbook's number, with the unit that its number format writes behind it."""

    unit = ""


@dataclass(frozen=True)
class Amount:
    number: float
    unit: str = ""  # written with the number


def shown(number: float, unit: str) -> Shown:
    result = Shown(number)
    result.unit = unit
    return result


def is_numeric(entry: Entry) -> bool:
    """Whether it is a number in some way of writing them."""
    if not isinstance(entry, str):
        return True
    text = _PLUS_MINUS.split(entry.translate(_TYPESET).strip("±( "))[0].rstrip(" %‰")
    return bool(_PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text) or _CONCISE.fullmatch(text))


def is_formula(text: str, names: Collection[str]) -> bool:
    """Of text that is no number. A date and n/a have slashes too."""
    if re.fullmatch(r"[0-9]+/[0-9]+/[0-9]+.*|[^0-9*]*/[^0-9*]*|#.*", text):
        return False
    return text in names or bool(re.search(r".[*×+^√]| of |/ ?(?:[0-9(]|sqrt|SQRT)", text))


def _without_unit(text: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(text := text.strip())
    return (found[1], found[2]) if found else (text, "")


class Numbers:
    """Reads the numbers of one table, whose other entries settle what `1,234` means."""

    def __init__(self, entries: Callable[[], Iterable[Entry]] = tuple, semicolons: bool = False) -> None:
        self._entries, self._semicolons = entries, semicolons
        self.warnings: list[str] = []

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
            return Amount(float(entry), entry.unit if isinstance(entry, Shown) else "")
        text, unit = _without_unit(entry.translate(_TYPESET).removeprefix("±").removeprefix("+/-"))
        return Amount(self.number(text if is_numeric(text) else entry), unit)

    def formula(self, text: str) -> str:
        """With its numbers as a model file writes them."""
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
        whole = entry.translate(_TYPESET).strip()
        if enclosed := re.fullmatch(r"\(([^()]*)\) ?([^0-9(].*)?", whole):
            value, u = self.measured(enclosed[1])
            if u and not value.unit:
                return Amount(value.number, enclosed[2] or ""), u
        if len(parts := _PLUS_MINUS.split(whole)) == 2 and parts[0]:
            value, u = self.amount(parts[0]), self.amount(parts[1])
            return value if value.unit or u.unit in FRACTIONS else Amount(value.number, u.unit), u
        text, unit = _without_unit(whole)
        if concise := _CONCISE.fullmatch(text):
            plain, digits, power = self._plain(concise[1]), concise[2].replace(",", "."), concise[3] or ""
            places = 0 if "." in digits else len(plain.partition(".")[2])
            u = Amount(self.number(f"{digits}e{int(power[1:] or 0) - places}"))
            return Amount(self.number(plain + (power or "e0")), unit), u
        return Amount(self.number(text if is_numeric(text) else entry), unit), None

    def _plain(self, entry: str) -> str:
        text = entry.translate(_TYPESET).strip()
        if group := _ONE_GROUP.fullmatch(text):
            return self._settled(text, group[1])
        if grouped := _GROUPED.fullmatch(text):
            text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        if not _PLAIN.fullmatch(text := text.replace(",", ".")):
            raise KragtenError(f"'{shortened(entry)}' is not a number" if text else "the cell is empty")
        return text

    def _settled(self, text: str, mark: str) -> str:
        decimal, whole = text.replace(",", "."), text.replace(mark, "")
        marks = self._decimal_marks
        if marks == {mark} or (mark == "." and not marks and not self._semicolons):
            return decimal
        if len(marks) == 1:
            if not self.warnings:
                self.warnings.append(
                    f"'{text}' and its like are read as thousands ({whole}), to fit the other numbers."
                )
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
