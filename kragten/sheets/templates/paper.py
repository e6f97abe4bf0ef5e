"""A paper's template, built from the same parts as the workbook of one model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from kragten import registry
from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.sheets import summary
from kragten.sheets.about import place_about
from kragten.sheets.budget import place_budget
from kragten.sheets.curves.fit_tab import FIT
from kragten.sheets.drafting.draft import UNHIDE, WORKINGS, Draft, Ref, Tab
from kragten.sheets.drafting.formulas import printed, when
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.input_cells.data import DataCells
from kragten.sheets.input_cells.entries import Setting, U
from kragten.sheets.input_cells.inputs import InputCells, place_inputs
from kragten.sheets.method.method import Method, place_method
from kragten.sheets.method.refitting import REFIT
from kragten.sheets.record import place_record
from kragten.sheets.workbook import method_tabs, place_datasets

_USE = (
    "Type or paste (as values) into the yellow cells; all other cells are formulas. Each row has a check beside "
    "it, and no result is shown while a check fails. Rows may be inserted, deleted, moved or sorted."
)
_LIMITS = (
    "Kragten's method is linear. To compare the saved file with analytic GUM and Monte Carlo, and to see that no "
    "formula was overwritten, run `kragten check` on it."
)
_ORIGIN = (
    "The tabs follow the quantities and notation that the paper describes. "
    "They are not a copy of the authors' own files."
)


@dataclass(frozen=True)
class Beside:
    """A paper's own formula, shown beside Kragten's result.

    It may use the inputs and outputs, u_NAME, r_NAME_NAME for estimates from data, and the figures of the fit.
    """

    name: str
    description: str
    unit: str
    equation: str


@dataclass(frozen=True)
class Paper:
    title: str
    source: str
    entries: Mapping[str, str]  # what is typed or pasted on a tab, in the paper's words
    tabs: Mapping[str, str]  # what each is for
    departures: Sequence[str]
    build: Callable[["Template"], None]


class Template:
    def __init__(self, paper: Paper, example: bool) -> None:
        self.draft, self.blank = Draft(paper.title), not example
        self._methods: list[Method] = []
        self._front = self.draft.tab("Instructions", (26.0, *[11.0] * 7))
        self.workings = self.draft.workings("Inputs")
        self._paper = paper

    def inputs(self, tab: Tab, models: Sequence[Model], settings: Sequence[Setting] = ()) -> InputCells:
        tab.heading("Inputs")
        return place_inputs((tab, self.workings), models, Coverage(), self.blank, settings)

    def method(
        self,
        short: str,
        model: Model,
        cells: InputCells,
        data: Sequence[DataCells],
        switches: Mapping[str, Ref] | None = None,
    ) -> Method:
        method = place_method(self.draft, method_tabs(self.draft, short), model, cells, data, switches, quiet=True)
        self._methods.append(method)
        return method

    def method_tab(
        self, name: str, short: str, model_name: str, beside: Sequence[Beside] = (), data_tab: str = ""
    ) -> Method:
        """A tab with one model's result, inputs and budget."""
        model, tab = registry.registered(model_name), self.draft.tab(name)
        origin = "" if self.blank else f" Example: {model.example}"
        tab.title(model.title, f"{model.source}.{origin}")
        top = tab.row
        tab.row += summary.results_height(len(model.outputs)) + (len(beside) + 2 if beside else 0)
        cells = self.inputs(tab, [model])
        method = self.method(short, model, cells, place_datasets(self.draft, model, cells, data_tab, self.blank))
        with tab.back_at(top):
            summary.place_results(tab, method)
            _place_beside(tab, method, beside)
        tab.page_breaks.append(tab.row + 1)
        place_budget(tab, method)
        tab.frozen = (1, 0)
        return method

    def content(self) -> bytes:
        self._paper.build(self)
        place_about(self.draft, [method.model for method in self._methods])
        # What people type into and read comes first, and the workings after it.
        order = ["Instructions", *self._paper.tabs]
        rest = ("Kragten", "Checks", "Newton", FIT, REFIT, WORKINGS, "Model")
        self.draft.tabs.sort(
            key=lambda tab: order.index(tab.name) if tab.name in order else len(order) + rest.index(tab.name.split()[0])
        )
        self._instructions()
        place_record(self.draft, self._methods, template=True)
        return to_xlsx(self.draft)

    def _instructions(self) -> None:
        tab, paper = self._front, self._paper
        tab.title(paper.title, f"After {paper.source}. {_ORIGIN}")
        _place_list(tab, "What to paste where", paper.entries)
        tab.heading("How to use it")
        tab.paragraph(_USE)
        tab.paragraph(_LIMITS)
        tab.paragraph(UNHIDE)
        if not self.blank:
            tab.paragraph("This copy is filled with examples. Each tab says whether they are published or simulated.")
        workings = "The Kragten table of each model, the live checks with the table for −u, and the equations."
        reading = "The formulas that read the yellow cells, and the means of the data."
        purposes = {**paper.tabs, "Kragten, Checks, Model": workings}
        if any(block.curves for method in self._methods for block in method.data):
            purposes[FIT] = "The least squares of each set of points."
        if any(block.slopes for method in self._methods for block in method.data):
            purposes[REFIT] = "How each fit moves with the inputs that enter its points."
        _place_list(tab, "Tabs", {**purposes, WORKINGS: reading})
        tab.heading("Departures from the paper")
        for departure in paper.departures:
            tab.paragraph(f"• {departure}")


def _place_list(tab: Tab, heading: str, texts: Mapping[str, str]) -> None:
    tab.heading(heading)
    for name, text in texts.items():
        cell = tab.line(name, style="name").at(2).put(text, "cell")
        tab.spans[cell.row, 2] = 8


def paper_workbook(paper: Paper, example: bool) -> bytes:
    return Template(paper, example).content()


def _place_beside(tab: Tab, method: Method, rows: Sequence[Beside]) -> None:
    cells = method.cells
    scope: dict[str, object] = {name: ref for block in method.data for name, ref in block.figures.items()}
    scope |= {f"r_{a}_{b}": row for (a, b), row in cells.pairs.derived.items()}
    for name, row in cells.inputs.items():
        scope |= {name: row, f"u_{name}": row.at(U)}
    for name, result in method.results.items():
        scope |= {name: result.value, f"u_{name}": result.u}
    if rows:
        tab.heading("The paper's formula beside Kragten")
    for line in rows:
        formula = when(method.valid, f'IFERROR({printed(line.equation, scope)},"undefined")')
        scope[line.name] = tab.quantity(line.name, line.description, line.unit).formula(formula, "u")
