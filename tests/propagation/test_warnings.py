"""Where a model misleads, every way to its result says so. Where it does not, none does."""

import csv
import math
import re

import pytest

import kragten
from kragten import registry
from kragten.propagation.rounding import interval_text
from tests.support import cli, model_file

ZEROS = "x = { value = 0, u = 1 }\nz = { value = 0, u = 1 }"
FAILS = "do not hold for"


def warnings(folder, equations, inputs, outputs="y = {}", **options):
    return " ".join(kragten.budget(model_file(folder, equations, inputs, outputs=outputs), **options).warnings)


@pytest.mark.parametrize(
    ("equation", "inputs", "fails"),
    [
        ("y = x * z", ZEROS, True),
        ("y = x * z * w", f"{ZEROS}\nw = {{ value = 0, u = 1 }}", True),
        ("y = x * z + w", f"{ZEROS}\nw = {{ value = 5, u = 0.5 }}", True),
        ("y = x^2", "x = { value = -0.5, u = 1 }", True),
        ("y = x * z + w", f"{ZEROS}\nw = {{ value = 5, u = 100 }}", False),
        ("y = x * z", "x = { value = 100, u = 1 }\nz = { value = 0, u = 1 }", False),
        ("y = x - z", ZEROS, False),
    ],
)
def test_a_failure_of_first_order_is_said_by_budget_sheet_and_batch(tmp_path, equation, inputs, fails):
    model = model_file(tmp_path, equation, inputs)
    (tmp_path / "t.csv").write_text(f"sample,x\nonly,{kragten.budget(model)['y'].budget[0].value}")
    said = [
        kragten.budget(model).warnings,
        [finding.message for finding in kragten.write_sheet(model, tmp_path / "a.xlsx").findings],
        kragten.batch_budgets(model, tmp_path / "t.csv").warnings,
    ]
    assert [any(FAILS in text for text in texts) for texts in said] == [fails] * 3


def test_a_batch_names_the_sample_also_in_its_csv(tmp_path):
    (tmp_path / "t.csv").write_text("sample,x,z\nfar,100,100\nblank,0,0")
    found = kragten.batch_budgets(model_file(tmp_path, "y = x * z", ZEROS), tmp_path / "t.csv")
    assert f"{FAILS} blank," in " ".join(found.warnings)
    found.save(tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert [(row["problem"], row["warning"]) for row in rows] == [("", ""), ("", "the model is not linear")]


def test_readings_without_scatter_call_for_the_resolution(tmp_path):
    assert "resolution" in warnings(tmp_path, "y = x", "x = { values = [0.1, 0.1, 0.1] }")
    assert not warnings(tmp_path, "y = x", "x = { values = [0.1, 0.1, 0.2] }")


def test_trials_past_a_bound_are_counted(tmp_path):
    said = warnings(tmp_path, "y = x", "x = { value = 1, u = 1, above = 0 }", mc=200_000)
    share = float(re.search(r"x must be positive, but is past that bound in ([0-9.]+) %", said)[1])
    assert share == round(50 * math.erfc(2**-0.5))
    assert "y must be below 2" in warnings(tmp_path, "y = x", "x = { value = 1, u = 1 }", "y = { below = 2 }", mc=9999)
    assert "bound" not in warnings(tmp_path, "y = x", "x = { value = 9, u = 1, above = 0 }", mc=200_000)


@pytest.mark.parametrize(
    ("equation", "units", "doubt"),
    [
        ("y = a + b", ("m", "mm", ""), "m and mm are combined, and they differ by a factor of 1000"),
        ("y = a - b", ("g", "mL", ""), "are not one unit"),
        ("y = a * cos(b)", ("m", "°", ""), "cos takes radians"),
        ("y = a * (1 + b)", ("m", "%", ""), "1 is combined with a quantity in %"),
        ("y = a / b", ("mg", "mL", "mg/L"), "it gives mg/mL, but y is in mg/L"),
        ("y = a + b / 1000", ("m", "mm", "m"), ""),
        ("y = a * cos(b * pi / 180)", ("m", "°", "m"), ""),
        ("y = 1000 * a / b", ("mg", "mL", "mg/L"), ""),
        ("y = a + b", ("mL", "cm³", "mL"), ""),
    ],
)
def test_mixed_units_are_remarked_unless_the_equation_converts(tmp_path, equation, units, doubt):
    inputs = "\n".join(
        f'{n} = {{ value = 30, u = 0.001, unit = "{unit}" }}' for n, unit in zip("ab", units, strict=False)
    )
    said = warnings(tmp_path, equation, inputs, f'y = {{ unit = "{units[2]}" }}')
    assert doubt in said if doubt else not said


@pytest.mark.parametrize("name", registry.names())
def test_no_model_of_the_registry_is_doubted_for_its_units(name):
    assert not [text for text in kragten.budget(name).warnings if "Units are not converted" in text]


def test_zero_to_an_uncertain_power(tmp_path):
    model = model_file(
        tmp_path, "y = x^n + w", "x = { value = 0, u = 0 }\nn = { value = 2, u = 0.1 }\nw = { value = 1, u = 0.3 }"
    )
    assert (kragten.budget(model)["y"].value, kragten.budget(model)["y"].u) == pytest.approx((1, 0.3))


def test_atan2_at_its_jump_keeps_the_analytic_u(tmp_path):
    model = model_file(tmp_path, "y = atan2(b, a)", "a = { value = -1, u = 0.01 }\nb = { value = -0.001, u = 0.01 }")
    assert kragten.budget(model)["y"].u == pytest.approx(0.01, rel=1e-5)
    for mc in (None, 20_000):
        said = " ".join(kragten.budget(model, **{"mc": mc} if mc else {}).warnings)
        assert "±π" in said
        assert "Report the Monte Carlo" not in said
        assert "Use Monte Carlo" not in said


def test_the_ends_of_an_interval_never_look_equal(tmp_path):
    assert interval_text(50000837.9312, 50000838.0688) == "[50000837.9312, 50000838.0688]"
    # With one degree of freedom a few wild trials make u far larger than the interval.
    model = model_file(tmp_path, "y = x", "x = { values = [1000.001, 1000.002] }")
    low, high = re.search(r"% interval \[(.*?), (.*?)\]", cli("budget", model, "--mc", 100_000).stdout).groups()
    assert (float(low), float(high)) == pytest.approx((1000.0015 - 0.006984, 1000.0015 + 0.006984), abs=5e-4)
