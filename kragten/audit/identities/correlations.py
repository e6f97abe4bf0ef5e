"""Correlation terms: 2 · r · the two signed contributions, with r that can all hold."""

from collections.abc import Iterator

from kragten.audit.budgets import Budget, Cross
from kragten.audit.faults import Fault
from kragten.audit.formulas.graph import close
from kragten.audit.formulas.labels import holds
from kragten.cells.address import Cell
from kragten.model.correlations import conflicting


def _cells(budget: Budget, cross: Cross) -> list[Cell]:
    return list(dict.fromkeys([*(term.owner for term in cross.terms), budget.root.cell]))


def wrong_terms(budget: Budget) -> Iterator[Fault]:
    graph, root = budget.graph, budget.root
    for cross in budget.crosses:
        implied, r = budget.implied_r(cross), budget.true_r(cross)
        if not r or close(implied, r, 0.03):
            continue
        faults = [
            *(["lacks its factor 2"] if close(abs(implied), abs(r) / 2, 0.03) else []),
            *(["counts the pair twice"] if close(abs(implied), abs(r) * 2, 0.03) else []),
            *(["has lost its sign"] if implied * r < 0 else []),
        ]
        cells, should = _cells(budget, cross), cross.value * r / implied
        message = (
            f"{holds(graph, cells[0])}. "
            f"This correlation term {' and '.join(faults)}: "
            f"it is {cross.value:.6g}, and 2·r times the two signed contributions is {should:.6g}."
        )
        yield Fault("correlation-term", cells, message, should=root.with_variance(should - cross.value))


def _is_on_trial(budget: Budget, cross: Cross) -> bool:
    return budget.graph.rests_on_trial(cross.r_cell or budget.root.cell)


def impossible(budget: Budget) -> Iterator[Fault]:
    graph = budget.graph
    stated = {cross: budget.true_r(cross) for cross in budget.crosses if not _is_on_trial(budget, cross)}
    beyond = {cross: r for cross, r in stated.items() if abs(r) > 1.001}
    for cross, r in beyond.items():
        cells = [*filter(None, [cross.r_cell]), *_cells(budget, cross)]
        message = f"{holds(graph, cells[0])}, which makes r = {r:.4g}. No r lies outside −1 to 1."
        yield Fault("impossible-correlation", cells, message)
    # Rounded coefficients may miss by a little, so each is given some tolerance.
    if not beyond and (names := conflicting({(str(x.pair[0]), str(x.pair[1])): 0.99 * r for x, r in stated.items()})):
        involved = [x for x in stated if str(x.pair[0]) in names and str(x.pair[1]) in names]
        cells = [*(x.r_cell for x in involved if x.r_cell), *(c for x in involved for c in _cells(budget, x))]
        message = (
            f"The correlations {', '.join(f'{stated[x]:.3g}' for x in involved)} cannot all hold: "
            "some combination of these inputs would have a negative variance."
        )
        yield Fault("impossible-correlation", list(dict.fromkeys(cells)), message)
