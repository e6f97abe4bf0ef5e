"""Copies as evidence: runs, blocks and sibling sheets; and what only looks like a budget."""

import math

import pytest

from kragten.audit import judging, search
from kragten.cells.evaluator import Evaluator
from tests.audit.sheets import audit, grid, local
from tests.support import complaints

SAMPLE = "{}|{}|0.1|{}|0.05|=B#/D#|=F#*SQRT((C#/B#)^2+(E#/D#)^2)"


def samples(count, row=SAMPLE):
    lines = [row.format(f"s{i}", 20 + i, 4 + i / 7) for i in range(count)]
    return grid(1, "\n".join(["Sample|m|u(m)|V|u(V)|c|u(c)", *lines]))


def block(top, mass):
    text = f"Mass|{mass}|0.2|=C#/SQRT(3)\nVolume|25|0.3|=C#/2\nPurity|99|0.5|=C#/SQRT(6)\n"
    return grid(top, f"{text}Combined uncertainty|||=SQRT(SUMSQ(D{top}:D{top + 2}))")


def on(sheet, cells):
    return {f"{sheet}!{cell}": content for cell, content in cells.items()}


def test_a_number_typed_over_one_of_a_run_is_named_with_the_formula_to_paste(tmp_path):
    (finding,) = complaints(audit(tmp_path, samples(8) | {"G5": 0.3}))
    assert (finding.rule, finding.cells[0]) == ("typed-number", "Sheet!G5")
    assert "=F5*SQRT((C5/B5)^2+(E5/D5)^2)" in finding.message


def test_a_mistake_that_was_filled_down_is_one_finding(tmp_path):
    (finding,) = complaints(audit(tmp_path, samples(8, SAMPLE.replace("(E#/D#)^2", "(E#/D#)"))))
    assert finding.rule == "not-squared"
    assert {f"G{row}" for row in range(2, 10)} <= set(map(local, finding.cells))


def test_one_block_among_its_like_is_found(tmp_path):
    cells = {cell: content for i in range(4) for cell, content in block(1 + 6 * i, 50 + i).items()}
    (finding,) = complaints(audit(tmp_path, cells | {"D14": "=C14*2"}))
    assert finding.cells[0] == "Sheet!D14"
    assert "=C14/2" in finding.message


def test_one_sheet_among_its_like_is_found(tmp_path):
    cells = {cell: content for i in range(4) for cell, content in on(f"Day{i}", block(1, 50 + i)).items()}
    (finding,) = complaints(audit(tmp_path, cells | {"Day2!D2": "=C1/2"}))
    assert finding.cells[0] == "Day2!D2"
    assert f"instead of {math.sqrt(0.04 / 3 + 0.0225 + 0.25 / 6):.5g}" in finding.message


def test_repeated_blocks_of_readings_are_no_kragten_table(tmp_path):
    """Each column differs a little from the first, and the differences are squared and summed."""
    cells = {f"{c}{r}": 20 + r + (i * r % 3) / 100 for i, c in enumerate("BCDEF") for r in (2, 3, 4)}
    cells |= {f"{c}5": f"={c}2*{c}3/{c}4" for c in "BCDEF"} | {f"{c}6": f"={c}5-$B5" for c in "CDEF"}
    report = audit(tmp_path, cells | {"B7": "=SQRT(SUMSQ(C6:F6)/4)"})
    assert report.ok, report
    assert "Kragten table" not in [budget.kind for budget in report.budgets]


def test_a_tolerance_that_equals_a_value_is_not_its_uncertainty(tmp_path):
    cells = grid(1, "R1|0.001|0.001\nR2|100|0.0005\nR3|1000|0.0005\nRx|=B1*B2/B3|=B4*SQRT(C1^2+C2^2+C3^2)")
    report = audit(tmp_path, cells)
    assert not complaints(report), report
    assert report.budgets[0].u_sheet == pytest.approx(1e-4 * math.sqrt(1.5e-6))


def test_a_mistake_in_a_blank_template_is_found_and_its_figures_are_called_trials(tmp_path):
    cells = grid(1, "|Value|Uncertainty\nm\nV\nc|=B2/B3|=B4*SQRT((C2/B2)^2+C3/B3)")
    (finding,) = complaints(audit(tmp_path, cells))
    assert (finding.rule, finding.cells[0]) == ("not-squared", "Sheet!C4")
    assert "trial numbers" in finding.message


