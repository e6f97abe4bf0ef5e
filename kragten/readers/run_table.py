"""Finding the table of a whole run, or of one measurement, with a row for each cycle or for each measurement."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from kragten.common.errors import KragtenError, at, listed
from kragten.readers.exports import Masses
from kragten.readers.run_columns import run_columns
from kragten.readers.run_rows import RunRowReader, RunTable, Wanted
from kragten.readers.table.headings import split_heading
from kragten.readers.table.margins import under_headings, without_footer
from kragten.readers.table.numbers import Entry
from kragten.readers.table.tables import Table, find_header, read_table

_KEY_AND_VALUE = re.compile(r"(?:^|\t)[#/ ]*([^\W\d][^\t:=]*?) *[\t:=][\t :=]*([^\t]+)")
_STATISTICS = ("mean", "average", "median", "sd", "stdev", "stddev", "se", "stderr", "rsd", "***")


def holds_a_run(path: Path, inputs: Sequence[str]) -> bool | None:
    """False if the headings are a model's `inputs`, as for samples, and None if they are no isotopes either."""
    names = {name.lower() for name in inputs}

    def has_inputs(header: list[str]) -> bool:
        return any(split_heading(text).stem.lower() in names for text in header)

    header = find_header(path, lambda header: has_inputs(header) or _is_header(header))
    return not has_inputs(header) if header else None


def _is_header(header: list[str]) -> bool:
    columns = run_columns(header)
    return "id" in columns.named and bool(columns.signals)


def read_run_table(path: Path, wanted: Wanted) -> RunTable:
    reader = _reader(path, read_table(path, _is_header, "a column of sample IDs, and isotopes such as 88Sr"), wanted)
    with at(path):
        return reader.read()


def read_measurement(path: Path, wanted: Wanted) -> RunTable:
    """A file that holds one. The lines above its table may give what its columns do not, as "Sample ID: ore"."""
    above: dict[str, str] = {}

    def is_header(header: list[str]) -> bool:
        if not (is_found := any(map(run_columns(header).have, wanted.choices))):
            above.update(_KEY_AND_VALUE.findall("\t".join(header)))
        return is_found

    table = read_table(path, is_header, f"a column for each of the masses {listed(map(_written, wanted.choices[0]))}")
    stated = {meaning: [*above.values()][i].strip() for meaning, i in run_columns(list(above)).named.items()}
    reader = _reader(path, table, wanted, stated)
    with at(path):
        return reader.read_as_one()


def _reader(path: Path, table: Table, wanted: Wanted, above: Mapping[str, str] | None = None) -> RunRowReader:
    columns, choices = run_columns(table.header), wanted.choices
    with at(path):
        keys = next((keys for keys in choices if columns.have(keys)), None)
        if keys is None:
            missing = [key for key in choices[0] if key not in columns.signals]
            ratios = "".join(f", nor for the ratio {listed(map(_written, keys))}" for keys in choices[1:])
            raise KragtenError(f"there is no column for mass {listed(map(_written, missing))}{ratios}")
        places = {key: columns.signal(key, table.header) for key in keys}
    table = without_footer(under_headings(table, list(places.values()), columns.named.get("id")), list(places.values()))
    labels = {0, *(columns.named[meaning] for meaning in ("id", "cycle", "type") if meaning in columns.named)}
    summed_up = {i for i, (_, row) in enumerate(table.rows) if any(_is_statistic(row[j]) for j in labels)}
    table = table.without(summed_up, "as statistics of other rows")
    if not table.rows:
        raise KragtenError(f"{path}: there are no data under the headings")
    with at(path):
        return RunRowReader(table, columns, places, wanted, above or {})


def _written(key: Masses) -> str:
    return "/".join(map(str, key))


def _is_statistic(entry: Entry) -> bool:
    return str(entry).lower().replace(" ", "").rstrip(":.") in _STATISTICS
