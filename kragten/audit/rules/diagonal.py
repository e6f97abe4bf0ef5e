"""Kragten tables: each column steps one input, once, by that input's own u."""

from collections import Counter
from collections.abc import Iterator

from kragten.audit.budget import Budget
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import close
from kragten.audit.reading.kragten.comparison import Step
from kragten.audit.reading.kragten.diagonal import Diagonal
from kragten.audit.reading.kragten.table import Column, u_cell_of
from kragten.cells.address import Cell

_RULE = "diagonal"


def diagonal(budget: Budget) -> Iterator[Fault]:
    """A column of a Kragten table steps no input, two inputs, or one input by another's u.

    Wrong: Kragten!E3 =$B3+$C2
    Right: Kragten!E3 =$B3+$C3
    """
    for table in budget.kragten.sides if budget.kragten else ():
        steps = Diagonal.of(budget.graph, table)
        for way in (_wrong_copies, _doubled_steps, _repeated_steps, _missing_steps, _wrong_uncertainties):
            yield from way(steps)


def _fault(rule: str, reason: str, cell: Cell, formula: str, harmless: bool = False, **facts: object) -> Fault:
    return Fault(rule, reason, [cell], facts, "error", [{cell: formula}], if_harmless="warning" if harmless else None)


def _wrong_copies(steps: Diagonal) -> Iterator[Fault]:
    """A cell that should repeat an input, or step it, and holds something else."""
    graph, columns = steps.graph, steps.table.columns
    inputs = {x for column in columns for x in column.comparison.copies} | {step.input for step in steps.steps}
    for column in columns if any(step.uses for step in steps.steps) else ():
        for cell, other in column.comparison.mismatches:
            if (x := next((c for c in graph.aliases(other) if c in inputs), None)) is None:
                continue
            typed = not graph.is_formula(cell)
            rule = "typed-number" if typed else "odd-formula"
            if column.step or steps.is_stepped(x):
                yield _fault(rule, "off the diagonal", cell, graph.name(x, cell), typed)
            elif formula := steps.stepped(x, cell):
                yield _fault(rule, "diagonal", cell, formula, typed, x=x)


def _doubled_steps(steps: Diagonal) -> Iterator[Fault]:
    columns = steps.table.columns
    for column in (c for c in columns if len({s.input for s in c.comparison.steps}) > 1):
        alone = {c.step.input for c in columns if c is not column and c.step and len(c.comparison.steps) == 1}
        for step in (s for s in column.comparison.steps if s.input in alone and not s.inline):
            yield _fault(_RULE, "two inputs", step.cell, steps.graph.name(step.input, step.cell))


def _repeated_steps(steps: Diagonal) -> Iterator[Fault]:
    """Two columns that step one input alike count it twice. The one that is out of order is the mistake."""
    columns = steps.table.columns
    order = sorted({x for column in columns for x in column.comparison.copies} | {step.input for step in steps.steps})
    twins = Counter((c.step.input, c.step.size) for c in columns if c.step and c.step.size)
    for i, (column, step) in enumerate((c, c.step) for c in columns):
        if step and twins[step.input, step.size] > 1 and not step.inline and order[i : i + 1] != [step.input]:
            alike = {s for s in steps.steps if (s.input, s.size, s.uses) == (step.input, step.size, step.uses)}
            if len(alike) > 1 and (own := _unstepped(steps, column)):
                repair = {step.cell: steps.graph.name(step.input, step.cell), own[0]: own[1]}
                yield Fault(_RULE, "repeated", list(repair), {}, "error", [repair])


def _unstepped(steps: Diagonal, column: Column) -> tuple[Cell, str] | None:
    """The column's copy of an input that has a u and no step, and the formula that would step it."""
    for x, cell in sorted(column.comparison.copies.items(), key=lambda item: item[1]):
        u = None if steps.is_stepped(x) else steps.own_u(x)
        if u and steps.graph.value(u) and (formula := steps.stepped(x, cell)):
            return cell, formula
    return None


def _missing_steps(steps: Diagonal) -> Iterator[Fault]:
    for column in (c for c in steps.table.columns if not c.step and not c.comparison.mismatches):
        holder = [column.difference.holder] if column.difference else []
        if own := _unstepped(steps, column):
            yield Fault(_RULE, "no step", [own[0], *holder], {}, "error", [dict([own])], if_harmless=None)
        # With several outputs, a column may step an input on which this one does not depend.
        elif holder and column.cell != steps.table.base and not all(map(steps.is_stepped, column.comparison.copies)):
            yield Fault(_RULE, "idle", [column.cell, *holder], {}, "warning")


def _wrong_uncertainties(steps: Diagonal) -> Iterator[Fault]:
    inputs = {step.input for step in steps.steps}
    for step in (s for s in steps.steps if not s.inline):
        used, own = u_cell_of(steps.table, step), steps.own_u(step.input)
        if not used or not own or (used == own and not _is_twice(steps, step)):
            continue
        owner = next((x for x in inputs if x != step.input and steps.own_u(x) == used), None)
        if (formula := steps.stepped(step.input, step.cell)) and (used == own or owner or used in inputs):
            reason = "twice" if used == own else "other u" if owner else "a value"
            yield _fault(_RULE, reason, step.cell, formula, used != own, used=used, owner=owner)


def _is_twice(steps: Diagonal, step: Step) -> bool:
    """Only where the rest step by u itself: beside half-widths and U, an input's own u would look doubled."""

    def ratio(one: Step) -> float | None:
        u = steps.graph.number(cell) if (cell := u_cell_of(steps.table, one)) else None
        return abs(one.size / u) if u else None

    if not close(ratio(step) or 0.0, 2, 1e-4):
        return False
    others = [r for one in steps.steps if one.cell != step.cell and (r := ratio(one))]
    return bool(others) and all(close(r, 1, 1e-4) for r in others)
