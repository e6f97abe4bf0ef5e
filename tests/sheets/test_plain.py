"""The sheet of one tab, and what a full workbook prints."""

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import kragten
from kragten import KragtenError, registry
from kragten.model.equations import System
from kragten.readers.workbooks import open_book
from tests.support import complaints, edited, measured, named, through_libreoffice

EXPLICIT = [
    name for name in registry.names() if not any(isinstance(x, System) for x in registry.registered(name).stages)
]


def test_quam_a1_can_be_read_and_printed(tmp_path):
    kragten.write_sheet("quam-a1", path := tmp_path / "a.xlsx", plain=True)
    book = open_book(path)
    assert (book.sheets, len(book.formulas) <= 60, max(map(len, book.formulas.values())) < 120) == (
        ["Kragten"],
        True,
        True,
    )
    [page] = PdfReader(through_libreoffice([path], tmp_path, "pdf")[0]).pages
    assert "c = (1002.7 ± 1.7) mg/L, k = 2.00" in " ".join(page.extract_text().split())


@pytest.mark.parametrize("model", EXPLICIT)
def test_it_passes_its_cross_check_and_the_audit(tmp_path, model):
    plain = kragten.write_sheet(model, tmp_path / "a.xlsx", plain=True).models[0]
    for name, output in plain.budget.outputs.items():
        assert plain.sheet[name]["dof"] == (None if output.dof > 1e12 else pytest.approx(output.dof, rel=0.2))
    audited = kragten.audit_workbook(tmp_path / "a.xlsx")
    assert (complaints(audited), {budget.status for budget in audited.budgets}) == ([], {"passed"})


def test_it_is_live_and_says_why_it_has_no_result(tmp_path):
    kragten.write_sheet(measured(9.7, 0.2), path := tmp_path / "a.xlsx", upper=10, rule="guarded", plain=True)
    changes = [{"in_x": 9.5}, {"u_in_x": None}, {"u_in_x": -1}]
    copies = through_libreoffice([edited(path, tmp_path / f"{i}.xlsx", own) for i, own in enumerate(changes)], tmp_path)
    books = [load_workbook(copy, data_only=True) for copy in copies]
    assert [(book.active["A2"].value, book.active["A3"].value, named(book, "decision_y").value) for book in books] == [
        ("y = (9.50 ± 0.40) mg/L, k = 2.00", "ok", "pass"),
        ("No result", "ERROR: a number is missing", None),
        ("No result", "ERROR: u < 0", None),
    ]


def test_implicit_equations_are_refused(tmp_path):
    with pytest.raises(KragtenError, match="no room for implicit equations"):
        kragten.write_sheet("co2-ratios", tmp_path / "a.xlsx", plain=True)


def test_a_full_workbook_prints_no_workings(tmp_path):
    kragten.write_sheet("quam-a1", tmp_path / "a.xlsx")
    pages = PdfReader(through_libreoffice([tmp_path / "a.xlsx"], tmp_path, "pdf")[0]).pages
    footers = [" ".join(page.extract_text().split()).partition("a.xlsx: ")[2].split()[0] for page in pages]
    assert footers == ["Summary", "Inputs", "Kragten", "Model"]
