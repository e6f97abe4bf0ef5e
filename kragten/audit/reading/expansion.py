"""What is made from a u: the cells that follow it, and the coverage factors by which they multiply it."""

from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, close, moved, remembered
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.products import Factor, Factors, cut, factors_of, is_operation, powers_of, walk
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in
from kragten.audit.reading.sources import is_known_k, is_stated_k, may_be_k
from kragten.cells.address import Cell

_MOST_FOLLOWERS, _FARTHEST = 24, 4  # enough for ν, k, U, its rounding and its relative form
_FARTHEST_K = 8  # cells along the row of U
_MOST_ADDENDS = 6  # of a sum such as |error| + U


@dataclass(frozen=True)
class Multiple:
    """A cell that is a power of the root times other factors, those of the root's own cell among them."""

    cell: Cell
    factors: Factors
    ks: Factors
    whole: bool  # False if that is only one part of a sum, as in |error| + U
    power: float = 1.0
    stated: tuple[Cell, ...] = ()  # coverage factors that stand by it, and that nothing reads


@remembered
def followers(graph: Graph, cell: Cell) -> list[Cell]:
    """The numbers that are worked out from a u, nearest first, up to the next budget that takes it in."""
    found, level = dict[Cell, None](), [cell]
    for _ in range(_FARTHEST):
        readers = [(r, c) for c in level for r in graph.readers(c)[:_MOST_FOLLOWERS] if r not in found]
        level = [
            r for r, c in readers if graph.number(r) is not None and c in graph.sources(r) and not combines(graph, r)
        ]
        found |= dict.fromkeys(level)
        if len(found) >= _MOST_FOLLOWERS:
            break
    return list(found)[:_MOST_FOLLOWERS]


def combines(graph: Graph, cell: Cell) -> bool:
    """Whether it is the root of several terms."""
    root = root_in(graph, cell) if MAY_HOLD_A_ROOT.search(graph.book.formulas[cell]) else None
    return root is not None and len(root.terms) > 1


def is_combined_later(graph: Graph, root: Root, cell: Cell, farthest: int = _MOST_FOLLOWERS) -> bool:
    """Whether another root than this one takes the cell in."""
    queue = [cell]
    for current in queue:
        for reader in (r for r in graph.readers(current)[:_MOST_FOLLOWERS] if r not in (root.cell, *root.sums)):
            if combines(graph, reader):
                return True
            if reader not in queue and len(queue) < farthest:
                queue.append(reader)
    return False


def variance_cells(graph: Graph, root: Root) -> list[Cell]:
    """Those that hold the whole sum under the root."""
    sums = (cell for cell in root.sums[:3] if cell != root.cell or not root.taken)
    return [cell for cell in sums if close(graph.number(cell) or 0.0, root.value**2)]


@remembered
def multiples_of(graph: Graph, root: Root) -> list[Multiple]:
    """The root's own cell first."""
    own = dict.fromkeys(variance_cells(graph, root), 2) | ({root.cell: 1} if root.taken else {})

    def is_k(factor: Factor) -> bool:
        return factor.cell in own or (is_known_k(graph, factor) and own.keys().isdisjoint(powers_of(factor.parts)))

    def multiple(cell: Cell, factors: Factors, whole: bool, power: float) -> Multiple:
        # k*k is read as one factor, squared.
        ks = [f for f in cut(factors, is_k) if f.power in (1, 2) and may_be_k(graph, f) for _ in range(int(f.power))]
        around = [
            *(moved(cell, RIGHT, i) for i in range(-_FARTHEST_K, _FARTHEST_K + 1)),
            *(moved(cell, DOWN, i) for i in (-2, -1, 1)),
        ]
        stated = (c for c in around if c not in own and c != cell and is_stated_k(graph, c) and not graph.readers(c))
        return Multiple(cell, factors, tuple(ks), whole, power, tuple(stated))

    found = [multiple(root.cell, root.factors, True, 1.0)]
    for cell in dict.fromkeys(c for start in reversed(own) for c in followers(graph, start) if c not in own):
        node = graph.trace(cell)
        for part in node.arguments[:_MOST_ADDENDS] if is_operation(node, "sum") else [node]:
            factors = factors_of(graph, part, cell)
            factors = tuple(cut(factors, lambda f: f.cell in own or all(p.cell not in own for p in walk(f.parts))))
            if power := sum(f.power * own[f.cell] for f in factors if f.cell and f.cell in own):
                around = root.factors if any(f.cell == root.cell for f in factors) else ()
                found.append(multiple(cell, (*(f for f in factors if f.cell not in own), *around), part is node, power))
    return found
