"""LET and LAMBDA. A value that has a name is put behind the formula's operands, and is read as they are."""

from collections.abc import Callable
from dataclasses import dataclass

from kragten.cells.errors import CALC, VALUE, Error, Failure, Unsupported, checked
from kragten.cells.names import RECURSIVE
from kragten.cells.parser import Node
from kragten.cells.values import Result


@dataclass(frozen=True, eq=False)
class Lambda(Error):
    """A function as a value. Wherever a figure is wanted of it, it is the error #CALC!."""

    call: Callable[..., Result]


def as_value(call: Callable[..., Result]) -> Lambda:
    return Lambda(CALC.code, call)


def called(function: Result, *arguments: Result) -> Result:
    """Its result, which may be a reference or an error."""
    if not isinstance(function, Lambda):
        checked(function)
        raise Failure(VALUE)
    try:
        return function.call(*arguments)
    except Failure as failure:
        return failure.error


def with_scopes(node: Node, names: tuple[str, ...] = ()) -> Node:
    """The tree with a slot, counted from the end, for each name of a LET or LAMBDA. `names` are those in force.

    It gains the nodes (let, values, body) and (lambda, fewest, most, body). A LAMBDA is handed itself before its
    arguments, under no name unless it is recursive.
    """

    def inner(part: Node) -> Node:
        return with_scopes(part, names)

    match node:
        case ("name", word) if _plain(word) in names:
            return "slot", -1 - names[::-1].index(_plain(word))
        case ("call", name, arguments) if _plain(name) in names and name not in ("LET", "LAMBDA"):
            return "apply", inner(("name", name)), tuple(map(inner, arguments))
        case ("call", "LET", arguments):
            return _let(arguments, names)
        case ("call", "LAMBDA", arguments):
            return _lambda(arguments, (*names, ""))
        case ("call", name, (own, ("call", "LAMBDA", arguments))) if name == RECURSIVE:
            return _lambda(arguments, (*names, _declared(own)))
        case ("call", name, arguments):
            return "call", name, tuple(map(inner, arguments))
        case ("apply", function, arguments):
            return "apply", inner(function), tuple(map(inner, arguments))
        case ("chain", first, rest):
            return "chain", inner(first), tuple((sign, inner(part)) for sign, part in rest)
        case ("group" | "neg" | "span" | "overlap" | "union" as kind, *parts):
            return kind, *map(inner, parts)
    return node


def _plain(word: str) -> str:
    return word.upper().replace("_XLOP.", "_XLPM.", 1)


def _declared(node: Node) -> str:
    if node[0] != "name":
        raise Unsupported("a LET or LAMBDA with a name that is also a cell's or a range's")
    return _plain(node[1])


def _let(arguments: tuple[Node, ...], names: tuple[str, ...]) -> Node:
    if len(arguments) < 3 or len(arguments) % 2 == 0:
        raise Unsupported(f"LET with {len(arguments)} arguments")
    values = []
    for name, value in zip(arguments[:-1:2], arguments[1::2], strict=True):
        values.append(with_scopes(value, names))
        names = (*names, _declared(name))
    return "let", tuple(values), with_scopes(arguments[-1], names)


def _lambda(arguments: tuple[Node, ...], names: tuple[str, ...]) -> Node:
    if not arguments:
        raise Unsupported("LAMBDA with 0 arguments")
    *parameters, body = arguments
    declared = tuple(map(_declared, parameters))
    fewest = sum(not parameter[1].upper().startswith("_XLOP.") for parameter in parameters)
    return "lambda", fewest, len(parameters), with_scopes(body, (*names, *declared))
