"""Inputs from calibration curves, and means of groups."""

import math

import GTC
import numpy as np
import pytest
from scipy import stats

import kragten
from kragten import KragtenError, udf
from tests.curves import CADMIUM, POWERS, U_X, U_Y, WEIGHTINGS, ByScipy, X, Y, curve_file
from tests.support import cli, model_file
from tools.validation import CASES, arguments

ONE = 'c = {{ read = "A", against = "x", responses = {} }}'


def reading(folder, responses, fit="line", more="", **columns):
    return kragten.budget(curve_file(folder, fit, more, ONE.format(responses), "y = c", **columns))


def said(budget):
    return " ".join(budget.warnings)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("fit", POWERS)
def test_a_sample_a_blank_and_a_slope_off_one_curve(tmp_path, fit, weighting):
    found, other = kragten.budget(curve_file(tmp_path, fit, WEIGHTINGS[weighting]))["y"], ByScipy(fit, weighting)
    assert (found.value, found.u, found.dof) == pytest.approx((*other.result(), other.dof), rel=1e-7)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("nist")])
def test_nists_certified_values(tmp_path, name):
    model, files = arguments(name, tmp_path)
    found = kragten.budget(model, **files)
    for output, want in CASES[name]["outputs"].items():
        assert (found[output].value, found[output].u) == pytest.approx((want["value"], want["u"]), rel=1e-11, abs=0)


def test_no_digits_are_lost_far_from_the_origin(tmp_path):
    near = ByScipy("quadratic").reading([7.4])
    far = reading(tmp_path, [7.4], "quadratic", x=[x + 1e9 for x in X], A=Y)["y"]
    assert (far.value - 1e9, far.u) == pytest.approx(near, rel=1e-6)


def test_readings_agree_with_gtc(tmp_path):
    responses = [7.4, 7.55]
    x, _ = ByScipy("line", "1/x²").reading(responses)  # under 1/x² the SD of a response goes with x
    by_weighting = {
        "none": GTC.type_a.line_fit(X, Y).x_from_y(responses),
        "1/x²": GTC.type_a.line_fit_rwls(X, Y, X).x_from_y(responses, s_y=x),
    }
    for weighting, want in by_weighting.items():
        found = reading(tmp_path, responses, more=WEIGHTINGS[weighting])["y"]
        assert (found.value, found.u, found.dof) == pytest.approx((want.x, want.u, want.df))


def test_a_reading_at_a_standard_has_the_known_u_of_that_standard(tmp_path):
    fit = GTC.type_a.line_fit_wls(X, Y, U_Y)
    at_five = fit.intercept.x + 5 * fit.slope.x
    responses = [at_five - 0.05, at_five + 0.05]
    want = fit.x_from_y(responses, U_Y[X.index(5)])
    found = reading(tmp_path, responses, more=WEIGHTINGS["u_y"])["y"]
    assert (found.value, found.u, found.dof) == pytest.approx((5, want.u, math.inf))


def test_both_axes_uncertain_give_the_line_of_gtc(tmp_path):
    """GTC takes the covariance from the curvature of χ², and ISO/TS 28037 from its first derivatives."""
    inputs = 'a = { intercept = "A", against = "x" }\nb = { slope = "A", against = "x" }'
    u_x = [u or 1e-6 for u in U_X]
    path = curve_file(tmp_path, "line", WEIGHTINGS["u_x"], inputs, "y = a + 7 * b", x=X, A=Y, uA=U_Y, ux=u_x)
    a, b = GTC.type_a.line_fit_wtls(X, Y, u_x, U_Y).a_b
    found, want = kragten.budget(path)["y"], a + 7 * b
    assert (found.value, found.u) == (pytest.approx(want.x, rel=1e-7), pytest.approx(want.u, rel=0.005))


def test_the_worksheet_functions_read_a_curve_too():
    exact = [[name, 1, 0] for name in ("f_shape", "f_acid", "f_time", "f_temp")]
    inputs = [["c0.responses", "0.0712 0.0716", None], ["V_L", 1000, 0], ["dia", 2, 0], *exact]
    found = udf.kragten_u("quam-a5", inputs, "r", [["c", "A"], *map(list, zip(*CADMIUM, strict=True))])
    assert found == pytest.approx(GTC.type_a.line_fit(*CADMIUM).x_from_y([0.0712, 0.0716]).u / math.pi)


