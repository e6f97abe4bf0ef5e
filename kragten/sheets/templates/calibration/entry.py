"""What is typed into the calibration workbook, and the test of each entry."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kragten.model.calibration import AT_THE_MEAN
from kragten.model.least_squares import POWERS
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem
from kragten.sheets.input_cells.entries import Problems, Setting, choice
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.method.decision import entered_kind
from kragten.sheets.templates.sample_rows import LIMITS, OWN_LIMITS, SAMPLE, Cells, read_limits
from kragten.sheets.templates.settings import AS_FRACTION, is_no_fraction, of_fraction, of_text

STANDARD_ROWS, BLANK_ROWS, SAMPLE_ROWS = 50, 10, 200
RESPONSES = tuple(f"Response {i}" for i in range(1, 7))
CONCENTRATION, DILUTION, U_DILUTION = "Concentration", "Dilution factor", "Its u, as a fraction"
INTERNAL, MASS, VOLUME = "Internal standard", "Mass / g", "Volume / mL"
STANDARD_HEADINGS, BLANK_HEADINGS = (CONCENTRATION, *RESPONSES, INTERNAL), (SAMPLE, *RESPONSES, INTERNAL)
SAMPLE_HEADINGS = (SAMPLE, *RESPONSES, DILUTION, U_DILUTION, INTERNAL, MASS, VOLUME, *LIMITS.values())
WEIGHTS = {"none": "1", "1/x": "1/{x}", "1/x²": "1/{x}^2", "1/y": "1/{y}", "1/y²": "1/{y}^2"}
UNUSED = "unused"
_WORKED = {f"used {name}": f"{name}, over the internal standard" for name in RESPONSES}
_WORKED["mean last"] = "Last is the others' mean"


@dataclass(frozen=True)
class CurveFilling:
    """What a copy of the workbook starts with."""

    origin: str = ""
    unit: str | None = None
    stock: float | None = None
    dilution: float | None = None
    standards: Cells = field(default_factory=list)
    samples: Cells = field(default_factory=list)


def settings(filling: CurveFilling) -> list[Setting]:
    def of_stock(cell: str) -> Problems:
        return [(f'{cell}=""', "enter it (0 if exact)"), *of_fraction(cell)]

    stock = "Relative standard uncertainty of the stock that all standards were made from: 0.005 is 0.5 %"
    dilution = "Relative standard uncertainty of a dilution, for each diluted sample that has none of its own"
    return [
        choice("fit", "A straight line, a line through the origin, or a quadratic", *POWERS),
        choice("weights", "Of the standards; x is the concentration, and y the response", *WEIGHTS),
        Setting("unit", "Of the standards' concentrations", filling.unit, of_text),
        Setting("stock", stock, filling.stock, of_stock, "fraction"),
        Setting("dilution", dilution, filling.dilution, of_fraction, "fraction"),
    ]


def responses_of(rows: InputTable, i: int, kind: str = "typed") -> str:
    """The range of a row's responses, as they are "typed" or "used"."""
    return rows.cell(f"{kind} {RESPONSES[0]}", i).across(rows.cell(f"{kind} {RESPONSES[-1]}", i))


def _read_row(rows: InputTable, i: int, has_internal: Ref, first: Problems, last: Problems) -> str:
    """Read one row, and give its check. Its internal standard is tested between the two lists of tests."""
    own = rows.cell(f"typed {INTERNAL}", i).relative
    internal = [
        (f'AND({own}<>"",SIGN(N({own}))<1)', "the internal standard must be a positive number"),
        (f'AND({own}="",{has_internal},COUNT({responses_of(rows, i)})>0)', "the internal standard is missing"),
        (f'AND({own}<>"",NOT({has_internal}))', "the standards have no internal standard"),
    ]
    check = rows.read(i, [*first, *internal, *last], UNUSED)
    for name in RESPONSES:
        y = rows.cell(f"typed {name}", i).relative
        used = f'IF(AND({check}={OK},ISNUMBER({y})),IF({own}="",{y},{y}/{own}),"")'
        rows.cell(f"used {name}", i).formula(used, "general")
    _note_mean(rows, i)
    return check


def _has_text(responses: str) -> tuple[str, str]:
    return f'SUMPRODUCT(--({responses}<>""))>COUNT({responses})', "a response is not a number"


def _note_mean(rows: InputTable, i: int) -> None:
    """Place a 1 if the last of three or more responses is the mean of the others, as in a pasted column of means."""
    own = responses_of(rows, i)
    last = f"INDEX({own},MATCH(1e+307,{own},1))"
    near = f"IF(ABS({last}-AVERAGE({own}))/STDEV({own})<{AT_THE_MEAN},1,0)"
    rows.cell("mean last", i).formula(f'IF(COUNT({own})>2,IFERROR({near},""),"")', "value faint")


def ends_in_means(rows: InputTable, what: str) -> tuple[str, str]:
    marks = rows.span("mean last")
    return f"AND(COUNT({marks})>2,SUM({marks})=COUNT({marks}))", f"the last response of each {what} seems to be a mean"


