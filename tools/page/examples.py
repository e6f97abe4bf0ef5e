"""The workbooks that a first visitor can audit: a laboratory's kind of sheet, with a slip and without."""

import io
import math
from datetime import datetime

import xlsxwriter

# Example A1 of the EURACHEM/CITAC guide: each input's name, value, unit and standard uncertainty.
_INPUTS = [("Purity", 0.9999, "", 0.000058), ("Mass of the metal", 100.28, "mg", 0.05), ("Volume", 100.0, "mL", 0.07)]


def example_workbooks():
    return {"cadmium.xlsx": _workbook(3), "cadmium-with-a-slip.xlsx": _workbook(2)}


def _workbook(summed):
    """A Kragten table whose sum takes in so many of its three columns."""
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        sheet, bold = book.add_worksheet("Budget"), book.add_format({"bold": True})
        sheet.set_column("A:A", 26)
        sheet.set_column("B:G", 13, small := book.add_format({"num_format": "0.0#####"}))
        sheet.write("A1", "Cadmium standard (an example)", bold)
        sheet.write_row("A3", ["Input", "Value", "Unit", "u", "Purity + u", "Mass + u", "Volume + u"], bold)
        for row, entries in enumerate(_INPUTS, 4):
            sheet.write_row(f"A{row}", entries)
        sheet.write_column(
            "A8", ["Concentration, mg/L", "Difference", "Square", "", "u, mg/L", "U (k = 2), mg/L"], bold
        )
        sheet.write_formula("B8", "1000*B5*B4/B6", small, value := _concentration([x[1] for x in _INPUTS]))
        squares = []
        for i, column in enumerate("EFG"):
            stepped = [x + u * (j == i) for j, (_, x, _, u) in enumerate(_INPUTS)]
            for j, x in enumerate(stepped):
                sheet.write_formula(f"{column}{4 + j}", f"$B{4 + j}" + f"+$D{4 + j}" * (j == i), small, x)
            squares.append((difference := _concentration(stepped) - value) ** 2)
            sheet.write_formula(f"{column}8", f"1000*{column}5*{column}4/{column}6", small, _concentration(stepped))
            sheet.write_formula(f"{column}9", f"{column}8-$B8", small, difference)
            sheet.write_formula(f"{column}10", f"{column}9^2", small, squares[-1])
        sheet.write_formula(
            "B12", f"SQRT(SUM(E10:{'EFG'[summed - 1]}10))", small, u := math.sqrt(sum(squares[:summed]))
        )
        sheet.write_formula("B13", "2*B12", small, 2 * u)
    return buffer.getvalue()


def _concentration(values):
    purity, mass, volume = values
    return 1000 * mass * purity / volume
