"""Decisions against a tolerance (JCGM 106; ILAC G8, 4.2), and results that lie below a limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

from kragten import special
from kragten.common.errors import KragtenError
from kragten.common.text import capitalised
from kragten.model.specification import FROM_CURVE, LIMIT_WORDS, RULES, TIMES_SD, GuardBand, Specification
from kragten.propagation.rounding import SLACK, Rounding, to_digits

AT_THE_LIMIT = 1e-14  # of the result: with SLACK of U, what arithmetic may have put between it and a limit
NOTHING_ACCEPTED = "the guard bands leave nothing to accept"
UNSUPPORTED = "the result is only known to lie below a limit that does not settle it"
NO_DECISION = "no decision"
HEADINGS = ("Tolerance", "Decision", "Conforms")
_UPWARDS = Rounding(up=True)


@dataclass(frozen=True, repr=False)
class Conformity:
    """One decision.

    `decision` is pass, conditional pass, conditional fail or fail; None where a result below a limit allows none.
    `probability` is that of conforming. The acceptance limits are those of a plain pass.
    """

    decision: str | None
    probability: float | None
    rule: str
    lower: float | None
    upper: float | None
    acceptance_lower: float | None
    acceptance_upper: float | None
    _name: str
    _unit: str
    _band: str  # in words

    @property
    def statement(self) -> str:
        """One sentence with the decision, the tolerance and the rule, and one with the probability."""
        text = f"{capitalised(self.decision or NO_DECISION)} against {self._tolerance}, {self._basis}"
        if self.decision is None:
            return f"{text}: {UNSUPPORTED}."
        text += f": {NOTHING_ACCEPTED}." if self._accepts_nothing else "."
        return text if self.probability is None else f"{text} The probability of conforming is {self._cells[2]}."

    @property
    def _basis(self) -> str:
        return f"by {RULES[self.rule].words}{self._band}"

    @property
    def _tolerance(self) -> str:
        name, lower, upper = self._name, self.lower, self.upper
        if lower is None or upper is None:
            return (f"{name} ≤ {upper:.10g}" if lower is None else f"{name} ≥ {lower:.10g}") + f" {self._unit}".rstrip()
        return f"{lower:.10g} ≤ {name} ≤ {upper:.10g} {self._unit}".rstrip()

    @property
    def _cells(self) -> tuple[str, str, str]:
        """Its row in a table with the HEADINGS."""
        p = self.probability
        chance = "" if p is None else "< 0.1 %" if p < 0.001 else "> 99.9 %" if p > 0.999 else f"{100 * p:.1f} %"
        return self._tolerance, self.decision or NO_DECISION, chance

    @property
    def _accepts_nothing(self) -> bool:
        low, high = self.acceptance_lower, self.acceptance_upper
        return low is not None and high is not None and low > high and not math.isclose(low, high, rel_tol=1e-12)

    def to_dict(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if key[0] != "_"} | {"statement": self.statement}

    def __repr__(self) -> str:
        return self.statement


@dataclass(frozen=True)
class StatedResult:
    """A result as its statement has it. `tails` are the probabilities that it is under and over the tolerance."""

    value: float
    u: float
    minus: float
    plus: float
    tails: tuple[float, float] | None

    @classmethod
    def by_gum(cls, value: float, u: float, expanded: float, dof: float, against: Specification) -> "StatedResult":
        low, high = ends_of(against)
        tails = _beyond(value - low, value, u, dof), _beyond(high - value, value, u, dof)
        return cls(value, u, expanded, expanded, tails)

    @classmethod
    def below(cls, limit: float) -> "StatedResult":
        """A result under a limit. U at an LOD is about 0.6 of it, so the whole limit errs on the safe side."""
        return cls(limit, limit / 2, limit, limit, None)


@dataclass(frozen=True)
class Below:
    """Which limit a result lies under, "lod" or "loq". The `limit` is NaN if it is not known."""

    kind: str
    limit: float
    entry: str = ""  # what was entered in place of a number

    def text(self, unit: str) -> str:
        return f"< {self.limit:.10g} {unit}".rstrip() if math.isfinite(self.limit) else self.entry

    @property
    def reason(self) -> str:
        if not self.entry:
            return f"below the {LIMIT_WORDS[self.kind]}"
        return f"entered as {self.entry}" if math.isfinite(self.limit) else "as entered"


def ends_of(against: Specification) -> tuple[float, float]:
    return -math.inf if against.lower is None else against.lower, math.inf if against.upper is None else against.upper


def _beyond(distance: float, value: float, u: float, dof: float) -> float:
    """The probability of lying past a limit that is so far inside."""
    if not u or math.isinf(distance):
        return float(distance < -AT_THE_LIMIT * abs(value))
    if math.isinf(dof):
        return NormalDist().cdf(-distance / u)
    return float(special.stdtr(dof, -distance / u))


def with_curve_limits(against: Specification, slopes: Mapping[str, float], sds: Mapping[str, float]) -> Specification:
    """The specification with numbers for the limits that come from a curve.

    `sds` are those of the readings at the lowest standard, and `slopes` the output's sensitivities. A blank lowers the
    result, so the reading that counts is the one that raises it most. The limits are rounded up.
    """
    if not (wanted := [key for key, limit in against.limits.items() if limit == FROM_CURVE]):
        return against
    if not 0 < (sd := max(slopes[name] * own for name, own in sds.items())) < math.inf:
        raise KragtenError("no limit follows from the curve: it has no scatter, or no reading raises the result")
    return against.changed({key: float(to_digits(TIMES_SD[key] * sd, _UPWARDS)) for key in wanted})


def limit_over(value: float, against: Specification) -> Below | None:
    under = (Below(key, limit) for key, limit in against.limits.items() if value < limit * (1 - AT_THE_LIMIT))
    return next(under, None)


def entered_as(kind: str, text: str, limit: float | None, against: Specification | None) -> Below:
    """The limit of a result that was entered as `text`. `limit` is the one that it names, or NaN."""
    limits = against.limits if against else {}
    if limit is None:
        return Below(kind, limits.get(kind, limits.get("loq", math.nan)), text)
    return Below("lod" if limit * (1 - AT_THE_LIMIT) <= limits.get("lod", 0.0) else kind, limit, text)


def decided(name: str, unit: str, against: Specification, stated: StatedResult, below: Below | None) -> Conformity:
    given = replace(against, lower=None) if below and (against.lower or 0) <= 0 else against
    low, high = ends_of(given)
    bands = _bands(against, stated)
    inwards = RULES[against.rule].inwards
    accepted = low + inwards * bands[0], high - inwards * bands[1]
    decision = _supported(given, replace(stated, value=below.limit)) if below else _decision(given, stated)
    probability = None
    if stated.tails and decision:
        probability = max(0.0, 1 - (0.0 if given.lower is None else stated.tails[0]) - stated.tails[1])
    first, last = (x if math.isfinite(x) else None for x in accepted)
    words = name, unit, _band_text(against, bands, unit)
    return Conformity(decision, probability, against.rule, against.lower, against.upper, first, last, *words)


def _bands(against: Specification, stated: StatedResult) -> tuple[float, float]:
    """The guard bands at the lower and at the upper limit."""
    band = against.guard_band or GuardBand()
    sides = {"U": (stated.minus, stated.plus), "u": (stated.u, stated.u)}.get(band.of, (1.0, 1.0))
    return band.size * sides[0], band.size * sides[1]


def _decision(against: Specification, stated: StatedResult) -> str:
    (low, high), (minus, plus), y = ends_of(against), _bands(against, stated), stated.value
    slack = AT_THE_LIMIT * abs(y) + SLACK * stated.plus
    narrowed = low + minus - slack <= y <= high - plus + slack
    within = low - slack <= y <= high + slack
    # An interval by Monte Carlo is not symmetric, and it is its far side that reaches back into the tolerance.
    widened = low - plus - slack <= y <= high + minus + slack
    if not (rule := RULES[against.rule]).is_binary:
        return "pass" if narrowed else "conditional pass" if within else "conditional fail" if widened else "fail"
    return "pass" if {0: within, 1: narrowed, -1: widened}[rule.inwards] else "fail"


def _supported(against: Specification, at_limit: StatedResult) -> str | None:
    """The decision that holds for every result from 0 up to the limit, if there is one."""
    (low, high), limit = ends_of(against), at_limit.value
    if not math.isfinite(limit):
        return None
    decision, near = _decision(against, at_limit), limit * (1 - AT_THE_LIMIT)
    if math.isfinite(low):
        return decision if decision == "fail" and near <= low else None
    return decision if decision == "pass" and near <= high else None


def _band_text(against: Specification, bands: tuple[float, float], unit: str) -> str:
    band = against.guard_band or GuardBand()
    if not RULES[against.rule].inwards:
        return ""
    if not band.of:
        return f" with a guard band of {band.size:.10g} {unit}".rstrip()
    times = "" if band.size == 1 else f"{band.size:.10g} "
    sides = "" if bands[0] == bands[1] else ", as Monte Carlo gives it on each side"
    return f" with a guard band of {times}{band.of}{sides}"
