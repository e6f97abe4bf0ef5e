"""Nothing long is done twice, and what takes long says so."""

import os
import select
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import xlsxwriter

import kragten
from kragten import KragtenError
from kragten.cli.commands import run
from kragten.common.progress import watched_by
from kragten.propagation.monte_carlo import Simulation
from tests.support import ROOT, model_file

INPUTS = "a = { value = 2, u = 0.1 }\nb = { value = 3, half_width = 0.2, distribution = 'rectangular' }"


@pytest.fixture
def model(tmp_path):
    return model_file(tmp_path, "y = a * b", INPUTS)


@pytest.fixture
def opened(monkeypatch):
    """How often each file was opened for reading, by its name."""
    counts, open_file = Counter(), Path.open

    def counting(path, mode="r", *arguments, **options):
        counts[path.name] += mode.startswith("r")
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", counting)
    return counts


def test_a_batch_reads_its_model_and_its_inputs_once(model, tmp_path, opened):
    (tmp_path / "samples.csv").write_text("sample,a,u(a)\nS,2,0.1")
    (tmp_path / "inputs.csv").write_text("name,value,u\nb,3,0.2")
    kragten.batch_budgets(model, tmp_path / "samples.csv", tmp_path / "inputs.csv")
    assert [opened[name] for name in ("model.toml", "samples.csv", "inputs.csv")] == [1, 1, 1]


def test_an_audit_with_a_report_and_a_copy_reads_its_workbook_once(model, tmp_path, opened):
    kragten.write_sheet(model, tmp_path / "a.xlsx")
    a, page, copy = (str(tmp_path / name) for name in ("a.xlsx", "a.html", "b.xlsx"))
    with pytest.raises(SystemExit, match="0"):
        run(["audit", a, "--report", page, "--annotate", copy])
    assert opened["a.xlsx"] == 1


@pytest.mark.parametrize("name", ["quam-a1", "sr-internal", "quam-a5", "delta-repeated", "mixture-k-factors-3"])
def test_writing_a_sheet_draws_its_trials_once(name, tmp_path, monkeypatch):
    runs, trials = [], Simulation.trials
    monkeypatch.setattr(Simulation, "trials", lambda *arguments: runs.append(1) or trials(*arguments))
    written = kragten.write_sheet(name, tmp_path / "a.xlsx")
    assert len(runs) == 1
    assert written.models == kragten.check_workbook(tmp_path / "a.xlsx").models


def test_a_formula_that_is_saved_wrongly_is_not_taken_on_trust(model, tmp_path, monkeypatch):
    write = xlsxwriter.worksheet.Worksheet._xml_formula_element

    def garbling(sheet, formula, *rest):
        return write(sheet, formula.replace("SQRT(D", "ABS(D"), *rest)

    monkeypatch.setattr(xlsxwriter.worksheet.Worksheet, "_xml_formula_element", garbling)
    with pytest.raises(KragtenError, match="fails its cross-check"):
        kragten.write_sheet(model, tmp_path / "a.xlsx")


JOBS = {
    "budget": lambda folder: kragten.budget("quam-a1"),
    "sheet": lambda folder: kragten.write_sheet("quam-a1", folder / "a.xlsx"),
    "template": lambda folder: kragten.write_template("ellison-thompson-2008", folder / "a.xlsx"),
    "check": lambda folder: kragten.check_workbook(ROOT / "workbooks/ellison-thompson-2008.xlsx"),
    "audit": lambda folder: kragten.audit_workbook(ROOT / "workbooks/ellison-thompson-2008.xlsx"),
    "batch": lambda folder: kragten.batch_budgets("sr-internal", ROOT / "examples/run"),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_job_reports_its_stages(job, tmp_path):
    stages = []
    with watched_by(lambda stage, done, total: stages.append(stage)):
        JOBS[job](tmp_path)
    assert stages


def test_the_callers_progress_counts_the_trials():
    counts = []
    kragten.budget("quam-a1", mc=50_000, progress=lambda done, total: counts.append((done, total)))
    assert counts == sorted(counts)
    assert counts[-1] == (50_000, 50_000)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and a named pipe")
def test_a_terminal_shows_what_a_job_is_waiting_for(tmp_path):
    """The job cannot end until the test has seen its progress, and writes its table."""
    os.mkfifo(table := tmp_path / "inputs.csv")
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "kragten", "budget", "quam-a1", "--inputs", table]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as job:
        shown = b""
        while b"Working out the budget" not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 10_000)
        assert job.poll() is None, shown  # or nobody would ever read the pipe
        table.write_text("name,value,u\nm,100,0.1\nP,1,0\nV,100,0")
        printed = job.communicate()[0].decode()
    os.close(ours), os.close(theirs)
    assert b"Working out the budget" in shown
    assert "c = (1000.0 ± 2.0) mg/L" in printed
