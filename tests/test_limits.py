"""What is past a limit is refused before it is read, and what is within one is taken."""

import pytest

import kragten
from kragten import KragtenError
from kragten.cells import worksheet, xlsx
from kragten.readers.table import tables
from tests.support import model_file, saved

X = "x = { value = 1, u = 0.5 }"


def test_a_long_table_is_refused_by_its_lines_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ENTRIES", 200)
    model, path = model_file(tmp_path, "y = x", X), tmp_path / "t.csv"
    path.write_text("sample,x\n" + "a,1\n,\n\n" * 100)
    assert len(kragten.batch_budgets(model, path)) == 100
    # Reading the first row would end in another refusal.
    path.write_text('sample,x\n"a,1\n' + "a,1\n" * 200)
    with pytest.raises(KragtenError, match="limit of 200 entries"):
        kragten.batch_budgets(model, path)


def test_a_large_workbook_is_refused_before_a_cell_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(worksheet, "MAX_CELLS", 100)
    cells = {f"{tab}!A{row}": row for tab in "ST" for row in range(1, 51)}
    assert kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells, sheets="ST")).ok
    monkeypatch.delattr(xlsx, "read_sheet")
    with pytest.raises(KragtenError, match=r"more than the limit of .* filled cells"):
        kragten.audit_workbook(saved(tmp_path / "a.xlsx", cells | {"T!B1": 1}, sheets="ST"))


def test_a_flat_sum_may_fill_the_limit_of_an_equation(tmp_path):
    found = kragten.budget(model_file(tmp_path, "y=" + "+".join("x" * 9_999), X))["y"]
    assert (found.value, found.u) == (9_999, 4_999.5)
    with pytest.raises(KragtenError, match="20,000 characters"):
        kragten.budget(model_file(tmp_path, "y=" + "+".join("x" * 10_001), X))
