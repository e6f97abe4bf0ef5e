"""A formula apart from how a program spells it: letter case, spaces, spare brackets, prefixes and $ do not count."""

import re
from functools import cache
from math import isclose
from typing import Any, NamedTuple

from kragten.cells.address import SHEET, Cell, pieces_of
from kragten.cells.book import Book
from kragten.cells.errors import Unsupported
from kragten.cells.functions import FUNCTIONS
from kragten.cells.names import MAX_FORMULA
from kragten.cells.parser import OMITTED, SLOT, Node, as_typed

_BROKEN = re.compile(rf"(?i)(?<![\w.'])(?:{SHEET})?#REF!")
_SHEET_TWICE = re.compile(rf"(?<![\w.'])({SHEET})(\$?[A-Za-z]+\$?[0-9]+):({SHEET})")  # as in Data!A1:Data!A9
_NUMBER = re.compile(r"\('value', ([0-9][-+0-9.e]*)\)")
_RANKS = {"+": "+", "-": "+", "*": "*", "/": "*", "&": "&", "^": "^"}
# By function and number of arguments: the last one, which a program may write out or leave to its default.
_DEFAULTS = {("LOG", 2): 10.0, ("ROUND", 2): 0.0, ("ROUNDUP", 2): 0.0, ("ROUNDDOWN", 2): 0.0}


class Spelled(NamedTuple):
    form: str  # the formula without its operands and its numbers
    numbers: tuple[float, ...]
    operands: tuple[Any, ...]  # as in a `Formula`; an external link is its text

    @property
    def mark(self) -> tuple[str, ...]:
        """What stays the same wherever it is moved."""
        return self.form, *(f"{number:.6g}" for number in self.numbers)

    def has_the_form_of(self, other: "Spelled") -> bool:
        """A program that saves a number keeps 15 digits, and LibreOffice no more than 20 decimals."""
        pairs = zip(self.numbers, other.numbers, strict=True)
        return self.form == other.form and all(isclose(a, b, rel_tol=1e-14, abs_tol=_last_place(a)) for a, b in pairs)


def spelled(book: Book, cell: Cell, text: str | None = None) -> Spelled:
    """The cell's formula, or `text` as if it stood there, with defined names written out."""
    text = text or book.formulas[cell]
    if "!" in text:
        text = _BROKEN.sub("#REF!", _SHEET_TWICE.sub(_once, text))
    try:
        formula = book.formula(cell, text)
    except Unsupported:
        formula = None
    if formula is None or Unsupported in map(type, formula.operands):
        return as_written(book, text, cell[0])
    if "spelling" not in formula.shape.compiled:
        pieces = _NUMBER.split(repr(_plain(formula.shape.tree)))
        formula.shape.compiled["spelling"] = "#".join(pieces[::2]), tuple(map(float, pieces[1::2]))
    form, numbers = formula.shape.compiled["spelling"]
    return Spelled(form, numbers, formula.operands)


def _last_place(number: float) -> float:
    """A number that is smaller still is saved with an exponent."""
    return 1e-20 if abs(number) > 1e-15 else 0.0


def _once(match: re.Match[str]) -> str:
    return f"{match[1]}{match[2]}:" if _bare(match[1]) == _bare(match[3]) else match[0]


def as_written(book: Book, text: str, sheet: int) -> Spelled:
    """A formula's spelling with its names left as they are, which needs no parsing."""
    pieces = pieces_of(text[:MAX_FORMULA])
    operands = (piece if piece[0] == '"' else book.area(piece, sheet) or _bare(piece) for piece in pieces[1::2])
    return Spelled(_bare(as_typed(SLOT.join(pieces[::2]))).lstrip("+") + text[MAX_FORMULA:], (), tuple(operands))


def _bare(text: str) -> str:
    return "".join(text.upper().replace("$", "").replace("'", "").split())


def _plain(node: Node) -> Node:
    match node:
        case ("group", inner) | ("call", "SINGLE", (("slot", _) as inner,)):
            return _plain(inner)
        case ("name", word):
            return "name", word.upper()
        case ("chain", first, rest):
            first, rest = _plain(first), tuple((sign, _plain(part)) for sign, part in rest)
            is_spare = first[0] == "chain" and _RANKS.get(first[2][0][0], "") == _RANKS.get(rest[0][0])
            return ("chain", first[1], first[2] + rest) if is_spare else ("chain", first, rest)
        case ("call", name, arguments):
            name, arguments = _synonyms().get(name) or str(name), tuple(map(_plain, arguments))
            default = _DEFAULTS.get((name, len(arguments)))
            is_default = default is not None and arguments[-1] in (("value", default), OMITTED if not default else ())
            return "call", name, arguments[:-1] if is_default else arguments
    return tuple(_plain(part) if type(part) is tuple else part for part in node)


@cache
def _synonyms() -> dict[str, str]:
    """One name for those that are the same function, as STDEV and STDEV.S are."""
    first: dict[object, str] = {}
    return {name: first.setdefault((f.run, f.signature, f.fewest), name) for name, f in FUNCTIONS.items()}
