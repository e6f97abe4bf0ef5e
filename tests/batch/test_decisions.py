"""Each sample's own tolerance, and samples that are entered as below a limit."""

import csv
import math

import pytest
from scipy import stats

import kragten
from kragten import KragtenError
from tests.support import measured


def batch(folder, table, model=None, **given):
    (folder / "samples.csv").write_text(table, encoding="utf-8")
    return kragten.batch_budgets(model or measured(1, 0.005), folder / "samples.csv", **given)


def test_columns_take_the_place_of_the_common_tolerance(tmp_path):
    table = "sample,x,Upper limit / (µg/L),rule,guard band\n"
    table += "a,1,,,\nb,1,1005,,\nc,1,1005,simple,\nd,1,1005,,0.5 U\ne,1,high,,\nf,1,,lax,\n"
    found = batch(tmp_path, table, upper=2, rule="guarded")
    decided = {name: outputs["y"].conformity for name, outputs in found}
    assert {name: (x.upper, x.decision) for name, x in decided.items()} == {
        "a": (2, "pass"),
        "b": (1.005, "fail"),
        "c": (1.005, "pass"),
        "d": (1.005, "pass"),
    }
    assert decided["b"].probability == pytest.approx(stats.norm.cdf(1))
    assert [(x["sample"], x["reason"][:18]) for x in found.problems] == [
        ("e", "column Upper limit"),
        ("f", "rule must be simpl"),
    ]


def test_a_tolerance_needs_a_rule(tmp_path):
    with pytest.raises(KragtenError, match="needs a decision rule"):
        batch(tmp_path, "sample,x\na,1\n", upper=2)
    assert (
        "needs a decision rule" in batch(tmp_path, "sample,x,upper,rule\na,1,2,\nb,1,2,simple\n").problems[0]["reason"]
    )
    informative = batch(tmp_path, "sample,x,upper\na,1,2\n")
    assert dict(informative)["a"]["y"].conformity is None
    assert "there is no rule" in informative.warnings[0]


def test_a_rule_or_guard_band_that_serves_no_sample_is_named(tmp_path):
    table = "sample,x,upper\na,1,2\nb,1,3\nc,1,\n"
    assert batch(tmp_path, table, rule="guarded").warnings == []
    (unused,) = batch(tmp_path, table, rule="simple", guard_band=0.1).warnings
    assert "Simple acceptance has no guard band" in unused
    (idle,) = batch(tmp_path, "sample,x\na,1\nb,2\n", rule="guarded").warnings
    assert "no tolerance" in idle


def test_a_bare_column_of_limits_is_used_and_named(tmp_path):
    found = batch(tmp_path, "sample,x,LOD\na,1,2\n")
    assert (dict(found)["a"]["y"].below, "head it lod(y)" in found.warnings[0]) == ("lod", True)
    assert not batch(tmp_path, "sample,x,lod(y)\na,1,2\n").warnings


ENTERED = "sample,x,u(x)\nfine,0.4,0.01\nlow,0.03,0.01\nnone,n.d.,\nless,<0.05,-\n"
ENTERED += "tiny,< 10 µg/L,\nword,<LOQ,\nlarge,<0.8,\nbad,lost,1\n"


def test_what_is_entered_as_below_a_limit_is_reported_as_such(tmp_path):
    found = batch(tmp_path, ENTERED, lod=0.015, loq=0.05, upper=0.5, rule="guarded")
    assert [problem["sample"] for problem in found.problems] == ["bad"]
    found.save(tmp_path / "a.csv")
    rows = {row["sample"]: row for row in csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())}
    assert {
        name: [row[key] for key in ("y", "statement(y)", "below(y)", "decision(y)")] for name, row in rows.items()
    } == {
        "fine": ["0.4", "(0.400 ± 0.020) mg/L", "", "pass"],
        "low": ["0.03", "< 0.05 mg/L", "loq", "pass"],
        "none": ["", "< 0.015 mg/L", "lod", "pass"],
        "less": ["", "< 0.05 mg/L", "loq", "pass"],
        "tiny": ["", "< 0.01 mg/L", "lod", "pass"],
        "word": ["", "< 0.05 mg/L", "loq", "pass"],
        "large": ["", "< 0.8 mg/L", "loq", "no decision"],
        "bad": ["", "", "", ""],
    }
    none = found.to_dict()["samples"][2]["outputs"]["y"]
    assert (none["value"], none["u"], none["statement"]) == (None, None, "y < 0.015 mg/L, entered as n.d.")
    found.save(tmp_path / "a.xlsx")
    assert kragten.check_workbook(tmp_path / "a.xlsx").ok


def test_with_no_limit_it_stays_as_it_was_entered_and_is_not_decided(tmp_path):
    y = dict(batch(tmp_path, ENTERED, upper=0.5, rule="simple"))["none"]["y"]
    assert (y.statement, y.conformity.decision) == ("y: n.d., as entered", None)


def test_an_entered_limit_goes_through_the_equations_only_where_it_bounds_the_result(tmp_path):
    inputs = {name: {"value": 1, "u": 0.001} for name in ("a", "b", "m")}
    model = {"equations": "y = (a + b) / m\nz = 2 * b", "outputs": {"y": {}, "z": {}}, "inputs": inputs}
    found = batch(
        tmp_path,
        "sample,a,b,m\nless,<0.5,2,10\nboth,n.d.,n.d.,10\nterm,n.d.,2,10\ndivisor,1,2,<5\nzero,1,2,n.d.\n",
        model,
    )
    less, both = dict(found)["less"], dict(found)["both"]
    assert (less["y"].statement, less["z"].value) == ("y < 0.25, entered as <0.5", 4)
    assert (both["y"].below, math.isnan(both["z"].value)) == ("lod", True)
    assert [(x["sample"], "sets no upper limit to y" in x["reason"]) for x in found.problems] == [
        ("term", True),
        ("divisor", True),
        ("zero", True),
    ]


def test_responses_that_were_not_detected():
    rows = [[x, 2 * x + 0.3 + 0.01 * (-1) ** x] for x in range(1, 7)]
    model = {
        "equations": "y = 10 * c",
        "outputs": {"y": {"lod": 0.5}},
        "inputs": {"c": {"read": "A", "against": "x"}},
        "data": {"columns": {"x": {}, "A": {}}, "rows": rows},
    }
    found = kragten.batch_budgets(model, {"A": [[4.3, 4.3], ["n.d.", "n.d."], ["<0.1"], [4.3, "n.d."]]})
    assert [outputs["y"].statement[:20] for _, outputs in found][1:] == ["y < 0.5, entered as ", "y: <0.1, as entered"]
    assert [problem["sample"] for problem in found.problems] == ["4"]
