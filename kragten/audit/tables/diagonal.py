"""Kragten tables: each column steps one input, once, by that input's own u."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import Graph, close, moved, offset
from kragten.audit.formulas.labels import holds
from kragten.audit.tables.lanes import Step
from kragten.audit.tables.table import Lane, Table, u_cell_of
from kragten.cells.address import Cell


class _Position(NamedTuple):
    """Where an input's u stands."""

    level: int = 0  # how many plain repetitions lead from the input to the cell beside which it stands
    turned: bool = False  # the values run down and their u across, as in the EURACHEM guide, or the other way round
    place: Cell | None = None

    @property
    def is_beside(self) -> bool:
        return not self.turned and self.place is not None and self.place[0] == 0 and 0 in self.place[1:]


@dataclass(frozen=True)
class _Diagonal:
    """The table's steps, and where most of them find their u, seen from the value."""

    graph: Graph
    table: Table
    steps: list[Step]
    usual: _Position

    @classmethod
    def of(cls, budget: Budget) -> "_Diagonal | None":
        table, graph = budget.detail, budget.graph
        if not isinstance(table, Table):
            return None
        steps = [step for lane in table.lanes for step in lane.comparison.steps]
        pairs = [(step.input, u) for step in steps if (u := u_cell_of(table, step))]
        votes = Counter(
            _Position(level, turned, offset(_turned(x) if turned else x, u))
            for first, u in dict.fromkeys(pairs)
            for level, x in enumerate(graph.aliases(first))
            for turned in (False, True)
        )
        usual = [key for key, count in votes.items() if (count > 1 or key.is_beside) and 2 * count >= len(pairs)]
        return cls(graph, table, steps, max(usual, key=lambda key: (votes[key], key.is_beside), default=_Position()))

    def own_u(self, x: Cell) -> Cell | None:
        level, turned, place = self.usual
        if not place:
            return None
        chain = self.graph.aliases(x)
        value = chain[min(level, len(chain) - 1)]
        cell = moved(_turned(value) if turned else value, place)
        return cell if 0 <= cell[0] < len(self.graph.book.sheets) and self.graph.number(cell) is not None else None

    def is_stepped(self, x: Cell) -> bool:
        return any(x in self.graph.aliases(step.input) or step.input in self.graph.aliases(x) for step in self.steps)

    def stepped(self, x: Cell, cell: Cell) -> str | None:
        """The formula that steps x as the other columns step theirs."""
        u = self.own_u(x)
        ratios = [
            s.size / size for s in self.steps if (c := u_cell_of(self.table, s)) and (size := self.graph.number(c))
        ]
        if u is None or not ratios:
            return None
        ratio = float(f"{sorted(ratios)[len(ratios) // 2]:.6g}")
        factor = "" if abs(ratio) == 1 else f"*{abs(ratio):g}"
        return f"{self.graph.name(x, cell)}{'+' if ratio > 0 else '-'}{self.graph.name(u, cell)}{factor}"

    def fault(self, rule: str, cell: Cell, formula: str, why: str, harmless: bool = False) -> Fault:
        message = f"{holds(self.graph, cell)}, and should hold ={formula}: {why}."
        return Fault(rule, [cell], message, repairs={cell: formula}, if_harmless="warning" if harmless else None)


def _turned(cell: Cell) -> Cell:
    return cell[0], cell[2], cell[1]


def wrong_copies(budget: Budget) -> Iterator[Fault]:
    """A cell that should repeat an input, or step it, and holds something else."""
    if not (diagonal := _Diagonal.of(budget)):
        return
    graph, lanes = budget.graph, diagonal.table.lanes
    by_formula = any(step.uses for step in diagonal.steps)
    inputs = {x for lane in lanes for x in lane.comparison.copies} | {step.input for step in diagonal.steps}
    for lane in lanes:
        for cell, other in lane.comparison.mismatches:
            if (x := next((c for c in graph.aliases(other) if c in inputs), None)) is None or not by_formula:
                continue
            typed = not graph.is_formula(cell)
            rule, name = "typed-number" if typed else "odd-formula", graph.name(x, cell)
            if not lane.step and not diagonal.is_stepped(x):
                if formula := diagonal.stepped(x, cell):
                    yield diagonal.fault(rule, cell, formula, f"it is the diagonal cell of {name}", typed)
            else:
                yield diagonal.fault(rule, cell, name, "off the diagonal each input keeps its value", typed)


def doubled_steps(budget: Budget) -> Iterator[Fault]:
    if not (diagonal := _Diagonal.of(budget)):
        return
    graph, lanes = budget.graph, diagonal.table.lanes
    for lane in lanes:
        alone = {
            other.step.input for other in lanes if other is not lane and other.step and len(other.comparison.steps) == 1
        }
        for step in lane.comparison.steps if len({s.input for s in lane.comparison.steps}) > 1 else ():
            if step.input in alone and not step.inline:
                why = "this column steps two inputs, and that one has a column of its own"
                yield diagonal.fault("diagonal", step.cell, graph.name(step.input, step.cell), why)


