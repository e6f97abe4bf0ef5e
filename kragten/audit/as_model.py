"""Any workbook as a measurement model: through its own formulas, or carried over into equations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kragten._errors import KragtenError, at, listed
from kragten._sources import Sources
from kragten.audit.graph import Graph, TooMuchWork
from kragten.audit.named import Named, read_named
from kragten.cells.address import Cell, a1
from kragten.cells.dual import Dual
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import NotCarried, Tracked, Value, is_number
from kragten.model.binding import Given
from kragten.model.expression import FUNCTIONS
from kragten.model.file import parse_model
from kragten.model.model import Measurement, Model
from kragten.model.quantities import Input, Label
from kragten.model.solving import Gradients
from kragten.readers.workbooks import open_book

_LONGEST = 400  # characters of an equation, before a part of it becomes a step of its own
_MOST_STEPS = 2000


class _Formulas:
    """The measurement function of a workbook."""

    def __init__(self, path: Path, results: Sequence[str], inputs: Sequence[str]) -> None:
        self.book = open_book(path)
        self._graph = Graph(Evaluator(self.book))
        with at(path):
            self.named: Named = read_named(self._graph.evaluator, results, inputs)
            if not self.named.inputs:
                raise KragtenError("name each input with --input CELL=UCELL or CELL=U")
            self.inputs = {self.name(cell): cell for cell in self.named.inputs}
            self.outputs = {self.name(cell): cell for cell in self.named.results}
            self.warnings = self._doubts()

    def name(self, cell: Cell) -> str:
        home = next(iter(self.named.results))[0]
        tab = re.sub(r"[^A-Za-z0-9]", "", self.book.sheets[cell[0]])[:20]
        return a1(*cell[1:]) if cell[0] == home else f"tab{cell[0] + 1}_{tab}_{a1(*cell[1:])}"

    def label(self, cell: Cell) -> Label:
        return Label(description=next(iter(self._graph.texts_near(cell)), "")[:80])

    def value(self, cell: Cell) -> float:
        return self._graph.value(cell)

    def _doubts(self) -> list[str]:
        graph, label = self._graph, self.book.label
        try:
            kept = graph.unrecalculated(self.named.results)
            reached = {cell for result in self.named.results for cell in graph.cone(result, self.named.inputs)}
        except TooMuchWork:
            raise KragtenError("the result depends on too many cells to be followed") from None
        kept = [cell for cell in kept if cell in reached and cell not in self.named.inputs]
        for cell in kept:
            if self._upstream(cell) & self.named.inputs.keys():
                raise KragtenError(
                    f"{label(cell)} is on the way from an input to the result, and has {graph.evaluator.kept[cell]}"
                )
        doubts = (
            [f"{listed(map(label, kept))} cannot be recalculated; the stored value is taken as exact."] if kept else []
        )
        if unused := [label(cell) for cell in self.named.inputs if cell not in reached]:
            doubts.append(f"The result does not depend on {listed(unused)}, or only through another named input.")
        return doubts

    def _upstream(self, cell: Cell) -> set[Cell]:
        seen, stack = {cell}, [cell]
        while stack:
            stack += (fresh := [c for c in self.book.precedents(stack.pop()) if c not in seen])
            seen.update(fresh)
        return seen

    def with_numbers(self, numbers: Mapping[str, Value], purpose: str) -> dict[str, Value]:
        evaluator = Evaluator(self.book, {self.inputs[name]: x for name, x in numbers.items()})
        try:
            return {name: evaluator.value(cell) for name, cell in self.outputs.items()}
        except NotCarried as error:
            raise KragtenError(f"{error} depends on an input, and cannot be {purpose}") from None

    def evaluate(self, values: Mapping[str, Value], strict: bool = True) -> dict[str, Value]:
        count = max(map(np.size, values.values()))
        if count > 2 * len(self.inputs):
            found = self.with_numbers({n: x if np.ndim(x) else float(x) for n, x in values.items()}, "simulated")
            return {name: y if is_number(y) else np.nan for name, y in found.items()}
        # Kragten's few steps are taken one by one, which every function can do.
        points = [{name: float(np.broadcast_to(x, count)[i]) for name, x in values.items()} for i in range(count)]
        rows = [self.with_numbers(point, "stepped") for point in points]
        return {
            name: np.array([row[name] if is_number(row[name]) else np.nan for row in rows]) for name in self.outputs
        }

    def sensitivities(self, values: Mapping[str, Value]) -> Gradients:
        found = self.with_numbers({name: Dual(float(x), {name: 1.0}) for name, x in values.items()}, "differentiated")
        return {
            name: {str(k): v for k, v in y.gradient.items()} if isinstance(y, Dual) else {} for name, y in found.items()
        }

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        found = self.with_numbers({name: float(x) for name, x in values.items()}, "evaluated")
        return next((f"{name} gives {y}" for name, y in found.items() if not is_number(y)), None)


def _measurement(path: Path, results: Sequence[str], inputs: Sequence[str]) -> Measurement:
    formulas = _Formulas(path, results, inputs)
    quantities = tuple(
        Input(name, formulas.value(cell), formulas.named.inputs[cell], label=formulas.label(cell))
        for name, cell in formulas.inputs.items()
    )
    outputs = {name: formulas.label(cell) for name, cell in formulas.outputs.items()}
    return Measurement(
        str(path), f"{listed(outputs)} of {path.name}", formulas, quantities, outputs, {}, tuple(formulas.warnings)
    )


class _Written(Tracked):
    """A number that knows the equation which gives it. `rank` is how tightly that binds."""

    __slots__ = ("rank", "steps", "text", "value")

    def __init__(self, value: float, text: str, rank: int, steps: dict[str, str]) -> None:
        self.value, self.text, self.rank, self.steps = value, text, rank, steps

    def concrete(self) -> float:
        raise NotCarried

    def named(self, name: str) -> "_Written":
        self.steps[name] = self.text
        if len(self.steps) > _MOST_STEPS:
            raise KragtenError(f"the calculation has more than the limit of {_MOST_STEPS} steps")
        return _Written(self.value, name, 5, self.steps)

    def derived(self, operation: str, arguments: tuple[Value, ...], value: float) -> "_Written":
        def part(x: Value, floor: int) -> str:
            if isinstance(x, _Written) and (len(x.text) > _LONGEST or x.text.count("(") > 15):
                known = next((name for name, text in self.steps.items() if text == x.text), None)
                return known or x.named(f"part_{len(self.steps) + 1}").text
            text, rank = (
                (x.text, x.rank) if isinstance(x, _Written) else (repr(x).removesuffix(".0"), 5 if x >= 0 else 1)
            )
            return f"({text})" if rank < floor else text

        if operation in ("+", "-", "*", "/", "sum"):
            rank, sign = 2 if operation in "*/" else 1, operation.replace("sum", "+")
            text = f" {sign} ".join(part(x, rank + (i > 0)) for i, x in enumerate(arguments))
        elif operation in ("^", "neg"):
            rank, text = (
                (4, "^".join(part(x, 5) for x in arguments)) if operation == "^" else (1, f"-{part(arguments[0], 5)}")
            )
        elif operation in FUNCTIONS:
            rank, text = 5, f"{operation}({', '.join(part(x, 0) for x in arguments)})"
        else:
            raise NotCarried
        return _Written(value, text, rank, self.steps)


class _Writer(Evaluator):
    """Each cell that depends on an input becomes a named step."""

    def __init__(self, formulas: _Formulas, typed: Mapping[Cell, Value]) -> None:
        super().__init__(formulas.book, typed)
        self._name = formulas.name

    def run(self, cell: Cell) -> Value:
        result = super().run(cell)
        return result.named(self._name(cell)) if isinstance(result, _Written) else result


def _model(path: Path, results: Sequence[str], inputs: Sequence[str]) -> Model:
    formulas, steps = _Formulas(path, results, inputs), dict[str, str]()
    writer = _Writer(
        formulas, {cell: _Written(formulas.value(cell), name, 5, steps) for name, cell in formulas.inputs.items()}
    )
    with at(path):
        for name, cell in formulas.outputs.items():
            try:
                found = writer.value(cell)
            except NotCarried as error:
                raise KragtenError(
                    f"{error} depends on an input, and cannot be carried over into equations; `kragten budget` may work"
                ) from None
            if not isinstance(found, _Written):
                raise KragtenError(f"{formulas.book.label(cell)} depends on none of the inputs")
            steps.setdefault(name, found.text)
        document = {
            "title": f"{listed(formulas.outputs)} of {path.name}",
            "source": f"The formulas of {path.name}. Each step has the name of its cell there.",
            "assumptions": ["Cells that were not named as inputs are exact, and stand in the equations as numbers."],
            "equations": "".join(f"{name} = {text}\n" for name, text in steps.items()),
            "outputs": {
                name: {"description": formulas.label(cell).description} for name, cell in formulas.outputs.items()
            },
            "inputs": {
                name: {
                    "value": formulas.value(cell),
                    "u": formulas.named.inputs[cell],
                    "description": formulas.label(cell).description,
                }
                for name, cell in formulas.inputs.items()
            },
        }
        return replace(parse_model(document, path.name), warnings=tuple(formulas.warnings))


@dataclass(frozen=True)
class WorkbookSources(Sources):
    """A job whose model is a workbook, with its result and inputs named by their cells."""

    results: Sequence[str] = ()
    cells: Sequence[str] = ()

    def measurement(self) -> Measurement:
        return _measurement(Path(self.model), self.results, self.cells)

    def bound(self, extra: Sequence[Given] = ()) -> Model:
        return _model(Path(self.model), self.results, self.cells)
