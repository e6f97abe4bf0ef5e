"""A formula taken apart into its shape and its operands."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kragten.cells.address import Anchors, Area, Areas
from kragten.cells.errors import Error, Unsupported
from kragten.cells.parser import Node

Operand = Area | Areas | str | Error | Unsupported  # the last stands for a link, or a name that is not known


@dataclass(eq=False)
class Shape:
    """What all copies of a formula have in common."""

    text: str
    tree: Node
    compiled: dict[object, Any] = field(default_factory=dict)  # for each way of evaluating it

    @property
    def is_link(self) -> bool:
        """Whether it is one operand and nothing more, as =B2 is."""
        return bool(self.tree[0] == "slot")


class Formula(NamedTuple):
    shape: Shape
    operands: tuple[Operand, ...]
    anchors: tuple[Anchors, ...]  # of each operand; empty where the formula has no $
    text: str

    @property
    def areas(self) -> list[Area]:
        return areas_among(self.operands)


def areas_among(operands: Iterable[object]) -> list[Area]:
    found = []
    for operand in operands:
        if type(operand) is Area:
            found.append(operand)
        elif type(operand) is Areas:
            found += operand
    return found
