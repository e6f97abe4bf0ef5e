"""The --inputs table, and --set."""

import math
import re
from collections.abc import Mapping

from kragten._errors import KragtenError, at, suggestion
from kragten.model import units
from kragten.model.binding import Given
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.quantities import distribution_named
from kragten.readers.headings import UNIT_WORDS, matching, one_unit, positions, split_heading, unit_in
from kragten.readers.margins import is_reading, stands_apart, under_headings
from kragten.readers.numbers import Amount, Entry, Numbers
from kragten.readers.scales import Scale
from kragten.readers.statements import FACTOR_WORDS, Statement, factor_in, pair_in, statement_in
from kragten.readers.tables import Source, Table, read_table

_TEXTS = ("distribution", "paired", "description", "group")
_DOF_WORDS = ("dof", "degrees of freedom", "d.o.f.", "df", "ν", "nu")
_COLUMNS = {
    **{word: word for word in ("name", "value", "values", *_TEXTS)},
    **dict.fromkeys(FACTOR_WORDS, "k"),
    **dict.fromkeys(_DOF_WORDS, "dof"),
    **dict.fromkeys(UNIT_WORDS, "unit"),
}
_STANDARD = Statement("u")


def read_inputs(source: Source, model: Model) -> tuple[list[Given], list[str]]:
    """The rows of the table in the model's units, and warnings about how it was read."""
    table = read_table(source, _heads_inputs, "the columns name, value and u")
    with at(source):
        columns = positions(table.header, _COLUMNS)
    stating = [i for i, heading in enumerate(table.header) if statement_in(heading)]
    measured = [*stating, *(columns[key] for key in ("value", "values") if key in columns)]
    table = under_headings(table, measured, columns["name"])
    table = table.without([i for i in range(len(table.rows)) if _is_note(table, i, columns, model)], "as notes")
    reader = _Rows(table, columns, measured, model)
    rows = [given for number, row in table.rows if (given := reader.read(row, table.place(number)))]
    return rows, table.warnings(reader.used, [*reader.numbers.warnings, *reader.notes])


def _heads_inputs(header: list[str]) -> bool:
    found = {matching(heading, ("name", "value", "values")) for heading in header}
    return "name" in found and bool(found & {"value", "values"})


def is_known_heading(heading: str) -> bool:
    return bool(matching(heading, tuple(_COLUMNS)) or statement_in(heading))


def _is_note(table: Table, index: int, columns: Mapping[str, int], model: Model) -> bool:
    """A row that names no input, and has no figures that could be meant for one."""
    row, known = table.rows[index][1], [*model.inputs, *model.constants]
    name = str(row[columns["name"]])
    if split_heading(name).stem in known or pair_in(name) or any(statement_in(str(entry)) for entry in row):
        return False
    values = [row[columns[key]] for key in ("value", "values") if key in columns]
    stated = [entry for entry, heading in zip(row, table.header, strict=False) if statement_in(heading)]
    if any(map(is_reading, stated)):
        return False
    # A room temperature or a serial number may stand under the table too.
    return not any(map(is_reading, values)) or bool(name and stands_apart(table, index) and not suggestion(name, known))


