"""Tables that are pasted into a form from a spreadsheet. They are read as --data and --inputs are."""

import csv
import re
from collections.abc import Iterable, Sequence

from kragten.common.errors import KragtenError, listed
from kragten.model.binding import entered
from kragten.model.data_set import DataSet
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.writing import input_entry
from kragten.readers.data import read_data
from kragten.readers.inputs import read_inputs
from kragten.readers.table.numbers import INVISIBLE, is_numeric
from kragten.readers.table.tables import Range, Row

_NAME = "pasted"


def pasted_rows(text: str, data: DataSet) -> tuple[DataSet, list[str]]:
    """With no headings, the columns are the model's, in their order."""
    rows = _rows(text, len(data.required))
    if any(is_numeric(entry) for entry in rows[0][1]) and not any({*data.required} <= {*row} for _, row in rows):
        headings = next((own for own in (data.required, list(data.columns)) if len(own) == len(rows[0][1])), None)
        rows = [(0, list(headings)), *rows] if headings else rows
    try:
        found, notes = read_data(Range(_NAME, rows), data)
    except KragtenError as error:
        hint = "; or paste just those columns, in that order and with no headings" * (
            "no row of headings" in str(error)
        )
        raise KragtenError(_unnamed([str(error)])[0] + hint) from None
    return found, _unnamed(notes)


def with_pasted_inputs(form: Document, text: str, model: Model) -> tuple[Document, list[str]]:
    """The rows of the table take the place of the form's. The others stay."""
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


def _rows(text: str, width: int = 0) -> list[Row]:
    """A spreadsheet puts tabs between cells. Someone who types has semicolons, or spaces between `width` entries."""
    try:
        records = list(csv.reader(text.splitlines(keepends=True), delimiter="\t" if "\t" in text else ";"))
    except csv.Error as error:
        raise KragtenError(str(error)) from None
    rows = [(number, _spaced(record, width)) for number, record in enumerate(records, 1)]
    if not (filled := [(n, [x.strip(INVISIBLE) for x in row]) for n, row in rows if "".join(row).strip(INVISIBLE)]):
        raise KragtenError("there is nothing in it")
    return [(number, list(row)) for number, row in filled]


def _spaced(record: Sequence[str], width: int) -> Sequence[str]:
    words = re.findall(r"[^ ]+", record[0]) if len(record) == 1 else ()
    return words if words and len(words) == width else record


def _unnamed(messages: Iterable[str]) -> list[str]:
    """They are shown at their field, which needs no name."""
    return [re.sub(rf"^{_NAME}[,:] ", "", message) for message in messages]
