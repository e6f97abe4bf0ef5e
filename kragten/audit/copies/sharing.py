"""Copies of a budget that are read as it is. Each is still proved on its own numbers, all at once, as arrays."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kragten.audit.budget import NEARLY, SheetBudget
from kragten.audit.copies.forms import relative
from kragten.audit.formulas.graph import SAME, Graph, Offset, moved, offset
from kragten.audit.formulas.layout import gaps_and_ends
from kragten.audit.formulas.points import Numbers, Points, sealed_in
from kragten.audit.proof import proof_at
from kragten.audit.reading.expansion import combines, followers
from kragten.audit.reading.omitted import line_of_terms
from kragten.cells.address import UNANCHORED, Area, Cell
from kragten.cells.traced import Traced

Ways = tuple[bool, ...]  # whether a cell goes along with a copy to another sheet, row and column
_DEEPEST = 6  # formulas behind a root that are compared; a running total would lead back without end
_LARGEST_RANGE = 400  # cells; a larger one is a table to look things up in
_CHOOSES = re.compile(r"(?i)IF|MAX|MIN|CHOOSE|LOOKUP|INDEX|OFFSET|INDIRECT|SWITCH|[<>=]")
_ROUNDED_STEP = 0.01  # how far a step of the model may be from its formula without the rounding


def moved_with(ways: Mapping[Cell, Ways], by: Offset, cell: Cell) -> Cell:
    """The cell's counterpart in a copy that stands so far off."""
    own = ways.get(cell)
    return (cell[0] + own[0] * by[0], cell[1] + own[1] * by[1], cell[2] + own[2] * by[2]) if own else cell


