"""Every job works where no thread and no process can start, as in a browser and in xlwings Lite."""

import json
import subprocess
import sys

import pytest

import kragten
from tests.support import ROOT, workbook

NO_PROCESSES = """
import os, subprocess, sys, threading
def refuse(error):
    def start(*arguments, **options):
        raise error
    return start
os.fork = os.posix_spawn = subprocess.Popen.__init__ = refuse(OSError(138, "processes are not supported"))
sys.modules["_multiprocessing"] = None
"""
NO_THREADS = NO_PROCESSES + """threading.Thread.start = refuse(RuntimeError("can't start new thread"))\n"""
COMMAND = "sys.stderr.isatty = lambda: True; from kragten.cli import main; main()"


def run(code, *arguments, folder, status=0):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], cwd=folder, capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done


def test_monte_carlo_gives_the_same_numbers(tmp_path):
    done = run(NO_THREADS + COMMAND, "budget", "gum-h1", "--mc", "1e5", "--json", folder=tmp_path)
    found = json.loads(done.stdout)["outputs"]
    assert found == json.loads(json.dumps(kragten.budget("gum-h1", mc=100_000).to_dict()))["outputs"]


@pytest.mark.long
def test_the_other_commands(tmp_path):
    for arguments in (
        ["sheet", "quam-a5", "-o", "a.xlsx"],
        ["check", "a.xlsx"],
        ["template", "kragten"],
        ["batch", "sr-ssb", ROOT / "examples/run", "-o", "run.csv"],
        ["audit", "a.xlsx", "--against", "a.xlsx", "--report", "copies.html"],
        ["new", "a.xlsx", "rebuilt.toml"],
        ["audit", "a.xlsx", "--report", "a.html", "--annotate", "marked.xlsx"],
    ):
        run(NO_THREADS + COMMAND, *arguments, folder=tmp_path)


@pytest.mark.parametrize("limits", [NO_THREADS, NO_PROCESSES], ids=["no threads", "no processes"])
def test_a_folder_is_audited_one_file_after_another(tmp_path, limits):
    for name in ("a.xlsx", "b.xlsx", "c.ods"):
        workbook(tmp_path / name, {"A1": "=1+1"})
    reports = json.loads(run(limits + COMMAND, "audit", ".", "--json", folder=tmp_path, status=1).stdout)["workbooks"]
    assert [report["formulas"] for report in reports] == [1, 1, 0]
    assert "LibreOffice" in reports[2]["findings"][0]["message"]


def test_a_worksheet_function_that_needs_monte_carlo_for_its_warning(tmp_path):
    (tmp_path / "m.toml").write_text(
        'equations = "y = x * z"\noutputs.y = {}\ninputs = { x = { value = 1, u = 1 }, z = { value = 1, u = 1 } }'
    )
    call = "from kragten import udf; print(udf.kragten_budget('m.toml', [['x', 0, 1], ['z', 0, 1]]))"
    assert "Monte Carlo gives" in run(NO_THREADS + call, folder=tmp_path).stdout
