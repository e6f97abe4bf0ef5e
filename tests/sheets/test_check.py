import pytest
from openpyxl import load_workbook

import kragten
from kragten import KragtenError
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import DATA, cli, edited, model_file, through_libreoffice
from tools.validation import arguments


@pytest.fixture
def difference(tmp_path):
    inputs = "a = { value = 2, u = 0.3 }\nb = { value = 1, half_width = 0, distribution = 'rectangular' }"
    kragten.write_sheet(model_file(tmp_path, "y = a - b", inputs), tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def retyped(path, changes):
    """The edited copy, and a function that gives a named cell's value in it, or all its texts."""
    copy = edited(path, path.with_name("b.xlsx"), changes)
    book = open_book(copy)
    value = Evaluator(book).value
    return (
        copy,
        lambda name=None: value(book.area(name).first) if name else " ".join(str(value(c)) for c in book.formulas),
    )


def test_damage_to_each_kind_of_formula_is_named_by_its_cell(tmp_path):
    kragten.write_sheet(DATA / "format-1.toml", path := tmp_path / "a.xlsx")
    book = open_book(path)
    cells = [cell for cell in book.formulas if book.sheets[cell[0]] != "Record"]
    kinds = {(cell[0], book.formula(cell).shape): cell for cell in cells}.values()
    assert len(kinds) > 80
    for how in (lambda cell: 1.234, lambda cell: f"=({book.formulas[cell]})*1.0001", lambda cell: None):
        report = kragten.check_workbook(edited(path, tmp_path / "b.xlsx", {book.label(c): how(c) for c in kinds}))
        damaged = {c for f in report.findings if f.rule == "damaged-formula" for c in f.cells}
        assert damaged == {book.label(cell) for cell in kinds}
    printed = cli("check", edited(path, tmp_path / "b.xlsx", {"Kragten!F3": 8}), status=1).stdout
    assert "Kragten!F3" in printed and "u (workbook)" in printed
    assert "±" in cli("check", path).stdout and "±" not in printed


def test_a_wrongly_written_formula_fails_the_cross_check(tmp_path, monkeypatch):
    monkeypatch.setattr("kragten.sheets.drafting.formulas._call", lambda function, *a: f"LOG10({a[0]})")
    with pytest.raises(KragtenError, match="fails its cross-check"):
        kragten.write_sheet(model_file(tmp_path, "y = ln(x)", "x = { value = 2, u = 0.1 }"), tmp_path / "a.xlsx")
    assert not (tmp_path / "a.xlsx").exists()


def test_an_exact_input_a_distribution_a_spare_row_and_k_are_live(difference):
    changes = {"u_in_b": 0.4 * 6**0.5, "Inputs!G4": "triangular", "Inputs!A9": "b", "Inputs!B9": "a", "Inputs!D9": 0.5}
    copy, value = retyped(difference, changes | {"Inputs!D18": 3})
    assert value("u_y") == pytest.approx(0.13**0.5)
    assert "y = (1.0 ± 1.1), k = 3.00" in value()
    assert "OUTDATED" in value()
    assert "OUTDATED" not in retyped(difference, {})[1]()
    assert kragten.check_workbook(copy).ok


@pytest.mark.parametrize(
    ("changes", "said", "cell"),
    [
        ({"in_a": "2,0"}, "the value is not a number", "D3"),
        ({"in_a": None}, "enter the value", "D3"),
        ({"u_in_a": None}, "enter the uncertainty", "E3"),
        ({"u_in_a": -1}, "the uncertainty is negative", "E3"),
        ({"Inputs!A9": "a", "Inputs!B9": "b", "Inputs!D9": 1.2}, "r must lie between", "D9"),
        ({"Inputs!A9": "a", "Inputs!B9": "c", "Inputs!D9": 0.2}, "pick both inputs", "D9"),
    ],
)
def test_a_bad_entry_gives_no_number_and_an_error_at_its_cell(difference, changes, said, cell):
    copy, value = retyped(difference, changes)
    assert (value("value_y"), value("u_y")) == ("", "")
    assert said in value()
    assert [f.cells for f in kragten.check_workbook(copy).findings] == [(f"Inputs!{cell}",)]


def test_the_example_warning_stays_until_every_input_is_retyped(tmp_path):
    kragten.write_sheet("quam-a1", path := tmp_path / "a.xlsx")
    assert "2 of the inputs still hold the example" in retyped(path, {"in_m": 99})[1]()
    assert "still hold" not in retyped(path, {"in_m": 99, "in_P": 1, "u_in_V": 0.1})[1]()


def test_a_negative_variance_is_flagged(tmp_path):
    inputs = "\n".join(f"{name} = {{ value = 1, u = 1 }}" for name in "abc")
    kragten.write_sheet(model_file(tmp_path, "y = a + b + c", inputs), tmp_path / "a.xlsx")
    pairs = enumerate(("ab", "ac", "bc"), 10)
    copy, value = retyped(
        tmp_path / "a.xlsx", {f"Inputs!{c}{r}": x for r, p in pairs for c, x in zip("ABD", (*p, -0.9), strict=True)}
    )
    assert value("u_y") == ""
    assert "ERROR: negative" in value()
    assert not kragten.check_workbook(copy).ok


@pytest.mark.parametrize(("case", "live"), [("jcgm101-mass", False), ("jcgm101-loss-zero", True)])
def test_non_linearity_is_a_warning_in_plain_words(tmp_path, case, live):
    report = kragten.write_sheet(arguments(case, tmp_path)[0], tmp_path / "a.xlsx")
    assert report.ok
    assert any("do not hold" in f.message for f in report.findings)
    assert ("+u and −u differ" in retyped(tmp_path / "a.xlsx", {})[1]()) == live


def test_pasted_rows_are_used_and_rows_beyond_the_limit_are_flagged(tmp_path):
    kragten.write_sheet("standard-addition", path := tmp_path / "a.xlsx")
    top = next(cell.row for cell in load_workbook(path)["Data"]["A"] if cell.value == "x / g/g") + 1
    points = [(0, 1.01), (1, 2.99), (2, 4.99), (3, 7.01), (None, None), (None, None)]
    changes = {f"Data!{c}{top + i}": x for i, point in enumerate(points) for c, x in zip("AB", point, strict=True)}
    assert retyped(path, changes)[1]("value_w_x") == pytest.approx(10.02 / 2)
    for more, said in (
        ({f"Data!A{top + 100}": 1}, "there is data below the first"),
        ({f"Data!B{top}": "n.d."}, "y is not a number"),
        ({f"Data!A{top + i}": 1 for i in range(4)}, "are equal"),
        ({f"Data!{c}{top + i}": None for c in "AB" for i in (2, 3)}, "three points"),
    ):
        copy, value = retyped(path, changes | more)
        assert value("value_w_x") == ""
        assert said in value()
        assert not (kragten.check_workbook(copy).ok)


def test_no_solution_is_flagged_in_the_sheet(tmp_path):
    rest = "[[implicit]]\nequations = 'y^2 = x'\nstart = { y = 1 }"
    kragten.write_sheet(model_file(tmp_path, "", "x = { value = 4, u = 0.1 }", rest), tmp_path / "a.xlsx")
    _, value = retyped(tmp_path / "a.xlsx", {"in_x": -3})
    assert value("value_y") == ""
    assert "did not converge" in value()


def test_inserted_rows_in_format_1_and_a_later_format_get_one_message(difference, tmp_path):
    book = load_workbook(DATA / "format-1.xlsx")
    book.defined_names["kragten_tab_1"].attr_text = "Inputs!$K$99"
    book.save(tmp_path / "b.xlsx")
    assert [f.rule for f in kragten.check_workbook(tmp_path / "b.xlsx").findings] == ["layout"]
    with pytest.raises(KragtenError, match="has workbook format 99"):
        kragten.check_workbook(edited(difference, tmp_path / "c.xlsx", {"Record!B1": 99}))


def test_a_users_text_stays_text(tmp_path):
    path = model_file(
        tmp_path,
        "y = x",
        "x = { value = 1, u = 1, description = '=1+1', group = '=2+2' }",
        outputs="y = { unit = '\"&3' }",
    )
    kragten.write_sheet(path, tmp_path / "a.xlsx")
    texts = set(open_book(through_libreoffice([tmp_path / "a.xlsx"], tmp_path)[0]).constants.values())
    assert {"=1+1", "=2+2", '"&3'} <= texts
