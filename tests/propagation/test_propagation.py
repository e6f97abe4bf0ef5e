import math
import os

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kragten
from kragten.model.file import parse_model
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget
from kragten.propagation.rounding import plus_minus
from tests.support import model_file

# Each keeps a positive argument positive, so that any nesting is defined.
FORMS = {
    "({} + {})": lambda a, b: a + b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "(sqrt({}) + ln(1 + {}))": lambda a, b: GTC.sqrt(a) + GTC.log(1 + b),
    "({}^atan({}))": lambda a, b: a ** GTC.atan(b),
    "(3 - sin({}) - exp(-{}))": lambda a, b: 3 - GTC.sin(a) - GTC.exp(-b),
}
TREES = st.recursive(
    st.sampled_from("abcd"), lambda inner: st.tuples(st.sampled_from(list(FORMS)), inner, inner), max_leaves=8
)


def written(tree):
    return tree if isinstance(tree, str) else tree[0].format(*map(written, tree[1:]))


def by_gtc(tree, x):
    return x[tree] if isinstance(tree, str) else FORMS[tree[0]](*(by_gtc(part, x) for part in tree[1:]))


@settings(max_examples=200)
@given(TREES, st.lists(st.floats(0.5, 3), min_size=4, max_size=4), st.floats(-0.95, 0.95), st.integers(2, 30))
def test_random_models_agree_with_gtc(tree, values, r, dof):
    dofs = (math.inf, math.inf, dof, 2 * dof)
    x = {n: GTC.ureal(v, v / 100, df, independent=n in "cd") for n, v, df in zip("abcd", values, dofs, strict=True)}
    GTC.set_correlation(r, x["a"], x["b"])
    want = by_gtc(tree, x) + x["c"] / 7
    inputs = {n: {"value": q.x, "u": q.u, "dof": q.df} for n, q in x.items()}
    document = {"equations": f"s = {written(tree)}\ny = s + c / 7", "outputs": {"y": {}}, "inputs": inputs}
    model = parse_model({**document, "correlations": {"a": {"b": r}}}, "random")
    got = linear_budget(model.measurement(), Coverage())["y"]
    assert (got.value, got.u, got.dof) == pytest.approx((want.x, want.u, want.df), rel=1e-8)


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (2.675, 0.125, "(2.68 ± 0.13)"),
        (1.0, 0.0996, "(1.00 ± 0.10)"),
        (-0.001, 0.5, "(0.00 ± 0.50)"),
        (50000838, 925, "(50000840 ± 930)"),
        (2.305573e-30, 1.68e-36, "(2.3055730 ± 0.0000017) × 10^-30"),
    ],
)
def test_rounding_is_decimal_in_python_and_in_the_sheet(tmp_path, value, u, text):
    assert plus_minus(value, u) == text
    path = model_file(tmp_path, "y = x + e", f"x = {{ value = {value}, u = 0 }}\ne = {{ value = 0, u = {u} }}")
    assert (
        kragten.write_sheet(path, tmp_path / "a.xlsx", k=1).models[0].sheet["y"]["statement"] == f"y = {text}, k = 1.00"
    )


@pytest.mark.parametrize("first", ["rectangular", "triangular", "arcsine", "normal"])
@pytest.mark.parametrize("second", ["rectangular", "arcsine"])
def test_monte_carlo_honours_a_correlation_for_any_distribution(tmp_path, first, second):
    inputs = "\n".join(f"{n} = {{ value = 0, u = 1, distribution = '{d}' }}" for n, d in (("a", first), ("b", second)))
    found = kragten.budget(model_file(tmp_path, "y = a - b", inputs, "[correlations]\na.b = 0.8"), mc=400_000)
    assert found["y"].monte_carlo.u == pytest.approx(math.sqrt(0.4), rel=0.005)


def test_paired_observations_give_students_interval():
    found = kragten.budget("gum-h2", mc=1_000_000, coverage=0.95)["Z"]
    assert np.ptp(found.monte_carlo.interval) / 2 == pytest.approx(2.776 * found.u, rel=0.01)


def test_failed_trials_are_counted_and_reported(tmp_path):
    found = kragten.budget(model_file(tmp_path, "y = ln(x)", "x = { value = 1, u = 0.5 }"), mc=200_000)
    assert found["y"].monte_carlo.failed / 200_000 == pytest.approx(0.02275, rel=0.05)
    assert any("undefined in" in text for text in found.warnings)
    assert not found["y"].monte_carlo.validated


def test_a_seed_gives_the_same_numbers_on_any_number_of_cores(monkeypatch):
    results = []
    for cores, seed in ((1, 5), (4, 5), (4, 6)):
        monkeypatch.setattr(os, "cpu_count", lambda n=cores: n)
        results.append(kragten.budget("sr-internal", mc=100_000, seed=seed)["R87_86"].monte_carlo)
    assert results[0] == results[1] != results[2]


def test_adaptive_monte_carlo_reaches_two_digits(tmp_path):
    found = kragten.budget(model_file(tmp_path, "y = x", "x = { value = 0, u = 0.3 }"), mc=True)["y"].monte_carlo
    assert found.interval == pytest.approx((-0.6, 0.6), abs=0.005)
    assert found.validated


def test_correlated_inputs_with_finite_dof_get_a_warning(tmp_path):
    inputs = "a = { value = 1, u = 1, dof = 3 }\nb = { value = 1, u = 1 }"
    assert "Welch" in kragten.budget(model_file(tmp_path, "y = a + b", inputs, "[correlations]\na.b = 0.5")).warnings[0]
