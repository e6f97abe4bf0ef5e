"""The ways to read one term as a line of a budget: which factor is the u, and of which input."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from kragten.audit.formulas.graph import Graph, close, in_line, moved
from kragten.audit.formulas.products import Factor, Product, content_of, is_operation, product_of, reference
from kragten.audit.formulas.roots import Root, Term
from kragten.audit.identities.points import STEADY, Model, Trend, open_sources, today, trend_of
from kragten.audit.roles.degrees import SDS, TYPE_B_DIVISORS
from kragten.audit.roles.multiples import USUAL_K, is_stated_k, multiples_of, quantile_in
from kragten.audit.roles.readings import means_of, statistics_in
from kragten.cells.address import Cell
from kragten.cells.traced import cells_in

BESIDE = [(0, 0, i) for i in (*range(1, 10), -1, -2)] + [(0, i, 0) for i in range(1, 5)]  # from a value to its u
PARTS_IN = (1.0, 100.0, 1e6)  # a relative u is a fraction, a percentage or in ppm
EXACTLY = 1e-6
NEARLY = 0.05  # as with 3.14 for π, a finite difference, or a small blank that is neglected
_MOST_FACTORS, _MOST_CONVERSIONS = 6, 4
_MOST_ALIKE = 16  # inputs with one derivative, as those of a sum have; the nearest to the result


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


@dataclass(frozen=True, eq=False)
class Reading:
    """A term as a weight, which depends on the result's inputs, times a u, which does not."""

    term: Term
    u_cell: Cell | None  # None if it is typed into the formula
    size: float
    amounts: list[float]  # the standard uncertainties that the term may make of that cell
    weights: list[Factor]
    trend: Trend  # of the weight
    coefficient: Factor | None  # a typed sensitivity coefficient
    slack: float  # how far that may be off by its rounding
    squared: bool = True
    absolute_for: Container[Cell] = ()  # the values in whose unit its u is known to be

    @property
    def divisor(self) -> Cell | None:
        """The x of a weight 1/x."""
        return self.weights[0].cell if len(self.weights) == 1 and self.weights[0].power < 0 else None


@dataclass(frozen=True, eq=False)
class Line:
    reading: Reading
    x: Cell
    relative: bool  # its cell holds u/x
    slope: float
    value: float  # of x
    trend: Trend  # that its weight should have

    def holds(self, scale: Scale) -> bool:
        """Whether it follows the derivative at every point, up to a constant factor."""
        return self.reading.trend.times(scale.trend).matches(self.trend)

    def is_telling(self, scale: Scale) -> bool:
        """Whether a fit would say anything. A weight of 1 fits every sum, and a share of the result every product."""
        reading = self.reading
        if not reading.size or not reading.u_cell or self.relative:
            return False
        if reading.weights:
            return self.holds(scale) and not reading.trend.matches(STEADY)
        # A coefficient of one or two digits is nearly some derivative or other too easily.
        typed = reading.coefficient
        in_row = typed is not None and in_line(typed.place, reading.term.cell) and typed.value != 1
        return in_row and typed is not None and close(typed.value, abs(self.slope), min(reading.slack, 0.005) + EXACTLY)

    @cached_property
    def uncertainties(self) -> list[float]:
        amounts = self.reading.amounts
        if self.relative and self.x in self.reading.absolute_for:
            return []
        return (
            [amount * abs(self.value) / parts for parts in PARTS_IN for amount in amounts] if self.relative else amounts
        )

    def fitting_u(self, scale: Scale, room: float) -> float | None:
        """The standard uncertainty of x with which the term is right today, if there is one."""
        wanted, slope = scale.value * self.reading.size, abs(self.slope)
        if self.reading.u_cell is None:
            return wanted / slope if slope and self.holds(scale) else None
        room = (room + self.reading.slack) * wanted
        for u in self.uncertainties:
            if abs(slope * u - wanted) <= room:
                return u
        return None


def _depends(model: Model, factor: Factor) -> bool:
    graph = model.graph
    cells = [factor.cell] if factor.cell else cells_in(factor.node)
    if is_operation(content_of(graph, factor), *SDS) or any(
        is_operation(factor.node, name) for name in ("COUNT", "COUNTA")
    ):
        return False
    for _ in range(3):
        if any(cell in model.cells for cell in cells):
            return True
        cells = [source for cell in cells[:20] for source in open_sources(graph, cell)]
    return False


