"""Rows such as Mean and SD are left out and named. Readings that only look like them stay."""

import io
import math
import statistics

import numpy as np
import pytest

import kragten
from kragten import KragtenError
from tests.support import model_file, workbook

READINGS = [10.01, 10.03, 9.98, 10.02]
NUMBERED = "run,m\n1,10.01\n2,10.03\n3,9.98\n4,10.02\n"
BARE = "m\n10.01\n10.03\n9.98\n10.02\n"
NAMED = "who,m\nAda,10.01\nBen,10.03\nCy,9.98\nDora,10.02\n"


@pytest.fixture
def read(tmp_path):
    model = model_file(tmp_path, "y = w", 'w = { mean = "m" }', "[data]\ncolumns = { m = {} }\nrows = [[1], [2]]")

    def budget(table):
        if isinstance(table, str):
            (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        return kragten.budget(model, data=tmp_path / "t.csv" if isinstance(table, str) else table)

    return budget


def assert_mean_of(readings, found):
    want = statistics.mean(readings), statistics.stdev(readings) / math.sqrt(len(readings)), len(readings) - 1
    assert (found["y"].value, found["y"].u, found["y"].dof) == pytest.approx(want)


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (NUMBERED + "Mean,10.01\nSD,0.0216", "row 6 (Mean), row 7 (SD)"),
        (NUMBERED + "Average,10.01", "row 6 (Average)"),
        (NUMBERED + "Среднее,10.01\nСКО,0.022\nn,4", "row 8 (n)"),
        (NUMBERED + "Wastani,10.01", "row 6 (Wastani)"),
        (NUMBERED + ",10.01\n,0.0216\n,0.216", "row 6, row 7, row 8"),
        (NUMBERED + "n,4\nMin,9.98\nMax,10.03\nMedian,10.015\nMean,10.01\nRSD,0.22 %", "row 11 (RSD)"),
        (NUMBERED + "5,10.01\n6,0.0216", "row 6, row 7"),
        (NUMBERED + "Mean without 3,10.02\nSD without 3,0.01", "row 6 (Mean without 3), row 7"),
        (BARE + "10.01\n0.0216", "row 6, row 7"),
        (BARE + "0.0216\n10.01", "row 6, row 7"),
        (BARE + "\n10.01", "row 7"),
        (BARE + "10.0100", "row 6"),
        (BARE + "0.0216", "row 6"),
        (NAMED + "Mittelwert,10.01", "row 6 (Mittelwert)"),
        ("run,m\nMean,10.01\nSD,0.0216\n" + NUMBERED.partition("\n")[2], "row 2 (Mean), row 3 (SD)"),
        ("run,m\n1,10.01\n2,10.03\nMean,10.02\n3,9.98\n4,10.02\nMean,10.00", "row 4 (Mean), row 7 (Mean)"),
    ],
)
def test_statistics_are_left_out_and_named(read, table, rows):
    found = read(table)
    assert_mean_of(READINGS, found)
    assert any("as statistics" in text and rows in text for text in found.warnings)


@pytest.mark.parametrize(
    ("table", "more"),
    [
        (NUMBERED + "5,10.01", [10.01]),
        (NUMBERED + "5,10.01\nSD,0.0187\nMean,10.01", [10.01]),
        (NUMBERED + "5,10.01\nSD,0.0187", [10.01]),
        ("day,m\nMon,10.01\nMon,10.03\nTue,9.98\nTue,10.02\nWed,10.01\nWed,10.04", [10.01, 10.04]),
        (NAMED + "Max,10.05", [10.05]),
        (NAMED + "Max,10.03\nEve,9.99", [10.03, 9.99]),
        (NAMED + "Max,10.06\nMean,10.02\nSD,0.029", [10.06]),
        (NAMED + "SD,10.04\nTotal soil,9.97", [10.04, 9.97]),
    ],
)
def test_a_reading_that_merely_looks_like_one_stays(read, table, more):
    assert_mean_of(READINGS + more, read(table))


@pytest.mark.parametrize(
    ("table", "last", "doubt"),
    [
        (BARE + "10.01", 10.01, "row 6 equals the mean"),
        (BARE + "0.5", 0.5, "row 6 lies far from the rows above"),
        (NAMED + "Mean,10.05", 10.05, r"row 6 (Mean) is not that statistic"),
    ],
)
def test_what_cannot_be_told_stays_with_a_warning(read, table, last, doubt):
    found = read(table)
    assert_mean_of([*READINGS, last], found)
    assert any(doubt in text for text in found.warnings)


def test_an_unknown_figure_under_the_statistics_is_refused(read):
    with pytest.raises(KragtenError, match=r"t.csv, row 8 \(Target\): it stands under statistics"):
        read(NUMBERED + "Mean,10.01\nSD,0.0216\nTarget,10.20")


@pytest.mark.parametrize("formulas", [["=AVERAGE(A2:A4)"], ["=(A2+A3+A4+A5)/4"], ["=SUM(A2:A5)", "=A6/4"]])
def test_a_formula_over_the_rows_needs_no_label(read, tmp_path, formulas):
    cells = {f"A{row}": entry for row, entry in enumerate(["m", *READINGS, *formulas], 1)}
    assert_mean_of(READINGS, read(workbook(tmp_path / "t.xlsx", cells)))


def test_a_reading_may_be_a_formula_of_its_own_row(read, tmp_path):
    cells = {"A1": "gross", "B1": "m"}
    for row, reading in enumerate(READINGS, 2):
        cells |= {f"A{row}": reading + 5, f"B{row}": f"=A{row}-5"}
    assert_mean_of(READINGS, read(workbook(tmp_path / "t.xlsx", cells)))


def test_a_batch_drops_its_statistics_and_keeps_samples_of_such_names(tmp_path):
    model = model_file(tmp_path, "y = 2 * m", "m = { value = 1, u = 0.1 }")
    (tmp_path / "t.csv").write_text("sample,m\nMax,12\nSD,10\nMean Lake,17\nMin,13\nMean,13.0\nSD,2.94\n")
    found = kragten.batch_budgets(model, tmp_path / "t.csv")
    assert [(name, o["y"].value) for name, o in found] == [("Max", 24), ("SD", 20), ("Mean Lake", 34), ("Min", 26)]
    assert any("row 6 (Mean), row 7 (SD)" in text for text in found.warnings)


def test_the_sd_of_a_calibration_lies_among_its_points_and_is_still_known(tmp_path):
    points = "x,y\n0.0,1.3178\n0.05,2.0157\n0.1001,2.705\n0.15,3.4454\n0.199,4.1156\n"
    (tmp_path / "t.csv").write_text(points + "0.09982,2.7199\n0.0787,1.111")
    slope, intercept = np.polyfit(*np.loadtxt(io.StringIO(points), delimiter=",", skiprows=1).T, 1)
    found = kragten.budget("standard-addition", {"w_z": (1, 0)}, data=tmp_path / "t.csv")
    assert found["w_x"].value == pytest.approx(intercept / slope)


def test_no_reading_of_a_clean_table_is_left_out(read):
    """Few digits and a wide scatter, where readings often equal a statistic of those before them."""
    for readings in np.random.default_rng(1).integers(1, 30, (300, 7)).tolist():
        assert_mean_of(readings, read("\n".join(map(str, ["m", *readings]))))
