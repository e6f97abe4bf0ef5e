"""Bringing a table's numbers into the unit that the model has for them."""

import math
import re
from collections.abc import Mapping, Sequence

from kragten.common.errors import KragtenError, shortened
from kragten.model import fields, units
from kragten.model.amounts import terms_of
from kragten.model.components import WITH_UNIT
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.statements import STATEMENTS
from kragten.model.units import FRACTIONS, SAME, Conversion
from kragten.readers.table.numbers import Amount

_POWER_OF_TEN = re.compile(r"(?<![\w.])(?:[x×*]\s*)?(?:10\s*[-^*⁻¹²³⁴⁵⁶⁷⁸⁹]|1[eE][-+]?[0-9]|1000+\b)|[x×]\s*10")


class Scale:
    """One quantity. `typical` is the model's own value for it, which decides where a unit has two readings."""

    def __init__(
        self, name: str, unit: str, notes: list[str], typical: float = math.nan, difference: bool | None = None
    ) -> None:
        self.name, self.unit, self._notes, self._typical = name, units.tidy(unit), notes, typical
        self._is_difference = difference
        self._has_own_unit = bool(self.unit)
        self._conversions: dict[str, Conversion] = {"": SAME}
        self._in_cell: Amount | None = None  # a value whose % or time is that of its own cell, and not of its row

    @classmethod
    def of(cls, model: Model, name: str, notes: list[str]) -> "Scale":
        own = model.inputs.get(name) or model.constants.get(name)
        if own is None:
            return cls(name, "", notes)
        # Where units are converted, no unit means a plain number, which a table cannot make into another.
        unit = units.tidy(own.label.unit) or ("1" if model.converts_units else "")
        return cls(name, unit, notes, own.value, own.label.difference)

    def value(self, amount: Amount, unit: str = "") -> float:
        """A value in the model's unit. `unit` is what the table says of the entry's column or row."""
        if amount.is_alone and not unit and (amount.is_formatted or amount.unit == "%"):
            self._in_cell = amount
        return self.conversion(self.unit_of(amount, unit), amount.number).value(amount.number)

    def unit_of(self, amount: Amount, unit: str) -> str:
        own = units.tidy(amount.unit)
        if own and own != unit and own != self.unit and not units.is_known(own):
            raise KragtenError(f"'{amount.number:g} {shortened(own, 30)}' is not a number")
        return own or unit

    def conversion(self, unit: str, number: float) -> Conversion:
        if unit not in self._conversions:
            self._conversions[unit] = self._converted(unit, number) if self.unit else self._adopted(unit, number)
        return self._conversions[unit]

    def difference(self, amount: float, unit: str, value_unit: str) -> float:
        """An uncertainty in `unit`, or else in that of its value."""
        if unit and unit != value_unit and not self.unit and not units.is_known(unit):
            raise KragtenError(f"'{shortened(unit, 30)}' in the heading of its uncertainty is not understood")
        unit = unit or value_unit
        if unit in self._conversions or not self.unit:
            return self.conversion(unit, math.nan).difference(amount)
        found = self._between(unit)
        if found.factor != 1:
            self._notes.append(f"the uncertainty of {self.name} is converted from {unit} to {self.unit}.")
        return found.difference(amount)

    def doubt_bare(self, u: float, value_unit: str) -> None:
        """Refuse a bare 0.02 beside 95 %, which may be a fraction as the value is in its cell. A bare 2 cannot be."""
        if not u or not (value := self._in_cell) or value.unit != value_unit:
            return
        if value.is_formatted and (value.unit != "%" or u < abs(value.number) / 100):
            kind, units_of_u = ("percentage", "%, or a fraction") if value.unit == "%" else ("time", "any unit")
            raise KragtenError(
                f"the value is formatted as a {kind}, so the plain {u:g} beside it may be in {units_of_u}; "
                "give both as plain numbers, with their unit in a heading or a column"
            )
        taken = "so that is taken to be in % too"
        self._notes.append(f"the value of {self.name} has a % sign and its uncertainty has none, {taken}.")

    def formula(self, text: str, factor: float) -> str:
        """An uncertainty's formula from a table in which a bare number would be converted by `factor`."""
        named = [set(re.findall(r"(?<![\w.])[^\W\d]\w*+(?! ?\()|[%‰]", term)) for term in terms_of(text)]
        if factor == 1 or all(names & {self.name, "%", "‰", "ppm", "ppb"} for names in named):
            return text
        if any(named):
            advice = f"give this row in {self.unit or 'those'} too"
            raise KragtenError(f"a formula's names are in the model's units, so {advice}")
        return f"({text.removeprefix('=')}) * {factor!r}"

    def takes_as_unit(self, sign: str, value_unit: str, in_both_headings: bool) -> bool:
        """Whether an uncertainty in %, ‰ or ppm is in its value's own unit, and not a part of the value."""
        own = value_unit or self.unit
        alike = units.sign_of(own) == sign or ("/" in own and sign != "%" and units.factor(own, sign) == 1)
        absolute = alike and (sign != "%" or in_both_headings)
        if absolute:
            taken = f"its uncertainty in {sign} is taken as absolute. Head the column u_rel if it is relative"
            self._notes.append(f"{self.name} is itself in {own}, so {taken}.")
        elif alike or ("/" in own and sign in ("ppm", "ppb")):
            taken = "is taken as relative to the value. Write it with no sign if it is absolute"
            self._notes.append(f"{self.name} is in {own}, and its uncertainty in {sign} {taken}.")
        return absolute

    def _between(self, unit: str) -> Conversion:
        try:
            found = units.conversion(unit, self.unit)
        except KragtenError as error:
            wanted = "the model has it in" if self._has_own_unit else "elsewhere in"
            raise KragtenError(f"it is given in {shortened(unit, 30)}, but {wanted} {self.unit}: {error}") from None
        if len({unit, self.unit} - {"%", "1"}) == 2 and units.meaning_of(unit).differs(units.meaning_of(self.unit)):
            self._notes.append(f"{self.name} is given in {unit} for {self.unit}; both are {units.AS_PLAIN_RATIOS}.")
        return found

    def _converted(self, unit: str, number: float) -> Conversion:
        found = self._between(unit)
        if found.offset:
            of_difference = Conversion(found.factor)
            if self._is_difference is None:
                found = self._nearer(number, found, of_difference)
            elif self._is_difference:
                found = of_difference
            how = "as a temperature" if found.offset else "as a difference of temperatures, like the model's own value"
            self._notes.append(f"{self.name} is converted from {unit} to {self.unit}, {how}.")
        elif found != SAME:
            self._notes.append(f"{self.name} is converted from {unit} to {self.unit}.")
        return found

    def _adopted(self, unit: str, number: float) -> Conversion:
        """The conversion where the model has no unit: a percentage becomes a fraction, and any other unit stands."""
        if _POWER_OF_TEN.search(unit):
            raise KragtenError(f"'{shortened(unit, 30)}' may multiply or divide; give the numbers in full")
        if unit == "1":
            self.unit = unit
            return SAME
        if (sign := units.sign_of(unit)) in FRACTIONS and self._is_fraction(number, sign):
            self.unit = "1"
            self._notes.append(f"the model has no unit for {self.name}, so it is converted from {unit} to a fraction.")
            return units.conversion(sign, "1")
        self.unit = unit
        self._notes.append(f"the model has no unit for {self.name}, so its numbers in {unit} are used as they stand.")
        return SAME

    def _is_fraction(self, number: float, sign: str) -> bool:
        """Whether to make it a fraction: not if the model's own value shows that it takes the number as written."""
        near = number != 0 and abs(self._typical / number) > 10 ** (-FRACTIONS[sign] / 2)
        return not (near and (sign != "%" or abs(self._typical) > 2))

    def _nearer(self, number: float, usual: Conversion, other: Conversion) -> Conversion:
        return other if abs(other.value(number) - self._typical) < abs(usual.value(number) - self._typical) else usual

    @property
    def label(self) -> Document:
        """The unit that the table brought, for a quantity to which the model gives none."""
        return {} if self._has_own_unit or self.unit in ("", "1") else {"unit": self.unit}


