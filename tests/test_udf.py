"""The worksheet functions against what the published VBA gave in LibreOffice Basic."""

import json
import math
import subprocess
import sys

import pytest
from openpyxl import load_workbook

import kragten
from kragten import udf
from tests.support import DATA, ROOT, cli, edited, in_ironcalc, model_file, through_libreoffice, workbook
from tools.validation import CASES

VBA = json.loads((DATA / "vba-results.json").read_text())
ADDITIONS = [
    ([c[k] for k in ("x", "y", "yIntercept", "slope", "wz", "urel_wz")], c["result"]) for c in VBA["MU_StdAdd_wz"]
]
GASES = [([c["lnR45"], c["lnR46"], c["t"]], c["result"]) for c in VBA["co2_all_in_one"]]
TIMES, *RATIOS = zip(
    *(map(float, line.split(",")) for line in CASES["co2-time-zero"]["data"].splitlines()[1:]), strict=True
)
LOGS = [*([math.log(r) for r in column] for column in RATIOS), list(TIMES)]
GUM = [[w["value"], 2 * w["u"]] for w in list(CASES["co2-time-zero"]["outputs"].values())[:5]]


def assert_table(got, want):
    for row, expected in zip(got, want, strict=True):
        assert row[-2:] == [pytest.approx(expected[-2], rel=1e-9, abs=0), pytest.approx(expected[-1], rel=1e-6, abs=0)]
        assert len(expected) == 2 or row[0] == expected[0]


@pytest.mark.parametrize(("given", "want"), ADDITIONS)
def test_standard_addition_from_a_column_and_a_row_with_empty_ends(given, want):
    x, y, *rest = given
    assert udf.MU_StdAdd_wz([[v] for v in [*x, None]], [[*y, None, ""]], *rest) == pytest.approx(want, rel=1e-10)


@pytest.mark.parametrize(("given", "want"), GASES)
def test_co2_as_published(given, want):
    if want:
        assert_table(udf.co2_all_in_one(*given), want)
    else:
        assert "fourth argument" in udf.co2_all_in_one(*given)
        assert len(udf.co2_all_in_one(*given, True)) == 5


def test_co2_corrected():
    assert_table(udf.co2_all_in_one(*LOGS, True), GUM)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({0: [0, None, 2, 3]}, "x_values, cell 2, is empty"),
        ({1: [1, "#N/A", 3]}, "y_values, cell 2, is an error"),
        ({1: [1, -2146826243, 3]}, "y_values, cell 2, is an error"),
        ({1: [1, "2", 3]}, "y_values, cell 2, is not a number"),
        ({1: [1, 2, 3, 4]}, "y_values has 4"),
        ({0: [1, 2], 1: [1, 2]}, "three points"),
        ({0: [[1, 2], [3, 4]]}, "one row or one column"),
        ({3: 0}, "slope is zero"),
        ({4: [[None]]}, "wz is empty"),
    ],
)
def test_bad_input_names_the_argument(changed, message):
    assert message in udf.MU_StdAdd_wz(*(dict(enumerate(ADDITIONS[0][0])) | changed).values())


def test_under_lite_an_empty_cell_that_arrives_as_zero_is_no_point(monkeypatch):
    (x, y, *rest), want = ADDITIONS[0]
    monkeypatch.setattr(sys, "platform", "emscripten")
    assert udf.MU_StdAdd_wz([*x, 0], [*y, 0], *rest) == pytest.approx(want)
    assert "y_values, cell 4" in udf.MU_StdAdd_wz([*x, 2], [*y, 0], *rest)


POINTS = [["x", "y"], [0, 1.01], [1, 2.99], [2, 4.99], [3, 7.01]]  # on y = 1 + 2x, but for residuals that sum to 0
W_Z = [["w_z", 10, 0.01]]


def test_under_lite_the_kragten_functions_fit_no_empty_cells(monkeypatch):
    monkeypatch.setattr(sys, "platform", "emscripten")
    assert udf.kragten_value("standard-addition", [*W_Z, [0, 0, 0]], 0, [*POINTS, [0, 0], [0, 0]]) == pytest.approx(5)
    for gap in ([4, 0], [0, 9]):
        assert "is empty or 0" in udf.kragten_value("standard-addition", W_Z, 0, [*POINTS, gap])
    assert "u is 0 for w_z" in str(udf.kragten_budget("standard-addition", [["w_z", 10, 0]], 0, POINTS))
    inputs = [["V", 5, 0.003], ["I", 0.02, 1e-5], ["phi", 0, 0.001]]
    assert "is 0 for phi." in str(udf.kragten_budget("gum-h2", inputs, "R"))


