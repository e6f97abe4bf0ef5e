"""Finding a Kragten table behind a root: terms that are differences from one base result, or across it."""

import math
from collections import Counter
from dataclasses import replace
from itertools import count, islice, pairwise, product, starmap, takewhile

from kragten.audit.formulas.graph import AS_TYPED, Graph, Offset, close, moved
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import COLUMN, DOWN, RIGHT, ROW, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.formulas.walks import reach
from kragten.audit.reading.kragten.comparison import InputStep, Match, compare
from kragten.audit.reading.kragten.table import Delta, KragtenColumn, KragtenTable, differences_in
from kragten.audit.reading.recognition import is_leverage
from kragten.audit.reading.sources import degree_of
from kragten.cells.address import Cell
from kragten.cells.values import Value

_MOST_BASES = 200  # cells that are looked at for the base of a central table
_TRIED = 4  # columns that another is compared with, so that some are right
_FARTHEST_U = 40  # rows or columns from a typed step
_Squared = tuple[Term, Delta, float]  # a term that has one difference in it, and the power of that


def find_table(graph: Graph, root: Root) -> KragtenTable | None:
    differences = {term: differences_in(term.factors) for term in root.terms}
    single = [(term, *found[0]) for term, found in differences.items() if len(found) == 1]
    # A correlation term whose other input is not in this table has one difference only, as a column's term has.
    squared = {d.holder for _, d, power in single if power == 2}
    own = [(term, d, power) for term, d, power in single if power != 1 or d.holder not in squared]
    # A template's spare columns hold a bare 0, and say nothing against a table. In a leverage, x − x̄ is no step.
    squares = sum(len(found) < 2 and t.has_square and bool(found or t.value) for t, found in differences.items())
    if not own or 2 * len(own) < squares or (len(own) == 1 and is_leverage(root)):
        return None
    table, ends = None, [d for _, d, _ in own]
    if base := _base(graph, ends):
        flipped = [d for d in ends if graph.origin(base) in map(graph.origin, d.sides[1:])]
        table = _table(graph, root, base, own, [reference(graph, d.minus) if d in flipped else d.plus for d in ends])
    if not table and (base := _base_between(graph, ends)):
        up = _table(graph, root, base, own, [d.plus for d in ends])
        down = _table(graph, root, base, own, [reference(graph, d.minus) for d in ends])
        table = up and down and replace(up, opposite=down)
    return table if table and _steps_are_stated(graph, root, table) else None


def _steps_are_stated(graph: Graph, root: Root, table: KragtenTable) -> bool:
    """Depths, times and running totals are differences of neighbours too. In a Kragten table each step is a u."""
    steps, base = [column.step for column in table.columns if column.step], graph.origin(table.base)
    bases = Counter(graph.origin(cell) for c in table.columns if c.difference for cell in c.difference.sides)
    if not (used := [cell for step in steps for cell in step.uses]):  # every column must then be the base's model
        is_model = bases[base] >= len(steps) and all(base not in graph.upstream(step.input) for step in steps)
        return is_model and len({step.input for step in steps}) > 1
    from_one = max(bases.values()) > 1 and base not in {graph.origin(step.input) for step in steps}
    is_u = len(root.terms) > 1 or any(degree_of(graph, c) or is_labelled(graph, c, UNCERTAINTY) for c in used)
    is_alone = sum(bool(term.value) for term in root.terms) == 1
    return from_one or len({step.input for step in steps if step.uses}) > 1 or (is_alone and is_u)


def _table(graph: Graph, root: Root, base: Cell, own: list[_Squared], sides: list[Value]) -> KragtenTable | None:
    columns, y = [], graph.figure(base)
    neighbours = [side.cell for side in sides[:_TRIED] if is_operation(side, "cell")]
    for side, (term, d, power) in zip(sides, own, strict=True):
        cell, change = (side.cell, side.value - y) if is_operation(side, "cell") else (d.holder, d.value)
        columns.append(KragtenColumn(cell, _compared(graph, side, d.holder, base, neighbours), change, d, term, power))
    direction = _direction(graph, sorted({column.cell for column in columns}), base)
    columns = columns if any(column.step for column in columns) else _with_typed_steps(graph, root, columns)
    if direction and any(column.step for column in columns):
        columns += _columns_beside(graph, base, columns, direction)
    columns.sort(key=lambda column: column.cell)
    return KragtenTable(base, columns, direction) if _steps_one_input_each(columns) else None


def _steps_one_input_each(columns: list[KragtenColumn]) -> bool:
    """Spreads, distances and repeated blocks of readings make roots of squared differences too, but do not do this."""
    # A column that only repeats the base steps an input on which this result does not depend.
    active = sum(bool(column.step or column.change or column.comparison.mismatches) for column in columns)
    alike = (c for c in columns if max(len({s.input for s in c.comparison.steps}), len(c.comparison.mismatches)) <= 2)
    if len(steps := [column.step for column in alike if column.step]) == 1:
        return bool(steps[0].uses) and not steps[0].inline and active <= 2
    return bool(steps) and 2 * len({step.input for step in steps}) >= active


