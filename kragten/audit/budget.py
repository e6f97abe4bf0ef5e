"""The table that the GUM would print, for any budget. `reading` fills it in; the proof and the rules read it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kragten.audit.faults import MATERIAL
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.points import Input
from kragten.audit.formulas.products import Factor, Factors, gain_of, powers_of, walk
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.reading.distributions import NamedDistribution
from kragten.audit.reading.expansion import Multiple
from kragten.audit.reading.freedom import Freedom
from kragten.audit.reading.kragten.table import KragtenTable
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.statistics import SheetStatistic
from kragten.cells.address import Cell
from kragten.cells.traced import value_of

KRAGTEN, TABLE, BY_HAND, SUM_OF_SQUARES = "Kragten table", "GUM table", "propagation formula", "sum of squares"
NEARLY = 0.05  # of a derivative: as with a finite difference, a rounded coefficient, or a small blank that is neglected


class Unexplained(NamedTuple):
    """What fits no field of the table, or fits only on an assumption that the sheet does not state."""

    why: str  # one of `wording.GAPS`
    cell: Cell
    value: float = 0.0


@dataclass(frozen=True, eq=False)
class Line:
    """One source of uncertainty. Its term under the root is ± (u · sensitivity) to the `power`."""

    term: Term
    u: Factors
    sensitivity: Factors
    power: float = 2.0
    amount: Factor | None = None  # the figure as it is stated, inside `u`
    divisors: Factors = ()  # and what turns that into u: √3, k, √n, or t
    distribution: NamedDistribution | None = None
    scatter: SheetStatistic | None = None  # the SD that is its amount
    unexplained: tuple[Unexplained, ...] = ()
    # The rest needs a result.
    input: Input | None = None
    input_cell: Cell | None = None  # of the cells that show the input, the nearest
    value: float = math.nan  # of the input
    derivative: float = math.nan  # of the result, by the input
    direction: float = 0.0  # has the sign of its contribution, where the sheet works that out by a step
    per: float = 0.0  # 1, 100 or 1e6 if u is relative to the input
    typed: float | None = None  # how far a typed sensitivity coefficient may be off by its rounding
    follows: bool = False  # its sensitivity follows this input's derivative, up to a factor, and so points to it
    placed: bool = False  # its u stands by this input
    own_u: Cell | None = None  # what stands by its input, if the line takes another u

    @property
    def size(self) -> float:
        """Its contribution, in the unit of the root."""
        return gain_of(self.u) * gain_of(self.sensitivity)

    @property
    def sign(self) -> float:
        return -1.0 if self.term.value < 0 else 1.0

    @property
    def place(self) -> Cell:
        """The cell by whose labels it is named."""
        return self.input_cell or self.cell

    @property
    def way(self) -> float:
        """The sign of its contribution, as the sheet has it where there is no derivative."""
        own = value_of(self.term.base) if math.isnan(self.derivative) else self.derivative
        return math.copysign(1.0, self.direction or own)

    @property
    def divisor(self) -> float:
        return 1 / (gain_of(self.divisors) or math.inf) if self.divisors else 1.0

    def assumes(self, why: str) -> bool:
        return any(one.why == why for one in self.unexplained)

    @cached_property
    def u_cells(self) -> list[Cell]:
        """The cells from that of its u back to that of its amount."""
        return [f.cell for f in walk(self.u, lambda f: f is self.amount) if f.cell and f.power > 0]

    @property
    def cell(self) -> Cell:
        """The cell in which its amount is stated."""
        return self.amount.place if self.amount else self.term.owner


@dataclass(frozen=True, eq=False)
class Cross:
    """The correlation terms of two lines. Their sum is `times` · r · the two signed contributions."""

    pair: tuple[int, int]
    terms: tuple[Term, ...]
    stated: Factor | None  # its r, or its covariance; None if a number in the formula holds it
    is_covariance: bool
    times: float  # 2, if it is right
    r: float

    @property
    def value(self) -> float:
        return math.fsum(term.value for term in self.terms)


class Omitted(NamedTuple):
    """A figure that stands where a source would, and that the root does not reach."""

    cell: Cell
    variance: float  # that it would add under the root
    certain: bool  # it is a copy of the other terms, a column of the Kragten table, or the u of an input
    input_cell: Cell | None = None


@dataclass(frozen=True, eq=False)
class SheetBudget:
    """A budget as a sheet works it out.

    `u_cell` holds `outer` · `coverage` · √(the lines' terms + the cross terms). With a result, that stands for `unit` ·
    `coverage` · its standard uncertainty, over the result if `relative`.
    """

    kind: str
    graph: Graph
    root: Root
    lines: Sequence[Line]
    u_cell: Cell
    outer: Factors
    crosses: Sequence[Cross] = ()
    coverage: Factors = ()
    unit: float = 1.0
    relative: bool = False
    result: Cell | None = None
    model: SheetModel | None = None
    kragten: KragtenTable | None = None
    near: bool = False  # the result stands by its u
    firm: bool = False  # the evidence for this result is enough to call a line wrong
    told: bool = False  # the user has named the result
    is_uncertainty: bool = True  # False for a spread or a distance, which is judged only as a sum of squares
    omitted: Sequence[Omitted] = ()
    unexplained: Sequence[Unexplained] = ()
    multiples: Sequence[Multiple] = ()  # U, and whatever else is made from u
    freedom: Sequence[Freedom] = ()

    @cached_property
    def sources(self) -> list[Line]:
        """The lines that are shown. A template's spare columns, which hold a bare 0, are not."""
        return [line for line in self.lines if line.term.value or (line.u_cells and (line.input or not self.kragten))]

    @cached_property
    def tied(self) -> list[Line]:
        return [line for line in self.lines if line.input is not None]

    @property
    def is_off(self) -> bool:
        return not all(self.is_right(line, NEARLY) for line in self.tied)

    @property
    def value(self) -> float:
        return self.graph.figure(self.result) if self.result else math.nan

    @property
    def expanded(self) -> Multiple | None:
        """Its U: the first cell that is the root times a coverage factor."""
        return next((one for one in self.multiples if one.ks and one.whole and one.power == 1), None)

    @property
    def gain(self) -> float:
        """What turns a contribution under the root into one to the result's standard uncertainty."""
        return gain_of(self.outer) * (abs(self.value) if self.relative else 1.0) / self.unit

    @cached_property
    def is_rounded(self) -> bool:
        """Whether a formula rounds on the way from the lines to the cell of u."""
        terms = self.root.terms
        cells = {self.u_cell, *powers_of(self.outer), *(c for term in terms for c in (*term.path, *term.powers))}
        return any("ROUND" in self.graph.book.formulas.get(cell, "").upper() for cell in cells)

    def standard_u(self, line: Line) -> float:
        """The standard uncertainty of the line's input, in the input's unit."""
        return gain_of(line.u) * (abs(line.value) / line.per if line.per else 1)

    def due(self, line: Line) -> float:
        """The size that the line would have by the GUM."""
        return abs(line.derivative) * self.standard_u(line) / self.gain if self.gain else math.nan

    def is_right(self, line: Line, within: float = MATERIAL) -> bool:
        return close(line.size, self.due(line), within)

    def with_sizes(self, sizes: dict[Line, float]) -> float:
        """What the root's cell would show if these lines had other contributions."""
        return self.root.with_variance(*(x for line, size in sizes.items() for x in (size * size, -line.term.value)))
