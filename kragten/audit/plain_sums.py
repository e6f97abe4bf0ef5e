"""Budgets with no result formula: a root of squared contributions, of which only the arithmetic can be judged."""

import re

from kragten.audit.budgets import Component, Found
from kragten.audit.graph import Graph
from kragten.audit.pairing import crosses_among
from kragten.audit.roots import Root, is_operation, monomial

KIND = "sum of squares"
UNCERTAINTY = re.compile(
    r"(?i)uncert|unsicher|incert|onzeker|niepewn|nejist|osäker|неопред|不确定|不確|error|sigma|σ|\bu_?c?\b|\bu\("
)


def is_spread(graph: Graph, root: Root) -> bool:
    """Squared deviations or residuals make a standard deviation, which is no budget."""
    parts = [monomial(graph, term.node, term.owner) for term in root.terms[:20]]
    bases = [[*map(graph.trace, m.cells), *(node for node, _, _ in m.others)] for m in parts]
    differences = [
        b
        for b in bases
        if len(b) == 1 and is_operation(b[0], "sum") and any(is_operation(a, "neg") for a in b[0].arguments)
    ]
    return 2 * len(differences) > len(parts)


def find_sum(graph: Graph, root: Root) -> Found | None:
    parts = [(term, monomial(graph, term.node, term.owner)) for term in root.terms]
    squares = [(term, m) for term, m in parts if m.is_square and term.weight > 0]
    # Two squares are as often a modulus or a distance.
    labelled = any(UNCERTAINTY.search(text) for text in graph.texts_near(root.cell))
    if len(parts) + len(root.outside) < (2 if labelled else 3) or 2 * len(squares) < len(parts) - len(parts) // 3:
        return None
    components = []
    for term, _ in squares:
        base = term.node.arguments[0] if is_operation(term.node, "^") else None
        size = -term.size if is_operation(base, "cell") and graph.value(term.cell) < 0 else term.size
        components.append(Component(term.cell, None, term.size, size, size, term))
    rest = [term for term in root.terms if all(term is not t for t, _ in squares)]
    crosses = crosses_among(graph, rest, [c.cell for c in components], set(), components)
    extras = [term for term in rest if all(term is not t for cross in crosses for t in cross.terms)]
    return Found(KIND, graph, root, None, components, crosses, extras)
