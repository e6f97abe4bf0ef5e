"""The cross-check of a saved workbook, from its cells to its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.stale import stale_cells
from kragten.check import method
from kragten.check.calibration import check_calibration
from kragten.check.integrity import Integrity
from kragten.check.outcome import Outcome
from kragten.check.own_formula import check_own_formula
from kragten.check.places import locate_tabs
from kragten.check.record import read_record
from kragten.check.report import CheckReport, Compared
from kragten.check.retyped import Retyped
from kragten.check.run import check_run
from kragten.check.saved import LostError, Recorded, Saved
from kragten.check.top_down import check_top_down
from kragten.check.typed import find_typed
from kragten.common.errors import at, listed
from kragten.common.findings import Finding, by_severity, has_error
from kragten.common.progress import report
from kragten.propagation.linearity import LinearityTest


@dataclass(frozen=True)
class JustWritten:
    """Work that was done in writing a workbook. It is used only as far as the saved file gives the same work to do."""

    evaluator: Evaluator
    test: LinearityTest

    def evaluator_of(self, saved: Book) -> Evaluator:
        """Formulas that are read back letter for letter, over the same constants, need not be worked out again."""
        ours = self.evaluator.book
        parts = ("sheets", "formulas", "constants", "arrays")
        is_same = all(getattr(saved, part) == getattr(ours, part) for part in parts)
        return Evaluator(saved, self.evaluator.recalculated() if is_same else None)


def check_book(book: Book, path: Path, written: JustWritten | None = None) -> CheckReport:
    report("Checking the formulas")
    with at(path):
        record = read_record(book)
    count = sum(len(tab["formulas"]) for tab in record["tabs"])
    places, findings = locate_tabs(book, record)
    if findings:
        return CheckReport(str(path), count, (), by_severity(findings))
    integrity = Integrity(book, record["tabs"], places)
    saved = Saved(written.evaluator_of(book) if written else Evaluator(book), places)
    try:
        outcome = _check_located(saved, record, integrity, written.test if written else None)
    except LostError as error:
        message = f"Cells that the check needs were deleted from the tab {book.sheets[error.args[0]]}. Undo that."
        outcome = Outcome([Finding("layout", "error", (), message)])
    count -= integrity.deleted_formulas
    return CheckReport(str(path), count, outcome.models, by_severity(outcome.findings), outcome.agreed)


def _check_located(saved: Saved, record: Recorded, integrity: Integrity, earlier: LinearityTest | None) -> Outcome:
    if has_error(findings := integrity.deletions()):
        return Outcome(findings)
    findings += integrity.cleared_echoes()
    typed = [find_typed(saved, described) for described in record["methods"]]
    moved = {written: now for cells in typed for written, now in cells.moved.items()}
    damage = integrity.damage(moved)
    report("Recalculating")
    stale = [] if damage else _stale(saved)
    disorders, methods, models = [], [], list[Compared]()
    for described, cells in zip(record["methods"], typed, strict=True):
        if disorder := _disorder(saved, described):
            disorders.append(disorder)
            continue
        methods.append(retyped := Retyped(saved, described, cells))
        compared, differences = method.compare(saved, retyped, not damage, earlier)
        models += [compared] if compared else []
        findings += method.input_findings(saved, retyped, record["template"]) + differences
    strayed = _strayed_names(saved.evaluator.book, record.get("names", {}), moved)
    findings = [*disorders, *damage, *stale, *findings, *strayed]
    if "general" not in record or has_error(findings):
        return Outcome(findings, models=tuple(models))
    own = _check_template(saved, record["general"], methods)
    return Outcome(findings + own.findings, own.agreed, tuple(models))


def _check_template(saved: Saved, described: Recorded, methods: Sequence[Retyped]) -> Outcome:
    report("Comparing the samples")
    if described["kind"] == "run":
        return check_run(saved, described, *methods)
    checks = {"calibration": check_calibration, "kragten": check_own_formula, "top-down": check_top_down}
    return checks[described["kind"]](saved, described)


def _disorder(saved: Saved, described: Recorded) -> Finding | None:
    """A finding if the input cells are out of order, so that what is read from them means nothing."""
    said = saved.value(saved.cell(described["layout"])) if "layout" in described else "ok"
    if said == "ok" or type(said) is not str:
        return None
    header = saved.label(saved.cell(described["blocks"]["inputs"][0]))
    return Finding("layout", "error", (header,), f"The yellow cells cannot be read: {said}.")


def _strayed_names(book: Book, names: Mapping[str, Sequence[int]], moved: Mapping[Cell, Cell]) -> list[Finding]:
    """A warning of names left behind by a sort or a cut. Our formulas use none, but a user's may."""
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


def _stale(saved: Saved) -> list[Finding]:
    ours = {place.sheet for place in saved.places}
    causes = tuple(saved.label(cell) for cell in stale_cells(saved.evaluator).causes if cell[0] in ours)
    message = "The results saved in the file are not those of its inputs. Recalculate it (Ctrl+Alt+F9) and save it."
    return [Finding("stale-result", "error", causes, message)] if causes else []
