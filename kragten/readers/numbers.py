"""Numbers as people write them: decimal commas, thousands marks, percentages, 1.0023(19) and 10.0 ± 0.2."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from kragten._errors import KragtenError, shortened

Entry = str | float  # text, or a number from a workbook's cell

_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "％": "%"})
_PLAIN = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_CONCISE = re.compile(r"([-+]?[0-9.,]+) ?\(([0-9.,]+)\) ?([eE][-+]?[0-9]{1,3})?")
_PLUS_MINUS = re.compile(r"±|\+/?-")
_RELATIVE = {"%": 2, "‰": 3, "ppm": 6}


class Numbers:
    """Reads the numbers of one table, whose other entries settle what `1,234` means."""

    def __init__(self, entries: Callable[[], Iterable[Entry]] = tuple, semicolons: bool = False) -> None:
        self._entries, self._semicolons = entries, semicolons
        self.warnings: list[str] = []

    def number(self, entry: Entry) -> float:
        if not isinstance(entry, str):
            return entry
        if not _PLAIN.fullmatch(entry) or (entry[-4:-3] == "." and _ONE_GROUP.fullmatch(entry)):
            entry = self._plain(entry)
        if math.isinf(value := float(entry)):
            raise KragtenError(f"the number {shortened(entry)} is too large")
        return value

    def uncertainty(self, entry: Entry) -> tuple[float, bool]:
        """The amount, and whether it is a fraction of the value."""
        if not isinstance(entry, str):
            return entry, False
        text = entry.removeprefix("±").removeprefix("+/-").strip()
        for sign, places in _RELATIVE.items():
            if text.translate(_TYPESET).endswith(sign):
                return float(Decimal(repr(self.number(text[: -len(sign)].strip()))).scaleb(-places)), True
        return self.number(text), False

    def measured(self, entry: Entry) -> tuple[float, tuple[float, bool] | None]:
        """A value, and its uncertainty if that is written with it."""
        if not isinstance(entry, str):
            return entry, None
        text = entry.translate(_TYPESET).strip()
        if concise := _CONCISE.fullmatch(text):
            value, digits, power = self._plain(concise[1]), concise[2].replace(",", "."), concise[3] or ""
            places = 0 if "." in digits else len(value.partition(".")[2])
            return self.number(value + (power or "e0")), (
                self.number(f"{digits}e{int(power[1:] or 0) - places}"),
                False,
            )
        if len(parts := _PLUS_MINUS.split(text)) == 2 and parts[0]:
            return self.number(parts[0].strip()), self.uncertainty(parts[1])
        return self.number(text), None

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
