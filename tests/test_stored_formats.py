"""What users stored with a release still opens. The files in tests/data pin each format, and are never written anew."""

import pytest

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import DATA, cells_of, complaints, edited


def checked(name):
    report = kragten.check_workbook(DATA / name)
    assert report.ok, report
    return report


def value_in(name, output="y"):
    return checked(name).models[0].sheet[output]["value"]


@pytest.mark.parametrize("workbook", ["format-1.xlsx", "format-2.xlsx"])
def test_formats_1_and_2(workbook):
    # y = t + a0/a1 + w + p·q: t³ = 8, the line y = 1 + 2x, the mean of 1, 2, 3, and 2 · 5.
    assert kragten.budget(DATA / "format-1.toml")["y"].value == pytest.approx(14.5)
    assert value_in(workbook) == pytest.approx(14.5)


def test_format_3_and_the_model_that_made_it():
    # In mL: 100 + 2 · 0.1, a mean of 2, a middle of 7.5, a pooled mean of 0.02, 5, 3, and 50 · 0.01 · 3 · 1.
    assert kragten.budget(DATA / "statements.toml")["y"].value == pytest.approx(119.22)
    assert value_in("format-3.xlsx") == pytest.approx(119.22)


def test_format_4():
    # The standards' means lie on A = 1 + 2x, so the responses 7 and 3 are read as 3 and 1.
    assert value_in("format-4.xlsx") == pytest.approx(2)
    assert "c = (1002.7 ± 1.7) mg/L" in checked("format-4-kragten.xlsx").verdict  # QUAM A1
    assert "the 4 results agree" in checked("format-4-calibration.xlsx").verdict


def test_format_5():
    # The means of the two days are 2 and 6, and g is 2.
    assert value_in("format-5.xlsx") == pytest.approx(8)
    # A run of Cu with added Ni, whose first sample was simulated as 1.25 ‰.
    run = checked("format-5-run.xlsx")
    assert "the 2 results agree" in run.verdict
    assert run.models[0].sheet["delta"]["value"] == pytest.approx(1.25, abs=0.05)


def test_format_6():
    # A batch, whose picked sample has y = 36 / x, with x = 4 ± 0.02.
    assert checked("format-6-batch.xlsx").models[0].sheet["y"]["u"] == pytest.approx(36 / 4 - 36 / 4.02)


def test_format_7():
    # A run of Nd with Sm in it, whose first sample was simulated as 0.511350.
    run = checked("format-7-run.xlsx")
    assert "the 2 results agree" in run.verdict
    assert run.models[0].sheet["R"]["value"] == pytest.approx(0.511350, abs=1e-5)


def test_format_8(tmp_path):
    # QUAM A5, whose extract is read as 0.260 mg/L. Here it comes from 0.5 g in 50 mL.
    changes = {"Method!D6": "mg/kg", "Method!D8": 50, "Method!D9": 0.1, "Method!D10": 0.001, "Samples!K6": 0.5}
    weighed = edited(DATA / "format-8-calibration.xlsx", tmp_path / "a.xlsx", changes)
    assert "the 1 result agrees" in checked(weighed).verdict
    book = open_book(weighed)
    assert Evaluator(book).value(book.area("Samples!O6").first) == pytest.approx(26.0, abs=0.05)
    # The ammonium of Nordtest TR 537.
    assert "the 4 results agree" in checked("format-8-top-down.xlsx").verdict
    assert cells_of(DATA / "format-8-top-down.xlsx")("u_bias_relative") == [pytest.approx(0.0273, abs=5e-5)]


@pytest.mark.parametrize("workbook", ["format-4.xlsx", "format-5-run.xlsx"])
def test_the_audit_has_nothing_against_a_stored_fit_or_run(workbook):
    assert not complaints(kragten.audit_workbook(DATA / workbook))
