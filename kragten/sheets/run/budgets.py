"""Kragten's method for every sample, one row each, and the replicates of a sample taken together."""

from collections.abc import Mapping
from dataclasses import dataclass

from kragten.model.equations import Step, reached_from
from kragten.model.model import Model
from kragten.runs import quality
from kragten.runs.models import BLANK_AMOUNT
from kragten.runs.recipe import Recipe
from kragten.runs.reduction import NO_AMOUNT, NO_SCATTER
from kragten.sheets.drafting.draft import NAME, TEXT, Ref, Tab
from kragten.sheets.drafting.filled_table import Filler, Listing
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, literally, out_of_bounds, pattern, with_unit
from kragten.sheets.input_cells.entries import NU, U
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.method.decision import Given, ResultCells, decide
from kragten.sheets.method.result import UNDERSTATED, expand
from kragten.sheets.run.columns import NUMBER, Choices
from kragten.sheets.run.cycles import UNDEFINED
from kragten.sheets.run.entry import ACCEPTED, AMOUNT, FILE, ID, U_ACCEPTED
from kragten.sheets.run.inputs import ScatterCells

_UNDEFINED = f'"{UNDEFINED}"'
# What the cycles used is exact too. Its column shows that it stays as it is while the true ratio is raised.
_NOT_RAISED = ("signal", "sensitivity", "amount")


@dataclass(frozen=True)
class _Lane:
    """An input that is raised by its u."""

    value: str
    u: str
    dof: str


