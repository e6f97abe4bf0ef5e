"""The tabs that people read: the results, the replicates, the reference materials, and the run's quality control."""

from collections.abc import Callable, Sequence

from kragten.model.model import Model
from kragten.model.quantities import Label
from kragten.runs.quality import MISSED
from kragten.runs.recipe import Recipe
from kragten.runs.report import UNTESTED
from kragten.sheets.drafting.draft import Chart, Ref, Series, Tab, over_unit
from kragten.sheets.drafting.filled_table import Column, Filler, Listing
from kragten.sheets.drafting.formulas import OK, first_problem, prompt_or_error, warning_of
from kragten.sheets.results_chart import place_results_chart, step_for
from kragten.sheets.run.columns import at
from kragten.sheets.run.entry import ACCEPTED, FILE, ID, TIME, U_ACCEPTED
from kragten.sheets.run.inputs import ScatterCells

RESULTS_WIDTHS = (5.0, 28.0, 13.0, 12.0, 9.0, 7.0, 12.0, 32.0, 56.0)
REPLICATES_WIDTHS = (5.0, 28.0, 6.0, 13.0, 12.0, 12.0, 9.0, 7.0, 12.0, 32.0)
REFERENCES_WIDTHS = (5.0, 28.0, 13.0, 12.0, 14.0, 12.0, 15.0, 8.0, 46.0)
RUN_WIDTHS = (5.0, 21.0, 13.0, 10.0, 10.0, 7.0, 10.0, 11.0, 11.0, 8.0, 9.5, 8.0, 12.5, 24.0, 40.0)
_FIGURES = (("u", "brief"), ("ν eff", "dof"), ("k", "2dp"), ("U", "brief"))


def _of_sample(key: str, number: str = "results number") -> str:
    """A measurement's figure, for the sample that has this number."""
    return f"INDEX([{key}:],INDEX([place:],[{number}]))"


def _place_figures(rows: Listing, stem: str, source: Callable[[str], str], label: Label, value: Column) -> None:
    """Those that go with the `value`, which is on the left of them."""
    for name, style in _FIGURES:
        heading = over_unit(name, label.unit) if style == "brief" else name
        column = rows.add(f"shown {stem} {name}", source(f"{stem} {name}"), style, heading)
        if name == "u":
            value.first.measured(column.first, rows.rows)
    rows.add(f"shown {stem} statement", source(f"{stem} statement"), "part", "Statement")


def place_results(filler: Filler, tab: Tab, positions: Listing, model: Model) -> None:
    """Lay out the results. `positions` is a table of the workings, with a row for each sample there may be."""
    [(name, label)] = model.outputs.items()
    positions.add("place", 'IFERROR(MATCH([sample number],[samples:],0),"")', heading="Its measurement")
    positions.condition = '[place]<>""'
    # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
    positions.add("listed", f'"#"&[sample number]&" "&LEFT({at("name", "place")},190)', "part", "In the list")
    positions.add("listed result", at("has result", "place"), heading="Has a result")
    # Each row finds its sample by its own number, so that the list may be sorted.
    rows = Listing(filler, tab, positions.rows, "results number")
    rows.condition = 'INDEX([place:],[results number])<>""'
    rows.add("shown name", _of_sample("name"), "part bold", "Sample")
    value = rows.add("shown result value", _of_sample("result value"), heading=over_unit(name, label.unit))
    _place_figures(rows, "result", _of_sample, label, value)
    if name in model.specifications:
        tab.widths = (*RESULTS_WIDTHS[:-1], 17.0, 11.0, RESULTS_WIDTHS[-1])
        rows.add("shown decision", _of_sample("result decision"), "decision part", "Decision")
        rows.add("shown probability", _of_sample("result probability"), "probability", "Conforms")
    without = prompt_or_error(_of_sample("verdict"), "no result")
    flag = f"IF({_of_sample('has result')},{warning_of(_of_sample('result doubts'), OK)},{without})"
    tab.filtered = rows.header, rows.add("shown flag", flag, "status wrapped", "State").last
    place_results_chart(tab, name, label, _plotted_results(positions), rows.rows)


def _plotted_results(positions: Listing) -> tuple[Ref, Ref, Ref]:
    """The chart's columns. It draws an empty cell at 0, so a sample with no result repeats the first with one."""
    positions.condition = None
    chosen = "IF([listed result]=TRUE,[sample number],IFERROR(MATCH(TRUE,[listed result:],0),0))"
    number = positions.add("plotted sample", chosen, heading="Chart: No.")
    formulas = {x: f"IF([plotted sample]=0,0,{_of_sample(f'result {x}', 'plotted sample')})" for x in ("value", "U")}
    value, expanded = (positions.add(f"plotted {x}", text, heading=f"Chart: {x}") for x, text in formulas.items())
    return number.first, value.first, expanded.first


def place_replicates(filler: Filler, tab: Tab, capacity: int, model: Model) -> None:
    [(name, label)] = model.outputs.items()
    rows = Listing(filler, tab, capacity, "shown replicates")
    rows.add("shown joint id", "[joint id]", "part bold", ID)
    rows.add("shown joint n", "[joint n]", heading="n")
    value = rows.add("shown joint value", "[joint value]", heading=over_unit(name, label.unit))
    rows.add("shown joint sd", "[joint sd]", "brief", over_unit("SD", label.unit))
    _place_figures(rows, "joint", lambda key: f"[{key}]", label, value)


