"""What the commands write, and what they leave alone."""

import csv
import os
import signal
import subprocess
import sys

import pytest
from openpyxl import load_workbook

import kragten
from kragten.cli.commands import run
from tests.support import cli, model_file, workbook

on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs modes, links or signals")


@pytest.mark.parametrize(
    "arguments",
    [
        ["audit", "--report", "a.xlsx", "b.xlsx"],
        ["audit", "b.xlsx", "--report", "renamed.html"],
        ["audit", "b.xlsx", "--report", "notes.txt"],
        ["audit", "b.xlsx", "--report", "model.toml"],
        ["new", "quam-a1", "renamed.csv"],
        ["new", "quam-a1", "old.xls"],
    ],
)
def test_no_output_replaces_a_file_of_another_kind(tmp_path, arguments):
    for name in ("a.xlsx", "b.xlsx", "renamed.html", "renamed.csv", "old.xls"):
        workbook(tmp_path / name, {"A1": 1})
    for name in ("notes.txt", "model.toml"):
        (tmp_path / name).write_text("# mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for force in ([], ["--force"]):
        message = cli(*arguments, *force, status=2, cwd=tmp_path).stderr
        assert "never takes its place" in message
        assert "--force" not in message
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_report_replaces_a_report_of_any_name(tmp_path):
    workbook(tmp_path / "a.xlsx", {"A1": 1})
    for _ in range(2):
        cli("audit", "a.xlsx", "--report", "report", "--force", cwd=tmp_path)
    assert "<html" in (tmp_path / "report").read_text(encoding="utf-8")


@on_posix
def test_force_writes_through_a_link_and_keeps_the_mode(tmp_path):
    (target := tmp_path / "kept.toml").write_text("# old")
    target.chmod(0o640)
    (link := tmp_path / "link.toml").symlink_to(target)
    cli("new", "quam-a1", link, "--force")
    assert link.is_symlink()
    assert "equations" in target.read_text(encoding="utf-8")
    assert target.stat().st_mode & 0o777 == 0o640


@on_posix
def test_sigterm_leaves_no_part_of_a_file(tmp_path):
    code = "import os, signal; os.fsync = lambda _: signal.raise_signal(15); from kragten.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "new", "quam-a1", "a.toml"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (128 + signal.SIGTERM, b"", [])


def test_a_folder_that_cannot_be_read_is_named(tmp_path, monkeypatch, capsys):
    (locked := tmp_path / "locked").mkdir()
    for folder in (tmp_path, locked):
        workbook(folder / "a.xlsx", {"A1": 1})
    scandir = os.scandir

    def denying(path):  # the superuser, who may run the tests, can read any folder
        if path == str(locked):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", denying)
    with pytest.raises(SystemExit, match="1"):
        run(["audit", str(tmp_path), "--json"])
    assert "locked: this folder cannot be read" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["budget", "quam-a1", "--inputs", "a.csv", "--inputs=b.csv"], "--inputs is given more than once"),
        (["budget", "quam-a1", "--k", "2", "--k", "3"], "--k is given more than once"),
        (["budget", "quam-a1", "--mc", "--mc", "1000"], "--mc is given more than once"),
        (["sheet", "quam-a1", "-o", "a.xlsx", "--output", "b.xlsx"], "--output is given more than once"),
        (["batch", "sr-ssb", "run", "--skip", "a*", "--skip", "a*"], "--skip a* is given twice"),
        (["batch", "sr-ssb", "run", "--blank", "a*", "--sample", "a*"], "a* is given for two roles"),
        (["new", "quam-a1", "a.xlsx", "--decimal-comma"], "is for writing a .csv"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(tmp_path, arguments, cause):
    assert cause in cli(*arguments, status=2, cwd=tmp_path).stderr


def test_results_with_decimal_commas(tmp_path):
    model = model_file(tmp_path, "y = x", "x = { value = 1, u = 0.25 }")
    (tmp_path / "german.csv").write_text("sample;x\nNo. 1.5;1,1250")
    (tmp_path / "english.csv").write_text("sample,x\na,1.125")
    assert "--decimal-comma" in cli("batch", model, "german.csv", "-o", "a.csv", cwd=tmp_path).stdout
    assert "--decimal-comma" not in cli("batch", model, "english.csv", "-o", "b.csv", cwd=tmp_path).stdout
    assert "add --" not in cli("batch", model, "german.csv", "-o", "c.csv", "--decimal-comma", cwd=tmp_path).stdout
    [_, row] = csv.reader((tmp_path / "c.csv").read_text(encoding="utf-8-sig").splitlines(), delimiter=";")
    assert row[:3] == ["No. 1.5", "1,1250", "0,25"]


FLASK = """
m = { value = 100.28, u = 0.05 }
f = { value = 1.125, u = 0, default = true }
V = { value = 100, half_width = "V * 4 * 2.1e-4", distribution = "rectangular" }
"""


def test_a_table_to_fill_in_reads_back_in_each_form(tmp_path):
    model = model_file(tmp_path, "y = f * m / V", FLASK)
    cli("new", model, tmp_path / "a.csv", "--decimal-comma")
    text = (tmp_path / "a.csv").read_text(encoding="utf-8")
    (tmp_path / "a.csv").write_text(text.replace("m;;", "m;50;0,5").replace("V;", "V;25"), encoding="utf-8")
    cli("new", model, tmp_path / "a.xlsx")
    book = load_workbook(tmp_path / "a.xlsx")
    rows = {row[0].value: row for row in book.active.iter_rows()}
    assert rows["m"][1].value is None
    rows["m"][1].value, rows["m"][2].value, rows["V"][1].value = 50, 0.5, 25
    book.save(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.xlsx"):
        found = kragten.budget(model, tmp_path / name)
        assert (found["y"].value, found["y"].u) == pytest.approx((2.25, 2.25 * (1e-4 + 8.4e-4**2 / 3) ** 0.5))
        assert not found.warnings
