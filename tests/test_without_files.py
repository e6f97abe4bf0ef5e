"""Models and tables that a Python program holds, and how results show in a notebook."""

import math
import subprocess
import sys

import numpy as np
import pandas
import pytest

import kragten
from kragten import KragtenError

TEXT = """
    equations = "c = m / V"
    outputs.c = { unit = "g/L" }
    inputs.m = { value = 2, u = 0.03 }
    inputs.V = { value = 4, u = 0.08 }
"""
MAPPING = {
    "equations": "c = m / V",
    "outputs": {"c": {"unit": "g/L"}},
    "inputs": {"m": {"value": np.float64(2), "u": 0.03}, "V": {"value": np.int64(4), "u": 0.08}},
}
COLUMNS = {"sample": ["a", "b"], "m": [2, 4.0], "u(m)": [0.06, None]}
FRAME = pandas.DataFrame(COLUMNS)


@pytest.mark.parametrize("model", [TEXT, MAPPING])
def test_a_model_as_text_or_as_a_mapping(tmp_path, model):
    assert kragten.budget(model)["c"].u == pytest.approx(0.5 * 0.025)
    assert kragten.write_sheet(model, tmp_path / "a.xlsx").ok
    assert kragten.check_workbook(tmp_path / "a.xlsx").ok


@pytest.mark.parametrize(
    "samples",
    [
        COLUMNS,
        COLUMNS | {"m": np.array([2, 4]), "u(m)": np.array([0.06, np.nan])},
        [{"sample": "a", "m": 2, "u(m)": 0.06}, {"sample": "b", "m": "4"}],
        [["sample", "m", "u(m)"], ["a", 2, 0.06], ("b", 4, "")],
        {"sample": ["a", "b"], "m": [(2, 0.06), 4]},
        FRAME,
        FRAME.set_index("sample"),
        FRAME.convert_dtypes(),
        FRAME.to_dict(),
    ],
)
def test_samples(samples):
    found = {name: outputs["c"].u for name, outputs in kragten.batch_budgets(TEXT, samples, set={"m": (1, 0.03)})}
    assert found == pytest.approx({"a": 0.5 * math.hypot(0.03, 0.02), "b": math.hypot(0.0075, 0.02)})


def test_samples_with_no_names_are_numbered_and_a_bad_one_has_its_place():
    found = kragten.batch_budgets(TEXT, {"m": [2, math.inf, True]})
    assert [name for name, _ in found] == ["1"]
    assert [(x["place"], x["reason"]) for x in found.problems] == [
        ("row 2", "column m: 'inf' is not a number"),
        ("row 3", "column m: 'True' is not a number"),
    ]


def test_inputs_and_data_as_frames_or_rows():
    inputs = pandas.DataFrame({"value": [3, 6], "u": [0.3, 0]}, index=["m", "V"])
    assert kragten.budget(TEXT, inputs)["c"].u == pytest.approx(0.05)
    points = pandas.DataFrame({"x": [0, 1, 2, 3], "y": [1.01, 2.99, 4.99, 7.01]})
    for data in (points, points.to_dict("records"), list(points.itertuples(index=False))):
        [found] = kragten.budget("standard-addition", {"w_z": (10, 0.02)}, data=data).outputs.values()
        assert found.value == pytest.approx(10 * 1 / 2)


@pytest.mark.parametrize(
    ("model", "samples", "cause"),
    [
        (TEXT, {"m": [1, 2], "V": [1]}, "samples: the columns differ in length"),
        (TEXT, {"m": 2}, "samples: the column m must be a list"),
        (TEXT, [], "samples: there are no rows"),
        (TEXT, [["m", "V"], [1]], "samples: row 1: it has 1 entries, for 2 headings"),
        (TEXT, 5, "samples: give a path"),
        (TEXT, {"mass": [1]}, "samples: no row of headings"),
        ("equations = c", COLUMNS, "model: not a valid model file"),
        (MAPPING | {"inputs": {"m": (2, 0.1)}}, COLUMNS, r"model: \[inputs\] m: expected a table"),
    ],
)
def test_refusals(model, samples, cause):
    with pytest.raises(KragtenError, match=cause):
        kragten.batch_budgets(model, samples)


def test_pandas_is_not_imported():
    code = f"import kragten, sys; kragten.batch_budgets({TEXT!r}, {COLUMNS!r}); print('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"


def test_every_result_shows_in_a_notebook_and_text_stays_text(tmp_path):
    model = MAPPING | {"title": "<i>Salt</i>"}
    budget, checked = kragten.budget(model, upper=1, rule="simple"), kragten.write_sheet(model, tmp_path / "a.xlsx")
    for result in (budget, budget["c"], checked, checked.models[0], kragten.batch_budgets(model, COLUMNS)):
        assert "<table>" in result._repr_html_()
        assert "(0.500 ± 0.0" in result._repr_html_()
        assert "<i>" not in result._repr_html_()
    assert "No errors" in kragten.audit_workbook(tmp_path / "a.xlsx")._repr_html_()
    assert repr(budget.outputs) == "{'c': c = (0.500 ± 0.025) g/L, k = 2.00}"
    assert repr(budget["c"].conformity).startswith("Pass against c ≤ 1 g/L")
