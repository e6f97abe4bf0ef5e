"""The cross-check: a saved workbook's formulas, evaluated by `cells`, against its model's three answers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kragten._errors import KragtenError, at, listed
from kragten._findings import Finding, by_severity
from kragten._text import columns
from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import stale_cells
from kragten.propagation.budget import linear_budget
from kragten.propagation.linearity import why_wider, with_linearity_test
from kragten.propagation.results import Budget, Output, second_order_matters
from kragten.sheets.calibration.check import check_calibration
from kragten.sheets.integrity import Integrity
from kragten.sheets.own_formula.check import check_own_formula
from kragten.sheets.places import LostError, Place, locate_tabs, needed
from kragten.sheets.record import read_record
from kragten.sheets.retyped import Retyped
from kragten.sheets.run.check import check_run
from kragten.sheets.typed import find_typed

_GENERAL = {"calibration": check_calibration, "kragten": check_own_formula, "run": check_run}


@dataclass(frozen=True)
class Compared:
    """One model of a workbook: its budget at the inputs in the cells, and each output's figures in the sheet."""

    budget: Budget
    sheet: Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, repr=False)
class CheckReport:
    file: str
    formulas: int
    models: tuple[Compared, ...]
    findings: tuple[Finding, ...]
    _agreed: str = ""  # what was compared in a template that has no model

    @property
    def ok(self) -> bool:
        """No error was found. There may be warnings."""
        return all(finding.severity != "error" for finding in self.findings)

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "FAILED. Do not use this workbook's results until the errors are mended."
        is_doubted = any(finding.severity == "warning" for finding in self.findings)
        if self._agreed:
            return (
                f"Passed{' with warnings' * is_doubted}. All {self.formulas} formulas are intact, and {self._agreed}."
            )
        if not self.models:
            return f"Passed. All {self.formulas} formulas are intact; there are no results to compare yet."
        intact = f"All {self.formulas} formulas are intact, and give the model's Kragten figures"
        if is_doubted:
            return f"Passed with warnings. {intact}."
        return f"Passed. {intact}; analytic GUM and Monte Carlo agree."

    def require_ok(self) -> None:
        """Raise KragtenError, with the first error, unless the check passed."""
        if not self.ok:
            first = self.findings[0]
            hint = " More `steps` under [[implicit]] may help." if "did not converge" in first.message else ""
            raise KragtenError(f"the workbook fails its cross-check {listed(first.cells)}: {first.message}{hint}")

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "ok": self.ok,
            "formulas": self.formulas,
            "models": [{**model.budget.to_dict(), "sheet": model.sheet} for model in self.models],
            "findings": [finding.to_dict() for finding in self.findings],
        }

    def __repr__(self) -> str:
        blocks = [_text(model) for model in self.models] + [str(finding) for finding in self.findings]
        return "\n\n".join([*blocks, f"Cross-check of {self.file}\n  {self.verdict}"])


def _text(model: Compared) -> str:
    rows: list[tuple[str, ...]] = [("Output", "u (workbook)", "u (Kragten)", "u (GUM)", "u (Monte Carlo)")]
    for name, o in model.budget.outputs.items():
        figures = model.sheet[name]["u"], o.u_kragten, o.u, o.monte_carlo and o.monte_carlo.u
        rows.append((name, *("none" if x is None else f"{x:.5g}" for x in figures)))
        if second_order_matters(o.u, o.u_second_order):
            own = model.sheet[name].get("u_second_order")
            rows.append(("  second order", "" if own is None else f"{own:.5g}", "", f"{o.u_second_order:.5g}", ""))
    statements = [f"  {_statement(model.budget[name], figures['statement'])}" for name, figures in model.sheet.items()]
    note = "" if model.budget.warnings else why_wider(model.budget)
    return "\n".join([model.budget.title, *statements, "", columns(rows, "lrrrr"), f"  {note}"]).rstrip()


def _statement(output: Output, in_sheet: str | None) -> str:
    if in_sheet and output.statement != output.statement_gum:
        return f"{output.statement}\n    in place of the Kragten table's {in_sheet}"
    return in_sheet or f"{output.name}: no result"


