"""A Kragten table: a base result, and a lane for each input that is stepped."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, Offset
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.formulas.products import Product, content_of, is_operation
from kragten.audit.formulas.roots import Term
from kragten.audit.tables.lanes import Comparison, Step
from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value

KIND = "Kragten table"


@dataclass(frozen=True)
class Difference:
    holder: Cell
    plus: Value
    minus: Cell
    value: float

    @property
    def sides(self) -> list[Cell]:
        return [self.minus, *([self.plus.cell] if is_operation(self.plus, "cell") else [])]


@dataclass(frozen=True)
class Lane:
    """A column, or a row, of the table."""

    cell: Cell  # its result
    comparison: Comparison
    change: float  # its result less the base
    difference: Difference | None = None
    term: Term | None = None
    power: float = 2.0
    path: tuple[Cell, ...] = ()  # the cells between its result and the sum

    @property
    def step(self) -> Step | None:
        steps = self.comparison.steps
        return max(steps, key=lambda step: step.size != 0) if steps else None


@dataclass(frozen=True)
class Table:
    base: Cell
    lanes: Sequence[Lane]
    direction: Offset | None  # from one lane to the next, if their results stand in line
    central: bool = False  # each difference is between a step up and a step down
    opposite: "Table | None" = None  # the lanes that a central table subtracts

    @property
    def along(self) -> int:
        """The axis on which the cells of one lane differ: the row, if the lanes are columns."""
        return ROW if self.direction and self.direction[COLUMN] else COLUMN


def differences_in(graph: Graph, product: Product) -> list[tuple[Difference, float]]:
    """The differences that are factors of a term, with their powers."""
    found: dict[tuple[Cell, float], tuple[Difference, float]] = {}
    for factor in product.factors:
        node, holder = content_of(graph, factor), factor.place
        if factor.power > 0 and is_operation(node, "sum") and is_operation(last := node.arguments[-1], "neg"):
            rest, minus = node.arguments[:-1], last.arguments[0]
            if is_operation(minus, "cell"):
                plus = rest[0] if len(rest) == 1 else Traced("sum", rest, node.value + minus.value)
                earlier = found[holder, node.value][1] if (holder, node.value) in found else 0.0
                found[holder, node.value] = Difference(holder, plus, minus.cell, node.value), factor.power + earlier
    return list(found.values())


def u_cell_of(table: Table, step: Step) -> Cell | None:
    """The one cell of a step that is its own: a fraction of u is shared by all."""
    if len(step.uses) < 2:
        return step.uses[0] if step.uses else None
    steps = [s for lane in table.lanes for s in lane.comparison.steps]
    own = [c for c in step.uses if 2 * sum(c in s.uses for s in steps) <= len(steps)]
    return own[0] if len(own) == 1 else None
