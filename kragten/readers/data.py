"""The --data table."""

from dataclasses import replace

from kragten._errors import KragtenError, at, listed
from kragten.model.type_a import DataSet
from kragten.readers.columns import column_units
from kragten.readers.headings import matching, positions
from kragten.readers.margins import under_headings, without_footer
from kragten.readers.scales import Scale
from kragten.readers.statements import statement_in
from kragten.readers.statistic_rows import without_statistics
from kragten.readers.tables import Source, Table, read_table


def read_data(source: Source, data: DataSet) -> tuple[DataSet, list[str]]:
    """The rows in the model's units, and warnings about how they were read."""
    names = tuple(data.columns)
    table = read_table(
        source, lambda header: len(_columns(header, names)) == len(names), f"the columns {listed(names)}"
    )
    with at(source):
        columns = positions([h if _is_of_values(h, names) else "" for h in table.header], {n: n for n in names})
    numeric = {name: i for name, i in columns.items() if not data.is_text(name)}
    table = _body(table, list(columns.values()), list(numeric.values()))
    units = column_units(table, numeric, {name: label.unit for name, label in data.columns.items()})
    numbers, notes = table.numbers(numeric.values()), list[str]()
    scales = {
        name: Scale(name, data.columns[name].unit, notes, difference=data.columns[name].difference) for name in numeric
    }
    rows = []
    for number, row in table.rows:
        with at(table.place(number)):
            table.require_aligned(row, numeric.values())
        entries: dict[str, float | str] = {name: str(row[columns[name]]) for name in names}
        for name, i in numeric.items():
            with at(f"{table.place(number)}, column {name}"):
                entries[name] = scales[name].value(numbers.reading(row[i]), units[name].in_row(row))
        rows.append(tuple(entries.values()))
    filled = replace(data, name=str(source), rows=tuple(rows), places=tuple(f"row {n}" for n, _ in table.rows))
    used = {*columns.values(), *(unit.column for unit in units.values() if unit.column is not None)}
    if weights := unused_uncertainties(table.header, names):
        notes.append(f"every row counts alike, and u comes from their scatter: {listed(weights)} does not enter.")
    return filled, table.warnings(used, [*numbers.warnings, *notes], names)


def unused_uncertainties(header: list[str], names: tuple[str, ...]) -> list[str]:
    """The headings of columns such as u(y), which the model has no use for."""
    return [heading for heading in header if not _is_of_values(heading, names) and statement_in(heading, True)]


def _is_of_values(heading: str, names: tuple[str, ...]) -> bool:
    """u(y) is no column u in the unit y."""
    statement = statement_in(heading, True)
    return bool(matching(heading, names)) and not (statement and statement.of in names)


def _columns(header: list[str], names: tuple[str, ...]) -> set[str | None]:
    return {matching(heading, names) for heading in header} - {None}


def _body(table: Table, needed: list[int], numeric: list[int]) -> Table:
    label = next((i for i in range(len(table.header)) if i not in numeric), None)
    table = without_footer(under_headings(table, numeric, label), numeric)
    empty = [i for i, (_, row) in enumerate(table.rows) if all(row[column] == "" for column in needed)]
    table = without_statistics(table.without(set(empty), "for having no data"), numeric)
    if not table.rows:
        raise KragtenError(f"{table.source}: there are no data under the headings")
    return table