def readings_of(model: Model, term: Term) -> Iterator[Reading]:
    graph = model.graph
    whole = product_of(graph, term.node, term.owner, model.cells)
    own = [cell for cell, power in whole.passed.items() if cell not in model.cells and power in (1, 2)]
    for u_cell in own[:_MOST_FACTORS]:
        yield from _with_u_in(model, term, u_cell)
    weights = [f for f in whole.factors if not f.is_literal and _depends(model, f)]
    if whole.is_square and whole.literals and weights and len(weights) + len(whole.literals) == len(whole.factors):
        if not own or own == [term.cell]:
            size = math.sqrt(abs(term.weight * today(graph, term.node)))
            yield Reading(term, None, size, [], weights, trend_of(graph, weights, 0.5), None, 0.0)


class _Stop:
    def __init__(self, model: Model, cell: Cell) -> None:
        self._model, self._cell = model, cell

    def __contains__(self, cell: object) -> bool:
        return cell == self._cell or cell in self._model.cells


def _with_u_in(model: Model, term: Term, u_cell: Cell) -> Iterator[Reading]:
    graph = model.graph
    product = product_of(graph, term.node, term.owner, _Stop(model, u_cell))
    power, inside = product.cells.get(u_cell), product_of(graph, graph.trace(u_cell), u_cell, model.cells)
    if power not in (1, 2) or model.result in inside.passed or (power == 1 and inside.has_square):
        return
    rest = [f for f in product.factors if f.cell != u_cell]
    weights = [f for f in rest if not f.is_literal and _depends(model, f)]
    free = [*(f for f in rest if f not in weights), *[Factor(term.weight, 1.0, term.owner)] * (term.weight != 1)]
    typed = [f for f in free if f.cell and f.power > 0 and not graph.sources(f.cell) and not is_stated_k(graph, f.cell)]
    slack = min(NEARLY, sum(_last_digit(f.value) for f in typed if not graph.is_formula(f.place)))
    value, u = abs(term.weight * today(graph, term.node)), abs(today(graph, reference(graph, u_cell)))

    absolute_for = _values_in_whose_unit(graph, u_cell, inside)

    def reading(size: float, amount: float, outer: float, squared: bool) -> Reading:
        amounts = [amount * factor for factor in _conversions(graph, free, outer, not weights and not typed)]
        trend, coefficient = trend_of(graph, weights, outer), next(iter(typed), None)
        return Reading(term, u_cell, size, amounts, weights, trend, coefficient, slack, squared, absolute_for)

    if power == 2:
        yield reading(math.sqrt(value), u, 0.5, True)
        return
    if product.has_square and (weights or len(typed) < 2):
        yield reading(math.sqrt(value), math.sqrt(u), 0.5, True)  # the cell holds a variance
    if not term.product.is_square:
        yield reading(value, u, 1.0, False)


def _values_in_whose_unit(graph: Graph, u_cell: Cell, inside: Product) -> set[Cell]:
    """A u that is a multiple of a value, or the SD of its readings, is absolute."""
    sds = [sd for cell in (u_cell, *inside.passed) for sd in statistics_in(graph, cell) if not sd.is_mean]
    values = {cell for cell, power in inside.passed.items() if power == 1} | {
        mean.holder for sd in sds for mean in means_of(graph, sd)
    }
    return {graph.origin(cell) for cell in values if inside.passed.get(cell, 1) == 1}


def _last_digit(value: float) -> float:
    """A typed coefficient is as good as its last digit, unless it is a whole number."""
    digits = f"{abs(value):.14e}".partition("e")[0].rstrip("0")
    return 0.0 if abs(value) < 10 and value == int(value) else 0.5 * 10.0 ** (2 - len(digits)) / float(digits)