def read_standards(workings: Tab, header: Ref) -> tuple[InputTable, Ref]:
    """The standards' workings, and the cell that says whether they have an internal standard."""
    has_internal = workings.line(INTERNAL, style="name").at(3)
    rows = InputTable(workings, header, STANDARD_HEADINGS, STANDARD_ROWS, {"x": "x, if in use", **_WORKED})
    for i in range(STANDARD_ROWS):
        x, responses = rows.cell(f"typed {CONCENTRATION}", i).relative, responses_of(rows, i)
        problems = [
            (f'{x}=""', "the concentration is missing"),
            (f"NOT(ISNUMBER({x}))", "the concentration is not a number"),
            _has_text(responses),
            (f"COUNT({responses})=0", UNUSED),
        ]
        rows.cell("x", i).formula(f'IF({_read_row(rows, i, has_internal, problems, [])}={OK},{x},"")')
    return rows, has_internal.formula(f"COUNT({rows.span(f'typed {INTERNAL}')})>0")


def read_blanks(workings: Tab, header: Ref, has_internal: Ref) -> InputTable:
    rows = InputTable(workings, header, BLANK_HEADINGS, BLANK_ROWS, _WORKED)
    for i in range(BLANK_ROWS):
        responses = responses_of(rows, i)
        named = f"AND(ISNUMBER({rows.cell(f'typed {SAMPLE}', i).relative}),COUNT({responses})=0)"
        problems = [_has_text(responses), (named, "the responses go beside the name")]
        problems.append((f"COUNT({responses})=0", UNUSED))
        _read_row(rows, i, has_internal, problems, [])
    return rows


def read_samples(
    workings: Tab, header: Ref, chosen: Mapping[str, Ref], has_internal: Ref, is_weighed: Ref
) -> InputTable:
    """Fills `is_weighed` too."""
    more = {"label": "Label", "entered": "Entered", "kind": "Below", "factor": "Factor", "u_rel": "Its relative u"}
    more |= {"mass": "Mass", "volume": "Volume", **OWN_LIMITS, **_WORKED}
    rows = InputTable(workings, header, SAMPLE_HEADINGS, SAMPLE_ROWS, more)
    is_weighed.formula(f"COUNT({rows.span(f'typed {MASS}')},{rows.span(f'typed {VOLUME}')},{chosen['volume']})>0")
    for i in range(SAMPLE_ROWS):
        name, factor, u, mass, volume = (
            rows.cell(f"typed {key}", i).relative for key in (SAMPLE, DILUTION, U_DILUTION, MASS, VOLUME)
        )
        responses, is_diluted, common_u = responses_of(rows, i), f'AND({factor}<>"",N({factor})<>1)', chosen["dilution"]
        is_measured = f'{_read_entered(rows, i)}=""'
        of_responses = _has_text(responses), (f"COUNT({responses})=0", "enter a response")
        first = [(f"AND({is_measured},{test})", text) for test, text in of_responses]
        last = [
            (f'AND({factor}<>"",N({factor})<=0)', "the dilution factor must be a positive number"),
            (is_no_fraction(u), f"the dilution's u: {AS_FRACTION}"),
            (f'AND({is_diluted},{u}&{common_u}="")', "enter the dilution's u, here or on the tab Curve (0 if exact)"),
            *(
                (f'AND({x}<>"",SIGN(N({x}))<1)', f"the {what} must be a positive number")
                for x, what in ((mass, "mass"), (volume, "volume"))
            ),
            (f'AND({is_weighed},{mass}="")', "enter the mass"),
            (f'AND({is_weighed},{volume}&{chosen["volume"]}="")', "enter the volume, here or on the tab Method"),
            *read_limits(rows, i, chosen),
        ]
        check, number = _read_row(rows, i, has_internal, first, last), rows.cell("number", i).relative
        # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
        rows.cell("label", i).formula(f'IF({check}="","",TRIM("#"&{number}&" "&LEFT({name},100)))', "left")
        formulas = {
            "factor": f"IF({is_diluted},{factor},1)",
            "u_rel": f'IF({u}<>"",{u},IF({is_diluted},{common_u},0))',
            "mass": mass,
            "volume": f'IF({volume}="",{chosen["volume"]},{volume})',
        }
        for key, formula in formulas.items():
            rows.cell(key, i).formula(f'IF({check}={OK},{formula},"")', "percent" if key == "u_rel" else "general")
    return rows


def _read_entered(rows: InputTable, i: int) -> str:
    """The cell that says "lod" or "loq" if all responses are one text such as n.d."""
    own, first = responses_of(rows, i), '""'
    for cell in (rows.cell(f"typed {name}", i).relative for name in reversed(RESPONSES)):
        first = f'IF({cell}="",{first},{cell})'
    text = rows.cell("entered", i).formula(f'IF(COUNT({own})=0,{first},"")', "general").relative
    is_alike = f'AND({text}<>"",SUMPRODUCT(({own}<>"")*({own}<>{text}))=0)'
    return rows.cell("kind", i).formula(f'IF({is_alike},{entered_kind(text)},"")', "general").relative


def standards_status(rows: InputTable) -> str:
    return first_problem([*rows.unreadable, rows.first_fault, (f"{rows.count}=0", "enter the standards")])
