"""Each rule on a small sheet. The expected figures are closed forms."""

import math

import pytest

from kragten import KragtenError
from tests.audit.sheets import audit, grid

# y = a·b/c, with relative uncertainties of 1, 2 and 2 %, so that u(y) is 3 % of 8.
VALUES = grid(2, "a|10|0.1\nb|4|0.08\nc|5|0.1") | {"B6": "=B2*B3/B4"}
TABLE = VALUES | {"D2": "=B6/B2", "D3": "=B6/B3", "D4": "=-B6/B4", "C6": "=SQRT(SUMSQ(E2:E4))"}
TABLE |= {f"E{r}": f"=C{r}*D{r}" for r in (2, 3, 4)}
TYPED = TABLE | {"D2": 0.8, "D3": 2, "D4": -1.6}
BY_HAND = VALUES | {"C6": "=SQRT((B3/B4*C2)^2+(B2/B4*C3)^2+(B2*B3/B4^2*C4)^2)"}
RELATIVE = VALUES | {"C6": "=B6*SQRT((C2/B2)^2+(C3/B3)^2+(C4/B4)^2)"}
LATER = VALUES | {f"D{r}": f"=C{r}/B{r}" for r in (2, 3, 4)} | {"D6": "=SUMSQ(D2:D4)^0.5", "C6": "=B6*D6"}
INLINE = VALUES | {"E2": "=(B2+C2)*B3/B4", "E3": "=B2*(B3+C3)/B4", "E4": "=B2*B3/(B4+C4)", "C6": "=SQRT(SUMSQ(F2:F4))"}
INLINE |= {f"F{r}": f"=E{r}-$B$6" for r in (2, 3, 4)}
DIVISORS = TABLE | {"C2": 0.1 * math.sqrt(3), "C3": 0.16, "F2": "rectangular", "F3": "normal", "F4": "normal"}
DIVISORS |= {"G2": "=SQRT(3)", "G3": 2, "G4": 1} | {f"E{r}": f"=C{r}/G{r}*D{r}" for r in (2, 3, 4)}
NO_RESULT = {"A1": "Unsicherheit", "B6": "=SQRT(SUMSQ(F2:F5))"}
for r, (half, name, divisor) in enumerate(
    [(3, "Rechteck", "=SQRT(3)"), (4, "normal", 2), (6, "Dreieck", "=SQRT(6)"), (1, "normal", 1)], 2
):
    NO_RESULT |= {f"B{r}": half, f"C{r}": name, f"D{r}": divisor, f"E{r}": 1, f"F{r}": f"=B{r}/D{r}*E{r}"}


def table(top, values, us, formula):
    """A Kragten table of two inputs from row `top`. Column D has its result, and two rows below that its u."""
    cells = {}
    for i, row in enumerate((top, top + 1)):
        cells |= {f"B{row}": values[i], f"C{row}": us[i]}
        cells |= {f"{c}{row}": f"=$B{row}" + (f"+$C{row}" if c == "EF"[i] else "") for c in "DEF"}
    cells |= {f"{c}{top + 2}": "=" + formula.format(f"{c}{top}", f"{c}{top + 1}") for c in "DEF"}
    cells |= {f"{c}{top + 3}": f"={c}{top + 2}-$D{top + 2}" for c in "EF"}
    return cells | {f"D{top + 4}": f"=SQRT(SUMSQ(E{top + 3}:F{top + 3}))"}


PAIR = table(2, (5, 3), (0.3, 0.4), "{}-{}")
PAIR |= {"B8": 0.5, "C8": "=2*B8*E5*F5", "D6": "=SQRT(E5^2+F5^2+C8)"}
CROSS = VALUES | {"B8": 0.5, "C6": "=SQRT((B3/B4*C2)^2+(B2/B4*C3)^2+(B6/B4*C4)^2-2*B8*(B3/B4)*(B6/B4)*C2*C4)"}
CHAINED = table(2, (5, 3), (0.3, 0.4), "{}+{}") | table(10, ("=D4", "=B2"), ("=D6", "=C2"), "{}-{}")
FIT = grid(10, "0|1.1\n1|1.9\n2|3.2\n3|3.9")
FIT |= {"B2": "=INTERCEPT(B10:B13,A10:A13)", "C2": 0.13, "B3": "=SLOPE(B10:B13,A10:A13)", "C3": 0.07}
FIT |= {"B6": "=B2/B3", "C6": "=B6*SQRT((C2/B2)^2+(C3/B3)^2)"}
SPHERE = {"A2": "d", "B2": 2, "C1": "uncertainty", "C2": 0.01, "B3": "=PI()*B2^3/6", "C3": "=PI()*B2^2/2*C2"}


