"""templates/kragten.xlsx, filled in through LibreOffice as a new user would, slips included."""

import math
import re
import shutil
import zipfile

import GTC
import pytest
from openpyxl import load_workbook

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import (
    ROOT,
    complaints,
    copies_of,
    edited,
    in_ironcalc,
    mostly_long,
    named,
    repacked,
    through_libreoffice,
)

BLANK, EXAMPLE = ROOT / "templates/kragten.xlsx", ROOT / "workbooks/kragten.xlsx"
FILL = ("fill_right", "Formulas")
# The inputs are typed from row 6 of Inputs, and stand from row 23 of Kragten. The pairs start in row 35.
A1 = [
    ("type", "Inputs!B6", ["P", "", 0.9999, 0.000058], ["m", "mg", 100.28, 0.05], ["V", "mL", 100, 0.07]),
    ("type", "Kragten!A8", ["c"]),
    ("type", "Kragten!C8", ["mg/L"]),
    ("type", "Kragten!E8", ["=1000*E24*E23/E25"]),
    FILL,
]
A5 = [
    (
        "type",
        "Inputs!B6",
        ["c0", "mg/L", 0.26016598, 0.01784461, "standard", "t", "", 13],
        ["V_L", "L", 0.33034, 0.0018238],
        ["dia", "dm", 2.7, 0.01],
        ["f_shape", "", 1, 0.05, "expanded", "normal", 1.96],
        ["f_acid", "", 1, 0.0008, "relative"],
        ["f_time", "", 1, 0.0015, "half-width", "rectangular"],
        ["f_temp", "", 1, 0.1, "half-width", "rectangular"],
    ),
    ("type", "Kragten!A8", ["r"]),
    ("type", "Kragten!C8", ["mg/dm²"]),
    ("type", "Kragten!A10", ["a_V"]),
    ("type", "Kragten!E10", ["=PI()*(E25/2)^2*E26"]),
    ("type", "Kragten!E8", ["=E23*E24/E10*E27*E28*E29"]),
    FILL,
]
FACTOR = ("type", "Inputs!B9", ["f", "", 1, 0.001])
MANY = [
    ("type", "Inputs!B6", *([f"a{i}_", "", i, 0.1 * i] for i in range(1, 26))),
    ("type", "Kragten!E8", ["=SUM(E23:E47)"]),
    FILL,
]


def formula(text):
    return ("type", "Kragten!E8", [text])


def cadmium(r=0.0, factor=None):
    inputs = [GTC.ureal(*x, independent=False) for x in ((0.9999, 0.000058), (100.28, 0.05), (100, 0.07))]
    GTC.set_correlation(r, *inputs[1:])
    return 1000 * inputs[0] * inputs[1] / inputs[2] * (factor or 1)


def ceramic():
    area = math.pi * (GTC.ureal(2.7, 0.01) / 2) ** 2 * GTC.ureal(1, 0.05 / 1.96)
    factors = math.prod(GTC.ureal(1, u) for u in (0.0008, 0.0015 / 3**0.5, 0.1 / 3**0.5))
    return GTC.ureal(0.26016598, 0.01784461, 13) * GTC.ureal(0.33034, 0.0018238) / area * factors


