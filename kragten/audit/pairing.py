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
from kragten.audit.readings import BESIDE, Reading, input_beside, readings_of
from kragten.audit.roots import MAY_HOLD_A_ROOT, Monomial, Root, Term, is_operation, monomial, root_in, stated_factor
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in

TABLE, BY_HAND = "GUM table", "propagation formula"
TOLERANCE = 0.02
_MOST_RESULTS = 40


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
    candidates = (
        results
        if results is not None
        else islice(dict.fromkeys(_possible_results(graph, root, parts, shown)), _MOST_RESULTS)
    )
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
    weighted = sum(r.weighted for r in right)
    score = len(right) + weighted - len(pairing.wrong) + 2 * pairing.beside
    return (
        not pairing.wrong and len(right) > 1 and (weighted > 0 or pairing.beside),
        weighted,
        score,
        -sum(r.relative for r in right),
    )


def _shown_at(graph: Graph, root: Root) -> list[Cell]:
    """The root's cell, and those that repeat it or scale it."""
    readers = graph.readers.get(root.cell, ())[:10]
    return [root.cell, *(c for c in readers if is_operation(graph.trace(c), "cell", "*", "round", "roundup"))]


def _possible_results(graph: Graph, root: Root, parts: list[Monomial], shown: list[Cell]) -> Iterator[Cell]:
    own = {*shown, *root.sums, *(term.cell for term in root.terms), *(term.owner for term in root.terms)}

    def usable(cell: Cell) -> bool:
        return cell not in own and graph.is_formula(cell) and isinstance(graph.trace(cell), Traced)

    yield from filter(usable, (moved(cell, tuple(-x for x in place)) for cell in shown for place in BESIDE))
    yield from filter(usable, (c for cell in shown for c in graph.sources(cell)))
    factors = list(
        dict.fromkeys(c for m in parts[:3] for c in (*m.passed, *(c for n, _, _ in m.others for c in cells_in(n))))
    )
    yield from filter(usable, factors)
    # Last, whatever is worked out from the numbers that stand beside the terms' factors.
    near = [
        c
        for factor in factors[:12]
        for place in BESIDE
        if graph.number(c := moved(factor, tuple(-x for x in place))) is not None
    ]
    queue = list(dict.fromkeys(c for cell in (*factors, *near) for c in graph.aliases(cell)))
    seen = set(queue) | own
    for cell in islice(queue, 300):
        fresh = [c for c in graph.readers.get(cell, ())[:10] if c not in seen]
        seen.update(fresh)
        queue += fresh
        yield from filter(usable, fresh)


def _pair(
    graph: Graph, root: Root, parts: list[Monomial], result: Cell, shown: list[Cell], told: bool
) -> Pairing | None:
    cone = graph.cone(result)
    if (
        root.cell in cone
        or any(c in cone for term in root.terms for c in (term.cell, *term.path))
        or _is_radicand(graph, result)
    ):
        return None
    if not any(
        input_beside(graph, u, place, cone, result)
        for m in parts[:4]
        for u in m.passed
        if u not in cone
        for place in BESIDE
    ):
        return None
    gradient, value = graph.gradient(result), abs(graph.value(result))
    options = [list(readings_of(graph, term, m, result, gradient)) for term, m in zip(root.terms, parts, strict=True)]
    places = Counter(place for readings in options for place in dict.fromkeys(r.place for r in readings))
    if not places:
        return None
    scales = [root.multiplier, 1.0, value, value / 100, value / 1e6, root.multiplier * value, 1e3, 1e-3]
    tried = [(s, _fitting(options, s, places)) for s in scales if s]
    # One term fits some scale by accident too easily, unless the sheet itself scales the root so.
    applied = [graph.number(cell) or 0.0 for cell in shown]
    likely = [
        (s, fit)
        for s, fit in tried
        if len(fit) >= min(2, len(options)) or any(close(s * root.value, x, 1e-6) for x in applied)
    ]
    scale, exact = max(likely or tried[:1], key=lambda x: _weight(x[1]))
    fitted, spots = Counter(r.place for r in exact if r.size), {offset(result, cell) for cell in shown}
    place = max(places, key=lambda p: (fitted[p], places[p], p in spots, -abs(p[1] + p[2])))
    right, wrong = _sorted_out(options, exact, scale, place)
    pairing = Pairing(result, scale, place, right, wrong, told or place in spots, False)
    near = told or any(0 in (d := offset(result, cell))[1:] and d[0] == 0 and 0 < d[1] + d[2] <= 2 for cell in shown)
    used = any(result in m.passed for m in parts) or any(result in graph.sources(cell) for cell in shown)
    return _weighed(graph, root, pairing, [r for r in exact if r.size], near or used or pairing.beside, told)


