"""Many workbooks at once, and what the terminal shows."""

import os
import sys
from pathlib import Path

import pytest
from openpyxl import load_workbook

import kragten
from kragten.audit.folders import audit_all
from kragten.audit.report import AuditReport
from kragten.common.progress import counted_by
from tests.audit.test_rules import TABLE
from tests.support import ROOT, cli, cli_json, edited, workbook


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "lab [2024]").mkdir()
    workbook(folder / "a-right.xlsx", TABLE)
    workbook(folder / "b-slightly.xlsx", TABLE | {"D4": 1})
    workbook(folder / "c-badly.xlsx", TABLE | {"D4": 30})
    for name in ("d-broken.xlsx", "~$a-right.xlsx", "notes.txt"):
        (folder / name).write_text("no")
    return folder


def test_the_terminal_has_the_worst_first_and_json_the_order_of_the_files(folder):
    text = cli("audit", folder, status=1).stdout
    places = [text.index(name) for name in ("c-badly", "b-slightly", "d-broken", "a-right", "4 workbooks.")]
    assert places == sorted(places)
    reports = cli_json("audit", folder, status=1)["workbooks"]
    assert [Path(report["file"]).name[0] for report in reports] == ["a", "b", "c", "d"]
    assert [len(report["budgets"]) for report in reports] == [1, 1, 1, 0]
    assert list(reports[0]) == ["file", "sha256", "formulas", "recalculated", "mismatched", "budgets", "findings"]


def test_a_workbook_that_is_right_takes_three_lines(folder):
    assert [line.strip() for line in cli("audit", "a-right.xlsx", cwd=folder).stdout.splitlines() if line] == [
        "a-right.xlsx",
        "No errors, no warnings. Budgets: 1 passed.",
        f"Formulas: {(n := sum(str(x).startswith('=') for x in TABLE.values()))}. Recalculated: {n}. "
        "Different from the stored result: 0.",
    ]


def test_a_pattern_is_expanded_as_the_windows_shell_does_not(folder):
    reports = cli_json("audit", folder / "*ight*.xlsx", folder / "?-badly.*", status=1)["workbooks"]
    assert [Path(report["file"]).name for report in reports] == ["a-right.xlsx", "b-slightly.xlsx", "c-badly.xlsx"]
    assert "*.ods: no workbook" in cli("audit", folder / "*.ods", status=2).stderr


def by_process(file):
    """It dies on one file, as a worker does that the system ends for lack of memory."""
    if file.path.name == "deadly":
        os._exit(1)
    return AuditReport(str(file.path), str(os.getpid()), 0, 0, 0, (), ())


@pytest.mark.skipif(sys.platform != "linux", reason="the workers have to inherit this module")
def test_a_worker_that_dies_costs_only_its_own_file(tmp_path):
    files, steps = [tmp_path / name for name in ("a", "deadly", "b", "c")], []
    for path in files:
        path.touch()
    with counted_by(lambda done, total: steps.append((done, total))):
        reports = audit_all(files, by_process)
    assert [(Path(report.file).name, report.ok) for report in reports] == [
        ("a", True),
        ("deadly", False),
        ("b", True),
        ("c", True),
    ]
    assert str(os.getpid()) not in {report.sha256 for report in reports}
    assert (steps[0], steps[-1]) == ((0, 4), (4, 4))


def test_in_python_the_verdicts_have_the_worst_first_and_our_own_workbook_is_checked(folder):
    kragten.write_sheet("quam-a1", ours := folder / "e-ours.xlsx")
    seen = []
    found = kragten.audit_workbooks(folder, progress=lambda *counts: seen.append(counts))
    assert [(one.name[0], one.level, one.audited) for one in found.verdicts] == [
        ("c", "error", True),
        ("b", "error", True),
        ("d", "unread", False),
        ("a", "passed", True),
        ("e", "passed", False),
    ]
    assert (found.ok, seen[-1]) == (False, (4, 5))
    assert found.to_dict()["workbooks"][:4] == cli_json("audit", folder, status=1)["workbooks"][:4]
    assert found.workbooks[4].to_dict() == kragten.check_workbook(ours).to_dict()
    assert ("c-badly" in found.to_html(), "c-badly" in found.to_html(ours)) == (True, False)


def test_the_page_of_a_failed_check_states_no_result_and_no_decision(tmp_path):
    kragten.write_sheet("quam-a1", intact := tmp_path / "intact.xlsx", upper=1010, rule="simple")
    rows = load_workbook(intact)["Kragten"].iter_rows()
    formula = next(cell for row in rows for cell in row if str(cell.value).startswith("=1000*"))
    damaged = edited(intact, tmp_path / "damaged.xlsx", {f"Kragten!{formula.coordinate}": 2000})
    pages = [kragten.audit_workbooks(path).to_html() for path in (intact, damaged)]
    assert [[words in page for words in ("c = (", "Pass against", "u (GUM)")] for page in pages] == [
        [True, True, True],
        [False, False, True],
    ]


def test_a_blank_template_has_no_result_to_pass():
    assert [one.title for one in kragten.audit_workbooks(ROOT / "templates/vogl-2022.xlsx").verdicts] == ["Not judged"]


def test_only_what_was_audited_is_annotated(folder, tmp_path):
    found, book, copy = kragten.audit_workbooks(folder), folder / "c-badly.xlsx", tmp_path / "copy.xlsx"
    found.annotate(book, copy)
    assert load_workbook(copy).worksheets[0]["D4"].comment
    workbook(book, TABLE)
    for file, target, words in (
        (book, copy, "has changed since its audit"),
        (folder / "d-broken.xlsx", copy, "was not audited"),
        (copy, tmp_path / "other.xlsx", "is not among"),
        (folder / "a-right.xlsx", book, "is never changed"),
    ):
        with pytest.raises(kragten.KragtenError, match=words):
            found.annotate(file, target, force=True)


def test_the_copy_of_a_wrong_master_is_not_shown_as_passed(folder):
    copy = workbook(folder / "copy.xlsx", TABLE | {"D4": 30})
    own, master = kragten.audit_copies(copy, folder / "c-badly.xlsx").verdicts
    assert (own.title, own.level, own.reason) == ("Same as the master", "error", "The master's 1 error")
    assert (master.name, master.level) == ("The master, c-badly.xlsx", "error")
