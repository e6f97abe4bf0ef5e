"""From faults to findings: one for each cause, however many budgets it spoils and however often it was copied."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace

from kragten.audit.copies.forms import form_of, relative
from kragten.audit.faults import Settled
from kragten.audit.formulas.graph import Graph
from kragten.audit.search import Found
from kragten.audit.wording import as_entered
from kragten.cells.address import Cell
from kragten.common.findings import Finding

MOST_CELLS = 50  # that one finding lists
_SHORT_FORMULA = 20  # characters besides its references; a longer formula is hardly like another by chance
# These reasons are an author's way of working, which is said once wherever it stands.
_SAID_ONCE = ("single", "population", "kept", "result", "lone", "beyond")
_OF_ONE_CELL = ("typed-number", "odd-formula", "diagonal", "wrong-base", "text-number")


def findings_of(graph: Graph, found: Found) -> Iterator[Finding]:
    groups: dict[Hashable, list[Settled]] = {}
    first_seen: dict[Hashable, Cell | None] = {}
    faults = sorted(_faults(graph, found), key=lambda pair: (pair[1].severity != "error", pair[1].fault.of_copies))
    for root, one, kind in faults:
        fault, place = one.fault, tuple(one.fault.cells[:1]) or one.message
        # A cell that feeds several budgets is seen from each, and from its copies too.
        causes = [(fault.rule, place), *one.repair.items(), *([place] if fault.of_copies else [])]
        first_seen.setdefault(place, root)
        if all(first_seen.setdefault(cause, root) == root for cause in causes):
            groups.setdefault((fault.rule, one.severity, kind), []).append(one)
    return (_finding(graph, group) for group in groups.values() if any(one.message for one in group))


def _faults(graph: Graph, found: Found) -> Iterator[tuple[Cell | None, Settled, Hashable]]:
    """Each with the root that it was found behind, and its cause. Those of a budget stand for its copies too."""
    yield from ((None, one, _cause(graph, None, one)) for one in found.faults)
    for group in found.groups:
        root = group.budget.root.cell
        for one in group.judged.faults:
            yield root, one, (cause := _cause(graph, root, one))
            if group.copies and one.fault.cells and not one.fault.of_copies:
                for copy, cell in zip(group.copies, group.sharing.at(one.fault.cells[0], group.copies), strict=True):
                    yield copy, Settled(replace(one.fault, cells=[cell]), one.severity, ""), cause


def _cause(graph: Graph, root: Cell | None, one: Settled) -> Hashable:
    fault = one.fault
    if fault.reason in _SAID_ONCE or (fault.reason, one.severity) == ("chained", "warning"):
        return fault.reason
    if not fault.cells:
        return one.message
    cell = fault.cells[0]
    if fault.rule in _OF_ONE_CELL and one.repair:
        return cell
    formula = graph.formula(graph.book.anchor(cell))
    if not formula or not formula.areas or formula.shape.is_link or (fault.rule == "sensitivity" and one.repair):
        # A typed figure or a link is like too many others, and each line has a derivative of its own.
        return (relative(graph, root), cell[2] - root[2], cell[1] - root[1]) if root else cell
    # Blocks that anchor their references differently are copies all the same.
    return (form_of(formula.shape), cell[2]) if len(formula.shape.text) > _SHORT_FORMULA else relative(graph, cell)


def _finding(graph: Graph, faults: list[Settled]) -> Finding:
    first, label = next((one for one in faults if one.message), faults[0]), graph.book.label
    causes = list(dict.fromkeys(cell for one in (first, *faults) for cell in one.fault.cells[:1]))
    others = (cell for one in faults for cell in one.fault.cells)
    cells = dict.fromkeys([*causes[:1], *first.fault.cells, *sorted(causes[1:]), *others])
    own = [one for one in faults if one.fault.cells[:1] == first.fault.cells[:1]]
    message = " ".join(dict.fromkeys(part for one in own for part in re.split(r"(?<=\.) (?=The )", one.message)))
    message += f" The same holds for {len(causes) - 1} more like it." if len(causes) > 1 else ""
    # Of several repairs of one cell, each later one was made on top of the errors before it.
    repairs = {c: text for one in (own if first.severity == "error" else own[:1]) for c, text in one.repair.items()}
    named = {cell: label(cell) for cell in list(cells)[:MOST_CELLS]}
    related = tuple(text for cell, text in named.items() if cell not in causes and cell not in repairs)
    entries = tuple((label(cell), as_entered(text)) for cell, text in repairs.items())
    return Finding(first.fault.rule, first.severity, tuple(named.values()), message, related, entries)
