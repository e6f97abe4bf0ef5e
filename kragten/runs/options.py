"""What the user says about a run, and the nuclides that are named in it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from kragten.common.errors import KragtenError, at
from kragten.model.units import FRACTIONS, fraction
from kragten.readers.run_rows import in_nanograms
from kragten.readers.table.numbers import Numbers

ALL = "all"
_NUCLIDE = re.compile(r"([0-9]{1,3})-?([A-Za-z]{0,2})|([A-Za-z]{1,2})-?([0-9]{1,3})")
_NUMBERS = Numbers(lambda: ["0.5"])  # in a flag, 1.000 is one


@dataclass(frozen=True)
class Nuclide:
    number: int
    element: str = ""

    def __str__(self) -> str:
        return f"{self.number}{self.element}"

    @property
    def mass(self) -> float:
        if not self.element:
            raise KragtenError(f"the exponential law needs the mass of {self}, so name its element, as in 65Cu/63Cu")
        if not (found := self._known("mass")):
            raise KragtenError(f"there is no nuclide {self}")
        return found

    @property
    def abundance(self) -> float:
        """Its abundance in nature, in %."""
        return self._known("abundance")

    def _known(self, what: str) -> float:
        import periodictable

        if not self.number:  # to periodictable, that is the element as a whole
            return 0.0
        try:
            return float(getattr(periodictable.elements.isotope(f"{self.number}-{self.element}"), what) or 0)
        except ValueError:
            return 0.0


Ratio = tuple[Nuclide, Nuclide]


@dataclass(frozen=True)
class Known:
    """A figure that the user knows, with its standard uncertainty if that is given."""

    value: float
    u: float | None = None


@dataclass(frozen=True)
class RunOptions:
    """The flags of a run, each as it is written. A pattern is for the sample ID or the file name."""

    ratio: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # by a pattern
    sd_of_mean: bool = False
    normalise: str | None = None
    keep_cycles: bool = False
    interference: Sequence[str] = ()
    mean_blank: bool = False
    average: int | str = 2
    amount: Sequence[str] = ()
    qc: Sequence[str] = ()

    @cached_property
    def pair(self) -> tuple[Ratio, Known] | None:
        """That from which mass bias is worked out, and its true ratio."""
        if not self.normalise:
            return None
        return _true_ratio("--normalise", self.normalise, "the pair and its true ratio, as in 62Ni/60Ni=0.1386")

    @cached_property
    def interferences(self) -> list[tuple[Ratio, Known]]:
        """Each interfering nuclide with its monitor, and their true ratio."""
        form = "the nuclide over its monitor, and their true ratio, as in 144Sm/147Sm=0.20504"
        return [_true_ratio("--interference", text, form) for text in self.interference]

    @cached_property
    def standards_averaged(self) -> float:
        count = str(self.average).strip().lower()
        if count != ALL and not (count.isdecimal() and int(count[:9]) >= 2):
            raise KragtenError(f"--average takes a number of standards from 2 up, or {ALL}, not '{self.average}'")
        return math.inf if count == ALL else float(count)

    @cached_property
    def amounts(self) -> dict[str, float]:
        """The amounts in ng, by a pattern."""
        found = {}
        for text in self.amount:
            with at(f"--amount {text}"):
                pattern, given = _sides(text, "a sample's ID and the ng of its element, as in ore=250")
                found[pattern] = in_nanograms(_NUMBERS.amount(given))
        return found

    @cached_property
    def accepted(self) -> dict[str, Known]:
        """The values of the reference materials, by a pattern."""
        found, form = {}, "a sample's ID and its accepted value with u, as in BHVO-2=0.12+-0.02"
        for text in self.qc:
            with at(f"--qc {text}"):
                pattern, given = _sides(text, form)
                found[pattern] = _known(given)
                if found[pattern].u is None:
                    raise KragtenError(f"write {form}; that is 0 for an exact value")
        return found


def ratio_in(text: str) -> Ratio | None:
    """An element that is named once, as in 87/86Sr, is that of both."""
    found = [match for part in text.split("/") if (match := _NUCLIDE.fullmatch(part.strip()))]
    if len(found) != 2 or text.count("/") != 1:
        return None
    (top, first), (bottom, second) = ((int(m[1] or m[4]), (m[2] or m[3] or "").capitalize()) for m in found)
    return None if top == bottom else (Nuclide(top, first or second), Nuclide(bottom, second or first))


def _sides(text: str, form: str) -> tuple[str, str]:
    named, _, given = (part.strip() for part in text.rpartition("="))
    if not named or not given:
        raise KragtenError(f"write {form}")
    return named, given.replace(",", ".")


def _known(text: str) -> Known:
    """An accepted value with its u. A delta's ‰ is its unit, and a % is of the value."""
    value, u = _NUMBERS.measured(text)
    if (u and u.number < 0) or {value.unit, u.unit if u else ""} - {"", *FRACTIONS} or value.unit not in ("", "‰"):
        raise KragtenError(f"'{text}' is not a number, or one with its standard uncertainty")
    if u and u.unit not in ("", "‰"):
        return Known(value.number, abs(value.number) * fraction(u.number, u.unit))
    return Known(value.number, u.number if u else None)


def _true_ratio(flag: str, text: str, form: str) -> tuple[Ratio, Known]:
    with at(f"{flag} {text}"):
        named, given = _sides(text, form)
        if not (ratio := ratio_in(named)) or "‰" in given or (known := _known(given)).value <= 0:
            raise KragtenError(f"write {form}")
    return ratio, known
