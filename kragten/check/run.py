"""The cross-check of a run's workbook: every sample's figures against Python's own reduction of the input cells."""

import math
from collections.abc import Iterator
from dataclasses import replace

from kragten.cells.address import Cell
from kragten.check.decisions import as_in_sheet, decision_findings
from kragten.check.outcome import Outcome, flag_findings, results_agree, state_findings
from kragten.check.retyped import Retyped
from kragten.check.run_cells import TypedRun, figure_in, text_in
from kragten.check.saved import Recorded, Saved
from kragten.common.errors import listed
from kragten.common.findings import Finding
from kragten.model.data_set import as_label
from kragten.model.model import Measurement
from kragten.propagation.linear import Samples, propagate
from kragten.propagation.lines import finite_or_none
from kragten.runs import quality
from kragten.runs.options import Known
from kragten.runs.reduction import Reduced, reduced
from kragten.runs.roles import is_wash, material_of
from kragten.sheets.run.entry import ACCEPTED, ID, TYPE, U_ACCEPTED


def check_run(saved: Saved, described: Recorded, retyped: Retyped) -> Outcome:
    findings, has_results = state_findings(saved, saved.cell(described["state"]))
    if not has_results:
        return Outcome([] if retyped.blanks else findings)  # a blank input is named with the other inputs
    run = TypedRun(saved, described, retyped.model)
    sheet = _RunSheet(saved, described, retyped, run)
    findings += _unnoticed(run) if run.is_early else sheet.role_findings()
    findings += [*sheet.sample_findings(), *sheet.standard_findings()]
    findings += [*sheet.replicate_findings(), *sheet.reference_findings()]
    return Outcome(findings, results_agree(len(sheet.results), "Python's reduction of the run"))


def _unnoticed(run: TypedRun) -> Iterator[Finding]:
    """What the formulas of an early workbook pass over."""
    used = [(run.groups[i][0], analysis.role) for i, analysis in run.analyses.items() if analysis.role != "sample"]
    for row, role in used:
        if is_wash(name := text_in(row, ID)):
            # `batch` wrote a role in full, so that may have been meant.
            message = f"{name} counts as a {role}, by its type. If it is a wash, type that."
            yield Finding("method", "warning" if row[TYPE] == role else "error", (), message)
    ids = {material_of(text_in(row, ID)): text_in(row, ID) for row, role in used if role == "standard"}
    if len(ids) > 1:
        message = f"The standards have different IDs ({listed(ids.values())}), and are all taken as one material."
        yield Finding("method", "warning", (), message)
    if run.recipe.having("blanks"):
        message = "Its kappa3 leaves out what the blank does to the standards. Paste the run into a new workbook."
        yield Finding("method", "note", (), message)


