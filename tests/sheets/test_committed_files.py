import os
import re
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__
from openpyxl import load_workbook

import kragten
from kragten.cells.errors import Error
from kragten.cells.evaluator import Evaluator
from kragten.cells.xlsx import read_book
from kragten.readers.workbooks import open_book
from tests.support import ROOT, complaints, edited, mostly_long, through_libreoffice
from tools.regenerate import WORKBOOKS, parts_of, text_files
from tools.validation import CASES

PAPERS = [name for name in WORKBOOKS if "functions" not in name and not name.startswith("examples")]
SMALL = [name for name in WORKBOOKS if "templates/run-" not in name and "flierl" not in name]
REGENERATE = "run python -m tools.regenerate"


@pytest.mark.parametrize("name", mostly_long(WORKBOOKS, *SMALL))
def test_it_is_what_the_generator_writes(name):
    committed, fresh = (ROOT / name).read_bytes(), WORKBOOKS[name]()
    if sys.platform == "linux":
        parts = parts_of(committed)
        assert [part for part, own in parts_of(fresh).items() if parts.pop(part, None) != own] + [*parts] == [], (
            REGENERATE
        )
        return
    # Another system's mathematical library may round the last digit of a stored result the other way.
    committed, fresh = read_book(committed), read_book(fresh)
    assert (committed.sheets, committed.formulas, committed.names) == (fresh.sheets, fresh.formulas, fresh.names)
    shown = [{c: x for c, x in book.constants.items() if book.sheets[c[0]] != "Record"} for book in (committed, fresh)]
    assert shown[0] == pytest.approx(shown[1], rel=1e-6), REGENERATE


@pytest.mark.parametrize("name", mostly_long(WORKBOOKS, "workbooks/vogl-2022.xlsx"))
def test_another_process_writes_the_same_bytes(name):
    """With another time zone, language, order of sets, and the plainest instructions that NumPy and BLAS have."""
    other = {"TZ": "Asia/Tokyo", "LC_ALL": "C", "PYTHONHASHSEED": "7", "OPENBLAS_NUM_THREADS": "1"}
    other |= {"NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__), "OPENBLAS_CORETYPE": "Nehalem"}
    code = f"import sys; from tools.regenerate import WORKBOOKS; sys.stdout.buffer.write(WORKBOOKS[{name!r}]())"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | other, capture_output=True)
    assert done.stdout == WORKBOOKS[name](), done.stderr


@pytest.mark.parametrize("name", WORKBOOKS)
def test_excel_will_not_repair_it(name):
    committed = open_book(ROOT / name)
    assert not [x for x in committed.stored.values() if isinstance(x, Error)]
    assert all(len(tab) <= 31 and not set(tab) & set("[]:*?/\\") for tab in committed.sheets)
    assert not [n for _, n in committed.names if re.fullmatch(r"[a-z]{1,3}[0-9]+|[rc]", n)]
    assert max(map(len, [*committed.formulas.values(), *committed.names.values()])) <= 8192
    used = {
        f
        for text in committed.formulas.values()
        for f in re.findall(r"([A-Z][A-Z0-9.]+)\(", re.sub('"[^"]*"', "", text))
    }
    assert not {f for f in used if "." in f or f in ("IFS", "CONCAT", "LET", "IFNA", "SWITCH")}


def test_the_example_run_and_the_generated_pages_are_current():
    for name, content in text_files().items():
        assert (ROOT / name).read_bytes() == content, REGENERATE


def recalculated_to_its_stored_results(name, tmp_path):
    [path] = through_libreoffice([edited(ROOT / name, tmp_path / "a.xlsx")], tmp_path)
    ours, theirs = open_book(ROOT / name), open_book(path)
    for cell, stored in ours.stored.items():
        other = theirs.stored.get(cell, "")
        # Newton's last residuals and the curvatures are rounding noise, which the programs need not share.
        same = stored == other or (not isinstance(stored, str) and other == pytest.approx(stored, rel=1e-6, abs=1e-9))
        assert same, (ours.label(cell), stored, other)
    return path, theirs


