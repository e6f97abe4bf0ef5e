"""The ways to split a term into a u and a sensitivity coefficient, for one result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from kragten.audit.budget import NEARLY, Line, Unexplained
from kragten.audit.copies.forms import relative
from kragten.audit.formulas import labels
from kragten.audit.formulas.graph import AS_TYPED, Graph, close, in_line, is_power_of_ten, last_place
from kragten.audit.formulas.labels import is_labelled, mentions
from kragten.audit.formulas.points import Numbers, is_typed, other_points
from kragten.audit.formulas.products import Factor, Factors, cut, gain_of, raised, walk
from kragten.audit.formulas.roots import Term, is_sum_of_variances
from kragten.audit.reading import sources
from kragten.audit.reading.distributions import distribution_beside
from kragten.audit.reading.lines import power_of
from kragten.audit.reading.model import SheetModel
from kragten.audit.reading.sources import is_count, is_divisor, own_degree
from kragten.cells.traced import COUNTS

_MOST_CELLS = 6  # of one term, that are tried as its u
_MOST_CHOICES = 4  # factors that may belong to either side
# Prices rank the splits of one term, and prove nothing. Each outweighs a few of the one before.
_SLIGHT, _UNUSUAL, _ODD, _UNEXPLAINED = 0.02, 0.1, 0.5, 1.0
_SLIPS = (1, 2, 3, 4)  # the powers at which a u may stand under the root


@dataclass(frozen=True, eq=False)
class Split:
    line: Line
    u: Factor | None  # None if it is a number in the formula
    coefficient: Numbers  # at each point; typed cells keep today's number
    weights: Factors  # the factors of the coefficient that change with the result's inputs
    price: float  # how far-fetched it is; from 1 on, something in it is unexplained


def splits_of(model: SheetModel, term: Term, others: Sequence[Term]) -> list[Split]:
    graph, stop = model.graph, model.stops_at

    def is_whole(factor: Factor) -> bool:
        """Whether a factor is not looked into, as another budget's u is not."""
        rooted = (f for f in factor.parts if f.power < factor.power)
        return stop(factor) or factor.power < 0 or any(is_sum_of_variances(graph, f.node, f.holder) for f in rooted)

    reached = [f for f in walk(term.factors, is_whole) if f.power in _SLIPS and not f.is_literal]
    own = [term.stated] if term.stated else _likely(model, [f for f in reached if _may_be_u(model, f)][:_MOST_CELLS])
    found = [split for i, u in enumerate(own) for split in _with_u(model, term, u, others, i * _SLIGHT / 2)]
    leaves = raised(cut(term.factors, stop), 0.5)
    weights = tuple(f for f in leaves if not f.is_literal)
    if term.is_square and weights and all(model.moves(f) and not own_degree(graph, f) for f in weights):
        # A number in a cell further back, as in =B2*0.1, is a part of the u that this cell holds.
        for u in (f for f in leaves if f.is_literal and f.power == 1 and f.value and f.holder in term.path):
            free = tuple(f for f in leaves if f.is_literal and f is not u)
            found += _choices(graph, Line(term, (u,), weights), None, free, _ODD + _UNUSUAL * u.value / (1 + u.value))
    return found


def _likely(model: SheetModel, factors: list[Factor]) -> list[Factor]:
    """The factors that may be the u: none beside a known u, and none that is made from the inputs alone."""
    if known := [f for f in factors if own_degree(model.graph, f) and f.cell not in model.cells]:
        return [f for f in factors if any(f in walk([u]) or u in walk([f]) for u in known)]
    free = [f for f in factors if not model.moves(f) or not all(model.moves(p) for p in walk(f.parts) if p.cell)]
    return free or factors


def _may_be_u(model: SheetModel, factor: Factor) -> bool:
    """Whether it may be a u. A count is its own variance, and a figure over an input has a coefficient in it."""
    if factor.cell in model.cells:
        return factor.power == 1 and is_count(factor)
    if factor.cell:
        own = list(cut(factor.parts, lambda f: f.cell in model.cells))
        divided = any(f.cell in model.cells and f.power < 0 for f in own)
        is_a_ratio = divided and all(f.cell or f.is_literal for f in own)
        return not is_a_ratio and all(f.cell != model.result for f in walk(factor.parts))
    is_u = not model.moves(factor) or bool(own_degree(model.graph, factor))
    return is_u and not is_sum_of_variances(model.graph, factor.node, factor.holder)


def _with_u(model: SheetModel, term: Term, u: Factor, others: Sequence[Term], cost: float) -> Iterator[Split]:
    graph, rest = model.graph, [f for f in cut(term.factors, lambda f: f is u or model.stops_at(f)) if f is not u]
    inside = [f for f in u.parts if not f.is_literal and f.power > 0 and not is_divisor(graph, f.raised(1 / u.power))]
    copies = others if all(f.is_literal for f in rest) else ()
    if any(f.power > u.power for f in inside) or _is_a_contribution(model, u, inside, copies):
        return
    readings = [(2.0, ()) if u.cell in model.cells else power_of(graph, term, u)]
    if readings[0][1] and not any(f.squared for f in rest if not f.is_literal):
        readings.append((1.0, ()))
    for power, unexplained in readings:
        factors = raised(rest, 1 / power)
        weights = tuple(f for f in factors if model.moves(f) or (term.stated and not f.is_literal))
        line = Line(term, (u.raised(1 / power),), weights, power, unexplained=unexplained)
        extra = _ODD * (power != 2) + 2 * _UNUSUAL * (len(inside) > 1)
        yield from _choices(graph, line, u, tuple(f for f in factors if f not in weights), cost + extra)


