"""The sheet's own words for a cell. They name it in a finding and break ties; they prove nothing."""

import re
from itertools import pairwise, takewhile
from typing import cast

from kragten.audit.formulas.graph import Graph, moved, remembered
from kragten.audit.formulas.layout import LEFT, RIGHT, UP
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.common.errors import shortened

UNCERTAINTY = re.compile(
    r"(?i)unc[ae]rt|\bunc\b|unsicher|incert|onzeker|niepewn|nejist|neist|osäker|usikker|epävarm|bizonytal|belirsiz"
    r"|ketidakpast|неопред|погреш|不确定|不確|불확|误差|誤差|\berr|\bfehler|sigma|σ|\bu[_ ]?(?:c|rel|r|a|b|tot\w*)?\b"
    r"|\bu[_(]|\bμ[abc_]|\b[12] ?s[de]?\b|±|\brss\b|combin|kombin"
)
VARIANCE = re.compile(r"(?i)\b([ck]o)?var(i[aâ]n|\b|\()|\bcov\b|²|\^ ?2|\)2|squar|[cq]uadr|carré|方差|分散|дисперс")
_EXPANDED = r"expan(ded|did[ao])|erweitert|[ée]largie|estesa|ampliada|rozszerzon|diperluas|расширен|扩展|拡張"
CALLED_EXPANDED = re.compile(rf"(?i){_EXPANDED}|\bk ?= ?[23]")
EXPANDED = re.compile(rf"(?i:{_EXPANDED}|\bk ?= ?([23]|1[.,]9)|\b95([.,]\d+)? ?%)|^U(\b|_|95)")  # U may be a voltage
COVERAGE_FACTOR = re.compile(
    r"(?i)^k(?:_?p|95)?\b|\bk ?=?:?$|\b(?:fa[ck]?tor|facteur) k\b|cov(?:erage|\.)? fac|cobertura|abrang|copertura"
    r"|erweiterungsf|élargissement|cakupan|охвата|包含因子|包含係数"
)
DIVISOR = re.compile(r"(?i)divis|teiler|pembagi|делител|除数")
HALF_WIDTH = re.compile(r"(?i:toler|resol|aufl[öo]s|half|range|limit|certif|zertif|\b[23] ?(?:s[de]?|σ|sigma)\b)|^U\b")
SENSITIVITY = re.compile(r"(?i)sensi[tb]|empfindl|coef|koef|∂|deriv|gradient|灵敏|感度|чувствит|^c_?i?$")
_SD = r"st(an)?d\w*[ .]*dev|standardabw|[ée]cart.type|desv[ií]|标准[偏差]"
STANDARD_DEVIATION = re.compile(rf"(?i:{_SD})|\b([sS]_?([RrLw]w?|PT|pt)?|SD|sd|RSD|CV)\b")
_COUNTED = r"\blab(s|oratories)\b|partici|teilnehm|replicates|repeats"
COUNT = re.compile(rf"(?i)^[np]\b|\bn ?=?$|number|\bcount\b|\bno\. of|anzahl|n[úu]mero|nombre|个数|次数|{_COUNTED}")
ROOT_MEAN_SQUARE = re.compile(r"(?i)\brms|root.mean|[cq]uadr[aá]ti\w+ (mean|mittel|m[ée]di)|m[ée]dia [cq]uadr")
RELATIVE = re.compile(r"(?i)%|‰|\brel|rel\b|rsd|\bcv\b|\bpp[mb]\b|\bu_?r\b|/ ?x|相对|相対|относ")
ANY_FIGURE = re.compile(r"(?i)^(?:values?|wert|valore?|valeur|estimate|x_?i|input|quantity|stated|amount)$")
_FARTHEST_LEFT = 12  # columns; a text further off belongs to another table
_LONGEST_GAP = 2  # blank cells under a heading
_LONGEST_LABEL, _LONGEST_FORMULA = 40, 160  # characters that a message quotes, so that it stays a few lines long
_LONGEST_TEXT = 200  # characters of a cell that are searched; a longer text is a remark


def text_in(graph: Graph, cell: Cell) -> str | None:
    """A cell's text if it has a letter, unlike the = or + that a worked example prints between its figures."""
    value = graph.value(cell)
    return " ".join(value[:_LONGEST_TEXT].split()) if type(value) is str and re.search(r"[^\W\d]|±", value) else None


