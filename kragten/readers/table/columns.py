"""The unit of each column of values, from its heading or from a column of units beside it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from kragten.common.errors import KragtenError, at
from kragten.model import units
from kragten.readers.table.headings import UNIT_WORDS, matching, one_unit, split_heading, unit_in
from kragten.readers.table.numbers import Entry
from kragten.readers.table.tables import Table

_JOINED = re.compile(r"(?i)^units?_|_units?$")


@dataclass(frozen=True)
class ColumnUnit:
    heading: str
    column: int | None = None

    def in_row(self, row: list[Entry]) -> str:
        if self.column is None:
            return self.heading
        if row[self.column] == "" and not self.heading:
            raise KragtenError("its unit is empty, though other rows have one")
        return one_unit([self.heading, str(row[self.column]).removesuffix(".0")])


def column_units(table: Table, columns: Mapping[str, int], wanted: Mapping[str, str]) -> dict[str, ColumnUnit]:
    """Each quantity's unit in the table. `columns` gives its place there, and `wanted` its unit in the model."""
    found = {}
    for name, i in columns.items():
        with at(f"{table.source}, column {table.header[i]}"):
            found[name] = ColumnUnit(unit_in(table.header[i]))
    start = 0
    for i, heading in enumerate(table.header):
        owner = None if i in columns.values() else _owner(heading, tuple(columns))
        first = next((str(row[i]) for _, row in table.rows if row[i] != ""), "") if owner is not None else ""
        if not first:
            continue
        before = [name for name, place in columns.items() if start <= place < i]
        free = sorted(before or (n for n in columns if found[n].column is None), key=lambda name: columns[name])
        for name in [owner] if owner else _served(first, free, found, wanted):
            found[name] = ColumnUnit(found[name].heading, i)
        start = i
    return found


def _owner(heading: str, names: tuple[str, ...]) -> str | None:
    """Whose units a column holds: "" if it does not say, as `unit` does not, and None if it holds none."""
    parts = split_heading(heading)
    words = [*_JOINED.sub(lambda joined: joined[0].replace("_", " "), parts.stem).split(), *parts.tags]
    rest = [word for word in words if word.lower() not in UNIT_WORDS]
    if len(rest) == len(words) or len(rest) > 1:
        return None
    return matching(rest[0], names) if rest else ""


def _served(unit: str, names: list[str], found: Mapping[str, ColumnUnit], wanted: Mapping[str, str]) -> list[str]:
    """The columns before it that can be in this unit. If none can, the nearest, to be refused or taken as it is."""
    bare = [name for name in names if not found[name].heading] or names
    fitting = [n for n in bare if units.tidy(wanted[n]) and units.factor(unit, wanted[n])] if bare[1:] else []
    return fitting or bare[-1:]
