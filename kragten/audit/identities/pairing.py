"""Tying a root to its result: the formula whose derivatives its terms are.

If no term fits there is no pair, and if any formula fits wholly the root is right. A term is called wrong only
where the others fit, and the sheet shows which input it stands for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from kragten.audit.formulas.graph import Offset, in_line, offset
from kragten.audit.formulas.layout import nearest_to
from kragten.audit.formulas.roots import Root, root_in
from kragten.audit.identities.lines import NEARLY, Line
from kragten.audit.identities.points import Model
from kragten.audit.identities.scales import Scale
from kragten.audit.roles.degrees import degree_of
from kragten.cells.address import Cell


@dataclass(frozen=True)
class Pairing:
    model: Model
    root: Root
    shown: Sequence[Cell]  # the root's cell, and those that scale it
    scale: Scale
    place: Offset | None  # from an input's cell to that of its u, where the terms agree on it
    right: Sequence[Line]
    wrong: Sequence[Line]  # by their weight
    misread: Mapping[Line, Cell]  # by their u, with the cell that holds the right one
    told: bool = False  # the user has named the result

    @property
    def lines(self) -> list[Line]:
        return [*self.right, *self.wrong, *self.misread]

    def is_placed(self, line: Line) -> bool:
        """Whether its u stands where the others' do, seen from its input."""
        u_cell = line.reading.u_cell
        return u_cell is not None and any(offset(cell, u_cell) == self.place for cell in self.model.inputs[line.x])

    def shown_input(self, line: Line) -> Cell:
        """Of the cells that repeat the line's input, the one nearest to the budget."""
        return nearest_to(line.reading.u_cell or self.root.cell, self.model.inputs[line.x])

    def standard_u(self, line: Line) -> float:
        """Of the line's input, as the sheet states it."""
        value, u_cell = self.model.graph.value, line.reading.u_cell
        fitting = line.fitting_u(self.scale, NEARLY) if line not in self.wrong else None
        if line in self.misread:
            proper = abs(value(self.misread[line]))
            return proper * (fitting or 0.0) / abs(value(u_cell)) if u_cell else proper
        return (line.uncertainties or line.reading.amounts)[0] if fitting is None else fitting

    def size_due(self, line: Line) -> float:
        return abs(line.slope) * self.standard_u(line) / self.scale.value

    @cached_property
    def telling(self) -> list[Line]:
        """Those whose fit is evidence for this result."""
        return [line for line in (*self.right, *self.misread) if line.is_telling(self.scale)]

    @cached_property
    def decisive(self) -> list[Line]:
        """One for each input, and none with the weight 1/x, which fits every product."""
        return list({x.x: x for x in self.telling if not (self.scale.supposed and x.reading.divisor)}.values())

    @cached_property
    def named(self) -> bool:
        """The budget's own formulas use the result."""
        graph, result = self.model.graph, self.model.graph.origin(self.model.result)
        in_weights = (f.cell for line in self.lines for f in line.reading.weights if f.cell and f.power > 0)
        return self.told or self.scale.names_result or result in map(graph.origin, in_weights)

    @property
    def beside(self) -> bool:
        """The root stands to the result as each u stands to its value."""
        return any(offset(self.model.result, cell) == self.place for cell in self.shown)

    @property
    def near(self) -> bool:
        return self.beside or any(in_line(self.model.result, cell, 2) for cell in self.shown)

    @property
    def certain(self) -> bool:
        """Enough to call a term wrong."""
        return (
            self.named
            or len(self.decisive) > 1
            or (self.beside and bool(self.right))
            or (self.near and bool(self.decisive))
        )

    @property
    def is_whole(self) -> bool:
        return not self.wrong and not self.misread


def _is_plainly_a_line(pairing: Pairing, line: Line) -> bool:
    """It is u/x, or takes a known u from beside its input."""
    u_cell = line.reading.u_cell
    return bool(
        line.reading.divisor or (u_cell and pairing.is_placed(line) and degree_of(pairing.model.graph, u_cell) == 1)
    )


def is_a_pair(pairing: Pairing, count: int) -> bool:
    """Whether the evidence makes this the result of a root with so many terms."""
    lines, fitting = pairing.lines, [line for line in (*pairing.right, *pairing.misread) if line.reading.size]
    if pairing.told:
        return bool(lines)
    if root_in(pairing.model.graph, pairing.model.result) and not pairing.decisive:
        return False  # it may be another uncertainty
    if not any(line.reading.squared for line in fitting or lines):
        return False  # weights times bare figures fit every sum with the same weights, such as the next variance
    if pairing.is_whole and pairing.scale.names_result and pairing.telling:
        return True
    if pairing.is_whole and len(pairing.decisive) > 1 and (pairing.place or pairing.named):
        return True
    most_terms = 2 * len({(line.reading.u_cell, line.x) for line in lines}) > count
    if not most_terms or len({line.x for line in pairing.wrong}) < len(pairing.wrong):
        return False
    if pairing.scale.names_result:
        return bool(fitting) or (len(lines) == count and all(_is_plainly_a_line(pairing, x) for x in lines))
    if not fitting:  # every term may be off by one factor
        following = all(line.is_telling(pairing.scale) and not line.reading.divisor for line in lines)
        return len(lines) == count and (pairing.beside or (following and (pairing.near or count > 1)))
    if pairing.wrong and 2 * len(fitting) < count and not pairing.beside:
        return False
    if pairing.decisive:
        return pairing.certain or len(pairing.right) == count
    if pairing.telling:
        return pairing.near or (pairing.is_whole and len(fitting) > 1)
    on_trial = pairing.model.graph.rests_on_trial(pairing.model.result)
    if pairing.scale.supposed and len(pairing.wrong) > (0 if on_trial else len(fitting)):
        return False  # if the root may be relative, bare terms fit every product
    placed = all(pairing.is_placed(line) for line in lines if line.reading.u_cell)
    return len(lines) > 1 and placed and (pairing.beside or (pairing.is_whole and pairing.near))
