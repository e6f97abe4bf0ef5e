"""A batch as a workbook: all results, and a live Kragten table for whichever sample is picked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kragten.cells.address import MAX_ROW
from kragten.common.errors import KragtenError
from kragten.model.expression import Numeric
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, Input
from kragten.model.specification import Specification
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Samples
from kragten.propagation.lines import finite_or_none
from kragten.propagation.output import Output
from kragten.readers.samples import SampleTable
from kragten.sheets.about import place_about
from kragten.sheets.batch.results import OUTDATED, Figures, place_results
from kragten.sheets.drafting.draft import UNIT, WORKINGS, Draft, Ref, Tab
from kragten.sheets.drafting.formulas import literally
from kragten.sheets.drafting.saving import to_xlsx
from kragten.sheets.input_cells.entries import DOF, PLACE, STATED, K
from kragten.sheets.input_cells.inputs import InputCells
from kragten.sheets.input_cells.picker import pick_and_read
from kragten.sheets.input_cells.specification import BAND_IS, typed_as
from kragten.sheets.input_cells.statements import INFINITE
from kragten.sheets.method.method import Method
from kragten.sheets.record import place_record
from kragten.sheets.snapshot import place_snapshot
from kragten.sheets.workbook import place_core, place_summary, typed_cells

MAX_SAMPLES = 50_000


@dataclass(frozen=True)
class SampleColumn:
    heading: str
    entries: Sequence[float | str | None] | np.ndarray
    target: Ref  # the cell among the inputs that it feeds
    read: Ref | None = None  # where the workings read that
    has_text: bool = False


def batch_workbook(
    model: Model,
    coverage: Coverage,
    table: SampleTable,
    samples: Samples,
    figures: Mapping[str, Figures],
    stated: Mapping[str, Mapping[int, Output]],
    notes: Sequence[str],
) -> bytes:
    if len(table.names) > MAX_SAMPLES:
        raise KragtenError(f"a workbook holds at most {MAX_SAMPLES:,} samples; write .csv instead")
    good = [i for i in range(len(table.names)) if i not in table.problems]
    start = next((i for i in good if i not in table.entered), good[0])
    against = {y: {i: table.specification(y, model.specifications.get(y), i) for i in good} for y in table.specified}
    model = replace(
        model,
        specifications={**model.specifications, **{name: own[start] for name, own in against.items()}},
        inputs={x.name: _as_typed(x, model.inputs[x.name], table, start) for x in samples.inputs},
        correlations={
            p: r if np.ndim(r) == 0 else 0.0
            for p, r in samples.correlations.items()
            if p in model.correlations or p in table.correlations
        },
    )
    draft = Draft(model.title)
    results = draft.tab("Results")
    core = place_core(draft, model, coverage, any("u_second_order" in own for own in figures.values()))
    columns = _columns(model, core.method.cells, table, samples) + _response_columns(core.method, table)
    columns += _specification_columns(core.method.cells, table, against)
    typed = _place_samples(draft.tab("Samples", (24.0,)), table, columns, "value input")
    core.summary.title(model.title, model.source)
    position = _picker(core.summary, core.method.cells.layout.tab, typed, table, start)
    for i, column in enumerate(columns, 1):
        picked = f"INDEX({typed.moved(right=i).downwards},{position})"
        blank = INFINITE if column.target.column == DOF else ""
        is_filled = f'{picked}<>""' if column.has_text else f"ISNUMBER({picked})"
        column.target.formula(f'IF({is_filled},{picked},"{blank}")')
    place_summary(draft, core)
    draft.tabs.sort(key=lambda tab: tab.name.startswith(WORKINGS))
    place_about(draft, [model])
    linked = {column.read for column in columns}
    current = place_snapshot(draft, [cell for cell in typed_cells(core.method, table.responses) if cell not in linked])
    kept = _place_samples(draft.tab("Samples then"), table, columns, "fixed")
    kept.tab.hidden = True
    states = _place_states(table, current, typed, kept, len(columns))
    place_results(results, model, table, figures, stated, states, notes)
    place_record(draft, [core.method])
    return to_xlsx(draft)


def _as_typed(x: Input, common: Input, table: SampleTable, sample: int) -> Input:
    """The input with the figures of one sample, where the samples differ."""
    if x.name in table.responses:
        return common.with_responses(np.nan_to_num(table.responses[x.name][:, sample]).tolist())
    if common.is_derived:
        return common

    def own(figure: Numeric) -> Numeric:
        return float(figure[sample]) if np.ndim(figure) else figure

    formulas = {c.name: c for c in common.components if c.formula}  # whose degrees of freedom may follow the data
    components = (
        formulas[c.name]
        if c.formula and c.kind != "sd"
        else replace(c, amount=own(c.amount), n=own(c.n), stated_dof=own(c.stated_dof))
        for c in x.components
    )
    return replace(x, value=own(x.value), components=tuple(components))


def _columns(model: Model, cells: InputCells, table: SampleTable, samples: Samples) -> list[SampleColumn]:
    columns: list[SampleColumn] = []
    for x in (x for x in samples.inputs if x.name not in table.responses):
        if x.name in table.values:
            columns.append(SampleColumn(x.name, x.value, cells.shown[x.name], cells.inputs[x.name]))
        for c in x.components:
            name, symbol = x.name_of(c), c.kind + ("_rel" if c.relative else "")
            parts = (symbol, None if c.formula else c.amount, STATED), ("n", c.n, K), ("dof", c.stated_dof, DOF)
            for heading, numbers, column in parts:
                if isinstance(numbers, np.ndarray):
                    read = {**cells.inputs, **cells.parts}[name]
                    places = cells.shown[name].at(column), read.at(column)
                    columns.append(SampleColumn(f"{heading}({name})", numbers, *places))
    rows = dict(zip(model.correlations, zip(cells.pairs.entered, cells.pairs.typed, strict=True), strict=False))
    return columns + [SampleColumn(f"r({a},{b})", r, *rows[a, b]) for (a, b), r in table.correlations.items()]


def _response_columns(method: Method, table: SampleTable) -> list[SampleColumn]:
    headings = {name: cell for data in method.data if data.responses for name, cell in data.responses.headings.items()}
    replicates = ((name, i, x) for name, own in table.responses.items() for i, x in enumerate(own, 1))
    return [SampleColumn(f"{name}.{RESPONSES} {i}", x, headings[name].moved(i)) for name, i, x in replicates]


def _specification_columns(
    cells: InputCells, table: SampleTable, against: Mapping[str, Mapping[int, Specification]]
) -> list[SampleColumn]:
    columns = []
    for name, own in against.items():
        typed = [typed_as(own[i]) if i in own else {} for i in range(len(table.names))]
        for key in (*table.specified[name], *([BAND_IS] if "guard_band" in table.specified[name] else [])):
            entries, read = [row.get(key) for row in typed], cells.specified[name][key]
            shown = cells.shown_specified[name][key]
            columns.append(SampleColumn(f"{key}({name})", entries, shown, read, has_text=True))
    return columns


def _place_samples(tab: Tab, table: SampleTable, columns: Sequence[SampleColumn], style: str) -> Ref:
    header = tab.header("Sample", *(column.heading for column in columns), left=1)
    tab.frozen = (1, 1)
    for i, name in enumerate(table.names):
        # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
        row = tab.line(f"#{i + 1} {name}"[:200], style="name")
        for j, entry in enumerate((column.entries[i] for column in columns), 1):
            entry = entry if entry is None or isinstance(entry, str) else finite_or_none(float(entry))
            usable = entry is not None and i not in table.problems and i not in table.entered
            row.moved(right=j).put(entry if usable else None, style if usable or "input" in style else "text")
    return header


def _picker(tab: Tab, workings: Tab, header: Ref, table: SampleTable, start: int) -> Ref:
    """The cell that says how far under `header` the picked sample stands, or "" if it is not there once."""
    tab.row += 1
    labels = header.moved(1).to(header.moved(len(table.names)))
    pick, read = pick_and_read(tab, workings, labels, header.moved(1 + start).content)
    literal = literally(read)
    found = f'IF(COUNTIF({header.downwards},{literal})=1,MATCH({literal},{header.downwards},0),"")'
    position = read.at(PLACE).formula(f'IFERROR({found},"")', "value faint")
    hint = f'IF({position}="","  Pick one that stands once on the tab Samples.","  Pick one from the list.")'
    pick.at(UNIT).formula(hint, "echo")
    return position


def _place_states(table: SampleTable, current: Ref, typed: Ref, kept: Ref, width: int) -> str:
    """Place beside each row of `kept` what its result is to be flagged with. Gives the range of them."""
    first = kept.moved(1, width + 3)
    for i in range(len(table.names)):
        state = first.moved(i)
        if i in table.problems:
            state.put(f"no result: {table.problems[i]}", "fixed")
            continue
        written = state.moved(right=-1).put(f"WARNING: {table.doubts[i]}" if i in table.doubts else "ok", "fixed")
        same = f"AND({current},{_unchanged(typed, kept, width, i)})"
        state.formula(f'IF(IFERROR({same},FALSE),{written.relative},"{OUTDATED}")')
    return first.to(first.moved(len(table.names) - 1))


def _unchanged(typed: Ref, kept: Ref, width: int, index: int) -> str:
    """Whether a sample's row, wherever it now stands under `typed`, is as it is under `kept`."""
    then, labels = kept.moved(index + 1), typed.downwards
    own = f"ROW()-ROW({kept})"
    # Its old place is tried first, since a search for each of many thousands of rows is slow.
    search = f'IF(EXACT(INDEX({labels},{own}+1),{then.in_column}),{own}+1,MATCH("#"&({own})&" *",{labels},0))'
    position = then.moved(right=width + 1).formula(f"IFERROR({search},-1)")
    numbers = typed.moved(right=1).to(Ref(typed.tab, MAX_ROW, width + 1))
    return f"SUMPRODUCT(--(INDEX({numbers},{position},0)<>{then.moved(right=1).to(then.moved(right=width))}))=0"
