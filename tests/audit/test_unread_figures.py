"""Slips that have no copies, and show only by the figure that they leave unread or undivided."""

import math
import statistics

import pytest

from tests.audit.sheets import audit, grid, local
from tests.support import complaints

TABLE = grid(
    1,
    """
Source | Stated | Standard uncertainty
Standard | 0.02 | =B#/2
Drift | 0.015 | =B#/SQRT(3)
Resolution | 0.05 | =B#/SQRT(12)
Hysteresis | 0.03 | =B#/SQRT(6)
Combined | | =SQRT(C2^2+C3^2+C4^2+C5^2)
""",
)
TIMES = grid(
    1,
    """
Times | 20.12 | 20.08 | 20.21 | 20.05 | 20.15
Mean | =AVERAGE(B1:F1)
SD | =STDEV(B1:F1)
Type A | =B3/SQRT(5)
Stopwatch | =0.01/SQRT(3)
Uncertainty | =SQRT(B4^2+B5^2)
""",
)
X, Y = range(1, 7), (0.11, 0.19, 0.32, 0.39, 0.52, 0.59)
FIT = grid(1, "\n".join(f"{x} | {y} | =(B#-$B$9-$B$8*A#)^2 | =(A#-$B$10)^2" for x, y in zip(X, Y, strict=True))) | grid(
    8,
    """
Slope | =SLOPE(B1:B6,A1:A6)
Intercept | =INTERCEPT(B1:B6,A1:A6)
Mean | =AVERAGE(A1:A6)
Sxx | =SUM(D1:D6)
s | =SQRT(SUM(C1:C6)/4)
Uncertainty of the slope | =B12/SQRT(B11)
Current | 2.5 | 0.03
Moment | =B8/B14 | =B15*SQRT((B13/B8)^2+(C14/B14)^2)
""",
)
# The uncertainties stand under both results, and far from their inputs.
OHM = grid(
    1,
    """
U | 12.03
I | 0.512
R | =B1/B2
Limit | =0.005*B1+0.02
Limit | =0.01*B2+0.003
u(U) | =B4/SQRT(3)
u(I) | =B5/SQRT(3)
u(R) | =SQRT((1/B2*B6)^2+(B1/B2^2*B7)^2)
P | =B1*B2
u(P) | =SQRT((B2*B6)^2+(B1*B7)^2)
""",
)
TOP_DOWN = grid(
    1,
    """
s in % | 2.6
u(Cref) in % | 1.9
Bias in % | 2.2
u(bias) | =SQRT(B3^2+(B1/SQRT(7))^2+B2^2)
""",
)
COUNTS = grid(
    1,
    """
Uncertainty | Coefficient | Variance
0.2 | =1/7 | =A#^2*B#^2
0.3 | =2/3 | =A#^2*B#^2
""",
) | {"E2": "=B2*3", "F3": 0.1, "C4": "=F3^2*E2^2", "A5": "Uncertainty", "C5": "=SQRT(SUM(C2:C4))"}


@pytest.mark.parametrize("cells", [TABLE, TIMES, FIT, OHM, TOP_DOWN, COUNTS, TABLE | {"C3": 0.00866}])
def test_the_right_sheets_have_no_finding(tmp_path, cells):
    report = audit(tmp_path, cells)
    assert report.budgets and not complaints(report), report


@pytest.mark.parametrize(
    ("cells", "slip", "rule", "unread"),
    [
        (TABLE, {"C3": 0.0121}, "typed-number", "B3"),
        (TABLE, {"C4": "=B3/SQRT(12)"}, "odd-formula", "B4"),
        (TIMES, {"B4": "=B2/SQRT(5)"}, "odd-formula", "B3"),
        (TIMES | {"B3": None, "A4": "=STDEV(B1:F1)"}, {"B4": 0.0471}, "typed-number", "A4"),
        (FIT, {"B11": "=SUM(D1:D5)"}, "left-out", "D6"),
        (TOP_DOWN, {"B4": "=SQRT(B3^2+(B1/SQRT(7))^2)"}, "left-out", "B2"),
        (COUNTS, {"C4": "=F3^2*E1^2"}, "odd-formula", "E1"),
    ],
)
def test_a_slip_is_named_with_the_figure_that_shows_it(tmp_path, cells, slip, rule, unread):
    [finding] = complaints(audit(tmp_path, cells | slip))
    assert (finding.rule, finding.severity, local(finding.cells[0])) == (rule, "warning", *slip)
    assert unread in map(local, finding.cells)


def test_the_u_of_a_slope_that_is_not_divided_by_it_is_repaired(tmp_path):
    [finding] = complaints(audit(tmp_path, FIT | {"C15": "=B15*SQRT(B13^2+(C14/B14)^2)"}))
    slope, intercept = statistics.linear_regression(X, Y)
    u_slope = math.sqrt(sum((y - intercept - slope * x) ** 2 for x, y in zip(X, Y, strict=True)) / 4 / 17.5)
    [budget] = audit(tmp_path, FIT | {"C15": finding.repair["formula"]}).budgets
    assert finding.rule == "absolute-and-relative"
    assert budget.u_sheet == pytest.approx(slope / 2.5 * math.hypot(u_slope / slope, 0.012))


def test_a_result_is_found_that_stands_right_above_a_cell_of_its_u(tmp_path):
    report, u = audit(tmp_path, OHM), math.hypot(0.08015 / 0.512, 12.03 * 0.00812 / 0.512**2) / math.sqrt(3)
    assert [(local(b.result_cell), b.status) for b in report.budgets] == [("B3", "passed"), ("B9", "passed")]
    assert report.budgets[0].u_gum == pytest.approx(u)


def test_the_root_of_one_square_passes_only_if_the_result_has_no_other_input(tmp_path):
    assert audit(tmp_path, OHM | {"B10": "=SQRT((B2*B6)^2)"}).budgets[-1].status == "doubtful"
    [budget] = audit(tmp_path, grid(1, "d | 2 | 0.01\nArea | =B1^2 | =SQRT((2*B1*C1)^2)")).budgets
    assert (budget.status, budget.u_gum) == ("passed", pytest.approx(0.04))
