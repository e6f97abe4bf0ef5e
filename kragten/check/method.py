"""One model of a workbook: the figures of its formulas against the model's three answers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from kragten.cells.address import Cell
from kragten.check.decisions import as_in_sheet, decision_findings, judgement_of
from kragten.check.report import Compared
from kragten.check.retyped import Retyped
from kragten.check.saved import Recorded, Saved
from kragten.common.errors import KragtenError
from kragten.common.findings import Finding
from kragten.model.model import Measurement
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget, specified
from kragten.propagation.linear import Samples, propagate
from kragten.propagation.linearity import LinearityTest, linearity_test
from kragten.propagation.output import Output

_WARNING = "WARNING: "
ByOutput = Mapping[str, Mapping[str, Cell]]


def input_findings(saved: Saved, retyped: Retyped, is_template: bool) -> list[Finding]:
    """Findings of inputs that cannot be read. In a template a blank cell is no fault."""
    bad = retyped.problems + ([] if is_template else retyped.blanks)
    findings = [Finding("input", "error", (saved.label(cell),), f"Bad entry: {text}.") for cell, text in bad]
    findings += [Finding("input", "warning", (saved.label(cell),), text) for cell, text in retyped.doubts]
    if is_template and retyped.blanks:
        cells = tuple(saved.label(cell) for cell, _ in retyped.blanks)
        message = f"{retyped.model.title}: no result until these cells are filled."
        findings.append(Finding("incomplete", "note", cells, message))
    return findings


def compare(
    saved: Saved, retyped: Retyped, is_intact: bool, earlier: LinearityTest | None
) -> tuple[Compared | None, list[Finding]]:
    """The sheet's figures against the model's. Damage is named elsewhere, so they count only if it `is_intact`."""
    if retyped.problems or retyped.blanks or retyped.is_waiting:
        return None, []
    try:
        measurement = retyped.model.measurement()
        budget = _tested_budget(measurement, retyped.coverage, earlier)
    except KragtenError as error:
        return None, [Finding("input", "error", (), f"{retyped.model.title}: {error}.")]
    described = retyped.described
    figures, decisions = (
        {name: {key: saved.cell(place) for key, place in own.items()} for name, own in described.get(kind, {}).items()}
        for kind in ("outputs", "decisions")
    )
    checks = list(map(saved.cell, described["checks"].values()))
    sheet, findings = compare_outputs(saved, figures, decisions, checks, measurement, budget, retyped.coverage)
    findings = findings if is_intact else []
    for name, recorded in described.get("second_order", {}).items() if is_intact else ():
        u = saved.value(cell := saved.cell(recorded))
        sheet[name]["u_second_order"] = u if type(u) is float else None
        findings += _second_order_differs(saved, cell, budget[name])
    findings += [Finding("method", "warning", (), text) for text in budget.warnings] or _bent_in_sheet(saved, described)
    return Compared(budget, sheet), findings


def compare_outputs(
    saved: Saved,
    figures: ByOutput,
    decisions: ByOutput,
    checks: Sequence[Cell],
    measurement: Measurement,
    budget: Budget,
    coverage: Coverage,
) -> tuple[dict[str, dict[str, Any]], list[Finding]]:
    """Each output's figures in the sheet, and findings where they are not the model's."""
    sheet, findings = dict[str, dict[str, Any]](), list[Finding]()
    for name, cells in figures.items():
        values = {key: saved.value(cell) for key, cell in cells.items()}
        sheet[name] = {k: x if type(x) is (str if k == "statement" else float) else None for k, x in values.items()}
        wrong = list(_disagreements(saved, checks, measurement.step, coverage, budget[name], cells))
        if own := decisions.get(name):
            sheet[name] |= {key: x if type(x := saved.entry(c)) in (str, float) else None for key, c in own.items()}
            wrong = wrong or list(_judgement_findings(saved, own, measurement, budget[name], sheet[name]))
        findings += wrong
    return sheet, findings


def _judgement_findings(
    saved: Saved, cells: Mapping[str, Cell], measurement: Measurement, output: Output, figures: Mapping[str, Any]
) -> Iterator[Finding]:
    """The workbook decides from Kragten's `figures`, which near a limit can come out otherwise than Python's."""
    samples, name = Samples.single(measurement), output.name
    u = samples.u[:, 0]
    slopes = propagate(measurement, samples)[name].differences[:, 0] / np.where(u > 0, u, np.inf)
    against = specified(measurement.specifications[name], measurement, slopes)
    own = as_in_sheet(name, against, *(figures[key] for key in ("value", "u", "dof", "U")))
    yield from decision_findings(saved, cells, own)
    if any(judgement_of(own)[key] != judgement_of(output)[key] for key in ("below", "decision")):
        method, said = "Monte Carlo" if output._is_refuted else "analytic GUM", output.conformity or output
        message = f"Kragten's figures lead to another decision on {name} than {method}, which gives: {said!r}"
        yield Finding("method", "warning", (saved.label(cells["decision"]),), message)


def _tested_budget(measurement: Measurement, coverage: Coverage, earlier: LinearityTest | None) -> Budget:
    budget = linear_budget(measurement, coverage)
    if earlier and earlier.holds_for(budget, measurement, coverage):
        return earlier.added_to(budget)
    return linearity_test(budget, measurement, coverage).added_to(budget)


def _bent_in_sheet(saved: Saved, described: Recorded) -> list[Finding]:
    said = str(saved.value(cell := saved.cell(described["checks"]["Linearity"])))
    message = f"Non-linearity: {said.removeprefix(_WARNING)}."
    return [Finding("method", "warning", (saved.label(cell),), message)] if said.startswith(_WARNING) else []


def _disagreements(
    saved: Saved, checks: Sequence[Cell], step: float, coverage: Coverage, output: Output, cells: Mapping[str, Cell]
) -> Iterator[Finding]:
    got = {key: cast(float, saved.value(cell)) for key, cell in cells.items()}
    if any(type(got[key]) is not float for key in ("value", "u", "k", "U")):
        yield _no_result(saved, checks, cells["u"])
        return
    # Rounding grows with the terms that cancel in a result, which the sensitivities show.
    terms = sum(abs(x.sensitivity * x.value) for x in output.budget if math.isfinite(x.sensitivity))
    rounding = 1e-14 * (abs(output.value) + terms) * math.sqrt(len(output.budget)) / step
    scale = math.hypot(output.u_kragten, *(x.contribution for x in output.budget))
    k = float(coverage.factor(got["dof"] if type(got["dof"]) is float else math.inf))
    wanted = {
        "value": (output.value, rounding + 1e-7 * scale),
        "u": (output.u_kragten, rounding + 1e-6 * scale),
        "k": (k, 1e-6 * k),
        "U": (k * got["u"], 1e-6 * k * got["u"]),
    }
    for key, (want, tolerance) in wanted.items():
        if abs(got[key] - want) > tolerance:
            message = f"The workbook's {key} of {output.name} is {got[key]:.10g}, and the model's is {want:.10g}."
            yield Finding("mismatch", "error", (saved.label(cells[key]),), message)


def _no_result(saved: Saved, checks: Sequence[Cell], u_cell: Cell) -> Finding:
    states = ((cell, saved.value(cell)) for cell in checks)
    errors = ((cell, said) for cell, said in states if str(said).startswith("ERROR"))
    cell, said = next(errors, (u_cell, "no check says why"))
    message = f"The model has a result, but the workbook gives none ({said})."
    return Finding("no-result", "error", (saved.label(cell),), message)


def _second_order_differs(saved: Saved, cell: Cell, output: Output) -> Iterator[Finding]:
    """A warning if the second-order u differs: the sheet's differences go astray in a very curved model."""
    got, want = saved.value(cell), output.u_second_order
    if type(got) is float and (want is None or abs(got - want) > 0.01 * want):
        exact = "its exact derivatives give none" if want is None else f"its exact derivatives give {want:.4g}"
        found = f"With second-order terms the workbook's u of {output.name} is {got:.4g}"
        message = f"{found}, but {exact}. Use Monte Carlo."
        yield Finding("method", "warning", (saved.label(cell),), message)
