"""Kragten tables: a formula that was filled right with an absolute reference reads past the steps of its columns."""

from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault
from kragten.audit.formulas.edits import with_reference
from kragten.audit.formulas.graph import Graph, moved, offset
from kragten.audit.formulas.labels import holds
from kragten.audit.formulas.layout import DOWN, RIGHT, ROW, share_a_line
from kragten.audit.formulas.products import is_operation, reference
from kragten.audit.tables.columns import model_rows
from kragten.audit.tables.lanes import compare
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

_FARTHEST_INPUT = 60  # rows from the result


def held_references(budget: Budget) -> Iterator[Fault]:
    table, graph = budget.detail, budget.graph
    if not isinstance(table, Table) or table.direction is None:
        return
    along, first = table.along, table.lanes[0].cell
    if (table.base[0], table.base[along]) != (first[0], first[along]):
        return
    for place in model_rows(graph, table):
        own, unstepped = moved(first, place), moved(table.base, place)
        if is_operation(graph.trace(own), "cell"):
            continue
        for held in (cell for cell in graph.sources(own) if cell in graph.sources(unstepped)):
            if (meant := _in_base_column(graph, table.base, along, held)) and (
                fault := _fault(graph, table, unstepped, held, meant)
            ):
                yield fault


def _in_base_column(graph: Graph, base: Cell, along: int, held: Cell) -> Cell | None:
    """The held cell itself, or the one that repeats it there."""
    if share_a_line([held, base], along):
        return held
    way = DOWN if along == ROW else RIGHT
    near = (moved(base, way, distance) for distance in range(-_FARTHEST_INPUT, _FARTHEST_INPUT))
    graph.spend(_FARTHEST_INPUT)
    return next((cell for cell in near if graph.is_formula(cell) and held in graph.aliases(cell)), None)


def _fault(graph: Graph, table: Table, unstepped: Cell, held: Cell, meant: Cell) -> Fault | None:
    """Only where a column steps what is held, and the result depends on it: in G8/$E$8 it is a scale."""
    lanes = [(moved(unstepped, by), moved(meant, by)) for by in (offset(table.base, x.cell) for x in table.lanes)]
    passed = [
        (own, twin)
        for own, twin in lanes
        if own != twin and held in graph.sources(own) and graph.number(twin) not in (None, graph.number(meant))
    ]
    if not passed or meant == unstepped or not graph.gradient(table.base, {held}).get(held):
        return None
    own, twin = passed[0]
    found = compare(graph, reference(graph, twin), twin, meant)
    if not found.steps or found.mismatches:
        return None
    repairs = {
        cell: edits[-1]
        for cell, other in [(unstepped, meant), *lanes]
        if (edits := list(with_reference(graph, cell, held, graph.name(other, cell))))
    }
    if own not in repairs:
        return None  # it is read through a range or a name
    message = (
        f"{holds(graph, own)}, and should hold ={repairs[own]}: it reads {graph.name(held, own)} in every column, "
        f"and so misses the step in {graph.name(twin, own)}. Mend {graph.name(unstepped, own)}, and fill it right."
    )
    return Fault("absolute-reference", [own, unstepped], message, repairs=repairs)
