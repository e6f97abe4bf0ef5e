"""Models with no derivative, and uncertainties that are only rounding."""

import json
import math

import pytest

import kragten
from kragten import KragtenError
from tests.support import cli, complaints, model_file

AT_ZERO = "x = { value = 0, u = 0.1 }\nz = { value = 0, components = { a = { u = 0.1 } } }"


def test_a_radius_at_zero_has_rayleighs_distribution(tmp_path):
    model = model_file(tmp_path, "y = sqrt(x^2 + z^2)\ns = x + z", AT_ZERO, outputs="y = {}\ns = {}")
    with pytest.raises(KragtenError, match=r"no finite derivative.*--mc"):
        kragten.budget(model)
    found = kragten.budget(model, mc=True)
    trials = found["y"].monte_carlo
    assert (trials.mean, trials.u) == pytest.approx((0.1 * (math.pi / 2) ** 0.5, 0.1 * (2 - math.pi / 2) ** 0.5), 0.01)
    assert found["y"].statement == trials.statement
    assert found["s"].u == pytest.approx(0.02**0.5)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["outputs"]["y"]["u"] is None
    assert "nan" not in cli("budget", model, "--mc", "1e4", "--plot", tmp_path / "a.png").stdout.replace(str(model), "")


@pytest.mark.parametrize(
    ("equations", "statement"),
    [("y = 0.1 * x / x * 3", "(0.3 ± 0)"), ("s = x * 0.7\ny = s / x", "(0.7 ± 0)"), ("y = x*0.1*3 - x*0.3", "(0 ± 0)")],
)
def test_an_input_that_cancels_leaves_no_u(tmp_path, equations, statement):
    model = model_file(tmp_path, equations, "x = { value = 1.7, u = 0.1 }")
    for found in (kragten.budget(model), kragten.budget(model, mc=10_000)):
        assert (found["y"].statement, found.warnings) == (f"y = {statement}, k = 2.00", ())
    report = kragten.write_sheet(model, tmp_path / "a.xlsx")
    assert not complaints(report)
    assert "0000000000" not in str(report)


def test_a_u_behind_the_last_digit_adds_no_digits_to_the_value(tmp_path):
    found = kragten.budget(model_file(tmp_path, "y = x", "x = { value = 0.1, u = 1.4e-17 }"))
    assert found["y"].statement == "y = (0.1 ± 2.8e-17), k = 2.00"
    assert "rounding noise" in found.warnings[0]
