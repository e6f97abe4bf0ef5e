"""The cross-check of a run's workbook: every sample's figures against Python's own reduction of the yellow cells."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from kragten.cells.address import Cell
from kragten.cells.values import Value
from kragten.check.outcome import Outcome, flag_findings, results_agree, state_findings
from kragten.check.retyped import Retyped
from kragten.check.saved import Recorded, Saved
from kragten.check.typed import area_under
from kragten.common.findings import Finding
from kragten.model.data_set import as_label, label_key
from kragten.model.model import Measurement
from kragten.propagation.linear import Samples, propagate
from kragten.readers.exports import FEWEST_CYCLES, Stated
from kragten.runs import quality
from kragten.runs.cycles import Analysis
from kragten.runs.options import RunOptions
from kragten.runs.recipe import recipe_for
from kragten.runs.reduction import Reduced, reduced
from kragten.runs.sequence import role_of
from kragten.sheets.run.entry import CYCLE, ID, IS_NET, OMIT, SD, TYPE, N
from kragten.sheets.run.workbook import OF_MEAN

Row = Mapping[str, Value]


def check_run(saved: Saved, described: Recorded, retyped: Retyped) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome(findings)
    sheet = _Sheet(saved, described, retyped)
    findings += [*sheet.sample_findings(), *sheet.standard_findings(), *sheet.replicate_findings()]
    return Outcome(findings, results_agree(len(sheet.results), "Python's reduction of the run"))


class _Sheet:
    """Reads the yellow cells themselves, and not what the workings make of them."""

    def __init__(self, saved: Saved, described: Recorded, retyped: Retyped) -> None:
        self._saved, self._described, told = saved, described, described["recipe"]
        self._model, self._coverage = retyped.model, retyped.coverage
        options = RunOptions(told["ratio"], normalise=told["normalise"])
        self._recipe = recipe_for(self._model, options, told["given"], told["rows"], told["ratios_only"])
        self._groups = self._measurements()
        self._roles = [role_of(str(rows[0][TYPE] or "")) for rows in self._groups]
        analyses = {i: analysis for i in range(len(self._groups)) if (analysis := self._analysis(i))}
        of_mean = str(saved.value(saved.cell(self._described["precision"]))).lower() == OF_MEAN.lower()
        common = {**self._model.fixed, **self._model.measurement().values}
        self._found = reduced(self._recipe, analyses, common, of_mean).found
        self._samples = [i for i, role in enumerate(self._roles) if role == "sample"]
        self.results = {i: self._result(own) for i in self._samples if (own := self._found.get(i)) and own.inputs}

    def _rows(self) -> Iterator[Row]:
        headings = self._described["headings"]
        area = area_under(self._saved, list(headings.values()), self._described["capacity"])
        for i in range(area.capacity):
            entries = (self._saved.entry((sheet, row + i, column)) for sheet, row, column in area.firsts)
            yield dict(zip(headings, entries, strict=True))

    def _is_filled(self, row: Row) -> bool:
        return any(row[name] is not None for name in (OMIT, *self._described["signals"]))

    def _measurements(self) -> list[list[Row]]:
        groups, label, counted = list[list[Row]](), "", 0.0
        for row in self._rows():
            name = label if row[ID] is None else label_key(as_label(row[ID]))
            number = row.get(CYCLE)
            if self._recipe.rows != "cycles":
                starts = row[ID] is not None or self._is_filled(row)
            else:
                is_recounted = type(number) is float and number <= counted
                starts = name != label or is_recounted or (not groups and self._is_filled(row))
            if type(number) is float or name != label:
                counted = number if type(number) is float else 0.0
            label = name
            if starts:
                groups.append([])
            if groups:
                groups[-1].append(row)
        return groups

    def _analysis(self, index: int) -> Analysis | None:
        """None for one that the workbook must leave out."""
        rows, role, names = self._groups[index], self._roles[index], self._described["signals"]
        kept = [row for row in rows if row[OMIT] is None and self._is_filled(row)]
        marks = {str(row[IS_NET]).lower() for row in rows if row.get(IS_NET) is not None}
        sd, count = rows[0].get(SD), rows[0].get(N)
        faults = (
            role not in ("standard", "sample", "blank") or rows[0][ID] is None,
            len(kept) < (FEWEST_CYCLES if self._recipe.rows == "cycles" else 1),
            any(type(row[name]) is not float for row in kept for name in names),
            bool(marks - ({"no"} if role == "blank" else {"yes", "no"})),
            self._recipe.rows == "stated" and role != "blank" and not (type(sd) is float and sd >= 0),
            count is not None and not (type(count) is float and count >= 2),
        )
        if any(faults) or (role == "blank" and not self._recipe.cups):
            return None
        signals = {
            c.signal: np.array([row[n] for row in kept]) for c, n in zip(self._recipe.channels, names, strict=True)
        }
        stated = Stated(sd, count if type(count) is float else math.nan) if type(sd) is float else None
        return Analysis(role, signals, is_net="yes" in marks, stated=stated)

    def _measurement(self, own: Reduced) -> Measurement:
        model, paired = self._model, self._recipe.paired
        inputs = {
            n: model.inputs[n].estimated_as(x.value, x.u, x.dof, paired.get(n, "")) for n, x in own.inputs.items()
        }
        typed = {pair: r for pair, r in model.correlations.items() if {*pair} not in map(set, own.pairs)}
        return replace(model, inputs={**model.inputs, **inputs}, correlations=typed | own.pairs).measurement(False)

    def _result(self, own: Reduced) -> quality.Result:
        """With Kragten's u, which is what the workbook has."""
        measurement = self._measurement(own)
        [found] = propagate(measurement, Samples.single(measurement)).values()
        shared = quality.shared_variance(self._recipe, [x.name for x in measurement.inputs], found)
        return quality.Result(found.value[0], found.u_kragten[0], found.dof[0], shared[0], own.standards)

    def _cell(self, key: str, index: int) -> Cell:
        return self._saved.cell(self._described["figures"][f"shown {key}"], index)

    def _differs(self, key: str, index: int, want: float | None, tolerance: float) -> Iterator[Finding]:
        """`want` is None where the workbook should show nothing."""
        cell = self._cell(key, index)
        got = self._saved.value(cell)
        is_shown = type(got) is float
        if is_shown == (want is None) or (is_shown and abs(got - want) > tolerance):
            figures = (f"{x:.10g}" if isinstance(x, float) else "no figure" for x in (got, want))
            message = "The workbook has {}, and the yellow cells give {}.".format(*figures)
            yield Finding("mismatch", "error", (self._saved.label(cell),), message)

    def _figures_differ(
        self, stem: str, index: int, value: float, u: float, dof: float, tolerance: float
    ) -> list[Finding]:
        """The first that does. Its k is for its own degrees of freedom, which may round the other way."""
        shown = self._saved.value(self._cell(f"{stem} ν eff", index))
        own = shown if type(shown) is float else math.inf
        k = float(self._coverage.factor(own if abs(1 / own - 1 / dof) <= 0.01 / dof else dof))
        rounding = 1e-12 * (abs(value) + 1000 * self._recipe.gives_delta)
        wanted = {"value": (value, 1e-6 * u), "u": (u, tolerance * u), "U": (k * u, tolerance * k * u)}
        found = (self._differs(f"{stem} {key}", index, x, own + rounding) for key, (x, own) in wanted.items())
        return [finding for findings in found for finding in findings][:1]

    def sample_findings(self) -> Iterator[Finding]:
        for index, position in enumerate(self._samples):
            yield from flag_findings(self._saved, self._cell("flag", index))[0]
            if (x := self.results.get(position)) and math.isfinite(x.value + x.u):
                yield from self._figures_differ("result", index, x.value, x.u, x.dof, 1e-5)
            else:
                yield from self._differs("result value", index, None, 0.0)

    def standard_findings(self) -> Iterator[Finding]:
        for i, own in self._found.items():
            yield from self._differs(
                "deviation", i, 1000 * own.deviation if math.isfinite(own.deviation) else None, 1e-8
            )

    def replicate_findings(self) -> Iterator[Finding]:
        named = {i: (as_label(self._groups[i][0][ID]), result) for i, result in self.results.items()}
        for index, x in enumerate(quality.replicates_among(named).values()):
            yield from self._figures_differ("joint", index, x.mean, x.u, x.dof, 2e-3)
