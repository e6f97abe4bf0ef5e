"""Comparing one column of a Kragten table with another, formula by formula, to see which input it steps."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import repeat

from kragten.audit.formulas.graph import LAST_DIGITS, Graph, close, offset, remembered
from kragten.audit.formulas.products import is_operation
from kragten.cells.address import Area, Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

_MAY_CHOOSE = re.compile(r"(?i)[<>=]|ROW|COLUMN|CHOOSE|LOOKUP|MATCH|OFFSET|INDIRECT")
_CALCULATIONS = {"arithmetic": re.compile(r"[*/^]|\0[-+]|SUM"), "matrix": re.compile("MMULT|MINVERSE")}
_LARGEST_RANGE = 400  # cells; a larger range is data, which no column has a copy of
_Pair = tuple[Cell, Cell]  # a cell of one column, and its counterpart in the other


@dataclass(frozen=True)
class InputStep:
    input: Cell
    cell: Cell  # where the step is taken
    size: float
    uses: tuple[Cell, ...]  # the cells that the step is made from; none if it is typed
    inline: bool = False  # inside a longer formula


@dataclass
class Match:
    steps: list[InputStep] = field(default_factory=list)
    copies: dict[Cell, Cell] = field(default_factory=dict)  # each input, and this column's unstepped copy of it
    mismatches: list[_Pair] = field(default_factory=list)
    against_neighbour: bool = False


@dataclass(eq=False, slots=True)
class _Node:
    """A pair of cells, with the pairs that they read and what these two alone show, once that has been looked at."""

    pair: _Pair
    are_figures: bool  # both hold one number, or each has that of its own column's formula
    may_be_a_flag: bool  # a 0 in one column only may switch a step on
    behind: "list[_Node] | None" = None
    match: Match | None = None
    is_range: bool = False


class _Nodes(dict[_Pair, _Node]):
    """The node of each pair. A table's outputs share most of their cells, and a cell is read by many."""

    def __init__(self, graph: Graph) -> None:
        self._number, self._formulas = graph.number, graph.book.formulas

    def __missing__(self, pair: _Pair) -> _Node:
        one, two = self._number(pair[0]), self._number(pair[1])
        are_figures = one is not None and two is not None and (one == two or pair[0] in self._formulas)
        node = self[pair] = _Node(pair, are_figures, (one == 0) != (two == 0))
        return node


_nodes_of = remembered(_Nodes)


def compare(graph: Graph, side: Value, holder: Cell, reference: Cell) -> Match:
    found, nodes = (walk := _Walk(graph)).found, _nodes_of(graph)
    if is_operation(side, "cell"):
        walk.queue.append((side.cell, reference))
    elif not walk.nodes(side, graph.trace(graph.origin(reference)), holder):
        found.mismatches.append((holder, reference))
    seen, matches = _reached(graph, [nodes[pair] for pair in walk.queue], may_recall=True)
    for match in matches.values():
        found.steps += [step for step in match.steps if step not in found.steps]
        found.copies |= match.copies
        found.mismatches += match.mismatches
    graph.spend(2 * len(seen))
    return found


def _reached(graph: Graph, stack: list[_Node], may_recall: bool) -> tuple[set[_Node], dict[_Node, Match]]:
    """All that lies behind these nodes, and what it shows, depth first."""
    seen, matches, nodes = set[_Node](), dict[_Node, Match](), _nodes_of(graph)
    while stack:
        if (node := stack.pop()) in seen:
            continue
        if node.is_range and may_recall:  # the outputs of one system of equations all lead to the same range
            behind, shown = _behind_range(graph, node)
            seen, matches, may_recall = seen | behind, matches | shown, False
            continue
        seen.add(node)
        if node.behind is None:
            node.behind, node.match = _looked_at(graph, nodes, *node.pair)
        stack += node.behind
        if node.match:
            matches[node] = node.match
    return seen, matches


