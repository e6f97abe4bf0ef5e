"""The results of a batch, and the forms in which they are saved."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kragten.batch.csv_file import csv_file
from kragten.common.collector import without_collector
from kragten.common.csv_files import require_csv
from kragten.common.errors import KragtenError
from kragten.common.outputs import require_free, write_whole
from kragten.common.progress import Progress, counted_by, report, tracked
from kragten.common.text import columns, paragraph
from kragten.model.model import Measurement, Model
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import output_of
from kragten.propagation.linear import Linear, Samples
from kragten.propagation.output import Output, finite_or_none, second_order_matters
from kragten.propagation.rounding import plus_minus
from kragten.propagation.second_order import second_order
from kragten.readers.samples import SampleTable
from kragten.runs.report import as_text
from kragten.runs.results import RunResults

_SHOWN = 20


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """Iterating gives (sample name, {output name: Output}) for each sample that has a result."""

    _model: Model
    _measurement: Measurement
    _coverage: Coverage
    _table: SampleTable
    _samples: Samples
    _results: Mapping[str, Linear]
    _notes: tuple[str, ...]
    _run: RunResults | None
    _read: Sequence[object]

    @cached_property
    def _good(self) -> list[int]:
        return [i for i in range(len(self._table.names)) if i not in self._table.problems]

    @cached_property
    def _figures(self) -> dict[str, dict[str, np.ndarray]]:
        figures = {}
        for name, r in self._results.items():
            k = self._coverage.factor(r.dof)
            figures[name] = {"value": r.value, "u": r.u, "u_kragten": r.u_kragten, "dof": r.dof, "k": k, "U": k * r.u}
        return figures

    @cached_property
    def _second_order(self) -> dict[str, np.ndarray]:
        return second_order(self._measurement, self._samples, {name: r.u for name, r in self._results.items()})

    @cached_property
    def _notable_second_order(self) -> dict[str, np.ndarray]:
        """Of the outputs for which it matters in a sample that has a warning. Without one it is not worked out."""
        doubted = list(self._table.doubts)
        found = self._second_order if doubted else {}
        return {n: u for n, u in found.items() if second_order_matters(self._results[n].u[doubted], u[doubted]).any()}

    @property
    def problems(self) -> list[dict[str, str]]:
        """The samples that have no result: each one's `sample`, `place` and `reason`."""
        table = self._table
        return [
            {"sample": table.names[i], "place": table.places[i], "reason": why}
            for i, why in sorted(table.problems.items())
        ]

    @property
    def warnings(self) -> list[str]:
        return [*(f"{p['sample']} ({p['place']}) has no result: {p['reason']}." for p in self.problems), *self._notes]

    def __len__(self) -> int:
        return len(self._good)

    def __iter__(self) -> Iterator[tuple[str, dict[str, Output]]]:
        for i in tracked(self._good, "Making the budgets"):
            yield self._table.names[i], {name: self._output(name, i) for name in self._results}

    def _output(self, name: str, i: int) -> Output:
        k, second = float(self._figures[name]["k"][i]), float(self._second_order[name][i])
        found = output_of(self._measurement, self._samples, name, self._results[name], k, i, self._coverage.rounding)
        return replace(found, u_second_order=finite_or_none(second))

    @without_collector()
    def to_dict(self) -> dict[str, Any]:
        samples = [{"sample": name, "outputs": {n: o.to_dict() for n, o in outputs.items()}} for name, outputs in self]
        run = self._run.to_dict() if self._run else {"run": []}
        curves = [curve.to_dict() for curve in self._measurement.curves]
        return {
            "model": self._model.name,
            "samples": samples,
            "problems": self.problems,
            **run,
            **({"curves": curves} if curves else {}),
            "warnings": self.warnings,
        }

    def save(
        self, path: str | Path, *, force: bool = False, decimal_comma: bool = False, progress: Progress | None = None
    ) -> None:
        """As .csv, .json, or an .xlsx with a live Kragten table. With `decimal_comma`, a .csv has semicolons too."""
        require_free(path := Path(path), force, self._read)
        require_csv(path, decimal_comma)
        writers = {".csv": lambda: self._csv(decimal_comma), ".json": self._json, ".xlsx": self._xlsx}
        if path.suffix.lower() not in writers:
            raise KragtenError(f"{path}: the name must end in .xlsx, .csv or .json")
        with counted_by(progress), without_collector():
            report("Writing the results", 0, 1)
            write_whole(path, writers[path.suffix.lower()](), force)

    def _json(self) -> bytes:
        return json.dumps(self.to_dict(), allow_nan=False).encode()

    def _csv(self, decimal_comma: bool) -> bytes:
        more = self._run.columns() if self._run else {}
        return csv_file(self._table, self._figures, self._notable_second_order, more, decimal_comma)

    def _xlsx(self) -> bytes:
        from kragten.sheets.batch.workbook import batch_workbook
        from kragten.sheets.run.workbook import run_workbook

        if self._run:
            return run_workbook(self._run.run, self._model, self._coverage)
        second = {name: {"u_second_order": u} for name, u in self._notable_second_order.items()}
        figures = {name: own | second.get(name, {}) for name, own in self._figures.items()}
        return batch_workbook(self._model, self._coverage, self._table, self._samples, figures, self._notes)

    def text(self, most: int | None = None) -> str:
        """The reading of the run, each result with its U, and the warnings."""
        before, after = (as_text(self._run.run), self._run.text()) if self._run else ([], [])
        warnings, failed = self.warnings, len(self._table.problems)
        if most and failed > most:
            warnings[most:failed] = [f"{failed - most} more samples have no result."]
        after = [*after, *map(str, self._measurement.curves)]
        said = [paragraph(f"Warning: {text}") for text in warnings]
        return "\n\n".join([self._model.title, *before, self._results_text(self._good[:most]), *after, *said])

    def _results_text(self, shown: Sequence[int]) -> str:
        lists = [["Sample", *(self._table.names[i] for i in shown)]]
        for name, own in self._figures.items():
            unit, rounding = self._model.outputs[name].unit, self._coverage.rounding
            statements = (plus_minus(own["value"][i], own["U"][i], unit, rounding) for i in shown)
            lists += [[f"{name} ± U", *statements], ["k", *(f"{own['k'][i]:.2f}" for i in shown)]]
        text = columns(list(zip(*lists, strict=True)), "l" + "lr" * len(self._figures))
        return text if len(shown) == len(self) else f"{text}\n  and {len(self) - len(shown)} more"

    def __repr__(self) -> str:
        return self.text(_SHOWN)
