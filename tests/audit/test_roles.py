"""Readings, type B, degrees of freedom and k, on one calibration budget. The expected figures are closed forms."""

import math
import re
import statistics

import pytest
from scipy import stats

from tests.audit.sheets import audit, grid, local
from tests.support import complaints

READINGS = (10.02, 10.06, 9.97, 10.04, 9.99)
BUDGET = grid(
    1,
    """
Source|Stated|Distribution|Divisor|u|c|Contribution|dof|Fourth power
Repeatability|=B15|normal|=SQRT(COUNT(B13:F13))|=B#/D#|1|=E#*F#|4|=G#^4/H#
Reference|0.03|normal|2|=B#/D#|1|=E#*F#|50|=G#^4/H#
Resolution|0.02|rectangular|=SQRT(3)|=B#/D#|1|=E#*F#|100|=G#^4/H#
Drift|0.04|triangular|=SQRT(6)|=B#/D#|0.5|=E#*F#|12|=G#^4/H#
Temperature|0.5|rectangular|=SQRT(3)|=B#/D#|0.03|=E#*F#|30|=G#^4/H#

Combined uncertainty||||||=SQRT(SUMSQ(G2:G6))
Effective dof||||||=G8^4/SUM(I2:I6)
Coverage factor||||||=TINV(0.05,G9)
Expanded uncertainty||||||=G10*G8

Readings
Mean|=AVERAGE(B13:F13)
SD|=STDEV(B13:F13)
""",
) | dict(zip(("B13", "C13", "D13", "E13", "F13"), READINGS, strict=True))
VARIANCES = (statistics.variance(READINGS) / 5, 0.015**2, 0.02**2 / 3, 0.02**2 / 6, 0.015**2 / 3)
U = math.sqrt(sum(VARIANCES))
DOF = U**4 / sum(v * v / nu for v, nu in zip(VARIANCES, (4, 50, 100, 12, 30), strict=True))
EXPANDED = stats.t.ppf(0.975, int(DOF)) * U
CERTIFICATE = grid(
    1,
    """
Source|Expanded uncertainty|k|u
Mass|0.2|2|=B#/C#
Volume|0.3|2.2|=B#/C#
Purity|0.1|2|=B#/C#
Combined uncertainty|||=SQRT(SUMSQ(D2:D4))
""",
)
U_CERTIFICATE = math.hypot(0.1, 0.3 / 2.2, 0.05)
RELATIVE = grid(
    1,
    """
Source|Value|Uncertainty
Mass|50|0.2
Volume|25|0.3
Purity|99|0.5
Combined uncertainty||=SQRT((C2/B2)^2+(C3/B3)^2+(C4/B4)^2)
""",
)
LARGER = grid(
    1,
    """
calibration|0.8|=B#/2
resolution|0.5|=B#/2
repeatability|0.7|=B#/2
temperature|1.1|=B#/2
form|0.3|=B#/2
Combined uncertainty||=SQRT(C1^2+MAX(C2,C3)^2+C4^2+C5^2)
""",
)
U_LARGER = math.hypot(0.4, 0.35, 0.55, 0.15)
POWER = grid(
    2,
    """
current|=AVERAGE(B1:F1)|=STDEV(B1:F1)|0.01||=COUNT(B1:F1)|=SQRT(C2^2/F2+D2^2)
resistance|4.51|=B#*0.001+0.002
time|80.2|0.05
heat given off|=-B2*B2*B3*B4|=B5*SQRT((2*G2/B2)^2+(C3/B3)^2+(C4/B4)^2)
""",
) | dict(zip(("B1", "C1", "D1", "E1", "F1"), READINGS, strict=True))
CURRENT, U_CURRENT = statistics.mean(READINGS), math.hypot(statistics.stdev(READINGS) / 5**0.5, 0.01)
U_POWER = CURRENT**2 * 4.51 * 80.2 * math.hypot(2 * U_CURRENT / CURRENT, 0.00651 / 4.51, 0.05 / 80.2)


