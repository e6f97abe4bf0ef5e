"""A line of the table that the sum does not reach."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise

from kragten._findings import Severity
from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, Offset, in_line, moved, offset
from kragten.audit.formulas.labels import COVERAGE_FACTOR, EXPANDED, UNCERTAINTY, called, holds, is_labelled, texts_left
from kragten.audit.formulas.roots import MAY_HOLD_A_ROOT, Root, root_in
from kragten.audit.roles.degrees import degree_of
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

_LONGEST_LINE = 500
_MOST_FOLLOWED = 30  # cells that are worked out from one


def line_of(cells: Iterable[Cell]) -> list[Cell]:
    """As many of these cells as share one row or one column."""
    cells = sorted(set(cells))
    ways = Counter((c[0], axis, c[axis]) for c in cells for axis in (2, 1)).most_common(1)
    return [c for (sheet, axis, place), _ in ways for c in cells if (c[0], c[axis]) == (sheet, place)]


def line_of_terms(budget: Budget) -> list[Cell]:
    """The cells that the sum names, squared or not, as far as they stand in line."""
    sums = budget.root.sums
    return line_of(next((c for c in t.path if c not in sums), t.cell) for t in budget.variances if t.cell not in sums)


def gaps_and_ends(line: list[Cell]) -> list[Cell]:
    """Of cells that are scattered along a line, only those right before and after."""
    if len(line) < 2:
        return []
    stride = Counter(offset(a, b) for a, b in pairwise(line)).most_common(1)[0][0]
    if len(line) == 2 and sum(stride) == 2:
        stride = (0, stride[1] // 2, stride[2] // 2)
    if not _is_compact(line, stride):
        step = (0, bool(stride[1]), bool(stride[2]))
        return [cell for cell in (moved(line[0], step, -1), moved(line[-1], step)) if min(cell[1:]) > 0]
    cells, filled = [moved(line[0], stride, -1)], set(line)
    while cells[-1] <= line[-1]:
        cells.append(moved(cells[-1], stride))
    return [cell for cell in cells if cell not in filled and min(cell[1:]) > 0]


def _is_compact(line: list[Cell], stride: Offset) -> bool:
    """They keep to a short stride, and fill most of the places."""
    places = [sum(offset(line[0], cell)) / sum(stride) for cell in line]
    return sum(stride) <= 3 and all(place.is_integer() for place in places) and places[-1] < 2 * len(line)


def lines_left_out(budget: Budget) -> Iterator[Fault]:
    graph, root, line = budget.graph, budget.root, line_of_terms(budget)
    if isinstance(budget.detail, Table) or len(line) < 2 or len(line) > _LONGEST_LINE:
        return
    if len({term.cell for term in budget.variances}) < len(budget.variances) == len(line) + 1:
        return  # one term stands in the place of another, which `counted_twice` reports
    reached = graph.cone(root.cell)
    consensus = Consensus(graph, line)
    copies = _continuing(line, lambda c: c not in reached and consensus.is_work and consensus.fits(c))
    others = _continuing(line, lambda c: c not in reached and _is_a_line_too(budget, line, c))
    squared = any(term.cell == line[0] != term.owner and term.base is not term.node for term in root.terms)
    missing = {
        cell: value**2 if squared else abs(value)
        for cell in copies or others
        if (value := graph.number(cell)) and not is_summed_elsewhere(graph, root, cell)
    }
    if missing:
        proved = copies and (len(line) > 2 or budget.result or _is_one_range(graph, root, line))
        yield left_out_fault(
            budget,
            missing,
            error_if(proved and not any(map(graph.readers, missing.keys() - _shares(graph, root, missing)))),
        )


def _shares(graph: Graph, root: Root, cells: Iterable[Cell]) -> set[Cell]:
    """The cells whose every reader leads nowhere, or reads the sum too, as a column of shares does."""
    return {
        cell
        for cell in cells
        if all(not graph.readers(r) or set(graph.sources(r)) & {root.cell, *root.sums} for r in graph.readers(cell))
    }


def _continuing(line: list[Cell], belongs: Callable[[Cell], bool]) -> list[Cell]:
    grown = list(line)
    while (fresh := [c for c in gaps_and_ends(grown) if belongs(c)]) and len(grown) < len(line) + _MOST_FOLLOWED:
        grown = sorted([*grown, *fresh])
    return [cell for cell in grown if cell not in line]


def _is_one_range(graph: Graph, root: Root, line: list[Cell]) -> bool:
    areas = (area for total in root.sums for area in graph.book.formula(graph.book.anchor(total)).areas)
    return any(area.holds(line[0]) and area.holds(line[-1]) for area in areas)


def _is_a_line_too(budget: Budget, line: list[Cell], cell: Cell) -> bool:
    """A number that is no copy, and that nothing uses, counts if it stands where only a term would."""
    graph, root = budget.graph, budget.root
    if not graph.number(cell) or cell == budget.result or not _shares(graph, root, [cell]):
        return False
    behind = graph.cone(cell)
    is_total = sum(in_line(c, line[0]) and in_line(c, line[-1]) for c in graph.sources(cell)) > 1
    if is_total or root.cell in behind or any(c in behind for c in line) or _is_another_version(graph, line, cell):
        return False
    if any(
        is_labelled(graph, cell, words) and not is_labelled(graph, line[0], words)
        for words in (COVERAGE_FACTOR, EXPANDED)
    ):
        return False
    down, one_range = line[0][2] == line[-1][2], _is_one_range(graph, root, line)
    totals = [total for total in root.sums if in_line(total, line[0]) and in_line(total, line[-1])]
    if one_range and any(line[-1] < cell < total and in_line(cell, total, 3) for total in totals):
        return True  # between the end of a range and its total
    if down and (one_range or line[0] < cell < line[-1]):
        return len(texts_left(graph, cell)) >= min(len(texts_left(graph, c)) for c in line[:5])
    own_label = any(map(UNCERTAINTY.search, texts_left(graph, cell))) if down else is_labelled(graph, cell, UNCERTAINTY)
    return own_label or degree_of(graph, cell) == 1 or (one_range and line[0] < cell)


def _is_another_version(graph: Graph, line: list[Cell], cell: Cell) -> bool:
    """As s/√n is, beside a term t·s/√n."""
    own = {c for c in graph.sources(cell) if degree_of(graph, c)}
    return any(own & set(graph.sources(c)) for c in line)


def is_summed_elsewhere(graph: Graph, root: Root, cell: Cell) -> bool:
    """A term that goes into another sum makes this root a subtotal, and no mistake."""
    queue = [cell]
    for current in queue:
        for reader in graph.readers(current)[:_MOST_FOLLOWED]:
            if reader not in root.sums and _adds_up(graph, reader):
                return True
            if reader not in queue and reader not in root.sums and len(queue) < _MOST_FOLLOWED:
                queue.append(reader)
    return False


def _adds_up(graph: Graph, cell: Cell) -> bool:
    other = root_in(graph, cell) if MAY_HOLD_A_ROOT.search(graph.book.formulas[cell]) else None
    return other is not None and len(other.terms) > 1


def left_out_fault(budget: Budget, missing: Mapping[Cell, float], severity: Severity) -> Fault:
    """`missing` has the variance that each cell would add."""
    graph, root = budget.graph, budget.root
    total = next((c for term in root.terms for c in reversed(term.path) if c in root.sums), root.cell)
    names = ", ".join(called(graph, cell, total) for cell in list(missing)[:4]) + " and more" * (len(missing) > 4)
    message = f"{holds(graph, total)}, which leaves out {names}."
    message += " It stands in line with the terms, and no other sum takes it." * (severity == "warning")
    should = root.with_variance(sum(missing.values()))
    fault = Fault("left-out", [total, root.cell, *missing], message, severity, should=should)
    return repaired_by(graph, fault, root.cell, total, edits.with_terms(graph, total, missing))
