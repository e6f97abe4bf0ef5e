"""A batch as a workbook: all results, and a live Kragten table for whichever sample is picked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kragten._errors import KragtenError
from kragten.batch.samples import SampleTable
from kragten.batch.sequence import HEADINGS, Item
from kragten.model.model import Model
from kragten.propagation.coverage import Coverage
from kragten.propagation.linear import Samples
from kragten.sheets.about import place_about
from kragten.sheets.draft import NAME, TEXT, Chart, Draft, Ref, Series, Tab
from kragten.sheets.inputs import STATED, InputCells
from kragten.sheets.record import place_record
from kragten.sheets.saving import to_xlsx
from kragten.sheets.summary import place_snapshot
from kragten.sheets.workbook import place_core, place_summary, typed_cells

MAX_SAMPLES = 50_000
_STYLES = {"": "value", "u": "u", "u_kragten": "u", "dof": "dof", "k": "two", "U": "u"}
Column = tuple[str, np.ndarray, Ref]  # its heading, its numbers, and the input cell that it feeds


def batch_workbook(
    model: Model,
    coverage: Coverage,
    table: SampleTable,
    samples: Samples,
    figures: Mapping[str, Mapping[str, np.ndarray]],
    run: Sequence[Item],
    notes: Sequence[str],
) -> bytes:
    if len(table.names) > MAX_SAMPLES:
        raise KragtenError(f"a workbook holds at most {MAX_SAMPLES:,} samples; write .csv instead")
    standard = {name: replace(x, statement="u") if name in table.u else x for name, x in model.inputs.items()}
    model = replace(
        model,
        inputs=standard,
        correlations={
            p: r if np.ndim(r) == 0 else 0.0
            for p, r in samples.correlations.items()
            if p in model.correlations or p in table.correlations
        },
    )
    draft = Draft(model.title)
    results = draft.tab("Results", (24.0,))
    core = place_core(draft, model, coverage)
    columns = _columns(model, core.method.cells, table, samples)
    typed = _place_samples(draft.tab("Samples", (24.0,)), table, columns, "value input")
    core.summary.title(model.title, model.source)
    position = _picker(core.summary, typed, table)
    for i, (_, _, target) in enumerate(columns, 1):
        picked = f"INDEX({typed.moved(0, i).to(typed.moved(len(table.names) - 1, i))},{position})"
        target.formula(f'IF(ISNUMBER({picked}),{picked},"")')
    place_summary(draft, core)
    if run:
        _place_run(draft.tab("Run", (26.0, 14.0, 10.0, 8.0, 10.0, 64.0)), run)
    place_about(draft, [model])
    linked = {target for _, _, target in columns}
    current = place_snapshot(draft, [cell for cell in typed_cells(core.method) if cell not in linked])
    kept = _place_samples(draft.tab("Samples then"), table, columns, "fixed")
    kept.tab.hidden = True
    results.title(
        model.title,
        "Computed by Python, by analytic GUM. A row says OUTDATED once its inputs are changed; "
        "the tab Summary is live.",
    )
    _place_results(results, table, figures, (current, typed, kept, len(columns)))
    for note in notes:
        results.paragraph(note, "note")
    place_record(draft, [core.method])
    return to_xlsx(draft)


def _columns(model: Model, cells: InputCells, table: SampleTable, samples: Samples) -> list[Column]:
    columns: list[Column] = []
    for i, name in enumerate(model.inputs):
        columns += [(name, samples.values[i], cells.inputs[name])] if name in table.values else []
        columns += [(f"u({name})", samples.u[i], cells.inputs[name].at(STATED))] if name in table.u else []
    rows = dict(zip(model.correlations, cells.typed_pairs, strict=False))
    return columns + [(f"r({a},{b})", r, rows[a, b]) for (a, b), r in table.correlations.items()]


def _place_samples(tab: Tab, table: SampleTable, columns: Sequence[Column], style: str) -> Ref:
    first = tab.header("Sample", *(heading for heading, _, _ in columns), left=1).moved(down=1)
    tab.frozen = (1, 1)
    for i, name in enumerate(table.names):
        # The number keeps equal names apart, and keeps a name such as 007 from turning into a number in the list.
        row = tab.line(f"#{i + 1} {name}"[:200], style="name")
        for j, (_, numbers, _) in enumerate(columns, 1):
            usable = np.isfinite(numbers[i]) and i not in table.problems
            row.moved(right=j).put(
                float(numbers[i]) if usable else None, style if usable or "input" in style else "text"
            )
    return first


def _picker(tab: Tab, typed: Ref, table: SampleTable) -> Ref:
    start = next(i for i in range(len(table.names)) if i not in table.problems)
    tab.row += 1
    pick = tab.line("Sample", style="name").at(TEXT).put(typed.tab.cells[typed.row + start, NAME][0], "cell input")
    pick.at(TEXT + 1).put("  Pick one from the list.")
    labels = typed.to(typed.moved(len(table.names) - 1))
    tab.choices.append((pick, pick, labels))
    number = f'VALUE(MID({pick},2,FIND(" ",{pick}&" ")-2))'
    return pick.at(8).formula(
        f"IFERROR(IF(EXACT(INDEX({labels},{number}),{pick}),{number},NA()),{len(table.names) + 1})", "hidden"
    )


def _place_results(
    tab: Tab, table: SampleTable, figures: Mapping[str, Mapping[str, np.ndarray]], watch: tuple[Ref, Ref, Ref, int]
) -> None:
    current, typed, kept, width = watch
    listed = [
        (f"{kind}({name})" if kind else name, kind, column)
        for name, own in figures.items()
        for kind, column in own.items()
    ]
    header = tab.header("Sample", *(heading for heading, _, _ in listed), "State", left=1)
    header.moved(right=len(listed) + 1).put("State", "header indented")
    tab.frozen, tab.widths = (header.row, 1), (24.0, *[max(15.0, len(heading) + 2.0) for heading, _, _ in listed], 44.0)
    for i, name in enumerate(table.names):
        row = tab.line(name, style="name")
        state = row.moved(right=len(listed) + 1)
        if i in table.problems:
            state.put(f"no result: {table.problems[i]}", "status wrapped")
            continue
        for j, (_, kind, column) in enumerate(listed, 1):
            row.moved(right=j).put(float(column[i]) if np.isfinite(column[i]) else "infinite", f"{_STYLES[kind]} fixed")
        now, then = (first.moved(i, 1).to(first.moved(i, width)) for first in (typed, kept))
        state.formula(
            f'IF(IFERROR(AND({current},SUMPRODUCT(--({now}<>{then}))=0),FALSE),"ok","WARNING: OUTDATED")', "status"
        )
    tab.row += 1


def _place_run(tab: Tab, run: Sequence[Item]) -> None:
    tab.title("The run")
    tab.header(*HEADINGS, left=len(HEADINGS))
    for item in run:
        tab.line(*item.row, style="cell")
    tab.heading("Standards")
    first = tab.header("File", "Ratio", "Position", left=1).moved(down=1)
    for position, item in enumerate(run, 1):
        if item.ratio is not None:
            last = tab.line(item.path.name, style="cell").at(2).put(item.ratio, "value").at(3).put(position, "value")
    series = Series("Standards", (first.at(3), last), (first.at(2), last.at(2)))
    tab.chart(Chart("scatter", "The standards over the run", [series], "Position in the run", "Ratio", "0.00000"))
