"""Comparing one column of a Kragten table with another, formula by formula, to see which input it steps."""

import re
from dataclasses import dataclass, field

from kragten.audit.formulas.graph import Graph, close, offset, remembered
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.readers import parsed
from kragten.cells.address import Cell
from kragten.cells.formula import Shape
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Unsupported, Value

_MAY_CHOOSE = re.compile(r"(?i)[<>=]|ROW|COLUMN|CHOOSE|LOOKUP|MATCH|OFFSET|INDIRECT")
_CALCULATES = re.compile(r"[*/^]|\0[-+]|MMULT|MINVERSE|SUM")
_LARGEST_RANGE = 400  # cells; a larger range is data, which no column has a copy of


@dataclass(frozen=True)
class Step:
    input: Cell
    cell: Cell  # where the step is taken
    size: float
    uses: tuple[Cell, ...]  # the cells that the step is made from; none if it is typed
    inline: bool = False  # inside a longer formula


@dataclass
class Comparison:
    steps: list[Step] = field(default_factory=list)
    copies: dict[Cell, Cell] = field(default_factory=dict)  # each input, and this column's unstepped copy of it
    mismatches: list[tuple[Cell, Cell]] = field(default_factory=list)  # this column's cell, and the other's
    against_neighbour: bool = False


def compare(graph: Graph, side: Value, holder: Cell, reference: Cell) -> Comparison:
    walk = _Walk(graph)
    if is_operation(side, "cell"):
        walk.queue.append((side.cell, reference))
    elif not walk.nodes(side, graph.trace(graph.origin(reference)), holder):
        walk.found.mismatches.append((holder, reference))
    found, seen, stack = walk.found, set[_Pair](), _pairs(graph, walk.queue)
    while stack:
        if (pair := stack.pop()) not in seen:
            seen.add(pair)
            stack += pair.behind or pair.look(graph)
            if news := pair.news:
                found.steps += [step for step in news.steps if step not in found.steps]
                found.copies |= news.copies
                found.mismatches += news.mismatches
    graph.spend(2 * len(seen))
    return found


@dataclass(eq=False, slots=True)
class _Pair:
    """A cell of one column, and its counterpart in the other."""

    own: Cell
    other: Cell
    behind: list["_Pair"] | None = None  # the pairs that they read, once they have been looked at
    news: Comparison | None = None  # what this pair alone shows

    def look(self, graph: Graph) -> list["_Pair"]:
        if self.behind is None:
            graph.spend(30)
            if (read := _inner_step(graph, self.own, self.other)) is None:
                (walk := _Walk(graph)).cells(self.own, self.other)
                read, found = walk.queue, walk.found
                self.news = found if found.steps or found.copies or found.mismatches else None
            self.behind = _pairs(graph, read)
        return self.behind


def _pairs(graph: Graph, cells: list[tuple[Cell, Cell]]) -> list[_Pair]:
    """Each is made once, since the outputs of one table share most of their cells."""
    known = graph.memory[_pairs]
    return [known.get(two) or known.setdefault(two, _Pair(*two)) for two in cells]


def _inner_step(graph: Graph, own: Cell, other: Cell) -> list[tuple[Cell, Cell]] | None:
    """The cells that two copies of a formula read, if each calculates only from the figures of its own column.

    No input can be stepped there, so it need not be traced, which a long calculation would make slow.
    """
    book = graph.book
    if own in book.arrays or other in book.arrays:
        anchors = book.anchor(own), book.anchor(other)
        return _between(graph, *anchors) if offset(anchors[0], own) == offset(anchors[1], other) else None
    return _pairs_read(graph, own, other)


@remembered
def _between(graph: Graph, own: Cell, other: Cell) -> list[tuple[Cell, Cell]] | None:
    """Once for all the cells of two array formulas."""
    return _pairs_read(graph, own, other)


def _pairs_read(graph: Graph, own: Cell, other: Cell) -> list[tuple[Cell, Cell]] | None:
    book = graph.book
    a, b = parsed(book, own), parsed(book, other)
    if not a or not b or a.shape is not b.shape or not _only_calculates(graph.original, a.shape):
        return None
    mine, theirs = a.areas, b.areas
    if len(mine) != len(theirs):
        return None
    pairs = []
    for x, y in zip(mine, theirs, strict=True):
        if x == y:
            continue
        if x.is_cell and y.is_cell:
            pairs.append((x.first, y.first))
        elif (x.height, x.width) == (y.height, y.width) and x.size <= _LARGEST_RANGE:
            pairs += zip(x.cells(), y.cells(), strict=True)
        else:
            return None
    for c, d in pairs:
        one, two = graph.number(c), graph.number(d)
        # A 0 in one column only may be the flag that switches a step on.
        if one is None or not (one == two or (one and two and c in book.formulas)):
            return None
    return pairs or None


@remembered
def _only_calculates(graph: Graph, shape: Shape) -> bool:
    return bool(_CALCULATES.search(shape.text)) and not _MAY_CHOOSE.search(shape.text)


