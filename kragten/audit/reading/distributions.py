"""The distribution that a line of a budget names."""

import re
from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, moved, remembered
from kragten.audit.formulas.labels import text_in
from kragten.audit.formulas.layout import DOWN, RIGHT, UP
from kragten.cells.address import Cell


@dataclass(frozen=True)
class NamedDistribution:
    square: int  # of the divisor of its half-width; 0 if it has none
    cell: Cell  # that names it


_KIND = r"(?:ig|[fv]\w+)?"  # as in Rechteckverteilung
_WORDS = {
    3: rf"rect(?:ang(?:ular|ulaire|le)?)?|re[ck]htec?k{_KIND}|rechthoek\w*|uniforme?|gleichvert\w*|rettangolare"
    r"|retangular|prostok\w+|segi ?empat|прямоуг\w*|равномерн(?:ое|ый|ая)|均匀\w*|矩形\w*|一様\w*",
    6: rf"triang(?:ular|ulaire|olare|le)?|dreieck{_KIND}|driehoek\w*|trójk\w+|segi ?tiga|треуг\w*|三角\w*",
    2: r"arc ?sine?|arcus\w*|arcoseno|u[- ]?(?:shaped?|f[oö]rm\w*|vert\w*)|反正弦\w*",
    0: r"normal(?:e|vert\w+)?|gau(?:ss|ß)(?:ian[ao]?|ienne|vert\w+)?|нормаль\w*|正态\w*|正規\w*",
}
_NAMES = {square: re.compile(rf"(?i)(?<!\w)(?:{words})(?!\w)") for square, words in _WORDS.items()}
_LETTERS = {"R": 3, "T": 6, "U": 2, "N": 0}
_TITLE = re.compile(r"(?i)distr\w*|verteil\w*|\bpdf\b|распред\w*|分布")
_FILLER = re.compile(rf"{_TITLE.pattern}|\b(?:typ[eo]?|tipo|[abk]|sqrt|assumed|loi)\b|[\W\d]")
_MOST_WORDS = 5  # a longer text is a remark
_ALONG_A_ROW, _DOWN_A_COLUMN = range(-10, 7), range(-6, 7)  # how far a line's cells stand from its divisor
_FARTHEST_TITLE = 40


@remembered
def distribution_beside(graph: Graph, cell: Cell, across: bool) -> NamedDistribution | None:
    """The one that a cell of this row names; if the lines run `across`, of this column."""
    way, distances = (DOWN, _DOWN_A_COLUMN) if across else (RIGHT, _ALONG_A_ROW)
    graph.spend(len(distances))
    texts = [(c, text) for c in (moved(cell, way, i) for i in distances) if (text := text_in(graph, c))]
    found = [NamedDistribution(x, c) for i, (c, text) in enumerate(texts) for x in _named(graph, c, text, not i)]
    return found[0] if len({one.square for one in found}) == 1 else None


def _named(graph: Graph, cell: Cell, text: str, is_first: bool) -> list[int]:
    """The distributions that a text names. In a line's first text, its source's name, only a lone word counts."""
    if text in _LETTERS:
        return [_LETTERS[text]] if _TITLE.search(_column_title(graph, cell)) else []
    if is_first and (bracket := re.search(r"\((.*)\)", text)):
        text = bracket[1]
    if len(re.findall(r"[^\W\d]+", text)) > _MOST_WORDS:
        return []
    named = (square for square, words in _NAMES.items() if words.search(text))
    return [square for square in named if not is_first or not _FILLER.sub("", _NAMES[square].sub("", text))]


def _column_title(graph: Graph, cell: Cell) -> str:
    above = (text_in(graph, moved(cell, UP, i)) or "" for i in range(1, min(cell[1], _FARTHEST_TITLE)))
    return next((text for text in above if len(text) > 2), "")
