"""Finding a Kragten table behind a root: terms that are differences from one base result."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kragten.audit.budgets import Component, Cross, Found
from kragten.audit.graph import Graph, close, moved
from kragten.audit.lanes import Comparison, Step, compare
from kragten.audit.roots import Monomial, Root, Term, is_operation, monomial, stated_factor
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
    direction: Cell | None  # from one lane to the next, if their results stand in line

    @property
    def is_convincing(self) -> bool:
        """Spreads and distances are roots of squared differences too, but none of their terms steps one input."""
        steps = [lane.step for lane in self.lanes if lane.step and len({s.input for s in lane.comparison.steps}) <= 2]
        if len(steps) == 1:
            return bool(steps[0].uses) and len(self.lanes) <= 2
        return 2 * len({step.input for step in steps}) >= len(self.lanes) > 0


def differences_in(graph: Graph, parts: Monomial) -> list[tuple[Difference, float]]:
    """The differences that are factors of a term, with their powers."""
    candidates = [(graph.trace(cell), power, cell) for cell, power in parts.cells.items()] + parts.others
    found: dict[tuple[Cell, float], tuple[Difference, float]] = {}
    for node, power, holder in candidates:
        if power > 0 and is_operation(node, "sum") and is_operation(last := node.arguments[-1], "neg"):
            rest, minus = node.arguments[:-1], last.arguments[0]
            if is_operation(minus, "cell"):
                plus = rest[0] if len(rest) == 1 else Traced("sum", rest, node.value + minus.value)
                key = (holder, node.value)
                found[key] = Difference(holder, plus, minus.cell, node.value), power + found.get(key, (0, 0.0))[1]
    return list(found.values())


def find_table(graph: Graph, root: Root) -> Found | None:
    parts = [(term, monomial(graph, term.node, term.owner)) for term in root.terms]
    read = [(term, m, differences_in(graph, m)) for term, m in parts]
    own = [(term, m, *found[0]) for term, m, found in read if len(found) == 1 and not _is_cross(m, found, read)]
    if not own or (base := _base(graph, [difference for _, _, difference, _ in own])) is None:
        return None
    lanes = _lanes(graph, base, own)
    direction = _direction([lane.cell for lane in lanes], base)
    lanes += _lanes_beside(graph, root, base, lanes, direction)
    table = Table(base, _with_typed_steps(graph, sorted(lanes, key=lambda lane: lane.cell)), direction)
    components, scale = _components(graph, root, table)
    crosses = _crosses(graph, [lane for lane in table.lanes if lane.step], read)
    used = {id(lane.term) for lane in table.lanes if lane.step} | {id(t) for cross in crosses for t in cross.terms}
    return Found(
        KIND, graph, root, base, components, crosses, [t for t in root.terms if id(t) not in used], scale, detail=table
    )


def _is_cross(parts: Monomial, found: list[tuple[Difference, float]], read: list) -> bool:
    """A correlation term whose other input is not in this table has one difference only, as a lane's term has."""
    difference, power = found[0]
    squared = (f[0] for _, _, f in read if len(f) == 1 and f[0][1] == 2)
    return power == 1 and any(other.holder == difference.holder for other, _ in squared)


def _base(graph: Graph, differences: list[Difference]) -> Cell | None:
    counts = Counter(graph.origin(cell) for d in differences for cell in d.sides)
    shown = {graph.origin(cell): cell for d in differences for cell in d.sides}
    if not any(isinstance(graph.trace(cell), Traced) for cell in counts):
        return None
    best, count = counts.most_common(1)[0]
    if count < min(3, len(differences)) or len(differences) <= 2:
        # With each column taken from the one before, the base is the one that is only ever subtracted.
        results = {graph.origin(d.plus.cell) for d in differences if is_operation(d.plus, "cell")}
        only = [cell for cell in (graph.origin(d.minus) for d in differences) if cell not in results]
        if len(set(only)) == 1:
            best = only[0]
        elif count < len(differences):
            return None
    others = [cell for cell in counts if cell != best]
    # A mean is taken from the very cells that it is subtracted from.
    return None if others and others[0] in graph.sources(best) else shown[best]


