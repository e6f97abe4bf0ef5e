"""What a formula's value takes from the rest of its file: tables, sheets, hidden rows, settings, and its XML."""

import re
import statistics

import numpy as np
import pytest

from kragten.cells.address import parse_area
from kragten.cells.dual import Dual
from kragten.cells.errors import DIV0, REF, VALUE
from kragten.cells.evaluator import CIRCULAR, UNSETTLED, Evaluator
from kragten.readers.workbooks import open_book
from tests.support import repacked, saved, through_libreoffice, with_settings


def cell(address):
    return parse_area(0, address).first


def values(path, *addresses):
    evaluator = Evaluator(open_book(path))
    found = [evaluator.value(cell(address)) for address in addresses]
    assert evaluator.kept == {}
    return found


def in_column(formulas, letter="H"):
    return {f"{letter}{row}": formula for row, formula in enumerate(formulas, 1)}


def test_references_to_a_table(tmp_path):
    def add_table(book):
        columns = [{"header": "u [mg]"}, {"header": "n #"}, {"header": "twice A1"}]
        book.worksheets()[0].add_table("A1:C4", {"name": "Runs", "columns": columns, "total_row": True})

    table = {"A2": 1, "A3": 4, "B2": 10, "B3": 20, "C4": "=SUBTOTAL(109,[twice A1])"}
    table |= {"C2": "=2*Runs[[#This Row],[u '[mg']]]", "C3": "=2*Runs[[#This Row],[u '[mg']]]"}
    expected = {
        "=SUM(Runs[twice A1])": 10,
        "=Runs[[#Totals],[twice A1]]": 10,
        "=SUM(Runs[[u '[mg']]:[n '#]])": 35,
        "=SUM(Runs)": 45,
        "=SUM(Runs[[#Data],[#Totals],[twice A1]])": 20,
        "=Runs[[#Headers],[n '#]]": "n #",
        "=ROWS(Runs[#All])": 4,
        "=Runs[[#This Row],[n '#]]": VALUE,
    }
    path = saved(tmp_path / "a.xlsx", table | in_column(expected), add_table)
    assert values(path, *in_column(expected)) == list(expected.values())


def test_references_across_sheets(tmp_path):
    runs = {"Run 1!B2": 1, "Run 2!B2": "text", "Run 3!B2": 5, "Run 3!B3": 6, "Last!B2": 100}
    expected = {"=SUM('Run 1:Run 3'!B2:B3)": 12, "=COUNTA('Run 1:Last'!B2)": 4, "=LARGE('Run 1:Last'!B2,2)": 5}
    expected |= {"=VAR('Run 1:Run 3'!B2)": 8, "=ROWS(VSTACK('Run 1:Run 2'!B2:B3))": 4, "='Run 1:Run 3'!B2+1": VALUE}
    path = saved(tmp_path / "a.xlsx", runs | in_column(expected), sheets=("S", "Run 1", "Run 2", "Run 3", "Last"))
    assert values(path, *in_column(expected)) == list(expected.values())


@pytest.mark.parametrize(("filtered", "by_nine"), [(False, 15), (True, 13)])
def test_subtotals_pass_over_hidden_rows_errors_and_each_other(tmp_path, filtered, by_nine):
    def hide(book):
        sheet = book.worksheets()[0]
        sheet.set_row(11, options={"hidden": True})
        sheet.autofilter("A10:A14")
        if filtered:
            sheet.filter_column(0, "x != 2")

    data = {"A10": "x", "A11": 1, "A12": 2, "A13": 4, "A14": 8, "A15": "=SUBTOTAL(9,A11:A14)", "A16": "=1/0"}
    expected = {"=SUBTOTAL(9,A11:A15)": by_nine, "=SUBTOTAL(109,A11:A15)": 13, "=SUBTOTAL(109,A11:A16)": DIV0}
    expected |= {"=AGGREGATE(9,2,A11:A16)": 15, "=AGGREGATE(9,3,A11:A16)": 13, "=AGGREGATE(9,6,A11:A16)": 15 + by_nine}
    path = saved(tmp_path / "a.xlsx", data | in_column(expected), hide)
    assert values(path, *in_column(expected)) == list(expected.values())


def test_a_spilled_array_is_read_whole_and_shrinks_with_its_data(tmp_path):
    cells = in_column([1, 5, 7], "A") | {"C1:C2": "=FILTER(A1:A3,A1:A3>2)", "D1": "=SUM(ANCHORARRAY(C1))"}
    book = open_book(path := saved(tmp_path / "a.xlsx", cells | {"D2": "=SUM(ANCHORARRAY(A1))"}))
    assert values(path, "D1", "D2") == [12, REF]
    assert Evaluator(book, {cell("A2"): 0.0}).value(cell("D1")) == 7
    (grown := Evaluator(book, {cell("A1"): 9.0})).value(cell("D1"))
    assert "spills past" in grown.kept[cell("C1")]


