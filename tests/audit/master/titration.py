"""A validated workbook, with its figures in closed form, and copies of it."""

import math
import statistics

import kragten
from tests.audit.sheets import grid
from tests.support import workbook

TITRES = (20.1, 20.3, 20.2, 20.5)
CELLS = grid(
    1,
    """
    Run | Titre | Blank | Net
    a | 20.1 | 0.1 | =B#-C#
    b | 20.3 | 0.1 | =B#-C#
    c | 20.2 | 0.1 | =B#-C#
    d | 20.5 | 0.1 | =B#-C#
    .
    Quantity | Value | Stated | Divisor | u | ci | ci*u
    Volume | =AVERAGE(D2:D5) | =STDEV(D2:D5) | =SQRT(COUNT(D2:D5)) | =C#/D# | =B12/B# | =E#*F#
    Acid | 0.1 | 0.0004 | 2 | =C#/D# | =B12/B# | =E#*F#
    Mass | 0.5 | 0.001 | =SQRT(3) | =C#/D# | =-B12/B# | =E#*F#
    Molar mass | 14.007
    Nitrogen | =B8*B9*B11/B10
    Combined uncertainty | =SQRT(SUMSQ(G8:G10))
    k | 2
    Expanded uncertainty | =B14*B13
    Runs | =COUNTA(A2:A5)
    """.replace("    .\n", "\n").rstrip(),
)


def figures(titres=TITRES, mass=0.5, molar=14.007, divisor=2, k=2, with_acid=True):
    """The result and its U."""
    volume = statistics.mean(titres) - 0.1
    y = volume * 0.1 * molar / mass
    parts = [statistics.stdev(titres) / math.sqrt(len(titres)) / volume, 0.001 / math.sqrt(3) / mass]
    return y, k * y * math.hypot(*parts, with_acid * 0.0004 / divisor / 0.1)


def master(folder, cells=CELLS):
    return workbook(folder / "master.xlsx", cells)


def compared(folder, changes, cells=CELLS, **options):
    """The report of one copy. None clears a cell."""
    return kragten.audit_copies(
        workbook(folder / "copy.xlsx", cells | changes), master(folder, cells), **options
    ).workbooks[0]


def changes_in(report):
    """Each with its kind, its severity and its cells in the copy."""
    found = report.comparison.changes
    return [(x.kind, x.severity, *(cell.rpartition("!")[2] for cell in x.finding.cells)) for x in found]


def effect_on(change, cell):
    [effect] = [one for one in change.effects if one.cell.endswith(f"!{cell}")]
    return effect.value, effect.by_master
