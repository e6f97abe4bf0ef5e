"""The steps of a Kragten table, and where each input has its own u."""

from collections import Counter
from statistics import median_high, median_low

from kragten.audit.formulas.graph import Graph, Offset, moved, offset
from kragten.audit.reading.kragten.comparison import Step
from kragten.audit.reading.kragten.table import Column, KragtenTable
from kragten.cells.address import Cell


class Diagonal:
    """Where most steps find their u, seen from the value, and by what `ratio` of it they step."""

    def __init__(self, graph: Graph, table: KragtenTable) -> None:
        self.graph, self.table = graph, table
        self.inputs = sorted({x for c in table.columns for x in c.comparison.copies} | {s.input for s in table.steps})
        self._stepped = {step.input for step in table.steps}
        own = [(step, u) for step in table.steps if (u := table.u_cell_of(step))]
        ratios = [step.size / size for step, u in own if (size := graph.number(u))]
        self.ratio = float(f"{min(median_low(ratios), median_high(ratios), key=abs) if ratios else 0.0:.6g}")
        # So many links lead from the input to the cell by which its u stands. That is `turned` if the values run down
        # and their u across, as in the EURACHEM guide.
        votes = Counter(
            (links, turned, offset(_turned(x, turned), u))
            for first, u in dict.fromkeys((step.input, u) for step, u in own)
            for links, x in enumerate(graph.aliases(first))
            for turned in (False, True)
        )
        usual = [key for key, count in votes.items() if (count > 1 or _is_beside(*key[1:])) and 2 * count >= len(own)]
        self._usual = max(usual, key=lambda key: (votes[key], _is_beside(*key[1:])), default=None)

    def own_u(self, x: Cell) -> Cell | None:
        if not self._usual:
            return None
        links, turned, place = self._usual
        cell = moved(_turned(self.graph.aliases(x)[: links + 1][-1], turned), place)
        return cell if self.graph.number(cell) is not None else None

    def is_stepped(self, x: Cell) -> bool:
        return any(x in self.graph.aliases(own) or own in self.graph.aliases(x) for own in self._stepped)

    def is_in_order(self, column: Column, step: Step) -> bool:
        return self.inputs[self.table.columns.index(column) :][:1] == [step.input]

    def stepped(self, x: Cell, cell: Cell) -> str | None:
        """The formula that steps x as the other columns step theirs."""
        sign, factor = "+" if self.ratio > 0 else "-", "" if abs(self.ratio) == 1 else f"*{abs(self.ratio):g}"
        u = self.own_u(x) if self.ratio else None
        return u and f"{self.graph.name(x, cell)}{sign}{self.graph.name(u, cell)}{factor}"

    def unstepped(self, column: Column) -> dict[Cell, str]:
        """The column's first copy of an input that has a u and no step, and the formula that would step it."""
        copies = sorted((cell, x) for x, cell in column.comparison.copies.items() if x not in self._stepped)
        waiting = ((c, x) for c, x in copies if (u := self.own_u(x)) and self.graph.value(u) and not self.is_stepped(x))
        return next(({cell: formula} for cell, x in waiting if (formula := self.stepped(x, cell))), {})


def _is_beside(turned: bool, place: Offset) -> bool:
    return not turned and not place[0] and 0 in place[1:]


def _turned(cell: Cell, turned: bool) -> Cell:
    return (cell[0], cell[2], cell[1]) if turned else cell