@dataclass(frozen=True, eq=False)
class Sharing:
    """A budget, and the cells that go along when its root is copied to `others`."""

    budget: SheetBudget
    others: Sequence[Cell]

    @cached_property
    def ways(self) -> dict[Cell, Ways]:
        budget, graph, root = self.budget, self.budget.graph, self.budget.root
        found, every = dict[Cell, Ways](), tuple(len(set(x)) > 1 for x in zip(root.cell, *self.others, strict=True))
        if not self.others:
            return found
        needed = {*(budget.model.cells if budget.model else ()), *(c for t in root.terms for c in (*t.path, *t.named))}
        later = [cell for start in (root.cell, root.total) for cell in followers(graph, start)]
        for start in dict.fromkeys([root.cell, budget.u_cell, *filter(None, [budget.result]), *later]):
            if start not in found and (start == root.cell or self._goes_along(start)):
                found[start], level, depth = every, [start], 0
                while level:
                    fresh = {c: w for cell in level for c, w in _named(graph, cell, found[cell]) if c not in found}
                    found |= fresh
                    depth += 1
                    level = [c for c in fresh if c in needed or (depth < _DEEPEST and not combines(graph, c))]
        graph.spend(3 * len(found))
        beside = [*gaps_and_ends(line_of_terms(budget)), *(cell for m in budget.multiples for cell in m.stated)]
        labels = {x.distribution.cell: found[x.cell] for x in budget.lines if x.distribution and x.cell in found}
        return dict.fromkeys(filter(self._is_across, beside), every) | labels | found

    def _is_across(self, cell: Cell) -> bool:
        """Whether it stands to the side of the root, and not where the copies do."""
        root = self.budget.root.cell
        return not any(a and b for a, b in zip(offset(root, cell), offset(root, self.others[0]), strict=True))

    def _goes_along(self, cell: Cell) -> bool:
        graph, root = self.budget.graph, self.budget.root.cell
        places = (moved(cell, offset(root, c)) for c in (self.others[0], self.others[-1]))
        return self._is_across(cell) or any(relative(graph, c) == relative(graph, cell) for c in places)

    def at(self, cell: Cell, copies: Sequence[Cell]) -> list[Cell]:
        """The cell's counterpart in each copy."""
        (a, b, c), (x, y, z) = offset(self.budget.root.cell, cell), self.ways.get(cell, (False,) * 3)
        return [(i + a if x else cell[0], j + b if y else cell[1], k + c if z else cell[2]) for i, j, k in copies]

    def by_formulas(self) -> list[list[Cell]]:
        """The others in groups that have the same formulas, blanks and texts. The first group is like the budget."""
        graph, constants = self.budget.graph, self.budget.graph.book.constants
        copies = [self.budget.root.cell, *self.others]
        graph.spend(len(copies) * len(self.ways) // 4)
        kinds = ([relative(graph, c) or type(constants.get(c)) for c in self.at(cell, copies)] for cell in self.ways)
        return _grouped(self.others, [own for own in kinds if own.count(own[0]) < len(own)])

    def by_numbers(self, others: Sequence[Cell]) -> list[Cell]:
        """Those of which the same can be said, on their own numbers, as of the budget."""
        graph, copies = self.budget.graph, [self.budget.root.cell, *others]
        settings = [[graph.value(c) for c in self.at(cell, copies)] for cell in self._settings()]
        copies = [copies[0], *_grouped(others, settings)[0]]
        if len(copies) == 1 or not self.budget.is_uncertainty:
            return copies[1:]
        proof = proof_at(self.budget, points := self.points(copies))
        states = [gap.at for gap in proof.gaps] + [size == 0 for size in proof.sizes] + [t < 0 for t in proof.terms]
        states += [np.abs(size - due) > NEARLY * due for size, due in zip(proof.sizes, proof.due, strict=True)]
        return _grouped(copies[1:], [state.tolist() for state in (*states, *self._branches(points))])[0]

    def _settings(self) -> list[Cell]:
        """The typed figures and labels that rules compare."""
        budget, graph = self.budget, self.budget.graph
        factors = [f for line in budget.lines for f in line.divisors] + [k for m in budget.multiples for k in m.ks]
        factors += [a.dof for one in budget.freedom for a in one.addends if a.dof]
        cells = [graph.origin(f.cell) for f in factors if f.cell] + [c for m in budget.multiples for c in m.stated]
        cells += [line.distribution.cell for line in budget.lines if line.distribution]
        return [cell for cell in cells if cell in self.ways and not graph.sources(cell)]

    def _branches(self, points: Points) -> Iterator[np.ndarray]:
        """For each step of the model that can choose, the copies in which it chooses unlike the budget."""
        graph, model = self.budget.graph, self.budget.model
        for cell in (c for c in model.cells if c not in model.held) if model else ():
            if (formula := graph.formula(cell)) and _CHOOSES.search(formula.shape.text) and cell in self.ways:
                tolerance = _ROUNDED_STEP if "ROUND" in formula.text.upper() else SAME
                yield ~np.isclose(points.of(graph.trace(cell), cell), points.cell(cell), tolerance, 0)

    def points(self, copies: Sequence[Cell]) -> Points:
        graph = self.budget.graph

        def given(cell: Cell) -> Numbers:
            if cell not in self.ways:
                return np.full(len(copies), graph.number(cell) or 0.0)
            graph.spend(len(copies) // 4)
            return np.array([x if type(x) is float else np.nan for x in map(graph.value, self.at(cell, copies))])

        def sealed(node: Traced, holder: Cell) -> Numbers:
            own = sealed_in(graph.trace(holder))
            if node is graph.trace(holder) or holder not in self.ways or node not in own:
                return given(holder) if node is graph.trace(holder) else np.full(len(copies), node.value)
            graph.spend(30 * len(copies))
            found = (sealed_in(graph.trace(cell)) for cell in self.at(holder, copies))
            return np.array([nodes[own.index(node)].value if len(nodes) == len(own) else np.nan for nodes in found])

        return Points(graph, len(copies), slice(None), given, sealed)


def _grouped(others: Sequence[Cell], traits: Iterable[Sequence[object]]) -> list[list[Cell]]:
    """The copies, grouped by their traits. The budget's own value is first in each trait, and so is its group."""
    first, *keys = list(zip(*traits, strict=True)) or [()] * (len(others) + 1)
    groups: dict[Hashable, list[Cell]] = {first: []}
    for cell, key in zip(others, keys, strict=True):
        groups.setdefault(key, []).append(cell)
    return list(groups.values())


def _named(graph: Graph, cell: Cell, ways: Ways) -> Iterator[tuple[Cell, Ways]]:
    """The cells that a formula names and that go along with it, blank or not."""
    formula = graph.formula(cell)
    for i, area in enumerate(formula.operands) if formula else ():
        top, left, bottom, right = formula.anchors[i] if formula and formula.anchors else UNANCHORED
        if type(area) is Area and area.size <= _LARGEST_RANGE:
            own = ways[0] and area.sheet == cell[0], ways[1] and not (top or bottom), ways[2] and not (left or right)
            yield from ((c, own) for c in area.cells()) if any(own) else ()
