"""The tabs of a run's workbook, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from kragten.common.errors import KragtenError
from kragten.common.text import counted
from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.runs.options import ALL, RunOptions
from kragten.runs.recipe import Recipe
from kragten.runs.report import subject
from kragten.runs.run import Run
from kragten.sheets.about import place_about
from kragten.sheets.drafting.draft import WORKINGS, Draft, Ref, Tab
from kragten.sheets.drafting.filled_table import Filler, Listing
from kragten.sheets.drafting.formulas import OK, all_of, first_problem, prompt_or_error, warning_of
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.input_cells.entries import STATED, Problems, Setting, choice
from kragten.sheets.input_cells.inputs import InputCells, place_inputs
from kragten.sheets.method.decision import JUDGEMENT
from kragten.sheets.record import place_record
from kragten.sheets.run import shown
from kragten.sheets.run.budgets import Budgets, place_replicates
from kragten.sheets.run.columns import NUMBER, Choices
from kragten.sheets.run.cycles import ROW, place_cycles
from kragten.sheets.run.entry import CycleEntry, Row, place_typed, rows_of
from kragten.sheets.run.inputs import ScatterCells, place_run_inputs
from kragten.sheets.run.instructions import NOTES, place_instructions
from kragten.sheets.run.live_checks import run_doubts, run_problems
from kragten.sheets.run.measurements import Measurements
from kragten.sheets.run.picked import RunModel, place_picked
from kragten.sheets.workbook import place_datasets

KIND = "run"
FORMAT = 7
OF_CYCLES, OF_MEAN, BEFORE, MEAN = "SD of the cycles", "SD of the mean", "before", "mean"
MAX_CYCLES, MAX_MEASUREMENTS = 40_000, 1_000
_SPARE_CYCLES, _SPARE_MEASUREMENTS = 200, 4
_WORKINGS_PRINTED = 30, 14  # rows and columns
_FIGURES = [f"shown {stem} {name}" for stem in ("result", "joint") for name in ("value", "u", "ν eff", "U")]
_RECORDED = (*_FIGURES, "shown flag", "shown deviation", "shown role", "reference En")


@dataclass(frozen=True)
class RunFilling:
    """What a copy of the workbook starts with, and how much it has room for."""

    rows: Sequence[Row]
    cycles: int
    measurements: int
    samples: int
    options: RunOptions = field(default_factory=RunOptions)
    subtitle: str = ""
    notes: Sequence[str] = ()
    unfilled: Sequence[str] = ()  # the inputs whose value and u are left to be typed


def run_workbook(run: Run, model: Model, coverage: Coverage) -> bytes:
    """The file of a run's workbook. `model` has the figures that all samples share."""
    rows, spare = list(rows_of(run)), _SPARE_MEASUREMENTS
    if len(rows) > MAX_CYCLES or len(run.items) > MAX_MEASUREMENTS:
        raise KragtenError(
            f"a workbook holds at most {MAX_CYCLES:,} cycles in {MAX_MEASUREMENTS:,} measurements; write .csv instead"
        )
    room = len(rows) + (_SPARE_CYCLES if run.recipe.rows == "cycles" else spare)
    sizes = room, len(run.items) + spare, len(run.samples) + spare
    filling = RunFilling(rows, *sizes, run.options, subject(run.options), run.notes)
    return filled_workbook(run.recipe, model, coverage, filling, first="Results")


def filled_workbook(recipe: Recipe, model: Model, coverage: Coverage, filling: RunFilling, first: str) -> bytes:
    """The file of a workbook with this filling, which opens on the tab `first`."""
    return to_xlsx(_Builder(recipe, model, coverage, filling).build(first))


def _settings(recipe: Recipe, options: RunOptions) -> list[Setting]:
    def of_count(cell: str) -> Problems:
        is_wrong = f'IF(ISNUMBER({cell}),OR({cell}<2,{cell}<>INT({cell})),{cell}<>"{ALL}")'
        return [(is_wrong, f"enter 2 or more, or {ALL}")]

    precision = choice("precision", "Of a measurement's ratios, and of the blank", OF_CYCLES, OF_MEAN)
    blank = choice("blank", "The one before, or the mean of before and after", BEFORE, MEAN)
    count = options.standards_averaged
    average = Setting("average", f"How many standards are averaged, or {ALL}", count, of_count)
    return [
        replace(precision, initial=OF_MEAN) if options.sd_of_mean else precision,
        *([replace(blank, initial=MEAN) if options.mean_blank else blank] if recipe.cups else []),
        *([replace(average, initial=ALL) if count > MAX_MEASUREMENTS else average] if recipe.is_bracketed else []),
    ]


