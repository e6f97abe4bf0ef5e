"""A divisor must fit the distribution that its line names."""

import math
import re
from collections.abc import Iterator

from kragten.audit.budgets import Component, Fault, Found
from kragten.audit.graph import Graph, close
from kragten.audit.roots import monomial
from kragten.cells.address import Cell
from kragten.cells.traced import Traced

# How each is named, and the square of its divisor for a half-width. A full width takes twice that divisor.
_DISTRIBUTIONS = {
    "rectangular": (
        r"rect|re[ck]htec?k|rechthoek|uniform|gleichvert|rettang|retang|prostok|прямоуг|равномер|均匀|矩形|一様",
        3,
    ),
    "triangular": (r"triang|dreieck|driehoek|trójk|треуг|三角", 6),
    "arcsine": (r"arc ?sin|arcus|arcoseno|u[- ]?(?:shape|f[oö]rm|vert)|反正弦", 2),
    "normal": (r"normal|gau(?:ss|ß)|нормаль|正态|正規", 0),
}
_KNOWN = (math.sqrt(2), math.sqrt(3), math.sqrt(6), math.sqrt(12), 2.0, 3.0, 6.0, 1.96)


def _named(graph: Graph, cell: Cell, lines: set[int]) -> tuple[str, Cell] | None:
    """The one distribution that a short label in the cell's row names; in a table by columns, in its column."""
    sheet, row, column = cell
    around = (
        [(sheet, r, column) for r in range(row - 6, row + 7)]
        if len(lines) == 1
        else [(sheet, row, c) for c in range(column - 10, column + 7)]
    )
    found = [
        (name, c)
        for c in around
        if isinstance(text := graph.book.constants.get(c), str) and len(text) <= 28
        for name, (words, _) in _DISTRIBUTIONS.items()
        if re.match(rf"(?i)(?:\w{{1,12}}[ ,/-]+)?(?:{words})", text.strip())
    ]
    return found[0] if len(found) == 1 else None


def _divisors(found: Found, line: Component) -> list[tuple[float, Cell, bool]]:
    """Each number by which the line divides, the cell that holds it, and whether that cell is the divisor's own."""
    graph, start = found.graph, line.u_cell or line.cell
    node = line.term.node if line.term and found.kind != "Kragten table" else Traced("cell", (), 0.0, start)
    parts = monomial(graph, node, start, graph.cone(found.result) if found.result else ())
    result = [
        (abs(graph.value(c)), c, True)
        for c, power in parts.cells.items()
        if power < 0 and c != line.cell and not graph.sources(c)
    ]
    for cell in parts.passed:
        own = (
            monomial(graph, graph.trace(cell), cell, set(graph.sources(cell)))
            if cell in (start, line.cell, line.term and line.term.cell)
            else None
        )
        result += (
            [(abs(x) ** -p, cell, False) for x, p in own.literals if type(x) is float and 0 < abs(x) ** p < 1]
            if own and own.cells
            else []
        )
    return result


def wrong_divisors(found: Found) -> Iterator[Fault]:
    graph, root = found.graph, found.root
    rows = {(line.u_cell or line.cell)[1] for line in found.components} if len(found.components) > 1 else set()
    for line in found.components if root else ():
        divisors = [d for d in _divisors(found, line) if d[0] == 1 or any(close(d[0], k, 3e-3) for k in _KNOWN)]
        if not root or not divisors or not (named := _named(graph, divisors[0][1], rows)):
            continue
        (name, label), (divisor, cell, _) = named, max(divisors)
        should, total = math.sqrt(_DISTRIBUTIONS[name][1]), math.prod(d[0] for d in divisors)
        if label in (c for source in graph.cone(line.u_cell or line.cell) for c in graph.book.precedents(source)):
            continue  # a formula picks the divisor by this very label
        message = (
            f"{graph.name(cell, cell)} holds {graph.content(cell)}, which divides by {divisor:.4g}, "
            f"but {graph.name(label, cell)} says {name}"
        )
        if name == "normal" and any(close(divisor**2, n, 6e-3) for n in (3, 6, 12)):
            yield Fault(
                "divisor", [cell], message + ". That is right only for the mean of so many readings.", "warning"
            )
        elif should and not any(close(x, k * should, 5e-3) for x in (total, *(d[0] for d in divisors)) for k in (1, 2)):
            message += f", whose half-width is divided by √{_DISTRIBUTIONS[name][1]}."
            extra = line.in_sheet**2 * ((divisor / should) ** 2 - 1)
            # With a divisor of 1 the figure may be a standard uncertainty already.
            yield Fault(
                "divisor", [cell], message, "warning" if divisor == 1 else "error", u_should=root.with_variance(extra)
            )
