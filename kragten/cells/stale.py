"""Recalculating a whole book, and comparing with the results that were saved in it."""

import re
from dataclasses import dataclass

from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Error, Grid, Unsupported, Value

_NUMBER = re.compile(r"([-+]?[0-9]+(?:\.[0-9]+)?(?:E[-+][0-9]+)?)")


@dataclass(frozen=True)
class Stale:
    causes: list[Cell]  # their saved result does not follow from the saved cells that they read
    all: list[Cell]  # these, and the cells that differ because of them


def stale_cells(evaluator: Evaluator) -> Stale:
    book = evaluator.book
    values = {cell: evaluator.value(cell) for cell in (*book.formulas, *book.arrays)}
    # Programs that cannot calculate save nothing, or the same 0 for every formula.
    if len(book.formulas) > 1 and not any(book.stored.values()):
        return Stale([], [])
    differing = [c for c, saved in book.stored.items() if values[c] != saved and not _agree(values[c], saved, 0.0)]
    if not differing:
        return Stale([], [])
    # Rounding differs between programs, and a subtraction blows it up. So each suspect is worked out once more,
    # from the saved cells around it, and is held only to the size of those.
    local = Evaluator(book, typed={**values, **book.stored}, supplied=evaluator.supplied)
    causes = [cell for cell in differing if not _follows(local, cell)]
    if not causes:
        return Stale([], [])
    stale, readers = set(causes), dict[Cell, list[Cell]]()
    suspects = set(differing)
    for cell in differing:
        for source in suspects.intersection(book.precedents(cell)):
            readers.setdefault(source, []).append(cell)
    queue = list(causes)
    while queue:
        fresh = [cell for cell in readers.get(queue.pop(), ()) if cell not in stale]
        stale.update(fresh)
        queue += fresh
    return Stale(causes, sorted(stale))


def _agree(value: Value, saved: Value, room: float) -> bool:
    if type(value) in (float, bool) and type(saved) in (float, bool):
        return abs(value - saved) <= 1e-9 * abs(saved) + room
    if isinstance(value, Error) and isinstance(saved, Error):
        return True  # programs differ in which error they give
    return value == saved or {value, saved} == {"", 0.0}


def _follows(local: Evaluator, cell: Cell) -> bool:
    book = local.book
    anchor = book.anchor(cell)
    try:
        value = local.run(anchor)
    except Unsupported:
        return True
    if isinstance(value, Grid):
        value = value.at(cell[1] - anchor[1], cell[2] - anchor[2]) or 0.0
    saved = book.stored[cell]
    if _agree(value, saved, 0.0):
        return True
    if type(value) is not float or type(saved) is not float:
        return isinstance(value, str) and isinstance(saved, str) and _same_text(value, saved)
    size = max((abs(x) for x in map(local.value, book.precedents(cell)) if type(x) is float), default=0.0)
    return _agree(value, saved, 1e-13 * size) or _within_rounding(local, cell, value, saved)


def _same_text(a: str, b: str) -> bool:
    """Numbers inside text, as in a complex number, have the last digit and decimal mark of whoever saved them."""
    first, second = (_NUMBER.split(text.replace(",", ".")) for text in (a, b))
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
        nudged = {c: x * (1 + 1e-14 * (-1) ** (i % period == 0)) for i, (c, x) in enumerate(around.items())}
        moved = Evaluator(book, nudged, None, local.supplied, unchanged=local, changing={cell}).value(cell)
        spread = max(spread, abs(moved - value) if type(moved) is float else 0.0)
    return abs(value - saved) <= 10 * spread
