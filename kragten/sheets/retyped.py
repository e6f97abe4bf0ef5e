"""The model of a saved workbook, with the inputs that its cells hold now."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kragten._errors import KragtenError, shortened
from kragten.cells.address import MAX_ROW, Area, Cell
from kragten.cells.evaluator import Evaluator
from kragten.model import correlations
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.model.quantities import RELATIVE, Input, parse_input
from kragten.model.type_a import DataSet
from kragten.model.writing import label_entry
from kragten.propagation.coverage import Coverage
from kragten.sheets.inputs import STATED_WORDS


class Retyped:
    """Reads one method. It goes on past a bad cell, so that all of them are named at once."""

    def __init__(self, evaluator: Evaluator, described: dict[str, Any], places: Sequence[int]) -> None:
        self._evaluator, self._described, self._places = evaluator, described, places
        self.blanks: list[tuple[Cell, str]] = []
        self.problems: list[tuple[Cell, str]] = []
        self.doubts: list[tuple[Cell, str]] = []
        self.model = self._model(parse_model(described["model"], described["name"]))
        self.coverage = self._coverage()

    def cell(self, recorded: Sequence[int]) -> Cell:
        return self._places[recorded[0]], recorded[1], recorded[2]

    def _number(self, cell: Cell, what: str, optional: bool = False) -> float | None:
        value = self._evaluator.value(cell)
        if value is None and not optional:
            self.blanks.append((cell, f"{what} is blank"))
        elif value is not None and type(value) is not float:
            self.problems.append((cell, f"{what} is {shortened(repr(str(value)))}, not a number"))
        return value if type(value) is float else None

    def _model(self, model: Model) -> Model:
        inputs = {name: self._input(x) if not x.is_derived else x for name, x in model.inputs.items()}
        constants = {
            name: replace(constant, value=self._number(self.cell(self._described["constants"][name]), name) or 0.0)
            for name, constant in model.constants.items()
        }
        own = model.data
        for data, (first, capacity) in zip(model.datasets, self._described["data"], strict=True):
            filled = self._data(data, self.cell(first), capacity)
            if data is model.data:
                own = filled
                continue
            if len(filled.rows) == 1:
                self.problems.append((self.cell(first), "a mean needs at least two values"))
            for i, name in enumerate(data.columns):
                inputs[name] = replace(inputs[name], observations=tuple(float(row[i]) for row in filled.rows))
        return replace(
            model, inputs=inputs, constants=constants, data=own, correlations=self._pairs(inputs), warnings=()
        )

    def _input(self, x: Input) -> Input:
        cells = {key: self.cell(recorded) for key, recorded in self._described["inputs"][x.name].items()}
        value = self._number(cells["value"], f"the value of {x.name}")
        stated = self._number(cells["stated"], f"the uncertainty of {x.name}")
        extra = {key: self._number(cells[key], f"{key} of {x.name}", optional=True) for key in ("k", "dof")}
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
        entry = {"value": value, statement: stated, "distribution": shape, **label_entry(x.label)}
        try:
            found = parse_input(x.name, {**entry, **{key: n for key, n in extra.items() if n is not None}})
        except KragtenError as error:
            self.problems.append((cells["stated" if stated < 0 else "value"], f"{x.name}: {error}"))
            return x
        switch = self._described["switches"].get(x.name)
        return replace(found, stated=0.0) if switch and self._evaluator.value(self.cell(switch)) is not True else found

    def _pairs(self, inputs: dict[str, Input]) -> dict[correlations.Pair, float]:
        entries: list[tuple[str, str, object]] = []
        labels = self._described["labels"]
        for recorded in self._described["pairs"]:
            cells = [self.cell(place) for place in recorded]
            a, b, r = map(self._evaluator.value, cells)
            if (a, b, r) == (None, None, None) or (r := self._number(cells[2], f"r({a},{b})")) is None:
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

    def _data(self, data: DataSet, first: Cell, capacity: int) -> DataSet:
        book, (sheet, top, left) = self._evaluator.book, first
        beyond = Area(sheet, top + capacity, left, MAX_ROW, left + len(data.columns) - 1)
        if extra := sorted(filter(beyond.holds, (*book.constants, *book.formulas))):
            self.problems.append((extra[0], f"there is data beyond the limit of {capacity} rows"))
        rows, places = [], []
        for number in range(top, top + capacity):
            cells = {name: (sheet, number, left + i) for i, name in enumerate(data.columns)}
            if any(self._evaluator.value(cell) is not None for cell in cells.values()):
                before = len(self.blanks)
                rows.append(tuple(self._entry(data, name, cell) for name, cell in cells.items()))
                places.append(book.label((sheet, number, left)))
                self.problems += [self.blanks.pop() for _ in self.blanks[before:]]
        if not rows:
            self.blanks.append((first, "the data are blank"))
        return replace(data, name="the data", rows=tuple(rows), places=tuple(places))

    def _entry(self, data: DataSet, name: str, cell: Cell) -> float | str:
        if data.is_text(name):
            return str(self._evaluator.value(cell) or "")
        return math.nan if (value := self._number(cell, name)) is None else value

    def _coverage(self) -> Coverage:
        cells = [self.cell(recorded) for recorded in self._described["coverage"]]
        probability, k = self._number(cells[0], "the coverage probability"), self._number(cells[1], "k", optional=True)
        try:
            return Coverage(Coverage.of(probability).probability, Coverage.of(k=k).k)
        except KragtenError as error:
            self.problems.append((cells[0] if k is None else cells[1], str(error)))
            return Coverage()
