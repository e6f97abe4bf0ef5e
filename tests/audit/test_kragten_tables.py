import math

import pytest

import kragten
from tests.audit.layouts import DAMAGES, kragten_sheet
from tests.support import mostly_long, workbook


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
@pytest.mark.parametrize("seed", mostly_long(range(100, 125)))
def test_one_damaged_cell_gives_one_error_at_that_cell(tmp_path, seed, damage):
    sheet = kragten_sheet(seed, damage)
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", sheet.cells))
    assert [{f.cells[0].removeprefix("Sheet!")} for f in errors(report)] == [sheet.damaged], report
    assert "Effect on" in errors(report)[0].message
    assert report.budgets[0].u_gum == pytest.approx(sheet.u_gum, rel=1e-8)


def eurachem(result, base=None):
    """Three inputs, a step and a result, with @ for the letter of each column."""
    cells = {"B1": 2.0, "B2": 1.0, "B3": 5.0, "A1": 0.02, "A2": 0.03, "A3": 0.04, "B8": "=SQRT(SUMSQ(C7:E7))"}
    for own, column in enumerate("BCDE"):
        cells |= {f"{column}4": f"={column}1*{column}2", f"{column}5": result.replace("@", column)}
        if own:
            cells |= {f"{column}{row}": f"=$B{row}" + (f"+$A{row}" if row == own else "") for row in (1, 2, 3)}
            cells[f"{column}7"] = f"={column}5-$B$5"
    return cells | ({"B5": base} if base else {})


@pytest.mark.parametrize("result", ["=@4/$B$3", "=$B$4/@3", "=@4/SQRT(@3*$B3)"])
def test_an_absolute_reference_that_was_filled_right(tmp_path, result):
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", eurachem(result)))
    assert [f.rule for f in report.findings if f.severity != "note"] == ["absolute-reference"], report
    assert report.budgets[0].u_gum == pytest.approx(0.4 * math.hypot(0.01, 0.03, 0.008))


def test_a_result_that_is_scaled_by_its_unstepped_value_holds_nothing(tmp_path):
    cells = eurachem("=@4/@3") | {f"{column}6": f"={column}5/$B$5" for column in "BCDE"}
    cells |= {f"{column}7": f"={column}6-$B$6" for column in "CDE"}
    assert not errors(kragten.audit_workbook(workbook(tmp_path / "a.xlsx", cells)))


def test_a_change_that_keeps_the_value_and_was_not_filled_right(tmp_path):
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", eurachem("=@4/@3", "=B4/B3*B2")))
    assert [f.cells[0] for f in errors(report)] == ["Sheet!B5"]
    assert not errors(kragten.audit_workbook(workbook(tmp_path / "b.xlsx", eurachem("=@4/@3", "=B1/B3*B2"))))


def test_a_root_inside_r_takes_no_sign_from_the_correlation_term(tmp_path):
    cells = eurachem("=@4/@3") | {"G1": 3.0, "G2": 4.0, "G3": 2.0, "G4": "=G3/SQRT(G1^2+G2^2)"}
    cells["B8"] = "=SQRT(SUMSQ(C7:E7)+2*G4*C7*E7)"
    assert not errors(kragten.audit_workbook(workbook(tmp_path / "a.xlsx", cells)))


def test_a_table_in_one_row_with_only_the_steps_that_each_input_reaches(tmp_path):
    """y = (a + b) · c. Raising c needs no sum, so the columns are unlike, and their differences stand beside them."""
    row = {"A": 2.0, "B": 0.02, "C": 1.0, "D": 0.03, "E": 5.0, "F": 0.04, "G": "=A1+C1", "H": "=G1*E1"}
    row |= {"I": "=A1+B1", "J": "=I1+C1", "K": "=J1*E1", "L": "=C1+D1", "M": "=A1+L1", "N": "=M1*E1"}
    row |= {"O": "=E1+F1", "P": "=G1*O1", "Q": "=K1-H1", "R": "=N1-H1", "S": "=P1-H1", "T": "=SQRT(SUMSQ(Q1:S1))"}
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", {f"{column}1": x for column, x in row.items()}))
    assert not report.findings
    assert [budget.u_gum for budget in report.budgets] == pytest.approx([math.hypot(0.1, 0.15, 0.12)])
