"""GUM tables and hand-derived formulas: each term is its input's own u times the result's derivative."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, error_if, is_material, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import close, moved, offset
from kragten.audit.formulas.labels import called, holds, is_marked_relative
from kragten.audit.identities.lines import NEARLY, Line, is_power_of_ten
from kragten.audit.identities.pairing import Pairing
from kragten.audit.roles.multiples import USUAL_K
from kragten.audit.roles.omissions import is_summed_elsewhere
from kragten.audit.roles.squares import unsquared_fault
from kragten.cells.address import Cell

_LARGEST_EXPONENT = 12


def unsquared_lines(budget: Budget) -> Iterator[Fault]:
    if isinstance(pairing := budget.detail, Pairing):
        for line in (line for line in pairing.right if not line.reading.squared and line.reading.size):
            proved = line.is_telling(pairing.scale) or pairing.certain
            yield unsquared_fault(budget, line.reading.term, error_if(proved), line.reading.u_cell)


def wrong_sensitivities(budget: Budget) -> Iterator[Fault]:
    if not isinstance(pairing := budget.detail, Pairing):
        return
    wrong = [line for line in pairing.wrong if line.reading.size or pairing.size_due(line)]
    if wrong and not pairing.misread and not any(line.reading.size for line in pairing.right):
        yield from _all_wrong(pairing, wrong)
    else:
        yield from filter(None, (_one_wrong(pairing, line) for line in wrong))


def _all_wrong(pairing: Pairing, wrong: list[Line]) -> Iterator[Fault]:
    """With no term that fits, the root may be that of another quantity. So this is proved only by the layout."""
    graph, root = pairing.model.graph, pairing.root
    factors = [line.reading.size / due for line in wrong if (due := pairing.size_due(line))]
    following = all(line.holds(pairing.scale) for line in wrong)
    common = factors[0] if factors and following and all(close(f, factors[0], 1e-3) for f in factors) else None
    if common and (is_power_of_ten(common) or any(close(common, k, 1e-3) for k in USUAL_K)):
        return  # in another unit, or expanded
    result = called(graph, pairing.model.result, root.cell)
    if common:
        message = f"{holds(graph, root.cell)}, which is {common:.4g} times what the derivatives of {result} give."
    else:
        message = f"{holds(graph, root.cell)}, which does not follow the derivatives of {result}."
        message += "".join(f" {_weights(pairing, line, root.cell)}" for line in wrong[:3])
    should = root.with_terms({line.reading.term: pairing.size_due(line) ** 2 for line in wrong})
    proved = common and pairing.beside and all(line.is_telling(pairing.scale) for line in wrong)
    if pairing.told or not close(should, root.as_it_stands, NEARLY):
        cells = [root.cell, *(line.reading.term.owner for line in wrong)]
        yield Fault("sensitivity", cells, message, error_if(proved or pairing.told), should=should)


def _weights(pairing: Pairing, line: Line, seen_from: Cell) -> str:
    graph, u = pairing.model.graph, pairing.standard_u(line)
    used = line.reading.size * pairing.scale.value / u if u else 0.0
    return (
        f"The uncertainty in {called(graph, line.reading.u_cell or seen_from, seen_from)} is weighted by {used:.6g}, "
        f"but the derivative of {graph.name(pairing.model.result, seen_from)} "
        f"by {called(graph, pairing.shown_input(line), seen_from)} is {line.slope:.6g}."
    )


def _one_wrong(pairing: Pairing, line: Line) -> Fault | None:
    graph, root, reading = pairing.model.graph, pairing.root, line.reading
    cell, due = _culprit(pairing, line), pairing.size_due(line)
    should, factor = root.with_terms({reading.term: due**2}), reading.size / due if due else math.inf
    material = is_material(root, should)
    # A term that only divides by an input may be a source of its own, such as a share of the background.
    if not material and not (pairing.telling and (pairing.is_placed(line) or line.is_telling(pairing.scale))):
        return None
    severity = error_if(material and _is_proved_wrong(pairing, line, factor))
    rule, why, proposals = "sensitivity", _weights(pairing, line, cell), []
    if pairing.scale.is_relative and not (reading.weights or reading.coefficient or line.relative):
        u_cell, x = reading.u_cell or cell, pairing.shown_input(line)
        rule = "absolute-and-relative"
        why = (
            f"The other terms are relative, but {called(graph, u_cell, cell)} is not divided by "
            f"{called(graph, x, cell)}."
        ) + (" That is right only if it is relative already." if severity == "warning" else "")
        power = _simple(abs(line.slope * line.value / (pairing.model.value or 1.0)))
        shares = (f"({times}{{}}/{graph.name(x, cell)})" for times in ("", f"{power}*"))
        proposals = [text for share in shares for text in edits.with_reference(graph, cell, u_cell, share)]
    elif not pairing.scale.is_relative and reading.divisor and close(factor * abs(pairing.model.value), 1, NEARLY):
        rule, why = "absolute-and-relative", f"This term is relative, and the others are absolute. {why}"
    elif 0 < factor < math.inf:
        proposals = list(_by_a_constant(pairing, line, cell, factor))
    cells = [cell, reading.term.cell, reading.term.owner, root.cell]
    fault = Fault(rule, cells, f"{holds(graph, cell)}. {why}", severity, should=should)
    return repaired_by(graph, fault, root.cell, cell, proposals)


def _simple(factor: float) -> Fraction:
    return Fraction(factor if math.isfinite(factor) else 0).limit_denominator(_LARGEST_EXPONENT)


def _by_a_constant(pairing: Pairing, line: Line, cell: Cell, too_large: float) -> Iterator[str]:
    """Repairs of a term that is off by one simple factor at any inputs, such as an exponent."""
    graph, due = pairing.model.graph, _simple(1 / too_large)
    if not (u_cell := line.reading.u_cell) or not line.holds(pairing.scale) or not close(float(due), 1 / too_large):
        return
    if len(set(line.reading.amounts)) > 1 and u_cell in graph.cone(cell):
        return  # a 2 in it may be a coverage factor, or a part of the derivative
    yield from edits.without_factor(graph, cell, too_large)
    yield from edits.with_reference(graph, cell, u_cell, f"({due}*{{}})")
    if graph.sources(cell) and u_cell not in graph.sources(cell):
        yield f"{due}*({graph.book.formulas.get(cell)})"


def _is_proved_wrong(pairing: Pairing, line: Line, factor: float) -> bool:
    """The other terms fit, the sheet shows which input this one stands for, and no other unit explains it."""
    if not factor:
        return False  # the line may be switched off on purpose
    if pairing.place and not pairing.is_placed(line):
        return False  # its u stands elsewhere than the others', and may be that of a multiple of this input
    place_is_shown = pairing.beside or sum(map(pairing.is_placed, pairing.right)) > 1
    identified = line.is_telling(pairing.scale) or (pairing.is_placed(line) and place_is_shown)
    # A typed coefficient may convert a unit, unless the others are seen to be plain derivatives.
    several = len(pairing.right) > 1 and not pairing.scale.supposed
    enough = len(pairing.telling) > 1 if line.reading.coefficient else bool(pairing.telling) or several
    value = abs(line.value) or 1.0
    expanded = any(is_power_of_ten(factor / k) and not close(factor, k, 1e-3) for k in USUAL_K)  # and in another unit
    other_unit = is_power_of_ten(factor) or expanded or any(close(factor, x, NEARLY) for x in (value, 1 / value))
    return pairing.certain and identified and enough and len(pairing.right) >= len(pairing.wrong) and not other_unit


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
    if not isinstance(pairing := budget.detail, Pairing):
        return
    graph, root = budget.graph, budget.root
    lines = [line for line in pairing.misread if not close(pairing.size_due(line), line.reading.size, NEARLY)]
    if not lines:
        return
    cell = _naming(pairing, lines[0])
    message = f"{holds(graph, cell)}."
    for line in lines[:3]:
        used = called(graph, line.reading.u_cell, cell) if line.reading.u_cell else "a typed number"
        message += (
            f" The derivative by {called(graph, pairing.shown_input(line), cell)} multiplies {used}, "
            f"but that input's uncertainty is in {graph.name(pairing.misread[line], cell)}."
        )
    should = root.with_terms({line.reading.term: pairing.size_due(line) ** 2 for line in lines})
    # One u may serve two inputs, as of one balance. It is a slip if each takes the other's, or the right one lies idle.
    used_cells = {line.reading.u_cell for line in lines}
    slip = all(pairing.misread[x] in used_cells or not graph.readers(pairing.misread[x]) for x in lines)
    severity = error_if(slip and None not in used_cells and pairing.certain and is_material(root, should))
    fault = Fault(
        "wrong-input", [cell, *(_naming(pairing, x) for x in lines), root.cell], message, severity, should=should
    )
    swaps = {line.reading.u_cell: graph.name(pairing.misread[line], cell) for line in lines}
    proposals = edits.with_each_reference(graph, cell, lambda _, area: swaps.get(area.first) if area.is_cell else None)
    yield repaired_by(graph, fault, root.cell, cell, proposals)


def _naming(pairing: Pairing, line: Line) -> Cell:
    """The cell whose formula names the line's u."""
    graph, term = pairing.model.graph, line.reading.term
    own = term.cell if graph.sources(term.cell) else term.owner
    return next((c for c in (term.owner, *term.product.passed) if line.reading.u_cell in graph.sources(c)), own)


