"""A Kragten table: a base result, and a column for each input that is stepped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from kragten.audit.formulas.graph import Offset
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.formulas.products import Factors, cut, is_operation
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.kragten.comparison import Comparison, Step
from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value

SAME_STEP = 1e-4  # a step is a difference of two close numbers, and so has fewer digits than its u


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

    @property
    def step(self) -> Step | None:
        return max(self.comparison.steps, key=lambda step: step.size != 0, default=None)


@dataclass(frozen=True)
class KragtenTable:
    base: Cell
    columns: Sequence[Column]
    direction: Offset | None  # from one column to the next, if their results stand in line
    opposite: "KragtenTable | None" = None  # the columns that step down, if each difference is a central one

    @property
    def along(self) -> int:
        """The axis on which the cells of one column differ: the row, unless the table is laid out in rows."""
        return ROW if self.direction and self.direction[COLUMN] else COLUMN

    @property
    def has_base_in_line(self) -> bool:
        return all(self.base[axis] == self.columns[0].cell[axis] for axis in (0, self.along))

    @property
    def sides(self) -> list["KragtenTable"]:
        """A central table has a second set of columns."""
        return [self, self.opposite] if self.opposite else [self]

    @cached_property
    def steps(self) -> list[Step]:
        return [step for column in self.columns for step in column.comparison.steps]

    def u_cell_of(self, step: Step) -> Cell | None:
        """The one cell of a step that is its own: a fraction of u is shared by all."""
        own = [c for c in step.uses if not step.uses[1:] or 2 * sum(c in s.uses for s in self.steps) <= len(self.steps)]
        return own[0] if len(own) == 1 else None


def differences_in(factors: Factors) -> list[tuple[Difference, float]]:
    """The differences that are factors of a term, with their powers."""
    found: dict[tuple[Cell, float], tuple[Difference, float]] = {}
    for factor in (f for f in cut(factors) if f.power > 0 and f.holds("sum")):
        (*rest, last), key = factor.content.arguments, (factor.place, factor.content.value)
        if is_operation(last, "neg") and is_operation(minus := last.arguments[0], "cell"):
            plus = rest[0] if len(rest) == 1 else Traced("sum", tuple(rest), key[1] + minus.value)
            found[key] = Difference(key[0], plus, minus.cell, key[1]), factor.power + found.get(key, (0, 0))[1]
    return list(found.values())
