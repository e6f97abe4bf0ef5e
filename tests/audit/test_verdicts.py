"""What a budget's status, figures and lines say. Expected values are closed forms."""

import json
import math
import statistics

import pytest

from tests.audit.sheets import audit, grid, local
from tests.support import cli, complaints, workbook

TABLE = grid(
    1,
    """
Source | Value | Stated | Distribution | Divisor | u | Sensitivity | Contribution
Mass | 20 | 0.2 | normal | 2 | =C#/E# | =B3/B4 | =F#*G#
Factor | 5 | 0.03 | rectangular | =SQRT(3) | =C#/E# | =B2/B4 | =F#*G#
Volume | 8 | 0.06 | normal | 2 | =C#/E# | =-B2*B3/B4^2 | =F#*G#
Result | =B2*B3/B4
Combined standard uncertainty | | | | | | | =SQRT(H2^2+H3^2+H4^2)
""",
)
PARTS = (0.1 * 5 / 8, 0.03 / math.sqrt(3) * 20 / 8, -0.03 * 100 / 64)
U = math.hypot(*PARTS)


@pytest.mark.parametrize(
    ("cell", "entry"),
    [
        ("H6", "=SQRT(H2^2+H3^2-H4^2)"),
        ("H6", "=SQRT(H2^2+(2*H3)^2+H4^2)"),
        ("H6", "=SQRT(H2^2+H3^3+H4^2)"),
        ("E3", 5),
        ("E3", 0.577),
    ],
)
def test_a_slip_is_named_and_its_repair_gives_the_gums_u(tmp_path, cell, entry):
    report = audit(tmp_path, TABLE | {cell: entry})
    [budget], [finding] = report.budgets, complaints(report)
    assert (budget.status, local(finding.cells[0])) == ("failed", cell)
    assert budget.u_repaired == pytest.approx(U)
    [repaired] = audit(tmp_path, TABLE | {local(finding.repair["cell"]): finding.repair["formula"]}).budgets
    assert (repaired.status, repaired.u_sheet) == ("passed", pytest.approx(U))


@pytest.mark.parametrize("entry", ["=SQRT(H2^2+2*H3^2+H4^2)", "=SQRT(H2^2+H3^2+H4^2)/3"])
def test_a_variance_taken_twice_and_a_factor_around_the_root_may_be_meant_so_they_are_doubts(tmp_path, entry):
    [finding] = complaints(audit(tmp_path, TABLE | {"H6": entry}))
    assert (finding.severity, finding.repair) == ("warning", {"cell": "Sheet!H6", "formula": TABLE["H6"]})


@pytest.mark.parametrize("name", ["Uniformity of the bath", "Rectifier", "Abnormal drift"])
def test_a_word_in_a_name_is_no_distribution(tmp_path, name):
    assert [b.status for b in audit(tmp_path, TABLE | {"A2": name, "D2": None}).budgets] == ["passed"]


def test_the_lines_in_json_and_in_the_terminal(tmp_path):
    path = workbook(tmp_path / "a.xlsx", TABLE)
    [budget] = json.loads(cli("audit", path, "--json").stdout)["workbooks"][0]["budgets"]
    assert (budget["status"], budget["reason"], budget["u_gum"]) == ("passed", None, pytest.approx(U))
    assert budget["lines"][1] == {
        "source": "Factor",
        "cell": "Sheet!C3",
        "input_cell": "Sheet!B3",
        "distribution": "rectangular",
        "amount": pytest.approx(0.03),
        "divisor": pytest.approx(math.sqrt(3)),
        "u": pytest.approx(0.03 / math.sqrt(3)),
        "sensitivity": pytest.approx(2.5),
        "contribution": pytest.approx(PARTS[1]),
        "share": pytest.approx((PARTS[1] / U) ** 2),
        "unexplained": [],
    }
    assert [line["contribution"] for line in budget["lines"]] == pytest.approx(PARTS)
    row = f"Mass C2 0.2 2 0.1 0.625 0.0625 {100 * (PARTS[0] / U) ** 2:.1f} %"
    assert row in " ".join(cli("audit", path, "--lines").stdout.split())
    assert "Sensitivity" not in cli("audit", path).stdout


def test_with_no_result_formula_it_has_its_lines_and_says_why_it_is_not_proved(tmp_path):
    [budget] = audit(tmp_path, TABLE | {"B5": None, "G2": 0.625, "G3": 2.5, "G4": -1.5625}).budgets
    assert (budget.status, budget.u_gum, budget.u_sheet) == ("arithmetic only", None, pytest.approx(U))
    assert "No formula for its result" in budget.reason
    assert [line.contribution for line in budget.lines] == pytest.approx(PARTS)


def test_u_sheet_is_what_the_cell_holds(tmp_path):
    cells = TABLE | {"A6": "Expanded uncertainty, k = 2", "H6": "=2*SQRT(H2^2+H3^2+H4^2)"}
    [budget] = audit(tmp_path, cells).budgets
    assert (budget.u_sheet, budget.u_gum) == pytest.approx((2 * U, 2 * U))
    assert (budget.status, budget.u_meaning) == ("passed", "expanded uncertainty, k = 2")