def check_book(book: Book, path: Path) -> CheckReport:
    with at(path):
        record = read_record(book)
    places, findings = locate_tabs(book, record)
    models, deleted, agreed = list[Compared](), 0, ""
    try:
        if not findings:
            integrity = Integrity(book, record["tabs"], places)
            deleted = integrity.deleted_formulas
            models, findings = _check_located(evaluator := Evaluator(book), record, places, integrity)
            if "general" in record and all(finding.severity != "error" for finding in findings):
                outcome = _GENERAL[record["general"]["kind"]](evaluator, record, places)
                findings, agreed = findings + outcome.findings, outcome.agreed
    except LostError as error:
        message = f"Cells that the check needs were deleted from the tab {book.sheets[error.args[0]]}. Undo that."
        findings = [Finding("layout", "error", (), message)]
    count = sum(len(tab["formulas"]) for tab in record["tabs"]) - deleted
    return CheckReport(str(path), count, tuple(models), by_severity(findings), agreed)


def _check_located(
    evaluator: Evaluator, record: dict[str, Any], places: Sequence[Place], integrity: Integrity
) -> tuple[list[Compared], list[Finding]]:
    findings = integrity.deletions()
    if any(finding.severity == "error" for finding in findings):
        return [], findings
    findings += integrity.cleared_echoes()
    typed = [find_typed(evaluator, described, places) for described in record["methods"]]
    moved = {written: now for cells in typed for written, now in cells.moved.items()}
    damage, causes, models = integrity.damage(moved), [], []
    for described, cells in zip(record["methods"], typed, strict=True):
        if disorder := _disorder(evaluator, described, places):
            causes.append(disorder)
            continue
        retyped = Retyped(evaluator, described, places, cells)
        compared, found = _check_method(evaluator, retyped, described, record["template"], not damage)
        models += [compared] if compared else []
        findings += found
    findings += _strayed_names(evaluator.book, record.get("names", {}), moved)
    return models, [*causes, *(damage or _stale(evaluator, [place.sheet for place in places])), *findings]


def _disorder(evaluator: Evaluator, described: dict[str, Any], places: Sequence[Place]) -> Finding | None:
    """While the yellow cells are out of order, what is read from them means nothing."""
    said = evaluator.value(needed(places, described["layout"])) if "layout" in described else "ok"
    if said == "ok" or type(said) is not str:
        return None
    header = evaluator.book.label(needed(places, described["blocks"]["inputs"][0]))
    return Finding("layout", "error", (header,), f"The yellow cells cannot be read: {said}.")


def _strayed_names(book: Book, names: Mapping[str, Sequence[int]], moved: Mapping[Cell, Cell]) -> list[Finding]:
    """A name follows a cell that is cut, and stays behind in a sort. Our formulas use none, but a user's may."""
    wanted = {name: moved.get((tab, row, column)) for name, (tab, row, column) in names.items()}
    strayed = {
        name: book.label(cell)
        for name, cell in wanted.items()
        if cell and (None, name.lower()) in book.names and not ((area := book.area(name)) and area.first == cell)
    }
    message = (
        f"These names no longer point to their inputs: {listed(strayed)}. The results do not depend on them. "
        "If formulas or programs of your own do, mend them in the Name Manager."
    )
    return [Finding("layout", "warning", tuple(strayed.values()), message)] if strayed else []


