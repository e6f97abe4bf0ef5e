"""The model `ratio`: any element's, with its interferences, on simulated runs whose truth is known."""

import math

import numpy as np
import pytest

import kragten
from kragten import KragtenError
from kragten.runs.options import Nuclide
from tests.runs.copper import Measured, budget_of, cycle_rows, folder_of, table_of, warned
from tests.runs.neodymium import FLAGS, PAIR, SAMARIUM, SCALED, TRUE, ratio_rows, ratios, simulated, true_ratios
from tests.support import ROOT, cli_json

EXAMPLE = ROOT / "examples/run"
STRONTIUM = {"ratio": "87Sr/86Sr", "normalise": "88Sr/86Sr=8.37861", "interference": "87Rb/85Rb=0.38571+-0.000224"}


def reduced(run, tmp_path, model="ratio", **options):
    return kragten.batch_budgets(model, table_of(cycle_rows(run), tmp_path / "run.csv"), **options)


def lines_of(batch, sample):
    return {line.input: line for line in dict(batch)[sample]["R"].budget}


def test_an_interference_on_the_normalising_pair_is_solved_for_however_large(tmp_path):
    """In the garnet, Sm is 29 % of the signal at mass 144."""
    run = simulated(noise=0, baseline=1e-12)
    assert ratios(reduced(run, tmp_path, **FLAGS)) == pytest.approx(true_ratios(), abs=2e-8)
    deltas = [outputs["delta"].value for _, outputs in reduced(run, tmp_path, "delta-single", **FLAGS)]
    assert deltas == pytest.approx([1000 * (x / TRUE["std"] - 1) for x in true_ratios()], abs=1e-4)


def test_ratios_over_one_denominator_do_as_well_as_signals(tmp_path):
    run, stated = simulated(noise=0, baseline=1e-12), {"interference": f"144Sm/147Sm={SAMARIUM}+-1e-4"}
    found = kragten.batch_budgets("ratio", table_of(ratio_rows(run), tmp_path / "a.csv"), **FLAGS | stated)
    assert ratios(found) == pytest.approx(true_ratios(), abs=2e-8)
    of_signals = lines_of(reduced(run, tmp_path, **FLAGS | stated), "garnet")["R_144Sm"]
    assert lines_of(found, "garnet")["R_144Sm"].contribution == pytest.approx(of_signals.contribution, rel=1e-3)


def test_only_an_accepted_value_takes_out_a_cups_gain_and_only_then_are_standards_needed(tmp_path):
    run = simulated(cup=1.0001)
    assert ratios(reduced(run, tmp_path, **FLAGS)) == pytest.approx(1.0001 * np.array(true_ratios()), abs=1e-5)
    found = reduced(run, tmp_path, **FLAGS, set={"R_ref": (TRUE["std"], 7e-6)})
    assert ratios(found) == pytest.approx(true_ratios(), abs=1e-5)
    assert lines_of(found, "apatite")["R_ref"].contribution == pytest.approx(7e-6 * TRUE["apatite"] / TRUE["std"], 1e-4)
    alone = [one for one in run if one.id != "std"]
    assert len(reduced(alone, tmp_path, **FLAGS)) == 4
    with pytest.raises(KragtenError, match="unbracketed"):
        reduced(alone, tmp_path, **SCALED)


@pytest.mark.parametrize("options", [FLAGS, SCALED])
def test_a_true_ratio_contributes_what_raising_it_does_to_the_whole_reduction(tmp_path, options):
    run = simulated()
    stated = {"interference": f"144Sm/147Sm={SAMARIUM}+-2e-6", "normalise": f"146Nd/144Nd={PAIR}+-1e-5"}
    raised = {"interference": f"144Sm/147Sm={SAMARIUM + 2e-6}", "normalise": f"146Nd/144Nd={PAIR + 1e-5}"}
    found = reduced(run, tmp_path, **options | stated)
    for name, flag in (("R_144Sm", "interference"), ("R_pair", "normalise")):
        change = ratios(reduced(run, tmp_path, **options | {flag: raised[flag]}))[1] - ratios(found)[1]
        assert lines_of(found, "garnet")[name].contribution == pytest.approx(change, rel=0.01)
    assert not warned(found, "No u is given")
    assert warned(reduced(run, tmp_path, **options), "No u is given for R_144Sm")
    by_name = reduced(
        run, tmp_path, **options | {"set": options.get("set", {}) | {"R_144Sm": SAMARIUM + 2e-6, "R_pair": PAIR}}
    )
    assert ratios(by_name) == ratios(reduced(run, tmp_path, **options | {"interference": raised["interference"]}))


