"""A formula as the arithmetic that it does today: IF and look-ups decided, ranges spread into their cells."""

from collections.abc import Sequence
from typing import cast

from kragten.cells.address import Cell
from kragten.cells.compiler import compile_formula
from kragten.cells.errors import NotCarried, Unsupported
from kragten.cells.evaluator import Evaluator
from kragten.cells.formula import Shape
from kragten.cells.functions.registry import CodeOf, Function
from kragten.cells.parser import Node
from kragten.cells.values import Argument, Grid, Number, Result, Tracked, Value, is_number

_WHOLE_MODULES = ("statistics", "regression", "distributions", "matrices", "imaginary", "ranks", "significance")
COUNTS = ("COUNT", "COUNTA")
# The operation that each is merged into, and its neutral number.
_MERGED = dict.fromkeys(("+", "-", "sum"), ("sum", 0.0)) | dict.fromkeys("*/", ("*", 1.0))
_POWERS = ("SQRT", "POWER", "SUMSQ")
_ARITHMETIC = (*_POWERS, "SUM", "PRODUCT", "ABS", "IF", "IFERROR", "ROUND", "ROUNDUP", "LET", "LAMBDA")


class Traced(Tracked):
    """An operation and its arguments, which are Traced or floats.

    `cell` is a leaf. `sum` and `*` take any number of arguments, with `neg` and `inv` for − and /.
    Other operations have the names of `arithmetic`, or, in capitals, that of a function which is kept whole.
    Arithmetic on typed numbers alone is traced too, since 0.01/SQRT(3) says more than its value.
    """

    __slots__ = ("arguments", "cell", "operation", "value")

    def __init__(self, operation: str, arguments: tuple[Number, ...], value: float, cell: Cell = (0, 0, 0)) -> None:
        self.operation, self.arguments, self.value, self.cell = operation, arguments, value, cell

    def derived(self, operation: str, arguments: tuple[Number, ...], value: float) -> Number:
        parts = [a.value if type(a) is _Typed else a for a in arguments]
        if (merged := _MERGED.get(operation)) is None:
            return Traced(operation, tuple(parts), value)
        if operation in ("-", "/"):
            opposite, worth = ("neg", -value_of(parts[1])) if operation == "-" else ("inv", 1 / value_of(parts[1]))
            parts[1] = Traced(opposite, (parts[1],), worth) if isinstance(parts[1], Traced) else worth
        operation, neutral = merged
        flat: list[Number] = []
        for a in parts:
            if isinstance(a, Traced):
                flat += a.arguments if a.operation == operation else (a,)
            elif a != neutral:
                if a == 0:  # a factor
                    return 0.0
                flat.append(a)
        return Traced(operation, tuple(flat), value) if len(flat) > 1 else flat[0] if flat else value


class _Typed(Traced):
    """A typed number that starts a trace. It is a float again in the operation that takes it."""

    __slots__ = ()

    def __init__(self, value: float) -> None:
        super().__init__("typed", (), value)


def _with_typed_numbers(node: Node) -> Node:
    """The tree with a _Typed at the start of each product or power. Exponents stay floats."""
    match node:
        case ("chain", first, rest):
            typed = first[0] == "value" and type(first[1]) is float and rest[0][0] in ("*", "/", "^")
            others = tuple((sign, part if sign == "^" else _with_typed_numbers(part)) for sign, part in rest)
            return "chain", ("value", _Typed(first[1])) if typed else _with_typed_numbers(first), others
        case ("group" | "neg" as kind, inner):
            return kind, _with_typed_numbers(inner)
        case ("apply", function, arguments):
            return "apply", _with_typed_numbers(function), arguments
        case ("call", name, arguments) if name in _ARITHMETIC:
            return "call", name, tuple(map(_with_typed_numbers, arguments))
    return node


def value_of(node: Value) -> float:
    """The plain number of a traced one. Any other is handed back."""
    return node.value if isinstance(node, Traced) else cast("float", node)


