"""A workbook as the audit sees it: what each cell works out today, from which cells, and with what derivative."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, wraps
from itertools import filterfalse
from typing import Any, Concatenate, ParamSpec, TypeVar

from kragten.audit.formulas.derivatives import sealed_in, slopes_in
from kragten.audit.formulas.readers import Readers, parsed
from kragten.audit.formulas.trials import TrialEvaluator, TrialTracer
from kragten.cells.address import Cell, a1, quoted
from kragten.cells.dual import Dual
from kragten.cells.evaluator import Evaluator
from kragten.cells.traced import Traced, Tracer, cells_in, value_of
from kragten.cells.values import NotCarried, Value

MAX_WORK = 6_000_000  # steps of a microsecond or two; counted, not timed, so that a report is the same on any machine
WORK_A_FORMULA = 50
Offset = tuple[int, int, int]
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
        self.tracer = Tracer(evaluator)
        self.original = self  # the workbook as it was saved
        self.before: Graph | None = None  # the one that it was made from
        self.changing: Container[Cell] = ()  # the cells that may differ from that one's
        self.invented: Container[Cell] = ()  # the blank cells that were given trial numbers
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
        if cell not in self._traces:
            self._traces[cell] = self.tracer.trace(cell) if self.is_formula(cell) else None
        return self._traces[cell]

    def is_formula(self, cell: Cell) -> bool:
        return cell in self.book.formulas or cell in self.book.arrays

    def sources(self, cell: Cell) -> list[Cell]:
        """The numbers that it is worked out from. A typed number has none, and nor has =0.1/SQRT(3)."""
        if cell not in self._sources:
            self._sources[cell] = cells_in(node) if (node := self.trace(cell)) is not None else []
            self.spend(1 if node is None else 20 + 2 * len(self._sources[cell]))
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
        return _whole_cone(self, cell) if stop == () else _cone(self, cell, stop)

    def gradient(self, result: Cell, stop: Container[Cell] = ()) -> dict[Cell, float]:
        """The exact derivative by every cell of the cone, chained backwards from formula to formula."""
        return chained(self.cone(result, stop), lambda c: {} if c in stop else _slopes(self, c))

    @cached_property
    def index(self) -> Readers:
        return Readers(self.book, self.spend)

    def readers(self, cell: Cell) -> list[Cell]:
        return self.index.of(cell)

    def named_by(self, cell: Cell) -> list[Cell]:
        """The filled cells that its formula names, whether or not it reads them today."""
        return _named_by(self, cell)

    def unrecalculated(self, cells: Iterable[Cell]) -> list[Cell]:
        """The cells that only have a stored value, among all that these name, whether or not they read them today."""
        if not self.evaluator.kept:
            return []
        tainted = _after_unrecalculated(self.original)
        seen = {cell for cell in cells if cell in tainted}
        stack = list(seen)
        while stack:
            fresh = [c for c in self.book.precedents(stack.pop()) if c not in seen and c in tainted]
            self.spend(1 + len(fresh))
            seen.update(fresh)
            stack += fresh
        return sorted(seen & self.evaluator.kept.keys())

    def repaired(self, formulas: Mapping[Cell, str]) -> "Graph":
        """The workbook as it would be with these formulas. The file is not touched."""
        return _Variant(self, formulas, {})

    def filled(self, numbers: Mapping[Cell, float]) -> "Graph":
        """The workbook with trial numbers in blank cells."""
        return _Variant(self, {}, numbers)

    def rests_on_trial(self, cell: Cell) -> bool:
        """Whether its value comes from trial numbers, and so says nothing."""
        return bool(self.invented) and _rests_on_trial(self, cell)

    def name(self, cell: Cell, seen_from: Cell) -> str:
        """The reference to `cell` in a formula at `seen_from`."""
        return (f"{quoted(self.book.sheets[cell[0]])}!" if cell[0] != seen_from[0] else "") + a1(*cell[1:])


class _Variant(Graph):
    def __init__(self, before: Graph, formulas: Mapping[Cell, str], numbers: Mapping[Cell, float]) -> None:
        self._before = before
        self._rewritten: dict[Cell, str] = {**getattr(before, "_rewritten", {}), **formulas}
        changing = before.index.downstream(numbers, self._rewritten)
        before.spend(300 + len(changing) + (len(before.book.formulas) + len(before.book.constants)) // 50)
        constants = {**before.book.constants, **numbers}
        for cell in formulas:
            constants.pop(cell, None)
        book = replace(before.book, formulas={**before.book.formulas, **formulas}, constants=constants)
        if not numbers:
            book.extents = before.book.extents
        evaluator = TrialEvaluator(book, None, None, before.evaluator.supplied, before.evaluator, changing)
        evaluator.kept = dict(before.evaluator.kept)
        evaluator.loops = {c: loop for c, loop in before.evaluator.loops.items() if c not in changing}
        super().__init__(evaluator)
        self.before, self.changing = before, changing
        self.tracer = tracer = TrialTracer(evaluator)
        self.original, self.invented, self.index = before.original, numbers or before.invented, before.index
        for own, earlier in ((evaluator, before.evaluator), (tracer, before.tracer)):
            own.borrow_ranges(earlier, changing)
            own.ungated, own.charge = bool(self.invented), self.spend

    def trace(self, cell: Cell) -> Value:
        return super().trace(cell) if cell in self.changing else self._before.trace(cell)

    def sources(self, cell: Cell) -> list[Cell]:
        return super().sources(cell) if cell in self.changing else self._before.sources(cell)

    def readers(self, cell: Cell) -> list[Cell]:
        now = [c for c in self._rewritten if (f := parsed(self.book, c)) and any(a.holds(cell) for a in f.areas)]
        return [c for c in self.index.of(cell) if c not in self._rewritten] + now


def remembered(function: Callable[Concatenate[Graph, P], T]) -> Callable[Concatenate[Graph, P], T]:
    """A function of a graph whose results are kept as long as that graph is."""

    @wraps(function)
    def recalled(graph: Graph, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        known = graph.memory[function]
        if arguments not in known:
            known[arguments] = function(graph, *arguments, **keywords)
        return known[arguments]

    return recalled


def _cone(graph: Graph, cell: Cell, stop: Container[Cell]) -> dict[Cell, None]:
    done = in_order(cell, lambda c: () if c in stop else graph.sources(c))
    graph.spend(2 * len(done))
    return done


@remembered
def _whole_cone(graph: Graph, cell: Cell) -> dict[Cell, None]:
    return _cone(graph, cell, ())


@remembered
def _named_by(graph: Graph, cell: Cell) -> list[Cell]:
    graph.spend(5 + len(cells := list(graph.book.precedents(cell))))
    return cells


@remembered
def _rests_on_trial(graph: Graph, cell: Cell) -> bool:
    return any(c in graph.invented for c in graph.cone(cell))


@remembered
def _after_unrecalculated(graph: Graph) -> set[Cell]:
    return graph.index.downstream(graph.evaluator.kept, {})


@remembered
def _slopes(graph: Graph, cell: Cell) -> dict[Cell, float]:
    if not sealed_in(node := graph.trace(cell)):
        return slopes_in(node, value_of)
    sources = graph.sources(cell)
    on_duals = _on_duals(graph, graph.book.anchor(cell), tuple(sources))
    try:
        result = on_duals.value(cell)
    except NotCarried:
        return dict.fromkeys(sources, math.nan)
    if cell in on_duals.kept:  # as when the derivatives of an iteration do not settle
        return dict.fromkeys(sources, math.nan)
    return {c: result.gradient.get(c, 0.0) for c in sources} if isinstance(result, Dual) else {}


@remembered
def _on_duals(graph: Graph, anchor: Cell, sources: tuple[Cell, ...]) -> Evaluator:
    """Remembered, since the cells of an array formula are worked out together."""
    graph.spend(len(sources) ** 2 // 10)
    seeds = {c: Dual(graph.value(c), {c: 1.0}) for c in sources}
    own = area.cells() if (area := graph.book.arrays.get(anchor)) else [anchor]
    changing = {*own, *graph.evaluator.loops.get(anchor, ())}
    return Evaluator(graph.book, seeds, None, graph.evaluator.supplied, graph.evaluator, changing)


def sources_outside(graph: Graph, cell: Cell, is_closed: Callable[[Traced], bool]) -> list[Cell]:
    """The cells that a formula reads, but for those inside the operations that are closed."""
    found, stack = dict[Cell, None](), [graph.trace(cell)]
    while stack:
        if not isinstance(node := stack.pop(), Traced):
            continue
        if node.operation == "cell":
            found[node.cell] = None
        elif not is_closed(node):
            stack += node.arguments
    graph.spend(10 + 2 * len(found))
    return list(found)


def in_order(cell: Cell, sources: Callable[[Cell], Iterable[Cell]]) -> dict[Cell, None]:
    """The cell and all behind it, each after its sources."""
    done: dict[Cell, None] = {}
    entered, stack = set(), [cell]
    while stack:
        top = stack[-1]
        if top in entered:
            done[stack.pop()] = None
        else:
            entered.add(top)
            stack += filterfalse(entered.__contains__, sources(top))
    return done


def chained(cells: Iterable[Cell], slopes: Callable[[Cell], Mapping[Cell, float]]) -> dict[Cell, float]:
    """The derivatives of the last of these cells, which stand `in_order`."""
    gradient = dict.fromkeys(cells, 0.0)
    gradient[next(reversed(gradient))] = 1.0
    for cell in reversed(gradient):
        for source, slope in slopes(cell).items() if gradient[cell] else ():
            gradient[source] += gradient[cell] * slope
    return gradient


def moved(cell: Cell, by: tuple[int, ...], times: int = 1) -> Cell:
    return cell[0] + times * by[0], cell[1] + times * by[1], cell[2] + times * by[2]


def offset(origin: Cell, target: Cell) -> Offset:
    return target[0] - origin[0], target[1] - origin[1], target[2] - origin[2]


def in_line(a: Cell, b: Cell, within: float = math.inf) -> bool:
    """Whether two cells share a row or a column."""
    sheet, down, right = offset(a, b)
    return not sheet and not (down and right) and abs(down + right) <= within


def close(a: float, b: float, relative: float = 1e-9) -> bool:
    return abs(a - b) <= relative * max(abs(a), abs(b))


def is_power_of_ten(factor: float) -> bool:
    return 0 < factor < math.inf and abs(math.log10(factor) - round(math.log10(factor))) < 1e-6
