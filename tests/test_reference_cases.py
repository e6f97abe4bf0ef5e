"""Cases worked out with GTC or in 50-digit arithmetic, and the figures that the papers and guides print."""

import math

import pytest
from openpyxl import load_workbook

import kragten
from kragten.model.expression import evaluate
from kragten.model.parsing import parse_expression
from kragten.sheets.templates.papers.ellison_thompson import RSD
from tests.by_steps import KRAGTEN_U, LINEAR
from tests.support import edited, in_ironcalc, mostly_long, named, through_libreoffice
from tools.validation import CASES, PUBLISHED, SHORTEST_OF_JCGM_101, arguments, figure_of


@pytest.mark.parametrize("name", CASES)
def test_budget(tmp_path, name):
    model, files = arguments(name, tmp_path)
    found = kragten.budget(model, **files)
    for output, want in CASES[name]["outputs"].items():
        assert found[output].value == pytest.approx(want["value"], rel=1e-9, abs=1e-6 * want["u"])
        for key in ("u", "u_kragten", "dof"):
            if want.get(key) is not None:
                assert getattr(found[output], key) == pytest.approx(want[key], rel=1e-6, abs=0)
        assert sum(line.share for line in found[output].budget) == pytest.approx(1 if want["u"] else 0)


@pytest.mark.parametrize("name", [n for n, case in CASES.items() if "monte_carlo" in str(case["outputs"])])
def test_monte_carlo(tmp_path, name):
    [(output, want)] = [(output, figures["monte_carlo"]) for output, figures in CASES[name]["outputs"].items()]
    found = kragten.budget(arguments(name, tmp_path)[0], mc=2_000_000, coverage=0.95)[output].monte_carlo
    assert (found.u, found.validated) == (pytest.approx(want["u"], rel=0.005), want["validated"])
    for kind in {"interval", "shortest"} & set(want):
        assert getattr(found, kind) == pytest.approx(want[kind], abs=0.025 * want["u"])


@pytest.mark.parametrize("name", [*KRAGTEN_U, *sorted(LINEAR)])
def test_kragtens_figure_is_that_of_steps_in_50_digits(name):
    for output, want in CASES[name]["outputs"].items():
        assert want["u_kragten"] == (want["u"] if name in LINEAR else KRAGTEN_U[name][output])


def assert_sheet(read, case):
    for output, want in CASES[case]["outputs"].items():
        assert read(f"value_{output}") == pytest.approx(want["value"], rel=1e-9, abs=1e-6 * want["u"]), case
        # A step is a difference of two results, and magnifies their rounding by their size over u: most in a delta.
        rounding = 1e-7 * want["u_kragten"] + 4e-15 * abs(want["value"])
        assert read(f"u_{output}") == pytest.approx(want["u_kragten"], rel=0, abs=rounding), case


@pytest.mark.parametrize("name", mostly_long(CASES, *(name for name in CASES if name.startswith("gum"))))
def test_workbooks_as_stored_and_recalculated_by_libreoffice_and_ironcalc(tmp_path, name):
    model, files = arguments(name, tmp_path)
    kragten.write_sheet(model, path := tmp_path / "stored.xlsx", **files)
    stored = load_workbook(path, data_only=True)
    assert_sheet(lambda n: named(stored, n).value, name)
    value = in_ironcalc(bare := edited(path, tmp_path / "bare.xlsx"))
    assert_sheet(lambda n: value("Summary", named(stored, n).row, named(stored, n).column), name)
    [path] = through_libreoffice([bare], tmp_path)
    recalculated = load_workbook(path, data_only=True)
    assert_sheet(lambda n: named(recalculated, n).value, name)
    assert kragten.check_workbook(path).ok, name


