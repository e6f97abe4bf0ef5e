"""The one exception that refused input raises, and helpers for its wording."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class KragtenError(ValueError):
    """Raised when input is refused. The message names the file, the place and the cause."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any refusal raised inside."""
    try:
        yield
    except KragtenError as error:
        raise KragtenError(f"{place}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A 'did you mean' for the end of a message, or nothing."""
    from difflib import get_close_matches

    names = list(known)
    near = [n for n in names if n.lower() == name.lower()] or get_close_matches(name[:100], names, n=1)
    return f" (did you mean '{near[0]}'?)" if near else ""


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def either(items: Iterable[object]) -> str:
    """The items as "a, b or c"."""
    return " or ".join(listed(items, 20).rsplit(", ", 1))


def shortened(text: object, most: int = 80) -> str:
    text = str(text)
    return text if len(text) <= most else text[: most - 3] + "..."