def _conversions(graph: Graph, free: list[Factor], outer: float, unweighted: bool) -> list[float]:
    """What the u may be multiplied by that is not its weight: divisors, √n, t, changes of unit. The likeliest first."""
    gains = {
        f: f.value ** (f.power * outer) for f in free if f.value and _converts(graph, f, f.power * outer, unweighted)
    }
    own = [gain for gain in gains.values() if gain != 1][:_MOST_CONVERSIONS]
    likeliest = math.prod(gain for f, gain in gains.items() if gain < 1 or not f.is_literal)
    return [likeliest, *(math.prod(chosen) for count in range(len(own) + 1) for chosen in combinations(own, count))]


def _converts(graph: Graph, factor: Factor, power: float, unweighted: bool) -> bool:
    if not factor.is_literal:
        return power < 1 or bool(quantile_in(graph, factor) or (factor.cell and is_stated_k(graph, factor.cell)))
    gain = factor.value**power
    whole_root = abs(power) == 0.5 and not close(gain, round(gain)) and not close(1 / gain, round(1 / gain))
    usual = any(close(1 / gain, divisor, 2e-3) for divisor in (*TYPE_B_DIVISORS, *USUAL_K, math.sqrt(2)))
    return whole_root or usual or is_power_of_ten(gain) or (unweighted and gain in USUAL_K)


def is_power_of_ten(factor: float) -> bool:
    return factor > 0 and math.isfinite(factor) and abs(math.log10(factor) - round(math.log10(factor))) < 1e-6


def line_for(model: Model, reading: Reading, x: Cell, relative: bool) -> Line:
    return Line(reading, x, relative, model.slope(x), model.graph.value(x), model.trends[x, relative])


def lines_of(model: Model, reading: Reading, scales: list[Scale]) -> list[Line]:
    """For each input whose derivative the weight follows, that it divides by, or that stands beside the u."""
    found = dict.fromkeys(
        line
        for trend in {scale.trend for scale in scales}
        for line in model.by_trend.get(reading.trend.times(trend).key, [])[-_MOST_ALIKE:]
    )
    beside = [moved(reading.u_cell, place, -1) for place in BESIDE] if reading.u_cell else []
    for x in filter(None, map(model.shown_in.get, filter(None, [reading.divisor, *beside]))):
        found |= {(x, False): None, (x, True): None}
    if typed := reading.coefficient:
        found |= {
            (x, False): None for x in model.inputs if close(abs(model.slope(x)), typed.value, reading.slack + EXACTLY)
        }
    model.graph.spend(10 + 20 * len(found))
    return [line_for(model, reading, x, relative) for x, relative in sorted(found)]


def scales_of(model: Model, root: Root) -> list[Scale]:
    """First what the sheet applies, with and without each constant, which may be a k or a change of unit."""
    graph, found = model.graph, []
    around = [
        f._replace(power=f.power * outer.power)
        for outer in root.factors
        for f in product_of(graph, outer.node, outer.holder, model.cells).factors
    ]
    later = [m.cell for m in multiples_of(graph, root)[1:5] if m.whole]
    for cell in [root.cell, *later]:
        own = product_of(graph, graph.trace(cell), cell, _Stop(model, root.cell)).factors if cell != root.cell else []
        factors = [f for f in (*around, *own) if f.cell != root.cell and f.value]
        weights = [f for f in factors if not f.is_literal and _depends(model, f)]
        constants = [f.value**f.power for f in factors if f not in weights][:_MOST_CONVERSIONS]
        value, trend = math.prod(abs(today(graph, f.node)) ** f.power for f in weights), trend_of(graph, weights)
        named = any(f.power == 1 and f.cell and graph.origin(f.cell) == graph.origin(model.result) for f in weights)
        subsets = (chosen for count in range(len(constants), -1, -1) for chosen in combinations(constants, count))
        found += [Scale(value * math.prod(chosen), trend, named) for chosen in subsets]
    own_scale, y = found[0], abs(graph.value(model.result))
    if own_scale.trend.matches(STEADY):
        found += [Scale(y / parts, model.value_trend(model.result), supposed=True) for parts in PARTS_IN]
    found += [
        Scale(own_scale.value * unit, own_scale.trend, own_scale.names_result, True)
        for unit in (1e-3, 1e3, 1e-6, 1e6, 0.01)
    ]
    return list({(f"{scale.value:.9g}", scale.trend.key): scale for scale in reversed(found) if scale.value}.values())[
        ::-1
    ]
