"""How a worksheet function is declared, and what the functions share.

A signature has a letter for each argument, and after `*` the letters that repeat:

    n  a number of any type      p  a plain number      i  a whole number
    t  text                      b  a truth value       v  any single value; an error ends the call
    w, k  a value or a plain number for a function of the old Analysis ToolPak, which takes no TRUE or FALSE
    e  any single value, errors too

Given an array for one of those, a function is applied to each entry. These take what they are given:

    x  a value, or the Grid that an array formula makes of it
    l  worked out only on request (Lazy)                r  a reference, as an Area or Areas, or a value
    a  a value, or a Grid of the values of a range, or of several
    R, U  as r and a, with operators inside working on whole ranges
    A  as U, for one range whose shape and size count   L  as A, for a list whose blank end does not count
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter, signature
from itertools import repeat
from operator import is_
from typing import Any, Protocol, TypeGuard, TypeVar

from kragten.cells.address import Area, Cell
from kragten.cells.book import Book
from kragten.cells.coercion import exact, number, plain, text, truth
from kragten.cells.errors import NA, NUM, VALUE, Error, Failure, T, Unsupported, checked, fail
from kragten.cells.formula import Formula
from kragten.cells.values import Argument, Grid, Number, Result, Value, as_grid, is_number

MAX_ARRAY = 2_000_000
MAX_TEXT = 32_767
F = TypeVar("F", bound=Callable[..., Any])


def toolpak_number(value: Value) -> float:
    """A plain number for a function of the old Analysis ToolPak, which takes no TRUE or FALSE."""
    return fail(VALUE) if type(value) is bool else exact(value)


CONVERSIONS: dict[str, Callable[[Value], Value]] = {
    "n": number,
    "p": plain,
    "i": lambda value: int(plain(value)),
    "k": toolpak_number,
    "w": lambda value: checked(VALUE if type(value) is bool else value),
    "t": text,
    "b": truth,
    "v": checked,
    "e": lambda value: value,
}


@dataclass(frozen=True)
class Function:
    name: str
    run: Callable[..., Result]
    signature: str
    fewest: int
    contextual: bool = False  # it takes the evaluator first
    scans: bool = False  # it goes through its ranges on each call
    # Those of the optional arguments, if one that is left empty has its default, and is no 0.
    defaults: tuple[Result, ...] = ()

    @property
    def module(self) -> str:
        return self.run.__module__.rpartition(".")[2]

    def kinds(self, count: int) -> str:
        fixed, _, repeating = self.signature.partition("*")
        if count < self.fewest or (count > len(fixed) and not repeating):
            raise Unsupported(f"{self.name} with {count} arguments")
        return (fixed + repeating * count)[:count]

    def takes_default(self, position: int) -> bool:
        return 0 <= position - self.fewest < len(self.defaults)

    def default(self, position: int) -> "Code":
        return lambda *_: self.defaults[position - self.fewest]


class Context(Protocol):
    """What formulas and contextual functions may ask of the evaluator, which documents each."""

    book: Book
    cell: Cell
    known: Callable[[Cell], Value]
    supplied: Mapping[str, Callable[..., Argument]]
    ungated: bool
    tallies: dict[Hashable, Any]

    def read(self, cell: Cell) -> Value: ...
    def grid(self, area: Area) -> Grid: ...
    def array(self, area: Area) -> Grid: ...
    def sized(self, area: Area) -> Area: ...
    def formula(self, cell: Cell) -> Formula: ...
    def counted(self, grid: Grid) -> Grid: ...
    def resolved(self, result: Result, array: bool) -> Argument: ...
    def single(self, result: Argument) -> Value: ...
    def call(self, function: Function, arguments: Sequence[object]) -> Result: ...
    def spend(self, cells: int) -> None: ...


Operands = tuple[Result | Unsupported, ...]  # of a formula, and behind them the values that LET and LAMBDA name
CodeOf = Callable[[Context, Operands], T]  # a compiled formula, or a part of one
Code = CodeOf[Result]
FUNCTIONS: dict[str, Function] = {}


def function(
    names: str, kinds: str, contextual: bool = False, indexed: bool = False, defaulting: bool = False
) -> Callable[[F], F]:
    """Register a function. If `indexed` it does not go through its ranges; if `defaulting`, gaps have defaults."""

    def register(run: F) -> F:
        parameters = signature(run).parameters.values()
        fewest = sum(p.default is p.empty and p.kind != Parameter.VAR_POSITIONAL for p in parameters) - contextual
        defaults = tuple(p.default for p in parameters if defaulting and p.default is not p.empty)
        scans = not indexed and bool(set(kinds) & set("aAULx"))
        for name in names.split():
            FUNCTIONS[name] = Function(name, run, kinds, fewest, contextual, scans, defaults)
        return run

    return register


def require(condition: object, error: Error = NUM) -> None:
    if not condition:
        raise Failure(error)


def require_room(cells: float) -> None:
    if cells > MAX_ARRAY:
        raise Unsupported(f"an array of more than {MAX_ARRAY:,} cells")


def is_countable(value: Value) -> TypeGuard[Number]:
    """Whether an entry of a range is a number. An error among them is raised."""
    return is_number(checked(value))


def numbers_in(arguments: Iterable[Argument]) -> list[Number]:
    """Text, booleans and blanks are passed over in a range, and converted when given directly."""
    found: list[Number] = []
    for argument in arguments:
        if isinstance(argument, Grid):
            found += [x for x in argument if type(x) is float or is_countable(x)]
        else:
            found.append(number(argument))
    return found


def with_text(arguments: Iterable[Argument]) -> list[Number]:
    """The numbers for the functions that end in A: text in a range counts as 0, and TRUE as 1."""
    found: list[Number] = []
    for a in arguments:
        items = [0.0 if isinstance(x, str) else x for x in a if x is not None] if isinstance(a, Grid) else [a]
        found += map(number, items)
    return found


def paired(ys: Argument, xs: Argument) -> tuple[list[Number], list[Number]]:
    """The entries of two lists where both have a number."""
    a, b = list(as_grid(checked(ys))), list(as_grid(checked(xs)))
    if len(a) != len(b):
        raise Failure(NA)
    pairs = [(y, x) for y, x in zip(a, b, strict=True) if is_countable(y) & is_countable(x)]
    return [number(y) for y, _ in pairs], [number(x) for _, x in pairs]


def elementwise(function: Callable[..., Argument], arguments: Sequence[object], spread: Sequence[bool]) -> Grid:
    """The function of each entry of the arguments that are `spread`, which are Grids."""
    grids = {i: a for i, a in enumerate(arguments) if spread[i] and isinstance(a, Grid)}
    height, width = max(g.height for g in grids.values()), max(g.width for g in grids.values())
    require_room(height * width)

    lists = (_stretched(grids[i], height, width) if i in grids else repeat(a) for i, a in enumerate(arguments))
    results: list[Value] = []
    last: tuple[object, ...] = ()
    for entries in zip(*lists, strict=False):
        if not last or not all(map(is_, entries, last)):  # the unused rows of a template are all alike
            try:
                result = function(*(last := entries))
            except Failure as failure:
                result = failure.error
        results.append(result.rows[0][0] if isinstance(result, Grid) else result)
    return Grid([results[i : i + width] for i in range(0, len(results), width)])


def _stretched(grid: Grid, height: int, width: int) -> Iterable[Value]:
    if (grid.height, grid.width) == (height, width):
        return grid
    return (grid.at(row, column) for row in range(height) for column in range(width))


class Lazy:
    """An argument that is worked out only if it is asked for, as the branches of IF are."""

    __slots__ = ("_array", "_code", "_evaluator", "_operands")

    def __init__(self, evaluator: Context, code: Code, operands: Operands, array: bool) -> None:
        self._evaluator, self._code, self._operands, self._array = evaluator, code, operands, array

    def raw(self) -> Result:
        """Its result, which may be a reference."""
        try:
            return self._code(self._evaluator, self._operands)
        except Failure as failure:
            return failure.error

    def value(self) -> Argument:
        return self._evaluator.resolved(self.raw(), self._array)