def test_libreoffice_recalculates_the_example_of_a_laboratorys_sheet_to_its_stored_results(tmp_path):
    assert recalculated_to_its_stored_results("examples/standard.xlsx", tmp_path)[1].formulas


@pytest.mark.parametrize("name", mostly_long(PAPERS, "workbooks/vogl-2022.xlsx", "templates/kragten.xlsx"))
def test_libreoffice_recalculates_it_to_its_stored_results_and_it_passes_check_and_audit(tmp_path, name):
    path, theirs = recalculated_to_its_stored_results(name, tmp_path)
    report = kragten.check_workbook(path)
    assert report.ok, report
    assert ("no results" in report.verdict) == name.startswith("templates")
    assert not [text for text in theirs.stored.values() if "ERROR" in str(text)]
    assert not complaints(kragten.audit_workbook(ROOT / name))


@pytest.mark.parametrize(
    ("paper", "tab"),
    [("vogl-2022", "MU Single measurement"), pytest.param("flierl-2020", "Isotope ratios", marks=pytest.mark.long)],
)
def test_a_template_that_is_half_filled_asks_for_the_rest(tmp_path, paper, tab):
    path = ROOT / f"templates/{paper}.xlsx"
    row = next(cell.row for cell in load_workbook(path)[tab]["A"] if cell.value in ("r_smp", "R45"))
    for entry, said in ((0.5, "enter the rest of the inputs"), ("x", "ERROR: an input is blank, text or not allowed")):
        book = open_book(edited(path, tmp_path / "a.xlsx", {f"{tab}!D{row}": entry}))
        evaluator, sheet = Evaluator(book), book.sheet_index(tab)
        assert any(str(evaluator.value((sheet, i, 1))).startswith(said) for i in range(1, row))


def test_the_bias_tab_reproduces_table_1_of_vogl():
    sheet = load_workbook(ROOT / "workbooks/vogl-2022.xlsx", data_only=True)["Bias of shortcuts"]
    rows = [(row[2].value, row[4].value) for row in sheet.iter_rows() if isinstance(row[4].value, int | float)]
    exact = [86.96, -3.284, -90.9, 0.105, -4.935, -109, -102.96, -4.935, 89.11]
    assert [value for value, _ in rows] == pytest.approx(exact, rel=2e-3)
    assert [bias for _, bias in rows] == pytest.approx(
        [-6.96, -0.011, -9.1, 0.011, -0.005, -1, -0.34, -0.016, 0.89], rel=0.02, abs=5e-4
    )


@pytest.mark.parametrize(
    ("paper", "name", "case"),
    [
        ("vogl-2022", "u_eq10", "delta-single-li"),
        ("vogl-2022", "u_eq13", "delta-repeated"),
        ("brauckmann-2021", "u_S75", "idms-addition-same"),
    ],
)
def test_the_papers_own_formulas_give_the_reference_value(paper, name, case):
    book = open_book(ROOT / f"workbooks/{paper}.xlsx")
    sheet, row, _ = min(cell for cell, text in book.constants.items() if text == name)
    [want] = CASES[case]["outputs"].values()
    assert Evaluator(book).value((sheet, row, 4)) == pytest.approx(want["u"], rel=1e-8)


def test_horskys_case_b_adds_the_certified_values_uncertainty(tmp_path):
    path = ROOT / "workbooks/horsky-2016.xlsx"
    row = next(cell.row for cell in load_workbook(path)["Inputs"]["A"] if cell.value == "case")
    reports = (
        kragten.check_workbook(path),
        kragten.check_workbook(edited(path, tmp_path / "b.xlsx", {f"Inputs!D{row}": "B"})),
    )
    a, b = (report.models[1].sheet["R87_86"] for report in reports)
    assert reports[1].ok
    assert b["u"] ** 2 - a["u"] ** 2 == pytest.approx((a["value"] * 0.00013 / 0.71034) ** 2, rel=1e-3)
