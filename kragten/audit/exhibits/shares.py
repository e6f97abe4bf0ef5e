"""Each source's share of a budget's variance, with the budget's errors repaired."""

import math

from kragten.audit.budgets import SUM_OF_SQUARES, Budget
from kragten.audit.exhibits.parts import Share
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import labels_of
from kragten.audit.formulas.roots import Term
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in

_MOST_BARS = 10


def shares_of(graph: Graph, budget: Budget) -> tuple[Share, ...]:
    """The largest first. None for a blank template, whose figures would be those of trial numbers."""
    root, lines = budget.root, budget.components
    if budget.graph.rests_on_trial(root.cell):
        return ()
    parts = [
        (
            _cells_of(line.term, budget) if line.term and budget.kind == SUM_OF_SQUARES else [line.cell],
            line.contribution * line.contribution,
        )
        for line in lines
    ]
    parts += [(_cells_of(term, budget), budget.scale * budget.scale * term.value) for term in budget.extras]
    return named_shares(graph, parts, root.cell, budget.from_correlations)


def named_shares(
    graph: Graph, parts: list[tuple[list[Cell], float]], seen_from: Cell, crossed: float = 0.0
) -> tuple[Share, ...]:
    """`parts` are variances, each with the cells that it comes from, and `crossed` is what correlations add."""
    parts = sorted((part for part in parts if part[1]), key=lambda part: -abs(part[1]))
    if not 0 < (total := sum(variance for _, variance in parts) + crossed) < math.inf:
        return ()
    if sum(variance for _, variance in parts if variance < 0) < -total:
        return ()  # a difference of large sums, as in a regression, has no shares
    cut = _MOST_BARS - 1 if len(parts) > _MOST_BARS else _MOST_BARS
    names = _names(graph, [cells for cells, _ in parts[:cut]])
    shares = [
        Share(name, ", ".join(graph.name(cell, seen_from) for cell in cells[:3]), variance / total)
        for name, (cells, variance) in zip(names, parts, strict=False)
    ]
    if rest := parts[cut:]:
        shares.append(Share(f"{len(rest)} smaller ones", "", sum(variance for _, variance in rest) / total))
    return (*shares, *([Share("Correlations", "", crossed / total)] if crossed else []))


def _cells_of(term: Term, budget: Budget) -> list[Cell]:
    """The cell that holds a term alone, or else those that it is made from."""
    return [term.cell] if term.cell not in budget.root.sums else cells_in(term.node)


def _names(graph: Graph, sources: list[list[Cell]]) -> list[str]:
    """A label that all of them have, such as a heading "Value", tells nothing."""
    labels = [labels_of(graph, cells[0]) if cells else ["A number in the formula"] for cells in sources]
    shared = set.intersection(*map(set, labels)) if labels[1:] else set()
    return [", ".join(word for word in words if word not in shared) for words in labels]
