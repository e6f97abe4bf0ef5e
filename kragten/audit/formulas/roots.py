"""Square roots of sums: the one shape that every uncertainty budget has, however it is spelt."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from kragten.audit.formulas import products
from kragten.audit.formulas.graph import Graph, remembered
from kragten.audit.formulas.points import is_sealed
from kragten.audit.formulas.products import Factor, Factors, cut, factors_of, is_difference, is_operation
from kragten.audit.formulas.walks import nodes_in
from kragten.cells.address import Cell
from kragten.cells.coercion import number
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

MAY_HOLD_A_ROOT = re.compile(r"SQRT|POWER|\^ *\(? *(?:0?\.5|1 */ *2)", re.IGNORECASE)
_DEEPEST_SUM = 4  # sums within sums that are searched for a square
_LAST_ADDENDS = 5  # that are searched: a running total has its newest square at the end


@dataclass(frozen=True, eq=False)
class Term:
    """One addend under a root. `path` runs from the root's cell to the cell whose formula holds the term."""

    node: Value
    factors: Factors  # its own, and those of the brackets that it stands in
    value: float
    path: tuple[Cell, ...]
    stated: Factor | None = None  # its u, where the form of the root shows which that is

    @property
    def size(self) -> float:
        return math.sqrt(abs(self.value))

    @property
    def owner(self) -> Cell:
        return self.path[-1]

    @property
    def base(self) -> Value:
        """x, of x^2 or x*x."""
        if not isinstance(node := self.node, Traced):
            return node
        twice = is_operation(node, "*") and len(node.arguments) == 2 and len(set(map(value_of, node.arguments))) == 1
        return node.arguments[0] if twice or is_operation(node, "^") else node

    @cached_property
    def cell(self) -> Cell:
        """The cell that stands for this term alone, if there is one: the one that it squares, or its own."""
        own = [f for f in self.factors if not f.is_literal]
        return own[0].place if len(own) == 1 and own[0].power > 0 else self.owner

    @cached_property
    def powers(self) -> dict[Cell, float]:
        return products.powers_of(self.factors)

    @cached_property
    def leaves(self) -> Factors:
        return tuple(cut(self.factors))

    @cached_property
    def named(self) -> list[Cell]:
        """The cells on the way, and those inside its sums and functions."""
        inside = (cell for f in self.leaves if not f.cell for cell in cells_in(f.node))
        return list(dict.fromkeys([*self.powers, *inside]))

    @cached_property
    def has_square(self) -> bool:
        return any(f.squared and f.power > 0 for f in self.leaves)

    @cached_property
    def is_square(self) -> bool:
        return products.is_square(self.leaves)


@dataclass(frozen=True, eq=False)
class Root:
    """cell = factors · sqrt(sum of terms) + outside."""

    cell: Cell
    factors: Factors
    terms: tuple[Term, ...]
    outside: tuple[Term, ...] = ()
    sums: tuple[Cell, ...] = ()  # the cells that add terms up
    taken: bool = True  # False for a variance that is only read as if its root were taken

    @cached_property
    def value(self) -> float:
        return math.sqrt(max(0.0, math.fsum(term.value for term in self.terms)))

    @property
    def multiplier(self) -> float:
        return products.gain_of(self.factors)

    @property
    def total(self) -> Cell:
        """The innermost cell that adds up its first terms."""
        return next((c for term in self.terms for c in reversed(term.path) if c in self.sums), self.cell)

    def with_variance(self, *extra: float) -> float:
        """What the cell would show with this much more under the root, and nothing outside it."""
        variance = max(0.0, math.fsum([*(term.value for term in self.terms), *extra]))
        return self.multiplier * math.sqrt(variance) if self.taken else variance


def radicand_of(node: Value) -> Value:
    return node.arguments[0] if is_operation(node, "sqrt", "^") and products.exponent_of(node) == 0.5 else None


def _bare(node: Value) -> Value:
    while is_operation(node, *products.FOR_SHOW):
        node = node.arguments[0]
    return node


def _term(graph: Graph, node: Value, path: tuple[Cell, ...], around: Factors = (), weight: float = 1.0) -> Term:
    return Term(node, factors_of(graph, node, path[-1]) + around, weight * value_of(node), path)


