"""From u to U: k is a two-sided quantile, and multiplies the root once."""

import math
from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, moved
from kragten.audit.formulas.labels import EXPANDED, called, holds, is_labelled
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.products import Factor, product_of
from kragten.audit.formulas.roots import Root
from kragten.audit.roles.multiples import (
    TWO_SIDED,
    USUAL_K,
    Multiple,
    followers,
    is_known_k,
    is_stated_k,
    may_be_k,
    multiples_of,
    quantile_in,
)
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of

RULE = "coverage-factor"
_USUAL_LEVELS = (0.95, 0.9545, 0.99, 0.9973, 0.6827, 0.683)


def expansions(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    inside = [[f for f in term.product.factors if f.power == 2 and is_known_k(graph, f)] for term in budget.variances]
    already = inside[0][:1] if inside and all(inside) else []
    blamed: set[Cell] = set()
    for multiple in multiples_of(graph, root) if root.taken else ():
        if blamed.isdisjoint(f.holder for f in multiple.factors):
            for fault in (
                *_twice(graph, multiple, already),
                *_divided(graph, root, multiple),
                *_other_k(graph, root, multiple),
            ):
                blamed.add(fault.cells[0])
                yield fault
        yield from (fault for k in multiple.ks for fault in _wrong_tail(graph, k, multiple.cell))
    yield from (
        fault for term in root.terms for f in term.product.factors for fault in _wrong_tail(graph, f, root.cell)
    )


def _twice(graph: Graph, multiple: Multiple, already: list[Factor]) -> Iterator[Fault]:
    ks, cell = [*multiple.ks, *already], multiple.cell
    known = [k for k in ks if is_known_k(graph, k)]
    undone = any(may_be_k(graph, f) if f.power < 0 else f.is_literal and f.value == 0.5 for f in multiple.factors)
    # Twice U is also the width of an interval.
    if len(ks) < 2 or undone or not (known or is_labelled(graph, cell, EXPANDED)):
        return
    # Of two in one formula, the one that the sheet states or works out is meant.
    first, second, *_ = sorted(ks, key=lambda k: (k.holder != ks[0].holder, k in known))
    if first.holder == second.holder:
        what = f"two coverage factors, {first.value:.4g} and {second.value:.4g}"
    else:
        earlier = called(graph, second.holder, first.holder)
        what = f"the coverage factor {first.value:.4g} to a figure that {earlier} has multiplied by {second.value:.4g}"
    message = f"{holds(graph, first.holder)}, which applies {what}."
    should = graph.value(cell) / first.value if multiple.whole else None
    severity = error_if(len(known) > 1 and not already)
    fault = Fault(RULE, [first.holder, cell, second.holder], message, severity, should=should, shown_in=cell)
    proposals = edits.without_factor(graph, first.holder, first.cell or first.value)
    yield repaired_by(graph, fault, cell, first.holder, proposals)


def _divided(graph: Graph, root: Root, multiple: Multiple) -> Iterator[Fault]:
    """A cell that is called expanded, and is u over k, or u times √k."""
    cell = multiple.cell
    if multiple.ks or not multiple.whole or is_labelled(graph, root.cell, EXPANDED) != (cell == root.cell):
        return
    for factor in (f for f in multiple.factors if f.holder == cell and f.value and is_labelled(graph, cell, EXPANDED)):
        k = 1 / factor.value if factor.is_literal and factor.power == 1 else factor.value
        if is_known_k(graph, factor) or (factor.is_literal and cell != root.cell and any(close(k, x) for x in USUAL_K)):
            how = "multiplies u by the root of" if factor.power == 0.5 else "divides u by"
            message = f"{holds(graph, cell)}, which {how} {k:.4g}. An expanded uncertainty is k times u."
            should = graph.value(cell) * k / factor.value**factor.power
            fault = Fault(RULE, [cell], message, "warning", should=should, shown_in=cell)
            yield repaired_by(graph, fault, cell, cell, edits.without(graph, cell, "/", "*"))


def _other_k(graph: Graph, root: Root, multiple: Multiple) -> Iterator[Fault]:
    """The sheet states a k beside U, which U does not use."""
    cell, ks = multiple.cell, multiple.ks
    typed = len(ks) == 1 and ks[0].holder == cell and ks[0].is_literal
    unexpanded = (
        not multiple.factors and is_labelled(graph, cell, EXPANDED) and not is_labelled(graph, root.cell, EXPANDED)
    )
    if not multiple.whole or not (typed or unexpanded):
        return
    around = [*(moved(cell, RIGHT, i) for i in range(-8, 9)), *(moved(cell, DOWN, i) for i in (-2, -1, 1))]
    stated = [c for c in around if is_stated_k(graph, c) and c not in (cell, root.cell) and not graph.readers(c)]
    used = ks[0].value if typed else 1.0
    if stated and not any(close(graph.value(c), used, 0.025) for c in stated):  # as 1.96 is to 2
        k, name = graph.value(stated[0]), called(graph, stated[0], cell)
        message = f"{holds(graph, cell)}, which multiplies u by {used:g}, but {name} states k = {k:.4g}."
        yield Fault(RULE, [cell, stated[0]], message, "warning", should=graph.value(cell) * k / used, shown_in=cell)
    elif unexpanded and not stated:
        message = f"{holds(graph, cell)}, which only repeats {called(graph, root.cell, cell)}, with no coverage factor."
        yield Fault(RULE, [cell], message, "warning")


def _wrong_tail(graph: Graph, factor: Factor, shown_in: Cell) -> Iterator[Fault]:
    if not (node := quantile_in(graph, factor)) or any(map(graph.rests_on_trial, cells_in(node.arguments[0]))):
        return
    p, cell = value_of(node.arguments[0]), factor.place
    if node.operation in TWO_SIDED:
        level, meant = 1 - p, p if p > 0.5 else 1 - 2 * p
        takes = f"the probability of both tails together, here {1 - meant:.4g}"
    else:
        level, meant = abs(2 * p - 1), max(p, 1 - p)
        takes = f"the probability below k, here {(1 + meant) / 2:.5g}, unless a one-sided limit is meant"
    if not level or _is_usual(level) or not (_is_usual(meant) or level < 0.5):
        return  # a level of 0 is one that has yet to be typed
    message = (
        f"{holds(graph, cell)}, which gives k = {abs(node.value):.4g}: the interval ±U then covers "
        f"{100 * level:.4g} %, not {100 * meant:.4g} %. {node.operation} takes {takes}."
    )
    scales = factor.power == 1 and shown_in != cell and node.value
    should = abs(graph.value(shown_in) * _quantile(node, meant) / node.value) if scales else None
    fault = Fault(RULE, [cell, shown_in], message, error_if(level < 0.5), should=should, shown_in=shown_in)
    right = 1 - meant if node.operation in TWO_SIDED else (1 + meant) / 2
    proposals = edits.without(graph, cell, r"(INV[\w.]*\()[\d.]+%?(?=[,)])", rf"\g<1>{right:.6g}")
    yield repaired_by(graph, fault, shown_in, cell, proposals)


def _is_usual(level: float) -> bool:
    return any(math.isclose(level, usual, abs_tol=2e-4) for usual in _USUAL_LEVELS)


def _quantile(node: Traced, level: float) -> float:
    """As the sheet's function gives it. `Coverage` takes a large ν as infinite, and a repair would then not match."""
    from scipy.special import ndtri, stdtrit  # here, since it is slow to import

    p = (1 + level) / 2
    return float(stdtrit(int(value_of(node.arguments[1])), p) if node.operation[0] == "T" else ndtri(p))


def wrong_powers(budget: Budget) -> Iterator[Fault]:
    """U grows in step with its sources. k times a variance, or k over u, does not."""
    graph, root = budget.graph, budget.root
    totals = [
        c for c in root.sums[:3] if (c != root.cell or not root.taken) and close(graph.number(c) or 0.0, root.value**2)
    ]
    own = dict.fromkeys(totals, 2) | ({root.cell: 1} if root.taken else {})
    for cell in dict.fromkeys(c for start in own for c in followers(graph, start) if c not in own):
        product = product_of(graph, graph.trace(cell), cell, own)
        ks = [f for f in product.factors if f.cell not in own]
        power = sum(f.power * own[f.cell] for f in product.factors if f.cell and f.cell in own)
        if power in (0, 1) or len(ks) != 1 or ks[0].power != 1 or not may_be_k(graph, ks[0]):
            continue
        if is_labelled(graph, cell, EXPANDED) or (is_known_k(graph, ks[0]) and not graph.readers(cell)):
            yield _wrong_power(graph, root, cell, power, ks[0].value)
            return


def _wrong_power(graph: Graph, root: Root, cell: Cell, power: float, k: float) -> Fault:
    source = next(c for c in graph.cone(cell) if c in (root.cell, *root.sums) and cell in followers(graph, c))
    source = root.cell if root.taken and root.cell in graph.cone(cell) else source
    what = (
        f"expands {called(graph, source, cell)}, which is a variance" if power == 2 else f"has u to the power {power:g}"
    )
    message = f"{holds(graph, cell)}, which {what}. An expanded uncertainty is k times u."
    links = [c for c in graph.sources(cell) if source in graph.aliases(c)]
    fault = Fault(RULE, [cell, *links, source], message, should=k * root.value * root.multiplier, shown_in=cell)
    proposals = (text for link in links for text in edits.with_reference(graph, cell, link, "SQRT({})"))
    return repaired_by(graph, fault, cell, cell, proposals)
