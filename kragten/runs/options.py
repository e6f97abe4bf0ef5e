"""What the user says about a run, and the nuclides that are named in it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from kragten.common.errors import KragtenError, at

_NUCLIDE = re.compile(r"([0-9]{1,3})-?([A-Za-z]{0,2})|([A-Za-z]{1,2})-?([0-9]{1,3})")


@dataclass(frozen=True)
class RunOptions:
    ratio: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # by a pattern for the sample ID or the file name
    sd_of_mean: bool = False
    normalise: str | None = None
    keep_cycles: bool = False


@dataclass(frozen=True)
class Nuclide:
    number: int
    element: str = ""

    def __str__(self) -> str:
        return f"{self.number}{self.element}"

    @property
    def mass(self) -> float:
        import periodictable

        if not self.element:
            raise KragtenError(f"the exponential law needs the mass of {self}, so name its element, as in 65Cu/63Cu")
        try:
            return float(periodictable.elements.isotope(f"{self.number}-{self.element}").mass)
        except ValueError:
            raise KragtenError(f"there is no nuclide {self}") from None


Ratio = tuple[Nuclide, Nuclide]


def ratio_in(text: str) -> Ratio | None:
    """An element that is named once, as in 87/86Sr, is that of both."""
    found = [match for part in text.split("/") if (match := _NUCLIDE.fullmatch(part.strip()))]
    if len(found) != 2 or text.count("/") != 1:
        return None
    (top, first), (bottom, second) = ((int(m[1] or m[4]), (m[2] or m[3] or "").capitalize()) for m in found)
    return None if top == bottom else (Nuclide(top, first or second), Nuclide(bottom, second or first))


def normalising(text: str) -> tuple[Ratio, float]:
    """The pair from which mass bias is worked out, and its true ratio."""
    named, _, given = text.partition("=")
    with at(f"--normalise {text}"):
        try:
            value = float(given.replace(",", "."))
        except ValueError:
            value = math.nan
        if not (pair := ratio_in(named)) or not 0 < value < math.inf:
            raise KragtenError("write the pair and its true ratio, as in 62Ni/60Ni=0.1386")
    return pair, value