def test_a_falling_curve(tmp_path):
    rising, falling = ByScipy("quadratic").result(), {"x": X, "A": [50 - y for y in Y]}
    inputs = """
c = { read = "A", against = "x", responses = [42.6, 42.45] }
b = { read = "A", against = "x", responses = [48.4] }
s = { slope = "A", against = "x" }
"""
    found = kragten.budget(curve_file(tmp_path, "quadratic", "", inputs, "y = c - b - s", **falling))["y"]
    assert (found.value, found.u) == pytest.approx(rising)


def test_below_the_standards_a_response_weighs_no_more_than_at_the_lowest(tmp_path):
    found = reading(tmp_path, [-0.01], more=WEIGHTINGS["1/x²"])
    assert (found["y"].value, found["y"].u) == pytest.approx(ByScipy("line", "1/x²").reading([-0.01]))
    assert "outside the standards, which run from 1 to 40" in said(found)


def test_a_reading_takes_components(tmp_path):
    inputs = 'c = { read = "A", against = "x", responses = [7.4], components.stock = { u = "2 %" } }'
    found = kragten.budget(curve_file(tmp_path, inputs=inputs, equations="y = c"))["y"]
    x, u = ByScipy("line").reading([7.4])
    assert (found.u, found.dof) == pytest.approx((math.hypot(u, 0.02 * x), 6 * (math.hypot(u, 0.02 * x) / u) ** 4))


@pytest.mark.parametrize(("weighting", "dof"), [("none", 6), ("u_y", math.inf)])
def test_monte_carlo_draws_readings_together(tmp_path, weighting, dof):
    found = kragten.budget(curve_file(tmp_path, "line", WEIGHTINGS[weighting]), mc=1_000_000, coverage=0.95)["y"]
    value, u = ByScipy("line", weighting).result()
    assert found.monte_carlo.interval == pytest.approx(stats.t.interval(0.95, dof, value, u), abs=0.02 * u)


def test_the_interval_holds_the_truth_as_often_as_it_says(tmp_path):
    generator, x = np.random.default_rng(5), np.array(X, float)
    path, held = curve_file(tmp_path, "line", WEIGHTINGS["1/x²"], x=X, A=Y), 0

    def responses(true):
        return (0.1 + true + 0.02 * true * generator.standard_normal(len(true))).tolist()

    for _ in range(600):
        given = {"c.responses": responses(np.full(2, 7.0)), "b.responses": responses(np.full(1, 3.0))}
        found = kragten.budget(path, data={"x": X, "A": responses(x)}, set=given, coverage=0.9)["y"]
        held += abs(found.value - 5) <= found.U
    assert stats.binomtest(held, 600, 0.9).pvalue > 0.01


def test_the_coefficients_of_a_weighted_fit_get_a_small_step(tmp_path):
    """A whole step of u gives 0.199."""
    model, files = arguments("curve-known-u", tmp_path)
    assert kragten.budget(model, **files)["y"].u_kragten == pytest.approx(0.224276, rel=1e-3)


BENT = {"x": [1, 2, 3, 4, 5, 6], "A": [0.98, 1.93, 2.81, 3.69, 4.5, 5.29]}
STRAIGHT = {"x": [1, 2, 3, 4, 5, 6], "A": [1.02, 1.97, 3.04, 3.98, 4.97, 6.03]}


