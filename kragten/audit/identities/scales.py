"""What a root is multiplied by to give its result's standard uncertainty."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

from kragten.audit.formulas.products import product_of
from kragten.audit.formulas.roots import Root, factors_around
from kragten.audit.identities.points import STEADY, Model, ModelOrCell, Trend, depends_on, today, trend_of
from kragten.audit.roles.multiples import multiples_of

_UNITS = (1e-3, 1e3, 1e-6, 1e6, 0.01)
_MOST_CONSTANTS = 4
PARTS_IN = (1.0, 100.0, 1e6)  # a relative u is a fraction, a percentage or in ppm


@dataclass(frozen=True)
class Scale:
    """What the root is multiplied by to give the result's standard uncertainty."""

    value: float
    trend: Trend
    names_result: bool = False  # the sheet itself multiplies by the result
    supposed: bool = False  # the sheet does not apply it: the root is relative, or in another unit

    @property
    def is_relative(self) -> bool:
        """Whether the root is a share of something that depends on the inputs."""
        return not self.trend.matches(STEADY)


def scales_of(model: Model, root: Root) -> list[Scale]:
    """First what the sheet applies, with and without each constant, which may be a k or a change of unit."""
    graph, found = model.graph, []
    around = factors_around(graph, root, model.cells)
    later = [m.cell for m in multiples_of(graph, root)[1:5] if m.whole]
    for cell in [root.cell, *later]:
        own = (
            product_of(graph, graph.trace(cell), cell, ModelOrCell(model, root.cell)).factors
            if cell != root.cell
            else []
        )
        factors = [f for f in (*around, *own) if f.cell != root.cell and f.value]
        weights = [f for f in factors if not f.is_literal and depends_on(model, f)]
        constants = [f.value**f.power for f in factors if f not in weights][:_MOST_CONSTANTS]
        value, trend = math.prod(abs(today(graph, f.node)) ** f.power for f in weights), trend_of(graph, weights)
        named = any(f.power == 1 and f.cell and graph.origin(f.cell) == graph.origin(model.result) for f in weights)
        subsets = (chosen for count in range(len(constants), -1, -1) for chosen in combinations(constants, count))
        found += [Scale(value * math.prod(chosen), trend, named) for chosen in subsets]
    own_scale, y = found[0], abs(graph.value(model.result))
    if own_scale.trend.matches(STEADY):
        found += [Scale(y / parts, model.value_trend(model.result), supposed=True) for parts in PARTS_IN]
    found += [replace(own_scale, value=own_scale.value * unit, supposed=True) for unit in _UNITS]
    firsts = {(f"{scale.value:.9g}", scale.trend.key): scale for scale in reversed(found) if scale.value}
    return list(reversed(firsts.values()))
