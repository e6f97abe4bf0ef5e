"""Components, limits, SDs and formulas in an inputs table and in a batch."""

import csv
import math

import GTC
import pytest

import kragten
from kragten import KragtenError, udf
from tests.support import FLASK, cli, flask_by_gtc, model_file

PLAIN = 'm = { value = 1, u = 1, unit = "mg" }\nV = { value = 1, u = 1, unit = "mL" }'
TABLES = {
    "dotted names": """name,value,u,half_width,distribution,dof
m,100.28,0.05
V,100
V.calibration,,,0.1,triangular
V.filling,,0.02,,,9
V.temperature,,,V * 4 * 2.1e-4,rectangular
""",
    "a column, divisors and decimal commas": """name;component;value;half-width;u;Divisor;dof
m;balance;100,28;;0,05
V;Calibration (class A);100;0,1;;√6
;filling;;;0,02;;9
;temperature;;V*4*2,1e-4;;√3
""",
    "the value repeated, limits and an SD": """name,Source of uncertainty,value,u,lower,upper,SD,n,dof,distribution
V,calibration,100,,-0.1,0.1,,,,triangular
V,filling,100,,,,0.04,4,9
V,temperature,0,=0.084/SQRT(3)
m,,100.28,0.05
""",
    "other units, and the components first": """name,value,u,half_width,distribution,dof,unit
V.calibration,,,0.0002 / 2,triangular
V.filling,,20,,,9,µL
V.temperature,,,0.084 %,rectangular
V,0.1,,,,,L
m,0.10028,0.05 mg,,,,g
""",
}


def budget_of(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return kragten.budget(model_file(tmp_path, "y = m / V", PLAIN), tmp_path / "t.csv")


def figures(y):
    return (y.x, y.u, y.df) if isinstance(y, GTC.lib.UncertainReal) else (y.value, y.u, y.dof)


@pytest.mark.parametrize("layout", TABLES)
def test_the_flask_in_a_table(tmp_path, layout):
    found = budget_of(tmp_path, TABLES[layout])
    assert figures(found["y"]) == pytest.approx(figures(flask_by_gtc()[0]))
    assert len(found["y"].budget[1].components) == 3
    assert not [text for text in found.warnings if "converted" not in text]


def test_a_line_break_in_the_name_of_a_component_is_a_space(tmp_path):
    found = budget_of(tmp_path, 'name,component,value,u\nm,,1,0\nV,"filling to\nthe mark",1,0.3\nV,drift,,0.4\n')
    assert [part.name for part in found["y"].budget[1].components] == ["filling to the mark", "drift"]


def test_the_flask_in_a_worksheet_function(tmp_path):
    rows = [[*row, *[None] * (6 - len(row))] for row in csv.reader(TABLES["dotted names"].splitlines())]
    assert udf.kragten_u(str(model_file(tmp_path, "y = m / V", PLAIN)), rows) == pytest.approx(flask_by_gtc()[0].u)


@pytest.mark.parametrize(
    ("columns", "row", "u", "dof"),
    [
        ("lower,upper", "99,101", 1 / 3**0.5, math.inf),
        ("value,RSD (%),n", "100,2,4", 1, 3),
        ("values,sd,dof", "99 101,3,20", 3 / 2**0.5, 20),
        ("values,pooled SD", "99 101,3", 3 / 2**0.5, math.inf),
        ("value,half_width,distribution,beta", "100,2,trapezoidal,0.5", 2 * (1.25 / 6) ** 0.5, math.inf),
        ("value,u", "100,0.5 % of reading + 0.25", 0.75, math.inf),
        # Beside what tables have always stated, these columns are for information.
        ("value,u,sd,n,lower,upper,component", "100,0.5,9,9,0,1,flask", 0.5, math.inf),
        ("values,sd,n", "99 101,1.41,2", 1, 1),
    ],
)
def test_one_input(tmp_path, columns, row, u, dof):
    (tmp_path / "t.csv").write_text(f"name,{columns}\nx,{row}\n", encoding="utf-8")
    y = kragten.budget(model_file(tmp_path, "y = x", "x = { value = 1, u = 1 }"), tmp_path / "t.csv")["y"]
    assert figures(y) == pytest.approx((100, u, dof))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("V,100\nV.a,100,0.1", "row 4: V.a: a component has no value"),
        ("V,100,0.1\nV.a,,0.1", "row 3: V: its uncertainty comes from its components"),
        ("V.a,,0.1", "row 3: V: it has no 'value'"),
        ("V,100\nV.a,,0.1\nV.a,,0.2", "row 5: V.a is given twice"),
        ("V,100\nV.a,,0.1\nV.b", "row 5: V.b: it has no uncertainty"),
        ("V,100\nV.a,,0.1\nW.b,,V * 2", "row 5"),
        ("V,100,0.1 * W", "'W' is not an input"),
        ("V,100,12/03/2026", "is not a number"),
        ("V,0.1,0.001 * V + 0.0001,L", "give this row in mL"),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(KragtenError, match=cause):
        budget_of(tmp_path, f"name,value,u,unit\nm,1,0.1\n{rows}\n")


def test_the_table_to_fill_keeps_how_each_component_is_stated(tmp_path):
    path = model_file(tmp_path, "y = m / V", FLASK)
    cli("new", path, table := tmp_path / "t.csv")
    rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    typed = [{"value": 100.28, "u": 0.05}, {"value": 250}, {"half_width": 0.1}, {"u": 0.02}, {}]
    assert not [row[key] for row, own in zip(rows, typed, strict=True) for key in own if row[key]]
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | own for row, own in zip(rows, typed, strict=True))
    assert figures(kragten.budget(path, table)["y"]) == pytest.approx(figures(flask_by_gtc(250)[0]))


