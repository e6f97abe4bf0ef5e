"""The results of a batch, and the forms in which they are saved."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kragten.batch.csv_file import csv_file
from kragten.batch.decisions import Decisions
from kragten.common.collector import without_collector
from kragten.common.csv_files import require_csv
from kragten.common.errors import KragtenError, listed
from kragten.common.outputs import require_free, write_whole
from kragten.common.progress import Progress, counted_by, report, tracked
from kragten.common.text import Printed, columns, paragraph
from kragten.model.model import Measurement, Model
from kragten.propagation.conformity import HEADINGS, NOTHING_ACCEPTED
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import output_of, with_lines
from kragten.propagation.linear import Linear, Samples
from kragten.propagation.lines import finite_or_none
from kragten.propagation.output import Output, second_order_matters
from kragten.propagation.second_order import second_order
from kragten.propagation.text import data_blocks
from kragten.readers.samples import SampleTable
from kragten.runs import report as run_report
from kragten.runs.results import RunResults

_SHOWN = 20


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Printed):
    """The results of many samples. Iterating gives (name, {output name: Output}) for each one that has a result."""

    _model: Model
    _measurement: Measurement
    _coverage: Coverage
    _table: SampleTable
    _samples: Samples
    _results: Mapping[str, Linear]
    _notes: tuple[str, ...]
    _run: RunResults | None
    _read: Sequence[Path]
    _judged: Mapping[str, Decisions]

    @cached_property
    def _good(self) -> list[int]:
        return [i for i in range(len(self._table.names)) if i not in self._table.problems]

    @cached_property
    def _figures(self) -> dict[str, dict[str, np.ndarray]]:
        figures = {}
        for name, r in self._results.items():
            k = self._coverage.factor(r.dof)
            figures[name] = {"value": r.value, "u": r.u, "u_kragten": r.u_kragten, "dof": r.dof, "k": k, "U": k * r.u}
            if entered := list(self._judged.get(name, Decisions()).entered):
                is_entered = np.isin(np.arange(len(k)), entered)
                figures[name] = {key: np.where(is_entered, np.nan, x) for key, x in figures[name].items()}
        return figures

    @cached_property
    def _second_order(self) -> dict[str, np.ndarray]:
        return second_order(self._measurement, self._samples, {name: r.u for name, r in self._results.items()})

    @cached_property
    def _notable_second_order(self) -> dict[str, np.ndarray]:
        """The second-order u of each output for which it matters in a sample that has a warning."""
        doubted = list(self._table.doubts)
        found = self._second_order if doubted else {}
        return {n: u for n, u in found.items() if second_order_matters(self._results[n].u[doubted], u[doubted]).any()}

    @property
    def problems(self) -> list[dict[str, str]]:
        """The samples that have no result: each one's `sample`, `place` and `reason`."""
        table = self._table
        problems = sorted(table.problems.items())
        return [{"sample": table.names[i], "place": table.places[i], "reason": why} for i, why in problems]

    @property
    def warnings(self) -> list[str]:
        return [*(f"{p['sample']} ({p['place']}) has no result: {p['reason']}." for p in self.problems), *self._remarks]

    @cached_property
    def _remarks(self) -> list[str]:
        decided = ((i, o.conformity) for name in self._judged for i, o in self._stated(name).items())
        names = dict.fromkeys(self._table.names[i] for i, own in decided if own and own._accepts_nothing)
        return [*self._notes, *([f"For {listed(names, 20)}: {NOTHING_ACCEPTED}."] if names else [])]

    @cached_property
    def _statements(self) -> dict[str, dict[int, Output]]:
        return {}

    def _stated(self, name: str) -> dict[int, Output]:
        """Each sample's output without the lines of its budget, which take the time."""
        if name not in self._statements:
            self._statements[name] = {i: self._without_lines(name, i) for i in self._good}
        return self._statements[name]

    def _without_lines(self, name: str, i: int) -> Output:
        own, k = self._judged.get(name), float(self._figures[name]["k"][i])
        against = own.against.get(i) if own else None
        found = output_of(self._measurement, name, self._results[name], k, i, self._coverage.rounding, against)
        if not own or i not in own.entered:
            return found
        none: dict[str, Any] = dict.fromkeys(self._figures[name], math.nan)
        return replace(found, **none, _entered=own.entered[i])

    def __len__(self) -> int:
        return len(self._good)

    def __iter__(self) -> Iterator[tuple[str, dict[str, Output]]]:
        for i in tracked(self._good, "Making the budgets"):
            yield self._table.names[i], {name: self._output(name, i) for name in self._results}

    def _output(self, name: str, i: int) -> Output:
        if (found := self._without_lines(name, i))._entered:
            return found
        found = with_lines(found, self._samples, self._results[name], i)
        return replace(found, u_second_order=finite_or_none(float(self._second_order[name][i])))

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
            **({"statistics": dict(self._measurement.statistics)} if self._measurement.statistics else {}),
            "warnings": self.warnings,
        }

    def save(
        self, path: str | Path, *, force: bool = False, decimal_comma: bool = False, progress: Progress | None = None
    ) -> None:
        """Write a .csv, a .json, or an .xlsx with a live Kragten table. `decimal_comma` gives a .csv semicolons too."""
        require_free(path := Path(path), force, self._read)
        require_csv(path, decimal_comma)
        writers = {".csv": lambda: self._csv(decimal_comma), ".json": self._json, ".xlsx": self._xlsx}
        if path.suffix.lower() not in writers:
            raise KragtenError(f"{path}: the name must end in .xlsx, .csv or .json; --report writes an HTML page")
        with counted_by(progress), without_collector():
            report("Writing the results", 0, 1)
            write_whole(path, writers[path.suffix.lower()](), force)

    def _json(self) -> bytes:
        return json.dumps(self.to_dict(), allow_nan=False).encode()

    def _csv(self, decimal_comma: bool) -> bytes:
        more, judged = self._run.columns() if self._run else {}, {name: self._stated(name) for name in self._judged}
        return csv_file(self._table, self._figures, self._notable_second_order, more, judged, decimal_comma)

    def _xlsx(self) -> bytes:
        from kragten.sheets.batch.workbook import batch_workbook
        from kragten.sheets.run.workbook import run_workbook

        if self._run:
            return run_workbook(self._run.run, self._model, self._coverage)
        second = {name: {"u_second_order": u} for name, u in self._notable_second_order.items()}
        figures = {name: own | second.get(name, {}) for name, own in self._figures.items()}
        stated = {name: self._stated(name) for name in figures}
        return batch_workbook(self._model, self._coverage, self._table, self._samples, figures, stated, self._remarks)

    def text(self, most: int | None = None) -> str:
        """The reading of the run, each result with its U, and the warnings."""
        return "\n\n".join(self._blocks(most))

    def _blocks(self, most: int | None = _SHOWN) -> list[str]:
        before, after = (run_report.as_text(self._run.run), self._run.text()) if self._run else ([], [])
        warnings, failed = self.warnings, len(self._table.problems)
        if most and failed > most:
            warnings[most:failed] = [f"{failed - most} more samples have no result."]
        after = [*after, *data_blocks(self._measurement.curves, self._measurement.statistics)]
        said = [paragraph(f"Warning: {text}") for text in warnings]
        return [self._model.title, *before, *self._results_blocks(self._good[:most]), *after, *said]

    def _results_blocks(self, shown: Sequence[int]) -> list[str]:
        lists, alignment, rules = [["Sample", *(self._table.names[i] for i in shown)]], "l", dict[str, None]()
        for name in self._results:
            outputs = [self._without_lines(name, i) for i in shown]
            lists.append([f"{name} ± U", *(o._reported for o in outputs)])
            lists.append(["k", *("" if o.below else f"{o.k:.2f}" for o in outputs)])
            alignment += "lr"
            if any(o.conformity for o in outputs):
                rows = (o.conformity._cells if o.conformity else ("",) * 3 for o in outputs)
                lists += map(list, zip(HEADINGS, *rows, strict=True))
                alignment += "llr"
                rules |= dict.fromkeys(f"{name} is judged {o.conformity._basis}." for o in outputs if o.conformity)
        rest = [f"  and {len(self) - len(shown)} more"] if len(shown) < len(self) else []
        return [columns(list(zip(*lists, strict=True)), alignment), *rest, *list(rules)[:_SHOWN]]
