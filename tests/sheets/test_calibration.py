"""templates/calibration.xlsx, filled in through LibreOffice as a new user would."""

import itertools
import math

import GTC
import pytest
from scipy import stats

import kragten
from kragten.sheets.templates.calibration import samples
from tests.curves import CADMIUM, POWERS, ByScipy, X, Y
from tests.support import ROOT, cells_of, complaints, copies_of, edited, in_ironcalc, mostly_long

BLANK, EXAMPLE = ROOT / "templates/calibration.xlsx", ROOT / "workbooks/calibration.xlsx"
# The standards and the samples start in row 6. The settings are in D5 to D13 of Curve.
FIT, WEIGHTS, UNIT, STOCK, DILUTION = (f"Curve!D{row}" for row in range(5, 10))
A5 = [
    ("type", "Standards!A6", *([x, *CADMIUM[1][3 * i : 3 * i + 3]] for i, x in enumerate(CADMIUM[0][::3]))),
    ("type", UNIT, ["mg/L"], [0]),
    ("type", "Samples!A6", ["Extract", 0.0712, 0.0716]),
]
LONG = [
    ("type", "Standards!A6", *zip(X, Y, strict=True)),
    ("type", STOCK, [0.005], [0.002]),
    (
        "type",
        "Samples!A6",
        ["a", 7.4, 7.55],
        ["b", "", 12.1, "", "", "", "", 50],
        ["c", 30, "", "", "", "", "", 4, 0.02],
    ),
    ("type", "Samples!A205", ["last", 0.2]),
]
KINDS = list(itertools.product(POWERS, ("none", "1/x", "1/x²", "1/y", "1/y²")))


def one(*entries):
    return [*LONG, ("clear", "Samples!A6:I6"), ("type", "Samples!A6", ["a", *entries])]


FLAGGED = {
    "too strong": (one(45), "WARNING: above the highest standard", True),
    "too weak": (one(0.2), "WARNING: below the limit of detection; below the lowest", True),
    "a slip among the responses": (one(7.4, 17.4), "WARNING: its responses scatter too much", True),
    "text": (one(7.4, "n.d."), "ERROR: a response is not a number", False),
    "no response": (one(), "enter a response", False),
    "a factor of 0": (one(7.4, *[""] * 5, 0), "ERROR: the dilution factor must be a positive number", False),
    "a percentage with no sign": (one(7.4, *[""] * 5, 10, 0.5), "ERROR: the dilution's u: write a fraction", False),
    "no u for a dilution": ([*one(7.4, *[""] * 5, 10), ("clear", DILUTION)], "enter the dilution's u", False),
    "past the quadratic": ([*one(9000), ("type", FIT, ["quadratic"])], "ERROR: the quadratic never reaches", False),
}
STOPPED = {
    "nothing typed": ([], "enter the standards"),
    "no u for the stock": ([*LONG, ("clear", STOCK)], "enter the uncertainty of the stock"),
    "an unknown fit": ([*LONG, ("type", FIT, ["cubic"])], "ERROR: see the check beside each setting"),
    "text among the standards": (
        [*LONG, ("type", "Standards!C8", ["'2,1"])],
        "ERROR: row 8: a response is not a number",
    ),
    "no concentration": ([*LONG, ("clear", "Standards!A7")], "ERROR: row 7: the concentration is missing"),
    "too few points": ([*LONG, ("clear", "Standards!A6:B11")], "ERROR: a straight-line fit needs at least three"),
    "a negative blank under 1/y": (
        [*LONG, ("type", "Standards!A20", [0, -0.01]), ("type", WEIGHTS, ["1/y"])],
        "row 20: its weight",
    ),
    "too many samples": ([*LONG, ("type", "Samples!A206", ["more", 3])], "ERROR: there is data below the first 200"),
    "pasted with its headings": ([*LONG, ("type", "Samples!A5", ["ID", "Abs"])], "ERROR: a heading over the data"),
}
DOUBTED = {
    "A5": (A5, "a quadratic fits clearly better than a line"),
    "an intercept": (
        [*LONG, ("type", "Standards!B6", *([y + 0.6] for y in Y)), ("type", FIT, ["origin"])],
        "the standards miss the origin",
    ),
    "a column of means": (
        [*LONG, ("type", "Standards!C6", *([y + 0.1, y + 0.05] for y in Y))],
        "the last response of each standard seems to be a mean",
    ),
    "a number beside them": ([*LONG, ("type", "Standards!I7", [1.1])], "to the right of the standards are not read"),
    "a sample in an inserted row": (
        [*LONG, ("clear", "Samples!A205:B205"), ("insert", "Samples!A7"), ("type", "Samples!A7", ["new", 3])],
        "a sample's row has no formulas",
    ),
}
EDITED = {
    "sorted": [*LONG, ("sort", "Samples!A6:I8", 0, False), ("sort", "Standards!A6:B13", 1, False)],
    "rows deleted": [*LONG, ("delete", "Samples!A6"), ("delete", "Standards!A30:A40")],
    "cut": [*LONG, ("cut", "Samples!A7:I7", "Samples!A12"), ("cut", "Standards!B6", "Standards!E6")],
    "picked": [*LONG, ("type", "Budget!B4", ["#3 c"])],
    "full": [*LONG, ("type", "Samples!A6", *([f"s{i}", 1.5 + i / 6, 1.55 + i / 6] for i in range(200)))],
}


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    jobs = {kind: [*LONG, ("type", FIT, [kind[0]], [kind[1]])] for kind in KINDS} | EDITED
    jobs |= {name: case[0] for name, case in (FLAGGED | STOPPED | DOUBTED).items()}
    return copies_of(BLANK, jobs, tmp_path_factory.mktemp("curve"))


