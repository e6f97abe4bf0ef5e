"""What a folder of exports may hold: blanks that are already off, blocks, dry cycles and spikes."""

import numpy as np
import pytest

import kragten
from tests.runs.copper import BLANK, DELTAS, RATIO, cycle_rows, deltas, folder_of, simulated, table_of, warned

TRUE = [DELTAS[name] for name in ("ore", "brass", "leaf", "ore")]


def reduced(run, tmp_path, **options):
    return kragten.batch_budgets("delta-single", folder_of(run, tmp_path / "run"), **RATIO | options)


def with_blank_off(one, blank, cups=(0, 1, 2, 3)):
    means = blank.volts.mean(axis=0)
    one.volts[:, cups] -= means[list(cups)]
    one.footer["Blank"] = [means[i] if i in cups else "No BLK" for i in range(4)]
    one.header["Blank 1"] = blank.name


@pytest.mark.parametrize("cups", [(0, 1, 2, 3), (2,)])
def test_a_blank_that_the_instrument_took_off_is_not_subtracted_again(tmp_path, cups):
    run = simulated()
    with_blank_off(run[2], run[0], cups)
    found = reduced(run, tmp_path)
    # Taking it off twice would add 1.9 ‰.
    assert deltas(found) == pytest.approx(TRUE, abs=0.03)
    rows = found.to_dict()["run"]
    assert [row["blank_already_off"] for row in rows[1:4]] == [False, len(cups) == 4, False]
    assert ("001_blank already off" in rows[2]["remark"]) == (len(cups) == 4)
    assert not warned(found, "names the blank")


def test_it_is_put_back_for_the_mean_of_two_blanks(tmp_path):
    run = simulated()
    run[6].volts[:, 3] += 1e-3
    want = deltas(reduced(run, tmp_path, mean_blank=True))
    with_blank_off(run[2], run[0])
    assert deltas(reduced(run, tmp_path, mean_blank=True)) == pytest.approx(want)


def test_a_blank_that_is_itself_corrected_counts_as_it_was_measured(tmp_path):
    run = simulated()
    with_blank_off(run[6], run[0])
    assert deltas(reduced(run, tmp_path)) == pytest.approx(TRUE, abs=0.03)


def test_a_file_that_names_another_blank_gets_a_warning(tmp_path):
    run = simulated()
    with_blank_off(run[7], run[0])
    run[9].header["Blank 1"] = r"C:\Data\001_blank.dat"
    run[8].header["Blank 1"] = r"C:\Data\007_blank.dat"
    found = reduced(run, tmp_path)
    assert warned(found, "008_leaf.exp names the blank 001_blank", "instrument has subtracted", "from 007_blank")
    assert warned(found, "010_ore.exp names the blank 001_blank, but 007_blank is subtracted")
    assert not warned(found, "009_std.exp names")


def test_without_its_blanks_a_corrected_run_says_that_u_lacks_them(tmp_path):
    run = simulated()
    for one in run[1:6]:
        with_blank_off(one, run[0])
    run[2].footer["Blank"][3] = 0.0
    found = reduced(run[1:6], tmp_path)
    assert deltas(found) == pytest.approx(TRUE[:2], abs=0.03)
    assert warned(found, "blanks that are not in the run")


@pytest.mark.parametrize("lead", [("Block", "Cycle"), ("Block",)])
def test_the_table_may_begin_with_block(tmp_path, lead):
    folder = folder_of(simulated(), tmp_path / "run", lead)
    lines = (path := folder / "003_ore.exp").read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:15], "Block 2\n", lines[4], *lines[15:]]))
    assert deltas(kragten.batch_budgets("delta-single", folder, **RATIO)) == pytest.approx(TRUE, abs=0.03)


def test_dry_cycles_are_dropped_and_the_standard_is_kept(tmp_path):
    run = simulated()
    run[3].volts[-3:] = BLANK + np.array([[0.02], [1e-6], [-1e-6]]) * (run[3].volts[-3:] - BLANK)
    for keep in (False, True):
        found = reduced(run, tmp_path, keep_cycles=keep)
        assert deltas(found) == pytest.approx(TRUE, abs=0.03)
        row = found.to_dict()["run"][3]
        assert row["dropped"] == [{"cycle": cycle, "reason": "dry"} for cycle in (18, 19, 20)]
        assert "3 dry cycles (18-20)" in row["remark"]


