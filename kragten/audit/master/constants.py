"""What differs in a copy besides its formulas: constants, names, what is hidden, settings and macros."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from kragten.audit.formulas.graph import close
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.master.alignment import Alignment, Pair
from kragten.audit.master.counterparts import Difference, are_alike
from kragten.audit.master.spelling import spelled
from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.values import Value
from kragten.common.errors import listed

_SAVED_ANEW = 1e-13  # a program that writes 15 digits changes a number by less
_SETTINGS = {
    "manual": "Calculation on request only",
    "iterates": "Iterative calculation",
    "as_displayed": "Precision as displayed",
    "from_1904": "The 1904 date system",
}


@dataclass(frozen=True)
class BookSetting:
    """A difference that lies in no one cell. `undo` has the fields of a `Book` without it."""

    kind: str
    sentence: str
    cells: list[Cell] = field(default_factory=list)  # of the copy, that it concerns
    is_doubt: bool = True  # False where it matters only if a result depends on one of those cells
    undo: Mapping[str, Any] = field(default_factory=dict)


def is_alike(a: Value, b: Value) -> bool:
    if type(a) is float is type(b):
        return close(a, b, _SAVED_ANEW)
    return a.split() == b.split() if type(a) is str is type(b) else (a, type(a)) == (b, type(b)) or {a, b} == {"", None}


def constants_changed(alignment: Alignment, constants: Mapping[Cell, tuple[str, Value]]) -> Iterator[Difference]:
    """The constants that differ. Each comes with the reason why it is one, and with what it should hold."""
    copy = alignment.copy
    for pair in alignment.pairs.values():
        for cell, (why, due) in constants.items():
            own = pair.to(cell) if cell[0] == pair.master else None
            if own and own not in copy.formulas and not is_alike(due, copy.book.constants.get(own)):
                yield Difference(why, cell, own, pair)


def entries_of(alignment: Alignment) -> dict[Cell, float | None]:
    """The typed numbers that are not the master's, by its cells. None stands for one that is gone."""
    master, copy = alignment.master.book, alignment.copy.book
    typed = {c: x for c, x in copy.constants.items() if type(x) is float}
    own = {back: x for c, x in typed.items() if (back := alignment.back(c)) and alignment.places(back)[:1] == [c]}
    gone = (cell for cell, x in master.constants.items() if type(x) is float and cell not in own)
    changed = {c: x for c, x in own.items() if c not in master.formulas and not is_alike(x, master.constants.get(c))}
    return {**changed, **dict.fromkeys(gone)}


def names_changed(alignment: Alignment) -> Iterator[tuple[str, str, str | None]]:
    """Each with its meaning in the master and in the copy. Those that Excel keeps for itself are left out."""
    master, copy = alignment.master.book, alignment.copy.book
    for (scope, name), text in master.names.items():
        pair = alignment.first.get(min(alignment.first) if scope is None else scope)
        if pair and not name.startswith(("_xl", "excel_builtin")) and "#REF!" not in text and "[" not in text:
            own = copy.names.get((pair.copy, name)) if scope is not None else None
            own = own or copy.names.get((None, name))
            meanings = own and (spelled(master, (pair.master, 1, 1), text), spelled(copy, (pair.copy, 1, 1), own))
            if not meanings or not are_alike(alignment, pair, *meanings):
                yield name, text, own


def settings_changed(alignment: Alignment, macros: tuple[frozenset[bytes], frozenset[bytes]]) -> Iterator[BookSetting]:
    master, copy = alignment.master.book, alignment.copy.book
    for key, words in _SETTINGS.items():
        if (was := getattr(master, key)) != getattr(copy, key):
            states = "on in the master, and off here" if was else "off in the master, and on here"
            yield BookSetting("calculation", f"{words} is {states}.", undo={key: was})
    if macros[0] != macros[1]:
        how = "differ from the master's" if all(macros) else "are missing" if macros[0] else "were added"
        yield BookSetting("macros", f"Macros {how}. None was run, so their effect is not known.")
    if others := {name.lower() for name in copy.linked_files} - {name.lower() for name in master.linked_files}:
        yield BookSetting("links", f"It has links to {listed(sorted(others))}, to which the master has none.")
    for pair in alignment.pairs.values():
        yield from _of_a_sheet(alignment, pair)


def _of_a_sheet(alignment: Alignment, pair: Pair) -> Iterator[BookSetting]:
    master, copy = alignment.master.book, alignment.copy.book
    name = master.sheets[pair.master]
    if pair.master in master.protected_sheets and pair.copy not in copy.protected_sheets:
        yield BookSetting("protection", f"The sheet {name} is protected in the master, and not here.", is_doubt=False)
    if not any(book.hidden_sheets or book.hidden_rows or book.hidden_columns for book in (master, copy)):
        return
    cells = sorted(cell for cell in alignment.copy.marks if cell[0] == pair.copy)
    if (is_hidden := pair.copy in copy.hidden_sheets) != (pair.master in master.hidden_sheets):
        yield _hiding(f"The sheet {name} is", is_hidden, cells[:1], is_doubt=is_hidden)
    for axis, noun in ((ROW, "Rows"), (COLUMN, "Columns")):
        was, now = _hidden(master, pair.master, axis), _hidden(copy, pair.copy, axis)
        back = pair.lines(axis).back.to
        for is_hidden in (True, False):
            own = [c for c in cells if (c[axis] in now) == is_hidden != (back(c[axis]) in was)]
            if own:
                rows = copy.hidden_rows ^ {cell[:2] for cell in own if axis == ROW}
                yield _hiding(f"{noun} of {name} are", is_hidden, own, undo={"hidden_rows": rows})


def _hiding(subject: str, is_hidden: bool, cells: list[Cell], is_doubt: bool = False, **rest: Any) -> BookSetting:
    states = "hidden here, and not in the master" if is_hidden else "hidden in the master, and not here"
    return BookSetting("hidden" if is_hidden else "shown", f"{subject} {states}.", cells, is_doubt, **rest)


def _hidden(book: Book, sheet: int, axis: int) -> set[int]:
    if axis == ROW:
        return {row for own, row in book.hidden_rows if own == sheet}
    return {column for own, columns in book.hidden_columns if own == sheet for column in columns}
