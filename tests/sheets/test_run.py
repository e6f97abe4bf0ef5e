"""The workbook of a whole run, in LibreOffice: it gives what `batch` does, and follows every edit."""

from contextlib import closing

import pytest
from openpyxl import load_workbook

import kragten
from kragten.sheets.run.example import MASSES, simulated_run
from tests.runs import neodymium
from tests.runs.copper import (
    BLANK,
    PAIR,
    RATIO,
    cycle_rows,
    folder_of,
    mean_rows,
    net_ratios,
    simulated,
    table_of,
    warned,
)
from tests.support import (
    ROOT,
    Lazily,
    complaints,
    edited,
    edited_in_libreoffice,
    mostly_long,
    named,
    through_libreoffice,
)

EXAMPLE = ROOT / "examples/run"
CASE_B = {"R87_86_cert": {"value": 0.71034, "U": 0.00026, "k": 2}, "R88_86_ref": (8.37861, 0.0024)}
READINGS = {"R87_86_cert": {"values": [0.71031, 0.71034, 0.71038]}, "M_Sr87": (86.9089, 1e-4), "r(P88_86,P87_86)": 0}
SAMPLES = ("blank", "std", "ore", "ore", "std", "brass", "std", "blank", "std", "ore", "std", "leaf")


def troubled_copper(folder):
    """With a blank that is already off, dry cycles, a spike, an aborted standard and an unbracketed sample."""
    run = simulated(SAMPLES, wander=0.003)
    run[2].volts -= BLANK
    run[2].footer["Blank"] = list(BLANK)
    run[4].volts[-2:] = BLANK
    run[5].volts[3, 3] *= 1.01
    run[8].footer["Valid Values"] = ["20(60)"] * 4
    return folder_of(run, folder / "run")


def copper_means(*scatter):
    return lambda folder: table_of(mean_rows(simulated(SAMPLES, wander=0.003), scatter), folder / "run.csv")


def copper_ratios(folder):
    run = simulated(SAMPLES, wander=0.003)
    rows = [[run[i].id, n, ratio] for i, cycles in net_ratios(run).items() for n, ratio in enumerate(cycles, 1)]
    return table_of([["ID", "Cycle", "65Cu/63Cu"], *rows], folder / "run.csv")


def strontium_means(folder):
    rows = [[name, *(sum(cup) / len(cup) for cup in zip(*cycles, strict=True))] for name, cycles in simulated_run()]
    return table_of([["ID", *MASSES], *rows], folder / "run.csv")


def neodymium_cycles(folder):
    """A night passes before the last standard."""
    rows = cycle_rows(neodymium.simulated(baseline=1e-4, jumps=2e-5, cycles=6))
    rows[-6:] = [[*row[:2], row[2].replace("T01", "T11"), *row[3:]] for row in rows[-6:]]
    return table_of(rows, folder / "run.csv")


SAMARIUM = {"interference": "144Sm/147Sm=0.20504+-0.00002", "normalise": "146Nd/144Nd=0.7219+-1e-5"}
PROCEDURAL = {"m_blank": (2, 0.5), "R_blank": (0.512, 0.001), "R_ref": (0.512115, 4e-6)}
CONTROLS = {"qc": ["basalt=0.512985+-3e-6", "garnet=0.5130+-1e-5"], "amount": ["basalt=100", "garnet=20"]}
CASES = {
    "unscaled": ("ratio", neodymium_cycles, neodymium.FLAGS | SAMARIUM | {"sd_of_mean": True}),
    "scaled": (
        "ratio",
        neodymium_cycles,
        neodymium.FLAGS
        | SAMARIUM
        | CONTROLS
        | {"set": PROCEDURAL, "mean_blank": True, "average": 3, "sd_of_mean": True},
    ),
    "of ratios": (
        "ratio",
        lambda folder: table_of(neodymium.ratio_rows(neodymium.simulated(cycles=4)), folder / "run.csv"),
        neodymium.SCALED | SAMARIUM,
    ),
    "primary": ("delta-single", troubled_copper, RATIO | {"set": {"delta_ref": (0.18, 0.03)}, "average": "all"}),
    "all strontium": ("sr-zr", lambda _: EXAMPLE, {"average": 4, "mean_blank": True}),
    "all internal": ("sr-internal", lambda _: EXAMPLE, {"average": "all", "sd_of_mean": True}),
    "named": ("sr-delta", lambda _: EXAMPLE, {"roles": {"wash": "blank", "SRM*": "standard", "basalt": "standard"}}),
    "internal": ("sr-internal", lambda _: EXAMPLE, {"sd_of_mean": True}),
    "bracketing": ("sr-ssb", lambda _: EXAMPLE, {"set": CASE_B | {"r(R87_86_cert,R88_86_ref)": 0.5}, "coverage": 0.99}),
    "zirconium": ("sr-zr", lambda _: EXAMPLE, {"set": CASE_B, "keep_cycles": True}),
    "stable": ("sr-delta", lambda _: EXAMPLE, {}),
    "readings": ("sr-internal", lambda _: EXAMPLE, {"set": READINGS}),
    "dopant": ("delta-single", troubled_copper, PAIR | {"sd_of_mean": True, "set": {"kappa1": (1, 1e-5)}}),
    "own drift": ("delta-single", troubled_copper, RATIO | {"sd_of_mean": True, "set": {"kappa5": (1, 1e-6)}}),
    "stated": ("delta-single", copper_means("sd", "n"), RATIO | {"sd_of_mean": True}),
    "bare": ("delta-single", copper_means(), PAIR),
    "ratios": ("delta-single", copper_ratios, RATIO),
    "bare strontium": ("sr-ssb", strontium_means, {}),
}


