"""Generated budgets are right by construction: any finding on one is false, and a mistake put into one is found."""

import pytest

from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.audit.generated import STYLES, generated
from tests.audit.sheets import audit, local
from tests.support import complaints, workbook

NOTICEABLE = 0.02


def budgets_of(report, sheet):
    return [budget for budget in report.budgets if local(budget.u_cell) in sheet.u_cells]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("style", STYLES)
def test_a_correct_sheet_has_no_finding_and_the_u_that_sympy_gives(tmp_path, style, seed):
    sheet = generated(seed, style)
    report = audit(tmp_path, sheet.cells)
    assert not complaints(report), report
    assert budgets_of(report, sheet)[0].u_gum == (sheet.u_gum and pytest.approx(sheet.u_gum, rel=1e-6))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("style", STYLES)
def test_its_budget_is_found_with_the_data_cells_blank(tmp_path, style, seed):
    sheet = generated(seed, style)
    report = audit(tmp_path, sheet.cells | dict.fromkeys(sheet.data))
    assert not [finding for finding in report.findings if finding.severity == "error"], report
    assert budgets_of(report, sheet)


@pytest.mark.parametrize(
    ("seed", "style"), [(1033, "by hand"), (2888, "by hand"), (1053, "table"), (2062, "table"), (2168, "table")]
)
def test_a_factor_of_a_derivative_is_no_root_n_and_a_contribution_is_no_relative_u(tmp_path, seed, style):
    sheet = generated(seed, style)
    assert not complaints(audit(tmp_path, sheet.cells))
    assert not complaints(audit(tmp_path, sheet.cells | dict.fromkeys(sheet.data)))


@pytest.mark.parametrize("seed", [505, 509])
def test_a_term_missing_from_the_root_is_not_held_against_welch_satterthwaite(tmp_path, seed):
    sheet = generated(seed, "table")
    mistakes = [mistake for mistake in sheet.mistakes if mistake.kind in ("left out", "twice")]
    found = [f for m in mistakes for f in complaints(audit(tmp_path, sheet.cells | {m.cell: m.becomes}))]
    assert found
    assert "degrees-of-freedom" not in [finding.rule for finding in found]


def watched(folder, sheet, cells):
    book = open_book(workbook(folder / "watched.xlsx", cells))
    return [Evaluator(book).value(book.area(cell).first) for cell in sheet.watched]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.long
def test_every_mistake_that_changes_u_is_named_at_its_cell(tmp_path, style, seed):
    sheet = generated(seed, style)
    right, tried, missed = watched(tmp_path, sheet, sheet.cells), [], []
    for mistake in sheet.mistakes:
        cells = sheet.cells | {mistake.cell: mistake.becomes}
        wrong = watched(tmp_path, sheet, cells)
        if all(type(value) is float for value in wrong) and wrong != pytest.approx(right, rel=NOTICEABLE):
            tried.append(mistake)
            named = {local(cell) for finding in complaints(audit(tmp_path, cells)) for cell in finding.cells}
            missed += [] if named & {mistake.cell, *mistake.also_at} else [mistake]
    assert tried
    assert not missed
