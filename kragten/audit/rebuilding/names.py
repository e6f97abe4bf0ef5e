"""Names, units and descriptions from the words around a cell."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, count, dropwhile, takewhile

from kragten.audit.formulas.graph import Graph, moved
from kragten.audit.formulas.labels import (
    ANY_FIGURE,
    UNCERTAINTY,
    cells_left,
    heading_cell,
    is_marked_relative,
    labels_of,
    text_in,
)
from kragten.audit.formulas.layout import RIGHT
from kragten.audit.rebuilding.draft import DraftQuantity, Naming
from kragten.cells.address import Cell, a1
from kragten.model.expression import FUNCTIONS
from kragten.model.parsing import is_name
from kragten.model.units import FRACTIONS, is_known

_LONGEST_NAME = 24
_ALONG_A_ROW = range(-8, 9)  # columns to a symbol or a unit
_SYMBOLS = re.compile(r"(?i)^(?:s[yií]mbol[eo]?s?|formelzeichen|symbool)$")
_UNITS = re.compile(r"(?i)^(?:units?|einheit|unit[éà]|unidade?s?|eenheid|jednostka|单位|単位)$")
_WITH_UNIT = re.compile(r"(.+?) ?(?:\[(.+)\]|(?:(?<= )|/ ?)\((.+)\)|（(.+)）|(?:, | in | ?/ ?)(\S+))")
_PREFIXES = {"correction": "d_", "part": "part_of_", "bracket": "for_"}


def named(graph: Graph, quantities: Mapping[str, DraftQuantity], outputs: Sequence[str]) -> dict[str, Naming]:
    """Each quantity's name and label, by its symbol. The outputs have the first choice."""
    cells = [quantity.cell for quantity in quantities.values() if quantity.role != "sum"]
    labels, found, taken = dict(zip(cells, _own_labels(graph, cells), strict=True)), {}, {"pi", *FUNCTIONS}
    for symbol in dict.fromkeys([*outputs, *quantities]):
        quantity = quantities[symbol]
        cell, role = quantity.cell, quantity.role
        text, unit = _split(labels.get(cell, ""))
        stem = _word(_under(graph, cell, _SYMBOLS) or text) or a1(*cell[1:])
        word = "y" if role == "sum" else _PREFIXES.get(role, "") + stem
        if role == "sum":
            text = f"Sum of the lines of {', '.join([graph.book.label(cell), *labels_of(graph, cell)])}"
        unit = "" if role in ("part", "bracket") else unit or _unit_by(graph, cell)
        if role in ("line", "sum") and unit not in FRACTIONS and is_marked_relative(graph, cell):
            unit = ""  # it is that of the quantity in its row
        name = _unused(word, cell, taken)
        found[symbol] = Naming(
            name, {key: x for key, x in (("unit", unit), ("description", text)) if x and x.replace(" ", "_") != name}
        )
    return {symbol: found[symbol] for symbol in quantities}


def component_names(graph: Graph, cells: Sequence[Cell]) -> list[str]:
    taken = {"readings"}
    pairs = zip(cells, _own_labels(graph, cells), strict=True)
    return [_unused(_word(_split(label)[0]) or a1(*cell[1:]), cell, taken) for cell, label in pairs]


def _own_labels(graph: Graph, cells: Sequence[Cell]) -> Iterator[str]:
    """For each cell the label that says most, which is that which the fewest of the others have."""
    labels = [[word for alias in graph.aliases(cell) for word in _labels(graph, alias)] for cell in cells]
    counts = Counter(word for words in dict(zip(cells, labels, strict=True)).values() for word in set(words))

    def vagueness(word: str) -> tuple[bool, int, bool]:
        return bool(ANY_FIGURE.match(_split(word)[0])), counts[word], bool(UNCERTAINTY.search(word))

    return (min(words, key=vagueness, default="") for words in labels)


def _labels(graph: Graph, cell: Cell) -> list[str]:
    """A cell's labels. The nearest on the left may be the unit, if another stands right before it."""
    left = dropwhile(lambda c: not text_in(graph, c), cells_left(cell))
    texts = [text for c in takewhile(lambda c: graph.number(c) is None, left) if (text := text_in(graph, c))]
    own = labels_of(graph, cell)
    if texts[1:] and is_known(texts[0]):
        return [f"{texts[-1]} [{texts[0]}]", *(word for word in own if word not in texts)]
    return own


def _split(label: str) -> tuple[str, str]:
    """Its text and its unit."""
    match = _WITH_UNIT.fullmatch(label := label.rstrip("=: "))
    unit = next(filter(None, match.groups()[1:])).strip() if match else ""
    return (match[1].rstrip(", "), unit) if match and (match[2] or is_known(unit)) else (label, "")


def _unit_by(graph: Graph, cell: Cell) -> str:
    """A cell's unit: in a column of units, its format, another of its labels, or the text right after it."""
    right = text_in(graph, moved(cell, RIGHT)) if graph.number(moved(cell, RIGHT, 2)) is None else None
    suffix = graph.book.looks[cell].suffix if cell in graph.book.looks else ""
    others = [_under(graph, cell, _UNITS), suffix, *(_split(label)[1] for label in labels_of(graph, cell)), right]
    return next((x for x in others if x and is_known(x)), "") if graph.book.shown_as(cell) != "percent" else ""


def _under(graph: Graph, cell: Cell, title: re.Pattern[str]) -> str | None:
    """The nearest text of its row in a column with such a title, which stands in line with its own heading."""
    top = heading_cell(graph, cell)
    places = (i for i in sorted(_ALONG_A_ROW, key=lambda i: (abs(i), -i)) if top and cell[2] + i > 0)
    own = (i for i in places if top and title.match(text_in(graph, moved(top, RIGHT, i)) or ""))
    return next((text_in(graph, moved(cell, RIGHT, i)) for i in own), None)


def _word(text: str) -> str:
    words = "".join(sign if is_name(f"a{sign}") else " " for sign in text.removesuffix("...")).split()
    while len("_".join(words)) > _LONGEST_NAME and words[1:]:
        words.pop()
    word = "_".join(words)[:_LONGEST_NAME]
    return word if not word or is_name(word) else f"x{word}"


def _unused(word: str, cell: Cell, taken: set[str]) -> str:
    others = (f"{word}_{a1(*cell[1:])}_{i}" for i in count(2))
    name = next(name for name in chain([word, f"{word}_{a1(*cell[1:])}"], others) if name not in taken)
    taken.add(name)
    return name