def test_a_workbook_follows_when_quite_another_gas_is_typed_in(tmp_path):
    kragten.write_sheet("co2-ratios", tmp_path / "a.xlsx")
    rows = [line.split(",") for line in CASES["co2-ratios-labelled"]["inputs"].splitlines()[1:]]
    changes = {key: float(x) for n, value, u in rows for key, x in ((f"in_{n}", value), (f"u_in_{n}", u))}
    [path] = through_libreoffice([edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", changes)], tmp_path)
    book = load_workbook(path, data_only=True)
    assert_sheet(lambda n: named(book, n).value, "co2-ratios-labelled")


@pytest.mark.long
def test_the_nine_equations_recover_other_gases_in_the_workbook(tmp_path):
    gases = {"A": (0.05, 0.002, 0.03), "B": (9.0, 0.004, 0.006)}
    weights = {}
    for gas, (c, o17, o18) in gases.items():
        oxygen = (15.9949146196 + 16.9991317566 * o17 + 17.9991596128 * o18) / (1 + o17 + o18)
        amount = 1 / ((12 + 13.00335483521 * c) / (1 + c) + 2 * oxygen)
        weights[gas] = (amount / (1 + c), *[amount / (1 + o17 + o18)] * 2)
    gases["AB"] = [sum(weights[g][i] * gases[g][i] for g in "AB") / sum(weights[g][i] for g in "AB") for i in range(3)]
    changes, factors = {"in_m_A": 1, "in_m_B": 1}, {45: 1.03, 46: 1.07, 47: 1.1}
    for gas, (c, o17, o18) in gases.items():
        ratios = c + 2 * o17, 2 * o18 + 2 * c * o17 + o17**2, 2 * o18 * (c + o17) + c * o17**2
        for (mass, k), ratio in zip(factors.items(), ratios, strict=True):
            changes |= {f"in_r{mass}_{gas}": ratio / k, f"u_in_r{mass}_{gas}": 2e-5 * ratio}
    kragten.write_sheet("co2-k-factors", tmp_path / "a.xlsx")
    [compared] = kragten.check_workbook(edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", changes)).models
    assert [compared.sheet[f"K{mass}"]["value"] for mass in factors] == pytest.approx(list(factors.values()))


@pytest.mark.parametrize("count", range(2, 13))
def test_mixtures_recover_the_simulated_k_factors(count):
    found = kragten.budget(f"mixture-k-factors-{count}")
    assert [o.value for o in found.outputs.values()] == pytest.approx([100 / (100 + j) for j in range(1, count)])


MODELS = [name for name in kragten.model_names() if not name.startswith("mixture") or name.endswith("-4")]


@pytest.mark.parametrize("name", mostly_long(MODELS, "sr-ssb", "delta-single", "quam-a5", "top-down", "gum-h2"))
def test_every_model_works_on_its_example_and_says_so(tmp_path, name):
    assert "example" in kragten.budget(name).warnings[0]
    path = tmp_path / "a.xlsx"
    assert kragten.write_sheet(name, path).ok
    if "k-factors" not in name:
        audit = kragten.audit_workbook(path)
        assert audit.ok, audit
        assert (audit.mismatched, audit.recalculated) == (0, audit.formulas)
        assert any(budget.kind == "Kragten table" for budget in audit.budgets)


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name != "ea-s2"])
def test_the_guides_examples_give_their_printed_figures(name):
    [ours] = kragten.budget(name).outputs.values()
    for _, printed, attribute in PUBLISHED[name][1]:
        last_digit = 10.0 ** -len(printed.partition(".")[2])
        assert figure_of(ours, attribute) == pytest.approx(float(printed), abs=last_digit / 2)


def test_ea_s2_gives_its_closed_form_and_from_rounded_contributions_the_printed_figures():
    """Unrounded, its u is 29.26 mg, which is not the printed 29.2 mg."""
    ours = kragten.budget("ea-s2")["m_X"]
    in_mg = [45 / 2, *(amount / math.sqrt(3) for amount in (15, 25, 10, 10.000005))]
    assert (ours.value, ours.u) == pytest.approx((10000.025, math.hypot(*in_mg) / 1000), rel=1e-12)
    rounded = math.hypot(*(float(f"{u:.3g}") for u in in_mg))
    assert (round(rounded, 1), round(2 * rounded)) == (29.2, 58)


def test_the_mass_calibration_gives_the_interval_of_jcgm_101():
    found = kragten.budget("jcgm101-mass", mc=2_000_000, coverage=0.95)["dm"]
    assert found.monte_carlo.shortest == pytest.approx(SHORTEST_OF_JCGM_101, abs=0.004)
    assert found.statement == "dm = (1.23 ± 0.15) mg, 95 % interval by Monte Carlo"


def test_printed_figures():
    assert kragten.budget("delta-single")["delta"].statement == "delta = (14.78 ± 0.65) ‰, k = 2.00"  # Vogl, Table 2
    assert kragten.budget("quam-a1")["c"].statement == "c = (1002.7 ± 1.7) mg/L, k = 2.00"
    gauge = kragten.budget("gum-h1", coverage=0.99)["l"]  # GUM H.1.6
    assert (round(gauge.u), int(gauge.dof), round(gauge.k, 2)) == (32, 16, 2.92)
    impedance = kragten.budget("gum-h2").correlations  # GUM, Table H.3
    assert [round(r, 3) for r in impedance.values()] == [-0.588, -0.485, 0.993]
    assert kragten.budget("gum-h2").covariance("X", "Z") == pytest.approx(0.993 * 0.295 * 0.236, rel=0.005)
    gases = kragten.budget("co2-k-factors")  # Flierl, Listing S6
    assert [round(1 - 1 / (1 + gases[f"R13_{gas}"].value), 4) for gas in "AB"] == [0.0107, 0.9876]
    anchored = kragten.budget("delta-anchor", {"d_xz": (-1.649, 0.025), "d_zy": (-3.284, 0.013)})["d_xy"]
    assert (round(anchored.value, 3), round(anchored.u, 3)) == (-4.928, 0.028)  # Vogl, after Table 3


@pytest.mark.parametrize(("q", "kappa", "a"), [(1.5, 3, 0.01), (5, 20, 0.02), (12, 200, 0.05)])
def test_ellison_and_thompsons_closed_forms_are_what_the_engine_gives(q, kappa, a):
    def response(x):
        return x, math.hypot(a * x, 0.5 / kappa)

    addition = kragten.budget("addition-single-point", {"C": (q - 1, 0), "r_T": response(1), "r_TC": response(q)})
    points = {"C_0": (0, 0), "C_1": (q, 0), "r_0": response(0), "r_1": response(q), "r_T": response(1)}
    forms = [evaluate(parse_expression(form), {"Q": q, "kappa": kappa, "A": a}) for form in RSD.values()]
    assert forms == pytest.approx([addition["T"].u, kragten.budget("calibration-two-point", points)["T"].u])
