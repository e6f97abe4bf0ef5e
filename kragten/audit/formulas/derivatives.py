"""The derivatives of one traced formula by the cells that it reads."""

import math
from collections.abc import Callable

from kragten.cells.address import Cell
from kragten.cells.dual import PARTIALS
from kragten.cells.traced import Traced
from kragten.cells.values import Value

_MOST_AVERAGED = 12  # beyond this, a mean is an input of its own, not a formula in its readings


def is_sealed(node: Traced) -> bool:
    """Whether it is a function whose arithmetic the trace does not show, such as SLOPE."""
    return node.operation[0].isupper() and (node.operation != "AVERAGE" or len(node.arguments) > _MOST_AVERAGED)


def has_sealed(node: Value) -> bool:
    return isinstance(node, Traced) and (is_sealed(node) or any(map(has_sealed, node.arguments)))


def slopes_in(top: Value, value: Callable[[Value], float]) -> dict[Cell, float]:
    """`value` gives each part of the formula. What a sealed function reads is left out."""
    found: dict[Cell, float] = {}
    stack = [(top, 1.0)]
    while stack:
        node, outer = stack.pop()
        if not isinstance(node, Traced) or is_sealed(node):
            continue
        if node.operation == "cell":
            found[node.cell] = found.get(node.cell, 0.0) + outer
            continue
        point = [value(argument) for argument in node.arguments]
        for i, argument in enumerate(node.arguments):
            if isinstance(argument, Traced):
                stack.append((argument, outer * _partial(node.operation, i, value(node), point)))
    return found


def _partial(operation: str, i: int, result: float, point: list[float]) -> float:
    try:
        match operation:
            case "sum":
                return 1.0
            case "AVERAGE":
                return 1 / len(point)
            case "*":
                return math.prod(point[:i]) * math.prod(point[i + 1 :])
            case "inv":
                return -result * result
        return PARTIALS[operation][i](result, *point)
    except (ArithmeticError, ValueError):
        return math.nan
