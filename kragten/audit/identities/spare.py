"""Inputs of a result that have a u where the others have theirs, and no term."""

from collections.abc import Iterator
from typing import NamedTuple

from kragten.audit.formulas.graph import in_line, moved
from kragten.audit.identities.lines import NEARLY
from kragten.audit.identities.pairing import Pairing
from kragten.cells.address import Cell


class Spare(NamedTuple):
    x: Cell
    u_cell: Cell
    size: float  # of the term that it would have


def spare_inputs(pairing: Pairing) -> Iterator[Spare]:
    model, graph, place = pairing.model, pairing.model.graph, pairing.place
    lines = [line for line in pairing.lines if line.reading.u_cell]
    if place is None or not lines:
        return
    known = {line.x for line in pairing.lines}
    behind = {cell for x in known for cell in graph.cone(x)}
    for x, cells in model.inputs.items():
        u = next((c for cell in cells if graph.number(c := moved(cell, place)) and c not in model.cells), None)
        if u is None or x in behind or not model.slope(x) or not known.isdisjoint(graph.cone(x)):
            continue
        if not any(in_line(u, line.reading.u_cell or u) for line in lines):
            continue
        size, value = abs(graph.value(u)), abs(graph.value(x))
        if all(line.relative for line in lines) and (stated := lines[0].fitting_u(pairing.scale, NEARLY)):
            # A fraction or a percentage, as the other lines have it.
            size *= value * stated / abs(graph.value(lines[0].reading.u_cell or u) * lines[0].value)
        if size < value or not value or x in graph.invented:
            yield Spare(x, u, abs(model.slope(x)) * size / pairing.scale.value)
