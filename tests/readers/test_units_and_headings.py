"""Units and the brackets of headings are understood or refused, and what is not used is named."""

import math
import subprocess
import sys
from datetime import datetime

import pytest
from openpyxl import load_workbook
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import kragten
from kragten import KragtenError
from tests.support import model_file, repacked, workbook

FIT = (
    'a = { intercept = "s", against = "x" }',
    '[data]\ncolumns = { x = { unit = "mg" }, s = {} }\nrows = [[0, 1], [1, 2], [2, 4]]',
)


@pytest.fixture
def read(tmp_path):
    """The budget of y = m, in the unit given."""

    def budget(table, unit="mg", value=100):
        model = model_file(tmp_path, "y = m", f'm = {{ value = {value}, u = 1, unit = "{unit}" }}')
        (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        return kragten.budget(model, tmp_path / "t.csv")

    return budget


def said(found, *words):
    return any(all(word in text for word in words) for text in found.warnings)


@pytest.mark.parametrize(
    "table",
    [
        "name,value,u,unit\nm,0.2,0.003,g",
        "name,value / g,u / mg\nm,0.2,3",
        "name,value,u\n,[kg],[g]\nm,0.0002,0.003",
        "name,value,u\n,[-],-\nm,200,3",
        "name,value,u\nm [µg],200000,3000",
        "name,value\nm,0.200(3) g",
        "name,value\nm,(0.2 ± 0.003) g",
        "name,value,u\nm,0.2 g,3 mg",
        "name,value,u (rel)\nm,200,0.015",
        "name,value,u(x)/x\nm,200,0.015",
        "name,value,relative standard uncertainty (%)\nm,200,1.5",
        "name,value,u（rel）\nm,200,0.015",
        "name,value,u (ppm)\nm,200,15000",
        "name,value,u,k\nm,200,6,2",
        "name,value,u (2σ)\nm,200,6",
        f"name,value,u,Divisor\nm,200,{3 * 3**0.5},√3",
        "name,value,U,k,u\nm,200,6,2,3",
        "name,value,u\nm,200,3\n\nChecked by: A. B.,2026-03-04",
        "name,value,u\nm,200,3,weighed twice",
    ],
)
def test_the_same_input_in_other_words(read, table):
    assert (read(table)["y"].value, read(table)["y"].u) == pytest.approx((200, 3))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,value,u,unit\nm,200,3,mL", "row 2.*given in mL, but the model has it in mg.*different dimensions"),
        ("name,value,u,unit\nm,200,3,Mg", "letter case"),
        ("name,value,u,unit\nm,200,3,scoops", "'scoops' is no unit"),
        ("name,value / g,u,unit\nm,200,3,kg", "both 'kg' and 'g'"),
        ("name,value,u (typical)\nm,200,3", "typical"),
        ("name,value,u (95 %)\nm,200,3", "expanded"),
        ("name,value,u (rel) [g]\nm,200,3", "relative uncertainty cannot be in 'g'"),
        ("name,value,U (k=2),k\nm,200,3,3", "k is 2 in the heading, but 3"),
        ("name,value,u,note\nm,200,5,3,weighed twice", "decimal commas"),
    ],
)
def test_what_is_not_understood_is_refused(read, table, message):
    with pytest.raises(KragtenError, match=f"t.csv.*{message}"):
        read(table)


def test_each_conversion_and_division_is_said(read):
    assert said(read("name,value,u,unit\nm,0.2,0.003,g"), "m is converted from g to mg")
    assert said(read("name,value,u,k\nm,200,6,2"), "u is divided by the column k")
    assert said(read("name,value,u,unit\nm,0.2,0.003,g", unit=""), "no unit for m", "as they stand")
    assert read("name,value,u,unit\nm,200,3,mg").warnings == ()


@pytest.mark.parametrize(
    ("table", "unit", "like", "want"),
    [
        ("name,value,u,unit\nm,20,0.5,°C", "K", 300, (293.15, 0.5)),
        ("name,value,u,unit\nm,2,0.5,°C", "K", 1, (2, 0.5)),
        ("name,value,u,unit\nm,99.5,0.1,%", "", 1, (0.995, 0.001)),
        ("name,value,u,unit\nm,99.5,0.1,%", "", 99, (99.5, 0.1)),
        ("name,value / ‰,u / ‰\nm,-30,0.2", "‰", -25, (-30, 0.2)),
        ("name,value,u,unit\nm,180,9,°", "rad", 3, (math.pi, math.pi / 20)),
        ("name,value,u,unit\nm,2,0.1,g cm-3", "kg/m³", 1000, (2000, 100)),
    ],
)
def test_temperatures_fractions_and_angles(read, table, unit, like, want):
    found = read(table, unit, like)
    assert (found["y"].value, found["y"].u) == pytest.approx(want)
    assert found.warnings


