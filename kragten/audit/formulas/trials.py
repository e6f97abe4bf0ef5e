"""Evaluators for a workbook that was changed in memory."""

from collections.abc import Callable, Sequence
from typing import Self, cast

from kragten.cells.address import Cell
from kragten.cells.evaluator import Evaluator
from kragten.cells.functions.registry import Function, Lazy
from kragten.cells.traced import Tracer
from kragten.cells.values import Argument, Result, is_number

_WORK_A_FORMULA = 15


class TrialEvaluator(Evaluator):
    """Counts its work. If `ungated`, an IF that would leave its cell empty takes its other branch.

    A template hides its figures until its own checks accept the data, which trial numbers cannot promise.
    """

    def following(self, earlier: Evaluator, changing: set[Cell], ungated: bool, charge: Callable[[int], None]) -> Self:
        self.borrow_ranges(earlier, changing)
        self.ungated, self.charge = ungated, charge
        return self

    def run(self, cell: Cell) -> Argument:
        self.charge(_WORK_A_FORMULA)
        return super().run(cell)

    def call(self, function: Function, arguments: Sequence[object]) -> Result:
        result = super().call(function, arguments)
        if self.ungated and function.name == "IF" and type(result) is str and not result.strip(" -"):
            return next(filter(is_number, (cast(Lazy, branch).value() for branch in arguments[1:])), result)
        return result


class TrialTracer(TrialEvaluator, Tracer):
    pass
