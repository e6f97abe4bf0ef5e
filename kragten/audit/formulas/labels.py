"""The sheet's own words for a cell. They name it in a finding and break ties; they prove nothing."""

import re

from kragten.audit.formulas.graph import Graph, remembered
from kragten.cells.address import Cell
from kragten.cells.parser import as_typed
from kragten.common.errors import shortened

UNCERTAINTY = re.compile(
    r"(?i)unc[ae]rt|\bunc\b|unsicher|incert|onzeker|niepewn|nejist|neist|osäker|usikker|epävarm|bizonytal|belirsiz"
    r"|ketidakpast|неопред|погреш|不确定|不確|불확|误差|誤差|\berr|\bfehler|sigma|σ|\bu[_ ]?(?:c|rel|r|a|b|tot\w*)?\b"
    r"|\bu[_(]|\bμ[abc_]|\b[12] ?s[de]?\b|±|\brss\b|combin|kombin"
)
VARIANCE = re.compile(
    r"(?i)\b(?:co|ko)?var(?:ian|iân|\b|\()|\bcov\b|²|\^ ?2|\)2|squar|quadr|cuadr|carré|方差|分散|дисперс"
)
CALLED_EXPANDED = re.compile(
    r"(?i)expan(?:ded|did[ao])|erweitert|[ée]largie|estesa|ampliada|rozszerzon|diperluas|расширен"
    r"|扩展|拡張|\bk ?= ?[23]"
)
EXPANDED = re.compile(
    rf"(?i:{CALLED_EXPANDED.pattern[4:]}|\bk ?= ?1[.,]9|\b95(?:[.,]\d+)? ?%)|^U(?:\b|_|95)"
)  # U may be a voltage
COVERAGE_FACTOR = re.compile(
    r"(?i)^k(?:_?p|95)?\b|\bk ?=?:?$|\b(?:fa[ck]?tor|facteur) k\b|cov(?:erage|\.)? fac|cobertura|abrang|copertura"
    r"|erweiterungsf|élargissement|cakupan|охвата|包含因子|包含係数"
)
DIVISOR = re.compile(r"(?i)divis|teiler|pembagi|делител|除数")
HALF_WIDTH = re.compile(r"(?i:toler|resol|aufl[öo]s|half|range|limit|certif|zertif|\b[23] ?(?:s[de]?|σ|sigma)\b)|^U\b")
SENSITIVITY = re.compile(r"(?i)sensi[tb]|empfindl|coef|koef|∂|deriv|gradient|灵敏|感度|чувствит|^c_?i?$")
STANDARD_DEVIATION = re.compile(
    r"\b(?:[sS]_?(?:[RrLw]w?|PT|pt)?|SD|sd|RSD|CV)\b"
    r"|(?i:st(?:an)?d\w*[ .]*dev|standardabw|[ée]cart.type|desv[ií]|标准[偏差])"
)
COUNT = re.compile(
    r"(?i)^[np]\b|\bn ?=?$|number|\bcount\b|\bno\. of|anzahl|n[úu]mero|nombre|个数|次数"
    r"|\blab(?:s|oratories)\b|partici|teilnehm|replicates|repeats"
)
ROOT_MEAN_SQUARE = re.compile(
    r"(?i)\brms|root.mean|quadratic mean|quadratische[rs]? mittel|(?:[cq]uadr[aá]ti\w+ m[ée]di|m[ée]dia [cq]uadr)"
)
RELATIVE = re.compile(r"(?i)%|‰|\brel|rel\b|rsd|\bcv\b|\bpp[mb]\b|\bu_?r\b|/ ?x|相对|相対|относ")
_FARTHEST_LEFT = 12  # columns; a text further off belongs to another table
_LONGEST_GAP = 2  # blank cells under a heading


def text_in(graph: Graph, cell: Cell) -> str | None:
    """A label has a letter in it, unlike the = or + that a worked example prints between its figures."""
    value = graph.value(cell)
    return " ".join(value[:200].split()) if type(value) is str and re.search(r"[^\W\d]|±", value) else None


@remembered
def texts_left(graph: Graph, cell: Cell) -> list[str]:
    """Nearest first."""
    sheet, row, column = cell
    graph.spend(15)
    texts = (text_in(graph, (sheet, row, c)) for c in range(column - 1, max(0, column - 1 - _FARTHEST_LEFT), -1))
    return [text for text in texts if text]


