"""GUM tables and hand-derived formulas: each term must be u times the result's own derivative."""

from collections import Counter
from collections.abc import Iterator

from kragten._findings import Severity
from kragten.audit.budgets import Fault, Found
from kragten.audit.graph import Graph, close, moved, offset
from kragten.audit.pairing import Pairing
from kragten.audit.readings import Reading
from kragten.audit.roots import monomial
from kragten.audit.rules import sums
from kragten.cells.address import Cell

_CLEARLY = 0.05
_EXPANDED = (2.0, 1.96, 3.0, 2.58)


def wrong_sensitivities(found: Found) -> Iterator[Fault]:
    pairing, graph, root = found.detail, found.graph, found.root
    if not isinstance(pairing, Pairing) or not pairing.wrong or not root:
        return
    result, factor = (
        graph.name(pairing.result, root.cell),
        pairing.scale / pairing.wrong[0].scale if pairing.wrong[0].scale else 0.0,
    )
    if not any(r.size for r in pairing.right):
        alike = factor and all(close(r.scale, pairing.wrong[0].scale, 1e-3) for r in pairing.wrong)
        what = f"every term is {factor:.4g} times what" if alike else "no term is what"
        message = (
            f"{graph.name(root.cell, root.cell)} holds {graph.content(root.cell)}, "
            f"but {what} the derivative of {result} gives."
        )
        message += "".join(
            f" The uncertainty in {graph.name(r.u_cell, root.cell)} should be weighted by "
            f"{abs(r.slope):.6g}, not {r.size * pairing.scale / r.u:.6g}."
            for r in pairing.wrong[:4]
            if r.u and not alike
        )
        expanded = alike and any(close(factor, k, 1e-3) for k in _EXPANDED)
        message += " That is right only if the cell is meant as an expanded uncertainty." if expanded else ""
        cells = list(dict.fromkeys([root.cell, *(r.term.owner for r in pairing.wrong)]))
        yield Fault("sensitivity", cells, message, "warning" if expanded else "error", u_should=found.u_gum)
        return
    for reading in pairing.wrong:
        cell, should = _culprit(graph, pairing, reading), abs(reading.slope) * reading.u / pairing.scale
        used = reading.size * pairing.scale / reading.u if reading.u else 0.0
        message = (
            f"{graph.name(cell, cell)} holds {graph.content(cell)}. That weights the uncertainty in "
            f"{graph.name(reading.u_cell, cell)} by {used:.6g}, but the derivative of {result} by "
            f"{graph.name(reading.x, cell)} is {reading.slope:.6g}."
        )
        proved = pairing.certain and not close(should, reading.size, _CLEARLY)
        cells = list(dict.fromkeys([cell, reading.term.cell, reading.term.owner, root.cell]))
        yield Fault(
            "sensitivity",
            cells,
            message,
            "error" if proved else "warning",
            u_should=root.with_variance(should**2 - reading.term.value),
        )


def _culprit(graph: Graph, pairing: Pairing, reading: Reading) -> Cell:
    """The sensitivity coefficient's own cell, if the other lines have one and this one's is wrong."""
    places = Counter(
        offset(r.u_cell, cell)
        for r in pairing.right
        for cell in monomial(graph, r.term.node, r.term.owner).passed
        if cell != r.u_cell and close(abs(graph.value(cell)), abs(r.slope), r.slack)
    )
    own = monomial(graph, reading.term.node, reading.term.owner).passed
    for cell in (moved(reading.u_cell, place) for place, _ in places.most_common()):
        if cell in own and cell != reading.x and not close(abs(graph.value(cell)), abs(reading.slope), reading.slack):
            return cell
    return (
        reading.term.cell
        if graph.is_formula(reading.term.cell) and reading.term.cell != reading.u_cell
        else reading.term.owner
    )


def _spare_inputs(found: Found, pairing: Pairing) -> Iterator[tuple[Cell, Cell, float]]:
    """Inputs of the result that have a u where the others have theirs and no term, with their contributions."""
    graph, readings = found.graph, [*pairing.right, *pairing.wrong]
    known = {r.x for r in readings}
    along = 2 if pairing.place[2] else 1
    lines = {(r.u_cell[0], r.u_cell[along]) for r in readings}
    gradient = graph.gradient(pairing.result, known)
    relative = next((r for r in readings if r.u), None) if all(r.relative for r in readings) else None
    for x, slope in gradient.items():
        u = moved(x, pairing.place)
        if not slope or x in known or x == pairing.result or u in gradient or (u[0], u[along]) not in lines:
            continue
        size, value = abs(graph.number(u) or 0.0), abs(graph.value(x))
        if relative:
            # A fraction or a percentage, as the other lines have it.
            size *= value * relative.u / abs(graph.value(relative.u_cell) * graph.value(relative.x))
        if size and (size < value or not value) and not known & graph.cone(x).keys():
            yield x, u, abs(slope) * size / pairing.scale


