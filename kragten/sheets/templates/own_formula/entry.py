"""The inputs of the sheet, which the user names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.model.components import Component
from kragten.model.quantities import Input
from kragten.propagation.coverage import Coverage
from kragten.sheets.drafting.draft import NAME, TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, count_of, first_problem
from kragten.sheets.input_cells.entries import AMOUNT, CHECK, DOF, MISSING, NU, STATED, VALUE, Entries, K, Problems
from kragten.sheets.input_cells.inputs import ECHOED, HEADINGS, NOTE, coverage_rows
from kragten.sheets.input_cells.pairs import PairCells, place_pairs
from kragten.sheets.input_cells.statements import InputRow, Workings, place_typed

MAX_INPUTS = 25
SLOTS = tuple(f"x{number}" for number in range(1, MAX_INPUTS + 1))
UNUSED = "unused"
_PAIRS = 10  # besides the spare ones that every block of correlations has
_SIGNS = "*?~<>="  # a look-up would take them for a pattern
_WIDTHS = (16.0, 34.0, 9.0, 12.0, 12.0, 17.0, 13.0, 9.0, 10.5, 11.0, 8.5, 11.5, 7.0, 12.0, 12.0, 16.0)


@dataclass(frozen=True)
class OwnFilling:
    """What a copy of the workbook starts with. A formula names an input or a step as {name}."""

    origin: str = ""
    inputs: Sequence[Input] = ()
    steps: Sequence[tuple[str, str, str]] = ()  # the name, unit and formula of each; the result comes first


@dataclass(frozen=True)
class OwnInputs:
    """Each slot's cells on the workings. The input rows are known by their slot, so they may be sorted or moved."""

    rows: Mapping[str, Ref]
    labels: Mapping[str, Ref]  # its name, told apart from an equal one; "" if it is not used
    pairs: PairCells
    coverage: Mapping[str, Ref]
    status: Ref

    def if_ready(self, slot: str, column: int) -> str:
        return f'IF({self.rows[slot].at(CHECK)}={OK},{self.rows[slot].at(column)},"")'


def place_own_inputs(tab: Tab, workings: Tab, filling: OwnFilling) -> OwnInputs:
    entries = Entries(tab, workings)
    tab.widths = workings.widths = _WIDTHS
    block = entries.block(("No.", "Name", *HEADINGS[TEXT:]), tuple(range(NAME, AMOUNT)), MAX_INPUTS)
    given = dict(zip(SLOTS, filling.inputs, strict=False))
    typed = [_input_row(tab, slot, given.get(slot)) for slot in SLOTS]
    tab.paragraph(NOTE, "note", DOF)
    rows = {slot: entries.reading_row(block, slot, "") for slot in SLOTS}
    statements = Workings(rows, rows, {}, ())
    for slot, row in rows.items():
        entries.check(block, row, [*_name_problems(row), *statements.fill(_line(slot), exact=False)])
        for column in (TEXT, UNIT):
            row.at(column).formula(f"TRIM({block.entry(row, column)})", "cell entry")
    for cell in typed:
        entries.echo(block, cell, list(rows.values()), ECHOED)
    entries.watch_strays(block, list(rows.values()), "an input stands in a row that has no number from x1 to x25")
    labels = _place_labels(workings, rows)
    pairs = place_pairs(entries, [(None, None, None)] * _PAIRS, {}, list(labels.values()))
    tab.heading("Coverage")
    covering = coverage_rows(Coverage())
    coverage = dict(zip((named.name for named in covering), entries.values("Quantity", covering)[2], strict=True))
    entries.close()
    status = workings.line("Inputs", style="name").at(TEXT)
    status.formula(first_problem(_problems(entries.layout, rows, pairs, coverage)), "status")
    return OwnInputs(rows, labels, pairs, coverage, status)


def _line(slot: str, x: Input | None = None) -> InputRow:
    x = x or Input(slot, components=(Component(),))
    return InputRow(slot, "input", x, x.components[0])


def _input_row(tab: Tab, slot: str, x: Input | None) -> Ref:
    row = place_typed(tab, _line(slot, x), slot, blank=x is None, exact=False)
    row.at(TEXT).put(x and x.name, "cell input")
    row.at(UNIT).put(x and x.label.unit, "cell input")
    return row


def _name_problems(row: Ref) -> Problems:
    name = row.at(TEXT).relative
    typed = "&".join(row.at(column).relative for column in (TEXT, VALUE, STATED, K, DOF))
    signs = ",".join(f'ISNUMBER(FIND("{sign}",{name}))' for sign in _SIGNS)
    return [
        (f'{typed}=""', UNUSED),
        (f'{name}=""', "enter a name"),
        (f"OR(ISNUMBER({name}+0),LEN({name})>60,{signs})", f"a name is a short text with none of {' '.join(_SIGNS)}"),
    ]


def _place_labels(workings: Tab, rows: Mapping[str, Ref]) -> dict[str, Ref]:
    """Spreadsheets ignore case, so of m and M the later is shown as M (2). The pairs choose among these rows."""
    workings.row += 1
    workings.header("Name in use").at(NU).put("ν", "header right")
    first, labels = rows[SLOTS[0]].at(TEXT), {}
    for slot, row in rows.items():
        name, check = row.at(TEXT), row.at(CHECK)
        count = f"COUNTIF({first.to(name)},{name})"
        unused = f'OR({check}="{UNUSED}",{check}="{MISSING}")'
        labels[slot] = workings.line().formula(f'IF({unused},"",{name}&IF({count}>1," ("&{count}&")",""))', "name")
        labels[slot].at(NU).formula(str(row.at(NU)), "dof")
    return labels


def _problems(layout: Ref, rows: Mapping[str, Ref], pairs: PairCells, coverage: Mapping[str, Ref]) -> Problems:
    def left_open(cells: Sequence[Ref], *words: str) -> str:
        checks = [cell.at(CHECK) for cell in cells]
        return f"{'+'.join(count_of(word, checks) for word in ('ok', *words))}<{len(checks)}"

    inputs = list(rows.values())
    return [
        (f"{layout}<>{OK}", f'tab Inputs: "&{layout}&"'),
        (left_open(inputs, UNUSED, MISSING, "enter*"), "an input is not allowed; see the check beside it"),
        (left_open(inputs, UNUSED, MISSING), "enter the rest of each input; see the check beside it"),
        (f"{count_of('ok', (row.at(CHECK) for row in inputs))}=0", "enter the inputs"),
        (left_open(pairs.typed, UNUSED), "see the check beside each correlation"),
        (left_open(list(coverage.values())), "see the checks under Coverage"),
    ]
