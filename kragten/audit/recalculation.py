"""What recalculating a workbook shows, before any budget is looked at."""

from collections.abc import Iterator

from kragten._findings import Finding
from kragten._udf_calls import plain_rows
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.labels import content
from kragten.cells.address import Cell
from kragten.cells.evaluator import CIRCULAR, Evaluator
from kragten.cells.stale import Stale
from kragten.cells.values import Error, Grid, Value

_MOST_CELLS = 200


def _labels(graph: Graph, cells: list[Cell]) -> tuple[str, ...]:
    return tuple(map(graph.book.label, sorted(cells)[:_MOST_CELLS]))


def kept_findings(graph: Graph) -> Iterator[Finding]:
    reasons: dict[str, list[Cell]] = {}
    for cell, reason in graph.evaluator.kept.items():
        reasons.setdefault(reason, []).append(cell)
    for reason, cells in reasons.items():
        if reason == CIRCULAR:
            message = (
                "These formulas depend on themselves, so their values rest on Excel's iteration settings, or on none."
            )
            yield Finding("circular-reference", "error", _labels(graph, cells), message)
        else:
            message = (
                f"Not recalculated, because of {reason}: {len(cells)} cell{'s' * (len(cells) > 1)}. "
                "Their stored values are used."
            )
            yield Finding("not-recalculated", "note", _labels(graph, cells), message)


def stale_finding(graph: Graph, stale: Stale, budget_cells: set[Cell]) -> Iterator[Finding]:
    if stale.causes:
        cell = min(stale.causes)
        shown = [c for c in stale.all if c in budget_cells]
        figures = "; ".join(
            f"{graph.book.label(c)} shows {_shown(graph.book.stored[c])} and works out to {_shown(graph.value(c))}"
            for c in dict.fromkeys([cell, *shown[:2]])
        )
        message = (
            f"The results saved in {len(stale.all)} cells are not those of their formulas: {figures}. "
            "Recalculate (Ctrl+Alt+F9) and save."
        )
        cells = (*_labels(graph, stale.causes), *(graph.book.label(c) for c in shown[:20] if c not in stale.causes))
        yield Finding("stale-result", "error" if shown else "warning", cells, message)


def _shown(value: Value) -> str:
    return f"{value:.10g}" if type(value) is float else f"'{value}'"


def failed_roots(graph: Graph, cells: list[Cell]) -> Iterator[Finding]:
    """A root that ends in an error cannot be followed. Blank templates are full of #DIV/0!, which is left alone."""
    failed = [
        c
        for c in cells
        if isinstance(v := graph.value(c), Error) and v.code != "#DIV/0!" and not graph.unrecalculated([c])
    ]
    if failed:
        message = (
            f"{graph.book.label(failed[0])} holds {content(graph, failed[0])} and gives {graph.value(failed[0])}. "
            "If it is an uncertainty, it cannot be judged; look for text in an input, or a negative variance."
        )
        yield Finding("error-value", "warning", _labels(graph, failed), message)


def co2_notes(graph: Graph) -> Iterator[Finding]:
    calls = [cell for cell, text in graph.book.formulas.items() if "co2_all_in_one(" in text.lower()]
    seen: list[object] = []
    for cell in calls[:50]:
        from kragten import udf  # here, since it imports xlwings, which is slow

        for arguments in _arguments(graph, cell):
            if arguments not in seen and not (arguments[3:] and arguments[3][0][0]):
                seen.append(arguments)
                if isinstance(rows := udf.co2_all_in_one(*arguments[:3], True), list):
                    figures = "; ".join(f"{label} = {value:.8g}, U = {big:.3g}" for label, value, big in rows)
                    message = (
                        "co2_all_in_one departs from the GUM, as published. The corrected figures (k = 2) are: "
                        f"{figures}."
                    )
                    yield Finding("published-macro", "note", (graph.book.label(cell),), message)


def _arguments(graph: Graph, cell: Cell) -> list[list[list[list[object]]]]:
    found = []

    def note(*arguments: Grid) -> Value:
        found.append([plain_rows(grid) for grid in arguments])
        return 0.0

    Evaluator(
        graph.book, None, None, {**graph.evaluator.supplied, "CO2_ALL_IN_ONE": note}, graph.evaluator, {cell}
    ).value(cell)
    return [arguments for arguments in found if len(arguments) >= 3]