def place_references(filler: Filler, tab: Tab, capacity: int, model: Model) -> None:
    [(name, label)] = model.outputs.items()
    rows = Listing(filler, tab, capacity, "reference number")
    rows.condition = "[reference number]<=MAX([references:])"

    def add(key: str, style: str, heading: str) -> Column:
        formula = f"INDEX([{key}:],MATCH([reference number],[references:],0))"
        return rows.add(f"reference {key}", formula, style, heading)

    add("name", "part bold", "Sample")
    value = add("result value", "general", over_unit(name, label.unit))
    value.first.measured(add("result U", "brief", over_unit("U", label.unit)).first, capacity)
    add(ACCEPTED, "general", over_unit("Accepted", label.unit))
    add(U_ACCEPTED, "brief", over_unit(U_ACCEPTED, label.unit))
    add("difference", "brief", over_unit("Difference", label.unit))
    add("En", "2dp", "En")
    rows.add("reference state", f'IF(ABS(N([reference En]))>1,"WARNING: {MISSED}",{OK})', "status wrapped", "State")


def place_run(
    filler: Filler, tab: Tab, standards: Listing, recipe: Recipe, scatter: ScatterCells, notes: Sequence[str]
) -> None:
    """Lay out the run's tab. `standards` is a table of the workings, with a row for each possible measurement."""
    last = len(RUN_WIDTHS)
    rms = f"FIXED(1000*{scatter.rms},3,TRUE)"
    found = f'"As unknowns, the standards scatter by "&{rms}&" ‰ (RMS of "&{scatter.count}&")."'
    tested = f'IF({scatter.count}>0,{found},IF(COUNT([first:])=0,"","{UNTESTED}"))'
    filler.single(tab.paragraph("", last=last), tested, "statement")
    tab.row += 1
    _place_sequence(Listing(filler, tab, standards.rows, "run number"), recipe)
    tab.frozen = (tab.frozen[0], 3)
    if notes:
        tab.heading("Noted when the files were read")
    for note in notes:
        tab.paragraph(note, "note", last)
    _place_charts(filler, tab, standards, recipe)


def _place_sequence(rows: Listing, recipe: Recipe) -> None:
    for name in (FILE, ID, TIME):
        rows.add(f"shown {name}", f"[{name}]", "part", name)
    rows.add("shown role", "[role]", "part", "Taken as")
    rows.add("shown n", 'IF(N([n])=0,"",[n])', heading="Cycles kept")
    which = 'IF([second blank]=[blank],"no. "&[blank],[blank]&" and "&[second blank])'
    blank = f'IF([blank]="","",IF([is net],"was off",IF([blank]=0,"none",{which})))'
    rows.add("shown blank", blank if recipe.cups else '""', heading="Blank")
    standards = 'IF([compared],[earliest]&IF([averaged]>2," to "," and ")&[latest],"")'
    rows.add("shown standards", standards if recipe.is_bracketed else '""', heading="Standards")
    rows.add("shown ratio", f"[mean {recipe.main}]", "figure", "Ratio")
    rows.add("shown blank share", "[blank share]" if recipe.cups else '""', "percent", "Blank / signal")
    rows.add("shown intensity", "[intensity]" if recipe.cups else '""', "share", "Intensity match")
    for key, heading in (("drift", "Drift / ‰"), ("deviation", "As an unknown / ‰")):
        rows.add(f"shown {key}", f'IF([{key}]="","",1000*[{key}])', "3dp", heading)
    omitted = f"MID({at('omitted', 'last')},3,200)" if recipe.rows == "cycles" else '""'
    formula = f'IF([verdict]="unused",[reason],IF(N([n])=0,"",{omitted}))'
    rows.add("shown omitted", formula, "cell indented", "Cycles omitted")
    doubts = "IF([has result],[result doubts],[doubts])"
    states = [('[verdict]=""', ""), ('[verdict]="unused"', "unused")]
    states.append((f"[verdict]={OK}", f'"&{warning_of(doubts, OK)}&"'))
    rows.add("shown state", first_problem(states, prompt_or_error("[verdict]", "left out")), "status wrapped", "State")


def _place_charts(filler: Filler, tab: Tab, rows: Listing, recipe: Recipe) -> None:
    """Chart the standards. An empty cell would be drawn at 0, so the rows past the last one repeat it."""
    count, ratio = "MAX([standards:])", f"mean {recipe.main}"
    nearest = f"IF({count}=0,0,MATCH(MIN([standard number],{count}),[standards:],0))"
    position = rows.add("plotted", nearest, heading="At")
    own = rows.add("plotted ratio", f"IF({count}=0,1,{at(ratio, 'plotted')})", heading="Ratio")
    change = rows.add("change", f"1000*([plotted ratio]/{own.first}-1)", heading="From the first / ‰")
    series = Series("Standards", (position.first, position.last), (change.first, change.last))
    title, step = "The standards over the run", step_for(rows.rows)
    tab.chart(Chart("scatter", title, [series], "No.", "From the first / ‰", pixels=900, x_step=step))
