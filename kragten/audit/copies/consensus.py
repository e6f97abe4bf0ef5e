"""The formula that most cells of a family agree on, written for any one of them.

It goes by where the references point, not by their $ signs, since people also type each copy by hand.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from kragten.audit.copies.forms import form_of, relative
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.layout import nearest_to
from kragten.audit.formulas.readers import parsed
from kragten.cells.address import Area, Areas, Cell, Template, quoted
from kragten.cells.formula import Formula
from kragten.cells.parser import SLOT
from kragten.cells.values import Unsupported

# What each number of an Area may follow: nothing, the formula's own row or column, or the other of the two.
_FIXED, _SHEET, _ROW, _COLUMN = None, 0, 1, 2
_WAYS = ((_SHEET, _FIXED), *((_FIXED, _ROW, _COLUMN), (_FIXED, _COLUMN, _ROW)) * 2)
_Rule = list[tuple[int | None, int]]  # for each of those numbers, what it follows and at what distance


class Consensus:
    def __init__(self, graph: Graph, cells: Sequence[Cell]) -> None:
        self._graph = graph
        formulas = {cell: formula for cell in cells if (formula := parsed(graph.book, cell))}
        self._rules: list[_Rule | None] | None = None
        self.agreeing: list[Cell] = []
        if len(formulas) == 1 and len(cells) <= 2:
            self.agreeing = list(formulas)
        elif formulas:
            form = Counter(form_of(f.shape) for f in formulas.values()).most_common(1)[0][0]
            alike = {cell: f for cell, f in formulas.items() if form_of(f.shape) == form}
            slots = range(len(next(iter(alike.values())).operands))
            graph.spend(len(cells) + 12 * len(alike) * len(slots))
            rules = [_voted({cell: f.operands[i] for cell, f in alike.items()}) for i in slots]
            agreeing = [cell for cell, f in alike.items() if _follows(f, rules, cell)]
            if len(agreeing) >= 2 and 2 * len(agreeing) > len(formulas):
                self._rules, self.agreeing = rules, agreeing

    @property
    def _donor(self) -> Formula:
        return self._graph.book.formula(self.agreeing[0])

    @property
    def is_work(self) -> bool:
        """Whether the formula calculates from cells of its own line, and does not just repeat a value."""
        if not self.agreeing or self._donor.shape.is_link:
            return False
        first, last = (self._graph.book.formula(cell).areas for cell in (self.agreeing[0], self.agreeing[-1]))
        return self._rules is None or first != last

    def fits(self, cell: Cell) -> bool:
        formula = parsed(self._graph.book, cell)
        if formula is None or not self.agreeing or form_of(formula.shape) != form_of(self._donor.shape):
            return False
        if relative(self._graph, cell) == relative(self._graph, self.agreeing[0]):
            return True
        return self._rules is not None and _follows(formula, self._rules, cell)

    def formula_for(self, cell: Cell) -> str:
        """As a copy would read, with its names and $ signs, if copying gives it."""
        book, donor = self._graph.book, nearest_to(cell, self.agreeing)
        copied = Template(book.formulas[donor]).shifted(cell[1] - donor[1], cell[2] - donor[2])
        try:
            if self._rules is None or _follows(book.formula(cell, copied), self._rules, cell):
                return copied
        except Unsupported:
            pass
        model = book.formula(donor)
        operands = [
            _area(rule, cell) if rule else own for rule, own in zip(self._rules or (), model.operands, strict=True)
        ]
        written = [*(self._written(operand, cell) for operand in operands), ""]
        return "".join(piece + operand for piece, operand in zip(model.shape.text.split(SLOT), written, strict=True))

    def _written(self, operand: Any, cell: Cell) -> str:
        if isinstance(operand, str):
            return '"' + operand.replace('"', '""') + '"'
        if type(operand) is Areas:
            first, last = (self._graph.book.sheets[area.sheet] for area in (operand[0], operand[-1]))
            return f"{quoted(f'{first}:{last}')}!{self._written(operand[0]._replace(sheet=cell[0]), cell)}"
        if type(operand) is not Area or min(operand[1:]) < 1 or not 0 <= operand.sheet < len(self._graph.book.sheets):
            return "#REF!"
        return reference_to(self._graph, operand, cell)


def _voted(operands: dict[Cell, Any]) -> _Rule | None:
    areas = {cell: area for cell, area in operands.items() if type(area) is Area}
    if not areas:
        return None
    rule = []
    for i, ways in enumerate(_WAYS):
        votes = Counter((way, area[i] - _along(cell, way)) for way in ways for cell, area in areas.items())
        rule.append(votes.most_common(1)[0][0])
    return rule


def _along(cell: Cell, way: int | None) -> int:
    return 0 if way is None else cell[way]


def _area(rule: _Rule, cell: Cell) -> Area:
    return Area(*(distance + _along(cell, way) for way, distance in rule))


def _follows(formula: Formula, rules: list[_Rule | None], cell: Cell) -> bool:
    return len(rules) == len(formula.operands) and all(
        rule is None or _area(rule, cell) == operand for rule, operand in zip(rules, formula.operands, strict=True)
    )