@remembered
def root_in(graph: Graph, cell: Cell) -> Root | None:
    node = _bare(graph.trace(cell))
    if is_operation(node, "max"):  # a u that is kept above a floor
        node = next((_bare(a) for a in node.arguments if _roots_among(a)), node)
    addends = node.arguments if is_operation(node, "sum") else (node,)
    if not (found := [(a, root) for a in addends for root in _roots_among(a)]):
        return _of_a_weighted_mean(graph, cell)
    addend, radical = max(found, key=lambda pair: _is_variance(graph, radicand_of(pair[1]), cell, 0))
    if is_operation(radicand_of(radical), "inv") and (weighted := _of_a_weighted_mean(graph, cell)):
        return weighted
    around = [a for a in x.arguments if _bare(a) is not radical] if is_operation(x := _bare(addend), "*") else []
    radicand, path, common = _without_common_factor(graph, radicand_of(radical), cell)
    factors = (*(f for a in around for f in factors_of(graph, a, cell)), *common)
    outside = tuple(_term(graph, a, (cell,)) for a in addends if a is not addend)
    return replace(_root(graph, cell, radicand, *path), factors=factors, outside=outside)


def _root(graph: Graph, cell: Cell, radicand: Value, *path: Cell) -> Root:
    sums = dict.fromkeys((cell, *path))
    return Root(cell, (), tuple(terms_in(graph, radicand, tuple(sums), sums)), (), tuple(sums))


def _of_a_weighted_mean(graph: Graph, cell: Cell) -> Root | None:
    """1/√Σw with w = 1/u², as the sum of the squares of u·w/Σw that it equals."""
    leaves = list(cut(factors_of(graph, graph.trace(cell), cell)))
    total, *others = [f for f in leaves if not f.is_literal] or leaves
    if others or total.power != -0.5 or not total.holds("sum"):
        return None
    weights, terms = _root(graph, cell, total.content, total.place), []
    for weight in weights.terms:
        own = [f for f in weight.factors if not f.is_literal or f.value != 1]
        if len(own) != 1 or own[0].power >= 0 or not own[0].cell or weight.value <= 0:
            return None
        u = replace(own[0].raised(-1), squared=own[0].power % 2 == 0)
        inverse = Traced("inv", (number(total.node),), 1 / total.value)
        node = Traced("*", (number(weight.node), inverse), weight.value / total.value)
        share = Factor(node, 2.0, weight.owner, None, node, (), True)
        terms.append(Term(weight.node, (u, share), weight.value / total.value**2, weight.path, u))
    return replace(weights, factors=tuple(f for f in leaves if f is not total), terms=tuple(terms))


def root_within(graph: Graph, cell: Cell) -> Root | None:
    """The root of a sum of squares anywhere in a formula, as under the line of an En number."""
    radicands = map(radicand_of, nodes_in(graph.trace(cell), is_sealed))
    return next((_root(graph, cell, x) for x in radicands if is_sum_of_variances(graph, x, cell)), None)


def variance_in(graph: Graph, cell: Cell) -> Root | None:
    """A sum of squares, read as if its root were taken."""
    is_variance = is_sum_of_variances(graph, node := graph.trace(cell), cell) and value_of(node) > 0
    return replace(_root(graph, cell, node), taken=False) if is_variance else None


def lone_term(graph: Graph, cell: Cell) -> Root | None:
    """A product read as a root of one term. With one input, u is only a coefficient times the input's u."""
    node = graph.trace(cell)
    if not isinstance(node, Traced) or not 0 < node.value * node.value < math.inf:
        return None
    return Root(cell, (), (_term(graph, Traced("^", (node, 2.0), node.value**2), (cell,)),), (), (cell,))


@remembered
def multiplied_out(graph: Graph, term: Term) -> list[Term]:
    """(√(a² + b²)/x)² as two terms, and likewise c² times a cell that adds up variances."""
    inner = [f for f in term.leaves if f.power == 1 and is_sum_of_variances(graph, f.node, f.holder)]
    if len(inner) != 1 or not inner[0].value:
        return []
    rest = tuple(f for f in cut(term.factors, lambda f: inner[0] not in products.walk(f.parts)) if f is not inner[0])
    path = tuple(dict.fromkeys([*term.path, inner[0].holder]))
    return list(terms_in(graph, inner[0].node, path, {}, rest, term.value / inner[0].value))


def _roots_among(node: Value) -> list[Traced]:
    node = _bare(node)
    factors = map(_bare, node.arguments) if is_operation(node, "*") else (node,)
    return [factor for factor in factors if isinstance(factor, Traced) and isinstance(radicand_of(factor), Traced)]


