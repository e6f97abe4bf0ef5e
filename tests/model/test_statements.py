"""Uncertainties as laboratories state them. The expected values are closed forms, or GTC's."""

import json
import math

import GTC
import pytest
from GTC import type_b

import kragten
from kragten import KragtenError
from tests.support import DATA, FLASK, cli, flask_by_gtc, model_file

SPAN = "[constants]\nspan = 10"


def only(tmp_path, statement, rest=SPAN, **options):
    return kragten.budget(model_file(tmp_path, "y = x", f"x = {{ {statement} }}", rest), **options)


@pytest.mark.parametrize(
    ("statement", "value", "u", "dof"),
    [
        ('value = -2, u = "0.5 %"', -2, 0.01, math.inf),
        ('value = 2, U = "3 ‰", k = 3', 2, 0.002, math.inf),
        ('value = 1, u = "0.025 / sqrt(3)"', 1, 0.025 / 3**0.5, math.inf),
        ('value = 1, u = "=0.025/√3"', 1, 0.025 / 3**0.5, math.inf),
        ('value = 2, u = "35e-6 * x + 5e-6 * span"', 2, 120e-6, math.inf),
        ('value = -2, u = "35 ppm of reading + 5 ppm of span"', -2, 120e-6, math.inf),
        ('value = 2, u = "1 % + 1e+1"', 2, 10.02, math.inf),
        ('value = 2, u_rel = "0.1 / span"', 2, 0.02, math.inf),
        ('value = 2, U = "45 mg", k = 2, unit = "g"', 2, 0.0225, math.inf),
        ('value = 2, u = "0.1 % + 2 mV", unit = "V"', 2, 0.004, math.inf),
        ("lower = 6, upper = 9", 7.5, 3 / 12**0.5, math.inf),
        ('value = 7.5, lower = 6, upper = 9, distribution = "triangular"', 7.5, 1.5 / 6**0.5, math.inf),
        ("value = 3, sd = 0.2, n = 4", 3, 0.1, 3),
        ('value = 3, sd = "2 %", n = 9', 3, 0.02, 8),
        ("value = 3, sd = 0.2, n = 1, dof = 19", 3, 0.2, 19),
        ("value = 3, sd = 0.2, n = 4, dof = inf", 3, 0.1, math.inf),
        ("values = [0.01, 0.03, 0.02], sd = 0.025, dof = 40", 0.02, 0.025 / 3**0.5, 40),
        ("values = [7], sd = 0.025", 7, 0.025, math.inf),
        ('value = 5, half_width = 2, distribution = "trapezoidal", beta = 0.5', 5, 2 * (1.25 / 6) ** 0.5, math.inf),
        ('value = 5, half_width = 2, distribution = "trapezoidal", beta = 1', 5, 2 / 3**0.5, math.inf),
        ('value = 3, u = 1, distribution = "lognormal"', 3, 1, math.inf),
        ("values = [1, 2, 3], components.resolution = { u = 1 }", 2, (4 / 3) ** 0.5, 32),
        ('values = [4, 4], components.resolution = { u = "x / 8" }', 4, 0.5, math.inf),
        ("value = 1, sd = 0.6, n = 4, components.bias = { u = 0.4 }", 1, 0.5, 3 / 0.36**2),
    ],
)
def test_each_statement_in_a_budget_a_workbook_and_a_copy_of_the_model(tmp_path, statement, value, u, dof):
    found = only(tmp_path, statement)
    assert (found["y"].value, found["y"].u, found["y"].dof) == pytest.approx((value, u, dof))
    assert found.warnings == ()
    [compared] = kragten.write_sheet(tmp_path / "model.toml", tmp_path / "a.xlsx").models
    sheet = compared.sheet["y"]
    assert (sheet["value"], sheet["u"], sheet["dof"] or math.inf) == pytest.approx((value, u, dof))
    assert (compared.budget["y"].u, compared.budget["y"].dof) == pytest.approx((u, dof))


def test_a_copy_of_the_model_says_the_same(tmp_path):
    cli("new", DATA / "statements.toml", tmp_path / "copy.toml")
    original, copy = (kragten.budget(path).to_dict() for path in (DATA / "statements.toml", tmp_path / "copy.toml"))
    assert original["outputs"] == copy["outputs"]
    shown = " ".join(cli("models", tmp_path / "copy.toml").stdout.split())
    u = (0.1 * 4 * 2.1e-4 + 5e-6 * 0.05) / 3**0.5
    assert f"temperature {u:.3g} half-width V * 4 * 2.1e-4 + 5 ppm of L" in shown


@pytest.mark.parametrize("volume", [100, 250])
def test_the_flask_and_each_of_its_components_agree_with_gtc(tmp_path, volume):
    found = kragten.budget(model_file(tmp_path, "y = m / V", FLASK), set={"V": volume})
    want, parts = flask_by_gtc(volume)
    y = found["y"]
    assert (y.value, y.u, y.dof) == pytest.approx((want.x, want.u, want.df))
    lines = json.loads(json.dumps(found.to_dict(), allow_nan=False))["outputs"]["y"]["budget"][1]["components"]
    assert [-line["contribution"] for line in lines] == pytest.approx([GTC.component(want, part) for part in parts])
    assert [line["divisor"] for line in lines] == pytest.approx([6**0.5, 1, 3**0.5])
    assert sum(line["share"] for line in lines) == pytest.approx(y.budget[1].share)
    assert "V.temperature  half-width" in str(found)