def listed(path, tab):
    """The rows of a tab's table that are in use, by their headings."""
    with closing(load_workbook(path, data_only=True, read_only=True)) as book:
        rows = list(book[tab].iter_rows(values_only=True))
    top = next(i for i, row in enumerate(rows) if row[0] == "No.")
    headings = [str(heading).partition(" / ")[0] for heading in rows[top]]
    return [dict(zip(headings, row, strict=True)) for row in rows[top + 1 :] if type(row[0]) is int and any(row[1:])]


def assert_same_results(path, batch):
    rows = [row for row in listed(path, "Results") if row["u"] is not None]
    assert len(rows) == len(batch)
    for row, (_, outputs) in zip(rows, batch, strict=True):
        [(name, want)] = outputs.items()
        assert (row[name], row["u"]) == pytest.approx((want.value, want.u_kragten), rel=1e-7)
        assert (row["u"], row["k"], row["U"]) == pytest.approx((want.u, want.k, want.U), rel=5e-4)


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    def one(name):
        (model, source, options), folder = CASES[name], tmp_path_factory.mktemp("run")
        batch = kragten.batch_budgets(model, source(folder), **options)
        batch.save(folder / "run.xlsx")
        return batch, *through_libreoffice([edited(folder / "run.xlsx", folder / "bare.xlsx")], folder)

    return Lazily(CASES, one)


@pytest.mark.parametrize("name", mostly_long(CASES, "scaled", "dopant"))
def test_libreoffice_gives_the_figures_of_batch(recalculated, name):
    batch, path = recalculated[name]
    assert_same_results(path, batch)
    summary, results = batch.to_dict(), listed(path, "Results")
    assert [row["Sample"] for row in results if row["u"] is not None] == [sample for sample, _ in batch], name
    states = [row["State"] for row in results if row["u"] is None]
    assert states == [f"no result: {problem['reason']}" for problem in batch.problems]
    for words, case in (("more than its u allows", "own drift"), ("long pause", "scaled"), ("misses", "scaled")):
        assert any(words in row["State"] for row in results) == warned(batch, words) == (name == case), name
    for row, want in zip(listed(path, "References"), summary["reference_materials"], strict=True):
        assert (row["Difference"], row["En"]) == pytest.approx((want["difference"], want["En"]), rel=5e-4)
    for row, want in zip(listed(path, "Replicates"), summary["replicates"], strict=True):
        assert row["Sample ID"] == want["id"]
        got = row["n"], row.get("delta") or row["R"], row["SD"], row["U"]
        assert got == pytest.approx(tuple(want[key] for key in ("n", "value", "sd", "U")), rel=5e-4)
    for row, want in zip(listed(path, "Run"), summary["run"], strict=True):
        assert row["Taken as"] == want["role"]
        per_mil = [None if want[key] is None else 1000 * want[key] for key in ("drift", "as_unknown")]
        got = [row[key] for key in ("Ratio", "Blank", "Intensity match", "Drift", "As an unknown")]
        assert got == pytest.approx([want["ratio"], want["blank_to_signal"], want["intensity_match"], *per_mil])
        assert (row["Cycles omitted"] or "") == ", ".join(str(x["cycle"]) for x in want["dropped"])


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_each_passes_its_check_and_the_audit_accuses_none(recalculated, name):
    batch, path = recalculated[name]
    report = kragten.check_workbook(path)
    assert report.ok, (name, report)
    assert f"the {len(batch)} results agree" in report.verdict, name
    if name in ("internal", "stable", "dopant", "scaled", "unscaled"):
        assert not complaints(kragten.audit_workbook(path))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    kragten.batch_budgets("sr-internal", EXAMPLE).save(path := tmp_path_factory.mktemp("run") / "run.xlsx")
    return path


def row_of(path, file, cycle=1):
    rows = load_workbook(path)["Cycles"].iter_rows()
    return next(row[0].row for row in rows if (row[10].value, row[2].value) == (file, cycle))