def converted(entry: Mapping[str, object], scale: Scale) -> Document:
    """The keys of the model file, with the numbers brought from their `unit` into the model's."""
    result: Document = {key: item for key, item in entry.items() if key != "unit"}
    unit = units.tidy(fields.text(dict(entry), "unit"))
    for key in (key for key in ("value", "lower", "upper") if key in result):
        result[key] = scale.value(Amount(fields.number(result[key], key)), unit)
    if "values" in result:
        readings = (fields.number(x, "each of the values") for x in fields.array(result, "values"))
        result["values"] = [scale.value(Amount(x), unit) for x in readings]
    if "components" in result:
        named = fields.table(result["components"]).items()
        result["components"] = {n: _amounts(fields.table(own), scale, unit, ("lower", "upper")) for n, own in named}
    return _amounts(result, scale, unit) | scale.label


def _amounts(entry: Document, scale: Scale, unit: str, more: Sequence[str] = ()) -> Document:
    result = dict(entry)
    for key in entry.keys() & {*STATEMENTS, *more}:
        if not isinstance(entry[key], str):
            result[key] = scale.difference(fields.number(entry[key], key), "", unit)
        elif not WITH_UNIT.fullmatch(entry[key]):
            result[key] = scale.formula(entry[key], scale.difference(1.0, "", unit))
    return result
