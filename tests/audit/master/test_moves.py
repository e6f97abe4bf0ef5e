"""Copies that were edited in LibreOffice, as a person would."""

import random

import pytest
from pytest import approx

import kragten
from kragten.audit.master.lines import lined_up
from tests.audit.master.titration import CELLS, TITRES, changes_in, effect_on, figures, master
from tests.audit.sheets import grid
from tests.support import edited_in_libreoffice, through_libreoffice, workbook

MORE = (*TITRES, 20.9, 19.8)
TWO_MORE = [
    ["type", "Sheet!A6", ["e", 20.9, 0.1], ["f", 19.8, 0.1]],
    ["copy", "Sheet!D5", "Sheet!D6"],
    ["copy", "Sheet!D5", "Sheet!D7"],
]
AMONG = [
    ["insert", "Sheet!A3:A4"],
    ["type", "Sheet!A3", ["e", 20.9, 0.1], ["f", 19.8, 0.1]],
    ["copy", "Sheet!D2", "Sheet!D3"],
]
LONGER = ["type", "Sheet!B10", ["=AVERAGE(D2:D7)", "=STDEV(D2:D7)", "=SQRT(COUNT(D2:D7))"]]
# Each with the titres that it then has.
HARMLESS = {
    "saved": ([], TITRES),
    "rows and columns": (
        [["insert", "Sheet!A1:A3"], ["insert", "Sheet!A12"], ["insert", "Sheet!C1", "COLUMNS"]],
        TITRES,
    ),
    "blank row deleted": ([["delete", "Sheet!A6"]], TITRES),
    "renamed": ([["rename", "Sheet", "Day 1"]], TITRES),
    "readings among": ([*AMONG, ["copy", "Sheet!D2", "Sheet!D4"]], MORE),
    "readings after": ([["insert", "Sheet!A6:A7"], *TWO_MORE, LONGER], MORE),
    "reading deleted": ([["delete", "Sheet!A3"]], (20.1, 20.2, 20.5)),
    "last reading deleted": ([["delete", "Sheet!A5"]], TITRES[:3]),
    "reading cleared": ([["clear", "Sheet!A5:D5"]], TITRES[:3]),
    "entry cut": ([["cut", "Sheet!A11:B11", "Sheet!J2"]], TITRES),
    "block cut": ([["cut", "Sheet!A12:B15", "Sheet!J20"]], TITRES),
    "readings cut": ([["cut", "Sheet!A1:D5", "Sheet!K30"]], TITRES),
}
OTHERS = {
    "duplicated": [["duplicate", "Sheet", "Day 2"], ["type", "Day 2!B10", [0.6]], ["type", "Day 2!E9", [0.0002]]],
    "moved and changed": [
        ["insert", "Sheet!A1:A2"],
        ["insert", "Sheet!A1", "COLUMNS"],
        ["type", "Sheet!C15", ["=SQRT(H10^2+H12^2)"]],
    ],
    "typed in a new row": [*AMONG, ["type", "Sheet!D4", [25.0]]],
    "not filled down": AMONG,
    "left out": [["insert", "Sheet!A6:A7"], *TWO_MORE],
    "line deleted": [["delete", "Sheet!A9"]],
    "line inserted": [["insert", "Sheet!A10"], ["copy", "Sheet!A9:G9", "Sheet!A10"]],
    "cut out of the sum": [["cut", "Sheet!G9", "Sheet!J9"]],
    "pasted": [["paste_values", "Sheet!A1:G16"]],
}
OF_A_SUM = grid(1, "Source | u\nBalance | 0.3\nFlask | 0.4\nDrift | 1.2\nCombined uncertainty | =SQRT(SUMSQ(B2:B4))")
LOOKING_UP = grid(
    1, "Name | Mass | Factor\nN | 14 | 6.25\nP | 31 | 2.29\nElement | N\nProtein | =2*VLOOKUP(B4,A2:C3,3,FALSE)"
)
RUNNING = grid(1, "Dose | Total\n1 | =A#\n2 | =B2+A#\n3 | =B3+A#\n4 | =B4+A#\nLast | =B5*2")
OF_OTHER_MASTERS = {
    "source deleted": (OF_A_SUM, [["delete", "Sheet!A3"]]),
    "source inserted": (OF_A_SUM, [["insert", "Sheet!A3"], ["type", "Sheet!A3", ["Purity", 2.0]]]),
    "column in a table": (LOOKING_UP, [["insert", "Sheet!B1", "COLUMNS"], ["type", "Sheet!B1", ["Number"], [7]]]),
    "running": (
        RUNNING,
        [["insert", "Sheet!A4"], ["type", "Sheet!A4", [9, "=B3+A4"]], ["type", "Sheet!B5", ["=B4+A5"]]],
    ),
}


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    own = {name: (CELLS, steps) for name, steps in ({k: v[0] for k, v in HARMLESS.items()} | OTHERS).items()}
    jobs = {
        name: (workbook(folder / f"{name}.xlsx", cells), steps)
        for name, (cells, steps) in (own | OF_OTHER_MASTERS).items()
    }
    copies = edited_in_libreoffice(list(jobs.values()), folder)
    return {
        name: kragten.audit_copies(copy, jobs[name][0]).workbooks[0] for name, copy in zip(jobs, copies, strict=True)
    }


@pytest.mark.parametrize("name", HARMLESS)
def test_what_only_moved_is_no_change(reports, name):
    [result] = reports[name].comparison.results
    assert changes_in(reports[name]) == []
    assert [finding for finding in reports[name].findings if finding.severity != "note"] == []
    assert (result.figures.value, result.figures.U) == approx(figures(HARMLESS[name][1]))


