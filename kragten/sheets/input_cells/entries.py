"""Reading the input cells so that no edit of them can mislead a formula.

A reference follows a cell that is cut, is lost with one that is pasted over, and stays put in a sort. So no formula
names an input cell. A tab of workings looks each one up, by its row's name and its column's heading, in a range whose
corners are no input cells. What is read is then always what is shown.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from kragten.model.units import sign_of, tidy
from kragten.sheets.drafting.draft import FIRST, NAME, TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem, none_of

VALUE, STATED, STATED_AS, DISTRIBUTION, K, DOF, AMOUNT, DIVISOR, U, NU, CHECK = range(FIRST, FIRST + 11)
CHECK_END, PLACE = CHECK + 2, CHECK + 3
_IS_PERCENTAGE = {VALUE: PLACE + 4, STATED: PLACE + 5}  # on the workings, for the input cell in that column
# Of the columns from UNIT to NU.
ENTRY_WIDTHS = (9.0, 14.0, 13.5, 16.5, 13.0, 13.0, 10.0, 12.0, 7.5, 12.0, 7.0)
MISSING = "its row is missing"
Problems = list[tuple[str, str]]
Beside = Callable[[Mapping[str, str]], Problems]  # from the cells of a block, by their names
_MARK = "·"
_FAR, _REACH = PLACE + 16, 16  # the column of the marks that show a sideways shift, and how far one is looked for


def entry_at(area: str, *index: object) -> str:
    """What a cell of the area holds: "" if nothing, and text for an error, so that the checks see no errors."""
    cell = f"INDEX({area},{','.join(map(str, index))})"
    return f'IFERROR(IF({cell}="","",{cell}),"error")'


def entry_in_row(above: Ref, below: Ref, row: str = "ROW()") -> str:
    """The formula that reads an input cell with no name: the one in this row, between two cells of its column."""
    return entry_at(above.to(below), f"{row}-ROW({above})+1")


def lone_entry(cell: Ref) -> str:
    return entry_in_row(cell.moved(-1), cell.moved(1), f"ROW({cell.at(NAME)})")


@dataclass(frozen=True)
class Setting:
    """One typed value with a name. `problems` gives the tests of the cell that reads it."""

    name: str
    description: str
    initial: float | str | None
    problems: Callable[[str], Problems]
    unit: str = ""
    style: str = "value"
    choices: Sequence[str] = ()
    beside: Beside = lambda cells: []  # its tests against the other rows


def choice(name: str, description: str, *choices: str) -> Setting:
    def problems(cell: str) -> Problems:
        return [(none_of(cell, choices), f"enter {', '.join(choices[:-1])} or {choices[-1]}")]

    return Setting(name, description, choices[0], problems, choices=choices)


@dataclass(frozen=True)
class Block:
    """Rows of input cells under a header, down to a closing row that has none."""

    header: Ref
    last: Ref
    found: Ref  # on the workings, the row that says in which column each heading now is
    columns: tuple[int, ...]

    def __str__(self) -> str:
        return self.header.to(self.last)

    @property
    def names(self) -> str:
        return self.header.to(self.last.at(NAME))

    def entry(self, row: Ref, column: int) -> str:
        place = row.at(PLACE).in_column
        return f'IF({place}="","",{entry_at(str(self), place, self.found.at(column))})'


def labels_of(names: Sequence[str], heading: str) -> dict[str, str]:
    """MATCH and SUMIF ignore case, so of m and M the later is shown as M (2). The heading counts as a name."""
    counts, labels = {heading.lower(): 1}, {}
    for name in names:
        counts[name.lower()] = count = counts.get(name.lower(), 0) + 1
        labels[name] = name if count == 1 else f"{name} ({count})"
    return labels


def header_row(tab: Tab, texts: Sequence[str]) -> Ref:
    first = tab.header(*texts, *[""] * (CHECK - 1 - len(texts)))
    tab.spans[first.at(CHECK).put("Check", "header indented").row, CHECK] = CHECK_END
    return first


def closed_up(*widths: float) -> tuple[float, ...]:
    """The widths of a tab that uses only its first columns, with those up to the far one of the checks narrow."""
    return (*widths, *[0.1] * (CHECK - 1 - len(widths)), 10.0, 10.0, 24.0)


def put_check(row: Ref, formula: str, style: str = "status") -> None:
    row.at(CHECK).formula(formula, style)
    row.tab.spans[row.row, CHECK] = CHECK_END


class Entries:
    """The blocks of one tab, and their workings. `layout` says "ok", or why they cannot be read."""

    def __init__(self, tab: Tab, workings: Tab) -> None:
        self.tab, self.workings = tab, workings
        workings.widths, workings.printed_columns = (workings.width(NAME), 40.0, *ENTRY_WIDTHS), PLACE
        workings.heading(f"From the tab {tab.name}")
        self.layout, self._frame, self._shifted = map(self._status, ("Layout", "Headings", "Shifted cells"))
        self._blocks: list[Block] = []
        self._strays: Problems = []

    def _status(self, name: str) -> Ref:
        cell = self.workings.line(name, style="name").at(TEXT)
        self.workings.spans[cell.row, TEXT] = DOF
        return cell

    def block(self, headings: Sequence[str], read: Sequence[int], rows: int, closing: int = 1) -> Block:
        """Write both headers. `read` are the columns that are looked up, and `closing` rows follow the `rows`."""
        header = header_row(self.tab, headings)
        self.workings.row += 1
        header_row(self.workings, headings).at(PLACE).put("Position", "header right")
        found, width = self.workings.line(), max(read)
        for column in read:
            match = f'MATCH("{headings[column - 1]}",{header.to(header.at(width))},0)'
            found.at(column).formula(f"IFERROR({match},0)", "value faint")
        found.at(CHECK).put("The column in which each is found", "indented faint")
        self._blocks.append(Block(header, header.moved(rows + closing).at(width), found, tuple(read)))
        return self._blocks[-1]

    def reading_row(self, block: Block, label: str, unit: str) -> Ref:
        """A row of the workings that reads the row called `label`. Gives the cell of its value."""
        row = self.workings.quantity(label, "", unit)
        row.at(NAME).put(label, "name fixed")
        match = f'IFERROR(MATCH({row.at(NAME).relative},{block.names},0),"")'
        row.at(PLACE).formula(f'IF({self._frame}={OK},{match},"")', "value faint")
        for column in (column for column in block.columns if column >= VALUE):
            row.at(column).formula(block.entry(row, column), "value entry")
        return row

    def check(self, block: Block, row: Ref, problems: Problems) -> None:
        """Complete a `reading_row`."""
        place = row.at(PLACE).relative
        first = [(f"{self._frame}<>{OK}", "see the layout"), (f'{place}=""', MISSING)]
        if row.at(UNIT).content:
            same = f"EXACT({entry_at(str(block), place, block.found.at(UNIT))},{row.at(UNIT).relative})"
            first.append((f"NOT({same})", "its unit must stay as it was"))
        put_check(row, first_problem([*first, *problems, *self._percent_signs(block, row)]))

    def _percent_signs(self, block: Block, row: Ref) -> Problems:
        """Tests for a % sign: a typed 2% is kept as 0.02, and only the cell's format tells that from an amount."""

        def has_sign(column: int) -> str:
            code = f'CELL("format",INDEX({block},{row.at(PLACE).in_column},{block.found.at(column)}))'
            test = f'IF(N({row.at(column).relative})=0,0,IF(IFERROR(LEFT({code})="P",FALSE),1,0))'
            return row.at(_IS_PERCENTAGE[column]).formula(test, "value faint").relative + "=1"

        problems = []
        if sign_of(tidy(row.at(UNIT).content)) == "%":
            problems.append((has_sign(VALUE), "the unit is % already; format the value as General"))
        if STATED in block.columns:
            is_absolute = f'LEFT({row.at(STATED_AS).relative},8)<>"relative"'
            problems.append((f"AND({has_sign(STATED)},{is_absolute})", "a % must be stated as relative"))
        return problems

    def numbered_row(self, block: Block, number: int) -> Ref:
        """A row of the workings that reads whichever row is the block's `number`th."""
        row = self.workings.line().at(VALUE)
        inside = f'IF({number + 1}<ROWS({block}),{number + 1},"")'
        row.at(PLACE).formula(f'IF({self._frame}={OK},{inside},"")', "value faint")
        for column in block.columns:
            row.at(column).formula(block.entry(row, column), "value entry" if column == VALUE else "cell entry")
        return row

    def echo(self, block: Block, typed: Ref, worked: Sequence[Ref], styles: Mapping[int, str]) -> None:
        """Show beside a typed row the check of whichever name stands in it, and the columns in `styles`."""
        name = f"INDEX({block.names},ROW()-ROW({block.header})+1)"
        position = f"MATCH({name},{worked[0].at(NAME).to(worked[-1].at(NAME))},0)"
        for column in (*styles, CHECK):
            formula = f'IFERROR(INDEX({worked[0].at(column).to(worked[-1].at(column))},{position}),"")'
            if column == CHECK:
                put_check(typed, formula, "status echo")
            else:
                typed.at(column).formula(formula, f"{styles[column]} echo")
        typed.at(_FAR).put(_MARK, "hidden")

    def watch_strays(self, block: Block, worked: Sequence[Ref], message: str) -> None:
        """A number in the block that no row of the workings reads would be left out in silence."""
        typed = "+".join(f"COUNT(INDEX({block},0,{block.found.at(c)}))" for c in block.columns if c in (VALUE, STATED))
        last = min(STATED, max(block.columns))
        read = f"COUNT({worked[0].at(VALUE).to(worked[-1].at(last))})" if worked else "0"
        self._strays.append((f"{typed}>{read}", message))

    def values(self, heading: str, rows: Sequence[Setting]) -> tuple[Block, list[Ref], list[Ref]]:
        """A block of single values. Gives the block, its input cells, and the cells that read them."""
        block = self.block((heading, "Description", "Unit", "Value"), (NAME, UNIT, VALUE), len(rows))
        typed, worked = [], []
        for named in rows:
            cell = self.tab.quantity(named.name, named.description, named.unit)
            typed.append(cell.put(named.initial, f"{named.style} input"))
            self.tab.choices += [(cell, cell, named.choices)] if named.choices else []
            worked.append(self.reading_row(block, named.name, named.unit))
        cells = {named.name: row.relative for named, row in zip(rows, worked, strict=True)}
        for named, row in zip(rows, worked, strict=True):
            self.check(block, row, [*named.problems(row.relative), *named.beside(cells)])
        for cell in typed:
            self.echo(block, cell, worked, {})
        self.watch_strays(block, worked, f"a row under {heading} has a number, but no name of its own in the model")
        return block, typed, worked

    def close(self) -> None:
        tab = self.tab
        end = tab.line(*[_MARK] * DOF, style="hidden")
        top = self._blocks[0].header
        beside = [top.at(a).to(end.at(b)) for a, b in ((_FAR - _REACH, _FAR - 1), (_FAR + 1, _FAR + _REACH))]
        sideways = "+".join(f'COUNTIF({area},"{_MARK}")' for area in beside)
        # Cells that are inserted or deleted with a shift take some of the hidden marks along.
        upright = f'COUNTIF({end.to(end.at(DOF))},"{_MARK}")<{DOF}'
        is_shifted = f"OR(IFERROR({sideways}>0,FALSE),IFERROR({upright},FALSE))"
        self._shifted.formula(f'IF({is_shifted},"shifted",{OK})', "status echo")
        found = ",".join(block.found.to(block.found.at(max(block.columns))) for block in self._blocks)
        frame = [
            (f"{self._shifted}<>{OK}", "cells were shifted out of line; undo that, and insert or delete whole rows"),
            (f"MIN({found})=0", "a heading was changed or deleted; undo that"),
        ]
        self._frame.formula(first_problem(frame), "status")
        self.layout.formula(f"IF({self._frame}={OK},{first_problem(self._strays)},{self._frame})", "status")
        tab.paragraph("").formula(f'IF({self.layout}={OK},"","ERROR: "&{self.layout})', "status echo")


def first_missing(rows: Sequence[Ref]) -> str:
    """The name of the first of these rows of the workings that has no row to read, or of one between them."""
    cells = sorted(rows, key=lambda cell: cell.row)
    names, checks = (cells[0].at(column).to(cells[-1].at(column)) for column in (NAME, CHECK))
    return f'INDEX({names},MATCH("{MISSING}",{checks},0))'
