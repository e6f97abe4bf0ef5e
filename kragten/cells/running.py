"""Running sums and statistics, such as SUM($A$1:A2) filled down. Each goes on from the last, so the work is linear."""

import math
from collections.abc import Callable
from typing import NamedTuple

from kragten.cells.address import Area
from kragten.cells.functions.registry import Code, Context, Operands
from kragten.cells.values import Result, Value

_SHORTEST = 32  # rows; a shorter range is read as any other is


class Tally(NamedTuple):
    """The statistics so far. `spread` is the sum of squared deviations from `centre`, by Welford's method."""

    n: float = 0.0
    total: float = 0.0
    squares: float = 0.0
    centre: float = 0.0
    spread: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def with_number(self, x: float) -> "Tally":
        n, step = self.n + 1, x - self.centre
        centre = self.centre + step / n
        spread = self.spread + step * (x - centre)
        return Tally(n, self.total + x, self.squares + x * x, centre, spread, min(self.least, x), max(self.most, x))


_FIGURES: dict[str, Callable[[Tally], float]] = {
    "SUM": lambda t: t.total,
    "SUMSQ": lambda t: t.squares,
    "COUNT": lambda t: t.n,
    "AVERAGE": lambda t: t.total / t.n,
    "MIN": lambda t: t.least,
    "MAX": lambda t: t.most,
    "DEVSQ": lambda t: t.spread,
    **dict.fromkeys(("VAR", "VAR.S"), lambda t: t.spread / (t.n - 1)),
    **dict.fromkeys(("VARP", "VAR.P"), lambda t: t.spread / t.n),
    **dict.fromkeys(("STDEV", "STDEV.S"), lambda t: math.sqrt(t.spread / (t.n - 1))),
    **dict.fromkeys(("STDEVP", "STDEV.P"), lambda t: math.sqrt(t.spread / t.n)),
}


def from_tally(name: str, slot: int, in_full: Code) -> Code:
    """The code for a function of one range, which is `in_full` unless the range grows or shrinks in a fill."""
    if name not in _FIGURES or slot < 0:
        return in_full
    figure = _FIGURES[name]

    def run(ev: Context, operands: Operands) -> Result:
        area = operands[slot]
        if type(area) is Area and area[3] - area[1] > _SHORTEST and (anchors := ev.formula(ev.cell).anchors):
            top, _, bottom, _ = anchors[slot]
            tally = _tally(ev, ev.book.used(area), top) if top != bottom else None
            if tally and tally.n > 1 and math.isfinite(x := figure(tally)):
                return x
        return in_full(ev, operands)

    return run


def _tally(ev: Context, area: Area, downward: bool) -> Tally | None:
    """The tally of a range. None if it holds an error, or a number that is more than a float."""
    start = area.top if downward else area.bottom
    tallies: list[Tally | None] = ev.tallies.setdefault((area.sheet, start, area.left, area.right, downward), [Tally()])
    if (done := len(tallies) - 1) < area.height and tallies[-1]:
        rows = ev.grid(area._replace(top=start + done) if downward else area._replace(bottom=start - done)).rows
        for row in rows if downward else reversed(rows):
            tallies.append(_with_row(tallies[-1], row))
    return tallies[min(area.height, len(tallies) - 1)]


def _with_row(tally: Tally | None, row: list[Value]) -> Tally | None:
    for x in row:
        if tally and type(x) is float:
            tally = tally.with_number(x)
        elif x is not None and type(x) not in (str, bool):
            return None
    return tally
