"""The steps of a Kragten table, and where each input has its own u."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from kragten.audit.formulas.graph import Graph, moved, offset
from kragten.audit.reading.kragten.comparison import Step
from kragten.audit.reading.kragten.table import KragtenTable, u_cell_of
from kragten.cells.address import Cell


class _Position(NamedTuple):
    """Where an input's u stands."""

    level: int = 0  # how many plain repetitions lead from the input to the cell beside which it stands
    turned: bool = False  # the values run down and their u across, as in the EURACHEM guide, or the other way round
    place: Cell | None = None

    @property
    def is_beside(self) -> bool:
        return not self.turned and self.place is not None and self.place[0] == 0 and 0 in self.place[1:]


@dataclass(frozen=True)
class Diagonal:
    """The table's steps, and where most of them find their u, seen from the value."""

    graph: Graph
    table: KragtenTable
    steps: list[Step]
    usual: _Position

    @classmethod
    def of(cls, graph: Graph, table: KragtenTable) -> "Diagonal":
        steps = [step for column in table.columns for step in column.comparison.steps]
        pairs = [(step.input, u) for step in steps if (u := u_cell_of(table, step))]
        votes = Counter(
            _Position(level, turned, offset(_turned(x) if turned else x, u))
            for first, u in dict.fromkeys(pairs)
            for level, x in enumerate(graph.aliases(first))
            for turned in (False, True)
        )
        usual = [key for key, count in votes.items() if (count > 1 or key.is_beside) and 2 * count >= len(pairs)]
        return cls(graph, table, steps, max(usual, key=lambda key: (votes[key], key.is_beside), default=_Position()))

    def own_u(self, x: Cell) -> Cell | None:
        level, turned, place = self.usual
        if not place:
            return None
        chain = self.graph.aliases(x)
        value = chain[min(level, len(chain) - 1)]
        cell = moved(_turned(value) if turned else value, place)
        return cell if 0 <= cell[0] < len(self.graph.book.sheets) and self.graph.number(cell) is not None else None

    def is_stepped(self, x: Cell) -> bool:
        return any(x in self.graph.aliases(step.input) or step.input in self.graph.aliases(x) for step in self.steps)

    def stepped(self, x: Cell, cell: Cell) -> str | None:
        """The formula that steps x as the other columns step theirs."""
        u = self.own_u(x)
        ratios = [
            s.size / size for s in self.steps if (c := u_cell_of(self.table, s)) and (size := self.graph.number(c))
        ]
        if u is None or not ratios:
            return None
        ratio = float(f"{sorted(ratios)[len(ratios) // 2]:.6g}")
        factor = "" if abs(ratio) == 1 else f"*{abs(ratio):g}"
        return f"{self.graph.name(x, cell)}{'+' if ratio > 0 else '-'}{self.graph.name(u, cell)}{factor}"


def _turned(cell: Cell) -> Cell:
    return cell[0], cell[2], cell[1]