def _is_radicand(graph: Graph, cell: Cell) -> bool:
    """A variance is no result."""
    roots = (
        root_in(graph, c)
        for c in graph.readers.get(cell, ())[:5]
        if MAY_HOLD_A_ROOT.search(graph.book.formulas.get(c, ""))
    )
    return any(root and len(root.terms) > 1 and cell in root.sums for root in roots)


def _sorted_out(
    options: list[list[Reading]], exact: list[Reading], scale: float, place: Cell
) -> tuple[list[Reading], list[Reading]]:
    """The other terms are read as the fitting ones are. One that is nearly right, with 3.14 for π, counts as right."""
    right, wrong = list(exact), []
    matched, taken = {id(r.term) for r in exact}, {r.x for r in exact}
    relative = any(r.size for r in exact) and all(r.relative for r in exact if r.size)
    for readings in options:
        own = [r for r in readings if r.place == place and id(r.term) not in matched]
        if nearly := [r for r in own if r.fits(scale, TOLERANCE) and r.relative == relative]:
            right.append(nearly[0])
        elif alike := [r for r in own if r.x not in taken and r.relative == relative]:
            wrong.append(alike[0])
    return right, wrong


def _weighed(
    graph: Graph, root: Root, pairing: Pairing, exact: list[Reading], near: bool, told: bool
) -> Pairing | None:
    """Whether the evidence makes this the root's result, and whether it is enough to call a term wrong."""
    lines, wrong = [*pairing.right, *pairing.wrong], [r for r in pairing.wrong if r.size]
    whole = len(lines) == len(root.terms)
    telling = [r for r in exact if r.weighted and r.squared and (near or not r.slack or len(exact) > 1)]
    if told:
        return replace(pairing, certain=True)
    if (len(telling) > (not whole) or (telling and len(exact) > 2)) and 2 * len(lines) >= len(root.terms):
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
        return (
            pairing
            if (near and whole) or ((pairing.beside or len(exact) > 2) and 2 * len(lines) > len(root.terms))
            else None
        )
    return replace(pairing, certain=True) if whole and (pairing.beside or (near and len(exact) > 1)) else None


def _weight(readings: list[Reading]) -> tuple[int, int]:
    return sum((r.size > 0) * (1 + r.weighted) for r in readings), -sum(r.relative or not r.squared for r in readings)


def _fitting(options: list[list[Reading]], scale: float, places: Counter[Cell]) -> list[Reading]:
    """For each term its best reading that fits, of those which find u where the most do."""
    fits = [[r for r in readings if r.fits(scale)] for readings in options]
    votes = Counter(place for readings in fits for place in dict.fromkeys(r.place for r in readings))
    usual = max(votes, key=lambda p: (votes[p], places[p], -abs(p[1] + p[2])), default=(0, 0, 0))
    chosen = []
    for own, readings in zip(fits, options, strict=True):
        # With u and the coefficient swapped a term may fit by accident, so the usual place has the first word.
        if any(r.place == usual for r in readings) and votes[usual] > 1:
            own = [r for r in own if r.place == usual or (r.derived and not r.relative)]
        if own:
            chosen.append(
                max(own, key=lambda r: (votes[r.place], r.squared, not r.relative, -abs(r.place[1] + r.place[2])))
            )
    # Among absolute uncertainties in one column, a term that fits only as a relative one is more likely wrong.
    absolute = {r.place for r in chosen if r.size and not r.relative}
    return [r for r in chosen if not r.relative or r.marked or r.place not in absolute]


def _found(graph: Graph, root: Root, pairing: Pairing) -> Found:
    readings = sorted([*pairing.right, *pairing.wrong], key=lambda r: r.u_cell)
    gradient = graph.gradient(pairing.result, {r.x for r in readings})
    components = [
        Component(r.x, r.u_cell, r.u, gradient.get(r.x, 0.0) * r.u, math.copysign(r.size, r.slope), r.term)
        for r in readings
    ]
    rest = [term for term in root.terms if all(term is not r.term for r in readings)]
    crosses = crosses_among(graph, rest, [r.u_cell for r in readings], set(graph.cone(pairing.result)), components)
    extras = [term for term in rest if all(term is not t for cross in crosses for t in cross.terms)]
    tabular = len({r.term.cell for r in readings} - {root.cell, *root.sums}) == len(readings) and any(
        r.term.cell != r.u_cell for r in readings
    )
    return Found(
        TABLE if tabular else BY_HAND,
        graph,
        root,
        pairing.result,
        components,
        crosses,
        extras,
        pairing.scale,
        detail=pairing,
    )


def crosses_among(
    graph: Graph, terms: Sequence[Term], keys: Sequence[Cell], cone: set[Cell], components: Sequence[Component]
) -> list[Cross]:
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
