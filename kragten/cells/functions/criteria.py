"""COUNTIF and its relatives."""

import fnmatch
import operator
import re
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from kragten.cells.address import Area
from kragten.cells.arithmetic import compare, total
from kragten.cells.functions.registry import function
from kragten.cells.functions.statistics import mean
from kragten.cells.values import VALUE, Error, Failure, Grid, Value, as_grid, checked, is_number, number_in, plain

_TESTS = {"<=": operator.le, ">=": operator.ge, "<>": operator.ne, "<": operator.lt, ">": operator.gt, "=": operator.eq}


def wildcard(pattern: str) -> re.Pattern[str]:
    """Excel's * and ?, with ~ before one that is meant as it stands. fnmatch's patterns cannot blow up."""
    escaped = re.sub(r"~([*?~])|(\[)", lambda m: f"[{m[1] or m[2]}]", pattern)
    return re.compile(fnmatch.translate(escaped), re.IGNORECASE)


def _test(criterion: Value) -> Callable[[Value], bool]:
    sign, target = "=", 0.0 if criterion is None else criterion
    if isinstance(criterion, str):
        given = next((s for s in _TESTS if criterion.startswith(s)), "")
        sign, target = given or "=", criterion[len(given) :]
        if not target:
            return lambda x: (x is None or (not given and isinstance(x, str) and not x)) != (sign == "<>")
        found = number_in(target)
        target = {"TRUE": True, "FALSE": False}.get(target.upper(), target) if found is None else found
    if isinstance(target, str) and sign in ("=", "<>"):
        pattern = wildcard(target)
        return lambda x: (isinstance(x, str | Error) and bool(pattern.match(str(x)))) == (sign == "=")
    target = plain(target) if is_number(target) else target

    def matches(x: Value) -> bool:
        x = number_in(x) if isinstance(x, str) and sign == "=" and type(target) is float else x
        x = plain(x) if is_number(x) else x
        if type(x) is not type(target):
            return sign == "<>"
        return x == target if isinstance(x, Error) else _TESTS[sign](compare(x, target), 0)

    return matches


def _selected(values: Value, conditions: tuple[Value, ...]) -> list[Value]:
    if len(conditions) % 2:
        raise Failure(VALUE)
    tests = [_test(criterion) for criterion in conditions[1::2]]
    rows = zip_longest(as_grid(checked(values)), *(as_grid(checked(c)) for c in conditions[::2]))
    return [value for value, *row in rows if all(test(x) for test, x in zip(tests, row, strict=True))]


def _numbers(values: Value, conditions: tuple[Value, ...]) -> list[Value]:
    return [x for x in _selected(values, conditions) if is_number(checked(x))]


def _beside(evaluator: Any, tested: Grid, values: Any) -> Value:
    """The range to add up takes the size of the tested one, whatever size it was given."""
    if type(values) is not Area:
        return tested
    tested = as_grid(tested)
    return evaluator.grid(values._replace(bottom=values.top + tested.height - 1, right=values.left + tested.width - 1))


@function("COUNTBLANK", "r", contextual=True)
def _countblank(evaluator: Any, area: Any) -> float:
    if type(area) is not Area:
        raise Failure(VALUE)
    filled = sum(not (x is None or (isinstance(x, str) and not x)) for x in evaluator.grid(area))
    return float(area.height * area.width - filled)


function("COUNTIF COUNTIFS", "ae*ae")(lambda first, test, *more: float(len(_selected(first, (first, test, *more)))))
function("SUMIFS", "a*ae")(lambda values, *conditions: total(_numbers(values, conditions)))
function("AVERAGEIFS", "a*ae")(lambda values, *conditions: mean(_numbers(values, conditions)))
function("MAXIFS", "a*ae")(lambda values, *conditions: max(_numbers(values, conditions), key=plain, default=0.0))
function("MINIFS", "a*ae")(lambda values, *conditions: min(_numbers(values, conditions), key=plain, default=0.0))
function("SUMIF", "aer", contextual=True)(
    lambda ev, tested, test, values=None: total(_numbers(_beside(ev, tested, values), (tested, test)))
)
function("AVERAGEIF", "aer", contextual=True)(
    lambda ev, tested, test, values=None: mean(_numbers(_beside(ev, tested, values), (tested, test)))
)
