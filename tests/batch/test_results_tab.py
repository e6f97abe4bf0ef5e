"""The tab Results of a batch and of a run."""

import zipfile

import pytest
from openpyxl import load_workbook

import kragten
from kragten.sheets.run.example import TRUE_RATIOS
from tests.support import ROOT, edited, edited_in_libreoffice, model_file

TABLE = "sample,x,u(x)\nA,4,0.02\nB,lost,1\nC,9,0.02\nD,1,0.4\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    model = model_file(tmp_path, "y = 36 / x", "x = { value = 1, u = 1 }", outputs="y = { unit = 'mg/L' }")
    kragten.batch_budgets(model, tmp_path / "t.csv").save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def listed(path):
    """The rows that the filter covers, each by its headings."""
    sheet = load_workbook(path, data_only=True)["Results"]
    headings, *rows = ([cell.value for cell in row] for row in sheet[sheet.auto_filter.ref])
    return [dict(zip(headings, row, strict=True)) for row in rows]


def under_headings(path):
    return "Results!" + load_workbook(path)["Results"].auto_filter.ref.replace("A4:", "A5:")


def test_each_sample_has_its_figures_with_units_a_statement_and_a_flag(path):
    a, b, _, d = listed(path)
    assert [a["y / (mg/L)"], a["u(y) / (mg/L)"], a["U(y) / (mg/L)"]] == pytest.approx([9, 0.045, 0.09])
    assert (a["Statement"], a["State"]) == ("(9.000 ± 0.090) mg/L", "ok")
    assert (b["y / (mg/L)"], b["State"]) == (None, "no result: column x: 'lost' is not a number")
    assert d["State"] == "WARNING: the model is not linear"


def test_the_chart_draws_each_value_with_its_expanded_uncertainty(path):
    with zipfile.ZipFile(path) as archive:
        chart = archive.read("xl/charts/chart1.xml").decode()
    sheet = load_workbook(path)["Results"]
    value, expanded = (next(c.column_letter for c in sheet[4] if c.value.startswith(word)) for word in ("y /", "U("))
    assert f"<c:yVal><c:numRef><c:f>Results!${value}$5:${value}$8" in chart
    assert f"<c:plus><c:numRef><c:f>Results!${expanded}$5:${expanded}$8" in chart


def test_sorting_keeps_each_flag_with_its_sample_and_is_no_damage(path, tmp_path):
    steps = [("sort", under_headings(path), 2, False), ("type", "Samples!B2", [5])]
    [copy] = edited_in_libreoffice([(path, steps)], tmp_path)
    states = [(row["Sample"], row["State"][:12]) for row in listed(copy)]
    assert states == [("D", "WARNING: the"), ("A", "WARNING: OUT"), ("C", "ok"), ("B", "no result: c")]
    assert kragten.check_workbook(copy).ok
    findings = kragten.check_workbook(edited(copy, tmp_path / "b.xlsx", {"Results!C7": 4.1})).findings
    assert [(f.rule, f.cells) for f in findings if f.severity == "error"] == [("damaged-formula", ("Results!C7",))]


def test_a_sort_that_parts_the_names_from_their_figures_is_damage(path, tmp_path):
    [copy] = edited_in_libreoffice([(path, [("sort", "Results!A5:B8", 1, False)])], tmp_path)
    assert not kragten.check_workbook(copy).ok


def test_the_results_of_a_run_can_be_sorted_too(tmp_path):
    path = ROOT / "workbooks/run-sr-internal.xlsx"
    [copy] = edited_in_libreoffice([(path, [("sort", "Results!A5:I7", 2, True)])], tmp_path)
    found = [(row["Sample"], row["R87_86 / (mol/mol)"]) for row in listed(copy)[:3]]
    assert found == [(name, pytest.approx(TRUE_RATIOS[name], abs=3e-5)) for name in ("basalt", "seawater", "tooth")]
    assert "the 3 results agree" in kragten.check_workbook(copy).verdict
