"""Budgets in newer syntax, under special settings, and from other programs."""

import math

import pytest

import kragten
from kragten.audit.formulas.dependents import Dependents
from kragten.readers.workbooks import open_book
from tests.support import repacked, saved, through_libreoffice, with_settings

INPUTS = {"A2": "m", "B2": 10, "C2": 0.1, "A3": "V", "B3": 4, "C3": 0.08, "A5": "c", "A6": "u(c)"}
BUDGET = INPUTS | {"B5": "=B2/B3", "B6": "=B5*SQRT((C2/B2)^2+(C3/B3)^2)"}
U = 2.5 * math.sqrt(0.01**2 + 0.02**2)
RSS = "_xlfn.LAMBDA(_xlpm.a,_xlpm.b,SQRT(_xlpm.a^2+_xlpm.b^2))"


def found(report):
    return [(finding.rule, finding.severity, *finding.cells[:1]) for finding in report.findings]


@pytest.mark.parametrize(
    "spelt",
    [
        lambda c: {"B6": f"=LET(_xlpm.a,C2/B2,_xlpm.b,{c}/B3,B5*SQRT(_xlpm.a^2+_xlpm.b^2))"},
        lambda c: {"B6": f"=B5*rss(C2/B2,{c}/B3)"},
        lambda c: {"D2": "=(C2/B2)^2", "D3": f"=({c}/B3)^2", "B6": "=B5*SQRT(SUBTOTAL(9,D2:D3))"},
        lambda c: {"D2": "=(C2/B2)^2", "D3": f"=({c}/B3)^2", "B6": "=B5*SQRT(AGGREGATE(9,6,D2:D3))"},
        lambda c: {"D2:D3": "=C2:C3", "B6:B6": f"=B5*SQRT((TAKE(ANCHORARRAY(D2),1)/B2)^2+({c}/B3)^2)"},
        lambda c: {"B6:B6": f"=B5*SQRT(SUM(MAP(VSTACK(C2,{c}),B2:B3,LAMBDA(_xlpm.u,_xlpm.x,(_xlpm.u/_xlpm.x)^2))))"},
        lambda c: {"B6": f'=B5*SQRT((XLOOKUP("m",A2:A3,C2:C3)/B2)^2+({c}/B3)^2)'},
    ],
)
def test_a_budget_in_newer_syntax_is_judged(tmp_path, spelt):
    def audited(u_of_v):
        cells = INPUTS | {"B5": "=B2/B3"} | spelt(u_of_v)
        return kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells, lambda book: book.define_name("rss", RSS)))

    right = audited("C3")
    assert (found(right), [(b.status, b.u_gum) for b in right.budgets]) == ([], [("passed", pytest.approx(U))])
    assert [budget.status for budget in audited("C2").budgets] in (["failed"], ["doubtful"])


def test_readings_across_sheets_are_readings(tmp_path):
    runs = {f"Run{i}!B2": x for i, x in enumerate((9.9, 10, 10.3, 9.8), 1)}
    cells = BUDGET | runs | {"B2": "=AVERAGE(Run1:Run4!B2)", "C2": "=STDEV(Run1:Run4!B2)/SQRT(4)"}
    sheets = ("S", "Run1", "Run2", "Run3", "Run4")
    right = kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells, sheets=sheets))
    assert found(right) == []
    assert "readings" in right.budgets[0].checked
    wrong = saved(tmp_path / "b.xlsx", cells | {"C2": "=STDEV(Run1:Run4!B2)/SQRT(4)/SQRT(4)"}, sheets=sheets)
    assert found(kragten.audit_workbook(wrong)) == [("root-n", "error", "S!C2")]


def test_a_table_with_a_totals_row_is_a_budget(tmp_path):
    def add_table(book):
        columns = [{"header": "u [mg]"}, {"header": "sq"}]
        book.worksheets()[0].add_table("A1:B5", {"name": "Bud", "columns": columns, "total_row": True})

    cells = {"A2": 0.03, "A3": 0.04, "A4": 0.12, "B5": "=SUBTOTAL(109,[sq])", "B7": "=SQRT(Bud[[#Totals],[sq]])"}
    cells |= dict.fromkeys(("B2", "B3", "B4"), "=Bud[[#This Row],[u '[mg']]]^2")
    report = kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells, add_table))
    assert (found(report), [budget.u_sheet for budget in report.budgets]) == ([], [pytest.approx(0.13)])


