"""COUNTIF and its relatives."""

import fnmatch
import re
from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any

from kragten.cells.address import Area
from kragten.cells.arithmetic import TESTS, order, total
from kragten.cells.days import moment_in
from kragten.cells.functions.references import one_area
from kragten.cells.functions.registry import function, require
from kragten.cells.functions.statistics import mean
from kragten.cells.values import (
    ERRORS,
    REGIONAL,
    VALUE,
    Grid,
    Unsupported,
    Value,
    checked,
    is_number,
    is_regional,
    number_in,
    plain,
)

Test = Callable[[Value], bool]


def wildcard(pattern: str, begins: bool = False) -> re.Pattern[str]:
    """Excel's * and ?, with ~ before one that is meant as it stands. fnmatch's patterns cannot blow up."""
    escaped = re.sub(r"~([*?~])|(\[)|~", lambda m: f"[{m[1] or m[2]}]" if m[1] or m[2] else "", pattern)
    return re.compile(fnmatch.translate(escaped + ("*" if begins else "")), re.IGNORECASE)


def condition(criterion: Value, begins: bool = False) -> Test:
    """With `begins`, bare text matches all that begins with it, as it does in a database function."""
    if not isinstance(criterion, str):
        return _comparing("=", 0.0 if criterion is None else plain(criterion) if is_number(criterion) else criterion)
    sign = next((s for s in TESTS if criterion.startswith(s)), "")
    if not (word := criterion[len(sign) :]):
        blank: dict[str, Test] = {
            "": lambda x: x is None or (isinstance(x, str) and not x),
            "=": lambda x: x is None,
            "<>": lambda x: x is not None,
        }
        return blank.get(sign, lambda x: False)
    readings = number_in(word), moment_in(word), {"TRUE": True, "FALSE": False, **ERRORS}.get(word.upper())
    if (target := next((x for x in readings if x is not None), None)) is not None:
        return _comparing(sign or "=", target)
    test = (
        _comparing(sign, word) if sign not in ("", "=", "<>") else _matching(wildcard(word, begins and not sign), sign)
    )
    return _among_text_alone(test) if is_regional(word) else test


def _matching(pattern: re.Pattern[str], sign: str) -> Test:
    return lambda x: (isinstance(x, str) and bool(pattern.match(x))) != (sign == "<>")


def _comparing(sign: str, target: Value) -> Test:
    def matches(x: Value) -> bool:
        if type(x) is not float:
            x = number_in(x) if isinstance(x, str) and sign == "=" and type(target) is float else x
            x = plain(x) if is_number(x) else x
        if type(x) is not type(target):
            return sign == "<>"
        return TESTS[sign](order(x, target), 0)

    return matches


def _among_text_alone(test: Test) -> Test:
    """For a criterion such as 12-3, which some regional settings take for a date."""

    def matches(x: Value) -> bool:
        if is_number(x):
            raise Unsupported(REGIONAL)
        return test(x)

    return matches


def _range(reference: Any) -> Area:
    if isinstance(reference, Grid):  # an error in Excel, and none in LibreOffice or Google Sheets
        raise Unsupported("COUNTIF or a relative of it with an array in place of a range")
    return one_area(reference)


def _selected(ev: Any, values: Any, conditions: tuple[Any, ...]) -> tuple[list[Value], int]:
    """The values where all conditions hold, and how many blank cells behind the last that was read pass too."""
    require(conditions and len(conditions) % 2 == 0, VALUE)
    areas = [_range(reference) for reference in (values, *conditions[::2])]
    require(len({(area.height, area.width) for area in areas}) == 1, VALUE)
    tests = [condition(criterion) for criterion in conditions[1::2]]
    grids = [ev.grid(area) for area in areas]
    height, width = max(grid.height for grid in grids), max(grid.width for grid in grids)
    ev.spend(height * width * len(tests))
    lists = [_widened(grid.rows, width) for grid in grids]
    rows: Iterable[tuple[Value, ...]] = zip_longest(*lists)
    for i, test in enumerate(tests, 1):
        rows = [row for row in rows if test(row[i])]
    unread = areas[0].size - height * width
    return [row[0] for row in rows], unread if all(test(None) for test in tests) else 0


def _widened(rows: list[list[Value]], width: int) -> list[Value]:
    return [x for row in rows for x in (row if len(row) == width else row + [None] * (width - len(row)))]


@function("COUNTIF COUNTIFS", "re*re", contextual=True)
def _count(ev: Any, first: Any, criterion: Value, *more: Any) -> float:
    found, blanks = _selected(ev, first, (first, criterion, *more))
    return float(len(found) + blanks)


def _of_selected(several: str, one: str, figure: Callable[[list[Value]], Value]) -> None:
    @function(several, "r*re", contextual=True)
    def run(ev: Any, values: Any, *conditions: Any) -> Value:
        return figure([x for x in _selected(ev, values, conditions)[0] if is_number(checked(x))])

    @function(one, "rer", contextual=True)
    def beside(ev: Any, tested: Any, criterion: Value, values: Any = None) -> Value:
        """The range to add up takes the size of the tested one, whatever size it was given."""
        tested, own = _range(tested), _range(values or tested)
        own = own._replace(bottom=own.top + tested.height - 1, right=own.left + tested.width - 1)
        return run(ev, own, tested, criterion)


_of_selected("SUMIFS", "SUMIF", total)
_of_selected("AVERAGEIFS", "AVERAGEIF", mean)
_of_selected("MAXIFS", "", lambda xs: max(xs, key=plain, default=0.0))
_of_selected("MINIFS", "", lambda xs: min(xs, key=plain, default=0.0))
function("COUNTBLANK", "r", contextual=True)(lambda ev, area: _count(ev, area, ""))
