"""From u to U: k is a two-sided quantile, and multiplies the root once."""

from collections.abc import Iterator
from itertools import chain

from kragten.audit.budget import SheetBudget
from kragten.audit.faults import Fault, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import EXPANDED, is_labelled
from kragten.audit.formulas.products import Factor, cut
from kragten.audit.formulas.writing import product_text
from kragten.audit.reading.expansion import Multiple
from kragten.audit.reading.sources import SAME_K, TWO_SIDED, USUAL_K, is_known_k, may_be_k, quantile_in
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in, value_of

_RULE = "coverage-factor"
_USUAL_LEVELS = (0.95, 0.9545, 0.99, 0.9973, 0.6827, 0.683, 0.68)
_SAME_LEVEL = 2e-4  # as 0.02275 is to 0.0228


def coverage_factor(budget: SheetBudget) -> Iterator[Fault]:
    """k is the wrong quantile, is from another ν than the budget's, divides u, or is applied twice or not at all.

    Wrong: H7 =TINV(0.95,H6)
    Right: H7 =TINV(0.05,H6)
    """
    graph, root = budget.graph, budget.root
    inside = [[f for f in line.divisors if f.power == 1 and is_known_k(graph, f)] for line in budget.lines]
    already, blamed = inside[0][:1] if inside and all(inside) else [], set[Cell]()
    for multiple in budget.multiples:
        if blamed.isdisjoint(f.holder for f in cut(multiple.factors)) and (root.taken or multiple.power != 1):
            ways = (_twice(graph, multiple, already), _divided(budget, multiple), _other_k(budget, multiple))
            yield from (faults := list(chain(*ways) if multiple.power == 1 else _wrong_power(budget, multiple)))
            blamed.update(fault.cells[0] for fault in faults)
        for k in multiple.ks:
            yield from _wrong_tail(graph, k, multiple.cell)
            yield from _of_other_dof(budget, k, multiple.cell)
    yield from (fault for term in root.terms for f in term.leaves for fault in _wrong_tail(graph, f, root.cell))


def _twice(graph: Graph, multiple: Multiple, already: list[Factor]) -> Iterator[Fault]:
    ks, cell = [*multiple.ks, *already], multiple.cell
    known = [k for k in ks if is_known_k(graph, k)]
    undone = any(may_be_k(graph, f) if f.power < 0 else f.is_literal and f.value == 0.5 for f in cut(multiple.factors))
    # Twice U is also the width of an interval.
    if len(ks) < 2 or undone or not (known or is_labelled(graph, cell, EXPANDED)):
        return
    # Of two in one formula, the one that the sheet states or works out is meant.
    first, second, *_ = sorted(ks, key=lambda k: (k.holder != ks[0].holder, k in known, bool(quantile_in(k))))
    reason, facts = "two" if first.holder == second.holder else "again", {"first": first.value, "second": second.value}
    severity, should = error_if(len(known) > 1 and not already), graph.figure(cell) / first.value
    cells, proposals = [first.holder, cell, second.holder], [edits.without_a_part] if multiple.whole else []
    yield Fault(_RULE, reason, cells, facts, severity, proposals, should, cell)


def _divided(budget: SheetBudget, multiple: Multiple) -> Iterator[Fault]:
    """A cell that is called expanded, and is u over k, or u times √k."""
    graph, cell, root = budget.graph, multiple.cell, budget.root.cell
    if multiple.ks or not multiple.whole or is_labelled(graph, root, EXPANDED) != (cell == root):
        return
    for factor in (f for f in multiple.factors if f.holder == cell and f.value and is_labelled(graph, cell, EXPANDED)):
        k = 1 / factor.value if factor.is_literal and factor.power == 1 else factor.value
        if is_known_k(graph, factor) or (factor.is_literal and cell != root and any(close(k, x) for x in USUAL_K)):
            reason, should = "root" if factor.power == 0.5 else "divided", graph.figure(cell) * k / factor.gain
            proposals = edits.replacing("/", "*"), edits.replacing(r"SQRT\(([^()]*)\)", r"\1")
            yield Fault(_RULE, reason, [cell], {"k": k}, "warning", proposals, should, cell)


