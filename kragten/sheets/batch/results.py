"""The tab Results of a batch: each sample's figures, statement and flag, in a list that can be filtered and sorted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kragten.common.text import counted
from kragten.model.model import Model
from kragten.model.specification import ENDS
from kragten.propagation.conformity import NO_DECISION
from kragten.propagation.output import Output
from kragten.readers.samples import SampleTable
from kragten.sheets.drafting.draft import Ref, Tab, over_unit
from kragten.sheets.drafting.styles import header_over
from kragten.sheets.results_chart import place_results_chart

Figures = Mapping[str, np.ndarray]  # of one output, by the keys of _SHOWN
OUTDATED = "WARNING: OUTDATED"

# Each figure's heading and style, the width of its column, and whether it has the output's unit.
_SHOWN = {
    "value": ("{}", "general", 14.0, True),
    "u": ("u({})", "brief", 13.5, True),
    "u_kragten": ("u({}) by Kragten", "brief", 15.0, True),
    "dof": ("ν eff", "dof", 9.0, False),
    "k": ("k", "2dp", 7.0, False),
    "U": ("U({})", "brief", 13.5, True),
    "u_second_order": ("u({}), second order", "brief", 13.5, True),
}
_NOTE = (
    "Computed by Python, by analytic GUM. A row says OUTDATED once its inputs are changed; the tab Summary is live. "
    "The list may be filtered and sorted."
)


@dataclass(frozen=True)
class _Column:
    heading: str
    style: str
    width: float
    entries: Sequence[float | str | None]


def place_results(
    tab: Tab,
    model: Model,
    table: SampleTable,
    figures: Mapping[str, Figures],
    stated: Mapping[str, Mapping[int, Output]],
    states: str,
    notes: Sequence[str],
) -> None:
    """Lay out the tab. `states` is the range that has each sample's flag, in the order of `table`."""
    count = len(table.names)
    columns = {
        ("", "number"): _Column("No.", "general faint", 7.0, [float(i) for i in range(1, count + 1)]),
        ("", "name"): _text_column("Sample", "part bold", table.names),
    }
    for name, own in figures.items():
        columns |= {(name, key): column for key, column in _columns_of(name, model, table, own, stated[name])}
    tab.widths = [*(column.width for column in columns.values()), 44.0]
    tab.title(model.title)
    rules = [f"{name} is judged {one[0]}." for name, outputs in stated.items() if len(one := _rules_of(outputs)) == 1]
    tab.paragraph(" ".join([_NOTE, *rules]), "note", len(tab.widths))
    tab.paragraph("", last=len(tab.widths)).formula(_tally(states, count), "status wrapped")
    header = tab.line()
    firsts = {key: _place_column(header.at(i), column) for i, (key, column) in enumerate(columns.items(), 1)}
    heading = header.at(len(tab.widths)).put("State", "header indented")
    for i in range(1, count + 1):
        flag = f"INDEX({states},{header.moved(i).in_column})"
        heading.moved(i).formula(flag, "status wrapped")
    tab.row += count
    tab.filtered, tab.frozen, tab.repeated_row = (header, heading.moved(count)), (header.row, 2), header.row
    if notes:
        tab.heading("Warnings")
    for note in notes:
        tab.paragraph(note, "note", len(tab.widths))
    for name, label in model.outputs.items():
        firsts[name, "value"].measured(firsts[name, "u"], count)
        plotted = firsts["", "number"], firsts[name, "value"], firsts[name, "U"]
        limits = [firsts[name, end] for end in ENDS if (name, end) in firsts]
        place_results_chart(tab, name, label, plotted, count, limits)


def _columns_of(
    name: str, model: Model, table: SampleTable, figures: Figures, stated: Mapping[int, Output]
) -> Iterator[tuple[str, _Column]]:
    unit, lists = model.outputs[name].unit, {key: numbers.tolist() for key, numbers in figures.items()}
    without = {*table.problems, *(i for i, output in stated.items() if output._entered)}
    for key, numbers in lists.items():
        heading, style, width, has_unit = _SHOWN[key]
        missing = "infinite" if key == "dof" else "none"
        entries = [None if i in without else x if math.isfinite(x) else missing for i, x in enumerate(numbers)]
        yield key, _Column(over_unit(heading.format(name), unit if has_unit else ""), style, width, entries)
    outputs, of = [stated.get(i) for i in range(len(table.names))], "" if len(model.outputs) == 1 else f" of {name}"
    yield "statement", _text_column(f"Statement{of}", "part", [x._reported if x else None for x in outputs])
    if not any(decided := [x.conformity if x else None for x in outputs]):
        return
    for end in ENDS:
        if (limits := [getattr(x, end, None) for x in decided]) != [None] * len(decided):
            yield end, _Column(over_unit(f"{end.capitalize()} limit", unit), "general", 12.0, limits)
    words = [(x.decision or NO_DECISION) if x else None for x in decided]
    yield "decision", _text_column(f"Decision{of}", "decision part", words)
    yield "probability", _Column("Conforms", "probability", 11.0, [x.probability if x else None for x in decided])
    if len(_rules_of(stated)) > 1:
        yield "rule", _text_column("Rule", "part", [x._basis.removeprefix("by ") if x else None for x in decided])


def _rules_of(stated: Mapping[int, Output]) -> list[str]:
    return list(dict.fromkeys(x.conformity._basis for x in stated.values() if x.conformity))


def _text_column(heading: str, style: str, texts: Sequence[str | None]) -> _Column:
    longest = max(len(text or "") for text in texts)
    return _Column(heading, style, min(max(longest + 3.0, 14.0), 48.0), texts)


def _place_column(heading: Ref, column: _Column) -> Ref:
    """Lay out one column, and give its first cell."""
    heading.put(column.heading, header_over(column.style))
    for i, entry in enumerate(column.entries, 1):
        heading.moved(i).put(entry, column.style if entry is None else f"{column.style} fixed")
    return heading.moved(1)


def _tally(states: str, count: int) -> str:
    """The formula that counts the flagged samples, also those that a filter hides."""
    outdated, doubted, failed = (f'COUNTIF({states},"{start}*")' for start in (OUTDATED, "WARNING", "no result"))
    parts = {"with no result": failed, "outdated": outdated, "with a warning": f"({doubted}-{outdated})"}
    counts = "&".join(f'IF({n}>0,", "&{n}&" {words}","")' for words, n in parts.items())
    return f'IF({doubted}+{failed}=0,"ok: no sample is flagged","WARNING: {counted(count, "sample")}"&{counts})'
