"""The --data table."""

from collections.abc import Mapping

from kragten.common.errors import KragtenError, at, listed
from kragten.model.data_set import DataSet, Row, as_label
from kragten.readers.table.columns import column_units
from kragten.readers.table.headings import matching, positions, split_heading
from kragten.readers.table.margins import under_headings, without_footer
from kragten.readers.table.numbers import Entry
from kragten.readers.table.scales import Scale
from kragten.readers.table.statements import StatedAs, statement_in
from kragten.readers.table.statistic_rows import without_statistics
from kragten.readers.table.tables import Source, Table, read_table


def read_data(source: Source, data: DataSet) -> tuple[DataSet, list[str]]:
    """The rows in the model's units, and warnings about how they were read."""
    names = tuple(data.columns)
    wanted = f"the columns {listed(data.required)}"
    table = read_table(source, lambda header: _columns(header, data) >= {*data.required}, wanted)
    with at(source):
        columns = _positions(table.header, data)
    table = _body(table, data, columns)
    reader = _RowReader(table, data, columns)
    rows = tuple(reader.row(number, row) for number, row in table.rows)
    filled = data.with_rows(str(source), rows, tuple(f"row {n}" for n, _ in table.rows))
    used = {*columns.values(), *(unit.column for unit in reader.units.values() if unit.column is not None)}
    if weights := unused_uncertainties(table.header, data):
        how = "the weights are the model's" if data.weights or data.fit.u_y else "every row counts alike"
        source_of_u = "" if data.fit.u_y else ", and u comes from their scatter"
        reader.notes.append(f"{how}{source_of_u}: {listed(weights)} does not enter.")
    return filled, table.warnings(used, [*reader.numbers.warnings, *reader.notes], names)


class _RowReader:
    def __init__(self, table: Table, data: DataSet, columns: Mapping[str, int]) -> None:
        self._table, self._data, self._columns = table, data, columns
        self._numeric = {name: i for name, i in columns.items() if not data.is_text(name)}
        self._owners = _owners(data)
        values = {name: i for name, i in self._numeric.items() if name not in self._owners}
        self.units = column_units(table, values, {name: label.unit for name, label in data.columns.items()})
        self.numbers, self.notes = table.numbers(self._numeric.values()), list[str]()
        labels = {name: data.columns[name] for name in values}
        self._scales = {name: Scale(name, x.unit, self.notes, difference=x.difference) for name, x in labels.items()}

    def row(self, number: int, row: list[Entry]) -> Row:
        with at(self._table.place(number)):
            self._table.require_aligned(row, self._numeric.values())
        entries: dict[str, float | str] = dict.fromkeys(self._data.columns, "")
        entries |= {name: as_label(row[i]) for name, i in self._columns.items()}
        for name in (*self._scales, *self._owners):
            with at(f"{self._table.place(number)}, column {name}"):
                entries[name] = self._uncertainty(name, row) if name in self._owners else self._value(name, row)
        return tuple(entries.values())

    def _value(self, name: str, row: list[Entry]) -> float:
        return self._scales[name].value(self.numbers.reading(row[self._columns[name]]), self.units[name].in_row(row))

    def _uncertainty(self, name: str, row: list[Entry]) -> float:
        """A row's u, which as in an inputs table is in its value's unit unless it says otherwise, or a percentage."""
        owner, heading = self._owners[name], self._table.header[self._columns[name]]
        statement = statement_in(heading, True)
        if not statement or statement.of != owner or split_heading(heading).stem == name:
            statement = statement_in("u" + heading[len(split_heading(heading).stem) :]) or StatedAs("u")
        scale, unit = self._scales[owner], self.units[owner]
        value = self.numbers.reading(row[self._columns[owner]])
        amount = self.numbers.amount(row[self._columns[name]])
        own_unit = scale.unit_of(value, unit.in_row(row))
        size, relative = statement.size(amount, scale, own_unit, unit.heading)
        absolute = scale.difference(size * abs(value.number), "", own_unit) if relative else size
        return absolute / statement.divisor(None)


def _owners(data: DataSet) -> dict[str, str]:
    """The column of values that each column of known uncertainties or of SDs belongs to."""
    known = {name: of for of, name in data.known_u.items() if name in data.columns and of in data.columns}
    return known | {**data.spreads}


def _meaning(heading: str, data: DataSet) -> str | None:
    """u(y) is no column u in the unit y. It is the column that the model has for that uncertainty, if any."""
    name, statement = matching(heading, tuple(data.columns)), statement_in(heading, True)
    if not statement or statement.of not in data.columns:
        return name
    if name and name.lower().endswith(f"_{statement.of}".lower()):
        return name  # the model's own column u_y
    is_standard = statement.key == "u" or statement.k is not None
    return next((own for own, of in _owners(data).items() if of == statement.of and is_standard), None)


def _columns(header: list[str], data: DataSet) -> set[str | None]:
    return {_meaning(heading, data) for heading in header} - {None}


def _positions(header: list[str], data: DataSet) -> dict[str, int]:
    return positions([_meaning(heading, data) or "" for heading in header], {name: name for name in data.columns})


def unused_uncertainties(header: list[str], data: DataSet) -> list[str]:
    """The headings of columns such as u(y), which the model has no use for."""
    return [heading for heading in header if not _meaning(heading, data) and statement_in(heading, True)]


def _body(table: Table, data: DataSet, columns: Mapping[str, int]) -> Table:
    numeric = [i for name, i in columns.items() if not data.is_text(name)]
    label = next((i for i in range(len(table.header)) if i not in numeric), None)
    table = without_footer(under_headings(table, numeric, label, data.units), numeric)
    empty = [i for i, (_, row) in enumerate(table.rows) if all(row[column] == "" for column in columns.values())]
    table = without_statistics(table.without(set(empty), "for having no data"), numeric)
    if not table.rows:
        raise KragtenError(f"{table.source}: there are no data under the headings")
    return table
