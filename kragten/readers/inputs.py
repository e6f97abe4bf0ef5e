"""The --inputs table, and --set."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from kragten.common.errors import KragtenError, at, suggestion
from kragten.model import units
from kragten.model.binding import Given
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, owner_of
from kragten.model.statements import PARAMETERS
from kragten.readers.input_rows import TEXTS, InputRowReader
from kragten.readers.responses import gives_responses, several_in
from kragten.readers.table.headings import UNIT_WORDS, matching, positions, split_heading
from kragten.readers.table.margins import is_reading, stands_apart, under_headings
from kragten.readers.table.numbers import Entry, Numbers
from kragten.readers.table.scales import Scale
from kragten.readers.table.statements import FACTOR_WORDS, StatedAs, deviation_in, pair_in, statement_in
from kragten.readers.table.tables import Source, Table, read_table

_DOF_WORDS = ("dof", "degrees of freedom", "d.o.f.", "df", "ν", "nu")
_COLUMNS = {word: word for word in ("name", "value", "values", *TEXTS)} | dict.fromkeys(FACTOR_WORDS, "k")
_COLUMNS |= dict.fromkeys(_DOF_WORDS, "dof") | dict.fromkeys(UNIT_WORDS, "unit")
# A table may have these only for information, so they count only in a row that needs them.
_OCCASIONAL = dict.fromkeys(("component", "source of uncertainty"), "component")
_OCCASIONAL |= {f"{end}{word}": end for end in ("lower", "upper") for word in ("", " limit")}
_OCCASIONAL |= {word: key for key, own in PARAMETERS.items() if key != "k" for word in (key, own.symbol)}
_STANDARD = StatedAs("u")
_GROUPS = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")  # 1,234.5 is one number


@dataclass(frozen=True)
class _Row:
    place: str
    entries: list[Entry]
    name: str  # as written, perhaps with a unit
    component: str = ""
    brings_value: bool = True

    @property
    def owner(self) -> str:
        return split_heading(self.name).stem


def read_inputs(source: Source, model: Model) -> tuple[list[Given], list[str]]:
    """The rows of the table in the model's units, and warnings about how it was read."""
    table = read_table(source, _heads_inputs, "the columns name, value and u")
    with at(source):
        columns = positions(table.header, _COLUMNS) | _occasional_columns(table.header)
    stating = [i for i, heading in enumerate(table.header) if statement_in(heading)]
    measured = [*stating, *(columns[key] for key in ("value", "values", "lower", "upper", "sd") if key in columns)]
    table = under_headings(table, measured, columns["name"], model.units)
    table = table.without([i for i in range(len(table.rows)) if _is_note(table, i, columns, model)], "as notes")
    reader = InputRowReader(table, columns, measured, model)
    reader.used |= {i for key, i in columns.items() if key in _COLUMNS.values()}
    rows = list(_given(_named_rows(table, columns, model), reader, model))
    return rows, table.warnings(reader.used, [*reader.numbers.warnings, *reader.notes])


def _heads_inputs(header: list[str]) -> bool:
    found = {matching(heading, ("name", "value", "values", "lower", "lower limit")) for heading in header}
    return "name" in found and bool(found - {"name", None})


def _occasional_columns(header: list[str]) -> dict[str, int]:
    keys = ["sd" if deviation_in(x) else _OCCASIONAL.get(matching(x, tuple(_OCCASIONAL)) or "") for x in header]
    return {key: i for i, key in enumerate(keys) if key and keys.count(key) == 1}


def is_known_heading(heading: str) -> bool:
    return bool(matching(heading, tuple(_COLUMNS)) or statement_in(heading))


def _is_note(table: Table, index: int, columns: Mapping[str, int], model: Model) -> bool:
    """A row that names no input, and has no figures that could be meant for one."""
    row, known = table.rows[index][1], model.labels
    name = str(row[columns["name"]])
    if split_heading(name).stem in known or pair_in(name) or any(statement_in(str(entry)) for entry in row):
        return False
    values = [row[columns[key]] for key in ("value", "values") if key in columns]
    stated = [entry for entry, text in zip(row, table.header, strict=False) if statement_in(text)]
    is_component = "." in name or ("component" in columns and row[columns["component"]] != "")
    figures = [*stated, *(row[columns[key]] for key in ("sd", "lower") if key in columns)]
    if any(map(is_reading, stated)) or owner_of(name) in known or (is_component and any(x != "" for x in figures)):
        return False
    # A room temperature or a serial number may stand under the table too.
    return not any(map(is_reading, values)) or bool(name and stands_apart(table, index) and not suggestion(name, known))


