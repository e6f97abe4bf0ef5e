"""docs/audit-rules.md, made from the rules' own texts, and the two sheets that their examples change."""

import inspect

from openpyxl.utils import get_column_letter

from kragten.audit.rules import RULES

GUM_TABLE = """
Source | Value | Stated | Distribution | Divisor | u | Sensitivity | Contribution | ν
Mass | =AVERAGE(B10:F10) | =STDEV(B10:F10) | normal | =SQRT(COUNT(B10:F10)) | =C2/E2 | =B5/B2 | =F2*G2 | 4
Factor | 3.2 | 0.02 | rectangular | =SQRT(3) | =C3/E3 | =B5/B3 | =F3*G3 | 50
Volume | 7.1 | 0.06 | normal | 2 | =C4/E4 | =-B5/B4 | =F4*G4 | 30
Result | =B2*B3/B4 | | | | | | =SQRT(SUMSQ(H2:H4))
ν eff | | | | | | | =H5^4/(H2^4/I2+H3^4/I3+H4^4/I4)
k | | | | | | | =TINV(0.05,H6)
U | | | | | | | =H7*H5

Readings | 12.41 | 12.52 | 12.47 | 12.55 | 12.66
Standards | 1 | 2 | 3 | 4 | 5
r | 0.4
"""
KRAGTEN_TABLE = """
Input | Value | u | a | b | c
a | 12.5 | 0.05 | =$B2+$C2 | =$B2 | =$B2
b | 3.2 | 0.02 | =$B3 | =$B3+$C3 | =$B3
c | 7.1 | 0.03 | =$B4 | =$B4 | =$B4+$C4
Result | =B2*B3/B4 | =SQRT(SUMSQ(D6:F6)) | =D2*D3/D4 | =E2*E3/E4 | =F2*F3/F4
Difference | | | =D5-$B5 | =E5-$B5 | =F5-$B5
"""
_START = """# The audit's rules

To understand a finding, look up the rule that stands in brackets after ERROR or WARNING.

Each example is an entry in one of the [two sheets below](#the-example-sheets). The tests audit every one: the wrong
entry must give the rule's finding, and the right one none. [The audit](audit.md#other-findings) has the findings that
concern the file or a named budget. `python -m tools.regenerate` makes this page from the rules' own texts.

| Rule | Finds | Wrong | Right |
|---|---|---|---|"""


def rows_of(sheet):
    return [[entry.strip() for entry in line.split("|")] for line in sheet.strip().split("\n")]


def described(rule):
    """Its name, what it finds, and its wrong and its right example, each as entries by cell."""
    *text, wrong, right = inspect.getdoc(rule).split("\n")
    examples = (dict(one.split(" ", 1) for one in line.partition(": ")[2].split("; ")) for line in (wrong, right))
    return rule.__name__.replace("_", "-"), " ".join(text).strip(), *examples


def _table(sheet):
    rows = rows_of(sheet)
    width = max(map(len, rows))
    lines = [["", *map(get_column_letter, range(1, width + 1))], ["---"] * (width + 1)]
    for number, row in enumerate(rows, 1):
        lines.append([str(number), *(f"`{x}`" if x[:1] == "=" else x for x in row), *[""] * (width - len(row))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def page():
    def entries(example):
        return ", ".join(f"{cell} `{entry}`" for cell, entry in example.items())

    rules = (
        f"| `{name}` | {text} | {entries(wrong)} | {entries(right)} |"
        for name, text, wrong, right in sorted(map(described, RULES))
    )
    sheets = ("## The example sheets", _table(GUM_TABLE), "The sheet `Kragten`:", _table(KRAGTEN_TABLE))
    return "\n\n".join(["\n".join([_START, *rules]), *sheets]) + "\n"
