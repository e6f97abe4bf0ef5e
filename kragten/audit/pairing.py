"""Finding the result, and the pairs of value and u, behind a GUM table or a hand-derived formula.

Each formula nearby is tried as the result. A term belongs to an input if one of its factors stands beside that
input, and it is right if its size is that factor times the result's exact derivative.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kragten.audit.budgets import Component, Cross, Found
from kragten.audit.graph import Graph, close, moved, offset
from kragten.audit.roots import MAY_HOLD_A_ROOT, Monomial, Root, Term, is_operation, monomial, root_in, stated_factor
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in

TABLE, BY_HAND = "GUM table", "propagation formula"
TOLERANCE = 0.02
_BESIDE = [(0, 0, i) for i in (*range(1, 10), -1, -2)] + [(0, i, 0) for i in range(1, 5)]  # from a value to its u
_TYPE_B = (math.sqrt(3), math.sqrt(6), math.sqrt(12))
_MOST_RESULTS = 40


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

    @property
    def scale(self) -> float:
        return abs(self.slope) * self.u / self.size if self.size else math.inf

    def fits(self, scale: float, room: float = 1e-6) -> bool:
        return close(abs(self.slope) * self.u, scale * self.size, self.slack + room)


@dataclass(frozen=True)
class Pairing:
    result: Cell
    scale: float
    place: Cell
    right: Sequence[Reading]
    wrong: Sequence[Reading]
    beside: bool  # the root stands to the result as each u stands to its value
    certain: bool


def find_pairing(graph: Graph, root: Root, results: Sequence[Cell] | None = None, told: bool = False) -> Found | None:
    """Only `results` are tried, if given. With `told`, the user has said that this is the result."""
    parts = [monomial(graph, term.node, term.owner) for term in root.terms]
    shown = _shown_at(graph, root)
    candidates = results if results is not None else islice(dict.fromkeys(_possible_results(graph, root, parts, shown)), _MOST_RESULTS)
    best = None
    for candidate in candidates:
        pairing = _pair(graph, root, parts, candidate, shown, told) if graph.number(candidate) is not None else None
        if pairing and (best is None or _merit(pairing) > _merit(best)):
            best = pairing
            if len(best.right) == len(root.terms) and (best.beside or any(r.derived for r in best.right)):
                break
    return _found(graph, root, best) if best else None


def _merit(pairing: Pairing) -> tuple[int, ...]:
    right = [r for r in pairing.right if r.size]
    score = len(right) + sum(r.weighted for r in right) - len(pairing.wrong) + 2 * pairing.beside
    return not pairing.wrong and len(right) > 1, score, -sum(r.relative for r in right)


def _shown_at(graph: Graph, root: Root) -> list[Cell]:
    """The root's cell, and those that repeat it or scale it."""
    readers = graph.readers.get(root.cell, ())[:10]
    return [root.cell, *(c for c in readers if is_operation(graph.trace(c), "cell", "*", "round", "roundup"))]


def _possible_results(graph: Graph, root: Root, parts: list[Monomial], shown: list[Cell]) -> Iterator[Cell]:
    own = {*shown, *root.sums, *(term.cell for term in root.terms), *(term.owner for term in root.terms)}

    def usable(cell: Cell) -> bool:
        return cell not in own and graph.is_formula(cell) and isinstance(graph.trace(cell), Traced)

    yield from filter(usable, (moved(cell, tuple(-x for x in place)) for cell in shown for place in _BESIDE))
    yield from filter(usable, (c for cell in shown for c in graph.sources(cell)))
    factors = list(dict.fromkeys(c for m in parts[:3] for c in (*m.passed, *(c for n, _, _ in m.others for c in cells_in(n)))))
    yield from filter(usable, factors)
    # Last, whatever is worked out from the numbers that stand beside the terms' factors.
    near = [c for factor in factors[:12] for place in _BESIDE if graph.number(c := moved(factor, tuple(-x for x in place))) is not None]
    queue = list(dict.fromkeys(c for cell in (*factors, *near) for c in graph.aliases(cell)))
    seen = set(queue) | own
    for cell in islice(queue, 300):
        fresh = [c for c in graph.readers.get(cell, ())[:10] if c not in seen]
        seen.update(fresh)
        queue += fresh
        yield from filter(usable, fresh)


