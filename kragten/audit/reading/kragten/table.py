"""A Kragten table: a base result, and a column for each input that is stepped."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_high, median_low

from kragten.audit.formulas.graph import Graph, Offset, moved, offset
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.formulas.products import Factors, cut, is_operation
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.kragten.comparison import InputStep, Match
from kragten.cells.address import Cell
from kragten.cells.traced import Traced
from kragten.cells.values import Value

SAME_STEP = 1e-4  # a step is a difference of two close numbers, and so has fewer digits than its u
LEAST_STEP = 1e-11  # of a value: a step in its last digits is not the u that was added


@dataclass(frozen=True)
class Delta:
    holder: Cell
    plus: Value
    minus: Cell
    value: float

    @property
    def sides(self) -> list[Cell]:
        return [self.minus, *([self.plus.cell] if is_operation(self.plus, "cell") else [])]


@dataclass(frozen=True)
class KragtenColumn:
    """The result with one input stepped, and its difference from the base. It may be laid out as a row."""

    cell: Cell  # its result
    comparison: Match
    change: float  # its result less the base
    difference: Delta | None = None
    term: Term | None = None
    power: float = 2.0

    @property
    def step(self) -> InputStep | None:
        return max(self.comparison.steps, key=lambda step: step.size != 0, default=None)


@dataclass(frozen=True)
class KragtenTable:
    base: Cell
    columns: Sequence[KragtenColumn]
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
        """The table, and for a central one its second set of columns."""
        return [self, self.opposite] if self.opposite else [self]

    @cached_property
    def steps(self) -> list[InputStep]:
        return [step for column in self.columns for step in column.comparison.steps]

    def u_cell_of(self, step: InputStep) -> Cell | None:
        """The one cell of a step that is its own: a fraction of u is shared by all."""
        own = [c for c in step.uses if not step.uses[1:] or 2 * sum(c in s.uses for s in self.steps) <= len(self.steps)]
        return own[0] if len(own) == 1 else None


def differences_in(factors: Factors) -> list[tuple[Delta, float]]:
    """The differences that are factors of a term, with their powers."""
    found: dict[tuple[Cell, float], tuple[Delta, float]] = {}
    for factor in (f for f in cut(factors) if f.power > 0 and f.holds("sum")):
        (*rest, last), key = factor.traced.arguments, (factor.place, factor.traced.value)
        if is_operation(last, "neg") and is_operation(minus := last.arguments[0], "cell"):
            plus = rest[0] if len(rest) == 1 else Traced("sum", tuple(rest), key[1] + minus.value)
            found[key] = Delta(key[0], plus, minus.cell, key[1]), factor.power + found.get(key, (0, 0))[1]
    return list(found.values())


class Diagonal:
    """The place where most steps find their u, seen from the value, and the `ratio` of it by which they step."""

    def __init__(self, graph: Graph, table: KragtenTable) -> None:
        self.graph, self.table = graph, table
        self.inputs = sorted({x for c in table.columns for x in c.comparison.copies} | {s.input for s in table.steps})
        self._stepped = {step.input for step in table.steps}
        own = [(step, u) for step in table.steps if (u := table.u_cell_of(step))]
        ratios = [step.size / size for step, u in own if (size := graph.number(u))]
        self.ratio = float(f"{min(median_low(ratios), median_high(ratios), key=abs) if ratios else 0.0:.6g}")
        # So many links lead from the input to the cell by which its u stands. That is `turned` if the values run down
        # and their u across, as in the EURACHEM guide.
        votes = Counter(
            (links, turned, offset(_turned(x, turned), u))
            for first, u in dict.fromkeys((step.input, u) for step, u in own)
            for links, x in enumerate(graph.aliases(first))
            for turned in (False, True)
        )
        usual = [key for key, count in votes.items() if (count > 1 or _is_beside(*key[1:])) and 2 * count >= len(own)]
        self._usual = max(usual, key=lambda key: (votes[key], _is_beside(*key[1:])), default=None)

    def own_u(self, x: Cell) -> Cell | None:
        if not self._usual:
            return None
        links, turned, place = self._usual
        cell = moved(_turned(self.graph.aliases(x)[: links + 1][-1], turned), place)
        return cell if self.graph.number(cell) is not None else None

    def is_stepped(self, x: Cell) -> bool:
        return any(x in self.graph.aliases(own) or own in self.graph.aliases(x) for own in self._stepped)

    def stepped(self, x: Cell, cell: Cell) -> str | None:
        """The formula that steps x as the other columns step theirs."""
        sign, factor = "+" if self.ratio > 0 else "-", "" if abs(self.ratio) == 1 else f"*{abs(self.ratio):g}"
        u = self.own_u(x) if self.ratio else None
        return u and f"{self.graph.name(x, cell)}{sign}{self.graph.name(u, cell)}{factor}"

    def unstepped(self, column: KragtenColumn) -> dict[Cell, str]:
        """The column's first copy of an input that has a u and no step, and the formula that would step it."""
        copies = sorted((cell, x) for x, cell in column.comparison.copies.items() if x not in self._stepped)
        waiting = ((c, x) for c, x in copies if (u := self.own_u(x)) and self.graph.value(u) and not self.is_stepped(x))
        return next(({cell: formula} for cell, x in waiting if (formula := self.stepped(x, cell))), {})


def _is_beside(turned: bool, place: Offset) -> bool:
    return not turned and not place[0] and 0 in place[1:]


def _turned(cell: Cell, turned: bool) -> Cell:
    return (cell[0], cell[2], cell[1]) if turned else cell
