"""From a run's own figures to those that are published: the scale, the blanks, the standards and the controls."""

import csv
import math
import statistics

import GTC
import numpy as np
import pytest

import kragten
from kragten import KragtenError
from tests.runs import neodymium
from tests.runs.copper import (
    BLANK,
    DELTAS,
    RATIO,
    budget_of,
    cycle_rows,
    deltas,
    net_ratios,
    simulated,
    table_of,
    warned,
)
from tests.support import ROOT, cli

TRUE = np.array([DELTAS[name] for name in ("ore", "brass", "leaf", "ore")])


def reduced(run, tmp_path, model="delta-single", **options):
    return kragten.batch_budgets(model, table_of(cycle_rows(run), tmp_path / "run.csv"), **RATIO | options)


def test_the_primary_scale_is_exact_and_its_u_does_not_average_out(tmp_path):
    run = simulated(noise=1e-7)
    found = reduced(run, tmp_path, set={"delta_ref": (50, 0.03)})
    assert deltas(found) == pytest.approx(1000 * ((1 + TRUE / 1000) * 1.05 - 1), abs=0.003)
    [group] = found.to_dict()["replicates"]
    assert group["u"] == pytest.approx(0.03 * 1.00125, rel=0.01)
    assert found.to_dict()["standards_as_unknowns"] == reduced(run, tmp_path).to_dict()["standards_as_unknowns"]
    strontium = kragten.batch_budgets("sr-delta", ROOT / "examples/run", set={"delta_ref": (0.2, 0.01)})
    assert [o["delta88_86"].value for _, o in strontium] == pytest.approx([0.2] * 3, abs=0.1)
    assert strontium.to_dict()["standards_as_unknowns"]["scatter"] < 1e-4


def with_blank_errors(run, own, both_sides):
    """A ratio over its neighbours' by GTC, where only the blanks are uncertain."""
    at = [i for i, one in enumerate(run) if one.id == "blank"]
    blanks = {i: GTC.type_a.multi_estimate_real([list(run[i].volts[:, cup]) for cup in (2, 3)]) for i in at}

    def ratio(i):
        before, after = blanks[max(j for j in at if j < i)], blanks[min(j for j in at if j > i)]
        share = 0.5 * both_sides
        lag = GTC.ureal(0, 1 / math.sqrt(12 if both_sides else 3))
        under = [(1 - share) * a + share * b + lag * (b.x - a.x) for a, b in zip(before, after, strict=True)]
        return (run[i].volts[:, 3].mean() - under[1]) / (run[i].volts[:, 2].mean() - under[0])

    return 2 * ratio(own[1]) / (ratio(own[0]) + ratio(own[2]))


@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize("change", [0, 1e-5])
def test_the_blank_counts_for_the_standards_too(tmp_path, both_sides, change):
    """The sample shares its blank with the first standard, which is weak."""
    run = simulated(("blank", "std", "ore", "blank", "std", "blank"))
    run[1].volts = BLANK + 0.3 * (run[1].volts - BLANK)
    run[3].volts[:, 3] += change
    want = with_blank_errors(run, (1, 2, 4), both_sides)
    got, u = budget_of(reduced(run, tmp_path, sd_of_mean=True, mean_blank=both_sides), "ore")
    assert got.value == pytest.approx(1000 * (want.x - 1), abs=1e-3)
    assert u["kappa3"] == pytest.approx(want.u / want.x, rel=3e-3)


def test_the_mean_of_two_blanks_follows_one_that_grows(tmp_path):
    run = simulated(("blank", "std", "blank", "ore", "blank", "std", "blank"), noise=1e-7)
    run[3].volts = BLANK + 0.2 * (run[3].volts - BLANK)
    for one in run:
        one.volts[:, 3] += 1e-4 * one.number
    assert deltas(reduced(run, tmp_path))[0] > DELTAS["ore"] + 0.15
    found = reduced(run, tmp_path, mean_blank=True)
    assert deltas(found) == pytest.approx([DELTAS["ore"]], abs=0.005)
    assert "blanks row 42 and row 82" in found.to_dict()["run"][3]["remark"]


@pytest.mark.parametrize(
    ("average", "chosen"),
    [(2, (3, 5)), (3, (1, 3, 5)), (4, (1, 3, 5, 8)), (99, (1, 3, 5, 8, 10)), ("all", (1, 3, 5, 8, 10))],
)
def test_so_many_standards_give_their_plain_mean(tmp_path, average, chosen):
    run = simulated(wander=0.003)
    r = {i: GTC.type_a.estimate(list(cycles)) for i, cycles in net_ratios(run).items()}
    want = 1000 * (r[4] * len(chosen) / sum(r[i] for i in chosen) - 1)
    exact = {"kappa3": (1, 0), "kappa5": (1, 0)}
    got, _ = budget_of(reduced(run, tmp_path, average=average, sd_of_mean=True, set=exact), "brass")
    assert (got.value, got.u) == pytest.approx((want.x, want.u))


