"""The ways to read one term under a root: which factor is a u, and of which input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kragten.audit.graph import Graph, close
from kragten.audit.roots import Monomial, Term, monomial
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in

BESIDE = [(0, 0, i) for i in (*range(1, 10), -1, -2)] + [(0, i, 0) for i in range(1, 5)]  # from a value to its u
_TYPE_B = (math.sqrt(3), math.sqrt(6), math.sqrt(12))


@dataclass(frozen=True)
class Reading:
    """One way to read a term: as the line of input `x`, with the uncertainty in `u_cell`."""

    term: Term
    x: Cell
    u_cell: Cell
    place: Cell  # from the value's cell to that of u
    u: float
    slope: float
    size: float  # the term's own
    slack: float
    relative: bool = False
    squared: bool = True
    weighted: bool = False  # by more than a constant, so that a fit is no accident
    derived: bool = False  # from the result or its inputs
    marked: bool = False  # as relative: by a percentage, or by a coefficient in a cell of its own

    @property
    def scale(self) -> float:
        return abs(self.slope) * self.u / self.size if self.size else math.inf

    def fits(self, scale: float, room: float = 1e-6) -> bool:
        return close(abs(self.slope) * self.u, scale * self.size, self.slack + room)


def input_beside(graph: Graph, u: Cell, place: Cell, cone: dict, result: Cell) -> Cell | None:
    cell = u[0], u[1] - place[1], u[2] - place[2]
    if cell in cone:
        return cell if cell != result else None
    return (
        next((c for c in graph.aliases(cell) if c in cone and c != result), None)
        if cell in graph.book.formulas
        else None
    )


def readings_of(
    graph: Graph, term: Term, parts: Monomial, result: Cell, gradient: dict[Cell, float]
) -> Iterator[Reading]:
    for u_cell in (c for c in parts.passed if c not in gradient):
        inputs = [(place, x) for place in BESIDE if (x := input_beside(graph, u_cell, place, gradient, result))]
        if not inputs:
            continue
        own = monomial(graph, term.node, term.owner, _Either(gradient, u_cell))
        power = own.cells.get(u_cell)
        if power not in (1, 2) or (power == 1 and _is_cross(own, gradient)):
            continue
        inside = monomial(graph, Traced("cell", (), 0.0, u_cell), u_cell, gradient)
        if result in inside.passed or (power == 1 and any(p >= 2 for p in inside.passed.values())):
            continue
        amounts = [abs(graph.value(u_cell)) * factor for factor in _divisors(graph, own, gradient, power)]
        slack = _typed_slack(graph, own, gradient, u_cell)
        factors = [*own.passed, *(c for node, _, _ in own.others for c in cells_in(node))]
        derived = any(c in gradient for c in factors)
        weighted = derived or any(p > 0 and c != u_cell for c, p in own.cells.items())
        for place, x in inputs:
            marked = u_cell in graph.book.shown_as or any(
                c not in gradient and close(abs(graph.value(c)), abs(gradient[x]), 1e-6 + slack) for c in own.passed
            )
            first = Reading(
                term,
                x,
                u_cell,
                place,
                amounts[0],
                gradient[x],
                term.size,
                slack,
                False,
                power == 2,
                weighted,
                derived,
                marked,
            )
            for amount in amounts:
                if power == 1:
                    if not any(p == 2 for c, p in own.cells.items() if c not in gradient):
                        yield replace(first, u=amount, size=abs(term.value))  # never squared
                    yield replace(first, u=amount, size=math.sqrt(abs(term.value) * amount))  # only its u is not
                    if weighted:
                        yield replace(first, u=math.sqrt(amount), squared=True)  # the cell holds a variance
                else:
                    yield replace(first, u=amount)
                    yield from (replace(first, u=amount * abs(graph.value(x)) / per, relative=True) for per in (1, 100))


class _Either:
    def __init__(self, cells: dict[Cell, float], other: Cell) -> None:
        self._cells, self._other = cells, other

    def __contains__(self, cell: object) -> bool:
        return cell == self._other or cell in self._cells


def _is_cross(parts: Monomial, cone: dict[Cell, float]) -> bool:
    return sum(power == 1 and cell not in cone for cell, power in parts.passed.items() if cell in parts.cells) >= 3


def _divisors(graph: Graph, parts: Monomial, cone: dict[Cell, float], power: float) -> list[float]:
    """What the term may make a standard uncertainty of its cell with: a divisor's cell, √3 and its like, or k = 2."""
    factor = math.prod(abs(graph.value(c)) ** (p / power) for c, p in parts.cells.items() if p < 0 and c not in cone)
    literals = [abs(x) ** (p / power) for x, p in parts.literals if x]
    factor *= math.prod(x for x in literals if any(close(1 / x, d, 1e-3) for d in _TYPE_B))
    # A term with nothing of the result in it may also be expanded by a k of its own.
    bare = not any(c in cone for c in parts.passed) and not parts.others
    ks = [x for x in literals if close(x, 0.5) or (bare and any(close(x, k) for k in (2, 1.96, 3)))]
    return [factor, *(factor * k for k in ks), *([1.0] if factor != 1 else [])]


def _typed_slack(graph: Graph, parts: Monomial, cone: dict[Cell, float], u_cell: Cell) -> float:
    """A typed sensitivity coefficient is as good as its last digit."""
    typed = [
        abs(graph.value(c))
        for c, p in parts.cells.items()
        if p > 0 and c != u_cell and c not in cone and not graph.is_formula(c)
    ]
    digits = [f"{x:.14e}".partition("e")[0].rstrip("0") for x in typed if x not in (0, 1)]
    return min(0.1, sum(0.5 * 10.0 ** (2 - len(text)) / float(text) for text in digits))
