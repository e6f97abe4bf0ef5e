"""Decisions against a tolerance, and results below a limit."""

import math

import pytest
from scipy import stats

import kragten
from kragten import KragtenError
from tests.support import cli, cli_json, measured
from tools.validation import JCGM_106


def decided(value, u, dof=None, **given):
    return kragten.budget(measured(value, u, dof), **given)["y"]


@pytest.mark.parametrize(("value", "u", "limits", "published"), JCGM_106.values())
def test_the_probabilities_of_jcgm_106(value, u, limits, published):
    assert decided(value, u, rule="simple", **limits).conformity.probability == pytest.approx(
        float(published), abs=0.005
    )


def test_the_probability_is_by_students_t_with_a_fraction_of_a_degree_too():
    found = decided(9.5, 0.2, 3.5, lower=9, upper=10, rule="simple")
    assert found.conformity.probability == pytest.approx(1 - 2 * stats.t.sf(2.5, 3.5))


# U is 0.4 and the limit 10, so the boundaries are 9.6, 10 and 10.4. Each belongs to the better side.
ZONES = {
    9.6: ("pass", "pass", "pass", "pass"),
    9.601: ("pass", "fail", "pass", "conditional pass"),
    10: ("pass", "fail", "pass", "conditional pass"),
    10.001: ("fail", "fail", "pass", "conditional fail"),
    10.4: ("fail", "fail", "pass", "conditional fail"),
    10.401: ("fail", "fail", "fail", "fail"),
}


@pytest.mark.parametrize("value", ZONES)
def test_the_four_rules_at_either_end(value):
    for rule, want in zip(("simple", "guarded", "relaxed", "non-binary"), ZONES[value], strict=True):
        assert decided(value, 0.2, upper=10, rule=rule).conformity.decision == want
        assert decided(-value, 0.2, lower=-10, rule=rule).conformity.decision == want


@pytest.mark.parametrize(
    ("band", "limit", "words"),
    [(0.1, 9.9, "0.1 mg/L"), ("1.5 U", 9.4, "1.5 U"), ("1.64u", 9.672, "1.64 u"), ("50 µg/L", 9.95, "0.05 mg/L")],
)
def test_another_guard_band(band, limit, words):
    found = decided(9.7, 0.2, upper=10, rule="guarded", guard_band=band).conformity
    assert (found.acceptance_upper, found.decision) == (pytest.approx(limit), "pass" if limit > 9.7 else "fail")
    assert f"against y ≤ 10 mg/L, by guarded acceptance with a guard band of {words}." in found.statement


def test_guard_bands_that_leave_nothing_to_accept_are_named():
    found = kragten.budget(measured(10, 0.3), lower=9.5, upper=10.5, rule="guarded")
    assert found["y"].conformity.decision == "fail"
    assert "nothing to accept" in found["y"].conformity.statement
    assert "nothing to accept" in found.warnings[0]
    assert not kragten.budget(measured(10, 0.25), lower=9.5, upper=10.5, rule="guarded").warnings


def test_monte_carlo_decides_where_it_states_the_result():
    model = {"equations": "y = x^2", "outputs": {"y": {}}, "inputs": {"x": {"value": 1, "u": 0.4}}}
    by_first_order = kragten.budget(model, upper=2.9, rule="guarded")
    assert by_first_order["y"].conformity.decision == "pass"  # 1 + 1.6
    assert "--mc" in by_first_order.warnings[-1]
    found = kragten.budget(model, upper=2.9, rule="guarded", mc=1_000_000)["y"].conformity
    assert found.decision == "fail"  # the interval ends at 1.8²
    assert found.probability == pytest.approx(stats.ncx2.cdf(2.9 / 0.16, 1, 1 / 0.16), abs=0.001)


@pytest.mark.parametrize(
    ("value", "below", "statement"),
    [
        (-0.002, "lod", "y < 0.015 mg/L, below the limit of detection"),
        (0.015, "loq", "y < 0.05 mg/L, below the limit of quantification"),
        (0.05, None, "y = (0.050 ± 0.010) mg/L, k = 2.00"),
    ],
)
def test_below_a_limit_the_statement_says_so_and_the_figures_stay(value, below, statement):
    found = decided(value, 0.005, lod=0.015, loq=0.05).to_dict()
    assert (found["below"], found["statement"], found["value"], found["u"]) == (below, statement, value, 0.005)


