"""Recalculating a whole book, and comparing with the results that were saved in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.errors import ERRORS, Error, Unsupported
from kragten.cells.evaluator import Evaluator
from kragten.cells.prefixes import as_excel_reads, unprefixed
from kragten.cells.values import Grid, Value

_MOST_AROUND = 100
_NUMBER = re.compile(r"([-+]?[0-9]+(?:\.[0-9]+)?(?:E[-+][0-9]+)?)")
# The text that these give follows the language of whoever saved it.
_REGIONAL = re.compile(r"(?i)\b(?:(?:ARRAYTO|VALUETO)?TEXT|FIXED|ADDRESS|CHAR)\(")
# Not every program has these, and what they give follows its settings, such as the R1C1 style.
_OF_THE_PROGRAM = re.compile(r"(?i)\b(?:FORMULATEXT|CELL)\(")
# Functions that some version of Excel gets right to only six digits, and how far off it may be near zero.
_ROUGH = (
    (re.compile(r"(?i)BESSEL"), 1e-6),
    (re.compile(r"(?i)INV[.(]|\b(?:ERFC?|GAMMALN|ASINH|ATANH|FISHER|IMREAL|IMAGINARY)\("), 1e-15),
)


@dataclass(frozen=True)
class Stale:
    causes: list[Cell] = field(default_factory=list)  # their saved result does not follow from the cells as saved
    readers: dict[Cell, list[Cell]] = field(default_factory=dict)  # among all the cells that differ

    @cached_property
    def all(self) -> list[Cell]:
        return self.spoilt_by(self.causes)

    def spoilt_by(self, causes: list[Cell]) -> list[Cell]:
        """These, and the cells that differ because of them."""
        found, queue = set(causes), list(causes)
        while queue:
            queue += (fresh := [cell for cell in self.readers.get(queue.pop(), ()) if cell not in found])
            found.update(fresh)
        return sorted(found)


def has_results(book: Book) -> bool:
    """Programs that cannot calculate save nothing, or the same 0 for every formula."""
    return any(book.stored.values()) or len(book.formulas) == len(book.stored) == 1


def stale_cells(evaluator: Evaluator) -> Stale:
    book = evaluator.book
    values = evaluator.recalculated()
    if not has_results(book):
        return Stale()
    differing = [c for c, saved in book.stored.items() if (x := values[c]) != saved and not _agree(x, saved, 0.0)]
    if not differing:
        return Stale()
    # Rounding differs between programs, and a subtraction blows it up. So each suspect is worked out once more,
    # from the saved cells around it, and is held only to the size of those.
    local = _as_saved(evaluator)
    # Where an iteration stops is Excel's own affair.
    causes = [cell for cell in differing if cell not in evaluator.loops and not _follows(local, cell)]
    if not causes:
        return Stale()
    readers, suspects = dict[Cell, list[Cell]](), set(differing)
    explained = set(causes)
    for cell in suspects - explained:
        for source in filter(suspects.__contains__, book.precedents(cell)):
            readers.setdefault(source, []).append(cell)
            if source in explained:  # one is enough, and a running sum names thousands
                break
    return Stale(causes, readers)


def for_lack_of_a_prefix(evaluator: Evaluator, causes: list[Cell]) -> dict[Cell, list[str]]:
    """The cells whose saved result is what comes of not knowing some newer functions, with those functions."""
    book = evaluator.book
    found = {cell: names for cell in causes if (names := unprefixed(book.formulas[book.anchor(cell)]))}
    if not found:
        return {}
    local = _as_saved(evaluator, {cell: as_excel_reads(book.formulas[cell]) for cell in map(book.anchor, found)})
    return {cell: names for cell, names in found.items() if _agree(_redone(local, cell), book.stored[cell], 0.0)}


def _as_saved(evaluator: Evaluator, rewritten: Mapping[Cell, str] | None = None) -> Evaluator:
    """An evaluator in which each cell has the result that was saved in it."""
    values, stored = evaluator.recalculated(), evaluator.book.stored
    saved = {c: x for c, x in stored.items() if not (type(x) is str and x in ERRORS and type(values[c]) is Error)}
    return Evaluator(evaluator.book, {**values, **saved}, rewritten, evaluator.supplied)


def _agree(value: Value, saved: Value, tolerance: float) -> bool:
    if isinstance(value, float | bool) and isinstance(saved, float | bool):
        return abs(value - saved) <= 1e-9 * abs(saved) + tolerance
    if isinstance(value, Error) and (isinstance(saved, Error) or saved in ERRORS):
        return True  # programs differ in which error they give, and Google Sheets stores it as text
    return value == saved or {value, saved} == {"", 0.0}


def _redone(local: Evaluator, cell: Cell) -> Value:
    """What its formula makes of the cells as they were saved."""
    anchor = local.book.anchor(cell)
    try:
        value = local.run(anchor)
    except Unsupported:
        return local.book.stored[cell]
    return value.at(cell[1] - anchor[1], cell[2] - anchor[2]) if isinstance(value, Grid) else value


def _follows(local: Evaluator, cell: Cell) -> bool:
    book = local.book
    value, saved, formula = _redone(local, cell), book.stored[cell], book.formulas[book.anchor(cell)]
    if _agree(value, saved, 0.0) or _OF_THE_PROGRAM.search(formula):
        return True
    if type(value) is not float or type(saved) is not float:
        return type(value) is str is type(saved) and (_same_text(value, saved) or bool(_REGIONAL.search(formula)))
    if any(names.search(formula) and abs(value - saved) <= 1e-6 * abs(saved) + slack for names, slack in _ROUGH):
        return True
    around = list(islice(book.precedents(cell), _MOST_AROUND))
    size = max((abs(x) for x in map(local.value, around) if type(x) is float), default=0.0)
    if len(around) == _MOST_AROUND and cell not in book.arrays:  # too many to nudge for each cell of a running sum
        may_cancel = "SUMPRODUCT" in formula.upper()
        return _agree(value, saved, 1e-10 * size) or (may_cancel and _within_rounding(local, cell, value, saved))
    return _agree(value, saved, 1e-13 * size) or _within_rounding(local, cell, value, saved)


def _same_text(a: str, b: str) -> bool:
    """Numbers inside text, as in a complex number, have the last digit and decimal mark of whoever saved them.

    LibreOffice may save a result without the spaces at its ends.
    """
    first, second = (_NUMBER.split(text.strip().replace(",", ".")) for text in (a, b))
    if first[::2] != second[::2]:
        return False
    pairs = [(float(x), float(y)) for x, y in zip(first[1::2], second[1::2], strict=True)]
    size = max((abs(y) for _, y in pairs), default=0.0)
    return all(_agree(x, y, 1e-13 * size) for x, y in pairs)


def _within_rounding(local: Evaluator, cell: Cell, value: float, saved: float) -> bool:
    """Whether the difference is of the size that the fifteenth digit of the cells around it makes."""
    book = local.book
    if cell in book.arrays:
        return abs(value - saved) <= 1e-6 * abs(saved)
    around = {c: x for c in book.precedents(cell) if type(x := local.value(c)) is float}
    spread = 0.0
    for period in (2, 3, 5):
        # Two cells that were nudged alike would hide what rounding does to their difference.
        signs = ((-1) ** (i % period == 0) * (1 + (i * period**0.5) % 1) for i in range(len(around)))
        nudged = {c: x * (1 + 1e-14 * sign) for (c, x), sign in zip(around.items(), signs, strict=True)}
        moved = Evaluator(book, nudged, None, local.supplied, unchanged=local, changing={cell}).value(cell)
        spread = max(spread, abs(moved - value) if type(moved) is float else 0.0)
    return abs(value - saved) <= 10 * spread