def _lone_terms(found: Found, pairing: Pairing) -> dict[Cell, Cell]:
    """For each term that belongs to no input, the u that stands to it as the other lines' u stand to theirs."""
    places = Counter(offset(r.term.cell, r.u_cell) for r in pairing.right if r.term.cell != r.u_cell)
    return {moved(term.cell, places.most_common(1)[0][0]): term.cell for term in found.extras} if places else {}


def typed_contributions(found: Found) -> Iterator[Fault]:
    pairing, graph, root = found.detail, found.graph, found.root
    if not isinstance(pairing, Pairing) or not root:
        return
    lone = _lone_terms(found, pairing)
    for x, u, should in _spare_inputs(found, pairing):
        if (cell := lone.get(u)) is None:
            continue
        term, typed = next(t for t in found.extras if t.cell == cell), not graph.is_formula(cell)
        right = close(term.size, should, _CLEARLY)
        message = f"{graph.name(cell, cell)} holds {graph.content(cell)}, "
        if not right:
            message += (
                f"but the uncertainty in {graph.name(u, cell)} times the derivative by {graph.name(x, cell)} is "
                f"{should:.6g}."
            )
            rule = "typed-number" if typed else "odd-formula"
            severity: Severity = "error" if pairing.certain else "warning"
            yield Fault(rule, [cell], message, severity, u_should=root.with_variance(should**2 - term.value))
        elif typed:
            yield Fault(
                "typed-number", [cell], message + "which is right today, and will not follow its input.", "warning"
            )


def inputs_without_term(found: Found) -> Iterator[Fault]:
    pairing, graph, root = found.detail, found.graph, found.root
    if (
        not isinstance(pairing, Pairing)
        or not root
        or root.outside
        or any(t.value for t in found.extras)
        or any(sums.left_out(found))
    ):
        return
    reached = graph.cone(root.cell)
    for x, u, part in _spare_inputs(found, pairing):
        should = root.with_variance(part**2)
        if u in reached or close(should, root.with_variance(0), 1e-3):
            continue
        gap = min(abs(sum(offset(r.u_cell, u))) for r in (*pairing.right, *pairing.wrong))
        proved = (
            (pairing.beside or len(pairing.right) > 1) and gap <= 2 and not close(should, root.with_variance(0), 0.01)
        )
        message = (
            f"{graph.name(root.cell, root.cell)} holds {graph.content(root.cell)}, with no term for the input "
            f"{graph.name(x, root.cell)}, whose uncertainty stands in {graph.name(u, root.cell)}."
        )
        yield Fault(
            "left-out",
            list(dict.fromkeys([root.cell, *root.sums[:3], u])),
            message,
            "error" if proved else "warning",
            u_should=should,
        )


def taken_as_relative(found: Found) -> Iterator[Fault]:
    """For a product, adding the squares of u is right if each is relative, and a classic mistake if not."""
    pairing, graph, root = found.detail, found.graph, found.root
    if not isinstance(pairing, Pairing) or not root or not pairing.beside or not all(r.relative for r in pairing.right):
        return
    if (
        not pairing.right
        or close(root.multiplier, pairing.scale)
        or any(pairing.result in graph.sources(c) for c in graph.readers.get(root.cell, ()))
    ):
        return
    labels = " ".join(text for r in pairing.right for text in graph.texts_near(r.u_cell, 2, 12)).lower()
    cells = [root.cell, *(r.u_cell for r in pairing.right)]
    if not any(word in labels for word in ("%", "rel", "rsd", "ppm", "cv", "相对")) and not any(
        graph.book.shown_as.get(c) for c in cells
    ):
        message = (
            f"{graph.name(root.cell, root.cell)} holds {graph.content(root.cell)}. "
            f"For {graph.name(pairing.result, root.cell)} that is right "
            "only if all these uncertainties, and the result's, are relative. If they are absolute, "
            "each needs its sensitivity coefficient."
        )
        absolute = sum((r.slope * graph.value(r.u_cell)) ** 2 for r in pairing.right) ** 0.5
        yield Fault("sensitivity", [root.cell], message, "warning", u_should=absolute)