@pytest.mark.parametrize(
    ("responses", "fit", "more", "columns", "warning"),
    [
        ([3], "line", "", STRAIGHT, ""),
        ([3], "origin", "", STRAIGHT, ""),
        ([3], "quadratic", "", BENT, ""),
        ([3], "line", 'u_y = "u"', STRAIGHT | {"u": [0.03] * 6}, ""),
        ([6.2], "line", "", STRAIGHT, "outside the standards"),
        ([0.5], "origin", "", STRAIGHT, "outside the standards"),
        ([3], "line", "", BENT, "shows curvature"),
        ([3], "origin", "", BENT, "shows curvature"),
        ([4], "origin", "", {"x": STRAIGHT["x"], "A": [y + 0.5 for y in STRAIGHT["A"]]}, "not pass through the origin"),
        ([3], "line", 'u_y = "u"', STRAIGHT | {"u": [0.01] * 6}, "scatter more than their stated"),
        ([3], "line", 'u_y = "u"', STRAIGHT | {"u": [1] * 6}, "scatter far less"),
        ([3, 3.5], "line", "", STRAIGHT, "responses of c scatter more"),
        ([3], "line", "", {"x": [1, 2, 3, 4], "A": [1, 3.5, 2, 5]}, "slope of the curve is uncertain"),
        ([3], "line", "", {"x": [1, 2, 3, 4], "A": [1.1, 2.2, 3.3, 4.4]}, "exactly on a line"),
    ],
)
def test_warnings(tmp_path, responses, fit, more, columns, warning):
    found = reading(tmp_path, responses, fit, more, **columns)
    assert warning in said(found) if warning else not found.warnings


def test_curvature_is_judged_by_the_f_test_of_the_square(tmp_path):
    generator, x, verdicts = np.random.default_rng(3), np.arange(1.0, 9), set()
    for _ in range(60):
        y = x + 0.006 * x**2 + generator.normal(0, 0.02, 8)
        coefficients, covariance = np.polyfit(x, y, 2, cov=True)
        is_clear = bool(2 * stats.t.sf(abs(coefficients[0]) / covariance[0, 0] ** 0.5, 5) < 0.01)
        assert ("curvature" in said(reading(tmp_path, [4], x=x.tolist(), A=y.tolist()))) == is_clear
        verdicts.add(is_clear)
    assert verdicts == {True, False}


ARCH = {"x": [1, 2, 3, 4, 5], "A": [5.1, 7.9, 9.05, 8.0, 7.0]}


@pytest.mark.parametrize(
    ("responses", "fit", "more", "columns", "cause"),
    [
        ([1], "line", "", {"x": [1, 2], "A": [1, 2]}, "at least three points, and there are 2"),
        ([1], "origin", "", {"x": [1], "A": [1]}, "at least two points, and there is 1"),
        ([1], "quadratic", "", {"x": [1, 2, 3], "A": [1, 2, 4]}, "at least four points"),
        ([1], "quadratic", "", {"x": [1, 1, 2, 2], "A": [1, 1.1, 2, 2.1]}, "three different values of x"),
        ([1], "origin", "", {"x": [0, 0], "A": [1, 2]}, "all values of x are 0"),
        ([1], "line", "", {"x": [1, 2, 3], "A": [0.1, 0.1, 0.1]}, "is flat"),
        ([1], "line", 'weights = "1/A"', {"x": [1, 3, 2], "A": [1, 0, 2]}, "row 2: .*weights = 1/A.* undefined"),
        (
            [1],
            "line",
            'weights = "1/A"',
            {"x": [0, 1, 2], "A": [-0.1, 1, 2]},
            "row 1: the weight is -10, and must be pos",
        ),
        ([1], "line", 'weights = "w"', {"x": [0, 1, 2], "A": [0, 1, 2], "w": [1, 1, 0]}, "row 3: the weight is 0"),
        ([1], "line", 'u_y = "u"', {"x": [0, 1, 2], "A": [0, 1, 2], "u": [1, 0, 1]}, "row 2: u is 0, and must be pos"),
        (
            [1],
            "line",
            WEIGHTINGS["u_x"],
            {"x": [0, 1], "A": [0, 1], "uA": [1, 1], "ux": [0, -1]},
            "must not be negative",
        ),
        ([9.9], "quadratic", "", ARCH, "never reaches the mean response of c: it turns at x = 3.279"),
        ([8], "quadratic", "", ARCH, "reaches the mean response of c twice"),
        ([1e308, 1e308], "line", "", STRAIGHT, "too large"),
        ([], "line", "", STRAIGHT, "has no responses; give them as c.responses"),
        ([1], "cubic", "", STRAIGHT, "fit must be 'line', 'origin' or 'quadratic'"),
        ([1], "line", 'weights = "1/z"', STRAIGHT, "'z' is not defined"),
        ([1], "line", 'u_y = "uB"', {}, "no column 'uB'"),
        ([1], "line", 'u_y = "A"', {}, "A is fitted"),
        ([1], "line", 'u_x = "ux"', {}, "u_x needs u_y"),
        ([1], "line", 'u_y = "uA"\nweights = "x"', {}, "weights or u_y, not both"),
    ],
)
def test_refusals(tmp_path, responses, fit, more, columns, cause):
    with pytest.raises(KragtenError, match=f"model.toml.*{cause}"):
        reading(tmp_path, responses, fit, more, **columns)