def _lanes(graph: Graph, base: Cell, own: list[tuple[Term, Monomial, Difference, float]]) -> list[Lane]:
    sides = []
    for _, _, d, _ in own:
        flipped = is_operation(d.plus, "cell") and graph.origin(d.plus.cell) == graph.origin(base)
        sides.append(Traced("cell", (), graph.value(d.minus), d.minus) if flipped else d.plus)
    lanes = []
    for side, (term, parts, d, power) in zip(sides, own, strict=True):
        cell = side.cell if is_operation(side, "cell") else d.holder
        comparison = _compared(graph, side, d.holder, base, [s.cell for s in sides[:4] if is_operation(s, "cell")])
        change = (graph.number(cell) or 0.0) - graph.value(base) if is_operation(side, "cell") else d.value
        path = (*term.path[1:], *(c for c in parts.passed if graph.is_formula(c)), d.holder)
        lanes.append(Lane(cell, comparison, change, d, term, power, tuple(dict.fromkeys(path))))
    return lanes


def _compared(graph: Graph, side: Value, holder: Cell, base: Cell, others: list[Cell]) -> Comparison:
    """Against the base or, since that may be worked out in another way, against the column that fits best."""
    found = [compare(graph, side, holder, base)]
    unlike = any(isinstance(graph.trace(graph.origin(own)), Traced) for own, _ in found[0].mismatches)
    if unlike and is_operation(side, "cell"):
        found += [replace(compare(graph, side, holder, c), against_neighbour=True) for c in others if c != side.cell]

    def misfit(c: Comparison) -> tuple[int, ...]:
        return (
            not (c.steps or c.copies),
            len(c.mismatches),
            sum(len(graph.aliases(b)) == 1 for _, b in c.mismatches),
            -len(c.steps),
        )

    return min(found, key=misfit)


def _direction(cells: list[Cell], base: Cell) -> Cell | None:
    line = sorted({*cells, base} if len(set(cells)) == 1 else set(cells))
    for axis in (2, 1):
        if len(line) > 1 and len({(c[0], c[3 - axis]) for c in line}) == 1:
            gap = math.gcd(*(c[axis] - line[0][axis] for c in line))
            stride = gap if len(line) > 2 else 1
            return (0, 0, stride) if axis == 2 else (0, stride, 0)
    return None


def _lanes_beside(graph: Graph, root: Root, base: Cell, lanes: list[Lane], direction: Cell | None) -> Iterator[Lane]:
    """Columns of the table that no term reaches: left out of the sum, or cut off by a typed number."""
    if direction is None:
        return
    known = {lane.cell for lane in lanes} | {base}
    stepped = {step.input for lane in lanes for step in lane.comparison.steps}
    first, last = min(lane.cell for lane in lanes), max(lane.cell for lane in lanes)
    for start, way in ((first, direction), (first, tuple(-x for x in direction))):
        cell = start
        while min((cell := moved(cell, way))[1:]) > 0 and (first < cell < last or graph.number(cell) is not None):
            if cell in known or graph.number(cell) is None:
                continue
            comparison = _compared(graph, Traced("cell", (), graph.value(cell), cell), cell, base, [first, last])
            if len(comparison.steps) == 1 and not comparison.mismatches and comparison.steps[0].input not in stepped:
                stepped.add(comparison.steps[0].input)
                yield Lane(cell, comparison, graph.value(cell) - graph.value(base))
            elif not first < cell < last:
                break


