"""The part that each cell plays in a budget."""

from collections.abc import Iterable, Iterator

from kragten.audit.budget import Budget
from kragten.audit.exhibits.parts import Role
from kragten.audit.formulas.graph import Graph
from kragten.cells.address import Cell

_MOST_WORKINGS = 300  # about as many cells as a picture has


def roles_in(graph: Graph, budget: Budget | None, result: Cell | None, u_cell: Cell | None) -> dict[Cell, Role]:
    """A cell with two roles has the first that is found. Cells of one role stand nearest first."""
    ends = [(cell, role) for cell, role in ((u_cell, Role.COMBINED), (result, Role.RESULT)) if cell]
    found: dict[Cell, Role] = {}
    for cell, role in (*ends, *(_known(budget) if budget else ())):
        found.setdefault(cell, role)
    return found | {
        cell: Role.WORKING
        for cell in _behind(budget.graph if budget and budget.graph.invented else graph, found)
        if cell not in found
    }


def _known(budget: Budget) -> Iterator[tuple[Cell, Role]]:
    root, lines = budget.root, sorted(budget.lines, key=lambda line: -line.size)  # a picture may not have room for all
    yield root.cell, Role.COMBINED
    yield from ((line.input_cell, Role.INPUT) for line in lines if line.input_cell)
    yield from ((cell, Role.UNCERTAINTY) for line in lines if line.input_cell for cell in line.u_cells[:1])
    for cross in budget.crosses:
        cells = (cross.stated.cell if cross.stated else None, *(term.owner for term in cross.terms))
        yield from ((cell, Role.CORRELATION) for cell in cells if cell)
    yield from ((c, Role.CONTRIBUTION) for x in lines for c in (x.term.cell, x.term.owner) if c not in root.sums)
    yield from ((cell, Role.READING) for line in lines if line.scatter for cell in sorted(line.scatter.readings))
    yield from ((one.cell, Role.EXPANSION) for one in budget.freedom)
    for multiple in (multiple for multiple in budget.multiples if multiple.ks):
        yield from ((cell, Role.EXPANSION) for cell in (multiple.cell, *(k.cell for k in multiple.ks)) if cell)


def _behind(graph: Graph, cells: Iterable[Cell]) -> list[Cell]:
    nearest = list(cells)
    seen, most = set(nearest), len(nearest) + _MOST_WORKINGS
    for cell in nearest:
        if len(nearest) >= most:
            break
        nearest += (fresh := [source for source in graph.sources(cell) if source not in seen])
        seen.update(fresh)
    return nearest[:most]
