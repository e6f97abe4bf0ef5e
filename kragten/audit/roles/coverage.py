"""From u to U: k is the two-sided quantile at the budget's own degrees of freedom, and multiplies u once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, moved, remembered
from kragten.audit.formulas.labels import COVERAGE_FACTOR, EXPANDED, called, holds, is_labelled
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of

TWO_SIDED, ONE_SIDED = ("TINV", "T.INV.2T"), ("T.INV", "NORMSINV", "NORM.S.INV", "NORMINV", "NORM.INV")
USUAL_K = (2.0, 1.96, 3.0, 2.58, 2.576)
_USUAL_LEVELS = (0.95, 0.9545, 0.99, 0.9973, 0.6827, 0.683)
_MOST_FOLLOWERS, _FARTHEST = 24, 4


@remembered
def followers(graph: Graph, cell: Cell) -> list[Cell]:
    """The numbers that are worked out from a u, nearest first, up to the next budget that takes it in."""
    found, level = dict[Cell, None](), [cell]
    for _ in range(_FARTHEST):
        readers = dict.fromkeys((r, c) for c in level for r in graph.readers(c)[:_MOST_FOLLOWERS] if r not in found)
        level = [
            r for r, c in readers if graph.number(r) is not None and c in graph.sources(r) and not _combines(graph, r)
        ]
        found |= dict.fromkeys(level)
        if len(found) >= _MOST_FOLLOWERS:
            break
    return list(found)[:_MOST_FOLLOWERS]


def _combines(graph: Graph, cell: Cell) -> bool:
    root = root_in(graph, cell) if MAY_HOLD_A_ROOT.search(graph.book.formulas[cell]) else None
    return root is not None and len(root.terms) > 1


def is_stated_k(graph: Graph, cell: Cell) -> bool:
    return (
        1.6 <= (graph.number(cell) or 0.0) <= 4.6
        and not graph.rests_on_trial(cell)
        and is_labelled(graph, cell, COVERAGE_FACTOR)
    )


def quantile_in(graph: Graph, factor: Factor) -> Traced | None:
    return node if is_operation(node := content_of(graph, factor), *TWO_SIDED, *ONE_SIDED) else None


def _is_known_k(graph: Graph, factor: Factor) -> bool:
    return bool(quantile_in(graph, factor) or (factor.cell and is_stated_k(graph, factor.cell)))


def _is_k(graph: Graph, factor: Factor) -> bool:
    return _is_known_k(graph, factor) or (factor.is_literal and factor.value in USUAL_K)


@dataclass(frozen=True)
class Multiple:
    """A cell that is u times other factors, or that has such a part. Those of the root's own cell are among them."""

    cell: Cell
    factors: list[Factor]
    whole: bool

    def ks(self, graph: Graph) -> list[Factor]:
        return [f for f in self.factors if f.power == 1 and _is_k(graph, f)]


@remembered
def multiples_of(graph: Graph, root: Root) -> list[Multiple]:
    own = [f for outer in root.factors if outer.power == 1 for f in product_of(graph, outer.node, outer.holder).factors]
    found = [Multiple(root.cell, own, True)]
    for cell in followers(graph, root.cell):
        node = graph.trace(cell)
        for part in node.arguments[:6] if is_operation(node, "sum") else [node]:
            product = product_of(graph, part, cell, [root.cell])
            if product.cells.get(root.cell) == 1:
                found.append(Multiple(cell, [*(f for f in product.factors if f.cell != root.cell), *own], part is node))
    return found


def has_expansion(budget: Budget) -> bool:
    return any(multiple.ks(budget.graph) for multiple in multiples_of(budget.graph, budget.root))


