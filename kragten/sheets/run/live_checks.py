"""What stops every result of a run's workbook, and what its top line warns of."""

from collections.abc import Iterator

from kragten.runs.models import BLANK_AMOUNT
from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.formulas import OK, count_of
from kragten.sheets.input_cells.entries import CHECK, Problems, U
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.run.columns import Choices
from kragten.sheets.run.entry import ID, TAKE_AS, CycleEntry

_TOO_MANY = (
    "there are more than {} {}, which are all that is read; `kragten template` and `batch` write larger workbooks"
)
_WHICH_STANDARD = (
    f'is "&INDEX([{ID}:],MATCH(TRUE,[other material:],0))&" the bracketing standard too? Its ID differs from the '
    f"first one's. Write standard or sample under {TAKE_AS}"
)


def run_problems(recipe: Recipe, cells: InputCells, typed: CycleEntry, measurements: int, samples: int) -> Problems:
    """The tests that stop every result. `measurements` and `samples` are how many there is room for."""
    rows = [row for name, row in cells.inputs.items() if name not in recipe.sources]
    rows += [*cells.parts.values(), *cells.constants.values(), *cells.coverage.values(), *cells.settings]
    checks = [row.at(CHECK) for row in (*rows, *cells.pairs.typed)]
    return [
        (f"{cells.layout}<>{OK}", f'tab Inputs: "&{cells.layout}&"'),
        (f"{count_of('ok', checks)}+{count_of('unused', checks)}<{len(checks)}", "see the checks on the tab Inputs"),
        *_of_procedural_blank(cells),
        *typed.unreadable([channel.heading for channel in recipe.channels]),
        ("MAX([measurement:])=0", f"enter the run on the tab {typed.tab.name}"),
        (f"MAX([measurement:])>{measurements}", _TOO_MANY.format(measurements, "measurements")),
        (f'COUNTIF([role:],"sample")>{samples}', _TOO_MANY.format(samples, "samples")),
        ("COUNTIF([other material:],TRUE)>0", _WHICH_STANDARD),
    ]


def _of_procedural_blank(cells: InputCells) -> Iterator[tuple[str, str]]:
    if amount := cells.inputs.get(BLANK_AMOUNT):
        yield f"{amount}<0", f"{BLANK_AMOUNT} must not be negative"
    if ratio := cells.inputs.get("R_blank"):
        yield f"AND({amount}<>0,{ratio}<=0)", "enter R_blank, the ratio of the procedural blank, on the tab Inputs"


def run_doubts(recipe: Recipe, cells: InputCells, choices: Choices) -> Problems:
    of_blanks = [
        ("COUNT([is blank:])=0", "the run has no blank, so u does not allow for one"),
        (f"AND({choices.mean_blank},COUNTIF([is net:],TRUE)>0)", "where the blank is already off, no mean is taken"),
    ]
    left_out = 'SUMPRODUCT(([verdict:]<>"")*([verdict:]<>"ok")*([verdict:]<>"unused"))'
    flagged = 'SUMPRODUCT(--([result doubts:]<>""))'
    return [
        (f"{left_out}>0", f'"&{left_out}&" of the measurements left out, as the tab Run shows'),
        ('COUNTIF([En:],">1")+COUNTIF([En:],"<-1")>0', "a reference material misses its accepted value"),
        (f"{flagged}>0", f'see the state of "&{flagged}&" of the results'),
        ('SUMPRODUCT(([role:]<>"sample")*([doubts:]<>""))>0', "the tab Run has a doubt about a standard or blank"),
        *(of_blanks if recipe.cups else []),
        *((f"N({cells.inputs[name].at(U)})=0", f"no u is given for {name}") for name in recipe.interfering),
        (
            f"AND({choices.of_mean},COUNT([deviation:])=0)",
            "with fewer than three standards, nothing tests the SD of the mean",
        ),
    ]
