"""Excel's limits on a formula, which LibreOffice and our evaluator do not share."""

import pytest

import kragten
from kragten import KragtenError
from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from kragten.sheets.drafting.draft import Draft
from kragten.sheets.drafting.working_out import worked_out
from tests.support import edited, model_file


def value_of(formula):
    draft = Draft("")
    draft.tab("Sums").line().formula(formula)
    return worked_out(draft).value((0, 1, 1))


@pytest.mark.parametrize(
    ("formula_of", "limit", "words"),
    [
        (lambda n: "ABS(" * n + "(1)" + ")" * n, 64, "64 levels of functions"),
        (lambda n: f"MAX({','.join(['MIN(1,2)'] * n)})", 255, "255 arguments"),
        (lambda n: f'SIGN(LEN("{"(" * (n - 1)}"""))', 255, "255 characters in a text"),
        (lambda n: "1".ljust(n), 8192, "8192 characters"),
    ],
)
def test_a_formula_at_a_limit_is_written_and_one_past_it_is_refused(formula_of, limit, words):
    assert value_of(formula_of(limit)) == 1
    with pytest.raises(KragtenError, match=f"Sums!A1 would pass Excel's limit of {words}"):
        value_of(formula_of(limit + 1))


def test_more_live_checks_than_excel_can_nest_are_split_over_cells(tmp_path):
    names = [f"x{i}" for i in range(70)]
    inputs = "\n".join(f"{name} = {{ lower = 1, upper = 3 }}" for name in names)
    kragten.write_sheet(model_file(tmp_path, f"y = {' + '.join(names)}", inputs), tmp_path / "a.xlsx")
    book = open_book(edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", {"in_x69": 2.5}))
    assert Evaluator(book).value(book.area("Summary!A4").first).startswith("WARNING: x69 is not the middle")
