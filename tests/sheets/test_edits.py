"""Everyday edits, made in LibreOffice: the sheet then shows the right result, or none and the reason."""

import math

import numpy as np
import pytest

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import ROOT, copies_of, edited, edited_in_libreoffice, model_file, mostly_long
from tools.regenerate import WORKBOOKS

POINTS = [[0, 1.01], [1, 2.95], [2, 5.04], [3, 6.97], [4, 9.1]]
READINGS = [1.0, 1.1, 1.3, 0.9]
INPUTS = f"""
a = {{ value = 2, u = 0.03, unit = "g" }}
b = {{ value = 1, half_width = "5 %", distribution = "rectangular" }}
w = {{ values = {READINGS} }}
a0 = {{ intercept = "s", against = "x" }}
a1 = {{ slope = "s", against = "x" }}
"""
# LibreOffice rounds a number as small as the bound when it saves a formula.
REST = f"""
[constants]
c = 2
[correlations]
a.b = 0.5
[data]
columns = {{ x = {{}}, s = {{ above = 1.2345678901234e-11 }} }}
rows = {POINTS}
"""


def closed_form(points=POINTS, readings=READINGS, b=1.0, r=0.5):
    """The model is linear, so Kragten's u is the GUM's."""
    (a1, a0), covariance = np.polyfit(*np.transpose(points), 1, cov=True)
    part_a, part_b = 2 * 0.03, -0.05 * b / math.sqrt(3)
    variance = part_a**2 + part_b**2 + 2 * r * part_a * part_b + np.var(readings, ddof=1) / len(readings)
    return 4 - b + np.mean(readings) + a0 + 3 * a1, math.sqrt(variance + [3, 1] @ covariance @ [3, 1])


def without(index):
    return [point for i, point in enumerate(POINTS) if i != index]


