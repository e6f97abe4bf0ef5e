"""Small edits of a formula's text. They are guesses: `judging` offers one only after it has tried it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import accumulate, pairwise

from kragten.audit.formulas.graph import Graph
from kragten.cells.address import Area, Cell, a1, pieces_of

Repair = Mapping[Cell, str]
Edit = Callable[[str], Iterable[str]]  # from a formula to all that the edit may make of it
_LONGEST = 1000  # characters of a formula whose parts are edited, since each result has to be worked out
_LAST_BRACKETS = 4  # that a sum may end at, as in ROUND(2*SQRT(SUM(…)),3)


def span(graph: Graph, cells: Collection[Cell], seen_from: Cell) -> str:
    """A reference to the cells: a range if they fill one, and otherwise a list."""
    first, last = min(cells), max(cells)
    if first[0] == last[0] and (area := Area(*first, *last[1:])).size == len(cells):
        return reference_to(graph, area, seen_from)
    return ",".join(graph.name(cell, seen_from) for cell in sorted(cells))


def reference_to(graph: Graph, area: Area, seen_from: Cell) -> str:
    return graph.name(area.first, seen_from) + ("" if area.is_cell else f":{a1(area.bottom, area.right)}")


def with_each_reference(graph: Graph, cell: Cell, edit: Callable[[str, Area], str | None]) -> list[str]:
    """The formula with one reference edited, for each that `edit` has a text for; then two, as in x*x; last, all."""
    pieces = pieces_of(graph.text(cell))
    areas = {i: area for i in range(1, len(pieces), 2) if (area := graph.book.area(pieces[i], cell[0]))}
    edited = {i: text for i, area in areas.items() if (text := edit(pieces[i], area))}
    chosen = [*([i] for i in edited), *pairwise(edited), *([edited] if len(edited) > 2 else [])]
    graph.spend(len(chosen) * len(pieces) // 5)
    return ["".join(edited[i] if i in some else piece for i, piece in enumerate(pieces)) for some in chosen]


def with_reference(graph: Graph, cell: Cell, old: Cell, new: Cell | str) -> list[str]:
    """The formulas with `new` in place of a reference to `old`; {} in it stands for that reference."""
    form = new if isinstance(new, str) else graph.name(new, cell)
    return with_each_reference(graph, cell, lambda text, a: form.replace("{}", text) if a == (*old, *old[1:]) else None)


def with_terms(graph: Graph, cell: Cell, missing: Collection[Cell]) -> list[str]:
    """A sum with more cells in it: by a longer range, or at its end."""

    def longer(_: str, area: Area) -> str | None:
        corners = [area.first, (area.sheet, area.bottom, area.right), *missing]
        return None if area.is_cell else f"{graph.name(min(corners), cell)}:{a1(*max(corners)[1:])}"

    addends = ("".join(form.format(graph.name(c, cell)) for c in missing) for form in (",{}", "+{}^2", "+{}"))
    return [*with_each_reference(graph, cell, longer), *(text for x in addends for text in adding(x)(graph.text(cell)))]


def adding(addend: str) -> Edit:
    """An edit that adds a term at the end of one of the last brackets or arguments, or at the very end."""

    def edit(text: str) -> Iterator[str]:
        ends = [match.start() for match in re.finditer(r"\)|,(?=0?\.5\))", _masked(text))][-_LAST_BRACKETS:]
        return (text[:end] + addend + text[end:] for end in [*ends[::-1], *([len(text)] if addend[0] != "," else [])])

    return edit


def replacing(pattern: str, instead: str = "") -> Edit:
    """Each match in turn, and last all of them."""

    def edit(text: str) -> Iterator[str]:
        yield from (text[: m.start()] + m.expand(instead) + text[m.end() :] for m in re.finditer(pattern, text, re.I))
        yield re.sub(pattern, instead, text, flags=re.I)

    return edit


def each_part(form: str) -> Edit:
    """An edit that puts `form` in place of each part in turn, the smallest first; {} stands for that part."""

    def edit(text: str) -> Iterator[str]:
        for start, end in _parts_of(text):
            is_single = len(_split(_masked(part := text[start:end]), 0, len(part), "+-*/^,")) == 1 or "({})" in form
            yield text[:start] + form.replace("{}", part if is_single else f"({part})") + text[end:]

    return edit


def without_a_part(text: str) -> Iterator[str]:
    """An argument, an addend or a factor goes, with its sign. Of two that are alike, the later goes first."""
    for start, end in sorted(_parts_of(text), reverse=True):
        before, after = text[:start].rstrip(), text[end:].lstrip()
        if before[-1:] in tuple("*/" if after[:1] == "*" else "+-*/,"):
            yield re.sub(r"(?:^|(?<=[-+*(,]))1\*", "", before[:-1] + after)
        elif after[:1] in tuple("+*,"):
            yield before + after[1:]


def without_a_number(text: str) -> Iterator[str]:
    """The formula without one typed number. Losing a cell gives the right figure only by chance, as where r is 0.5."""
    return (own for own in without_a_part(text) if pieces_of(own)[1::2] == pieces_of(text)[1::2])


def _masked(text: str) -> str:
    """The text at the same length, with no sign or bracket left inside references, strings and numbers."""
    plain = "".join("x" * len(piece) if i % 2 else piece for i, piece in enumerate(pieces_of(text)))
    return re.sub(r"(?<=\d[eE])[-+]|(?<=[*/^(,])[-+]|^[-+]", "0", plain)


def _split(masked: str, start: int, end: int, signs: str) -> list[tuple[int, int]]:
    """What stands between these signs, outside all brackets."""
    depths = accumulate({"(": 1, ")": -1}.get(sign, 0) for sign in masked[start:end])
    cuts = [i for i, depth in enumerate(depths, start) if not depth and masked[i] in signs]
    return [(a + 1, b) for a, b in pairwise([start - 1, *cuts, end])]


def _parts_of(text: str) -> list[tuple[int, int]]:
    """Arguments, addends, factors and bases, and the whole."""
    masked, found = _masked(text), [(0, len(text))] if len(text) < _LONGEST else []
    for start, end in found:
        parts = next((own for signs in (",", "+-", "*/", "^") if len(own := _split(masked, start, end, signs)) > 1), [])
        opening = masked.find("(", start, end)
        found += parts or ([(opening + 1, masked.rfind(")", start, end))] if opening >= 0 else [])
    return [(start, end) for start, end in reversed(found) if text[start:end].strip()]
