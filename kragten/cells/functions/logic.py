"""Conditions, and questions about values."""

from functools import reduce
from operator import and_, or_, xor
from typing import Any

import numpy as np

from kragten.cells.arithmetic import compare
from kragten.cells.functions.registry import Lazy, elementwise, function
from kragten.cells.values import (
    NA,
    VALUE,
    Error,
    Failure,
    Grid,
    NotCarried,
    Value,
    as_grid,
    checked,
    is_number,
    number,
    truth,
)


def _for_trials(value: Value) -> Value:
    """Where a trial ends in text or an error, it has no number."""
    return np.nan if isinstance(value, str | Error) else number(value)


@function("IF", "lll")
def _if(condition: Lazy, then: Lazy, otherwise: Lazy | None = None) -> Any:
    test = condition.value()
    if not isinstance(test, Grid | np.ndarray):
        return then.raw() if truth(test) else otherwise.raw() if otherwise else False
    branches = [then.value(), otherwise.value() if otherwise else False]
    if isinstance(test, np.ndarray):
        if any(isinstance(branch, Grid) for branch in branches) or any(isinstance(b, str) and b for b in branches[:1]):
            raise NotCarried
        return np.where(test, *map(_for_trials, branches))
    arguments = [test, *branches]
    return elementwise(lambda c, a, b: a if _decided(c) else b, arguments, [isinstance(a, Grid) for a in arguments])


def _decided(value: Value) -> bool:
    if isinstance(result := truth(value), np.ndarray):
        raise NotCarried
    return result


def _recovering(attempt: Lazy, fallback: Lazy, only: Error | None) -> Value:
    def mended(value: Value) -> Value:
        if isinstance(value, np.ndarray) and only is None and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, _for_trials(fallback.value()))
        return fallback.value() if isinstance(value, Error) and only in (None, value) else value

    value = attempt.value()
    return elementwise(mended, [value], [True]) if isinstance(value, Grid) else mended(value)


@function("IFS", "*l")
def _ifs(*pairs: Lazy) -> Any:
    for condition, result in zip(pairs[::2], pairs[1::2], strict=False):
        if _decided(_single(condition)):
            return result.raw()
    return NA


@function("SWITCH", "v*l")
def _switch(value: Value, *cases: Lazy) -> Any:
    for case, result in zip(cases[::2], cases[1::2], strict=False):
        if _decided(compare(value, _single(case)) == 0):
            return result.raw()
    return cases[-1].raw() if len(cases) % 2 else NA


def _single(argument: Lazy) -> Value:
    return as_grid(argument.value()).rows[0][0]


def _truths(arguments: tuple[Value, ...]) -> list[Any]:
    found = [
        truth(x)
        for a in arguments
        for x in ([x for x in a if x is not None and not isinstance(x, str)] if isinstance(a, Grid) else [a])
    ]
    if not found:
        raise Failure(VALUE)
    return found


def _counts(argument: Value) -> int:
    if isinstance(argument, Grid):
        return sum(map(is_number, argument))
    try:
        number(argument)
    except Failure:
        return 0
    return 1


function("IFERROR", "ll")(lambda attempt, fallback: _recovering(attempt, fallback, None))
function("IFNA", "ll")(lambda attempt, fallback: _recovering(attempt, fallback, NA))
function("CHOOSE", "i*l")(lambda index, *options: options[index - 1].raw() if 0 < index <= len(options) else VALUE)
function("AND", "*a")(lambda *items: reduce(and_, _truths(items)))
function("OR", "*a")(lambda *items: reduce(or_, _truths(items)))
function("XOR", "*a")(lambda *items: reduce(xor, _truths(items)))
function("NOT", "b")(lambda x: x ^ True)
function("NA", "")(lambda: NA)
function("N", "v")(lambda x: 0.0 if isinstance(x, str) else number(x))
function("ISNUMBER", "e")(lambda x: is_number(x))
function("ISBLANK", "e")(lambda x: x is None)
function("ISTEXT", "e")(lambda x: isinstance(x, str))
function("ISNONTEXT", "e")(lambda x: not isinstance(x, str))
function("ISLOGICAL", "e")(lambda x: isinstance(x, bool))
function("ISERROR", "e")(lambda x: ~np.isfinite(x) if isinstance(x, np.ndarray) else isinstance(x, Error))
function("ISERR", "e")(lambda x: isinstance(x, Error) and x != NA)
function("ISNA", "e")(lambda x: isinstance(x, Error) and x == NA)
function("ISEVEN", "i")(lambda n: n % 2 == 0)
function("ISODD", "i")(lambda n: n % 2 == 1)
function("T", "v")(lambda x: x if isinstance(checked(x), str) else "")
function("COUNT", "*a")(lambda *items: float(sum(map(_counts, items))))
function("COUNTA", "*a")(lambda *items: float(sum(x is not None for item in items for x in as_grid(item))))