def test_what_was_lined_up_is_said(reports):
    assert reports["renamed"].comparison.moved == ("Day 1 is the master's Sheet",)
    assert reports["rows and columns"].comparison.moved == (
        "4 rows inserted in Sheet, near 1, 12",
        "1 column inserted in Sheet, near C",
    )


def test_a_duplicate_is_compared_too_and_has_its_own_result(reports):
    comparison = reports["duplicated"].comparison
    assert [change.finding.cells for change in comparison.changes] == [("Day 2!E9",)]
    values = {result.cell: result.figures.value for result in comparison.results}
    assert values == approx({"Sheet!B12": figures()[0], "Day 2!B12": figures(mass=0.6)[0]})


def test_the_repair_of_a_formula_that_moved_has_the_copys_addresses(reports):
    [finding] = reports["moved and changed"].findings
    assert finding.repair == {"cell": "Sheet!C15", "formula": "=SQRT(SUMSQ(H10:H12))"}
    assert reports["moved and changed"].comparison.changes[0].cells[0].master_cell == "Sheet!B13"


def test_a_new_row_is_held_to_the_formulas_of_its_columns(reports):
    assert changes_in(reports["typed in a new row"]) == [("typed over", "error", "D4")]
    assert effect_on(reports["typed in a new row"].comparison.changes[0], "B14")[1] == approx(figures(MORE)[0])


def test_a_reading_whose_formula_was_not_filled_down(reports):
    assert changes_in(reports["not filled down"]) == [("removed", "error", "D4")]
    assert effect_on(reports["not filled down"].comparison.changes[0], "B14") == approx(
        (figures(MORE[:5])[0], figures(MORE)[0])
    )


def test_readings_that_a_range_does_not_take_in(reports):
    [finding] = reports["left out"].findings
    assert (finding.rule, finding.severity) == ("left-out", "warning")
    assert finding.cells == ("Sheet!B10", "Sheet!C10", "Sheet!D10") and "Sheet!D6, D7" in finding.message


def test_a_line_of_the_budget_is_no_reading(reports):
    [deleted] = reports["line deleted"].comparison.changes
    assert (deleted.kind, deleted.severity) == ("deleted", "error")
    assert {"Sheet!E9", "Sheet!F9", "Sheet!G9", "Sheet!B12"} == {one.master_cell for one in deleted.cells}
    assert effect_on(deleted, "B14")[1] == approx(figures()[1])
    assert {one for change in changes_in(reports["line inserted"]) for one in change[:3]} == {
        "added",
        "error",
        "E10",
        "F10",
        "G10",
    }


@pytest.mark.parametrize(
    ("name", "kind", "u"), [("source deleted", "fewer lines", 1.53), ("source inserted", "more lines", 5.69)]
)
def test_a_typed_source_more_or_less(reports, name, kind, u):
    [change] = reports[name].comparison.changes
    assert (change.kind, change.severity) == (kind, "error")
    assert (change.effects[0].value, change.effects[0].by_master) == approx((u**0.5, 1.3))
    assert [budget.status for budget in reports[name].budgets] == ["failed"]


def test_a_cell_that_was_cut_out_of_a_range_has_not_merely_moved(reports):
    assert ("removed", "error", "G9") in changes_in(reports["cut out of the sum"])


def test_a_sheet_of_pasted_values_is_still_a_copy(reports):
    assert [change[:2] for change in changes_in(reports["pasted"])] == [("typed over", "error"), ("typed over", "note")]


def test_a_look_up_that_counts_to_another_column(reports):
    assert changes_in(reports["column in a table"]) == [("miscounted", "warning", "C5")]
    assert effect_on(reports["column in a table"].comparison.changes[0], "C5") == (28, 12.5)


def test_a_running_total_over_one_more_row(reports):
    assert changes_in(reports["running"]) == []


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_another_format_is_no_change_and_hides_none(tmp_path, suffix):
    files = [workbook(tmp_path / "same.xlsx", CELLS), workbook(tmp_path / "other.xlsx", CELLS | {"D3": "=B3"})]
    same, other = kragten.audit_copies(through_libreoffice(files, tmp_path, suffix), master(tmp_path)).workbooks
    assert (changes_in(same), changes_in(other)) == ([], [("changed", "error", "D3")])


def test_equal_sheets_are_told_apart_by_who_refers_to_them(tmp_path):
    def cells(first, second):
        own = {f"{tab}!{cell}": entry for tab in (first, second) for cell, entry in (("A1", 2.0), ("B1", "=A1*3"))}
        return own | {"A1": f"={first}!B1-{second}!B1"}

    swapped = dict(reversed(cells("Before", "After").items()))
    copy, original = workbook(tmp_path / "copy.xlsx", swapped), master(tmp_path, cells("Up", "Down"))
    assert changes_in(kragten.audit_copies(copy, original).workbooks[0]) == []


@pytest.mark.parametrize("count", [30, 3000])
def test_lines_are_found_after_any_insertions_and_deletions(count):
    rng = random.Random(count)
    lines = [{f"line {i}": 1.0} for i in range(count)]
    kept = list(lines)
    for _ in range(4):
        del kept[rng.randrange(len(kept))]
        kept.insert(rng.randrange(len(kept)), {"new": 1.0})
    found = lined_up(dict(enumerate(lines, 1)), dict(enumerate(kept, 1)), 0.4)
    assert all(found.to(lines.index(line) + 1) == i for i, line in enumerate(kept, 1) if "new" not in line)
