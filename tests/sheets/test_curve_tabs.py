"""Curves and groups, live in a model's workbook."""

import itertools

import GTC
import pytest
from openpyxl import load_workbook

import kragten
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.curves import POWERS, WEIGHTINGS, ByScipy, X, Y, curve_file
from tests.support import complaints, edited, edited_in_libreoffice, in_ironcalc, model_file, named, through_libreoffice

# The data start in row 7, and the responses of c and b in row 8.
RETYPED = {"Data!B8": 1.05, "Responses!A8": 13.0, "Responses!A9": None, "Responses!A12": 13.2, "Responses!B8": 0.4}


@pytest.mark.long
def test_every_fit_follows_what_is_typed_in_libreoffice_and_ironcalc(tmp_path):
    kinds, copies = list(itertools.product(POWERS, WEIGHTINGS)), []
    for i, (fit, weighting) in enumerate(kinds):
        model = curve_file(tmp_path, fit, WEIGHTINGS[weighting] + "\nmax_rows = 12")
        kragten.write_sheet(model, path := tmp_path / f"stored-{i}.xlsx")
        copies.append(edited(path, tmp_path / f"{i}.xlsx", RETYPED))
    for kind, copy, path in zip(kinds, copies, through_libreoffice(copies, tmp_path), strict=True):
        want = pytest.approx(ByScipy(*kind, y=[Y[0], 1.05, *Y[2:]]).result([13.0, 13.2], [0.4]), rel=1e-7)
        book, value = load_workbook(path, data_only=True), in_ironcalc(copy)
        cells = [named(book, name) for name in ("value_y", "u_y")]
        assert [cell.value for cell in cells] == want, kind
        assert [value("Summary", cell.row, cell.column) for cell in cells] == want, kind
        assert kragten.check_workbook(path).ok, kind
        assert len(book["Data"]._charts) == 2


def state(path, changes):
    """The line under the statement, whether there is a result, and the check of the file."""
    book = open_book(copy := edited(path, path.with_name("b.xlsx"), changes))
    value = Evaluator(book).value
    return value(book.area("Summary!A4").first), value(book.area("value_y").first) != "", kragten.check_workbook(copy)


def column(letter, numbers):
    return {f"Data!{letter}{row}": x for row, x in itertools.zip_longest(range(7, 15), numbers)}


@pytest.mark.parametrize(
    ("fit", "weighting", "changes", "shown", "reported"),
    [
        ("line", "none", {"Responses!B8": 0.3}, "b is outside the standards", "b is read outside"),
        ("line", "none", {"Responses!A9": 9.5}, "responses of c scatter more", "responses of c scatter more"),
        ("line", "none", {"Data!B14": 35}, "a quadratic fits clearly better", "shows curvature"),
        ("origin", "none", column("B", [y + 0.6 for y in Y]), "miss the origin", "not pass through the origin"),
        ("line", "u_y", {"Data!B10": 5.6}, "scatter more than their u", "scatter more than their stated"),
        ("line", "u_y", column("C", [2] * 8), "far less than their u", "far less than their stated"),
        ("line", "none", column("B", [1, 9, 0, 12, 2, 3, 25, 22]), "slope is poorly known", "slope of the curve"),
    ],
)
@pytest.mark.long
def test_the_sheet_and_check_have_the_same_doubts(tmp_path, fit, weighting, changes, shown, reported):
    kragten.write_sheet(curve_file(tmp_path, fit, WEIGHTINGS[weighting]), path := tmp_path / "a.xlsx")
    assert state(path, {})[0].startswith("ok")
    said, has_result, report = state(path, changes)
    assert shown in said
    assert has_result
    assert report.ok
    assert reported in " ".join(f.message for f in report.findings)