def _named_rows(table: Table, columns: Mapping[str, int], model: Model) -> list[_Row]:
    """The rows with their names. A component's is like V.filling, or in a column beside or under its input's."""
    rows: list[_Row] = []
    for number, entries in table.rows:
        name, place = str(entries[columns["name"]]), table.place(number)
        component = " ".join(str(entries[columns["component"]]).split()) if "component" in columns else ""
        if owner_of(name) in model.labels and "." in name:
            component = " ".join(name.partition(".")[2].split())
            rows.append(_Row(place, entries, owner_of(name), component, brings_value=False))
        else:
            rows.append(_Row(place, entries, name or (rows[-1].name if rows and component else ""), component))
    counts = Counter(row.owner for row in rows)
    return [replace(row, component="") if row.brings_value and counts[row.owner] == 1 else row for row in rows]


def _given(rows: list[_Row], reader: InputRowReader, model: Model) -> Iterator[Given]:
    composite = {row.owner for row in rows if row.component}
    valued = {row.owner for row in rows if not row.component}
    # The inputs' own rows come first, since a component takes its unit from there.
    for row in sorted(rows, key=lambda row: bool(row.component)):
        with at(row.place):
            reader.require_aligned(row.entries)
            if not row.name:
                raise KragtenError("the name is empty")
            name = f"{row.owner}.{row.component}" if row.component else row.name
            with at(name):
                if pair := pair_in(row.name):
                    yield Given(pair, {"value": reader.correlation(row.entries)}, row.place)
                elif gives_responses(name, model):
                    yield Given(name, reader.responses(row.owner, row.entries), row.place)
                elif not row.component:
                    yield Given(row.owner, reader.input(row.name, row.entries, row.owner in composite), row.place)
                else:
                    if row.brings_value and row.owner not in valued:
                        valued.add(row.owner)
                        yield Given(row.owner, reader.value_alone(row.name, row.entries), row.place)
                    yield Given(name, reader.component(row.name, row.entries, row.brings_value), row.place)


def _listed(text: str) -> list[float]:
    """A bare comma parts numbers that have decimal points. Between whole numbers it could be either."""
    if re.fullmatch(r"[-+]?[1-9][0-9]*,[1-9][0-9]*|[-+0-9]*(?:,[-+0-9]*){2,}", text):
        raise KragtenError(f"in '{text}' a comma may be a decimal one; write decimal points, or part them with spaces")
    parts = several_in(text.replace(",", " ") if "." in text and not _GROUPS.search(text) else text)
    return [Numbers(lambda: parts).number(part) for part in parts]


def parse_setting(text: str, model: Model, notes: list[str]) -> Given:
    """NAME=VALUE, NAME=VALUE+-U, NAME.COMPONENT=AMOUNT, NAME.responses=A;B or r(A,B)=R."""
    place = f"--set {text}"
    name, equals, rest = (part.strip() for part in text.partition("="))
    numbers, scale = Numbers(lambda: [rest]), Scale.of(model, name, notes)
    with at(place):
        if not equals:
            raise KragtenError("write NAME=VALUE or NAME=VALUE+-U")
        if pair := pair_in(name):
            return Given(pair, {"value": numbers.number(rest)}, place)
        if gives_responses(name, model):
            return Given(name, {RESPONSES: _listed(rest)}, place)
        if "." in name:
            return Given(name, {"amount": numbers.number_or_formula(rest)}, place)
        given, attached = numbers.measured(rest)
        entry = {"value": scale.value(given)}
        if attached:
            entry |= _STANDARD.entry(*_STANDARD.size(attached, scale, units.tidy(given.unit)))
    notes += numbers.warnings
    return Given(name, entry | scale.label, place)
