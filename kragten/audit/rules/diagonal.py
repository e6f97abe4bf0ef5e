"""Kragten tables: each column steps one input, once, by that input's own u."""

from collections.abc import Iterator
from itertools import chain

from kragten.audit.budget import SheetBudget
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import close
from kragten.audit.reading.kragten.table import SAME_STEP, Diagonal, KragtenColumn
from kragten.cells.address import Cell

_RULE = "diagonal"


def diagonal(budget: SheetBudget) -> Iterator[Fault]:
    """A column of a Kragten table steps no input, two inputs, or one input by another's u.

    Wrong: Kragten!E3 =$B3+$C2
    Right: Kragten!E3 =$B3+$C3
    """
    for table in budget.kragten.sides if budget.kragten else ():
        steps = Diagonal(budget.graph, table)
        for column in table.columns:
            yield from chain(_wrong_copies(steps, column), _wrong_steps(steps, column))
            holder = [column.difference.holder] if column.difference else []
            if column.step or column.comparison.mismatches:
                continue
            if own := steps.unstepped(column):
                yield Fault(_RULE, "no step", [*own, *holder], {}, "error", [own], if_harmless=None)
            # With several outputs, a column may step an input on which this one does not depend.
            elif holder and column.cell != table.base and not all(map(steps.is_stepped, column.comparison.copies)):
                yield Fault(_RULE, "idle", [column.cell, *holder], {}, "warning")


def _fault(rule: str, reason: str, cell: Cell, formula: str, harmless: bool = False, **facts: object) -> Fault:
    return Fault(rule, reason, [cell], facts, "error", [formula], if_harmless="warning" if harmless else None)


def _wrong_copies(steps: Diagonal, column: KragtenColumn) -> Iterator[Fault]:
    """A cell that should repeat an input, or step it, and holds something else."""
    graph = steps.graph
    for cell, other in column.comparison.mismatches if any(step.uses for step in steps.table.steps) else ():
        x, typed = next((c for c in graph.aliases(other) if c in steps.inputs), None), not graph.is_formula(cell)
        rule = "typed-number" if typed else "odd-formula"
        if x and (column.step or steps.is_stepped(x)):
            yield _fault(rule, "off the diagonal", cell, graph.name(x, cell), typed)
        elif x and (formula := steps.stepped(x, cell)):
            yield _fault(rule, "diagonal", cell, formula, typed, x=x)


def _wrong_steps(steps: Diagonal, column: KragtenColumn) -> Iterator[Fault]:
    table, own = steps.table, column.comparison.steps
    for step in (step for step in own if not step.inline):
        others = [c.step for c in table.columns if c is not column and c.step and c.step.input == step.input]
        link, used, due = steps.graph.name(step.input, step.cell), table.u_cell_of(step), steps.own_u(step.input)
        # Of two columns that step one input alike, the one that is out of order is the mistake.
        has_a_twin = any(s.size == step.size and s != step for s in others)
        is_repeated = has_a_twin and steps.inputs[table.columns.index(column) :][:1] != [step.input]
        if len({s.input for s in own}) > 1 and any(c.comparison.steps == [s] for s in others for c in table.columns):
            yield _fault(_RULE, "two inputs", step.cell, link)
        elif step.size and is_repeated and (missing := steps.unstepped(column)):
            yield Fault(_RULE, "repeated", [step.cell, *missing], {}, "error", [{step.cell: link, **missing}])
        elif used and due and (formula := steps.stepped(step.input, step.cell)):
            owner = next((s.input for s in table.steps if used != due and steps.own_u(s.input) == used), None)
            is_double = step.size and close(abs(step.size), 2 * abs(steps.graph.figure(used)), SAME_STEP)
            # Only where the rest step by u itself: beside half-widths and U, an input's own u would look doubled.
            if used == due and abs(steps.ratio) == 1 and is_double:
                yield _fault(_RULE, "twice", step.cell, formula)
            elif owner or (used != due and steps.is_stepped(used)):
                yield _fault(_RULE, "other u" if owner else "a value", step.cell, formula, True, used=used, owner=owner)