@pytest.mark.parametrize(
    ("code", "kept"),
    [("0.0", 1234.6), ("0", 1235), ("0.0%", 1234.568), ("0.0E+00", 1200), ("#,##0,", 1000), ('0.00 "mg"', 1234.57),
     ("0.0;0.000", 1234.6), ("General", 1234.5678), ("yyyy-mm-dd", 1234.5678)],
)  # fmt: skip
def test_precision_as_displayed(tmp_path, code, kept):
    cells = {"A1": "=1234.5678", "A2": "=2*A1"}
    path = saved(tmp_path / "a.xlsx", cells, lambda book: {"A1": book.add_format({"num_format": code})})
    assert values(path, "A2") == [2 * 1234.5678]
    assert values(with_settings(path, 'fullPrecision="0"'), "A1", "A2") == [kept, 2 * kept]


def test_iteration_finds_the_root_and_its_derivative(tmp_path):
    """Heron's method for the square root of A1, through two cells."""
    cells = {"A1": 9, "B1": ("=(C1+A1/C1)/2", 2.9), "C1": ("=B1*1", 2.9), "D1": "=2*B1"}
    path = saved(tmp_path / "a.xlsx", cells)
    evaluator = Evaluator(open_book(path))
    evaluator.recalculated()
    assert evaluator.kept == dict.fromkeys([cell("B1"), cell("C1")], CIRCULAR)
    book = open_book(with_settings(path, 'iterate="1"'))
    assert values(path, "D1") == [pytest.approx(6, rel=1e-13)]
    assert Evaluator(book, {cell("A1"): Dual(9.0, {"x": 1.0})}).value(cell("D1")).gradient == {
        "x": pytest.approx(1 / 3)
    }
    assert Evaluator(book, {cell("A1"): np.array([4.0, 16.0])}).value(cell("D1")).tolist() == pytest.approx([4, 8])


def test_newtons_method_settles_though_its_residual_flickers(tmp_path):
    cells = {"A1": ("=A1-B1/(2*A1)", 1.4), "B1": ("=(A1*A1-2)*1", -0.04)}
    path = with_settings(saved(tmp_path / "a.xlsx", cells), 'iterate="1"')
    assert values(path, "A1") == [pytest.approx(2**0.5, rel=1e-14)]


def test_an_iteration_that_does_not_settle_keeps_its_stored_value(tmp_path):
    book = open_book(with_settings(saved(tmp_path / "a.xlsx", {"A1": ("=A1+1", 300)}), 'iterate="1"'))
    evaluator = Evaluator(book)
    assert (evaluator.value(cell("A1")), evaluator.kept) == (300, {cell("A1"): UNSETTLED})


def test_a_chain_of_loops_in_reverse_order_needs_no_recursion(tmp_path):
    cells = {f"A{r}": f"=A{r}/2+A{r + 1}/2" for r in range(1, 600)} | {"A600": 3}
    assert values(with_settings(saved(tmp_path / "a.xlsx", cells), 'iterate="1"'), "A1") == [pytest.approx(3)]


@pytest.mark.parametrize(
    ("stored", "value"),
    [("10:30:00", 0.4375), ("2024-02-29T06:00:00Z", 45351.25), ("2024-02-29", 45351), ("1900-02-01", 32),
     ("1899-12-31T12:00:00", 0.5), ("PT36H", 1.5), ("last week", "last week")],
)  # fmt: skip
def test_a_cell_in_iso_8601(tmp_path, stored, value):
    path = saved(tmp_path / "a.xlsx", {"A1": 7})
    repacked(path, "sheet1.xml", lambda xml: xml.replace(b"><v>7<", f' t="d"><v>{stored}<'.encode()))
    assert values(path, "A1") == [value]


def test_the_calendar_of_1904(tmp_path):
    expected = {
        "=DATE(1904,1,2)": 1,
        "=YEAR(0)": 1904,
        '="1905-01-01"+0': 366,
        "=WEEKDAY(0)": 6,
        '=TEXT(59,"m-d")': "2-29",
    }
    assert values(saved(tmp_path / "a.xlsx", in_column(expected), date_1904=True), *in_column(expected)) == [
        *expected.values()
    ]