def cells_left(cell: Cell) -> list[Cell]:
    """Nearest first."""
    return [(cell[0], cell[1], column) for column in range(cell[2] - 1, max(0, cell[2] - 1 - _FARTHEST_LEFT), -1)]


@remembered
def texts_left(graph: Graph, cell: Cell) -> list[str]:
    graph.spend(15)
    return [text for left in cells_left(cell) if (text := text_in(graph, left))]


def heading_cell(graph: Graph, cell: Cell) -> Cell | None:
    """The nearest text above it, however long the column is."""
    known, below, gap, above = graph.memory[heading_cell], [cell], 0, cell
    while cell not in known and gap <= _LONGEST_GAP and (above := moved(above, UP))[1] > 0:
        gap = gap + 1 if graph.value(above) is None else 0
        if (is_text := text_in(graph, above)) or (above in known and not gap):
            known[cell] = above if is_text else known[above]
        elif not gap:
            below.append(above)
    graph.spend(len(below))
    known.update(dict.fromkeys(below, known.get(cell)))
    return cast("Cell | None", known[cell])


def heading(graph: Graph, cell: Cell) -> str:
    return ((above := heading_cell(graph, cell)) and text_in(graph, above)) or ""


def own_labels(graph: Graph, cell: Cell) -> list[str]:
    """The nearest text on its left, and the nearest above it."""
    return [text for text in (*texts_left(graph, cell)[:1], heading(graph, cell)) if text]


@remembered
def is_labelled(graph: Graph, cell: Cell, words: re.Pattern[str]) -> bool:
    """Whether the words are in the text right beside it, or if there is none, in that of its row or column."""
    touching = [text for way in (LEFT, UP) if (text := text_in(graph, moved(cell, way)))]
    return any(map(words.search, touching or own_labels(graph, cell)))


def mentions(graph: Graph, cell: Cell, words: re.Pattern[str]) -> bool:
    """Anywhere in its row or its heading."""
    return any(map(words.search, [*texts_left(graph, cell), heading(graph, cell)]))


@remembered
def is_marked_relative(graph: Graph, cell: Cell) -> bool:
    """Whether its number format, its labels or a unit on its right say that it is relative."""
    marked = type(unit := graph.value(moved(cell, RIGHT))) is str and RELATIVE.search(unit)
    return bool(marked) or graph.book.shown_as(cell) == "percent" or mentions(graph, cell, RELATIVE)


def called(graph: Graph, cell: Cell, seen_from: Cell | None = None) -> str:
    """The cell's address, with its labels."""
    label = ", ".join(f"“{word}”" for word in labels_of(graph, cell))
    return graph.name(cell, seen_from or cell) + (f" ({label})" if label else "")


def labels_of(graph: Graph, cell: Cell) -> list[str]:
    """Those of its line and its column."""
    line, above = _texts_of_line(graph, cell), heading_cell(graph, cell)
    filled = [left for left in cells_left(cell) if graph.value(left) is not None]
    if not line and len(filled) == 1 and (title := text_in(graph, filled[0])):
        words = [title]  # under a table, a total often has its label in the first column, and nothing between
    elif above and any(text_in(graph, moved(above, way)) for way in (LEFT, RIGHT)):
        words = [*line[-1:], heading(graph, cell)]  # from a row of headings
    else:
        words = line[:1] or [heading(graph, cell)]
    return [shortened(word, _LONGEST_LABEL) for word in words if word]


def _texts_of_line(graph: Graph, cell: Cell) -> list[str]:
    """The texts to its left as far as the line is filled, nearest first, but for the verdicts that an IF writes."""
    steps = takewhile(lambda two: any(graph.value(c) is not None for c in two), pairwise([cell, *cells_left(cell)]))
    return [text for _, left in steps if (text := text_in(graph, left)) and "IF(" not in graph.text(left)]


def content(graph: Graph, cell: Cell) -> str:
    if cell in graph.book.formulas:
        return f"={as_typed(shortened(graph.text(cell), _LONGEST_FORMULA))}"
    value = graph.value(cell)
    if value is None or cell in graph.invented:
        return "nothing"
    return f"the typed number {value:.10g}" if type(value) is float else f"the text '{shortened(value)}'"