class _Walk:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.found = graph, Comparison()
        self.queue: list[tuple[Cell, Cell]] = []
        self._matched: set[tuple[Traced, Traced]] = set()  # the entries of one matrix share their arguments

    def cells(self, own: Cell, other: Cell) -> None:
        graph = self.graph
        if (shared := self._shared(own, other)) is not None:
            if own != shared:
                self.found.copies[shared] = own
            return
        mine, theirs = graph.origin(own), graph.origin(other)
        a, b = graph.trace(mine), graph.trace(theirs)
        if step := self._step(a, other, mine):
            self.found.steps.append(step)
        elif self._step(b, own, theirs):
            self.found.copies[graph.aliases(own)[min(1, len(graph.aliases(own)) - 1)]] = own
        elif not graph.sources(mine) or not graph.sources(theirs):
            same = close(graph.number(mine) or 0.0, graph.number(theirs) or 0.0, 1e-14)
            if not same or (own == mine and not graph.is_formula(own) and graph.is_formula(other)):
                self.found.mismatches.append((own, other))
            elif not graph.is_formula(mine):
                self.found.copies[theirs] = own
        elif not self._attempt(a, b, mine) and not self._same_formula(mine, theirs):
            self.found.mismatches.append((own, other))

    def _shared(self, own: Cell, other: Cell) -> Cell | None:
        theirs = self.graph.aliases(other)
        return next((cell for cell in self.graph.aliases(own) if cell in theirs), None)

    def _attempt(self, a: Value, b: Value, holder: Cell) -> bool:
        marks = len(self.queue), len(self.found.steps)
        if not (matched := self.nodes(a, b, holder)):
            del self.queue[marks[0] :], self.found.steps[marks[1] :]
        return matched

    def _same_formula(self, own: Cell, other: Cell) -> bool:
        """One formula may take another branch in another column."""
        try:
            a, b = (self.graph.book.formula(cell) for cell in (own, other))
        except (KeyError, Unsupported):
            return False
        if a.shape is b.shape:
            pairs = [(x.first, y.first) for x, y in zip(a.areas, b.areas, strict=False) if x.is_cell and y.is_cell]
            self.queue += [pair for pair in pairs if None not in map(self.graph.number, pair)]
        return a.shape is b.shape

    def _step(self, node: Value, other: Cell, holder: Cell, inline: bool = False) -> Step | None:
        """x + something, or x · (1 + something), where x is what the other column has."""
        if not is_operation(node, "sum", "*"):
            return None
        for part in node.arguments:
            rest = [a for a in node.arguments if a is not part]
            if not is_operation(part, "cell") or (node.operation == "*" and not _is_near_one(rest)):
                continue
            shared = self._shared(part.cell, other)
            typed_twin = (
                not self.graph.is_formula(other) and not self.graph.is_formula(part.cell) and part is node.arguments[0]
            )
            if shared is None and typed_twin and part.value == self.graph.value(other):
                shared = other
            if shared is not None:
                own = self.graph.aliases(part.cell)
                uses = tuple(c for a in rest for c in cells_in(a) if c not in own)
                return Step(shared, holder, node.value - part.value, uses, inline)
        return None

    def nodes(self, a: Value, b: Value, holder: Cell) -> bool:
        if not isinstance(a, Traced) or not isinstance(b, Traced):
            return value_of(a) == value_of(b) and not cells_in(a) and not cells_in(b)
        if b.operation == "cell":
            if a.operation == "cell":
                self.queue.append((a.cell, b.cell))
                return True
            step = self._step(a, b.cell, holder, inline=True)
            self.found.steps += [step] if step else []
            return step is not None
        if a.operation != b.operation:
            return False
        if a.operation in ("sum", "*") and len(a.arguments) == len(b.arguments) + 1:
            return self._one_more(a, b, holder)
        if (a, b) in self._matched:
            return True
        pairs = zip(a.arguments, b.arguments, strict=False)
        matched = len(a.arguments) == len(b.arguments) and all(self.nodes(x, y, holder) for x, y in pairs)
        if matched and a.operation.isupper():
            self._matched.add((a, b))
        return matched

    def _one_more(self, a: Traced, b: Traced, holder: Cell) -> bool:
        """(x + u) + y, whose brackets the trace has dropped, against x + y."""
        for i, (x, y) in enumerate(zip(a.arguments, b.arguments, strict=False)):
            extra, rest = a.arguments[i + 1], a.arguments[: i + 1] + a.arguments[i + 2 :]
            same = is_operation(x, "cell") and is_operation(y, "cell") and x.cell == y.cell
            if (
                same
                and list(map(value_of, rest)) == list(map(value_of, b.arguments))
                and (a.operation == "sum" or _is_near_one([extra]))
            ):
                size = value_of(extra) if a.operation == "sum" else x.value * (value_of(extra) - 1)
                self.found.steps.append(Step(x.cell, holder, size, tuple(cells_in(extra)), inline=True))
                return all(self.nodes(p, q, holder) for p, q in zip(rest, b.arguments, strict=True))
        return False


def _is_near_one(factors: list[Value]) -> bool:
    return (
        len(factors) == 1
        and is_operation(factors[0], "sum")
        and any(type(a) is float and a == 1 for a in factors[0].arguments)
    )
