"""The tabs that people read: each sample's result, the replicates, and the run with its quality control."""

from collections.abc import Sequence

from kragten.model.model import Model
from kragten.runs.recipe import Recipe
from kragten.runs.report import UNTESTED
from kragten.sheets.drafting.draft import Chart, Series, Tab
from kragten.sheets.drafting.formulas import OK, first_problem, prompt_or_error, warning_of
from kragten.sheets.drafting.ledger import Ledger, Listing
from kragten.sheets.run.entry import FILE, ID, TIME
from kragten.sheets.run.inputs import ScatterCells
from kragten.sheets.run.measurements import at

RESULTS_WIDTHS = (5.0, 28.0, 13.0, 12.0, 9.0, 7.0, 12.0, 32.0, 56.0)
REPLICATES_WIDTHS = (5.0, 28.0, 6.0, 13.0, 12.0, 12.0, 9.0, 7.0, 12.0, 32.0)
RUN_WIDTHS = (5.0, 21.0, 13.0, 10.0, 10.0, 7.0, 8.0, 11.0, 11.0, 8.0, 9.5, 8.0, 12.5, 24.0, 40.0)
_FIGURES = (("u", "four"), ("ν eff", "dof"), ("k", "two"), ("U", "four"))


def _with_unit(heading: str, unit: str) -> str:
    return f"{heading} / {f'({unit})' if '/' in unit else unit}"


def _place_figures(rows: Listing, stem: str, position: str, unit: str) -> None:
    for name, style in _FIGURES:
        heading = _with_unit(name, unit) if style == "four" else name
        rows.add(f"shown {stem} {name}", at(f"{stem} {name}", position), style, heading)
    rows.add(f"shown {stem} statement", at(f"{stem} statement", position), "part", "Statement")


def place_results(ledger: Ledger, tab: Tab, positions: Listing, model: Model) -> None:
    """`positions` is a table of the workings, with as many rows as there may be samples."""
    [(name, label)] = model.outputs.items()
    positions.add("place", 'IFERROR(MATCH([sample number],[samples:],0),"")', heading="Its measurement")
    positions.condition = '[place]<>""'
    # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
    positions.add("listed", f'"#"&[sample number]&" "&LEFT({at("name", "place")},190)', "part", "In the list")
    positions.add("listed result", at("has result", "place"), heading="Has a result")
    rows = Listing(ledger, tab, positions.rows, "results number")
    rows.condition = positions.condition
    rows.add("shown name", at("name", "place"), "part bold", "Sample")
    rows.add("shown result value", at("result value", "place"), "six", _with_unit(name, label.unit))
    _place_figures(rows, "result", "place", label.unit)
    without = prompt_or_error(at("verdict", "place"), "no result")
    flag = f"IF([listed result],{warning_of(at('result doubts', 'place'), OK)},{without})"
    rows.add("shown flag", flag, "status wrapped", "State")


def place_replicates(ledger: Ledger, tab: Tab, capacity: int, model: Model) -> None:
    [(name, label)] = model.outputs.items()
    rows = Listing(ledger, tab, capacity, "shown replicates")
    rows.add("shown joint id", "[joint id]", "part bold", ID)
    rows.add("shown joint n", "[joint n]", heading="n")
    rows.add("shown joint value", "[joint value]", "six", _with_unit(name, label.unit))
    rows.add("shown joint sd", "[joint sd]", "four", _with_unit("SD", label.unit))
    _place_figures(rows, "joint", "shown replicates", label.unit)


def place_run(
    ledger: Ledger, tab: Tab, standards: Listing, recipe: Recipe, scatter: ScatterCells, notes: Sequence[str]
) -> None:
    """`standards` is a table of the workings, with as many rows as there may be measurements."""
    last = len(RUN_WIDTHS)
    found = (
        f'"As unknowns, the standards scatter by "&FIXED(1000*{scatter.rms},3,TRUE)&" ‰ (RMS of "&{scatter.count}&")."'
    )
    tested = f'IF({scatter.count}>0,{found},IF(COUNT([first:])=0,"","{UNTESTED}"))'
    ledger.single(tab.paragraph("", last=last), tested, "statement")
    tab.row += 1
    _place_sequence(Listing(ledger, tab, standards.rows, "run number"), recipe)
    tab.frozen = (tab.frozen[0], 3)
    if notes:
        tab.heading("Noted when the files were read")
    for note in notes:
        tab.paragraph(note, "note", last)
    _place_charts(ledger, tab, standards, recipe)


def _place_sequence(rows: Listing, recipe: Recipe) -> None:
    for name in (FILE, ID, TIME):
        rows.add(f"shown {name}", f"[{name}]", "part", name)
    rows.add("shown role", "[role]", "part", "Taken as")
    rows.add("shown n", 'IF(N([n])=0,"",[n])', heading="Cycles kept")
    blank = 'IF([blank]="","",IF([is net],"was off",IF([blank]=0,"none","no. "&[blank])))'
    rows.add("shown blank", blank if recipe.cups else '""', heading="Blank")
    rows.add("shown standards", 'IF([bracketed],[before]&" and "&[after],"")', heading="Standards")
    rows.add("shown ratio", f"[mean {recipe.main}]", "seven", "Ratio")
    rows.add("shown blank share", "[blank share]" if recipe.cups else '""', "percent", "Blank / signal")
    rows.add("shown intensity", "[intensity]" if recipe.cups else '""', "share", "Intensity match")
    for key, heading in (("drift", "Drift / ‰"), ("deviation", "As an unknown / ‰")):
        rows.add(f"shown {key}", f'IF([{key}]="","",1000*[{key}])', "three", heading)
    omitted = f"MID({at('omitted', 'last')},3,200)" if recipe.rows == "cycles" else '""'
    formula = f'IF([verdict]="unused",[reason],IF(N([n])=0,"",{omitted}))'
    rows.add("shown omitted", formula, "cell indented", "Cycles omitted")
    doubts = "IF([has result],[result doubts],[doubts])"
    states = [
        ('[verdict]=""', ""),
        ('[verdict]="unused"', "unused"),
        (f"[verdict]={OK}", f'"&{warning_of(doubts, OK)}&"'),
    ]
    rows.add("shown state", first_problem(states, prompt_or_error("[verdict]", "left out")), "status wrapped", "State")


def _place_charts(ledger: Ledger, tab: Tab, rows: Listing, recipe: Recipe) -> None:
    """A chart would draw an empty cell at 0, so the rows past the last standard repeat it."""
    count, ratio = "MAX([standards:])", f"mean {recipe.main}"
    position = rows.add(
        "plotted", f"IF({count}=0,0,MATCH(MIN([standard number],{count}),[standards:],0))", heading="At"
    )
    own = rows.add("plotted ratio", f"IF({count}=0,1,{at(ratio, 'plotted')})", heading="Ratio")
    change = rows.add("change", f"1000*([plotted ratio]/{own.first}-1)", heading="From the first / ‰")
    series = Series("Standards", (position.first, position.last), (change.first, change.last))
    tab.chart(Chart("scatter", "The standards over the run", [series], "No.", "From the first / ‰", pixels=900))
