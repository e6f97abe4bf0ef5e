"""COUNTIF and its relatives over long ranges: as LibreOffice has them, and for work that grows with the rows."""

import random

import pytest

from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.support import saved, through_libreoffice

FORMULAS = [
    "AVERAGEIF(A:A,A{r},B:B)",
    "COUNTIF($A$1:A{r},A{r})",
    "SUMIF(A{r}:$A${n},A{r},B{r}:$B${n})",
    'COUNTIF(B:B,">"&B{r})',
    'SUMIFS($B$1:B{r},$A$1:A{r},"s1*",$C$1:C{r},"<>"&C{r})',
    'MAXIFS(B:B,C:C,C{r},B:B,"<="&B{r})',
    'COUNTIF($A$1:$C${n},C{r})+COUNTIF($C$1:C{r},"")',
]


def filled(path, n):
    rng, cells = random.Random(1), {}
    for r in range(1, n + 1):
        cells |= {f"A{r}": f"{rng.choice('sS')}{rng.randrange(n // 5)}", f"B{r}": rng.randrange(10 * n) / 8}
        cells |= {f"C{r}": rng.choice([1, 2, 0.1 + 0.2, 0.3, "x"])} if r % 7 else {}
        cells |= {f"{column}{r}": "=" + text.format(r=r, n=n) for column, text in zip("EFGHIJK", FORMULAS, strict=True)}
    return saved(path, cells)


def test_they_agree_with_libreoffice(tmp_path):
    [path] = through_libreoffice([filled(tmp_path / "a.xlsx", 400)], tmp_path)
    book = open_book(path)
    values = Evaluator(book).recalculated()
    # LibreOffice lets an empty criterion match empty cells, and Excel takes it for 0.
    compared = [cell for cell in book.formulas if cell[1] % 7 or cell[2] < 9]
    assert {book.label(c): values[c] for c in compared} == pytest.approx(
        {book.label(c): book.stored[c] for c in compared}
    )


def test_ten_times_the_rows_are_about_ten_times_the_cells_read(tmp_path, monkeypatch):
    read = []
    monkeypatch.setattr(Evaluator, "spend", lambda _, cells: read.append(read.pop() + cells))
    for n in (500, 5000):
        read.append(0)
        evaluator = Evaluator(open_book(filled(tmp_path / f"{n}.xlsx", n)))
        evaluator.recalculated()
        assert not evaluator.kept
    assert read[1] < 12 * read[0]


@pytest.mark.parametrize("rows", [10, 300])
def test_a_text_and_its_negation_share_out_both_kinds_of_micro_sign(tmp_path, rows):
    cells = {f"A{r}": ("\u00b5g", "\u03bcG")[r % 2] for r in range(1, rows + 1)}
    cells |= {"B1": f'=COUNTIF(A1:A{rows},"\u00b5g")+COUNTIF(A1:A{rows},"<>\u00b5g")'}
    assert Evaluator(open_book(saved(tmp_path / "a.xlsx", cells))).value((0, 1, 2)) == rows
