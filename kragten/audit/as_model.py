"""Any workbook as a measurement model: through its own formulas, or carried over into equations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from kragten.audit.formulas.graph import Graph, TooMuchWork
from kragten.audit.formulas.labels import own_labels
from kragten.audit.named import NamedCells, read_named
from kragten.audit.rebuilding.draft import DraftQuantity, ModelDraft, Naming
from kragten.audit.rebuilding.equations import Writer
from kragten.audit.rebuilding.inputs import Carrier
from kragten.cells.address import Cell, a1
from kragten.cells.dual import Dual
from kragten.cells.errors import NotCarried
from kragten.cells.evaluator import Evaluator
from kragten.cells.values import Value, is_number
from kragten.common.errors import KragtenError, at, listed
from kragten.model.binding import Given
from kragten.model.components import Component
from kragten.model.expression import Numeric
from kragten.model.file import parse_model
from kragten.model.model import Measurement, Model
from kragten.model.quantities import Input, Label
from kragten.model.solving import Gradients
from kragten.model.specification import usable_doubts
from kragten.readers.sources import Sources
from kragten.readers.specifications import with_flags
from kragten.readers.workbooks import open_book

_LONGEST_NAME, _LONGEST_LABEL = 20, 80  # characters of a tab's name and of a description, that fit in a budget's row


class _Formulas:
    """The measurement function of a workbook."""

    def __init__(self, path: Path, results: Sequence[str], inputs: Sequence[str]) -> None:
        self.graph = Graph(Evaluator(open_book(path)))
        self.book, self.value = self.graph.book, self.graph.value
        with at(path):
            self.named: NamedCells = read_named(self.graph.evaluator, results, inputs)
            if not self.named.inputs:
                raise KragtenError("name each input with --input CELL=UCELL or CELL=U")
            self.inputs = {self.name(cell): cell for cell in self.named.inputs}
            self.outputs = {self.name(cell): cell for cell in self.named.results}
            self.warnings = tuple(self._doubts())
        self.title = f"{listed(self.outputs)} of {path.name}"

    def name(self, cell: Cell) -> str:
        home = next(iter(self.named.results))[0]
        tab = re.sub(r"[^A-Za-z0-9]", "", self.book.sheets[cell[0]])[:_LONGEST_NAME]
        return a1(*cell[1:]) if cell[0] == home else f"tab{cell[0] + 1}_{tab}_{a1(*cell[1:])}"

    def label(self, cell: Cell) -> Label:
        return Label(description=next(iter(own_labels(self.graph, cell)), "")[:_LONGEST_LABEL])

    def naming(self, number: int, quantity: DraftQuantity) -> Naming:
        name = f"part_{number}" if quantity.role else self.name(quantity.cell)
        return Naming(name, {"description": self.label(quantity.cell).description})

    def _doubts(self) -> list[str]:
        graph, label = self.graph, self.book.label
        try:
            kept = graph.unrecalculated(self.named.results)
            reached = {cell for result in self.named.results for cell in graph.upstream(result, self.named.inputs)}
        except TooMuchWork:
            raise KragtenError("the result depends on too many cells to be followed") from None
        kept = [cell for cell in kept if cell in reached and cell not in self.named.inputs]
        if own := next((c for c in kept if self.book.upstream([c]) & self.named.inputs.keys()), None):
            reason = graph.evaluator.kept[own]
            raise KragtenError(f"{label(own)} is on the way from an input to the result, and has {reason}")
        stored = listed(map(label, kept))
        doubts = [f"{stored} cannot be recalculated; the stored value is taken as exact."] if kept else []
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
            if cell not in self.graph.evaluator.kept:
                raise KragtenError(f"{self.book.label(cell)} cannot be {purpose}: it then has {reason}")
        return found

    def evaluate(self, values: Mapping[str, Numeric], strict: bool = True) -> dict[str, Numeric]:
        count = max(map(np.size, values.values()))
        if count > 2 * len(self.inputs):
            found = self.with_numbers({n: x if np.ndim(x) else float(x) for n, x in values.items()}, "simulated")
            return {name: y if is_number(y) else np.nan for name, y in found.items()}
        # Kragten's few steps are taken one by one, which every function can do.
        points = [{name: float(np.broadcast_to(x, count)[i]) for name, x in values.items()} for i in range(count)]
        rows = [self.with_numbers(point, "stepped") for point in points]
        return {y: np.array([row[y] if is_number(row[y]) else np.nan for row in rows]) for y in self.outputs}

    def sensitivities(self, values: Mapping[str, Numeric]) -> Gradients:
        if not any(map(np.ndim, values.values())):
            return self._gradients(values)
        rows = [self._gradients(dict(zip(values, point, strict=True))) for point in zip(*values.values(), strict=True)]
        return {y: {x: np.array([row[y].get(x, 0.0) for row in rows]) for x in self.inputs} for y in self.outputs}

    def _gradients(self, values: Mapping[str, float]) -> Gradients:
        found = self.with_numbers({name: Dual(float(x), {name: 1.0}) for name, x in values.items()}, "differentiated")
        return {name: cast(dict[str, float], y.gradient) if isinstance(y, Dual) else {} for name, y in found.items()}

    def why_undefined(self, values: Mapping[str, float]) -> str | None:
        found = self.with_numbers({name: float(x) for name, x in values.items()}, "evaluated")
        return next((f"{name} gives {y}" for name, y in found.items() if not is_number(y)), None)


@dataclass(frozen=True)
class WorkbookSources(Sources):
    """A job whose model is a workbook, with its result and inputs named by their cells."""

    results: Sequence[str] = ()
    cells: Sequence[str] = ()

    def measurement(self) -> Measurement:
        own = _Formulas(path := Path(self.name), self.results, self.cells)
        inputs = (Input(own.name(c), own.value(c), (Component(u),), own.label(c)) for c, u in own.named.inputs.items())
        outputs, against, notes = with_flags({name: own.label(c) for name, c in own.outputs.items()}, {}, self.flags)
        with at(path):
            notes += usable_doubts(against, has_curve=False)
        warnings = (*own.warnings, *notes)
        return Measurement(str(path), own.title, own, tuple(inputs), outputs, {}, warnings, specifications=against)

    def bound(self, stand_ins: Sequence[Given] | None = None) -> Model:
        own = _Formulas(path := Path(self.name), self.results, self.cells)
        carrier = Carrier(own.graph, draft := ModelDraft(), lambda _: None)
        carrier.take(own.named.inputs)
        writer = Writer(own.graph, draft, carrier.sites)
        with at(path):
            outputs = list(map(writer.output, own.named.results))
            quantities = draft.needed_by([*carrier.sites.inputs.values(), *outputs])
            names = {symbol: own.naming(i, quantity) for i, (symbol, quantity) in enumerate(quantities.items())}
            document = {
                "title": own.title,
                "source": f"The formulas of {path.name}. Each step has the name of its cell there.",
                "assumptions": [
                    "Cells that were not named as inputs are exact, and stand in the equations as numbers."
                ],
                **draft.document(outputs, names, lambda _: ""),
            }
            model = replace(parse_model(document, path.name), warnings=own.warnings)
        return replace(self, loaded=model).unbound
