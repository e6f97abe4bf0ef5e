"""The input table of a run, and what `batch` fills it with."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from kragten.cells.address import a1
from kragten.readers.table.times import stamp_of
from kragten.runs.analysis import Analysis
from kragten.runs.recipe import Recipe
from kragten.runs.roles import ROLES, material_of, own_roles
from kragten.runs.run import Run
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.input_cells.entries import Problems, entry_at

ID, TYPE, CYCLE, TIME, SD, N = "Sample ID", "Type", "Cycle", "Time", "SD of the ratio", "Its n"
OMIT, IS_NET, FILE, TAKE_AS = "Omit", "Blank already off", "File", "Take as"
AMOUNT, ACCEPTED, U_ACCEPTED = "Amount / ng", "Accepted value", "Its u"
Row = Mapping[str, float | str]
_TEXTS = {ID: 18.0, TYPE: 11.0, TIME: 20.0, OMIT: 12.0, IS_NET: 13.0, FILE: 24.0, TAKE_AS: 11.0}
_PRINTED = 45
_OMITTED = {"font_color": "#9AA5B1", "font_strikeout": True}


@dataclass(frozen=True)
class CycleEntry:
    """The input table of the cycles. `headings` has the cell over each input column."""

    headings: Mapping[str, Ref]
    capacity: int

    @property
    def tab(self) -> Tab:
        return self.headings[ID].tab

    def source(self, name: str) -> str:
        return self.headings[name].downwards

    def cell(self, name: str, number: str) -> str:
        """The input cell that stands so many rows under the headings."""
        return f"INDEX({self.source(name)},{number}+1)"

    def entry(self, name: str, number: str) -> str:
        return entry_at(self.source(name), f"{number}+1")

    def cells(self, name: str) -> str:
        """The input cells of the measurement in this row of the workings."""
        return f"{self.cell(name, '[first]')}:{self.cell(name, '[last]')}"

    def row_number(self, number: str) -> str:
        return f"(ROW({self.headings[ID]})+{number})"

    def unreadable(self, signals: Sequence[str]) -> Problems:
        headed = ",".join(f'EXACT({self.cell(name, "0")},"{name}")' for name in self.headings)
        rooms = {name: f"{self.cell(name, '0')}:{self.cell(name, str(self.capacity))}" for name in signals}
        beyond = "+".join(f"COUNT({self.source(name)})-COUNT({room})" for name, room in rooms.items())
        return [
            (f"NOT(IFERROR(AND({headed}),FALSE))", "a heading over the run was changed or deleted; undo that"),
            (f"{beyond}>0", f"there is data below the first {self.capacity} rows, which are all that is read"),
        ]


def headings_of(recipe: Recipe) -> list[str]:
    counted, stated = [CYCLE] if recipe.rows == "cycles" else [], [SD, N] if recipe.rows == "stated" else []
    signals = [channel.heading for channel in recipe.channels]
    net = [IS_NET] if recipe.cups else []
    return [ID, TYPE, *counted, TIME, *signals, *stated, OMIT, *net, FILE, TAKE_AS, *figures_of(recipe)]


def figures_of(recipe: Recipe) -> list[str]:
    """The headings of the numbers that hold for a whole measurement, in whichever of its rows they stand."""
    return [*([AMOUNT] if recipe.having("amount") else []), ACCEPTED, U_ACCEPTED]


def place_typed(tab: Tab, recipe: Recipe, rows: Sequence[Row], capacity: int) -> CycleEntry:
    names = headings_of(recipe)
    tab.widths = [_TEXTS.get(name, 7.0 if name in (CYCLE, N) else 14.0) for name in names]
    header = tab.line()
    styles = {name: "header indented" if name in _TEXTS else "header right" for name in names}
    headings = {name: header.moved(right=i).put(name, styles[name]) for i, name in enumerate(names)}
    for i in range(capacity):
        row = rows[i] if i < len(rows) else {}
        for name, heading in headings.items():
            heading.moved(i + 1).put(row.get(name), "indented input" if name in _TEXTS else "value input")
    tab.row += capacity
    tab.frozen, tab.repeated_row = (header.row, 1), header.row
    tab.printed_rows = header.row + max(len(rows), _PRINTED)
    for name, choices in ((TYPE, ROLES), (TAKE_AS, ROLES), (IS_NET, ("yes", "no"))):
        tab.choices += [(headings[name].moved(1), headings[name].moved(capacity), choices)] if name in headings else []
    is_omitted = f'${a1(header.row + 1, headings[OMIT].column)}<>""'
    tab.highlights.append((header.moved(1), headings[OMIT].moved(capacity, -1), is_omitted, _OMITTED))
    return CycleEntry(headings, capacity)


def rows_of(run: Run) -> Iterator[Row]:
    """What has no cycles that can be used keeps its place with one row, since nearness to a standard counts."""
    typed = [(x.sample_id, "skipped" if x.is_copy else x.role) for x in run.items]
    has_materials = len({material_of(sample_id) for sample_id, role in typed if role == "standard"}) > 1
    for i, (item, (sample_id, role), own) in enumerate(zip(run.items, typed, own_roles(typed), strict=True)):
        seconds = item.export.seconds if item.export else math.nan
        named = {ID: sample_id, TYPE: role, FILE: item.name}
        named[TIME] = item.stated("analysistime") if math.isnan(seconds) else stamp_of(seconds)
        named[TAKE_AS] = role if role != own or (has_materials and role == "standard") else ""
        first, *rest = cycle_rows(run.recipe, run.analyses[i], named) if i in run.analyses else [named]
        figures: Row = {} if i in run.analyses else {CYCLE: 1.0, OMIT: item.problem}
        figures = {**figures, AMOUNT: "" if math.isnan(item.amount) else item.amount}
        accepted = {ACCEPTED: item.accepted.value, U_ACCEPTED: item.accepted.u or 0.0} if item.accepted else {}
        yield from ({**first, **figures, **accepted}, *rest)


def cycle_rows(recipe: Recipe, analysis: Analysis, named: Row) -> Iterator[Row]:
    """A measurement's rows. Each says all of itself, so that any may be deleted."""
    common = {**named, IS_NET: "yes" if analysis.is_net else ""}
    if stated := analysis.stated:
        common |= {SD: stated.sd, N: "" if math.isnan(stated.n) else stated.n}
    for i in range(analysis.cycles):
        signals = {channel.heading: float(analysis.signals[channel.signal][i]) for channel in recipe.channels}
        yield {**common, **signals, CYCLE: i + 1.0, OMIT: analysis.dropped.get(i, "")}
