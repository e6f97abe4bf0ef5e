"""units = "convert". Each expected value is worked out by hand from the units' definitions."""

import math

import pytest

import kragten
from kragten import KragtenError
from kragten.readers.workbooks import open_book
from tests.support import model_file

GAS = 'R = { value = 8.314462618, unit = "J/(mol K)" }'


def model(tmp_path, equation, quantities, unit, rest="", converts=True):
    """`quantities` is like "a 1 m; b 250 mm", with more keys after a comma. Each u is 0.1 % of its value."""
    lines = []
    for text in quantities.split("; "):
        quantity, _, more = text.partition(",")
        name, value, label = [*quantity.split(" ", 2), ""][:3]
        keys = [f"value = {value}", f"u = {abs(float(value)) / 1000}", f'unit = "{label}"', *filter(None, [more])]
        lines.append(f"{name} = {{ {', '.join(keys)} }}")
    return model_file(tmp_path, equation, "\n".join(lines), rest, f'y = {{ unit = "{unit}" }}', converts)


@pytest.mark.parametrize(
    ("equation", "quantities", "unit", "value"),
    [
        ("y = a + b", "a 1 m; b 250 mm", "cm", 125),
        ("y = m * P / V", "m 0.10028 g; P 99.99 %; V 100 mL", "mg/L", 1002.69972),
        ("y = w * m", "w 10 µg/g; m 2 kg", "mg", 20),
        ("y = w / (1 - h)", "w 19 ppm; h 5 %", "mg/kg", 20),
        ("y = a + b + a * b", "a 10 ‰; b -3 permil", "‰", 6.97),
        ("y = R / S - 1", "R 1.01; S 1", "‰", 10),
        ("y = w", "w 10 g/100 g", "mg/kg", 100_000),
        ("n = c * V\ny = n * M", "c 0.1 mol/L; V 25 cm³; M 58.44 g mol-1", "mg", 146.1),
        ("y = L * cos(a)", "L 100 mm; a 60 °", "m", 0.05),
        ("y = atan2(a, b)", "a 1 m; b 1000 mm", "°", 45),
        ("y = sqrt(a^2 + b^2)", "a 3 m; b 4000 mm", "cm", 500),
        ("y = V^(1/3)", "V 1 L", "cm", 10),
        ("y = max(a, b) - min(a, 0)", "a 1 m; b 1200 mm", "m", 1.2),
        ("y = -log10(c / c0)", "c 0.1 mmol/L; c0 1 M", "pH", 4),
        ("y = A / S", "A 1000 area; S 10 area·L/mg", "g/L", 0.1),
        ("y = L * a * (t - t0)", "L 50 mm; a 11.5 10⁻⁶/K; t 23 °C; t0 20 °C", "µm", 1.725),
        ("y = L * a * (t - t0)", "L 50 mm; a 11.5 ppm/°C; t 23 °C; t0 293.15 K", "µm", 1.725),
        ("y = L * a * dT", "L 50 mm; a 11.5 µm/(m·K); dT 3 °C", "µm", 1.725),
        ("y = L * a * s", "L 50 mm; a 11.5e-6 1/K; s 3 Δ°C", "µm", 1.725),
        ("y = m * c * (t2 - t1)", "m 100 g; c 4.18 J/(g·K); t2 25 °C; t1 20 °C", "kJ", 2.09),
        ("y = t2 - t1", "t2 25 °C; t1 20 °C", "K", 5),
        ("y = t2 - t1", "t2 25 °C; t1 20 °C", "°C", 5),
        ("y = t + c", "t 20 °C; c 0.2 K", "°C", 20.2),
        ("y = t + c", "t 20 °C; c 0.2 °C", "°C", 20.2),
        ("y = (t1 + t2) / 2", "t1 20 °C; t2 25 °C", "°F", 72.5),
        ("y = T", "T 300 K", "°C", 26.85),
        ("y = t", "t 77 °F, difference = false", "K", 298.15),
        ("y = t0 + Q / C", "t0 20 °C; Q 2 kJ; C 400 J/K", "°C", 25),
        ("y = V * T0 / t", "V 29.815 L; T0 0 °C, difference = false; t 25 °C, difference = false", "L", 27.315),
        ("y = (R / R0 - 1) / A", "R 138.5 Ω; R0 0.1 kΩ; A 0.00385 1/°C", "°C", 100),
    ],
)
def test_a_budget_and_its_workbook_convert(tmp_path, equation, quantities, unit, value):
    path = model(tmp_path, equation, quantities, unit)
    found = kragten.budget(path)
    assert (found["y"].value, found["y"].unit, found.warnings) == (pytest.approx(value, rel=1e-12), unit, ())
    assert kragten.write_sheet(path, tmp_path / "a.xlsx").models[0].sheet["y"]["value"] == pytest.approx(value)


