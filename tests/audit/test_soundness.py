"""What "passed" promises: change any formula of a right sheet, and a budget that still passes still has the GUM's u.

The changes are mechanical, and know nothing of the rules. The GUM's u is SymPy's.
"""

import random
import re

import pytest

from kragten.cells.evaluator import Evaluator
from kragten.readers.workbooks import open_book
from tests.audit.generated import generated
from tests.audit.sheets import audit, grid, local
from tests.support import complaints, mostly_long

WITH_A_RESULT = ("table", "by hand", "relative")
CHANGES_PER_SHEET = 16
ALLOWED = 0.02  # as the manual states it
REFERENCE = r"(?<![\w!:])[A-Z]\d+(?![\w:(])"
CHANGES = (
    (r"\+", lambda _: "-"),
    (r"\+", lambda _: "*"),
    (r"\*", lambda _: "/"),
    (r"\*", lambda _: "+"),
    (r"/", lambda _: "*"),
    (r"\^2", lambda _: ""),
    (r"\^2", lambda _: "^3"),
    (r"SUMSQ", lambda _: "SUM"),
    (r"SQRT", lambda _: "ABS"),
    (r"$", lambda _: "/3"),
    (r"$", lambda _: "*1.5"),
    (r"$", lambda _: "+0.5"),
    (REFERENCE, lambda text: f"(2*{text})"),
    (REFERENCE, lambda text: f"({text}/7)"),
    (REFERENCE, lambda text: f"{text[0]}{int(text[1:]) + 1}"),
    (REFERENCE, lambda text: f"{chr(ord(text[0]) + 1)}{text[1:]}"),
    (REFERENCE, lambda _: "1"),
    (r"(?<=:[A-Z])\d+", lambda text: str(int(text) - 1)),
)


def changed_sheets(sheet, rng):
    """Not the formulas that state an input or its u, nor the result's: with those the GUM's u changes too."""
    own = [c for c, entry in sheet.cells.items() if str(entry).startswith("=") and c not in sheet.stated]
    changes = [
        {cell: text[: match.start()] + change(match[0]) + text[match.end() :]}
        for cell, text in ((cell, sheet.cells[cell]) for cell in own)
        for pattern, change in CHANGES
        for match in re.finditer(pattern, text)
    ]
    return rng.sample(changes, min(len(changes), CHANGES_PER_SHEET))


@pytest.mark.parametrize("seed", mostly_long(range(100, 108), 100, 101))
@pytest.mark.parametrize("style", WITH_A_RESULT)
def test_a_right_sheet_passes_and_with_another_u_it_does_not(tmp_path, style, seed):
    sheet, wrong = generated(seed, style), 0
    report = audit(tmp_path, sheet.cells)
    [right] = [budget for budget in report.budgets if local(budget.u_cell) in sheet.u_cells]
    assert (right.status, complaints(report)) == ("passed", []), right.reason
    assert abs(right.u_sheet) == pytest.approx(sheet.u_gum, rel=1e-3)
    for change in changed_sheets(sheet, random.Random(seed)):
        report, book = audit(tmp_path, sheet.cells | change), open_book(tmp_path / "a.xlsx")
        u = Evaluator(book).value(book.labelled(right.u_cell))
        if type(u) is not float or abs(u) != pytest.approx(sheet.u_gum, rel=ALLOWED):
            wrong += 1
            assert "passed" not in [b.status for b in report.budgets if b.u_cell == right.u_cell], change
    assert wrong


SUM = grid(
    1,
    """
a | 25.2 | 0.1 | 1 | =D#*C#
b | 40.1 | 0.2 | 1 | =D#*C#
c | =AVERAGE(A9:E9) | =STDEV(A9:E9)/SQRT(5) | =-1 | =D#*C#
y | =B1+B2-B3 | | | =SQRT(SUMSQ(E1:E3))
""",
) | grid(9, "1.1 | 1.4 | 0.7 | 1.2 | 0.9")
FAR_OFF = grid(1, "a | 46.4\nb | 16.1\ny | =B1*B2 | =SQRT((B2*B12)^2+(B1*B13)^2)") | {"B12": 0.12, "B13": 0.03}


@pytest.mark.parametrize(
    ("cells", "change"),
    [
        (SUM, {"E2": "=D2*C2/3"}),
        (SUM, {"E2": "=2*D2*C2"}),
        (SUM, {"E3": "=D3*C3/SQRT(3)"}),
        (SUM | {"C1": "=0.2/SQRT(3)"}, {"E1": "=D1*C1/SQRT(3)"}),
        (FAR_OFF, {"C3": "=SQRT((B2*B12)^2+(B2*B13)^2)"}),
        (FAR_OFF, {"C3": "=SQRT((B2*B12)^2+(C1*B13)^2)"}),
    ],
)
def test_a_change_that_could_be_read_as_part_of_a_u_does_not_pass(tmp_path, cells, change):
    assert [budget.status for budget in audit(tmp_path, cells).budgets] == ["passed"]
    assert [budget.status != "passed" for budget in audit(tmp_path, cells | change).budgets] == [True]