def test_the_monitor_contributes_what_its_blank_does(tmp_path):
    run = simulated(("blank", "apatite"), baseline=1e-4)
    found, sd = reduced(run, tmp_path, **FLAGS), run[0].volts[:, 3].std(ddof=1)
    run[0].volts[:, 3] += sd
    change = ratios(reduced(run, tmp_path, **FLAGS))[0] - ratios(found)[0]
    assert lines_of(found, "apatite")["kappa_147Sm"].contribution == pytest.approx(abs(change), rel=0.01)


def test_strontium_gives_what_the_published_model_does():
    published = kragten.batch_budgets("sr-internal", EXAMPLE)
    found = kragten.batch_budgets("ratio", EXAMPLE, **STRONTIUM, set=["R_ref=0.71034+-0"])
    assert ratios(found) == pytest.approx([o["R87_86"].value for _, o in published], abs=2e-7)
    rubidium = next(line for line in dict(published)["basalt"]["R87_86"].budget if line.input == "R87_85_Rb")
    unscaled = kragten.batch_budgets("ratio", EXAMPLE, **STRONTIUM)
    assert lines_of(unscaled, "basalt")["R_87Rb"].contribution == pytest.approx(rubidium.contribution, rel=0.01)


HAFNIUM = {"173Yb": 172.938216, "175Lu": 174.940777, "176Hf": 175.941410, "177Hf": 176.943230, "179Hf": 178.945826}


def zircon():
    """176Hf/177Hf is 0.2823, under 176Yb and 176Lu."""
    masses, bias = np.array([*HAFNIUM.values()]), np.linspace(1.4, 1.5, 5)[:, None]
    volts = np.array([0.1, 0.01, 0.2823, 1, 0.7325]) * (masses / 177) ** bias
    volts[:, [2]] += 0.1 * 0.7962 * (175.942575 / 177) ** bias + 0.01 * 0.02655 * (175.942692 / 177) ** bias
    return [Measured(1, "zircon", volts, cups=tuple(HAFNIUM))]


def test_two_interferences_on_one_cup_and_a_word_for_each_that_is_left(tmp_path):
    folder = folder_of(zircon(), tmp_path)
    flags = ["batch", "ratio", folder, "--ratio", "176Hf/177Hf", "--normalise", "179Hf/177Hf=0.7325"]
    for more, left in (
        ("176Yb/173Yb=0.7962", ["176Yb/173Yb", "176Lu/175Lu"]),
        ("176Lu/175Lu=0.02655", ["176Lu/175Lu"]),
    ):
        said = " ".join(cli_json(*flags)["warnings"])
        assert [name for name in ("176Yb/173Yb", "176Lu/175Lu") if f"--interference {name}=" in said] == left
        flags += ["--interference", more]
    found = cli_json(*flags)
    assert found["samples"][0]["outputs"]["R"]["value"] == pytest.approx(0.2823, abs=1e-8)
    assert "monitors" not in " ".join(found["warnings"])


def test_a_monitor_may_have_an_interference_of_its_own(tmp_path):
    """148Sm monitors 144Sm, and has 148Nd on it, whose monitor is in the normalising pair."""
    masses = np.array([142.909820, 143.910093, 145.913123, 147.916899, 143.912006, 147.914829])
    ions = np.array([0.5126, 1, PAIR, 0.2416, 0.05 * 0.2733, 0.05]) * (masses / 144) ** np.linspace(1, 2, 4)[:, None]
    volts = ions[:, :4] + np.array([0, 1, 0, 0]) * ions[:, [4]] + np.array([0, 0, 0, 1]) * ions[:, [5]]
    run = [Measured(1, "a", volts, cups=("143Nd", "144Nd", "146Nd", "148Sm"))]
    chain = ["144Sm/148Sm=0.2733", f"148Nd/146Nd={0.2416 / PAIR}"]
    assert ratios(reduced(run, tmp_path, **FLAGS | {"interference": chain})) == pytest.approx([0.5126], abs=1e-8)


