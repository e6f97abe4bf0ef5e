"""What recalculating a workbook shows, before any budget is looked at."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from kragten.audit.faults import MATERIAL
from kragten.audit.formulas.graph import Graph, close
from kragten.audit.formulas.labels import content
from kragten.audit.proof import ROUNDED
from kragten.audit.report import AuditedBudget
from kragten.cells.address import Cell
from kragten.cells.errors import Error
from kragten.cells.evaluator import CIRCULAR, EXPORTED, Evaluator
from kragten.cells.stale import Stale, for_lack_of_a_prefix
from kragten.cells.values import Grid, Value
from kragten.common.errors import listed
from kragten.common.findings import Finding
from kragten.common.text import counted
from kragten.functions.calls import plain_rows

_MOST_CELLS = 200  # that a finding on the recalculation lists
_MOST_CALLS = 50  # of the macro, each of which takes milliseconds to correct


def _labels(graph: Graph, cells: list[Cell]) -> tuple[str, ...]:
    return tuple(map(graph.book.label, sorted(cells)[:_MOST_CELLS]))


def kept_findings(graph: Graph) -> Iterator[Finding]:
    reasons: dict[str, list[Cell]] = {}
    for cell, reason in graph.shown.kept.items():
        reasons.setdefault(reason, []).append(cell)
    for reason, cells in reasons.items():
        if reason == CIRCULAR:
            message = "These formulas depend on themselves, and iteration is switched off, so they have no value."
            yield Finding("circular-reference", "error", _labels(graph, cells), message)
        else:
            use = "taken as data, as if they were typed" if reason == EXPORTED else "used"
            message = f"Not recalculated, because of {reason}: {counted(len(cells), 'cell')}."
            message += f" Their stored values are {use}."
            yield Finding("not-recalculated", "note", _labels(graph, cells), message)


def iteration_finding(graph: Graph) -> Iterator[Finding]:
    """The finding on iterated cells. Excel stops at changes of 0.001, which may be too soon for a small quantity."""
    if cells := sorted(graph.shown.loops):
        pairs = ((c, graph.book.stored.get(c), graph.as_shown(c)) for c in cells)
        short = [(c, x, y) for c, x, y in pairs if x and y and type(x) is float and not close(x, y, MATERIAL)]
        message = "The workbook solves these cells by iteration. They were iterated until they stood still."
        if short:
            cell, saved, settled = short[0]
            message += (
                f" {graph.book.label(cell)} shows {saved:.6g} and settles at {settled:.6g}, so the saved iteration "
                "stopped early or is stale. Allow more iterations and a smaller change, under Options, Formulas."
            )
        yield Finding("iteration", "warning" if short else "note", _labels(graph, cells), message)


def precision_finding(graph: Graph, budgets: Iterable[AuditedBudget]) -> Iterator[Finding]:
    if not graph.shown.book.as_displayed:
        return
    message = (
        'The workbook is set to "precision as displayed", so each formula keeps only the digits that its cell shows. '
        "Its budgets were judged with all digits."
    )
    cells = [graph.book.labelled(budget.u_cell) for budget in budgets if budget.u_cell]
    pairs = ((cell, graph.as_shown(cell) or 0.0, graph.number(cell) or 0.0) for cell in cells)
    spoilt = [(cell, shown, whole) for cell, shown, whole in pairs if not close(shown, whole, ROUNDED)]
    if spoilt:
        cell, shown, whole = spoilt[0]
        message += f" The rounding makes {graph.book.label(cell)} {shown:.5g} instead of {whole:.5g}."
    cells = [cell for cell, _, _ in spoilt]
    yield Finding("precision-as-displayed", "warning" if spoilt else "note", _labels(graph, cells), message)


def stale_findings(graph: Graph, stale: Stale, budget_cells: set[Cell]) -> Iterator[Finding]:
    unknown = for_lack_of_a_prefix(graph.shown, stale.causes)
    if outdated := [cell for cell in stale.causes if cell not in unknown]:
        yield _differing(graph, "stale-result", stale, outdated, budget_cells, "Recalculate (Ctrl+Alt+F9) and save.")
    if unknown:
        names = listed(dict.fromkeys(name for own in unknown.values() for name in own))
        advice = (
            f"The file names {names} without the prefix _xlfn., as a script may write it. A spreadsheet then does not "
            "know the function, and gives #NAME?, or what IFERROR puts in its place. Enter the formula again in "
            "Excel, or add the prefix in the script."
        )
        yield _differing(graph, "missing-prefix", stale, list(unknown), budget_cells, advice)


def _differing(graph: Graph, rule: str, stale: Stale, causes: list[Cell], ends: set[Cell], advice: str) -> Finding:
    book, spoilt = graph.book, stale.spoilt_by(causes)
    shown = [cell for cell in spoilt if cell in ends]
    values = {cell: (book.stored[cell], graph.shown.value(cell)) for cell in [min(causes), *shown[:2]]}
    pairs = {c: [f"{x:.10g}" if type(x) is float else f"'{x}'" for x in both] for c, both in values.items()}
    figures = "; ".join(f"{book.label(c)} shows {saved} and works out to {due}" for c, (saved, due) in pairs.items())
    message = f"What is saved in {counted(len(spoilt), 'cell')} is not what the formula gives: {figures}. {advice}"
    cells = (*_labels(graph, causes), *(book.label(cell) for cell in shown[:_MOST_CELLS] if cell not in causes))
    return Finding(rule, "error" if shown else "warning", cells, message)


def failed_roots(graph: Graph, cells: list[Cell]) -> Iterator[Finding]:
    """A warning for roots that end in an error, but for #DIV/0!, of which blank templates are full."""
    wrong = (c for c in cells if isinstance(value := graph.value(c), Error) and value.code != "#DIV/0!")
    failed = [cell for cell in wrong if not graph.unrecalculated([cell])]
    if failed:
        message = (
            f"{graph.book.label(failed[0])} holds {content(graph, failed[0])} and gives {graph.value(failed[0])}. "
            "If it is an uncertainty, it cannot be judged; look for text in an input, or a negative variance."
        )
        yield Finding("error-value", "warning", _labels(graph, failed), message)


def co2_notes(graph: Graph) -> Iterator[Finding]:
    calls: dict[str, tuple[Cell, list[Any]]] = {}

    def note(*arguments: Grid) -> Value:
        calls.setdefault(repr(rows := [plain_rows(grid) for grid in arguments]), (cell, rows))
        return 0.0

    supplied = {**graph.evaluator.supplied, "CO2_ALL_IN_ONE": note}
    for cell in graph.index.matching(re.compile(r"(?i)co2_all_in_one\("))[:_MOST_CALLS]:
        Evaluator(graph.book, None, None, supplied, graph.evaluator, {cell}).value(cell)
    for cell, own in (call for call in calls.values() if len(call[1]) > 2 and not any(x[0][0] for x in call[1][3:])):
        from kragten.functions.macros import co2_table

        with suppress(ArithmeticError, ValueError):
            rows = co2_table(own[0], own[1], own[2], corrected=True)
            figures = "; ".join(f"{label} = {value:.8g}, U = {expanded:.3g}" for label, value, expanded in rows)
            message = "co2_all_in_one departs from the GUM, as published. The corrected figures (k = 2) are:"
            yield Finding("published-macro", "note", (graph.book.label(cell),), f"{message} {figures}.")
