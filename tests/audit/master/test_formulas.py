"""The formulas of a copy that are not the master's."""

import pytest
from pytest import approx

import kragten
from tests.audit.generated import STYLES, generated
from tests.audit.master.titration import CELLS, changes_in, compared, effect_on, figures, master
from tests.audit.sheets import grid
from tests.support import saved, workbook


def test_new_entries_are_what_a_copy_is_for(tmp_path):
    report = compared(tmp_path, {"B2": 21.0, "B10": 0.52, "A2": "first", "F1": "Checked on 3 March"})
    [result] = report.comparison.results
    assert (report.comparison.status, report.findings, report.ok) == ("same", (), True)
    assert (result.name, result.cell) == ("Nitrogen", "Sheet!B12")
    assert (result.figures.value, result.figures.U) == approx(figures((21.0, 20.3, 20.2, 20.5), 0.52))


def test_a_changed_formula_is_shown_with_its_effect_on_the_copys_own_entries(tmp_path):
    report = compared(tmp_path, {"B10": 0.52, "B13": "=SQRT(SUMSQ(G8,G10))"})
    [finding], [change] = report.findings, report.comparison.changes
    assert (finding.rule, finding.severity, finding.cells) == ("changed-formula", "error", ("Sheet!B13",))
    assert "=SQRT(SUMSQ(G8:G10))" in finding.message and "=SQRT(SUMSQ(G8,G10))" in finding.message
    assert finding.repair == {"cell": "Sheet!B13", "formula": "=SQRT(SUMSQ(G8:G10))"}
    assert effect_on(change, "B15") == approx((figures(mass=0.52, with_acid=False)[1], figures(mass=0.52)[1]))
    assert approx(figures(mass=0.52)[1]) == report.comparison.results[0].by_master.U


@pytest.mark.parametrize(
    ("changes", "due"),
    [
        ({"D3": 20.2}, ("typed over", "error", "D3")),
        ({"G9": None}, ("removed", "error", "G9")),
        ({"B10": "=0.5*1.01"}, ("added", "error", "B10")),
        ({"D3": "=B3-C2"}, ("changed", "error", "D3")),
        ({"B8": "=AVERAGE(D2:D4)"}, ("changed", "error", "B8")),
        ({"B8": "=AVERAGE(D2:D6)"}, ("changed", "error", "B8")),
        ({"C8": "=STDEVP(D2:D5)"}, ("changed", "error", "C8")),
        ({"B12": "=B8*B9*(B11/B10)"}, ("changed", "error", "B12")),
        ({"B15": "=3*B13"}, ("changed", "error", "B15")),
        ({"B16": "=COUNTA(A2:A4)"}, ("changed", "note", "B16")),
        ({"J3": "=SQRT(B2^2+B3^2)"}, ("added", "note", "J3")),
        ({f"D{row}": f"=B{row}+C{row}" for row in range(2, 6)}, ("changed", "error", "D2", "D3", "D4", "D5")),
    ],
)
def test_each_kind_of_change_is_named_once(tmp_path, changes, due):
    assert changes_in(compared(tmp_path, changes)) == [due]


@pytest.mark.parametrize(
    "changes",
    [
        {"B8": "=+average( $D$2:D5 )", "C8": "=_xlfn.STDEV.S(Sheet!D2:D5)"},
        {"B12": "=((B8*B9)*B11)/(B10)", "B13": "=SQRT(SUMSQ('Sheet'!G8:'Sheet'!G10))", "D10": "=SQRT(3.0)"},
    ],
)
def test_another_spelling_is_no_change(tmp_path, changes):
    assert compared(tmp_path, changes).comparison.status == "same"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("style", STYLES)
def test_every_mistake_in_the_formulas_of_a_generated_budget_is_named_and_nothing_else(tmp_path, style, seed):
    sheet = generated(seed, style)
    mistakes = [one for one in sheet.mistakes if str(sheet.cells.get(one.cell)).startswith("=")]
    files = [workbook(tmp_path / f"{i}.xlsx", sheet.cells | {one.cell: one.becomes}) for i, one in enumerate(mistakes)]
    reports = kragten.audit_copies(files, master(tmp_path, sheet.cells)).workbooks
    assert mistakes and [[x[1:] for x in changes_in(r)] for r in reports] == [
        [("error", x.cell.rpartition("!")[2])] for x in mistakes
    ]


