"""What is made from a u: the cells that follow it, and the coverage factors by which they multiply it."""

from dataclasses import dataclass

from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.labels import COVERAGE_FACTOR, is_labelled
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in
from kragten.cells.address import Cell
from kragten.cells.traced import Traced

TWO_SIDED = ("TINV", "T.INV.2T")
ONE_SIDED = ("T.INV", "NORMSINV", "NORM.S.INV", "NORMINV", "NORM.INV")
USUAL_K = (2.0, 1.96, 3.0, 2.58, 2.576)
SMALLEST_K, LARGEST_K = 1.6, 4.6  # from 90 % of a normal distribution to 95.45 % with two degrees of freedom
_MOST_FOLLOWERS, _FARTHEST = 24, 4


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


def is_stated_k(graph: Graph, cell: Cell) -> bool:
    """By its label and its size, since k is also a spring's constant or a mere index."""
    in_range = SMALLEST_K <= (graph.number(cell) or 0.0) <= LARGEST_K
    return in_range and is_labelled(graph, cell, COVERAGE_FACTOR) and graph.origin(cell) not in graph.invented


def quantile_in(graph: Graph, factor: Factor) -> Traced | None:
    return node if is_operation(node := content_of(graph, factor), *TWO_SIDED, *ONE_SIDED) else None


def is_known_k(graph: Graph, factor: Factor) -> bool:
    return bool(quantile_in(graph, factor) or (factor.cell and is_stated_k(graph, factor.cell)))


def may_be_k(graph: Graph, factor: Factor) -> bool:
    return is_known_k(graph, factor) or (factor.is_literal and factor.value in USUAL_K)


@dataclass(frozen=True)
class Multiple:
    """A cell that is u times other factors, those of the root's own cell among them."""

    cell: Cell
    factors: list[Factor]
    ks: list[Factor]
    whole: bool  # False if that is only one part of a sum, as in |error| + U


@remembered
def multiples_of(graph: Graph, root: Root) -> list[Multiple]:
    def multiple(cell: Cell, factors: list[Factor], whole: bool) -> Multiple:
        # k*k is read as one factor, squared.
        ks = [f for f in factors if f.power in (1, 2) and may_be_k(graph, f) for _ in range(int(f.power))]
        return Multiple(cell, factors, ks, whole)

    own = [f for outer in root.factors if outer.power == 1 for f in product_of(graph, outer.node, outer.holder).factors]
    found = [multiple(root.cell, own, True)]
    for cell in followers(graph, root.cell):
        node = graph.trace(cell)
        for part in node.arguments[:6] if is_operation(node, "sum") else [node]:
            product = product_of(graph, part, cell, [root.cell])
            if product.cells.get(root.cell) == 1:
                found.append(multiple(cell, [*(f for f in product.factors if f.cell != root.cell), *own], part is node))
    return found


def is_expanded(graph: Graph, root: Root) -> bool:
    return any(multiple.ks for multiple in multiples_of(graph, root))
