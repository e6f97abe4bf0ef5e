"""Type B: a half-width is divided as its distribution demands, and an expanded uncertainty by its k."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from kragten.audit.budgets import Budget
from kragten.audit.faults import Fault, error_if, repaired_by
from kragten.audit.formulas import edits
from kragten.audit.formulas.graph import Graph, close, in_line, moved
from kragten.audit.formulas.labels import (
    CALLED_EXPANDED,
    called,
    heading,
    holds,
    is_labelled,
    mentions,
    text_in,
)
from kragten.audit.formulas.products import Factor, content_of, is_operation, product_of, reference, spelt_out
from kragten.audit.roles.degrees import SDS, TYPE_B_DIVISORS, degree_of
from kragten.audit.roles.multiples import is_expanded, is_stated_k
from kragten.audit.tables.table import Table
from kragten.cells.address import Cell

# How each is named, in words or by a letter, and the square of its divisor for a half-width.
_DISTRIBUTIONS = {
    "rectangular": (
        r"rect|re[ck]htec?k|rechthoek|uniform|gleichvert|rettang|retang|prostok|segi ?empat|прямоуг|равномер|均匀|矩形|一様",
        "R",
        3,
    ),
    "triangular": (r"triang|dreieck|driehoek|trójk|segi ?tiga|треуг|三角", "T", 6),
    "arcsine": (r"arc ?sin|arcus|arcoseno|u[- ]?(?:shape|f[oö]rm|vert)|反正弦", "U", 2),
    "normal": (r"normal|gau(?:ss|ß)|нормаль|正态|正規", "N", 0),
}
_NAMES = {name: re.compile(rf"(?i)(?:\w{{1,12}}[ ,/-]+)?(?:{words})") for name, (words, _, _) in _DISTRIBUTIONS.items()}
_DISTRIBUTION = re.compile(r"(?i)distr|verteil|\bpdf\b|распред|分布")
_DIVISOR = re.compile(r"(?i)divis|teiler|pembagi|делител|除数")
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
    return any(
        _distribution(graph, f.place, _run_across(sources)) for s in sources for f, _ in _usual_divisors(graph, s)[:1]
    )


def divisors(budget: Budget) -> Iterator[Fault]:
    graph, root, sources = budget.graph, budget.root, list(_sources(budget))
    across = _run_across(sources)
    for source in sources:
        found = (
            _against_its_line(graph, source, across)
            or _multiplied(graph, source)
            or _undivided(graph, source, sources, across)
        )
        if not any(is_operation(content_of(graph, f), *SDS) for f in source.factors):  # s is rightly multiplied by t
            found = _misused_k(graph, source, sources) or found or _still_expanded(budget, source, sources)
        if found:
            fault, too_large, proposals = found
            should = root.with_variance(source.variance * (too_large**-2 - 1))
            fault = Fault(fault.rule, [*fault.cells, root.cell], fault.message, fault.severity, should=should)
            yield repaired_by(graph, fault, root.cell, fault.cells[0], proposals)


_Found = tuple[Fault, float, list[str]] | None  # with the factor by which u is too large, and proposed formulas


def _misused_k(graph: Graph, source: _Source, sources: list[_Source]) -> _Found:
    for factor in (f for f in source.factors if f.cell and is_stated_k(graph, f.cell)):
        holder, k = factor.holder, factor.value
        start, name = holds(graph, holder), called(graph, factor.place, holder)
        # A column of squared divisors has 3 for a rectangular distribution.
        if factor.power == -0.5 and k != 3:
            message = f"{start}, which divides by the root of the coverage factor {name}. U is divided by k itself."
            own = re.sub(r"([A-Z]+)(\d+)$", r"\\$?\1\\$?\2", re.escape(graph.name(factor.place, holder)))
            return (
                Fault("divisor", [holder], message),
                math.sqrt(k),
                [*edits.without(graph, holder, rf"SQRT\(({own})\)", r"\1")][::-1],
            )
        column = (f for other in sources for f in other.factors if f.cell and in_line(f.cell, factor.place))
        if (
            factor.power == 1
            and any(f.power == -1 and is_stated_k(graph, f.place) for f in column)
            and not _is_divided_by_k(source)
        ):
            message = f"{start}, which multiplies by the coverage factor {name}, where other lines divide by theirs."
            return Fault("divisor", [holder], message), k * k, list(edits.without(graph, holder, r"\*", "/"))
    return None


def _is_divided_by_k(source: _Source) -> bool:
    """By anything that may be a coverage factor."""
    return any(f.value and 1.6 <= f.value**-f.power <= 4.6 for f in source.factors)


def _still_expanded(budget: Budget, source: _Source, sources: list[_Source]) -> _Found:
    """A figure that is called expanded goes in whole, among standard uncertainties."""
    graph = budget.graph
    stated = next((cell for cell in source.cells if is_labelled(graph, cell, CALLED_EXPANDED)), None)
    if stated is None or _is_divided_by_k(source):
        return None
    others = [other for other in sources if other is not source]
    standard = is_expanded(budget.graph, budget.root) or any(_is_divided_by_k(other) for other in others)
    if not standard or (
        mentions(graph, budget.root.cell, CALLED_EXPANDED) and not is_expanded(budget.graph, budget.root)
    ):
        return None
    if others and all(any(mentions(graph, c, CALLED_EXPANDED) for c in other.cells[:1]) for other in others):
        return None  # the words belong to the whole column
    cell = next((c for c in reversed(source.cells) if stated in graph.sources(c)), budget.root.cell)
    after = [
        f for f in source.factors if f.holder == cell and f.value and (f.is_literal or is_stated_k(graph, f.place))
    ]
    gain = math.prod(f.value**f.power for f in after if 0.7 < f.value**f.power <= 4.6)
    k = next((f.value for f in source.factors if f.cell and is_stated_k(graph, f.cell)), 2.0)
    message = (
        f"{holds(graph, cell)}. So {called(graph, stated, cell)} enters the budget without being divided by its "
        f"coverage factor, taken here as {k:.4g}."
    )
    return Fault("divisor", [cell, stated], message, "warning"), k * gain, []


def _distribution(graph: Graph, cell: Cell, across: bool) -> tuple[str, Cell] | None:
    """The one distribution that a short label in the cell's row names; in a table by columns, in its column."""
    around = (
        [moved(cell, (0, 1, 0), i) for i in range(-6, 7)]
        if across
        else [moved(cell, (0, 0, 1), i) for i in range(-10, 7)]
    )
    graph.spend(len(around))
    found = [
        (name, c)
        for c in around
        if (text := text_in(graph, c)) and len(text) <= 28
        for name, (_, letter, _) in _DISTRIBUTIONS.items()
        if _NAMES[name].match(text) or (text == letter and _DISTRIBUTION.search(_column_title(graph, c)))
    ]
    return found[0] if len(found) == 1 else None


