"""GUM tables and hand-derived formulas: each input has a term, which is its own u times the result's derivative."""

import math
from collections import Counter
from collections.abc import Iterator

from kragten.audit.budgets import Budget
from kragten.audit.faults import MATERIAL, Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, in_line, moved, offset
from kragten.audit.formulas.labels import called, holds, is_marked_relative
from kragten.audit.identities.lines import NEARLY, Line, is_power_of_ten
from kragten.audit.identities.pairing import Pairing
from kragten.audit.identities.points import STEADY
from kragten.audit.identities.results import standard_u
from kragten.audit.identities.spare import spare_inputs
from kragten.audit.roles.combination import unsquared_fault
from kragten.audit.roles.coverage import USUAL_K, followers
from kragten.audit.roles.omissions import is_summed_elsewhere
from kragten.cells.address import Cell


def _size_due(pairing: Pairing, line: Line) -> float:
    return abs(line.slope) * standard_u(pairing, line) / pairing.scale.value


def _is_material(budget: Budget, should: float) -> bool:
    return not close(should, budget.root.with_variance(0), MATERIAL)


def unsquared_lines(budget: Budget) -> Iterator[Fault]:
    if isinstance(pairing := budget.detail, Pairing):
        for line in (line for line in pairing.right if not line.reading.squared and line.reading.size):
            proved = line.is_telling(pairing.scale) or pairing.certain
            yield unsquared_fault(budget, line.reading.term, error_if(proved))


def wrong_sensitivities(budget: Budget) -> Iterator[Fault]:
    if not isinstance(pairing := budget.detail, Pairing):
        return
    wrong = [line for line in pairing.wrong if line.reading.size or _size_due(pairing, line)]
    if wrong and not pairing.misread and not any(line.reading.size for line in pairing.right):
        yield from _all_wrong(budget, pairing, wrong)
    else:
        yield from filter(None, (_one_wrong(budget, pairing, line) for line in wrong))


def _all_wrong(budget: Budget, pairing: Pairing, wrong: list[Line]) -> Iterator[Fault]:
    """With no term that fits, the root may be that of another quantity. So this is proved only by the layout."""
    graph, root = budget.graph, budget.root
    factors = [line.reading.size / due for line in wrong if (due := _size_due(pairing, line))]
    alike = (
        factors
        and all(line.holds(pairing.scale) for line in wrong)
        and all(close(f, factors[0], 1e-3) for f in factors)
    )
    result = called(graph, pairing.model.result, root.cell)
    if alike and (is_power_of_ten(factors[0]) or any(close(factors[0], k, 1e-3) for k in USUAL_K)):
        return  # in another unit, or expanded
    if alike:
        message = f"{holds(graph, root.cell)}, which is {factors[0]:.4g} times what the derivatives of {result} give."
    else:
        message = f"{holds(graph, root.cell)}, but no term is what the derivative of {result} gives."
        message += "".join(f" {_weights(pairing, line, root.cell)}" for line in wrong[:3])
    should = root.with_variance(sum(_size_due(pairing, line) ** 2 - line.reading.term.value for line in wrong))
    proved = pairing.told or (alike and pairing.beside and all(line.is_telling(pairing.scale) for line in wrong))
    if pairing.told or not close(should, root.with_variance(0), NEARLY):
        cells = [root.cell, *(line.reading.term.owner for line in wrong)]
        yield Fault("sensitivity", cells, message, error_if(proved), should=should)


def _weights(pairing: Pairing, line: Line, seen_from: Cell) -> str:
    graph, u = pairing.model.graph, standard_u(pairing, line)
    used = line.reading.size * pairing.scale.value / u if u else 0.0
    return (
        f"The uncertainty in {called(graph, line.reading.u_cell or seen_from, seen_from)} is weighted by {used:.6g}, "
        f"but the derivative of {graph.name(pairing.model.result, seen_from)} by {called(graph, line.x, seen_from)} "
        f"is {line.slope:.6g}."
    )


