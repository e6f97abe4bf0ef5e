"""What lies between a reading and a result: the blank, the sample's mass and volume, the recovery, and the units."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.model.specification import Specification
from kragten.sheets.curves.fit import figures_on
from kragten.sheets.curves.fit_tab import status_on
from kragten.sheets.curves.reading import place_reading
from kragten.sheets.drafting.draft import NAME, TEXT, UNIT, Ref, Tab
from kragten.sheets.drafting.formulas import OK, first_problem, literally, quoting
from kragten.sheets.input_cells.entries import Problems, Setting
from kragten.sheets.input_cells.specification import specification_rows
from kragten.sheets.input_cells.tables import InputTable
from kragten.sheets.templates.calibration.curve import CurveCells
from kragten.sheets.templates.calibration.entry import RESPONSES
from kragten.sheets.templates.settings import of_amount, of_fraction, of_positive, of_text

_PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12}
_PER = {"l": (False, 0), "ml": (False, -3), "kg": (True, 3), "g": (True, 0)}
# In lower case, with u for µ. Each has what it measures, and its size in g or mol, per L or per g.
UNITS = {
    **{
        f"{prefix}{base}/{per}": (base + ("/g" if of_mass else "/l"), float(f"1e{power - size}"))
        for base in ("g", "mol")
        for prefix, power in _PREFIXES.items()
        for per, (of_mass, size) in _PER.items()
    },
    "%": ("g/g", 0.01),
}
_MILLILITRE = 1e-3
_MOST_RECOVERY = 2  # a larger one is more likely a percentage that lost its sign


def method_settings() -> list[Setting]:
    def of_recovery(cell: str) -> Problems:
        return [*of_positive(cell), (f"N({cell})>{_MOST_RECOVERY}", "write a fraction, such as 0.95 or 95%")]

    return [
        Setting("result unit", "Such as mg/kg; if empty, it is that of the standards", None, of_text),
        Setting(
            "factor",
            "From the standards' unit (times mL/g) to the result's; only for units that are not known",
            None,
            of_positive,
        ),
        Setting("volume", "Final volume, for each weighed sample that has none of its own", None, of_positive, "mL"),
        Setting("u(volume)", "Its standard uncertainty", None, of_amount, "mL"),
        Setting("u(mass)", "Standard uncertainty of a sample's mass", None, of_amount, "g"),
        Setting("recovery", "The results are divided by it: 0.95 is 95 %", None, of_recovery, "fraction"),
        Setting("u(recovery)", "Its standard uncertainty: 0.02 is 2 %", None, of_fraction, "fraction"),
        Setting("blank dilution", "The dilution factor of the blanks, if it is not 1", None, of_positive),
        *specification_rows(Specification(), "", has_curve=True).values(),
    ]


@dataclass(frozen=True)
class UnitCells:
    unit: Ref  # of the results
    factor: Ref
    problems: Problems
    doubts: Problems


def place_conversion(tab: Tab, chosen: Mapping[str, Ref], is_weighed: Ref) -> UnitCells:
    """Place the unit and its factor on the workings `tab`. `is_weighed` says whether results are per mass."""
    tab.heading("Units")
    tab.header("Unit", "Measures", "Size")
    rows = [tab.line() for _ in UNITS]
    for row, (name, (kind, size)) in zip(rows, UNITS.items(), strict=True):
        for column, entry in ((NAME, name), (TEXT, kind), (UNIT, size)):
            row.at(column).put(entry, "cell fixed")
    names, kinds, sizes = (rows[0].at(column).to(rows[-1].at(column)) for column in (NAME, TEXT, UNIT))
    put, own, typed = figures_on(tab, None), chosen["result unit"], chosen["factor"]
    unit = put("unit", "Of the results", f'IF({own}="",{chosen["unit"]},{own})')
    spelled = (f'SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(LOWER({x})," ",""),"µ","u"),"μ","u")' for x in (chosen["unit"], unit))
    a, b = (put("place", "In the list of units", f'IFERROR(MATCH({literally(x)},{names},0),"")') for x in spelled)
    wanted = f'IF({is_weighed},SUBSTITUTE(INDEX({kinds},{a}),"/l","/g"),INDEX({kinds},{a}))'
    fits = f'AND(INDEX({kinds},{b})={wanted},OR(NOT({is_weighed}),RIGHT(INDEX({kinds},{a}))="l"))'
    ratio = f'IF({fits},INDEX({sizes},{a})/INDEX({sizes},{b})*IF({is_weighed},{_MILLILITRE},1),"")'
    is_same = f"AND(NOT({is_weighed}),EXACT({unit},{chosen['unit']}))"
    known = put("by the units", "", f'IF({is_same},1,IFERROR({ratio},""))')
    factor = put("factor", "", f'IF({typed}="",{known},{typed})')
    recovery, u_recovery = chosen["recovery"], chosen["u(recovery)"]
    problems = [
        (f'AND({is_weighed},{own}="")', "enter the result unit on the tab Method, since samples are weighed"),
        (
            f'AND({factor}="",NOT({is_weighed}),IFERROR(RIGHT(INDEX({kinds},{b}))="g",FALSE))',
            "enter each sample's mass and volume, since the result unit is per mass",
        ),
        (f'{factor}=""', "enter the factor on the tab Method, since none is known between these units"),
        (
            f"AND({is_weighed},COUNT({chosen['u(mass)']},{chosen['u(volume)']})<2)",
            "enter u(mass) and u(volume) on the tab Method (0 if exact)",
        ),
        (f"COUNT({recovery},{u_recovery})=1", "enter both the recovery and its u on the tab Method"),
    ]
    differs = f"AND(COUNT({typed},{known})=2,IFERROR(ABS({typed}/{known}-1)>1e-9,FALSE))"
    return UnitCells(unit, factor, problems, [(differs, f"the factor is not the {quoting(known)} that the units give")])


@dataclass(frozen=True)
class Blank:
    """The blank's cells, which are 0 if there is none. All have its dilution in them."""

    status: Ref
    value: Ref
    own: Ref  # the error that its responses give it, over S
    loads: Mapping[str, Ref]  # the same from each of the curve's coefficients
    u_rel: Ref  # of its dilution
    doubts: Problems


