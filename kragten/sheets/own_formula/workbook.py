"""The tabs of the sheet for any formula, put together."""

from kragten.model.components import Component
from kragten.model.quantities import Input, Label
from kragten.propagation.curvature import NOTABLE
from kragten.sheets.differences import LANES, Differences, OutputRows
from kragten.sheets.draft import NAME, TEXT, UNIT, Draft, Ref, Tab
from kragten.sheets.entries import DOF, VALUE, Problems, U, entry_at
from kragten.sheets.formulas import OK, all_of, count_of, first_problem, prompt_or_error, warning_of, when
from kragten.sheets.front_page import place_front_page
from kragten.sheets.own_formula import budget, grid, slips
from kragten.sheets.own_formula.entry import MAX_INPUTS, SLOTS, Filling, OwnInputs, place_own_inputs
from kragten.sheets.own_formula.grid import BASE, CONTROL, DOWN, FILL_AREA, LETTER, U_OF_INPUT, UP, Grid
from kragten.sheets.pairs import FINITE_DOF
from kragten.sheets.record import place_record
from kragten.sheets.result import UNDERSTATED, Result, place_result
from kragten.sheets.saving import to_xlsx
from kragten.sheets.styles import FADED

KIND = "kragten"
_SUM_ROWS = 40  # at least as many as stand under the header of the sums
_TITLE = "Kragten's sheet for a formula of your own"
_FILL = f"type {FILL_AREA} into the Name Box, left of the formula bar, then press Enter and Ctrl+R (Fill Right)"
_STEPS = (
    (
        "Inputs",
        f"List up to {MAX_INPUTS} inputs, each with a name, a value and its uncertainty as it is stated. Correlations "
        "and the coverage are under them.",
    ),
    (
        "Kragten",
        f"Type your formula into the yellow cell {LETTER}8, clicking on the inputs below it in the same column, with "
        f"no $. A long one can be split into up to {grid.MAX_STEPS} steps.",
    ),
    ("Fill right", f"On that tab, {_FILL}. Do it again after each change of a formula."),
    ("Budget", "Read the result, its budget and the chart. No result is shown while a check fails."),
)
_NOTES = (
    "Each column raises or lowers one input by its standard uncertainty, and the changes of the result are combined "
    "(EURACHEM/CITAC Guide CG 4). You are warned if the formula is not linear over that step.",
    "The sheet notices a formula that was not filled right, an absolute reference, and an input that no formula uses. "
    "Excel 2010 can only compare values, and so misses some of these.",
    "For an input with several sources of uncertainty, list each further one as an input with the value 0, and add it "
    "in a step. A percentage needs a relative statement, and turns red without one. Units are only labels.",
    "Do not insert or delete rows or columns on the tab Kragten; hide those that you do not need.",
    "`kragten audit` on the saved file compares u with that from exact derivatives.",
)


def _example() -> Filling:
    def stated(name: str, value: float, unit: str, amount: float, distribution: str = "normal") -> Input:
        kind = "u" if distribution == "normal" else "half_width"
        return Input(name, value, (Component(amount, kind, distribution=distribution),), Label(unit))

    inputs = (
        stated("P", 0.9999, "", 0.0001, "rectangular"),
        stated("m", 100.28, "mg", 0.05),
        stated("V_flask", 100.0, "mL", 0.1, "triangular"),
        stated("V_filling", 0.0, "mL", 0.02),
        stated("V_temperature", 0.0, "mL", 0.084, "rectangular"),
    )
    steps = (("c", "mg/L", "1000*{m}*{P}/{V}"), ("V", "mL", "{V_flask}+{V_filling}+{V_temperature}"))
    return Filling("This copy holds example A1 of that guide, the preparation of a cadmium standard.", inputs, steps)