def _one_wrong(budget: Budget, pairing: Pairing, line: Line) -> Fault | None:
    graph, root, reading = budget.graph, budget.root, line.reading
    cell, due = _culprit(pairing, line), _size_due(pairing, line)
    should, factor = root.with_terms({reading.term: due**2}), reading.size / due if due else math.inf
    message, rule, proposals = f"{holds(graph, cell)}. {_weights(pairing, line, cell)}", "sensitivity", []
    # A term that only divides by an input may be a source of its own, such as a share of the background.
    identified = pairing.is_placed(line) or line.is_telling(pairing.scale)
    if not identified and not _is_material(budget, should):
        return None
    relative_root = not pairing.scale.trend.matches(STEADY)
    if relative_root and not reading.weights and not reading.coefficient and not line.relative:
        rule = "absolute-and-relative"
        message = (
            f"{holds(graph, cell)}. The other terms are relative, but {called(graph, reading.u_cell or cell, cell)} "
            f"is not divided by {called(graph, line.x, cell)}. That is right only if it is relative already."
        )
        proposals = list(
            edits.with_reference(graph, cell, reading.u_cell or cell, f"({{}}/{graph.name(line.x, cell)})")
        )
    elif not relative_root and reading.divisor and close(factor * abs(graph.value(pairing.model.result)), 1, NEARLY):
        rule = "absolute-and-relative"
        message = (
            f"{holds(graph, cell)}. This term is relative, and the others are absolute. {_weights(pairing, line, cell)}"
        )
    # A cell beside a value may hold a u in another unit, or a relative one, which a bare or typed weight allows for.
    other_unit = (
        is_power_of_ten(factor)
        or close(factor, 1 / abs(line.value or 1), NEARLY)
        or close(factor, abs(line.value), NEARLY)
    )
    outweighed = len(pairing.right) >= len(pairing.wrong) and (pairing.telling or len(pairing.right) > 1)
    typed_weight = reading.coefficient and len(pairing.telling) < 2
    proved = (
        identified
        and pairing.certain
        and outweighed
        and _is_material(budget, should)
        and not other_unit
        and not typed_weight
    )
    fault = Fault(
        rule, [cell, reading.term.cell, reading.term.owner, root.cell], message, error_if(proved), should=should
    )
    return repaired_by(graph, fault, root.cell, cell, proposals)


def _culprit(pairing: Pairing, line: Line) -> Cell:
    """The sensitivity coefficient's own cell, if the other lines have one and this one's is wrong."""
    graph, term, u_cell = pairing.model.graph, line.reading.term, line.reading.u_cell or line.x

    def is_slope(cell: Cell, of: Line) -> bool:
        return close(abs(graph.value(cell)), abs(of.slope), of.reading.slack + 1e-9)

    places = Counter(
        offset(other.reading.u_cell, cell)
        for other in pairing.right
        for cell in other.reading.term.product.passed
        if other.reading.u_cell and cell != other.reading.u_cell and is_slope(cell, other)
    )
    for cell in (moved(u_cell, place) for place, _ in places.most_common()):
        if cell in term.product.passed and cell not in pairing.model.cells and not is_slope(cell, line):
            return cell
    return term.cell if graph.sources(term.cell) and (term.cell != u_cell or line.relative) else term.owner


def wrong_uncertainties(budget: Budget) -> Iterator[Fault]:
    """A term has the weight of one input, and the u of another."""
    if not isinstance(pairing := budget.detail, Pairing) or not pairing.misread:
        return
    graph, root = budget.graph, budget.root
    misread = [
        (line, cell) for line, cell in pairing.misread if not close(_size_due(pairing, line), line.reading.size, NEARLY)
    ]
    if not misread:
        return
    holders = [_naming(pairing, line) for line, _ in misread]
    message = f"{holds(graph, holders[0])}."
    for line, proper in misread[:3]:
        used = called(graph, line.reading.u_cell, holders[0]) if line.reading.u_cell else "a typed number"
        message += f" The derivative by {called(graph, line.x, holders[0])} multiplies {used}, but that input's uncertainty is in {graph.name(proper, holders[0])}."
    should = root.with_variance(sum(_size_due(pairing, line) ** 2 - line.reading.term.value for line, _ in misread))
    # It is proved if the cell that is used stands beside another input of the result.
    owned = all(
        line.reading.u_cell and moved(line.reading.u_cell, pairing.place or (), -1) in pairing.model.shown_in
        for line, _ in misread
    )
    proved = owned and pairing.certain and _is_material(budget, should)
    fault = Fault("wrong-input", [*holders, root.cell], message, error_if(proved), should=should)
    swaps = {line.reading.u_cell: graph.name(proper, holders[0]) for line, proper in misread}
    proposals = edits.with_each_reference(
        graph, holders[0], lambda _, area: swaps.get(area.first) if area.is_cell else None
    )
    yield repaired_by(graph, fault, root.cell, holders[0], proposals)


def _naming(pairing: Pairing, line: Line) -> Cell:
    """The cell whose formula names the line's u."""
    graph, term = pairing.model.graph, line.reading.term
    return next(
        (c for c in (term.owner, *term.product.passed) if line.reading.u_cell in graph.sources(c)),
        term.cell if graph.sources(term.cell) else term.owner,
    )


