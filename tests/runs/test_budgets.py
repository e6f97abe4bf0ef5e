"""What a run gives each sample: mass bias from a pair, the terms for blank and drift, and the quality control."""

import csv
import math
import statistics

import GTC
import numpy as np
import pytest

import kragten
from kragten import KragtenError
from kragten.sheets.run.example import CYCLES
from tests.runs.copper import (
    DELTAS,
    PAIR,
    RATIO,
    budget_of,
    cycle_rows,
    deltas,
    folder_of,
    net_ratios,
    simulated,
    table_of,
    warned,
)
from tests.support import ROOT, cli, cli_json

EXAMPLE = ROOT / "examples/run"
SHARES = {3: -0.5, 4: 1, 5: -0.5}  # of the brass and its standards
TRUE = [DELTAS[name] for name in ("ore", "brass", "leaf", "ore")]


def reduced(run, tmp_path, **options):
    return kragten.batch_budgets("delta-single", folder_of(run, tmp_path / "run"), **options)


def test_a_dopant_takes_out_the_mass_bias_of_the_matrix(tmp_path):
    folder = folder_of(simulated(matrix=0.02, wander=0.003), tmp_path)
    assert np.mean(deltas(kragten.batch_budgets("delta-single", folder, **RATIO))) - np.mean(TRUE) == pytest.approx(
        1000 * 0.02 * math.log(65 / 63), abs=0.15
    )
    found = cli_json("batch", "delta-single", folder, "--ratio", "Cu65/Cu63", "--normalise", "62/60Ni=0,1386")
    assert [s["outputs"]["delta"]["value"] for s in found["samples"]] == pytest.approx(TRUE, abs=0.03)
    assert found["run"][1]["ratio"] == pytest.approx(0.4456, rel=3e-5)


def test_an_internal_pair_gives_the_radiogenic_part_alone():
    found = dict(kragten.batch_budgets("delta-single", EXAMPLE, ratio="87Sr/86Sr", normalise="86Sr/88Sr=0.1194"))
    rubidium = 0.002 * 0.38571
    assert found["basalt"]["delta"].value == pytest.approx(
        1000 * ((0.7035 + rubidium) / (0.71034 + rubidium) - 1), abs=0.03
    )


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("delta-single", {"ratio": "87Sr/86Sr", "normalise": "88Sr/86Sr"}, "write the pair and its true ratio"),
        ("delta-single", {"ratio": "87Sr/86Sr", "normalise": "88Sr/86Sr=-1"}, "write the pair and its true ratio"),
        ("delta-single", {"ratio": "87/86", "normalise": "88Sr/86Sr=8.37"}, "name its element"),
        ("delta-single", {"ratio": "87Sr/86Sr", "normalise": "88Xx/86Xx=8.37"}, "no nuclide 88Xx"),
        ("delta-single", {"ratio": "87Sr/86Sr", "normalise": "86Sr/87Sr=1.4"}, "normalised to itself"),
        ("delta-single", {"ratio": "87Sr/86Sr", "normalise": "62Ni/60Ni=0.14"}, "no voltages for mass 60, 62"),
        ("sr-ssb", {"normalise": "88Sr/86Sr=8.37"}, "is for delta-single"),
    ],
)
def test_a_pair_that_cannot_be_used_is_refused(model, options, words):
    with pytest.raises(KragtenError, match=words):
        kragten.batch_budgets(model, EXAMPLE, **options)


def test_sr_delta_takes_a_folder():
    """All the simulated materials have one 88Sr/86Sr."""
    for _, outputs in kragten.batch_budgets("sr-delta", EXAMPLE):
        assert abs(outputs["delta88_86"].value) < min(0.1, outputs["delta88_86"].U)


def test_the_budget_of_a_delta_is_as_the_manual_says(tmp_path):
    run = simulated(wander=0.003)
    run[6].volts += [0, 0, 0.0004, 0.0001]
    ratios = net_ratios(run)
    r = {i: GTC.type_a.estimate(list(cycles)) for i, cycles in ratios.items()}
    tests = [r[j] / ((r[i] + r[k]) / 2) - 1 for i, j, k in ((1, 3, 5), (3, 5, 8), (5, 8, 10))]
    unexplained = math.sqrt(statistics.fmean(d.x**2 - d.u**2 for d in tests))
    drift = (r[5].x - r[3].x) / (r[5].x + r[3].x) * 2 / math.sqrt(12)
    nets = {i: run[i].volts.mean(axis=0) - run[0].volts.mean(axis=0) for i in (3, 4, 5)}
    first, second = (
        [share * (run[j].volts[:, 3] / nets[i][3] - run[j].volts[:, 2] / nets[i][2]) for i, share in SHARES.items()]
        for j in (0, 6)
    )
    changes = ((b.mean() - a.mean()) / math.sqrt(3) for a, b in zip(first, second, strict=True))
    blank = math.hypot(sum(first).std(ddof=1) / math.sqrt(20), *changes)
    factors = GTC.ureal(1, blank, 19) * GTC.ureal(1, abs(drift)) * GTC.ureal(1, unexplained, 3)
    want = 1000 * (r[4] / ((r[3] + r[5]) / 2) * factors - 1)
    found = reduced(run, tmp_path, sd_of_mean=True, **RATIO)
    got, u = budget_of(found, "brass")
    assert (got.value, got.u, got.dof) == pytest.approx((want.x, want.u, want.df), rel=1e-5)
    assert u["kappa3"] == pytest.approx(blank)
    summary = found.to_dict()
    assert summary["standards_as_unknowns"] == pytest.approx(
        {"count": 3, "scatter": math.sqrt(statistics.fmean(d.x**2 for d in tests))}
    )
    assert [summary["run"][j]["as_unknown"] for j in (3, 5, 8)] == pytest.approx([d.x for d in tests])
    assert summary["run"][4]["blank_to_signal"] == pytest.approx(0.012 / nets[4][2], rel=1e-3)


