"""The lines of a budget, and their tables as text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kragten.common.text import columns
from kragten.model.statements import STATEMENTS

_NONE = "none"


def finite_or_none(x: float) -> float | None:
    return x if math.isfinite(x) else None


def for_json(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: finite_or_none(x) if isinstance(x, float) else x for key, x in figures.items()}


@dataclass(frozen=True)
class Source:
    """One component of an input. `amount` is what was stated, in the input's unit, and u is that over `divisor`."""

    name: str
    stated_as: str
    amount: float
    distribution: str
    divisor: float
    u: float
    dof: float
    contribution: float
    share: float

    def to_dict(self) -> dict[str, Any]:
        return for_json(vars(self))


@dataclass(frozen=True)
class Contribution:
    """One input's line. `share` is its fraction of the variance, its part of the correlation terms included."""

    input: str
    value: float
    u: float
    sensitivity: float
    contribution: float
    share: float
    unit: str = ""
    group: str = ""
    components: tuple[Source, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        components = [source.to_dict() for source in self.components]
        return for_json(vars(self)) | {"components": components}


def percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0:.1f} %" if math.isfinite(share) else _NONE


def figure(x: float, digits: int) -> str:
    return f"{x + 0:.{digits}g}" if math.isfinite(x) else _NONE


def _component(owner: str, source: Source) -> tuple[str, ...]:
    stated = STATEMENTS[source.stated_as].word, f"{source.amount:.4g}", source.distribution, f"{source.divisor:.4g}"
    dof = f"{source.dof:.4g}" if math.isfinite(source.dof) else ""
    figures = f"{source.u:.3g}", dof, figure(source.contribution, 3), percent(source.share)
    return f"{owner}.{source.name}", *stated, *figures


def tables_of(lines: Sequence[Contribution], terms: Mapping[tuple[str, str], float], u: float) -> Iterator[str]:
    """The tables of the inputs, their components and their correlations."""
    rows = [("Input", "Value", "u", "Unit", "Sensitivity", "Contribution", "Share")]
    for x in lines:
        figures = figure(x.sensitivity, 4), figure(x.contribution, 3), percent(x.share)
        rows.append((x.input, f"{x.value:.10g}", f"{x.u:.3g}", x.unit, *figures))
    if lines:
        yield columns(rows, "lrrlrrr")
    if parts := [_component(x.input, source) for x in lines for source in x.components]:
        headings = ("Component", "Stated as", "Amount", "Distribution", "Divisor", "u", "dof", "Contribution", "Share")
        yield columns([headings, *parts], "llrlrrrrr")
    if listing := [(f"{a}, {b}", f"{term:.3g}", percent(term / u**2)) for (a, b), term in terms.items() if term and u]:
        yield columns([("Correlation (within the shares above)", "Term", "Of u²"), *listing], "lrr")