def cells_in(node: Value) -> list[Cell]:
    """The cells that a traced number is worked out from, each once, in the order of the formula."""
    found: dict[Cell, None] = {}
    stack, seen = [node], set()
    while stack:
        if isinstance(node := stack.pop(), Traced):
            if node.operation == "cell":
                found[node.cell] = None
            elif node not in seen:
                seen.add(node)
                stack += node.arguments[::-1]
    return list(found)


class Tracer(Evaluator):
    """Traces one formula at a time, on the values of an evaluator that has done the work."""

    def __init__(self, values: Evaluator) -> None:
        super().__init__(values.book, supplied=values.supplied)
        self._source = values
        self._arrays: dict[Cell, Grid] = {}  # each array formula is traced once for all its cells

    def trace(self, cell: Cell, text: str | None = None) -> Value:
        """What the cell, or `text` in its place, works out; None for a constant or what cannot be followed."""
        anchor = self.book.anchor(cell)
        self._source.value(cell)
        if text is None and (anchor not in self.book.formulas or cell in self._source.kept):
            return None
        if text is None and (loop := self._source.loops.get(cell)):
            return self._of_loop(cell, loop)
        self._rewritten = {} if text is None else {anchor: text}
        try:
            result = (text is None and self._arrays.get(anchor)) or self.run(anchor)
        except (Unsupported, NotCarried):
            return None
        if not isinstance(result, Grid):
            return result
        if text is None:
            self._arrays[anchor] = result
        return result.at(cell[1] - anchor[1], cell[2] - anchor[2])

    def _of_loop(self, cell: Cell, loop: list[Cell]) -> Value:
        """What iteration finds is kept whole, as a function of the cells that feed its loop."""
        feeding = {source for member in loop for source in self.book.precedents(member)}.difference(loop)
        parts = tuple(filter(is_number, map(self.read, sorted(feeding))))
        return Traced("ITERATION", parts, x) if type(x := self._source.value(cell)) is float and parts else None

    def read(self, cell: Cell) -> Value:
        if (value := self._source.known(cell)) is None:
            value = self._source.value(cell)
        return Traced("cell", (), value, cell) if type(value) is float else value

    def compiled(self, shape: Shape, array: bool) -> CodeOf[Argument]:
        if (key := ("traced", array)) not in shape.compiled:
            shape.compiled[key] = compile_formula(_with_typed_numbers(shape.tree), array)
        return cast("CodeOf[Argument]", shape.compiled[key])

    def call(self, function: Function, arguments: Sequence[object]) -> Result:
        if function.name in _POWERS:
            arguments = [_Typed(a) if type(a) is float and a else a for a in arguments]
        if function.name not in COUNTS and function.module not in _WHOLE_MODULES:
            return super().call(function, arguments)
        if len(arguments) == 1 and isinstance(grid := arguments[0], Grid):
            return grid.remembered(f"traced {function.name}", lambda: self._whole(function, arguments))
        return self._whole(function, arguments)

    def _whole(self, function: Function, arguments: Sequence[object]) -> Result:
        result = super().call(function, [_untraced(a) for a in arguments])
        parts = tuple(x for a in arguments for x in (a if isinstance(a, Grid) else (a,)) if is_number(x))
        if not any(isinstance(part, Traced) for part in parts) and "INV" not in function.name:
            return result
        if isinstance(result, Grid):
            whole = Traced(function.name, parts, 0.0)

            def traced(i: int, j: int, x: Value) -> Value:
                return Traced(f"{function.name} {i} {j}", (whole,), x) if type(x) is float else x

            return Grid([[traced(i, j, x) for j, x in enumerate(row)] for i, row in enumerate(result.rows)])
        return Traced(function.name, parts, result) if type(result) is float else result


def _untraced(argument: object) -> object:
    if not isinstance(argument, Grid):
        return argument.value if isinstance(argument, Traced) else argument
    rows = argument.rows
    plain = ([x.value if isinstance(x, Traced) else x for x in row] for row in rows)
    return argument.remembered("untraced", lambda: Grid(list(plain)))
