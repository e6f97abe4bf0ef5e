"""Plain-text layout."""

import re
import textwrap
from collections.abc import Sequence

UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML and HTML


def columns(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """An indented table under its heading. `alignment` has an l or an r for each column."""
    widths = [max(len(row[i]) for row in rows) for i in range(len(alignment))]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    lines = (
        "  ".join(x.ljust(w) if side == "l" else x.rjust(w) for x, w, side in zip(row, widths, alignment, strict=True))
        for row in ruled
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        110,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_text(text: str) -> str:
    """For a CSV file: a spreadsheet would run text that starts like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
