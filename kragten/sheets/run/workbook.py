"""The tabs of a run's workbook, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from kragten._errors import KragtenError, listed
from kragten.model.expression import names_in
from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.runs.recipe import Recipe
from kragten.runs.report import subject
from kragten.runs.run import Run
from kragten.sheets.about import place_about
from kragten.sheets.data import DataCells
from kragten.sheets.draft import WORKINGS, Draft, Ref, Tab
from kragten.sheets.entries import CHECK, DISTRIBUTION, DOF, STATED, choice
from kragten.sheets.formulas import OK, all_of, count_of, first_problem, prompt_or_error, warning_of
from kragten.sheets.inputs import InputCells, place_inputs
from kragten.sheets.ledger import Ledger, Listing
from kragten.sheets.method import Method, place_method
from kragten.sheets.picker import place_picker
from kragten.sheets.record import place_record
from kragten.sheets.run import shown
from kragten.sheets.run.budgets import Budgets, place_replicates
from kragten.sheets.run.cycles import ROW, place_cycles
from kragten.sheets.run.entry import Row, Typed, place_typed, rows_of
from kragten.sheets.run.inputs import ScatterCells, place_run_inputs
from kragten.sheets.run.instructions import CYCLES_NOTE, NOTES, place_instructions
from kragten.sheets.run.measurements import NUMBER, Measurements
from kragten.sheets.saving import to_xlsx
from kragten.sheets.workbook import Core, name_inputs, place_datasets, place_summary

KIND = "run"
OF_CYCLES, OF_MEAN = "SD of the cycles", "SD of the mean"
MAX_CYCLES, MAX_MEASUREMENTS = 40_000, 1_000
_SPARE_CYCLES, _SPARE_MEASUREMENTS = 200, 4
_WORKINGS_PRINTED = 30, 14  # rows and columns
_RECORDED = (
    *(f"shown result {name}" for name in ("value", "u", "ν eff", "U")),
    *(f"shown joint {name}" for name in ("value", "u", "ν eff", "U")),
    *("shown flag", "shown deviation"),
)


@dataclass(frozen=True)
class Filling:
    """What a copy of the workbook starts with, and how much it has room for."""

    rows: Sequence[Row]
    cycles: int
    measurements: int
    samples: int
    of_mean: bool = False
    subtitle: str = ""
    notes: Sequence[str] = ()


def run_workbook(run: Run, model: Model, coverage: Coverage) -> bytes:
    """`model` has the figures that all samples share."""
    rows, spare = list(rows_of(run)), _SPARE_MEASUREMENTS
    if len(rows) > MAX_CYCLES or len(run.items) > MAX_MEASUREMENTS:
        raise KragtenError(
            f"a workbook holds at most {MAX_CYCLES:,} cycles in {MAX_MEASUREMENTS:,} measurements; write .csv instead"
        )
    room = len(rows) + (_SPARE_CYCLES if run.recipe.rows == "cycles" else spare)
    sizes = room, len(run.items) + spare, len(run.samples) + spare
    filling = Filling(rows, *sizes, run.options.sd_of_mean, subject(run.recipe), run.warnings)
    draft = filled_draft(run.recipe, model, coverage, filling, first="Results")
    return to_xlsx(draft)


def filled_draft(recipe: Recipe, model: Model, coverage: Coverage, filling: Filling, first: str) -> Draft:
    """`first` is the tab with which it opens."""
    return _Builder(recipe, model, coverage, filling).build(first)


def _with_run_inputs(model: Model, recipe: Recipe) -> tuple[Model, Model]:
    """The model as it is recorded, and as it is laid out: the run's inputs then count as estimated from readings."""
    if followed := [
        name for formula in model.formulas.values() for name in names_in(formula) if name in recipe.sources
    ]:
        raise KragtenError(f"in a run's workbook no uncertainty can follow {listed(followed)}; write .csv instead")
    if paired := [name for name, x in model.inputs.items() if x.paired and name not in recipe.sources]:
        raise KragtenError(
            f"a run's workbook takes no paired observations, as {listed(paired)} are; write .csv instead"
        )
    own = {name: recipe.model.inputs[name].estimated_as(1.0, 0.0, float("inf")) for name in recipe.sources}
    pairs = {pair: r for pair, r in model.correlations.items() if {*pair} not in map(set, recipe.pairs)}
    plain = replace(model, inputs={**model.inputs, **own}, correlations=pairs)
    read = {
        n: replace(x, components=(), observations=(0.0, 0.0), paired=recipe.paired.get(n, "")) for n, x in own.items()
    }
    return plain, replace(plain, inputs={**plain.inputs, **read})


