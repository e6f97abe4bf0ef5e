"""Text whose runs are raised, lowered or struck through. To a formula 10³ is 103, and to a reader it is not."""

import re
from itertools import groupby
from operator import itemgetter

_SUPERSCRIPTS = str.maketrans("+-−–0123456789", "⁺⁻⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NUMBER_SO_FAR = re.compile(r"(?s)[\s(±+\-−.]*[0-9](?:.*[0-9.)])?|.*10")


class RichText(str):
    """Its letters in a row, as formulas get them. In `seen`, what is set apart from a number stays apart."""

    seen = ""


class Runs:
    """Collects one text from the elements inside it."""

    __slots__ = ("_effect", "_runs")

    def __init__(self) -> None:
        self._effect = ""
        self._runs: list[tuple[str, str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "r":
            self._effect = ""
        elif tag == "vertAlign" and attributes.get("val") != "baseline":
            self._effect += attributes.get("val", "")
        elif tag == "strike" and attributes.get("val", "1") in ("1", "true"):
            self._effect += tag

    def append(self, text: str) -> None:
        self._runs.append((self._effect, text))

    @property
    def text(self) -> str:
        if len(self._runs) == 1:
            return self._runs[0][1]
        plain = "".join(text for _, text in self._runs)
        if not any(effect for effect, _ in self._runs) or (seen := self._seen()) == plain:
            return plain
        rich = RichText(plain)
        rich.seen = seen
        return rich

    def _seen(self) -> str:
        runs = [(effect, "".join(text for _, text in own)) for effect, own in groupby(self._runs, itemgetter(0))]
        seen = ""
        for (effect, text), (_, following) in zip(runs, [*runs[1:], ("", "")], strict=True):
            joins_number = _NUMBER_SO_FAR.fullmatch(seen[-100:]) or (text[-1:] + following[:1]).isdigit()
            if effect and text.strip() and joins_number:
                is_power = effect == "superscript" and re.fullmatch(r" ?[-+−–]?[0-9]+ ?", text)
                text = text.translate(_SUPERSCRIPTS) if is_power else f"[{text}]"
            seen += text
        return seen