class _RunSheet:
    def __init__(self, saved: Saved, described: Recorded, retyped: Retyped, run: TypedRun) -> None:
        self._saved, self._described, self._run, self._recipe = saved, described, run, run.recipe
        self._model, self._coverage = retyped.model, retyped.coverage
        common = {**self._model.fixed, **self._model.measurement().values}
        self._found = reduced(run.recipe, run.analyses, common, run.options).found
        self._samples = [i for i, role in enumerate(run.roles) if role == "sample"]
        self.results = {i: self._result(own) for i in self._samples if (own := self._found.get(i)) and own.inputs}

    def _measurement(self, own: Reduced) -> Measurement:
        model, paired = self._model, self._recipe.paired
        found = own.inputs.items()
        inputs = {n: model.inputs[n].estimated_as(x.value, x.u, x.dof, paired.get(n, "")) for n, x in found}
        typed = {pair: r for pair, r in model.correlations.items() if {*pair} not in map(set, own.pairs)}
        return replace(model, inputs={**model.inputs, **inputs}, correlations=typed | own.pairs).measurement(False)

    def _result(self, own: Reduced) -> quality.SampleResult:
        """One sample's result with Kragten's u, which is what the workbook has."""
        measurement, averaged = self._measurement(own), self._run.options.standards_averaged
        [found] = propagate(measurement, Samples.single(measurement)).values()
        shared = quality.shared_variance(self._recipe, [x.name for x in measurement.inputs], found, averaged)
        return quality.SampleResult(found.value[0], found.u_kragten[0], found.dof[0], shared[0], own.standards)

    def _cell(self, key: str, index: int) -> Cell:
        return self._saved.cell(self._described["figures"][key], index)

    def _differs(self, key: str, index: int, want: float | None, tolerance: float) -> Iterator[Finding]:
        """A finding if a figure is not `want`, which is None where the workbook should show nothing."""
        cell = self._cell(key, index)
        got = self._saved.value(cell)
        if (want is None or abs(got - want) > tolerance) if type(got) is float else want is not None:
            figures = (f"{x:.10g}" if isinstance(x, float) else "no figure" for x in (got, want))
            message = "The workbook has {}, and the yellow cells give {}.".format(*figures)
            yield Finding("mismatch", "error", (self._saved.label(cell),), message)

    def _figures_differ(
        self, stem: str, index: int, value: float, u: float, dof: float, tolerance: float
    ) -> list[Finding]:
        """The first that does. Its k is for its own degrees of freedom, which may round the other way."""
        shown = self._saved.value(self._cell(f"shown {stem} ν eff", index))
        own = shown if type(shown) is float else math.inf
        k = float(self._coverage.factor(own if abs(1 / own - 1 / dof) <= 0.01 / dof else dof))
        rounding = 1e-12 * (abs(value) + 1000 * self._recipe.gives_delta)
        wanted = {"value": (value, 1e-6 * u), "u": (u, tolerance * u), "U": (k * u, tolerance * k * u)}
        found = (self._differs(f"shown {stem} {key}", index, x, own + rounding) for key, (x, own) in wanted.items())
        return [finding for findings in found for finding in findings][:1]

    def role_findings(self) -> Iterator[Finding]:
        for i, ((row, *_), role) in enumerate(zip(self._run.groups, self._run.roles, strict=True)):
            if (shown := self._saved.value(cell := self._cell("shown role", i))) != role:
                message = f"The workbook takes {text_in(row, ID)} for a {shown}, and the yellow cells make it a {role}."
                yield Finding("mismatch", "error", (self._saved.label(cell),), message)

    def reference_findings(self) -> Iterator[Finding]:
        """Findings of a wrong En, which is worked out with the workbook's U since that has been compared."""
        index = 0
        for i, result in self.results.items():
            accepted, u = (figure_in(self._run.groups[i], heading) or 0.0 for heading in (ACCEPTED, U_ACCEPTED))
            expanded = self._saved.value(self._cell("shown result U", self._samples.index(i)))
            if type(expanded) is float and not math.isnan(accepted):
                want = quality.normalised_error(result.value, expanded, Known(accepted, u))
                yield from self._differs("reference En", index, finite_or_none(want), 1e-5)
                index += 1

    def sample_findings(self) -> Iterator[Finding]:
        for index, position in enumerate(self._samples):
            yield from flag_findings(self._saved, self._cell("shown flag", index))[0]
            if (x := self.results.get(position)) and math.isfinite(x.value + x.u):
                yield from self._figures_differ("result", index, x.value, x.u, x.dof, 1e-5) or self._decision_differs(
                    index, position
                )
            else:
                yield from self._differs("shown result value", index, None, 0.0)

    def _decision_differs(self, index: int, position: int) -> Iterator[Finding]:
        for name, against in self._model.specifications.items():
            figures = (self._saved.value(self._cell(f"shown result {x}", index)) for x in ("value", "u", "ν eff", "U"))
            cells = {key: self._saved.cell(first, position) for key, first in self._described["decisions"].items()}
            yield from decision_findings(self._saved, cells, as_in_sheet(name, against, *figures))

    def standard_findings(self) -> Iterator[Finding]:
        for i, own in self._found.items():
            yield from self._differs("shown deviation", i, finite_or_none(1000 * own.deviation), 1e-8)

    def replicate_findings(self) -> Iterator[Finding]:
        named = {i: (as_label(self._run.groups[i][0][ID]), result) for i, result in self.results.items()}
        for index, x in enumerate(quality.replicates_among(named).values()):
            yield from self._figures_differ("joint", index, x.mean, x.u, x.dof, 2e-3)
