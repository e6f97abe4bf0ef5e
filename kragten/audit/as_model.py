"""Any workbook as a measurement model: through its own formulas, or carried over into equations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kragten.audit.equations import ATOM, Writer, Written
from kragten.audit.formulas.graph import Graph, TooMuchWork
from kragten.audit.formulas.labels import own_labels
from kragten.audit.named import Named, read_named
from kragten.cells.address import Cell, a1
from kragten.cells.dual import Dual
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import NotCarried, Value, is_number
from kragten.common.errors import KragtenError, at, listed
from kragten.model.binding import Given
from kragten.model.components import Component
from kragten.model.file import parse_model
from kragten.model.model import Measurement, Model
from kragten.model.quantities import Input, Label
from kragten.model.solving import Gradients
from kragten.readers.sources import Sources
from kragten.readers.workbooks import open_book


class _Formulas:
    """The measurement function of a workbook."""

    def __init__(self, path: Path, results: Sequence[str], inputs: Sequence[str]) -> None:
        self._graph = Graph(Evaluator(open_book(path)))
        self.book = self._graph.book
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
        return Label(description=next(iter(own_labels(self._graph, cell)), "")[:80])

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
            if self.book.upstream([cell]) & self.named.inputs.keys():
                raise KragtenError(
                    f"{label(cell)} is on the way from an input to the result, and has {graph.evaluator.kept[cell]}"
                )
        doubts = (
            [f"{listed(map(label, kept))} cannot be recalculated; the stored value is taken as exact."] if kept else []
        )
        if graph.shown.book.as_displayed:
            doubts.append('The workbook is set to "precision as displayed"; here its formulas keep all their digits.')
        if unused := [label(cell) for cell in self.named.inputs if cell not in reached]:
            doubts.append(f"The result does not depend on {listed(unused)}, or only through another named input.")
        return doubts

    def with_numbers(self, numbers: Mapping[str, Value], purpose: str) -> dict[str, Value]:
        evaluator = Evaluator(self.book, {self.inputs[name]: x for name, x in numbers.items()})
        try:
            found = {name: evaluator.value(cell) for name, cell in self.outputs.items()}
        except NotCarried as error:
            raise KragtenError(f"{error} depends on an input, and cannot be {purpose}") from None
        for cell, reason in evaluator.kept.items():
            self.value(cell)  # it may lie in a branch that today's numbers do not take
            if cell not in self._graph.evaluator.kept:
                raise KragtenError(f"{self.book.label(cell)} cannot be {purpose}: it then has {reason}")
        return found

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
        if not any(map(np.ndim, values.values())):
            return self._gradients(values)
        rows = [self._gradients(dict(zip(values, point, strict=True))) for point in zip(*values.values(), strict=True)]
        return {y: {x: np.array([row[y].get(x, 0.0) for row in rows]) for x in self.inputs} for y in self.outputs}

    def _gradients(self, values: Mapping[str, float]) -> Gradients:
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
        Input(name, formulas.value(cell), (Component(formulas.named.inputs[cell]),), formulas.label(cell))
        for name, cell in formulas.inputs.items()
    )
    outputs = {name: formulas.label(cell) for name, cell in formulas.outputs.items()}
    return Measurement(
        str(path), f"{listed(outputs)} of {path.name}", formulas, quantities, outputs, {}, tuple(formulas.warnings)
    )


def _model(path: Path, results: Sequence[str], inputs: Sequence[str]) -> Model:
    formulas, steps = _Formulas(path, results, inputs), dict[str, str]()
    writer = Writer(
        formulas.book,
        formulas.name,
        {cell: Written(formulas.value(cell), name, ATOM, steps) for name, cell in formulas.inputs.items()},
    )
    with at(path):
        for name, cell in formulas.outputs.items():
            try:
                found = writer.value(cell)
            except NotCarried as error:
                raise KragtenError(
                    f"{error} depends on an input, and cannot be carried over into equations; `kragten budget` may work"
                ) from None
            if not isinstance(found, Written):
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

    def bound(self, stand_ins: Sequence[Given] = ()) -> Model:
        return _model(Path(self.model), self.results, self.cells)
