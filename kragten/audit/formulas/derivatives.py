"""The derivatives of one traced formula by the cells that it reads, on floats or on arrays."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kragten.audit.formulas.walks import nodes_in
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


def sealed_in(top: Value) -> list[Traced]:
    return list(filter(is_sealed, nodes_in(top, is_sealed)))


def slopes_in(top: Value, value: Callable[[Value], Any]) -> Iterator[tuple[Traced, Input, Any]]:
    """By each cell and bracket in it. `value` gives each part of the formula. Sealed functions are not entered."""
    stack: list[tuple[Traced, Any]] = [(top, 1.0)] if isinstance(top, Traced) else []
    while stack:
        node, outer = stack.pop()
        if node.operation == "cell":
            yield node, node.cell, outer
        elif node is not top and (node.operation == "sum" or node.operation[0].isupper()):
            yield node, Bracket(node.operation, node.value, tuple(cells_in(node))), outer
        if node.arguments and not is_sealed(node):
            point, result = [value(argument) for argument in node.arguments], value(node)
            traced = ((i, part) for i, part in enumerate(node.arguments) if isinstance(part, Traced))
            stack += ((part, outer * _partial(node.operation, i, result, point)) for i, part in traced)


def _partial(operation: str, i: int, result: Any, point: list[Any]) -> Any:
    match operation:
        case "sum" | "neg" | "AVERAGE":
            return {"sum": 1.0, "neg": -1.0, "AVERAGE": 1 / len(point)}[operation]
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
