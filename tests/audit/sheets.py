"""Writing a small sheet as text, and auditing it."""

from openpyxl.utils import get_column_letter

import kragten
from tests.support import workbook


def grid(top, text):
    """Rows from row `top` and column A, with | between cells. A # stands for the number of the row."""
    cells = {}
    for row, line in enumerate(text.strip("\n").split("\n"), top):
        for column, entry in enumerate(line.replace("#", str(row)).split("|"), 1):
            if entry.strip():
                cells[f"{get_column_letter(column)}{row}"] = _number_or_text(entry.strip())
    return cells


def _number_or_text(entry):
    try:
        return float(entry)
    except ValueError:
        return entry


def audit(folder, content, **named):
    return kragten.audit_workbook(workbook(folder / "a.xlsx", content), **named)


def local(cell):
    return cell.removeprefix("Sheet!")
