"""What is typed into the calibration workbook, and the test of each entry."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kragten.model.calibration import AT_THE_MEAN
from kragten.model.least_squares import POWERS
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem
from kragten.sheets.yellow.entries import Named, Problems, choice
from kragten.sheets.yellow.mirror import Mirror

STANDARD_ROWS, SAMPLE_ROWS = 50, 200
RESPONSES = tuple(f"Response {i}" for i in range(1, 7))
CONCENTRATION, SAMPLE, DILUTION, U_DILUTION = "Concentration", "Sample", "Dilution factor", "Its u, as a fraction"
STANDARD_HEADINGS, SAMPLE_HEADINGS = (CONCENTRATION, *RESPONSES), (SAMPLE, *RESPONSES, DILUTION, U_DILUTION)
WEIGHTS = {"none": "1", "1/x": "1/{x}", "1/x²": "1/{x}^2", "1/y": "1/{y}", "1/y²": "1/{y}^2"}
LARGEST_U = 0.3  # a larger fraction is more likely a percentage that lost its sign
UNUSED = "unused"
_AS_FRACTION = f"write a fraction from 0 to {LARGEST_U:g}, such as 0.02 or 2%"
_LAST_IS_MEAN = {"mean last": "Last is the others' mean"}
Cells = Sequence[Sequence[float | str | None]]


@dataclass(frozen=True)
class Filling:
    """What a copy of the workbook starts with."""

    origin: str = ""
    unit: str | None = None
    stock: float | None = None
    dilution: float | None = None
    standards: Cells = field(default_factory=list)
    samples: Cells = field(default_factory=list)


def _is_no_fraction(cell: str) -> str:
    return f'AND({cell}<>"",OR(NOT(ISNUMBER({cell})),N({cell})<0,N({cell})>{LARGEST_U}))'


def settings(filling: Filling) -> list[Named]:
    def of_stock(cell: str) -> Problems:
        return [(f'{cell}=""', "enter it (0 if exact)"), *of_dilution(cell)]

    def of_dilution(cell: str) -> Problems:
        return [(_is_no_fraction(cell), _AS_FRACTION)]

    stock = "Relative standard uncertainty of the stock that all standards were made from: 0.005 is 0.5 %"
    dilution = "Relative standard uncertainty of a dilution, for each diluted sample that has none of its own"
    return [
        choice("fit", "A straight line, a line through the origin, or a quadratic", *POWERS),
        choice("weights", "Of the standards; x is the concentration, and y the response", *WEIGHTS),
        Named("unit", "Of the standards' concentrations, and so of the results", filling.unit, lambda cell: []),
        Named("stock", stock, filling.stock, of_stock, "fraction"),
        Named("dilution", dilution, filling.dilution, of_dilution, "fraction"),
    ]


def yellow_table(tab: Tab, headings: Sequence[str], rows: int, filled: Cells) -> Ref:
    """Gives its first heading."""
    header = tab.header(*headings, left=headings[0] == SAMPLE)
    for i in range(rows):
        row = dict(enumerate(filled[i])) if i < len(filled) else {}
        for j, heading in enumerate(headings):
            style = "left" if heading == SAMPLE else "value"
            header.moved(i + 1, j).put(row.get(j), f"{style} input")
    tab.row += rows
    tab.frozen, tab.repeated_row = (header.row, 0), header.row
    return header


def responses_of(rows: Mirror, i: int) -> str:
    return rows.cell(f"typed {RESPONSES[0]}", i).across(rows.cell(f"typed {RESPONSES[-1]}", i))


def _has_text(responses: str) -> tuple[str, str]:
    return f'SUMPRODUCT(--({responses}<>""))>COUNT({responses})', "a response is not a number"


def _note_mean(rows: Mirror, i: int) -> None:
    """1 if the last of three or more responses lies at the mean of the others, as a pasted column of means does."""
    own = responses_of(rows, i)
    last = f"INDEX({own},MATCH(1e+307,{own},1))"
    near = f"IF(ABS({last}-AVERAGE({own}))/STDEV({own})<{AT_THE_MEAN},1,0)"
    rows.cell("mean last", i).formula(f'IF(COUNT({own})>2,IFERROR({near},""),"")', "value faint")


def ends_in_means(rows: Mirror, what: str) -> tuple[str, str]:
    marks = rows.span("mean last")
    return f"AND(COUNT({marks})>2,SUM({marks})=COUNT({marks}))", f"the last response of each {what} seems to be a mean"


def read_standards(workings: Tab, header: Ref) -> Mirror:
    rows = Mirror(workings, header, STANDARD_HEADINGS, STANDARD_ROWS, {"x": "x, if in use", **_LAST_IS_MEAN})
    for i in range(STANDARD_ROWS):
        x, responses = rows.cell(f"typed {CONCENTRATION}", i).relative, responses_of(rows, i)
        problems = [
            (f'{x}=""', "the concentration is missing"),
            (f"NOT(ISNUMBER({x}))", "the concentration is not a number"),
            _has_text(responses),
            (f"COUNT({responses})=0", UNUSED),
        ]
        rows.cell("x", i).formula(f'IF({rows.read(i, problems, UNUSED)}={OK},{x},"")')
        _note_mean(rows, i)
    return rows


def read_samples(workings: Tab, header: Ref, common_u: Ref) -> Mirror:
    more = {"label": "Label", "factor": "Factor", "u_rel": "Its relative u", **_LAST_IS_MEAN}
    rows = Mirror(workings, header, SAMPLE_HEADINGS, SAMPLE_ROWS, more)
    for i in range(SAMPLE_ROWS):
        name, factor, u = (rows.cell(f"typed {key}", i).relative for key in (SAMPLE, DILUTION, U_DILUTION))
        responses, is_diluted = responses_of(rows, i), f'AND({factor}<>"",N({factor})<>1)'
        problems = [
            _has_text(responses),
            (f"COUNT({responses})=0", "enter a response"),
            (f'AND({factor}<>"",N({factor})<=0)', "the dilution factor must be a positive number"),
            (_is_no_fraction(u), f"the dilution's u: {_AS_FRACTION}"),
            (f'AND({is_diluted},{u}&{common_u}="")', "enter the dilution's u, here or on the tab Curve (0 if exact)"),
        ]
        check, number = rows.read(i, problems, UNUSED), rows.cell("number", i).relative
        # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
        rows.cell("label", i).formula(f'IF({check}="","",TRIM("#"&{number}&" "&LEFT({name},100)))', "left")
        rows.cell("factor", i).formula(f'IF({check}={OK},IF({is_diluted},{factor},1),"")', "general")
        rows.cell("u_rel", i).formula(f'IF({check}={OK},IF({u}<>"",{u},IF({is_diluted},{common_u},0)),"")', "percent")
        _note_mean(rows, i)
    return rows


def standards_status(rows: Mirror) -> str:
    return first_problem([*rows.unreadable, rows.first_fault, (f"{rows.count}=0", "enter the standards")])
