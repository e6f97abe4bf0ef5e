"""The cells that are compared with their copies: all that feeds an uncertainty, or is made from one."""

from collections.abc import Container, Hashable, Iterator
from dataclasses import replace

from kragten.audit.budget import SheetBudget
from kragten.audit.copies.breaks import break_at, short_range
from kragten.audit.copies.differences import Suspect
from kragten.audit.copies.families import block_shifts
from kragten.audit.copies.forms import copies_of, relative
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import Graph, moved, remembered
from kragten.audit.formulas.layout import DOWN, RIGHT, neighbours
from kragten.audit.formulas.products import is_difference
from kragten.audit.formulas.roots import Root, root_in
from kragten.audit.formulas.walks import cells_outside, in_order
from kragten.audit.reading.expansion import followers
from kragten.cells.address import Cell

_DUE_AS_COPIES = 4  # the root and its first followers, such as ν, k and U


class Breaks:
    """The cells of each budget that differ from their copies. The chain of one budget ends at the other `roots`."""

    def __init__(self, graph: Graph, roots: Container[Cell]) -> None:
        self._graph, self._roots = graph, roots
        self._known: dict[Cell, dict[Suspect, Fault | None]] = {}
        self._looked_around: set[Hashable] = set()

    def of(self, budget: SheetBudget) -> Iterator[Fault]:
        """A cell that feeds several budgets spoils each. Any other is reported once."""
        for one in (one for one in self._suspects(budget) if one.in_budget or one.cell not in self._known):
            known, key = self._known.setdefault(one.cell, {}), one._replace(lines=())
            if key not in known:
                known[key] = break_at(self._graph, one) or short_range(self._graph, one)
            if fault := known[key]:
                yield replace(fault, beside=one.combines and not one.in_budget)

    def _suspects(self, budget: SheetBudget) -> Iterator[Suspect]:
        graph, root = self._graph, budget.root
        if budget.kragten:  # the table itself has rules of its own
            heads = (u for line in budget.lines for u in line.u_cells[:1] if u not in self._roots)
            chain = {cell: None for u in heads for cell in self._chain(u)}
            yield from (Suspect(cell, chain) for cell in chain if cell not in self._roots)
        elif budget.is_uncertainty:
            yield from self._feeding(root, budget.is_off)
            yield from self._following(root.cell)
        elif any(t.has_square for t in root.terms) and (len(root.terms) > 1 or root_in(graph, root.cell)):
            # Any root that breaks its copies is worth a word, and so is a figure that it reads.
            yield from (Suspect(cell, combines=True) for cell in root.sums)
            figures = (cell for cell in graph.sources(root.cell) if cell not in root.sums)
            yield from (Suspect(cell, on_chain=False) for cell in figures if _is_among_formulas(graph, cell))

    def _chain(self, head: Cell) -> dict[Cell, None]:
        """Back to the SDs, the typed figures, and the roots that it takes in."""
        return in_order(head, lambda c: () if c != head and c in self._roots else _figures_in(self._graph, c))

    def _feeding(self, root: Root, is_off: bool) -> Iterator[Suspect]:
        graph, roots, chain = self._graph, self._roots, self._chain(root.cell)
        combining = {root.cell, *root.sums, *(root.terms[0].path if len(root.terms) == 1 else ())}
        cells = in_order(root.cell, lambda c: () if c != root.cell and c in roots else graph.sources(c))
        graph.spend(2 * len(cells))
        for cell in cells:
            if cell in combining:
                yield Suspect(cell, combines=True, is_off=is_off)
            elif cell not in roots and (cell in chain or _is_among_formulas(graph, cell)):
                yield Suspect(cell, chain, on_chain=cell in chain)

    def _following(self, root: Cell) -> Iterator[Suspect]:
        """U, k, the degrees of freedom and their like; and the places where a copy of these or of the root is due."""
        graph, heads = self._graph, followers(self._graph, root)
        for head, chain in zip(heads, map(self._chain, heads), strict=True):
            own = (c for c in chain if c not in self._roots and (c == head or chain.keys() >= {*graph.dependents(c)}))
            yield from (Suspect(cell, chain, in_budget=False) for cell in own)
        for cell in [root, *heads][:_DUE_AS_COPIES]:
            if (form := relative(graph, cell)) not in self._looked_around:
                self._looked_around.add(form)
                due = (c for c in _due_as_copies(graph, cell) if c not in self._roots)
                yield from (Suspect(other, in_budget=False, combines=True) for other in due)


@remembered
def _figures_in(graph: Graph, cell: Cell) -> list[Cell]:
    """What a formula multiplies or adds up. What it subtracts, or takes a statistic of, is a value."""
    return cells_outside(graph.trace(cell), lambda node: node.operation[0].isupper() or is_difference(node))


def _is_among_formulas(graph: Graph, cell: Cell) -> bool:
    return sum(other in graph.book.formulas for other in neighbours(cell)) > 1


def _due_as_copies(graph: Graph, cell: Cell) -> list[Cell]:
    """What stands there instead may be no uncertainty any more."""
    known = set(copies := copies_of(graph, cell))
    graph.spend(len(copies))
    pairs = ((first, way) for way in (DOWN, RIGHT, moved(DOWN, DOWN)) for first in copies if moved(first, way) in known)
    ends = {moved(first, way, times) for first, way in pairs for times in (-1, 2)}
    in_blocks = {moved(copy, shift) for copy in (copies[0], copies[-1]) for shift in block_shifts(graph, copy)}
    return sorted((ends | in_blocks) - known)