def test_pint_is_loaded_only_when_two_labels_differ(tmp_path):
    code = "import sys, kragten; kragten.budget('quam-a1', sys.argv[1]); print('pint' in sys.modules)"
    loaded = []
    for unit in ("mg", "g"):
        (tmp_path / "t.csv").write_text(f"name,value,u,unit\nP,1,0,\nm,100,1,{unit}\nV,100,1,mL")
        loaded.append(subprocess.check_output([sys.executable, "-c", code, tmp_path / "t.csv"], text=True).strip())
    assert loaded == ["False", "True"]


def test_a_percent_half_width_follows_its_value(tmp_path):
    model = model_file(tmp_path, "y = m", 'm = { value = 10, half_width = "2 %", distribution = "rectangular" }')
    (tmp_path / "all.csv").write_text("name,value,half_width,distribution\nm,10,3 %,triangular")
    (tmp_path / "t.csv").write_text("sample,m\na,1\nb,100")
    for common, part in ((None, 0.02 / 3**0.5), (tmp_path / "all.csv", 0.03 / 6**0.5)):
        found = kragten.batch_budgets(model, tmp_path / "t.csv", common)
        assert [outputs["y"].u for _, outputs in found] == pytest.approx([part, 100 * part])


def test_a_batch_takes_a_unit_for_each_row_and_a_wrong_one_stops_only_its_sample(tmp_path):
    model = model_file(tmp_path, "y = m", 'm = { value = 1, u = 1, unit = "mg" }')
    (tmp_path / "t.csv").write_text("sample,m,U(m),k,unit\na,2,0.2,2,g\nb,500,30,3,µg\nc,1,1,2,mL\nd,1,1,2,")
    found = kragten.batch_budgets(model, tmp_path / "t.csv")
    assert [(o["y"].value, o["y"].u) for _, o in found] == [pytest.approx((2000, 100)), pytest.approx((0.5, 0.01))]
    in_millilitres, without_unit = (problem["reason"] for problem in found.problems)
    assert "dimensions" in in_millilitres
    assert "unit is empty" in without_unit


def test_every_unused_column_of_data_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("x / g,s,u(s),operator\n0,1,0.1,A\n0.001,3,0.1,B,redone\n0.002,5.3,0.2,A")
    found = kragten.budget(model_file(tmp_path, "y = a", *FIT), data=tmp_path / "t.csv")
    assert found["y"].value == pytest.approx(3.1 - 2.15)
    assert said(found, "not used: u(s), operator, column 5, with no heading ('redone')")
    assert said(found, "u(s) does not enter")


def test_a_reading_that_is_missing_is_no_note(tmp_path):
    (tmp_path / "t.csv").write_text("x,s\n0,1\n1,3\n2,5.3\n<LOD,n.d.")
    with pytest.raises(KragtenError, match="row 5, column x: '<LOD' is not a number"):
        kragten.budget(model_file(tmp_path, "y = a", *FIT), data=tmp_path / "t.csv")


def test_a_guessed_code_page_is_said_if_a_name_depends_on_it(tmp_path):
    model = model_file(tmp_path, "y = m", "m = { value = 1, u = 1 }")
    for text, touched in (("sample,m\nKöln,1\nZürich,2", True), ("Prüfung\nsample,m\nBern,1", False)):
        (tmp_path / "t.csv").write_bytes(text.encode("cp1252"))
        assert said(kragten.batch_budgets(model, tmp_path / "t.csv"), "not UTF-8", "code page") == touched


@pytest.fixture
def points(tmp_path):
    cells = {"A1": "x", "B1": "s", "A2": 0, "B2": "=D1*2", "A3": 1, "B3": 3, "A4": 2, "B4": 5.3, "D1": 0.5}
    return model_file(tmp_path, "y = a", *FIT), workbook(tmp_path / "t.xlsx", cells)


def test_a_stale_result_is_worked_out_anew(points):
    model, path = points
    repacked(path, "sheet1", lambda xml: xml.replace(b"</f><v />", b"</f><v>7</v>").replace(b"<v></v>", b"<v>7</v>"))
    found = kragten.budget(model, data=path)
    assert found["y"].value == pytest.approx(3.1 - 2.15)
    assert said(found, "stale", "B2 gives 1, not 7")


def test_hidden_rows_and_struck_cells_are_used_and_named(points):
    model, path = points
    book = load_workbook(path)
    book.active.row_dimensions[3].hidden = True
    book.active["B4"].font = Font(strike=True)
    book.save(path)
    found = kragten.budget(model, data=path)
    assert found["y"].value == pytest.approx(3.1 - 2.15)
    assert said(found, "hidden or filtered rows are used like the others: 3")
    assert said(found, "struck through", "B4")


def test_dates_counted_from_1904_name_the_right_day(tmp_path):
    book = load_workbook(path := workbook(tmp_path / "t.xlsx", {"A1": "sample", "B1": "m", "B2": 1}))
    book.epoch = CALENDAR_MAC_1904
    book.active["A2"] = datetime(2026, 3, 4)
    book.save(path)
    found = kragten.batch_budgets(model_file(tmp_path, "y = m", "m = { value = 1, u = 1 }"), path)
    assert [name for name, _ in found] == ["2026-03-04"]
