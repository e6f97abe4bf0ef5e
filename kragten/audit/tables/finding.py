"""Finding a Kragten table behind a root: terms that are differences from one base result, or across it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from kragten.audit.budgets import Budget
from kragten.audit.formulas.graph import Graph, Offset, close, moved, remembered
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.roles.recognition import is_leverage
from kragten.audit.tables.components import components_of, crosses_of
from kragten.audit.tables.lanes import Comparison, Step, compare
from kragten.audit.tables.table import KIND, Difference, Lane, Table, differences_in
from kragten.cells.address import Cell
from kragten.cells.values import Value

_MOST_BASES = 200  # cells that are looked at for the base of a central table
_FARTHEST_U = 40  # rows or columns from a typed step


class _Squared(NamedTuple):
    """A term that has one difference in it."""

    term: Term
    difference: Difference
    power: float


@remembered
def find_table(graph: Graph, root: Root) -> Budget | None:
    differences = {term: differences_in(graph, term.product) for term in root.terms}
    single = [_Squared(term, *found[0]) for term, found in differences.items() if len(found) == 1]
    squared = {one.difference.holder for one in single if one.power == 2}
    # A correlation term whose other input is not in this table has one difference only, as a lane's term has.
    own = [one for one in single if one.power != 1 or one.difference.holder not in squared]
    # A template's spare columns hold a bare 0, and say nothing against a table.
    squares = [term for term, found in differences.items() if len(found) < 2 and term.product.has_square]
    if not own or 2 * len(own) < sum(bool(differences[term] or term.value) for term in squares):
        return None
    if len(own) == 1 and is_leverage(root):
        return None  # x − x̄ is no step, though x may be worked out as x̄ plus something
    table = _one_sided(graph, root, own) or _central(graph, root, own)
    if table is None:
        return None
    components, scale = components_of(graph, root, table)
    crosses = crosses_of(graph, table, differences)
    used = {lane.term for lane in table.lanes if lane.step} | {term for cross in crosses for term in cross.terms}
    extras = [term for term in root.terms if term not in used]
    return Budget(KIND, graph, root, table.base, components, crosses, extras, scale, detail=table)


def _one_sided(graph: Graph, root: Root, own: list[_Squared]) -> Table | None:
    if (base := _base(graph, [one.difference for one in own])) is None:
        return None
    sides = []
    for _, d, _ in own:
        flipped = is_operation(d.plus, "cell") and graph.origin(d.plus.cell) == graph.origin(base)
        sides.append(reference(graph, d.minus) if flipped else d.plus)
    return _table(graph, root, base, _lanes(graph, base, own, sides))


def _central(graph: Graph, root: Root, own: list[_Squared]) -> Table | None:
    pairs = [one.difference.sides for one in own]
    if any(len(pair) < 2 for pair in pairs) or (base := _base_between(graph, pairs)) is None:
        return None
    up = _table(graph, root, base, _lanes(graph, base, own, [one.difference.plus for one in own]))
    down = _lanes(graph, base, own, [reference(graph, one.difference.minus) for one in own])
    opposite = _table(graph, root, base, [replace(lane, term=None, path=()) for lane in down])
    return up and opposite and replace(up, central=True, opposite=replace(opposite, central=True))


def _table(graph: Graph, root: Root, base: Cell, lanes: list[Lane]) -> Table | None:
    direction = None if _is_one_line(graph, lanes) else _direction([lane.cell for lane in lanes], base)
    if not any(lane.step for lane in lanes):
        lanes = _with_typed_steps(graph, root, lanes)
    if not any(lane.step for lane in lanes):
        return None
    lanes = sorted([*lanes, *_lanes_beside(graph, base, lanes, direction)], key=lambda lane: lane.cell)
    return Table(base, lanes, direction) if _steps_one_input_each(lanes) else None


def _steps_one_input_each(lanes: list[Lane]) -> bool:
    """Spreads, distances and repeated blocks of readings make roots of squared differences too, but do not do this."""
    # A column that only repeats the base steps an input on which this result does not depend.
    lanes = [lane for lane in lanes if lane.step or lane.change or lane.comparison.mismatches]
    steps = [
        lane.step
        for lane in lanes
        if lane.step and len({s.input for s in lane.comparison.steps}) <= 2 and len(lane.comparison.mismatches) <= 2
    ]
    if len(steps) == 1:
        return bool(steps[0].uses) and not steps[0].inline and len(lanes) <= 2
    return 2 * len({step.input for step in steps}) >= len(lanes)


def _base(graph: Graph, differences: list[Difference]) -> Cell | None:
    counts = Counter(graph.origin(cell) for d in differences for cell in d.sides)
    shown = {graph.origin(cell): cell for d in differences for cell in d.sides}
    if not any(map(graph.sources, counts)):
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


def _base_between(graph: Graph, pairs: list[list[Cell]]) -> Cell | None:
    """The unstepped result, which no term of a central table names."""
    sides = {cell for pair in pairs for cell in pair}
    for low, high in pairs[:2]:
        middle, width = (graph.value(low) + graph.value(high)) / 2, abs(graph.value(high) - graph.value(low))
        shared = [cell for cell in graph.cone(low).keys() & graph.cone(high).keys() if graph.sources(low)]
        for cell in islice(_downstream(graph, sorted(shared)[:1] + sorted(shared)[-1:]), _MOST_BASES):
            if cell not in sides and (value := graph.number(cell)) is not None and abs(value - middle) < width / 4:
                both = [compare(graph, reference(graph, side), side, cell) for side in (low, high)]
                if all(len(c.steps) == 1 and not c.mismatches for c in both):
                    return cell
    return None


def _downstream(graph: Graph, cells: list[Cell]) -> Iterator[Cell]:
    """Each chain to its end before the next, so that the first column's result comes early."""
    seen, stack = set(cells), list(cells)
    while stack:
        yield (cell := stack.pop())
        stack += reversed(fresh := [reader for reader in graph.readers(cell) if reader not in seen])
        seen.update(fresh)


