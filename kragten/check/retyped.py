"""The model of a saved workbook, with the inputs that its cells hold now."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.check.decisions import typed_specification
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import DataArea, Remark, TypedCells
from kragten.common.errors import KragtenError, listed, shortened
from kragten.common.text import capitalised
from kragten.model import correlations
from kragten.model.components import Component, amount_entry, parse_component
from kragten.model.data_set import DataSet, as_label
from kragten.model.fields import Document
from kragten.model.file import parse_model
from kragten.model.model import Model
from kragten.model.quantities import ESTIMATE_KEYS, LABEL_KEYS, Input, Label, parse_input
from kragten.model.specification import Specification
from kragten.model.statements import parameter_of
from kragten.model.writing import input_entry
from kragten.propagation.coverage import Coverage
from kragten.propagation.rounding import Rounding
from kragten.readers.table.numbers import Entry
from kragten.readers.table.statistic_rows import statistics_among
from kragten.readers.table.tables import Range, Table
from kragten.readers.table.tabs import SourceTab
from kragten.sheets.input_cells.statements import COUNTED, INFINITE, MIDDLE, STATED_WORDS, InputRow, lines_of

_KEPT = (*LABEL_KEYS, "values", "paired", *ESTIMATE_KEYS)


class Retyped:
    """Reads one method. It goes on past a bad cell, so that all of them are named at once."""

    def __init__(self, saved: Saved, described: Recorded, typed: TypedCells) -> None:
        self._saved, self.described, self._typed = saved, described, typed
        self.blanks: list[Remark] = list(typed.missing)
        self.problems: list[Remark] = list(typed.problems)
        self.doubts: list[Remark] = []
        self.is_waiting = False  # for inputs that formulas give
        self.model = self._model(parse_model(described["model"], described["name"]))
        self.coverage = self._coverage()

    def _number(self, cell: Cell | None, what: str, optional: bool = False) -> float | None:
        """The number in an input cell. The cell is None if its row is missing, which is reported already."""
        if cell is None:
            return None
        value = self._saved.entry(cell)
        if value is None and not optional:
            self.blanks.append((cell, f"{what} is blank"))
        elif value is not None and type(value) is not float:
            self.problems.append((cell, f"{what} is {shortened(repr(str(value)))}, not a number"))
        return value if type(value) is float else None

    def _model(self, model: Model) -> Model:
        inputs = {name: self._input(x) for name, x in model.inputs.items()}
        constants = {
            name: replace(constant, value=self._number(self._typed.constants.get(name), f"the value of {name}") or 0.0)
            for name, constant in model.constants.items()
        }
        for name, area in self._typed.responses.items():
            column = self._data(DataSet("", {name: Label()}, {}), area, f"the responses of {name}")
            inputs[name] = inputs[name].with_responses(float(row[0]) for row in column.rows)
        tables = dict(model.tables)
        for data, area in zip(model.datasets, self._typed.data, strict=True):
            filled = self._data(data, area)
            if data is model.tables.get(data.key):
                tables[data.key] = filled
                continue
            if len(filled.rows) == 1 and not inputs[next(iter(data.columns))].is_pooled:
                self.problems.append((area.firsts[0], "a mean needs at least two values"))
            for i, name in enumerate(data.columns):
                inputs[name] = replace(inputs[name], observations=tuple(float(row[i]) for row in filled.rows))
        pairs = self._pairs(inputs) | self._worked(inputs)
        model = replace(model, inputs=inputs, constants=constants, tables=tables, correlations=pairs, warnings=())
        return replace(model, specifications=dict(self._specifications(bool(model.responses))))

    def _specifications(self, has_curve: bool) -> Iterator[tuple[str, Specification]]:
        for name, cells in self._typed.specified.items():
            try:
                own = typed_specification({key: self._saved.entry(cell) for key, cell in cells.items()})
                own.require_usable(has_curve)
                yield name, own
            except KragtenError as error:
                cell = next((c for key, c in cells.items() if key in str(error)), cells["upper"])
                self.problems.append((cell, str(error)))

    def _worked(self, inputs: dict[str, Input]) -> dict[correlations.Pair, float]:
        """Takes the inputs that formulas give as they stand; their own check is the run's. Gives their correlations."""
        for name, (*places, paired) in self.described.get("worked", {}).items():
            value, u, dof = (self._saved.entry(self._saved.cell(place)) for place in places)
            if type(value) is not float or type(u) is not float:
                self.is_waiting = True
                return {}
            inputs[name] = inputs[name].estimated_as(value, u, dof if type(dof) is float else math.inf, paired)
        pairs = self.described.get("worked_pairs", ())
        given = ((a, b, self._saved.entry(self._saved.cell(place))) for a, b, place in pairs)
        return {(a, b): r for a, b, r in given if type(r) is float}

    def _input(self, x: Input) -> Input:
        """An input as it is typed now. Its rows are put into the words of the model file, and judged as those are."""
        if any(line.name not in self._typed.inputs for line in lines_of(x)):
            return x  # which is reported already
        count = len(self.blanks) + len(self.problems)
        entry = {key: item for key, item in input_entry(x).items() if key in _KEPT}
        for line in lines_of(x):
            figures = self._figures(line)
            if line.role == "component" and line.component and not line.is_counted:
                entry.setdefault("components", {})[line.component.name] = figures
            else:
                entry |= figures
        if len(self.blanks) + len(self.problems) > count:
            return x
        try:
            found = parse_input(x.name, self._between_limits(x, entry) if x.limits else entry)
        except KragtenError as error:
            self.problems.append((self._typed.inputs[next(lines_of(x)).name]["value"], f"input {x.name}: {error}"))
            return x
        switch = self.described["switches"].get(x.name)
        is_off = switch and self._saved.value(self._saved.cell(switch)) is not True
        return replace(found, components=(Component(0.0),)) if is_off else found

    def _figures(self, line: InputRow) -> Document:
        cells, name = self._typed.inputs[line.name], line.name
        entry = self._statement(line) if line.component else {}
        if not line.component and type(self._saved.entry(cells["stated"])) is float:
            self.problems.append((cells["stated"], f"no uncertainty is typed in the row of {name}"))
        if line.role == "component":
            if self._saved.entry(cells["value"]) is not None:
                self.problems.append((cells["value"], f"the component {name} has no value"))
        elif not (line.is_own and line.x.limits and str(self._saved.entry(cells["value"])).lower() == MIDDLE):
            key = "value" if line.is_own else name.rpartition(".")[2]
            entry[key] = self._number(cells["value"], f"the value of {name}")
        return entry

    def _statement(self, line: InputRow) -> Document:
        cells, name = self._typed.inputs[line.name], line.name
        is_worked = bool(line.words) and self._saved.entry(cells["stated"]) == line.words
        stated = line.words if is_worked else self._number(cells["stated"], f"the uncertainty of {name}")
        word, shape = (str(self._saved.value(cells[key])).lower() for key in ("statement", "distribution"))
        how = next((meaning for shown, meaning in STATED_WORDS.items() if shown.lower() == word), None)
        if how is None or (is_worked and line.component and how != (line.component.kind, line.component.relative)):
            self.problems.append((cells["statement"], f"choose how the uncertainty of {name} is stated"))
            return {}
        if not how[1] and not is_worked and self._saved.evaluator.book.shown_as(cells["stated"]) == "percent":
            self.doubts.append(
                (cells["stated"], f"The uncertainty of {name} shows as a percentage, but is not stated as relative.")
            )
        if line.x.limits and not is_worked:
            self.problems.append((cells["stated"], f"the uncertainty of {name} follows from its limits"))
        if stated is None:
            return {}
        entry = {**amount_entry(*how, stated), "distribution": shape, **self._parameters(line, how[0], shape)}
        try:
            parse_component(entry, line.is_counted)
        except KragtenError as error:
            self.problems.append((cells["stated"], f"input {name}: {error}"))
        return entry

    def _parameters(self, line: InputRow, kind: str, shape: str) -> Document:
        """The cell that is headed "k, n or β", and the degrees of freedom."""
        cells, own = self._typed.inputs[line.name], parameter_of(kind, shape)
        key = own.key if own else "k"
        words = {"k": COUNTED if line.is_counted else None, "dof": INFINITE}
        found = {
            name: self._number(cells[column], f"the {name} of {line.name}", optional=True)
            for name, column in ((key, "k"), ("dof", "dof"))
            if self._saved.entry(cells[column]) != words[column]
        }
        return {name: number for name, number in {"dof": math.inf, **found}.items() if number is not None}

    def _between_limits(self, x: Input, entry: Document) -> Document:
        """A value that was typed over the middle keeps the limits' width."""
        value, between = entry.get("value"), {k: v for k, v in entry.items() if k not in ("value", "half_width")}
        if value is None:
            return between
        found = parse_input(x.name, between)
        if abs(value - found.value) > 1e-9 * (abs(entry["lower"]) + abs(entry["upper"])):
            text = f"{x.name} is not the middle of its limits; only their width is used."
            self.doubts.append((self._typed.inputs[x.name]["value"], text))
        return input_entry(replace(found, value=value, limits=None))

    def _pairs(self, inputs: dict[str, Input]) -> dict[correlations.Pair, float]:
        entries: list[tuple[str, str, object]] = []
        labels = self.described["labels"]
        for cells in self._typed.pairs:
            a, b, r = map(self._saved.entry, cells)
            if (a, b, r) == (None, None, None) or (r := self._number(cells[2], f"the correlation r({a},{b})")) is None:
                continue
            try:
                entry = (labels.get(a, str(a or "")), labels.get(b, str(b or "")), r)
                correlations.checked([*entries, entry], labels.values())
                entries.append(entry)
            except KragtenError as error:
                self.problems.append((cells[2], str(error)))
        checked = correlations.checked(entries, labels.values())
        return {(a, b): r for (a, b), r in checked.items() if a in inputs and b in inputs}

    def _data(self, data: DataSet, area: DataArea, what: str = "the data") -> DataSet:
        book, (sheet, top, left) = self._saved.evaluator.book, area.firsts[0]
        # Format 1 records only the first column.
        columns = [c for _, _, c in area.firsts] if area.firsts[1:] else [left + i for i in range(len(data.columns))]
        rows: dict[int, tuple[float | str, ...]] = {}
        for number in range(top, book.extents[sheet][0] + 1):
            cells = {name: (sheet, number, column) for name, column in zip(data.columns, columns, strict=True)}
            values = [value for value in map(self._saved.entry, cells.values()) if value is not None]
            if number < top + area.capacity and values:
                before = len(self.blanks)
                rows[number] = tuple(self._entry(data, name, cell) for name, cell in cells.items())
                self.problems += [self.blanks.pop() for _ in self.blanks[before:]]
            elif any(type(value) is float for value in values):
                self.problems.append(((sheet, number, left), f"there is data beyond the limit of {area.capacity} rows"))
                break
        if not rows:
            self.blanks.append((area.firsts[0], f"{what} are blank"))
        elif not self.problems:
            doubts = _data_doubts(self._saved.evaluator, sheet, data, columns, rows)
            self.doubts += [(area.firsts[0], text) for text in doubts]
        places = tuple(book.label((sheet, number, left)) for number in rows)
        return data.with_rows("the data", tuple(rows.values()), places)

    def _entry(self, data: DataSet, name: str, cell: Cell) -> float | str:
        if data.is_text(name):
            return "" if (label := self._saved.entry(cell)) is None else as_label(label)
        return math.nan if (value := self._number(cell, f"the entry for {name}")) is None else value

    def _coverage(self) -> Coverage:
        cells = self._typed.coverage
        probability = self._number(cells.get("p"), "the coverage probability")
        k = self._number(cells.get("k"), "the coverage factor", optional=True)
        try:
            return Coverage(Coverage.of(probability).probability, Coverage.of(k=k).k, self._rounding())
        except KragtenError as error:
            self.problems.append((cells["p" if k is None else "k"], str(error)))
            return Coverage()

    def _rounding(self) -> Rounding:
        """The rounding that is chosen. Workbooks before format 3 have no cells for it."""
        cells = self._typed.coverage
        digits = self._saved.entry(cells["digits"]) if "digits" in cells else 2.0
        direction = str(self._saved.entry(cells["rounding"])).lower() if "rounding" in cells else "nearest"
        if type(digits) is not float or digits not in (1, 2):
            self.problems.append((cells["digits"], "the digits must be 1 or 2"))
        if direction not in ("nearest", "up"):
            self.problems.append((cells["rounding"], "the rounding must be nearest or up"))
        return Rounding(1 if digits == 1 else 2, direction == "up")


def _data_doubts(
    evaluator: Evaluator, sheet: int, data: DataSet, columns: Sequence[int], rows: Mapping[int, Sequence[Entry]]
) -> Iterator[str]:
    """Rows that the formulas use, though whoever typed them may not expect it."""
    tab = SourceTab(evaluator, sheet, [(sheet, row, column) for row in rows for column in columns])
    yield from (capitalised(text) for text in tab.unseen(rows, [column - 1 for column in columns]))
    placed = [(number, _in_columns(row, columns)) for number, row in rows.items()]
    table = Table(Range("the data", placed), [""] * max(columns), placed, tab=tab)
    numeric = [column - 1 for name, column in zip(data.columns, columns, strict=True) if not data.is_text(name)]
    if found := [placed[i][0] for i in statistics_among(table, numeric)]:
        yield f"These rows are used as data, but look like a mean or another statistic of the rest: {listed(found)}."


def _in_columns(row: Sequence[Entry], columns: Sequence[int]) -> list[Entry]:
    entries = dict(zip(columns, row, strict=True))
    return [entries.get(column, "") for column in range(1, max(columns) + 1)]
