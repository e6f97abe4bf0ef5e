"""Turns a formula's tree into nested Python functions of (evaluator, operands). No text is ever executed."""

from collections.abc import Callable
from typing import Any

from kragten.cells.address import Area
from kragten.cells.arithmetic import apply, compare, nearly_equal
from kragten.cells.functions import FUNCTIONS, VOLATILE
from kragten.cells.functions.registry import MAX_TEXT, Function, Lazy, elementwise
from kragten.cells.parser import Node
from kragten.cells.values import (
    VALUE,
    Error,
    Failure,
    Grid,
    NotCarried,
    Unsupported,
    Value,
    as_grid,
    checked,
    number,
    plain,
    text,
    truth,
)

Code = Callable[[Any, tuple[Any, ...]], Any]
_CONVERSIONS: dict[str, Callable[[Value], Value]] = {
    "n": number,
    "p": plain,
    "i": lambda value: int(plain(value)),
    "t": text,
    "b": truth,
    "v": checked,
    "e": lambda value: value,
}


def _joined(a: Value, b: Value) -> str:
    if len(result := text(a) + text(b)) > MAX_TEXT:
        raise Failure(VALUE)
    return result


def _arithmetic(sign: str) -> Callable[[Value, Value], Value]:
    return lambda a, b: apply(sign, a if type(a) is float else number(a), b if type(b) is float else number(b))


def _snapping(sign: str) -> Callable[[Value, Value], Value]:
    """Excel makes a formula's last subtraction zero when its operands agree to about fifteen digits."""
    usual, flip = _arithmetic(sign), 1.0 if sign == "-" else -1.0
    return lambda a, b: 0.0 if type(a) is float and type(b) is float and nearly_equal(a, flip * b) else usual(a, b)


_OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    **{sign: _arithmetic(sign) for sign in "+-*/^"},
    "&": _joined,
    "=": lambda a, b: compare(a, b) == 0,
    "<>": lambda a, b: compare(a, b) != 0,
    "<": lambda a, b: compare(a, b) < 0,
    ">": lambda a, b: compare(a, b) > 0,
    "<=": lambda a, b: compare(a, b) <= 0,
    ">=": lambda a, b: compare(a, b) >= 0,
}


def compile_formula(tree: Node, array: bool) -> Code:
    """In an array formula a range stays whole; elsewhere an operator takes the cell in line with the formula."""
    return _chain(tree, array, last=True) if tree[0] == "chain" else _scalar(tree, array)


def _raw(node: Node, array: bool) -> Code:
    """Code that may give a reference."""
    match node:
        case ("value", value):
            return lambda ev, operands: value
        case ("slot", index):
            return lambda ev, operands: _operand(operands[index])
        case ("group", inner):
            return _raw(inner, array)
        case ("chain", _, _):
            return _chain(node, array)
        case ("neg", inner):
            return _call(Function("-", lambda x: apply("neg", x), "n", 1), (inner,), array)
        case ("array", rows):
            cells = [[_scalar(item, False) for item in row] for row in rows]
            return lambda ev, operands: Grid([[ev.single(item(ev, operands)) for item in row] for row in cells])
        case ("span", *corners):
            parts = [_raw(corner, array) for corner in corners]
            return lambda ev, operands: _span([part(ev, operands) for part in parts])
        case ("call", name, arguments) if name in FUNCTIONS:
            return _call(FUNCTIONS[name], arguments, array)
        case ("call", name, _) if name in VOLATILE:
            raise Unsupported(f"the volatile function {name}")
        case ("call", name, arguments):
            return _supplied(name, arguments)
    raise Unsupported(f"the name {node[1]}")


def _operand(operand: Any) -> Any:
    if type(operand) is Unsupported:
        raise Unsupported(*operand.args)
    return operand


def _span(corners: list[Any]) -> Area:
    if any(type(checked(corner)) is not Area or corner.sheet != corners[0].sheet for corner in corners):
        raise Failure(VALUE)
    _, tops, lefts, bottoms, rights = zip(*corners, strict=True)
    return Area(corners[0].sheet, min(tops), min(lefts), max(bottoms), max(rights))


def _scalar(node: Node, array: bool) -> Code:
    """Code that gives a value or a Grid, never a reference."""
    if node[0] == "slot":
        index = node[1]

        def read(ev: Any, operands: tuple[Any, ...]) -> Value:
            area = operands[index]
            if type(area) is Area and area[1] == area[3] and area[2] == area[4]:
                return ev.read(area[:3])
            return ev.resolved(_operand(area), array)

        return read
    code = _raw(node, array)
    if node[0] in ("value", "chain", "neg"):
        return code
    return lambda ev, operands: ev.resolved(code(ev, operands), array)


def _chain(node: Node, array: bool, last: bool = False) -> Code:
    first = _scalar(node[1], array)
    rest = [(_OPERATORS[sign], _scalar(operand, array)) for sign, operand in node[2]]
    if last and (sign := node[2][-1][0]) in "+-":
        rest[-1] = (_snapping(sign), rest[-1][1])

    def run(ev: Any, operands: tuple[Any, ...]) -> Value:
        a = first(ev, operands)
        for operator, code in rest:
            b = code(ev, operands)
            if type(a) is Grid or type(b) is Grid:
                a = ev.counted(elementwise(operator, (a, b), (type(a) is Grid, type(b) is Grid)))
            else:
                a = operator(a, b)
        return a

    return run


def _argument(node: Node, kind: str, array: bool) -> Code:
    code = _scalar(node, array) if kind in _CONVERSIONS else _raw(node, array or kind in "AR")

    def run(ev: Any, operands: tuple[Any, ...]) -> Any:
        try:
            value = code(ev, operands)
        except Failure as failure:
            value = failure.error
        return ev.grid(value) if type(value) is Area and kind in "aA" else value

    if kind == "l":
        return lambda ev, operands: Lazy(ev, lambda: run(ev, operands), array)
    return run


def _call(function: Function, nodes: tuple[Node, ...], array: bool) -> Code:
    kinds = function.kinds(len(nodes))
    codes = [_argument(node, kind, array) for node, kind in zip(nodes, kinds, strict=True)]
    conversions = [_CONVERSIONS.get(kind) for kind in kinds]

    def invoke(ev: Any, *arguments: Value) -> Value:
        try:
            converted = [f(a) if f else a for f, a in zip(conversions, arguments, strict=True)]
            return ev.call(function, converted)
        except NotCarried as error:
            raise NotCarried(*error.args or (function.name,)) from None

    def run(ev: Any, operands: tuple[Any, ...]) -> Value:
        arguments = [code(ev, operands) for code in codes]
        spread = [type(a) is Grid and f is not None for f, a in zip(conversions, arguments, strict=True)]
        if any(spread):
            return ev.counted(elementwise(lambda *a: ev.resolved(invoke(ev, *a), True), arguments, spread))
        return invoke(ev, *arguments)

    return run


def _supplied(name: str, nodes: tuple[Node, ...]) -> Code:
    """A function that the evaluator's owner may supply, in place of a macro."""
    codes = [_argument(node, "A", True) for node in nodes]

    def run(ev: Any, operands: tuple[Any, ...]) -> Value:
        if name not in ev.supplied:
            raise Unsupported(f"the unknown function {name}")
        grids = [as_grid(code(ev, operands)) for code in codes]
        if not all(x is None or type(x) in (float, str, bool, Error) for grid in grids for x in grid):
            raise NotCarried(name)
        return ev.supplied[name](*grids)

    return run
