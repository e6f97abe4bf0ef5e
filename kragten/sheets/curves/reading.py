"""The formulas that read an x off a curve, from the mean of some responses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from kragten.model.calibration import EDGE, LEVEL, VAGUE_SLOPE
from kragten.sheets.curves.fit import PointCells, Polynomial, Put, ResidualSD, Standards
from kragten.sheets.drafting.draft import Ref
from kragten.sheets.input_cells.entries import Problems

Weighting = Callable[[Put, "Fitted", Ref], str]  # gives the weight of one response at the x in a cell


@dataclass(frozen=True)
class Fitted:
    curve: Polynomial
    standards: Standards
    scatter: ResidualSD


@dataclass(frozen=True)
class EstimateCells:
    """Times the SD of a response of weight 1, `loads` are the errors that the curve's coefficients give `value`."""

    value: Ref
    loads: Mapping[str, Ref]
    size: Ref  # its u, over that SD


@dataclass(frozen=True)
class ReadingCells:
    count: Ref
    mean: Ref
    estimate: EstimateCells
    own: Ref  # like the loads, from the scatter of its responses
    faults: Problems
    is_outside: str
    is_vague: str
    scatters: str


def place_coefficient(put: Put, curve: Polynomial, order: int) -> EstimateCells:
    """Place the coefficient of x to the power `order`."""
    half = "/2" if order == 2 else ""
    value = put("value", "", curve.at("0", order) + half)
    loads = _place_loads(put, curve.loads("0", order), lambda load: load + half)
    return EstimateCells(value, loads, put("u / S", "", f"SQRT({curve.leverage('0', order)}){half}"))


def _place_loads(put: Put, loads: Mapping[str, str], form: Callable[[str], str]) -> dict[str, Ref]:
    return {name: put(f"from {name}", "Its error, over S", form(load)) for name, load in loads.items()}


def correlation(a: EstimateCells, b: EstimateCells) -> str:
    products = "+".join(f"{load}*{b.loads[name]}" for name, load in a.loads.items() if name in b.loads)
    return f"({products})/({a.size}*{b.size})"


def place_reading(put: Put, fitted: Fitted, responses: str, weighting: Weighting | None) -> ReadingCells:
    """A figure that has no value is "", and `faults` then says why."""
    curve, standards, scatter = fitted.curve, fitted.standards, fitted.scatter

    def figure(name: str, text: str, formula: str) -> Ref:
        return put(name, text, f'IFERROR({formula},"")')

    count = put("p", "Responses", f"COUNT({responses})")
    mean = figure("mean response", "", f"AVERAGE({responses})")
    found = figure("x", "Where the curve has that response", curve.inverse(mean.relative))
    x, p = found.relative, count.relative
    slope = figure("slope at x", "", curve.at(x, 1)).relative
    weight = figure("weight", "Of one response there", weighting(figure, fitted, found)).relative if weighting else "1"
    loads = _place_loads(figure, curve.loads(x), lambda load: f"-({load})/{slope}")
    own = figure("from responses", "Its error, over S", f"1/SQRT({weight}*{p})/ABS({slope})")
    size = figure("u / S", "", f"SQRT(1/({weight}*{p})+{curve.leverage(x)})/ABS({slope})")
    other_root = f"(2*{curve.centre}-{curve.slope}/{curve.bend}-{x})"
    unreached = f"NOT(ISNUMBER({x}))", "the quadratic never reaches this response"
    twice = f"IFERROR({standards.hold(other_root, EDGE)},FALSE)", "the quadratic turns, and has this response twice"
    faults = [unreached, twice] if curve.may_bend else []
    faults.append((f"NOT(ISNUMBER({size.relative}))", "the weight of this response is not positive"))
    errors = [*curve.loads(x, 1).values(), *([f"{curve.at(x, 2)}*{size.relative}"] if curve.may_bend else [])]
    vague = f"{scatter.sd}*SQRT(SUMSQ({','.join(errors)}))/ABS({slope})"
    squares = f"{weight}*DEVSQ({responses})/{scatter.sd}^2"
    chance = f"CHIDIST({squares},{p}-1)" if scatter.is_known else f"FDIST({squares}/({p}-1),{p}-1,{scatter.dof})"
    return ReadingCells(
        count,
        mean,
        EstimateCells(found, loads, size),
        own,
        faults,
        is_outside=f"NOT({standards.hold(x, EDGE)})",
        is_vague=f"{vague}>{VAGUE_SLOPE}",
        scatters=f"IFERROR({chance}<{LEVEL},FALSE)",
    )


def place_lowest_sd(put: Put, fitted: Fitted, weighting: Weighting | None) -> Ref:
    """The SD of one response at the lowest standard, over the slope there."""

    def figure(name: str, text: str, formula: str) -> Ref:
        return put(name, text, f'IFERROR({formula},"")')

    lowest = fitted.standards.lowest
    weight = weighting(figure, fitted, lowest) if weighting else "1"
    formula = f"{fitted.scatter.sd}/SQRT({weight})/ABS({fitted.curve.at(lowest, 1)})"
    return figure("s / b", "At the lowest standard", formula)


def following(weight_of: Callable[[object, object], str]) -> Weighting:
    """The weighting by a formula in x and y. Outside the standards it is at most that at the nearer end."""

    def weighting(put: Put, fitted: Fitted, found: Ref) -> str:
        x, standards = found.relative, fitted.standards
        end = put("x, held", "To the standards' range", f"MAX({standards.lowest},MIN({standards.highest},{x}+0))")
        own, held = (weight_of(point, fitted.curve.at(point)) for point in (x, end.relative))
        weight = put("weight by rule", "", f"IF(IFERROR({own},0)>0,MIN({own},{held}),{held})")
        return standards.capped(weight.relative)

    return weighting


def interpolated(x_or_blank: str, points: PointCells) -> Weighting:
    """The weighting where only the rows have weights: the SD runs straight between the standards either side."""

    def weighting(put: Put, fitted: Fitted, found: Ref) -> str:
        x, used = found.relative, f"({points.weight}>0)"
        rank = put("rank", "Points at or below x", f"SUMPRODUCT({used}*({points.x}<={x}+0))").relative
        ends = []
        for side, place in (("below", f"MAX({rank},1)"), ("above", f"MIN({rank}+1,{fitted.standards.count})")):
            level = put(f"x {side}", "The nearest standard", f"SMALL({x_or_blank},{place})").relative
            there = f"{used}*({points.x}={level})"
            variance = f"SUMPRODUCT({there}/({points.weight}+({points.weight}=0)))/SUMPRODUCT({there})"
            ends.append((level, put(f"SD {side}", "Of its responses, over S", f"SQRT({variance})").relative))
        (low, low_sd), (high, high_sd) = ends
        return f"1/({low_sd}+IFERROR(({high_sd}-{low_sd})*({x}-{low})/({high}-{low}),0))^2"

    return weighting