RUNNING = {
    "SUM": sum, "COUNT": len, "MIN": min, "MAX": max, "AVERAGE": statistics.fmean, "STDEV": statistics.stdev,
    "VARP": statistics.pvariance, "SUMSQ": lambda xs: sum(x * x for x in xs),
}  # fmt: skip


@pytest.mark.parametrize("name", RUNNING)
def test_running_statistics_in_both_directions(tmp_path, name):
    data = [1000 + (37 * r % 101) / 7 if r % 9 else "n.d." for r in range(1, 121)]
    cells = in_column(data, "A") | {f"B{r}": f"={name}($A$1:A{r})" for r in range(3, 121)}
    cells |= {f"C{r}": f"={name}(A{r}:A$120)" for r in range(1, 118)}
    wanted = {f"B{r}": data[:r] for r in (120, 3, 50, 99)} | {f"C{r}": data[r - 1 :] for r in (60, 1, 117)}
    expected = [RUNNING[name]([x for x in xs if x != "n.d."]) for xs in wanted.values()]
    assert values(saved(tmp_path / "a.xlsx", cells), *wanted) == pytest.approx(expected, rel=1e-11)


def test_a_running_sum_meets_an_error_and_carries_derivatives(tmp_path):
    cells = in_column([1] * 70 + ["=1/0"], "A") | {f"B{r}": f"=SUM($A$1:A{r})" for r in range(1, 80)}
    book = open_book(path := saved(tmp_path / "a.xlsx", cells))
    assert values(path, "B79", "B70", "B71") == [DIV0, 70, DIV0]
    assert Evaluator(book, {cell("A50"): Dual(1.0, {"x": 1.0})}).value(cell("B70")).gradient == {"x": 1}


def test_a_running_sum_reads_each_cell_once(tmp_path, monkeypatch):
    """In full it would read 4.5 million cells."""
    monkeypatch.setattr("kragten.cells.evaluator.MAX_WORK", 3 * 3000)
    cells = in_column([1] * 3000, "A") | {f"B{r}": f"=SUM($A$1:A{r})" for r in range(1, 3001)}
    assert values(saved(tmp_path / "a.xlsx", cells), *(f"B{r}" for r in range(1, 3001))) == list(range(1, 3001))


def test_formulas_that_are_filled_down_against_libreoffice(tmp_path):
    """A run of copies is taken apart once, so these are runs that change on the way."""
    cells = in_column(range(1, 81), "A")
    for r in range(1, 81):
        cells |= {f"B{r}": f"=A{r}*$A$2+A{r + 1}", f"C{r}": f"=SUM(A{r}:A$40)", f"D{r}": f'=LEN("A{r}")+A{r}'}
        cells |= {f"E{r}": f"=A{44 if r == 45 else r}*2", f"F{r}": f"=SUM(A{r}:B{r + 2})"} if r != 30 else {}
    book = open_book(path := saved(tmp_path / "a.xlsx", cells))
    assert book.fill_of(cell("B70"), book.formulas[cell("B70")])
    ours = Evaluator(book).recalculated()
    assert {c: ours[c] for c in book.formulas} == open_book(through_libreoffice([path], tmp_path)[0]).stored


@pytest.mark.parametrize(
    "respelt",
    [
        lambda xml: re.sub(rb"<(/?)(?=\w+[ />])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'(?<==)"([^"]*)"', rb"'\1'", xml),
        lambda xml: xml.replace(b"><", b">\n  <"),
        lambda xml: xml.replace(b'<c r="B1"', b"<c"),
        lambda xml: xml.replace(b"&lt;", b"&#60;"),
        lambda xml: xml.replace(b"</row>", b'<!-- <c r="Z9"><v>1</v></c> --></row>'),
        lambda xml: xml.replace(b"<v>2</v>", b"<v><![CDATA[2]]></v>"),
        lambda xml: xml.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda xml: xml.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    ],
)
def test_any_spelling_of_the_xml_gives_the_same_cells(tmp_path, respelt):
    rows = {f"A{r}": r for r in range(3, 9000)}  # more than one stretch of the file
    path = saved(tmp_path / "a.xlsx", rows | {"A1": 2, "B1": ('=IF(A1<3,"µ&lt;",0)', "µ&lt;"), "A2": "text"})
    repacked(path, "sheet1.xml", respelt)
    book = open_book(path)
    assert (book.formulas, book.stored) == ({cell("B1"): 'IF(A1<3,"µ&lt;",0)'}, {cell("B1"): "µ&lt;"})
    assert book.constants == {cell(address): x for address, x in (rows | {"A1": 2, "A2": "text"}).items()}
