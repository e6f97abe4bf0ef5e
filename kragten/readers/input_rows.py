"""One row of an inputs table, as the keys of the model file and in the model's units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from kragten.common.errors import KragtenError
from kragten.model.components import INFINITE_WORDS
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES
from kragten.model.statements import distribution_named, parameter_of
from kragten.readers.responses import response_scale, several_in
from kragten.readers.table.headings import one_unit, split_heading, unit_in
from kragten.readers.table.numbers import Amount, Entry, is_formula
from kragten.readers.table.scales import Scale
from kragten.readers.table.statements import StatedAs, deviation_in, factor_in, statement_in
from kragten.readers.table.tables import Table

TEXTS = ("distribution", "paired", "description", "group", "source")
Filled = Mapping[str, Entry]


@dataclass(frozen=True)
class _Value:
    """An input's value as the table has it."""

    scale: Scale
    unit: str
    heading: str = ""  # the unit in the heading of its column
    number: float = math.nan


class InputRowReader:
    def __init__(self, table: Table, columns: Mapping[str, int], measured: list[int], model: Model) -> None:
        self._table, self._columns, self._model = table, columns, model
        self._stating = {i: statement for i in measured if (statement := statement_in(table.header[i]))}
        if len(set(self._stating.values())) < len(self._stating):
            raise KragtenError(f"{table.source}: a column of uncertainties is given twice")
        self._numeric = {*measured, *(columns[key] for key in ("k", "dof") if key in columns)}
        self._values: dict[str, _Value] = {}
        self.numbers = table.numbers(measured)
        self.notes: list[str] = []
        self.used: set[int] = set()

    def require_aligned(self, row: list[Entry]) -> None:
        self._table.require_aligned(row, self._numeric)

    def correlation(self, row: list[Entry]) -> float:
        return self.numbers.number(self._filled(row).get("value", ""))

    def input(self, name: str, row: list[Entry], has_components: bool) -> Document:
        filled, stated = self._filled(row), self._stated(row)
        entry: Document = {text: str(filled[text]) for text in TEXTS if text in filled}
        key = "values" if "values" in filled else "value"
        value = self._unit(name, filled, key)
        if key == "values":
            entry |= self._observed(filled, stated, value)
        elif not stated and filled.keys() & {"lower", "upper"} and not self._has_attached(filled):
            entry |= self._limits(filled, value) | self._shape(filled)
            entry |= {"value": self._number(filled, value)[0]} if "value" in filled else {}
        else:
            entry["value"], attached = self._number(filled, value)
            if stated or attached or "sd" in filled or not has_components:
                entry |= self._uncertainty(filled, stated, attached, self._values[value.scale.name])
        return entry | value.scale.label

    def value_alone(self, name: str, row: list[Entry]) -> Document:
        """The keys of an input whose value stands in the row of its first component."""
        filled = self._filled(row)
        value = self._unit(name, filled, "value")
        group = {"group": str(filled["group"])} if "group" in filled else {}
        return {"value": self._number(filled, value)[0], **group, **value.scale.label}

    def component(self, name: str, row: list[Entry], may_repeat_value: bool) -> Document:
        filled, owner = self._filled(row), split_heading(name).stem
        value = self._values.get(owner) or _Value(Scale.of(self._model, owner, self.notes), "")
        entry: Document = {key: str(filled[key]) for key in ("distribution", "description", "source") if key in filled}
        if may_repeat_value:
            self.used.add(self._columns["component"])
        repeated = (0, value.number) if may_repeat_value else (0,)
        if "values" in filled or ("value" in filled and self.numbers.reading(filled["value"]).number not in repeated):
            return {"value": math.nan}  # which is refused, in the words that a model file gets
        own = replace(value, unit=one_unit([str(filled.get("unit", ""))]) or value.unit)
        if not (stated := self._stated(row)) and filled.keys() & {"lower", "upper"}:
            return entry | self._limits(filled, own, are_deviations=True) | self._shape(filled)
        return entry | self._uncertainty(filled, stated, None, own)

    def responses(self, name: str, row: list[Entry]) -> Document:
        filled = self._filled(row)
        if self._stated(row) or {"value", "values"} <= filled.keys():
            raise KragtenError("responses stand in one cell, and have no uncertainty of their own: the curve gives it")
        key = "values" if "values" in filled else "value"
        heading = unit_in(self._table.header[self._columns[key]]) if key in self._columns else ""
        unit = one_unit([str(filled.get("unit", "")), heading])
        return {RESPONSES: self._several(filled.get(key, ""), response_scale(self._model, name, self.notes), unit)}

    def _filled(self, row: list[Entry]) -> Filled:
        return {key: row[i] for key, i in self._columns.items() if row[i] != ""}

    def _stated(self, row: list[Entry]) -> dict[int, Entry]:
        return {i: row[i] for i in self._stating if row[i] != ""}

    def _take(self, filled: Filled, key: str) -> Entry:
        self.used.add(self._columns[key])
        return filled[key]

    def _unit(self, name: str, filled: Filled, key: str) -> _Value:
        parts = split_heading(name)
        heading = unit_in(self._table.header[self._columns[key]]) if key in self._columns else ""
        unit = one_unit([*parts.tags, str(filled.get("unit", "")), heading])
        self._values[parts.stem] = _Value(Scale.of(self._model, parts.stem, self.notes), unit, heading)
        return self._values[parts.stem]

    def _has_attached(self, filled: Filled) -> bool:
        return "value" in filled and self.numbers.measured(filled["value"])[1] is not None

    def _number(self, filled: Filled, value: _Value) -> tuple[float, Amount | None]:
        """The value in the model's unit, with the uncertainty that is written beside it."""
        given, attached = self.numbers.measured(filled.get("value", ""))
        number = value.scale.value(given, value.unit)
        given_unit = value.scale.unit_of(given, value.unit)
        self._values[value.scale.name] = replace(value, unit=given_unit, number=given.number)
        return number, attached

    def _several(self, entry: Entry, scale: Scale, unit: str) -> list[float]:
        return [scale.value(Amount(self.numbers.number(x)), unit) for x in several_in(entry)]

    def _observed(self, filled: Filled, stated: Mapping[int, Entry], value: _Value) -> Document:
        entry = {"values": self._several(filled["values"], value.scale, value.unit)}
        # Without either sign of earlier work, an SD beside the readings is only their own.
        is_pooled = "sd" in filled and ("dof" in filled or "pool" in self._table.header[self._columns["sd"]].lower())
        if stated or "value" in filled or (not is_pooled and filled.keys() & {"dof", "k", "sd"}):
            source = "its values and their pooled SD" if is_pooled else "its values"
            unused = "the other figures in its row are not used"
            self.notes.append(f"{value.scale.name} is worked out from {source}; {unused}.")
        return entry | (self._deviation(filled, value) | self._shape(filled) if is_pooled else {})

    def _limits(self, filled: Filled, value: _Value, are_deviations: bool = False) -> Document:
        entry = {}
        for key in (key for key in ("lower", "upper") if key in filled):
            limit, scale = self.numbers.reading(self._take(filled, key)), value.scale
            unit = scale.unit_of(limit, unit_in(self._table.header[self._columns[key]]) or value.unit)
            entry[key] = (
                scale.difference(limit.number, unit, value.unit) if are_deviations else scale.value(limit, unit)
            )
        return entry

    def _shape(self, filled: Filled) -> Document:
        entry = {}
        if (own := parameter_of("", distribution_named(str(filled.get("distribution", ""))))) and own.key in filled:
            entry[own.key] = self.numbers.number(self._take(filled, own.key))
        if "dof" in filled:
            infinite = str(filled["dof"]).lower() in INFINITE_WORDS
            entry["dof"] = math.inf if infinite else self.numbers.number(filled["dof"])
        return entry

    def _deviation(self, filled: Filled, value: _Value) -> Document:
        statement = deviation_in(self._table.header[self._columns["sd"]])
        assert statement is not None
        return statement.entry(*self._size(statement, self._take(filled, "sd"), value))

    def _uncertainty(
        self, filled: Filled, stated: Mapping[int, Entry], attached: Amount | None, value: _Value
    ) -> Document:
        shape = self._shape(filled)
        if attached and stated:
            raise KragtenError("the uncertainty is given twice, with the value and in its own column")
        if not attached and not stated and "sd" in filled:
            count = {"n": self.numbers.number(self._take(filled, "n"))} if "n" in filled else {}
            return self._deviation(filled, value) | count | shape
        k = factor_in(filled.get("k", ""), self.numbers)
        statement, amount = (self._for_attached(k), attached) if attached else self._chosen(stated)
        if statement.key == "u" and statement.k is None and k not in (None, 1):
            k = self._factor_beside_u(k)
        distribution = distribution_named(str(filled.get("distribution", "")))
        return statement.entry(*self._size(statement, amount, value), k, distribution, shape) | shape

    def _size(self, statement: StatedAs, given: Entry | Amount, value: _Value) -> tuple[float | str, bool]:
        """A number or a formula, and whether it is relative."""
        scale = value.scale
        try:
            amount = given if isinstance(given, Amount) else self.numbers.amount(given)
            size, relative = statement.size(amount, scale, value.unit, value.heading)
        except KragtenError:
            if not (isinstance(given, str) and is_formula(given, self._model.labels)):
                raise
            factor, relative = statement.size(Amount(1.0), scale, value.unit, value.heading)
            if relative and factor != 1 and re.search(r"(?<![\w.])[^\W\d]\w*+(?! ?\()|[%‰]", given):
                raise KragtenError("a formula with names does not belong in a column of percentages") from None
            return scale.formula(self.numbers.formula(given), factor), relative
        if relative and (conversion := scale.conversion(value.unit, value.number)).offset:
            return conversion.difference(size * abs(value.number)), False
        return size, relative

    def _for_attached(self, k: float | None) -> StatedAs:
        """What 10.0 ± 0.2 is: expanded if the table has a k for it, and else standard."""
        own = next((s.k for s in self._stating.values() if s.key == "U" and s.k), None)
        return StatedAs("U", k=own) if own or k is not None else StatedAs("u")

    def _chosen(self, stated: Mapping[int, Entry]) -> tuple[StatedAs, Entry]:
        if not stated:
            raise KragtenError("it has no uncertainty in a column u; write 0 for an exact value")
        # Beside a plain u, other columns are taken to be worked out from it.
        plain = [i for i in stated if self._stating[i].is_plain]
        columns = [i for i in plain if not self._stating[i].tags] or plain or list(stated)
        if len(columns) > 1:
            raise KragtenError("the uncertainty is given in more than one column")
        self.used.add(columns[0])
        return self._stating[columns[0]], stated[columns[0]]

    def _factor_beside_u(self, k: float | None) -> float | None:
        heading = self._table.header[self._columns["k"]]
        if any(statement.key != "u" for statement in self._stating.values()):
            self.notes.append(f"the column {heading} is not applied to u, which is taken to be worked out with it.")
            return None
        self.notes.append(f"u is divided by the column {heading}. Remove that column if u is already a standard one.")
        return k