def heading_cell(graph: Graph, cell: Cell) -> Cell | None:
    """The nearest text above it, however long the column is."""
    known, (sheet, row, column) = graph.memory[heading_cell], cell
    below, gap, found = [cell], 0, None
    while cell not in known and (row := row - 1) > 0 and gap <= _LONGEST_GAP:
        value = graph.value(above := (sheet, row, column))
        if type(value) is str and text_in(graph, above):
            found = above
        elif value is not None and above in known:
            found = known[above]
        else:
            gap = gap + 1 if value is None else 0
            below += [] if gap else [above]
            continue
        break
    if cell not in known:
        graph.spend(len(below))
        known.update(dict.fromkeys(below, found))
    return known[cell]


def heading(graph: Graph, cell: Cell) -> str | None:
    above = heading_cell(graph, cell)
    return text_in(graph, above) if above else None


def own_labels(graph: Graph, cell: Cell) -> list[str]:
    """The nearest text on its left, and the nearest above it."""
    return [text for text in (*texts_left(graph, cell)[:1], heading(graph, cell)) if text]


@remembered
def is_labelled(graph: Graph, cell: Cell, words: re.Pattern[str]) -> bool:
    """By the text right beside it, if there is one; otherwise by that of its row or its column."""
    sheet, row, column = cell
    touching = [text for c in ((sheet, row, column - 1), (sheet, row - 1, column)) if (text := text_in(graph, c))]
    return any(map(words.search, touching or own_labels(graph, cell)))


def mentions(graph: Graph, cell: Cell, words: re.Pattern[str]) -> bool:
    """Anywhere in its row or its heading."""
    return any(map(words.search, [*texts_left(graph, cell), heading(graph, cell) or ""]))


@remembered
def is_marked_relative(graph: Graph, cell: Cell | None) -> bool:
    """By its number format, its labels, or a unit on its right."""
    if cell is None:
        return False
    unit = text_in(graph, (cell[0], cell[1], cell[2] + 1)) or graph.value((cell[0], cell[1], cell[2] + 1))
    marked = type(unit) is str and RELATIVE.search(unit)
    return bool(marked) or graph.book.shown_as(cell) == "percent" or mentions(graph, cell, RELATIVE)


def called(graph: Graph, cell: Cell, seen_from: Cell | None = None) -> str:
    """The cell's address, with its labels."""
    label = ", ".join(f"“{word}”" for word in labels_of(graph, cell))
    return graph.name(cell, seen_from or cell) + (f" ({label})" if label else "")


def labels_of(graph: Graph, cell: Cell) -> list[str]:
    """Those of its line and its column."""
    line, above = _texts_of_line(graph, cell), heading_cell(graph, cell)
    if not line and (title := _title_of_total(graph, cell)):
        words: list[str | None] = [title]
    elif above and any(text_in(graph, (above[0], above[1], above[2] + side)) for side in (-1, 1)):
        words = [*line[-1:], heading(graph, cell)]  # from a row of headings
    else:
        words = [next(iter(line), None) or heading(graph, cell)]
    return [shortened(word, 40) for word in words if word]


def _title_of_total(graph: Graph, cell: Cell) -> str | None:
    """Under a table, a total often has its label in the first column, and nothing between."""
    sheet, row, column = cell
    left = [(sheet, row, c) for c in range(1, column)] if column <= _FARTHEST_LEFT else []
    filled = [c for c in left if graph.value(c) is not None]
    return text_in(graph, filled[0]) if len(filled) == 1 else None


def _texts_of_line(graph: Graph, cell: Cell) -> list[str]:
    """To the left as far as the line is filled, nearest first. What a formula writes there is a verdict, not a name."""
    texts, gap = [], 0
    for left in ((cell[0], cell[1], column) for column in range(cell[2] - 1, max(0, cell[2] - 1 - _FARTHEST_LEFT), -1)):
        gap = gap + 1 if graph.value(left) is None else 0
        if gap > 1:
            break
        if (text := text_in(graph, left)) and not (
            graph.is_formula(left) and "IF(" in graph.book.formulas.get(left, "")
        ):
            texts.append(text)
    return texts


def content(graph: Graph, cell: Cell) -> str:
    if cell in graph.book.formulas:
        return f"={as_typed(shortened(graph.book.formulas[cell], 160))}"
    value = graph.value(cell)
    if value is None or cell in graph.invented:
        return "nothing"
    return f"the typed number {value:.10g}" if type(value) is float else f"the text '{shortened(value)}'"


def holds(graph: Graph, cell: Cell) -> str:
    return f"{called(graph, cell)} holds {content(graph, cell)}"
