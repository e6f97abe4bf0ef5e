"""A run that is pasted into a blank template, in LibreOffice: each measurement is what `batch` takes it for."""

import random
from datetime import datetime

import pytest
from openpyxl import load_workbook

import kragten
from kragten import KragtenError
from tests.runs import neodymium
from tests.runs.copper import RATIO, cycle_rows, simulated, table_of
from tests.sheets.test_run import assert_same_results, listed
from tests.support import DATA, cli, edited, through_libreoffice

IDS = {
    "blank": ["blank", "Blk 3", "HNO3 2%", "acid", "wash", "Rinse_2", "2% washout", "[flush]", 'a "wash"'],
    "std": [
        ["std"], ["Std1", "STD 2a", "03 std", "std_004"], ["NBS987", "nbs-987 1", "NBS 987"], ["Cu", "Cu 2"],
        ["std", "std", "ext std"], ["std 981", "std 982"],
    ],
    "ore": ["ore", "Washington", "prewash", "test data", "Wash 7", "blanket", "standards", "007", "a*b?", "é–rinse"],
}  # fmt: skip
TYPES = {
    "blank": ["BLK", "bkg", "Blank", "SMP", "wash"],
    "std": ["STD", "ref"],
    "ore": ["SMP", "QC", "", "odd", "skipped"],
}


def generated(seed):
    """The rows of a table, with IDs and types as laboratories leave them."""
    rng = random.Random(seed)
    order = ["blank", "std", "ore", *rng.choices(["blank", "std", "ore", "ore"], k=7), "std"]
    names, untyped = IDS | {"std": IDS["std"][seed % 6]}, rng.sample(order, k=seed % 3)
    rows = [["Sample ID", "Type", "Cycle", "65Cu", "63Cu"]]
    for one in simulated(order, cycles=4, seed=seed):
        name = "ore" if one.number == 3 else rng.choice(names[one.id])
        word = "" if one.id in untyped or one.number == 3 else rng.choice(TYPES[one.id])
        rows += [[name, word, i, volts[3], volts[2]] for i, volts in enumerate(one.volts.tolist(), 1)]
    return rows


def pasted(template, rows, target, **inputs):
    """Each column goes under its heading. `inputs` are the value and u of each."""
    book = load_workbook(template)
    top = next(row for row in book["Cycles"].iter_rows() if row[0].value == "Sample ID")
    columns = {cell.value: cell.column for cell in top}
    for i, row in enumerate(rows[1:], top[0].row + 1):
        for heading, entry in zip(rows[0], row, strict=True):
            book["Cycles"].cell(i, columns[heading], None if entry == "" else entry)
    for row in (row for row in book["Inputs"].iter_rows() if row[0].value in inputs):
        row[3].value, row[4].value = inputs[row[0].value]
    book.save(target)
    return target


def state_of(path):
    return load_workbook(path, data_only=True)["Results"]["A3"].value


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "run.xlsx"
    kragten.write_template("run-delta", path, cycles=50, measurements=12, **RATIO)
    return path


@pytest.mark.long
def test_generated_runs_are_read_alike(template, tmp_path):
    runs, outcomes = [generated(seed) for seed in range(24)], set()
    paths = through_libreoffice([pasted(template, x, tmp_path / f"{i}.xlsx") for i, x in enumerate(runs)], tmp_path)
    for rows, path in zip(runs, paths, strict=True):
        try:
            found = kragten.batch_budgets("delta-single", table_of(rows, tmp_path / "a.tsv", "\t"), **RATIO)
        except KragtenError as error:
            outcomes.add(is_question := "which is the bracketing standard" in str(error))
            assert ("the bracketing standard too?" in state_of(path)) == is_question
            assert not any(row["u"] for row in listed(path, "Results"))
            continue
        roles = [row["role"] for row in found.to_dict()["run"]]
        assert [row["Taken as"] for row in listed(path, "Run")] == roles, path
        assert_same_results(path, found)
        assert kragten.check_workbook(path).ok
        outcomes.update(roles)
    assert outcomes == {True, False, "standard", "sample", "blank", "wash", "skipped"}


def test_the_check_would_catch_a_role_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setattr("kragten.sheets.run.roles.WASHES", ("none",))
    kragten.write_template("run-delta", tmp_path / "a.xlsx", cycles=50, measurements=12, **RATIO)
    rows = [["Sample ID", "Type", "65Cu", "63Cu"], *(["wash", "BLK", 1e-3, i] for i in (1e-3, 2e-3, 3e-3))]
    report = kragten.check_workbook(pasted(tmp_path / "a.xlsx", rows, tmp_path / "b.xlsx"))
    assert any("takes wash for a blank" in finding.message for finding in report.findings)


def test_in_a_stored_workbook_a_wash_that_counts_as_the_blank_is_an_error(tmp_path):
    cells = [row for row in load_workbook(DATA / "format-5-run.xlsx")["Cycles"].iter_rows() if row[1].value == "blank"]
    changes = {
        f"Cycles!{cell.coordinate}": text for row in cells for cell, text in zip(row, ("wash", "BLK"), strict=False)
    }
    report = kragten.check_workbook(edited(DATA / "format-5-run.xlsx", tmp_path / "a.xlsx", changes))
    assert [finding.severity for finding in report.findings if "wash counts as a blank" in finding.message] == ["error"]


