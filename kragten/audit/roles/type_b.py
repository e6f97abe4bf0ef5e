"""Type B: a half-width is divided as its distribution demands, and an expanded uncertainty by its k."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, Misfactor, error_if
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line
from kragten.audit.formulas.labels import (
    CALLED_EXPANDED,
    DIVISOR,
    called,
    heading,
    holds,
    is_labelled,
    mentions,
    text_in,
)
from kragten.audit.formulas.layout import COLUMN, ROW
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of, reference, spelt_out
from kragten.audit.roles.degrees import SDS, TYPE_B_DIVISORS, degree_of
from kragten.audit.roles.distributions import distribution_beside
from kragten.audit.roles.multiples import LARGEST_K, SMALLEST_K, is_expanded, is_stated_k
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

_USUAL = (math.sqrt(2), *TYPE_B_DIVISORS, 2.0, 3.0, 6.0, 1.96)


@dataclass(frozen=True)
class _Source:
    """One source of uncertainty: the factors of its u, and what it adds under the root."""

    factors: list[Factor]
    variance: float
    cells: list[Cell]  # on the way from its term to its statement

    def numbers(self, graph: Graph) -> list[tuple[Factor, float]]:
        """What each typed number or divisor's cell divides it by."""
        stated = [f for f in self.factors if f.is_literal or (f.cell and f.power < 0 and not graph.sources(f.cell))]
        return [(f, f.value**-f.power) for f in stated if f.value and f.cell not in graph.invented]

    def is_of_readings(self, graph: Graph) -> bool:
        return any(is_operation(content_of(graph, f), *SDS) for f in self.factors)

    @property
    def is_divided_by_k(self) -> bool:
        """By anything but its stated figure that may be a coverage factor."""
        stated = next((f for f in self.factors if f.cell and f.power > 0), None)
        return any(f.value and SMALLEST_K <= f.value**-f.power <= LARGEST_K for f in self.factors if f is not stated)


def _sources(budget: Budget) -> Iterator[_Source]:
    graph = budget.graph
    if isinstance(budget.detail, Table):
        for line in (c for c in budget.components if c.u_cell):
            product = product_of(graph, reference(graph, line.u_cell or line.cell), line.cell)
            yield _Source(list(spelt_out(graph, product)), line.in_sheet**2, list(product.passed))
        return
    values = graph.cone(budget.result) if budget.result else {}
    for term in (t for t in budget.variances if t.product.has_square):
        product = product_of(graph, term.node, term.owner, values)
        factors = [f._replace(power=f.power / 2) for f in spelt_out(graph, product) if f.place not in values]
        yield _Source(factors, term.value, [c for c in product.passed if c not in values])


def _run_across(sources: list[_Source]) -> bool:
    return len(sources) > 1 and len({source.cells[0][1] for source in sources if source.cells}) == 1


def has_named_divisor(budget: Budget) -> bool:
    """Whether any line states both a divisor and a distribution, so that they could be compared."""
    graph, sources = budget.graph, list(_sources(budget))
    across = _run_across(sources)
    return any(distribution_beside(graph, f.place, across) for s in sources for f, _ in _usual_divisors(graph, s)[:1])


def divisors(budget: Budget) -> Iterator[Fault]:
    graph, sources = budget.graph, list(_sources(budget))
    across = _run_across(sources)
    for source in sources:
        found = (
            _against_its_line(graph, source, across)
            or _multiplied(graph, source)
            or _undivided(graph, source, sources, across)
        )
        if not source.is_of_readings(graph):  # s is rightly multiplied by t
            found = _misused_k(graph, source, sources) or found or _still_expanded(budget, source, sources)
        if found:
            yield found.in_budget(graph, budget.root, source.variance)


def _misused_k(graph: Graph, source: _Source, sources: list[_Source]) -> Misfactor | None:
    for factor in (f for f in source.factors if f.cell and is_stated_k(graph, f.cell)):
        holder, k = factor.holder, factor.value
        start, name = holds(graph, holder), called(graph, factor.place, holder)
        # A column of squared divisors has 3 for a rectangular distribution.
        of_a_whole = any(f.holder == holder and f.power == 1 for f in source.factors)  # else the square was lost later
        if factor.power == -0.5 and k != 3 and of_a_whole:
            message = f"{start}, which divides by the root of the coverage factor {name}. U is divided by k itself."
            own = edits.pattern_of(graph, factor.place, holder)
            proposals = list(edits.without(graph, holder, rf"SQRT\(({own})\)", r"\1"))
            return Misfactor(Fault("divisor", [holder], message), math.sqrt(k), proposals[::-1])
        column = (f for other in sources for f in other.factors if f.cell and in_line(f.cell, factor.place))
        others_divide = (f.power == -1 and is_stated_k(graph, f.place) for f in column)
        if factor.power == 1 and not source.is_divided_by_k and any(others_divide):
            message = f"{start}, which multiplies by the coverage factor {name}, where other lines divide by theirs."
            return Misfactor(Fault("divisor", [holder], message), k * k, list(edits.without(graph, holder, r"\*", "/")))
    return None


