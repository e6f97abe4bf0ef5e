"""The results of a batch, and the forms in which they are saved."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kragten.common.collector import without_collector
from kragten.common.errors import KragtenError
from kragten.common.files import require_free, write_whole
from kragten.common.text import as_text, columns, paragraph
from kragten.model.model import Measurement, Model
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import output_of
from kragten.propagation.linear import Linear, Samples
from kragten.propagation.output import Output, finite_or_none, second_order_matters
from kragten.propagation.rounding import plus_minus
from kragten.propagation.second_order import second_order
from kragten.readers.samples import SampleTable
from kragten.runs import report
from kragten.runs.as_samples import replicates
from kragten.runs.run import Run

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
    _run: Run | None
    _read: Sequence[object]

    @cached_property
    def _good(self) -> list[int]:
        return [i for i in range(len(self._table.names)) if i not in self._table.problems]

    @cached_property
    def _figures(self) -> dict[str, dict[str, np.ndarray]]:
        figures = {}
        for name, r in self._results.items():
            k = self._coverage.factor(r.dof)
            figures[name] = {"": r.value, "u": r.u, "u_kragten": r.u_kragten, "dof": r.dof, "k": k, "U": k * r.u}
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

    @cached_property
    def _replicates(self) -> dict[tuple[int, ...], dict[str, Any]]:
        """As JSON has them, by the indices of their samples."""
        if not (run := self._run):
            return {}
        found = {}
        for members, x in replicates(run, self._table, self._samples, *self._results.values()).items():
            k = float(self._coverage.factor(x.dof))
            names = {"id": run.items[run.samples[members[0]]].sample_id, "samples": [run.names[i] for i in members]}
            figures = {"value": x.mean, "sd": x.sd, "u": x.u, "dof": finite_or_none(x.dof), "k": k, "U": k * x.u}
            found[members] = names | {"n": x.count} | figures
        return found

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
        for i in self._good:
            yield self._table.names[i], {name: self._output(name, i) for name in self._results}

    def _output(self, name: str, i: int) -> Output:
        k, second = float(self._figures[name]["k"][i]), float(self._second_order[name][i])
        found = output_of(self._measurement, self._samples, name, self._results[name], k, i, self._coverage.rounding)
        return replace(found, u_second_order=finite_or_none(second))

    @without_collector()
    def to_dict(self) -> dict[str, Any]:
        samples = [{"sample": name, "outputs": {n: o.to_dict() for n, o in outputs.items()}} for name, outputs in self]
        run = {**report.as_data(self._run), "replicates": list(self._replicates.values())} if self._run else {"run": []}
        return {
            "model": self._model.name,
            "samples": samples,
            "problems": self.problems,
            **run,
            "warnings": self.warnings,
        }

    def save(
        self, path: str | Path, *, force: bool = False, progress: Callable[[int, int], None] | None = None
    ) -> None:
        """As .csv, .json, or an .xlsx with a live Kragten table."""
        require_free(path := Path(path), force, self._read)
        if progress:
            progress(0, 1)
        match path.suffix.lower():
            case ".csv":
                content = self._csv()
            case ".json":
                content = json.dumps(self.to_dict(), allow_nan=False).encode()
            case ".xlsx" if self._run:
                from kragten.sheets.run.workbook import run_workbook

                content = run_workbook(self._run, self._model, self._coverage)
            case ".xlsx":
                from kragten.sheets.batch.workbook import batch_workbook

                second = {name: {"u_second_order": u} for name, u in self._notable_second_order.items()}
                figures = {name: own | second.get(name, {}) for name, own in self._figures.items()}
                content = batch_workbook(self._model, self._coverage, self._table, self._samples, figures, self._notes)
            case _:
                raise KragtenError(f"{path}: the name must end in .xlsx, .csv or .json")
        write_whole(path, content, force)

    def _csv(self) -> bytes:
        headings, lists = ["sample"], [list(map(as_text, self._table.names))]
        for name, figures in self._figures.items():
            for kind, column in figures.items():
                headings.append(f"{kind}({name})" if kind else name)
                lists.append(["" if x == np.inf else x for x in column.tolist()] if kind == "dof" else column.tolist())
        rows: list[Sequence[object]] = list(zip(*lists, [""] * len(lists[0]), strict=True))
        for i, reason in self._table.problems.items():
            rows[i] = [rows[i][0], *[""] * (len(lists) - 1), as_text(reason)]
        headings.append("problem")
        if doubts := self._table.doubts:
            headings.append("warning")
            rows = [[*row, as_text(doubts.get(i, ""))] for i, row in enumerate(rows)]
        for name, u in self._notable_second_order.items():
            headings.append(f"u_second_order({name})")
            known = np.isfinite(u) & ~np.isin(np.arange(len(u)), list(self._table.problems))
            rows = [[*row, x if is_known else ""] for row, x, is_known in zip(rows, u.tolist(), known, strict=True)]
        for heading, entries in self._run_columns().items():
            headings.append(heading)
            rows = [[*row, "" if x is None else x] for row, x in zip(rows, entries, strict=True)]
        buffer = io.StringIO()
        csv.writer(buffer).writerows([headings, *rows])
        return buffer.getvalue().encode("utf-8-sig")

    def _run_columns(self) -> dict[str, list[object]]:
        if not (run := self._run):
            return {}
        figures = [report.quality_of(run, i) for i in run.samples]
        found: dict[str, list[object]] = {"precision": [report.precision(run)] * len(figures)}
        found |= {name: [own[name] for own in figures] for name in report.QUALITY}
        found["cycles_dropped"] = [len(run.analyses[i].dropped) if i in run.analyses else None for i in run.samples]
        group_of = {i: group for members, group in self._replicates.items() for i in members}
        for key in ("n", "value", "sd", "u", "k", "U") if group_of else ():
            found[f"replicates_{key}"] = [group_of.get(i, {}).get(key) for i in range(len(figures))]
        return found

    def _replicates_text(self) -> str:
        [(name, label)], rounding = self._model.outputs.items(), self._coverage.rounding
        rows = [("Replicates together", f"{name} ± U", "k", "n", "SD")]
        for x in self._replicates.values():
            statement = plus_minus(x["value"], x["U"], label.unit, rounding)
            rows.append((x["id"], statement, f"{x['k']:.2f}", str(x["n"]), f"{x['sd']:.2g}"))
        return columns(rows, "llrrr")

    def text(self, most: int | None = None) -> str:
        """The reading of the run, each result with its U, and the warnings."""
        blocks = [self._model.title]
        blocks += report.as_text(self._run) if self._run else []
        rows = [("Sample", *(heading for name in self._figures for heading in (f"{name} ± U", "k")))]
        for i in self._good[:most]:
            units = {name: label.unit for name, label in self._model.outputs.items()}
            cells = (
                x
                for n, f in self._figures.items()
                for x in (plus_minus(f[""][i], f["U"][i], units[n], self._coverage.rounding), f"{f['k'][i]:.2f}")
            )
            rows.append((self._table.names[i], *cells))
        more = len(self) - len(rows) + 1
        blocks.append(columns(rows, "l" + "lr" * len(self._figures)) + f"\n  and {more} more" * bool(more))
        blocks += [self._replicates_text()] if self._replicates else []
        warnings = self.warnings
        if most and len(self.problems) > most:
            warnings[most : len(self.problems)] = [f"{len(self.problems) - most} more samples have no result."]
        return "\n\n".join([*blocks, *(paragraph(f"Warning: {text}") for text in warnings)])

    def __repr__(self) -> str:
        return self.text(_SHOWN)