def repeated_steps(budget: Budget) -> Iterator[Fault]:
    """Two columns that step one input alike count it twice. The one that is out of order is the mistake."""
    if not (diagonal := _Diagonal.of(budget)):
        return
    graph, lanes = budget.graph, diagonal.table.lanes
    order = sorted({x for lane in lanes for x in lane.comparison.copies} | {step.input for step in diagonal.steps})
    twins = Counter((lane.step.input, lane.step.size) for lane in lanes if lane.step and lane.step.size)
    for position, lane in enumerate(lanes):
        step = lane.step
        if (
            step
            and twins[step.input, step.size] > 1
            and not step.inline
            and order[position : position + 1] != [step.input]
        ):
            alike = [s for s in diagonal.steps if (s.input, s.size, s.uses) == (step.input, step.size, step.uses)]
            if len(set(alike)) > 1 and (own := _unstepped(diagonal, lane)):
                first = diagonal.fault(
                    "diagonal", step.cell, graph.name(step.input, step.cell), "another column steps this input"
                )
                cell, formula = own
                message = f"{first.message} This column's step belongs in {graph.name(cell, step.cell)}, as ={formula}."
                yield Fault("diagonal", [step.cell, cell], message, repairs={**first.repairs, cell: formula})


def _unstepped(diagonal: _Diagonal, lane: Lane) -> tuple[Cell, str] | None:
    """The lane's copy of an input that has a u and no step, and the formula that would step it."""
    waiting = [
        (cell, formula)
        for x, cell in sorted(lane.comparison.copies.items(), key=lambda item: item[1])
        if not diagonal.is_stepped(x)
        and (u := diagonal.own_u(x))
        and diagonal.graph.value(u)
        and (formula := diagonal.stepped(x, cell))
    ]
    return waiting[0] if waiting else None


def missing_steps(budget: Budget) -> Iterator[Fault]:
    if not (diagonal := _Diagonal.of(budget)):
        return
    for lane in diagonal.table.lanes:
        if not lane.step and not lane.comparison.mismatches and (own := _unstepped(diagonal, lane)):
            fault = diagonal.fault("diagonal", *own, "this column steps no input, so one uncertainty is missing")
            holder = [lane.difference.holder] if lane.difference else []
            yield Fault(fault.rule, [*fault.cells, *holder], fault.message, repairs=fault.repairs)


def wrong_uncertainties(budget: Budget) -> Iterator[Fault]:
    if not (diagonal := _Diagonal.of(budget)):
        return
    graph = budget.graph
    inputs = {step.input for step in diagonal.steps}
    for step in diagonal.steps:
        used, own = u_cell_of(diagonal.table, step), diagonal.own_u(step.input)
        if not used or not own or step.inline or not (formula := diagonal.stepped(step.input, step.cell)):
            continue
        owner = next((x for x in inputs if x != step.input and diagonal.own_u(x) == used), None)
        if used != own and (owner or used in inputs):
            why = f"{graph.name(used, step.cell)} is " + (
                f"the uncertainty of {graph.name(owner, step.cell)}" if owner else "a value"
            )
            yield diagonal.fault("diagonal", step.cell, formula, why, harmless=True)
        elif used == own and _is_twice(diagonal, step):
            yield diagonal.fault("diagonal", step.cell, formula, "it steps by twice what the other columns do")


def _is_twice(diagonal: _Diagonal, step: Step) -> bool:
    """Only where the rest step by u itself: beside half-widths and U, an input's own u would look doubled."""
    ratios = {
        s.cell: abs(s.size / u)
        for s in diagonal.steps
        if (c := u_cell_of(diagonal.table, s)) and (u := diagonal.graph.number(c))
    }
    return (
        close(ratios.pop(step.cell, 0.0), 2, 1e-4) and bool(ratios) and all(close(r, 1, 1e-4) for r in ratios.values())
    )


def inputs_without_column(budget: Budget) -> Iterator[Fault]:
    diagonal = _Diagonal.of(budget)
    if not diagonal or not diagonal.steps:
        return
    graph, table = budget.graph, diagonal.table
    waiting = [x for x in table.lanes[0].comparison.copies if not diagonal.is_stepped(x)]
    gradient = graph.gradient(table.base, {*waiting, *(step.input for step in diagonal.steps)})
    for x in waiting:
        u = diagonal.own_u(x)
        part = gradient.get(x, 0.0) * graph.value(u) / budget.scale if u and u not in gradient else 0.0
        if u and abs(part) > 1e-6 * budget.root.value and not graph.rests_on_trial(u):
            message = f"The input {graph.name(x, u)} has an uncertainty in {graph.name(u, u)}, but no column steps it."
            yield Fault(
                "left-out", [u, budget.root.cell], message, "warning", should=budget.root.with_variance(part**2)
            )


def idle_columns(budget: Budget) -> Iterator[Fault]:
    """A column that steps nothing, where no u was found that it should step."""
    if not (diagonal := _Diagonal.of(budget)):
        return
    for lane in diagonal.table.lanes:
        # With several outputs, a column may step an input on which this one does not depend.
        if all(map(diagonal.is_stepped, lane.comparison.copies)):
            continue
        if lane.difference and not lane.step and not lane.comparison.mismatches and lane.cell != budget.result:
            message = (
                f"The column of {budget.graph.name(lane.cell, lane.cell)} steps no input. "
                "That is right only if its input is exact."
            )
            yield Fault("diagonal", [lane.cell, lane.difference.holder], message, "warning")
