import pytest

import kragten
from tests.audit.layouts import DAMAGES, kragten_sheet
from tests.support import workbook


def errors(report):
    return [f for f in report.findings if f.severity == "error"]


@pytest.mark.parametrize("seed", range(60))
def test_a_correct_sheet_of_any_layout_is_found_and_passes(tmp_path, seed):
    sheet = kragten_sheet(seed)
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", sheet.cells))
    assert not report.findings
    [budget] = report.budgets
    assert (budget.kind, budget.u_cell, budget.status) == ("Kragten table", f"Sheet!{sheet.u_cell}", "passed")
    assert budget.u_gum == pytest.approx(sheet.u_gum, rel=1e-8)


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("seed", range(100, 125))
def test_one_damaged_cell_gives_one_error_at_that_cell(tmp_path, seed, damage):
    sheet = kragten_sheet(seed, damage)
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", sheet.cells))
    assert [{f.cells[0].removeprefix("Sheet!")} for f in errors(report)] == [sheet.damaged], report
    assert "Effect on" in errors(report)[0].message
    assert report.budgets[0].u_gum == pytest.approx(sheet.u_gum, rel=1e-8)
