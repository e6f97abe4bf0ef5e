"""The formula that most cells of a row or column agree on, written for any one of them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from kragten.audit.graph import Graph
from kragten.cells.address import Area, Cell, Template, a1
from kragten.cells.book import Formula
from kragten.cells.parser import SLOT
from kragten.cells.values import Unsupported

# How a reference follows its formula along the line: not at all, with it, or at right angles to it.
_WAYS: Sequence[Callable[[Cell], tuple[int, int]]] = (lambda c: (0, 0), lambda c: (c[1], c[2]), lambda c: (c[2], c[1]))


class Consensus:
    def __init__(self, graph: Graph, cells: Sequence[Cell]) -> None:
        self._graph = graph
        self._formulas = {cell: formula for cell in cells if (formula := _parsed(graph, cell))}
        graph.spend(len(cells))
        self._rules: list[tuple[int, Any]] | None = None
        self.agreeing: list[Cell] = []
        if not self._formulas:
            return
        self._shape = Counter(f.shape for f in self._formulas.values()).most_common(1)[0][0]
        alike = {cell: f for cell, f in self._formulas.items() if f.shape is self._shape}
        rules = []
        for i in range(len(next(iter(alike.values())).operands)):
            votes = Counter(
                (way, _shifted(f.operands[i], _WAYS[way](cell), -1)) for way in range(3) for cell, f in alike.items()
            )
            rules.append(votes.most_common(1)[0][0])
        agreeing = [cell for cell, f in alike.items() if list(f.operands) == _operands(rules, cell)]
        if len(agreeing) >= 2 and 2 * len(agreeing) > len(self._formulas):
            self._rules, self.agreeing = rules, agreeing
        elif len(self._formulas) == 1 and len(cells) == 2:
            self.agreeing = list(self._formulas)

    @property
    def is_work(self) -> bool:
        """Whether the formula calculates from cells of its own column, and does not just repeat a value."""
        if not self.agreeing or self._shape.text.strip("+ ") == SLOT:
            return False
        return self._rules is None or any(way == 1 for way, _ in self._rules)

    def formula_for(self, cell: Cell) -> str:
        if self._rules is None:
            [donor] = self.agreeing
            return Template(self._graph.book.formulas[donor]).shifted(cell[1] - donor[1], cell[2] - donor[2])
        pieces = self._shape.text.split(SLOT)
        written = [self._written(operand, cell) for operand in _operands(self._rules, cell)]
        return "".join(piece + operand for piece, operand in zip(pieces, [*written, ""], strict=True))

    def fits(self, cell: Cell) -> bool:
        formula = _parsed(self._graph, cell)
        if self._rules is None or formula is None:
            return cell in self.agreeing
        return formula.shape is self._shape and list(formula.operands) == _operands(self._rules, cell)

    def _written(self, operand: Any, cell: Cell) -> str:
        if type(operand) is not Area:
            return '"' + operand.replace('"', '""') + '"' if isinstance(operand, str) else "#REF!"
        if min(operand[1:]) < 1:
            return "#REF!"
        return self._graph.name(operand.first, cell) + (
            "" if operand.is_cell else f":{a1(operand.bottom, operand.right)}"
        )


def _parsed(graph: Graph, cell: Cell) -> Formula | None:
    try:
        return graph.book.formula(cell) if cell in graph.book.formulas else None
    except Unsupported:
        return None


def _shifted(operand: Any, by: tuple[int, int], sign: int) -> Any:
    if type(operand) is not Area:
        return operand
    down, right = sign * by[0], sign * by[1]
    return Area(operand.sheet, operand.top + down, operand.left + right, operand.bottom + down, operand.right + right)


def _operands(rules: list[tuple[int, Any]], cell: Cell) -> list[Any]:
    return [_shifted(anchor, _WAYS[way](cell), 1) for way, anchor in rules]
