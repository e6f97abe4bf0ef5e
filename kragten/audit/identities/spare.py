"""Inputs of a result that have a u where others have theirs, and no term."""

from collections.abc import Iterator
from typing import NamedTuple

from kragten.audit.formulas.graph import Offset, in_line, moved, offset
from kragten.audit.identities.lines import BESIDE, NEARLY, Line
from kragten.audit.identities.pairing import Pairing
from kragten.cells.address import Cell


class Spare(NamedTuple):
    x: Cell
    u_cell: Cell
    size: float  # of the term that it would have


def spare_inputs(pairing: Pairing) -> Iterator[Spare]:
    model, graph, examples = pairing.model, pairing.model.graph, _examples(pairing)
    known = {line.x for line in pairing.lines}
    behind = {cell for x in known for cell in graph.cone(x, model.held)} if examples else set()
    for x, cells in model.inputs.items() if examples else ():
        places = ((moved(cell, place), line) for cell in cells for place, line in examples)
        stated = ((u, line) for u, line in places if in_line(u, line.reading.u_cell or u) and graph.number(u))
        u, example = next(((u, line) for u, line in stated if u not in model.cells), (None, None))
        if not u or not example or x in behind or not model.slope(x) or not known.isdisjoint(graph.cone(x, model.held)):
            continue
        size, value = abs(graph.value(u)), abs(graph.value(x))
        if example.relative and (own := example.fitting_u(pairing.scale, NEARLY)):
            # A fraction or a percentage, as that line has it.
            size *= value * own / abs(graph.value(example.reading.u_cell or u) * example.value)
        may_be_its_u = size < value or not value
        # In a blank template the sizes are those of trial numbers, so the other lines must vouch for the place.
        if (len(pairing.right) > 1) if graph.invented else may_be_its_u:
            yield Spare(x, u, abs(model.slope(x)) * size / pairing.scale.value)


def _examples(pairing: Pairing) -> list[tuple[Offset, Line]]:
    """Where the lines have their u: in the usual place, or, if their fit is telling, in another close by."""
    placed = [(pairing.place, line) for line in pairing.lines if pairing.place and pairing.is_placed(line)]
    own = ((offset(line.x, line.reading.u_cell or line.x), line) for line in pairing.telling)
    return (
        placed[:1] + placed[-1:] + [(place, line) for place, line in own if place in BESIDE and place != pairing.place]
    )