@pytest.mark.parametrize(
    ("was", "now", "status"),
    [
        ("5.245536715751E-10", "0.00000000052455367158", "same"),
        ("1.66E-27", "1.67E-27", "differs"),
        ("1", "1.000000000001", "differs"),
    ],
)
def test_a_number_in_a_formula_is_held_to_the_digits_that_programs_save(tmp_path, was, now, status):
    assert compared(tmp_path, {"B11": f"=14*{now}"}, CELLS | {"B11": f"=14*{was}"}).comparison.status == status


def test_a_spare_row_may_be_cleared_but_not_one_of_its_formulas(tmp_path):
    cells = grid(1, "2 | =A#*3 | =B#+1\n4 | =A#*3 | =B#+1\n | =A#*3 | =B#+1\nMean | | =AVERAGE(C1:C3)")
    assert changes_in(compared(tmp_path, {"B3": None, "C3": None}, cells)) == []
    assert changes_in(compared(tmp_path, {"B3": None}, cells)) == [("removed", "error", "B3")]


def test_a_lost_anchor_counts_where_the_formula_was_then_filled(tmp_path):
    cells = grid(1, "2 | 3 | =B#*$A$1\n5 | 4 | =B#*$A$1")
    assert changes_in(compared(tmp_path, {"C1": "=B1*A1"}, cells)) == []
    assert changes_in(compared(tmp_path, {"C1": "=B1*A1", "C2": "=B2*A2"}, cells)) == [("changed", "error", "C2", "C1")]


def test_a_budget_that_is_right_in_itself_does_not_pass_with_another_formula(tmp_path):
    assert [budget.status for budget in compared(tmp_path, {}).budgets] == ["passed"]
    [budget] = compared(tmp_path, {"B12": "=B8*B9*B11/B10*1.02"}).budgets
    assert (budget.status, budget.reason) == ("failed", "It depends on Sheet!B12, which is not as in the master.")


def test_each_of_several_changes_has_its_own_effect(tmp_path):
    first, second = compared(tmp_path, {"B13": 0.5, "G9": None}).comparison.changes
    assert effect_on(first, "B15") == approx((figures(with_acid=False)[1], figures()[1]))
    assert effect_on(second, "B15") == approx((1.0, figures()[1]))


def test_pasted_values_are_one_change_that_names_every_cell(tmp_path):
    formulas = [cell for cell, entry in CELLS.items() if str(entry).startswith("=") and cell != "B16"]
    [(kind, severity, *cells)] = changes_in(compared(tmp_path, dict.fromkeys(formulas, 1.0)))
    assert (kind, severity, set(cells)) == ("typed over", "error", set(formulas))


def test_many_causes_are_all_named_in_a_few_findings(tmp_path):
    cells = {f"A{row}": row for row in range(1, 61)} | {f"B{row}": f"=A{row}*{row}" for row in range(1, 61)}
    found = changes_in(compared(tmp_path, {f"B{row}": f"=A{row}*{row}+1" for row in range(1, 29)}, cells))
    assert len(found) == 21 and {cell for one in found for cell in one[2:]} == {f"B{row}" for row in range(1, 29)}


def test_without_a_budget_the_last_formulas_are_the_results(tmp_path):
    cells = grid(1, "Gross | 5.2\nTare | 1.1\nNet | =B1-B2\nContent | =B3*4")
    report = compared(tmp_path, {"B3": "=B1+B2"}, cells)
    assert changes_in(report) == [("changed", "error", "B3")]
    assert effect_on(report.comparison.changes[0], "B4") == approx((25.2, 16.4))
    assert [result.cell for result in report.comparison.results] == ["Sheet!B4"]


@pytest.mark.parametrize("result", [(), "B12=B15"])
def test_a_master_that_is_blank(tmp_path, result):
    entries = {
        cell: entry for cell, entry in CELLS.items() if cell[0] in "BC" and type(entry) is float and cell != "B14"
    }
    report = compared(tmp_path, entries | {"G9": None}, CELLS | dict.fromkeys(entries), result=result)
    assert changes_in(report) == [("removed", "error", "G9")]
    assert effect_on(report.comparison.changes[0], "B15") == approx((figures(with_acid=False)[1], figures()[1]))


