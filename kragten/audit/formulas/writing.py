"""Traced arithmetic, and its derivatives, written as the text of a formula."""

from collections import defaultdict
from collections.abc import Iterable

from kragten.audit.formulas.edits import span
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.products import ROUNDING, Factor, exponent_of
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

_LONGEST = 400  # characters; nobody can check a longer derivative by eye
_OF_A_RANGE = ("AVERAGE", "COUNT", "COUNTA", "STDEV", "STDEV.S", "VAR", "VAR.S", "DEVSQ")
_Product = list[tuple[str | float, float]]  # each factor, as a text or a number, and its power
_DERIVATIVES: dict[str, _Product] = {
    "exp": [("EXP({})", 1)],
    "ln": [],  # the logarithms are also divided by their argument
    "log10": [("LN(10)", -1)],
    "sin": [("COS({})", 1)],
    "cos": [(-1.0, 1), ("SIN({})", 1)],
    "tan": [("COS({})", -2)],
    "abs": [("SIGN({})", 1)],
}


def product_text(graph: Graph, factors: Iterable[Factor], seen_from: Cell) -> str:
    return _text([part for f in factors for part in _product(graph, f.node, seen_from, f.power)])


def derivative_text(graph: Graph, result: Cell, x: Cell, seen_from: Cell, times: Iterable[Factor]) -> str | None:
    """The derivative as a formula, `times` more factors. None if it is too long, or has an unknown function."""
    slopes: dict[Cell, list[_Product]] = {x: [[]]}

    def of(node: Value) -> list[_Product]:
        if not isinstance(node, Traced) or node.operation == "cell":
            return slopes.get(node.cell, []) if isinstance(node, Traced) else []
        terms = [[*_outer(graph, node, a, seen_from), *slope] for a in node.arguments for slope in of(a)]
        return [[(_sum(terms), 1)]] if len(terms) > 1 else terms

    try:
        for cell in graph.upstream(result, [x]):
            if len(_sum(slopes.setdefault(cell, of(graph.trace(cell))))) > _LONGEST:
                return None
    except KeyError:
        return None
    others = [part for f in times for part in _product(graph, f.node, seen_from, f.power)]
    return next((_text([*others, *slope]) for slope in slopes[result]), None)


def _outer(graph: Graph, node: Traced, argument: Value, seen_from: Cell) -> _Product:
    """The derivative of one operation by one of its arguments."""
    if node.operation in ("sum", "AVERAGE", *ROUNDING):
        return [(float(len(node.arguments)), -1)] if node.operation == "AVERAGE" else []
    if node.operation != "abs" and (power := exponent_of(node)) is not None:
        return [*_product(graph, node, seen_from, 1), (power, 1), *_product(graph, argument, seen_from, -1)]
    inner = _text(_product(graph, argument, seen_from, 1))
    own = [(x.format(inner) if isinstance(x, str) else x, power) for x, power in _DERIVATIVES[node.operation]]
    return own + (_product(graph, argument, seen_from, -1) if node.operation in ("ln", "log10") else [])


def _product(graph: Graph, node: Value, seen_from: Cell, power: float) -> _Product:
    if not isinstance(node, Traced) or node.operation == "cell":
        return [(graph.name(node.cell, seen_from) if isinstance(node, Traced) else value_of(node), power)]
    if node.operation in ("*", "neg", "inv", "sqrt", "^") and (exponent := exponent_of(node)) is not None:
        bases = node.arguments if node.operation == "*" else (node.arguments[0], -1.0)[: 1 + (node.operation == "neg")]
        return [part for base in bases for part in _product(graph, base, seen_from, power * exponent)]
    parts = [_product(graph, argument, seen_from, 1) for argument in node.arguments]
    if node.operation == "sum":
        return [(_sum(parts), power)]
    inside = span(graph, cells_in(node), seen_from) if node.operation in _OF_A_RANGE else ",".join(map(_text, parts))
    return [(f"{'POWER' if node.operation == '^' else node.operation.upper()}({inside})", power)]


def _sum(terms: list[_Product]) -> str:
    return f"({'+'.join(map(_text, terms))})".replace("+-", "-")


def _text(product: _Product) -> str:
    """A product as text, with its numbers worked into one, and what cancels left out."""
    number, powers = 1.0, defaultdict[str, float](float)
    for x, power in product:
        if isinstance(x, str) or power % 1:  # SQRT(3) says more than its value
            powers[x if isinstance(x, str) else f"{abs(x):.12g}"] += power
        else:
            number *= x**power
    texts = {x: {1: x, 0.5: f"SQRT({x})"}.get(abs(n), f"{x}^{abs(n):g}") for x, n in powers.items() if n}
    above, below = ([text for x, text in texts.items() if sign * powers[x] > 0] for sign in (1, -1))
    size, inverse = f"{abs(number):.12g}", f"{1 / abs(number or 1):.12g}"
    above, below = (above, [*below, inverse]) if len(inverse) < len(size) else ([size] * (size != "1") + above, below)
    sign = "" if number >= 0 else "-1*" if above and "^" in above[0] else "-"  # in Excel, -x^2 is positive
    return sign + "/".join(["*".join(above) or "1", *below])