def _check_method(
    evaluator: Evaluator, retyped: Retyped, described: dict[str, Any], template: bool, intact: bool
) -> tuple[Compared | None, list[Finding]]:
    label, model = evaluator.book.label, retyped.model
    bad = retyped.problems + ([] if template else retyped.blanks)
    findings = [Finding("input", "error", (label(cell),), f"{text[0].upper()}{text[1:]}.") for cell, text in bad]
    findings += [Finding("input", "warning", (label(cell),), text) for cell, text in retyped.doubts]
    if template and retyped.blanks:
        cells = tuple(label(cell) for cell, _ in retyped.blanks)
        findings.append(Finding("incomplete", "note", cells, f"{model.title}: no result until these cells are filled."))
    if retyped.problems or retyped.blanks or retyped.is_waiting:
        return None, findings
    try:
        measurement = model.measurement()
        budget = with_linearity_test(linear_budget(measurement, retyped.coverage), measurement, retyped.coverage)
    except KragtenError as error:
        return None, [*findings, Finding("input", "error", (), f"{model.title}: {error}.")]
    sheet = {}
    for name, recorded in described["outputs"].items():
        places = {key: retyped.cell(place) for key, place in recorded.items()}
        values = {key: evaluator.value(cell) for key, cell in places.items()}
        sheet[name] = {k: v if type(v) is (str if k == "statement" else float) else None for k, v in values.items()}
        # A damaged formula is already named, and the wrong results that follow from it are no news.
        findings += _disagreements(evaluator, retyped, described, budget[name], places) if intact else []
    for name, recorded in described.get("second_order", {}).items() if intact else ():
        cell = retyped.cell(recorded)
        sheet[name]["u_second_order"] = u if type(u := evaluator.value(cell)) is float else None
        findings += _second_order_differs(evaluator, cell, budget[name])
    findings += [Finding("method", "warning", (), text) for text in budget.warnings]
    linearity = retyped.cell(described["checks"]["Linearity"])
    if str(said := evaluator.value(linearity)).startswith("WARNING") and not budget.warnings:
        findings.append(Finding("method", "warning", (label(linearity),), f"Non-linearity: {said[9:]}."))
    return Compared(budget, sheet), findings


def _disagreements(
    evaluator: Evaluator, retyped: Retyped, described: dict[str, Any], output: Output, places: Mapping[str, Cell]
) -> Iterator[Finding]:
    label = evaluator.book.label
    got = {key: evaluator.value(cell) for key, cell in places.items()}
    if any(type(got[key]) is not float for key in ("value", "u", "k", "U")):
        states = [(cell, evaluator.value(cell)) for cell in map(retyped.cell, described["checks"].values())]
        cell, said = next(((c, s) for c, s in states if str(s).startswith("ERROR")), (places["u"], "no check says why"))
        yield Finding(
            "no-result", "error", (label(cell),), f"The model has a result, but the workbook gives none ({said})."
        )
        return
    # Rounding grows with the terms that cancel in a result, which the sensitivities show.
    terms = sum(abs(x.sensitivity * x.value) for x in output.budget if math.isfinite(x.sensitivity))
    rounding = 1e-14 * (abs(output.value) + terms) * math.sqrt(len(output.budget)) / retyped.model.step
    scale = math.hypot(output.u_kragten, *(x.contribution for x in output.budget))
    k = float(retyped.coverage.factor(got["dof"] if type(got["dof"]) is float else math.inf))
    wanted = {
        "value": (output.value, rounding + 1e-7 * scale),
        "u": (output.u_kragten, rounding + 1e-6 * scale),
        "k": (k, 1e-6 * k),
        "U": (k * got["u"], 1e-6 * k * got["u"]),
    }
    for key, (want, room) in wanted.items():
        if abs(got[key] - want) > room:
            message = f"The workbook's {key} of {output.name} is {got[key]:.10g}, and the model's is {want:.10g}."
            yield Finding("mismatch", "error", (label(places[key]),), message)


def _second_order_differs(evaluator: Evaluator, cell: Cell, output: Output) -> Iterator[Finding]:
    """The workbook's derivatives are differences, which a very curved model can lead astray."""
    got, want = evaluator.value(cell), output.u_second_order
    if type(got) is float and (want is None or abs(got - want) > 0.01 * want):
        exact = "its exact derivatives give none" if want is None else f"its exact derivatives give {want:.4g}"
        message = (
            f"With second-order terms the workbook's u of {output.name} is {got:.4g}, but {exact}. Use Monte Carlo."
        )
        yield Finding("method", "warning", (evaluator.book.label(cell),), message)


def _stale(evaluator: Evaluator, places: list[int]) -> list[Finding]:
    causes = [cell for cell in stale_cells(evaluator).causes if cell[0] in places]
    message = "The results saved in the file are not those of its inputs. Recalculate it (Ctrl+Alt+F9) and save it."
    return [Finding("stale-result", "error", tuple(map(evaluator.book.label, causes)), message)] if causes else []