def results(read):
    """Each sample's result, u, k and U."""
    return {name: read(f"Samples!O{row}:R{row}") for row, name in enumerate(read("Samples!A6:A205"), 6) if name}


def expected(other, responses, factor=1, u_rel=0):
    found = GTC.ureal(*other.reading(responses), other.dof) * GTC.ureal(1, 0.005) * GTC.ureal(factor, factor * u_rel)
    k = stats.t.ppf((1 + 0.9545) / 2, int(found.df))
    return pytest.approx([found.x, found.u, k, k * found.u], rel=1e-6)


def all_expected(other):
    given = {"a": ([7.4, 7.55],), "b": ([12.1], 50, 0.002), "c": ([30], 4, 0.02), "last": ([0.2],)}
    return {name: expected(other, *arguments) for name, arguments in given.items()}


@pytest.mark.parametrize("kind", mostly_long(KINDS, ("line", "1/x²"), ("quadratic", "1/y")))
def test_every_fit_and_weighting_with_the_stock_and_the_dilution(copies, kind):
    read, other = cells_of(copies[kind]), ByScipy(*kind)
    assert results(read) == all_expected(other), kind
    at_lowest = float(other._curve(other.coefficients, 1.0))
    assert read("value_LOD") == [pytest.approx(3.3 * math.sqrt(other.read([at_lowest])[2]))], kind
    report = kragten.check_workbook(copies[kind])
    assert report.ok, report
    assert "the 4 results agree" in report.verdict, report


def test_quam_a5(copies):
    want = GTC.type_a.line_fit(*CADMIUM).x_from_y([0.0712, 0.0716])
    for read in map(cells_of, (copies["A5"], EXAMPLE)):
        assert read("Samples!O6:P6") == pytest.approx([want.x, want.u])
        assert read("Samples!S6:V6") == ["(0.260 ± 0.039) mg/L", "", "", "ok"]


@pytest.mark.parametrize("name", mostly_long(FLAGGED, "too weak"))
def test_a_sample_is_flagged_and_the_others_go_on(copies, name):
    _, flag, has_result = FLAGGED[name]
    read = cells_of(copies[name])
    assert (read("Samples!V6")[0][: len(flag)], read("Samples!O6") != [""]) == (flag, has_result), name
    assert read("Samples!V8") == ["ok"], name
    assert kragten.check_workbook(copies[name]).ok, name


@pytest.mark.parametrize("name", mostly_long(STOPPED, "no concentration"))
def test_a_fault_of_the_whole_stops_every_result(copies, name):
    _, cause = STOPPED[name]
    read = cells_of(copies[name])
    assert cause in read("Samples!A3")[0], (name, read("Samples!A3"))
    assert set(read("Samples!O6:U205")) == {""}, (name, read("Samples!A3"))
    assert kragten.check_workbook(copies[name]).ok == cause.startswith("enter"), name


@pytest.mark.parametrize("name", mostly_long(DOUBTED, "A5"))
def test_doubts_stand_over_the_results(copies, name):
    _, cause = DOUBTED[name]
    read = cells_of(copies[name])
    assert cause in read("Samples!A3")[0], (name, read("Samples!A3"))
    assert read("Samples!O6") != [""], (name, read("Samples!A3"))


def test_sound_standards_raise_no_doubt(copies):
    assert cells_of(copies["line", "1/x²"])("Samples!A3") == ["ok"]


@pytest.mark.parametrize("name", mostly_long(["sorted", "cut", "rows deleted"], "sorted"))
def test_each_result_stays_beside_its_sample(copies, name):
    want = all_expected(ByScipy("line"))
    found = results(cells_of(copies[name]))
    assert found == {key: figures for key, figures in want.items() if (key, name) != ("a", "rows deleted")}, name
    assert kragten.check_workbook(copies[name]).ok, (name, kragten.check_workbook(copies[name]))


def test_the_budget_of_the_sample_that_is_picked(copies):
    read, other = cells_of(copies["picked"]), ByScipy("line")
    x, gradient, own = other.read([30])
    parts = [
        4 * own**0.5,
        4 * (gradient @ other.covariance @ gradient) ** 0.5,
        0,
        4 * x * 0.005,
        4 * x * 0.02,
        0,
        0,
        0,
        0,
    ]
    assert read("Budget!A6")[0].startswith("#3 c: (")
    assert read("Budget!D24:D32") == pytest.approx(parts)
    assert read("Budget!G24:G32") == pytest.approx([(part / math.hypot(*parts)) ** 2 for part in parts])


@pytest.mark.long
def test_a_full_sheet_passes_check_and_audit(copies):
    assert "the 200 results agree" in kragten.check_workbook(copies["full"]).verdict
    assert not complaints(kragten.audit_workbook(copies["full"]))


def test_ironcalc_agrees(tmp_path):
    value = in_ironcalc(edited(EXAMPLE, tmp_path / "a.xlsx"))
    found = [value("Samples", row, column) for row in range(6, 10) for column in range(15, 23)]
    assert found == pytest.approx(cells_of(EXAMPLE)("Samples!O6:V9"))


def test_check_notices_a_formula_that_was_written_wrongly(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "root_of_squares", lambda terms: f"SUM({','.join(terms)})")
    kragten.write_template("calibration", tmp_path / "a.xlsx", example=True)
    assert {f.rule for f in kragten.check_workbook(tmp_path / "a.xlsx").findings if f.severity == "error"} == {
        "mismatch"
    }
