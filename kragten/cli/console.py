"""Output that survives any console."""

import codecs
import io
import json
import sys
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