def _is_a_contribution(model: SheetModel, u: Factor, inside: list[Factor], others: Sequence[Term]) -> bool:
    """Whether it multiplies a u by a coefficient, as the other lines do or its label says, and so is no plain u."""
    graph = model.graph
    if len(inside) < 2 or not u.cell:
        return False
    if any(f.cell and (f.value == 1 or is_labelled(graph, f.cell, labels.SENSITIVITY)) for f in inside):
        return True
    like = any(t.cell != u.cell and relative(graph, t.cell) == relative(graph, u.cell) for t in others)
    return like and sum(f.cell not in model.cells for f in inside) > 1


def _choices(graph: Graph, line: Line, u: Factor | None, free: Factors, cost: float) -> Iterator[Split]:
    """Each factor that does not change with the inputs belongs to the u or to the coefficient."""
    points, sides = other_points(graph), [_sides(graph, line, f) for f in free]
    sides = [both if i < _MOST_CHOICES else both[:1] for i, both in enumerate(sides)]
    moving = points.product(line.sensitivity)
    for chosen in product(*sides):
        graph.spend(10)
        in_u = tuple(f for f, (is_u, _) in zip(free, chosen, strict=True) if is_u)
        rest = tuple(f for f in free if f not in in_u)
        assumed = [f for f, (is_u, price) in zip(free, chosen, strict=True) if is_u and price >= _UNEXPLAINED]
        unexplained = (*line.unexplained, *(Unexplained("factor", f.place, f.gain) for f in assumed))
        cells = [f for f in rest if not f.is_literal]
        typed = min(NEARLY, sum(_last_digit(graph, f) for f in cells)) if cells else None
        own = Line(line.term, line.u + in_u, line.sensitivity + rest, line.power, unexplained=unexplained, typed=typed)
        price = cost + len(line.unexplained) + sum(price for _, price in chosen)
        yield Split(own, u, moving * gain_of(rest), line.sensitivity, price)


def _sides(graph: Graph, line: Line, factor: Factor) -> list[tuple[bool, float]]:
    """Whether it is in the u, and the price of that, the likelier first."""
    gain = factor.gain
    if gain == 1 and factor.is_literal:
        return [(False, 0.0)]
    if factor.power == -0.5 and factor.holds(*COUNTS):
        return [(True, 0.0)]
    if is_divisor(graph, factor):
        stated = not factor.is_literal or _is_stated_divisor(graph, line, factor)
        return [(True, 0.0), (False, 3 * _UNUSUAL)] if stated else [(False, _UNUSUAL), (True, _UNEXPLAINED)]
    is_degree = any(close(gain, x, AS_TYPED) for x in (math.pi / 180, 1 / 180, math.pi)) and not factor.cell
    if (is_power_of_ten(gain) and gain != 1) or (is_degree and line.u[0].cell):  # a change of unit
        return [(False, 0.0), (True, _UNUSUAL / 2 if gain != math.pi else _ODD)]
    if factor.is_literal:
        acts_often = factor.power == 0.5 and factor.squared and factor.value.is_integer()
        is_k = gain in sources.USUAL_K and not line.sensitivity
        return [(False, 0.0), (True, _UNEXPLAINED)] if acts_often or is_k else [(False, 0.0)]
    is_coefficient = factor.cell and factor.power > 0 and is_typed(graph, factor.cell)
    return [(False, _SLIGHT), *([] if is_coefficient or factor.power < 0 else [(True, _UNEXPLAINED)])]


def _is_stated_divisor(graph: Graph, line: Line, factor: Factor) -> bool:
    """√3, √6 and √12 are, unless the u has its divisor already. √n needs an SD, and a bare 2 or 3 a word for it."""
    u, divisor = line.u[0], 1 / factor.gain
    if factor.holder != u.holder and factor.holder not in line.term.path:
        return False  # it stands in the coefficient's cell
    if any(f.power < 0 and not f.is_literal and is_divisor(graph, f) and in_line(f.place, u.place) for f in u.parts):
        return own_degree(graph, u) is None and not any(is_labelled(graph, f.place, labels.DIVISOR) for f in u.parts)
    is_type_b = any(close(divisor, usual, AS_TYPED) for usual in sources.TYPE_B_DIVISORS)
    if is_type_b or abs(factor.power) == 0.5:
        is_sd = any(f.holds(*sources.SPREADS) for f in cut([u])) or mentions(graph, u.place, labels.STANDARD_DEVIATION)
        roots = sum(abs(f.power) == 1 and is_divisor(graph, f.raised(0.5)) for f in line.term.leaves)
        return (is_type_b or is_sd) and roots < 2
    named = any(mentions(graph, u.place, words) for words in (labels.CALLED_EXPANDED, labels.HALF_WIDTH))
    return named or distribution_beside(graph, u.place, False) is not None


def _last_digit(graph: Graph, factor: Factor) -> float:
    """A typed coefficient's relative rounding, which for a small whole number is 0."""
    is_exact = graph.is_formula(factor.place) or ((value := factor.value) < 10 and value.is_integer())
    return 0.0 if is_exact else last_place(value) / 2 / value
