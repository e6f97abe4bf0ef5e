"""One model in a workbook: its two Kragten tables, its live checks, and the way from u to the result statement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kragten.common.errors import KragtenError
from kragten.model.equations import System
from kragten.model.model import Model
from kragten.propagation.conformity import NOTHING_ACCEPTED
from kragten.sheets.drafting.draft import TEXT, Draft, Ref, Tab
from kragten.sheets.input_cells.data import DataCells
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.method.live_checks import place_checks, ready_formula, reserve_checks
from kragten.sheets.method.result import UNDERSTATED, OutputCells, place_result
from kragten.sheets.method.second_order import can_be_live, place_second_order
from kragten.sheets.method.table import KragtenBlock

MAX_CELLS = 2_500_000
MAX_OUTPUTS = 25
MAX_DATA_TABS = 50


@dataclass(frozen=True)
class Method:
    model: Model
    cells: InputCells
    data: Sequence[DataCells]
    table: KragtenBlock
    valid: Ref
    checks: Mapping[str, Ref]
    results: Mapping[str, OutputCells]
    switches: Mapping[str, Ref] = field(default_factory=dict)
    second_order: Mapping[str, Ref] = field(default_factory=dict)  # each output's u with those terms
    # Inputs whose figures other formulas give, each with the label of those that share its degrees of freedom.
    worked: Mapping[str, str] = field(default_factory=dict)


def place_method(
    draft: Draft,
    tabs: tuple[Tab, Tab],
    model: Model,
    cells: InputCells,
    data: Sequence[DataCells],
    switches: Mapping[str, Ref] | None = None,
    quiet: bool = False,
    second_order: bool = False,
) -> Method:
    """Lay out one model. The table with +u goes on the first tab; the checks and the table with −u on the second.

    An input in `switches` counts as exact while its cell is FALSE. With `quiet`, as a blank template needs, the tables
    stay empty until the inputs are complete; otherwise their formulas are the bare equations. With `second_order`,
    those terms get a tab, if the model allows it.
    """
    require_size(model)
    main, second = tabs
    switches = switches or {}
    ready, valid, checks_row = reserve_checks(second, model.title)
    if len(data) > MAX_DATA_TABS:
        advice = "give others as value, u and dof"
        raise KragtenError(f"a workbook holds at most {MAX_DATA_TABS} sets of observations; {advice}")
    systems = any(isinstance(stage, System) for stage in model.stages)
    newton = _newton_tab(draft, main.name.replace("Kragten", "Newton")) if systems else None
    guard = ready if quiet else None
    main.heading("Kragten table: each column raises one input by its u")
    slopes = {name: own for block in data for name, own in block.slopes.items()}
    table = KragtenBlock(main, model, cells, "+", guard, newton, switches, slopes)
    solved = Ref(newton, 1, TEXT).to(Ref(newton, newton.row, TEXT)) if newton else None
    sets = [list(each.estimates) for each in model.datasets if each.estimates]
    lowest_sds = {name: sd for block in data for name, sd in block.lowest_sds.items()}
    results = {}
    for name in model.outputs:
        rows, given = table.output(name), cells.specified.get(name)
        results[name] = place_result(table, name, rows, valid, cells.coverage, cells.inputs, sets, given, lowest_sds)
    second.heading("The same table with −u, as a test of linearity (Horsky et al. 2016)")
    downward = KragtenBlock(second, model, cells, "-", guard, newton, switches, slopes)
    bent = [downward.bend(downward.output(name), result.rows, model.step < 1) for name, result in results.items()]
    main.frozen, main.repeated_row = (table.header.row, 1), table.header.row
    second.frozen, second.repeated_row = (0, 1), downward.header.row
    terms = place_second_order(draft, table, valid) if second_order and can_be_live(model) and not slopes else {}
    doubts = [(f"OR({','.join(r.is_understated for r in results.values())})", UNDERSTATED)]
    doubts += [(r.decision.accepts_nothing, NOTHING_ACCEPTED) for r in results.values() if r.decision]
    ready.formula(ready_formula(model, cells, data))
    with second.back_at(checks_row):
        outputs = {name: result.rows for name, result in results.items()}
        checks = place_checks(second, model, cells, data, outputs, bent, ready, valid, solved, doubts, terms, quiet)
    return Method(model, cells, data, table, valid, checks, results, switches, terms)


def require_size(model: Model) -> None:
    if len(model.outputs) > MAX_OUTPUTS:
        raise KragtenError(f"a workbook holds at most {MAX_OUTPUTS} outputs")
    rows = len(model.inputs) + len(model.stages) + 5 * len(model.outputs)
    for s in model.stages:
        if isinstance(s, System):
            rows += s.newton_steps * (len(s.inner) + len(s.gives) + 1) * (len(s.gives) + 1)
    if 2 * rows * len(model.inputs) > MAX_CELLS:
        raise KragtenError(f"the workbook would have more than the limit of {MAX_CELLS:,} cells")


def _newton_tab(draft: Draft, name: str) -> Tab:
    tab = draft.tab(name, (16.0, 16.0, 2.0), is_filed=False)
    tab.title(
        "Newton's method",
        "The implicit equations are solved for each column of the Kragten tables. Each step subtracts the "
        "correction, which is the inverse of the derivatives times the residuals. Only the first is printed.",
    )
    tab.frozen = (0, 1)
    return tab
