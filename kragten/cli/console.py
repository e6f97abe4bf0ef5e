"""Output that survives any console."""

import codecs
import io
import json
import re
import sys
import unicodedata
from typing import TextIO

_SPELLED = {"±": "+/-", "‰": "permil", "×": "x", "·": "*", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "∞": "inf"}
_SPELLED |= {"µ": "u", "μ": "u", "²": "^2", "³": "^3", "√": "sqrt", "Ω": "ohm", "°": "deg"}


def _spelled(sign: str) -> str:
    """A sign in ASCII. On Windows, output that goes to a file or a pipe has only the local code page."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, ""))
    name = greek and (greek[2].lower() if greek[1] == "SMALL" else greek[2].title())
    return _SPELLED.get(sign) or name or f"\\u{ord(sign):04x}"


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    codecs.register_error("kragten.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="kragten.spell")


def show(text: object, stream: TextIO | None = None) -> None:
    """Print without control characters: text from a user's file must not steer the terminal."""
    print(str(text).translate(dict.fromkeys((*range(9), *range(11, 32), 155), "?")), file=stream)


def show_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))