class _Rows:
    def __init__(self, table: Table, columns: Mapping[str, int], measured: list[int], model: Model) -> None:
        self._table, self._columns, self._model = table, columns, model
        self._stating = {i: statement for i in measured if (statement := statement_in(table.header[i]))}
        if len(set(self._stating.values())) < len(self._stating):
            raise KragtenError(f"{table.source}: a column of uncertainties is given twice")
        self._numeric = {*measured, *(columns[key] for key in ("k", "dof") if key in columns)}
        self.numbers = table.numbers(measured)
        self.notes: list[str] = []
        self.used = {*columns.values()}

    def read(self, row: list[Entry], place: str) -> Given | None:
        with at(place):
            self._table.require_aligned(row, self._numeric)
            filled = {key: row[i] for key, i in self._columns.items() if row[i] != ""}
            stated = {i: row[i] for i in self._stating if row[i] != ""}
            if "name" not in filled:
                raise KragtenError("the name is empty")
            with at(filled["name"]):
                if pair := pair_in(str(filled["name"])):
                    return Given(pair, {"value": self.numbers.number(filled.get("value", ""))}, place)
                name, entry = self._input(filled, stated)
        return Given(name, entry, place)

    def _input(self, filled: Mapping[str, Entry], stated: Mapping[int, Entry]) -> tuple[str, Document]:
        name = split_heading(str(filled["name"]))
        key = "values" if "values" in filled else "value"
        heading = unit_in(self._table.header[self._columns[key]]) if key in self._columns else ""
        unit = one_unit([*name.tags, str(filled.get("unit", "")), heading])
        scale = Scale.of(self._model, name.stem, self.notes)
        entry: Document = {text: str(filled[text]) for text in _TEXTS if text in filled}
        if key == "values":
            readings = filled[key]
            parts = re.split(r"[;\s]+|, ", readings) if isinstance(readings, str) else [readings]
            entry[key] = [scale.value(Amount(self.numbers.number(x)), unit) for x in parts if x != ""]
            if stated or filled.keys() & {"value", "dof", "k"}:
                self.notes.append(
                    f"{name.stem} is worked out from its values; the other figures in its row are not used."
                )
        else:
            entry |= self._measured(filled, stated, scale, unit, heading)
        if "dof" in filled and key == "value":
            infinite = str(filled["dof"]).lower() in ("inf", "infinity", "infinite", "∞")
            entry["dof"] = math.inf if infinite else self.numbers.number(filled["dof"])
        return name.stem, entry | scale.label

    def _measured(
        self, filled: Mapping[str, Entry], stated: Mapping[int, Entry], scale: Scale, unit: str, heading: str
    ) -> Document:
        given, attached = self.numbers.measured(filled.get("value", ""))
        value, unit = scale.value(given, unit), scale.unit_of(given, unit)
        k = factor_in(filled.get("k", ""), self.numbers)
        if attached and stated:
            raise KragtenError("the uncertainty is given twice, with the value and in its own column")
        statement, amount = (self._for_attached(k), attached) if attached else self._chosen(stated)
        if statement.key == "u" and statement.k is None and k not in (None, 1):
            k = self._factor_beside_u(k)
        size, relative = statement.size(amount, scale, unit, heading)
        if relative and (conversion := scale.conversion(unit, given.number)).offset:
            size, relative = conversion.difference(size * abs(given.number)), False
        shape = distribution_named(str(filled.get("distribution", "")))
        return {"value": value, **statement.entry(size, relative, k, shape)}

    def _for_attached(self, k: float | None) -> Statement:
        """What 10.0 ± 0.2 is: expanded if the table has a k for it, and else standard."""
        own = next((s.k for s in self._stating.values() if s.key == "U" and s.k), None)
        return Statement("U", k=own) if own or k is not None else _STANDARD

    def _chosen(self, stated: Mapping[int, Entry]) -> tuple[Statement, Amount]:
        if not stated:
            raise KragtenError("it has no uncertainty in a column u; write 0 for an exact value")
        # Beside a plain u, other columns are taken to be worked out from it.
        plain = [i for i in stated if self._stating[i].is_plain]
        columns = [i for i in plain if not self._stating[i].tags] or plain or list(stated)
        if len(columns) > 1:
            raise KragtenError("the uncertainty is given in more than one column")
        self.used.add(columns[0])
        return self._stating[columns[0]], self.numbers.amount(stated[columns[0]])

    def _factor_beside_u(self, k: float | None) -> float | None:
        heading = self._table.header[self._columns["k"]]
        if any(statement.key != "u" for statement in self._stating.values()):
            self.notes.append(f"the column {heading} is not applied to u, which is taken to be worked out with it.")
            return None
        self.notes.append(f"u is divided by the column {heading}. Remove that column if u is already a standard one.")
        return k


def parse_setting(text: str, model: Model, notes: list[str]) -> Given:
    """NAME=VALUE, NAME=VALUE+-U or r(A,B)=R."""
    place = f"--set {text}"
    name, equals, rest = (part.strip() for part in text.partition("="))
    numbers, scale = Numbers(lambda: [rest]), Scale.of(model, name, notes)
    with at(place):
        if not equals:
            raise KragtenError("write NAME=VALUE or NAME=VALUE+-U")
        if pair := pair_in(name):
            return Given(pair, {"value": numbers.number(rest)}, place)
        given, attached = numbers.measured(rest)
        entry = {"value": scale.value(given)}
        if attached:
            entry |= _STANDARD.entry(*_STANDARD.size(attached, scale, units.tidy(given.unit)))
    return Given(name, entry | scale.label, place)
