"""Constants, names, what is hidden, settings and macros."""

import zipfile
from pathlib import Path

import pytest
import xlwings
from openpyxl import load_workbook
from openpyxl.packaging.relationship import Relationship
from openpyxl.styles import Protection
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.external_link.external import ExternalBook, ExternalLink
from pytest import approx

import kragten
from kragten.cells.macros import macros_in
from tests.audit.master.titration import CELLS, changes_in, compared, effect_on, figures, master
from tests.support import workbook

WITH_MACROS = Path(xlwings.__file__).parent


def with_edits(tmp_path, of_both=None, of_the_copy=None, cells=CELLS):
    """Each is a function of an openpyxl workbook."""
    book = load_workbook(original := master(tmp_path, cells))
    for edit, path in ((of_both, original), (of_the_copy, tmp_path / "copy.xlsx")):
        edit and edit(book)
        book.save(path)
    return kragten.audit_copies(tmp_path / "copy.xlsx", original).workbooks[0]


@pytest.mark.parametrize(("cell", "kind", "changed"), [("D9", "divisor", {"divisor": 3}), ("B14", "k", {"k": 3})])
def test_a_divisor_or_k(tmp_path, cell, kind, changed):
    report = compared(tmp_path, {cell: 3})
    assert changes_in(report) == [(kind, "error", cell)] and report.findings[0].rule == "changed-constant"
    assert effect_on(report.comparison.changes[0], "B15") == approx((figures(**changed)[1], figures()[1]))


def test_a_typed_number_of_readings_is_an_entry(tmp_path):
    cells = CELLS | {"D8": "=SQRT(J2)", "I2": "n", "J2": 4}
    assert changes_in(compared(tmp_path, {"J2": 5}, cells)) == []


def test_a_locked_cell_of_a_protected_sheet(tmp_path):
    def protect(book):
        book.active.protection.sheet, book.active["B10"].protection = True, Protection(locked=False)

    def fill(book):
        book.active["B10"], book.active["B11"], book.active["A1"] = 0.6, 14.7, "Series"

    report = with_edits(tmp_path, protect, fill)
    assert changes_in(report) == [("locked", "error", "B11"), ("locked", "note", "A1")]
    due = figures(mass=0.6, molar=14.7)[0], figures(mass=0.6)[0]
    assert effect_on(report.comparison.changes[0], "B12") == approx(due)
    unprotected = with_edits(tmp_path, protect, lambda book: setattr(book.active.protection, "sheet", False))
    assert changes_in(unprotected) == [("protection", "note")]


@pytest.mark.parametrize("in_master", [14.007, None])
def test_a_number_that_all_other_copies_share(tmp_path, in_master):
    entries = [{"B10": 0.5 + i / 100, "B11": 14.7 if i == 2 else 14.007} for i in range(1, 5)]
    files = [workbook(tmp_path / f"{i}.xlsx", CELLS | own) for i, own in enumerate(entries)]
    reports = kragten.audit_copies(files, master(tmp_path, CELLS | {"B11": in_master})).workbooks
    assert list(map(changes_in, reports)) == [[], [("shared", "warning", "B11")], [], []]
    due = figures(mass=0.52, molar=14.7)[0], figures(mass=0.52)[0]
    assert effect_on(reports[1].comparison.changes[0], "B12") == approx(due)


def test_copies_that_are_not_filled_in_make_no_entry_a_constant(tmp_path):
    files = [workbook(tmp_path / f"{i}.xlsx", CELLS | own) for i, own in enumerate([{}, {}, {"B2": 21, "B10": 0.6}])]
    assert list(map(changes_in, kragten.audit_copies(files, master(tmp_path)).workbooks)) == [[], [], []]


def test_a_name_that_stands_for_another_cell(tmp_path):
    def define(name, text):
        return lambda book: book.defined_names.add(DefinedName(name, attr_text=text))

    cells = CELLS | {"B12": "=B8*B9*molar/B10", "J1": 16.0}
    report = with_edits(tmp_path, define("molar", "Sheet!$B$11"), define("molar", "Sheet!$J$1"), cells)
    [finding] = report.findings
    assert changes_in(report) == [("name", "error", "B12")] and finding.rule == "changed-constant"
    assert "Sheet!$B$11" in finding.message and "Sheet!$J$1" in finding.message
    assert effect_on(report.comparison.changes[0], "B12") == approx((figures(molar=16)[0], figures()[0]))
    assert changes_in(with_edits(tmp_path, define("unused", "2"), define("unused", "3"))) == [("name", "note")]