@pytest.mark.parametrize(
    ("fit", "weighting", "changes", "shown"),
    [
        ("line", "none", {"Responses!B8": None}, "enter the responses of b"),
        ("line", "none", {"Responses!A9": "7,55"}, "ERROR: Responses: row 9: c is not a number"),
        ("line", "none", {"Responses!A40": 7.5}, "below the first 25 rows"),
        ("line", "none", column("B", [3] * 8), "the curve is flat"),
        ("line", "1/y", {"Data!B9": 0}, "row 9: the weight is undefined"),
        ("line", "1/y", {"Data!B9": -0.1}, "row 9: the weight must be positive"),
        ("line", "u_y", {"Data!C10": 0}, "row 10: uA must be positive"),
        ("line", "u_x", {"Data!D10": -1}, "row 10: ux must not be negative"),
        ("quadratic", "none", {"Responses!B8": 9000}, "b: the quadratic never reaches"),
        ("quadratic", "none", {"Data!B14": 1.0}, "has this response twice"),
        ("quadratic", "none", column("A", [1, 1, 1, 1, 2, 2, 2, 2]), "three different values of x"),
        (
            "quadratic",
            "none",
            {f"Data!{c}{row}": None for c in "ABCD" for row in range(10, 15)},
            "at least four points",
        ),
    ],
)
def test_what_python_refuses_gives_no_result_in_the_sheet(tmp_path, fit, weighting, changes, shown):
    model = curve_file(tmp_path, fit, WEIGHTINGS[weighting] + "\nmax_rows = 12")
    kragten.write_sheet(model, path := tmp_path / "a.xlsx")
    said, has_result, report = state(path, changes)
    assert shown in said, said
    assert not (has_result), said
    assert not (report.ok), said


@pytest.mark.parametrize("weighting", ["1/x²", "u_y"])
@pytest.mark.parametrize("fit", POWERS)
@pytest.mark.long
def test_the_audit_has_nothing_against_them(tmp_path, fit, weighting):
    kragten.write_sheet(
        curve_file(tmp_path, fit, WEIGHTINGS[weighting] + "\nmax_rows = 12"), path := tmp_path / "a.xlsx"
    )
    report = kragten.audit_workbook(path)
    assert not complaints(report)
    proved = [b.u_gum for b in report.budgets if b.kind == "Kragten table"]
    assert proved == pytest.approx([ByScipy(fit, weighting).result()[1]] * 2)


def test_two_columns_off_one_set_of_standards_are_correlated_as_their_residuals(tmp_path):
    inputs = 'a = { slope = "A", against = "x" }\nb = { slope = "B", against = "x" }'
    other = [1.2, 0.9, 2.2, 5.0, 5.3, 9.7, 20.2, 39.9]
    model = curve_file(tmp_path, "line", WEIGHTINGS["1/x²"], inputs, "y = a - b", x=X, A=Y, B=other)
    [compared] = kragten.write_sheet(model, tmp_path / "a.xlsx").models
    slope = GTC.type_a.line_fit_rwls(X, [a - b for a, b in zip(Y, other, strict=True)], X).slope
    assert [compared.budget["y"].u, compared.sheet["y"]["u"]] == pytest.approx([slope.u] * 2)


def test_groups_follow_their_labels(tmp_path):
    rows = [[1, 1.0], [1, 3.0], ["T*", 5.0], ["Tue", 9.0]]
    rest = f"[data]\ncolumns = {{ day = {{}}, m = {{}} }}\nrows = {rows}"
    kragten.write_sheet(
        model_file(tmp_path, "y = a", 'a = { mean = "m", by = "day" }', rest), path := tmp_path / "a.xlsx"
    )
    more = [("type", "Data!A13", ["tue ", 11], [1, 5], [2, 8]), ("sort", "Data!A7:B15", 1, False)]
    added, unlabelled = edited_in_libreoffice([(path, more), (path, [("clear", "Data!A8")])], tmp_path)
    book, want = load_workbook(added, data_only=True), GTC.type_a.estimate([3, 5, 10, 8])
    assert [named(book, name).value for name in ("value_y", "u_y")] == pytest.approx([want.x, want.u])
    assert kragten.check_workbook(added).ok
    assert load_workbook(unlabelled, data_only=True)["Summary"]["A4"].value == "ERROR: row 8: day is empty"


def test_groups_of_bracketed_samples(tmp_path):
    days = {"Mon": [1.0, 1.2, 1.0, 1.4, 1.0], "Tue": [2.0, 3.0, 2.0], "Wed": [1.0, 1.1, 1.2]}
    rows = [[day, ("standard", "sample")[i % 2], r] for day, ratios in days.items() for i, r in enumerate(ratios)]
    rest = (
        f'[data]\ncolumns = {{ day = {{}}, role = {{}}, r = {{}} }}\nrows = {rows}\nequations = "d = s / ref"\n'
        'bracket = { role = "role", of = "r", sample = "s", standard = "ref" }'
    )
    model = model_file(tmp_path, "y = a", 'a = { mean = "d", by = "day" }', rest)
    [compared], want = kragten.write_sheet(model, tmp_path / "a.xlsx").models, GTC.type_a.estimate([1.3, 1.5, 1.0])
    assert [compared.sheet["y"]["value"], compared.sheet["y"]["u"]] == pytest.approx([want.x, want.u])