def _lanes(graph: Graph, base: Cell, own: list[_Squared], sides: list[Value]) -> list[Lane]:
    lanes, neighbours = [], [side.cell for side in sides[:4] if is_operation(side, "cell")]
    for side, (term, d, power) in zip(sides, own, strict=True):
        cell = side.cell if is_operation(side, "cell") else d.holder
        comparison = _compared(graph, side, d.holder, base, neighbours)
        change = (graph.number(cell) or 0.0) - graph.value(base) if is_operation(side, "cell") else d.value
        path = (*term.path[1:], *(c for c in term.product.passed if graph.is_formula(c)), d.holder)
        lanes.append(Lane(cell, comparison, change, d, term, power, tuple(dict.fromkeys(path))))
    return lanes


def _compared(graph: Graph, side: Value, holder: Cell, base: Cell, others: list[Cell]) -> Comparison:
    """Against the base or, since that may be worked out in another way, against the column that fits best."""
    found = [compare(graph, side, holder, base)]
    unlike = any(graph.sources(graph.origin(own)) for own, _ in found[0].mismatches)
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


def _direction(cells: list[Cell], base: Cell) -> Offset | None:
    line = sorted({*cells, base} if len(set(cells)) == 1 else set(cells))
    for axis in (COLUMN, ROW):
        if len(line) > 1 and share_a_line(line, axis):
            gap = math.gcd(*(c[axis] - line[0][axis] for c in line))
            stride = gap if len(line) > 2 else 1
            return (0, 0, stride) if axis == COLUMN else (0, stride, 0)
    return None


def _is_one_line(graph: Graph, lanes: list[Lane]) -> bool:
    """A whole table in one row: each input has only the steps that it reaches, so neighbours need not be alike."""
    cells = sorted({lane.cell for lane in lanes})
    for axis in (COLUMN, ROW):
        if share_a_line(cells, axis) and len({b[axis] - a[axis] for a, b in pairwise(cells)}) > 1:
            return all(
                any(share_a_line([c, b], axis) and a < c < b for c in graph.sources(b)) for a, b in pairwise(cells)
            )
    return False


def _lanes_beside(graph: Graph, base: Cell, lanes: list[Lane], direction: Offset | None) -> Iterator[Lane]:
    """Columns of the table that no term reaches: left out of the sum, or cut off by a typed number."""
    if direction is None:
        return
    known = {
        base,
        *(lane.cell for lane in lanes),
        *(c for lane in lanes if lane.difference for c in lane.difference.sides),
    }
    stepped = {step.input for lane in lanes for step in lane.comparison.steps}
    first, last = min(lane.cell for lane in lanes), max(lane.cell for lane in lanes)
    for way in (1, -1):
        cell = first
        while min((cell := moved(cell, direction, way))[1:]) > 0 and (
            first < cell < last or graph.number(cell) is not None
        ):
            if cell in known or graph.number(cell) is None:
                continue
            comparison = _compared(graph, reference(graph, cell), cell, base, [first, last])
            if len(comparison.steps) == 1 and not comparison.mismatches and comparison.steps[0].input not in stepped:
                stepped.add(comparison.steps[0].input)
                yield Lane(cell, comparison, graph.value(cell) - graph.value(base))
            elif not first < cell < last:
                break


def _with_typed_steps(graph: Graph, root: Root, lanes: list[Lane]) -> list[Lane]:
    """Where the whole diagonal is typed, a number that differs from the base is the step, if it is a stated u."""
    result = []
    for lane in lanes:
        pairs = [(a, b) for a, b in lane.comparison.mismatches if not graph.sources(graph.origin(a)) and a != lane.cell]
        sizes = [(graph.number(a) or 0.0) - (graph.number(b) or 0.0) for a, b in pairs]
        steps = [Step(graph.origin(b), a, size, ()) for (a, b), size in zip(pairs, sizes, strict=True) if size]
        rest = [pair for pair in lane.comparison.mismatches if pair not in pairs]
        result.append(replace(lane, comparison=Comparison(steps, lane.comparison.copies, rest)))
    used = graph.cone(root.cell)
    stated = [lane for lane in result if len(s := lane.comparison.steps) == 1 and _is_stated(graph, s[0], used)]
    return result if 2 * len(stated) > len(lanes) else lanes


def _is_stated(graph: Graph, step: Step, used: dict[Cell, None]) -> bool:
    """Whether its size stands in line with it or with its input, in a cell that the table does not use."""
    graph.spend(8 * _FARTHEST_U)
    around = (
        moved(cell, way, distance)
        for cell in (step.cell, step.input)
        for way in (DOWN, RIGHT)
        for distance in range(-_FARTHEST_U, _FARTHEST_U)
    )
    return any(c not in used and close(graph.number(c) or 0.0, abs(step.size), 1e-3) for c in around)
