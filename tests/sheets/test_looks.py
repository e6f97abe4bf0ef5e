"""What a reader sees: the order of the chart, the digits of numbers, and the printed page."""

import re
import zipfile

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import ROOT, edited, model_file, through_libreoffice


def sum_of(folder, uncertainties):
    """The workbook of y = x0 + x1 + ..., in which each share is u² over the sum of them."""
    names = [f"x{i}" for i in range(len(uncertainties))]
    inputs = "\n".join(f"{name} = {{ value = 1, u = {u} }}" for name, u in zip(names, uncertainties, strict=True))
    kragten.write_sheet(model_file(folder, f"y = {' + '.join(names)}", inputs), folder / "a.xlsx")
    return folder / "a.xlsx"


def bars_of(path, changes=None):
    """The names and lengths of the bars of the first chart, from the top."""
    with zipfile.ZipFile(path) as archive:
        ranges = re.findall(r"<c:(?:cat|val)>.*?<c:f>(.*?)</c:f>", archive.read("xl/charts/chart1.xml").decode())
    book = open_book(edited(path, path.with_name("b.xlsx"), changes))
    names, shares = ([*map(Evaluator(book).value, book.area(text).cells())] for text in ranges)
    return names, shares


def test_the_chart_has_the_largest_share_first_and_follows_the_inputs(tmp_path):
    path = sum_of(tmp_path, [1, 3, 1, 2])
    assert bars_of(path) == (["x1", "x3", "x0", "x2"], pytest.approx([9 / 15, 4 / 15, 1 / 15, 1 / 15]))
    assert bars_of(path, {"u_in_x2": 4}) == (["x2", "x1", "x3", "x0"], pytest.approx([16 / 30, 9 / 30, 4 / 30, 1 / 30]))


def test_the_smallest_of_many_shares_have_one_bar(tmp_path):
    names, shares = bars_of(sum_of(tmp_path, range(1, 31)))
    assert (names[0], names[-2:]) == ("x29", ["x6", "6 others"])
    assert shares[-1] == pytest.approx(91 / 9455)  # the sums of the squares up to 6, and up to 30


def as_printed(path, folder):
    """The text of all pages. LibreOffice's other exports pass over the formats that follow a cell's value."""
    [printed] = through_libreoffice([path], folder, "pdf")
    return " ".join(word for page in PdfReader(printed).pages for word in page.extract_text().split())


def test_a_value_has_the_digits_that_its_uncertainty_warrants_whatever_is_typed(tmp_path):
    inputs = "a = { value = 0.7103312923, u = 0.00001 }\nb = { value = 10000000.00123, u = 0.0004 }"
    model = model_file(tmp_path, "y = a\nz = b", inputs, outputs="y = {}\nz = {}")
    kragten.write_sheet(model, path := tmp_path / "a.xlsx")
    printed = as_printed(path, tmp_path)
    assert "y 0.7103313 0.0000100 infinite 2.00 0.0000200" in printed
    assert "z 10000000.001230 0.000400 infinite 2.00 0.000800" in printed
    assert "a 0.7103312923 0.00001 standard" in printed
    retyped = edited(path, tmp_path / "b.xlsx", {"u_in_a": 0.025})
    assert "y 0.7103 0.0250 infinite 2.00 0.0500" in as_printed(retyped, tmp_path)


def test_what_would_not_fit_its_column_has_a_power_of_ten(tmp_path):
    model = model_file(tmp_path, "y = x", "x = { value = 6.62607015e-34, u = 8.1e-42 }")
    kragten.write_sheet(model, tmp_path / "a.xlsx")
    assert "y 6.6260701500E-34 8.10E-42" in as_printed(tmp_path / "a.xlsx", tmp_path)


def test_a_count_in_a_narrow_column_has_no_decimals(tmp_path):
    kragten.batch_budgets("sr-internal", ROOT / "examples/run").save(tmp_path / "a.xlsx")
    assert "State 1 seawater" in as_printed(tmp_path / "a.xlsx", tmp_path)


def test_a_wide_kragten_table_is_printed_over_several_pages_with_its_headings(tmp_path):
    book = load_workbook(sum_of(tmp_path, [1] * 30))
    for sheet in (book["Kragten"], book["Checks"]):
        header = next(cell.row for cell in sheet["A"] if cell.value == "Quantity")
        assert (sheet.print_title_rows, sheet.print_title_cols) == (f"${header}:${header}", "$A:$A")
        assert not sheet.sheet_properties.pageSetUpPr or not sheet.sheet_properties.pageSetUpPr.fitToPage
        assert sheet.page_setup.scale > 65


def test_a_block_that_would_be_cut_starts_a_new_page(tmp_path):
    sheet = load_workbook(sum_of(tmp_path, [1] * 40))["Inputs"]
    [end] = sheet.row_breaks.brk
    assert sheet.cell(end.id + 1, 1).value in ("Correlations", "Coverage")
