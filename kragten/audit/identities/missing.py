"""Every input of the result that has a u beside it has a term."""

from collections import Counter
from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.faults import MATERIAL, Fault, error_if, is_material, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import called, holds
from kragten.audit.identities.lines import NEARLY
from kragten.audit.identities.pairing import Pairing
from kragten.audit.identities.spare import Spare, spare_inputs
from kragten.audit.roles.omissions import is_summed_elsewhere
from kragten.cells.address import Cell


def inputs_without_term(budget: Budget) -> Iterator[Fault]:
    pairing, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(pairing, Pairing) or root.outside or not pairing.right:
        return
    reached, lone = graph.cone(root.cell), _terms_without_input(budget, pairing)
    # A term of no known input may be the very one that seems to be missing.
    unexplained = not budget.independent or (any(term.value for term in budget.extras) and not pairing.certain)
    for spare in spare_inputs(pairing):
        if spare.u_cell in lone:
            yield from _typed_contribution(budget, lone[spare.u_cell], spare)
        elif spare.u_cell not in reached and not unexplained and not _is_added_elsewhere(pairing, spare.u_cell):
            yield from _without_term(budget, pairing, spare)


def _is_added_elsewhere(pairing: Pairing, u_cell: Cell) -> bool:
    """By a budget that takes this root in; or by any other, unless this root is plainly the result's own."""
    graph, root = pairing.model.graph, pairing.root
    if not is_summed_elsewhere(graph, root, u_cell):
        return False
    later = (reader for cell in (*pairing.shown, *root.sums[:2]) for reader in graph.readers(cell)[:8])
    return not pairing.beside or any(u_cell in graph.cone(cell) for cell in later)


def _without_term(budget: Budget, pairing: Pairing, spare: Spare) -> Iterator[Fault]:
    graph, root, u = budget.graph, budget.root, spare.u_cell
    should, total = root.with_variance(spare.size**2), root.sums[-1] if len(root.sums) < 3 else root.cell
    if close(should, root.as_it_stands, MATERIAL / 10):
        return
    message = (
        f"{holds(graph, total)}, with no term for {called(graph, spare.x, total)}, an input of "
        f"{called(graph, pairing.model.result, total)} whose uncertainty stands in {graph.name(u, total)}."
    )
    adjoining = any(in_line(u, line.reading.u_cell, 2) for line in pairing.lines if line.reading.u_cell)
    plain = adjoining and len(pairing.right) > 1 and not budget.extras and not graph.readers(u)
    severity = error_if(pairing.certain and plain and is_material(root, should))
    fault = Fault("left-out", [total, root.cell, u], message, severity, should=should)
    name, x = graph.name(u, total), graph.name(spare.x, total)
    terms = (f"+{name}^2", f"+({name}/{x})^2", f"+(2*{name}/{x})^2")
    yield repaired_by(
        graph, fault, root.cell, total, (f for term in terms for f in edits.with_addend(graph, total, term))
    )


def _terms_without_input(budget: Budget, pairing: Pairing) -> dict[Cell, Cell]:
    """For each term that belongs to no input, the u that stands to it as the other lines' u stand to theirs."""
    own = [(r.term.cell, r.u_cell) for r in (line.reading for line in pairing.right) if r.u_cell]
    places = Counter(offset(cell, u) for cell, u in own if cell not in (u, *budget.root.sums))
    return {moved(term.cell, place): term.cell for place, _ in places.most_common(1) for term in budget.extras}


def _typed_contribution(budget: Budget, cell: Cell, spare: Spare) -> Iterator[Fault]:
    graph = budget.graph
    term, typed = next(t for t in budget.extras if t.cell == cell), not graph.sources(cell)
    if any(
        f.power > 0 and f.cell in graph.invented and f.cell not in graph.cone(spare.u_cell)
        for f in term.product.factors
    ):
        return  # a coefficient that has yet to be typed
    if not close(term.size, spare.size, NEARLY):
        message = (
            f"{holds(graph, cell)}, but the uncertainty in {graph.name(spare.u_cell, cell)} times the derivative by "
            f"{called(graph, spare.x, cell)} is {spare.size:.6g}."
        )
        rule, should = "typed-number" if typed else "odd-formula", budget.root.with_terms({term: spare.size**2})
        yield Fault(rule, [cell], message, error_if(typed and len(budget.components) > 1), should=should)
    elif typed:
        message = f"{holds(graph, cell)}, which is right today, and will not follow its input."
        yield Fault("typed-number", [cell], message, "warning")
