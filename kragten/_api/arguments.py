"""Arguments that may be one text or several."""

from collections.abc import Sequence


def several(given: str | Sequence[str]) -> Sequence[str]:
    return (given,) if isinstance(given, str) else tuple(given)
