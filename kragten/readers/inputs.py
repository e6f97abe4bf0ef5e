"""The --inputs table, the --data table, and --set."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from kragten._errors import KragtenError, at, listed
from kragten.model.binding import Given
from kragten.model.fields import Document
from kragten.model.type_a import DataSet
from kragten.readers.numbers import Entry, Numbers
from kragten.readers.statements import Statement, pair_in, statement_in
from kragten.readers.tables import Table, matching, read_table

_TEXTS = ("distribution", "paired", "unit", "description", "group")
_COLUMNS = ("name", "value", "values", "k", "dof", *_TEXTS)
_STANDARD = Statement("u")


def read_inputs(path: Path) -> tuple[list[Given], list[str]]:
    """The rows of the table, and warnings about how it was read."""
    table = read_table(path, _heads_inputs, "the columns name, value and u")
    columns = _positions(table, _COLUMNS)
    stating = {i: statement for i, heading in enumerate(table.header) if (statement := statement_in(heading))}
    if len({(s.key, s.k, s.percent) for s in stating.values()}) < len(stating):
        raise KragtenError(f"{path}: a column of uncertainties is given twice")
    numbers = table.numbers([*stating, *(columns[key] for key in ("value", "values") if key in columns)])
    rows = []
    for number, row in table.rows:
        with at(table.place(number)):
            table.require_aligned(row)
            filled = {key: row[i] for key, i in columns.items() if row[i] != ""}
            stated = [(statement, row[i]) for i, statement in stating.items() if row[i] != ""]
            if "name" not in filled:
                if stated or filled.keys() & {"value", "values"}:
                    raise KragtenError("the name is empty")
                continue
            name = pair_in(str(filled["name"])) or str(filled["name"])
            with at(filled["name"]):
                entry = _entry(filled, stated, numbers, [*stating.values()], isinstance(name, tuple))
        rows.append(Given(name, entry, table.place(number)))
    return rows, [f"{path}: {warning}" for warning in numbers.warnings]


def _heads_inputs(header: list[str]) -> bool:
    found = {matching(heading, _COLUMNS) for heading in header}
    return "name" in found and bool(found & {"value", "values"})


def _positions(table: Table, names: tuple[str, ...]) -> dict[str, int]:
    columns: dict[str, int] = {}
    with at(table.path):
        for i, heading in enumerate(table.header):
            if name := matching(heading, names):
                if name in columns:
                    raise KragtenError(f"the column {name} is given twice")
                columns[name] = i
    return columns


def _entry(
    filled: Mapping[str, Entry],
    stated: list[tuple[Statement, Entry]],
    numbers: Numbers,
    offered: list[Statement],
    is_pair: bool,
) -> Document:
    if is_pair:
        return {"value": numbers.number(filled.get("value", ""))}
    entry: Document = {key: str(filled[key]) for key in _TEXTS if key in filled}
    if "values" in filled:
        return {**entry, "values": [numbers.number(x) for x in re.split(r"[;\s]+|, ", str(filled["values"])) if x]}
    if "dof" in filled:
        infinite = str(filled["dof"]).lower() in ("inf", "infinity", "infinite", "∞")
        entry["dof"] = math.inf if infinite else numbers.number(filled["dof"])
    value, attached = numbers.measured(filled.get("value", ""))
    k = numbers.number(filled["k"]) if "k" in filled else None
    if attached and stated:
        raise KragtenError("the uncertainty is given twice, with the value and in its own column")
    if attached:
        expanded = k is not None or any(s.key == "U" and s.k for s in offered)
        statement = next((replace(s, percent=False) for s in offered if s.key == "U"), Statement("U"))
        return {**entry, "value": value, **(statement if expanded else _STANDARD).entry(value, *attached, k)}
    if not stated:
        raise KragtenError("it has no uncertainty in a column u; write 0 for an exact value")
    # Beside a plain u, other columns are taken to be worked out from it.
    stated = [pair for pair in stated if pair[0] == _STANDARD] or stated
    if len(stated) > 1:
        raise KragtenError("the uncertainty is given in more than one column")
    statement, text = stated[0]
    amount, relative = numbers.uncertainty(text)
    return {**entry, "value": value, **statement.entry(value, amount, relative, k if statement.key == "U" else None)}


def parse_setting(text: str) -> Given:
    """NAME=VALUE, NAME=VALUE+-U or r(A,B)=R."""
    place = f"--set {text}"
    name, equals, rest = (part.strip() for part in text.partition("="))
    with at(place):
        if not equals:
            raise KragtenError("write NAME=VALUE or NAME=VALUE+-U")
        value, attached = Numbers(lambda: [rest]).measured(rest)
    stated = _STANDARD.entry(value, *attached) if attached else {}
    return Given(pair_in(name) or name, {"value": value, **stated}, place)


def read_data(path: Path, data: DataSet) -> tuple[DataSet, list[str]]:
    names = tuple(data.columns)
    table = read_table(
        path, lambda header: {matching(h, names) for h in header} >= set(names), f"the columns {listed(names)}"
    )
    columns = _positions(table, names)
    numbers = table.numbers(i for name, i in columns.items() if not data.is_text(name))
    rows, places = [], []
    for number, row in table.rows:
        if all(row[i] == "" for i in columns.values()):
            continue
        with at(f"{path}, row {number}"):
            table.require_aligned(row)
        entries: list[float | str] = []
        for name in names:
            with at(f"{path}, row {number}, column {name}"):
                entries.append(str(row[columns[name]]) if data.is_text(name) else numbers.number(row[columns[name]]))
        rows.append(tuple(entries))
        places.append(f"row {number}")
    filled = replace(data, name=str(path), rows=tuple(rows), places=tuple(places))
    return filled, [f"{path}: {warning}" for warning in numbers.warnings]
