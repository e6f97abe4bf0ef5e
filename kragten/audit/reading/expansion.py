"""What is made from a u: the cells that follow it, and the coverage factors by which they multiply it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from kragten.audit.formulas.graph import Graph, close, moved, remembered
from kragten.audit.formulas.products import Factors, cut, factors_of, is_operation, walk
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in
from kragten.audit.formulas.walks import reach
from kragten.audit.reading.sources import is_known_k, is_stated_k, may_be_k
from kragten.cells.address import Cell

_MOST_FOLLOWERS, _FARTHEST = 24, 4  # enough for ν, k, U, its rounding and its relative form
_PLACES_OF_K = [(0, 0, i) for i in range(-8, 9) if i] + [(0, i, 0) for i in (-2, -1, 1)]  # along the row of U, or by it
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

    def later(c: Cell) -> Iterator[Cell]:
        return (r for r in graph.dependents(c) if graph.number(r) and c in graph.sources(r) and not combines(graph, r))

    return list(islice(reach([cell], later, _FARTHEST), 1, _MOST_FOLLOWERS + 1))


@remembered
def combines(graph: Graph, cell: Cell) -> bool:
    """Whether it is the root of several terms."""
    root = root_in(graph, cell) if MAY_HOLD_A_ROOT.search(graph.text(cell)) else None
    return root is not None and len(root.terms) > 1


def is_combined_later(graph: Graph, root: Root, cell: Cell, most: int = _MOST_FOLLOWERS) -> bool:
    """Whether another root than this one takes in the cell, or one of the nearest that are worked out from it."""

    def later(c: Cell) -> list[Cell]:
        return [reader for reader in graph.dependents(c) if reader not in (root.cell, *root.sums)]

    return any(combines(graph, reader) for c in islice(reach([cell], later), most) for reader in later(c))


def powers_of_the_root(graph: Graph, root: Root) -> dict[Cell, int]:
    """2 for each cell that holds the whole sum under it, and 1 for its own."""
    sums = takewhile(lambda cell: cell == root.cell or close(graph.number(cell) or 0.0, root.value**2), root.sums)
    return dict.fromkeys(reversed(list(sums)), 2) | ({root.cell: 1} if root.taken else {})


def factors_around(factors: Factors, own: dict[Cell, int]) -> tuple[Factors, Factors, float]:
    """Those that are these `powers_of_the_root`, the others, and the power to which the product has the root."""
    leaves = list(cut(factors, lambda f: f.cell in own or all(part.cell not in own for part in walk(f.parts))))
    inner = tuple(f for f in leaves if f.cell in own)
    return inner, tuple(f for f in leaves if f not in inner), sum(f.power * own[f.place] for f in inner)


@remembered
def multiples_of(graph: Graph, root: Root) -> list[Multiple]:
    """The root's own cell first."""
    own, found = powers_of_the_root(graph, root), [_multiple(graph, root.cell, root.factors, True, 1.0)]
    for cell in dict.fromkeys(c for start in reversed(own) for c in followers(graph, start) if c not in own):
        node = graph.trace(cell)
        for part in node.arguments[:_MOST_ADDENDS] if is_operation(node, "sum") else [node]:
            inner, rest, power = factors_around(factors_of(graph, part, cell), own)
            around = root.factors if any(f.cell == root.cell for f in inner) else ()
            found += [_multiple(graph, cell, rest + around, part is node, power)] if power else []
    return found


def _multiple(graph: Graph, cell: Cell, factors: Factors, whole: bool, power: float) -> Multiple:
    leaves = cut(factors, lambda f: is_known_k(graph, f))
    ks = [f for f in leaves if f.power in (1, 2) and may_be_k(graph, f) for _ in range(int(f.power))]  # k*k is k²
    around = (moved(cell, place) for place in _PLACES_OF_K)
    stated = (c for c in around if is_stated_k(graph, c) and not graph.dependents(c))
    return Multiple(cell, factors, tuple(ks), whole, power, tuple(stated))