def _column_title(graph: Graph, cell: Cell) -> str:
    above = (text_in(graph, moved(cell, (0, -1, 0), i)) or "" for i in range(1, min(cell[1], 40)))
    return next((text for text in above if len(text) > 2), "")


def _usual_divisors(graph: Graph, source: _Source) -> list[tuple[Factor, float]]:
    return [
        (f, d)
        for f, d in source.numbers(graph)
        if any(close(d, x, 3e-3) for x in _USUAL) or (d == 1 and _DIVISOR.search(heading(graph, f.place) or ""))
    ]


def _against_its_line(graph: Graph, source: _Source, across: bool) -> _Found:
    if not (usual := _usual_divisors(graph, source)):
        return None
    factor, divisor = max(usual, key=lambda pair: pair[1])
    cell = factor.place
    if not (named := _distribution(graph, cell, across)):
        return None
    name, label = named
    if any(label in graph.book.precedents(c) for c in source.cells if graph.is_formula(c)):
        return None  # a formula picks the divisor by this very label
    square = _DISTRIBUTIONS[name][2]
    message = f"{holds(graph, cell)}, which divides by {divisor:.4g}, but {graph.name(label, cell)} says “{text_in(graph, label)}”"
    cells = [cell, factor.holder, *source.cells[:2]]
    if name == "normal":
        of_readings = any(is_operation(content_of(graph, f), *SDS) for f in source.factors)
        if of_readings or not any(close(divisor**2, n, 6e-3) for n in (2, 3, 6, 12)):
            return None
        message += f". That is right only for the mean of {divisor**2:.0f} readings; otherwise the divisor is 1, or k."
        return Fault("divisor", cells, message, "warning"), 1 / divisor, []
    total, should = math.prod(d for _, d in usual), math.sqrt(square)
    if any(close(x, k * should, 5e-3) for x in (total, *(d for _, d in usual)) for k in (1, 2)):
        return None
    message += f", whose half-width is divided by √{square}."
    root_of = f"SQRT({square})"
    proposals = [*edits.without(graph, cell, r"SQRT\(\d+\)|(?<=/)[\d.]+", root_of), root_of]
    # With a divisor of 1 the figure may be a standard uncertainty already.
    return Fault("divisor", cells, message, error_if(divisor != 1)), should / divisor, proposals


def _undivided(graph: Graph, source: _Source, sources: list[_Source], across: bool) -> _Found:
    """Its line names a distribution, and has a formula where the other lines divide, but no divisor."""
    if any(f.power < 0 and f.cell for f in source.factors) or any(d > 1 for _, d in source.numbers(graph)):
        return None
    axis = 1 if across else 2
    dividing = {f.holder[axis] for other in sources for f, d in _usual_divisors(graph, other) if d > 1}
    for cell in (c for c in source.cells if c[axis] in dividing and graph.sources(c)):
        name, label = _distribution(graph, cell, across) or ("normal", cell)
        if (
            (square := _DISTRIBUTIONS[name][2])
            and not degree_of(graph, cell)
            and all(in_line(cell, c) for c in graph.sources(cell))
        ):
            message = (
                f"{holds(graph, cell)}, with no divisor, but {graph.name(label, cell)} says “{text_in(graph, label)}”. "
                "That is right only if the figure is a standard uncertainty already."
            )
            return (
                Fault("divisor", [cell], message, "warning"),
                math.sqrt(square),
                [f"{graph.book.formulas.get(cell)}/SQRT({square})"],
            )
    return None


def _multiplied(graph: Graph, source: _Source) -> _Found:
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
            return (
                Fault("divisor", [cell], message, "warning"),
                gain * gain,
                list(edits.without(graph, cell, r"\*", "/")),
            )
    return None
