"""Several tables, their statistics, and the models that follow Nordtest TR 537."""

import csv
import math
from statistics import stdev, variance

import pytest
from scipy import stats

import kragten
from kragten import KragtenError
from tests.support import cli, cli_json
from tests.validation_data import TABLES, arguments, u_of
from tools.validation import NORDTEST, nordtest_figures

CHOICES = [("control", "pt"), ("duplicates", "reference"), ("control", "duplicates", "recovery"), tuple(TABLES)]


@pytest.mark.parametrize("case", NORDTEST)
def test_the_handbooks_figures(case):
    for _, printed, ours in nordtest_figures(case):
        assert ours == pytest.approx(float(printed), abs=0.51 * 10 ** -len(printed.partition(".")[2]))


@pytest.mark.parametrize("model", ["top-down", "top-down-absolute"])
@pytest.mark.parametrize("tables", CHOICES)
def test_the_tables_that_are_given_count_in_python_in_a_batch_and_in_the_workbook(tmp_path, model, tables):
    want, given = u_of(tables, 50, "absolute" in model), arguments(tables, 50)
    found = kragten.budget(model, **given)
    assert (found["y"].value, found["y"].u, found["y"].k) == (50, pytest.approx(want), 2)
    assert bool(found.warnings) == ("control" not in tables)
    assert kragten.write_sheet(model, tmp_path / "a.xlsx", **given).models[0].sheet["y"]["u"] == pytest.approx(want)
    del given["set"]["x"]
    samples = kragten.batch_budgets(model, {"x": [50, 7]}, **given)
    assert [outputs["y"].u for _, outputs in samples] == pytest.approx([want, u_of(tables, 7, "absolute" in model)])
    samples.save(tmp_path / "b.xlsx")
    assert kragten.check_workbook(tmp_path / "b.xlsx").models[0].sheet["y"]["u"] == pytest.approx(want)


def files(folder, **tables):
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return [word for name in tables for word in ("--data", f"{name}={folder / name}.csv")]


def test_files_with_units_and_an_sd_in_per_cent(tmp_path):
    pt = [
        ["result / (mg/L)", "assigned / (µg/L)", "SD (%)", "Labs"],
        *([a / 1000, b, 100 * sd / b, n] for a, b, sd, n in TABLES["pt"][1:]),
    ]
    words = files(tmp_path, control=TABLES["control"], pt=pt)
    found = cli_json("budget", "top-down", *words, "--set", "x=0.05 mg/L", "--unit", "µg/L")
    assert (found["outputs"]["y"]["u"], found["outputs"]["y"]["unit"]) == (pytest.approx(u_of(CHOICES[0], 50)), "µg/L")
    cli("new", "top-down", tmp_path / "own.toml")
    copied = cli_json("budget", tmp_path / "own.toml", *words, "--set", "x=50", "--unit", "µg/L")
    assert copied["outputs"] == found["outputs"]


@pytest.mark.parametrize(
    ("tables", "more", "cause"),
    [
        (["control"], [], "needs a table for the bias; give --data pt=FILE or reference=FILE or recovery=FILE"),
        (["pt"], [], "needs a table for the precision"),
        (["control", "reference"], [], "no value for certified"),
        (["control", "pt"], ["--set", "spike=1+-0.01"], "spike belongs to the table recovery, which is not given"),
        (["control", "pt"], ["--data", "crm=a.csv"], "there is no table 'crm'"),
        (["control", "pt"], ["--data", "a.csv"], "write --data NAME=FILE"),
        (["control", "pt"], ["--data", "pt=a.csv"], "--data pt is given more than once"),
    ],
)
def test_refusals(tmp_path, tables, more, cause):
    assert (
        cause in cli("budget", "top-down", *files(tmp_path, **{x: TABLES[x] for x in tables}), *more, status=2).stderr
    )


@pytest.mark.parametrize(
    ("table", "rows", "said"),
    [
        ("control", TABLES["control"][:5], "too few control results"),
        ("control", [*TABLES["control"], *TABLES["control"][1:], [26]], "over 3 SD"),
        ("pt", [*TABLES["pt"], [99, 100, 0.1, 30]], "over 3 sd"),
        ("pt", TABLES["pt"][:2], "too few proficiency tests"),
        (
            "pt",
            [TABLES["pt"][0], *([1.1 * b, b, sd, n] for _, b, sd, n in TABLES["pt"][1:])],
            "proficiency tests is significant",
        ),
        (
            "reference",
            [["result"], *([x + 0.6] for [x] in TABLES["reference"][1:])],
            "reference material is significant",
        ),
        ("recovery", [["recovery"], *([x - 4] for [x] in TABLES["recovery"][1:])], "differs significantly"),
    ],
)
def test_warnings(table, rows, said):
    given = arguments(tuple(TABLES), 50)
    given["data"][table] = rows
    [warning] = kragten.budget("top-down", **given).warnings
    assert said in warning


