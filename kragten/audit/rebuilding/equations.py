"""A workbook's formulas carried over into a model's equations, by evaluating them on numbers that write."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import cast

from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.points import Input, Subexpression
from kragten.audit.formulas.products import ROUNDING
from kragten.audit.rebuilding.draft import CONSTANTS, STEPS, DraftQuantity, ModelDraft
from kragten.cells.address import Cell
from kragten.cells.arithmetic import apply, total
from kragten.cells.coercion import plain
from kragten.cells.errors import NotCarried
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Argument, Number, Tracked, Value
from kragten.common.errors import KragtenError
from kragten.model.expression import FUNCTIONS

_LONGEST = 400  # characters of an equation, before a part of it becomes a step of its own
_MOST_BRACKETS = 15  # in one equation; past that it gets a step of its own
_MOST_ADDENDS = 30
_SUM, _PRODUCT, _POWER, _ATOM = 1, 2, 4, 5  # how tightly each binds
DECIDED, ROUNDED = "decided", "rounded"


@dataclass(frozen=True)
class Sites:
    """The places where the inputs enter the formulas."""

    inputs: dict[Input, str] = field(default_factory=dict)  # the symbol that stands for each
    corrections: dict[Input, list[str]] = field(default_factory=dict)  # each is an expression around a {}


class Written(Tracked):
    """A number that knows the expression which gives it, how tightly that binds, and the cells that it names."""

    __slots__ = ("cells", "rank", "text", "value", "writer")

    def __init__(self, writer: "Writer", value: float, text: str, rank: int, cells: frozenset[Cell]) -> None:
        self.writer, self.value, self.text, self.rank, self.cells = writer, value, text, rank, cells

    def concrete(self) -> float:
        self.writer.depart(DECIDED)
        return self.value

    def derived(self, operation: str, arguments: tuple[Number, ...], value: float) -> Number:
        part = self.writer.part
        if operation == "sum" and len(arguments) > _MOST_ADDENDS:  # so that long ones can become steps
            return apply("+", total(arguments[: len(arguments) // 2]), total(arguments[len(arguments) // 2 :]))
        if operation in ("+", "-", "*", "/", "sum"):
            rank, sign = _PRODUCT if operation in "*/" else _SUM, operation.replace("sum", "+")
            text = f" {sign} ".join(part(x, rank + (i > 0)) for i, x in enumerate(arguments))
        elif operation == "^":
            rank, text = _POWER, "^".join(part(x, _ATOM) for x in arguments)
        elif operation == "neg":
            rank, text = _SUM, f"-{part(arguments[0], _ATOM)}"
        elif operation in FUNCTIONS:
            rank, text = _ATOM, f"{operation}({', '.join(part(x, 0) for x in arguments)})"
        elif operation in ROUNDING:
            self.writer.depart(ROUNDED)
            rank, text = getattr(arguments[0], "rank", _SUM), part(arguments[0], 0)
        else:
            raise NotCarried
        cells = frozenset(cell for x in arguments if isinstance(x, Written) for cell in x.cells)
        kept = cells if self.writer.brackets else frozenset()
        return self.writer.as_bracket(Written(self.writer, value, text, rank, kept))


class Writer(Evaluator):
    """Each cell that depends on an input becomes a step.

    With `departures`, rounding is left out and each IF or look-up stays decided as it is today; the cells where that
    was done are entered there. Without, they are refused.
    """

    def __init__(
        self,
        graph: Graph,
        draft: ModelDraft,
        sites: Sites,
        constants: Collection[Cell] = (),
        departures: dict[Cell, str] | None = None,
    ) -> None:
        symbols = {c: draft.symbol(DraftQuantity(CONSTANTS, c, {"value": graph.value(c)})) for c in constants}
        symbols |= {x: symbol for x, symbol in sites.inputs.items() if not isinstance(x, Subexpression)}
        typed = {c: Written(self, graph.number(c) or 0.0, name, _ATOM, frozenset([c])) for c, name in symbols.items()}
        super().__init__(graph.book, typed, supplied=graph.evaluator.supplied)
        self._graph, self._draft, self._sites, self._departures = graph, draft, sites, departures
        self._behind_constants = graph.unrecalculated(constants)
        self.brackets = [x for x in (*sites.inputs, *sites.corrections) if isinstance(x, Subexpression)]

    def output(self, cell: Cell) -> str:
        """The symbol of its step."""
        try:
            found = self.value(cell)
        except NotCarried as error:
            cause = f"{error} depends on an input, and cannot be carried over into equations"
            raise KragtenError(f"{cause}; `kragten budget` may work") from None
        for kept in (*self.kept, *self._behind_constants):
            if kept not in self._graph.evaluator.kept or not self.book.upstream([kept]).isdisjoint(self._sites.inputs):
                cause = self._graph.evaluator.kept.get(kept, "a function that cannot be carried over into equations")
                place = self.book.label(kept)
                raise KragtenError(f"{place} is on the way from an input to the result, and has {cause}")
        if not isinstance(found, Written):
            raise KragtenError(f"{self.book.label(cell)} depends on none of the inputs")
        own = self._draft.quantities.get(found.text)
        is_named = own and own[:2] == (STEPS, cell)
        return found.text if is_named else self._draft.symbol(DraftQuantity(STEPS, cell, found.text))

    def depart(self, how: str) -> None:
        if self._departures is None:
            raise NotCarried
        self._departures.setdefault(self.cell, how)

    def run(self, cell: Cell) -> Argument:
        if cell in self._graph.evaluator.loops:
            if self.book.upstream([cell]).isdisjoint(self._sites.inputs):
                return self._graph.value(cell)
            raise NotCarried("an iteration")
        try:
            found = super().run(cell)
        except NotCarried:
            if self._departures is None or self._graph.number(cell) is not None:
                raise
            return self._graph.value(cell)  # a text or a flag, which can only decide something
        found = self._corrected(cell, found) if cell in self._sites.corrections else found
        if not isinstance(found, Written):
            return found
        is_link = found.text in self._draft.quantities
        symbol = found.text if is_link else self._draft.symbol(DraftQuantity(STEPS, cell, found.text))
        return Written(self, found.value, symbol, _ATOM, frozenset([cell]))

    def part(self, x: Value, floor: int) -> str:
        """A number's text as a part of an expression that binds so tightly."""
        if not isinstance(x, Written):
            text = "pi" if x == math.pi else repr(x).removesuffix(".0")
            return f"({text})" if plain(x) < 0 and floor > _SUM else text
        if len(x.text) > _LONGEST or x.text.count("(") > _MOST_BRACKETS:
            return self._draft.symbol(DraftQuantity(STEPS, self.cell, x.text, "part"))
        return f"({x.text})" if x.rank < floor else x.text

    def as_bracket(self, found: Written) -> Written:
        """The symbol of a part of a formula that is an input itself, or else that part."""
        for x in self.brackets:
            if close(x.value, found.value) and found.cells == set(x.cells):
                symbol = self._sites.inputs.get(x)
                own = Written(self, found.value, symbol, _ATOM, found.cells) if symbol else found
                return cast(Written, self._corrected(x, own))
        return found

    def _corrected(self, x: Input, found: Argument) -> Argument:
        for form in self._sites.corrections.get(x, ()):
            found = cast("float | Written", found)
            rank = _PRODUCT if form.startswith("{} *") else _SUM
            value = found.value if isinstance(found, Written) else found
            found = Written(self, value, form.format(self.part(found, rank)), rank, frozenset())
        return found
