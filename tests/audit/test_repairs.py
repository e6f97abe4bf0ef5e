"""The formula that is offered: the one that the author meant, and never one that is right only by chance."""

import math

import pytest

from tests.audit.sheets import audit, grid, local
from tests.support import complaints

PAIR = grid(1, "a | 10 | 0.3\nb | 4 | 0.4\nr | 0.5\nterm | =2*B3*C1*C2\ny | =B1+B2 | =SQRT(C1^2+C2^2+B4)")
SAMPLES = grid(
    1,
    "Depth | Inventory | u | Activity | u | Rate | u\n"
    + "".join(
        f"{i} | ={'B' + str(i + 2) + '+' if i < 9 else ''}D#*3 | {0.4 + i / 50} | {9 - i / 2} | 0.1 | =B#/D# | "
        "=F#*SQRT((C#/B#)^2+(E#/D#)^2+0.005^2)\n"
        for i in range(1, 10)
    ),
)


def repairs(report):
    return {local(one["cell"]): one["formula"] for finding in complaints(report) for one in finding.repairs}


@pytest.mark.parametrize(
    ("wrong", "words"), [("=B3*C1*C2", "lacks its factor 2"), ("=4*B3*C1*C2", "counts the pair twice")]
)
def test_where_r_is_a_half_the_repair_still_keeps_it(tmp_path, wrong, words):
    report = audit(tmp_path, PAIR | {"B4": wrong})
    assert words in complaints(report)[0].message
    [budget] = audit(tmp_path, PAIR | repairs(report) | {"B3": 0.2}).budgets
    assert budget.u_sheet == pytest.approx(math.sqrt(0.25 + 2 * 0.2 * 0.12))


def test_two_correlation_terms_of_one_pair_are_told_by_their_factor(tmp_path):
    [finding] = complaints(audit(tmp_path, PAIR | {"C5": "=SQRT(C1^2+C2^2+B4+B3*C1*C2)"}))
    assert "This correlation term has the factor 3:" in finding.message


def test_a_slip_that_was_made_twice_gets_the_formula_of_its_copies(tmp_path):
    """A later row's inventory is an input of this one's, so a coefficient of its own would also fit."""
    slips = {f"G{r}": f"=F{r}*SQRT((C{r + 3}/B{r + 3})^2+(E{r}/D{r})^2+0.005^2)" for r in (5, 6)}
    assert repairs(audit(tmp_path, SAMPLES | slips)) == {cell: SAMPLES[cell] for cell in slips}


@pytest.mark.parametrize(
    ("result", "wrong", "right"),
    [
        ("=B1*B2^3/B3", "=SQRT((B4/B1*C1)^2+(B4*C2)^2*7+(B4/B3*C3)^2)", 3 * 5 * 4 / 7),
        ("=B1*EXP(-B2/B3)", "=SQRT((B4/B1*C1)^2+(B4*C2)^2*7+(B4*B2/B3^2*C3)^2)", 5 * math.exp(-2 / 7) / 7),
        ("=LN(B1*B2)/B3", "=SQRT((C1/B1/B3)^2+(B3*C2)^2+(B4/B3*C3)^2)", 1 / 14),
        ("=B1/(B2+B3^2)", "=SQRT((B4/B1*C1)^2+(B4*C2)^2*7+(2*B3*B4^2/B1*C3)^2)", 5 / 51**2),
        ("=B1*COS(B2)+B3", "=SQRT((COS(B2)*C1)^2+(B1*B3*C2)^2+C3^2)", 5 * math.sin(2)),
    ],
)
def test_a_derivative_that_is_written_out_is_right_and_short(tmp_path, result, wrong, right):
    cells = grid(1, f"a | 5 | 0.05\nb | 2 | 0.04\nc | 7 | 0.03\ny | {result} | {wrong}")
    [formula] = repairs(audit(tmp_path, cells)).values()
    [budget] = audit(tmp_path, cells | {"C4": formula}).budgets
    assert (budget.status, abs(budget.lines[1].sensitivity)) == ("passed", pytest.approx(right))
    assert len(formula) < len(wrong) + 20 and "(-1)" not in formula


def test_a_factor_around_the_root_is_one_slip_though_a_line_converts_its_unit(tmp_path):
    text = (
        "r in mm | 0.6 | =B1/1000 | 0.00002\np | 240 | 3\ntension | =B2*B1/1000/2 | =1/2*B3*SQRT((C2/B2)^2+(D1/C1)^2)"
    )
    assert repairs(audit(tmp_path, grid(1, text))) == {"C3": "=B3*SQRT((C2/B2)^2+(D1/C1)^2)"}
