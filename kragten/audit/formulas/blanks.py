"""Trial numbers for a template's blank cells, so that its formulas can be followed."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence

from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.readers import parsed
from kragten.cells.address import Area, Cell
from kragten.cells.parser import Node

_LONGEST_RANGE = 200  # cells that are filled in one
_TAKE_NUMBERS = (
    "SUM",
    "SQRT",
    "POWER",
    "ABS",
    "AVERAGE",
    "STDEV",
    "VAR",
    "PRODUCT",
    "LN",
    "LOG",
    "EXP",
    "SIN",
    "COS",
    "TAN",
    "TINV",
    "T.INV",
    "SLOPE",
    "INTERCEPT",
    "STEYX",
    "LINEST",
    "DEVSQ",
    "RADIANS",
    "ROUND",
)
# Counts and degrees of freedom need more than 1, and probabilities and arcsines less.
_SPANS = ((3.0, 9.0), (0.3, 0.9))


def with_trial_numbers(
    graph: Graph, idle: Sequence[Cell], working: Iterable[Cell], works: Callable[[Graph, Cell], bool]
) -> Graph:
    """The filling under which most of the `idle` cells work. No blank that a `working` cell names is filled."""
    sheets = {cell[0] for cell in _named(graph, idle)}
    blanks = _blanks(graph, [cell for cell in graph.book.formulas if cell[0] in sheets])
    if blanks:
        spared = _named(graph, working)
        blanks = {cell: in_arithmetic for cell, in_arithmetic in blanks.items() if cell not in spared}
    best, most = graph, 0
    for numbers in _fillings(blanks):
        trial = graph.filled(numbers)
        if (count := sum(works(trial, cell) for cell in idle)) > most:
            best, most = trial, count
        if most == len(idle):
            break
    return best


def _fillings(blanks: dict[Cell, bool]) -> Iterator[dict[Cell, float]]:
    """First the cells that are calculated with; then also those that only steer, such as a sample's name."""
    rng, calculated = random.Random(0), sorted(cell for cell, in_arithmetic in blanks.items() if in_arithmetic)
    for cells in filter(None, [calculated, sorted(blanks) if len(blanks) > len(calculated) else []]):
        for span in _SPANS:
            yield {cell: rng.uniform(*span) for cell in cells}


def _named(graph: Graph, cells: Iterable[Cell]) -> set[Cell]:
    """All that these formulas name, near or far, blank or not."""
    stack, entered = list(cells), set[Area]()
    seen = set(stack)
    while stack:
        formula = parsed(graph.book, graph.book.anchor(stack.pop()))
        for area in formula.areas if formula else ():
            used = graph.book.used(area)
            if area not in entered and used.height * used.width <= 100 * _LONGEST_RANGE:
                entered.add(area)
                stack += (fresh := [cell for cell in used.cells() if cell not in seen])
                seen.update(fresh)
                graph.spend(2 + used.height * used.width // 2)
    return seen


def _blanks(graph: Graph, cells: Iterable[Cell]) -> dict[Cell, bool]:
    """Each blank cell that a formula names, and whether one calculates with it. A range counts if it is all blank."""
    book, found, seen = graph.book, dict[Cell, bool](), set[tuple[Area, bool]]()
    for cell in cells:
        if not (formula := parsed(book, cell)):
            continue
        if "numbers" not in formula.shape.compiled:
            formula.shape.compiled["numbers"] = set(_calculated_slots(formula.shape.tree, True))
        for slot, area in enumerate(formula.operands):
            calculated = slot in formula.shape.compiled["numbers"]
            if type(area) is not Area or (area, calculated) in seen:
                continue
            seen.add((area, calculated))
            if area.is_cell or (calculated and area.height * area.width <= _LONGEST_RANGE):
                members = area.cells()
                if not any(c in book.constants or graph.is_formula(c) for c in members):
                    found |= {c: calculated or found.get(c, False) for c in members}
    return found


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
                yield from _calculated_slots(part, branch or (name.startswith(_TAKE_NUMBERS) and "IF" not in name))
