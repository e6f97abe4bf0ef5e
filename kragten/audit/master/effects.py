"""A copy's own entries, worked through the master's formulas."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from kragten.audit.formulas.graph import offset
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.master.counterparts import Difference, differ
from kragten.audit.master.formulas import Formulas
from kragten.audit.master.references import translated
from kragten.cells.address import Area, Cell, CopiedFormula
from kragten.cells.book import Book
from kragten.cells.errors import Unsupported
from kragten.cells.evaluator import Evaluator
from kragten.cells.formula import areas_among
from kragten.cells.names import MAX_FORMULA, Names
from kragten.cells.values import CellValue, Value

Values = Callable[[Cell], Value]  # by the copy's cells
_REWRITTEN = ("changed", "typed over", "removed", "name")
_COUNTS_CELLS = re.compile(r"(?i)\b(?:[HV]LOOKUP|INDEX|OFFSET|INDIRECT)\(")
_DEEPEST_NAME = 20


@dataclass(frozen=True, eq=False)
class Undoing:
    """A copy's values with differences undone. That is done in the copy, so that all its readings count."""

    formulas: Formulas
    constants: Mapping[Cell, tuple[str, CellValue]]
    _dues: dict[Difference, str | None] = field(default_factory=dict)

    def due(self, one: Difference) -> str | None:
        """The master's formula, as it would stand in the copy."""
        if one not in self._dues:
            self._dues[one] = self._translated(one)
        return self._dues[one]

    def _translated(self, one: Difference) -> str | None:
        alignment, book = self.formulas.alignment, self.formulas.alignment.master.book
        if one.kind not in _REWRITTEN or not (one.master and one.cell and one.pair):
            return None
        text = _with_names_written_out(book, one.master) if one.kind == "name" else book.formulas[one.master]
        own, place = translated(alignment, one.pair, text, one.cell[0]), one.pair.to(one.master) or one.cell
        return own and CopiedFormula(own).shifted(*offset(place, one.cell)[1:])

    def needs_deleted_cells(self, one: Difference) -> bool:
        return one.cell is None or (one.kind in _REWRITTEN and self.due(one) is None)

    def is_in_place(self, one: Difference) -> bool:
        """Whether it can be undone in the copy. Otherwise the copy's entries are taken to the master."""
        return not self.needs_deleted_cells(one) and one.kind != "miscounted"

    def without(self, differences: Sequence[Difference]) -> Values | None:
        """The values without these differences. None if the copy has other readings, and lost cells that are needed."""
        if not differences:
            return self.formulas.alignment.copy.graph.shown.value
        if not all(map(self.is_in_place, differences)):
            return self._in_the_master if self._has_the_same_ranges else None
        alignment, formulas, constants = self.formulas.alignment, {}, dict[Cell, CellValue]()
        arrays: dict[Cell, Area] = {}
        for one in differences:
            assert one.cell
            if (text := self.due(one)) and one.master and one.pair:
                formulas[one.cell], area = text, alignment.master.book.arrays.get(one.master)
                own = area and one.pair.area(area)
                arrays.update(dict.fromkeys(own.cells(), own) if own else {})
                constants.update(dict.fromkeys([one.cell, *(own.cells() if own else ())]))
            elif one.master and one.master in self.constants:
                constants[one.cell] = self.constants[one.master][1]
            elif one.cell in self.formulas.behind_gained:
                constants[one.cell] = None
        book = alignment.copy.book.rewritten(formulas, constants)
        book.arrays.update(arrays)
        return self.values_of(book)

    def values_of(self, book: Book) -> Values:
        return Evaluator(book, supplied=self.formulas.alignment.copy.graph.shown.supplied).value

    @cached_property
    def _has_the_same_ranges(self) -> bool:
        alignment, sums = self.formulas.alignment, self.formulas.sums
        master, copy = alignment.master.book, alignment.copy.book
        others = ((cell, a, b) for cell, _, a, b in alignment.references() if a.size != b.size)
        resized = (cell for cell, a, b in others if _length(master, a) != _length(copy, b))
        return len(alignment.pairs) == len(alignment.first) and sums.issuperset(resized)

    @cached_property
    def _master_filled_in(self) -> Values:
        """The master's values with the copy's entries, by the master's cells."""
        alignment = self.formulas.alignment
        master, copy = alignment.master, alignment.copy
        cells = {*master.book.constants, *filter(None, map(alignment.back, copy.book.constants))}
        plain = (c for c in cells if c not in master.formulas and c not in master.book.arrays)
        entered = (c for c in plain if c not in self.constants)
        counterparts = ((cell, own) for cell in entered for own in alignment.places(cell)[:1])
        entries = {cell: cast("CellValue", copy.graph.shown.value(own)) for cell, own in counterparts}
        return self.values_of(master.book.rewritten({}, entries | {c: x for c, (_, x) in self.constants.items()}))

    def _in_the_master(self, cell: Cell) -> Value:
        own = self.formulas.alignment.back(cell)
        return self._master_filled_in(own) if own else self.formulas.alignment.copy.graph.shown.value(cell)

    def miscounted(self) -> Iterator[Difference]:
        """Look-ups that count their way to a cell, as VLOOKUP does, and no longer arrive there since lines moved."""
        alignment = self.formulas.alignment
        master, copy, changed = alignment.master, alignment.copy, {one.master for one in self.formulas.unlike}
        if not any(s.offset for p in alignment.first.values() for x in (p.rows, p.columns) for s in x.stretches):
            return

        def is_off(cell: Cell) -> bool:
            places = alignment.places(cell)
            return not places or differ(self._master_filled_in(cell), copy.graph.shown.value(places[0]))

        for cell in (c for c in master.graph.index.matching(_COUNTS_CELLS) if c not in changed and is_off(c)):
            own = alignment.places(cell)[0]
            operands = zip(master.formulas[cell].operands, copy.formulas[own].operands, strict=True)
            areas = (two for a, b in operands for two in zip(areas_among([a]), areas_among([b]), strict=False))
            has_other_entries = any(_length(master.book, a) != _length(copy.book, b) for a, b in areas)
            if not has_other_entries and not any(map(is_off, filter(alignment.places, master.book.precedents(cell)))):
                yield Difference("miscounted", cell, own, alignment.first[cell[0]])


def _length(book: Book, area: Area) -> int:
    """Its filled rows, or the filled cells of a single row."""
    return len({cell[ROW if area.height > 1 else COLUMN] for cell in book.filled_in(area)})


def _with_names_written_out(book: Book, cell: Cell) -> str:
    text, names = book.formulas[cell], Names(book.sheets, book.names, book.tables)
    with suppress(Unsupported):
        for _ in range(_DEEPEST_NAME):
            text = names.written_out(text[:MAX_FORMULA], cell)
    return text