def relative_for_absolute(budget: Budget) -> Iterator[Fault]:
    """The root fits as a relative one, but stands where the inputs have their uncertainties, and nothing scales it."""
    pairing, graph, root = budget.detail, budget.graph, budget.root
    if not isinstance(pairing, Pairing) or not (pairing.right and pairing.is_whole and pairing.beside):
        return
    cells = [*pairing.shown, *(line.reading.u_cell for line in pairing.right)]
    unscaled = pairing.scale.supposed and pairing.scale.is_relative and not pairing.scale.names_result
    if not unscaled or any(is_marked_relative(graph, cell) for cell in cells):
        return
    result = called(graph, pairing.model.result, root.cell)
    if all(line.relative for line in pairing.right):
        if graph.rests_on_trial(root.cell) and any(graph.sources(line.reading.term.cell) for line in pairing.right):
            return  # they may be contributions, with coefficients that were typed for other values
        rule = "sensitivity"
        message = (
            f"{holds(graph, root.cell)}. For {result} that is right only if all these uncertainties, and the "
            "result's, are relative. If they are absolute, each needs its sensitivity coefficient."
        )
        should = math.hypot(*(line.slope * u for line in pairing.right for u in line.reading.amounts[:1]))
    elif any(is_summed_elsewhere(graph, root, cell) for cell in pairing.shown):
        return
    else:
        rule = "absolute-and-relative"
        message = (
            f"{holds(graph, root.cell)}, a relative uncertainty, but it stands where the inputs have absolute ones, "
            f"and nothing multiplies it by {result}."
        )
        should = root.as_it_stands * abs(pairing.model.value)
    if not close(should, root.as_it_stands, NEARLY):
        yield Fault(rule, [root.cell], message, "warning", should=should)