class _Builder:
    def __init__(self, recipe: Recipe, model: Model, coverage: Coverage, filling: RunFilling) -> None:
        self._recipe, self._filling = recipe, filling
        self._run_model = RunModel.of(model, recipe)
        self._model = self._run_model.recorded
        self._draft, self._filler = Draft(model.title, FORMAT), Filler()
        self._lines: list[Ref] = []
        self._results = self._tab("Results", shown.RESULTS_WIDTHS, model.title, "")
        self._replicates = self._tab("Replicates", shown.REPLICATES_WIDTHS, "Replicates", NOTES["Replicates"])
        self._references = self._tab("References", shown.REFERENCES_WIDTHS, "Reference materials", NOTES["References"])
        self._run = self._tab("Run", shown.RUN_WIDTHS, "The run, and its quality control", NOTES["Run"])
        name = "Cycles" if recipe.rows == "cycles" else "Measurements"
        cycles = self._tab(name, [13.0] * 8, name, NOTES[name].format(filling.cycles))
        self._typed: CycleEntry = place_typed(cycles, recipe, filling.rows, filling.cycles)
        settings = _settings(recipe, filling.options)
        self._cells = self._place_inputs(coverage, settings)
        self._chosen = {setting.name: cell for setting, cell in zip(settings, self._cells.settings, strict=True)}
        self._lines[0].moved(-1).formula(self._how_reduced(), "note")

    def _tab(self, name: str, widths: Sequence[float], title: str, note: str) -> Tab:
        """A new tab, with a line for the state of the checks."""
        tab = self._draft.tab(name, widths)
        tab.title(title)
        tab.paragraph(note, "note", len(widths))
        self._lines.append(tab.paragraph("", last=len(widths)))
        return tab

    def _how_reduced(self) -> str:
        filling = self._filling
        own = {"cycles": f'"&{self._chosen["precision"]}&"', "stated": "scatter that is stated for each measurement"}
        notes = f" See {counted(len(filling.notes), 'note')} under the table on the tab Run." if filling.notes else ""
        precision = own.get(self._recipe.rows, "scatter of the standards")
        return f'"{filling.subtitle}Precision is the {precision}.{notes}"'

    def _place_inputs(self, coverage: Coverage, settings: Sequence[Setting]) -> InputCells:
        tab = self._draft.tab("Inputs")
        tab.title("Inputs", NOTES["Inputs"])
        tabs = tab, self._draft.workings("Inputs")
        cells = place_inputs(tabs, [self._run_model.laid_out], coverage, settings=settings)
        for name in self._filling.unfilled:
            for cell in (cells.shown[name], cells.shown[name].at(STATED)):
                cell.put(None, tab.cells[cell.row, cell.column][1])
        tab.frozen = (2, 1)
        return cells

    def _workings(self, name: str) -> Tab:
        tab = self._draft.tab(f"{WORKINGS} ({name})", [12.0] * 400, is_filed=False)
        tab.title(f"{WORKINGS}: {name}", "Nothing is typed here. Only the start is printed.")
        tab.printed_rows, tab.printed_columns = _WORKINGS_PRINTED
        return tab

    def build(self, first: str) -> Draft:
        draft, filler, cells = self._draft, self._filler, self._cells
        recipe, model, filling = self._recipe, self._model, self._filling
        common = {**cells.constants, **{name: x for name, x in cells.inputs.items() if name not in recipe.sources}}
        rows = Listing(filler, self._workings("Cycles"), filling.cycles, ROW, seeded=True)
        place_cycles(rows, self._typed, recipe, common)
        status, scatter, choices = self._place_measurements(common)
        Budgets(filler, self._workings("Budgets"), filling.measurements, recipe, model, cells).place(scatter, choices)
        self._place_lists(scatter)
        method = place_picked(draft, filler, self._run_model, cells, place_datasets(draft, model, cells), status)
        filler.fill()
        place_instructions(draft, recipe, self._typed, filling.measurements, filling.subtitle)
        place_about(draft, [model], [step.text for step in recipe.steps])
        shown = ("Results", "Replicates", "References", "Run", "Summary")
        order = (first, *shown, self._typed.tab.name, "Inputs", "Instructions")
        draft.tabs.sort(key=lambda x: (order.index(x.name) if x.name in order else len(order), WORKINGS in x.name))
        place_record(draft, [method], template=True, general=self._described())
        return draft

    def _place_measurements(self, common: Mapping[str, Ref]) -> tuple[Ref, ScatterCells, Choices]:
        """The first cell that it gives says "ok", or why there is no result at all."""
        tab, filler, chosen = self._workings("Run"), self._filler, self._chosen

        def figure(name: str, formula: str, style: str = "general") -> Ref:
            tab.spans[tab.row, 1] = 3
            return filler.single(tab.line(name, style="name").at(4), formula, style)

        room = self._filling.measurements, self._filling.samples
        status = figure("Check", first_problem(run_problems(self._recipe, self._cells, self._typed, *room)), "part")
        average = chosen.get("average")
        most = f"IF(ISNUMBER({average}),{average},{MAX_MEASUREMENTS})" if average else ""
        choices = Choices(
            figure(OF_MEAN, f'{chosen["precision"]}="{OF_MEAN}"'),
            figure("Mean of two blanks", f'{chosen["blank"]}="{MEAN}"' if "blank" in chosen else "FALSE"),
            figure("Most standards averaged", most or str(MAX_MEASUREMENTS)),
        )
        doubts = figure("Doubts", all_of(run_doubts(self._recipe, self._cells, choices)), "part")
        count = figure("Standards as unknowns", "COUNT([deviation:])")
        square = figure("Their mean square", f"IF({count}=0,0,SUMSQ([deviation:])/{count})")
        explained = figure("What their cycles explain", f"IF({count}=0,0,AVERAGE([explained:]))")
        rms = figure("Their RMS", f"SQRT({square})")
        unexplained = figure("The unexplained part of it", f"SQRT(MAX(0,{square}-{explained}))")
        dof = figure("Its degrees of freedom", f"{count}{'' if self._recipe.is_bracketed else '-1'}")
        scatter = ScatterCells(count, rms, unexplained, dof)
        for line in self._lines:
            line.formula(f"IF({status}={OK},{warning_of(doubts, OK)},{prompt_or_error(status)})", "status wrapped")
        tab.row += 1
        rows = Listing(filler, tab, self._filling.measurements, NUMBER, seeded=True)
        Measurements(rows, self._typed, self._recipe, choices, f"{status}={OK}", common)
        place_run_inputs(rows, self._recipe, common, choices, scatter)
        return status, scatter, choices

    def _place_lists(self, scatter: ScatterCells) -> None:
        filler, filling, model = self._filler, self._filling, self._model
        tab, [label] = self._workings("Lists"), model.outputs.values()
        tab.heading("Replicates")
        place_replicates(Listing(filler, tab, filling.samples // 2, "replicates number"), self._cells, label.unit)
        shown.place_replicates(filler, self._replicates, filling.samples // 2, model)
        shown.place_references(filler, self._references, filling.samples, model)
        tab.heading("Samples")
        shown.place_results(filler, self._results, Listing(filler, tab, filling.samples, "sample number"), model)
        tab.heading("Standards, for the chart")
        standards = Listing(filler, tab, filling.measurements, "standard number")
        shown.place_run(filler, self._run, standards, self._recipe, scatter, filling.notes)
        tab.frozen, tab.repeated_row = (0, 0), None

    def _described(self) -> dict[str, object]:
        typed, columns = self._typed, self._filler.columns
        return {
            "kind": KIND,
            "recipe": dict(self._recipe.described),
            "signals": [channel.heading for channel in self._recipe.channels],
            "headings": dict(typed.headings),
            "capacity": typed.capacity,
            **self._chosen,
            "figures": {key: columns[key].first for key in _RECORDED},
            **(
                {"decisions": {key: columns[f"result {key}"].first for key in JUDGEMENT}}
                if self._model.specifications
                else {}
            ),
            "state": self._lines[0],
        }