class _Builder:
    def __init__(self, recipe: Recipe, model: Model, coverage: Coverage, filling: Filling) -> None:
        self._recipe, self._filling = recipe, filling
        self._model, self._laid_out = _with_run_inputs(model, recipe)
        self._draft, self._ledger = Draft(model.title), Ledger()
        self._lines: list[Ref] = []
        self._results = self._tab("Results", shown.RESULTS_WIDTHS, model.title, filling.subtitle)
        self._replicates = self._tab("Replicates", shown.REPLICATES_WIDTHS, "Replicates", NOTES["Replicates"])
        self._run = self._tab("Run", shown.RUN_WIDTHS, "The run, and its quality control", NOTES["Run"])
        self._summary = self._draft.tab("Summary")
        name = "Cycles" if recipe.rows == "cycles" else "Measurements"
        cycles = self._tab(name, [13.0] * 8, name, CYCLES_NOTE[recipe.rows == "cycles"].format(filling.cycles))
        self._typed: Typed = place_typed(cycles, recipe, filling.rows, filling.cycles)
        self._cells = self._place_inputs(coverage)
        self._observed = place_datasets(self._draft, self._model, self._cells)

    def _tab(self, name: str, widths: Sequence[float], title: str, note: str) -> Tab:
        """With a line for the state of the checks."""
        tab = self._draft.tab(name, widths)
        tab.title(title)
        if note:
            tab.paragraph(note, "note", len(widths))
        self._lines.append(tab.paragraph("", last=len(widths)))
        return tab

    def _place_inputs(self, coverage: Coverage) -> InputCells:
        tab = self._draft.tab("Inputs")
        tab.title("Inputs", NOTES["Inputs"])
        precision = choice("precision", "Of a measurement's ratios, and of the blank", OF_CYCLES, OF_MEAN)
        settings = [replace(precision, initial=OF_MEAN) if self._filling.of_mean else precision]
        cells = place_inputs((tab, self._draft.workings("Inputs")), [self._laid_out], coverage, settings=settings)
        tab.frozen = (2, 1)
        return cells

    def _workings(self, name: str) -> Tab:
        tab = self._draft.tab(f"{WORKINGS} ({name})", [12.0] * 400)
        tab.title(f"{WORKINGS}: {name}", "Nothing is typed here. Only the start is printed.")
        tab.printed_rows, tab.printed_columns = _WORKINGS_PRINTED
        return tab

    def build(self, first: str) -> Draft:
        draft, ledger, cells = self._draft, self._ledger, self._cells
        recipe, model, filling = self._recipe, self._model, self._filling
        common = {**cells.constants, **{name: x for name, x in cells.inputs.items() if name not in recipe.sources}}
        rows = Listing(ledger, self._workings("Cycles"), filling.cycles, ROW, seeded=True)
        place_cycles(rows, self._typed, recipe, common)
        status, scatter = self._place_measurements(common)
        budgets = Budgets(ledger, self._workings("Budgets"), filling.measurements, recipe, model, cells)
        budgets.place(scatter)
        self._place_lists(scatter)
        method = self._place_picked(status)
        ledger.fill()
        place_instructions(draft, recipe, self._typed, filling.measurements, filling.subtitle)
        place_about(draft, [model], [step.text for step in recipe.steps])
        order = (first, "Results", "Replicates", "Run", "Summary", self._typed_tab.name, "Inputs", "Instructions")
        draft.tabs.sort(key=lambda tab: order.index(tab.name) if tab.name in order else 9 + (WORKINGS in tab.name))
        place_record(draft, [method], template=True, general=self._described())
        return draft

    @property
    def _typed_tab(self) -> Tab:
        return next(iter(self._typed.headings.values())).tab

    def _place_measurements(self, common: Mapping[str, Ref]) -> tuple[Ref, ScatterCells]:
        """Gives the cell that says "ok" or why there is no result at all, and those of the standards' scatter."""
        tab, ledger = self._workings("Run"), self._ledger

        def figure(name: str, formula: str, style: str = "general") -> Ref:
            tab.spans[tab.row, 1] = 3
            return ledger.single(tab.line(name, style="name").at(4), formula, style)

        status = figure("Check", first_problem(self._problems()), "part")
        doubts = figure("Doubts", all_of(self._doubts()), "part")
        of_mean = figure(OF_MEAN, f'{self._cells.settings[0]}="{OF_MEAN}"')
        count = figure("Standards as unknowns", "COUNT([deviation:])")
        square = figure("Their mean square", f"IF({count}=0,0,SUMSQ([deviation:])/{count})")
        explained = figure("What their cycles explain", f"IF({count}=0,0,AVERAGE([explained:]))")
        rms = figure("Their RMS", f"SQRT({square})")
        scatter = ScatterCells(count, rms, figure("The unexplained part of it", f"SQRT(MAX(0,{square}-{explained}))"))
        for line in self._lines:
            line.formula(f"IF({status}={OK},{warning_of(doubts, OK)},{prompt_or_error(status)})", "status wrapped")
        tab.row += 1
        rows = Listing(ledger, tab, self._filling.measurements, NUMBER, seeded=True)
        Measurements(rows, self._typed, self._recipe, of_mean, f"{status}={OK}")
        place_run_inputs(rows, self._recipe, common, of_mean, scatter)
        return status, scatter

    def _problems(self) -> list[tuple[str, str]]:
        cells, filling = self._cells, self._filling
        typed = [row for name, row in cells.inputs.items() if name not in self._recipe.sources]
        typed += [*cells.parts.values(), *cells.constants.values(), *cells.coverage.values(), *cells.settings]
        checks = [row.at(CHECK) for row in (*typed, *cells.pairs.typed)]
        too_many = "there are more than {} {}, which are all that is read; `kragten batch` writes a larger workbook"
        return [
            (f"{cells.layout}<>{OK}", f'tab Inputs: "&{cells.layout}&"'),
            (
                f"{count_of('ok', checks)}+{count_of('unused', checks)}<{len(checks)}",
                "see the checks on the tab Inputs",
            ),
            *self._typed.unreadable([channel.heading for channel in self._recipe.channels]),
            ("MAX([measurement:])=0", f"enter the run on the tab {self._typed_tab.name}"),
            (f"MAX([measurement:])>{filling.measurements}", too_many.format(filling.measurements, "measurements")),
            (f'COUNTIF([role:],"sample")>{filling.samples}', too_many.format(filling.samples, "samples")),
        ]

    def _doubts(self) -> list[tuple[str, str]]:
        judged = 'SUMPRODUCT(([verdict:]<>"")*([verdict:]<>"ok")*([verdict:]<>"unused"))'
        doubted = 'SUMPRODUCT(([role:]="standard")*([doubts:]<>""))'
        doubts = [
            (f"{judged}>0", f'"&{judged}&" left out, as the tab Run shows'),
            (f"{doubted}>0", "the tab Run has a doubt about a standard"),
        ]
        if self._recipe.cups:
            doubts.append(("COUNT([is blank:])=0", "the run has no blank, so u does not allow for one"))
        untested = f'AND({self._cells.settings[0]}="{OF_MEAN}",COUNT([deviation:])=0)'
        return [*doubts, (untested, "with fewer than three standards, nothing tests the SD of the mean")]

    def _place_lists(self, scatter: ScatterCells) -> None:
        ledger, filling, model = self._ledger, self._filling, self._model
        tab, [label] = self._workings("Lists"), model.outputs.values()
        tab.heading("Replicates")
        place_replicates(Listing(ledger, tab, filling.samples // 2, "replicates number"), self._cells, label.unit)
        shown.place_replicates(ledger, self._replicates, filling.samples // 2, model)
        tab.heading("Samples")
        shown.place_results(ledger, self._results, Listing(ledger, tab, filling.samples, "sample number"), model)
        tab.heading("Standards, for the chart")
        standards = Listing(ledger, tab, filling.measurements, "standard number")
        shown.place_run(ledger, self._run, standards, self._recipe, scatter, filling.notes)
        tab.frozen, tab.repeated_row = (0, 0), None

    def _place_picked(self, status: Ref) -> Method:
        """The Kragten table of one sample, laid out as any model's is. Gives it as it is to be recorded."""
        draft, ledger, cells, summary = self._draft, self._ledger, self._cells, self._summary
        workings = cells.layout.tab
        summary.title(self._model.title, self._model.source)
        first = f"MATCH(TRUE,{ledger.span('listed result')},0)"
        position = place_picker(summary, workings, ledger.span("listed"), first)
        place = ledger.single(workings.quantity("Its measurement"), f'IF({position}="","",INDEX([place:],{position}))')
        why = first_problem(
            [(f"{status}<>{OK}", f'"&{status}&"'), (f'{place}=""', "waiting for a sample that has a result")],
            f"INDEX([verdict:],{place})",
        )
        state = ledger.single(workings.quantity("Its check"), why, "part")

        def picked(key: str) -> str:
            return f'IF({state}={OK},INDEX([{key}:],{place}),"")'

        doubt = ledger.single(workings.quantity("Its doubts"), warning_of(picked("result doubts")), "part")
        ledger.single(summary.paragraph(""), picked("name"), "heading")
        summary.row -= 1
        for name in self._recipe.sources:
            row = ledger.single(cells.inputs[name], picked(name), "value")
            ledger.single(row.at(STATED), picked(f"u({name})"), "u")
            ledger.single(row.at(DOF), picked(f"ν({name})"), "dof")
            row.at(DISTRIBUTION).put(None, "value")
        pairs = {frozenset(pair): pair for pair in self._recipe.pairs}
        for pair, row in cells.pairs.derived.items():
            ledger.single(row, picked("r({},{})".format(*pairs[frozenset(pair)])), "u")
        main, second = draft.tab("Kragten"), draft.tab("Checks")
        main.row = second.row = 0
        data = [*self._observed, DataCells(status, 0, state, doubt, {})]
        method = place_method(draft, (main, second), self._laid_out, cells, data, quiet=True)
        main.frozen, second.frozen = (method.table.header.row, 1), (0, 1)
        name_inputs(draft, self._laid_out, cells)
        place_summary(draft, Core(summary, method))
        worked = {name: self._recipe.paired.get(name, "") for name in self._recipe.sources}
        return replace(method, model=self._model, data=self._observed, worked=worked)

    def _described(self) -> dict[str, object]:
        typed, columns = self._typed, self._ledger.columns
        return {
            "kind": KIND,
            "recipe": dict(self._recipe.described),
            "signals": [channel.heading for channel in self._recipe.channels],
            "headings": dict(typed.headings),
            "capacity": typed.capacity,
            "precision": self._cells.settings[0],
            "figures": {key: columns[key].first for key in _RECORDED},
            "state": self._lines[0],
        }
