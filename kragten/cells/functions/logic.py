"""Conditions, and questions about values."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import and_, or_, xor
from typing import cast

import numpy as np

from kragten.cells.address import Area
from kragten.cells.arithmetic import compare
from kragten.cells.coercion import number, plain, truth
from kragten.cells.errors import ERRORS, NA, VALUE, Error, Failure, NotCarried, T, Unsupported, checked, fail
from kragten.cells.functions.registry import Context, Lazy, elementwise, function
from kragten.cells.values import Argument, Grid, Result, Value, as_grid, is_number

_ERROR_NUMBERS = {code: float(i) for i, code in enumerate(list(ERRORS)[:9], 1)} | {"#CALC!": 14.0}


def _for_trials(value: Argument) -> float | np.ndarray:
    """A value as the number of a trial, which is NaN for text or an error."""
    return np.nan if isinstance(value, str | Error) else cast("float | np.ndarray", number(cast("Value", value)))


@function("IF", "xll", indexed=True)
def _if(test: Argument, then: Lazy, otherwise: Lazy | None = None) -> Result:
    if type(test) is bool or not isinstance(test, Grid | np.ndarray):
        return then.raw() if truth(test) else otherwise.raw() if otherwise else False
    branches = [then.value(), otherwise.value() if otherwise else False]
    if isinstance(test, np.ndarray):
        if any(isinstance(branch, Grid) for branch in branches) or any(isinstance(b, str) and b for b in branches[:1]):
            raise NotCarried
        return np.where(test, _for_trials(branches[0]), _for_trials(branches[1]))
    return _entrywise(lambda c, a, b: a if decided(c) else b, [test, *branches])


def decided(value: Value) -> bool:
    if isinstance(result := truth(value), np.ndarray):
        raise NotCarried
    return result


def _entrywise(choose: Callable[..., Argument], arguments: list[Argument]) -> Grid:
    """The choice for each entry of an array of conditions. All branches are worked out."""
    return elementwise(choose, arguments, [isinstance(a, Grid) for a in arguments])


def _recovering(value: Argument, fallback: Lazy, only: Error | None) -> Argument:
    def is_caught(x: Value) -> bool:
        return isinstance(x, Error) and only in (None, x)

    def mended(x: Value, other: Callable[[], Argument]) -> Argument:
        if isinstance(x, np.ndarray) and only is None and not np.isfinite(x).all():
            return np.where(np.isfinite(x), x, _for_trials(other()))
        return other() if is_caught(x) else x

    if not isinstance(value, Grid):
        return mended(value, fallback.value)
    return _entrywise(lambda x, other: mended(x, lambda: other), [value, fallback.value()])


def _first_that_holds(tests: Iterable[Argument], results: Sequence[Lazy], otherwise: Lazy | None) -> Result:
    """The result of the first test that holds. Later tests are not worked out."""
    tests = iter(tests)
    for i, test in enumerate(tests):
        if isinstance(test, Grid):
            rest = [test, *tests]
            branches = [*(result.value() for result in results[i:]), otherwise.value() if otherwise else NA]

            def choose(*entries: Value, count: int = len(rest)) -> Value:
                return entries[count + next((k for k in range(count) if decided(entries[k])), count)]

            return _entrywise(choose, rest + branches)
        if decided(test):
            return results[i].raw()
    return otherwise.raw() if otherwise else NA


@function("IFS", "ll*l")
def _ifs(test: Lazy, result: Lazy, *pairs: Lazy) -> Result:
    if len(pairs) % 2:
        raise Unsupported("IFS with a condition that has no result")
    return _first_that_holds((own.value() for own in (test, *pairs[::2])), (result, *pairs[1::2]), None)


@function("SWITCH", "xll*l")
def _switch(value: Argument, case: Lazy, result: Lazy, *more: Lazy) -> Result:
    def is_same(a: Argument, b: Argument) -> Argument:
        return _entrywise(is_same, [a, b]) if type(a) is Grid or type(b) is Grid else compare(a, b) == 0

    tests = (is_same(value, own.value()) for own in (case, *more[:-1:2]))
    return _first_that_holds(tests, (result, *more[1::2]), more[-1] if len(more) % 2 else None)


@function("CHOOSE", "xl*l")
def _choose(which: Argument, *options: Lazy) -> Result:
    def chosen(number: Value, *entries: T) -> T:
        return entries[i - 1] if 0 < (i := int(plain(number))) <= len(entries) else fail(VALUE)

    if isinstance(which, Grid):
        return _entrywise(chosen, [which, *(option.value() for option in options)])
    return chosen(which, *options).raw()


@function("TYPE", "x")
def _type(value: Argument) -> float:
    kinds = {str: 2.0, bool: 4.0, Error: 16.0, Grid: 64.0}
    return 1.0 if value is None or is_number(value) else kinds.get(type(value), 128.0)


@function("N", "R", contextual=True)
def _as_number(ev: Context, x: Result) -> Argument:
    if type(x) is Area and not x.is_cell:
        raise Unsupported("N of a range")
    if isinstance(x := ev.resolved(x, True), Grid):
        return _entrywise(lambda entry: _as_number(ev, entry), [x])
    return 0.0 if isinstance(x, str) else number(x)


def _truths(arguments: tuple[Argument, ...]) -> list[bool | np.ndarray]:
    """The truth values among the arguments. Text counts only if it is given directly and says TRUE or FALSE."""
    found = [
        truth(x)
        for a in arguments
        for x in ([x for x in a if x is not None and not isinstance(x, str)] if isinstance(a, Grid) else [a])
        if not isinstance(x, str) or x.upper() in ("TRUE", "FALSE")
    ]
    if not found:
        raise Failure(VALUE)
    return found


def _counts(argument: Argument) -> int:
    if isinstance(argument, Grid):
        return sum(map(is_number, argument))
    try:
        number(argument)
    except Failure:
        return 0
    return 1


function("IFERROR", "xl", indexed=True)(lambda attempt, fallback: _recovering(attempt, fallback, None))
function("IFNA", "xl", indexed=True)(lambda attempt, fallback: _recovering(attempt, fallback, NA))
function("AND", "*a")(lambda *items: reduce(and_, _truths(items)))
function("OR", "*a")(lambda *items: reduce(or_, _truths(items)))
function("XOR", "*a")(lambda *items: reduce(xor, _truths(items)))
function("NOT", "b")(lambda x: x ^ True)
function("NA", "")(lambda: NA)
function("ISNUMBER", "e")(lambda x: is_number(x))
function("ISBLANK", "e")(lambda x: x is None)
function("ISTEXT", "e")(lambda x: isinstance(x, str))
function("ISNONTEXT", "e")(lambda x: not isinstance(x, str))
function("ISLOGICAL", "e")(lambda x: isinstance(x, bool))
function("ISERROR", "e")(lambda x: ~np.isfinite(x) if isinstance(x, np.ndarray) else isinstance(x, Error))
function("ISERR", "e")(lambda x: isinstance(x, Error) and x != NA)
function("ISNA", "e")(lambda x: isinstance(x, Error) and x == NA)
function("ERROR.TYPE", "e")(lambda x: _ERROR_NUMBERS.get(x.code, NA) if isinstance(x, Error) else NA)
function("T", "v")(lambda x: x if isinstance(checked(x), str) else "")
function("COUNT", "*a")(lambda *items: float(sum(map(_counts, items))))
function("COUNTA", "*a")(lambda *items: float(sum(x is not None or x is item for item in items for x in as_grid(item))))