RIGHT = {
    "QUAM A1": (A1, cadmium()),
    "QUAM A5": (A5, ceramic()),
    "25 inputs": (MANY, sum(GTC.ureal(i, 0.1 * i) for i in range(1, 26))),
    "a correlation": ([*A1, ("type", "Inputs!A36", ["V", "m", "", 0.6])], cadmium(r=0.6)),
    "names that differ in case": (
        [*A1, ("type", "Inputs!B8", ["M"]), ("type", "Inputs!A35", ["m", "M (2)", "", -0.6])],
        cadmium(r=-0.6),
    ),
    "the inputs sorted": ([*A1, ("sort", "Inputs!A6:I8", 3, False)], cadmium()),
    "a row inserted, and unused ones deleted": (
        [*A1, ("delete", "Inputs!A12:A20"), ("insert", "Inputs!A7")],
        cadmium(),
    ),
    "a constant held by a $": ([*A1, ("type", "Kragten!E10", [1000]), formula("=$E$10*E24*E23/E25"), FILL], cadmium()),
    "a row held by a $": ([*A1, formula("=1000*E$24*E23/E25"), FILL], cadmium()),
    "a constant on another tab": (
        [*A1, ("type", "Instructions!E24", [1000]), formula("=$Instructions.$E$24*E24*E23/E25"), FILL],
        cadmium(),
    ),
    "the formula cut to a step": (
        [*A1, ("cut", "Kragten!E8:BD8", "Kragten!E10"), FACTOR, formula("=E10*EXP(LN(E26))"), FILL],
        cadmium(factor=GTC.ureal(1, 0.001)),
    ),
    "a result of terms that cancel": (
        [*A1, ("type", "Inputs!D6", [1 / 3]), formula("=(E23+1E6)-1E6+E24/7-E25/7"), FILL],
        GTC.ureal(1 / 3, 0.000058) + GTC.ureal(100.28, 0.05) / 7 - GTC.ureal(100, 0.07) / 7,
    ),
    "hidden rows": ([*A1, ("hide", "Kragten!A10:A21")], cadmium()),
}
STOPPED = {
    "not filled": (A1[:-1], "c in E8 differs from its copies"),
    "filled in part": ([*A1[:-1], ("fill_right", "Kragten!E8:H8")], "differs from its copies"),
    "changed, and not filled again": ([*A1, formula("=100*E24*E23/E25")], "differs from its copies"),
    "changed, with the same value": (
        [*A1, FACTOR, formula("=1000*E24*E23/E25*E26"), FILL, formula("=1000*E24*E23/E25*E26^2")],
        "differs from its copies",
    ),
    "a step changed": ([*A5, ("type", "Kragten!E10", ["=PI()*E25^2*E26"])], "a_V in E10 differs"),
    "a number typed over a copy": ([*A1, ("type", "Kragten!G8", [1003.2])], "differs from its copies"),
    "an absolute reference": ([*A1, formula("=1000*$E$24*E23/E25"), FILL], "c in E8 has an absolute reference"),
    "one of two references absolute": ([*A1, formula("=1000*E24*E23/SQRT(E25*$E25)"), FILL], "absolute reference"),
    "an absolute reference to a step": ([*A5, formula("=E23*E24/$E$10*E27*E28*E29"), FILL], "absolute reference"),
    "a reference to the tab Inputs": ([*A1, formula("=1000*E24*E23/$Inputs.$D$8"), FILL], "reads the tab Inputs"),
    "a relative reference to another tab": (
        [*A1, ("type", "Instructions!E24", [1]), formula("=1000*E24*E23/E25+Instructions.E24"), FILL],
        "differs from its copies",
    ),
    "an input that no formula uses": ([*A1, FACTOR], "no formula uses f"),
    "a value typed into the formula": ([*A1, formula("=1000*100.28*E23/E25"), FILL], "no formula uses m"),
    "an input cleared": ([*A1, ("clear", "Inputs!B7:E7")], "reads a row that is empty"),
    "a step cleared": ([*A5, formula("=E23*E24*E25*E26*E27*E28*E29+E11"), FILL], "reads a row that is empty"),
    "a value typed into the grid": ([*A1, ("type", "Kragten!E24", [50])], "row 24 of the tab Kragten was typed"),
    "the inputs filled right too": ([*A1, ("fill_right", "Kragten!E8:BD47")], "was typed or filled over"),
    "a row inserted in the grid": ([*A1, ("insert", "Kragten!A12")], "inserted or deleted on the tab Kragten"),
    "columns deleted": ([*A1, ("delete", "Kragten!K1:AD1", "COLUMNS")], "inserted or deleted on the tab Kragten"),
    "an input in an inserted row": ([*A1, ("insert", "Inputs!A9"), FACTOR], "no number from x1 to x25"),
    "a decimal comma": ([*A1, ("type", "Inputs!D7", ["'100,28"])], "an input is not allowed"),
    "no uncertainty": ([*A1, ("clear", "Inputs!E7")], "enter the rest of each input"),
    "a pair with an unknown name": ([*A1, ("type", "Inputs!A35", ["m", "W", "", 0.5])], "beside each correlation"),
    "undefined at +u": ([*A1, formula("=E23*E24*SQRT(100.01-E25)"), FILL], "undefined when an input is raised"),
    "a division by zero": ([*A1, formula("=E23*E24/(100-E25)"), FILL], "gives no number"),
    "nothing typed": ([], "enter the inputs"),
    "no formula yet": (A1[:1], "enter the formula in E8"),
}
DOUBTED = {
    "not linear": ([*A1, ("type", "Inputs!E8", [20])], "+u and −u differ"),
    "a factor of 0": ([*A1, FACTOR, formula("=1000*E24*E23/E25+0*E26"), FILL], "f does not change the result"),
    "a step that nothing uses": ([*A1, ("type", "Kragten!E11", ["=2*E23"]), FILL], "no formula uses step 2"),
}


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    cases = RIGHT | STOPPED | DOUBTED
    return copies_of(BLANK, {name: steps for name, (steps, _) in cases.items()}, tmp_path_factory.mktemp("own"))


def shown(path):
    """The statement, and the state of the checks."""
    book = open_book(path)
    return [book.stored.get(book.area(f"Budget!A{row}").first) for row in (2, 3)]


