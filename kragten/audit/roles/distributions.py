"""The distribution that a line of a budget names."""

import re
from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, moved
from kragten.audit.formulas.labels import text_in
from kragten.audit.formulas.layout import DOWN, RIGHT, UP
from kragten.cells.address import Cell


@dataclass(frozen=True)
class Distribution:
    square: int  # of the divisor of its half-width; 0 if it has none
    letter: str
    words: str

    def is_named_by(self, text: str) -> bool:
        return re.match(rf"(?i)(?:\w{{1,12}}[ ,/-]+)?(?:{self.words})", text) is not None


_RECTANGULAR = r"rect|re[ck]htec?k|rechthoek|uniform|gleichvert|rettang|retang|prostok|segi ?empat|прямоуг|равномер"
_DISTRIBUTIONS = (
    Distribution(3, "R", _RECTANGULAR + "|均匀|矩形|一様"),
    Distribution(6, "T", r"triang|dreieck|driehoek|trójk|segi ?tiga|треуг|三角"),
    Distribution(2, "U", r"arc ?sin|arcus|arcoseno|u[- ]?(?:shape|f[oö]rm|vert)|反正弦"),
    Distribution(0, "N", r"normal|gau(?:ss|ß)|нормаль|正态|正規"),
)
_LONGEST_LABEL = 28  # characters; a longer text is a remark
_TITLE = re.compile(r"(?i)distr|verteil|\bpdf\b|распред|分布")


def distribution_beside(graph: Graph, cell: Cell, across: bool) -> tuple[Distribution, Cell] | None:
    """The one that a label in the cell's row names, and that label; if the lines run `across`, in its column."""
    way, distances = (DOWN, range(-6, 7)) if across else (RIGHT, range(-10, 7))
    graph.spend(len(distances))
    found = [
        (distribution, label)
        for label in (moved(cell, way, distance) for distance in distances)
        if (text := text_in(graph, label)) and len(text) <= _LONGEST_LABEL
        for distribution in _DISTRIBUTIONS
        if distribution.is_named_by(text)
        or (text == distribution.letter and _TITLE.search(_column_title(graph, label)))
    ]
    return found[0] if len(found) == 1 else None


def _column_title(graph: Graph, cell: Cell) -> str:
    above = (text_in(graph, moved(cell, UP, i)) or "" for i in range(1, min(cell[1], 40)))
    return next((text for text in above if len(text) > 2), "")
