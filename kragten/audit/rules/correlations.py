"""Correlation terms: 2 · r · the two signed contributions, with r that can all hold."""

import math
from collections.abc import Iterator

from kragten.audit.budgets import Cross, Fault, Found
from kragten.audit.graph import close
from kragten.audit.kragten_tables import Table, differences_in
from kragten.audit.roots import monomial
from kragten.cells.address import Cell
from kragten.model.correlations import conflicting


def _cells(found: Found, cross: Cross) -> list[Cell]:
    assert found.root is not None
    return list(dict.fromkeys([*(term.owner for term in cross.terms), found.root.cell]))


def wrong_terms(found: Found) -> Iterator[Fault]:
    graph, root = found.graph, found.root
    for cross in found.crosses if root else ():
        implied, r = found.implied_r(cross), found.true_r(cross)
        if not root or not r or close(implied, r, 0.03):
            continue
        faults = [
            *(["lacks its factor 2"] if close(abs(implied), abs(r) / 2, 0.03) else []),
            *(["counts the pair twice"] if close(abs(implied), abs(r) * 2, 0.03) else []),
            *(["has lost its sign"] if implied * r < 0 else []),
        ]
        cells, should = _cells(found, cross), cross.value * r / implied
        message = (
            f"{graph.name(cells[0], cells[0])} holds {graph.content(cells[0])}. "
            f"This correlation term {' and '.join(faults)}: "
            f"it is {cross.value:.6g}, and 2·r times the two signed contributions is {should:.6g}."
        )
        yield Fault("correlation-term", cells, message, u_should=root.with_variance(should - cross.value))


def impossible(found: Found) -> Iterator[Fault]:
    graph = found.graph
    stated = {cross: found.true_r(cross) for cross in found.crosses}
    beyond = {cross: r for cross, r in stated.items() if abs(r) > 1.001}
    for cross, r in beyond.items():
        cells = [*filter(None, [cross.r_cell]), *_cells(found, cross)]
        message = (
            f"{graph.name(cells[0], cells[0])} holds {graph.content(cells[0])}, which makes r = {r:.4g}. "
            "No r lies outside −1 to 1."
        )
        yield Fault("impossible-correlation", cells, message)
    # Rounded coefficients may miss by a little, so each is given some room.
    if not beyond and (names := conflicting({(str(x.pair[0]), str(x.pair[1])): 0.99 * r for x, r in stated.items()})):
        involved = [x for x in stated if str(x.pair[0]) in names and str(x.pair[1]) in names]
        cells = [*(x.r_cell for x in involved if x.r_cell), *(c for x in involved for c in _cells(found, x))]
        message = (
            f"The correlations {', '.join(f'{stated[x]:.3g}' for x in involved)} cannot all hold: "
            "some combination of these inputs would have a negative variance."
        )
        yield Fault("impossible-correlation", list(dict.fromkeys(cells)), message)


def left_out(found: Found) -> Iterator[Fault]:
    """A Kragten table's correlation term that is worked out, and then used by nothing."""
    table, graph, root = found.detail, found.graph, found.root
    if not isinstance(table, Table) or not root:
        return
    holders = {lane.difference.holder: lane.difference.value for lane in table.lanes if lane.difference}
    for cell in sorted({reader for holder in holders for reader in graph.readers.get(holder, ())}):
        if cell in graph.readers or not (value := graph.number(cell)):
            continue
        pair = [d.holder for d, power in differences_in(graph, monomial(graph, graph.trace(cell), cell)) if power == 1]
        if (
            len(pair) == 2
            and set(pair) <= holders.keys()
            and abs(value) <= 2 * abs(math.prod(holders[c] for c in pair))
        ):
            message = (
                f"{graph.name(cell, cell)} holds the correlation term {graph.content(cell)}, "
                f"which {graph.name(root.cell, cell)} leaves out."
            )
            yield Fault(
                "left-out", list(dict.fromkeys([*root.sums[:3], cell])), message, u_should=root.with_variance(value)
            )