def test_a_file_that_is_dry_throughout_is_named_and_the_rest_goes_on(tmp_path):
    run = simulated()
    run[3].volts = run[0].volts[::-1].copy()
    found = reduced(run, tmp_path)
    assert deltas(found) == pytest.approx(TRUE, abs=0.03)
    assert warned(found, "004_std.exp is left out", "not above the blank")


def test_an_outlier_is_listed_and_a_flag_keeps_it(tmp_path):
    run = simulated()
    run[4].volts[6, 3] *= 1.02
    dropped, kept = (reduced(run, tmp_path, keep_cycles=keep) for keep in (False, True))
    assert dropped.to_dict()["run"][4]["dropped"] == [{"cycle": 7, "reason": "outlier"}]
    assert kept.to_dict()["run"][4]["dropped"] == []
    assert deltas(kept)[1] - deltas(dropped)[1] == pytest.approx(20 / 20, abs=0.01)


def test_a_bad_entry_matters_only_in_a_cup_that_is_needed(tmp_path):
    run = simulated()
    run[2].volts[4, 0] = run[4].volts[4, 2] = np.nan
    found = reduced(run, tmp_path)
    assert len(found) == 3
    assert [(p["sample"], p["reason"]) for p in found.problems] == [
        ("brass", "column 63Cu, line 10: 'nan' is not a voltage")
    ]


def with_lines_above(one):
    above = [["Export 2.1"], ["Sample Name", one.id], ["Type", one.type], ["Date", f"{one.time():%d/%m/%Y}"]]
    rows = [[i * 8.4, *volts] for i, volts in enumerate(one.volts.tolist())]
    name = f"{7 * one.number % 11}.txt"
    return (
        name,
        [*above, [f"Start time: {one.time():%H:%M:%S}"], [], ["Time", *one.cups], *rows, ["Mean", 1, 1, 1, 1]],
        "\t",
    )


FILES = {
    "named by the file": lambda one: (
        f"{one.name}.csv",
        [["Cycle", *one.cups], *([i, *x] for i, x in enumerate(one.volts))],
    ),
    "with columns of ID and time": lambda one: (f"{7 * one.number % 11}.csv", cycle_rows([one]), ";"),
    "with lines above the table": with_lines_above,
}


def files_of(run, folder, form):
    folder.mkdir()
    for name, rows, *delimiter in map(form, run):
        table_of(rows, folder / name, *delimiter)
    return folder


@pytest.mark.parametrize("form", FILES)
def test_a_csv_or_text_file_for_each_measurement_gives_what_exports_do(tmp_path, form):
    run = simulated(wander=0.003)
    folder = files_of(run, tmp_path / "tables", FILES[form])
    (folder / "readme.txt").write_text("Cu of 4 March\n")
    got, want = kragten.batch_budgets("delta-single", folder, **RATIO), reduced(run, tmp_path)
    for (name, own), (_, other) in zip(got, want, strict=True):
        assert name.partition(" ")[0] in DELTAS
        assert (own["delta"].value, own["delta"].u) == pytest.approx((other["delta"].value, other["delta"].u))
    assert not any(row["dropped"] for row in got.to_dict()["run"] if row["role"] == "sample")
    assert warned(got, "readme.txt is left out", "masses 63, 65")
    assert sum("not used: 60Ni, 62Ni" in text for text in got.warnings) == 1


def test_such_a_file_may_hold_one_row_and_a_bad_one_is_named(tmp_path):
    run = simulated(("std", "ore", "std", "brass", "std", "std"))
    rows = {one.number: [["65Cu/63Cu", "2SE"], [0.5 + DELTAS.get(one.id, 0) / 2000, 1e-5]] for one in run}
    rows[5][1][0] = "n.d."
    folder = files_of(run, tmp_path / "a", lambda one: (f"{one.name}.csv", rows[one.number]))
    table_of([["ID", "65Cu/63Cu"], ["ore", 0.5], ["std", 0.5]], folder / "all.csv")
    found = kragten.batch_budgets("delta-single", folder, **RATIO)
    assert deltas(found) == pytest.approx(TRUE[:2])
    assert warned(found, "005_std.csv is left out", "'n.d.' is not a number")
    assert warned(found, "all.csv is left out", "more than one measurement")
