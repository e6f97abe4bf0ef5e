"""One sheet of formulas, worked out by our evaluator, by LibreOffice and by IronCalc."""

import math
import re

import xlsxwriter

from kragten.cells.errors import ERRORS, Error
from kragten.cells.evaluator import Evaluator
from kragten.cells.prefixes import NEWER
from kragten.readers.workbooks import open_book
from tests.support import in_ironcalc, through_libreoffice

FIRST_ROW, COLUMN = 30, 12  # out of line with the data, so that a range in place of a value is an error


def prefixed(formula):
    def call(match):
        return "_xlfn." * (match[1] in NEWER) + "_xlws." * (match[1] in ("FILTER", "SORT")) + match[0]

    return re.sub(r"(?<![\w.])([A-Z][A-Z0-9.]*)\(", call, formula)


def written(path, data, formulas, names=()):
    """A formula in braces is an array formula. None has a stored result."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Data")
        for row, line in enumerate(data):
            for column, x in enumerate(line):
                if isinstance(x, str) and x.startswith("="):
                    sheet.write_formula(row, column, x, None, "")
                elif x is not None:
                    sheet.write(row, column, x)
        for row, formula in enumerate(map(prefixed, formulas), FIRST_ROW - 1):
            sheet.write_formula(row, COLUMN - 1, "{=" + formula[1:] if formula[0] == "{" else formula, None, "")
        for name, meaning in dict(names).items():
            book.define_name(name, "=" + prefixed(meaning))
    return path


def _cells(count):
    return [(0, row, COLUMN) for row in range(FIRST_ROW, FIRST_ROW + count)]


def by_kragten(path, count):
    """None for what was not recalculated."""
    evaluator = Evaluator(open_book(path))
    values = [evaluator.value(cell) for cell in _cells(count)]
    return [None if cell in evaluator.kept else x for cell, x in zip(_cells(count), values, strict=True)]


def by_libreoffice(path, count):
    saved = open_book(through_libreoffice([path], path.parent)[0]).stored
    return [saved.get(cell, "") for cell in _cells(count)]


def by_ironcalc(path, count):
    value = in_ironcalc(path)
    found = (value("Data", row, column) for _, row, column in _cells(count))
    return [Error(x) if isinstance(x, str) and x in (*ERRORS, "#N/IMPL!") else 0.0 if x is None else x for x in found]


def is_answer(x):
    """An engine that lacks a function, or a form of it, gives none."""
    return not isinstance(x, Error) or x.code not in ("#NAME?", "#N/IMPL!", "#ERROR!", "#SPILL!")


def same(a, b, tolerance=1e-9):
    """Any two errors are the same, and TRUE is 1, since LibreOffice does not keep them apart."""
    if isinstance(a, Error) or isinstance(b, Error):
        return isinstance(a, Error) and isinstance(b, Error)
    if isinstance(a, str) and isinstance(b, str):
        return a == b or _same_complex(a, b)
    return (
        isinstance(a, int | float)
        and isinstance(b, int | float)
        and math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-14)
    )


def _same_complex(a, b):
    try:
        x, y = (complex(text.replace("i", "j")) for text in (a, b))
    except ValueError:
        return False
    return max(len(a), len(b)) > 12 and abs(x - y) <= 1e-12 * abs(y)
