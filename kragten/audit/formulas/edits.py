"""Small edits of a formula's text. They are proposals: `faults.repaired_by` keeps one only if it gives the right u."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

from kragten.audit.formulas.graph import Graph
from kragten.cells.address import Area, Cell, a1, pieces_of


def span(graph: Graph, cells: Collection[Cell], seen_from: Cell) -> str:
    """As a range if they fill one, and otherwise as a list."""
    first, last = min(cells), max(cells)
    if len(cells) > 1 and Area(*first, *last[1:]).height * (last[2] - first[2] + 1) == len(cells):
        return f"{graph.name(first, seen_from)}:{a1(*last[1:])}"
    return ",".join(graph.name(cell, seen_from) for cell in sorted(cells))


def reference_to(graph: Graph, area: Area, seen_from: Cell) -> str:
    return graph.name(area.first, seen_from) + ("" if area.is_cell else f":{a1(area.bottom, area.right)}")


def with_each_reference(graph: Graph, cell: Cell, edit: Callable[[str, Area], str | None]) -> Iterator[str]:
    """The formula with one reference edited, for each that `edit` has a text for; then two, as in x*x; last, all."""
    pieces = pieces_of(graph.book.formulas.get(cell, ""))
    areas = {i: area for i in range(1, len(pieces), 2) if (area := graph.book.area(pieces[i], cell[0]))}
    edited = {i: text for i, area in areas.items() if (text := edit(pieces[i], area))}
    pairs = pairwise(edited) if len(edited) > 2 else ()
    for chosen in [*([i] for i in edited), *pairs, *([edited] if len(edited) > 1 else [])]:
        yield "".join(edited[i] if i in chosen else piece for i, piece in enumerate(pieces))


def with_reference(graph: Graph, cell: Cell, old: Cell, new: str) -> Iterator[str]:
    """`new` in place of a reference to `old`; {} in it stands for that reference."""
    return with_each_reference(
        graph, cell, lambda text, area: new.replace("{}", text) if area.is_cell and area.first == old else None
    )


def with_terms(graph: Graph, cell: Cell, missing: Collection[Cell]) -> Iterator[str]:
    """A sum with more cells in it: by a longer range, or at its end."""

    def longer(_: str, area: Area) -> str | None:
        corners = [area.first, (area.sheet, area.bottom, area.right), *missing]
        return None if area.is_cell else f"{graph.name(min(corners), cell)}:{a1(*max(corners)[1:])}"

    yield from with_each_reference(graph, cell, longer)
    for form in (",{}", "+{}^2", "+{}"):
        yield from with_addend(graph, cell, "".join(form.format(graph.name(c, cell)) for c in missing))


def with_addend(graph: Graph, cell: Cell, addend: str) -> Iterator[str]:
    """Before one of the last closing brackets, or at the very end."""
    text = graph.book.formulas.get(cell, "")
    ends = [match.start() for match in re.finditer(r"\)", text)][-3:]
    for end in [*ends[::-1], *([len(text)] if addend[0] != "," else [])]:
        yield text[:end] + addend + text[end:]


def with_brackets_squared(graph: Graph, cell: Cell) -> Iterator[str]:
    """With ^2 after each bracket that ends an addend, the outermost first."""
    text = graph.book.formulas.get(cell, "")
    ends = [match.end() for match in re.finditer(r"\)(?=\s*[+)])", text)]
    for end in sorted(ends, key=lambda end: text.count("(", 0, end) - text.count(")", 0, end)):
        yield f"{text[:end]}^2{text[end:]}"


def pattern_of(graph: Graph, cell: Cell, seen_from: Cell) -> str:
    """That matches a reference to the cell, with or without its $ signs."""
    return r"(?<![\w:])" + re.sub(r"([A-Z]+)(\d+)$", r"\\$?\1\\$?\2(?![\\d:])", re.escape(graph.name(cell, seen_from)))


def without_factor(graph: Graph, cell: Cell, factor: Cell | float) -> Iterator[str]:
    if isinstance(factor, tuple):
        own = pattern_of(graph, factor, cell)
    else:
        own = rf"(?<![\w.$^]){re.escape(f'{factor:g}')}(?![\d.])"
    return without(graph, cell, rf"{own}\s*\*|\*\s*{own}")


def without(graph: Graph, cell: Cell, pattern: str, replacement: str = "") -> Iterator[str]:
    """With each match of a pattern taken out in turn, and last with all of them."""
    text = graph.book.formulas.get(cell, "")
    matches = list(re.finditer(pattern, text, re.IGNORECASE))
    for match in matches:
        yield text[: match.start()] + match.expand(replacement) + text[match.end() :]
    if len(matches) > 1:
        yield re.sub(pattern, replacement, text, flags=re.IGNORECASE)
