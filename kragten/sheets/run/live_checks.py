"""What stops every result of a run's workbook, and what its top line warns of."""

from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.drafting.formulas import OK, count_of
from kragten.sheets.run.entry import Typed
from kragten.sheets.yellow.entries import CHECK, Problems
from kragten.sheets.yellow.inputs import InputCells

_TOO_MANY = "there are more than {} {}, which are all that is read; `kragten batch` writes a larger workbook"


def run_problems(recipe: Recipe, cells: InputCells, typed: Typed, measurements: int, samples: int) -> Problems:
    """`measurements` and `samples` are how many there is room for."""
    rows = [row for name, row in cells.inputs.items() if name not in recipe.sources]
    rows += [*cells.parts.values(), *cells.constants.values(), *cells.coverage.values(), *cells.settings]
    checks = [row.at(CHECK) for row in (*rows, *cells.pairs.typed)]
    return [
        (f"{cells.layout}<>{OK}", f'tab Inputs: "&{cells.layout}&"'),
        (f"{count_of('ok', checks)}+{count_of('unused', checks)}<{len(checks)}", "see the checks on the tab Inputs"),
        *typed.unreadable([channel.heading for channel in recipe.channels]),
        ("MAX([measurement:])=0", f"enter the run on the tab {typed.tab.name}"),
        (f"MAX([measurement:])>{measurements}", _TOO_MANY.format(measurements, "measurements")),
        (f'COUNTIF([role:],"sample")>{samples}', _TOO_MANY.format(samples, "samples")),
    ]


def run_doubts(recipe: Recipe, of_mean: Ref) -> Problems:
    left_out = 'SUMPRODUCT(([verdict:]<>"")*([verdict:]<>"ok")*([verdict:]<>"unused"))'
    flagged = 'SUMPRODUCT(--([result doubts:]<>""))'
    return [
        (f"{left_out}>0", f'"&{left_out}&" of the measurements left out, as the tab Run shows'),
        (f"{flagged}>0", f'see the state of "&{flagged}&" of the results'),
        ('SUMPRODUCT(([role:]="standard")*([doubts:]<>""))>0', "the tab Run has a doubt about a standard"),
        *([("COUNT([is blank:])=0", "the run has no blank, so u does not allow for one")] if recipe.cups else []),
        (f"AND({of_mean},COUNT([deviation:])=0)", "with fewer than three standards, nothing tests the SD of the mean"),
    ]