def _still_expanded(budget: Budget, source: _Source, sources: list[_Source]) -> Misfactor | None:
    """A figure that is called expanded goes in whole, among standard uncertainties."""
    graph = budget.graph
    stated = next((cell for cell in source.cells if is_labelled(graph, cell, CALLED_EXPANDED)), None)
    if stated is None or source.is_divided_by_k or not _are_standard(budget, [s for s in sources if s is not source]):
        return None
    cell = next((c for c in reversed(source.cells) if stated in graph.sources(c)), budget.root.cell)
    own = [f for f in source.factors if f.holder == cell and f.value and (f.is_literal or is_stated_k(graph, f.place))]
    gain = math.prod(g for f in own if math.sqrt(0.5) - 1e-9 < (g := f.value**f.power) <= LARGEST_K)  # by k, or by 1/√k
    k = next((f.value for f in source.factors if f.cell and is_stated_k(graph, f.cell)), 2.0)
    message = (
        f"{holds(graph, cell)}. So {called(graph, stated, cell)} enters the budget without being divided by its "
        f"coverage factor, taken here as {k:.4g}."
    )
    return Misfactor(Fault("divisor", [cell, stated], message, "warning"), k * gain)


def _are_standard(budget: Budget, others: list[_Source]) -> bool:
    """Whether the root is expanded afterwards, or the other sources are divided by their k."""
    graph, root = budget.graph, budget.root
    if others and all(any(mentions(graph, c, CALLED_EXPANDED) for c in other.cells[:1]) for other in others):
        return False  # the words belong to the whole column
    if is_expanded(graph, root):
        return True
    return any(other.is_divided_by_k for other in others) and not mentions(graph, root.cell, CALLED_EXPANDED)


def _usual_divisors(graph: Graph, source: _Source) -> list[tuple[Factor, float]]:
    return [
        (f, d)
        for f, d in source.numbers(graph)
        if any(close(d, x, 3e-3) for x in _USUAL) or (d == 1 and DIVISOR.search(heading(graph, f.place) or ""))
    ]


def _says(graph: Graph, label: Cell, seen_from: Cell) -> str:
    return f"{graph.name(label, seen_from)} says “{text_in(graph, label)}”"


def _against_its_line(graph: Graph, source: _Source, across: bool) -> Misfactor | None:
    if not (usual := _usual_divisors(graph, source)):
        return None
    factor, divisor = max(usual, key=lambda pair: pair[1])
    cell = factor.place
    if not (named := distribution_beside(graph, cell, across)):
        return None
    square, label = named[0].square, named[1]
    if any(label in graph.book.precedents(c) for c in source.cells if graph.is_formula(c)):
        return None  # a formula picks the divisor by this very label
    message = f"{holds(graph, cell)}, which divides by {divisor:.4g}, but {_says(graph, label, cell)}"
    cells = [cell, factor.holder, *source.cells[:2]]
    if not square:
        if source.is_of_readings(graph) or not any(close(divisor**2, n, 6e-3) for n in (2, 3, 6, 12)):
            return None
        message += f". That is right only for the mean of {divisor**2:.0f} readings; otherwise the divisor is 1, or k."
        return Misfactor(Fault("divisor", cells, message, "warning"), 1 / divisor)
    total, should = math.prod(d for _, d in usual), math.sqrt(square)
    if any(close(x, k * should, 5e-3) for x in (total, *(d for _, d in usual)) for k in (1, 2)):
        return None
    message += f", whose half-width is divided by √{square}."
    proposals = [*edits.without(graph, cell, r"SQRT\(\d+\)|(?<=/)[\d.]+", f"SQRT({square})"), f"SQRT({square})"]
    # With a divisor of 1 the figure may be a standard uncertainty already. A 2 may halve a width on the way.
    halves = divisor == 2 and factor.is_literal and bool(graph.sources(cell)) and cell not in source.cells[:2]
    return Misfactor(
        Fault("divisor", cells, message, error_if(divisor != 1 and not halves)), should / divisor, proposals
    )


def _undivided(graph: Graph, source: _Source, sources: list[_Source], across: bool) -> Misfactor | None:
    """Its line names a distribution, and has a formula where the other lines divide, but no divisor."""
    if any(f.power < 0 and f.cell for f in source.factors) or any(d > 1 for _, d in source.numbers(graph)):
        return None
    axis = ROW if across else COLUMN
    dividing = {f.holder[axis] for other in sources for f, d in _usual_divisors(graph, other) if d > 1}
    for cell in (c for c in source.cells if c[axis] in dividing and graph.sources(c)):
        named = distribution_beside(graph, cell, across)
        if not named or not (square := named[0].square) or degree_of(graph, cell):
            continue
        if all(in_line(cell, c) for c in graph.sources(cell)):
            message = (
                f"{holds(graph, cell)}, with no divisor, but {_says(graph, named[1], cell)}. "
                "That is right only if the figure is a standard uncertainty already."
            )
            proposal = f"{graph.book.formulas.get(cell)}/SQRT({square})"
            return Misfactor(Fault("divisor", [cell], message, "warning"), math.sqrt(square), [proposal])
    return None


def _multiplied(graph: Graph, source: _Source) -> Misfactor | None:
    """By √3, √6 or √12, where nothing shows that it is a standard uncertainty of something that is done so often."""
    if any(degree_of(graph, f.cell) for f in source.factors if f.cell):
        return None
    for factor in (f for f in source.factors if f.power > 0 and f.value):
        gain, cell = factor.value**factor.power, factor.holder
        root = factor.is_literal and factor.power == 0.5 and any(close(gain, d) for d in TYPE_B_DIVISORS)
        if root and not any(f.power < 0 and f.holder == cell for f in source.factors):
            user = next((c for c in source.cells if cell in graph.sources(c)), cell)
            cell = user if graph.trace(cell).operation == "sqrt" else cell
            message = (
                f"{holds(graph, cell)}, which multiplies by √{factor.value:g}. A half-width is divided by it; "
                f"this is right only for a standard uncertainty that acts {factor.value:g} times."
            )
            proposals = list(edits.without(graph, cell, r"\*", "/"))
            return Misfactor(Fault("divisor", [cell], message, "warning"), gain * gain, proposals)
    return None
