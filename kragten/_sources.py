"""Where a job's model and numbers come from. The readers load only if there is something to read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kragten import registry
from kragten._errors import KragtenError, at
from kragten.model.binding import Given, bind
from kragten.model.data_set import DataSet
from kragten.model.model import Measurement, Model
from kragten.propagation.budget import linear_budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.results import Budget

if TYPE_CHECKING:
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

    def bound(self, extra: Sequence[Given] = (), loaded: Model | None = None) -> Model:
        """The model with the user's numbers. `extra` stands in for inputs that a batch gives sample by sample."""
        model = loaded or registry.load(self.model)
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
        if self.inputs is None:
            return None, []
        from kragten.readers import inputs, mappings, tables

        if isinstance(self.inputs, str | Path | tables.Range):
            return inputs.read_inputs(_source(self.inputs), model)
        return mappings.given_in(self.inputs, "inputs", model)

    def given_settings(self, model: Model) -> tuple[list[Given], list[str]]:
        if not self.settings:
            return [], []
        from kragten.readers import inputs, mappings

        if isinstance(self.settings, Mapping):
            return mappings.given_in(self.settings, "set", model)
        notes: list[str] = []
        settings = [inputs.parse_setting(text, model, notes) for text in self.settings]
        return settings, [f"--set: {note}" for note in notes]

    def _data(self, model: Model) -> tuple[DataSet | None, list[str]]:
        if self.data is None:
            return None, []
        if model.data is None:
            raise KragtenError(f"{self.model}: this model takes no --data; give its inputs with --inputs")
        from kragten.readers import data, mappings, tables

        if isinstance(self.data, str | Path | tables.Range):
            return data.read_data(_source(self.data), model.data)
        return mappings.data_in(self.data, model.data)


def _source(given: PathLike | Range) -> Source:
    return Path(given) if isinstance(given, str) else given
