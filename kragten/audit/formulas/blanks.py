"""Trial numbers for a template's blank cells, so that its formulas can be followed."""

import random
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.walks import reach
from kragten.cells.address import Area, Cell
from kragten.cells.formula import Shape
from kragten.cells.parser import Node

_LONGEST_RANGE = 200  # cells that are filled in one
_LARGEST_TABLE = 20_000  # cells; a larger range is not followed, for the time that it takes
_TAKES_NUMBERS = re.compile(
    r"(?!.*IF)(?:SUM|SQRT|POWER|ABS|AVERAGE|STDEV|VAR|PRODUCT|LN|LOG|EXP|A?SIN|A?COS|A?TAN|T\.?INV|SLOPE|INTERCEPT|STEYX|LINEST|DEVSQ|RADIANS|ROUND)"
)
# Counts and degrees of freedom need more than 1, and probabilities and arcsines less.
_SPANS = ((3.0, 9.0), (0.3, 0.9))


def with_trial_numbers(graph: Graph, idle: Sequence[Cell], score: Callable[[Graph], float]) -> Graph:
    """The filling for the `idle` cells that has the best `score`, which is the share of them that then work."""
    named = _named(graph, idle)
    sheets = {cell[0] for cell in named}
    cells = _blanks(graph, [cell for cell in graph.book.formulas if cell[0] in sheets]) | _placeholders(graph, named)
    best, most, rng = graph, 0.0, random.Random(0)
    for span in (span for span in _SPANS if cells & named and most <= 0.5):
        if (share := score(trial := graph.filled({cell: rng.uniform(*span) for cell in sorted(cells)}))) > most:
            best, most = trial, share
    return best


def _placeholders(graph: Graph, named: set[Cell]) -> set[Cell]:
    """Typed cells that only hold a place: a 0, or a range of readings that are all 0 or all 1."""
    found = set[Cell]()
    for cell, area in ((c, a) for c in named for a in graph.areas(c) if a.size <= _LONGEST_RANGE):
        values = set(map(graph.book.constants.get, area.cells()))
        if values == {0.0} or (values == {1.0} and area.size > 1 and "AVERAGE" in graph.text(cell).upper()):
            found.update(area.cells())
    return found


def _named(graph: Graph, cells: Iterable[Cell]) -> set[Cell]:
    """All that these formulas name, near or far, blank or not."""
    entered = set[Area]()

    def members(cell: Cell) -> Iterator[Cell]:
        areas = map(graph.book.used, graph.areas(cell))
        for area in (a for a in areas if a not in entered and a.size <= _LARGEST_TABLE):
            entered.add(area)
            graph.spend(2 + area.size // 2)
            yield from area.cells()

    return set(reach(cells, members))


def _blanks(graph: Graph, cells: Iterable[Cell]) -> set[Cell]:
    """Each blank cell that a formula calculates with. A range counts if it is all blank."""
    book, areas, slots = graph.book, set[Area](), dict[Shape, set[int]]()
    for formula in filter(None, map(graph.formula, cells)):
        if formula.shape not in slots:
            slots[formula.shape] = set(_calculated_slots(formula.shape.tree, True))
        areas.update(area for slot in slots[formula.shape] if type(area := formula.operands[slot]) is Area)
    graph.spend(3 * len(areas))
    ranges = (area.cells() for area in areas if area.size <= _LONGEST_RANGE)
    return {cell for own in ranges if not any(c in book.constants or graph.is_formula(c) for c in own) for cell in own}


def _calculated_slots(node: Node, as_number: bool) -> Iterator[int]:
    match node:
        case ("slot", index) if as_number:
            yield index
        case ("group" | "neg", inner):
            yield from _calculated_slots(inner, as_number)
        case ("chain", first, rest):
            for part in (first, *(part for _, part in rest)):
                yield from _calculated_slots(part, rest[0][0] in ("+", "-", "*", "/", "^"))
        case ("call", name, arguments):
            for i, part in enumerate(arguments):
                branch = as_number and (name, i > 0) in (("IF", True), ("IFERROR", False))
                yield from _calculated_slots(part, branch or bool(_TAKES_NUMBERS.match(name)))