def test_ranges_are_read_as_tables_are():
    inputs = [["name", "value", "u (rel)", "unit"], ["P", 1, 0, None], ["m", 0.1, 0.003, "g"], ["V", 0.1, 0.004, "L"]]
    assert udf.kragten_u("quam-a1", inputs) == pytest.approx(1000 * 0.005)
    labelled = [[label, *row] for label, row in zip(["run", 1, 2, 3, 4], POINTS, strict=True)]
    data = [*labelled, ["Mean", 1.5, 4], ["SD", 1.291, 2.582]]
    assert udf.kragten_u("standard-addition", W_Z, None, data) == udf.kragten_u("standard-addition", W_Z, None, POINTS)
    weighted = [[*row, u] for row, u in zip(POINTS, ["u(y)", 1, 1, 1, 1], strict=True)]
    assert "no use for u(y)" in udf.kragten_u("standard-addition", W_Z, None, weighted)
    assert "u(y) does not enter" in str(udf.kragten_budget("standard-addition", W_Z, None, weighted))


def test_true_may_arrive_as_a_word_and_the_starters_list_holds_no_words():
    assert_table(udf.co2_all_in_one(*LOGS, "WAHR"), GUM)
    sheet = load_workbook(ROOT / "workbooks/functions-xlwings.xlsx")["Carbon dioxide"]
    [choices] = sheet.data_validations.dataValidation
    assert [cell.value for [cell] in sheet[choices.formula1.rpartition("!")[2].replace("$", "")]] == [False, True]


def test_any_model_from_rows_or_columns():
    rows = [["name", "value", "u"], ["P", 0.9999, 5.8e-5], ["m", 100.28, 0.05], ["V", 100, 0.07]]
    want = CASES["quam-a1"]["outputs"]["c"]
    for table in (rows, [*rows[1:], [None] * 3], list(zip(*rows, strict=True)), list(zip(*rows[1:], strict=True))):
        got = [f("quam-a1", table) for f in (udf.kragten_value, udf.kragten_u, udf.kragten_expanded)]
        assert got == pytest.approx([want["value"], want["u"], 2 * want["u"]])
    assert udf.kragten_budget("quam-a1", rows)[4][2] == pytest.approx(want["u"])
    assert "no value for V" in udf.kragten_u("quam-a1", rows[:3])
    data = [["time", "R45", "R46"], *zip(TIMES, *RATIOS, strict=True)]
    assert udf.kragten_value("co2-time-zero", None, "R13", data) == pytest.approx(GUM[2][0])