def place_blank(rows: InputTable, curve: CurveCells, chosen: Mapping[str, Ref]) -> Blank:
    """Place the blank, which is read off the curve as one sample that has all the blanks' responses."""
    tab, factor = rows.tab, f'IF({chosen["blank dilution"]}="",1,N({chosen["blank dilution"]}))'
    tab.heading("The blank")
    table = status_on(tab, "Table").formula(first_problem([*rows.unreadable, rows.first_fault]), "status")
    is_read = f"AND({table}={OK},{curve.status}={OK},{rows.count}>0)"
    responses = rows.cell(f"used {RESPONSES[0]}", 0).to(rows.cell(f"used {RESPONSES[-1]}", rows.capacity - 1))
    reading = place_reading(figures_on(tab, is_read), curve.fitted, responses, curve.weighting)
    problems = [
        (f"{table}<>{OK}", f"tab Blanks: {quoting(table)}"),
        (f"NOT({is_read})", "ok"),
        *((test, f"the blank: {text}") for test, text in reading.faults),
        (f'AND({factor}<>1,{chosen["dilution"]}="")', "enter the dilution's u on the tab Curve, for the blank"),
    ]
    status, put = status_on(tab, "Check").formula(first_problem(problems), "status"), figures_on(tab, None)

    def diluted(name: str, cell: Ref) -> Ref:
        return put(name, "Times its dilution", f"N({cell})*{factor}")

    value = diluted("blank", reading.estimate.value)
    loads = {name: diluted(f"from {name}", load) for name, load in reading.estimate.loads.items()}
    u_rel = put("u_rel", "Of its dilution", f"IF({factor}=1,0,N({chosen['dilution']}))")
    highest = f"N({reading.estimate.value})>N({curve.fitted.standards.highest})"
    doubts = [
        (f"AND({is_read},{reading.scatters})", "the blanks scatter more than the standards, so u is too small"),
        (f"AND({is_read},{highest})", "the blank is above the highest standard"),
    ]
    return Blank(status, value, diluted("from responses", reading.own), loads, u_rel, doubts)
