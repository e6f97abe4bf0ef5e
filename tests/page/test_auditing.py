"""Auditing on the page, against the command line."""

import json
import os
import shutil
import zipfile

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

import kragten
from kragten.audit.rules import RULES
from tests.audit.master.titration import CELLS
from tests.audit.test_examples import SHEETS, entered
from tests.page.using import choose, drop, expect_statement, go_to, nearly, press, report, saved
from tests.support import DATA, cli, cli_json, edited, workbook
from tools.audit_rules import described
from tools.benchmark import write_large_workbook
from tools.page.browser import until_ready

pytestmark = pytest.mark.long  # the page has to be built first

SLIP = CELLS | {"B13": "=SQRT(SUMSQ(G8:G9))"}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab/März").mkdir(parents=True)
    workbook(tmp_path / "lab/a-right.xlsx", CELLS | {"B14": "=TINV(0.05,3)", "J1": "=CHIINV(0.05,7)*BESSELJ(2,1)"})
    workbook(tmp_path / "lab/März/b-slip.xlsx", SLIP)
    for name in ("c-broken.xlsx", "~$a-right.xlsx", "notes.txt"):
        (tmp_path / "lab" / name).write_text("no")
    return tmp_path / "lab"


def verdicts(tab):
    expect(tab.locator("#report iframe")).to_be_visible()
    return [own.inner_text().split("\n")[:2] for own in tab.locator("#verdicts button").all()[1:]]


def findings(tab, folder):
    return json.loads(saved(tab, "Save all as JSON", folder).read_text(encoding="utf-8"))


def test_a_first_visitor_sees_a_finding_with_one_click(tab):
    expect(tab.get_by_text("Nothing is uploaded")).to_be_visible()
    press(tab, "Try an example")
    assert verdicts(tab) == [["cadmium-with-a-slip.xlsx", "Needs correcting"], ["cadmium.xlsx", "No mistake found"]]
    expect(report(tab)).to_contain_text("It should hold =SQRT(SUM(E10:G10))")


def test_a_dropped_folder_gives_the_findings_of_the_command_line(tab, lab, tmp_path):
    drop(tab, "#drop", [lab])
    assert [name for name, _ in verdicts(tab)] == ["März/b-slip.xlsx", "c-broken.xlsx", "a-right.xlsx"]
    assert findings(tab, tmp_path) == nearly(cli_json("audit", "lab", status=1))
    tab.get_by_role("button", name="All in one report").click()
    report(tab).get_by_role("link", name="a-right.xlsx").click()
    expect(report(tab).get_by_role("heading", name="a-right.xlsx")).to_be_in_viewport()
    assert "3 workbooks" in saved(tab, "Save the report", tmp_path).read_text(encoding="utf-8")


def test_the_example_of_every_rule_gives_the_findings_of_the_command_line(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "rules").mkdir()
    for rule in RULES:
        name, _, wrong, right = described(rule)
        for kind, example in (("wrong", wrong), ("right", right)):
            workbook(folder / f"{name}-{kind}.xlsx", SHEETS | entered(example))
    choose(tab, "Choose a folder", folder)
    assert len(verdicts(tab)) == len(list(folder.iterdir())) > len(RULES)
    assert findings(tab, tmp_path) == nearly(cli_json("audit", "rules", status=1))


def test_saving_the_report_the_annotated_copy_and_the_model(tab, lab, tmp_path):
    before = (book := lab / "März/b-slip.xlsx").read_bytes()
    choose(tab, "Choose workbooks", book)
    expect(report(tab)).to_contain_text("Needs correcting")
    [finding, *_] = cli_json("audit", book, status=1)["workbooks"][0]["findings"]
    assert finding["rule"] in saved(tab, "Save the report", tmp_path).read_text(encoding="utf-8")
    marked = load_workbook(saved(tab, "Save an annotated copy", tmp_path))
    assert finding["message"] in marked.worksheets[0]["B13"].comment.text
    model = saved(tab, "Save it as a model file", tmp_path)
    [ours], [theirs] = (kragten.budget(text).outputs.values() for text in (model, kragten.rebuild_model(book).text))
    assert (ours.value, ours.u) == pytest.approx((theirs.value, theirs.u), rel=1e-12)
    press(tab, "Open it as a budget")
    expect_statement(tab, theirs.statement)
    assert book.read_bytes() == before


def test_copies_against_their_master(tab, lab, tmp_path):
    master = workbook(tmp_path / "master.xlsx", CELLS)
    workbook(lab / "d-filled.xlsx", CELLS)
    choose(tab, "Choose their master", master)
    choose(tab, "Choose a folder", lab)
    assert verdicts(tab)[-2:] == [
        ["d-filled.xlsx", "Same as the master"],
        ["The master, master.xlsx", "No mistake found"],
    ]
    expect(report(tab)).to_contain_text("1 file compared with master.xlsx")
    assert findings(tab, tmp_path) == nearly(cli_json("audit", "lab", "--against", "master.xlsx", status=1))
    press(tab, "Audit without the master")
    expect(tab.locator("#verdicts")).to_contain_text("Needs correcting")


def test_a_master_and_two_copies_of_one_name(tab, tmp_path):
    paths = [tmp_path / folder / "book.xlsx" for folder in "abc"]
    for path, cells in zip(paths, (CELLS, SLIP, CELLS | {"B2": 20.45678}), strict=True):
        path.parent.mkdir()
        workbook(path, cells)
    drop(tab, "#master", paths[:1])
    expect(tab.locator("#master-name")).to_have_text("book.xlsx")
    drop(tab, "#drop", paths[1:])
    assert [title for _, title in verdicts(tab)] == ["Differs", "Same as the master", "No mistake found"]


