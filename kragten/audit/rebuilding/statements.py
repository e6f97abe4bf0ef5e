"""A line's uncertainty in the keys of a model file, stated as the sheet states it."""

import math
from collections.abc import Mapping
from statistics import fmean

from kragten.audit.budget import Line
from kragten.audit.formulas.graph import AS_TYPED, Graph, close
from kragten.audit.formulas.products import gain_of
from kragten.audit.reading.sources import LARGEST_K, SMALLEST_K, counts_readings
from kragten.cells.address import Cell
from kragten.model.components import amount_entry
from kragten.model.fields import Document
from kragten.model.statements import HALF_WIDTH_DIVISORS

_BOUNDED = {round(divisor**2): name for name, divisor in HALF_WIDTH_DIVISORS.items()}  # by the square of the divisor
_OF_A_SAMPLE = ("STDEV", "STDEV.S", "VAR", "VAR.S")
_MOST_READINGS = 200  # that are written out; of more, the SD and the number are
_INFINITE = 1e6  # degrees of freedom; sheets type a large number for infinitely many


def tidied(number: float) -> float:
    """The number without the noise that dividing and multiplying again leaves in the last digits."""
    short = float(f"{number:.8g}")
    return short if close(short, number, 1e-12) else number


def statement(graph: Graph, line: Line, times: float, value: float | None, dofs: Mapping[Cell, float]) -> Document:
    """The keys for `times` the line's u. With the `value` of an input that has none yet, they may be its readings."""
    divisor, scatter = tidied(line.divisor), line.scatter
    amount, n = tidied(gain_of(line.u) * times * divisor), round(divisor**2)
    dof = {"dof": tidied(nu)} if 1 <= (nu := dofs.get(line.term.cell, math.inf)) < _INFINITE else {}

    def stated(kind: str, figure: float = amount, **rest: object) -> Document:
        return amount_entry(kind, bool(line.per), tidied(figure / (line.per or 1))) | rest | dof

    if scatter and scatter.function in _OF_A_SAMPLE and divisor == 1:
        return {**stated("u"), "dof": len(scatter.readings) - 1} | dof
    if divisor == 1:
        return stated("u", **_named_distribution(line))
    is_root = close(divisor**2, n)
    is_counted = bool(scatter) or any(counts_readings(graph, factor) for factor in line.divisors)
    if is_root and is_counted and (scatter or (line.amount and line.amount.cell and line.amount.power == 1)):
        readings = _readings(graph, line, amount, n)
        if readings and value is not None and close(fmean(readings), value):
            return {"values": readings}
        pooled = {"dof": len(scatter.readings) - 1} if scatter and len(scatter.readings) != n else {}
        return stated("sd", n=n, **pooled)
    if is_root and not is_counted and (n == 12 or (n in _BOUNDED and (n != 2 or line.distribution))):
        return stated("half_width", amount / (2 if n == 12 else 1), distribution=_BOUNDED[3 if n == 12 else n])
    near = next((name for name in _BOUNDED.values() if close(HALF_WIDTH_DIVISORS[name], divisor, AS_TYPED)), None)
    shape = {"distribution": near} if near and near != "arcsine" and not is_counted else _named_distribution(line)
    may_be_k = SMALLEST_K <= divisor <= LARGEST_K and (divisor.is_integer() or not is_root)
    may_be_k &= len(line.divisors) == 1 and (divisor < 3 or not line.divisors[0].is_literal)
    if may_be_k and not is_counted and not shape:
        return stated("U", k=divisor)
    # Such as t·s/√n, or a root that was typed with few digits, and would give another number if it were put right.
    formula = "".join([repr(amount), *(_as_written(tidied(factor.gain)) for factor in line.divisors)])
    return stated("u", amount / divisor, **shape) if line.per else {"u": formula, **shape, **dof}


def _as_written(factor: float) -> str:
    divisor, square = tidied(1 / factor), tidied(factor**-2)
    if factor > 1:
        return f" * {factor!r}"
    return f" / sqrt({square:.0f})" if square.is_integer() and not divisor.is_integer() else f" / {divisor!r}"


def _named_distribution(line: Line) -> Document:
    name = _BOUNDED.get(line.distribution.square) if line.distribution else None
    return {"distribution": name} if name else {}


def _readings(graph: Graph, line: Line, sd: float, n: int) -> list[float]:
    """Those whose SD this is, if there are n."""
    own = line.scatter
    if not own or own.function not in _OF_A_SAMPLE or line.per or not len(own.readings) == n <= _MOST_READINGS:
        return []
    is_same = close(sd, own.value if own.function.startswith("STDEV") else math.sqrt(own.value))
    return [graph.figure(cell) for cell in sorted(own.readings)] if is_same else []
