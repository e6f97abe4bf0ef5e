"""A result with one uncertain input has no root: its u is one coefficient times that input's u."""

from collections.abc import Iterable, Iterator

from kragten.audit.budgets import Budget
from kragten.audit.formulas.graph import Graph, moved
from kragten.audit.formulas.labels import UNCERTAINTY, is_labelled
from kragten.audit.formulas.layout import DOWN, LEFT, RIGHT, UP
from kragten.audit.formulas.roots import lone_term
from kragten.audit.identities.pairing import Pairing
from kragten.audit.identities.results import find_pairing
from kragten.audit.roles.degrees import degree_of
from kragten.cells.address import Cell

_BEFORE = (LEFT, UP, moved(LEFT, LEFT))
_LINES_UNDER_A_HEADING = 20


def possible_single_terms(graph: Graph, uncertainties: Iterable[Cell]) -> Iterator[Cell]:
    """Formulas that are made from a known u, or stand by a telling label."""
    yield from (reader for cell in uncertainties for reader in graph.readers(cell)[:5])
    for cell, text in graph.book.constants.items():
        if type(text) is str and len(text) < 60 and UNCERTAINTY.search(text):
            below = (moved(cell, DOWN, down) for down in range(1, _LINES_UNDER_A_HEADING + 1))
            yield from (c for c in (moved(cell, RIGHT), *below) if c in graph.book.formulas)


def single_term(graph: Graph, cell: Cell) -> Budget | None:
    """One factor is little evidence, so the result must stand right before it, and the weight be its own."""
    results = [c for step in _BEFORE if graph.is_formula(c := moved(cell, step))]
    root = lone_term(graph, cell) if results else None
    if root and not any(
        degree_of(graph, c) or is_labelled(graph, c, UNCERTAINTY) for c in (cell, *graph.sources(cell)[:6])
    ):
        return None
    budget = root and find_pairing(graph, root, results)
    if not budget or not isinstance(pairing := budget.detail, Pairing) or pairing.scale.supposed or pairing.misread:
        return None
    [line] = pairing.lines
    reading = line.reading
    if line.relative or not reading.weights or not reading.u_cell or not reading.squared:
        return None
    known = degree_of(graph, reading.u_cell) or any(is_labelled(graph, c, UNCERTAINTY) for c in (reading.u_cell, cell))
    if not known or degree_of(graph, cell) == 0 or min(graph.value(cell), graph.value(reading.u_cell)) < 0:
        return None
    if pairing.wrong and (reading.divisor or not (line.holds(pairing.scale) or pairing.beside)):
        return None
    return budget if reading.size < abs(graph.value(pairing.model.result)) or graph.invented else None