def test_the_budget_is_right_and_the_report_says_which_links_were_checked(tmp_path):
    report = audit(tmp_path, BUDGET)
    assert not complaints(report), report
    (budget,) = report.budgets
    assert budget.u_sheet == pytest.approx(U)
    assert {"readings", "type B", "sum", "degrees of freedom", "k"} <= set(budget.checked)
    assert "sensitivities" in budget.not_checked


def test_the_sheets_own_figure_is_never_given_as_u_gum(tmp_path):
    (budget,) = audit(tmp_path, BUDGET).budgets
    assert (budget.u_gum, budget.status) == (None, "arithmetic only")


MISTAKES = [
    (BUDGET, "B15", "=STDEV(B13:E13)", "readings", U),
    (BUDGET, "D2", "=SQRT(COUNT(B13:E13))", "root-n", U),
    (BUDGET, "D2", "=SQRT(10)", "root-n", U),
    (BUDGET, "D2", "=COUNT(B13:F13)", "root-n", U),
    (BUDGET, "D4", 2, "divisor", U),
    (BUDGET, "D5", "=SQRT(3)", "divisor", U),
    (BUDGET, "G8", "=SQRT(SUMSQ(G2:G5))", "left-out", U),
    (BUDGET, "G8", "=SQRT(G2^2+G3^2+G3^2+G5^2+G6^2)", "counted-twice", U),
    (BUDGET, "G8", "=SQRT(G2^2+G3^2+G4+G5^2+G6^2)", "not-squared", U),
    (BUDGET, "G4", "=E3*F4", "odd-formula", U),
    (BUDGET, "G4", 0.05, "typed-number", U),
    (BUDGET, "G9", "=G8^2/SUM(I2:I6)", "degrees-of-freedom", DOF),
    (BUDGET, "G9", "=G8^4/SUM(I3:I6)", "degrees-of-freedom", DOF),
    (BUDGET, "H2", 5, "degrees-of-freedom", DOF),
    (BUDGET, "G10", "=TINV(0.05,H2)", "coverage-factor", EXPANDED),
    (BUDGET, "G10", "=TINV(0.95,G9)", "coverage-factor", EXPANDED),
    (BUDGET, "G11", "=2*G10*G8", "coverage-factor", EXPANDED),
    (CERTIFICATE, "D3", "=B3/SQRT(C3)", "divisor", U_CERTIFICATE),
    (CERTIFICATE, "D3", "=B3*C3", "divisor", U_CERTIFICATE),
    (POWER, "C5", "=B5*SQRT((G2/B2)^2+(C3/B3)^2+(C4/B4)^2)", "sensitivity", U_POWER),
    (POWER, "C5", "=B5*SQRT((2*G2/B2)^2+(9*C3/B3)^2+(C4/B4)^2)", "sensitivity", U_POWER),
    (BUDGET | {"K1": "k", "L1": 2}, "G11", "=L1*G10*G8", "coverage-factor", EXPANDED),
    (CERTIFICATE | {"F1": "=SQRT(D2^2+D3^2)"}, "D5", "=SQRT(D2^2+D3^2+D4^2+F1^2)", "counted-twice", U_CERTIFICATE),
    (LARGER, "C6", "=SQRT(C1^2+MAX(C2,C3)^2+C5^2)", "left-out", U_LARGER),
    (LARGER, "C6", "=SQRT(C1+MAX(C2,C3)^2+C4^2+C5^2)", "not-squared", U_LARGER),
    (POWER, "C5", "=B5*SQRT((2*G2/B2)^2+C3^2+(C4/B4)^2)", "absolute-and-relative", U_POWER),
    (POWER, "C5", "=B5*SQRT((2*G2)^2+(C3/B3)^2+(C4/B4)^2)", "absolute-and-relative", U_POWER),
    (POWER, "F2", "=COUNT(B1:E1)", "root-n", U_CURRENT),
    (RELATIVE, "C5", "=SQRT((C2/B2)^2+C3^2+(C4/B4)^2)", "absolute-and-relative", math.hypot(0.004, 0.012, 0.5 / 99)),
]


