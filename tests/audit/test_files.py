"""Files, reports, and a workbook as a model."""

import pytest
import xlsxwriter

import kragten
from kragten import KragtenError
from tests.audit.test_rules import TABLE, VALUES
from tests.support import repacked, through_libreoffice, workbook

NAMED = {"result": "B6", "cells": ["B2=C2", "B3=2%", "B4=0.1"]}


def with_results(path, formula, stored):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", [10, 0.1])
        sheet.write_row("B3", [4, 0.08])
        sheet.write_formula("B4", formula, None, stored)
        sheet.write_formula("B6", "=B2*B3*B4", None, 40 * stored)
        sheet.write_formula("C6", "=B6*SQRT((C2/B2)^2+(C3/B3)^2)", None, 40 * stored * 0.0005**0.5)
    return path


def test_a_stale_result_is_one_error_at_its_cause(tmp_path):
    report = kragten.audit_workbook(with_results(tmp_path / "a.xlsx", "=1+1", 3))
    assert report.mismatched == 3
    assert [(f.rule, f.severity, f.cells[0]) for f in report.findings] == [("stale-result", "error", "Sheet1!B4")]


@pytest.mark.parametrize(("stored", "mismatched"), [("0,333333333333334+3,33333333333333E-06i", 0), ("0.34+i", 1)])
def test_a_complex_number_may_be_spelt_in_another_way(tmp_path, stored, mismatched):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_formula("A1", '=IMDIV("1+0.00001i",3)', None, stored)
    assert kragten.audit_workbook(tmp_path / "a.xlsx").mismatched == mismatched


@pytest.mark.parametrize("formula", ["=MyMacro(1)", "=[1]Other!A1", "=RAND()"])
def test_a_budget_on_what_cannot_be_recalculated_is_not_verified(tmp_path, formula):
    report = kragten.audit_workbook(with_results(tmp_path / "a.xlsx", formula, 3))
    assert (report.formulas, report.recalculated, report.mismatched) == (3, 2, 0)
    assert (report.budgets[0].value, report.budgets[0].status) == (120, "not verified")


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_other_formats_go_through_libreoffice(tmp_path, suffix):
    [path] = through_libreoffice([workbook(tmp_path / "a.xlsx", TABLE | {"D4": 1})], tmp_path, suffix)
    assert [f.cells[0] for f in kragten.audit_workbook(path).findings] == ["Sheet!D4"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.write_text("a,b"), "not a workbook"),
        (lambda p: p.write_bytes(p.read_bytes()[:2000]), "truncated"),
        (lambda p: p.write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")), "encrypted"),
        (lambda p: repacked(p, "sheet1", lambda x: b"<!DOCTYPE a [<!ENTITY b 'c'>]>" + x), "document type"),
        (lambda p: repacked(p, "sheet1", lambda x: b"<a>" * 500 + b"</a>" * 500), "nested"),
        (lambda p: repacked(p, "sheet1", lambda x: x.replace(b"<f>", b'<f t="array" ref="B6:XFD99999">')), "limit"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, spoil, message):
    spoil(path := workbook(tmp_path / "a.xlsx", VALUES))
    with pytest.raises(KragtenError, match=f"a.xlsx.*{message}"):
        kragten.audit_workbook(path)


def test_a_budget_at_the_end_of_a_long_chain(tmp_path):
    chain = {f"H{r}": f"=H{r - 1}+1" for r in range(2, 20_001)} | {"H1": -19_989, "B2": "=H20000", "J1": "=SUM(H:H)"}
    report = kragten.audit_workbook(workbook(tmp_path / "a.xlsx", TABLE | chain))
    assert (report.findings, report.budgets[0].u_gum) == ((), pytest.approx(0.24))


def test_a_workbook_is_a_model(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", VALUES | {"D1": "=AVERAGE(B2,B2)", "B6": "=-D1*Other!A1/-B4", "Other!A1": "=Sheet!B3"}
    )
    found = kragten.budget(path, **NAMED, mc=200_000)["B6"]
    assert (found.value, found.u, found.monte_carlo.u) == (8, pytest.approx(0.24), pytest.approx(0.24, rel=0.01))
    assert kragten.write_sheet(path, tmp_path / "b.xlsx", **NAMED).models[0].budget["B6"].u == pytest.approx(0.24)


@pytest.mark.parametrize(
    ("formula", "name"), [("=ROUND(B2,1)*B3/B4", "ROUND"), ("=IF(B2>1,B3,B4)", "IF"), ("=mine(B2)+1", "MINE")]
)
def test_a_function_that_cannot_be_carried_over_is_named(tmp_path, formula, name):
    with pytest.raises(KragtenError, match=name):
        kragten.write_sheet(
            with_results(tmp_path / "a.xlsx", formula.replace("B4", "2"), 3),
            tmp_path / "b.xlsx",
            result="B6",
            cells=["B2=C2"],
        )