MORE = {"points": [*POINTS, [1.5, 4.2]]}
# a and b are in rows 3 and 4 of Inputs, their r in row 16, and the data start in row 7.
RIGHT = {
    "a point in an inserted row": ([("insert", "Data!A9"), ("type", "Data!A9", [1.5, 4.2])], MORE),
    "a point above the first": ([("insert", "Data!A7"), ("type", "Data!A7", [1.5, 4.2])], MORE),
    "an empty row": ([("insert", "Data!A9")], {}),
    "the first point deleted": ([("delete", "Data!A7")], {"points": without(0)}),
    "a point's cells deleted": ([("delete", "Data!A9:B9", "UP")], {"points": without(2)}),
    "a point cut to the end": ([("cut", "Data!A8:B8", "Data!A14")], {}),
    "a point cut onto another": ([("cut", "Data!A8:B8", "Data!A10")], {"points": without(3)}),
    "a point parked aside": ([("cut", "Data!A9:B9", "Data!Z9")], {"points": without(2)}),
    "all points dragged down": ([("cut", "Data!A7:B11", "Data!A9")], {}),
    "the points sorted": ([("sort", "Data!A7:B11", 1, False)], {}),
    "a column inserted": ([("insert", "Data!B1", "COLUMNS"), ("insert", "Inputs!E1", "COLUMNS")], {}),
    "a reading inserted": (
        [("insert", "Observations!A8"), ("type", "Observations!A8", [1.6])],
        {"readings": [*READINGS, 1.6]},
    ),
    "the inputs sorted": ([("sort", "Inputs!A3:I4", 0, False)], {}),
    "a note between the inputs": ([("insert", "Inputs!A4"), ("type", "Inputs!B4", ["weighed twice"])], {}),
    "an input's row moved": (
        [("insert", "Inputs!A3"), ("cut", "Inputs!A5:AZ5", "Inputs!A3"), ("delete", "Inputs!A5")],
        {},
    ),
    "a value parked and retyped": ([("cut", "Inputs!D4", "Inputs!P4"), ("type", "Inputs!D4", [3])], {"b": 3}),
    "a pair cut to another row": ([("cut", "Inputs!A16:D16", "Inputs!A19")], {}),
    "a pair deleted": ([("delete", "Inputs!A16")], {"r": 0}),
    "a pair in an inserted row": (
        [("clear", "Inputs!A16:D16"), ("insert", "Inputs!A16"), ("type", "Inputs!A16", ["b", "a", "", -0.2])],
        {"r": -0.2},
    ),
    "tabs renamed": ([("rename", "Data", "Lot 7"), ("rename", "Inputs", "Bob's")], {}),
    "a row inserted in the Kragten table": ([("insert", "Kragten!A5")], {}),
}
NONE = {
    "a cell inserted": ([("insert", "Data!B9", "DOWN")], "row 9: s is not a number"),
    "a cell deleted": ([("delete", "Data!A8", "UP")], "row 11: x is not a number"),
    "the columns of data swapped": ([("type", "Data!A6", ["s", "x"])], "a heading over the data was changed"),
    "data pushed past the end": ([("insert", "Data!A9:A108")], "there is data below the first"),
    "a value cut onto another": ([("cut", "Inputs!D3", "Inputs!D4")], "an input is blank"),
    "an input deleted": ([("delete", "Inputs!A4")], "the row of b was deleted"),
    "an input added": (
        [("insert", "Inputs!A4"), ("type", "Inputs!A4", ["z", "", "", 3, 0.1])],
        "no name of its own in the model",
    ),
    "a unit retyped": ([("type", "Inputs!C3", ["kg"])], "an input is blank, text or not allowed"),
    "a cell of the inputs deleted": (
        [("unmerge", "Inputs!A1:Z50"), ("delete", "Inputs!E3", "UP")],
        "cells were shifted out of line",
    ),
}
DOUBTED = {
    "a row hidden": ([("hide", "Data!A8")], "Hidden or filtered rows are used like the others: 8."),
    "a mean and an SD": (
        [("type", "Observations!A11", ["=AVERAGE(A7:A10)"], ["=STDEV(A7:A10)"])],
        "look like a mean or another statistic",
    ),
    "the inputs sorted": (RIGHT["the inputs sorted"][0], "These names no longer point to their inputs"),
}
BROKEN = {
    "a row of the Kragten table deleted": ([("delete", "Kragten!A4")], "the former row 4 of Kragten"),
    "a tab deleted": ([("remove", "Workings (Data)")], "The tab Workings (Data) was deleted"),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edits")
    kragten.write_sheet(model_file(folder, "y = c * a - b + w + a0 + 3 * a1", INPUTS, REST), folder / "a.xlsx")
    steps = {name: each for name, (each, _) in (RIGHT | NONE | DOUBTED | BROKEN).items()}
    return copies_of(folder / "a.xlsx", steps, folder)


def shown(path, *names):
    """The named cells as LibreOffice worked them out, and all that the first tab says."""
    book = open_book(path)
    said = " ".join(str(text) for cell, text in book.stored.items() if cell[0] == 0)
    return tuple(book.stored.get(book.area(name).first, "") for name in names), said


def messages(path, severity):
    return " ".join(f.message for f in kragten.check_workbook(path).findings if f.severity == severity)


@pytest.mark.parametrize("edit", mostly_long(RIGHT))
def test_the_sheet_gives_the_right_result_and_check_accepts_it(saved, edit):
    want = closed_form(**RIGHT[edit][1])
    figures, said = shown(saved[edit], "value_y", "u_y")
    assert figures == pytest.approx(want, rel=1e-9)
    assert "ok: all live checks pass" in said
    report = kragten.check_workbook(saved[edit])
    assert report.ok, report
    assert (report.models[0].budget["y"].value, report.models[0].budget["y"].u) == pytest.approx(want, rel=1e-9)


@pytest.mark.parametrize("edit", NONE)
def test_the_sheet_gives_no_result_and_says_why(saved, edit):
    figures, said = shown(saved[edit], "value_y", "u_y")
    assert figures == ("", "")
    assert NONE[edit][1] in said
    assert not kragten.check_workbook(saved[edit]).ok


@pytest.mark.parametrize("edit", DOUBTED)
def test_check_warns_of_what_may_not_be_meant(saved, edit):
    assert DOUBTED[edit][1] in messages(saved[edit], "warning")


def test_the_sheet_itself_doubts_a_mean_under_the_readings(saved):
    assert "WARNING: a mean or SD" in shown(saved["a mean and an SD"])[1]


@pytest.mark.parametrize("edit", BROKEN)
def test_check_names_a_lost_part_of_the_calculation(saved, edit):
    assert BROKEN[edit][1] in messages(saved[edit], "error")


@pytest.mark.parametrize("edit", ["the first point deleted", "a pair deleted", "a point cut onto another"])
def test_the_audit_finds_no_error_in_an_edited_workbook(saved, edit):
    report = kragten.audit_workbook(saved[edit])
    assert report.ok, report


def test_check_reports_the_edits_that_mislead_a_workbook_of_format_1(tmp_path):
    steps = {
        "inserted": [("insert", "Data!A32"), ("type", "Data!A32", [1.5, 41])],
        "cut": [("cut", "Data!A31:B31", "Data!A35")],
    }
    copies = copies_of(ROOT / "tests/data/format-1.xlsx", steps, tmp_path)
    assert "Rows or columns were inserted or deleted on the tab Data" in messages(copies["inserted"], "error")
    assert "Data!" in str(kragten.check_workbook(copies["cut"]).findings)
    assert not kragten.check_workbook(copies["cut"]).ok


def test_readings_that_do_not_scatter_are_doubted_in_the_sheet(tmp_path):
    kragten.write_sheet(model_file(tmp_path, "y = w", "w = { values = [1, 2, 3] }"), tmp_path / "a.xlsx")
    book = open_book(edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", {"Observations!A7": 2, "Observations!A9": 2}))
    assert any("allow for the resolution" in str(Evaluator(book).value(cell)) for cell in book.formulas if cell[0] == 0)


@pytest.mark.long
def test_a_hard_recalculation_changes_no_result_of_a_filled_template(tmp_path):
    """LibreOffice then works in threads, and takes some layouts for circular."""
    paths = [ROOT / name for name in WORKBOOKS if name.startswith("workbooks") and "functions" not in name]
    for path, copy in zip(paths, edited_in_libreoffice([(path, []) for path in paths], tmp_path), strict=True):
        report = kragten.check_workbook(copy)
        assert report.ok, (path.name, report)


def test_a_batch_workbook_keeps_each_sample_with_its_name(tmp_path):
    (tmp_path / "t.csv").write_text("sample,a,u(a)\nA,4,0.4\nB,9,0.9\nC,1,0.1\n")
    model = model_file(tmp_path, "y = 2 * a", "a = { value = 1, u = 1 }")
    kragten.batch_budgets(model, tmp_path / "t.csv").save(tmp_path / "a.xlsx")
    pick = ("type", "Summary!B3", ["#2 B"])
    steps = {
        "sorted": [pick, ("sort", "Samples!A2:C4", 1, True)],
        "inserted": [pick, ("insert", "Samples!A2")],
        "cut": [pick, ("cut", "Samples!B4:C4", "Samples!B3")],
        "deleted": [pick, ("delete", "Samples!A3")],
    }
    found = {
        name: shown(path, "value_y", "u_y") for name, path in copies_of(tmp_path / "a.xlsx", steps, tmp_path).items()
    }
    assert found["sorted"] == found["inserted"] == (pytest.approx((18, 1.8)), "ok: no sample is flagged ok ok ok")
    assert found["cut"] == (
        pytest.approx((2, 0.2)),
        "WARNING: 3 samples, 2 outdated ok WARNING: OUTDATED WARNING: OUTDATED",
    )
    assert found["deleted"] == (("", ""), "WARNING: 3 samples, 1 outdated ok WARNING: OUTDATED ok")


def test_the_plain_cells_for_standard_addition(tmp_path):
    tab = "Cells, addition!"
    start = [("clear", f"{tab}A16:B39"), ("type", f"{tab}A16", *POINTS), ("type", f"{tab}B8", [10], [0.01])]
    steps = {
        "inserted": [("insert", f"{tab}A16"), ("type", f"{tab}A16", [1.5, 4.2])],
        "deleted": [("delete", f"{tab}A18")],
        "sorted": [("sort", f"{tab}A8:B9", 0, True)],
        "retyped": [("cut", f"{tab}B8", f"{tab}H8"), ("type", f"{tab}B8", [20])],
        "cut": [("cut", f"{tab}A17:B17", f"{tab}A21")],
        "shifted": [("delete", f"{tab}B17", "UP")],
    }
    path = ROOT / "workbooks/functions-lambda.xlsx"
    found = {}
    for name, copy in copies_of(path, {name: start + each for name, each in steps.items()}, tmp_path).items():
        book = open_book(copy)
        found[name] = tuple(book.stored.get(book.area(f"'Cells, addition'!B{row}").first, "") for row in (4, 5))

    def by_gum(points, w_z=10):
        (a1, a0), covariance = np.polyfit(*np.transpose(points), 1, cov=True)
        gradient, w_x = np.array([-1 / a1, 1 / a0]), a0 / a1 * w_z
        return pytest.approx((w_x, w_x * math.sqrt(gradient @ covariance @ gradient + 0.01**2)))

    assert found == {
        "inserted": by_gum(MORE["points"]),
        "deleted": by_gum(without(2)),
        "sorted": by_gum(POINTS),
        "retyped": by_gum(POINTS, 20),
        "cut": ("", "#kragten: x_values has a gap"),
        "shifted": ("", "#kragten: x_values and y_values differ in length"),
    }