def test_a_look_up_range_is_not_walked_again_for_each_formula(tmp_path, monkeypatch):
    def cells_read(rows):
        cells = samples(rows) | {f"{c}{r}": r / 1000 for c in "JK" for r in range(1, 2001)}
        calls.clear()
        assert audit(tmp_path, cells | {f"C{r}": "=VLOOKUP(0.1,$J$1:$K$2000,2)" for r in range(2, rows + 2)}).ok
        return len(calls)

    calls, value = [], Evaluator.value
    monkeypatch.setattr(Evaluator, "value", lambda self, cell: calls.append(cell) or value(self, cell))
    assert cells_read(40) - cells_read(20) < 20 * 4000


def test_in_a_long_table_each_copy_has_its_own_figures_and_a_changed_one_is_still_found(tmp_path):
    report = audit(tmp_path, samples(900) | {"G800": "=F800*SQRT((C800/B800)^2+(E800/D800))"})
    assert [finding.cells[0] for finding in complaints(report)] == ["Sheet!G800"]
    assert len(report.budgets) == 900
    passed = {local(budget.u_cell): budget.u_gum for budget in report.budgets if budget.status == "passed"}
    own = {f"G{i + 2}": math.hypot(0.1, 0.05 * (20 + i) / (4 + i / 7)) / (4 + i / 7) for i in range(900) if i != 798}
    assert passed == pytest.approx(own)


def test_a_typed_coefficient_that_suits_only_most_rows_does_not_pass_in_the_others(tmp_path):
    rows = [
        f"s{i}|{20 + i}|0.1|{8 if i == 350 else 4}|0.05|=B#/D#|=SQRT(($I$1*C#)^2+(E#*B#/D#^2)^2)" for i in range(400)
    ]
    report = audit(tmp_path, grid(1, "\n".join(["Sample|m|u(m)|V|u(V)|c|u(c)", *rows])) | {"I1": 0.25})
    assert [local(budget.u_cell) for budget in report.budgets if budget.status != "passed"] == ["G352"]


def test_a_copy_that_the_limit_leaves_unjudged_does_not_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_RESERVE", math.inf)
    report = audit(tmp_path, samples(6) | {f"C{r}": f"=0.1*{r}/{r}" for r in range(2, 8)})
    assert [budget.status for budget in report.budgets] == ["passed", *["not verified"] * 5]
    assert "limit" in report.budgets[-1].reason
    assert [finding.rule for finding in report.findings] == ["limit"]


def test_a_budget_with_more_faults_than_are_followed_up_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "MOST_REPAIRS", 2)
    cells = {f"A{r}": r / 10 for r in range(2, 9)} | {"A1": "Uncertainty", "A9": "=SQRT(SUMSQ(A2:A8))"}
    report = audit(tmp_path, cells | {"A3": "0,3", "A4": "0,4", "A5": "0,5"})
    assert [finding.rule for finding in complaints(report)] == ["text-number", "text-number", "limit"]


def test_a_sum_too_long_to_judge_is_said_to_be_so(tmp_path):
    last = search.MOST_TERMS + 1
    cells = {f"A{r}": r / 1000 for r in range(1, last + 1)} | {"B1": "Uncertainty", "C1": f"=SQRT(SUMSQ(A1:A{last}))"}
    assert [(f.rule, f.cells) for f in complaints(audit(tmp_path, cells))] == [("limit", ("Sheet!C1",))]


def test_one_term_very_many_times_ends_at_the_limit_of_work(tmp_path):
    cells = {"A1": "u(a)", "B1": 0.1, "B2": 0.2, "A3": "u combined", "B3": f"=SQRT({'+'.join(['B1^2'] * 1500)})"}
    report = audit(tmp_path, cells)
    assert [finding.rule for finding in complaints(report)] == ["limit"]
    assert all(budget.status != "passed" for budget in report.budgets)


def test_the_report_says_when_a_root_has_too_many_terms_for_its_result_to_be_sought(tmp_path):
    cells = {f"B{r}": r / 1000 for r in range(1, 102)} | {"D1": "uncertainty", "E1": "=SQRT(SUMSQ(B1:B101))"}
    (finding,) = audit(tmp_path, cells).findings
    assert (finding.rule, finding.severity, finding.cells) == ("limit", "note", ("Sheet!E1",))
