"""A workbook being laid out: tabs of cells, before anything is evaluated or saved."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from kragten.cells.address import MAX_ROW, column_letters, quoted

# All blocks share these columns, so that they can stand one under another on any tab.
NAME, TEXT, UNIT, FIRST = 1, 2, 3, 4
WIDTHS = (16.0, 44.0, 9.0)
DEFAULT_WIDTH = 13.5
WORKINGS = "Workings"
UNHIDE = "Tabs of workings are hidden, so that they are not printed. To see one, right-click a tab and pick Unhide."
_OWN_TAB = "\x01"  # marks a tab's name in a reference, to be dropped if the formula lands on that tab


@dataclass(frozen=True, slots=True)
class Ref:
    """A cell. In an f-string it is an absolute reference."""

    tab: Tab
    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.tab.prefix}${column_letters(self.column)}${self.row}"

    @property
    def relative(self) -> str:
        return f"{self.tab.prefix}{column_letters(self.column)}{self.row}"

    @property
    def in_column(self) -> str:
        return f"{self.tab.prefix}${column_letters(self.column)}{self.row}"

    @property
    def in_row(self) -> str:
        return f"{self.tab.prefix}{self.in_row_here}"

    @property
    def in_row_here(self) -> str:
        """Its address with a fixed row, and no tab's name."""
        return f"{column_letters(self.column)}${self.row}"

    @property
    def downwards(self) -> str:
        """The range from this cell to the end of its column."""
        return self.to(Ref(self.tab, MAX_ROW, self.column))

    @property
    def content(self) -> Any:
        return self.tab.cells[self.row, self.column][0]

    def moved(self, down: int = 0, right: int = 0) -> Ref:
        return Ref(self.tab, self.row + down, self.column + right)

    def at(self, column: int) -> Ref:
        return Ref(self.tab, self.row, column)

    def to(self, last: Ref) -> str:
        return f"{self}:${column_letters(last.column)}${last.row}"

    def across(self, last: Ref) -> str:
        """The range up to `last`, by a relative reference."""
        return f"{self.relative}:{column_letters(last.column)}{last.row}"

    def put(self, content: Any, style: str = "text") -> Ref:
        """A constant. Text stays text, whatever it starts with."""
        self.tab.cells[self.row, self.column] = (content, style)
        return self

    def measured(self, u: Ref, rows: int = 1) -> Ref:
        """Show this value, and so many under it, to the digits that the uncertainty in its row warrants."""
        self.tab.measured.append((self, rows, u))
        return self

    def formula(self, text: str, style: str = "value") -> Ref:
        self.tab.written.append(self)
        return self.put(FormulaText(text.replace(self.tab.prefix, "").replace(_OWN_TAB, "")), style)


Figure = Callable[[str, str, str, str], Ref]  # gives a figure its cell, from its name, description, formula and style


class FormulaText(str):
    """The text of a formula, without its =."""

    __slots__ = ()


@dataclass(frozen=True)
class Series:
    name: str | Ref
    x: tuple[Ref, Ref]
    y: tuple[Ref, Ref]
    line: bool = False
    errors: tuple[Ref, Ref] | None = None  # how far the bar of each point reaches either way
    colour: str = ""  # else the next of the usual ones
    dashed: bool = False
    in_legend: bool = True
    marker: str = "circle"


@dataclass(frozen=True)
class Chart:
    kind: Literal["bar", "stacked", "scatter"]
    title: str
    series: Sequence[Series]
    x_title: str = ""
    y_title: str = ""
    number_format: str = "General"
    rows: int = 16
    pixels: int = 720
    x_step: int | None = None  # for an x that counts something
    has_y_axis: bool = True


