import csv
import math
import shutil

import numpy as np
import pytest

import kragten
from kragten import KragtenError
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from kragten.sheets.run.example import CYCLES, TRUE_RATIOS
from tests.support import ROOT, cli_json, edited, model_file, through_libreoffice

TABLE = "Sample,A,u(a),note\n007,4,0.3\n=1+1,9,2 %\nbad,x,1\nnegative,-4,0.1\nminus u,4,-1\nshort,16.0(8),\n"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    model = model_file(tmp_path, "y = sqrt(a) + b", "a = { value = 1, u = 1 }\nb = { value = 1, u = 1 }")
    return kragten.batch_budgets(model, tmp_path / "t.csv", {"b": (10, 0.1)})


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(ROOT / "examples/run", tmp_path / "run")


def test_a_bad_row_does_not_stop_the_rest(table):
    want = {"007": (12, 0.125), "=1+1": (13, math.hypot(0.03, 0.1)), "short": (14, math.hypot(0.1, 0.1))}
    assert {name: (o["y"].value, o["y"].u) for name, o in table} == {k: pytest.approx(v) for k, v in want.items()}
    reasons = [("row 4", "not a number"), ("row 5", "sqrt(a)"), ("row 6", "negative")]
    assert all(
        p["place"] == place and word in p["reason"] for p, (place, word) in zip(table.problems, reasons, strict=True)
    )
    assert any("not used: note" in text for text in table.warnings)


def test_the_csv_keeps_every_row_and_names_as_text(table, tmp_path):
    table.save(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [(r["sample"], r["y"], bool(r["problem"])) for r in rows[:3]] == [
        ("007", "12.0", False),
        ("'=1+1", "13.0", False),
        ("bad", "", True),
    ]
    with pytest.raises(KragtenError, match="never changed"):
        table.save(tmp_path / "t.csv", force=True)


def test_the_workbook_shows_the_picked_sample_and_marks_what_is_outdated(table, tmp_path):
    table.save(tmp_path / "a.xlsx")
    changes = {"Summary!B3": "#2 =1+1", "Samples!B3": 25}
    [path] = through_libreoffice([edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", changes)], tmp_path)
    book = open_book(path)
    assert book.stored[book.area("value_y").first] == 15
    tally, *states = (text for cell, text in book.stored.items() if cell[0] == 0)
    assert tally == "WARNING: 6 samples, 3 with no result, 1 outdated"
    assert [text.partition(": ")[0] for text in states] == ["ok", "WARNING", *["no result"] * 3, "ok"]
    assert kragten.check_workbook(path).ok
    assert kragten.audit_workbook(tmp_path / "a.xlsx").ok
    bad = open_book(edited(tmp_path / "a.xlsx", tmp_path / "c.xlsx", {"Summary!B3": "#3 bad"}))
    assert Evaluator(bad).value(bad.area("value_y").first) == ""


def test_a_registry_models_example_does_not_fill_a_missing_column(tmp_path):
    (tmp_path / "t.csv").write_text("sample,m,u(m),V,u(V)\ns,100,0.1,100,0.1")
    with pytest.raises(KragtenError, match="no value for P"):
        kragten.batch_budgets("quam-a1", tmp_path / "t.csv")


@pytest.mark.parametrize("model", ["sr-internal", "sr-ssb", "sr-zr"])
def test_a_simulated_run_gives_its_true_ratios(run, model):
    found = cli_json("batch", model, run)
    assert {s["sample"]: s["outputs"]["R87_86"]["value"] for s in found["samples"]} == pytest.approx(
        TRUE_RATIOS, abs=3e-5
    )
    assert [item["role"] for item in found["run"]][:5] == ["blank", "standard", "wash", "blank", "sample"]
    assert "1 outliers" in found["run"][4]["remark"]


def test_the_precision_term_is_the_sd_of_the_cycles_or_of_their_mean(run):
    blank, sample = (
        np.loadtxt(run / n, skiprows=10, max_rows=CYCLES, usecols=(3, 4)) for n in ("004_blank.exp", "007_basalt.exp")
    )
    net = sample - blank.mean(axis=0)
    for mean, divisor in ((False, 1), (True, math.sqrt(CYCLES))):
        lines = dict(kragten.batch_budgets("sr-internal", run, sd_of_mean=mean))["basalt"]["R87_86"].budget
        u = {line.input: line.u for line in lines}
        assert u["P87_86"] == pytest.approx(np.std(net[:, 1] / net[:, 0], ddof=1) / divisor)
        assert u["blk86"] == pytest.approx(np.std(blank[:, 0], ddof=1) / divisor)


def test_a_delta_value_from_a_named_ratio(run):
    found = dict(kragten.batch_budgets("delta-single", run, ratio="87Sr/86Sr"))
    assert found["basalt"]["delta"].value == pytest.approx(1000 * (0.7035 / 0.71034 - 1), abs=0.05)


def test_bad_files_are_named_and_the_rest_is_done(run):
    shutil.copy(run / "006_SRM987.exp", run / "000 copy.exp")
    (run / "011_SRM987.exp").write_bytes((run / "011_SRM987.exp").read_bytes()[:900])
    (run / "007_basalt.exp").write_text((run / "007_basalt.exp").read_text().replace("\t85Rb", "\t83Kr"))
    found = kragten.batch_budgets("sr-internal", run)
    assert [name for name, _ in found] == ["seawater"]
    for words in (
        ("000 copy", "a copy of 006"),
        ("011_SRM987", "aborted"),
        ("basalt", "mass 85"),
        ("tooth", "unbracketed"),
    ):
        assert any(all(word in text for word in words) for text in found.warnings)


def test_roles_from_ids_and_flags_with_old_line_ends_and_decimal_commas(run):
    for path in run.iterdir():
        head, _, body = path.read_text().partition("Cycle")
        text = (
            head.replace("Type: STD", "Type: SMP").replace("Type: BLK", "Type: SMP") + "Cycle" + body.replace(".", ",")
        )
        path.write_bytes(text.replace("\n", "\r").encode())
    found = dict(kragten.batch_budgets("sr-ssb", run, roles={"*tooth*": "skipped"}))
    assert {name: o["R87_86"].value for name, o in found.items()} == pytest.approx(
        {"seawater": 0.70918, "basalt": 0.7035}, abs=3e-5
    )