@pytest.mark.parametrize(
    ("fit", "inputs", "cause"),
    [
        ("origin", 'c = { intercept = "A", against = "x" }', "through the origin has no intercept"),
        ("line", 'c = { quadratic = "A", against = "x" }', "has no coefficient of the square"),
        ("line", 'c = { mean = "A" }', "'fit' is for a curve"),
        ("line", 'c = { read = "A", responses = [1] }', "needs 'against'"),
        ("line", 'c = { slope = "A", against = "x", responses = [1] }', "'responses' cannot be given with 'slope'"),
        ("line", 'c = { read = "A", against = "x", by = "x" }', "'by' cannot be given with 'read'"),
    ],
)
def test_keys_that_do_not_go_together(tmp_path, fit, inputs, cause):
    with pytest.raises(KragtenError, match=cause):
        kragten.budget(curve_file(tmp_path, fit, inputs=inputs, equations="y = c"))


def test_responses_come_from_set_a_table_and_python(tmp_path):
    path, want = curve_file(tmp_path), pytest.approx(ByScipy("line").result([12.5, 12.25], [2.0]))
    (tmp_path / "i.csv").write_text("name;values\nc.responses;12,5 12,25\nb.responses;2\n")
    for given in (
        *({"set": [f"c.responses={text}", "b.responses=2"]} for text in ("12.5,12.25", "12,5; 12,25", "[12.5, 12.25]")),
        {"set": {"c.responses": np.array([12.5, 12.25]), "b.responses": 2}},
        {"set": {"c": {"responses": [12.5, 12.25]}, "b.responses": "2"}},
        {"inputs": tmp_path / "i.csv", "data": {"x": X, "A": Y, "uA": U_Y, "ux": U_X}},
    ):
        found = kragten.budget(path, **given)
        assert ((found["y"].value, found["y"].u), found.warnings) == (want, ())
    for given, cause in (
        (["c.responses=12,13"], "may be a decimal one"),
        (["c.responses=0,071,0,072"], "may be a decimal one"),
        (["c=12.5"], "give its responses as c.responses"),
        ({"c": {"values": [12.5, 12.25]}}, "given as c.responses"),
    ):
        with pytest.raises(KragtenError, match=cause):
            kragten.budget(path, set=given)


def test_the_examples_responses_do_not_leak_into_a_users_result(tmp_path):
    given = {"V_L": (330, 2), "dia": (2.7, 0.01), **dict.fromkeys(("f_shape", "f_acid", "f_time", "f_temp"), (1, 0))}
    with pytest.raises(KragtenError, match="c0 is read off a curve, and has no responses"):
        kragten.budget("quam-a5", given, data=dict(zip("cA", CADMIUM, strict=True)))
    cli("new", "quam-a5", tmp_path / "inputs.csv")
    assert "c0.responses" in (tmp_path / "inputs.csv").read_text(encoding="utf-8")


def test_a_copied_model_keeps_its_curve(tmp_path):
    cli("new", curve_file(tmp_path, "quadratic", WEIGHTINGS["u_x"]), tmp_path / "copy.toml")
    found = kragten.budget(tmp_path / "copy.toml")["y"]
    assert (found.value, found.u) == pytest.approx(ByScipy("quadratic", "u_x").result())


