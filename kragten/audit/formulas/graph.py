"""A workbook as the audit sees it: what each cell works out today, from which cells, and with what derivative."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, wraps
from itertools import islice
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from kragten.audit.formulas.dependents import Dependents, parsed
from kragten.audit.formulas.trials import TrialEvaluator, TrialTracer
from kragten.audit.formulas.walks import in_order, reach
from kragten.cells.address import Area, Cell, a1, quoted
from kragten.cells.dual import Dual
from kragten.cells.errors import NotCarried
from kragten.cells.evaluator import Evaluator
from kragten.cells.formula import Formula
from kragten.cells.traced import Traced, Tracer, cells_in
from kragten.cells.values import Value

MAX_WORK = 6_000_000  # steps of a microsecond or two; counted, not timed, so that a report is the same on any machine
WORK_A_FORMULA = 50
Offset = tuple[int, int, int]
MOST_READERS = 24  # of one cell, that are looked at; a constant has one in every row, and they are all alike
# How `close` two figures are.
LAST_DIGITS = 1e-14  # as a number is to its own copy, typed with Excel's 15 digits
SAME = 1e-9  # as two ways to work out one figure are
EXACTLY = 1e-7  # far above the noise of floating point, and far below any slip
AS_TYPED = 0.003  # as a figure typed to three digits, such as 1.73, is to its root
_LONGEST_ALIAS = 50  # cells that each repeat the one before; with iteration on, they may form a ring
P = ParamSpec("P")
T = TypeVar("T")


class TooMuchWork(Exception):
    """The audit has passed its limit."""


class Graph:
    def __init__(self, evaluator: Evaluator) -> None:
        self.shown = evaluator  # gives the figures that the sheet shows
        if evaluator.book.as_displayed:  # no identity would hold between figures that are rounded at each step
            evaluator = Evaluator(replace(evaluator.book, as_displayed=False), supplied=evaluator.supplied)
            evaluator.recalculated()
        self.evaluator, self.book, self.value = evaluator, evaluator.book, evaluator.value
        self.figure = cast("Callable[[Cell], float]", evaluator.value)  # for a cell that is known to hold a number
        self.tracer = Tracer(evaluator)
        self.original = self  # the workbook as it was saved
        self.before: Graph | None = None  # the one that it was made from
        self.rewritten: dict[Cell, str] = {}  # the formulas that were tried in place of the saved ones
        self.changing: Container[Cell] = ()  # the cells that may differ from those `before`
        self.invented: Mapping[Cell, float] = {}  # the blank cells that were given trial numbers
        self.memory: dict[Callable[..., Any], dict[Any, Any]] = defaultdict(dict)  # for `remembered`
        self.allowance: float = MAX_WORK + WORK_A_FORMULA * len(self.book.formulas)
        self._traces: dict[Cell, Value] = {}
        self._sources: dict[Cell, list[Cell]] = {}
        self._aliases: dict[Cell, list[Cell]] = {}

    def spend(self, steps: int) -> None:
        self.original.allowance -= steps
        if self.original.allowance < 0:
            raise TooMuchWork

    def number(self, cell: Cell) -> float | None:
        return value if type(value := self.value(cell)) is float else None

    def as_shown(self, cell: Cell) -> float | None:
        """Its number in Excel, which "precision as displayed" may have rounded."""
        return value if type(value := self.shown.value(cell)) is float else None

    def trace(self, cell: Cell) -> Value:
        """Traced for a formula that does arithmetic; otherwise a plain value, or None."""
        if self.before and cell not in self.changing:
            return self.before.trace(cell)
        if cell not in self._traces:
            self._traces[cell] = self.tracer.trace(cell) if self.is_formula(cell) else None
        return self._traces[cell]

    def text(self, cell: Cell) -> str:
        return self.book.formulas.get(cell, "")

    def formula(self, cell: Cell) -> Formula | None:
        return parsed(self.book, cell)

    def areas(self, cell: Cell) -> list[Area]:
        """The cells and ranges that its formula names, whether or not it reads them today."""
        return formula.areas if (formula := self.formula(self.book.anchor(cell))) else []

    def is_formula(self, cell: Cell) -> bool:
        return cell in self.book.formulas or cell in self.book.arrays

    def sources(self, cell: Cell) -> list[Cell]:
        """The numbers that it is worked out from. A typed number has none, and nor has =0.1/SQRT(3)."""
        if self.before and cell not in self.changing:
            return self.before.sources(cell)
        if (found := self._sources.get(cell)) is None:
            found = self._sources[cell] = cells_in(node) if (node := self.trace(cell)) is not None else []
            self.spend(1 if node is None else 20 + 2 * len(found))
        return found

    def aliases(self, cell: Cell) -> list[Cell]:
        """The cell, then each that it merely repeats."""
        if (chain := self._aliases.get(cell)) is None:
            chain = self._aliases[cell] = [cell]
            while (
                isinstance(node := self.trace(chain[-1]), Traced)
                and node.operation == "cell"
                and len(chain) < _LONGEST_ALIAS
            ):
                chain.append(node.cell)
        return chain

    def origin(self, cell: Cell) -> Cell:
        return self.aliases(cell)[-1]

    def upstream(self, cell: Cell, stop: Collection[Cell] = ()) -> dict[Cell, None]:
        """The cell and all that it is worked out from, each after its sources. Nothing behind `stop` is entered."""
        known: dict[Cell, dict[Cell, None]] = self.memory[Graph.upstream].setdefault(frozenset(stop), {})
        if cell not in known:
            known[cell] = in_order(cell, (lambda c: () if c in stop else self.sources(c)) if stop else self.sources)
            self.spend(2 * len(known[cell]))
        return known[cell]

    def gradient(self, result: Cell, inputs: Collection[Cell]) -> dict[Any, float]:
        """The exact derivative by each input that the result depends on, by dual numbers. NaN where they fail."""
        behind, loops = self.upstream(result, inputs), self.evaluator.loops
        seeds = {x: Dual(self.number(x) or 0.0, {x: 1.0}) for x in behind if x in inputs}
        steps = {c for cell in behind if cell in seeds or self.sources(cell) for c in loops.get(cell, [cell])}
        known = self.memory[Graph.gradient].setdefault(frozenset(inputs), {})  # a table's outputs share their steps
        evaluator = self._trial(known | seeds, {}, steps)
        with suppress(NotCarried):
            if (y := evaluator.value(result)) is not None and not evaluator.kept:
                known.update({cell: evaluator.value(cell) for cell in behind})
                return dict.fromkeys(seeds, 0.0) | (y.gradient if isinstance(y, Dual) else {})
        return dict.fromkeys(seeds, math.nan)

    def would_show(self, cell: Cell, formulas: Mapping[Cell, str]) -> float | None:
        """Its number with these formulas in the workbook, which costs far less than `repaired`."""
        value = (evaluator := self._trial({}, formulas, _after(self, *formulas))).value(cell)
        return value if type(value) is float and evaluator.kept.keys().isdisjoint(formulas) else None

    def _trial(self, numbers: Mapping[Cell, Value], formulas: Mapping[Cell, str], changing: set[Cell]) -> Evaluator:
        evaluator = TrialEvaluator(self.book, numbers, formulas, self.evaluator.supplied, self.evaluator, changing)
        return evaluator.following(self.evaluator, changing, bool(self.invented), self.spend)

    @cached_property
    def index(self) -> Dependents:
        return Dependents(self.book, self.spend)

    def dependents(self, cell: Cell) -> list[Cell]:
        """The first of the formulas that name it."""
        known: dict[Cell, list[Cell]] = self.memory[Graph.dependents]
        if cell not in known:
            saved = (c for c in self.index.of(cell) if c not in self.rewritten)
            now = (c for c in self.rewritten if any(area.holds(cell) for area in self.areas(c)))
            known[cell] = list(dict.fromkeys([*islice(saved, MOST_READERS), *now]))
        return known[cell]

    def unrecalculated(self, cells: Iterable[Cell]) -> list[Cell]:
        """The cells that only have a stored value, among all that these name, whether or not they read them today."""
        tainted = _after(self.original, *kept) if (kept := self.original.evaluator.kept) else set()
        behind = list(reach(tainted.intersection(cells), lambda c: tainted.intersection(self.book.precedents(c))))
        self.spend(len(behind))
        return sorted(self.evaluator.kept.keys() & behind)

    def repaired(self, formulas: Mapping[Cell, str]) -> "Graph":
        """The workbook as it would be with these formulas. The file is not touched."""
        return _Variant(self, formulas, {})

    def filled(self, numbers: Mapping[Cell, float]) -> "Graph":
        """The workbook with trial numbers in blank cells."""
        return _Variant(self, {}, numbers)

    def rests_on_trial(self, cell: Cell) -> bool:
        """Whether its value comes from trial numbers, and so says nothing."""
        return bool(self.invented) and not self.invented.keys().isdisjoint(self.upstream(cell).keys())

    def name(self, cell: Cell, seen_from: Cell) -> str:
        """The reference to `cell` in a formula at `seen_from`."""
        return (f"{quoted(self.book.sheets[cell[0]])}!" if cell[0] != seen_from[0] else "") + a1(*cell[1:])


class _Variant(Graph):
    def __init__(self, before: Graph, formulas: Mapping[Cell, str], numbers: Mapping[Cell, float]) -> None:
        changing, book = _after(before, *formulas, *numbers), before.book
        constants = {**book.constants, **numbers}
        before.spend(300 + len(changing) + (len(book.formulas) + len(constants)) // 50)
        for cell in formulas:
            constants.pop(cell, None)
        book = replace(book, formulas={**book.formulas, **formulas}, constants=constants)
        if not numbers:
            book.extents = before.book.extents
        evaluator = TrialEvaluator(book, None, None, before.evaluator.supplied, before.evaluator, changing)
        evaluator.kept = dict(before.evaluator.kept)
        evaluator.loops = {c: loop for c, loop in before.evaluator.loops.items() if c not in changing}
        super().__init__(evaluator)
        self.before, self.changing, self.rewritten = before, changing, {**before.rewritten, **formulas}
        self.original, self.invented, self.index = before.original, numbers or before.invented, before.index
        evaluator.following(before.evaluator, changing, bool(self.invented), self.spend)
        self.tracer = TrialTracer(evaluator).following(before.tracer, changing, bool(self.invented), self.spend)


def remembered(function: Callable[Concatenate[Graph, P], T]) -> Callable[Concatenate[Graph, P], T]:
    """A function of a graph whose results are kept as long as that graph is."""

    @wraps(function)
    def recalled(graph: Graph, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        known = graph.memory[function]
        found: T = known.get(arguments, known)
        if found is known:
            found = known[arguments] = function(graph, *arguments, **keywords)
        return found

    return recalled


@remembered
def _after(graph: Graph, *cells: Cell) -> set[Cell]:
    return graph.index.downstream([*cells, *graph.rewritten])


def moved(cell: Cell, by: tuple[int, ...], times: int = 1) -> Cell:
    return cell[0] + times * by[0], cell[1] + times * by[1], cell[2] + times * by[2]


def offset(origin: Cell, target: Cell) -> Offset:
    return target[0] - origin[0], target[1] - origin[1], target[2] - origin[2]


def in_line(a: Cell, b: Cell, within: float = math.inf) -> bool:
    """Whether two cells share a row or a column."""
    sheet, down, right = offset(a, b)
    return not sheet and not (down and right) and abs(down + right) <= within


def close(a: float, b: float, relative: float = SAME) -> bool:
    return abs(a - b) <= relative * max(abs(a), abs(b))


def is_power_of_ten(factor: float) -> bool:
    return 0 < factor < math.inf and abs(math.log10(factor) - round(math.log10(factor))) < EXACTLY


def last_place(number: float) -> float:
    """The value of one in its last digit that is not 0."""
    return 10.0 ** int(Decimal(f"{number:.14e}").normalize().as_tuple().exponent)
