"""Second-order terms, the new distributions in Monte Carlo, and the statement of the result."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy import stats

import kragten
from kragten import KragtenError
from kragten.propagation.rounding import Rounding, plus_minus, with_interval
from tests.support import cli_json, model_file, workbook

TRIALS = 1_000_000


def normal_inputs(**given):
    return "\n".join(f"{name} = {{ value = {value}, u = {u} }}" for name, (value, u) in given.items())


@pytest.mark.parametrize("equation", ["a * b / c", "exp(a) * sin(b) + c^3", "sqrt(a^2 + b^2) / ln(c)", "a + 2 * b - c"])
def test_second_order_is_the_gums_formula_by_sympy(tmp_path, equation):
    given = {"a": (0.5, 0.2), "b": (1.2, 0.15), "c": (3, 0.3)}
    f, point = sympy.sympify(equation), {name: value for name, (value, _) in given.items()}

    def by(*names):
        return float(f.diff(*map(sympy.Symbol, names)).subs(point)) * math.prod(given[name][1] for name in names)

    terms = (by(i, j) ** 2 / 2 + by(i) * by(i, j, j) for i, j in itertools.product(given, repeat=2))
    want = math.sqrt(sum(by(i) ** 2 for i in given) + sum(terms))
    found = kragten.budget(path := model_file(tmp_path, f"y = {equation}", normal_inputs(**given)))
    assert found["y"].u_second_order == pytest.approx(want, rel=1e-7)
    matters = abs(want / found["y"].u - 1) > 0.01
    assert ("second-order" in str(found)) == matters
    in_sheet = kragten.write_sheet(path, tmp_path / "a.xlsx").models[0].sheet["y"].get("u_second_order")
    assert in_sheet == (pytest.approx(want, rel=1e-3) if matters else None)


def test_second_order_with_correlation_is_exact_for_a_product(tmp_path):
    path = model_file(tmp_path, "y = a * b", normal_inputs(a=(0, 2), b=(0, 3)), "[correlations]\na.b = 0.6")
    assert kragten.budget(path)["y"].u_second_order == pytest.approx(6 * math.sqrt(1 + 0.6**2))
    assert kragten.write_sheet(path, tmp_path / "a.xlsx").ok


def test_second_order_of_the_gums_end_gauge_of_an_implicit_model_and_of_a_workbook(tmp_path):
    assert round(kragten.budget("gum-h1")["l"].u_second_order) == 34  # GUM H.1.7
    system = "[[implicit]]\nequations = 'sqrt(y) = x'\nstart = { y = 1 }"
    square = math.sqrt(4 * 0.3**2 + 2 * 0.3**4)
    implicit = kragten.budget(model_file(tmp_path, "", normal_inputs(x=(1, 0.3)), system))
    assert implicit["y"].u_second_order == pytest.approx(square)
    book = workbook(tmp_path / "a.xlsx", {"A1": 1, "A2": "=A1^2"})
    assert kragten.budget(book, result="A2", cells=["A1=0.3"])["A2"].u_second_order == pytest.approx(square)


@pytest.mark.parametrize(("equation", "u"), [("abs(x)", 1), ("sin(x)", 1.5)])
def test_a_kink_or_a_negative_variance_has_no_second_order(tmp_path, equation, u):
    path = model_file(tmp_path, f"y = {equation}", normal_inputs(x=(0, u)))
    assert cli_json("budget", path)["outputs"]["y"]["u_second_order"] is None


def test_second_order_in_a_batch(tmp_path):
    (tmp_path / "t.csv").write_text("sample,a\nnear,0\nfar,100\n")
    found = kragten.batch_budgets(
        model_file(tmp_path, "y = a * b", normal_inputs(a=(1, 2), b=(0, 3))), tmp_path / "t.csv"
    )
    assert [outputs["y"].u_second_order for _, outputs in found] == pytest.approx([6, math.hypot(300, 6)])
    found.save(tmp_path / "out.csv")
    heading, near, _ = (line.split(",")[-1] for line in (tmp_path / "out.csv").read_text().splitlines())
    assert (heading, float(near)) == ("u_second_order(y)", pytest.approx(6))


LOG_VARIANCE = math.log(1 + 1 / 9)
SHAPES = {
    'value = 3, u = 1, distribution = "lognormal"': stats.lognorm(LOG_VARIANCE**0.5, scale=3 / (1 + 1 / 9) ** 0.5),
    'value = 5, half_width = 2, distribution = "trapezoidal", beta = 0.5': stats.trapezoid(0.25, 0.75, 3, 4),
    "value = 5, sd = 2, n = 16": stats.t(15, 5, 0.5),
    "values = [4, 6], sd = 2, dof = 9": stats.t(9, 5, 2**0.5),
    # Two rectangles add up to a trapezoid.
    "value = 5, components.a = { lower = -1.5, upper = 1.5 }, components.b = { lower = -0.5, upper = 0.5 }": (
        stats.trapezoid(0.25, 0.75, 3, 4)
    ),
}


@pytest.mark.parametrize("statement", SHAPES)
@pytest.mark.parametrize("r", [0, 0.7, -0.7])
def test_monte_carlo_draws_from_each_distribution_and_keeps_a_correlation(tmp_path, statement, r):
    inputs = f"x = {{ {statement} }}\nz = {{ value = 0, u = 1 }}"
    path = model_file(tmp_path, "y = x\ns = x + z", inputs, f"[correlations]\nx.z = {r}", "y = {}\ns = {}")
    found, shape = kragten.budget(path, mc=TRIALS, coverage=0.95), SHAPES[statement]
    alone = found["y"].monte_carlo
    assert (alone.mean, *alone.interval) == pytest.approx(
        (shape.mean(), *shape.interval(0.95)), abs=0.015 * shape.std()
    )
    assert found["s"].monte_carlo.u == pytest.approx(math.sqrt(shape.var() + 1 + 2 * r * shape.std()), rel=0.01)


def test_the_same_flask_used_twice_cancels_in_monte_carlo(tmp_path):
    flask = "{ value = 5, components.a = { lower = -1, upper = 1 }, components.b = { u = 0.2 } }"
    path = model_file(tmp_path, "y = a - b", f"a = {flask}\nb = {flask}", "[correlations]\na.b = 1")
    assert kragten.budget(path, mc=10_000)["y"].monte_carlo.u < 1e-3


@pytest.mark.parametrize(
    ("value", "expanded", "digits", "up", "text"),
    [
        (1002.69972, 1.727, 2, True, "(1002.7 ± 1.8)"),
        (1002.69972, 1.727, 1, False, "(1003 ± 2)"),
        (10.04, 0.1 + 0.2, 1, True, "(10.0 ± 0.3)"),
        (10.04, 0.301, 1, True, "(10.0 ± 0.4)"),
        (10.046, 0.0991, 2, True, "(10.05 ± 0.10)"),
        (10.046, 0.096, 1, False, "(10.0 ± 0.1)"),
        (12345, 910, 1, True, "(12000 ± 1000)"),
        (1.2345e-12, 1.01e-14, 1, True, "(1.23 ± 0.02) × 10^-12"),
    ],
)
def test_digits_and_rounding_up_in_python_and_in_the_workbook(tmp_path, value, expanded, digits, up, text):
    assert plus_minus(value, expanded, "", Rounding(digits, up)) == text
    path = model_file(tmp_path, "y = x", normal_inputs(x=(value, expanded / 2)))
    [compared] = kragten.write_sheet(path, tmp_path / "a.xlsx", digits=digits, round_up=up).models
    assert compared.sheet["y"]["statement"] == compared.budget["y"].statement == f"y = {text}, k = 2.00"


def test_the_flags_and_the_warning_of_a_u_that_rounding_lowers(tmp_path):
    path = model_file(tmp_path, "y = x", normal_inputs(x=(1, 0.07)))
    nearest, up = (cli_json("budget", path, "--digits", 1, *flag) for flag in ([], ["--round-up"]))
    assert (nearest["outputs"]["y"]["statement"], len(nearest["warnings"])) == ("y = (1.0 ± 0.1), k = 2.00", 1)
    assert (up["outputs"]["y"]["statement"], up["warnings"]) == ("y = (1.0 ± 0.2), k = 2.00", [])
    (tmp_path / "t.csv").write_text("sample,x\nA,4\n")
    assert "(4.0 ± 0.2)" in str(kragten.batch_budgets(path, tmp_path / "t.csv", digits=1, round_up=True))
    with pytest.raises(KragtenError, match="digits must be 1 or 2"):
        kragten.budget(path, digits=3)


@pytest.mark.parametrize(
    ("statement", "options", "stated"),
    [
        # The lognormal's quantiles are 1.506 and 5.377, and the rectangle's lie 0.95 half-widths from its middle.
        ('value = 3, u = 1, distribution = "lognormal"', {}, "y = (3.0 +2.4/−1.5), 95 % interval by Monte Carlo"),
        ("lower = 6, upper = 9", {}, "y = (7.5 ± 1.4), 95 % interval by Monte Carlo"),
        ("lower = 6, upper = 9", {"round_up": True}, "y = (7.5 ± 1.5), 95 % interval by Monte Carlo"),
        ("lower = 6, upper = 9", {"coverage": None, "k": 3}, "y = (7.5 ± 2.6), k = 3.00"),
        ("value = 3, u = 0.45", {}, "y = (3.00 ± 0.88), k = 1.96"),
    ],
)
def test_monte_carlos_statement_replaces_one_that_it_refutes(tmp_path, statement, options, stated):
    path = model_file(tmp_path, "y = x", f"x = {{ {statement} }}")
    found = kragten.budget(path, **{"mc": TRIALS, "coverage": 0.95, **options})["y"].to_dict()
    assert found["statement"] == stated
    assert found["statement_gum"] == kragten.budget(path, **{"coverage": 0.95, **options})["y"].statement


def test_too_few_trials_and_the_jump_of_atan2_refute_nothing(tmp_path):
    path = model_file(tmp_path, "y = x", normal_inputs(x=(3, 0.45)))
    found = [kragten.budget(path, mc=2000, seed=seed)["y"] for seed in range(20)]
    assert not all(y.monte_carlo.validated for y in found)
    assert {y.statement for y in found} == {"y = (3.00 ± 0.90), k = 2.00"}
    angle = kragten.budget(
        model_file(tmp_path, "y = atan2(a, b)", normal_inputs(a=(0.01, 0.01), b=(-1, 0.01))), mc=10_000
    )
    assert angle["y"].statement == "y = (3.132 ± 0.020), k = 2.00"


def test_an_asymmetric_interval_is_rounded_outwards_on_request():
    assert with_interval(3.0, (1.54, 5.31), "g", Rounding(), 0) == "(3.0 +2.3/−1.5) g"
    assert with_interval(3.0, (1.56, 5.31), "g", Rounding(up=True), 0) == "(3.0 +2.4/−1.5) g"
    assert with_interval(np.float64(3e-13), (1e-13, 9e-13), "", Rounding(), 0) == "(3.0 +6.0/−2.0) × 10^-13"
