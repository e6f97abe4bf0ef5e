"""The live checks for the classic slips of Kragten's method.

The control column shows a formula that was changed and not filled again, and the columns for ±u an input that has no
effect. Values alone miss a change that leaves the value as it is, such as f to f², and an absolute reference beside a
relative one. So where FORMULATEXT works (Excel 2013 on, and LibreOffice), the formulas' own text is compared too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.cells.address import column_letters
from kragten.sheets.drafting.draft import NAME, TEXT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem
from kragten.sheets.input_cells.entries import entry_at
from kragten.sheets.templates.own_formula.grid import (
    BASE,
    CONTROL,
    COPIES,
    DOWN,
    LETTER,
    U_OF_INPUT,
    UP,
    FormulaColumns,
)

WIDTHS = (16.0, 42.0, 9.0, 11.0, 14.0, 11.0, 11.0, 60.0, 40.0)
_ADDRESS, _IS_EMPTY, _MOVES, _IS_READ, _FAULT, _DOUBT = 3, 4, 5, 6, 8, 9
_TEXT_OF = "_xlfn.FORMULATEXT({})"


def _is_rounding(difference: str, size: str) -> str:
    """LibreOffice saves 15 digits, and on opening works out only some cells anew. So nothing is exactly equal."""
    return f"SIGN(ABS({difference})-1e-14*ABS({size}))<1"


@dataclass(frozen=True)
class Slips:
    fault: Ref  # the first, or "ok"
    doubts: Ref
    has_text: Ref  # whether the formulas' text was compared too
    names: Sequence[Ref]  # of the result and each step


class _Checker:
    """A row for each input row and each input. The columns are the constants above; TEXT has the formula."""

    def __init__(self, tab: Tab, grid: FormulaColumns, sources: Mapping[str, tuple[str, str]]) -> None:
        self._tab, self._grid, self._sources = tab, grid, sources
        self.fault, self.doubts = (self._line(name) for name in ("First fault", "Doubts"))
        tab.row += 1
        # In the R1C1 style the text can be had, but holds no addresses.
        probe = tab.quantity("probe", "Any formula, to try FORMULATEXT on").formula(f"ROW({grid.top.relative})")
        text = _TEXT_OF.format(f"INDEX({probe.moved(-1).to(probe)},2)")
        found = f'ISNUMBER(FIND("{LETTER}{grid.top.row}",{text}))'
        self._has_text = tab.quantity("readable", "The formulas' text can be read here").formula(found)
        tab.row += 1
        tab.header("Name", "Formula", "Cell", "Is empty", "Is stepped", "Is read", "", "Fault", "Doubt", left=9)
        self._rows = {row: tab.line() for row in (*grid.formulas, *grid.inputs.values())}
        self._formulas = [self._rows[row] for row in grid.formulas]

    def _line(self, name: str) -> Ref:
        cell = self._tab.line(name, style="name").at(TEXT)
        self._tab.spans[cell.row, TEXT] = _FAULT
        return cell

    def _span(self, column: int, rows: Sequence[Ref] = ()) -> str:
        first, *_, last = rows or list(self._rows.values())
        return first.at(column).to(last.at(column))

    def place(self) -> Slips:
        grid, tab = self._grid, self._tab
        tab.heading("Where a column does not hold the first one's formula")
        header = tab.header("Name", "The formula, as it is searched", "", "Scale", "Count")
        for column in COPIES:
            header.at(column).put(column_letters(column), "header right fixed")
        for number, row in enumerate(grid.formulas):
            self._formula_row(row, f"step {number}" if number else "y", header)
        for slot, row in grid.inputs.items():
            self._input_row(slot, row)
        # A step is judged before the result that it spoils, and that before the inputs.
        result, *steps = self._formulas
        order = (self._span(_FAULT, steps), result.at(_FAULT).to(result.at(_FAULT)), self._span(_FAULT))
        first = OK
        for span in reversed(order):
            first = f'IFERROR(INDEX({span},MATCH("?*",{span},0)),{first})'
        self.fault.formula(first, "status")
        self.doubts.formula("&".join(row.at(_DOUBT).relative for row in self._rows.values()), "cell")
        return Slips(self.fault, self.doubts, self._has_text, self._formulas)

    def _describe(self, row: Ref, is_empty: str, moves: str) -> Ref:
        own, texts = self._rows[row], self._span(TEXT, self._formulas)
        address = own.at(_ADDRESS).put(f"{LETTER}{row.row}", "cell fixed").relative
        # What a range holds cannot be told from its ends.
        read = f'SUMPRODUCT(ISNUMBER(FIND({address},SUBSTITUTE({texts},"$","")))+ISNUMBER(FIND(":",{texts})))>0'
        for column, test in ((_IS_EMPTY, is_empty), (_MOVES, moves), (_IS_READ, f"OR(NOT({self._has_text}),{read})")):
            own.at(column).formula(f"IF(IFERROR({test},FALSE),1,0)")
        return own

    def _formula_row(self, row: Ref, default: str, header: Ref) -> None:
        grid, is_result = self._grid, row == self._grid.formulas[0]
        base, whole = grid.typed(row, BASE), grid.typed_row(row)
        own = self._describe(row, f"ISBLANK({base})", "NOT(" + _is_rounding(f"MAX({whole})-MIN({whole})", base) + ")")
        given = f"TRIM({entry_at(grid.top.at(NAME).to(grid.bottom.at(NAME)), row.row - grid.top.row + 1)})"
        name = own.formula(f'IF({given}="","{default}",{given})', "name").relative
        text = own.at(TEXT).formula(f'IF({self._has_text},IFERROR({_TEXT_OF.format(base)},""),"")', "cell").relative
        row.at(TEXT).formula(self._in_names(text), "cell")
        line = self._tab.line().formula(name, "name")
        # A reference to another tab starts with ! in Excel, and with . in LibreOffice.
        foreign = f'SUBSTITUTE(SUBSTITUTE(SUBSTITUTE({text},"!$","!"),".$","."),"{LETTER}$","{LETTER}")'
        searched = f'SUBSTITUTE(SUBSTITUTE({foreign},"!{LETTER}","!"),".{LETTER}",".")'
        plain = line.at(TEXT).formula(searched, "cell").relative
        differing = self._comparisons(row, line, own, header)
        addresses, empty = self._span(_ADDRESS), own.at(_IS_EMPTY).relative
        held = f'SUMPRODUCT({self._span(_MOVES)}*ISNUMBER(FIND("$"&{addresses},{plain})))>0'
        idle = f'SUMPRODUCT({self._span(_IS_EMPTY)}*ISNUMBER(FIND({addresses},{plain})))*ISERROR(FIND(":",{plain}))>0'
        where = f'"&{name}&" in {LETTER}{row.row}'
        problems = [
            (f"{empty}=1", f"enter the formula in {LETTER}{row.row} of the tab {row.tab.name}" if is_result else ""),
            (
                f'COUNT(FIND("Inputs!",{text}),FIND("Inputs.",{text}))>0',
                f"{where} reads the tab Inputs; use the cells of its own column",
            ),
            (held, f"{where} has an absolute reference; take the $ out, and fill it right again"),
            (idle, f"{where} reads a row that is empty"),
            (f"NOT(ISNUMBER({base}))", f"{where} gives no number"),
            (f"{differing}>0", f"{where} differs from its copies; fill it right again, up to the column Control"),
        ]
        own.at(_FAULT).formula(first_problem(problems, '""'), "cell")
        unread = (f"{empty}+{own.at(_IS_READ).relative}=0", f'no formula uses "&{name}&"')
        own.at(_DOUBT).formula('""' if is_result else all_of([unread]), "cell")

    def _comparisons(self, row: Ref, line: Ref, own: Ref, header: Ref) -> str:
        """Count a row's unlike copies. Those of a relative formula are alike but for their columns' letters."""
        grid, text = self._grid, own.at(TEXT).in_column
        base = grid.typed_in_place(row)
        whole = grid.typed_row(row)
        # What rounding is judged against.
        scale = f"IFERROR(100*ABS({base}),0)+IFERROR(1e5*(MAX({whole})-MIN({whole})),0)"
        size = line.at(U_OF_INPUT).formula(scale, "u").in_column
        for column in COPIES:
            cell, letters = grid.typed(row, column), header.at(column).in_row
            a, b = (f'SUBSTITUTE(SUBSTITUTE({x},{letters},""),"{LETTER}","")' for x in (_TEXT_OF.format(cell), text))
            equal = f"AND(ISNUMBER({cell}),{_is_rounding(f'{cell}-{base}', size)})"
            same = f'IF({text}<>"",{a}={b},IF({self._has_text},{equal},NOT(ISBLANK({cell}))))'
            same = f"AND({same},{equal})" if column == CONTROL else same
            flag = f"IF({own.at(_IS_EMPTY).in_column}=1,0,IF(IFERROR({same},FALSE),0,1))"
            line.at(column).formula(flag, "general faint")
        return line.at(BASE).formula(f"SUM({line.at(COPIES[0]).across(line.at(CONTROL))})", "general").relative

    def _in_names(self, text: str) -> str:
        words = f'SUBSTITUTE({text},"$","")'
        for row, own in list(self._rows.items())[1:]:
            words = f'SUBSTITUTE({words},"{LETTER}{row.row}",{own})'
        return f'IF({text}="","","= "&MID(IF(ISNUMBER(FIND("!",{text})),{text},{words}),2,8192))'

    def _input_row(self, slot: str, row: Ref) -> None:
        grid, u = self._grid, row.at(U_OF_INPUT)
        own = self._describe(row, f'{row}=""', f"N({u})>0")
        name = own.formula(str(row.at(NAME)), "name").relative
        value, stated = self._sources[slot]
        up, down = row.at(UP[slot]), row.at(DOWN[slot])
        others = f"SUMPRODUCT(ABS({row.at(COPIES[0]).to(row.at(CONTROL))}-{row}))/2"
        gaps = (f"{row}-{value}", f"{u}-{stated}", f"{up}-{row}-{u}", f"{row}-{down}-{u}", f"{others}-{u}")
        intact = _is_rounding(f"MAX({','.join(f'ABS({gap})' for gap in gaps)})", f"100*(ABS({row})+{u})")
        problems = [
            (f'{row}&{value}=""', ""),
            (
                f"NOT(IFERROR({intact},FALSE))",
                f"row {row.row} of the tab {row.tab.name} was typed or filled over; undo that",
            ),
            (
                f"{own.at(_IS_READ).relative}=0",
                f'no formula uses "&{name}&"; use it, or clear its row on the tab Inputs',
            ),
        ]
        own.at(_FAULT).formula(first_problem(problems, '""'), "cell")
        base, *moved = (grid.typed(grid.formulas[0], column) for column in (BASE, UP[slot], DOWN[slot]))
        unchanged = ",".join(_is_rounding(f"{cell}-{base}", base) for cell in moved)
        still = f"IFERROR(AND({own.at(_MOVES).relative}=1,{unchanged}),FALSE)"
        message = f'"&{name}&" does not change the result: is it missing, held by a $, or multiplied by 0?'
        own.at(_DOUBT).formula(all_of([(still, message)]), "cell")


def place_slips(tab: Tab, grid: FormulaColumns, sources: Mapping[str, tuple[str, str]]) -> Slips:
    """Place the checks. `sources` has the formulas of each input's value and u, as the workings read them."""
    return _Checker(tab, grid, sources).place()