# As in the EURACHEM guide: the values run down column B, and their u across row 3.
GUIDE = {"B5": 10, "B6": 4, "B7": 5, "C3": 0.1, "D3": 0.08, "E3": 0.1, "B11": "=SUM(C11:E11)", "B13": "=SQRT(B11)"}
GUIDE |= {f"{c}{r}": f"=$B{r}" for c in "CDE" for r in (5, 6, 7)} | {"C5": "=$B5+C3", "D6": "=$B6+D3", "E7": "=$B7+E3"}
GUIDE |= {f"{c}9": f"={c}5*{c}6/{c}7" for c in "BCDE"} | {f"{c}10": f"={c}9-$B9" for c in "CDE"}
GUIDE |= {f"{c}11": f"={c}10^2" for c in "CDE"}
ALL_TYPED = GUIDE | {f"{c}{r}": GUIDE[f"B{r}"] for c in "CDE" for r in (5, 6, 7)} | {"C5": 10.1, "D6": 4.08, "E7": 5.1}


@pytest.mark.parametrize(
    ("cells", "u"),
    [
        *((cells, 0.24) for cells in (TABLE, TYPED, BY_HAND, RELATIVE, LATER, INLINE, DIVISORS, GUIDE, ALL_TYPED)),
        (VALUES | {"B6": "=B2/(B4-B3)", "C6": "=B6*SQRT((C2/B2)^2+(C3^2+C4^2)/(B4-B3)^2)"}, 10 * math.sqrt(0.0165)),
        (PAIR, math.sqrt(0.13)),
        (CROSS, 8 * math.sqrt(7e-4)),
        (SPHERE, 0.02 * math.pi),
        (VALUES | {"B6": "=B2+B3-B4", "C6": "=SQRT(C2^2+C3^2+C4^2)"}, math.sqrt(0.0264)),
    ],
)
def test_correct_budgets_are_found_without_findings(tmp_path, cells, u):
    report = audit(tmp_path, cells)
    assert not report.findings, report
    assert report.budgets[0].u_gum == pytest.approx(u, rel=1e-9)
    assert report.budgets[0].u_sheet == pytest.approx(u, rel=0.02)


@pytest.mark.parametrize(
    ("cells", "rule", "cell"),
    [
        (TABLE | {"D4": 1}, "sensitivity", "D4"),
        (TABLE | {"D3": "=2*B6/B3"}, "sensitivity", "D3"),
        (TYPED | {"D3": 7}, "sensitivity", "D3"),
        (TABLE | {"E3": 0.5}, "typed-number", "E3"),
        (TABLE | {"E3": "0,16"}, "text-number", "E3"),
        (TABLE | {"C6": "=SQRT(SUMSQ(E2:E3))"}, "left-out", "C6"),
        (TABLE | {"C6": "=SQRT(E2^2+E3^2)+E4^2"}, "outside-root", "C6"),
        (TABLE | {"C6": "=SQRT(E2^2+E4^2+E3)"}, "not-squared", "C6"),
        (BY_HAND | {"C6": "=SQRT((B3/B4*C2)^2+(B2/B4*C3)^2)"}, "left-out", "C6"),
        (RELATIVE | {"B6": "=B2*B3^2/B4"}, "sensitivity", "C6"),
        (LATER | {"B6": "=B2*B3^2/B4"}, "sensitivity", "D3"),
        (SPHERE | {"C3": "=PI()*B2^2/6*C2"}, "sensitivity", "C3"),
        (INLINE | {"E3": "=B2*(B3+C3)/B4*1.1"}, "odd-formula", "E3"),
        (DIVISORS | {"G2": 2}, "divisor", "G2"),
        (NO_RESULT | {"D4": "=SQRT(3)"}, "divisor", "D4"),
        (NO_RESULT | {"B6": "=SQRT(F2^2+F4^2+F5^2)"}, "left-out", "B6"),
        (NO_RESULT | {"F3": 7}, "typed-number", "F3"),
        (NO_RESULT | {"B6": "=SQRT(SUMSQ(F2:F4))"}, "left-out", "B6"),
        (NO_RESULT | {"B6": "=SQRT(F2^2+F3^2+F5^2+F4)"}, "not-squared", "B6"),
        (PAIR | {"C8": "=B8*E5*F5"}, "correlation-term", "C8"),
        (PAIR | {"C8": "=2*B8*ABS(E5*F5)"}, "correlation-term", "C8"),
        (PAIR | {"B8": -1.4}, "impossible-correlation", "B8"),
        (PAIR | {"D6": "=SQRT(E5^2+F5^2)"}, "left-out", "D6"),
        (CROSS | {"C6": CROSS["C6"].replace("-2*", "+2*")}, "correlation-term", "C6"),
        (GUIDE | {"D6": "=$B6+C3"}, "diagonal", "D6"),
        (GUIDE | {"D6": "=$B6"}, "diagonal", "D6"),
        (GUIDE | {"D6": "=$B6+2*D3"}, "diagonal", "D6"),
        (GUIDE | {"B11": 0.05}, "typed-number", "B11"),
        (GUIDE | {"B11": "=SUM(C11:D11)", "B13": "=SQRT(B11)+ABS(E10)"}, "outside-root", "B13"),
        (GUIDE | {f"{c}10": f"={c}9-$C9" for c in "CDE"}, "wrong-base", "C10"),
        (ALL_TYPED | {"D5": 10.1}, "diagonal", "D5"),
        (CHAINED, "shared-source", "D14"),
        (FIT, "shared-source", "C6"),
        ({"A1": "=B1+1", "B1": "=A1"}, "circular-reference", "A1"),
    ],
)
def test_one_mistake_gives_one_error(tmp_path, cells, rule, cell):
    report = audit(tmp_path, cells)
    assert [(f.rule, f.cells[0]) for f in report.findings if f.severity == "error"] == [(rule, f"Sheet!{cell}")], report


