"""Looks that follow a cell's content: the colour of a check, the digits of a number, and highlights."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from kragten.cells.address import a1
from kragten.sheets.drafting import styles
from kragten.sheets.drafting.draft import Tab

Rule = tuple[str, dict[str, Any]]  # a test of the cell {}, and the look that it gives
_STATUS: Sequence[Rule] = (
    ('OR(LEFT({0},2)="ok",{0}="",{0}="unused",{0}="standard")', styles.GOOD),
    ('OR(LEFT({0},7)="WARNING",LEFT({0},5)="enter",LEFT({0},7)="waiting")', styles.DOUBTFUL),
    ('{0}<>""', styles.BAD),
)
_SMALLEST_POWER = -4


def _digits(count: int) -> list[Rule]:
    """What is smaller keeps the cell's own format, which is scientific."""
    powers = range(count - 1, _SMALLEST_POWER - 1, -1)
    formats = {power: f"0.{'0' * (count - 1 - power)}".removesuffix(".") for power in powers}
    rules = [
        ("N({0})=0", "0"),
        *((f"AND(ABS(N({{0}}))>=1e{p},ABS(N({{0}}))<1e8)", form) for p, form in formats.items()),
    ]
    return [(test, {"num_format": form}) for test, form in rules]


def _runs(tab: Tab, word: str) -> Iterator[tuple[int, int, int]]:
    """The column, and the first and last row, of each run of cells whose style starts with the word."""
    places = sorted((column, row) for (row, column), (_, style) in tab.cells.items() if style.startswith(word))
    for _, members in groupby(enumerate(places), lambda item: (item[1][0], item[1][1] - item[0])):
        (column, top), *rest = [place for _, place in members]
        yield column, top, top + len(rest)


def add_conditional_formats(sheet: Any, tab: Tab, format_of: Callable[[dict[str, Any]], Any]) -> None:
    def add(corners: tuple[int, int, int, int], test: str, look: dict[str, Any]) -> None:
        rule = {"type": "formula", "criteria": f"={test}", "format": format_of(look), "stop_if_true": True}
        sheet.conditional_format(*(n - 1 for n in corners), rule)

    for first, last, test, look in tab.highlights:
        add((first.row, first.column, last.row, last.column), test, look)
    for word, rules in {"status": _STATUS, **{word: _digits(n) for word, n in styles.LIVE_DIGITS.items()}}.items():
        for column, top, bottom in _runs(tab, word):
            for test, look in rules:
                add((top, column, bottom, column), test.format(a1(top, column)), look)
