"""From the grid to the result: the sums for +u and −u, and the checks that decide whether it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.propagation.curvature import NOTABLE
from kragten.sheets.drafting.draft import NAME, TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import (
    OK,
    all_of,
    count_of,
    first_problem,
    prompt_or_error,
    quoting,
    warning_of,
    when,
)
from kragten.sheets.drafting.styles import FADED
from kragten.sheets.input_cells.entries import DOF, VALUE, Problems, U, entry_at
from kragten.sheets.input_cells.pairs import FINITE_DOF
from kragten.sheets.method.differences import LANES, Differences, OutputRows
from kragten.sheets.method.result import UNDERSTATED, OutputCells, place_result
from kragten.sheets.templates.own_formula import slips
from kragten.sheets.templates.own_formula.entry import SLOTS, OwnInputs
from kragten.sheets.templates.own_formula.grid import DOWN, U_OF_INPUT, UP, FormulaColumns

_SUM_ROWS = 40  # at least as many as stand under the header of the sums


@dataclass(frozen=True)
class Sums:
    table: Differences
    result: OutputCells
    valid: Ref
    state: str  # the formula of the line that sums up the checks
    names: Sequence[Ref]  # of the result and each step


def place_sums(cells: FormulaColumns, inputs: OwnInputs, checks: Tab, second: Tab) -> Sums:
    """Those for +u go under the grid, and those for −u on `second`."""
    checks.title("Checks", "Nothing is typed here. These formulas look for slips on the tab Kragten.")
    second.title("Linearity", "Nothing is typed here. The same sums for −u give the same u if the formula is linear.")
    status, doubts = (checks.line(name, style="name").at(TEXT) for name in ("State", "Warnings"))
    checks.spans |= {(status.row, TEXT): 8, (doubts.row, TEXT): 8}
    # The sums are worked out despite a slip, so that the audit can say what it does to u.
    ready = checks.quantity("complete", "The inputs and a formula are there")
    ready.formula(f"AND({inputs.status}={OK},ISNUMBER({cells.typed_in_place(cells.formulas[0])}))")
    valid = checks.quantity("result", "It may be shown").formula(f"{status}={OK}")
    found = slips.place_slips(checks, cells, {s: (inputs.if_ready(s, VALUE), inputs.if_ready(s, U)) for s in SLOTS})
    table, rows = _differences(cells.header.tab, cells, inputs, "+", ready)
    result = place_result(table, "y", rows, valid, inputs.coverage, inputs.rows)
    _name_result(result, cells, found.names[0])
    below, down = _differences(second, cells, inputs, "-", ready)
    status.formula(first_problem([*_entry_problems(cells, inputs, found), *_result_problems(rows, table)]), "status")
    doubts.formula(when(valid, f"{found.doubts}&{all_of(_doubts(below.bend(down, rows), inputs, result))}"), "cell")
    passed = f'"ok: all live checks pass"&IF({found.has_text},"",", as far as values can show slips in this program")'
    state = f"IF({valid},{warning_of(doubts, passed)},{prompt_or_error(status)})"
    return Sums(table, result, valid, state, found.names)


def _entry_problems(cells: FormulaColumns, inputs: OwnInputs, found: slips.Slips) -> Problems:
    return [
        (cells.is_displaced, "rows or columns were inserted or deleted on the tab Kragten; undo that"),
        *((f"{cell}<>{OK}", quoting(cell)) for cell in (inputs.status, found.fault)),
    ]


def _differences(
    tab: Tab, cells: FormulaColumns, inputs: OwnInputs, sign: str, ready: Ref
) -> tuple[Differences, OutputRows]:
    """Place the differences, under a header of their own, in the columns of the grid's steps up."""
    tab.row += 1
    header, result = tab.header("Combination", "", "Unit", "Total", ""), cells.formulas[0]
    steps = {slot: row.at(U_OF_INPUT) for slot, row in cells.inputs.items()}
    table, changes = Differences(tab, header, UP, inputs.pairs, sign, ready, steps), {}
    for slot, column in UP.items():
        header.at(column).formula(str(inputs.labels[slot]), "header right")
        moved = cells.typed(result, column if sign == "+" else DOWN[slot])
        changes[slot] = f'IF({header.at(column).relative}="",0,{moved}-{cells.typed_in_place(result)})'
    value = table.work(tab.quantity("result", "At the values"), cells.typed_in_place(result), "general")
    unused = f'{header.at(LANES).in_row_here}=""'
    tab.highlights.append((header.at(LANES).moved(1), header.moved(_SUM_ROWS).at(UP[SLOTS[-1]]), unused, FADED))
    return table, table.combine("y", "", value, changes)


def _name_result(result: OutputCells, cells: FormulaColumns, name: Ref) -> None:
    result.value.at(NAME).formula(str(name), "name")
    unit = entry_at(cells.top.at(UNIT).to(cells.bottom.at(UNIT)), 2)
    for cell in (result.value, result.u, result.expanded):
        cell.at(UNIT).formula(unit, "cell")


def _result_problems(rows: OutputRows, table: Differences) -> Problems:
    return [
        (f"NOT(ISNUMBER({rows.variance}))", "the formula is undefined when an input is raised by its u"),
        (f"{rows.variance}<-1e-14*{rows.square}", "the variance is negative; the correlations cannot all hold"),
        (f"AND(SIGN({rows.square})=0,SUM({_u_span(table)})>0)", "no input changes the result; take out each $"),
    ]


def _u_span(table: Differences) -> str:
    first, *_, last = table.u.values()
    return first.to(last)


def _doubts(bend: Ref, inputs: OwnInputs, result: OutputCells) -> Problems:
    finite = count_of(FINITE_DOF, [pair.at(DOF) for pair in inputs.pairs.typed])
    return [
        (f"ISERROR({bend})", "the formula is undefined at −u, so u is only a guide"),
        (f"IFERROR({bend}>{NOTABLE},FALSE)", f"+u and −u differ by more than {NOTABLE:.0%}, so u is only a guide"),
        (f"{finite}>0", "correlated inputs have finite degrees of freedom, so k is only a guide"),
        (result.is_understated, UNDERSTATED),
    ]
