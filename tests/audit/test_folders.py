"""Many workbooks at once, and what the terminal shows."""

import os
import sys
from pathlib import Path

import pytest

from kragten.audit.folders import audit_all
from kragten.audit.report import AuditReport
from kragten.common.progress import counted_by
from tests.audit.test_rules import TABLE
from tests.support import cli, cli_json, workbook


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