def test_the_effect_of_a_shared_source_is_the_closed_form(tmp_path):
    # (a + b) − a is b, whose u is 0.4.
    assert "instead of 0.4," in audit(tmp_path, CHAINED).findings[0].message


def test_honest_non_linearity_is_a_warning(tmp_path):
    report = audit(tmp_path, table(2, (1, 2), (0.5, 0.1), "{}^3*{}"))
    assert [(f.rule, f.severity) for f in report.findings] == [("non-linear", "warning")]


@pytest.mark.parametrize(
    ("cells", "cell"),
    [
        (VALUES | {"C6": "=SQRT(C2^2+C3^2+C4^2)"}, "C6"),  # the u may be relative, and the root too
        (RELATIVE | {"B6": "=B2+B3+B4"}, "C6"),
        (TYPED | {"D3": 20}, "D3"),  # the u may be in another unit
        (BY_HAND | {"C6": "=SQRT((B3/B4*C2)^2+(B2/B4*C3)^2+(B2*B3/B4*C4)^2)"}, "C6"),  # C4 may be relative
    ],
)
def test_a_coefficient_that_may_be_meant_is_a_doubt(tmp_path, cells, cell):
    report = audit(tmp_path, cells)
    assert [(f.rule, f.severity, f.cells[0]) for f in report.findings] == [("sensitivity", "warning", f"Sheet!{cell}")]


def test_a_budget_with_no_result_has_no_u_gum(tmp_path):
    report = audit(tmp_path, NO_RESULT)
    assert not report.findings, report
    assert (report.budgets[0].u_sheet, report.budgets[0].u_gum) == (pytest.approx(math.sqrt(14)), None)


@pytest.mark.parametrize("cells", [GUIDE | {"B13": 0.3}, ALL_TYPED | {"D6": 4}])
def test_a_typed_total_and_an_idle_column_do_not_pass(tmp_path, cells):
    assert audit(tmp_path, cells).findings[0].severity == "warning"


def test_spreads_and_distances_are_no_budgets(tmp_path):
    cells = {f"A{r}": r**1.5 for r in range(1, 6)} | {f"B{r}": f"=(A{r}-$C$1)^2" for r in range(1, 6)}
    report = audit(tmp_path, cells | {"C1": "=AVERAGE(A1:A5)", "C2": "=SQRT(SUM(B1:B5)/4)", "C3": "=SQRT(A1^2+A2^2)"})
    assert not report.budgets
    assert "--result" in report.findings[0].message


def test_named_cells_decide_where_detection_fails(tmp_path):
    cells = VALUES | {"H20": 0.5}
    report = audit(tmp_path, cells, result="B6=H20", cells=["B2=C2", "B3=2%", "B4=0.1"])
    assert (report.budgets[0].u_gum, report.budgets[0].u_sheet) == (pytest.approx(0.24), 0.5)
    assert [(f.rule, f.cells) for f in report.findings] == [("mismatch", ("Sheet!H20",))]


def test_a_root_that_is_only_judged_as_a_single_term_is_reported(tmp_path):
    cells = {"B1": "value", "C1": "error", "B2": 152.3, "C2": 0.1, "B3": 88.4, "C3": 0.1, "B4": "=(B3/B2-1)*1000"}
    report = audit(tmp_path, cells | {"C4": "=(B4+1000)*SQRT((C2/B2)^2/(C3/B3)^2)"})
    assert [budget.u_cell for budget in report.budgets] == ["Sheet!C4"]


def test_a_named_budget_with_numbers_out_of_range_is_refused(tmp_path):
    cells = {"B2": 1, "C2": 0.1, "B3": 2, "C3": 0.1, "A4": "u", "C4": 1e200, "B5": "=B2+B3", "C5": "=SQRT(C2^2+C3^2)"}
    with pytest.raises(KragtenError, match="Sheet!B5 are out of range"):
        audit(tmp_path, cells, result="B5=C5")