@pytest.mark.parametrize(
    ("headings", "y_factor", "u_of"),
    [
        ("A,u_A", 1, lambda y, u: u),
        ("A,u(A)", 1, lambda y, u: u),
        ("A,U(A) (k=2)", 1, lambda y, u: 2 * u),
        ("A / mV,u_A", 1000, lambda y, u: 1000 * u),
        ("A,u_A / mV", 1, lambda y, u: 1000 * u),
        ("A / mV,u(A) (%)", 1000, lambda y, u: 100 * u / y),
    ],
)
def test_a_column_of_known_u_is_read_as_in_an_inputs_table(tmp_path, headings, y_factor, u_of):
    rest = '[data]\ncolumns = { x = {}, A = { unit = "V" }, u_A = {} }\nu_y = "u_A"'
    rows = "".join(f"{x},{y * y_factor!r},{u_of(y, u)!r}\n" for x, y, u in zip(X, Y, U_Y, strict=True))
    (tmp_path / "d.csv").write_text(f"x,{headings}\n{rows}")
    found = kragten.budget(model_file(tmp_path, "y = c", ONE.format([7.4]), rest), data=tmp_path / "d.csv")
    assert (found["y"].value, found["y"].u) == pytest.approx(ByScipy("line", "u_y").reading([7.4]))
    assert "not" not in said(found)


def test_with_converted_units_a_reading_is_in_those_of_x(tmp_path):
    rows = [list(row) for row in zip(X, Y, strict=True)]
    rest = f'[data]\ncolumns = {{ x = {{ unit = "µg/L" }}, A = {{ unit = "V" }} }}\nweights = "1/x^2"\nrows = {rows}'
    path = model_file(tmp_path, "y = c", ONE.format([7.4]), rest, 'y = { unit = "mg/L" }', converts=True)
    found = kragten.budget(path)["y"]
    assert (1000 * found.value, 1000 * found.u) == pytest.approx(ByScipy("line", "1/x²").reading([7.4]))


def test_without_them_a_reading_in_another_unit_is_doubted(tmp_path):
    rest = f'[data]\ncolumns = {{ x = {{ unit = "µg/L" }}, A = {{}} }}\nrows = {[*map(list, zip(X, Y, strict=True))]}'
    for unit, is_doubted in (("mg/L", True), ("ng/mL", False)):
        inputs = f'c = {{ read = "A", against = "x", responses = [7.4], unit = "{unit}" }}'
        assert ("is read in µg/L" in said(kragten.budget(model_file(tmp_path, "y = c", inputs, rest)))) == is_doubted


DAYS = "[data]\ncolumns = { day = {}, m = {}, t = {} }"
BY_DAY = 'a = { mean = "m", by = "day" }\nb = { mean = "t", by = "day" }'


def test_days_count_alike_however_many_rows_they_have(tmp_path):
    (tmp_path / "d.csv").write_text("day,m,t\nMon,1,2\nTue,5,1\nmon ,3,4\n2026-01-07,9,7\nMON,2,6\nTue,7,2\n")
    found = kragten.budget(model_file(tmp_path, "y = a - b", BY_DAY, DAYS), data=tmp_path / "d.csv")["y"]
    want = GTC.type_a.estimate([2 - 4, 6 - 1.5, 9 - 7])
    assert (found.value, found.u, found.dof) == pytest.approx((want.x, want.u, 2))


def test_groups_that_cannot_be_meant(tmp_path):
    path, numbers = model_file(tmp_path, "y = a - b", BY_DAY, DAYS), {"m": [1, 2, 4], "t": [1, 3, 2]}
    assert "No two rows have the same day" in said(kragten.budget(path, data={"day": [1, 2, 3], **numbers}))
    for days, cause in (([1, 1.0, "1"], "at least two groups, and there is 1"), ([1, "", 2], "row 2: day is empty")):
        with pytest.raises(KragtenError, match=cause):
            kragten.budget(path, data={"day": days, **numbers})
    with pytest.raises(KragtenError, match="the same 'by'"):
        kragten.budget(model_file(tmp_path, "y = a - b", BY_DAY.replace(', by = "day"', "", 1), DAYS))