RIGHT = {
    "a titration": (
        """
Quantity | Value | u
Titre | 18.6 | 0.03
Blank | 0.4 | 0.02
Titrant | 0.1 | 0.0002
Amount | =B4*(B2-B3) | =B5*SQRT((SQRT(C2^2+C3^2)/(B2-B3))^2+(C4/B4)^2)
""",
        math.hypot(0.1 * 0.03, 0.1 * 0.02, 18.2 * 0.0002),
    ),
    "a chain of variances": (
        """
Quantity | Value | Variance
Gross | 52.1 | =0.02^2
Tare | 31.4 | =0.03^2
Net | =B2-B3 | =C2+C3
Density | 0.998 | =0.001^2
Volume | =B4/B5 | =C4/B5^2+C5*B4^2/B5^4
u | | =SQRT(C6)
""",
        math.hypot(0.02 / 0.998, 0.03 / 0.998, 0.001 * 20.7 / 0.998**2),
    ),
    "derivatives worked by hand": (
        """
Quantity | Value | u | Derivative
Radius | 2.5 | 0.01 | =2*PI()*B2*B3
Height | 11 | 0.05 | =PI()*B2^2
Volume | =PI()*B2^2*B3 | =SQRT((D2*C2)^2+(D3*C3)^2)
""",
        math.pi * math.hypot(55 * 0.01, 6.25 * 0.05),
    ),
    "a u typed into the formula": (
        """
Current | Voltage | Resistance | u
0.5 | 6.2 | =B#/A# | =C#*SQRT((0.01/A#)^2+(0.1/B#)^2)
0.8 | 9.7 | =B#/A# | =C#*SQRT((0.01/A#)^2+(0.1/B#)^2)
""",
        12.4 * math.hypot(0.02, 0.1 / 6.2),
    ),
    "a line of a step of the model": (
        """
Quantity | Value | u
Length | 4.1 | 0.02
Width | 2.3 | 0.01
Area | =B2*B3 | =B4*SQRT((C2/B2)^2+(C3/B3)^2)
Force | 120 | 0.9
Pressure | =B5/B4 | =B6*SQRT((C4/B4)^2+(C5/B5)^2)
""",
        120 / 4.1 / 2.3 * math.hypot(0.02 / 4.1, 0.01 / 2.3, 0.9 / 120),
    ),
    "a weighted mean": (
        """
Laboratory | Value | u | Weight
A | 10.2 | 0.1 | =1/C#^2
B | 10.5 | 0.2 | =1/C#^2
C | 10.1 | 0.4 | =1/C#^2
Weighted mean | =SUMPRODUCT(B2:B4,D2:D4)/SUM(D2:D4) | =1/SQRT(SUM(D2:D4))
""",
        (100 + 25 + 6.25) ** -0.5,
    ),
}


@pytest.mark.parametrize("kind", RIGHT)
def test_a_right_budget_is_proved(tmp_path, kind):
    text, u = RIGHT[kind]
    report = audit(tmp_path, grid(1, text))
    assert not complaints(report), report
    assert {budget.status for budget in report.budgets} == {"passed"}, [b.reason for b in report.budgets]
    assert pytest.approx(u) in [budget.u_gum for budget in report.budgets]


TOP_DOWN = grid(
    1,
    """
Bias in % | 1.2 | -0.8 | 2.1 | -1.5
RMS of the biases | =SQRT(SUMSQ(B1:E1)/COUNT(B1:E1))
sR in % | 6
Number of laboratories | 25
u(Cref) | =B3/SQRT(B4)
u(Rw) | 1.9
Combined uncertainty | =SQRT(B2^2+B5^2+B6^2)
""",
)


def test_a_top_down_budget_has_its_lines(tmp_path):
    report, rms = audit(tmp_path, TOP_DOWN), math.sqrt(statistics.fmean(x * x for x in (1.2, -0.8, 2.1, -1.5)))
    assert not complaints(report)
    assert [line.u for line in report.budgets[-1].lines] == pytest.approx([rms, 1.2, 1.9])


@pytest.mark.parametrize("slip", [{"B2": "=SQRT(SUMSQ(B1:E1))"}, {"B5": "=B3/B4"}])
def test_a_top_down_budget_without_its_n_or_its_root_is_named(tmp_path, slip):
    [finding] = complaints(audit(tmp_path, TOP_DOWN | slip))
    assert (finding.rule, local(finding.cells[0])) == ("root-n", *slip)


def test_an_extrapolation_with_the_u_of_a_mean_is_named(tmp_path):
    text = "Depth | Age | u\n1 | 116 | 9.8\n2 | 126 | 13.2\nBelow | =B3+(B3-B2)/2 | =SQRT(C2^2+C3^2)/2"
    [finding] = complaints(audit(tmp_path, grid(1, text)))
    assert (finding.rule, finding.repair["formula"]) == ("sensitivity", "=SQRT(C2^2+(3*C3)^2)/2")


