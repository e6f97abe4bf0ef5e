"""The cells that are compared with their copies: all that feeds an uncertainty, or is made from one."""

from collections.abc import Container, Iterator, Sequence

from kragten.audit.copies.differences import Suspect
from kragten.audit.copies.families import block_shifts
from kragten.audit.copies.forms import copies_of
from kragten.audit.formulas.graph import Graph, in_order, moved, remembered, sources_outside
from kragten.audit.formulas.layout import DOWN, RIGHT, neighbours
from kragten.audit.formulas.products import is_difference
from kragten.audit.formulas.roots import Root
from kragten.audit.reading.expansion import followers
from kragten.cells.address import Cell


def chain_of(graph: Graph, head: Cell, roots: Container[Cell]) -> dict[Cell, None]:
    """From a root back to its SDs, its typed figures, and the roots that it takes in."""

    def sources(cell: Cell) -> list[Cell]:
        return [] if cell != head and cell in roots else _figures_in(graph, cell)

    return in_order(head, sources)


@remembered
def _figures_in(graph: Graph, cell: Cell) -> list[Cell]:
    """What a formula multiplies or adds up. What it subtracts, or takes a statistic of, is a value."""
    return sources_outside(graph, cell, lambda node: node.operation[0].isupper() or is_difference(node))


def feeding(graph: Graph, root: Root, roots: Container[Cell]) -> Iterator[Suspect]:
    chain = chain_of(graph, root.cell, roots)
    combining = {root.cell, *root.sums, *(root.terms[0].path if len(root.terms) == 1 else ())}
    for cell in graph.cone(root.cell, _Others(roots, root.cell)):
        if cell in combining:
            yield Suspect(cell, lambda peer: False, on_chain=True, in_budget=True, combines=True)
        elif cell not in roots and (cell in chain or _is_among_formulas(graph, cell)):
            yield Suspect(cell, chain.__contains__, on_chain=cell in chain, in_budget=True, combines=False)


def of_any_root(graph: Graph, root: Root) -> Iterator[Suspect]:
    """Its own cells, and the figures that it reads."""
    for cell in dict.fromkeys([root.cell, *root.sums]):
        yield Suspect(cell, lambda peer: False, on_chain=True, in_budget=True, combines=True)
    for cell in graph.sources(root.cell):
        if cell not in root.sums and _is_among_formulas(graph, cell):
            yield Suspect(cell, lambda peer: False, on_chain=False, in_budget=True, combines=False)


def behind(graph: Graph, u_cells: Sequence[Cell], roots: Container[Cell]) -> Iterator[Suspect]:
    """What the uncertainties of a Kragten table are made from. The table itself has rules of its own."""
    chain = {cell: None for u in u_cells if u not in roots for cell in chain_of(graph, u, roots)}
    yield from (
        Suspect(cell, chain.__contains__, on_chain=True, in_budget=True, combines=False)
        for cell in chain
        if cell not in roots
    )


class _Others:
    def __init__(self, roots: Container[Cell], own: Cell) -> None:
        self._roots, self._own = roots, own

    def __contains__(self, cell: object) -> bool:
        return cell != self._own and cell in self._roots


def _is_among_formulas(graph: Graph, cell: Cell) -> bool:
    return sum(other in graph.book.formulas for other in neighbours(cell)) > 1


def following(graph: Graph, root: Root, roots: Container[Cell]) -> Iterator[Suspect]:
    """U, k, the degrees of freedom and their like."""
    for head in followers(graph, root.cell):
        chain = chain_of(graph, head, roots)
        yield from (
            Suspect(cell, chain.__contains__, on_chain=True, in_budget=False, combines=False)
            for cell in chain
            if cell not in roots and (cell == head or _serves_only(graph, cell, chain))
        )


def _serves_only(graph: Graph, cell: Cell, chain: Container[Cell]) -> bool:
    return all(reader in chain for reader in _first_readers(graph, cell))


@remembered
def _first_readers(graph: Graph, cell: Cell) -> list[Cell]:
    return graph.readers(cell)[:3]


def overwritten(graph: Graph, cell: Cell) -> Iterator[Suspect]:
    """The places where a copy of this cell is due. What stands there instead may be no uncertainty any more."""
    copies = copies_of(graph, cell)
    known = set(copies)
    graph.spend(len(copies))
    ends = {
        beyond
        for way in (DOWN, RIGHT, moved(DOWN, DOWN))
        for first in copies
        if (second := moved(first, way)) in known
        for beyond in (moved(first, way, -1), moved(second, way))
    }
    in_blocks = {moved(copy, shift) for copy in (copies[0], copies[-1]) for shift in block_shifts(graph, copy)}
    for other in sorted((ends | in_blocks) - known):
        yield Suspect(other, lambda peer: False, on_chain=True, in_budget=False, combines=True)
