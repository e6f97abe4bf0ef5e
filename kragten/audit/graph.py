"""A workbook as the audit sees it: what each cell works out today, from which cells, and with what derivative."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from kragten._errors import shortened
from kragten.cells.address import Cell, a1, quoted
from kragten.cells.dual import Dual
from kragten.cells.evaluator import Evaluator
from kragten.cells.traced import Traced, Tracer, cells_in
from kragten.cells.values import NotCarried, Unsupported, Value

MAX_VISITS = 5_000_000
VISITS_A_FORMULA = 100
_INDEXED_AREA = 200


class TooMuchWork(Exception):
    """The search for budgets has passed its limit."""


class Graph:
    def __init__(self, evaluator: Evaluator, spent: list[int] | None = None) -> None:
        self.evaluator, self.book, self.value = evaluator, evaluator.book, evaluator.value
        self._tracer, self._spent = Tracer(evaluator), spent or [0]
        self._traces: dict[Cell, Value] = {}
        self._sources: dict[Cell, list[Cell]] = {}
        self.compared: dict[tuple[Cell, Cell], Any] = {}  # kept here for `lanes`
        self._aliases: dict[Cell, list[Cell]] = {}
        self._partials: dict[Cell, dict[Cell, float]] = {}

    def spend(self, visits: int) -> None:
        self._spent[0] += visits
        if self._spent[0] > MAX_VISITS + VISITS_A_FORMULA * len(self.book.formulas):
            raise TooMuchWork

    def number(self, cell: Cell) -> float | None:
        return value if type(value := self.value(cell)) is float else None

    def trace(self, cell: Cell) -> Value:
        """Traced for a formula that works on other cells; otherwise a plain value, or None."""
        if cell not in self._traces:
            self._traces[cell] = self._tracer.trace(cell)
        return self._traces[cell]

    def is_formula(self, cell: Cell) -> bool:
        return cell in self.book.formulas or cell in self.book.arrays

    def sources(self, cell: Cell) -> list[Cell]:
        if cell not in self._sources:
            self._sources[cell] = cells_in(self.trace(cell))
            self.spend(10 + len(self._sources[cell]))
        return self._sources[cell]

    def aliases(self, cell: Cell) -> list[Cell]:
        """The cell, then each that it merely repeats."""
        if (chain := self._aliases.get(cell)) is None:
            chain = self._aliases[cell] = [cell]
            while isinstance(node := self.trace(chain[-1]), Traced) and node.operation == "cell" and len(chain) < 50:
                chain.append(node.cell)
        return chain

    def origin(self, cell: Cell) -> Cell:
        return self.aliases(cell)[-1]

    def cone(self, cell: Cell, stop: Container[Cell] = ()) -> dict[Cell, None]:
        """The cell and all that it is worked out from, each after its sources. Nothing behind `stop` is entered."""
        done: dict[Cell, None] = {}
        entered, stack = set(), [cell]
        while stack:
            top = stack[-1]
            if top in entered:
                done[stack.pop()] = None
            else:
                entered.add(top)
                stack += [] if top in stop else [c for c in self.sources(top) if c not in entered]
        self.spend(len(done))
        return done

    def gradient(self, result: Cell, stop: Container[Cell] = ()) -> dict[Cell, float]:
        """The exact derivative by every cell of the cone: dual numbers through each formula, chained backwards."""
        gradient = dict.fromkeys(self.cone(result, stop), 0.0)
        gradient[result] = 1.0
        for cell in reversed(gradient):
            if cell not in stop and gradient[cell]:
                for source, slope in self._local_partials(cell).items():
                    gradient[source] += gradient[cell] * slope
        return gradient

    def _local_partials(self, cell: Cell) -> dict[Cell, float]:
        if cell not in self._partials and (sources := self.sources(cell)):
            self.spend(len(sources) ** 2 // 50)
            seeds = {c: Dual(self.value(c), {c: 1.0}) for c in sources}
            changing = {cell, self.book.anchor(cell)}
            try:
                result = Evaluator(self.book, seeds, None, self.evaluator.supplied, self.evaluator, changing).value(
                    cell
                )
            except NotCarried:
                result = Dual(0.0, dict.fromkeys(sources, math.nan))
            self._partials[cell] = {c: result.gradient.get(c, 0.0) for c in sources} if isinstance(result, Dual) else {}
        return self._partials.get(cell, {})

    @cached_property
    def readers(self) -> dict[Cell, list[Cell]]:
        """The formulas that name each cell, alone or in a small range."""
        found: dict[Cell, list[Cell]] = {}
        for cell in self.book.formulas:
            try:
                areas = self.book.formula(cell).areas
            except Unsupported:
                continue
            for area in areas:
                if area.is_cell:
                    found.setdefault(area[:3], []).append(cell)
                elif area.height * area.width <= _INDEXED_AREA:
                    for member in area.cells():
                        found.setdefault(member, []).append(cell)
        return found

    def unrecalculated(self, cells: Iterable[Cell]) -> list[Cell]:
        """The cells that only have a stored value, among all that these name, whether or not they read them today."""
        if not self.evaluator.kept:
            return []
        seen, stack = set(cells), list(cells)
        while stack:
            fresh = [c for c in self.book.precedents(stack.pop()) if c not in seen and self.is_formula(c)]
            self.spend(1 + len(fresh))
            seen.update(fresh)
            stack += fresh
        return sorted(seen & self.evaluator.kept.keys())

    def repaired(self, repairs: Mapping[Cell, str]) -> "Graph":
        """The workbook as it would be with these formulas. The file is not touched."""
        self.spend(200 + len(self.book.formulas) // 20)
        constants = {cell: value for cell, value in self.book.constants.items() if cell not in repairs}
        book = replace(self.book, formulas={**self.book.formulas, **repairs}, constants=constants)
        graph = Graph(Evaluator(book, supplied=self.evaluator.supplied), self._spent)
        if "readers" in vars(self):
            graph.readers = self.readers
        return graph

    def name(self, cell: Cell, seen_from: Cell) -> str:
        """The reference to `cell` in a formula at `seen_from`."""
        return (f"{quoted(self.book.sheets[cell[0]])}!" if cell[0] != seen_from[0] else "") + a1(*cell[1:])

    def content(self, cell: Cell) -> str:
        if cell in self.book.formulas:
            return f"={shortened(self.book.formulas[cell], 160)}"
        value = self.value(cell)
        if value is None:
            return "nothing"
        return f"the typed number {value:.10g}" if type(value) is float else f"the text '{shortened(value)}'"

    def texts_near(self, cell: Cell, across: int = 3, up: int = 2) -> list[str]:
        """Labels to the left of a cell and above it, nearest first."""
        sheet, row, column = cell
        around = [(sheet, row, column - i) for i in range(1, across + 1)] + [
            (sheet, row - i, column) for i in range(1, up + 1)
        ]
        return [text for c in around if isinstance(text := self.book.constants.get(c), str)]


def moved(cell: Cell, offset: tuple[int, ...]) -> Cell:
    return cell[0] + offset[0], cell[1] + offset[1], cell[2] + offset[2]


def offset(origin: Cell, target: Cell) -> Cell:
    return target[0] - origin[0], target[1] - origin[1], target[2] - origin[2]


def close(a: float, b: float, relative: float = 1e-9) -> bool:
    return abs(a - b) <= relative * max(abs(a), abs(b))