def test_at_the_end_of_a_run_they_come_from_the_side_that_has_them(tmp_path):
    run = simulated(wander=0.003)
    r = {i: cycles.mean() for i, cycles in net_ratios(run).items()}
    want = [
        1000 * (r[i] / statistics.fmean(r[j] for j in own) - 1) for i, own in ((2, (1, 3, 5, 8)), (9, (3, 5, 8, 10)))
    ]
    found = reduced(run, tmp_path, average=4)
    assert deltas(found)[::3] == pytest.approx(want)
    assert found.to_dict()["run"][3]["as_unknown"] == pytest.approx(4 * r[3] / (r[1] + r[5] + r[8] + r[10]) - 1)


def contaminated(amounts):
    """Each sample has 2 ng of a blank at -20 ‰."""
    run = simulated(noise=1e-7)
    for one in (one for one in run if one.id in amounts):
        share = 2 / (2 + amounts[one.id])
        one.volts[:, 3] = BLANK[3] + (one.volts[:, 3] - BLANK[3]) * (1 - share + share * 980 / (1000 + DELTAS[one.id]))
    return run


PROCEDURAL = ["m_blank=2+-0.5", "delta_blank=-20+-3"]


def test_a_procedural_blank_is_taken_out_of_each_sample_by_its_amount(tmp_path):
    amounts = {"ore": 50, "brass": 2000, "leaf": 10}
    run = contaminated(amounts)
    found = reduced(run, tmp_path, set=PROCEDURAL, amount=["*=50", "brass=2 µg", "leaf=10"])
    assert deltas(found) == pytest.approx(TRUE, abs=0.003)
    mixed = (10 * DELTAS["leaf"] + 2 * -20) / 12
    assert budget_of(found, "leaf")[0].u == pytest.approx(math.hypot(0.5 / 10 * (mixed + 20), 2 / 10 * 3), rel=1e-3)
    rows = [[*row, amounts.get(row[0], 0) / 1000 or ""] for row in cycle_rows(run)]
    rows[0][-1] = "Amount (µg)"
    from_table = kragten.batch_budgets("delta-single", table_of(rows, tmp_path / "a.csv"), set=PROCEDURAL, **RATIO)
    assert deltas(from_table) == pytest.approx(deltas(found))
    alike = reduced(contaminated(dict.fromkeys(amounts, 50)), tmp_path, set=[*PROCEDURAL, "m_sample=50+-5"])
    assert deltas(alike) == pytest.approx(TRUE, abs=0.003)
    assert budget_of(alike, "leaf")[1]["m_sample"] == 5


def test_so_it_is_of_a_ratio_and_not_out_of_the_standards():
    run, blank = ROOT / "examples/run", ["m_blank=1+-0.3", "R_blank=0.72+-0.001", "m_sample=99+-0"]
    plain, found = (kragten.batch_budgets("sr-ssb", run, set=own) for own in ([], blank))
    for (_, mixed), (_, own) in zip(plain, found, strict=True):
        assert 0.99 * own["R87_86"].value + 0.01 * 0.72 == pytest.approx(mixed["R87_86"].value, rel=1e-12)
    assert found.to_dict()["standards_as_unknowns"] == plain.to_dict()["standards_as_unknowns"]


def test_a_sample_with_no_amount_has_no_result(tmp_path):
    found = reduced(simulated(), tmp_path, set=PROCEDURAL, amount="ore=50")
    assert [(p["sample"], "amount" in p["reason"]) for p in found.problems] == [("brass", True), ("leaf", True)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"set": PROCEDURAL[:1], "amount": "*=5"}, "no value for delta_blank"),
        ({"amount": "*=5"}, "needs m_blank"),
        ({"set": [*PROCEDURAL, "m_sample=5+-1"], "amount": "*=5"}, "takes the place of m_sample"),
        ({"set": PROCEDURAL, "amount": "*=5 mL"}, "a positive mass"),
        ({"set": PROCEDURAL, "amount": "gold=5"}, "no file or sample ID matches 'gold'"),
        ({"set": ["m_blank=-2+-1", PROCEDURAL[1]], "amount": "*=5"}, "m_blank"),
        ({"qc": "ore=1.25"}, "accepted value with u"),
        ({"qc": "ore"}, "accepted value with u"),
    ],
)
def test_what_is_half_given_is_refused(tmp_path, options, words):
    with pytest.raises(KragtenError, match=words):
        reduced(simulated(), tmp_path, **options)


def test_a_reference_material_has_its_difference_and_en_and_a_miss_is_warned_of(tmp_path):
    path = table_of(cycle_rows(neodymium.simulated(cup=1.0001)), tmp_path / "run.csv")
    accepted = neodymium.TRUE["apatite"]
    for options, is_off in ((neodymium.FLAGS, True), (neodymium.SCALED, False)):
        found = kragten.batch_budgets("ratio", path, qc=f"apatite={accepted}+-4e-6", **options)
        [own], got = found.to_dict()["reference_materials"], dict(found)["apatite"]["R"]
        assert own["difference"] == pytest.approx(1e-4 * accepted * is_off, abs=6e-6)
        assert own["En"] == pytest.approx((got.value - accepted) / math.hypot(got.U, 8e-6))
        assert warned(found, "For apatite: it misses its accepted value") == is_off
    shown = cli("batch", "ratio", path, "--ratio=143Nd/144Nd", "--qc", "apatite=0.5+-1%", "-o", tmp_path / "a.csv")
    assert "Reference material" in shown.stdout
    rows = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert [bool(row["En"]) for row in rows] == [False, False, True, False]
