"""The formula that most cells of a family agree on, written for any one of them.

It goes by where the references point, not by their $ signs, since people also type each copy by hand.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from kragten.audit.copies.forms import form_of, relative
from kragten.audit.formulas.edits import reference_to
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.layout import nearest_to
from kragten.cells.address import Area, Cell, CopiedFormula, pieces_of
from kragten.cells.errors import Unsupported
from kragten.cells.formula import Formula

# What each number of an Area may follow: nothing, the formula's own row or column, or the other of the two.
_SHEET, _ROW, _COLUMN, _FIXED = range(4)
_WAYS = ((_SHEET, _FIXED), *((_FIXED, _ROW, _COLUMN), (_FIXED, _COLUMN, _ROW)) * 2)
_Rule = list[tuple[int, int]]  # for each of those numbers, what it follows and at what distance


class Consensus:
    def __init__(self, graph: Graph, cells: Sequence[Cell]) -> None:
        self._graph, formulas = graph, {cell: formula for cell in cells if (formula := graph.formula(cell))}
        self._rules: list[_Rule | None] | None = None
        self.agreeing = list(formulas) if len(formulas) == 1 and len(cells) <= 2 else []
        if len(formulas) > 1:
            form = Counter(form_of(f.shape) for f in formulas.values()).most_common(1)[0][0]
            alike = {cell: f for cell, f in formulas.items() if form_of(f.shape) == form}
            slots = range(len(next(iter(alike.values())).operands))
            graph.spend(len(cells) + 12 * len(alike) * len(slots))
            self._rules = [_voted({cell: f.operands[i] for cell, f in alike.items()}) for i in slots]
            agreeing = [cell for cell, f in alike.items() if self._follows(f, cell)]
            self.agreeing = agreeing if 2 * len(agreeing) > len(formulas) else []

    @cached_property
    def is_work(self) -> bool:
        """Whether the formula calculates from cells of its own line, and does not just repeat a value."""
        ends = [self._graph.book.formula(cell) for cell in self.agreeing[:1] + self.agreeing[-1:]]
        return bool(ends) and not ends[0].shape.is_link and (self._rules is None or ends[0].areas != ends[1].areas)

    def fits(self, cell: Cell) -> bool:
        graph, formula, donor = self._graph, self._graph.formula(cell), next(iter(self.agreeing), None)
        if not formula or not donor or form_of(formula.shape) != form_of(graph.book.formula(donor).shape):
            return False
        return relative(graph, cell) == relative(graph, donor) or self._follows(formula, cell)

    def _follows(self, formula: Formula, cell: Cell) -> bool:
        pairs = zip(self._rules or (), formula.operands, strict=False)
        return self._rules is not None and all(rule is None or _area(rule, cell) == area for rule, area in pairs)

    def formula_for(self, cell: Cell) -> str:
        """The agreed formula for this cell, with a copy's names and $ signs if copying gives it."""
        graph, donor = self._graph, nearest_to(cell, self.agreeing)
        copied = CopiedFormula(graph.text(donor)).shifted(cell[1] - donor[1], cell[2] - donor[2])
        with suppress(Unsupported):
            if self._rules is None or self._follows(graph.book.formula(cell, copied), cell):
                return copied
        pieces = pieces_of(copied)
        for i, rule in enumerate(self._rules or ()) if len(pieces) == 2 * len(self._rules or ()) + 1 else ():
            if rule and min((area := _area(rule, cell))[1:]) > 0 <= area.sheet < len(graph.book.sheets):
                pieces[2 * i + 1] = reference_to(graph, area, cell)
        return "".join(pieces)


def _voted(operands: dict[Cell, Any]) -> _Rule | None:
    areas = [((*cell, 0), area) for cell, area in operands.items() if type(area) is Area]
    votes = (Counter((way, area[i] - at[way]) for way in ways for at, area in areas) for i, ways in enumerate(_WAYS))
    return [own.most_common(1)[0][0] for own in votes] if areas else None


def _area(rule: _Rule, cell: Cell) -> Area:
    return Area(*(distance + (*cell, 0)[way] for way, distance in rule))
