import math

import pytest
import sympy

import kragten
from kragten import KragtenError
from kragten.model.expression import FUNCTIONS
from tests.support import cli, model_file

X = "x = { value = 2, u = 0.1 }"


@pytest.mark.parametrize(
    ("equations", "inputs", "rest", "message"),
    [
        ("y = 2 * xx", X, "", r"'xx' is not defined \(did you mean 'x'"),
        ("y = z + x\nz = y", X, "", "cycle"),
        ("y = x\ny = 2 * x", X, "", "'y' is defined twice"),
        ("y = x\nx = 2", X, "", "'x' is defined twice"),
        ("y = __import__('os')", X, "", "not arithmetic"),
        ("y = x if x else 1", X, "", "not arithmetic"),
        ("y = 1,5 * x", X, "", "decimals with a point"),
        ("y = sqr(x)", X, "", "did you mean 'sqrt'"),
        ("y = x + 9^9^9^9", X, "", "too large"),
        ("y = " + "(" * 5000 + "x" + ")" * 5000, X, "", "nested"),
        ("y = " + "-" * 9000 + "x", X, "", "nested"),
        ("y = 1 / (1 / (x - 2))", X, "", "undefined"),
        ("y = sqrt(2.05 - x)", X, "", r"step of \+u"),
        ("y = sqrt(x - 2)", X, "", "no finite derivative"),
        ("y = x", "x = { value = 2, u = -1 }", "", "negative"),
        ("y = x", "x = { value = 2 }", "", "exactly one of"),
        ("y = x", "x = { value = nan, u = 1 }", "", "finite number"),
        ("y = x", "x = { value = 2, U = 1 }", "", "go together"),
        ("y = x", "x = { value = 2, half_width = 1 }", "", "rectangular"),
        ("y = x", "x = { value = 2, u = 1, unti = 'g' }", "", "did you mean 'unit'"),
        ("y = x", X + "\nz = { value = 1, u = 1 }", "[correlations]\nx.z = 1.1", "between -1 and 1"),
        (
            "y = x + z",
            "x = {values = [1, 2], paired = 'p'}\nz = {values = [1, 2, 3], paired = 'p'}",
            "",
            "equally many",
        ),
        ("y = t", X, "[[implicit]]\nequations = 't^2 = -x'\nstart = { t = 1 }", "no solution"),
    ],
    ids=range(23),
)
def test_a_bad_model_is_refused_with_its_file_and_cause(tmp_path, equations, inputs, rest, message):
    with pytest.raises(KragtenError, match=f"model.toml.*{message}"):
        kragten.budget(model_file(tmp_path, equations, inputs, rest))


@pytest.mark.parametrize("function", sorted(FUNCTIONS))
def test_each_function_and_its_derivative_against_sympy_in_python_and_in_the_sheet(tmp_path, function):
    a, b = sympy.symbols("a b", real=True)
    point = {a: 1.3 if function == "acosh" else 0.4, b: 0.7}
    special = {"log10": sympy.log(a, 10), "log2": sympy.log(a, 2), "abs": abs(a), "atan2": sympy.atan2(a, b)}
    special |= {"min": sympy.Min(a, b), "max": sympy.Max(a, b)}
    exact = (special[function] if function in special else getattr(sympy, function)(a)) * b**a
    equation = f"y = {function}({'a, b' if FUNCTIONS[function].nin == 2 else 'a'}) * b^a"
    path = model_file(tmp_path, equation, "\n".join(f"{x} = {{ value = {v}, u = 0.001 }}" for x, v in point.items()))
    [compared] = kragten.write_sheet(path, tmp_path / "a.xlsx").models
    assert compared.sheet["y"]["value"] == pytest.approx(float(exact.subs(point)))
    slopes = [float(exact.diff(x).subs(point)) for x in point]
    assert [line.sensitivity for line in compared.budget["y"].budget] == pytest.approx(slopes)


def test_words_of_python_are_plain_names(tmp_path):
    inputs = 'yield = { value = 0.5, u = 0 }\nlambda = { value = 3, u_rel = 0.1 }\n"µ" = { value = 2, u = 0 }'
    assert kragten.budget(model_file(tmp_path, "y = yield * lambda * µ * pi", inputs))["y"].u == pytest.approx(
        0.3 * math.pi
    )


def test_an_implicit_equation_has_the_derivative_of_its_inverse(tmp_path):
    rest = "[[implicit]]\nequations = 'y * exp(y) = x'\nstart = { y = 1 }"
    found = kragten.budget(model_file(tmp_path, "", f"x = {{ value = {math.e}, u = 0.01 }}", rest))["y"]
    assert (found.value, found.u) == pytest.approx((1, 0.01 / (2 * math.e)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad(tmp_path, encoding):
    path = model_file(tmp_path, "y = 3 * x", X, outputs='y = { unit = "µg" }')
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert kragten.budget(path)["y"].statement == "y = (6.00 ± 0.60) µg, k = 2.00"


@pytest.mark.parametrize("name", ["sr-zr", "co2-time-zero", "delta-repeated", "gum-h1", "gum-h2"])
def test_a_copy_gives_the_same_budget(tmp_path, name):
    cli("new", name, tmp_path / "my.toml")
    assert kragten.budget(tmp_path / "my.toml").outputs == kragten.budget(name).outputs


def test_no_example_number_leaks_into_a_result():
    ratios = {"r_smp": (1.001, 0), "r_ref1": (1, 0), "r_ref2": (1, 0)}
    assert kragten.budget("delta-single", ratios)["delta"].u == 0
    with pytest.raises(KragtenError, match="no value for r_ref2"):
        kragten.budget("delta-single", {"r_smp": (1, 0), "r_ref1": (1, 0)})
    with pytest.raises(KragtenError, match="no value for w_z"):
        kragten.budget("standard-addition", data={"x": [0, 1, 2], "y": [1, 2, 3.1]})
    with pytest.raises(KragtenError, match="needs --data"):
        kragten.budget("standard-addition", {"w_z": (1, 0)})


@pytest.mark.parametrize(
    ("model", "inputs", "data", "message"),
    [
        ("standard-addition", {"w_z": (1, 0)}, {"x": [0, 1], "y": [1, 2]}, "three points"),
        ("standard-addition", {"w_z": (1, 0)}, {"x": [1, 1, 1], "y": [1, 2, 3]}, "are equal"),
        (
            "delta-repeated",
            None,
            {"role": ["standard", "sample", "sample", "standard"], "ratio": [1] * 4},
            "row 2.*after",
        ),
        ("co2-time-zero", None, {"time": [1, 2, 3], "R45": [1, 0, 1], "R46": [1] * 3}, "row 2.*positive"),
    ],
)
def test_bad_data_is_refused(model, inputs, data, message):
    with pytest.raises(KragtenError, match=message):
        kragten.budget(model, inputs, data=data)