def test_a_result_may_be_named(tmp_path):
    report = compared(tmp_path, {"B16": "=COUNTA(A2:A4)"}, result="B16")
    assert changes_in(report) == [("changed", "error", "B16")]
    assert [(x.figures.value, x.by_master.value) for x in report.comparison.results] == [(3, 4)]


def test_what_reports_a_result_is_one_and_a_share_of_the_variance_is_not(tmp_path):
    cells = CELLS | {"C12": '=IF(B12+B15<60,"pass","fail")', "H8": "=G8^2/B13^2"}
    found = changes_in(compared(tmp_path, {"C12": '=IF(B12<60,"pass","fail")', "H8": "=G8/B13"}, cells))
    assert found == [("changed", "error", "C12"), ("changed", "note", "H8")]


def test_what_only_offset_leads_to_is_depended_on(tmp_path):
    cells = CELLS | {"B11": "=OFFSET(J1,2,0)", "J3": "=14+0.007"}
    assert changes_in(compared(tmp_path, {"J3": "=14+0.7"}, cells)) == [("changed", "error", "J3")]


def test_the_effect_is_not_guessed_through_an_add_in(tmp_path):
    cells = {"A1": 4.0, "B1": ("=A1*2", 8.0), "C1": ("=Corrected(B1)", 8.1)}
    copy = saved(tmp_path / "copy.xlsx", cells | {"B1": ("=A1*3", 12.0)})
    [report] = kragten.audit_copies(copy, saved(tmp_path / "master.xlsx", cells)).workbooks
    [change] = report.comparison.changes
    assert (change.severity, change.effects, report.comparison.results[0].by_master) == ("error", None, None)


def test_an_array_formula_that_lost_its_braces(tmp_path):
    def written(name, formula):
        def prepare(book):
            book.worksheets()[0].write_formula("B2", formula, None, "")

        return saved(tmp_path / name, {"A1": 3, "A2": 4, "C2": "=B2*1"}, prepare)

    [report] = kragten.audit_copies(written("a.xlsx", "=SUM(A1:A2^2)"), written("m.xlsx", "{=SUM(A1:A2^2)}")).workbooks
    assert effect_on(report.comparison.changes[0], "C2") == (16, 25)
    [report] = kragten.audit_copies(written("b.xlsx", "=SUM(A1:A2)"), written("n.xlsx", "{=SUM(A1:A2)}")).workbooks
    assert report.comparison.status == "same"


def test_a_look_up_in_another_spelling_that_counts_to_another_column(tmp_path):
    cells = grid(1, "N | 14 | 6.25\nP | 31 | 2.29\nProtein | =VLOOKUP(A1,Sheet!A1:Sheet!C2,3,FALSE)")
    copy = grid(1, "N | 7 | 14 | 6.25\nP | 15 | 31 | 2.29\nProtein | | =VLOOKUP(A1,A1:D2,3,FALSE)")
    assert changes_in(compared(tmp_path, dict.fromkeys(cells) | copy, cells)) == [("miscounted", "warning", "C3")]


def test_a_long_formula_is_shown_where_it_differs(tmp_path):
    start = "=" + "+".join(f"A1*{i}" for i in range(80))
    [finding] = compared(
        tmp_path, {"B1": f"{start}+777"}, {"A1": 1, "B1": f"{start}+555", "C1": "=B1", "D1": "=C1+1"}
    ).findings
    assert "+555" in finding.message and "+777" in finding.message


def test_another_workbook_is_no_copy(tmp_path):
    other = workbook(tmp_path / "other.xlsx", grid(1, "Quantity | Value\nMass | 3\nVolume | 2\nDensity | =B2/B3"))
    [report] = kragten.audit_copies(other, master(tmp_path)).workbooks
    assert (report.comparison.status, report.comparison.changes, report.ok) == ("no copy", (), False)
    assert [finding.rule for finding in report.findings] == ["no-copy", "no-budget"]