def batch_of(tmp_path, text, inputs=FLASK, equation="y = m / V"):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return kragten.batch_budgets(model_file(tmp_path, equation, inputs), tmp_path / "t.csv")


def assert_samples(tmp_path, batch, wanted):
    """In Python, and for the first sample in the live table of the workbook."""
    assert [figures(outputs["y"]) for _, outputs in batch] == [pytest.approx(want) for want in wanted]
    batch.save(tmp_path / "a.xlsx")
    report = kragten.check_workbook(tmp_path / "a.xlsx")
    assert report.ok
    assert figures(report.models[0].budget["y"]) == pytest.approx(wanted[0])


def test_a_formula_follows_each_sample_and_a_component_may_differ(tmp_path):
    batch = batch_of(tmp_path, "sample,V,u(V.filling)\nA,250,0.05\nB,100,\nC,-5,\n")
    assert_samples(tmp_path, batch, [figures(flask_by_gtc(250, 0.05)[0]), figures(flask_by_gtc()[0])])
    assert "V.temperature, 'V * 4 * 2.1e-4', is negative" in batch.problems[0]["reason"]
    assert [outputs["y"].budget[1].components[2].amount for _, outputs in batch] == pytest.approx([0.21, 0.084])


def test_each_sample_brings_its_sd_and_n(tmp_path):
    text = "sample,x,SD(x),n\nA,5,0.3,9\nB,6,0.4,4\nC,7,0.1,1\nD,7,0.1,\n"
    batch = batch_of(tmp_path, text, "x = { value = 1, u = 1 }", "y = x")
    assert_samples(tmp_path, batch, [(5, 0.1, 8), (6, 0.2, 3)])
    assert [p["reason"] for p in batch.problems] == ["one reading of x has no SD of its own", "n(x) is empty"]


def test_a_pooled_sd_serves_each_samples_n_unless_it_has_its_own(tmp_path):
    inputs = "x = { values = [1, 1.1], sd = 0.6, dof = 30, components.bias = { u = 0.4 } }"
    batch = batch_of(tmp_path, "sample,x,sd(x),n(x)\nA,5,,4\nB,6,0.9,9\n", inputs, "y = x")
    assert_samples(tmp_path, batch, [(5, 0.5, 30 / 0.36**2), (6, 0.5, 8 / 0.36**2)])


def test_a_samples_own_u_stands_for_all_components(tmp_path):
    batch = batch_of(tmp_path, "sample,u(V)\nA,\nB,0.3\n")
    own = GTC.ureal(100.28, 0.05) / GTC.ureal(100, 0.3)
    assert_samples(tmp_path, batch, [figures(flask_by_gtc()[0]), figures(own)])
    with pytest.raises(KragtenError, match=r"there is no component V\.fill \(did you mean"):
        batch_of(tmp_path, "sample,u(V.fill)\nA,1\n")