@dataclass(eq=False)
class Tab:
    name: str
    prefix: str
    widths: Sequence[float]
    written: list[Ref]  # the formulas of all tabs, in the order of their writing
    cells: dict[tuple[int, int], tuple[Any, str]] = field(default_factory=dict)
    row: int = 1  # where the next block goes
    spans: dict[tuple[int, int], int] = field(default_factory=dict)  # the last column of each merged cell
    choices: list[tuple[Ref, Ref, str | Sequence[str]]] = field(default_factory=list)
    charts: list[tuple[Ref, Chart]] = field(default_factory=list)
    page_breaks: list[int] = field(default_factory=list)
    frozen: tuple[int, int] = (0, 0)
    printed_rows: int | None = None
    printed_columns: int | None = None
    repeated_row: int | None = None  # at the top of each printed page
    heights: dict[int, int] = field(default_factory=dict)  # in lines, for rows whose text may grow
    # Two corners, a test as it reads for the first, and the look that a cell gets while it holds.
    highlights: list[tuple[Ref, Ref, str, dict[str, Any]]] = field(default_factory=list)
    measured: list[tuple[Ref, int, Ref]] = field(default_factory=list)  # a first value, how many, and the first u
    # The first heading and the last cell of a list that may be filtered and sorted. Its first column numbers the rows.
    filtered: tuple[Ref, Ref] | None = None
    hidden: bool = False
    is_filed: bool = True  # else it is hidden, since only that keeps a tab out of a printed workbook

    def width(self, column: int) -> float:
        return self.widths[column - 1] if column <= len(self.widths) else DEFAULT_WIDTH

    def width_across(self, first: int, last: int) -> float:
        return sum(map(self.width, range(first, last + 1)))

    def uncertainties(self) -> dict[tuple[int, int], tuple[int, int]]:
        """The place of each measured value's u."""
        return {(x.row + i, x.column): (u.row + i, u.column) for x, rows, u in self.measured for i in range(rows)}

    def line(self, *texts: str, style: str = "text") -> Ref:
        """Start the next row with these texts, and give its first cell."""
        first = Ref(self, self.row, 1)
        for i, text in enumerate(texts):
            if text or style != "text":
                first.moved(right=i).put(text, style)
        self.row += 1
        return first

    def quantity(self, name: str, description: str = "", unit: str = "") -> Ref:
        """A row for one quantity, and the cell for its value."""
        first = self.line()
        for column, text, style in ((NAME, name, "name"), (TEXT, description, "cell"), (UNIT, unit, "cell")):
            first.at(column).put(text, style)
        return first.at(FIRST)

    def title(self, text: str, subtitle: str = "") -> None:
        self.line(text, style="title")
        if subtitle:
            self.paragraph(subtitle, "note")

    def heading(self, text: str) -> None:
        self.row += 1
        self.line(text, style="heading")

    def header(self, *texts: str, left: int = UNIT) -> Ref:
        first = self.line(*texts, style="header right")
        for i, text in enumerate(texts[:left]):
            first.moved(right=i).put(text, "header")
        return first

    def paragraph(self, text: str, style: str = "paragraph", last: int = 8) -> Ref:
        first = self.line().put(text, style)
        self.spans[first.row, 1] = last
        return first

    def chart(self, chart: Chart) -> None:
        self.charts.append((Ref(self, self.row + 1, 1), chart))
        self.row += chart.rows + 2

    @contextmanager
    def back_at(self, row: int) -> Iterator[None]:
        """Fill rows that were left free, for a block that shows what later ones work out."""
        resume, self.row = self.row, row
        yield
        self.row = resume


@dataclass
class Draft:
    title: str
    format: int = 6  # the oldest whose releases check such a workbook rightly
    tabs: list[Tab] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    named_cells: dict[str, Ref] = field(default_factory=dict)
    copies: dict[Ref, Ref] = field(default_factory=dict)  # constants that take another cell's result on saving
    written: list[Ref] = field(default_factory=list)

    def tab(self, name: str, widths: Sequence[float] = WIDTHS, is_filed: bool = True) -> Tab:
        name = name[:31]
        taken, stem, number = {tab.name.lower() for tab in self.tabs}, name[:27], 1
        while name.lower() in taken:
            name = f"{stem} {(number := number + 1)}"
        self.tabs.append(Tab(name, f"{_OWN_TAB}{quoted(name)}!", widths, self.written, is_filed=is_filed))
        return self.tabs[-1]

    def workings(self, name: str, widths: Sequence[float] = WIDTHS) -> Tab:
        tab = self.tab(f"{WORKINGS} ({name})", widths, is_filed=False)
        tab.title(
            f"{WORKINGS}: {name}",
            "Nothing is typed here. These formulas read the yellow cells by their place, so that rows there may be "
            "inserted, deleted, moved or sorted.",
        )
        return tab

    def define(self, name: str, target: Ref | str) -> None:
        """Define a name. Excel ignores case, so of two that differ only in case the later gets a suffix."""
        taken, stem, number = {n.lower() for n in self.names}, name, 1
        while name.lower() in taken:
            name = f"{stem}_{(number := number + 1)}"
        self.names[name] = external(target)
        if isinstance(target, Ref):
            self.named_cells[name] = target


def over_unit(heading: str, unit: str) -> str:
    """A column's heading, as the quantity divided by its unit."""
    if not unit:
        return heading
    return f"{heading} / ({unit})" if "/" in unit else f"{heading} / {unit}"


def external(reference: Ref | str) -> str:
    """A reference as it is written outside any tab."""
    return str(reference).replace(_OWN_TAB, "")
