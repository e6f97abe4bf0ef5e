"""The block in which correlations are typed, and the rows of those that come from data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from kragten.model.correlations import Pair
from kragten.model.model import Model
from kragten.sheets.drafting.draft import NAME, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem
from kragten.sheets.input_cells.entries import CHECK, DOF, NU, VALUE, Block, Entries, put_check

SPARE_PAIRS = 5
FINITE_DOF = "finite dof"


@dataclass(frozen=True)
class PairCells:
    """The cells of each pair's r. Only those of `entered` are not on the workings."""

    derived: Mapping[Pair, Ref]
    typed: Sequence[Ref]
    entered: Sequence[Ref]
    block: Block

    @property
    def all(self) -> list[Ref]:
        return [*self.derived.values(), *self.typed]


def derived_rows(workings: Tab, models: Sequence[Model], labels: Mapping[str, str]) -> dict[Pair, Ref]:
    """The workings of the data put the formula for each r here."""
    rows = {}
    for a, b in dict.fromkeys(p for m in models for data in m.datasets for p in combinations(data.estimates, 2)):
        rows[a, b] = row = workings.quantity("")
        row.at(NAME).put(labels[a], "cell fixed")
        row.at(TEXT).put(labels[b], "cell fixed")
        put_check(row, f'IF(ISNUMBER({row.relative}),{OK},"waiting for the data")')
    return rows


def place_pairs(
    entries: Entries,
    stated: Sequence[tuple[str | None, str | None, float | None]],
    derived: Mapping[Pair, Ref],
    inputs: Sequence[Ref],
) -> PairCells:
    """Lay out the correlations. `inputs` are the rows of the workings among whose names the pairs choose."""
    tab, count = entries.tab, len(stated) + SPARE_PAIRS
    tab.heading("Correlations")
    # It closes with the next heading, so that a row inserted under the last pair is still inside.
    block = entries.block(("First input", "Second input", "", "r"), (NAME, TEXT, VALUE), count, closing=2)
    entered = [_input_row(tab, *entry) for entry in (*stated, *[(None, None, None)] * SPARE_PAIRS)]
    worked = [entries.numbered_row(block, number) for number in range(1, count + 1)]
    names, dofs = (inputs[0].at(column).to(inputs[-1].at(column)) for column in (NAME, NU))
    others = [*derived.values(), *worked]
    checks = worked[0].at(CHECK).to(worked[-1].at(CHECK))
    for cell, row in zip(entered, worked, strict=True):
        put_check(row, first_problem(_problems(row, names, others)))
        finite = "+".join(f"SUMIF({names},{row.at(column).relative},{dofs})" for column in (NAME, TEXT))
        note = f'IF({row.at(CHECK).relative}={OK},IF(AND({row.relative}<>0,{finite}>0),"{FINITE_DOF}",""),"")'
        row.at(DOF).formula(note, "right")
        put_check(cell, f'IFERROR(INDEX({checks},ROW()-ROW({block.header})),"")', "status echo")
    tab.choices.append((entered[0].at(NAME), entered[-1].at(TEXT), names))
    entries.watch_strays(block, worked, f"only the first {count} rows under Correlations are read; move the pairs up")
    return PairCells(derived, worked, entered, block)


def _input_row(tab: Tab, a: str | None, b: str | None, r: float | None) -> Ref:
    row = tab.line().at(VALUE).put(r, "value input")
    row.at(NAME).put(a, "cell input")
    row.at(TEXT).put(b, "cell input")
    return row


def _problems(row: Ref, names: str, pairs: Sequence[Ref]) -> list[tuple[str, str]]:
    a, b, r = (row.at(column).relative for column in (NAME, TEXT, VALUE))
    firsts, seconds = (pairs[0].at(column).to(pairs[-1].at(column)) for column in (NAME, TEXT))
    known = ",".join(f"EXACT({x},INDEX({names},MATCH({x},{names},0)))" for x in (a, b))
    return [
        (f'{a}&{b}&{r}=""', "unused"),
        (f"NOT(IFERROR(AND({known}),FALSE))", "pick both inputs from the list"),
        (f"{a}={b}", "pick two different inputs"),
        (f'{r}=""', "enter r (0 if uncorrelated)"),
        (f"NOT(ISNUMBER({r}))", "r is not a number"),
        (f"ABS({r})>1", "r must lie between -1 and 1"),
        (f"COUNTIFS({firsts},{a},{seconds},{b})+COUNTIFS({firsts},{b},{seconds},{a})>1", "this pair is given twice"),
    ]
