"""Output that survives any console, and progress that stays out of pipes."""

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_SPELLED = {"±": "+/-", "‰": "permil", "×": "x", "−": "-", "µ": "u", "²": "^2", "δ": "delta", "Ω": "ohm", "°": "deg"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_SPELLED.get(c, f"\\u{ord(c):04x}") for c in error.object[error.start : error.end]), error.end


def prepare_streams() -> None:
    codecs.register_error("kragten.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="kragten.spell")


def show(text: object, stream: TextIO | None = None) -> None:
    """Text from a user's file must not steer the terminal."""
    print(str(text).translate(dict.fromkeys((*range(9), *range(11, 32), 155), "?")), file=stream)


def show_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(description)

    def advance(done: int, total: int) -> None:
        bar.start()
        bar.update(task, completed=done, total=total)

    try:
        yield advance
    finally:
        bar.stop()
