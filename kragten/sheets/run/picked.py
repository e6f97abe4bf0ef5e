"""The budget and the Kragten table of one sample of the run, laid out as those of any model are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kragten.common.errors import KragtenError, listed
from kragten.model.expression import names_in
from kragten.model.model import Model
from kragten.runs.recipe import Recipe
from kragten.sheets.drafting.draft import Draft, Ref, Tab
from kragten.sheets.drafting.filled_table import Filler
from kragten.sheets.drafting.formulas import OK, first_problem, quoting, warning_of
from kragten.sheets.input_cells.data import DataCells
from kragten.sheets.input_cells.entries import DISTRIBUTION, DOF, STATED, K
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.picker import place_picker
from kragten.sheets.method.method import Method, place_method
from kragten.sheets.workbook import Core, method_tabs, name_inputs, place_summary

_INSTEAD = "write .csv instead"


@dataclass(frozen=True)
class RunModel:
    """A run's model. Where it is `laid_out`, the run's inputs count as estimated, so that they get no input cells."""

    recipe: Recipe
    recorded: Model
    laid_out: Model

    @classmethod
    def of(cls, model: Model, recipe: Recipe) -> "RunModel":
        named = (name for formula in model.formulas.values() for name in names_in(formula))
        if followed := [name for name in named if name in recipe.sources]:
            raise KragtenError(f"in a run's workbook no uncertainty can follow {listed(followed)}; {_INSTEAD}")
        if paired := [name for name, x in model.inputs.items() if x.paired and name not in recipe.sources]:
            raise KragtenError(f"a run's workbook takes no paired observations, as {listed(paired)} are; {_INSTEAD}")
        own = {name: model.inputs[name].estimated_as(1.0, 0.0, float("inf")) for name in recipe.sources}
        pairs = {pair: r for pair, r in model.correlations.items() if {*pair} not in map(set, recipe.pairs)}
        recorded = replace(model, inputs={**model.inputs, **own}, correlations=pairs)
        for name, x in own.items():
            own[name] = replace(x, components=(), observations=(0.0, 0.0), paired=recipe.paired.get(name, ""))
        return cls(recipe, recorded, replace(recorded, inputs={**model.inputs, **own}))


def place_picked(
    draft: Draft, filler: Filler, model: RunModel, cells: InputCells, observed: Sequence[DataCells], status: Ref
) -> Method:
    """Lay out the picked sample, and give the method to record. `observed` are the readings that all share."""
    summary = draft.tab("Summary")
    summary.title(model.recorded.title, model.recorded.source)
    state, doubt = _link_sample(summary, filler, model.recipe, cells, status)
    data = [*observed, DataCells(status, 0, state, doubt, {})]
    method = place_method(draft, method_tabs(draft), model.laid_out, cells, data, quiet=True)
    name_inputs(draft, model.laid_out, cells)
    place_summary(draft, Core(summary, method))
    worked = {name: model.recipe.paired.get(name, "") for name in model.recipe.sources}
    return replace(method, model=model.recorded, data=observed, worked=worked)


def _link_sample(summary: Tab, filler: Filler, recipe: Recipe, cells: InputCells, status: Ref) -> tuple[Ref, Ref]:
    """Fills the rows of the run's inputs from the picked sample. Gives the cells of its check and its warning."""
    workings = cells.layout.tab
    position = place_picker(summary, workings, filler.span("listed"), f"MATCH(TRUE,{filler.span('listed result')},0)")
    place = filler.single(workings.quantity("Its measurement"), f'IF({position}="","",INDEX([place:],{position}))')
    problems = [(f"{status}<>{OK}", quoting(status)), (f'{place}=""', "waiting for a sample that has a result")]
    state = filler.single(workings.quantity("Its check"), first_problem(problems, f"INDEX([verdict:],{place})"), "part")

    def picked(key: str) -> str:
        return f'IF({state}={OK},INDEX([{key}:],{place}),"")'

    filler.single(summary.paragraph(""), picked("name"), "heading")
    summary.row -= 1
    for name in recipe.sources:
        row = filler.single(cells.inputs[name], picked(name), "value")
        filler.single(row.at(STATED), picked(f"u({name})"), "u")
        filler.single(row.at(DOF), picked(f"ν({name})"), "dof")
        row.at(DISTRIBUTION).put(None, "value")
        row.at(K).formula('""')
    for a, b in recipe.pairs:
        filler.single(cells.pairs.derived.get((a, b)) or cells.pairs.derived[b, a], picked(f"r({a},{b})"), "u")
    return state, filler.single(workings.quantity("Its doubts"), warning_of(picked("result doubts")), "part")