@pytest.mark.parametrize(("row", "severity"), [(3, "warning"), (16, "note")])
def test_a_hidden_row(tmp_path, row, severity):
    report = with_edits(tmp_path, None, lambda book: setattr(book.active.row_dimensions[row], "hidden", True))
    [(kind, found, *cells)] = changes_in(report)
    assert (kind, found) == ("hidden", severity) and f"B{row}" in cells


def test_a_hidden_row_that_a_subtotal_leaves_out(tmp_path):
    def hide(book):
        book.active.row_dimensions[5].hidden = True

    [change] = with_edits(tmp_path, None, hide, CELLS | {"B8": "=SUBTOTAL(101,D2:D5)"}).comparison.changes
    assert change.severity == "error"
    assert effect_on(change, "B12") == approx((figures((20.1, 20.3, 20.2))[0], figures()[0]))


@pytest.mark.parametrize(
    ("key", "setting", "words"),
    [("calcMode", "manual", "on request"), ("iterate", True, "Iterative"), ("fullPrecision", False, "as displayed")],
)
def test_a_setting_of_the_calculation(tmp_path, key, setting, words):
    [change] = with_edits(tmp_path, None, lambda book: setattr(book.calculation, key, setting)).comparison.changes
    assert (change.rule, change.severity) == ("changed-constant", "warning") and words in change.finding.message


def test_a_link_that_leads_to_another_file(tmp_path):
    def link(target):
        def edit(book):
            own = ExternalLink(externalBook=ExternalBook(id="rId1"))
            own.file_link = Relationship(type="externalLinkPath", Target=target, TargetMode="External", Id="rId1")
            book._external_links[:] = [own]

        return edit

    assert changes_in(with_edits(tmp_path, link("old/standards.xlsx"), link("new/Standards.xlsx"))) == []
    [finding] = with_edits(tmp_path, link("standards.xlsx"), link("mine.xlsx")).findings
    assert (finding.severity, finding.message) == (
        "warning",
        "It has links to mine.xlsx, to which the master has none.",
    )


def test_macros_are_compared_by_their_source(tmp_path):
    def with_macros(name, source):
        path = workbook(tmp_path / name, CELLS)
        with zipfile.ZipFile(WITH_MACROS / source) as theirs, zipfile.ZipFile(path, "a") as ours:
            ours.writestr("xl/vbaProject.bin", theirs.read("xl/vbaProject.bin"))
        return path

    [module] = macros_in((WITH_MACROS / "quickstart.xlsm").read_bytes())
    assert module.startswith(b"Sub SampleCall()") and module.endswith(b"End Sub")
    # The same module is in this file too, among others, and compiled at another time.
    assert module in macros_in((WITH_MACROS / "quickstart_standalone.xlsm").read_bytes())
    files = (
        with_macros("a.xlsm", "quickstart.xlsm"),
        with_macros("b.xlsm", "quickstart_standalone.xlsm"),
        master(tmp_path),
    )
    reports = kragten.audit_copies(files, with_macros("m.xlsm", "quickstart.xlsm")).workbooks
    assert list(map(changes_in, reports)) == [[], [("macros", "warning")], [("macros", "warning")]]
    assert "are missing" in reports[2].findings[0].message


@pytest.mark.parametrize("kept", [0, 8, 600, 3000])
def test_macros_that_cannot_be_taken_apart_are_not_taken_for_none(tmp_path, kept):
    with (
        zipfile.ZipFile(WITH_MACROS / "quickstart.xlsm") as theirs,
        zipfile.ZipFile(path := tmp_path / "a", "w") as ours,
    ):
        ours.writestr("xl/vbaProject.bin", theirs.read("xl/vbaProject.bin")[:kept])
    assert macros_in(path.read_bytes())
