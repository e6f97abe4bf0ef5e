"""A folder of copies: the table, what is said once, and the command."""

import pytest
from openpyxl import load_workbook

import kragten
from tests.audit.master.titration import CELLS, figures, master
from tests.support import cli, cli_json, workbook

FLAWED = CELLS | {"B13": "=SQRT(G8^2+G9^2-G10^2)"}


@pytest.fixture
def folder(tmp_path):
    (own := tmp_path / "copies").mkdir()
    for i, changes in enumerate([{}, {"D3": 20.0}, {"D3": 20.4}, {"J1": "=B2*2", "A3": "<b>b</b>"}]):
        workbook(own / f"{i}.xlsx", CELLS | {"B10": 0.5 + i / 100} | changes)
    workbook(own / "other.xlsx", {"A1": 1, "A2": "=A1*2"})
    (own / "broken.xlsx").write_text("not a workbook")
    return own


def test_the_table_comes_first_and_a_shared_change_is_said_once(folder):
    text = cli("audit", folder, "--against", master(folder), status=1).stdout
    table = text.split("\n\n")[1]
    states = {line.split()[0]: line for line in table.splitlines()[2:]}
    assert text.startswith("6 files compared with") and "master.xlsx" not in states
    assert all(words in states["0.xlsx"] for words in ("Same as the master", *map("{:.4g}".format, figures()[1:])))
    assert "but in no result" in states["3.xlsx"] and "No copy" in states["other.xlsx"]
    assert "Could not be read" in states["broken.xlsx"]
    assert text.count("A formula was typed over") == 1 and "Sheet!D3, in 2 files" in text


def test_json_has_each_file_and_each_change_with_its_files(folder):
    answer = cli_json("audit", folder / "*.xlsx", "--against", master(folder), status=1)
    states = [report.get("comparison", {}).get("status") for report in answer["workbooks"]]
    assert states == ["same", "differs", "differs", "differs", None, "master", "no copy"]
    first = answer["changes"][0]
    assert (first["master_cells"], first["files"]) == (["Sheet!D3"], [str(folder / f"{i}.xlsx") for i in (1, 2)])
    [change] = answer["workbooks"][1]["comparison"]["changes"]
    assert change["cells"] == [{"master_cell": "Sheet!D3", "cell": "Sheet!D3", "before": "=B3-C3", "after": 20.0}]
    assert answer == kragten.audit_copies(folder, folder / "master.xlsx").to_dict()


def test_a_finding_that_the_master_has_too_is_said_of_the_master(tmp_path):
    files = [workbook(tmp_path / f"{i}.xlsx", FLAWED | {"B10": 0.5 + i / 100}) for i in range(2)]
    review = kragten.audit_copies(files, master(tmp_path, FLAWED), report=tmp_path / "report.html")
    [finding] = review.master.findings
    for report in review.workbooks:
        assert (report.comparison.status, report.findings, report.ok) == ("same", (), False)
        assert [own.rule for own in report.comparison.inherited] == [finding.rule]
    assert str(review).count(f"[{finding.rule}]") == 1 and "the master's 1 error" in str(review)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count(f"[{finding.rule}]") == 1


def test_a_finding_of_the_copys_own_entries_is_the_copys(tmp_path):
    copy = workbook(tmp_path / "copy.xlsx", CELLS | {"B10": "half a gram"})
    [report] = kragten.audit_copies(copy, master(tmp_path)).workbooks
    assert report.comparison.status == "same" and "error-value" in [finding.rule for finding in report.findings]


def test_a_copy_with_the_masters_formulas_is_proved_on_its_own_entries(tmp_path):
    typed = CELLS | {"F9": 565.18}  # the derivative at the master's entries, and at no others
    files = [workbook(tmp_path / f"{i}.xlsx", typed | {"B10": mass}) for i, mass in enumerate([0.5, 0.9])]
    same, other = kragten.audit_copies(files, master(tmp_path, typed)).workbooks
    assert [budget.status == "passed" for report in (same, other) for budget in report.budgets] == [True, False]
    assert other.comparison.status == "same" and any("Sheet!F9" in finding.cells for finding in other.findings)


def test_the_page_keeps_a_workbooks_text_as_text(folder, tmp_path):
    workbook(folder / "&i;.xlsx", CELLS | {"D4": "<script>"})
    cli("audit", folder, "--against", master(tmp_path), "--report", tmp_path / "report.html", status=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<script>") == 1 and "&lt;script&gt;" in page and "&amp;i;.xlsx" in page
    assert page.index("Same as the master") < page.index("A formula was typed over") < page.index("The master, ")


def test_a_change_is_marked_in_the_annotated_copy(folder, tmp_path):
    cli("audit", folder / "1.xlsx", "--against", master(tmp_path), "--annotate", tmp_path / "marked.xlsx", status=1)
    assert "=B3-C3" in load_workbook(tmp_path / "marked.xlsx")["Sheet"]["D3"].comment.text


def test_a_folder_with_only_the_master(tmp_path):
    done = cli("audit", tmp_path, "--against", master(tmp_path), "--report", tmp_path / "report.html")
    assert done.stdout.startswith("0 files compared")


@pytest.mark.parametrize(
    ("original", "flags", "cause"),
    [
        ("missing.xlsx", [], "missing.xlsx"),
        ("copies/broken.xlsx", [], "broken.xlsx: it is not a workbook"),
        ("plain.xlsx", [], "the master has no formula"),
        ("master.xlsx", ["--input", "B9=E9"], "--input does not go with --against"),
        ("master.xlsx", ["--result", "B9"], "master.xlsx: --result B9: Sheet!B9 holds no formula"),
        ("master.xlsx", ["--annotate", "master.xlsx", "--force"], "is being read"),
    ],
)
def test_refusals(folder, tmp_path, original, flags, cause):
    master(tmp_path), workbook(tmp_path / "plain.xlsx", {"A1": 1})
    assert cause in cli("audit", "copies/0.xlsx", "--against", original, *flags, status=2, cwd=tmp_path).stderr
