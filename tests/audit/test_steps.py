"""Kragten tables with backward and central steps."""

import math

import pytest

from tests.audit.sheets import audit, grid
from tests.support import complaints

# y = a·b/c, with relative uncertainties of 1, 2 and 2 %, so that u(y) is 3 % of 8.
INPUTS = grid(2, "a|10|0.1\nb|4|0.08\nc|5|0.1") | {"B6": "=B2*B3/B4"}


def stepped(columns, sign):
    cells = {
        f"{c}{r}": f"=$B{r}" + (f"{sign}$C{r}" if r == own else "")
        for own, c in enumerate(columns, 2)
        for r in (2, 3, 4)
    }
    return cells | {f"{c}6": f"={c}2*{c}3/{c}4" for c in columns}


BACKWARD = INPUTS | stepped("DEF", "-") | {f"{c}7": f"=$B6-{c}6" for c in "DEF"} | {"B8": "=SQRT(SUMSQ(D7:F7))"}
CENTRAL = INPUTS | stepped("DEF", "+") | stepped("HIJ", "-") | {"B8": "=SQRT(SUMSQ(D7:F7))"}
CENTRAL |= {f"{up}7": f"=({up}6-{down}6)/2" for up, down in zip("DEF", "HIJ", strict=True)}
PAIRED = INPUTS | stepped("DFH", "+") | stepped("EGI", "-") | {"B8": "=SQRT(D7^2+F7^2+H7^2)"}
PAIRED |= {f"{up}7": f"=({up}6-{down}6)/2" for up, down in zip("DFH", "EGI", strict=True)}


@pytest.mark.parametrize("cells", [BACKWARD, CENTRAL, PAIRED])
def test_the_table_is_found_and_passes(tmp_path, cells):
    report = audit(tmp_path, cells)
    assert not complaints(report), report
    (budget,) = report.budgets
    assert (budget.kind, budget.u_gum) == ("Kragten table", pytest.approx(0.24))


@pytest.mark.parametrize(
    ("cells", "cell"),
    [
        (BACKWARD | {"E3": "=$B3-$C2"}, "E3"),
        (CENTRAL | {"I3": "=$B3-$C2"}, "I3"),
        (CENTRAL | {"I3": "=$B3"}, "I3"),
        (CENTRAL | {"E7": "=E6-I6"}, "E7"),
        (CENTRAL | {"E7": "=(E6-H6)/2"}, "E7"),
        (CENTRAL | {"I6": "=I2*I3/I4*1.01"}, "I6"),
        (CENTRAL | {"B8": "=SQRT(SUMSQ(D7:E7))"}, "B8"),
        (PAIRED | {"G3": "=$B3-$C2"}, "G3"),
    ],
)
def test_one_mistake_is_one_finding_at_its_cell(tmp_path, cells, cell):
    assert [f.cells[0] for f in complaints(audit(tmp_path, cells))] == [f"Sheet!{cell}"]


def test_differences_that_are_not_halved_double_u(tmp_path):
    cells = CENTRAL | {f"{up}7": f"={up}6-{down}6" for up, down in zip("DEF", "HIJ", strict=True)}
    (finding,) = complaints(audit(tmp_path, cells))
    assert f"instead of {math.hypot(0.08, 0.16, (40 / 4.9 - 40 / 5.1) / 2):.5g}" in finding.message
