"""The sum under the root: every term in it, squared, and a number."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from kragten.audit.budgets import Fault, Found
from kragten.audit.consensus import Consensus
from kragten.audit.graph import Graph, moved, offset
from kragten.audit.kragten_tables import Table, differences_in
from kragten.audit.pairing import Pairing
from kragten.audit.roots import MAY_HOLD_A_ROOT, Root, Term, is_operation, monomial, root_in
from kragten.cells.address import Cell
from kragten.cells.values import number_in


def text_numbers(found: Found) -> Iterator[Fault]:
    graph = found.graph
    for total in found.root.sums[:50] if found.root else ():
        for cell in graph.book.precedents(total):
            text = graph.value(cell)
            if isinstance(text, str) and (number := number_in(text.replace(",", ".").replace("−", "-"))) is not None:
                message = (
                    f"{graph.name(cell, cell)} gives the text '{text}', which the sum in {graph.name(total, cell)} "
                    f"passes over. It should be the number {number:g}."
                )
                yield Fault("text-number", [cell], message, repairs={cell: repr(number)})


def _lines(found: Found) -> list[list[Cell]]:
    """The contributions' cells, and those of their squares, as far as they stand in a row or a column."""
    assert found.root is not None
    terms = [term for term in found.root.terms if all(term is not t for cross in found.crosses for t in cross.terms)]
    lines = []
    for cells in (
        {term.cell for term in terms},
        {term.owner if term.owner not in found.root.sums else term.cell for term in terms},
    ):
        cells -= {*found.root.sums}
        ways = Counter((c[0], axis, c[axis]) for c in cells for axis in (1, 2)).most_common(1)
        line = sorted(c for c in cells if (c[0], c[ways[0][0][1]]) == ways[0][0][::2])
        lines += [line] if len(line) > 1 and line not in lines else []
    return lines


def odd_contributions(found: Found) -> Iterator[Fault]:
    """In a table with no result formula, the other rows are all there is to compare with."""
    if found.result or not found.root:
        return
    graph = found.graph
    for line in _lines(found):
        consensus = Consensus(graph, line)
        odd = [cell for cell in line if not consensus.fits(cell)]
        if len(odd) != 1 or len(consensus.agreeing) < 2 or not consensus.is_work:
            continue
        [cell], formula = odd, consensus.formula_for(odd[0])
        repaired = graph.repaired({cell: formula})
        now, should = abs(graph.number(cell) or 0.0), abs(repaired.number(cell) or 0.0)
        named = [area.first for area in repaired.book.formula(cell).areas]
        if should and abs(now - should) > 0.05 * should and all(graph.number(c) is not None for c in named):
            typed, unsquared = not graph.is_formula(cell), abs(now**2 - should) <= 1e-9 * should
            message = (
                f"{graph.name(cell, cell)} holds {graph.content(cell)}, where the other lines would have ={formula}."
            )
            rule = "typed-number" if typed else "not-squared" if unsquared else "odd-formula"
            yield Fault(rule, [cell], message, "error" if typed or unsquared else "warning", {cell: formula})


def outside_the_root(found: Found) -> Iterator[Fault]:
    root, graph = found.root, found.graph
    for term in root.outside if root else ():
        assert root is not None
        parts = monomial(graph, term.node, term.owner)
        if not term.value:
            continue
        differences = differences_in(graph, parts)
        cross = len(differences) == 2
        lane = isinstance(found.detail, Table) and any(found.result in d.sides for d, _ in differences)
        sibling = any(term.cell not in line and _continues(line, term.cell) for line in _lines(found))
        message = f"{graph.name(root.cell, root.cell)} holds {graph.content(root.cell)}, which adds "
        if parts.is_square or cross:
            should = root.with_variance(term.value)
            yield Fault(
                "outside-root",
                [root.cell],
                message + "a variance outside the root. It belongs under it.",
                u_should=should,
            )
        elif sibling or lane:
            message += (
                f"{graph.name(next(iter(parts.passed), term.cell), root.cell)} outside the root. "
                "Unless it is a bias, it belongs under it, "
                "squared."
            )
            # A stepped column, or an input of the result, is no bias.
            certain = lane or (bool(found.result) and graph.is_formula(term.cell))
            yield Fault(
                "outside-root",
                [root.cell],
                message,
                "error" if certain else "warning",
                u_should=root.with_variance(term.value**2),
            )


def _continues(line: list[Cell], cell: Cell) -> bool:
    stride = min(offset(a, b) for a, b in pairwise(line))
    return cell in _gaps_and_ends(line, stride)


def _gaps_and_ends(line: list[Cell], stride: Cell) -> list[Cell]:
    cells = [moved(line[0], tuple(-x for x in stride))]
    while cells[-1] <= line[-1] and len(cells) < 500:
        cells.append(moved(cells[-1], stride))
    return [cell for cell in cells if cell not in line]