def test_the_standards_follow_a_retyped_reference_value_and_the_picked_sample_does_too(written, tmp_path):
    changes = {"in_R88_86_ref": 8.375209, "Summary!B3": "#2 basalt"}
    [path] = through_libreoffice([edited(written, tmp_path / "a.xlsx", changes)], tmp_path)
    again = kragten.batch_budgets("sr-internal", EXAMPLE, set=["R88_86_ref=8.375209"])
    assert_same_results(path, again)
    assert named(load_workbook(path, data_only=True), "value_R87_86").value == pytest.approx(0.7035, abs=2e-5)
    assert kragten.check_workbook(path).ok


@pytest.mark.long
def test_edits_of_the_cycles_give_what_batch_gives_for_the_same_run(written, tmp_path):
    spike, basalt, standard = (row_of(written, *at) for at in (("005_seawater", 7), ["007_basalt"], ["006_SRM987"]))
    setting = {cell.value: f"Inputs!D{cell.row}" for cell in load_workbook(written)["Inputs"]["A"]}
    jobs = {
        "keep": ([["clear", f"Cycles!I{spike}"]], {"keep_cycles": True}),
        "insert": ([["insert", f"Cycles!A{basalt}:A{basalt + 1}"], ["insert", f"Cycles!A{spike}"]], {}),
        "delete": ([["delete", f"Cycles!A{basalt}:A{basalt + 19}"]], {"roles": {"basalt": "skipped"}}),
        "skip": ([["type", f"Cycles!B{standard}", ["skipped"]]], {"roles": {"006*": "skipped"}}),
        "text": ([["type", f"Cycles!G{standard + 3}", ["X0.5"]]], {"roles": {"006*": "skipped"}}),
        "mean": ([["type", setting["precision"], ["SD of the mean"]]], {"sd_of_mean": True}),
        "blanks": ([["type", setting["blank"], ["mean"]]], {"mean_blank": True}),
        "standards": ([["type", setting["average"], ["all"]]], {"average": "all"}),
    }
    paths = dict(
        zip(jobs, edited_in_libreoffice([(written, steps) for steps, _ in jobs.values()], tmp_path), strict=True)
    )
    for name, (_, options) in jobs.items():
        assert_same_results(paths[name], kragten.batch_budgets("sr-internal", EXAMPLE, **options))
        assert kragten.check_workbook(paths[name]).ok, name
    assert f"the cycle in row {spike} lies far" in listed(paths["keep"], "Results")[0]["State"]
    assert f"row {standard + 3}: a signal is missing" in listed(paths["text"], "Run")[5]["State"]
    assert "1 of the measurements left out" in load_workbook(paths["text"], data_only=True)["Results"]["A3"].value


def test_cycles_pasted_into_the_blank_template_give_the_results_of_batch(tmp_path):
    run, book = simulated(wander=0.003), load_workbook(ROOT / "templates/run-delta.xlsx")
    row = next(cell.row for cell in book["Cycles"]["A"] if cell.value == "Sample ID")
    for one in run:
        book["Cycles"].cell(row + 1, 1, one.id)
        book["Cycles"].cell(row + 1, 2, one.type)
        for cycle, volts in enumerate(one.volts.tolist(), 1):
            for column, entry in ((3, cycle), (5, volts[3]), (6, volts[2])):
                book["Cycles"].cell(row + cycle, column, entry)
        row += len(one.volts) + 1
    book.save(tmp_path / "a.xlsx")
    [path] = through_libreoffice([tmp_path / "a.xlsx"], tmp_path)
    assert_same_results(
        path, kragten.batch_budgets("delta-single", table_of(cycle_rows(run), tmp_path / "a.csv"), **RATIO)
    )
    assert kragten.check_workbook(path).ok


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"in_R88_86_ref": "x"}, "see the checks on the tab Inputs"),
        ({"Cycles!F4": "87Sr"}, "a heading over the run was changed"),
        ({"Cycles!F2000": 1.0}, "there is data below the first"),
    ],
)
@pytest.mark.long
def test_what_spoils_every_result_leaves_none(written, tmp_path, changes, said):
    [path] = through_libreoffice([edited(written, tmp_path / "a.xlsx", changes)], tmp_path)
    assert [row["u"] for row in listed(path, "Results")] == [None] * 3
    assert said in load_workbook(path, data_only=True)["Results"]["A3"].value
    assert not kragten.check_workbook(path).ok


def test_the_check_would_catch_a_wrong_formula_of_our_own(monkeypatch, tmp_path):
    monkeypatch.setattr("kragten.sheets.run.inputs.NEGLIGIBLE", 10.0)
    table = table_of(cycle_rows(simulated(wander=0.003)), tmp_path / "a.csv")
    kragten.batch_budgets("delta-single", table, sd_of_mean=True, **RATIO).save(tmp_path / "a.xlsx")
    assert {
        finding.rule for finding in kragten.check_workbook(tmp_path / "a.xlsx").findings if finding.severity == "error"
    } == {"mismatch"}