def test_a_component_is_changed_added_or_replaced(tmp_path):
    path = model_file(tmp_path, "y = V", FLASK)

    def u(settings):
        return kragten.budget(path, set=settings)["y"].u

    rest = 0.02, type_b.uniform(0.084)
    assert u(["V.calibration=0,15"]) == pytest.approx(math.hypot(type_b.triangular(0.15), *rest))
    assert u({"V.calibration": "0.2 %"}) == pytest.approx(math.hypot(type_b.triangular(0.2), *rest))
    assert u({"V.meniscus": {"u": 0.3}}) == pytest.approx(math.hypot(type_b.triangular(0.1), *rest, 0.3))
    replaced = kragten.budget(path, set=["V=100+-0.3"])
    assert replaced["y"].u == 0.3
    assert "calibration, filling, temperature" in replaced.warnings[-1]
    with pytest.raises(KragtenError, match=r"no such component \(did you mean 'filling'"):
        u(["V.fill=1"])


def test_the_names_in_a_formula_add_no_uncertainty_of_their_own(tmp_path):
    path = model_file(tmp_path, "y = x", 'x = { value = 1, u = "0.1 * t" }\nt = { value = 3, u = 2 }')
    found = kragten.budget(path, mc=200_000)
    assert (found["y"].u, found["y"].monte_carlo.u) == pytest.approx((0.3, 0.3), rel=0.01)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('value = -2, u = "0.1 * x"', r"uncertainty of x, '0.1 \* x', is negative"),
        ('value = 0, u = "1 / x"', "is undefined at these values"),
        ('value = 2, u = "0.1 * y"', "circular, since y is worked out from x"),
        ('value = 2, u = "2 * u(x)"', "circular"),
        ('value = 2, u = "0.1 * spam"', "'spam' is not an input or a constant .did you mean 'span'"),
        ('value = 2, u = "0.1 % * span"', "a percentage is a term of its own"),
        ('value = 2, u = "0.1 +- 0.01"', "one amount"),
        ('value = 2, u = "45 mL", unit = "g"', "in mL, and the input in g: they have different dimensions"),
        ('value = 2, u = "45 mg"', "no unit to convert"),
        ('value = 2, u = ""', "u is empty"),
        ("value = 2, components.a = { value = 1, u = 1 }", "component a: a component has no value"),
        ("value = 2, components.a = { lower = 1, upper = 3 }", "a component has no value"),
        ("value = 2, u = 1, components.a = { u = 1 }", "'u' must go into one of them"),
        ("value = 2, components.a = {}", "component a: give exactly one of"),
        ('value = 2, components."a*" = { u = 1 }', "none of"),
        ("values = [1, 2], components.readings = { u = 1 }", "the name 'readings' is taken"),
        ("lower = 9, upper = 6", "the wrong way round: lower is 9, and upper 6"),
        ("lower = 6", "go together"),
        ("lower = 6, upper = 9, value = 7", "middle of the limits, 7.5"),
        ("lower = 6, upper = 9, u = 1", "'u' cannot be given with the limits"),
        ('lower = 6, upper = 9, distribution = "normal"', "limits need a rectangular"),
        ("value = 1, sd = 1", "sd and n"),
        ("value = 1, u = 1, n = 3", "sd and n"),
        ("value = 1, sd = 1, n = 2.5", "whole number"),
        ("value = 1, sd = 1, n = 1", "one reading has no SD"),
        ("values = [1, 2], sd = 1, n = 5", "'n' cannot be given with 'values'"),
        ("values = [1, 2], dof = 5", "'dof' cannot be given with 'values'"),
        ('value = 1, half_width = 1, distribution = "trapezoidal"', "beta"),
        ('value = 1, half_width = 1, distribution = "rectangular", beta = 0.5', "beta"),
        ('value = 1, half_width = 1, distribution = "trapezoidal", beta = 2', "between 0 and 1"),
        ('value = 0, u = 1, distribution = "lognormal"', "lognormal, so the value of x must be positive"),
    ],
)
def test_a_bad_statement_is_refused_with_its_cause(tmp_path, statement, cause):
    with pytest.raises(KragtenError, match=f"model.toml.*{cause}"):
        only(tmp_path, statement)


def test_observations_made_together_take_no_components(tmp_path):
    inputs = (
        'a = { values = [1, 2, 4], paired = "p", components.r = { u = 1 } }\nb = { values = [2, 3, 3], paired = "p" }'
    )
    with pytest.raises(KragtenError, match="a is estimated together with others"):
        kragten.budget(model_file(tmp_path, "y = a + b", inputs))


@pytest.mark.parametrize(
    ("statement", "rest", "doubt"),
    [
        ('value = -1, u = "35e-6 * x + 5e-6 * span"', SPAN, "the term 3.5e-05*x is negative"),
        ('value = 99, u = "0.1 %", unit = "%"', "", "taken as relative"),
        ("values = [1, 2, 3], sd = 0.3, dof = 40", "", "more than the pooled SD of 0.3 allows"),
        (
            'value = 9, u = "1e-4 * r", unit = "mV"',
            '[constants]\nr = { value = 1, unit = "V" }',
            "r is in V, and x in mV",
        ),
    ],
)
def test_what_may_not_be_meant_gets_a_warning(tmp_path, statement, rest, doubt):
    [warning] = only(tmp_path, statement, rest).warnings
    assert doubt in warning