@pytest.mark.parametrize(("code", "shown", "severity"), [("0.000", 0.056, "note"), ("0.0", 0.1, "warning")])
def test_precision_as_displayed_is_judged_with_all_digits(tmp_path, code, shown, severity):
    cells = BUDGET | {"B5": (BUDGET["B5"], 2.5), "B6": (BUDGET["B6"], shown)}
    path = saved(tmp_path / "a.xlsx", cells, lambda book: {"B6": book.add_format({"num_format": code})})
    report = kragten.audit_workbook(with_settings(path, 'fullPrecision="0"'))
    assert [(f.rule, f.severity) for f in report.findings] == [("precision-as-displayed", severity)]
    assert (report.mismatched, report.budgets[0].u_sheet, report.budgets[0].u_gum) == (0, shown, pytest.approx(U))


@pytest.mark.parametrize(("stored", "severity"), [(10.0001, "note"), (9, "warning")])
def test_an_input_that_is_found_by_iteration(tmp_path, stored, severity):
    path = saved(tmp_path / "a.xlsx", BUDGET | {"E2": 100, "B2": ("=(B2+E2/B2)/2", stored)})
    assert ("circular-reference", "error", "S!B2") in found(kragten.audit_workbook(path))
    report = kragten.audit_workbook(with_settings(path, 'iterate="1"'))
    assert (found(report), report.mismatched) == ([("iteration", severity, "S!B2")], 0)
    assert (report.budgets[0].status, report.budgets[0].u_gum) == ("passed", pytest.approx(U))
    # c = √E2 / V, so a u of 2 in E2 is one of 0.1 in m.
    named = {"result": "B5", "cells": ["E2=2", "B3=C3"]}
    assert kragten.audit_workbook(path, **named).budgets[0].u_gum == pytest.approx(U)
    assert kragten.budget(path, **named)["B5"].u == pytest.approx(U)


@pytest.mark.parametrize("third", ["", "+(C4/B4)^2"])
def test_an_input_that_also_acts_through_an_iteration_is_not_accused(tmp_path, third):
    """D1 is √m, so c goes with m to the power 1.5."""
    cells = INPUTS | {
        "B4": 2,
        "C4": 0.01,
        "D1": ("=(D1+B2/D1)/2", 10**0.5),
        "B5": "=D1*B2/B3" + ("*B4" if third else ""),
    }
    path = saved(tmp_path / "a.xlsx", cells | {"B6": f"=B5*SQRT((1.5*C2/B2)^2+(C3/B3)^2{third})"})
    report = kragten.audit_workbook(with_settings(path, 'iterate="1"'))
    assert found(report) == [("iteration", "note", "S!D1")]
    assert report.budgets[0].u_gum in (None, pytest.approx(report.budgets[0].u_sheet))


def test_a_derivative_that_does_not_settle_is_no_zero(tmp_path):
    """B3 settles at B2, but from any other start only after many thousands of rounds."""
    cells = {"B2": 10, "B3": ("=0.999*B3+0.001*B2", 10), "B5": ("=2*B3", 20), "C5": 0.2}
    path, named = with_settings(saved(tmp_path / "a.xlsx", cells), 'iterate="1"'), {"cells": ["B2=0.1"]}
    report = kragten.audit_workbook(path, result="B5=C5", **named)
    assert report.ok
    assert report.budgets[0].status == "not verified"
    with pytest.raises(kragten.KragtenError, match="does not settle"):
        kragten.budget(path, result="B5", **named)


def test_a_stored_value_in_a_branch_that_only_trials_take_is_used(tmp_path):
    cells = {"B2": 10, "Far!Z99": ("=mine()", 4), "B5": "=IF(B2>0,B2*2,Far!Z99)"}
    path = saved(tmp_path / "a.xlsx", cells, sheets=("S", "Far"))
    assert kragten.budget(path, result="B5", cells=["B2=0.1"], mc=20_000)["B5"].monte_carlo.u == pytest.approx(
        0.2, 0.03
    )


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_precision_as_displayed_survives_a_conversion(tmp_path, suffix):
    def made(name):
        return saved(tmp_path / name, BUDGET, lambda book: {"B6": book.add_format({"num_format": "0.000"})})

    paths = through_libreoffice([with_settings(made("a.xlsx"), 'fullPrecision="0"'), made("b.xlsx")], tmp_path, suffix)
    rounded, whole = map(kragten.audit_workbook, paths)
    assert (found(rounded), rounded.budgets[0].u_sheet) == ([("precision-as-displayed", "note")], 0.056)
    assert (found(whole), whole.budgets[0].u_sheet) == ([], pytest.approx(U))


