"""Each sample's result comes from its own measurement, and never from an example."""

import pytest

import kragten
from kragten import KragtenError
from tests.support import model_file

STANDARDS = [[1, 1020, 10100], [2, 1985, 9950], [5, 5110, 10020], [10, 9870, 9900], [20, 20400, 10150]]
DATA = f"""[data]
columns = {{ x = {{}}, area = {{}}, area_IS = {{ above = 0 }} }}
equations = "ratio = area / area_IS"
rows = {STANDARDS}
"""
SAMPLE = 'c = { read = "ratio", against = "x", responses = [0.5] }\nm = { value = 1, u = 0 }'
BLANK = 'b = { read = "ratio", against = "x", responses = [0.11] }'


def batch(folder, table, inputs=SAMPLE, equations="y = c / m", **more):
    (folder / "t.csv").write_text(table)
    return kragten.batch_budgets(model_file(folder, equations, inputs, DATA), folder / "t.csv", **more)


def figures(found):
    return [figure for _, outputs in found for figure in (outputs["y"].value, outputs["y"].u)]


def test_raw_columns_go_through_the_equations_of_the_data(tmp_path):
    found = batch(tmp_path, "sample,m,area,area_IS\na,1,3100,10000\nb,1,15200,9800")
    by_gtc = [3.0813870739488407, 0.07058835724336895, 15.447895097462732, 0.0751317657666086]
    assert (figures(found), found.warnings) == (pytest.approx(by_gtc), [])
    found.save(tmp_path / "a.xlsx")
    assert kragten.check_workbook(tmp_path / "a.xlsx").ok


@pytest.mark.parametrize(
    "table",
    [
        "sample,area 1,area 2,area_IS 2,area_IS 1\na,3000,6100,20000,10000\nb,5000,,,10000",
        "sample,area (1),area (2),area_IS\na,3000,3050,10000\nb,,5000,10000",
    ],
)
def test_replicates_are_paired_by_their_numbers(tmp_path, table):
    as_ratios = figures(batch(tmp_path, "sample,ratio,ratio\na,0.3,0.305\nb,0.5,"))
    assert figures(batch(tmp_path, table)) == pytest.approx(as_ratios)


def test_a_bad_area_stops_its_sample_alone(tmp_path):
    found = batch(tmp_path, "sample,area,area_IS\na,3100,\nb,3100,0\nc,,\nd,3100,10000")
    reasons = ["area_IS is empty", "area_IS must be positive", "it has no response for c"]
    assert ([problem["reason"] for problem in found.problems], len(found)) == (reasons, 1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("sample,m,Peak\na,1,0.31", "c has no responses among the samples"),
        ("sample,area\na,3100", "there is no column area_IS"),
        ("sample,area,area,area,area_IS,area_IS\na,1,2,3,4,5", "as many columns"),
    ],
)
def test_the_examples_responses_serve_no_sample(tmp_path, table, cause):
    with pytest.raises(KragtenError, match=f"t.csv.*{cause}"):
        batch(tmp_path, table)


def test_responses_for_all_must_be_asked_for_or_be_a_blank(tmp_path):
    assert len(batch(tmp_path, "sample,m\na,1", set=["c.responses=0.3"])) == 1
    inputs = f"{SAMPLE.replace(', responses = [0.5]', '')}\n{BLANK}"
    found = batch(tmp_path, "sample,area,area_IS,mass\na,3100,10000,2", inputs, "y = (c - b) / m")
    assert "All samples have these from the model file: the responses of b, m = 1." in found.warnings
    with pytest.raises(KragtenError, match="c has no responses"):
        batch(tmp_path, "sample,m\na,1", f"{SAMPLE}\n{BLANK}", "y = (c - b) / m", set=["b.responses=0.1"])


def test_nor_do_a_registry_models_values(tmp_path):
    (tmp_path / "t.csv").write_text("sample,u(m)\na,0.05")
    with pytest.raises(KragtenError, match="no value for P, m, V"):
        kragten.batch_budgets("quam-a1", tmp_path / "t.csv")