def _other_k(budget: SheetBudget, multiple: Multiple) -> Iterator[Fault]:
    """The sheet states a k beside U, which U does not use."""
    graph, cell, ks, root = budget.graph, multiple.cell, multiple.ks, budget.root.cell
    typed = len(ks) == 1 and ks[0].holder == cell and ks[0].is_literal
    unexpanded = not multiple.factors and is_labelled(graph, cell, EXPANDED) and not is_labelled(graph, root, EXPANDED)
    stated, used = multiple.stated, ks[0].value if typed else 1.0
    is_other = stated and not any(close(graph.figure(c), used, SAME_K) for c in stated)
    if multiple.whole and (typed or unexpanded) and is_other:
        k, name = graph.figure(stated[0]), graph.name(stated[0], cell)
        proposals = [edits.each_part(name if typed else f"{name}*{{}}")]
        should, facts = graph.figure(cell) * k / used, {"used": used, "k": k}
        yield Fault(_RULE, "other", [cell, stated[0]], facts, "warning", proposals, should, cell)
    elif multiple.whole and unexpanded and not stated:
        yield Fault(_RULE, "none", [cell], {"root": root}, "warning", shown_in=cell)


def _wrong_tail(graph: Graph, factor: Factor, shown_in: Cell) -> Iterator[Fault]:
    if not (quantile := quantile_in(factor)) or any(map(graph.rests_on_trial, cells_in(quantile.traced.arguments[0]))):
        return
    node, cell = quantile.traced, quantile.place
    p, is_two_sided = value_of(node.arguments[0]), node.operation in TWO_SIDED
    level, meant = (1 - p, p if p > 0.5 else 1 - 2 * p) if is_two_sided else (abs(2 * p - 1), max(p, 1 - p))
    is_right, is_meant = (any(abs(x - usual) <= _SAME_LEVEL for usual in _USUAL_LEVELS) for x in (level, meant))
    if not level or is_right or not (is_meant or level < 0.5):
        return  # a level of 0 is one that has yet to be typed
    right = 1 - meant if is_two_sided else (1 + meant) / 2
    typed = edits.replacing(r"(INV[\w.]*\()[\d.]+%?(?=[,)])", rf"\g<1>{right:.6g}")
    proposals = typed, edits.replacing(r"(TINV\(|2T\()([\w$!/]+),", r"\g<1>1-\2,")
    facts = {"k": abs(node.value), "level": 100 * level, "meant": 100 * meant, "function": node.operation, "p": right}
    reason = "two-sided" if is_two_sided else "one-sided"
    yield Fault(_RULE, reason, [cell, shown_in], facts, error_if(level < 0.5), proposals, shown_in=shown_in)


def _of_other_dof(budget: SheetBudget, k: Factor, expanded: Cell) -> Iterator[Fault]:
    """A t quantile that takes other degrees of freedom than those worked out for this budget."""
    graph, quantile = budget.graph, quantile_in(k)
    if len(budget.freedom) != 1 or not quantile or quantile.traced.operation[0] != "T":
        return
    own, dof, cell = budget.freedom[0].cell, quantile.traced.arguments[1], quantile.place
    used = cells_in(dof)
    if used and all(own not in graph.upstream(c) for c in used) and int(value_of(dof)) != int(graph.figure(own)):
        facts, proposals = {"used": used[0], "own": own}, edits.with_reference(graph, cell, used[0], own)
        yield Fault(_RULE, "other dof", [cell, expanded], facts, "warning", proposals, shown_in=expanded)


def _wrong_power(budget: SheetBudget, multiple: Multiple) -> Iterator[Fault]:
    """U grows in step with its sources. k times a variance, or k over u, does not."""
    graph, root, cell, ks = budget.graph, budget.root, multiple.cell, multiple.ks
    if not multiple.whole or len(ks) != 1 or len(multiple.factors) != 1 or ks[0].power != 1:
        return
    if is_labelled(graph, cell, EXPANDED) or (is_known_k(graph, ks[0]) and not graph.dependents(cell)):
        source = next((c for c in (root.cell, *root.sums) if c in graph.upstream(cell)), root.cell)
        links = [c for c in graph.sources(cell) if source in graph.aliases(c)]
        proposals = edits.each_part("SQRT({})"), f"{product_text(graph, ks, cell)}*{graph.name(root.cell, cell)}"
        reason, facts = "variance" if multiple.power == 2 else "power", {"source": source, "power": multiple.power}
        should = ks[0].value * root.value * root.multiplier
        yield Fault(_RULE, reason, [cell, *links, source], facts, "error", proposals, should, cell)