@pytest.mark.parametrize("name", mostly_long(RIGHT, "QUAM A1", "QUAM A5"))
def test_what_is_right_gives_the_result_of_gtc_and_the_audit_proves_it(copies, name):
    want = RIGHT[name][1]
    book = load_workbook(copies[name], data_only=True)
    assert shown(copies[name])[1].startswith("ok"), (name, shown(copies[name]))
    assert named(book, "value_result").value == pytest.approx(want.x), name
    assert named(book, "u_result").value == pytest.approx(want.u, rel=0.003), name
    assert kragten.check_workbook(copies[name]).ok, (name, kragten.check_workbook(copies[name]))
    report = kragten.audit_workbook(copies[name])
    assert not complaints(report), name
    assert [(b.status, b.u_gum) for b in report.budgets] == [("passed", pytest.approx(want.u))] * 2, name


def test_the_guides_examples_are_stated_as_the_guide_does(copies):
    assert shown(copies["QUAM A1"])[0] == shown(EXAMPLE)[0] == "c = (1002.7 ± 1.7) mg/L, k = 2.00"
    assert shown(copies["QUAM A5"])[0] == "r = (0.0150 ± 0.0029) mg/dm², k = 2.06"
    sheet = load_workbook(copies["QUAM A5"], data_only=True)["Budget"]
    texts = [cell.value for cell in sheet["A"]]
    assert {"r = c0*V_L/a_V*f_acid*f_time*f_temp", "a_V = PI()*(dia/2)^2*f_shape"} <= {*texts}
    assert sheet["F7"].value == pytest.approx(ceramic().df, rel=0.01)
    assert sheet.cell(texts.index("c0") + 1, 9).value == pytest.approx(0.536, abs=0.003)


@pytest.mark.long
def test_a_saved_copy_opens_with_the_same_result(copies, tmp_path):
    """LibreOffice then has some cells to 15 digits, and works others out anew."""
    saved = [copies[name] for name in RIGHT]
    assert [shown(path) for path in through_libreoffice(saved, tmp_path)] == [shown(path) for path in saved]


@pytest.mark.long
def test_a_slip_stops_the_result_and_is_named(copies):
    for name, (_, cause) in STOPPED.items():
        statement, state = shown(copies[name])
        assert statement == "No result", (name, state)
        assert cause in state, (name, state)
        assert kragten.check_workbook(copies[name]).ok == state.startswith("enter"), name


@pytest.mark.long
def test_the_audit_finds_the_slips_that_change_u_without_the_sheets_own_checks(copies):
    for name in (name for name in STOPPED if "changed" in name or "absolute" in name or "tab Inputs" in name):
        assert not kragten.audit_workbook(copies[name]).ok, name


def test_a_doubt_leaves_the_result(copies):
    for name, (_, cause) in DOUBTED.items():
        statement, state = shown(copies[name])
        assert statement[:5] == "c = (", (name, state)
        assert state.startswith("WARNING"), (name, state)
        assert cause in state, (name, state)


def test_without_formulatext_the_values_still_show_the_classic_slips(copies, tmp_path):
    """As in Excel 2010, where the function gives #NAME?."""
    for name, cause in (
        ("QUAM A5", "ok: all"),
        ("filled in part", "differs from its copies"),
        ("changed, and not filled again", "differs from its copies"),
        ("an absolute reference", "m does not change the result"),
        ("an input that no formula uses", "f does not change the result"),
    ):
        repacked(
            path := edited(copies[name], tmp_path / "a.xlsx"),
            "worksheets/",
            lambda xml: xml.replace(b"_xlfn.FORMULATEXT(", b"CHOOSE(#NAME?,"),
        )
        book = open_book(path)
        assert cause in Evaluator(book).value(book.area("Budget!A3").first), name


def test_ironcalc_agrees(tmp_path):
    value = in_ironcalc(edited(EXAMPLE, tmp_path / "a.xlsx"))
    assert (value("Budget", 2, 1), value("Budget", 3, 1)[:2]) == (shown(EXAMPLE)[0], "ok")


def test_a_fill_that_is_saved_as_one_shared_formula(tmp_path):
    """Excel writes only the first cell's text."""

    def shared(xml):
        xml = re.sub(rb"<f>1000\*(?!E24)[A-Z]+24\*[^<]*</f>", b'<f t="shared" si="0"/>', xml)
        return xml.replace(b"<f>1000*E24", b'<f t="shared" ref="E8:BD8" si="0">1000*E24')

    repacked(path := shutil.copy(EXAMPLE, tmp_path / "a.xlsx"), "worksheets/", shared)
    assert zipfile.ZipFile(path).read("xl/worksheets/sheet3.xml").count(b't="shared"') == 52
    assert "c = (1002.7 ± 1.7)" in kragten.check_workbook(path).verdict
