"""Plain-text layout."""

import html
import re
import textwrap
from collections.abc import Sequence

UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML and HTML


class TextTable(str):
    """A table as text, which keeps its cells for a notebook."""

    rows: Sequence[Sequence[str]]
    alignment: str


class Printed:
    """A result that prints as text in a terminal, and as paragraphs and tables in a notebook."""

    def _blocks(self) -> Sequence[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(self._blocks())

    def _repr_html_(self) -> str:
        first, *rest = map(_as_html, self._blocks())
        # Unless it is told not to, a notebook takes what stands between two $ for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{first}</b>{"".join(rest)}</div>'


def _as_html(block: str) -> str:
    if not isinstance(block, TextTable):
        return f'<pre style="white-space: pre-wrap">{html.escape(block)}</pre>'
    sides = [{"l": "left", "r": "right"}[side] for side in block.alignment]
    rows = (
        "".join(
            f'<{tag} style="text-align: {side}">{html.escape(x)}</{tag}>' for x, side in zip(row, sides, strict=True)
        )
        for tag, row in zip(["th", *["td"] * len(block.rows)], block.rows, strict=False)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def columns(rows: Sequence[Sequence[str]], alignment: str) -> TextTable:
    """An indented table under its heading. `alignment` has an l or an r for each column."""
    widths = [max(len(row[i]) for row in rows) for i in range(len(alignment))]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    pads = [str.ljust if side == "l" else str.rjust for side in alignment]
    lines = ("  ".join(pad(x, width) for x, width, pad in zip(row, widths, pads, strict=True)) for row in ruled)
    table = TextTable("\n".join(f"  {line}".rstrip() for line in lines))
    table.rows, table.alignment = rows, alignment
    return table


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def capitalised(text: str) -> str:
    """The text with a capital first. Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def paragraph(text: str, indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(110, indent, indent + "  ", break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(text)


def as_text(text: str) -> str:
    """The text for a CSV file, marked if it starts like a formula, which a spreadsheet would run."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
