"""What laboratories write in place of a number that is too small to give: n.d., <LOQ or <0.05."""

import re
from typing import NamedTuple

from kragten.readers.table.numbers import Entry

_BELOW = r"(?:< ?|b(?:elow )?)"
_UNDETECTED = re.compile(rf"(?i)n\.? ?/?d\.?|not detected|undetected|{_BELOW}(?:lod|m?dl|detection limit)")
_UNQUANTIFIED = re.compile(rf"(?i)n\.? ?q\.?|not quantified|{_BELOW}(?:l?loq|ql)")
_LESS_THAN = re.compile(r"(?:<=?|[≤＜]) ?([0-9.,].{0,40})")


class Entered(NamedTuple):
    text: str
    kind: str  # "lod" or "loq"
    limit: str = ""  # what follows the <
    is_response: bool = False  # then a number after a < may be a response or a result, and is not used


def entered_below(entry: Entry) -> Entered | None:
    if not isinstance(entry, str):
        return None
    if less := _LESS_THAN.fullmatch(entry):
        return Entered(entry, "loq", less[1])
    kind = "lod" if _UNDETECTED.fullmatch(entry) else "loq" if _UNQUANTIFIED.fullmatch(entry) else ""
    return Entered(entry, kind) if kind else None
