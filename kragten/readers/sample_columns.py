"""The columns of a table of samples, read into arrays in the model's units."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from kragten.common.errors import KragtenError, at
from kragten.model.correlations import Pair
from kragten.model.model import Model
from kragten.model.quantities import owner_of
from kragten.model.statements import STATEMENTS
from kragten.model.units import SAME
from kragten.readers.raw_columns import Raw
from kragten.readers.responses import column_scale, response_scale
from kragten.readers.samples import SampleTable
from kragten.readers.specifications import part_in, scale_of
from kragten.readers.table.below_limits import entered_below
from kragten.readers.table.columns import column_units
from kragten.readers.table.numbers import Amount, Entry, FormattedNumber
from kragten.readers.table.scales import Scale
from kragten.readers.table.statements import StatedAs, factor_in
from kragten.readers.table.tables import Table

_NONE = ("", "-", "–")


@dataclass(frozen=True)
class Layout:
    """Which column holds what. A factor under "" is for any uncertainty that has none."""

    values: dict[str, int] = field(default_factory=dict)
    u: dict[str, tuple[int, StatedAs]] = field(default_factory=dict)
    n: dict[str, int] = field(default_factory=dict)
    factors: dict[str, int] = field(default_factory=dict)
    correlations: dict[Pair, int] = field(default_factory=dict)
    responses: dict[int, tuple[str, str]] = field(default_factory=dict)  # by column: the input, and the unit
    raw: dict[str, Raw] = field(default_factory=dict)  # by the input whose responses they give
    specified: dict[tuple[str, str], tuple[int, str]] = field(default_factory=dict)  # by output and part: column, unit

    @property
    def measured(self) -> list[int]:
        raw = (one.place for own in self.raw.values() for columns in own.values() for one in columns)
        return list(dict.fromkeys((*self.values.values(), *self.responses, *raw)))

    @property
    def numeric(self) -> list[int]:
        return [*self.measured, *(i for i, _ in self.u.values()), *self.n.values(), *self.correlations.values()]


class SampleColumns:
    """The reader of the columns. A bad entry is its sample's problem, and a bad heading is refused."""

    def __init__(self, table: Table, layout: Layout, model: Model, samples: SampleTable) -> None:
        self._table, self._layout, self._samples = table, layout, samples
        self._rows = [row for _, row in table.rows]
        self._entries = {i: [row[i] for row in self._rows] for i in layout.numeric}
        self._numbers = table.numbers(layout.numeric)
        self.notes: list[str] = []
        self._scales = {name: Scale.of(model, name, self.notes) for name in map(owner_of, (*layout.values, *layout.u))}
        self._units = column_units(table, layout.values, {name: scale.unit for name, scale in self._scales.items()})
        of_units = (unit.column for unit in self._units.values() if unit.column is not None)
        self.used = {*layout.numeric, *(i for i, _ in layout.specified.values()), *of_units}
        self._model = model
        self._value_units = {name: [""] * len(self._rows) for name in self._scales}
        self._fractions: dict[str, np.ndarray] = {}
        # A column of plain numbers, in a file that cannot have decimal commas, is converted in one go.
        texts = {i: "\n".join(map(str, entries)) for i, entries in self._entries.items()}
        points = table.delimiter != ";" and not any("," in text for text in texts.values())
        self._plain = {i for i, text in texts.items() if points and re.fullmatch(r"[-+.0-9eE\n]*", text)}
        if table.tab:
            self._plain -= {i for i, entries in self._entries.items() if FormattedNumber in map(type, entries)}

    def read(self) -> None:
        for pair, i in self._layout.correlations.items():
            self._samples.correlations[pair] = self._column(i, lambda row, entry: self._numbers.number(entry))
        for name, i in self._layout.values.items():
            self._samples.values[name] = self._values(i, name)
        for name in dict.fromkeys(name for name, _ in self._layout.responses.values()):
            columns = [(i, unit) for i, (owner, unit) in self._layout.responses.items() if owner == name]
            scale = response_scale(self._model, name, self.notes)
            self._samples.responses[name] = self._replicates(name, columns, scale)
        for name, raw in self._layout.raw.items():
            self._samples.raw[name] = {
                column: self._replicates(
                    name, [one[1:] for one in own], column_scale(self._model, name, column, self.notes)
                )
                for column, own in raw.items()
            }
        for name, (i, statement) in self._layout.u.items():
            self._samples.u[name] = self._uncertainties(i, name, statement)
        for name, u in self._samples.u.items():
            u[self._samples.is_entered(owner_of(name))] = 0.0
        self._samples.sd |= {name for name, (_, statement) in self._layout.u.items() if statement.key == "sd"}
        for name, i in self._layout.n.items():
            self._samples.n[name] = self._column(i, partial(self._count, name))
        for (name, part), (i, unit) in self._layout.specified.items():
            self._samples.specified.setdefault(name, {})[part] = self._parts(name, part, i, unit)
        self._samples.u_rel |= {name: x for name, x in self._fractions.items() if self._in_every_good_row(x)}
        self.notes += self._numbers.warnings

    def _count(self, name: str, row: int, entry: Entry) -> float:
        return 2.0 if self._is_entered(name, row) else np.nan if entry == "" else self._numbers.number(entry)

    def _is_entered(self, name: str, row: int) -> bool:
        """Whether it is below a limit. Its u and n then count for nothing."""
        return owner_of(name) in self._samples.entered.get(row, ())

    def _parts(self, name: str, part: str, i: int, unit: str) -> list[object]:
        scale, found = scale_of(name, self._model.outputs[name], self.notes), list[object]()
        numbers = self._table.numbers([*self._layout.numeric, i])
        for row, entries in enumerate(self._rows):
            try:
                found.append(None if entries[i] in _NONE else part_in(part, entries[i], numbers, scale, unit))
            except KragtenError as error:
                found.append(None)
                self._samples.problems.setdefault(row, f"column {self._table.header[i]}: {error}")
        self.notes += numbers.warnings
        return found

    def _in_every_good_row(self, column: np.ndarray) -> bool:
        return all(row in self._samples.problems for row in np.flatnonzero(np.isnan(column)).tolist())

    def _at_once(self, i: int) -> np.ndarray | None:
        try:
            column = np.array(self._entries[i], float) if i in self._plain else None
        except ValueError:
            return None
        return column if column is not None and np.isfinite(column).all() else None

    def _column(self, i: int, read: Callable[[int, Entry], float]) -> np.ndarray:
        column = np.full(len(self._rows), np.nan)
        for row, entry in enumerate(self._entries[i]):
            try:
                column[row] = read(row, entry)
            except KragtenError as error:
                self._samples.problems.setdefault(row, f"column {self._table.header[i]}: {error}")
        return column

    def _values(self, i: int, name: str) -> np.ndarray:
        unit, plain = self._units[name], self._at_once(i)
        with at(f"{self._table.source}, column {self._table.header[i]}"):
            conversion = self._scales[name].conversion(unit.heading, self._typical(i))
        if plain is None or unit.column is not None:
            return self._column(i, partial(self._value, name))
        self._value_units[name] = [unit.heading] * len(self._rows)
        return plain if conversion == SAME else np.array([conversion.value(x) for x in plain.tolist()])

    def _replicates(self, name: str, columns: Sequence[tuple[int, str]], scale: Scale) -> np.ndarray:
        """A row for each of the columns, which are given with their units. Where all are below a limit, they are 0."""
        below = set()
        for row, entries in enumerate(self._rows) if any(i not in self._plain for i, _ in columns) else ():
            found = [entered_below(entries[i]) for i, _ in columns if entries[i] != ""]
            if found and found[0] and all(found):
                below.add(row)
                entered = found[0]._replace(limit="", is_response=bool(found[0].limit))
                self._samples.entered.setdefault(row, {})[name] = entered
        return np.array([self._replicate(i, unit, scale, below) for i, unit in columns])

    def _replicate(self, i: int, unit: str, scale: Scale, below: Container[int]) -> np.ndarray:
        """One column of replicates, in which an empty cell is one replicate fewer."""
        plain = self._at_once(i)
        with at(f"{self._table.source}, column {self._table.header[i]}"):
            conversion = scale.conversion(unit, self._typical(i))
        if plain is not None and conversion == SAME:
            return plain

        def read(row: int, y: Entry) -> float:
            return np.nan if y == "" else 0.0 if row in below else scale.value(self._numbers.reading(y), unit)

        return self._column(i, read)

    def _typical(self, i: int) -> float:
        for entry in self._entries[i][:100]:
            try:
                return self._numbers.measured(entry)[0].number
            except KragtenError:
                continue
        return np.nan

    def _value(self, name: str, row: int, entry: Entry) -> float:
        if entered := entered_below(entry):
            self._samples.entered.setdefault(row, {})[name] = entered
            if not entered.limit:
                return 0.0
        given, attached = self._numbers.measured(entered.limit if entered else entry)
        scale, unit = self._scales[name], self._units[name].in_row(self._rows[row])
        self._value_units[name][row] = scale.unit_of(given, unit)
        value = scale.value(given, unit)
        if attached:
            if name not in self._samples.u:
                self._samples.u[name] = np.full(len(self._rows), np.nan)
            self._samples.u[name][row] = self._standard(name, row, StatedAs("u"), attached, value)
        return value

    def _uncertainties(self, i: int, name: str, statement: StatedAs) -> np.ndarray:
        owner = owner_of(name)
        attached, values = self._samples.u.get(name), self._samples.values.get(owner)
        factor = self._factor_column(name, statement)
        with at(f"{self._table.source}, column {self._table.header[i]}"):
            if statement.needs_divisor and factor is None:
                word = STATEMENTS[statement.key].word
                raise KragtenError(f"give a standard uncertainty for each sample, or one {word} for all with --inputs")
            statement.divisor(None if factor is None else statement.k or 1.0)
            size, relative = statement.size(Amount(1.0), self._scales[owner], *[self._heading_unit(owner)] * 2)
        alike = factor is None and attached is None and set(self._value_units[owner]) == {self._heading_unit(owner)}
        if alike and not relative and (plain := self._at_once(i)) is not None:
            return cast(np.ndarray, plain * size / statement.divisor(None))

        def read(row: int, entry: Entry) -> float:
            own = np.nan if attached is None else attached[row]
            if self._is_entered(name, row):
                return 0.0
            if entry == "":
                return own
            if not np.isnan(own):
                raise KragtenError("the uncertainty is given twice, with the value and in its own column")
            value = None if values is None else values[row]
            return self._standard(name, row, statement, self._numbers.amount(entry), value)

        return self._column(i, read)

    def _heading_unit(self, name: str) -> str:
        return self._units[name].heading if name in self._units else ""

    def _standard(self, name: str, row: int, statement: StatedAs, amount: Amount, value: float | None) -> float:
        owner = owner_of(name)
        scale, unit = self._scales[owner], self._value_units[owner][row]
        size, relative = statement.size(amount, scale, unit, self._heading_unit(owner))
        factor = self._factor_column(name, statement)
        k = None if factor is None else factor_in(self._rows[row][factor], self._numbers)
        if statement.needs_divisor and k is None:
            raise KragtenError(f"a {STATEMENTS[statement.key].word} needs its divisor")
        size /= statement.divisor(k)
        if not relative:
            return size
        if value is None:
            raise KragtenError(f"a relative uncertainty needs a column {owner}")
        if offset := scale.conversion(unit, value).offset:
            return size * abs(value - offset)
        if name not in self._fractions:
            self._fractions[name] = np.full(len(self._rows), np.nan)
        self._fractions[name][row] = size
        return size * abs(value)

    def _factor_column(self, name: str, statement: StatedAs) -> int | None:
        """A plain k belongs to the expanded uncertainties, and to the others only if there are none."""
        if statement.key == "sd":
            return None
        factors, statements = self._layout.factors, [s for _, s in self._layout.u.values() if s.key != "sd"]
        takes_plain = statement.key != "u" or (statement.k is None and all(s.key == "u" for s in statements))
        column = factors.get(name, factors.get("") if takes_plain else None)
        if column is not None and column not in self.used:
            self.used.add(column)
            if statement.key == "u":
                heading = self._table.header[column]
                self.notes.append(f"u is divided by the column {heading}. Remove it if u is already a standard one.")
        return column