def own_formula_workbook(example: bool) -> bytes:
    filling, draft = _example() if example else Filling(), Draft(_TITLE)
    place_front_page(draft, _STEPS, [*_NOTES, filling.origin])
    typed, main, report = draft.tab("Inputs"), draft.tab("Kragten", grid.WIDTHS), draft.tab("Budget", budget.WIDTHS)
    checks, mirror = draft.tab("Checks", slips.WIDTHS), draft.tab("Linearity", grid.WIDTHS[:LANES])
    lines = [_start(typed, "Inputs", "", DOF)]
    inputs = place_own_inputs(typed, draft.workings("Inputs"), filling)
    lines.append(_start(main, "Kragten table", f"Type in the yellow cells of column {LETTER}. Then {_FILL}.", BASE))
    lines.append(_start(report, "Uncertainty budget", "", budget.LAST))
    cells = grid.place_grid(main, inputs, filling)
    typed.frozen, main.frozen, main.printed_columns = (5, 2), (cells.header.row, 1), DOWN[SLOTS[0]] - 1
    checks.title("Checks", "Nothing is typed here. These formulas look for slips on the tab Kragten.")
    status, doubts = (checks.line(name, style="name").at(TEXT) for name in ("State", "Warnings"))
    checks.spans |= {(status.row, TEXT): 8, (doubts.row, TEXT): 8}
    ready, valid = (
        checks.quantity("complete", "The inputs and a formula are there"),
        checks.quantity("result", "It may be shown"),
    )
    found = slips.place_slips(checks, cells, {s: (inputs.if_ready(s, VALUE), inputs.if_ready(s, U)) for s in SLOTS})
    checks.printed_columns = len(slips.WIDTHS)
    entered = _entry_problems(cells, inputs, found)
    # The sums are worked out despite a slip, so that the audit can say what it does to u.
    ready.formula(f"AND({inputs.status}={OK},ISNUMBER({cells.typed_in_place(cells.formulas[0])}))")
    table, rows = _differences(main, cells, inputs, "+", ready)
    result = place_result(table, "y", rows, valid, inputs.coverage, inputs.rows)
    _name_result(result, cells, found.names[0])
    mirror.title("Linearity", "Nothing is typed here. The same sums for −u give the same u if the formula is linear.")
    below, down = _differences(mirror, cells, inputs, "-", ready)
    bend, mirror.printed_columns = below.bend(down, rows), main.printed_columns
    status.formula(first_problem([*entered, *_result_problems(rows, table)]), "status")
    valid.formula(f"{status}={OK}")
    doubts.formula(when(valid, f"{found.doubts}&{all_of(_doubts(bend, inputs, result))}"), "cell")
    passed = f'"ok: all live checks pass"&IF({found.has_text},"",", as far as values can show slips in this program")'
    for statement, state in lines:
        statement.formula(f'IF({valid},{result.statement},"No result")', "statement")
        state.formula(f"IF({valid},{warning_of(doubts, passed)},{prompt_or_error(status)})", "status wrapped")
        state.tab.heights[state.row] = 2
    budget.place_budget(report, cells, table, result, inputs, valid)
    budget.place_formulas(report, cells, found.names)
    draft.define(FILL_AREA, cells.formulas[0].to(cells.formulas[-1].at(CONTROL)))
    for name, cell in (("value", result.value), ("u", result.u)):
        draft.define(f"{name}_result", cell)
    described = {"kind": KIND, "state": lines[-1][1], "statement": result.statement}
    place_record(draft, [], template=True, general=described)
    return to_xlsx(draft)


def _start(tab: Tab, title: str, note: str, last: int) -> tuple[Ref, Ref]:
    """Gives the lines for the statement and for the state of the checks."""
    tab.title(title)
    if note:
        tab.paragraph(note, "note", last)
    lines = tab.paragraph("", last=last), tab.paragraph("", last=last)
    tab.row += not note
    return lines


def _entry_problems(cells: Grid, inputs: OwnInputs, found: slips.Slips) -> Problems:
    return [
        (cells.is_displaced, "rows or columns were inserted or deleted on the tab Kragten; undo that"),
        *((f"{cell}<>{OK}", f'"&{cell}&"') for cell in (inputs.status, found.fault)),
    ]


def _differences(tab: Tab, cells: Grid, inputs: OwnInputs, sign: str, ready: Ref) -> tuple[Differences, OutputRows]:
    """Under a header of their own, in the columns of the grid's steps up."""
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


def _name_result(result: Result, cells: Grid, name: Ref) -> None:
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


def _doubts(bend: Ref, inputs: OwnInputs, result: Result) -> Problems:
    finite = count_of(FINITE_DOF, [pair.at(DOF) for pair in inputs.pairs.typed])
    return [
        (f"ISERROR({bend})", "the formula is undefined at −u, so u is only a guide"),
        (f"IFERROR({bend}>{NOTABLE},FALSE)", f"+u and −u differ by more than {NOTABLE:.0%}, so u is only a guide"),
        (f"{finite}>0", "correlated inputs have finite degrees of freedom, so k is only a guide"),
        (result.is_understated, UNDERSTATED),
    ]
