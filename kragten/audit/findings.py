"""From faults to findings: one for each cause, however many budgets it spoils and however often it was copied."""

from collections.abc import Hashable, Iterator

from kragten.audit.copies.forms import form_of, relative
from kragten.audit.copies.lineages import counterpart
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.readers import parsed
from kragten.audit.search import Harvest
from kragten.common.findings import Finding

_SHORT_FORMULA = 20  # characters besides its references
MOST_CELLS = 50  # that one finding lists
_SEVERAL_IN_ONE_CELL = ("sensitivity", "shared-source", "left-out", "not-squared", "divisor", "degrees-of-freedom")


def findings_of(graph: Graph, harvest: Harvest) -> Iterator[Finding]:
    groups: dict[Hashable, list[Fault]] = {}
    blamed: dict[object, Fault] = {}
    faults = sorted(_faults(graph, harvest), key=lambda pair: pair[1].severity != "error")
    explained = {item for _, fault in faults if fault.rule != "odd-formula" for item in fault.repairs.items()}
    for origin, fault in faults:
        if fault.rule == "odd-formula" and fault.severity != "error" and explained & fault.repairs.items():
            continue  # seen from its copies, and another rule has the same repair
        place = fault.cells[0] if fault.cells else fault.message
        is_first = blamed.setdefault((fault.rule, place), fault) is fault
        is_further_in_its_budget = blamed.setdefault((origin, fault.rule, place), fault) is not fault
        if is_first or (is_further_in_its_budget and fault.rule in _SEVERAL_IN_ONE_CELL):
            groups.setdefault((fault.rule, fault.severity, _cause(graph, origin, fault)), []).append(fault)
    return (_finding(graph, group) for group in groups.values())


def _faults(graph: Graph, harvest: Harvest) -> Iterator[tuple[object, Fault]]:
    """Each with the root that it was found behind. Those of a lineage's first budget stand for its copies too."""
    yield from ((None, fault) for fault in harvest.faults)
    for one in harvest.judged:
        root = one.budget.root.cell
        yield from ((root, fault) for fault in one.faults)
        for fault in (f for f in one.faults if f.cells and relative(graph, f.cells[0])):
            for copy in harvest.copies.get(root, ()):
                if relative(graph, cell := counterpart(fault.cells[0], root, copy)) == relative(graph, fault.cells[0]):
                    yield copy, Fault(fault.rule, [cell], "", fault.severity, habit=fault.habit)


def _cause(graph: Graph, origin: object, fault: Fault) -> Hashable:
    if fault.habit or not fault.cells:
        return fault.habit or fault.message
    cell = fault.cells[0]
    if fault.rule in ("typed-number", "odd-formula", "diagonal", "wrong-base", "text-number") and fault.repairs:
        return cell
    formula = parsed(graph.book, graph.book.anchor(cell))
    if not formula or not formula.areas or formula.shape.is_link:
        # A typed figure or a bare link is like too many others, unless it feeds a copy of the same budget.
        return (
            (relative(graph, origin), cell[2] - origin[2], cell[1] - origin[1]) if isinstance(origin, tuple) else cell
        )
    # Blocks that anchor their references differently are copies all the same.
    return (form_of(formula.shape), cell[2]) if len(formula.shape.text) > _SHORT_FORMULA else relative(graph, cell)


def _finding(graph: Graph, faults: list[Fault]) -> Finding:
    first = faults[0]
    causes = list(dict.fromkeys(cell for fault in faults for cell in fault.cells[:1]))
    cells = dict.fromkeys([*causes[:1], *sorted(causes[1:]), *(cell for fault in faults for cell in fault.cells)])
    message = " ".join(dict.fromkeys(fault.message for fault in faults if fault.cells[:1] == first.cells[:1]))
    message += f" The same holds for {len(causes) - 1} more like it." if len(causes) > 1 else ""
    named = {cell: graph.book.label(cell) for cell in list(cells)[:MOST_CELLS]}
    wrong = {*causes, *(cell for fault in faults for cell in fault.repairs)}
    related = tuple(label for cell, label in named.items() if cell not in wrong)
    return Finding(first.rule, first.severity, tuple(named.values()), message, related)
