"""The tabs of the sheet for any formula, put together."""

from kragten.model.components import Component
from kragten.model.quantities import Input, Label
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.front_page import place_front_page
from kragten.sheets.input_cells.entries import DOF
from kragten.sheets.method.differences import LANES
from kragten.sheets.record import place_record
from kragten.sheets.templates.own_formula import budget, grid, slips
from kragten.sheets.templates.own_formula.entry import MAX_INPUTS, SLOTS, OwnFilling, place_own_inputs
from kragten.sheets.templates.own_formula.grid import BASE, CONTROL, FILL_AREA, LETTER, UP
from kragten.sheets.templates.own_formula.sums import place_sums

KIND = "kragten"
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
    "in a step. A percentage needs a relative statement. Units are only labels.",
    "Do not insert or delete rows or columns on the tab Kragten; hide those that you do not need. "
    "The formula knows an input by its number, so sort or move only whole rows of the tab Inputs.",
    "`kragten audit` on the saved file compares u with that from exact derivatives.",
)


def _example() -> OwnFilling:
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
    return OwnFilling("This copy holds example A1 of that guide, the preparation of a cadmium standard.", inputs, steps)


def own_formula_workbook(example: bool) -> bytes:
    filling, draft = _example() if example else OwnFilling(), Draft(_TITLE)
    place_front_page(draft, _STEPS, [*_NOTES, filling.origin])
    typed, main, report = draft.tab("Inputs"), draft.tab("Kragten", grid.WIDTHS), draft.tab("Budget", budget.WIDTHS)
    checks, second = draft.tab("Checks", slips.WIDTHS), draft.tab("Linearity", grid.WIDTHS[:LANES])
    lines = [_start(typed, "Inputs", "", DOF)]
    inputs = place_own_inputs(typed, draft.workings("Inputs"), filling)
    lines.append(_start(main, "Kragten table", f"Type in the yellow cells of column {LETTER}. Then {_FILL}.", BASE))
    lines.append(_start(report, "Uncertainty budget", "", budget.LAST))
    cells = grid.place_grid(main, inputs, filling)
    sums = place_sums(cells, inputs, checks, second)
    for statement, state in lines:
        statement.formula(f'IF({sums.valid},{sums.result.statement},"No result")', "statement")
        state.formula(sums.state, "status wrapped").tab.heights[state.row] = 2
    budget.place_budget(report, cells, sums.table, sums.result, inputs, sums.valid)
    budget.place_formulas(report, cells, sums.names)
    typed.frozen, main.frozen = (lines[0][1].row + 2, 2), (cells.header.row, 1)
    main.repeated_row = cells.header.row
    main.printed_columns = second.printed_columns = UP[SLOTS[-1]]
    checks.printed_columns = len(slips.WIDTHS)
    draft.define(FILL_AREA, cells.formulas[0].to(cells.formulas[-1].at(CONTROL)))
    for name, cell in (("value", sums.result.value), ("u", sums.result.u)):
        draft.define(f"{name}_result", cell)
    described = {"kind": KIND, "state": lines[-1][1], "statement": sums.result.statement}
    place_record(draft, [], template=True, general=described)
    return to_xlsx(draft)


def _start(tab: Tab, title: str, note: str, last: int) -> tuple[Ref, Ref]:
    """Start a tab, and give the lines for the statement and for the state of the checks."""
    tab.title(title)
    if note:
        tab.paragraph(note, "note", last)
    lines = tab.paragraph("", last=last), tab.paragraph("", last=last)
    tab.row += not note
    return lines
