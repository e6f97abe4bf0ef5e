"""Small edits of a formula's text. They are proposals: `judging` offers one only after it has tried it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import pairwise

from kragten.audit.formulas.graph import Graph, close
from kragten.cells.address import Area, Cell, a1, pieces_of
from kragten.cells.traced import cells_in, value_of
from kragten.cells.values import Value

Repair = Mapping[Cell, str]
_LONGEST = 1000  # characters of a formula whose parts are searched, since each part is traced


def at(cell: Cell, *formulas: Iterable[str]) -> Iterator[Repair]:
    return ({cell: formula} for some in formulas for formula in some)


def text_of(graph: Graph, cell: Cell) -> str:
    return graph.book.formulas.get(cell, "")


def span(graph: Graph, cells: Collection[Cell], seen_from: Cell) -> str:
    """As a range if they fill one, and otherwise as a list."""
    first, last = min(cells), max(cells)
    if len(cells) > 1 and first[0] == last[0] and Area(*first, *last[1:]).size == len(cells):
        return f"{graph.name(first, seen_from)}:{a1(*last[1:])}"
    return ",".join(graph.name(cell, seen_from) for cell in sorted(cells))


def reference_to(graph: Graph, area: Area, seen_from: Cell) -> str:
    return graph.name(area.first, seen_from) + ("" if area.is_cell else f":{a1(area.bottom, area.right)}")


def with_each_reference(graph: Graph, cell: Cell, edit: Callable[[str, Area], str | None]) -> Iterator[str]:
    """The formula with one reference edited, for each that `edit` has a text for; then two, as in x*x; last, all."""
    pieces = pieces_of(text_of(graph, cell))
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
    """At the end of one of the last brackets or arguments, or at the very end."""
    text = text_of(graph, cell)
    ends = [match.start() for match in re.finditer(r"\)|,(?=0?\.5\))", _masked(text))][-4:]
    for end in [*ends[::-1], *([len(text)] if addend[0] != "," else [])]:
        yield text[:end] + addend + text[end:]


def with_part(graph: Graph, cell: Cell, node: Value, new: str) -> Iterator[str]:
    """`new` in place of the part that works out `node`; {} in it stands for that part."""
    text = text_of(graph, cell)
    for start, end in _located(graph, cell, node):
        part = text[start:end]
        is_single = next(_parts(_masked(part), 0, len(part), "+-*/^,"), None) == (0, len(part))
        yield text[:start] + new.replace("{}", part if is_single else f"({part})") + text[end:]


def with_sign_changed(graph: Graph, cell: Cell, node: Value) -> Iterator[str]:
    text = text_of(graph, cell)
    for start, _ in _located(graph, cell, node):
        before = text[:start].rstrip()
        other = {"-": "+", "+": "-"}.get(before[-1:])
        yield (before[:-1] + other if other else before + "-") + text[start:]


def without_addend(graph: Graph, cell: Cell, node: Value) -> Iterator[str]:
    text = text_of(graph, cell)
    for start, end in reversed(_located(graph, cell, node)):
        before, after = text[:start].rstrip(), text[end:].lstrip()
        if before[-1:] in ("+", "-", ","):
            yield before[:-1] + after
        elif after[:1] in ("+", ","):
            yield before + after[1:]


def without_factor(graph: Graph, cell: Cell, factor: Cell | float) -> Iterator[str]:
    """A typed number may be written as a divisor, which the trace has as its inverse."""
    if isinstance(factor, tuple):
        own = re.sub(r"([A-Z]+)(\d+)$", r"\\$?\1\\$?\2(?![\\d:])", re.escape(graph.name(factor, cell)))
        times = by = rf"(?<![\w:]){own}"
    else:
        times, by = (rf"(?<![\w.$^]){re.escape(f'{x:.10g}')}(?![\d.])" for x in (factor, 1 / factor))
    return without(graph, cell, rf"(?:1/{by}|{times})\s*\*|\*\s*{times}|/\s*{by}")


def without(graph: Graph, cell: Cell, pattern: str, replacement: str = "") -> Iterator[str]:
    """With each match of a pattern taken out in turn, and last with all of them."""
    text = text_of(graph, cell)
    matches = list(re.finditer(pattern, text, re.IGNORECASE))
    for match in matches:
        yield text[: match.start()] + match.expand(replacement) + text[match.end() :]
    if len(matches) > 1:
        yield re.sub(pattern, replacement, text, flags=re.IGNORECASE)


def _masked(text: str) -> str:
    """Of the same length, with no sign or bracket left inside references, strings and numbers."""
    plain = "".join("x" * len(piece) if i % 2 else piece for i, piece in enumerate(pieces_of(text)))
    return re.sub(r"(?<=\d[eE])[-+]|(?<=[*/^(,])[-+]|^[-+]", "0", plain)


def _parts(masked: str, start: int, end: int, signs: str) -> Iterator[tuple[int, int]]:
    """What stands between these signs, outside all brackets."""
    depth = 0
    for i in range(start, end):
        depth += {"(": 1, ")": -1}.get(masked[i], 0)
        if not depth and masked[i] in signs:
            yield start, i
            start = i + 1
    yield start, end


def _all_parts(masked: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Arguments, addends, factors and bases, the outermost first."""
    for signs in (",", "+-", "*/", "^"):
        if len(parts := list(_parts(masked, start, end, signs))) > 1:
            for part in parts:
                yield part
                yield from _all_parts(masked, *part)
            return
    if (opening := masked.find("(", start, end)) >= 0:
        yield (inside := (opening + 1, masked.rfind(")", start, end)))
        yield from _all_parts(masked, *inside)


def _located(graph: Graph, cell: Cell, node: Value) -> list[tuple[int, int]]:
    """The outermost parts of the text that work out this node from the same cells, whatever their sign."""
    text, cells, value = text_of(graph, cell), set(cells_in(node)), abs(value_of(node))
    found: list[tuple[int, int]] = []
    for start, end in [(0, len(text)), *_all_parts(_masked(text), 0, len(text))] if len(text) < _LONGEST else ():
        if text[start:end].strip() and not any(a <= start and end <= b for a, b in found):
            graph.spend(40)
            part = graph.tracer.trace(cell, text[start:end])
            if type(own := value_of(part)) is float and close(abs(own), value) and set(cells_in(part)) == cells:
                found.append((start, end))
    return found