class Budgets:
    """Lays itself out on `tab`. `model` has the inputs that all samples share, in `cells`."""

    def __init__(
        self, filler: Filler, tab: Tab, capacity: int, recipe: Recipe, model: Model, cells: InputCells
    ) -> None:
        self._recipe, self._model, self._cells = recipe, model, cells
        [(self._output, self._label)] = model.outputs.items()
        self._steps = [step for step in model.stages if isinstance(step, Step)]
        own = {name: _Lane(f"[{name}]", f"[u({name})]", f"[ν({name})]") for name in recipe.sources}
        shared = {n: _Lane(str(x), str(x.at(U)), str(x.at(NU))) for n, x in cells.inputs.items() if n not in own}
        self._lanes = {n: lane for n, lane in own.items() if recipe.sources[n].kind not in _NOT_RAISED} | shared
        self._scope = {**cells.constants, **{name: lane.value for name, lane in (own | shared).items()}}
        self._shared = list(shared)
        self._typed_pairs = [self._typed_pair(tab, row) for row in cells.pairs.typed]
        tab.row += 1
        self.rows = Listing(filler, tab, capacity, "budget number", seeded=True)

    def _typed_pair(self, tab: Tab, pair: Ref) -> tuple[Ref, Ref, Ref]:
        """Where its two inputs stand among the differences, and r. An exact input is not among them."""
        row, labels = tab.line("Typed pair", style="name"), [self._cells.labels[name] for name in self._lanes]
        for column, name in ((2, NAME), (3, TEXT)):
            number = "+".join(f'{i}*EXACT({pair.at(name)},"{label}")' for i, label in enumerate(labels, 1))
            row.at(column).formula(number, "value faint")
        return row.at(2), row.at(3), row.at(4).formula(f"IF({row.at(2)}*{row.at(3)}=0,0,N({pair}))", "general")

    def place(self, scatter: ScatterCells, choices: Choices) -> None:
        rows, recipe = self.rows, self._recipe
        rows.condition = "[has inputs]"
        for step in self._steps:
            self._scope[step.name] = self._step(step, self._scope, f"= {step.name}", step.name)
        rows.condition = 'AND([compared],[role]="standard")'
        deviation = f"[mean {recipe.main}]*[averaged]/[sum mean {recipe.main}]-1"
        if recipe.deviation:
            deviation = f"({pattern(recipe.deviation.expression).format_map(self._scope)})/1000"
        rows.add("deviation", f'IFERROR({deviation},"")', heading="As an unknown, off by")
        rows.condition = 'AND([has inputs],[role]="sample")'
        self._place_variance({name: self._place_lane(name, lane) for name, lane in self._lanes.items()}, choices)
        self._place_verdict(scatter)
        self._place_result(scatter)
        self._place_groups()

    def _step(self, step: Step, scope: Mapping[str, object], key: str, heading: str = "") -> str:
        formula = f"IFERROR({pattern(step.expression).format_map(scope)},{_UNDEFINED})"
        return self.rows.add(key, formula, heading=heading).relative

    def _place_lane(self, name: str, lane: _Lane) -> str:
        """The steps that the input reaches, with it raised. Gives the output's cell."""
        scope, reached = dict(self._scope), reached_from([name], self._steps)
        scope[name] = self.rows.add(f"{name} raised", f"{lane.value}+{lane.u}", "general diagonal").relative
        for step in (step for step in self._steps if step.name in reached):
            scope[step.name] = self._step(step, scope, f"{step.name}, {name} raised")
        return str(scope[self._output])

    def _place_variance(self, raised: Mapping[str, str], choices: Choices) -> None:
        rows, value = self.rows, self._scope[self._output]
        changes = {n: rows.add(f"Δ {n}", f"IFERROR({x}-{value},{_UNDEFINED})").relative for n, x in raised.items()}
        first, *_, last = changes.values()
        across = f"{first}:{last}"
        rows.condition = f"COUNT({across})={len(changes)}"
        terms = {
            (a, b): rows.add(f"term {a} {b}", f"2*[r({a},{b})]*{changes[a]}*{changes[b]}", heading=f"2·r·Δ {a}·Δ {b}")
            for a, b in self._recipe.pairs
        }
        each = (f"IF({r}=0,0,2*{r}*INDEX({across},1,{a})*INDEX({across},1,{b}))" for a, b, r in self._typed_pairs)
        typed = "+".join(each)
        rows.add("typed terms", typed, heading="Terms of typed pairs")
        own_terms = "".join(f"+{term.relative}" for term in terms.values())
        rows.add("variance", f"SUMSQ({across}){own_terms}+[typed terms]", heading="Variance")
        shared = "".join(f"-{changes[name]}^2" for name in self._shared)
        shared += "".join(f"-IF({choices.averaged}>2,{changes[name]}^2,0)" for name in self._recipe.of_standards)
        rows.add("own part", f"[variance]{shared}-[typed terms]", heading="Less what all samples share")
        sets = [*self._recipe.together, *(tuple(data.estimates) for data in self._model.datasets)]
        sets += [(name,) for name in changes if not any(name in members for members in sets)]
        dofs = {self._variance_of(members, changes): self._lanes[members[0]].dof for members in sets}
        parts = (f"IF(ISNUMBER({dof}),(({part})/[variance])^2/{dof},0)" for part, dof in dofs.items())
        rows.add("inverse", f"IFERROR({'+'.join(parts)},0)", heading="1 / ν")

    def _variance_of(self, names: tuple[str, ...], changes: Mapping[str, str]) -> str:
        terms = [f"[term {a} {b}]" for a, b in self._recipe.pairs if a in names]
        return "+".join([*(f"{changes[name]}^2" for name in names), *terms])

    def _place_verdict(self, scatter: ScatterCells) -> None:
        rows, value = self.rows, self._scope[self._output]
        problems = [
            ('[first]=""', ""),
            (f"[usable]<>{OK}", '"&[usable]&"'),
            ('[role]<>"sample"', "ok"),
            ("NOT([has inputs])", 'unbracketed: there is no standard "&IF([before]=0,"before","after")&" it'),
            *([(self._lacks_amount(), NO_AMOUNT)] if self._recipe.having("amount") else []),
            *([(f"{scatter.count}=0", NO_SCATTER)] if self._recipe.rows == "bare" else []),
            ("NOT(ISNUMBER([variance]))", "the model has no result for it"),
            ("SIGN([variance])<0", "its correlations cannot all hold"),
            *((test, f"{self._output} must be {self._label.bounds}") for test in out_of_bounds(value, self._label)),
        ]
        rows.condition = None
        rows.add("verdict", first_problem(problems), "status", "Check")
        rows.add("has result", f'AND([role]="sample",[verdict]={OK})', heading="Has a result")
        rows.add("samples", '[^samples]+IF([role]="sample",1,0)', heading="Samples so far", start=0.0)
        rows.condition = '[role]="sample"'
        rows.add("sample id", f"[{ID}]", "part", ID)
        own = f'IF([{FILE}]="","no. "&[{NUMBER}],[{FILE}])'
        is_repeated = "SUMPRODUCT(--EXACT([sample id:],[sample id]))>1"
        rows.add("name", f'[sample id]&IF({is_repeated}," ("&{own}&")","")', "part", "Sample")

    def _lacks_amount(self) -> str:
        blank = self._lanes[BLANK_AMOUNT]
        return f'IF([{AMOUNT}]="",OR({blank.value}<>0,{blank.u}<>0),[{AMOUNT}]<=0)'

    def _place_result(self, scatter: ScatterCells) -> None:
        rows = self.rows
        rows.condition = "[has result]"
        rows.add("result value", str(self._scope[self._output]), heading=self._output)
        rows.add("result u", "SQRT([variance])", heading="u")
        understated = place_statement(
            rows, "result", "[inverse]", self._cells, self._label.unit, self._cells.specified.get(self._output)
        )
        relative = f"[result u]/([result value]{'+1000' if self._recipe.gives_delta else ''})"
        limit = f"CHIINV({quality.LEVEL},{scatter.dof})/{scatter.dof}"
        contradicted = f"IF({scatter.count}=0,FALSE,{scatter.rms}>{relative}*SQRT({limit}))"
        rows.add("difference", f'IF([{ACCEPTED}]="","",[result value]-[{ACCEPTED}])', heading="Less the accepted value")
        both = f"SQRT([result U]^2+({quality.K_OF_ACCEPTED:g}*[{U_ACCEPTED}])^2)"
        rows.add("En", f'IF([difference]="","",IFERROR([difference]/{both},""))')
        doubts = [("ABS(N([En]))>1", quality.MISSED), (contradicted, quality.CONTRADICTED), (understated, UNDERSTATED)]
        rows.add("result doubts", f"[doubts]&{all_of(doubts)}", "part", "Doubts")
        rows.condition = None
        rows.add("references", "[^references]+COUNT([difference])", heading="Reference materials so far", start=0.0)

    def _place_groups(self) -> None:
        rows = self.rows
        rows.condition = "[has result]"
        # The sign keeps an ID from being taken for a number.
        rows.add("group label", '"#"&LOWER(LEFT([sample id],200))', "part", "Group")
        rows.add("group", f"MATCH({literally('[group label]')},[group label:],0)", heading="Its first number")
        sides = "before", "after"
        uses = (f"COUNTIFS([group:],[group],[{side}:],[{own}])" for side in sides for own in sides)
        # With no standards in it, each result is as one that has two of its own.
        count = "+".join(uses) if self._recipe.is_bracketed else "2"
        rows.add("uses", count, heading="Uses of its standards in the group")
        rows.add("square", "([result value]-AVERAGEIF([group:],[group],[result value:]))^2", heading="Residual²")
        rows.condition = None
        leads = f"IF(N([group])=[{NUMBER}],IF(COUNTIF([group:],[group])>1,1,0),0)"
        rows.add("groups", f"[^groups]+{leads}", heading="Groups of replicates so far", start=0.0)


