"""Where a job's model and numbers come from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kragten import registry
from kragten._errors import KragtenError, at, listed
from kragten.model import fields
from kragten.model.binding import Given, bind
from kragten.model.model import Measurement, Model
from kragten.model.type_a import DataSet
from kragten.propagation.budget import linear_budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.results import Budget
from kragten.readers.data import read_data
from kragten.readers.inputs import parse_setting, read_inputs
from kragten.readers.scales import Scale, converted
from kragten.readers.statements import pair_in
from kragten.readers.tables import Range, Source

PathLike = str | Path


@dataclass(frozen=True)
class Sources:
    model: PathLike
    inputs: PathLike | Range | Mapping[str, Any] | None = None
    data: PathLike | Range | Mapping[str, Sequence[Any]] | None = None
    settings: Mapping[str, Any] | Sequence[str] = ()

    @property
    def files(self) -> list[object]:
        return [self.model, self.inputs, self.data]

    def measurement(self) -> Measurement:
        model = self.bound()
        with at(self.origin):
            return model.measurement()

    def budget(self, coverage: Coverage, tested: bool = True) -> tuple[Measurement, Budget]:
        measurement = self.measurement()
        with at(self.origin):
            return measurement, linear_budget(measurement, coverage, tested)

    @property
    def origin(self) -> str:
        """What to name in a refusal that no one row is to blame for."""
        return f"{self.model} with {self.inputs}" if isinstance(self.inputs, str | Path) else str(self.model)

    def bound(self, extra: Sequence[Given] = ()) -> Model:
        """The model with the user's numbers. `extra` stands in for inputs that a batch gives sample by sample."""
        model = registry.load(self.model)
        table, notes = self.table(model)
        data, more = self._data(model)
        settings, others = self.given_settings(model)
        if extra:
            named = {given.name for given in (*(table or ()), *settings)}
            missing = [given for given in extra if given.name not in named]
            if table is None and not model.example:
                settings += missing
            else:
                table = [*(table or ()), *missing]
        model = bind(model, table, data, settings, str(self.inputs) if isinstance(self.inputs, str | Path) else "")
        return replace(model, warnings=(*model.warnings, *notes, *more, *others))

    def table(self, model: Model) -> tuple[list[Given] | None, list[str]]:
        if isinstance(self.inputs, str | Path | Range):
            return read_inputs(_source(self.inputs), model)
        return (None, []) if self.inputs is None else _given(self.inputs, "inputs", model)

    def given_settings(self, model: Model) -> tuple[list[Given], list[str]]:
        if isinstance(self.settings, Mapping):
            return _given(self.settings, "set", model)
        notes: list[str] = []
        return [parse_setting(text, model, notes) for text in self.settings], [f"--set: {note}" for note in notes]

    def _data(self, model: Model) -> tuple[DataSet | None, list[str]]:
        if self.data is None:
            return None, []
        if model.data is None:
            raise KragtenError(f"{self.model}: this model takes no --data; give its inputs with --inputs")
        if isinstance(self.data, str | Path | Range):
            return read_data(_source(self.data), model.data)
        unused = [name for name in self.data if name not in model.data.columns]
        return _data_from(self.data, model.data), [f"data: these columns are not used: {listed(unused, 40)}."] * bool(
            unused
        )


def _source(given: str | Path | Range) -> Source:
    return given if isinstance(given, Range) else Path(given)


def _given(entries: Mapping[str, Any], where: str, model: Model) -> tuple[list[Given], list[str]]:
    """Each is a value, a pair (value, u), text such as "1.0023(19)", or the keys of the model file."""
    found, notes = [], list[str]()
    for name, raw in entries.items():
        place = f"{where}[{name!r}]"
        if isinstance(raw, str):
            found.append(replace(parse_setting(f"{name}={raw}", model, notes), place=place))
            continue
        if isinstance(raw, tuple | list) and len(raw) != 2:
            raise KragtenError(f"{place}: give (value, u), or for observations {{'values': [...]}}")
        if "." in str(name) and not isinstance(raw, tuple | list):
            entry = dict(raw) if isinstance(raw, Mapping) else {"amount": raw}
        elif isinstance(raw, Mapping):
            with at(place):
                entry = converted(raw, Scale.of(model, name, notes)) if "unit" in raw else dict(raw)
        elif isinstance(raw, tuple | list):
            entry = {"value": raw[0], "u": raw[1]}
        else:
            entry = {"value": raw}
        found.append(Given(pair_in(str(name)) or name, entry, place))
    return found, [f"{where}: {note}" for note in notes]


def _data_from(columns: Mapping[str, Sequence[Any]], data: DataSet) -> DataSet:
    with at("data"):
        if missing := [name for name in data.columns if name not in columns]:
            raise KragtenError(f"the column {missing[0]} is missing")
        lists = [
            [str(x) if data.is_text(name) else fields.number(x, name) for x in columns[name]] for name in data.columns
        ]
        if len({len(column) for column in lists}) > 1:
            raise KragtenError("the columns differ in length")
    return replace(data, rows=tuple(zip(*lists, strict=True)))
