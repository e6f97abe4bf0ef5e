"""Tolerances and limits, live in a model's workbook."""

import pytest
from openpyxl import load_workbook
from scipy import stats

import kragten
from kragten.sheets.method import decision
from tests.support import ROOT, edited, in_ironcalc, measured, named, through_libreoffice

# The model starts as 9.7 ± 0.2 with 4.5 degrees of freedom and k = 2, guarded against 10.
CASES = {
    "as written": ({}, "fail"),
    "on the acceptance limit": ({"in_x": 9.6}, "pass"),
    "on the limit": ({"in_x": 10, "in_y_rule": "simple"}, "pass"),
    "relaxed": ({"in_x": 10.4, "in_y_rule": "relaxed"}, "pass"),
    "conditional pass": ({"in_y_rule": "non-binary"}, "conditional pass"),
    "conditional fail": ({"in_y_rule": "non-binary", "in_y_upper": None, "in_y_lower": 9.8}, "conditional fail"),
    "a band in u": ({"in_y_guard_band": 1.4, "in_y_band_is": "times standard u"}, "pass"),
    "an amount": ({"in_y_guard_band": 0.31, "in_y_band_is": "amount"}, "fail"),
    "nothing accepted": ({"in_y_lower": 9.5}, "fail"),
    "exact": ({"u_in_x": 0, "in_x": 10}, "pass"),
    "below": ({"in_x": 0.1, "in_y_lod": 0.3, "in_y_loq": 1, "in_y_lower": 0}, "pass"),
    "unsupported": ({"in_y_loq": 12}, "no decision"),
    "no tolerance": ({"in_y_upper": None}, None),
}
REFUSED = {
    "no rule": ({"in_y_rule": None}, "a tolerance needs a decision rule"),
    "reversed": ({"in_y_lower": 11}, "the tolerance is the wrong way round"),
    "text": ({"in_y_upper": "ten"}, "it must be a number, or empty"),
    "no curve": ({"in_y_lod": "curve"}, "it must be a positive number, or empty"),
}


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decisions")
    kragten.write_sheet(measured(9.7, 0.2, 4.5), folder / "a.xlsx", k=2, upper=10, rule="guarded")
    paths = [
        edited(folder / "a.xlsx", folder / f"{name}.xlsx", changes) for name, (changes, _) in (CASES | REFUSED).items()
    ]
    return dict(zip(CASES | REFUSED, through_libreoffice(paths, folder), strict=True))


def summary(path):
    return [row[0].value for row in load_workbook(path, data_only=True)["Summary"]["A3:A5"]]


@pytest.mark.long
def test_libreoffice_decides_and_words_it_as_python_does(copies):
    for name, (_, want) in CASES.items():
        assert (named(load_workbook(copies[name], data_only=True), "decision_y").value or None) == want, name
        report = kragten.check_workbook(copies[name])
        assert report.ok, (name, report)
        y, (statement, sentence, _) = report.models[0].budget["y"], summary(copies[name])
        assert (statement, sentence or None) == (y.statement, y.conformity and y.conformity.statement), name
    assert "nothing to accept" in summary(copies["nothing accepted"])[2]


def test_the_probability_in_two_other_programs(copies, tmp_path):
    cell, want = named(load_workbook(copies["as written"], data_only=True), "probability_y"), stats.t.cdf(1.5, 4.5)
    by_ironcalc = in_ironcalc(edited(copies["as written"].parent.parent / "a.xlsx", tmp_path / "b.xlsx"))
    assert [cell.value, by_ironcalc("Kragten", cell.row, cell.column)] == pytest.approx([want, want])


def test_a_bad_entry_gives_no_result_and_the_reason(copies):
    for name, (_, reason) in REFUSED.items():
        assert summary(copies[name])[:2] == ["y: no result", None], name
        assert reason in [cell.value for cell in load_workbook(copies[name], data_only=True)["Inputs"]["N"]], name
        assert not kragten.check_workbook(copies[name]).ok, name


def test_check_notices_a_decision_that_was_written_wrongly(tmp_path, monkeypatch):
    monkeypatch.setattr(decision, "SLACK", 1.0)
    with pytest.raises(kragten.KragtenError, match="decision for y is pass, and should be fail"):
        kragten.write_sheet(measured(9.7, 0.2), tmp_path / "a.xlsx", upper=10, rule="guarded")


def test_where_monte_carlo_decides_otherwise_the_summary_has_that(tmp_path):
    model = {"equations": "y = x^2", "outputs": {"y": {}}, "inputs": {"x": {"value": 1, "u": 0.4}}}
    report = kragten.write_sheet(model, tmp_path / "a.xlsx", upper=3, rule="guarded")
    assert report.models[0].sheet["y"]["decision"] == "pass"  # 1 + 2 · 0.96
    assert any("another decision" in finding.message for finding in report.findings)
    assert summary(tmp_path / "a.xlsx")[2].startswith("Fail")  # the interval ends at 1.8²


def test_a_run_decides_on_each_sample(tmp_path):
    found = kragten.batch_budgets("sr-internal", ROOT / "examples/run", upper=0.706, rule="guarded")
    found.save(tmp_path / "a.xlsx")
    rows = list(
        load_workbook(tmp_path / "a.xlsx", data_only=True)["Results"].iter_rows(min_row=5, max_row=7, values_only=True)
    )
    assert {row[1]: row[8] for row in rows} == {"seawater": "fail", "basalt": "pass", "tooth": "fail"}
    assert kragten.check_workbook(tmp_path / "a.xlsx").ok


def test_the_picked_sample_of_a_batch_has_its_own_tolerance(tmp_path):
    samples = {"sample": ["a", "b"], "x": [9.7, 9.7], "upper": [10, 10], "rule": ["guarded", "simple"]}
    kragten.batch_budgets(measured(1, 0.2), samples).save(tmp_path / "a.xlsx")
    for picked, want in (("#1 a", "fail"), ("#2 b", "pass")):
        report = kragten.check_workbook(edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", {"Summary!B3": picked}))
        assert (report.ok, report.models[0].sheet["y"]["decision"]) == (True, want)