def place_statement(
    rows: Listing, stem: str, inverse: str, cells: InputCells, unit: str, given: Given | None = None
) -> str:
    """Add ν eff, k, U, statement and decision after "STEM value" and "STEM u". Gives the test of its rounding."""

    def figure(name: str, text: str, formula: str, style: str) -> Ref:
        return rows.add(f"{stem} {name}", formula, heading=name)

    found = expand(figure, cells.coverage, f"[{stem} value]", f"[{stem} u]", inverse)
    text = with_unit(found.plus_minus, quoted_unit := '"{}"'.format(unit.replace('"', '""')))
    if given:
        figures = ResultCells(f"[{stem} value]", f"[{stem} u]", found.dof.relative, found.expanded.relative)
        text = decide(figure, given, figures).reported(text, quoted_unit)
    rows.add(f"{stem} statement", text, "part", "Statement")
    return found.is_understated


def place_replicates(rows: Listing, cells: InputCells, unit: str) -> None:
    """One row for each ID that has more than one result."""

    def mean(key: str) -> str:
        return f"AVERAGEIF([group:],[leader],[{key}:])"

    rows.add("leader", 'IFERROR(MATCH([replicates number],[groups:],0),"")', heading="Its first number")
    rows.condition = '[leader]<>""'
    rows.add("joint id", "INDEX([sample id:],[leader])", "part", ID)
    rows.add("joint n", "COUNTIF([group:],[leader])", heading="n")
    rows.add("joint value", mean("result value"), heading="Mean")
    rows.add("joint sd", "SQRT(SUMIF([group:],[leader],[square:])/([joint n]-1))", heading="SD")
    rows.add("independent", "2*[joint n]^2/SUMIF([group:],[leader],[uses:])", heading="Independent brackets")
    rows.add("from run", f"{mean('own part')}/[independent]", heading="Variance from the run")
    rows.add("known", f"{mean('variance')}-{mean('own part')}+[from run]", heading="With what is shared")
    rows.add("excess", "MAX(0,[joint sd]^2/[joint n]-[from run])", heading="Scatter beyond it")
    rows.add("joint u", "SQRT([known]+[excess])", heading="u")
    terms = f"([known]/[joint u]^2)^2*{mean('inverse')}+([excess]/[joint u]^2)^2/([joint n]-1)"
    rows.add("joint inverse", f"IFERROR({terms},0)", heading="1 / ν")
    place_statement(rows, "joint", "[joint inverse]", cells, unit)
