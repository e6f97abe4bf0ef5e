"""The warnings that a model file states itself, each with the comparison under which it is given."""

import operator
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from kragten.common.errors import KragtenError, at, shortened, suggestion
from kragten.model import fields
from kragten.model.expression import Expression, Numeric, evaluate, names_in
from kragten.model.parsing import parse_expression

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LONGEST = 220  # a text in a formula holds 255 characters
MAX_CAUTIONS = 50


@dataclass(frozen=True)
class Caution:
    when: str
    text: str

    @cached_property
    def comparisons(self) -> list[tuple[Expression, str, Expression]]:
        """Its comparisons, of which all must hold. There are two in 0 < n < 6."""
        parts = re.split(r"([<>]=?)", self.when)
        sides = pairwise(map(parse_expression, parts[::2]))
        return [(a, sign, b) for sign, (a, b) in zip(parts[1::2], sides, strict=True)]

    @property
    def needs(self) -> set[str]:
        return {name for a, _, b in self.comparisons for side in (a, b) for name in names_in(side)}

    def holds(self, values: Mapping[str, Numeric]) -> Numeric:
        with np.errstate(all="ignore"):
            found = (_SIGNS[sign](evaluate(a, values), evaluate(b, values)) for a, sign, b in self.comparisons)
            return reduce(np.logical_and, found)


def parse_caution(raw: object, known: Collection[str]) -> Caution:
    entry = fields.table(raw, ("when", "text"))
    caution = Caution(fields.text(entry, "when"), " ".join(fields.text(entry, "text").split()))
    if not 0 < len(caution.text) <= _LONGEST:
        raise KragtenError(f"text must have 1 to {_LONGEST} characters")
    with at(f"when = '{shortened(caution.when)}'"):
        if not caution.comparisons:
            raise KragtenError("it must be a comparison, such as n < 6")
        if unknown := min(caution.needs - {*known, "pi"}, default=""):
            raise KragtenError(f"'{unknown}' is not an input, a constant or a statistic{suggestion(unknown, known)}")
    return caution
