"""A template's table of samples: the input rows, each one's figures on the workings, and those shown beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kragten.propagation.conformity import NOTHING_ACCEPTED
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, quoting, warning_of, when, with_unit
from kragten.sheets.drafting.styles import header_over
from kragten.sheets.input_cells.entries import Problems
from kragten.sheets.input_cells.specification import REVERSED, is_over, lacks_rule
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.method.decision import JUDGEMENT, EnteredCells, Given, ResultCells, decide, rule_words
from kragten.sheets.method.result import UNDERSTATED, Expansion

SAMPLE, LIMITS = "Sample", {"lower": "Lower limit", "upper": "Upper limit"}
OWN_LIMITS = {"lower": "Its lower limit", "upper": "Its upper limit"}  # columns of the workings
Cells = Sequence[Sequence[float | str | None]]
_SHOWN = {
    "Result": ("Result", "general"),
    "u": ("u", "brief"),
    "k": ("k", "2dp"),
    "U": ("U", "brief"),
    "Statement": ("Statement", "part"),
    "decision": ("Decision", "decision part"),
    "probability": ("Conforms", "probability"),
    "Flag": ("Flag", "status wrapped"),
}
SHOWN_WIDTHS = (10.0, 8.5, 5.0, 8.5, 23.0, 15.5, 9.0, 30.0)
_STYLES = {"u": "general", "value": "general"}  # a format that suits one sample may hide another's digits


@dataclass(frozen=True)
class SampleCells:
    rows: InputTable
    columns: Mapping[str, Ref]  # the first cell of each figure, by its heading

    def span(self, name: str) -> str:
        return self.columns[name].to(self.columns[name].moved(self.rows.capacity - 1))

    @property
    def recorded(self) -> dict[str, object]:
        figures = {name: self.columns[name] for name in ("Result", "u", "ν eff", "U", "Flag")}
        decisions = {key: self.columns[key] for key in JUDGEMENT}
        return {"samples": self.rows.recorded, "figures": figures, "decisions": decisions}


class SampleRow:
    """One sample's row of the workings, whose figures get their cells from left to right."""

    def __init__(self, rows: InputTable, index: int) -> None:
        self._rows, self._index = rows, index
        self._next = rows.first.moved(index, len(rows.columns))
        self.cells: dict[str, Ref] = {}
        self.condition: str | None = None

    def __getitem__(self, key: str) -> str:
        """A cell of the row that reads the input row."""
        return self._rows.cell(key, self._index).relative

    def put(self, name: str, text: str, formula: str, style: str = "general") -> Ref:
        self.cells[name] = cell = self._next.formula(when(self.condition, formula), _STYLES.get(style, style))
        Ref(cell.tab, self._rows.first.row - 1, cell.column).put(name, "header right")
        self._next = cell.moved(right=1)
        return cell

    def state(
        self, found: Expansion, given: Given, unit: object, entered: EnteredCells, curve_sd: str = ""
    ) -> Problems:
        """Place the decision and the statement after the figures Result and u. Gives the doubts about them."""
        value, u = self.cells["Result"].relative, self.cells["u"].relative
        own = {**given, **{end: self[end] for end in LIMITS}}
        result = ResultCells(value, u, found.dof.relative, found.expanded.relative)
        decision = decide(self.put, own, result, curve_sd, entered)
        self.put("Statement", "", decision.reported(with_unit(found.plus_minus, unit), unit), "part")
        understated = f'IF({decision.below.relative}="",{found.is_understated},FALSE)'
        return [(understated, UNDERSTATED), (decision.accepts_nothing, NOTHING_ACCEPTED)]

    def flag(self, readable: str, doubts: Problems, faults: Problems) -> None:
        """Place the flag. `readable` is the test of whether the row and all that it needs are in order."""
        joined, check = self.put("Doubts", "", all_of(doubts), "part"), self["check"]
        self.condition = None
        without_result = [
            (f'{check}=""', ""),
            (f'LEFT({check},5)="enter"', quoting(check)),
            (f"{check}<>{OK}", f'ERROR: "&{check}&"'),
            (f"NOT({readable})", "waiting; see the line at the top"),
            *faults,
        ]
        self.put("Flag", "", first_problem(without_result, warning_of(joined.relative, OK)), "status")


def input_table(tab: Tab, headings: Sequence[str], rows: int, filled: Cells) -> Ref:
    """Lay out the input rows, and give their first heading."""
    header = tab.header(*headings, left=headings[0] == SAMPLE)
    for i in range(rows):
        row = dict(enumerate(filled[i])) if i < len(filled) else {}
        for j, heading in enumerate(headings):
            style = "left" if heading == SAMPLE else "value"
            header.moved(i + 1, j).put(row.get(j), f"{style} input")
    tab.row += rows
    tab.frozen, tab.repeated_row = (header.row, int(headings[0] == SAMPLE)), header.row
    return header


def read_limits(rows: InputTable, i: int, given: Given) -> Problems:
    """Fills the columns OWN_LIMITS, where a sample's own takes the place of the common one. Gives their tests."""
    typed = {end: rows.cell(f"typed {heading}", i).relative for end, heading in LIMITS.items()}
    limits = {end: f'IF({x}="",{given[end]},{x})' for end, x in typed.items()}
    lower, upper = (rows.cell(end, i).formula(limit, "general").relative for end, limit in limits.items())
    problems = [(f'AND({x}<>"",NOT(ISNUMBER({x})))', f"the {end} limit is not a number") for end, x in typed.items()]
    return [*problems, (is_over(lower, upper), REVERSED), lacks_rule(lower, upper, given["rule"])]


def show_results(samples: SampleCells, given: Given, unit: object) -> Problems:
    """Show beside each input row the figures of whatever stands in it. Gives the doubts about the whole table."""
    rows = samples.rows
    first = rows.typed.moved(right=len(rows.names))
    for column, (name, (text, style)) in enumerate(_SHOWN.items()):
        heading = first.moved(right=column).put(text, header_over(style))
        for i in range(1, rows.capacity + 1):
            formula = f'IFERROR(INDEX({samples.span(name)},ROW()-ROW({rows.typed})),"")'
            heading.moved(i).formula(formula, f"{style} echo")
    first.moved(1).measured(first.moved(1, 1), rows.capacity)
    rule = f'IF({given["rule"]}="","","Decisions are by "&{rule_words(given, unit)}&".")'
    rows.typed.moved(-1).formula(rule, "bold")
    spans = samples.span("Flag"), heading.to(heading.moved(2 * rows.capacity))
    flags, shown = (f'SUMPRODUCT(--({span}<>""))' for span in spans)
    uncopied = "a sample's row has no formulas; copy those of the white cells from another row"
    return [(f"IFERROR({shown}<={flags},TRUE)", uncopied)]
