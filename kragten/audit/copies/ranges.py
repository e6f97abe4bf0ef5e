"""A sum whose range stops short of the run of copies that it adds up."""

import re

from kragten.audit.copies.forms import relative
from kragten.audit.faults import MATERIAL, Fault
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, moved
from kragten.audit.formulas.layout import DOWN, RIGHT
from kragten.audit.formulas.readers import parsed
from kragten.cells.address import Cell

_ADDS = re.compile(r"(?i)\bSUM(?:SQ)?\(")


def short_range(graph: Graph, cell: Cell) -> Fault | None:
    """For sums behind a budget, such as that of the squared residuals. The sum under the root has its own rule."""
    formula = parsed(graph.book, cell)
    for area in formula.areas if formula and _ADDS.search(formula.shape.text) else ():
        first, last = area.first, (area.sheet, area.bottom, area.right)
        form = relative(graph, first)
        if area.is_cell or min(area.height, area.width) > 1 or form is None or form != relative(graph, last):
            continue
        way = DOWN if area.height > 1 else RIGHT
        for other in (moved(first, way, -1), moved(last, way)):
            if relative(graph, other) != form or not graph.number(other) or _is_added(graph, other):
                continue
            proposals = list(edits.at(cell, edits.with_terms(graph, cell, [other])))[:1]
            return Fault("left-out", "copy", [cell, other], {}, "warning", proposals, least_effect=MATERIAL / 10)
    return None


def _is_added(graph: Graph, cell: Cell) -> bool:
    return any(_ADDS.search(graph.book.formulas[reader]) for reader in graph.readers(cell))
