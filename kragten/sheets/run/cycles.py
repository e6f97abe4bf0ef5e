"""The workings of each cycle: the measurement that it belongs to, and the recipe's steps."""

from collections.abc import Mapping

from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.filled_table import Listing
from kragten.sheets.drafting.formulas import OK, first_problem, pattern
from kragten.sheets.run.entry import CYCLE, FILE, ID, OMIT, TYPE, CycleEntry

OMITTED, FAULTY, UNDEFINED = "omitted", "not a number", "undefined"
ROW = "cycle number"


def place_cycles(rows: Listing, typed: CycleEntry, recipe: Recipe, common: Mapping[str, object]) -> None:
    """Add the cycles' columns. `common` has the cells of the inputs and constants that all samples share."""
    cells = [typed.cell(channel.heading, f"[{ROW}]") for channel in recipe.channels]
    name, omit = (typed.entry(heading, f"[{ROW}]") for heading in (ID, OMIT))
    states = [
        (f'{omit}<>""', OMITTED),
        (f"COUNT({','.join(cells)})={len(recipe.channels)}", "ok"),
        (f'IFERROR({"&".join(cells)}<>"",TRUE)', FAULTY),
    ]
    rows.add("state", first_problem(states, '""'), "part", "Its signals")
    _place_measurement(rows, typed, recipe, name)
    rows.condition = f"[state]={OK}"
    for channel in recipe.channels:
        rows.add(f"cycle {channel.signal}", typed.cell(channel.heading, f"[{ROW}]"), "general entry", channel.heading)
    scope = {**common, **dict.fromkeys(recipe.zero_terms, "0")}
    scope |= {channel.signal: f"[cycle {channel.signal}]" for channel in recipe.channels}
    scope |= {cup.blank: f"INDEX([taken {cup.signal}:],[measurement])" for cup in recipe.cups}
    rows.condition = f'IF([state]={OK},IFERROR(INDEX([role:],[measurement])<>"blank",FALSE),FALSE)'
    for step in recipe.steps:
        formula = f'IFERROR({pattern(step.expression).format_map(scope)},"{UNDEFINED}")'
        scope[step.name] = rows.add(f"cycle {step.name}", formula, heading=step.name).relative
        rows.condition = f'[cycle {recipe.steps[0].name}]<>""'


def _place_measurement(rows: Listing, typed: CycleEntry, recipe: Recipe, name: str) -> None:
    """A new one starts where the ID or the file changes, or the cycles are counted anew; where they have no numbers,
    also where the type changes. Empty cells hand on what is above them."""
    if recipe.rows != "cycles":
        rows.add("measurement", f'[^measurement]+IF([state]&{name}="",0,1)', heading="Measurement", start=0.0)
        return
    number = typed.cell(CYCLE, f"[{ROW}]")
    rows.add("label", f'IF({name}="",[^label]&"",TRIM({name}))', "part entry", ID)
    carried = 'IF([label]=[^label]&"",[^counted],0)'
    rows.add("counted", f"IF(ISNUMBER({number}),{number},{carried})", "general entry", CYCLE, 0.0)
    file, word = (f"TRIM({typed.cell(heading, f'[{ROW}]')})" for heading in (FILE, TYPE))
    starts = (
        '[label]<>[^label]&""',
        f'IF(ISNUMBER({number}),[counted]<=[^counted],IFERROR(AND({word}<>"",{word}<>[^own type]&""),FALSE))',
        f'IFERROR(AND({file}<>"",{file}<>[^own file]&""),FALSE)',
        'AND([^measurement]=0,[state]<>"")',
    )
    rows.add("measurement", f"[^measurement]+IF(OR({','.join(starts)}),1,0)", heading="Measurement", start=0.0)
    for key, entry, heading in (("own type", word, TYPE), ("own file", file, FILE)):
        rows.add(key, f'IF([measurement]=[^measurement],[^{key}]&"",IFERROR({entry},""))', "part entry", heading)
    own = f'IF(ISNUMBER({number}),[counted],"row "&{typed.row_number(f"[{ROW}]")})'
    so_far = 'IF([measurement]=[^measurement],LEFT([^omitted],200),"")'
    rows.add("omitted", f'{so_far}&IF([state]="{OMITTED}",", "&{own},"")', "part", "Omitted so far")