def _pair(graph: Graph, root: Root, parts: list[Monomial], result: Cell, shown: list[Cell], told: bool) -> Pairing | None:
    cone = graph.cone(result)
    if root.cell in cone or any(c in cone for term in root.terms for c in (term.cell, *term.path)) or _is_radicand(graph, result):
        return None
    if not any(_input_beside(graph, u, place, cone, result) for m in parts[:4] for u in m.passed if u not in cone for place in _BESIDE):
        return None
    gradient, value = graph.gradient(result), abs(graph.value(result))
    options = [list(_readings(graph, term, m, result, gradient)) for term, m in zip(root.terms, parts, strict=True)]
    places = Counter(place for readings in options for place in dict.fromkeys(r.place for r in readings))
    if not places:
        return None
    scales = [root.multiplier, 1.0, value, value / 100, value / 1e6, root.multiplier * value, 1e3, 1e-3]
    scale, exact = max(((s, _fitting(options, s, places)) for s in scales if s), key=lambda x: _weight(x[1]))
    fitted, spots = Counter(r.place for r in exact if r.size), {offset(result, cell) for cell in shown}
    place = max(places, key=lambda p: (fitted[p], places[p], p in spots, -abs(p[1] + p[2])))
    right, wrong = _sorted_out(options, exact, scale, place)
    pairing = Pairing(result, scale, place, right, wrong, told or place in spots, False)
    near = told or any(0 in (d := offset(result, cell))[1:] and d[0] == 0 and 0 < d[1] + d[2] <= 2 for cell in shown)
    used = any(result in m.passed for m in parts) or any(result in graph.sources(cell) for cell in shown)
    return _weighed(graph, root, pairing, [r for r in exact if r.size], near or used or pairing.beside, told)


def _is_radicand(graph: Graph, cell: Cell) -> bool:
    """A variance is no result."""
    roots = (root_in(graph, c) for c in graph.readers.get(cell, ())[:5] if MAY_HOLD_A_ROOT.search(graph.book.formulas.get(c, "")))
    return any(root and len(root.terms) > 1 and cell in root.sums for root in roots)


def _sorted_out(options: list[list[Reading]], exact: list[Reading], scale: float, place: Cell) -> tuple[list[Reading], list[Reading]]:
    """The other terms are read as the fitting ones are. One that is nearly right, with 3.14 for π, counts as right."""
    right, wrong = list(exact), []
    matched, taken = {id(r.term) for r in exact}, {r.x for r in exact}
    relative = any(r.size for r in exact) and all(r.relative for r in exact if r.size)
    for readings in options:
        own = [r for r in readings if r.place == place and id(r.term) not in matched]
        if nearly := [r for r in own if r.fits(scale, TOLERANCE)]:
            right.append(nearly[0])
        elif alike := [r for r in own if r.x not in taken and r.relative == relative]:
            wrong.append(alike[0])
    return right, wrong


def _weighed(graph: Graph, root: Root, pairing: Pairing, exact: list[Reading], near: bool, told: bool) -> Pairing | None:
    """Whether the evidence makes this the root's result, and whether it is enough to call a term wrong."""
    lines, wrong = [*pairing.right, *pairing.wrong], [r for r in pairing.wrong if r.size]
    whole = len(lines) == len(root.terms)
    telling = [r for r in exact if r.weighted and r.squared and (near or not r.slack or len(exact) > 1)]
    if told:
        return replace(pairing, certain=True)
    if len(telling) > (not whole) or (telling and len(exact) > 2):
        enough = near or len(exact) > len(wrong)
        return replace(pairing, certain=enough) if enough or not wrong else None
    # A bare u² fits any sum, or as a relative u any product, so from here on the layout must speak for itself.
    distinct = len({r.x for r in lines}) == len(lines) and len({r.place for r in lines if r.size}) == 1
    if not distinct or not all(r.u <= 0.5 * abs(graph.value(r.x)) or not graph.value(r.x) for r in lines):
        return None
    if whole and near and all(r.derived for r in lines) and (len(exact) + len(wrong) > 1 or len(lines) == 1):
        return replace(pairing, certain=True)
    if len(exact) + len(wrong) < 2 or root_in(graph, graph.origin(pairing.result)):
        return None
    if not wrong and all(r.squared for r in lines):
        return pairing if (near and whole) or ((pairing.beside or len(exact) > 2) and 2 * len(lines) > len(root.terms)) else None
    return replace(pairing, certain=True) if whole and (pairing.beside or (near and len(exact) > 1)) else None


def _weight(readings: list[Reading]) -> tuple[int, int]:
    return sum((r.size > 0) * (1 + r.weighted) for r in readings), -sum(r.relative or not r.squared for r in readings)