@remembered
def _behind_range(graph: Graph, node: _Node) -> tuple[set[_Node], dict[_Node, Match]]:
    return _reached(graph, [node], may_recall=False)


def _looked_at(graph: Graph, nodes: _Nodes, own: Cell, other: Cell) -> tuple[list[_Node], Match | None]:
    """The pairs that two cells read, and what these two alone show."""
    graph.spend(30)
    if own == other:
        return [], None
    if own in graph.book.arrays or other in graph.book.arrays:
        anchors = graph.book.anchor(own), graph.book.anchor(other)
        is_inside = anchors != (own, other) and offset(anchors[0], own) == offset(anchors[1], other)
        if is_inside and _pairs_read(graph, nodes, *anchors):
            return [nodes[anchors]], None
    if not graph.is_formula(own) and not graph.is_formula(other) and nodes[own, other].are_figures:
        return [], Match(copies={other: own})  # one typed number in both, as the zeros of a matrix are
    if read := _pairs_read(graph, nodes, own, other):
        return read, None
    (walk := _Walk(graph)).cells(own, other)
    found = walk.found
    return [nodes[pair] for pair in walk.queue], found if found.steps or found.copies or found.mismatches else None


def _pairs_read(graph: Graph, nodes: _Nodes, own: Cell, other: Cell) -> list[_Node]:
    """The cells that two copies of a formula read, if each calculates only from the figures of its own column.

    No input can be stepped there, so it need not be traced, which a long calculation would make slow.
    """
    a, b = graph.formula(own), graph.formula(other)
    if not a or not b or a.shape is not b.shape or not (how := _calculation(a.shape.text)):
        return []
    read = []
    for x, y in zip(a.operands, b.operands, strict=True):
        if x == y:
            continue
        if type(x) is not Area or type(y) is not Area:
            if isinstance(x, str) and isinstance(y, str):
                continue
            return []
        if x[1] == x[3] and x[2] == x[4] and y[1] == y[3] and y[2] == y[4]:
            read.append(nodes[x[:3], y[:3]])
        elif x.size == y.size <= _LARGEST_RANGE:
            read.append(_ranges(graph, x, y))
        else:
            return []
    for node in read:
        if not node.are_figures or (node.may_be_a_flag and how != "matrix"):
            return []
    return read


@remembered  # each cell of a solution reads the same matrix
def _ranges(graph: Graph, own: Area, other: Area) -> _Node:
    """One node for two ranges, with the pairs of their cells behind it."""
    cells = list(map(_nodes_of(graph).__getitem__, zip(own.cells(), other.cells(), strict=True)))
    are_figures, may_be_a_flag = all(x.are_figures for x in cells), any(x.may_be_a_flag for x in cells)
    return _Node(cells[0].pair, are_figures, may_be_a_flag, behind=cells, is_range=True)


@lru_cache(maxsize=4096)
def _calculation(text: str) -> str:
    """Which of _CALCULATIONS a formula is, if it chooses nothing. Matrix functions alone cannot switch a step on."""
    found = (kind for kind, pattern in _CALCULATIONS.items() if pattern.search(text))
    return "" if _MAY_CHOOSE.search(text) else next(found, "")


