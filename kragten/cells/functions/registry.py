"""How a worksheet function is declared, and what the functions share.

A signature has a letter for each argument, and after `*` the letters that repeat:

    n  a number of any type      p  a plain number      i  a whole number
    t  text                      b  a truth value       v  any single value; an error ends the call
    e  any single value, errors too                     l  worked out only on request (Lazy)
    a  a range, as a Grid, or a value                   r  a reference, as an Area, or a value
    A, R  as a and r, with operators inside working on whole ranges

Given an array for a single value, a function is applied to each entry.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from inspect import Parameter, signature
from typing import Any, TypeVar

from kragten.cells.values import Failure, Grid, Unsupported, Value, checked, is_number, number

MAX_ARRAY = 2_000_000
MAX_TEXT = 32_767
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Function:
    name: str
    run: Callable[..., Any]
    signature: str
    fewest: int
    contextual: bool = False  # it takes the evaluator first
    indexed: bool = False  # it does not go through its ranges on each call

    def kinds(self, count: int) -> str:
        fixed, _, repeating = self.signature.partition("*")
        if count < self.fewest or (count > len(fixed) and not repeating):
            raise Unsupported(f"{self.name} with {count} arguments")
        return (fixed + repeating * count)[:count]


FUNCTIONS: dict[str, Function] = {}


def function(names: str, kinds: str, contextual: bool = False, indexed: bool = False) -> Callable[[F], F]:
    def register(run: F) -> F:
        parameters = signature(run).parameters.values()
        fewest = sum(p.default is p.empty and p.kind != Parameter.VAR_POSITIONAL for p in parameters) - contextual
        FUNCTIONS.update({name: Function(name, run, kinds, fewest, contextual, indexed) for name in names.split()})
        return run

    return register


def numbers_in(arguments: Iterable[Value]) -> list[Value]:
    """Text, booleans and blanks are passed over in a range, and converted when given directly."""
    found = []
    for argument in arguments:
        if isinstance(argument, Grid):
            found += [x for x in argument if type(x) is float or is_number(checked(x))]
        else:
            found.append(number(argument))
    return found


def elementwise(function: Callable[..., Value], arguments: Sequence[Value], spread: Sequence[bool]) -> Grid:
    grids = [a for a, over in zip(arguments, spread, strict=True) if over]
    height, width = max(g.height for g in grids), max(g.width for g in grids)
    if height * width > MAX_ARRAY:
        raise Unsupported(f"an array of more than {MAX_ARRAY:,} cells")

    def one(row: int, column: int) -> Value:
        try:
            result = function(*[a.at(row, column) if over else a for a, over in zip(arguments, spread, strict=True)])
        except Failure as failure:
            return failure.error
        return result.rows[0][0] if isinstance(result, Grid) else result

    return Grid([[one(row, column) for column in range(width)] for row in range(height)])


class Lazy:
    """An argument that is worked out only if it is asked for, as the branches of IF are."""

    def __init__(self, evaluator: Any, raw: Callable[[], Any], array: bool) -> None:
        self._evaluator, self.raw, self._array = evaluator, raw, array

    def value(self) -> Value:
        try:
            return self._evaluator.resolved(self.raw(), self._array)
        except Failure as failure:
            return failure.error
