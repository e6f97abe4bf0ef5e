"""The tabs into which the data are pasted, their statistics, and the control chart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from kragten.model.data_set import DataSet
from kragten.model.equations import Step
from kragten.sheets.drafting.draft import Chart, Draft, Ref, Series
from kragten.sheets.drafting.formulas import OK, all_of, pattern, prompt_or_error, warning_of, when
from kragten.sheets.drafting.styles import ACCEPTANCE, INK, TOLERANCE
from kragten.sheets.input_cells.data import place_rows, statistic_under
from kragten.sheets.input_cells.data_rows import EMPTY, DataRows
from kragten.sheets.input_cells.table_statistics import place_statistics, too_few

_PRINTED = 60  # rows, which fill a page
_LINES = {0: ("Mean", INK), 2: ("Warning limits, ±2 s", ACCEPTANCE), 3: ("Action limits, ±3 s", TOLERANCE)}


@dataclass(frozen=True)
class Pasted:
    rows: DataRows
    status: Ref  # "ok", EMPTY, or what is wrong
    doubts: Ref

    @property
    def is_given(self) -> str:
        return f"{self.status}={OK}"


def place_table(
    draft: Draft,
    name: str,
    terms: tuple[DataSet, DataSet],
    is_absolute: Ref,
    statistics: Mapping[str, Ref],
    blank: bool,
) -> Pasted:
    """Lay out a table. `terms` have it in relative and in absolute terms, which differ only in their equations."""
    relative, absolute = ({step.name: step for step in data.steps if isinstance(step, Step)} for data in terms)
    data = replace(terms[0], steps=tuple(replace(step, text="") for step in relative.values()))
    shown, rows, status, doubt = place_rows(draft, name, data, blank)
    both = {key: (pattern(absolute[key].expression), pattern(step.expression)) for key, step in relative.items()}
    rows.fill({}, {key: a if a == b else f"IF({is_absolute},{a},{b})" for key, (a, b) in both.items()})
    rows.typed.tab.printed_rows = rows.typed.row + min(rows.capacity, _PRINTED)
    with rows.tab.back_at(doubt.row + 1):
        count = rows.tab.line("n", style="name").at(2).formula(rows.count)
        status.formula(rows.status(too_few(rows, count, count)), "status")
        good = f"{status}={OK}"
        doubts = [*place_statistics(rows, statistics, good), *statistic_under(rows)]
        doubt.formula(when(good, all_of((test, f"on the tab {name}, {text}") for test, text in doubts)), "part")
    said = f'IF({good},{warning_of(doubt, OK)},IF({status}="{EMPTY}","unused",{prompt_or_error(status)}))'
    shown.formula(said, "status wrapped")
    return Pasted(rows, status, doubt)


def place_control_chart(pasted: Pasted, mean: Ref, sd: Ref) -> None:
    """Place the control chart. An empty cell would be drawn at 0, so an unused row repeats the first."""
    rows = pasted.rows
    corner, last = rows.first.moved(-1, len(rows.columns) + 1), rows.capacity - 1
    x, y, ends, levels = (
        corner.moved(right=i).put(f"Chart: {text}", "header right").moved(1)
        for i, text in enumerate(("No.", "result", "from, to", "level"))
    )
    first = f"IFERROR(MATCH({OK},{rows.span('check')},0),1)"
    for i in range(rows.capacity):
        number = f"IF({rows.cell('check', i).relative}={OK},{rows.cell('number', i).relative},{first})"
        y.moved(i).formula(
            f"N(INDEX({rows.column('result')},{x.moved(i).formula(number, 'general faint').relative}))", "general faint"
        )
    series = []
    for i, times in enumerate((0, 2, -2, 3, -3)):
        a = ends.moved(2 * i).formula("0", "general faint")
        b = ends.moved(2 * i + 1).formula(f"MAX({x.to(x.moved(last))})+1", "general faint")
        low, high = (levels.moved(2 * i + j).formula(f"N({mean})+({times})*N({sd})", "general faint") for j in (0, 1))
        name, colour = _LINES[abs(times)]
        series.append(
            Series(name, (a, b), (low, high), line=True, colour=colour, dashed=abs(times) == 2, in_legend=times >= 0)
        )
    series.append(Series("Results", (x, x.moved(last)), (y, y.moved(last)), colour=INK))
    chart = Chart("scatter", "Control chart", series, "No.", "Result", rows=18, pixels=620)
    rows.typed.tab.charts.append((rows.typed.moved(right=2), chart))
