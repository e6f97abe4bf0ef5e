"""Tables that are pasted into a form from a spreadsheet. They are read as --data and --inputs are."""

import re
from collections.abc import Iterable

from kragten.common.errors import KragtenError, listed
from kragten.model.binding import entered
from kragten.model.data_set import DataSet
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.writing import input_entry
from kragten.readers.data import read_data
from kragten.readers.inputs import read_inputs
from kragten.readers.table.numbers import Entry, is_numeric
from kragten.readers.table.tables import Range, Row, records_in

_NAME = "pasted"


def pasted_rows(text: str, data: DataSet) -> tuple[DataSet, list[str]]:
    """The table with the pasted rows, and notes. With no headings, the columns are the model's, in their order."""
    try:
        found, notes = read_data(Range(_NAME, _with_headings(_rows(text, len(data.required)), data)), data)
    except KragtenError as error:
        lacks_headings = "no row of headings" in str(error)
        hint = "; or paste just those columns, in that order and with no headings" * lacks_headings
        raise KragtenError(_unnamed([str(error)])[0] + hint) from None
    return found, _unnamed(notes)


def with_pasted_inputs(form: Document, text: str, model: Model) -> tuple[Document, list[str]]:
    """The form with a pasted table's rows in place of its own, and notes. The other rows stay."""
    try:
        table, notes = read_inputs(Range(_NAME, _rows(text)), model)
        inputs, pairs = entered(model, table)
    except KragtenError as error:
        raise KragtenError(_unnamed([str(error)])[0]) from None
    correlations = {a: dict(own) for a, own in form.get("correlations", {}).items()}
    for (a, b), r in pairs.items():
        correlations.get(b, {}).pop(a, None)
        correlations.setdefault(a, {})[b] = r
    constants = {name: entry for name, entry in form.get("constants", {}).items() if name not in inputs}
    said = f"Entered: {listed([*inputs, *(f'r({a}, {b})' for a, b in pairs)], 30)}."
    entries = form["inputs"] | {name: input_entry(x) for name, x in inputs.items()}
    return {**form, "inputs": entries, "constants": constants, "correlations": correlations}, [said, *_unnamed(notes)]


def _with_headings(rows: list[Row], data: DataSet) -> list[Row]:
    if not any(map(is_numeric, first := rows[0][1])) or any({*data.required} <= {*row} for _, row in rows):
        return rows
    headings = next((own for own in (data.required, list(data.columns)) if len(own) == len(first)), None)
    return [(0, list(headings)), *rows] if headings else rows


def _rows(text: str, width: int = 0) -> list[Row]:
    """A spreadsheet puts tabs between cells. Someone who types has semicolons, or spaces between `width` entries."""
    records = records_in(_NAME, "\n".join(text.splitlines()), "\t" if "\t" in text else ";")
    if not (rows := [(number, _spaced(record, width)) for number, record in records]):
        raise KragtenError("there is nothing in it")
    return rows


def _spaced(record: list[Entry], width: int) -> list[Entry]:
    words: list[Entry] = re.findall(r"[^ ]+", str(record[0])) if len(record) == 1 else []
    return words if words and len(words) == width else record


def _unnamed(messages: Iterable[str]) -> list[str]:
    """The messages without the table's name, since they are shown at their field."""
    return [re.sub(rf"^{_NAME}[,:] ", "", message) for message in messages]