def timed(*times, **more):
    rows = [["Sample ID", "Time", "65Cu", "63Cu", *more]]
    for one, time, *own in zip(
        simulated(("std", "ore", "std", "leaf", "std"), cycles=4), times, *more.values(), strict=True
    ):
        rows += [[one.id, time, volts[3], volts[2], *own] for volts in one.volts.tolist()]
    return rows


@pytest.mark.long
def test_the_workbook_points_to_what_batch_would_warn_of_or_mend(template, tmp_path):
    early = ("10:00", "10:10", "10:20")
    doubled = timed(*[""] * 5)
    cases = [
        (timed(*(datetime(2026, 3, 2 + i // 3, 10, 10 * i) for i in range(5))), "leaf", "a long pause"),
        (timed(*(f"2026-03-02 {x}" for x in early), "2026-03-03 10:30", "2026-03-03 10:40"), "leaf", "a long pause"),
        (timed(*(f"02.03.2026 {x}" for x in early), "03.03.2026 10:30", "03.03.2026 10:40"), "leaf", "a long pause"),
        (timed("9:00:01:250", "9:10:00 AM", "1:00:00 PM", "13:10", 0.555), "ore", "a long pause"),
        (timed("02:30", "02:40", "02:50", "02:01", "02:11"), "leaf", "its time is before"),
        (timed("23:40", "23:50", "00:00", "00:10", "00:20"), "", ""),
        ([*doubled[:9], *doubled[5:]], "ore", "long enough for two"),
        (timed(*[""] * 5, Type=["", "odd", "", "", ""]), "ore", "its type is none that is known"),
        (timed(*[""] * 5, **{"Accepted value": ["", "", "", 5, ""]}), "leaf", "enter both its accepted value"),
    ]
    paths = [pasted(template, rows, tmp_path / f"{i}.xlsx") for i, (rows, *_) in enumerate(cases)]
    for path, (_, sample, words) in zip(through_libreoffice(paths, tmp_path), cases, strict=True):
        states = {row["Sample"]: row["State"] for row in listed(path, "Results")}
        assert [name for name, state in states.items() if state != "ok"] == [sample] * bool(sample), states
        assert words in states.get(sample, "")
        assert kragten.check_workbook(path).ok


@pytest.mark.long
def test_a_template_for_any_ratio_has_the_size_that_is_asked_for(tmp_path):
    flags = [f"--{name}={text}" for name, text in neodymium.FLAGS.items()]
    cli("template", "run-ratio", *flags, "--cycles", 144, "--measurements", 12, "-o", blank := tmp_path / "t.xlsx")
    table = cycle_rows(neodymium.simulated())
    rows = [["Sample ID", *table[0][1:], "Amount / ng"], *([*row, 50] for row in table[1:])]
    inputs = {"R_ref": (0.512115, 4e-6), "m_blank": (1, 0.2), "R_blank": (0.511, 0.001)}
    copies = {
        "whole": pasted(blank, rows, tmp_path / "a.xlsx", **inputs),
        "see the checks on the tab Inputs": pasted(blank, rows, tmp_path / "b.xlsx"),
        "enter R_blank": pasted(blank, rows, tmp_path / "c.xlsx", **inputs | {"R_blank": (0, 0)}),
        "below the first 144 rows": pasted(blank, [*rows, rows[-1]], tmp_path / "d.xlsx", **inputs),
    }
    whole, *others = through_libreoffice(copies.values(), tmp_path)
    options = neodymium.FLAGS | {"set": inputs, "amount": "*=50", "keep_cycles": True}
    assert_same_results(whole, kragten.batch_budgets("ratio", table_of(table, tmp_path / "a.csv"), **options))
    assert kragten.check_workbook(whole).ok
    assert kragten.check_workbook(blank).verdict.endswith("no results to compare yet.")
    for words, path in zip(list(copies)[1:], others, strict=True):
        assert words in state_of(path)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("run-delta", {"cycles": 50_000}, "--cycles is for the whole run, and must be from 4 to 40,000"),
        ("run-delta", {"measurements": 0}, "from 4 to 1,000"),
        ("run-delta", {"normalise": "62Ni/60Ni=0.1386"}, "needs the ratio to be named"),
        ("run-ratio", {}, "needs the ratio to be named"),
        ("run-sr-ssb", RATIO, "--ratio is for"),
        ("run-sr-ssb", {"cycles": 100, "example": True}, "for the blank template of a run"),
        ("kragten", {"cycles": 100}, "for the blank template of a run"),
    ],
)
def test_a_size_or_a_ratio_that_will_not_do_is_refused(tmp_path, name, options, words):
    with pytest.raises(KragtenError, match=words):
        kragten.write_template(name, tmp_path / "a.xlsx", **options)
