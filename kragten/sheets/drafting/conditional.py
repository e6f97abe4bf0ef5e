"""Looks that follow a cell's content: the colour of a check, the digits of a number, and highlights."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from kragten.cells.address import a1
from kragten.sheets.drafting import digits, styles
from kragten.sheets.drafting.draft import Tab

Rule = tuple[str, dict[str, Any]]  # a test of the cell {}, and the look that it gives
_STATUS: Sequence[Rule] = (
    ('OR(LEFT({0},2)="ok",{0}="",{0}="unused",{0}="standard")', styles.GOOD),
    ('OR(LEFT({0},7)="WARNING",LEFT({0},5)="enter",LEFT({0},7)="waiting")', styles.DOUBTFUL),
    ('{0}<>""', styles.BAD),
)
_DECISION: Sequence[Rule] = (
    ('LEFT({0},4)="pass"', styles.GOOD),
    ('LEFT({0},4)="fail"', styles.BAD),
    ('{0}<>""', styles.DOUBTFUL),
)
_MOST_BLOCKS = 400  # of one kind of cells on a tab; more are only found on workings, which keep their saved formats

Block = tuple[int, int, int, int]  # its top, left, bottom and right


def add_conditional_formats(sheet: Any, tab: Tab, format_of: Callable[[dict[str, Any]], Any]) -> None:
    """Add a tab's conditional formats. Of two rules for a cell, the earlier counts."""

    def add(blocks: Sequence[Block], rule: dict[str, Any], look: dict[str, Any]) -> None:
        if blocks[1:]:
            rule["multi_range"] = " ".join(f"{a1(*block[:2])}:{a1(*block[2:])}" for block in blocks)
        sheet.conditional_format(*(n - 1 for n in blocks[0]), {**rule, "format": format_of(look), "stop_if_true": True})

    def add_test(block: Block, test: str, look: dict[str, Any]) -> None:
        add([block], {"type": "formula", "criteria": f"={test}"}, look)

    for first, last, test, look in tab.highlights:
        add_test((first.row, first.column, last.row, last.column), test, look)
    for word, rules in (("status", _STATUS), ("decision", _DECISION)):
        for block in _columns_among(place for place, (_, style) in tab.cells.items() if style.startswith(word)):
            for test, look in rules:
                add_test(block, test.format(a1(*block[:2])), look)
    for value, rows, u in tab.measured:
        block = value.row, value.column, value.row + rows - 1, value.column
        for test, form in digits.warranted_tests(a1(*block[:2]), a1(u.row, u.column), tab.width(value.column)):
            add_test(block, test, {"num_format": form})
    for (kind, width), blocks in _numbers_on(tab).items():
        for band in digits.bands(kind, width) if len(blocks) <= _MOST_BLOCKS else ():
            between = {"criteria": "not between" if band.outside else "between", "minimum": band.low}
            add(blocks, {"type": "cell", **between, "maximum": band.high}, {"num_format": band.form})


def _numbers_on(tab: Tab) -> dict[tuple[str, float], list[Block]]:
    """A tab's blocks of numbers, by the kind of their digits and the width of their column."""
    if tab.hidden:
        return {}
    measured, places = tab.uncertainties(), defaultdict(list)
    for place, (_, style) in tab.cells.items():
        if (kind := digits.kind_of(style)) and place not in measured:
            places[kind, tab.width(place[1])].append(place)
    return {key: _joined(_columns_among(own)) for key, own in places.items()}


def _columns_among(places: Iterable[tuple[int, int]]) -> list[Block]:
    """Each run of cells that stand one under another."""
    blocks: list[Block] = []
    for column, row in sorted((column, row) for row, column in places):
        top = blocks.pop()[0] if blocks and blocks[-1][2:] == (row - 1, column) else row
        blocks.append((top, column, row, column))
    return blocks


def _joined(columns: Iterable[Block]) -> list[Block]:
    """Runs that stand side by side, over the same rows, become one block."""
    blocks: list[Block] = []
    for top, bottom, column in sorted((top, bottom, column) for top, column, bottom, _ in columns):
        continues = blocks and (blocks[-1][0], *blocks[-1][2:]) == (top, bottom, column - 1)
        blocks.append((top, blocks.pop()[1] if continues else column, bottom, column))
    return blocks
