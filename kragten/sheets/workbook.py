"""The workbook of one model, put together from the parts."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from kragten.cells.evaluator import Evaluator
from kragten.model.model import Model
from kragten.propagation.budget import Budget
from kragten.propagation.coverage import Coverage
from kragten.propagation.output import second_order_matters
from kragten.sheets import summary
from kragten.sheets.about import place_about
from kragten.sheets.budget import place_budget
from kragten.sheets.drafting.draft import NAME, TEXT, WIDTHS, WORKINGS, Draft, Ref, Tab
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.drafting.working_out import worked_out
from kragten.sheets.input_cells.data import DataCells, place_data
from kragten.sheets.input_cells.entries import DOF, STATED, VALUE, U
from kragten.sheets.input_cells.inputs import InputCells, place_inputs
from kragten.sheets.input_cells.statements import lines_of
from kragten.sheets.method.method import Method, place_method
from kragten.sheets.record import place_record
from kragten.sheets.snapshot import place_python_figures, place_snapshot, stored
from kragten.sheets.tolerance_chart import tolerance_chart


@dataclass(frozen=True)
class Core:
    """The tabs that every one-model workbook has. Its summary is still to be filled."""

    summary: Tab
    method: Method


def model_workbook(model: Model, budget: Budget, coverage: Coverage) -> tuple[bytes, Evaluator]:
    """The file, and its formulas as they were worked out. `budget` holds the figures that only Python can compute."""
    draft = Draft(model.title)
    curved = any(second_order_matters(o.u, o.u_second_order) for o in budget.outputs.values())
    core = place_core(draft, model, coverage, curved)
    place_about(draft, [model])
    current = place_snapshot(draft, typed_cells(core.method))
    core.summary.title(model.title, model.source)
    verdicts = [text for text in budget.warnings if text not in model.warnings]
    place_summary(draft, core, current, budget, verdicts)
    place_record(draft, [core.method])
    evaluator = worked_out(draft)
    return to_xlsx(draft, evaluator), evaluator


def place_core(draft: Draft, model: Model, coverage: Coverage, second_order: bool) -> Core:
    first, typed = draft.tab("Summary"), draft.tab("Inputs")
    typed.title("Inputs")
    longest = max((len(line.name) for x in model.inputs.values() for line in lines_of(x)), default=0)
    first.widths = (min(max(WIDTHS[0], longest + 2.0), 36.0), *WIDTHS[1:])
    cells = place_inputs((typed, draft.workings("Inputs")), [model], coverage)
    typed.frozen = (2, 1)
    data = place_datasets(draft, model, cells)
    method = place_method(draft, method_tabs(draft), model, cells, data, second_order=second_order)
    name_inputs(draft, model, cells)
    draft.tabs.sort(key=lambda tab: tab.name.startswith(WORKINGS))
    return Core(first, method)


def method_tabs(draft: Draft, suffix: str = "") -> tuple[Tab, Tab]:
    main, checks = (draft.tab(f"{name} {suffix}".strip(), is_filed=name == "Kragten") for name in ("Kragten", "Checks"))
    main.row = checks.row = 0
    return main, checks


def name_inputs(draft: Draft, model: Model, cells: InputCells) -> None:
    for name, x in model.inputs.items():
        draft.define(f"in_{name}", cells.shown[name])
        draft.define(f"u_in_{name}", cells.shown[name].at(U if x.is_derived or x.is_composite else STATED))
    for name, own in cells.shown_specified.items():
        for key, cell in own.items():
            draft.define(f"in_{name}_{key}", cell)
    for name in model.constants:
        draft.define(f"in_{name}", cells.shown[name])
    for line in (line for x in model.inputs.values() for line in lines_of(x) if not line.is_own):
        name, cell = re.sub(r"\W", "_", line.name), cells.shown[line.name]
        draft.define(*((f"u_in_{name}", cell.at(STATED)) if line.component else (f"in_{name}", cell)))


def place_datasets(
    draft: Draft, model: Model, cells: InputCells, name: str = "Data", blank: bool = False
) -> list[DataCells]:
    blocks = []
    for data in model.datasets:
        inputs = [model.inputs[x] for x in data.estimates]
        own = f"{data.key} data" if data.key else name if data is model.data else "Observations"
        blocks.append(place_data(draft, own, data, cells, inputs, blank))
    return blocks


def place_summary(
    draft: Draft, core: Core, current: Ref | None = None, budget: Budget | None = None, verdicts: Sequence[str] = ()
) -> None:
    tab, method = core.summary, core.method
    refuted = {name: o for name, o in (budget.outputs if budget else {}).items() if o._is_refuted}
    instead = summary.Instead(current, refuted) if current and refuted else None
    for name, (value, u) in summary.place_results(tab, method, instead).items():
        draft.define(f"value_{name}", value)
        draft.define(f"u_{name}", u)
    if current and method.model.example:
        _example_warning(tab, method, current)
    for name, result in method.results.items():
        if own := result.decision:
            draft.define(f"decision_{name}", own.decision)
            draft.define(f"probability_{name}", own.probability)
        if own and method.model.specifications[name].has_tolerance:
            unit = method.model.outputs[name].unit
            title = f"{name} and its limits" + (f", in {unit}" if unit else "")
            workings, given = method.cells.layout.tab, method.cells.specified[name]
            tab.chart(tolerance_chart(workings, given, result.value, result.expanded, own.band, title))
    if current and budget:
        place_python_figures(tab, budget, verdicts, current)
    place_budget(tab, method)
    summary.place_curves(tab, method)
    summary.place_check_states(tab, method)


def _example_warning(tab: Tab, method: Method, current: Ref) -> None:
    """Place a warning that stays for as long as any input has the example's value and uncertainty."""
    first = stored(current).put(method.model.example)
    last = stored(current).put(0.0)
    for x in method.model.measurement().inputs:
        if x.u > 0 and (x.is_read or not x.is_derived) and x.default is not x:
            row, u = method.cells.inputs[x.name], float(x.u)
            same = f"AND(ABS({row}-({x.value!r}))<={1e-9 * u!r},ABS({row.at(U)}/{u!r}-1)<1e-9)"
            last = stored(current).formula(f"IF(IFERROR({same},FALSE),1,0)")
    count = f"SUM({first.to(last)})"
    text = f'"WARNING: "&{count}&" of the inputs still hold the example: "&{first}'
    tab.paragraph("").formula(f'IF({count}>0,{text},"")', "status wrapped")


def typed_cells(method: Method, varying: Collection[str] = ()) -> list[Ref]:
    """Every cell on which a result depends, but for what follows from the responses of the `varying` inputs."""
    cells = method.cells
    rows = [row for name, row in (*cells.inputs.items(), *cells.parts.items()) if name not in varying]
    pairs = [row for pair, row in cells.pairs.derived.items() if not {*pair} & {*varying}]
    curves = [shown for block in method.data for shown in block.curves if varying]
    return [
        *(row.at(column) for row in rows for column in range(VALUE, DOF + 1)),
        *(row.at(column) for row in (*pairs, *cells.pairs.typed) for column in (NAME, TEXT, VALUE)),
        *(cell for shown in curves for found in shown.coefficients.values() for cell in found.figures),
        *cells.constants.values(),
        *cells.coverage.values(),
        *cells.statistics.values(),
        *(cell for own in cells.specified.values() for cell in own.values()),
    ]
