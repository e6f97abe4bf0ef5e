"""A line of the table that the sum does not reach."""

from collections.abc import Callable, Iterator, Mapping

from kragten.audit.budgets import Budget
from kragten.audit.copies.consensus import Consensus
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, in_line
from kragten.audit.formulas.labels import COVERAGE_FACTOR, EXPANDED, UNCERTAINTY, called, holds, is_labelled, texts_left
from kragten.audit.formulas.layout import gaps_and_ends, line_of
from kragten.audit.formulas.products import is_operation
from kragten.audit.formulas.roots import Root
from kragten.audit.roles.degrees import degree_of
from kragten.audit.roles.multiples import combines
from kragten.audit.tables.table import Table
from kragten.cells.address import Area, Cell
from kragten.cells.traced import cells_in
from kragten.common.findings import Severity

_LONGEST_LINE = 500
_MOST_FOLLOWED = 30  # cells that are worked out from one, or that continue a line


def line_of_terms(budget: Budget) -> list[Cell]:
    """The cells that the sum names, squared or not, as far as they stand in line."""
    sums, terms = budget.root.sums, budget.variances
    own = [next((c for c in term.path if c not in sums), term.cell) for term in terms if term.cell not in sums]
    rivals = [c for term in terms if term.owner in sums and is_operation(term.base, "max") for c in cells_in(term.base)]
    return line_of([*own, *rivals])


def lines_left_out(budget: Budget) -> Iterator[Fault]:
    graph, root, line = budget.graph, budget.root, line_of_terms(budget)
    if isinstance(budget.detail, Table) or len(line) > _LONGEST_LINE or (len(line) < 2 and _has_more(graph, root)):
        return
    if len({term.cell for term in budget.variances}) < len(budget.variances) == len(line) + 1:
        return  # one term stands in the place of another, which `counted_twice` reports
    # A line that the sum names is switched off, as by SUMIF, and not forgotten.
    reached = {*graph.cone(root.cell), *(cell for total in root.sums[:3] for cell in graph.book.precedents(total))}
    consensus = Consensus(graph, line)
    copies = _continuing(line, lambda c: c not in reached and consensus.is_work and consensus.fits(c))
    others = _continuing(line, lambda c: c not in reached and _is_a_line_too(budget, line, c))
    squared = any(term.cell in line and term.base is not term.node and term.cell != term.owner for term in root.terms)
    missing = {
        cell: value**2 if squared else abs(value)
        for cell in copies or others
        if (value := graph.number(cell)) and not is_summed_elsewhere(graph, root, cell)
    }
    if missing:
        is_table = len(line) > 2 or (len(line) == 2 and (budget.result or _is_one_range(graph, root, line)))
        # A second root over some of the lines is a variant of the budget, such as that of an ideal device.
        is_only_sum = not is_summed_elsewhere(graph, root, line[0], later=False)
        proved = copies and is_table and is_only_sum and all(_serves_nothing(graph, root, cell) for cell in missing)
        yield left_out_fault(budget, missing, error_if(proved))


def _has_more(graph: Graph, root: Root) -> bool:
    """More than one term, or a cell for another that is blank today."""
    return len(root.terms) > 1 or any(not a.is_cell or graph.value(a.first) is None for a in _summed(graph, root))


def _summed(graph: Graph, root: Root) -> Iterator[Area]:
    return (area for total in root.sums for area in graph.book.formula(graph.book.anchor(total)).areas)


def _serves_nothing(graph: Graph, root: Root, cell: Cell) -> bool:
    """Its every reader leads nowhere, or reads the sum too, as a column of shares does."""
    total = {root.cell, *root.sums}
    return all(not graph.readers(r) or not total.isdisjoint(graph.sources(r)) for r in graph.readers(cell))


def _continuing(line: list[Cell], belongs: Callable[[Cell], bool]) -> list[Cell]:
    grown = list(line)
    while len(grown) < len(line) + _MOST_FOLLOWED and (fresh := list(filter(belongs, gaps_and_ends(grown)))):
        grown = sorted([*grown, *fresh])
    return [cell for cell in grown if cell not in line]


def _is_one_range(graph: Graph, root: Root, line: list[Cell]) -> bool:
    return len(line) > 1 and any(area.holds(line[0]) and area.holds(line[-1]) for area in _summed(graph, root))


def _is_a_line_too(budget: Budget, line: list[Cell], cell: Cell) -> bool:
    """A number that is no copy, and that nothing uses, counts if it stands where only a term would."""
    graph, root = budget.graph, budget.root
    if not graph.number(cell) or cell == budget.result or not _serves_nothing(graph, root, cell):
        return False
    if _is_no_source(graph, root, line, cell):
        return False
    down, one_range = cell[2] == line[0][2], _is_one_range(graph, root, line)
    totals = [total for total in root.sums if in_line(total, line[0]) and in_line(total, cell, 3)]
    if (one_range or len(line) == 1) and any(line[-1] < cell < total for total in totals):
        return True  # between the last term and the total
    if down and (one_range or line[0] < cell < line[-1]):
        return len(texts_left(graph, cell)) >= min(len(texts_left(graph, c)) for c in line[:5])
    named = any(map(UNCERTAINTY.search, texts_left(graph, cell))) if down else is_labelled(graph, cell, UNCERTAINTY)
    return named or degree_of(graph, cell) == 1 or (one_range and line[0] < cell)


def _is_no_source(graph: Graph, root: Root, line: list[Cell], cell: Cell) -> bool:
    """It is a total, a k, a U, or another version of a term, as s/√n is beside t·s/√n."""
    behind, sources = graph.cone(cell), graph.sources(cell)
    is_total = len(line) > 1 and sum(in_line(c, line[0]) and in_line(c, line[-1]) for c in sources) > 1
    uncertain = {c for c in sources if degree_of(graph, c)}
    is_version = any(c in behind or not uncertain.isdisjoint(graph.sources(c)) for c in line)
    words = (COVERAGE_FACTOR, EXPANDED)
    is_other = any(is_labelled(graph, cell, w) and not is_labelled(graph, line[0], w) for w in words)
    return is_total or is_version or is_other or root.cell in behind


def is_summed_elsewhere(graph: Graph, root: Root, cell: Cell, later: bool = True) -> bool:
    """A term that goes into another sum makes this root a subtotal, and no mistake. `later` looks past one step."""
    queue = [cell]
    for current in queue:
        for reader in (r for r in graph.readers(current)[:_MOST_FOLLOWED] if r not in root.sums):
            if combines(graph, reader):
                return True
            if later and reader not in queue and len(queue) < _MOST_FOLLOWED:
                queue.append(reader)
    return False


def left_out_fault(budget: Budget, missing: Mapping[Cell, float], severity: Severity) -> Fault:
    """`missing` has the variance that each cell would add."""
    graph, root = budget.graph, budget.root
    total = next((c for term in root.terms for c in reversed(term.path) if c in root.sums), root.cell)
    names = ", ".join(called(graph, cell, total) for cell in list(missing)[:4]) + (
        " and more" if len(missing) > 4 else ""
    )
    message = f"{holds(graph, total)}, which leaves out {names}."
    message += " It stands in line with the terms, and no other sum takes it." if severity == "warning" else ""
    should = root.with_variance(sum(missing.values()))
    fault = Fault("left-out", [total, root.cell, *missing], message, severity, should=should)
    return repaired_by(graph, fault, root.cell, total, edits.with_terms(graph, total, missing))