@pytest.mark.parametrize(("sheet", "cell", "content", "rule", "right"), MISTAKES)
def test_one_mistake_is_one_finding_with_the_right_figure(tmp_path, sheet, cell, content, rule, right):
    (finding,) = complaints(audit(tmp_path, sheet | {cell: content}))
    assert finding.rule == rule, finding
    assert cell in map(local, finding.cells)
    assert float(re.search(r"instead of ([\d.e-]*\d)", finding.message)[1]) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(("sheet", "cell", "content", "rule", "right"), MISTAKES)
def test_a_formula_that_is_offered_puts_the_sheet_right(tmp_path, sheet, cell, content, rule, right):
    wrong = sheet | {cell: content}
    finding = complaints(audit(tmp_path, wrong))[0]
    if not (offered := re.search(r"(?:should|would|would then) hold (=\S+)\.(?: |$)", finding.message)):
        assert finding.severity == "warning"
        return
    report = audit(tmp_path, wrong | {local(finding.cells[0]): offered[1]})
    assert not complaints(report), report
    assert report.budgets[0].u_sheet == pytest.approx(audit(tmp_path, sheet).budgets[0].u_sheet)


def test_a_missing_root_n_is_a_doubt_since_single_readings_may_be_meant(tmp_path):
    (finding,) = complaints(audit(tmp_path, BUDGET | {"D2": 1}))
    assert (finding.rule, finding.severity) == ("root-n", "warning")
    assert f"instead of {U:.5g}" in finding.message


def test_a_finding_speaks_in_the_sheets_own_labels(tmp_path):
    (finding,) = complaints(audit(tmp_path, BUDGET | {"D4": 2}))
    assert finding.message.startswith("D4 (“Resolution”, “Divisor”) holds")
    assert "Effect on G8 (“Combined uncertainty”)" in finding.message


def test_a_source_that_acts_twice_is_no_error(tmp_path):
    cells = BUDGET | {"G8": "=SQRT(G2^2+G3^2+G4^2+G4^2+G5^2+G6^2)", "G9": "=G8^4/(SUM(I2:I6)+I4)"}
    assert not complaints(audit(tmp_path, cells))


def test_a_covariance_at_the_end_of_the_column_is_no_error(tmp_path):
    cells = RELATIVE | {"C5": "=0.5*B7*B8", "B7": 0.1, "B8": 0.2, "C6": "=SQRT(C2^2+C3^2+C4^2+C5)", "A5": "x"}
    assert audit(tmp_path, cells | {"A6": "Combined uncertainty"}).ok


def test_two_bare_squares_are_a_budget_if_a_later_root_takes_them_in(tmp_path):
    lines = "a|1200|5|3|=SQRT(C#^2+D#^2)|=(E#*B#)^2\nb|340|10|50|=SQRT(C#^2+D#^2)|=(E#*B#)^2"
    report = audit(tmp_path, grid(1, lines) | {"F3": "=SUM(F1:F2)", "F4": "=SQRT(F3)"})
    assert {"E1", "E2"} <= {local(budget.u_cell) for budget in report.budgets}


def test_a_square_that_was_lost_later_is_not_held_against_the_division_by_k(tmp_path):
    cells = CERTIFICATE | {"E2": "=D2^2", "E3": "=SQRT(D3^2)", "E4": "=D4^2", "D5": "=SQRT(SUM(E2:E4))"}
    assert [local(finding.cells[0]) for finding in complaints(audit(tmp_path, cells))] == ["E3"]


def test_a_weight_that_divides_by_a_value_is_no_relative_term(tmp_path):
    cells = {"A1": 1.2, "B1": 0.02, "C1": 0.001, "D1": 0.03, "E1": 1.2, "F1": "uncertainty"}
    assert not complaints(audit(tmp_path, cells | {"G1": "=SQRT((A1/E1*B1)^2+(C1/E1*D1)^2)"}))


@pytest.mark.parametrize(
    ("sheet", "cell", "twice", "once"),
    [(BUDGET, "G11", "=G10*G10*G8", "=G10*G8"), (POWER | {"A6": "Expanded uncertainty"}, "C6", "=2*2*C5", "=2*C5")],
)
def test_one_k_written_twice_is_called_that(tmp_path, sheet, cell, twice, once):
    (finding,) = complaints(audit(tmp_path, sheet | {cell: twice}))
    assert "applies two coverage factors" in finding.message
    assert f"hold {once}." in finding.message
