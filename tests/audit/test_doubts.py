"""Slips that the sheet does not prove, but that its labels or its neighbours make worth a warning."""

import pytest

from tests.audit.sheets import audit, grid, local
from tests.support import complaints

EXPANDED = grid(
    1,
    """
Source | Stated | Coverage factor | Standard uncertainty
Expanded uncertainty of the standard | 0.06 | 2 | =B#/C#
Drift | 0.04 | | =B#
Combined uncertainty | | | =SQRT(D2^2+D3^2)
Coverage factor | | | 2
Expanded uncertainty | | | =D5*D4
""",
)
CYLINDER = grid(
    1,
    """
m | 12.5 | 0.05
d | 2.1 | 0.01
h | 3.4 | 0.02
Density | =4*B1/(PI()*B2^2*B3) | =SQRT(D1^2+D2^2+D3^2)
""",
) | {"D1": "=4/(PI()*B2^2*B3)*C1", "D2": "=8*B1/(PI()*B2^3*B3)*C2", "D3": "=4*B1/(PI()*B2^2*B3^2)*C3"}
METER = {"A1": "Division", "B1": "=0.005/SQRT(3)"} | grid(
    3,
    """
Meter, day | =0.33*0.005
Meter, night | =0.35*0.005
Combined uncertainty | =120*SQRT($B$1^2+B3^2)
Combined uncertainty | =120*SQRT($B$1^2+B4^2)
""",
)
GAIN = grid(1, "Z | 0.09 | 0.000002\ngain | 0.99996 | 0.00004\nCorrected | =B1*B2 | =(C1^2+(C2*B1)^2)^0.5")
BIASES = grid(1, "a | 0.2\nb | 0.3\nc | 0.5\nRMS bias | =SQRT((B1^2+B2^2+B3^2)/3)\nUncertainty | =SQRT(B4^2+0.1^2)")
ACROSS = {"A1": "Uncertainty", "A3": "Random", "A4": "Systematic"} | {
    f"{c}{row}": x
    for i, c in enumerate("BCDEF", 1)
    for row, x in ((1, f"=SQRT({c}3*{c}3+{c}4*{c}4)"), (3, 0.2 * i), (4, 0.15))
}


@pytest.mark.parametrize("cells", [EXPANDED, CYLINDER, GAIN, METER, BIASES, ACROSS])
def test_the_right_sheets_have_no_finding(tmp_path, cells):
    report = audit(tmp_path, cells)
    assert report.budgets and not complaints(report), report


@pytest.mark.parametrize(
    ("cells", "slip", "rule", "repaired"),
    [
        (EXPANDED, {"D6": "=D4/D5"}, "coverage-factor", "=D4*D5"),
        (EXPANDED, {"D6": "=3*D4"}, "coverage-factor", "=D5*D4"),
        (EXPANDED, {"D6": "=D4"}, "coverage-factor", "=D5*D4"),
        (EXPANDED | {"D5": None}, {"D6": "=D4"}, "coverage-factor", None),
        (EXPANDED, {"D6": 0.3}, "typed-number", None),
        (EXPANDED, {"D2": "=B2/SQRT(3)"}, "divisor", None),
        (CYLINDER, {"D2": "=8*B1*B3/(PI()*B2)*0.002"}, "sensitivity", None),
        (GAIN, {"C3": "=(4*C1^2+(C2*B1)^2)^0.5"}, "sensitivity", "=(C1^2+(C2*B1)^2)^0.5"),
        (METER, {"B6": "=120*SQRT($B$1^2+B4)"}, "not-squared", "=120*SQRT($B$1^2+B4^2)"),
        (BIASES, {"B4": "=SQRT((B1^2+B1^2+B3^2)/3)"}, "counted-twice", "=SQRT((B1^2+B2^2+B3^2)/3)"),
        (ACROSS, {"D1": "=SQRT(D2*D3+D4*D4)"}, "odd-formula", "=SQRT(D3*D3+D4*D4)"),
    ],
)
def test_a_slip_is_named_at_its_cell(tmp_path, cells, slip, rule, repaired):
    [finding] = complaints(audit(tmp_path, cells | slip))
    assert (finding.rule, finding.severity, local(finding.cells[0])) == (rule, "warning", *slip)
    assert (finding.repair and finding.repair["formula"]) == repaired