def not_squared(found: Found) -> Iterator[Fault]:
    root, graph, detail = found.root, found.graph, found.detail
    if root is None:
        return
    if isinstance(detail, Table):
        terms = [
            (lane.term, lane.term.value**2) for lane in detail.lanes if lane.term and lane.step and lane.power == 1
        ]
    elif isinstance(detail, Pairing):
        terms = [(r.term, r.size**2) for r in detail.right if not r.squared]
    else:
        # A bare cell may hold a variance. It cannot, if it stands in one line with cells that are squared.
        squared = sorted(c.cell for c in found.components if c.term and c.cell != c.term.owner)
        bare = [t for t in found.extras if not any(p >= 2 for p in monomial(graph, t.node, t.owner).passed.values())]
        in_line = len(squared) > 1 and any(len({c[axis] for c in squared}) == 1 for axis in (1, 2))
        terms = [(t, t.value**2) for t in bare if in_line and _continues(squared, _repeated(graph, t, squared))]
    if terms := [(term, square) for term, square in terms if term.value]:
        holders = list(dict.fromkeys([_holder(root, term) for term, _ in terms] + [term.cell for term, _ in terms]))
        message = (
            f"{graph.name(holders[0], holders[0])} holds {graph.content(holders[0])}, which puts "
            f"{graph.name(terms[0][0].cell, holders[0])} under the root without squaring it."
        )
        yield Fault(
            "not-squared", holders, message, u_should=root.with_variance(sum(square - t.value for t, square in terms))
        )


def _repeated(graph: Graph, term: Term, line: list[Cell]) -> Cell:
    return next((c for c in (*term.path, term.cell) if _continues(line, c)), term.cell)


def _holder(root: Root, term: Term) -> Cell:
    """The cell that lacks the square: the term's own if it merely repeats another, or else the sum."""
    own = [cell for cell in term.path if cell not in root.sums]
    return (
        own[0]
        if own and (len(own) > 1 or is_operation(term.node, "cell"))
        else [c for c in term.path if c in root.sums][-1]
    )


def left_out(found: Found) -> Iterator[Fault]:
    root, graph = found.root, found.graph
    if root is None:
        return
    outside = {cell for term in root.outside for cell in monomial(graph, term.node, term.owner).passed}
    if isinstance(found.detail, Table):
        pairs = zip((lane for lane in found.detail.lanes if lane.step), found.components, strict=True)
        apart = {c for cell in outside for c in graph.cone(cell)}
        missing = {
            lane.cell: c.in_sheet**2
            for lane, c in pairs
            if not lane.term and lane.cell not in apart and _is_unused(graph, root, lane.cell)
        }
    else:
        missing = {cell: variance for cell, variance in _unsummed(found) if cell not in outside}
    if missing := {cell: variance for cell, variance in missing.items() if variance}:
        total = next((c for term in root.terms for c in reversed(term.path) if c in root.sums), root.cell)
        names = ", ".join(graph.name(cell, total) for cell in missing)
        message = f"{graph.name(total, total)} holds {graph.content(total)}, which leaves out the term of {names}."
        yield Fault(
            "left-out",
            list(dict.fromkeys([total, root.cell, *missing])),
            message,
            u_should=root.with_variance(sum(missing.values())),
        )


def _is_unused(graph: Graph, root: Root, cell: Cell) -> bool:
    """A term that goes into another sum makes this root a subtotal, and no mistake."""
    queue = [cell]
    for current in queue:
        for reader in graph.readers.get(current, ()):
            if reader != root.cell and MAY_HOLD_A_ROOT.search(graph.content(reader)) and _adds_up(graph, reader):
                return False
            if reader not in queue and reader not in root.sums and len(queue) < 30:
                queue.append(reader)
    return True


def _adds_up(graph: Graph, cell: Cell) -> bool:
    other = root_in(graph, cell)
    return other is not None and len(other.terms) > 1


def _unsummed(found: Found) -> Iterator[tuple[Cell, float]]:
    """Cells that continue the line of contributions with the same formula."""
    root, graph = found.root, found.graph
    assert root is not None
    for line in _lines(found)[:1]:
        consensus = Consensus(graph, line)
        stride = min(offset(a, b) for a, b in pairwise(line))
        squared = any(term.cell == line[0] != term.owner for term in root.terms)
        grown, reached = list(line), graph.cone(root.cell)
        while fresh := [
            c for c in _gaps_and_ends(grown, stride) if consensus.is_work and consensus.fits(c) and c not in reached
        ]:
            grown = sorted([*grown, *fresh])
            if len(grown) > len(line) + 100:
                break
            for cell in fresh:
                if (value := graph.number(cell)) and _is_unused(graph, root, cell):
                    yield cell, value**2 if squared else abs(value)
