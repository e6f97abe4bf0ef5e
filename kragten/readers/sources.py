"""Where a job's model and numbers come from. Each is read once, and a reader loads only if it is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kragten import registry
from kragten.common.errors import KragtenError, at
from kragten.model.binding import Given, bind
from kragten.model.data_set import DataSet
from kragten.model.model import Measurement, Model
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget

if TYPE_CHECKING:
    from kragten.readers.table.tables import Range, Source

PathLike = str | Path


@dataclass(frozen=True)
class Sources:
    model: PathLike
    inputs: PathLike | Range | Mapping[str, Any] | None = None
    data: PathLike | Range | Mapping[str, Sequence[Any]] | None = None
    settings: Mapping[str, Any] | Sequence[str] = ()
    loaded: Model | None = None  # the model, if the caller has it already

    @property
    def files(self) -> list[object]:
        return [self.model, self.inputs, self.data]

    @property
    def origin(self) -> str:
        """What to name in a refusal that no one row is to blame for."""
        return f"{self.model} with {self.inputs}" if isinstance(self.inputs, str | Path) else str(self.model)

    @cached_property
    def unbound(self) -> Model:
        """The model with its own numbers."""
        return self.loaded or registry.load(self.model)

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
        from kragten.readers import inputs, mappings
        from kragten.readers.table.tables import Range

        if isinstance(self.inputs, str | Path | Range):
            return inputs.read_inputs(_source(self.inputs), self.unbound)
        return mappings.given_in(self.inputs, "inputs", self.unbound)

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
    def _data(self) -> tuple[DataSet | None, list[str]]:
        if self.data is None:
            return None, []
        if (expected := self.unbound.data) is None:
            raise KragtenError(f"{self.model}: this model takes no --data; give its inputs with --inputs")
        from kragten.readers import data, mappings
        from kragten.readers.table.tables import Range

        if isinstance(self.data, str | Path | Range):
            return data.read_data(_source(self.data), expected)
        return mappings.data_in(self.data, expected)


def _source(given: PathLike | Range) -> Source:
    return Path(given) if isinstance(given, str) else given