def test_through_xlwings_own_machinery():
    calls = [["MU_StdAdd_wz", [[[v] for v in ADDITIONS[1][0][0]], [ADDITIONS[1][0][1]], *ADDITIONS[1][0][2:]]]]
    calls += [["co2_all_in_one", [*([[v] for v in column] for column in GASES[0][0]), -2147352572]]]
    calls += [["co2_all_in_one", [*([column] for column in LOGS), True]]]
    calls += [["MU_StdAdd_wz", [[[0, 1, 2]], [[1, -2146826246, 3]], 1, 1, 1, 0]]]
    calls += [["kragten_u", ["delta-invert", [["d_yz", 3.295, 0.013]], -2147352572, -2147352572]]]
    command = [sys.executable, str(ROOT / "tests/mocked_com.py")]
    done = subprocess.run(command, input=json.dumps(calls), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["results"][0] == [[pytest.approx(ADDITIONS[1][1])]]
    assert_table(found["results"][1], GASES[0][1])
    assert_table(found["results"][2], GUM)
    assert "y_values, cell 2, is an error" in found["results"][3][0][0]
    assert found["results"][4] == [[pytest.approx(CASES["delta-invert"]["outputs"]["d_zy"]["u"])]]
    assert "Function MU_StdAdd_wz(x_values, y_values, yIntercept, slope, wz, urel_wz)" in found["vba"]
    assert "Function co2_all_in_one(lnR45, lnR46, rel_time, Optional corrected)" in found["vba"]
    assert all(0 < len(text) <= 255 and "Positional" not in text for text in found["help"])


def test_a_model_file_is_looked_for_beside_the_workbook(tmp_path):
    for folder, factor in (("lab", 2), ("elsewhere", 3)):
        (tmp_path / folder).mkdir()
        model_file(tmp_path / folder, f"y = {factor} * x", "x = { value = 1, u = 1 }")

    def called_from(book):
        calls = json.dumps([["kragten_u", ["model.toml", [["x", 1, 0.5]], -2147352572, -2147352572]]])
        command = [sys.executable, ROOT / "tests/mocked_com.py", book]
        done = subprocess.run(command, input=calls, capture_output=True, text=True, cwd=tmp_path / "elsewhere")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["results"][0][0][0]

    assert called_from(tmp_path / "lab/book.xlsx") == 1
    assert "in no folder" in called_from("Book1")


def test_a_long_warning_is_split_over_rows(tmp_path):
    names = [f"correction_number_{i}" for i in range(30)]
    table = udf.kragten_budget(
        "delta-invert", [["name", "value", "u", "dof", *names], ["d_yz", 3.295, 0.013, 9, *"a" * 30]]
    )
    assert max(len(str(cell)) for row in table for cell in row) <= 255
    assert ", ".join(names) in " ".join(row[0] for row in table)


def test_it_needs_only_what_pyodide_has():
    absent = ["xlwings", "openpyxl", "xlsxwriter", "click", "rich", "jinja2", "charset_normalizer"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); from kragten import udf; "
    done = subprocess.run(
        [sys.executable, "-c", f"{code}print(len(udf.co2_all_in_one(*{LOGS}, True)))"], capture_output=True
    )
    assert done.stdout.strip() == b"5"


def filled(folder, tabs, columns, others):
    """The committed workbook with this data typed under the headings of each of the tabs."""
    path = ROOT / "workbooks/functions-lambda.xlsx"
    top = next(c.row for c in load_workbook(path)[tabs[0]]["A"] if c.value in ("x_values", "lnR45")) + 1
    cells = {
        f"{c}{top + i}": [*v, *[None] * 24][i] for c, v in zip("ABC", columns, strict=False) for i in range(24)
    } | others
    return edited(path, folder / "a.xlsx", {f"{tab}!{cell}": x for tab in tabs for cell, x in cells.items()})


@pytest.mark.parametrize(("given", "want"), ADDITIONS)
def test_the_lambda_and_the_plain_cells_for_standard_addition_in_ironcalc(tmp_path, given, want):
    tabs = ("LAMBDA, addition", "Cells, addition")
    value = in_ironcalc(filled(tmp_path, tabs, given[:2], {f"B{6 + i}": x for i, x in enumerate(given[2:])}))
    assert [value(tab, 5, 2) for tab in tabs] == pytest.approx([want] * 2, rel=1e-9)


@pytest.mark.parametrize(("given", "want", "corrected"), [*((*gas, False) for gas in GASES), (LOGS, GUM, True)])
def test_the_lambda_and_the_plain_cells_for_co2_in_ironcalc(tmp_path, given, want, corrected):
    tabs = ("LAMBDA, CO2", "Cells, CO2")
    value = in_ironcalc(filled(tmp_path, tabs, given, {"B4": corrected}))
    for tab in tabs:
        if want:
            assert_table([[value(tab, 9 + i, column) for column in (1, 2, 3)] for i in range(5)], want)
        else:
            assert "fourth argument" in value(tab, 9, 2)


def test_the_plain_cells_in_libreoffice(tmp_path):
    [path] = through_libreoffice([filled(tmp_path, ["Cells, CO2"], GASES[1][0], {})], tmp_path)
    assert_table(
        [[c.value for c in row] for row in load_workbook(path, data_only=True)["Cells, CO2"]["A9:C13"]], GASES[1][1]
    )


def test_the_starter_workbook_points_at_this_python(tmp_path):
    assert "Import Functions" in cli("functions", "-o", tmp_path / "a.xlsx").stdout
    settings = {row[0]: row[1] for row in load_workbook(tmp_path / "a.xlsx")["xlwings.conf"].values}
    assert settings == {"Interpreter_Win": sys.executable, "UDF Modules": "kragten.udf"}


def test_the_audit_evaluates_our_functions_and_notes_the_corrected_figures(tmp_path):
    cells = {f"{c}{i}": x for c, column in zip("ABC", LOGS, strict=True) for i, x in enumerate(column, 1)}
    report = kragten.audit_workbook(
        workbook(tmp_path / "a.xlsx", cells | {"E1": "=INDEX(co2_all_in_one(A1:A20,B1:B20,C1:C20),3,2)"})
    )
    assert report.recalculated == 1
    assert f"{GUM[2][0]:.8g}" in next(f.message for f in report.findings if f.rule == "published-macro")
