"""What differs on Windows, as far as another system can imitate it."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import kragten
from kragten import KragtenError
from tests.support import ROOT, cli, cli_json, workbook

RIGHT = {"A1": 0.3, "A2": 0.4, "A3": "u", "B3": "=SQRT(A1^2+A2^2)"}


def run(*arguments, before="pass", flags=(), **options):
    code = f"{before}; from kragten.cli import main; main()"
    done = subprocess.run([sys.executable, *flags, "-c", code, *map(str, arguments)], capture_output=True, **options)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "cp932"])
def test_output_to_a_file_is_readable_in_the_local_code_page(code_page):
    flags = "--upper", "16", "--lower", "14", "--rule", "simple", "--mc", "10000"
    commands = ("budget", "delta-single", *flags), ("budget", "gum-h3"), ("models", "ea-s4"), ("audit", "--help")
    env = os.environ | {"PYTHONIOENCODING": code_page}
    printed = "".join(run(*command, env=env).decode(code_page) for command in commands)
    assert "\\u" not in printed
    assert "14 <= delta <= 16" in printed.replace("≤", "<=")


def test_no_file_is_opened_in_the_local_code_page(tmp_path):
    (folder := tmp_path / "Prüfung 7 [alt]").mkdir()
    for command in (
        ("new", "quam-a1", "µ.toml"),
        ("budget", "µ.toml", "--report", "µ.html"),
        ("sheet", "µ.toml"),
        ("check", "µ.xlsx"),
        ("audit", folder, "--report", "audit.html"),
        ("batch", "sr-internal", ROOT / "examples/run", "-o", "run.csv"),
    ):
        run(*command, flags=("-X", "warn_default_encoding", "-W", "error::EncodingWarning"), cwd=folder)
    assert {path.name for path in folder.iterdir()} == {"µ.toml", "µ.html", "µ.xlsx", "audit.html", "run.csv"}


@pytest.mark.parametrize("against", [False, True])
def test_workers_that_are_spawned_give_the_same_audits(tmp_path, against):
    paths = [workbook(tmp_path / f"{i}.xlsx", RIGHT | {"A1": i / 10}) for i in (1, 2, 3)]
    arguments = "audit", tmp_path, *(("--against", paths[0]) if against else ())
    spawning = "import multiprocessing; multiprocessing.set_start_method('spawn')"
    assert run(*arguments, "--json", before=spawning).decode().strip() == cli(*arguments, "--json").stdout.strip()
    assert len(cli_json(*arguments)["workbooks"]) == 3


def test_a_pattern_where_one_file_is_due_is_explained(tmp_path):
    assert "only `kragten audit` takes a pattern" in cli("check", "*.xlsx", status=2, cwd=tmp_path).stderr


def denied(*_):
    raise PermissionError(13, "Permission denied")


def test_a_workbook_that_excel_keeps_from_being_read(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", RIGHT)
    monkeypatch.setattr(Path, "open", denied)
    with pytest.raises(KragtenError, match=r"a\.xlsx: cannot be read: Permission denied. If it is open in Excel"):
        kragten.audit_workbook(path)


@pytest.mark.parametrize("mode", [0o644, 0o444])
def test_one_that_cannot_be_replaced_stays_and_nothing_is_left_beside_it(tmp_path, monkeypatch, mode):
    (path := workbook(tmp_path / "a.xlsx", RIGHT)).chmod(mode)
    before, unlink = path.read_bytes(), Path.unlink
    monkeypatch.setattr(os, "replace", denied)
    monkeypatch.setattr(Path, "unlink", lambda own: unlink(own) if own.stat().st_mode & stat.S_IWUSR else denied())
    with pytest.raises(KragtenError, match=r"cannot be written: Permission denied\. Is it open in Excel"):
        kragten.write_sheet("quam-a1", path, force=True)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)
