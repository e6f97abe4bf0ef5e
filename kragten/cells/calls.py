"""Calling a worksheet function: its arguments are converted as its signature says, and arrays are spread over it."""

from collections.abc import Sequence
from typing import Any

from kragten.cells.address import Area, Areas
from kragten.cells.errors import Error, Failure, NotCarried, T, Unsupported
from kragten.cells.functions.registry import CONVERSIONS, Code, CodeOf, Context, Function, Lazy, Operands, elementwise
from kragten.cells.values import Argument, Grid, Result


def failing_softly(code: CodeOf[T]) -> CodeOf[T | Error]:
    """The same code, which gives an error as a value where it would raise it."""

    def run(ev: Context, operands: Operands) -> T | Error:
        try:
            return code(ev, operands)
        except Failure as failure:
            return failure.error

    return run


def argument(code: Code, kind: str, array: bool) -> CodeOf[Result | Lazy]:
    """The code of one argument. For the kinds that take a range's values, it turns a reference into them."""
    if kind == "l":
        return lambda ev, operands: Lazy(ev, code, operands, array)
    if kind not in "aALU":
        return code

    def run(ev: Context, operands: Operands) -> Result:
        value = code(ev, operands)
        if type(value) is Area:
            return ev.array(value) if kind == "A" else ev.grid(value)
        if type(value) is Areas:
            if kind in "AL":
                raise Unsupported("a reference to several sheets or areas where one range is expected")
            return Grid([[x] for area in value for x in ev.grid(area)])
        return value

    return run


def call_of(function: Function, codes: Sequence[CodeOf[Result | Lazy]]) -> Code:
    kinds = function.kinds(len(codes))
    conversions = [(i, CONVERSIONS[kind]) for i, kind in enumerate(kinds) if kind in CONVERSIONS]

    def invoke(ev: Context, arguments: list[Any]) -> Result:
        try:
            for i, convert in conversions:
                arguments[i] = convert(arguments[i])
            return ev.call(function, arguments)
        except NotCarried as error:
            raise NotCarried(*error.args or (function.name,)) from None

    def run(ev: Context, operands: Operands) -> Result:
        arguments = []
        for code in codes:
            try:
                arguments.append(code(ev, operands))
            except Failure as failure:
                arguments.append(failure.error)
            except NotCarried as error:  # a comparison has no name of its own, so the IF that asks for it is named
                raise NotCarried(*error.args or ([function.name] if kinds[0] == "x" else [])) from None
        for i, _ in conversions:
            if type(arguments[i]) is Grid:
                spread = [type(a) is Grid and kind in CONVERSIONS for a, kind in zip(arguments, kinds, strict=True)]
                return ev.counted(elementwise(lambda *a: _entry(ev, invoke(ev, list(a))), arguments, spread))
        return invoke(ev, arguments)

    return run


def choice_of(function: Function, test: CodeOf[Argument], branches: Sequence[Code], array: bool) -> Code:
    """A call of IF. Most formulas have one, so a test that is plainly TRUE or FALSE goes straight to its branch."""
    then, otherwise, *_ = *branches, lambda *_: False

    def run(ev: Context, operands: Operands) -> Result:
        try:
            try:
                holds = test(ev, operands)
            except Failure as failure:
                holds = failure.error
            if type(holds) is not bool or ev.ungated:
                return ev.call(function, [holds, *(Lazy(ev, code, operands, array) for code in branches)])
            try:
                return then(ev, operands) if holds else otherwise(ev, operands)
            except Failure as failure:
                return failure.error
        except NotCarried as error:
            raise NotCarried(*error.args or (function.name,)) from None

    return run


def _entry(ev: Context, result: Result) -> Argument:
    """One entry of an array. Excel can keep a whole range there, for SUBTOTAL to add up; we cannot."""
    if type(result) is Area and not result.is_cell:
        raise Unsupported("an array of ranges")
    return ev.resolved(result, True)