def test_the_intervals_hold_the_true_deltas_where_the_mass_bias_wanders(tmp_path):
    """The precision of the cycles explains a tenth of the errors."""
    order, errors = ("blank", "std", *("ore", "std") * 8), []
    for seed in range(25):
        table = table_of(cycle_rows(simulated(order, 10, wander=0.003, seed=seed)), tmp_path / "run.csv")
        found = kragten.batch_budgets("delta-single", table, sd_of_mean=True, **RATIO)
        errors += [abs(outputs["delta"].value - DELTAS["ore"]) / outputs["delta"].U for _, outputs in found]
        assert not warned(found, "scatter by")
    assert 0.9 < np.mean(np.array(errors) < 1) < 0.995


def test_a_stated_drift_is_kept_and_doubted_if_the_standards_contradict_it(tmp_path):
    run = simulated(wander=0.003)
    for u, is_doubted in ((1e-6, True), (1e-4, False)):
        found = reduced(run, tmp_path, sd_of_mean=True, set={"kappa5": (1, u)}, **RATIO)
        assert budget_of(found, "brass")[1]["kappa5"] == u
        assert warned(found, "kappa5 is given")
        assert warned(found, "brass", "more than its u allows") == is_doubted


def test_the_sd_of_four_standards_has_three_degrees_of_freedom():
    found = kragten.batch_budgets("sr-ssb", EXAMPLE)
    got, u = budget_of(found, "basalt")
    standards = [row["ratio"] for row in found.to_dict()["run"] if row["role"] == "standard"]
    assert u["P_rep"] == pytest.approx(statistics.stdev(standards))
    [part] = [line.contribution for line in got.budget if line.input == "P_rep"]
    assert got.dof == pytest.approx(3 * (got.u / part) ** 4)


def test_means_of_the_same_cycles_count_once_and_raise_no_doubt():
    found = kragten.batch_budgets("sr-internal", EXAMPLE, sd_of_mean=True)
    assert 3 < budget_of(found, "basalt")[0].dof < 3 * CYCLES
    assert not warned(found, "Welch")


@pytest.mark.parametrize(("flags", "words"), [((), "SD of the cycles"), (("--sd-of-mean",), "SD of the mean")])
def test_the_results_say_which_sd_they_rest_on(tmp_path, flags, words):
    assert f"Precision is the {words}" in cli("batch", "sr-ssb", EXAMPLE, *flags, "-o", tmp_path / "a.csv").stdout
    assert {row["precision"] for row in csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())} == {
        words
    }
    assert cli_json("batch", "sr-ssb", EXAMPLE, *flags)["reduction"]["sd_of_mean"] == bool(flags)


def test_a_weak_sample_is_flagged_for_its_intensity_and_its_blank(tmp_path):
    run = simulated()
    run[4].volts = 0.2 * run[4].volts + 0.8 * run[0].volts
    found = reduced(run, tmp_path, **PAIR)
    assert found.to_dict()["run"][4]["intensity_match"] == pytest.approx(0.2, rel=0.02)
    assert warned(found, "For brass: its intensity")
    assert warned(found, "For brass: the blank is over 1 %")


def test_replicates_average_out_only_what_they_do_not_share(tmp_path):
    order = ("blank", "std", "ore", "std", "leaf", "std", "ore", "std")
    run = simulated(order)
    run[6].volts = run[2].volts[::-1].copy()
    found = reduced(run, tmp_path, set={"kappa1": (1, 1e-4)}, **RATIO)
    [group], own = found.to_dict()["replicates"], [o["delta"] for name, o in found if name.startswith("ore")]
    assert (group["id"], group["n"], group["samples"]) == ("ore", 2, ["ore (003_ore)", "ore (007_ore)"])
    assert group["value"] == pytest.approx(statistics.fmean(x.value for x in own))
    shared = (1001.25 * 1e-4) ** 2
    assert group["u"] ** 2 == pytest.approx(shared + statistics.fmean(x.u**2 - shared for x in own) / 2, rel=1e-4)


def test_replicates_that_disagree_have_the_u_of_their_scatter(tmp_path):
    run = simulated(("blank", "std", *("ore", "std") * 3))
    run[4].volts[:, 3] *= 1.002
    found = reduced(run, tmp_path, **RATIO)
    [group] = found.to_dict()["replicates"]
    assert group["u"] == pytest.approx(statistics.stdev(deltas(found)) / math.sqrt(3))
    assert group["dof"] == pytest.approx(2, rel=0.02)
    assert "Replicates together" in found.text()
