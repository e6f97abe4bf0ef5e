"""Where a job's model and numbers come from. Each is read once, and a reader loads only if it is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from kragten import registry
from kragten.common.errors import KragtenError, at, listed, suggestion
from kragten.model.binding import Given, bind
from kragten.model.data_set import DataSet
from kragten.model.file import with_shared_units
from kragten.model.model import Measurement, Model
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget

PathLike = str | Path


@dataclass(frozen=True)
class Sources:
    """A job's model and tables as the caller gave them. A table is anything that `python_tables` reads."""

    model: PathLike | Mapping[str, Any]
    inputs: Any = None
    data: Any = None  # a table; or several, as a mapping by their names or as words NAME=FILE
    settings: Mapping[str, Any] | Sequence[str] = ()
    flags: Mapping[str, Any] = field(default_factory=dict)  # about the outputs, as `specifications` reads them
    loaded: Model | None = None  # the model, if the caller has it already

    @property
    def name(self) -> str:
        return registry.UNNAMED if registry.is_written_out(self.model) else str(self.model)

    @property
    def is_model_file(self) -> bool:
        return not (registry.is_written_out(self.model) or self.model in registry.names())

    @property
    def files(self) -> list[Path]:
        """Those that are read."""
        model = self.model if self.is_model_file else None
        return [Path(x) for x in (model, self.inputs, *self.tables.values()) if isinstance(x, str | Path)]

    @property
    def origin(self) -> str:
        """What to name in a refusal that no one row is to blame for."""
        return f"{self.name} with {self.inputs}" if isinstance(self.inputs, str | Path) else self.name

    @cached_property
    def unbound(self) -> Model:
        """The model with its own numbers."""
        model = self.loaded or registry.load(self.model)
        if not self.flags:
            return model
        from kragten.readers.specifications import with_flags

        outputs, specifications, notes = with_flags(model.outputs, model.specifications, self.flags)
        warnings = (*model.warnings, *notes)
        return with_shared_units(replace(model, outputs=outputs, specifications=specifications, warnings=warnings))

    @property
    def given(self) -> list[Given]:
        """The entries of the table of inputs, and the settings."""
        return [*(self._table[0] or ()), *self._settings[0]]

    def bound(self, stand_ins: Sequence[Given] | None = None) -> Model:
        """The model with the user's numbers. A batch, which never uses an example, has `stand_ins` for its samples'."""
        (table, table_notes), (data, data_notes) = self._table, self._data
        settings, setting_notes = self._settings
        if stand_ins is not None:
            named = {given.name for given in self.given}
            missing = [given for given in stand_ins if given.name not in named]
            if table is None and not self.unbound.example:
                settings = [*settings, *missing]
            else:
                table = [*(table or ()), *missing]
        table_name = str(self.inputs) if isinstance(self.inputs, str | Path) else ""
        model = bind(self.unbound, table, data, settings, table_name)
        return replace(model, warnings=(*model.warnings, *table_notes, *data_notes, *setting_notes))

    def measurement(self) -> Measurement:
        model = self.bound()
        with at(self.origin):
            return model.measurement()

    def budget(self, coverage: Coverage, tested: bool = True, simulated: bool = False) -> tuple[Measurement, Budget]:
        measurement = self.measurement()
        with at(self.origin):
            return measurement, linear_budget(measurement, coverage, tested, simulated)

    @cached_property
    def _table(self) -> tuple[list[Given] | None, list[str]]:
        if self.inputs is None:
            return None, []
        from kragten.readers import inputs, mappings, python_tables

        if source := python_tables.source_of(self.inputs, "inputs"):
            return inputs.read_inputs(source, self.unbound)
        if isinstance(self.inputs, Mapping):
            return mappings.given_in(self.inputs, "inputs", self.unbound)
        with at("inputs"):
            columns = python_tables.columns_in(self.inputs)
        labels = python_tables.index_of(self.inputs)
        named = {"name": labels} if labels and "name" not in map(str.lower, columns) else {}
        return inputs.read_inputs(python_tables.range_of("inputs", named | columns), self.unbound)

    @cached_property
    def _settings(self) -> tuple[list[Given], list[str]]:
        if not self.settings:
            return [], []
        from kragten.readers import inputs, mappings

        if isinstance(self.settings, Mapping):
            return mappings.given_in(self.settings, "set", self.unbound)
        notes: list[str] = []
        settings = [inputs.parse_setting(text, self.unbound, notes) for text in self.settings]
        return settings, [f"--set: {note}" for note in notes]

    @cached_property
    def tables(self) -> dict[str, Any]:
        """What is given for each of the model's tables."""
        data = self.data
        are_words = isinstance(data, list | tuple) and all(isinstance(word, str | Path) for word in data)
        if data is None or (are_words and not data):
            return {}
        if not (keys := list(self.unbound.tables)):
            raise KragtenError(f"{self.name}: this model takes no --data; give its inputs with --inputs")
        if are_words:
            pairs = [_named_file(word, keys) for word in data]
        elif isinstance(data, Mapping) and keys != [""] and (keys[1:] or keys[0] in data):
            pairs = list(data.items())
        else:
            pairs = [_named_file(data, keys) if isinstance(data, str) else ("", data)]
        found: dict[str, Any] = {}
        for name, table in pairs:
            if (key := name or ("" if keys[1:] else keys[0])) not in keys:
                hint = f"there is no table '{key}'{suggestion(str(key), keys)}" if key else "write --data NAME=FILE"
                raise KragtenError(f"{self.name}: {hint}; its tables are {listed(keys)}")
            if key in found:
                flag = f"--data {key}".strip()
                advice = "put all rows into one table"
                raise KragtenError(f"{flag} is given more than once, and only one can count; {advice}")
            found[key] = table
        return found

    @cached_property
    def _data(self) -> tuple[dict[str, DataSet], list[str]]:
        found, notes = {}, []
        for key, table in self.tables.items():
            from kragten.readers import data, mappings, python_tables

            source, expected = python_tables.source_of(table, key or "data"), self.unbound.tables[key]
            found[key], own = data.read_data(source, expected) if source else mappings.data_in(table, expected)
            notes += own
        return found, notes


def _named_file(word: PathLike, keys: Sequence[str]) -> tuple[str, PathLike]:
    """NAME=FILE. A file may have an = in its own name."""
    name, equals, file = str(word).partition("=")
    is_named = equals and keys != [""] and isinstance(word, str) and (name in keys or not Path(word).exists())
    return (name, file) if is_named else ("", word)