class _Walk:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.found, self.queue = graph, Match(), list[_Pair]()
        self._matched = set[tuple[Traced, Traced]]()  # the entries of one matrix share their arguments

    def cells(self, own: Cell, other: Cell) -> None:
        graph, found = self.graph, self.found
        mine, theirs = graph.origin(own), graph.origin(other)
        if shared := self._shared(own, other):
            found.copies |= {shared: own} if own != shared else {}
        elif step := self._step(graph.trace(mine), other, mine):
            found.steps.append(step)
        elif self._step(graph.trace(theirs), own, theirs):
            found.copies[graph.aliases(own)[:2][-1]] = own
        elif not graph.sources(mine) or not graph.sources(theirs):
            same = close(graph.number(mine) or 0.0, graph.number(theirs) or 0.0, LAST_DIGITS)
            if not same or (not graph.is_formula(own) and graph.is_formula(other)):
                found.mismatches.append((own, other))
            elif not graph.is_formula(mine):
                found.copies[theirs] = own
        elif not self.nodes(graph.trace(mine), graph.trace(theirs), mine):
            # One formula may take another branch in another column.
            a, b = graph.formula(mine), graph.formula(theirs)
            is_copy = a and b and a.shape is b.shape
            areas = zip(graph.areas(mine), graph.areas(theirs), strict=False) if is_copy else ()
            pairs = ((x.first, y.first) for x, y in areas if x.is_cell and y.is_cell)
            self.queue = [pair for pair in pairs if None not in map(graph.number, pair)]
            self.found = Match(mismatches=[] if is_copy else [(own, other)])

    def _shared(self, own: Cell, other: Cell) -> Cell | None:
        theirs = self.graph.aliases(other)
        return next((cell for cell in self.graph.aliases(own) if cell in theirs), None)

    def _step(self, node: Value, other: Cell, holder: Cell, inline: bool = False) -> InputStep | None:
        """x + something, or x · (1 + something), where x is what the other column has."""
        graph = self.graph
        if not is_operation(node, "sum", "*"):
            return None
        for part in (a for a in node.arguments if is_operation(a, "cell")):
            is_typed = not graph.is_formula(other) and not graph.is_formula(part.cell)
            rest = [a for a in node.arguments if a is not part]
            twin = other if is_typed and part is node.arguments[0] and part.value == graph.figure(other) else None
            if (x := self._shared(part.cell, other) or twin) and (node.operation == "sum" or _is_near_one(*rest)):
                uses = tuple(c for a in rest for c in cells_in(a) if c not in graph.aliases(part.cell))
                return InputStep(x, holder, node.value - part.value, uses, inline)
        return None

    def nodes(self, a: Value, b: Value, holder: Cell) -> bool:
        if not isinstance(a, Traced) or not isinstance(b, Traced):
            return value_of(a) == value_of(b) and not cells_in(a) and not cells_in(b)
        if a.operation == b.operation == "cell":
            self.queue.append((a.cell, b.cell))
            return True
        if b.operation == "cell":
            self.found.steps += filter(None, [step := self._step(a, b.cell, holder, inline=True)])
            return step is not None
        own = self._without_step(a, b, holder) if a.operation == b.operation in ("sum", "*") else a.arguments
        is_alike = a.operation == b.operation and len(own) == len(b.arguments)
        if is_alike and (a, b) not in self._matched and all(map(self.nodes, own, b.arguments, repeat(holder))):
            self._matched.add((a, b))
        return (a, b) in self._matched

    def _without_step(self, a: Traced, b: Traced, holder: Cell) -> tuple[Value, ...]:
        """The arguments of (x + u) + y, whose brackets the trace has dropped, as they are in x + y."""
        for i, y in enumerate(b.arguments) if len(a.arguments) == len(b.arguments) + 1 else ():
            x, extra, rest = a.arguments[i], a.arguments[i + 1], a.arguments[: i + 1] + a.arguments[i + 2 :]
            if not (is_operation(x, "cell") and cells_in(y) == [x.cell]):
                continue
            is_step = a.operation == "sum" or _is_near_one(extra)
            if is_step and list(map(value_of, rest)) == list(map(value_of, b.arguments)):
                size = value_of(extra) if a.operation == "sum" else x.value * (value_of(extra) - 1)
                self.found.steps.append(InputStep(x.cell, holder, size, tuple(cells_in(extra)), inline=True))
                return rest
        return a.arguments


def _is_near_one(factor: Value, *others: Value) -> bool:
    return not others and is_operation(factor, "sum") and any(type(a) is float and a == 1 for a in factor.arguments)
