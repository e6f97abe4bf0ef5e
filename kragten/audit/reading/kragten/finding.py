"""Finding a Kragten table behind a root: terms that are differences from one base result, or across it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from kragten.audit.formulas.graph import Graph, Offset, close, moved
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.reading.kragten.comparison import Comparison, Step, compare
from kragten.audit.reading.kragten.table import Column, Difference, KragtenTable, differences_in
from kragten.audit.reading.recognition import is_leverage
from kragten.audit.reading.sources import degree_of
from kragten.cells.address import Cell
from kragten.cells.values import Value

_MOST_BASES = 200  # cells that are looked at for the base of a central table
_FARTHEST_U = 40  # rows or columns from a typed step


class _Squared(NamedTuple):
    """A term that has one difference in it."""

    term: Term
    difference: Difference
    power: float


def find_table(graph: Graph, root: Root) -> KragtenTable | None:
    differences = {term: differences_in(term.factors) for term in root.terms}
    single = [_Squared(term, *found[0]) for term, found in differences.items() if len(found) == 1]
    squared = {one.difference.holder for one in single if one.power == 2}
    # A correlation term whose other input is not in this table has one difference only, as a column's term has.
    own = [one for one in single if one.power != 1 or one.difference.holder not in squared]
    # A template's spare columns hold a bare 0, and say nothing against a table.
    squares = [term for term, found in differences.items() if len(found) < 2 and term.has_square]
    if not own or 2 * len(own) < sum(bool(differences[term] or term.value) for term in squares):
        return None
    if len(own) == 1 and is_leverage(root):
        return None  # x − x̄ is no step, though x may be worked out as x̄ plus something
    table = _one_sided(graph, root, own) or _central(graph, root, own)
    return table if table and _steps_are_stated(graph, root, table) else None


def _steps_are_stated(graph: Graph, root: Root, table: KragtenTable) -> bool:
    """Depths, times and running totals are differences of neighbours too. In a Kragten table each step is a u."""
    steps = [column.step for column in table.columns if column.step]
    bases = Counter(graph.origin(cell) for c in table.columns if c.difference for cell in c.difference.sides)
    if not any(step.uses for step in steps):  # they are typed, so every column must be the base's model
        return (
            len({s.input for s in steps}) > 1
            and bases[graph.origin(table.base)] >= len(steps)
            and all(graph.origin(table.base) not in graph.cone(s.input) for s in steps)
        )
    if max(bases.values()) > 1 and graph.origin(table.base) not in {graph.origin(step.input) for step in steps}:
        return True  # several differences from one result
    if len({step.input for step in steps if step.uses}) > 1:
        return True
    is_alone = sum(bool(term.value) for term in root.terms) == 1
    cells = (cell for step in steps for cell in step.uses)
    return is_alone and any(
        degree_of(graph, c) or is_labelled(graph, c, UNCERTAINTY) or len(root.terms) > 1 for c in cells
    )


def _one_sided(graph: Graph, root: Root, own: list[_Squared]) -> KragtenTable | None:
    if (base := _base(graph, [one.difference for one in own])) is None:
        return None
    sides = []
    for _, d, _ in own:
        flipped = is_operation(d.plus, "cell") and graph.origin(d.plus.cell) == graph.origin(base)
        sides.append(reference(graph, d.minus) if flipped else d.plus)
    return _table(graph, root, base, _columns(graph, base, own, sides))


def _central(graph: Graph, root: Root, own: list[_Squared]) -> KragtenTable | None:
    pairs = [one.difference.sides for one in own]
    if any(len(pair) < 2 for pair in pairs) or (base := _base_between(graph, pairs)) is None:
        return None
    up = _table(graph, root, base, _columns(graph, base, own, [one.difference.plus for one in own]))
    down = _columns(graph, base, own, [reference(graph, one.difference.minus) for one in own])
    opposite = _table(graph, root, base, [replace(column, term=None, path=()) for column in down])
    return up and opposite and replace(up, central=True, opposite=replace(opposite, central=True))


def _table(graph: Graph, root: Root, base: Cell, columns: list[Column]) -> KragtenTable | None:
    direction = None if _is_one_line(graph, columns) else _direction([column.cell for column in columns], base)
    if not any(column.step for column in columns):
        columns = _with_typed_steps(graph, root, columns)
    if not any(column.step for column in columns):
        return None
    columns = sorted([*columns, *_columns_beside(graph, base, columns, direction)], key=lambda column: column.cell)
    return KragtenTable(base, columns, direction) if _steps_one_input_each(columns) else None


def _steps_one_input_each(columns: list[Column]) -> bool:
    """Spreads, distances and repeated blocks of readings make roots of squared differences too, but do not do this."""
    # A column that only repeats the base steps an input on which this result does not depend.
    columns = [column for column in columns if column.step or column.change or column.comparison.mismatches]
    steps = [
        column.step
        for column in columns
        if column.step
        and len({s.input for s in column.comparison.steps}) <= 2
        and len(column.comparison.mismatches) <= 2
    ]
    if len(steps) == 1:
        return bool(steps[0].uses) and not steps[0].inline and len(columns) <= 2
    return 2 * len({step.input for step in steps}) >= len(columns)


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


def _columns(graph: Graph, base: Cell, own: list[_Squared], sides: list[Value]) -> list[Column]:
    columns, neighbours = [], [side.cell for side in sides[:4] if is_operation(side, "cell")]
    for side, (term, d, power) in zip(sides, own, strict=True):
        cell = side.cell if is_operation(side, "cell") else d.holder
        comparison = _compared(graph, side, d.holder, base, neighbours)
        change = (graph.number(cell) or 0.0) - graph.value(base) if is_operation(side, "cell") else d.value
        path = (*term.path[1:], *(c for c in term.powers if graph.is_formula(c)), d.holder)
        columns.append(Column(cell, comparison, change, d, term, power, tuple(dict.fromkeys(path))))
    return columns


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


def _is_one_line(graph: Graph, columns: list[Column]) -> bool:
    """A whole table in one row: each input has only the steps that it reaches, so neighbours need not be alike."""
    cells = sorted({column.cell for column in columns})
    for axis in (COLUMN, ROW):
        if share_a_line(cells, axis) and len({b[axis] - a[axis] for a, b in pairwise(cells)}) > 1:
            return all(
                any(share_a_line([c, b], axis) and a < c < b for c in graph.sources(b)) for a, b in pairwise(cells)
            )
    return False


def _columns_beside(graph: Graph, base: Cell, columns: list[Column], direction: Offset | None) -> Iterator[Column]:
    """Columns of the table that no term reaches: left out of the sum, or cut off by a typed number."""
    if direction is None:
        return
    known = {
        base,
        *(column.cell for column in columns),
        *(c for column in columns if column.difference for c in column.difference.sides),
    }
    stepped = {step.input for column in columns for step in column.comparison.steps}
    first, last = min(column.cell for column in columns), max(column.cell for column in columns)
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
                yield Column(cell, comparison, graph.value(cell) - graph.value(base))
            elif not first < cell < last:
                break


def _with_typed_steps(graph: Graph, root: Root, columns: list[Column]) -> list[Column]:
    """Where the whole diagonal is typed, a number that differs from the base is the step, if it is a stated u."""
    result = []
    for column in columns:
        pairs = [
            (a, b) for a, b in column.comparison.mismatches if not graph.sources(graph.origin(a)) and a != column.cell
        ]
        sizes = [(graph.number(a) or 0.0) - (graph.number(b) or 0.0) for a, b in pairs]
        steps = [Step(graph.origin(b), a, size, ()) for (a, b), size in zip(pairs, sizes, strict=True) if size]
        rest = [pair for pair in column.comparison.mismatches if pair not in pairs]
        result.append(replace(column, comparison=Comparison(steps, column.comparison.copies, rest)))
    used = graph.cone(root.cell)
    stated = [column for column in result if len(s := column.comparison.steps) == 1 and _is_stated(graph, s[0], used)]
    return result if 2 * len(stated) > len(columns) else columns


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
