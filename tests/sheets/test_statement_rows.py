"""Statements retyped in the workbook, and recalculated by LibreOffice and IronCalc."""

import math

import pytest
from openpyxl import load_workbook

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import (
    DATA,
    FLASK,
    complaints,
    edited,
    edited_in_libreoffice,
    flask_by_gtc,
    in_ironcalc,
    model_file,
    mostly_long,
    named,
)

# The variance of each term of tests/data/statements.toml, in mL², and its degrees of freedom.
TERMS = {
    "V.calibration": (0.1**2 / 6, math.inf),
    "V.filling": (0.02**2, 9),
    "V.temperature": ((0.084 + 0.00025) ** 2 / 3, math.inf),
    "s": (0.03**2, 3),
    "w": (0.1**2 / 3, 2),
    "w.resolution": (0.05**2 / 3, math.inf),
    "x": (0.1**2 / 2, math.inf),
    "p": (0.025**2 / 3, 40),
    "z": (0.2**2 * 1.25 / 6, math.inf),
    "g": (0.1**2, math.inf),
    "t": (0.1**2, math.inf),
    "f": (0.75**2, math.inf),
}
# What is typed, by row and column; then the change of the value, and the terms that change.
RIGHT = {
    "nothing": ({}, 0, {}),
    "the volume": (
        {"V D": 0.25},
        150,
        {"V.filling": (0.05**2, 9), "V.temperature": ((0.21 + 0.00025) ** 2 / 3, math.inf)},
    ),
    "a number over a formula": ({"V.temperature E": 0.003}, 0, {"V.temperature": (3, math.inf)}),
    "a distribution": ({"V.calibration G": "rectangular"}, 0, {"V.calibration": (0.01 / 3, math.inf)}),
    "n": ({"s H": 9, "s E": 3}, 0, {"s": (4, 8)}),
    "an SD of earlier work": ({"s H": 1, "s I": 7, "s E": 1}, 0, {"s": (4, 7)}),
    "a limit": ({"x.upper D": 9.4}, 0.9, {"x": (0.5, math.inf)}),
    "beta": ({"z H": 0}, 0, {"z": (0.04 / 6, math.inf)}),
    "the pooled SD": ({"p.readings E": 3, "p.readings I": 5}, 0, {"p": (3, 5)}),
    "a fourth reading": ({"Observations 2!A10": 0.06}, 0.01, {"p": (0.025**2 / 4, 40)}),
    "a single reading": ({"Observations 2!A8": "", "Observations 2!A9": ""}, -0.01, {"p": (0.025**2, 40)}),
    "a plain u made an SD": ({"g F": "SD", "g H": 4, "g G": "t"}, 0, {"g": (0.05**2, 3)}),
}
NONE = {
    "a component with a value": ({"V.filling D": 1}, "a component has no value"),
    "a u beside the components": ({"V E": 0.1}, "typed in the rows of its components"),
    "another formula": ({"V.temperature E": "V * 2"}, "the formula cannot be changed here"),
    "a formula stated otherwise": ({"V.temperature F": "relative"}, "the formula is stated as half-width"),
    "a negative formula": ({"V D": -1}, "the uncertainty is negative"),
    "a blank component": ({"V.calibration E": None}, "enter the uncertainty"),
    "limits the wrong way round": ({"x.lower D": 8}, "the wrong way round"),
    "a number for the limits' width": ({"x E": 1}, "it follows from the limits"),
    "half a reading": ({"s H": 2.5}, "an SD needs n"),
    "one reading": ({"s H": 1}, "one reading has no SD"),
    "no beta": ({"z H": None}, "a trapezoid needs β"),
    "a lognormal at zero": ({"g D": 0}, "a lognormal value must be positive"),
    "a count typed": ({"p.readings H": 9}, "n is counted in the data"),
    "three digits": ({"digits D": 3}, "enter 1 or 2"),
}
DOUBTED = {
    "a value off the middle": ({"x D": 7.45}, "x is not the middle of its limits"),
    "readings that scatter": ({"Observations 2!A8": 0.5}, "more than the pooled SD"),
    "a negative term": ({"L D": 50_000, "V D": -0.001}, "is negative"),
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    kragten.write_sheet(DATA / "statements.toml", path := tmp_path_factory.mktemp("rows") / "a.xlsx")
    return path


def addressed(path, typed):
    rows = {cell.value: cell.row for cell in load_workbook(path)["Inputs"]["A"]}
    return {key if "!" in key else f"Inputs!{key[-1]}{rows[key[:-2]]}": entry for key, entry in typed.items()}


@pytest.fixture(scope="module")
def recalculated(written):
    steps = [
        [("type", *item[:1], [item[1]]) for item in addressed(written, typed).items()] for typed, *_ in RIGHT.values()
    ]
    steps.append([("sort", "Inputs!A3:I17", 0, False)])
    copies = edited_in_libreoffice([(written, each) for each in steps], written.parent)
    return dict(zip([*RIGHT, "the rows sorted"], copies, strict=True))


@pytest.mark.parametrize("edit", mostly_long([*RIGHT, "the rows sorted"]))
def test_the_workbook_follows_and_check_proves_it(recalculated, edit):
    _, shift, changed = RIGHT.get(edit, RIGHT["nothing"])
    terms = (TERMS | changed).values()
    variance = sum(part for part, _ in terms)
    want = 119.22 + shift, math.sqrt(variance), variance**2 / sum(part**2 / dof for part, dof in terms)
    y = named(load_workbook(recalculated[edit], data_only=True), "value_y")
    assert [y.offset(column=i).value for i in range(3)] == pytest.approx(want, rel=1e-9)
    report = kragten.check_workbook(recalculated[edit])
    assert report.ok, report
    found = report.models[0].budget["y"]
    assert (found.value, found.u, found.dof) == pytest.approx(want, rel=1e-9)


def evaluated(written, tmp_path, typed):
    copy = edited(written, tmp_path / "b.xlsx", addressed(written, typed))
    book = open_book(copy)
    value = Evaluator(book).value
    return copy, value(book.area("u_y").first), " ".join(str(value(cell)) for cell in book.formulas if cell[0] < 2)


@pytest.mark.parametrize("edit", NONE)
def test_a_bad_statement_gives_no_result_and_says_why(written, tmp_path, edit):
    copy, u, said = evaluated(written, tmp_path, NONE[edit][0])
    assert u == ""
    assert NONE[edit][1] in said
    assert {f.rule for f in kragten.check_workbook(copy).findings if f.severity == "error"} == {"input"}


@pytest.mark.parametrize("edit", DOUBTED)
def test_the_sheet_and_check_warn_alike(written, tmp_path, edit):
    typed, doubt = DOUBTED[edit]
    copy, u, said = evaluated(written, tmp_path, typed)
    report = kragten.check_workbook(copy)
    assert u > 0
    assert doubt in said
    assert report.ok
    assert doubt in str(report.findings)


def test_the_flask_in_ironcalc_with_its_divisors_and_shares(tmp_path):
    kragten.write_sheet(model_file(tmp_path, "y = m / V", FLASK), path := tmp_path / "a.xlsx")
    value = in_ironcalc(edited(path, tmp_path / "b.xlsx", {"in_V": 250} | addressed(path, {"rounding D": "up"})))
    want, parts = flask_by_gtc(250)
    shown = [[value("Inputs", row, column) for column in (10, 11, 12)] for row in (5, 6, 7)]
    sizes = zip((0.1, 0.02, 0.21), (6**0.5, 1, 3**0.5), parts, strict=True)
    assert shown == [pytest.approx([amount, divisor, part.u]) for amount, divisor, part in sizes]
    top = next(cell.row for cell in load_workbook(path)["Summary"]["A"] if cell.value == "V.calibration")
    shares = [(want.x / 250 * part.u / want.u) ** 2 for part in parts]
    assert [value("Summary", top + i, 8) for i in range(3)] == pytest.approx(shares, rel=2e-3)
    assert value("Summary", 3, 1) == "y = (0.40112 ± 0.00058), k = 2.00"


def test_the_summary_has_monte_carlos_statement_only_while_it_holds(tmp_path):
    kragten.write_sheet("jcgm101-mass", path := tmp_path / "a.xlsx")

    def top(changes):
        book = open_book(edited(path, tmp_path / "b.xlsx", changes))
        return [Evaluator(book).value((0, row, 1)) for row in (4, 5)]

    assert top({})[0] == "dm = (1.23 ± 0.15) mg, 95.45 % interval by Monte Carlo"
    statement, warning = top({"in_rho_a_lower": 0.9, "in_rho_a_upper": 1.5})
    assert statement == "dm = (1.23 ± 0.11) mg, k = 2.00"
    assert "Run kragten check" in warning
    # GUM 5.1.2: the product of u(rho_a) and u(1/rho_W - 1/rho_R) times the mass.
    term = 1e5 * 0.3 / 3**0.5 * math.hypot(1000, 50) / 3**0.5 / 8000**2
    [compared] = kragten.check_workbook(tmp_path / "b.xlsx").models
    assert compared.sheet["dm"]["u_second_order"] == pytest.approx(math.hypot(0.05, 0.02, term), rel=1e-3)


def test_a_wrongly_written_second_order_term_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr("kragten.sheets.method.second_order._meetings", lambda model, outputs: [])
    assert "exact derivatives give 0.07496" in str(kragten.write_sheet("jcgm101-mass", tmp_path / "a.xlsx"))


@pytest.mark.parametrize("model", ["quam-a3", "ea-s2", "ea-s4", DATA / "statements.toml"])
def test_the_audit_has_nothing_against_them(tmp_path, model):
    kragten.write_sheet(model, tmp_path / "a.xlsx")
    assert not complaints(kragten.audit_workbook(tmp_path / "a.xlsx"))