def test_a_mean_by_subtotal_goes_with_its_sd(tmp_path):
    readings = {f"F{r}": x for r, x in enumerate((9.9, 10, 10.3, 9.8, 14, 10.1), 1)} | {"H1": "=AVERAGE(F1:F6)"}
    cells = BUDGET | readings | {"B2": "=SUBTOTAL(1,F1:F4)", "C2": "=SUBTOTAL(7,F1:F4)/SQRT(4)"}
    assert found(kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells))) == []
    wrong = saved(tmp_path / "b.xlsx", cells | {"C2": "=SUBTOTAL(7,F1:F3)/SQRT(3)", "H1": 0})
    assert [finding[::2] for finding in found(kragten.audit_workbook(wrong))] == [("readings", "S!C2")]


def test_google_sheets_stores_an_error_as_text(tmp_path):
    path = saved(
        tmp_path / "a.xlsx", BUDGET | {"E1": ("=1/0", "#DIV/0!"), "E2": ("=IFERROR(E1,7)", 7), "E3": ("=E2", 8)}
    )
    repacked(path, "sheet1.xml", lambda xml: xml.replace(b't="e"', b't="str"'))
    assert [finding.cells for finding in kragten.audit_workbook(path).findings] == [("S!E3",)]


@pytest.mark.parametrize("stored", [0.1, ""])
def test_a_function_that_google_sheets_exported_is_data(tmp_path, stored):
    exported = '=IFERROR(__xludf.DUMMYFUNCTION("QUERY(Log!A:B,""select B"")"&"+1"),0.1)'
    cells = BUDGET | {"C2": (exported, stored)}
    report = kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells))
    assert (found(report), report.recalculated) == ([("not-recalculated", "note", "S!C2")], 2)
    assert "Google Sheets" in report.findings[0].message and "as data" in report.findings[0].message
    assert (report.budgets[0].status, report.budgets[0].u_gum) == ("passed", pytest.approx(U))
    wrong = saved(tmp_path / "b.xlsx", cells | {"B6": "=B5*SQRT((C2/B2)^2+(C3/B3))"})
    assert kragten.audit_workbook(wrong).budgets[0].status == "failed"


@pytest.mark.parametrize(
    ("formula", "stored", "u", "rule"),
    [
        ("=stdev.s(E1:E3)", "#NAME?", "#NAME?", "missing-prefix"),
        ("=_xludf.STDEV.S(E1:E3)", "#NAME?", "#NAME?", "missing-prefix"),
        ("=IFERROR(stdev.s(E1:E3),0)", 0, 0.05, "missing-prefix"),
        ("=IFERROR(stdev.s(E1:E3),0)", 0.2, 2.5 * 0.02 * 2**0.5, "stale-result"),
        ("=stdev.s(E1:E3)", 0.1, U, None),
    ],
)
def test_a_function_without_its_prefix_is_named_as_the_cause(tmp_path, formula, stored, u, rule):
    cells = BUDGET | {"E1": 1, "E2": 1.1, "E3": 1.2, "C2": (formula, stored), "B5": ("=B2/B3", 2.5)}
    path = saved(tmp_path / "a.xlsx", cells | {"B6": (BUDGET["B6"], u)}, use_future_functions=False)
    report = kragten.audit_workbook(path)
    assert found(report) == ([(rule, "error", "S!C2")] if rule else [])
    assert ("STDEV.S without the prefix" in str(report).replace("\n    ", " ")) == (rule == "missing-prefix")


def test_the_readers_of_a_cell_are_the_same_in_runs_of_copies(tmp_path):
    cells = {f"A{r}": r for r in range(1, 100)}
    for r in range(3, 90):
        cells |= {f"B{r}": f"=A{r - 2}*$A$1", f"C{r}": f"=SUM($A$3:B{r})", f"D{r}": f"=SUM(C{r}:C$95)"}
        cells |= {f"E{r}": f"=SUM(A{r}:A{r + 4})+SUM($B$1:$B$60)", f"F{r}": f"=F{r - 1}+E{r}"}
    book = open_book(saved(tmp_path / "a.xlsx", cells))
    index, named = Dependents(book, lambda _: None), {cell: set(book.precedents(cell)) for cell in book.formulas}
    for cell in (*book.constants, *book.formulas):
        assert set(index.of(cell)) == {reader for reader, own in named.items() if cell in own}
    for cell in [(0, 1, 1), (0, 70, 1), (0, 97, 1), (0, 80, 2)]:
        assert index.downstream([cell]) == {cell} | {c for c in book.formulas if cell in book.upstream([c])}