def test_uncertainties_and_sensitivities_are_in_each_quantitys_own_unit(tmp_path):
    y = kragten.budget(model(tmp_path, "y = L * cos(a)", "L 100 mm; a 30 °", "µm"), mc=100_000)["y"]
    slopes = [1000 * math.cos(math.pi / 6), -100_000 * math.sin(math.pi / 6) * math.pi / 180]
    assert [line.sensitivity for line in y.budget] == pytest.approx(slopes)
    assert (y.u, y.monte_carlo.u) == pytest.approx([math.hypot(0.1 * slopes[0], 0.03 * slopes[1])] * 2, rel=0.01)


def test_without_the_key_numbers_stay_as_they_are(tmp_path):
    found = kragten.budget(model(tmp_path, "y = a + b", "a 1 m; b 250 mm", "m", converts=False))
    assert found["y"].value == 251
    assert 'units = "convert"' in found.warnings[0]


@pytest.mark.parametrize(
    ("equation", "quantities", "unit", "value", "doubt"),
    [
        ("y = p * V / R / t", "p 101.325 kPa; V 24.4654 L; t 25 °C", "mol", 1, "t is taken as a temperature"),
        ("y = L * (1 + a * s)", "L 1 m; a 1e-5 1/K; s 5 °C", "m", 1.00005, "s is taken as a difference"),
        ("y = R0 * (1 + A * t)", "R0 100 Ω; A 0.00385 1/°C; t 100 °C", "Ω", 138.5, "t is taken as a difference"),
        ("y = t - c", "t 20 °C; c 0.2 °C", "K", 19.8, "c is taken as a temperature"),
        ("y = p * V / R / n", "p 101.325 kPa; V 24.4654 L; n 1 mol", "°C", 25, "y is taken as a temperature"),
        ("y = 1000 * (a / b - 1)", "a 1.01; b 1", "‰", 10_000, "the factor 1000 is applied, and units are converted"),
        ("y = x", "x 3 mmol/mol", "mg/g", 3, "of different things"),
    ],
)
def test_what_had_to_be_assumed_is_named(tmp_path, equation, quantities, unit, value, doubt):
    found = kragten.budget(model(tmp_path, equation, quantities, unit, f"[constants]\n{GAS}"))
    [warning] = found.warnings
    assert found["y"].value == pytest.approx(value, rel=2e-5)
    assert doubt in warning


def test_a_temperature_stays_one_whatever_value_comes_later(tmp_path):
    path = model(tmp_path, "y = t - T", "t 20 °C; T 273.15 K", "K")
    report = kragten.write_sheet(path, tmp_path / "a.xlsx", set={"T": 4.2})
    assert report.models[0].sheet["y"]["value"] == pytest.approx(288.95)


@pytest.mark.parametrize(
    ("equation", "quantities", "unit", "cause"),
    [
        ("y = m + V", "m 1 g; V 1 mL", "g", r"'y = m \+ V': 'm' is in g and 'V' is in mL, which cannot be added"),
        ("y = m / V", "m 1 g; V 1 mL", "mol/L", "it gives g/mL, but y is in mol/L"),
        ("y = m / V", "m 1 g; V 1 mL", "", "it gives g/mL, but y has no unit"),
        ("y = w", "w 1 ppm", "mg/L", "it gives ppm, but y is in mg/L"),
        ("y = w", "w 1 ppt", "mL", "it gives ppt"),
        ("y = a + b", "a 1 area; b 1 height", "area", "cannot be added"),
        ("y = t - 20", "t 23 °C", "K", "'20' is a plain number.*under .constants."),
        ("y = 100 - h", "h 5 %", "%", "'100' may be a plain number or one in %"),
        ("y = ln(c)", "c 1 mol/L", "", "the argument of ln must be a plain number, but 'c' is in mol/L"),
        ("y = a^b", "a 2 m; b 2", "m²", "must be a plain number"),
        ("y = min(m, V)", "m 1 g; V 1 mL", "g", "cannot be compared"),
    ],
)
def test_a_wrong_dimension_is_refused(tmp_path, equation, quantities, unit, cause):
    with pytest.raises(KragtenError, match=cause):
        kragten.budget(model(tmp_path, equation, quantities, unit))