def test_a_pure_standard_may_show_nothing_on_the_monitor_but_a_dead_cup_is_missing(tmp_path):
    run = [one for one in simulated() if one.id != "blank"]
    for ids, count in ((["std"], 4), (TRUE, 0)):
        for one in (one for one in run if one.id in ids):
            one.volts[:, 3] = 0
        if count:
            assert len(reduced(run, tmp_path, **SCALED)) == count
    with pytest.raises(KragtenError, match="no voltages for mass 147"):
        reduced(run, tmp_path, **SCALED)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interference": "147Sm/144Sm=4.877"}, "the monitor comes second"),
        ({"interference": "144Sm/147Nd=0.2"}, "two nuclides of one element"),
        ({"interference": "144Nd/146Nd=1.4"}, "144Nd is named twice"),
        ({"interference": ["144Sm/147Sm=0.2", "144Sm/149Sm=0.2"]}, "144Sm is named twice"),
        ({"interference": ["144Sm/147Sm=0.2", "147Nd/144Nd=0.2"]}, "each other's monitors"),
        ({"interference": "144Sm/147Sm"}, "write the nuclide over its monitor"),
        ({"interference": "144Sm/147Sm=0.2+-x"}, "is not a number"),
        ({"interference": "144Sm/149Sm=0.2"}, "no column for mass 149"),
        ({"ratio": None}, "ratio needs the ratio to be named"),
        ({"average": 4}, "give their R_ref"),
        ({"average": "some"}, "from 2 up, or all"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, options, words):
    with pytest.raises(KragtenError, match=words):
        reduced(simulated(), tmp_path, **FLAGS | options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interference": "144Sm/147Sm=2.0504e-2"}, "in nature it is about 0.205"),
        ({"normalise": None}, "no mass bias is put on an interference"),
        ({"normalise": None}, "not corrected for mass bias"),
        ({"interference": ()}, "--interference 144Sm/147Sm=0.205"),
    ],
)
def test_what_may_not_be_meant_is_warned_of(tmp_path, options, words):
    assert warned(reduced(simulated(), tmp_path, **FLAGS | options), words)
    assert not warned(reduced(simulated(), tmp_path, **FLAGS), words)


def held(tmp_path, runs, options, spread=0.0, **kind):
    """The share of ± U that holds the truth, where the Sm of each run has a ratio of its own."""
    order, inside = ("blank", "std", *("apatite", "blank", "std") * 6), []
    options = options | {"sd_of_mean": True, "interference": f"144Sm/147Sm={SAMARIUM}+-{spread}"}
    for seed, error in enumerate(np.random.default_rng(0).normal(size=runs)):
        found = reduced(simulated(order, samarium=SAMARIUM + spread * error, seed=seed, **kind), tmp_path, **options)
        inside += [abs(outputs["R"].value - TRUE["apatite"]) < outputs["R"].U for _, outputs in found]
    return np.mean(inside)


KINDS = {"steady": {}, "a cup's gain jumps": {"jumps": 5e-5}, "noisy baselines": {"baseline": 3e-4}}
KINDS["the ratio of Sm varies"] = {"spread": 3e-4}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [FLAGS, SCALED | {"average": "all"}, SCALED | {"mean_blank": True}])
@pytest.mark.long
def test_the_intervals_hold_the_truth_as_often_as_they_claim(tmp_path, options, kind):
    """With a common error, 60 runs are only 60 trials, whose binomial SD is 2.7 %."""
    assert 0.9545 - 2.5 * math.sqrt(0.9545 * 0.0455 / 60) < held(tmp_path, 60, options, **KINDS[kind]) < 0.998


def test_without_the_u_of_the_interference_they_do_not(tmp_path):
    order = ("std", "apatite", "std")
    found = reduced(simulated(order, samarium=SAMARIUM + 3e-4), tmp_path, sd_of_mean=True, **FLAGS)
    got, _ = budget_of(found, "apatite")
    assert abs(got.value - TRUE["apatite"]) > got.U


def test_a_mass_number_of_0_is_no_nuclide():
    assert Nuclide(0, "Sr").abundance == 0
    with pytest.raises(kragten.KragtenError, match="there is no nuclide 0Sr"):
        _ = Nuclide(0, "Sr").mass