def _with_typed_steps(graph: Graph, lanes: list[Lane]) -> list[Lane]:
    """Where the whole diagonal is typed, a number that differs from the base is the step."""
    if any(lane.step for lane in lanes):
        return lanes
    result = []
    for lane in lanes:
        pairs = [
            (a, b)
            for a, b in lane.comparison.mismatches
            if not isinstance(graph.trace(graph.origin(a)), Traced) and a != lane.cell
        ]
        sizes = [(graph.number(a) or 0.0) - (graph.number(b) or 0.0) for a, b in pairs]
        steps = [Step(graph.origin(b), a, size, ()) for (a, b), size in zip(pairs, sizes, strict=True) if size]
        rest = [pair for pair in lane.comparison.mismatches if pair not in pairs]
        result.append(replace(lane, comparison=Comparison(steps, lane.comparison.copies, rest)))
    return result


def u_cell_of(table: Table, step: Step) -> Cell | None:
    """The one cell of a step that is its own: a fraction of u is shared by all."""
    steps = [s for lane in table.lanes for s in lane.comparison.steps]
    own = [c for c in step.uses if len(step.uses) == 1 or 2 * sum(c in s.uses for s in steps) <= len(steps)]
    return own[0] if len(own) == 1 else None


def _components(graph: Graph, root: Root, table: Table) -> tuple[list[Component], float]:
    lanes = [(lane, lane.step) for lane in table.lanes if lane.step]
    gradient = graph.gradient(table.base, {s.input for lane, _ in lanes for s in lane.comparison.steps})
    # What a term makes of its difference tells which u the step stands for: u, or a fraction that is scaled up again.
    gains = {
        lane.cell: lane.term.size / abs(lane.difference.value)
        for lane, _ in lanes
        if lane.term and lane.difference and lane.difference.value and lane.power == 2
    }
    usual = sorted(gains.values())[len(gains) // 2] if gains else 1.0
    components, ratios = [], []
    for lane, step in lanes:
        gain, cell = gains.get(lane.cell, usual), u_cell_of(table, step)
        u, sign = gain * abs(step.size), math.copysign(1.0, step.size)
        slope = sum(_slope(graph, gradient, lane, s) * s.size for s in lane.comparison.steps)
        components.append(Component(step.input, cell, u, sign * gain * slope, sign * gain * lane.change, lane.term))
        ratios += [abs(graph.value(cell)) / u] if cell and u else []
    scale = 1.0
    if ratios and not close(ratios[0], 1, 1e-4) and all(close(r, ratios[0], 1e-4) for r in ratios):
        # The steps are one fraction of their u throughout. It counts if the sheet scales the root up again.
        scaled = [root.multiplier * root.value, *(graph.number(c) or 0.0 for c in graph.readers.get(root.cell, ()))]
        scale = next((x / root.value for x in scaled if root.value and close(x, ratios[0] * root.value, 1e-4)), 1.0)
    return [replace(c, u=c.u * scale, contribution=c.contribution * scale) for c in components], scale


def _slope(graph: Graph, gradient: dict[Cell, float], lane: Lane, step: Step) -> float:
    if step.input in gradient or step.inline:
        return gradient.get(step.input, 0.0)
    unstepped = graph.repaired({s.cell: repr(graph.value(s.cell) - s.size) for s in lane.comparison.steps})
    return unstepped.gradient(lane.cell).get(step.cell, 0.0)


def _crosses(
    graph: Graph, lanes: list[Lane], read: list[tuple[Term, Monomial, list[tuple[Difference, float]]]]
) -> list[Cross]:
    position = {tuple(lane.difference.sides): i for i, lane in enumerate(lanes) if lane.difference}
    steps = {graph.origin(c) for lane in lanes for step in lane.comparison.steps for c in step.uses}
    crosses: dict[tuple[int, int], Cross] = {}
    for term, parts, found in read:
        places = sorted(position.get(tuple(d.sides), -1) for d, _ in found)
        if len(places) == 2 and places[0] >= 0 and places[0] != places[1]:
            pair, holders = (places[0], places[1]), {d.holder for d, _ in found}
            earlier = crosses[pair].terms if pair in crosses else ()
            crosses[pair] = Cross(pair, (*earlier, term), stated_factor(graph, parts, holders | steps), parts.unsigned)
    return list(crosses.values())