@pytest.mark.parametrize(
    ("statement", "u"),
    [
        ('value = 1500, unit = "mV", u = "35 ppm of reading + 5 ppm of span"', 0.0525 + 0.05),
        ('value = 100, unit = "°C", u = "0.15 + 0.002 * abs(x)"', 0.35),
        ('value = 100, unit = "%", u = "sqrt(0.3^2 + (0.004 * x)^2)"', 0.5),
        ('value = 100, unit = "mV", u = "x * c * rise"', 0.4),
    ],
)
def test_the_formula_of_an_uncertainty_is_converted_too(tmp_path, statement, u):
    constants = (
        'span = { value = 10, unit = "V" }\nc = { value = 0.1, unit = "%/K" }\nrise = { value = 4, unit = "°C" }'
    )
    path = model_file(tmp_path, "y = x / x", f"x = {{ {statement} }}", f"[constants]\n{constants}", converts=True)
    assert kragten.budget(path)["y"].budget[0].u == pytest.approx(u)


def test_a_formula_of_the_wrong_dimension_is_refused(tmp_path):
    inputs = 'x = { value = 1, unit = "g", u = "0.1 * V" }\nV = { value = 1, u = 0, unit = "mL" }'
    with pytest.raises(KragtenError, match="is in mL, but the uncertainty is in g"):
        kragten.budget(model_file(tmp_path, "y = x / x", inputs, converts=True))


def test_implicit_equations_and_fits(tmp_path):
    system = '[[implicit]]\nequations = "Ka * (c - y) = y^2"\nstart = { y = "sqrt(Ka * c)" }'
    path = model(tmp_path, "", "Ka 0.0175 mmol/L; c 0.1 mol/L", "µmol/L", system)
    root = (math.sqrt(1.75e-5**2 + 4 * 1.75e-6) - 1.75e-5) / 2
    assert kragten.write_sheet(path, tmp_path / "a.xlsx").models[0].sheet["y"]["value"] == pytest.approx(1e6 * root)
    inputs = 's = { value = 0.41, u = 0.003, unit = "V" }\na = { intercept = "net", against = "x" }\n'
    data = '[data]\ncolumns = { x = { unit = "mg/L" }, g = { unit = "mV" }, d = { unit = "V" } }\n'
    data += "equations = 'net = g - d'\nrows = [[0, 21, 0.02], [1, 219, 0.02], [2, 419, 0.02], [3, 621, 0.02]]"
    arguments = "y = (s - a) / b", inputs + 'b = { slope = "net", against = "x" }', data, 'y = { unit = "µg/L" }', True
    report = kragten.write_sheet(model_file(tmp_path, *arguments), tmp_path / "b.xlsx")
    assert report.models[0].sheet["y"]["value"] == pytest.approx(2050)


def test_a_table_cannot_give_a_plain_number_a_dimension(tmp_path):
    path = model(tmp_path, "y = f * m", "f 0.5; m 2 g", "mg")
    assert kragten.budget(path, set=["f=80 %", "m=3 kg"])["y"].value == pytest.approx(2.4e6)
    with pytest.raises(KragtenError, match="different dimensions"):
        kragten.budget(path, set=["f=80 mL"])


def test_the_workbook_shows_each_factor_and_its_formulas_use_that_cell(tmp_path):
    kragten.write_sheet(model(tmp_path, "y = a + b", "a 1 m; b 250 mm", "m"), tmp_path / "a.xlsx")
    book = open_book(tmp_path / "a.xlsx")
    places = [cell for cell, text in book.constants.items() if text == "mm to m"]
    assert [book.sheets[sheet] for sheet, _, _ in places] == ["Inputs", "Workings (Inputs)"]
    assert book.stored[(*places[0][:2], 4)] == 0.001
    assert book.formulas[book.area("Kragten!D5").first] == f"D3+D4*'Workings (Inputs)'!$D${places[1][1]}"
