"""What typing does to a cell, and what other programs do to a file, mislead neither the workbook nor its check."""

import re

import pytest
from openpyxl import load_workbook

import kragten
from kragten.readers.workbooks import open_book
from tests.support import ROOT, edited, model_file, named, repacked, through_libreoffice

INPUTS = 'm_KHP = { value = 50, u = 0.1 }\nw = { value = 20, u = 0.2, unit = "%" }'


def typed_as_percentage(path, target, cell, fraction, **others):
    book = load_workbook(path)
    own = book["Inputs"][cell] if re.fullmatch("[A-Z][0-9]+", cell) else named(book, cell)
    own.value, own.number_format = fraction, "0%"
    for shift, content in others.items():
        own.offset(column={"how": 1}[shift]).value = content
    book.save(target)
    return target


def test_a_typed_percentage_is_relative_or_gives_no_result(tmp_path):
    kragten.write_sheet(model_file(tmp_path, "y = m_KHP + 0 * w", INPUTS), path := tmp_path / "a.xlsx")
    copies = [
        typed_as_percentage(path, tmp_path / "relative.xlsx", "u_in_m_KHP", 0.02, how="relative"),
        typed_as_percentage(path, tmp_path / "standard.xlsx", "u_in_m_KHP", 0.02),
        typed_as_percentage(path, tmp_path / "value.xlsx", "in_w", 0.2),
        typed_as_percentage(ROOT / "workbooks/kragten.xlsx", tmp_path / "own.xlsx", "E7", 0.02),
    ]
    relative, *stopped = through_libreoffice(copies, tmp_path)
    assert named(load_workbook(relative, data_only=True), "u_y").value == pytest.approx(1.0)
    assert kragten.check_workbook(relative).ok
    for copy, name in zip(stopped, ("u_y", "u_y", "u_result"), strict=True):
        book = open_book(copy)
        assert book.stored[book.area(name).first] == ""
        assert any("%" in str(said) for cell, said in book.stored.items() if book.sheets[cell[0]] == "Inputs")
        assert not kragten.check_workbook(copy).ok


def test_no_yellow_cell_of_the_calibration_turns_a_fraction_into_a_percentage():
    book = load_workbook(ROOT / "templates/calibration.xlsx")
    assert not [
        cell for cell in (book["Curve"]["D8"], book["Curve"]["D9"], book["Samples"]["I6"]) if "%" in cell.number_format
    ]
    assert "fraction" in book["Samples"]["I5"].value
    assert book["Curve"]["C8"].value == book["Curve"]["C9"].value == "fraction"


def test_a_batch_that_libreoffice_saved_passes(tmp_path):
    (tmp_path / "t.csv").write_text("sample,m_KHP\na,50\nb,51")
    kragten.batch_budgets(model_file(tmp_path, "y = m_KHP * w", INPUTS), tmp_path / "t.csv").save(tmp_path / "a.xlsx")
    [path] = through_libreoffice([tmp_path / "a.xlsx"], tmp_path)
    assert kragten.check_workbook(path).ok


def test_a_copy_that_was_saved_without_formulatext_passes(tmp_path):
    """LibreOffice works it out with a function that it does not know, whose name is then put back."""
    path = edited(ROOT / "workbooks/kragten.xlsx", tmp_path / "a.xlsx")
    repacked(path, "worksheets/", lambda xml: xml.replace(b"_xlfn.FORMULATEXT(", b"unknown("))
    [path] = through_libreoffice([path], tmp_path)
    repacked(path, "worksheets/", lambda xml: xml.replace(b"unknown(", b"_xlfn.FORMULATEXT("))
    book = open_book(path)
    assert not book.stored[book.area("Checks!D11").first]
    assert kragten.check_workbook(path).ok
    assert kragten.audit_workbook(path).ok


def test_a_message_keeps_the_case_of_a_name(tmp_path):
    path = edited(ROOT / "workbooks/kragten.xlsx", tmp_path / "a.xlsx", {"Inputs!B6": "m_KHP", "Inputs!D7": 0})
    said = str(kragten.check_workbook(path))
    assert "m_KHP does not change" in said