def test_two_uncertainties_that_are_multiplied_under_the_root_are_named(tmp_path):
    text = "u before | =SQRT(D#^2+E#^2) | | 1 | 2\nu after | =SQRT(D#^2+E#^2) | | 2 | 5\nWeight | 0.9"
    cells = grid(1, text) | {"B4": "=B3^2*(B1*B2)", "A5": "Uncertainty", "B5": "=SQRT(B4)*C5", "C5": 1.05}
    assert [(f.rule, f.severity) for f in complaints(audit(tmp_path, cells))] == [("not-squared", "warning")]


@pytest.mark.parametrize("term", ["C3*B2/B3^3", "0.1*B2/B3^2"])
def test_a_u_that_is_a_share_of_its_input_is_not_taken_apart(tmp_path, term):
    text = f"Quantity | Value | u\nN | 1093 | 22\nL | 5.9 | =B3*0.1\nRatio | =B2/B3 | =SQRT((C2/B3)^2+({term})^2)"
    report = audit(tmp_path, grid(1, text))
    assert [local(finding.cells[0]) for finding in complaints(report)] == ["C4"]


def test_lines_that_do_not_apply_may_be_blank_and_a_count_is_no_repetition(tmp_path):
    text = """
Variance of a pipette | 0.0004 | | 0.0009
Step 1 | =8*B1 | | 2
Step 2 | =8*B1
Step 3 | =E9*D1
Step 4 | =D2*D1
Combined uncertainty | =SQRT(SUM(B2:B5))
"""
    assert not complaints(audit(tmp_path, grid(1, text)))


def test_terms_in_every_other_column_are_missed_after_the_first_two(tmp_path):
    cells = {"A1": 0.5, "A2": "=A1*0.02", "C2": "=A1^2*0.03", "E2": "=0.01/A1", "A4": "Uncertainty"}
    [finding] = complaints(audit(tmp_path, cells | {"B4": "=SQRT(SUMSQ(A2:D2))"}))
    assert (finding.rule, finding.repair["formula"]) == ("left-out", "=SQRT(SUMSQ(A2:E2))")


def test_t_times_s_lacks_its_root_n_even_if_a_formula_picks_t(tmp_path):
    text = """
Readings | 5.41 | 5.43 | 5.38 | 5.40
Mean | =AVERAGE(B1:E1) | =STDEV(B1:E1) | =IF(COUNT(B1:E1)<6,TINV(0.32,3),1) | =D2*C2
Uncertainty | =SQRT(E2^2+(0.01/SQRT(3))^2)
"""
    assert [(f.rule, local(f.cells[0])) for f in complaints(audit(tmp_path, grid(1, text)))] == [("root-n", "E2")]


def test_a_difference_that_is_taken_as_a_product_is_repaired_line_by_line(tmp_path):
    text = """
Quantity | Value | u | u/x
Gross | 7.5 | 0.02 | =C#/B#
Tare | 2.5 | 0.04 | =C#/B#
Factor | 0.3 | 0.001 | =C#/B#
Volume | 0.6 | 0.003 | =C#/B#
Content | =(B2-B3)*B4/B5 | =B6*SQRT(D2^2+D3^2+D4^2+D5^2)
"""
    report, u = audit(tmp_path, grid(1, text)), 2.5 * math.hypot(0.02 / 5, 0.04 / 5, 0.001 / 0.3, 0.003 / 0.6)
    repairs = {local(finding.repair["cell"]): finding.repair["formula"] for finding in complaints(report)}
    assert repairs == {"D2": "=C2/(B2-B3)", "D3": "=C3/(B2-B3)"}
    assert report.budgets[0].u_repaired == pytest.approx(u)


def test_a_budget_does_not_pass_on_a_u_that_has_a_finding_further_back(tmp_path):
    text = """
Source | Stated | u
Uncertainty of a | 0.2 | =B#/SQRT(3)
Uncertainty of b | 0.3 | =B#/SQRT(3)
Uncertainty of c | 0.1 | =B#/SQRT(3)
Combined uncertainty | | =SQRT(C2^2+C3^2+C4^2)

Larger uncertainty | =MAX(C5,0.01)
Mass | 20 | =B7
Volume | 8 | 0.03
Density | =B8/B9 | =B10*SQRT((C8/B8)^2+(C9/B9)^2)
"""
    assert audit(tmp_path, grid(1, text)).budgets[-1].status == "passed"
    last = audit(tmp_path, grid(1, text) | {"C5": "=SQRT(C2^2+C3+C4^2)"}).budgets[-1]
    assert (last.status, "takes in C5" in last.reason) == ("doubtful", True)


def test_terms_that_all_but_cancel_have_no_shares(tmp_path):
    text = "a | 10 | 1\nb | 4 | 1\nr | 0.999999\ny | =B1-B2 | =SQRT(C1^2+C2^2-2*B3*C1*C2)"
    [budget] = audit(tmp_path, grid(1, text)).budgets
    assert [(line.contribution, line.share) for line in budget.lines] == [(1, None), (-1, None), (None, None)]
