"""A new statement, distribution or statistic needs one declaration. The expected values are closed forms."""

import json
import os
import shutil

import pytest

from tests.support import ROOT, cli, model_file

ADDED = {
    "statements.py": {
        "STATEMENTS": '"resolution": Statement("resolution", "d", "Resolution", lambda _: 12**0.5, "SQRT(12)")',
        "DISTRIBUTIONS": '"parabolic": Distribution((), lambda _: 5**0.5, "SQRT(5)", '
        "draw=lambda random, count, *_: 2 * random.beta(2, 2, count) - 1)",
    },
    "statistics.py": {"STATISTICS": '"median": StatisticKind("median", lambda y, _: (np.median(y),), "MEDIAN({0})")'},
}
INPUTS = """
a = { value = 1, resolution = 0.6 }
b = { value = 2, half_width = 0.5, distribution = "parabolic" }
c = { value = 3, u = "middle" }
"""
DATA = '[data]\ncolumns = { s = {} }\nstatistics.middle = { median = "s" }\nrows = [[0.1], [0.2], [0.9]]'


def test_the_model_the_tables_the_sheet_and_the_reports_follow(tmp_path):
    shutil.copytree(ROOT / "kragten", tmp_path / "kragten")
    for name, added in ADDED.items():
        text = (path := tmp_path / "kragten/model" / name).read_text(encoding="utf-8")
        for table, line in added.items():
            text = text.replace(f"\n{table} = {{\n", f"\n{table} = {{\n    {line},\n")
        path.write_text(text, encoding="utf-8")

    def run(*arguments):
        return cli(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout

    model, u = model_file(tmp_path, "y = a + b + c", INPUTS, DATA), (0.6**2 / 12 + 0.5**2 / 5 + 0.2**2) ** 0.5
    y = json.loads(run("budget", model, "--mc", "200000", "--json", "--report", "y.html"))["outputs"]["y"]
    assert (y["u"], y["monte_carlo"]["u"]) == (pytest.approx(u), pytest.approx(u, rel=0.01))
    assert "d = 0.6, normal" in (tmp_path / "y.html").read_text(encoding="utf-8")

    (tmp_path / "t.csv").write_text("name,value,resolution,half width,distribution\na,1,0.6\nb,2,,0.5,parabolic\nc,3,0")
    (tmp_path / "s.csv").write_text("s\n1\n2")
    y = json.loads(run("budget", model, "--inputs", "t.csv", "--data", "s.csv", "--json"))["outputs"]["y"]
    assert y["u"] == pytest.approx((u**2 - 0.2**2) ** 0.5)

    run("sheet", model, "-o", "y.xlsx")
    checked = json.loads(run("check", "y.xlsx", "--json"))
    assert checked["ok"]
    assert checked["models"][0]["outputs"]["y"]["u"] == pytest.approx(u)