def inputs_without_term(budget: Budget) -> Iterator[Fault]:
    pairing, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(pairing, Pairing) or root.outside or not pairing.right:
        return
    reached, lone = graph.cone(root.cell), _terms_without_input(budget, pairing)
    for x, u, size in spare_inputs(pairing):
        if u in lone:
            yield from _typed_contribution(budget, pairing, lone[u], (x, u, size))
        elif (
            u not in reached
            and not is_summed_elsewhere(graph, root, u)
            or (
                u not in reached
                and pairing.beside
                and not followers(graph, root.cell)
                and not any(graph.readers(root.cell))
            )
        ):
            should = root.with_variance(size**2)
            if close(should, root.with_variance(0), MATERIAL / 10) or (
                any(t.value for t in budget.extras) and not pairing.certain
            ):
                continue
            message = (
                f"{holds(graph, root.sums[-1] if len(root.sums) < 3 else root.cell)}, with no term for {called(graph, x, root.cell)}, an input of "
                f"{called(graph, pairing.model.result, root.cell)} whose uncertainty stands in {graph.name(u, root.cell)}."
            )
            adjoining = any(in_line(u, line.reading.u_cell, 2) for line in pairing.lines if line.reading.u_cell)
            proved = (
                pairing.certain
                and len(pairing.right) > 1
                and adjoining
                and not budget.extras
                and _is_material(budget, should)
            )
            yield Fault(
                "left-out",
                [root.sums[-1] if len(root.sums) < 3 else root.cell, root.cell, u],
                message,
                error_if(proved and not graph.readers(u)),
                should=should,
            )


def _terms_without_input(budget: Budget, pairing: Pairing) -> dict[Cell, Cell]:
    """For each term that belongs to no input, the u that stands to it as the other lines' u stand to theirs."""
    readings = [line.reading for line in pairing.right]
    places = Counter(
        offset(r.term.cell, r.u_cell) for r in readings if r.u_cell and r.term.cell not in (r.u_cell, *budget.root.sums)
    )
    return {moved(term.cell, place): term.cell for place, _ in places.most_common(1) for term in budget.extras}


def _typed_contribution(
    budget: Budget, pairing: Pairing, cell: Cell, spare: tuple[Cell, Cell, float]
) -> Iterator[Fault]:
    graph, (x, u, due) = budget.graph, spare
    term, typed = next(t for t in budget.extras if t.cell == cell), not graph.sources(cell)
    if not close(term.size, due, NEARLY):
        message = (
            f"{holds(graph, cell)}, but the uncertainty in {graph.name(u, cell)} times the derivative by "
            f"{called(graph, x, cell)} is {due:.6g}."
        )
        should = budget.root.with_variance(due**2 - term.value)
        yield Fault(
            "typed-number" if typed else "odd-formula",
            [cell],
            message,
            error_if(pairing.certain and typed),
            should=should,
        )
    elif typed:
        yield Fault(
            "typed-number",
            [cell],
            f"{holds(graph, cell)}, which is right today, and will not follow its input.",
            "warning",
        )


def relative_for_absolute(budget: Budget) -> Iterator[Fault]:
    """The root is relative, but stands where the inputs have their uncertainties, and nothing multiplies it."""
    pairing, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(pairing, Pairing) or not pairing.right or not pairing.is_whole or not pairing.beside:
        return
    if not pairing.scale.supposed or pairing.scale.trend.matches(STEADY):
        return
    if any(is_marked_relative(graph, c) for c in (*pairing.shown, *(line.reading.u_cell for line in pairing.right))):
        return
    result = called(graph, pairing.model.result, root.cell)
    if all(line.relative for line in pairing.right):
        message = (
            f"{holds(graph, root.cell)}. For {result} that is right only if all these uncertainties, and the result's, "
            "are relative. If they are absolute, each needs its sensitivity coefficient."
        )
        should = math.hypot(*(line.slope * line.reading.amounts[0] for line in pairing.right))
        if _is_material(budget, should):
            yield Fault("sensitivity", [root.cell], message, "warning", should=should)
    elif not close(abs(graph.value(pairing.model.result)), 1, NEARLY) and not any(
        is_summed_elsewhere(graph, root, cell) for cell in pairing.shown
    ):
        message = (
            f"{holds(graph, root.cell)}, a relative uncertainty, but it stands where the inputs have absolute ones, "
            f"and nothing multiplies it by {result}."
        )
        should = root.with_variance(0) * abs(graph.value(pairing.model.result))
        yield Fault("absolute-and-relative", [root.cell], message, "warning", should=should)
