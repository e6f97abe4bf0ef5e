"""The cross-check of a plain sheet as it is written. It has no record, so afterwards it is the audit's to judge."""

from pathlib import Path

from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.check.method import compare_outputs
from kragten.check.report import CheckReport, Compared
from kragten.check.saved import Saved
from kragten.common.findings import Finding, by_severity
from kragten.model.model import Measurement
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.sheets.plain import PlainCells


def check_plain(
    book: Book, path: Path, cells: PlainCells, measurement: Measurement, budget: Budget, coverage: Coverage
) -> CheckReport:
    figures, decisions = (
        {name: {key: (0, cell.row, cell.column) for key, cell in own.items()} for name, own in by_output.items()}
        for by_output in (cells.figures, cells.decisions)
    )
    sheet, findings = compare_outputs(Saved(Evaluator(book), ()), figures, decisions, [], measurement, budget, coverage)
    findings += [Finding("method", "warning", (), text) for text in budget.warnings]
    return CheckReport(str(path), len(book.formulas), (Compared(budget, sheet),), by_severity(findings))