@pytest.mark.parametrize(
    ("given", "want"),
    [
        ({"upper": 0.05, "rule": "simple"}, "pass"),
        ({"upper": 0.04, "rule": "simple"}, None),
        ({"upper": 0.02, "rule": "simple"}, None),
        ({"upper": 0.055, "rule": "guarded"}, None),
        ({"upper": 0.06, "rule": "non-binary"}, "pass"),
        ({"upper": 0.045, "rule": "relaxed"}, None),
        ({"lower": 0, "upper": 1, "rule": "guarded"}, "pass"),
        ({"lower": 0.01, "upper": 1, "rule": "simple"}, None),
        ({"lower": 0.1, "rule": "non-binary"}, "fail"),
        ({"lower": 0.055, "rule": "relaxed"}, None),
    ],
)
def test_no_decision_is_made_that_the_limit_cannot_support(given, want):
    found = decided(0.03, 0.005, loq=0.05, **given).conformity
    assert found.decision == want
    assert found.statement.startswith("No decision") == (want is None) == (found.probability is None)


def test_limits_from_a_curve_are_carried_to_the_result():
    x, y = [0, 1, 2, 3, 4], [0.1, 1.9, 4.1, 5.9, 8.05]
    line = stats.linregress(x, y)
    sd = math.dist(y, [line.intercept + line.slope * one for one in x]) / math.sqrt(3) / line.slope
    reading = {"read": "A", "against": "x"}
    inputs = {"c": {**reading, "responses": [0.5]}, "blank": {**reading, "responses": [0.1]}}
    model = {"equations": "w = 25 * (c - blank)", "outputs": {"w": {"lod": "curve", "loq": "curve"}}, "inputs": inputs}
    found = kragten.budget(model | {"data": {"columns": {"x": {}, "A": {}}}}, data={"x": x, "A": y})["w"]
    assert (found.lod, found.loq, found.below) == (math.ceil(3.3 * 25 * sd * 10) / 10, math.ceil(10 * 25 * sd), "loq")


def test_flags_give_them_to_a_registry_model():
    found = cli_json("budget", "quam-a1", "--lower", "0.995 g/L", "--upper", "1004", "--rule", "non-binary")
    assert found["outputs"]["c"]["conformity"] | {"probability": None, "statement": None} == {
        "decision": "conditional pass",
        "rule": "non-binary",
        "lower": 995,
        "upper": 1004,
        "acceptance_lower": pytest.approx(996.73, abs=0.01),
        "acceptance_upper": pytest.approx(1002.27, abs=0.01),
        "probability": None,
        "statement": None,
    }
    outputs = cli_json("budget", "gum-h2", "--upper", "R=128", "--rule", "simple")["outputs"]
    assert [name for name, own in outputs.items() if own["conformity"]] == ["R"]
    assert "say which, as in R=128" in cli("budget", "gum-h2", "--upper", "128", "--rule", "simple", status=2).stderr


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tolerance": {"upper": 1}}, "output y: a tolerance needs a decision rule"),
        ({"tolerance": {}}, "give lower, upper or both"),
        ({"tolerance": {"max": 1}}, "unknown key 'max'"),
        ({"tolerance": {"lower": 2, "upper": 1}, "rule": "simple"}, "wrong way round"),
        ({"rule": "guard"}, "did you mean 'guarded'"),
        ({"guard_band": -1}, "guard_band must be"),
        ({"lod": 0}, "lod must be a positive number"),
        ({"lod": 2, "loq": 1}, "cannot be above loq"),
        ({"loq": "curve"}, "no input is read off one"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(KragtenError, match=cause):
        kragten.budget(measured(1, 0.1, **keys))


def test_what_is_not_used_is_named():
    assert "no tolerance" in kragten.budget(measured(1, 0.1), rule="simple").warnings[0]
    assert "is not used" in kragten.budget(measured(1, 0.1), rule="simple", upper=2, guard_band=1).warnings[0]


def test_a_copy_of_a_model_keeps_them(tmp_path):
    keys = 'y = { tolerance = { lower = 0 }, rule = "guarded", guard_band = "1.5 u", lod = 0.1 }'
    text = f'equations = "y = x"\n[outputs]\n{keys}\n[inputs]\nx = {{ value = 1, u = 0.2, source = "Lot 7" }}'
    (tmp_path / "a.toml").write_text(text)
    cli("new", tmp_path / "a.toml", tmp_path / "b.toml")
    assert "Lot 7" in (tmp_path / "b.toml").read_text()
    found = kragten.budget(tmp_path / "b.toml")["y"]
    assert (found.lod, found.conformity.acceptance_lower) == (0.1, pytest.approx(0.3))
