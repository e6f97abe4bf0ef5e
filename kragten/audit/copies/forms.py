"""Which formulas are copies of each other: the same when seen from their own cells."""

from collections.abc import Hashable, Iterable
from itertools import repeat

from kragten.audit.formulas.graph import Graph, remembered
from kragten.cells.address import UNANCHORED, Area, Cell
from kragten.cells.formula import Shape, areas_among
from kragten.cells.parser import Node


def form_of(shape: Shape) -> str:
    """A formula without its references. Spaces, letter case and spare brackets make no difference."""
    if "form" not in shape.compiled:
        shape.compiled["form"] = repr(_ungrouped(shape.tree))
    return str(shape.compiled["form"])


def _ungrouped(node: Node) -> Node:
    if node[:1] == ("group",):
        return _ungrouped(node[1])
    return tuple(_ungrouped(part) if type(part) is tuple else part for part in node)


def relative(graph: Graph, cell: Cell) -> Hashable | None:
    """The same for a formula and its copies, as its R1C1 text is. None for any other cell."""
    if (text := graph.book.formulas.get(cell)) is None:
        return None
    if fill := graph.book.fill_of(cell, text):
        cell, text = fill.cells[0], fill.texts[0]
    known = graph.original.memory[relative]  # shared with the repaired graphs, hence by the text too
    if (own := known.get(cell)) is None or own[0] is not text:
        own = known[cell] = text, _relative(graph.original if fill else graph, cell)
    return own[1]


def _relative(graph: Graph, cell: Cell) -> Hashable | None:
    if not (formula := graph.formula(cell)):
        return None
    (sheet, row, column), parts = cell, list[object]([form_of(formula.shape)])
    for operand, fixed in zip(formula.operands, formula.anchors or repeat(UNANCHORED), strict=False):
        for own, top, left, bottom, right in (operand,) if type(operand) is Area else areas_among([operand]):
            top, left = top if fixed[0] else top - row, left if fixed[1] else left - column
            bottom, right = bottom if fixed[2] else bottom - row, right if fixed[3] else right - column
            parts += (own != sheet and own + 1, fixed, top, left, bottom, right)
    return tuple(parts)


@remembered
def _groups(graph: Graph, form: str) -> dict[Hashable, list[Cell]]:
    if not (forms := graph.memory[form_of]):
        for shape, cells in graph.index.by_shape.items():
            forms.setdefault(form_of(shape), []).extend(cells)
    return by_formula(graph, sorted(forms.get(form, ())))


def by_formula(graph: Graph, cells: Iterable[Cell]) -> dict[Hashable, list[Cell]]:
    found: dict[Hashable, list[Cell]] = {}
    for cell in cells:
        found.setdefault(relative(graph, cell), []).append(cell)
    return found


def copies_of(graph: Graph, cell: Cell) -> list[Cell]:
    """All over the workbook, in order, and the cell itself among them."""
    formula = graph.formula(cell)
    return _groups(graph.original, form_of(formula.shape)).get(relative(graph, cell), [cell]) if formula else [cell]