def _without_common_factor(graph: Graph, node: Value, cell: Cell) -> tuple[Value, list[Cell], Factors]:
    """The sum in sqrt(y² · (a + b)), the cells that lead to it, and its factor."""
    path = graph.aliases(node.cell) if is_operation(node, "cell") else []
    inner, holder = (graph.trace(path[-1]), path[-1]) if path else (node, cell)
    if is_operation(inner, "*") and inner.value > 0 and (total := _sum_among(graph, inner, holder)):
        rest = (f for a in inner.arguments if a is not total for f in factors_of(graph, a, holder))
        return total, path, products.raised(rest, 0.5)
    return node, [], ()


def _sum_among(graph: Graph, product: Traced, holder: Cell) -> Traced | None:
    """The one factor of a product that adds up variances."""
    sums = [a for a in product.arguments if isinstance(a, Traced) and is_sum_of_variances(graph, a, holder)]
    return sums[0] if len(sums) == 1 and sums[0].value > 0 else None


def is_sum_of_variances(graph: Graph, node: Value, holder: Cell, depth: int = 0) -> bool:
    if is_operation(node, "cell") and depth < products.DEEPEST:
        return is_sum_of_variances(graph, graph.trace(node.cell), node.cell, depth + 1)
    addends = node.arguments[: -_LAST_ADDENDS - 1 : -1] if is_operation(node, "sum") else ()
    return any(_is_variance(graph, addend, holder, depth + 1) for addend in addends)


def _is_variance(graph: Graph, node: Value, holder: Cell, depth: int) -> bool:
    if not isinstance(node, Traced) or depth > _DEEPEST_SUM:
        return False
    return products.is_square(factors_of(graph, node, holder)) or is_sum_of_variances(graph, node, holder, depth)


def terms_in(
    graph: Graph, top: Value, start: tuple[Cell, ...], sums: dict[Cell, None], around: Factors = (), weight: float = 1.0
) -> Iterator[Term]:
    """The addends of a sum, through the cells and brackets that hold its parts. Those cells are entered in `sums`."""
    stack = [(top, around, weight, start)]
    while stack:
        node, around, weight, path = stack.pop()
        graph.spend(3)
        if is_operation(node, "sum"):
            sums[path[-1]] = None
            stack += [(a, around, weight, path) for a in reversed(node.arguments)]
        elif is_operation(node, "neg"):
            stack.append((node.arguments[0], around, -weight, path))
        elif is_operation(node, "max") and node.value > 0 and 0.0 in node.arguments:  # a guard against rounding
            stack += [(a, around, weight, path) for a in node.arguments if a != 0.0]
        elif is_operation(node, "cell") and _is_entered(graph, node.cell):
            stack.append((graph.trace(node.cell), around, weight, (*path[-products.DEEPEST :], node.cell)))
        elif is_operation(node, "*") and (inner := _bracket_in(graph, node, path[-1])):
            rest = [a for a in node.arguments if a is not inner]
            factors = tuple(f for a in rest for f in factors_of(graph, a, path[-1]))
            stack.append((inner, around + factors, weight * math.prod(map(value_of, rest)), path))
        else:
            yield _term(graph, node, path, around, weight)


def _is_entered(graph: Graph, cell: Cell) -> bool:
    """Whether the cell is taken apart into terms. A sum of variances or cross terms is, and a plain difference not."""
    inner = graph.trace(cell)
    if not is_operation(inner, "sum"):
        worked = bool(graph.sources(cell)) or is_operation(inner, "^")
        return worked and radicand_of(inner) is None and isinstance(inner, Traced) and not inner.operation[0].isupper()
    return is_sum_of_variances(graph, inner, cell) or not is_difference(inner)


def _bracket_in(graph: Graph, product: Traced, holder: Cell) -> Traced | None:
    """The sum in 2 · (a + b), or in c² · (a² + b²)."""
    variable = [a for a in product.arguments if isinstance(a, Traced) and cells_in(a)]
    if len(variable) != 1:
        total = _sum_among(graph, product, holder)
        return total if total and total.operation == "sum" and not is_difference(total) else None
    inner = graph.trace(variable[0].cell) if variable[0].operation == "cell" else variable[0]
    return variable[0] if is_operation(inner, "sum") and not is_difference(inner) else None
