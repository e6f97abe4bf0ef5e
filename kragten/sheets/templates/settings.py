"""A template's tab of settings, and the line on each tab that has the state of the checks."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.sheets.curves.fit_tab import status_on
from kragten.sheets.drafting.draft import Ref, Tab
from kragten.sheets.drafting.formulas import OK, count_of, first_of_many, prompt_or_error, warning_of
from kragten.sheets.input_cells.entries import CHECK, Entries, Problems, Setting
from kragten.sheets.record import named_row

LARGEST_U = 0.3  # a larger fraction is more likely a percentage that lost its sign
AS_FRACTION = f"write a fraction from 0 to {LARGEST_U:g}, such as 0.02 or 2%"


def is_no_fraction(cell: str) -> str:
    return f'AND({cell}<>"",OR(NOT(ISNUMBER({cell})),N({cell})<0,N({cell})>{LARGEST_U}))'


def of_fraction(cell: str) -> Problems:
    return [(is_no_fraction(cell), AS_FRACTION)]


def of_text(cell: str) -> Problems:
    return []


def of_positive(cell: str) -> Problems:
    return [(f'AND({cell}<>"",SIGN(N({cell}))<1)', "it must be a positive number, or empty")]


def of_amount(cell: str) -> Problems:
    return [(f'AND({cell}<>"",OR(NOT(ISNUMBER({cell})),N({cell})<0))', "it must be a number from 0 up, or empty")]


@dataclass(frozen=True)
class Settings:
    cells: dict[str, Ref]  # that read them, by name
    recorded: dict[str, object]  # what `check` needs to find them
    _entries: Entries

    def status(self, first: Sequence[tuple[str, str]] = (), last: Sequence[tuple[str, str]] = ()) -> Ref:
        """A cell that says "ok", or what is wrong."""
        entries, checks = self._entries, [cell.at(CHECK) for cell in self.cells.values()]
        problems = [
            (f"{entries.layout}<>{OK}", f'tab {entries.tab.name}: "&{entries.layout}&"'),
            *first,
            (
                f"{count_of('ok', checks)}<{len(checks)}",
                f"see the check beside each setting on the tab {entries.tab.name}",
            ),
            *last,
        ]
        return status_on(entries.workings, "Settings").formula(first_of_many(entries.workings, problems), "status")


def place_settings(entries: Entries, named: Sequence[Setting]) -> Settings:
    block, typed, worked = entries.values("Setting", named)
    entries.close()
    rows = {one.name: named_row(cell) for one, cell in zip(named, typed, strict=True)}
    cells = {one.name: cell for one, cell in zip(named, worked, strict=True)}
    return Settings(cells, {"block": [block.header, block.last], "settings": rows}, entries)


def start(tab: Tab, note: str = "") -> Ref:
    """The title, and the line for the state of the checks."""
    tab.title(tab.name)
    last = len(tab.widths)
    if note:
        tab.paragraph(note, "note", last)
    line = tab.paragraph("", last=last)
    tab.heights[line.row] = 2
    tab.row += 1
    return line


def state_of(status: Ref, doubts: Ref) -> str:
    return f"IF({status}={OK},{warning_of(doubts, OK)},{prompt_or_error(status)})"
