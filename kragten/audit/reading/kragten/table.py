"""A Kragten table: a base result, and a column for each input that is stepped."""

from collections.abc import Sequence
from dataclasses import dataclass

from kragten.audit.formulas.graph import Offset
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.formulas.products import Factors, cut, is_operation
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.kragten.comparison import Comparison, Step
from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value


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
class Column:
    """It may be laid out as a row."""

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
class KragtenTable:
    base: Cell
    columns: Sequence[Column]
    direction: Offset | None  # from one column to the next, if their results stand in line
    central: bool = False  # each difference is between a step up and a step down
    opposite: "KragtenTable | None" = None  # the columns that a central table subtracts

    @property
    def along(self) -> int:
        """The axis on which the cells of one column differ: the row, unless the table is laid out in rows."""
        return ROW if self.direction and self.direction[COLUMN] else COLUMN

    @property
    def sides(self) -> list["KragtenTable"]:
        """A central table has a second set of columns."""
        return [self, self.opposite] if self.opposite else [self]


def differences_in(factors: Factors) -> list[tuple[Difference, float]]:
    """The differences that are factors of a term, with their powers."""
    found: dict[tuple[Cell, float], tuple[Difference, float]] = {}
    for factor in cut(factors):
        node, holder = factor.content, factor.place
        if factor.power > 0 and is_operation(node, "sum") and is_operation(last := node.arguments[-1], "neg"):
            rest, minus = node.arguments[:-1], last.arguments[0]
            if is_operation(minus, "cell"):
                plus = rest[0] if len(rest) == 1 else Traced("sum", rest, node.value + minus.value)
                earlier = found[holder, node.value][1] if (holder, node.value) in found else 0.0
                found[holder, node.value] = Difference(holder, plus, minus.cell, node.value), factor.power + earlier
    return list(found.values())


def u_cell_of(table: KragtenTable, step: Step) -> Cell | None:
    """The one cell of a step that is its own: a fraction of u is shared by all."""
    if len(step.uses) < 2:
        return step.uses[0] if step.uses else None
    steps = [s for column in table.columns for s in column.comparison.steps]
    own = [c for c in step.uses if 2 * sum(c in s.uses for s in steps) <= len(steps)]
    return own[0] if len(own) == 1 else None