def test_recoveries_as_fractions_are_refused():
    given = arguments(("control", "recovery"), 50)
    given["data"]["recovery"] = {"recovery": [0.95, 0.98]}
    with pytest.raises(KragtenError, match=r"table recovery: row 1: recovery is 0\.95"):
        kragten.budget("top-down", **given)


DAYS = [[10.1, 10.3, 10.2], [10.6, 10.5, 10.9], [9.9, 10.1, 10.2], [10.4, 10.3, 10.6]]
WITHIN = sum(map(variance, DAYS)) / 4
BETWEEN = WITHIN * stats.f_oneway(*DAYS).statistic
FLAT = [y for day in DAYS for y in day]


def of_days(statistic, **more):
    table = {
        "columns": {"day": {}, "y": {}},
        "rows": [[i, y] for i, day in enumerate(DAYS) for y in day],
        "statistics": {"s": statistic},
    }
    return {"equations": "z = x", "outputs": {"z": {}}, "inputs": {"x": {"value": 5, "u": "s"}}, "data": table, **more}


@pytest.mark.parametrize(
    ("statistic", "u", "dof"),
    [
        ({"sd": "y"}, stdev(FLAT), 11),
        ({"rms": "y"}, math.hypot(*FLAT) / 12**0.5, 12),
        ({"sd_within": "y", "by": "day"}, WITHIN**0.5, 8),
        ({"sd_between": "y", "by": "day"}, ((BETWEEN - WITHIN) / 3) ** 0.5, 3),
        (
            {"sd": "y", "by": "day"},
            (total := BETWEEN / 3 + 2 * WITHIN / 3) ** 0.5,
            total**2 / ((BETWEEN / 3) ** 2 / 3 + (2 * WITHIN / 3) ** 2 / 8),
        ),
        ({"duplicates": ["y", "day"]}, math.hypot(*(y - i for i, day in enumerate(DAYS) for y in day)) / 24**0.5, 12),
    ],
)
def test_a_statistic_brings_its_degrees_of_freedom(tmp_path, statistic, u, dof):
    found = kragten.budget(of_days(statistic))["z"]
    assert (found.u, found.dof) == pytest.approx((u, dof))
    in_sheet = kragten.write_sheet(of_days(statistic), tmp_path / "a.xlsx").models[0].sheet["z"]
    assert (in_sheet["u"], in_sheet["dof"]) == pytest.approx((u, dof))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (of_days({"sd": "w"}), "statistic s: there is no column 'w'"),
        (of_days({"sd": "y", "rms": "y"}), "statistic s: it needs"),
        (of_days({"sd_within": "y"}), "'by' goes with"),
        (of_days({"duplicates": ["y"]}), "names two columns"),
        (of_days({"sd": "y"}, equations="z = x * s"), "'s' is not defined"),
        (of_days({"sd": "y"}, equations="z = x\ns = 1"), "defined twice"),
        (
            of_days({"sd": "y"}, warnings=[{"when": "s", "text": "a"}]),
            "warning number 1: when = 's': it must be a comparison",
        ),
        (of_days({"sd": "y"}, warnings=[{"when": "q < 1", "text": "a"}]), "'q' is not an input"),
    ],
)
def test_refused_statistics(model, cause):
    with pytest.raises(KragtenError, match=cause):
        kragten.budget(model)


def test_two_curves_and_a_mean_each_from_a_table_of_its_own(tmp_path):
    def curve(slope):
        return {
            "columns": {"x": {}, "A": {}},
            "rows": [[x, slope * x + e] for x, e in enumerate((0.01, -0.01, -0.01, 0.01))],
        }

    inputs = {name: {"read": "A", "against": "x", "table": name * 2, "responses": [3]} for name in "ab"}
    inputs["m"] = {"mean": "m", "table": "masses"}
    tables = {"aa": curve(2), "bb": curve(3), "masses": {"columns": {"m": {}}, "rows": [[1.9], [2.1]]}}
    model = {"equations": "y = (a + b) / m", "outputs": {"y": {}}, "inputs": inputs, "data": tables}
    assert kragten.budget(model)["y"].value == pytest.approx(1.25)
    mixed = kragten.budget(model, data={"masses": {"m": [4.9, 5.1]}})
    assert (mixed["y"].value, mixed.warnings[0][-22:]) == (pytest.approx(0.5), "el file count: aa, bb.")
    assert kragten.write_sheet(model, tmp_path / "a.xlsx").models[0].sheet["y"]["value"] == pytest.approx(1.25)
    [(_, outputs)] = kragten.batch_budgets(model, {"a.responses": [4], "b.responses": [6]})
    assert outputs["y"].value == pytest.approx(2)
