"""Workbooks that a program builds with openpyxl, and never saves."""

import math

import pytest
from openpyxl import Workbook, load_workbook

import kragten
from kragten import KragtenError
from tests.support import workbook

PRODUCT = {"equations": "y = a * b", "outputs": {"y": {}}, "inputs": {n: {"value": 1, "u": 0.1} for n in "ab"}}
MEAN = {"equations": "y = a", "outputs": {"y": {}}, "inputs": {"a": {"mean": "m"}}, "data": {"columns": {"m": {}}}}


def built(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(("terms", "status"), [("(B2*C1)^2+(B1*C2)^2", "passed"), ("(B2*C1)^2+B1*C2", "failed")])
def test_it_is_audited_and_not_changed(terms, status):
    book = built(["a", 2, 0.1], ["b", 3, 0.2], ["y", "=B1*B2", f"=SQRT({terms})"])
    before = book.properties.modified, list(book.active.values)
    [budget] = kragten.audit_workbook(book).budgets
    assert (budget.status, budget.u_gum) == (status, pytest.approx(0.5))
    assert (book.properties.modified, list(book.active.values)) == before


def test_as_inputs_data_and_samples_with_its_formulas_worked_out():
    y = kragten.budget(PRODUCT, built(["name", "value", "u"], ["a", 2, "=B2/20"], ["b", 3, 0.2]))["y"]
    assert (y.value, y.u) == pytest.approx((6, 0.5))
    found = kragten.budget(MEAN, data=built(["m"], [1], [2], [6], ["=AVERAGE(A2:A4)"]))
    assert (found["y"].value, found["y"].u) == pytest.approx((3, math.sqrt(7 / 3)))
    assert "data: left out as statistics of the other rows: row 5." in found.warnings
    batch = kragten.batch_budgets(PRODUCT, built(["sample", "a", "b"], ["one", 2, 3], ["two", 4, "=B3+1"]))
    assert [(name, outputs["y"].value) for name, outputs in batch] == [("one", 6), ("two", 20)]


def test_a_refusal_names_the_argument_and_the_row():
    with pytest.raises(KragtenError, match="inputs, row 3"):
        kragten.budget(PRODUCT, built(["name", "value", "u"], ["a", 2, 0.1], ["b", "three", 0.2]))


@pytest.mark.parametrize("option", ["read_only", "data_only"])
def test_one_that_was_loaded_without_its_formulas_is_refused(tmp_path, option):
    book = load_workbook(workbook(tmp_path / "a.xlsx", {"A1": "=1+1"}), **{option: True})
    with pytest.raises(KragtenError, match=f"with {option}=True its formulas cannot be read"):
        kragten.audit_workbook(book)
    book.close()


def test_a_sheet_is_not_taken_for_rows():
    with pytest.raises(KragtenError, match="inputs: this is one sheet; give its workbook"):
        kragten.budget(PRODUCT, built(["name", "value", "u"]).active)