def expansions(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    inside = [
        [f._replace(power=1) for f in t.product.factors if f.power == 2 and _is_known_k(graph, f)]
        for t in budget.variances
    ]
    already = inside[0][:1] if inside and all(inside) else []
    blamed: set[Cell] = set()
    for multiple in multiples_of(graph, root) if root.taken else ():
        if not blamed & {f.holder for f in multiple.factors}:
            for fault in (
                *_twice(graph, multiple, already),
                *_divided(graph, root, multiple),
                *_other_k(graph, root, multiple),
            ):
                blamed.add(fault.cells[0])
                yield fault
        yield from (fault for k in multiple.ks(graph) for fault in wrong_tail(graph, k, multiple.cell))
    yield from (fault for term in root.terms for f in term.product.factors for fault in wrong_tail(graph, f, root.cell))
    yield from _of_the_variance(budget)


def _twice(graph: Graph, multiple: Multiple, already: list[Factor]) -> Iterator[Fault]:
    ks = [*multiple.ks(graph), *already]
    undone = any(_is_k(graph, f) if f.power < 0 else f.is_literal and f.value == 0.5 for f in multiple.factors)
    known, cell = [k for k in ks if _is_known_k(graph, k)], multiple.cell
    # Twice U is also the width of an interval.
    if len(ks) > 1 and not undone and (known or is_labelled(graph, cell, EXPANDED)):
        first, second = ks[0], ks[1]
        message = (
            f"{holds(graph, first.holder)}, which applies the coverage factor {first.value:.4g} to a figure that "
            f"{called(graph, second.holder, first.holder)} has already multiplied by {second.value:.4g}."
            if first.holder != second.holder
            else f"{holds(graph, first.holder)}, which applies two coverage factors, {first.value:.4g} and {second.value:.4g}."
        )
        should = graph.value(cell) / first.value if multiple.whole else None
        proved = len(known) > 1 and not already
        yield Fault(
            "coverage-factor",
            [first.holder, cell, second.holder],
            message,
            error_if(proved),
            should=should,
            shown_in=cell,
        )


def _divided(graph: Graph, root: Root, multiple: Multiple) -> Iterator[Fault]:
    """A cell that is called expanded, and is smaller than u, or u times √k."""
    cell, own = multiple.cell, [f for f in multiple.factors if f.holder == multiple.cell and f.value]
    if cell == root.cell or multiple.ks(graph) or not multiple.whole or is_labelled(graph, root.cell, EXPANDED):
        return
    for factor in own if is_labelled(graph, cell, EXPANDED) else ():
        k = 1 / factor.value if factor.is_literal and factor.power == 1 else factor.value
        if _is_known_k(graph, factor) or (factor.is_literal and any(close(k, usual) for usual in USUAL_K)):
            how = "multiplies it by the root of" if factor.power == 0.5 else "divides it by"
            message = f"{holds(graph, cell)}. To expand {called(graph, root.cell, cell)} it {how} {k:.4g}, where U is k times u."
            should = graph.value(cell) * k / factor.value**factor.power
            fault = Fault("coverage-factor", [cell], message, "warning", should=should, shown_in=cell)
            yield repaired_by(graph, fault, cell, cell, edits.without(graph, cell, "/", "*"))


def _other_k(graph: Graph, root: Root, multiple: Multiple) -> Iterator[Fault]:
    """The sheet states a k beside U, which U does not use."""
    cell, ks = multiple.cell, multiple.ks(graph)
    typed = len(ks) == 1 and ks[0].holder == cell and ks[0].is_literal
    bare = cell != root.cell and not multiple.factors and not is_labelled(graph, root.cell, EXPANDED)
    if not multiple.whole or not (typed or (bare and is_labelled(graph, cell, EXPANDED))):
        return
    around = [*(moved(cell, (0, 0, 1), i) for i in range(-8, 9)), *(moved(cell, (0, 1, 0), i) for i in (-2, -1, 1))]
    stated = [c for c in around if is_stated_k(graph, c) and c not in (cell, root.cell) and not graph.readers(c)]
    used = ks[0].value if typed else 1.0
    if stated and not any(close(graph.value(c), used, 0.025) for c in stated):
        k = graph.value(stated[0])
        message = f"{holds(graph, cell)}, which multiplies u by {used:g}, but {called(graph, stated[0], cell)} states k = {k:.4g}."
        yield Fault(
            "coverage-factor", [cell, stated[0]], message, "warning", should=graph.value(cell) * k / used, shown_in=cell
        )


def wrong_tail(graph: Graph, factor: Factor, shown_in: Cell) -> Iterator[Fault]:
    if not (node := quantile_in(graph, factor)) or any(map(graph.rests_on_trial, cells_in(node.arguments[0]))):
        return
    p, cell = value_of(node.arguments[0]), factor.place
    if node.operation in TWO_SIDED:
        level, meant = 1 - p, p if p > 0.5 else 1 - 2 * p
    else:
        level, meant = abs(2 * p - 1), max(p, 1 - p)
    if _is_usual(level) or not (_is_usual(meant) or level < 0.5):
        return
    message = (
        f"{holds(graph, cell)}, which gives k = {abs(node.value):.4g}: the interval ±U then covers {100 * level:.4g} %, "
        f"not {100 * meant:.4g} %. {node.operation} takes "
    )
    if node.operation in TWO_SIDED:
        message += f"the probability of both tails together, here {1 - meant:.4g}."
    else:
        message += f"the probability below k, here {(1 + meant) / 2:.5g}, unless a one-sided limit is meant."
    should = None
    if shown_in != cell and factor.power == 1 and (k := _quantile(node, meant)) and node.value:
        should = abs(graph.value(shown_in) * k / node.value)
    yield Fault("coverage-factor", [cell, shown_in], message, error_if(level < 0.5), should=should, shown_in=shown_in)


def _is_usual(level: float) -> bool:
    return any(math.isclose(level, usual, abs_tol=2e-4) for usual in _USUAL_LEVELS)


def _quantile(node: Traced, level: float) -> float:
    from scipy.special import ndtri, stdtrit  # here, since it is slow to import

    p = (1 + level) / 2
    return float(stdtrit(int(value_of(node.arguments[1])), p) if node.operation[0] == "T" else ndtri(p))


def _of_the_variance(budget: Budget) -> Iterator[Fault]:
    """k times the sum of squares, whose root was not taken."""
    graph, root = budget.graph, budget.root
    totals = [
        c for c in root.sums[:3] if close(graph.number(c) or 0.0, root.value**2) and (c != root.cell or not root.taken)
    ]
    for total in totals:
        for cell in (
            c
            for c in graph.readers(total)[:_MOST_FOLLOWERS]
            if graph.number(c) and not graph.readers(c)[:1] or is_labelled(graph, c, EXPANDED)
        ):
            product = product_of(graph, graph.trace(cell), cell, [total])
            ks = [f for f in product.factors if f.power == 1 and _is_k(graph, f)]
            if (
                product.cells.get(total) == 1
                and ks
                and (_is_known_k(graph, ks[0]) or is_labelled(graph, cell, EXPANDED))
            ):
                culprit = cell if root.taken else total
                message = f"{holds(graph, cell)}, which expands {called(graph, total, cell)}. That is a variance; U is k times its root."
                fault = Fault(
                    "coverage-factor", [culprit, cell], message, should=graph.value(cell) / root.value, shown_in=cell
                )
                proposals = [
                    f"SQRT({graph.book.formulas[total]})",
                    *edits.with_reference(graph, cell, total, "SQRT({})"),
                ]
                yield repaired_by(graph, fault, cell, culprit, proposals)