def test_our_own_workbooks_are_checked(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kragten.write_sheet("gum-h1", "intact.xlsx")
    formula = next(
        c for row in load_workbook("intact.xlsx")["Kragten"].iter_rows(min_row=12) for c in row if c.data_type == "f"
    )
    edited("intact.xlsx", "overtyped.xlsx", {f"Kragten!{formula.coordinate}": 1})
    names = ["intact.xlsx", "overtyped.xlsx", shutil.copy(DATA / "format-1.xlsx", "old.xlsx")]
    choose(tab, "Choose workbooks", names)
    assert verdicts(tab)[0] == ["overtyped.xlsx", "Needs correcting"]
    expect(report(tab)).to_contain_text("FAILED. Do not use this workbook's results")
    expect(tab.get_by_role("button", name="Save an annotated copy")).to_be_disabled()
    expected = [cli_json("check", name, status=int(name == "overtyped.xlsx")) for name in names]
    assert findings(tab, tmp_path)["workbooks"] == nearly(expected)


def test_a_budget_that_is_named(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    choose(
        tab,
        "Choose workbooks",
        workbook(tmp_path / "plain.xlsx", {"B2": 2, "C2": 0.1, "B4": 3, "B7": "=B2*B4", "C7": 9}),
    )
    expect(report(tab)).to_contain_text("Not judged")
    tab.get_by_text("Name a budget that is not found").click()
    tab.get_by_label("--result").fill("B7=C7")
    tab.get_by_label("--input").fill("B2=C2\nB4=0.5\n")
    press(tab, "Audit with these")
    expect(report(tab)).to_contain_text("were named for the audit")
    flags = "--result", "B7=C7", "--input", "B2=C2", "--input", "B4=0.5"
    assert findings(tab, tmp_path) == nearly(cli_json("audit", "plain.xlsx", *flags, status=1))


def test_files_that_cannot_be_read_get_the_message_of_the_command_line(tab, lab, tmp_path):
    (tmp_path / "cut.xlsx").write_bytes((lab / "a-right.xlsx").read_bytes()[:2000])
    (tmp_path / "empty.xlsx").touch()
    with open("huge.xlsx", "wb") as file:
        file.truncate(200_000_001)
    with zipfile.ZipFile("old.ods", "w") as archive:
        archive.writestr("content.xml", "")
    for name in ("cut.xlsx", "empty.xlsx", "huge.xlsx"):
        message = cli("audit", name, status=2).stderr.removeprefix(f"kragten: {name}: ").strip()
        drop(tab, "#drop", [tmp_path / name])
        expect(report(tab)).to_contain_text(name)
        expect(report(tab)).to_contain_text(message)
    choose(tab, "Choose workbooks", "old.ods")
    expect(report(tab)).to_contain_text("save it as .xlsx")
    choose(tab, "Choose workbooks", lab / "a-right.xlsx")
    expect(report(tab)).to_contain_text("No mistake found")


def test_a_file_that_has_changed_is_asked_for_again(tab, lab):
    choose(tab, "Choose workbooks", book := lab / "März/b-slip.xlsx")
    expect(report(tab)).to_contain_text("Needs correcting")
    os.utime(workbook(book, CELLS), (0, 10**9))
    press(tab, "Save an annotated copy")
    expect(tab.locator("#report-message")).to_contain_text("b-slip.xlsx has changed since it was chosen")
    choose(tab, "Choose workbooks", book)
    expect(report(tab)).to_contain_text("No mistake found")


def test_a_long_job_shows_its_progress_and_can_be_cancelled(tab, tmp_path):
    (folder := tmp_path / "many").mkdir()
    write_large_workbook(folder / "0.xlsx", 20_000)
    for number in range(1, 300):
        os.link(folder / "0.xlsx", folder / f"{number}.xlsx")
    choose(tab, "Choose a folder", folder)
    expect(tab.locator("#foot")).to_contain_text("of 300")
    go_to(tab, "Take a template")
    expect(tab.get_by_role("heading", name="Workbooks that need only Excel")).to_be_visible()
    go_to(tab, "Audit workbooks")
    press(tab, "Cancel")
    expect(tab.locator("#audit-message")).to_have_text("Cancelled.")
    until_ready(tab)
    choose(tab, "Choose a folder", folder)
    expect(tab.get_by_role("button", name="Cancel")).to_be_visible()
    press(tab, "Try an example")
    assert len(verdicts(tab)) == 2


def test_text_from_a_workbook_stays_text(tab, tmp_path):
    text = "<img src=x onerror=alert(1)>"
    books = [
        workbook(tmp_path / name, SLIP | {"A10": f"{text}<script>alert(2)</script>"}) for name in ("a.xlsx", "b.xlsx")
    ]
    files = [{"name": f"{text}{b.name}", "mimeType": "application/zip", "buffer": b.read_bytes()} for b in books]
    choose(tab, "Choose workbooks", files)
    assert verdicts(tab)[0][0] == f"{text}a.xlsx"
    expect(report(tab)).to_contain_text(f"{text}<script>")
    saved(tab, "Save it as a model file", tmp_path)
    assert tab.locator("img").count() == report(tab).locator("img").count() == 0
