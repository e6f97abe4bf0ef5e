"""A table with a row for each sample: columns sample, NAME, u(NAME) and r(A,B)."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from kragten._errors import KragtenError, at, listed, suggestion
from kragten.batch.samples import SampleTable
from kragten.model.correlations import Pair
from kragten.model.model import Model
from kragten.readers.numbers import Entry, Numbers
from kragten.readers.statements import Statement, pair_in, statement_in
from kragten.readers.tables import Table, matching, read_table

_SAMPLE = ("sample", "sample id", "sample name")
Meaning = tuple[str, str | Pair, Statement | None]  # what a column holds, and of which input or pair


def read_samples(path: Path, model: Model) -> SampleTable:
    names = [*model.inputs, *model.constants]
    table = read_table(
        path, lambda header: _is_header(header, names), f"the columns sample and inputs such as {names[0]}"
    )
    with at(path):
        meanings = _meanings(table.header, names)
    label = next(i for i, heading in enumerate(table.header) if heading.lower() in _SAMPLE and i not in meanings)
    samples = SampleTable(
        [f"{x:.15g}" if isinstance(x := row[label], float) else x for _, row in table.rows],
        [f"row {number}" for number, _ in table.rows],
    )
    _note_rows(table, samples)
    _Columns(table, meanings, samples).read()
    if unused := [h for i, h in enumerate(table.header) if h and i != label and i not in meanings]:
        samples.warnings.append(
            f"{path}: these columns are not used: {listed(h + suggestion(h, names) for h in unused)}."
        )
    return samples


def _is_header(header: list[str], names: Sequence[str]) -> bool:
    return any(h.lower() in _SAMPLE and h not in names for h in header) and bool(_meanings(header, names))


def _meanings(header: Sequence[str], names: Sequence[str]) -> dict[int, Meaning]:
    found: dict[int, Meaning] = {}
    for i, heading in enumerate(header):
        if (pair := pair_in(heading)) and all(both := [matching(name, names) for name in pair]):
            found[i] = ("r", (str(both[0]), str(both[1])), None)
        elif (statement := statement_in(heading)) and statement.of and (name := matching(statement.of, names)):
            found[i] = ("u", name, statement)
        elif name := matching(heading, names):
            found[i] = ("value", name, None)
    keys = Counter((kind, of if isinstance(of, str) else frozenset(of)) for kind, of, _ in found.values())
    for i, (kind, of, _) in found.items():
        if keys[kind, of if isinstance(of, str) else frozenset(of)] > 1:
            raise KragtenError(f"the column {header[i]} is given twice")
    return found


def _note_rows(table: Table, samples: SampleTable) -> None:
    width = len(table.header)
    for i, (_, row) in enumerate(table.rows):
        if not samples.names[i]:
            samples.problems[i] = "the sample has no name"
        elif len(row) > width:
            try:
                table.require_aligned(row)
            except KragtenError as error:
                samples.problems[i] = str(error)
    counts = Counter(samples.names)
    if twice := [
        f"{name} ({place})"
        for name, place in zip(samples.names, samples.places, strict=True)
        if name and counts[name] > 1
    ]:
        samples.warnings.append(
            f"{table.path}: a sample name is given twice, and each row is worked out: {listed(twice)}."
        )


class _Columns:
    def __init__(self, table: Table, meanings: dict[int, Meaning], samples: SampleTable) -> None:
        self._table, self._meanings, self._samples = table, meanings, samples
        self._entries = {i: [row[i] for _, row in table.rows] for i in meanings}
        self._numbers: Numbers = table.numbers(meanings)
        # A column of plain numbers, in a file that cannot have decimal commas, is converted in one go.
        texts = {i: "\n".join(map(str, entries)) for i, entries in self._entries.items()}
        points = table.delimiter != ";" and not any("," in text for text in texts.values())
        self._plain = {i for i, text in texts.items() if points and re.fullmatch(r"[-+.0-9eE\n]*", text)}

    def read(self) -> None:
        samples = self._samples
        for i, (_, of, statement) in sorted(self._meanings.items(), key=lambda item: item[1][0] == "u"):
            if isinstance(of, tuple):
                samples.correlations[of] = self._column(i, lambda row, entry: self._numbers.number(entry))
            elif statement is None:
                samples.values[of] = self._column(i, partial(self._value, of))
            else:
                self._uncertainties(i, of, statement)
        samples.warnings += [f"{self._table.path}: {warning}" for warning in self._numbers.warnings]

    def _column(self, i: int, read: Callable[[int, Entry], float], plain: bool = True) -> np.ndarray:
        if plain and i in self._plain:
            try:
                if np.isfinite(column := np.array(self._entries[i], float)).all():
                    return column
            except ValueError:
                pass
        column = np.full(len(self._entries[i]), np.nan)
        for row, entry in enumerate(self._entries[i]):
            try:
                column[row] = read(row, entry)
            except KragtenError as error:
                self._samples.problems.setdefault(row, f"column {self._table.header[i]}: {error}")
        return column

    def _value(self, name: str, row: int, entry: Entry) -> float:
        value, attached = self._numbers.measured(entry)
        if attached:
            if name not in self._samples.u:
                self._samples.u[name] = np.full(len(self._samples.names), np.nan)
            self._samples.u[name][row] = attached[0] * (abs(value) if attached[1] else 1)
        return value

    def _uncertainties(self, i: int, name: str, statement: Statement) -> None:
        samples, heading = self._samples, self._table.header[i]
        with at(f"{self._table.path}, column {heading}"):
            if statement.key == "half_width":
                raise KragtenError(
                    "give a standard uncertainty for each sample, or one half-width for all with --inputs"
                )
            statement.entry(1.0, 1.0, False)
        attached, values = samples.u.get(name), samples.values.get(name)

        def read(row: int, entry: Entry) -> float:
            own = np.nan if attached is None else attached[row]
            if entry == "":
                return own
            if not np.isnan(own):
                raise KragtenError("the uncertainty is given twice, with the value and in its own column")
            stated = statement.entry(1.0, *self._numbers.uncertainty(entry))
            if "u_rel" not in stated:
                return stated.get("u", stated.get("U")) / stated.get("k", 1)
            if values is None:
                raise KragtenError(f"a relative uncertainty needs a column {name}")
            return stated["u_rel"] * abs(values[row])

        samples.u[name] = self._column(i, read, plain=statement == Statement("u", statement.of) and attached is None)
