"""Headings and entries that state an uncertainty."""

import math
import re
from dataclasses import dataclass, replace

from kragten.common.errors import KragtenError
from kragten.model import units
from kragten.model.components import Component, amount_entry
from kragten.model.correlations import Pair
from kragten.model.fields import Document
from kragten.model.statements import BOUNDED, HALF_WIDTH_DIVISORS, PARAMETERS, STATEMENTS
from kragten.readers.table.headings import one_unit, split_heading
from kragten.readers.table.numbers import Amount, Entry, Numbers
from kragten.readers.table.scales import Scale

FACTOR_WORDS = ("k", "divisor", "coverage factor", "k-factor", "k factor", "div", "div.")
_PAIR = re.compile(r"[rR] ?\( *(\w+) *[,;] *(\w+) *\)")
_FACTOR = re.compile(r"\b[kK] ?= ?([0-9]+(?:[.,][0-9]+)?)|(?<![\w.^/-])([1-3]) ?(?:σ|sigma|[sS][dDeE]?)(?![\w/^-])")
_LEVEL = re.compile(r"(?i)(?:\bp ?= ?)?\b(?:68|9[059])(?:[.,][0-9]+)? ?%(?: ?(?:c[il]|conf\w*|level)\b)*")
_RELATIVE = re.compile(r"(?i)(?<![^\W_])rel(?:ative?|\.|\b|(?=_))|\bof (?:the )?(?:value|reading)")
_ABSOLUTE = re.compile(r"(?i)\babs(?:olute?|\.|\b)")
_STANDARD = re.compile(r"(?i)\b(?:standard|std\b\.?)")
_EXPANDED = re.compile(r"(?i)\bexp(?:anded|\.)")
# These are headed by their key, with a space, a hyphen or nothing for its _. The others have many spellings.
_BY_KEY = {key: key.replace("_", "[ _-]?") for key in STATEMENTS if key not in ("u", "U", "sd")}
_WORD = "|".join([*_BY_KEY.values(), r"uncertainty|unc\.?|u(?:_?r(?:el)?(?![^\W_]))?"])
_SYMBOL = re.compile(rf"(?i)(?P<word>{_WORD})(?:[_ ](?P<of>\w+))?")
_ROOT = re.compile(r"(?i)(?:([0-9]) ?[*·×]? ?)?(?:√|sqrt|wurzel) ?\(?([0-9]{1,3})\)?")
_DEVIATION = re.compile(r"(?i)(?:pooled )?(?:(r)?sd|st\.? ?dev\.?|std\.? ?dev\.?|standard deviation)(?![^\W_])")
_ANY_INPUT = ("x", "xi", "x_i", "xᵢ", "value")


@dataclass(frozen=True)
class StatedAs:
    """What a column of uncertainties holds. `key` is one of STATEMENTS."""

    key: str
    of: str = ""
    k: float | None = None
    relative: bool | None = None  # None if the heading does not say
    tags: tuple[str, ...] = ()  # what else it has in brackets, which must be a unit

    @property
    def is_plain(self) -> bool:
        """A standard uncertainty in the value's unit, or in another one."""
        return self.key == "u" and self.k in (None, 1) and not self.relative and not {*self.tags} & {*units.FRACTIONS}

    @property
    def needs_divisor(self) -> bool:
        """Whether the amount gives no u without a distribution or a divisor, as a half-width does not."""
        return self.key in _BY_KEY

    def size(self, amount: Amount, scale: Scale, value_unit: str, heading_unit: str = "") -> tuple[float, bool]:
        """An amount in the model's unit, or (with True) as a fraction of the value. `heading_unit` is the values'."""
        stated = one_unit(self.tags)
        unit = scale.unit_of(amount, stated)
        if unit in units.FRACTIONS and self.relative is not False:
            in_both_headings = stated == units.sign_of(heading_unit) == unit
            if self.relative or not scale.takes_as_unit(unit, value_unit, in_both_headings):
                return units.fraction(amount.number, unit), True
        elif self.relative:
            if unit not in ("", "1"):
                raise KragtenError(f"a relative uncertainty cannot be in '{unit}'")
            return amount.number, True
        if amount.is_alone and not unit:
            scale.doubt_bare(amount.number, value_unit)
        return scale.difference(amount.number, unit, value_unit), False

    def divisor(self, k: float | None) -> float:
        """What leads from the stated amount to u. `k` is the row's own."""
        if k is not None and self.k is not None and not math.isclose(k, self.k):
            raise KragtenError(f"k is {self.k:g} in the heading, but {k:g} in this row")
        k = self.k if k is None else k
        if self.key == "U" and k is None:
            advice = "head the column 'U (k=2)' or add a column k; for standard uncertainties write 'u'"
            raise KragtenError(f"'U' may be an expanded uncertainty: {advice}")
        if k is not None and k <= 0:
            raise KragtenError(f"k must be positive, not {k:g}")
        return k or 1.0

    def entry(
        self,
        amount: float | str,
        relative: bool,
        k: float | None = None,
        distribution: str = "",
        parameters: Document | None = None,
    ) -> Document:
        """The keys of the model file. What is relative stays so, to follow its value."""
        divisor, given = self.divisor(k), {key: x for key, x in (parameters or {}).items() if key in PARAMETERS}
        divisors = {distribution: Component(distribution=distribution, **given).reach} if given else HALF_WIDTH_DIVISORS
        shape = next((name for name, own in divisors.items() if abs(divisor / own - 1) < 0.003), "")
        if shape and distribution in ("", shape):
            return amount_entry("half_width", relative, amount) | {"distribution": shape}
        if divisor == 1:
            return amount_entry("u" if self.key == "U" else self.key, relative, amount)
        if self.key == "half_width" and distribution in BOUNDED:
            raise KragtenError(f"the divisor {divisor:.4g} does not fit a {distribution} distribution")
        return amount_entry("U", relative, amount) | {"k": divisor}


