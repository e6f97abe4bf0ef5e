"""A workbook's formulas carried over into a model's equations, by evaluating them on numbers that write."""

from collections.abc import Callable, Iterable, Mapping

from kragten.cells.address import Cell
from kragten.cells.book import Book
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import NotCarried, Tracked, Value
from kragten.common.errors import KragtenError
from kragten.model.expression import FUNCTIONS

_LONGEST = 400  # characters of an equation, before a part of it becomes a step of its own
_MOST_STEPS = 2000  # well within what a model may have
_MOST_BRACKETS = 15  # in one equation; past that it gets a step of its own
_SUM, _PRODUCT, _POWER, _ATOM = 1, 2, 4, 5  # how tightly each binds


class Written(Tracked):
    """A number that knows the equation which gives it. `rank` is how tightly that binds."""

    __slots__ = ("rank", "steps", "text", "value")

    def __init__(self, value: float, text: str, rank: int, steps: dict[str, str]) -> None:
        self.value, self.text, self.rank, self.steps = value, text, rank, steps

    def concrete(self) -> float:
        raise NotCarried

    def named(self, name: str) -> "Written":
        self.steps[name] = self.text
        if len(self.steps) > _MOST_STEPS:
            raise KragtenError(f"the calculation has more than the limit of {_MOST_STEPS} steps")
        return Written(self.value, name, _ATOM, self.steps)

    def derived(self, operation: str, arguments: tuple[Value, ...], value: float) -> "Written":
        def part(x: Value, floor: int) -> str:
            if isinstance(x, Written) and (len(x.text) > _LONGEST or x.text.count("(") > _MOST_BRACKETS):
                known = next((name for name, text in self.steps.items() if text == x.text), None)
                return known or x.named(f"part_{len(self.steps) + 1}").text
            text = x.text if isinstance(x, Written) else repr(x).removesuffix(".0")
            rank = x.rank if isinstance(x, Written) else _ATOM if x >= 0 else _SUM
            return f"({text})" if rank < floor else text

        if operation in ("+", "-", "*", "/", "sum"):
            rank, sign = _PRODUCT if operation in "*/" else _SUM, operation.replace("sum", "+")
            text = f" {sign} ".join(part(x, rank + (i > 0)) for i, x in enumerate(arguments))
        elif operation == "^":
            rank, text = _POWER, "^".join(part(x, _ATOM) for x in arguments)
        elif operation == "neg":
            rank, text = _SUM, f"-{part(arguments[0], _ATOM)}"
        elif operation in FUNCTIONS:
            rank, text = _ATOM, f"{operation}({', '.join(part(x, 0) for x in arguments)})"
        else:
            raise NotCarried
        return Written(value, text, rank, self.steps)


def equations_of(book: Book, name: Callable[[Cell], str], inputs: Mapping[Cell, float], results: Iterable[Cell]) -> str:
    """Each cell that depends on an input becomes a named step."""

    class Writer(Evaluator):
        def run(self, cell: Cell) -> Value:
            return result.named(name(cell)) if isinstance(result := super().run(cell), Written) else result

    steps: dict[str, str] = {}
    writer = Writer(book, {cell: Written(x, name(cell), _ATOM, steps) for cell, x in inputs.items()})
    for cell in results:
        try:
            found = writer.value(cell)
        except NotCarried as error:
            cause = f"{error} depends on an input, and cannot be carried over into equations"
            raise KragtenError(f"{cause}; `kragten budget` may work") from None
        if not isinstance(found, Written):
            raise KragtenError(f"{book.label(cell)} depends on none of the inputs")
        steps.setdefault(name(cell), found.text)
    return "".join(f"{step} = {text}\n" for step, text in steps.items())
