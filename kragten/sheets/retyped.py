"""The model of a saved workbook, with the inputs that its cells hold now."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kragten._errors import KragtenError, listed, shortened
from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Value
from kragten.model import correlations
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.model.quantities import RELATIVE, Input, parse_input, stated_entry
from kragten.model.type_a import DataSet
from kragten.model.writing import label_entry
from kragten.propagation.coverage import Coverage
from kragten.readers.numbers import Entry
from kragten.readers.statistic_rows import statistics_among
from kragten.readers.tables import Range, Table
from kragten.readers.tabs import Tab
from kragten.sheets.inputs import STATED_WORDS
from kragten.sheets.places import Place, needed
from kragten.sheets.typed import DataArea, Remark, Typed


class Retyped:
    """Reads one method. It goes on past a bad cell, so that all of them are named at once."""

    def __init__(self, evaluator: Evaluator, described: dict[str, Any], places: Sequence[Place], typed: Typed) -> None:
        self._evaluator, self._described, self._places, self._typed = evaluator, described, places, typed
        self.blanks: list[Remark] = list(typed.missing)
        self.problems: list[Remark] = list(typed.problems)
        self.doubts: list[Remark] = []
        self.model = self._model(parse_model(described["model"], described["name"]))
        self.coverage = self._coverage()

    def cell(self, recorded: Sequence[int]) -> Cell:
        return needed(self._places, recorded)

    def _value(self, cell: Cell) -> Value:
        return None if (value := self._evaluator.value(cell)) == "" else value

    def _number(self, cell: Cell | None, what: str, optional: bool = False) -> float | None:
        """A cell is None if its row is missing, which is reported already."""
        if cell is None:
            return None
        value = self._value(cell)
        if value is None and not optional:
            self.blanks.append((cell, f"{what} is blank"))
        elif value is not None and type(value) is not float:
            self.problems.append((cell, f"{what} is {shortened(repr(str(value)))}, not a number"))
        return value if type(value) is float else None

    def _model(self, model: Model) -> Model:
        inputs = {name: self._input(x) if name in self._typed.inputs else x for name, x in model.inputs.items()}
        constants = {
            name: replace(constant, value=self._number(self._typed.constants.get(name), f"the value of {name}") or 0.0)
            for name, constant in model.constants.items()
        }
        own = model.data
        for data, area in zip(model.datasets, self._typed.data, strict=True):
            filled = self._data(data, area)
            if data is model.data:
                own = filled
                continue
            if len(filled.rows) == 1:
                self.problems.append((area.firsts[0], "a mean needs at least two values"))
            for i, name in enumerate(data.columns):
                inputs[name] = replace(inputs[name], observations=tuple(float(row[i]) for row in filled.rows))
        return replace(
            model, inputs=inputs, constants=constants, data=own, correlations=self._pairs(inputs), warnings=()
        )

    def _input(self, x: Input) -> Input:
        cells = self._typed.inputs[x.name]
        value = self._number(cells["value"], f"the value of {x.name}")
        stated = self._number(cells["stated"], f"the uncertainty of {x.name}")
        extra = {key: self._number(cells[key], f"the {key} of {x.name}", optional=True) for key in ("k", "dof")}
        word, shape = (str(self._evaluator.value(cells[key])).lower() for key in ("statement", "distribution"))
        statement = next((key for key, shown in STATED_WORDS.items() if shown == word), None)
        if statement is None:
            self.problems.append((cells["statement"], f"choose how the uncertainty of {x.name} is stated"))
        if value is None or stated is None or statement is None:
            return x
        if statement not in RELATIVE and self._evaluator.book.shown_as(cells["stated"]) == "percent":
            self.doubts.append(
                (cells["stated"], f"The uncertainty of {x.name} shows as a percentage, but is not stated as relative.")
            )
        entry = {"value": value, **stated_entry(statement, stated), "distribution": shape, **label_entry(x.label)}
        try:
            found = parse_input(x.name, {**entry, **{key: n for key, n in extra.items() if n is not None}})
        except KragtenError as error:
            self.problems.append((cells["stated" if stated < 0 else "value"], f"input {x.name}: {error}"))
            return x
        switch = self._described["switches"].get(x.name)
        return replace(found, stated=0.0) if switch and self._evaluator.value(self.cell(switch)) is not True else found

    def _pairs(self, inputs: dict[str, Input]) -> dict[correlations.Pair, float]:
        entries: list[tuple[str, str, object]] = []
        labels = self._described["labels"]
        for cells in self._typed.pairs:
            a, b, r = map(self._value, cells)
            if (a, b, r) == (None, None, None) or (r := self._number(cells[2], f"the correlation r({a},{b})")) is None:
                continue
            try:
                entry = (labels.get(a, str(a or "")), labels.get(b, str(b or "")), r)
                correlations.checked([*entries, entry], labels.values())
                entries.append(entry)
            except KragtenError as error:
                self.problems.append((cells[2], str(error)))
        return {
            (a, b): r
            for (a, b), r in correlations.checked(entries, labels.values()).items()
            if a in inputs and b in inputs
        }

    def _data(self, data: DataSet, area: DataArea) -> DataSet:
        book, (sheet, top, left) = self._evaluator.book, area.firsts[0]
        # Format 1 records only the first column.
        columns = [c for _, _, c in area.firsts] if area.firsts[1:] else [left + i for i in range(len(data.columns))]
        rows: dict[int, tuple[float | str, ...]] = {}
        for number in range(top, book.extents[sheet][0] + 1):
            cells = {name: (sheet, number, column) for name, column in zip(data.columns, columns, strict=True)}
            values = [value for value in map(self._value, cells.values()) if value is not None]
            if number < top + area.capacity and values:
                before = len(self.blanks)
                rows[number] = tuple(self._entry(data, name, cell) for name, cell in cells.items())
                self.problems += [self.blanks.pop() for _ in self.blanks[before:]]
            elif any(type(value) is float for value in values):
                self.problems.append(((sheet, number, left), f"there is data beyond the limit of {area.capacity} rows"))
                break
        if not rows:
            self.blanks.append((area.firsts[0], "the data are blank"))
        elif not self.problems:
            self.doubts += [
                (area.firsts[0], text) for text in _data_doubts(self._evaluator, sheet, data, columns, rows)
            ]
        places = tuple(book.label((sheet, number, left)) for number in rows)
        return replace(data, name="the data", rows=tuple(rows.values()), places=places)

    def _entry(self, data: DataSet, name: str, cell: Cell) -> float | str:
        if data.is_text(name):
            return str(self._evaluator.value(cell) or "")
        return math.nan if (value := self._number(cell, f"the entry for {name}")) is None else value

    def _coverage(self) -> Coverage:
        cells = self._typed.coverage
        probability = self._number(cells.get("p"), "the coverage probability")
        k = self._number(cells.get("k"), "the coverage factor", optional=True)
        try:
            return Coverage(Coverage.of(probability).probability, Coverage.of(k=k).k)
        except KragtenError as error:
            self.problems.append((cells["p" if k is None else "k"], str(error)))
            return Coverage()


def _data_doubts(
    evaluator: Evaluator, sheet: int, data: DataSet, columns: Sequence[int], rows: Mapping[int, Sequence[Entry]]
) -> Iterator[str]:
    """Rows that the formulas use, though whoever typed them may not expect it."""
    tab = Tab(evaluator, sheet, [(sheet, row, column) for row in rows for column in columns])
    yield from (f"{text[0].upper()}{text[1:]}" for text in tab.unseen(rows, [column - 1 for column in columns]))
    placed = [(number, _in_columns(row, columns)) for number, row in rows.items()]
    table = Table(Range("the data", placed), [""] * max(columns), placed, tab=tab)
    numeric = [column - 1 for name, column in zip(data.columns, columns, strict=True) if not data.is_text(name)]
    if found := [placed[i][0] for i in statistics_among(table, numeric)]:
        yield f"These rows are used as data, but look like a mean or another statistic of the rest: {listed(found)}."


def _in_columns(row: Sequence[Entry], columns: Sequence[int]) -> list[Entry]:
    entries = dict(zip(columns, row, strict=True))
    return [entries.get(column, "") for column in range(1, max(columns) + 1)]
