"""A term as a line of the table, by what its own cells show: which factor is the u, and how that was stated."""

from collections.abc import Sequence
from dataclasses import replace

from kragten.audit.budget import Line, Unexplained
from kragten.audit.formulas.graph import Graph, close, remembered
from kragten.audit.formulas.labels import SENSITIVITY, STANDARD_DEVIATION, UNCERTAINTY, is_labelled
from kragten.audit.formulas.products import Factor, Factors, cut, raised, walk
from kragten.audit.formulas.roots import Term
from kragten.audit.reading.distributions import distribution_beside
from kragten.audit.reading.sources import QUANTILES, SDS, SPREADS, is_divisor, is_variance, own_degree
from kragten.audit.reading.statistics import SheetStatistic, statistic_of


@remembered
def plain_line(graph: Graph, term: Term) -> Line:
    """A term as a line, with no result to go by."""
    if (u := term.stated or _likeliest_u(graph, term.factors)) is None:
        factors = raised(term.factors, 0.5)
        return Line(term, tuple(f for f in factors if f.is_literal), tuple(f for f in factors if not f.is_literal))
    power, unexplained = power_of(graph, term, u)
    rest = raised((f for f in cut(term.factors, lambda f: f is u or u not in walk(f.parts)) if f is not u), 1 / power)
    # Among many factors, a bare 2 or 3 is likelier a part of the derivative.
    is_long = sum(not f.is_literal for f in rest) > 2
    divisors = tuple(f for f in rest if is_divisor(graph, f) and not (is_long and f.is_literal and f.power == 1))
    own = u.raised(1 / (2 if u.power == 1 and power == 2 else power))
    return Line(term, (own, *divisors), tuple(f for f in rest if f not in divisors), power, unexplained=unexplained)


def power_of(graph: Graph, term: Term, u: Factor) -> tuple[float, tuple[Unexplained, ...]]:
    """That of the contribution under the root. A bare cell may hold a u, a variance or a count."""
    if is_variance(graph, u) and (u.power == 1 or own_degree(graph, u) == 2):
        return 2 * u.power, ()
    if u.power != 1:
        return u.power, ()
    others = [f for f in term.leaves if f.squared and not f.is_literal and f not in cut([u])]
    if own_degree(graph, u) == 1 and not others:
        return 1.0, ()
    return 2.0, (Unexplained("variance", u.place),)


def _positive(graph: Graph, factors: Sequence[Factor], power: float = 0.5) -> list[Factor]:
    return [f for f in factors if f.power > 0 and not f.is_literal and not is_divisor(graph, f.raised(power))]


def _likeliest_u(graph: Graph, factors: Sequence[Factor]) -> Factor | None:
    """The outermost cell that has no sensitivity in it."""
    own = _positive(graph, factors) or [f for f in factors if f.power > 0 and not f.is_literal]
    if not own:
        return None
    u = own[0] if len(own) == 1 else max(own, key=lambda f: _evidence(graph, f))
    inside = [f for f in u.parts if not f.is_literal and not is_divisor(graph, f.raised(1 / u.power))]
    is_square = len(inside) == 1 and inside[0].power > u.power
    weighted = len(inside) > 1 or any(f.power > 0 and _likeliest_u(graph, [f]) is not f for f in inside)
    return (_likeliest_u(graph, u.parts) if weighted or is_square else None) or u


def _evidence(graph: Graph, factor: Factor) -> tuple[bool, ...]:
    """The signs that a factor is the u and not its coefficient, the strongest first."""
    cell = factor.cell
    is_coefficient = factor.value == 1 or (cell is not None and is_labelled(graph, cell, SENSITIVITY))
    named = cell is not None and any(is_labelled(graph, cell, words) for words in (UNCERTAINTY, STANDARD_DEVIATION))
    divided = any(f.power < 0 and is_divisor(graph, f.raised(1 / factor.power)) for f in factor.parts)
    leaves = list(cut([factor]))
    is_interval = len(leaves) > 1 and any(f.holds(*QUANTILES) for f in leaves)  # as t·s/√n is
    known = bool(own_degree(graph, factor)) or is_variance(graph, factor) or is_interval
    return known, not is_coefficient, named, divided, factor.power == 2, len(factor.parts) < 2


def _statement(graph: Graph, factors: Factors) -> tuple[Factor | None, Factors]:
    """The amount and the divisors that make up a u."""
    figures = _positive(graph, factors, 1.0) or [f for f in factors if f.is_literal and f.power > 0.5][:1]
    divisors = tuple(f for f in factors if f not in figures and is_divisor(graph, f))
    if not figures:
        return None, divisors
    amount = figures[0] if len(figures) == 1 else max(figures, key=lambda f: _evidence(graph, f))
    inner, more = _statement(graph, amount.parts)
    is_whole = len(amount.parts) == len(more) + 1 and inner is not None and inner.power == amount.power
    return (inner if is_whole and inner and inner.cell else amount), divisors + more


def _scatter(graph: Graph, line: Line) -> SheetStatistic | None:
    found = [f for f in cut(line.u) if f.holds(*SPREADS)]
    if len({f.value for f in found}) != 1 or sum(f.power for f in found) != (1 if found[0].holds(*SDS) else 0.5):
        return None
    return own if len((own := statistic_of(graph, found[0].traced, found[0].place)).readings) > 1 else None


def described(graph: Graph, lines: Sequence[Line]) -> list[Line]:
    """Each with its amount, its divisors and its distribution. One that repeats another is marked."""
    found, seen = [], dict[object, Line]()
    stated = [_statement(graph, line.u) for line in lines]
    places = {amount.place for amount, _ in stated if amount and amount.cell}
    across = len(places) > 1 and len({place[:2] for place in places}) == 1
    for line, (amount, divisors) in zip(lines, stated, strict=True):
        cell = next((f.place for f in divisors if f.power < 0 or f.is_literal), amount.place if amount else None)
        named = distribution_beside(graph, cell, across) if cell and (len(lines) == 1 or amount) else None
        key = frozenset(line.term.named)
        twice = key and line.term.value and key in seen and close(seen[key].term.value, line.term.value)
        unexplained = (*line.unexplained, *([Unexplained("twice", line.term.cell)] if twice else []))
        seen[key] = line
        line = replace(line, amount=amount, divisors=divisors, distribution=named)
        found.append(replace(line, scatter=_scatter(graph, line), unexplained=unexplained))
    return found