def _fitting(options: list[list[Reading]], scale: float, places: Counter[Cell]) -> list[Reading]:
    """For each term its best reading that fits, of those which find u where the most do."""
    fits = [[r for r in readings if r.fits(scale)] for readings in options]
    votes = Counter(place for readings in fits for place in dict.fromkeys(r.place for r in readings))
    usual = max(votes, key=lambda p: (votes[p], places[p], -abs(p[1] + p[2])), default=None)
    chosen = []
    for own, readings in zip(fits, options, strict=True):
        # With u and the coefficient swapped a term may fit by accident, so the usual place has the first word.
        if any(r.place == usual for r in readings) and votes[usual] > 1:  # type: ignore[index]
            own = [r for r in own if r.place == usual or (r.derived and not r.relative)]
        if own:
            chosen.append(max(own, key=lambda r: (votes[r.place], r.squared, not r.relative, -abs(r.place[1] + r.place[2]))))
    return chosen


def _input_beside(graph: Graph, u: Cell, place: Cell, cone: dict, result: Cell) -> Cell | None:
    cell = u[0], u[1] - place[1], u[2] - place[2]
    if cell in cone:
        return cell if cell != result else None
    return next((c for c in graph.aliases(cell) if c in cone and c != result), None) if cell in graph.book.formulas else None


def _readings(graph: Graph, term: Term, parts: Monomial, result: Cell, gradient: dict[Cell, float]) -> Iterator[Reading]:
    for u_cell in (c for c in parts.passed if c not in gradient):
        inputs = [(place, x) for place in _BESIDE if (x := _input_beside(graph, u_cell, place, gradient, result))]
        if not inputs:
            continue
        own = monomial(graph, term.node, term.owner, _Either(gradient, u_cell))
        power = own.cells.get(u_cell)
        if power not in (1, 2) or (power == 1 and _is_cross(own, gradient)):
            continue
        amounts = [abs(graph.value(u_cell)) * factor for factor in _divisors(graph, own, gradient, power)]
        slack = _typed_slack(graph, own, gradient, u_cell)
        factors = [*own.passed, *(c for node, _, _ in own.others for c in cells_in(node))]
        derived = any(c in gradient for c in factors)
        weighted = derived or any(p > 0 and c != u_cell for c, p in own.cells.items())
        for place, x in inputs:
            first = Reading(term, x, u_cell, place, amounts[0], gradient[x], term.size, slack, False, power == 2, weighted, derived)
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
    typed = [abs(graph.value(c)) for c, p in parts.cells.items() if p > 0 and c != u_cell and c not in cone and not graph.is_formula(c)]
    digits = [f"{x:.14e}".partition("e")[0].rstrip("0") for x in typed if x not in (0, 1)]
    return min(0.1, sum(0.5 * 10.0 ** (2 - len(text)) / float(text) for text in digits))


def _found(graph: Graph, root: Root, pairing: Pairing) -> Found:
    readings = sorted([*pairing.right, *pairing.wrong], key=lambda r: r.u_cell)
    gradient = graph.gradient(pairing.result, {r.x for r in readings})
    components = [
        Component(r.x, r.u_cell, r.u, gradient.get(r.x, 0.0) * r.u, math.copysign(r.size, r.slope), r.term) for r in readings
    ]
    rest = [term for term in root.terms if all(term is not r.term for r in readings)]
    crosses = crosses_among(graph, rest, [r.u_cell for r in readings], set(graph.cone(pairing.result)), components)
    extras = [term for term in rest if all(term is not t for cross in crosses for t in cross.terms)]
    tabular = len({r.term.cell for r in readings} - {root.cell, *root.sums}) == len(readings) and any(r.term.cell != r.u_cell for r in readings)
    return Found(TABLE if tabular else BY_HAND, graph, root, pairing.result, components, crosses, extras, pairing.scale, pairing)


def crosses_among(graph: Graph, terms: Sequence[Term], keys: Sequence[Cell], cone: set[Cell], components: Sequence[Component]) -> list[Cross]:
    """The terms that are a product of two components, each of which is known by one cell."""
    crosses: dict[tuple[int, int], Cross] = {}
    for term in terms:
        parts = monomial(graph, term.node, term.owner, {*keys, *cone})
        places = sorted(keys.index(c) for c, power in parts.cells.items() if c in keys and power == 1)
        if len(places) == 2:
            pair = (places[0], places[1])
            lines = [own for i in pair if (own := components[i].term)]
            shared = {c for own in lines for c in monomial(graph, own.node, own.owner).passed}
            earlier = crosses[pair].terms if pair in crosses else ()
            crosses[pair] = Cross(pair, (*earlier, term), stated_factor(graph, parts, shared | cone), False)
    return list(crosses.values())
