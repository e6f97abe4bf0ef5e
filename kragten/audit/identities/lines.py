"""The ways to read one term as a line of a budget: which factor is the u, and of which input."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from kragten.audit.formulas.graph import Graph, close, in_line, moved
from kragten.audit.formulas.products import Factor, Product, product_of, reference
from kragten.audit.formulas.roots import Term
from kragten.audit.identities.points import STEADY, Model, ModelOrCell, Trend, depends_on, today, trend_of
from kragten.audit.identities.scales import PARTS_IN, Scale
from kragten.audit.roles.degrees import TYPE_B_DIVISORS
from kragten.audit.roles.multiples import USUAL_K, is_stated_k, quantile_in
from kragten.audit.roles.readings import means_of, statistics_in
from kragten.cells.address import Cell

# From a value to its u.
BESIDE = [(0, 0, i) for i in (*range(1, 10), -1, -2)] + [(0, i, 0) for i in range(1, 5)]
CLOSE_BESIDE = [(0, 0, 1), (0, 0, 2), (0, 0, 3), (0, 1, 0)]
EXACTLY = 1e-6
NEARLY = 0.05  # as with 3.14 for π, a finite difference, or a small blank that is neglected
_MOST_FACTORS, _MOST_CONVERSIONS = 6, 4
_MOST_ALIKE = 16  # inputs with one derivative, as those of a sum have; the nearest to the result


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

    def fitting_u(self, scale: Scale, tolerance: float) -> float | None:
        """The standard uncertainty of x with which the term is right today, if there is one."""
        wanted, slope = scale.value * self.reading.size, abs(self.slope)
        if self.reading.u_cell is None:
            return wanted / slope if slope and self.holds(scale) else None
        tolerance = (tolerance + self.reading.slack) * wanted
        for u in self.uncertainties:
            if abs(slope * u - wanted) <= tolerance:
                return u
        return None


def readings_of(model: Model, term: Term) -> Iterator[Reading]:
    graph = model.graph
    whole = product_of(graph, term.node, term.owner, model.cells)
    own = [cell for cell, power in whole.passed.items() if cell not in model.cells and power in (1, 2)]
    for u_cell in own[:_MOST_FACTORS]:
        yield from _with_u_in(model, term, u_cell)
    weights = [f for f in whole.factors if not f.is_literal and depends_on(model, f)]
    u_is_typed = whole.literals and len(weights) + len(whole.literals) == len(whole.factors)
    if whole.is_square and weights and u_is_typed and own in ([], [term.cell]):
        size = math.sqrt(abs(term.weight * today(graph, term.node)))
        yield Reading(term, None, size, [], weights, trend_of(graph, weights, 0.5), None, 0.0)


def _with_u_in(model: Model, term: Term, u_cell: Cell) -> Iterator[Reading]:
    graph = model.graph
    product = product_of(graph, term.node, term.owner, ModelOrCell(model, u_cell))
    power, inside = product.cells.get(u_cell), product_of(graph, graph.trace(u_cell), u_cell, model.cells)
    if power not in (1, 2) or model.result in inside.passed or (power == 1 and inside.has_square):
        return
    rest = [f for f in product.factors if f.cell != u_cell]
    weights = [f for f in rest if not f.is_literal and depends_on(model, f)]
    free = [
        *(f for f in rest if f not in weights),
        *([Factor(term.weight, 1.0, term.owner)] if term.weight != 1 else []),
    ]
    typed = [f for f in free if f.cell and f.power > 0 and not graph.sources(f.cell) and not is_stated_k(graph, f.cell)]
    slack = min(NEARLY, sum(_last_digit(f.value) for f in typed if not graph.is_formula(f.place)))
    value, u = abs(term.weight * today(graph, term.node)), abs(today(graph, reference(graph, u_cell)))
    holders = {f.holder for f in weights} & {f.holder for f in free if f.is_literal}
    coefficients = {cell for cell in holders if u_cell not in graph.cone(cell, model.cells)}
    absolute_for = _values_in_whose_unit(graph, u_cell, inside)

    def reading(size: float, amount: float, outer: float, squared: bool) -> Reading:
        factors = _conversions(graph, free, outer, not weights and not typed, coefficients)
        amounts = [amount * factor for factor in factors]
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


def _conversions(graph: Graph, free: list[Factor], outer: float, unweighted: bool, apart: set[Cell]) -> list[float]:
    """What the u may be multiplied by that is not its weight: divisors, √n, t, changes of unit. The likeliest first.

    A number in one of the cells `apart`, which work out a sensitivity coefficient, is likelier a part of that.
    """
    gains = {
        f: f.value ** (f.power * outer) for f in free if f.value and _converts(graph, f, f.power * outer, unweighted)
    }
    own = [gain for gain in gains.values() if gain != 1][:_MOST_CONVERSIONS]
    likeliest = math.prod(gain for f, gain in gains.items() if not f.is_literal or (gain < 1 and f.holder not in apart))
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
