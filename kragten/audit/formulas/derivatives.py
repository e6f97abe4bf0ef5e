"""The derivatives of one traced formula by the cells that it reads, on floats or on arrays."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kragten.cells.address import Cell
from kragten.cells.dual import PARTIALS
from kragten.cells.traced import Traced, cells_in
from kragten.cells.values import Value

_MOST_AVERAGED = 12  # beyond this, a mean is an input of its own, not a formula in its readings


class Bracket(NamedTuple):
    """A step of a model that has no cell of its own, such as (titre − blank) or a mean inside a longer formula."""

    operation: str
    value: float
    cells: tuple[Cell, ...]


Input = Cell | Bracket


def is_sealed(node: Traced) -> bool:
    """Whether it is a function whose arithmetic the trace does not show, such as SLOPE."""
    return node.operation[0].isupper() and (node.operation != "AVERAGE" or len(node.arguments) > _MOST_AVERAGED)


def sealed_in(node: Value) -> list[Traced]:
    if not isinstance(node, Traced):
        return []
    return [node] if is_sealed(node) else [found for a in node.arguments for found in sealed_in(a)]


def slopes_in(
    top: Value, value: Callable[[Value], Any], brackets: dict[Bracket, Traced] | None = None
) -> dict[Any, Any]:
    """`value` gives each part of the formula. What a sealed function reads is left out.

    With `brackets`, those inside the formula have slopes too, and are entered there.
    """
    found: dict[Input, Any] = {}
    stack: list[tuple[Value, Any]] = [(top, 1.0)] if isinstance(top, Traced) else []
    while stack:
        node, outer = stack.pop()
        if node.operation == "cell":
            found[node.cell] = found.get(node.cell, 0.0) + outer
            continue
        if brackets is not None and node is not top and (node.operation == "sum" or node.operation[0].isupper()):
            brackets[key := Bracket(node.operation, node.value, tuple(cells_in(node)))] = node
            found[key] = found.get(key, 0.0) + outer
        if not is_sealed(node):
            point, result = [value(argument) for argument in node.arguments], value(node)
            for i, argument in enumerate(node.arguments):
                if isinstance(argument, Traced):
                    stack.append((argument, outer * _partial(node.operation, i, result, point)))
    return found


def _partial(operation: str, i: int, result: Any, point: list[Any]) -> Any:
    match operation:
        case "sum":
            return 1.0
        case "neg":
            return -1.0
        case "AVERAGE":
            return 1 / len(point)
        case "*":
            return math.prod(point[:i]) * math.prod(point[i + 1 :])
        case "inv":
            return -result * result
    if isinstance(result, np.ndarray):
        if operation == "^" and not i:
            return point[1] * np.power(point[0], point[1] - 1)
        each = zip(*(x.tolist() for x in np.broadcast_arrays(result, *point)), strict=True)
        return np.array([_partial(operation, i, y, xs) for y, *xs in each], dtype=float)
    try:
        return PARTIALS[operation][i](result, *point)
    except (ArithmeticError, ValueError):
        return math.nan