def statement_in(heading: str, names_its_input: bool = False) -> StatedAs | None:
    """The statement in a heading. With `names_its_input`, as in a batch, the first bracket says whose it is."""
    factor = _FACTOR.search(heading)
    text, level = _LEVEL.subn("", _FACTOR.sub("", heading))
    said = {}
    for pattern in (_RELATIVE, _ABSOLUTE, _STANDARD, _EXPANDED):
        text, said[pattern] = pattern.subn("", text)
    parts = split_heading(re.sub(r"(?i)^(u)_*(?=_\w|\W|$)", r"\1", text.strip(" ,;")))
    if not (symbol := _SYMBOL.fullmatch(parts.stem.strip())):
        return None
    tags = [tag for tag in (tag.strip(" ,;") for tag in parts.tags) if tag]
    of = symbol["of"] or (tags.pop(0) if tags and (names_its_input or tags[0].lower() in _ANY_INPUT) else "")
    if not names_its_input and of and of.lower() not in _ANY_INPUT:
        return None
    by_value = bool(parts.divisor) and parts.divisor.strip("|") in ((of,) if names_its_input else _ANY_INPUT)
    tags = [tag for tag in tags if not (by_value and tag == parts.divisor)]
    word = symbol["word"]
    key = "u" if said[_STANDARD] else _key_of(word, is_expanded=bool(level or said[_EXPANDED]))
    relative = bool(said[_RELATIVE] or by_value or word.lower().lstrip("u_") in ("r", "rel"))
    found = StatedAs(key, of if names_its_input else "", None, relative or (False if said[_ABSOLUTE] else None))
    k = float((factor[1] or factor[2]).replace(",", ".")) if factor else None
    return replace(found, k=k, tags=tuple(map(units.tidy, tags)))


def _key_of(word: str, is_expanded: bool) -> str:
    """A word's key. A bare "uncertainty" counts as expanded, so that it is refused unless its k is given."""
    if key := next((key for key, spelling in _BY_KEY.items() if re.fullmatch(spelling, word.lower())), None):
        return key
    return "U" if is_expanded or word[0] == "U" or word[:3].lower() == "unc" else "u"


def deviation_in(heading: str, names_its_input: bool = False) -> StatedAs | None:
    """A heading such as SD, pooled SD / mg or RSD (%), which takes what one of u does."""
    word = _DEVIATION.match(heading)
    found = word and statement_in(("u_rel" if word[1] else "u") + heading[word.end() :], names_its_input)
    return replace(found, key="sd") if found and found.key == "u" and found.k is None else None


def factor_in(entry: Entry, numbers: Numbers) -> float | None:
    """A coverage factor or a divisor, such as 2 or √3."""
    if isinstance(entry, str) and (root := _ROOT.fullmatch(entry)):
        return int(root[1] or 1) * math.sqrt(int(root[2]))
    return None if entry in ("", "-", "–") else numbers.number(entry)


def pair_in(text: str) -> Pair | None:
    match = _PAIR.fullmatch(text)
    return (match[1], match[2]) if match else None
