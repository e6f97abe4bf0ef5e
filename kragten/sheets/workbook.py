"""The workbook of one model, put together from the parts."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.propagation.results import Budget
from kragten.sheets import summary
from kragten.sheets.about import place_about
from kragten.sheets.data import DataCells, place_data
from kragten.sheets.draft import NAME, TEXT, WORKINGS, Draft, Ref, Tab
from kragten.sheets.entries import DOF, STATED, VALUE, U
from kragten.sheets.inputs import InputCells, place_inputs
from kragten.sheets.method import Method, place_method
from kragten.sheets.record import place_record
from kragten.sheets.saving import to_xlsx


@dataclass(frozen=True)
class Core:
    """The tabs that every one-model workbook has. Its summary is still to be filled."""

    summary: Tab
    method: Method


def model_workbook(model: Model, budget: Budget, coverage: Coverage) -> bytes:
    """`budget` holds the figures that only Python can compute."""
    draft = Draft(model.title)
    core = place_core(draft, model, coverage)
    place_about(draft, [model])
    current = summary.place_snapshot(draft, typed_cells(core.method))
    core.summary.title(model.title, model.source)
    verdicts = [text for text in budget.warnings if text not in model.warnings]
    place_summary(draft, core, current, budget, verdicts)
    place_record(draft, [core.method])
    return to_xlsx(draft)


def place_core(draft: Draft, model: Model, coverage: Coverage) -> Core:
    first, typed = draft.tab("Summary"), draft.tab("Inputs")
    typed.title("Inputs")
    cells = place_inputs((typed, draft.workings("Inputs")), [model], coverage)
    typed.frozen = (2, 1)
    data = place_datasets(draft, model, cells)
    main, second = draft.tab("Kragten"), draft.tab("Checks")
    main.row = second.row = 0
    method = place_method(draft, (main, second), model, cells, data)
    main.frozen, second.frozen = (method.table.header.row, 1), (0, 1)
    for name, x in model.inputs.items():
        draft.define(f"in_{name}", cells.shown[name])
        draft.define(f"u_in_{name}", cells.shown[name].at(U if x.is_derived else STATED))
    for name in model.constants:
        draft.define(f"in_{name}", cells.shown[name])
    draft.tabs.sort(key=lambda tab: tab.name.startswith(WORKINGS))
    return Core(first, method)


def place_datasets(
    draft: Draft, model: Model, cells: InputCells, name: str = "Data", blank: bool = False
) -> list[DataCells]:
    return [
        place_data(draft, name if data is model.data else "Observations", data, cells, blank) for data in model.datasets
    ]


def place_summary(
    draft: Draft, core: Core, current: Ref | None = None, budget: Budget | None = None, verdicts: Sequence[str] = ()
) -> None:
    tab, method = core.summary, core.method
    for name, (value, u) in summary.place_results(tab, method).items():
        draft.define(f"value_{name}", value)
        draft.define(f"u_{name}", u)
    if current and method.model.example:
        _example_warning(tab, method, current.tab)
    if current and budget:
        summary.place_python_figures(tab, budget, verdicts, current, current.tab)
    summary.place_budget(tab, method)
    summary.place_check_states(tab, method)


def _example_warning(tab: Tab, method: Method, store: Tab) -> None:
    """It stays for as long as any input has the example's value and uncertainty."""
    first = store.line().at(TEXT + 3).put(method.model.example)
    last = store.line().at(TEXT + 3).put(0.0)
    for name, x in method.model.inputs.items():
        if x.stated > 0 and x.default != (x.value, x.u):
            row = method.cells.inputs[name]
            same = f"AND(ABS({row}-({x.value!r}))<={1e-9 * x.u!r},ABS({row.at(STATED)}/{x.stated!r}-1)<1e-9)"
            last = store.line().at(TEXT + 3).formula(f"IF(IFERROR({same},FALSE),1,0)")
    count = f"SUM({first.to(last)})"
    text = f'"WARNING: "&{count}&" of the inputs still hold the example: "&{first}'
    tab.paragraph("").formula(f'IF({count}>0,{text},"")', "status wrapped")


def typed_cells(method: Method) -> list[Ref]:
    """Every cell of the inputs block on which a result depends."""
    cells = method.cells
    return [
        *(row.at(column) for row in cells.inputs.values() for column in range(VALUE, DOF + 1)),
        *(row.at(column) for row in cells.pairs.all for column in (NAME, TEXT, VALUE)),
        *cells.constants.values(),
        cells.probability,
        cells.fixed_k,
    ]