def _base(graph: Graph, differences: list[Delta]) -> Cell | None:
    counts = Counter(graph.origin(cell) for d in differences for cell in d.sides)
    shown = {graph.origin(cell): cell for d in differences for cell in d.sides}
    if not any(map(graph.sources, counts)):
        return None
    best, times = counts.most_common(1)[0]
    if times < min(3, len(differences)) or len(differences) <= 2:
        # With each column taken from the one before, the base is the one that is only ever subtracted.
        results = {graph.origin(d.plus.cell) for d in differences if is_operation(d.plus, "cell")}
        only = [cell for cell in (graph.origin(d.minus) for d in differences) if cell not in results]
        if len(set(only)) != 1 and times < len(differences):
            return None
        best = only[0] if len(set(only)) == 1 else best
    others = [cell for cell in counts if cell != best]
    # A mean is taken from the very cells that it is subtracted from.
    return None if others and others[0] in graph.sources(best) else shown[best]


def _base_between(graph: Graph, differences: list[Delta]) -> Cell | None:
    """The unstepped result, which no term of a central table names."""
    sides = {cell for d in differences for cell in d.sides}
    for ends in [d.sides for d in differences[:2]] if all(len(d.sides) == 2 for d in differences) else ():
        low, high = sorted(map(graph.figure, ends))
        shared = sorted(graph.upstream(ends[0]).keys() & graph.upstream(ends[1])) if graph.sources(ends[0]) else []
        for cell in islice(reach(shared[:1] + shared[-1:], graph.dependents), _MOST_BASES):
            is_between = cell not in sides and (y := graph.number(cell)) is not None and low < y < high
            both = (compare(graph, reference(graph, side), side, cell) for side in ends)
            if is_between and all(len(c.steps) == 1 and not c.mismatches for c in both):
                return cell
    return None


def _compared(graph: Graph, side: Value, holder: Cell, base: Cell, others: list[Cell]) -> Match:
    """A column compared with the base or, as that may be worked out in another way, with the column that fits best."""
    found = [compare(graph, side, holder, base)]
    unlike = any(graph.sources(graph.origin(own)) for own, _ in found[0].mismatches)
    if unlike and is_operation(side, "cell"):
        found += [replace(compare(graph, side, holder, c), against_neighbour=True) for c in others if c != side.cell]

    def misfit(c: Match) -> tuple[int, ...]:
        own = sum(len(graph.aliases(other)) == 1 for _, other in c.mismatches)
        return not (c.steps or c.copies), len(c.mismatches), own, -len(c.steps)

    return min(found, key=misfit)


def _direction(graph: Graph, cells: list[Cell], base: Cell) -> Offset | None:
    """The offset between columns. None for a table in one row, where each input has only the steps that it reaches."""
    line = sorted({*cells, base}) if len(cells) == 1 else cells
    for axis, way in ((COLUMN, RIGHT), (ROW, DOWN)):
        if share_a_line(line, axis) and (gaps := {b[axis] - a[axis] for a, b in pairwise(line)}):
            own = {c for cell in line for c in graph.sources(cell) if share_a_line([c, cell], axis)}
            between = (any(a < c < b for c in own) for a, b in pairwise(line))
            return None if len(gaps) > 1 and all(between) else moved((0, 0, 0), way, math.gcd(*gaps) if line[2:] else 1)
    return None


def _columns_beside(graph: Graph, base: Cell, columns: list[KragtenColumn], direction: Offset) -> list[KragtenColumn]:
    """Columns of the table that no term reaches: left out of the sum, or cut off by a typed number."""
    known = {base, *(cell for c in columns for cell in (c.cell, *(c.difference.sides if c.difference else ())))}
    stepped, found = {step.input for column in columns for step in column.comparison.steps}, []
    first, last = min(column.cell for column in columns), max(column.cell for column in columns)
    for way in (1, -1):
        line = (moved(first, direction, way * i) for i in count(1))
        for cell in takewhile(lambda c: first < c < last or graph.number(c) is not None, line):
            if cell not in known and graph.number(cell) is not None:
                own = _compared(graph, reference(graph, cell), cell, base, [first, last])
                if len(own.steps) == 1 and not own.mismatches and own.steps[0].input not in stepped:
                    stepped.add(own.steps[0].input)
                    found.append(KragtenColumn(cell, own, graph.figure(cell) - graph.figure(base)))
                elif not first < cell < last:
                    break
    return found


def _with_typed_steps(graph: Graph, root: Root, columns: list[KragtenColumn]) -> list[KragtenColumn]:
    """The columns of a typed diagonal, where a number that differs from the base by a stated u is the step."""
    result, used = [], graph.upstream(root.cell)
    for column in columns:
        own = column.comparison
        pairs = [(a, b) for a, b in own.mismatches if not graph.sources(graph.origin(a)) and a != column.cell]
        steps = (InputStep(graph.origin(b), a, (graph.number(a) or 0) - (graph.number(b) or 0), ()) for a, b in pairs)
        rest = [pair for pair in own.mismatches if pair not in pairs]
        result.append(replace(column, comparison=Match([step for step in steps if step.size], own.copies, rest)))
    stated = [column for column in result if len(s := column.comparison.steps) == 1 and _is_stated(graph, s[0], used)]
    return result if 2 * len(stated) > len(columns) else columns


def _is_stated(graph: Graph, step: InputStep, used: dict[Cell, None]) -> bool:
    """Whether its size stands in line with it or with its input, in a cell that the table does not use."""
    graph.spend(8 * _FARTHEST_U)
    around = starmap(moved, product((step.cell, step.input), (DOWN, RIGHT), range(-_FARTHEST_U, _FARTHEST_U)))
    return any(c not in used and close(graph.number(c) or 0.0, abs(step.size), AS_TYPED) for c in around)
