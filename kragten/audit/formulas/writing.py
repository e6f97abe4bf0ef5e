"""Traced arithmetic, and its derivatives, written as the text of a formula."""

from collections.abc import Iterable

from kragten.audit.formulas.derivatives import is_sealed
from kragten.audit.formulas.edits import span
from kragten.audit.formulas.graph import Graph
from kragten.audit.formulas.products import Factor, is_operation
from kragten.cells.address import Cell
from kragten.cells.traced import Traced, cells_in, value_of
from kragten.cells.values import Value

_LONGEST = 400  # characters; nobody can check a longer derivative by eye
_DERIVATIVES = {
    "sqrt": "0.5/SQRT({})",
    "exp": "EXP({})",
    "ln": "1/{}",
    "log10": "1/LN(10)/{}",
    "sin": "COS({})",
    "cos": "(-SIN({}))",
    "tan": "1/COS({})^2",
    "inv": "(-1)/{}^2",
    "neg": "(-1)",
    "abs": "SIGN({})",
}


def number_text(x: float) -> str:
    return min(f"{x:.12g}", f"1/{1 / x:.12g}" if x else "0", key=len)


def _product(texts: Iterable[str]) -> str:
    return "*".join(text for text in texts if text != "1").replace("*1/", "/") or "1"


def written(graph: Graph, node: Value, seen_from: Cell) -> str:
    """In brackets, unless it can stand as a factor or under a power."""
    if not isinstance(node, Traced):
        return text if (text := number_text(node)).replace(".", "").isdigit() else f"({text})"
    if node.operation == "cell":
        return graph.name(node.cell, seen_from)
    if node.operation[0].isupper() and all(is_operation(a, "cell") for a in node.arguments):
        return f"{node.operation}({span(graph, cells_in(node), seen_from)})"
    parts = [written(graph, argument, seen_from) for argument in node.arguments]
    match node.operation:
        case "sum":
            texts = (
                f"-{p[2:-1]}" if is_operation(a, "neg") else f"+{p}" for a, p in zip(node.arguments, parts, strict=True)
            )
            return f"({''.join(texts).removeprefix('+')})"
        case "*":
            return f"({_product(p[1:-1] if p.startswith('(1/') else p for p in parts)})"
        case "^":
            return f"({parts[0]}^{parts[1]})"
        case "neg" | "inv":
            return f"({'-' if node.operation == 'neg' else '1/'}{parts[0]})"
    return f"{node.operation.upper()}({','.join(parts)})"


def product_text(graph: Graph, factors: Iterable[Factor], seen_from: Cell) -> str:
    def text(factor: Factor) -> str:
        base, power = written(graph, factor.node, seen_from), abs(factor.power)
        own = base if power == 1 else f"SQRT({base})" if power == 0.5 else f"{base}^{power:g}"
        return own if factor.power > 0 else f"1/{own}"

    return _product(map(text, factors))


def derivative_text(graph: Graph, result: Cell, x: Cell, seen_from: Cell) -> str | None:
    """By the chain rule, through the cells between. None if it is too long, or takes a function that is not known."""
    slopes = {x: "1"}

    def of(node: Value) -> str:
        """Empty for 0."""
        if not isinstance(node, Traced) or node.operation == "cell":
            return slopes.get(node.cell, "") if isinstance(node, Traced) else ""
        inner = [(a, slope) for a in node.arguments if (slope := of(a))]
        terms = [_product([*_outer(graph, node, a, seen_from), slope]) for a, slope in inner]
        return f"({'+'.join(terms)})" if len(terms) > 1 else "".join(terms)

    try:
        for cell in graph.cone(result, [x]):
            if len(slopes.setdefault(cell, of(graph.trace(cell)) if cell != x else "1")) > _LONGEST:
                return None
    except KeyError:
        return None
    return slopes[result] or None


def _outer(graph: Graph, node: Traced, argument: Traced, seen_from: Cell) -> list[str]:
    """The factors of the derivative of one operation by one of its arguments."""
    own = written(graph, argument, seen_from)
    if node.operation in ("sum", "AVERAGE") and not is_sealed(node):
        return [] if node.operation == "sum" else [f"1/{len(node.arguments)}"]
    if node.operation == "*":
        texts = (written(graph, a, seen_from) for a in node.arguments if a is not argument)
        return [text[1:-1] if text.startswith("(1/") else text for text in texts]
    if node.operation == "^" and argument is node.arguments[0] and not cells_in(node.arguments[1]):
        power = value_of(node.arguments[1])
        return [
            written(graph, power, seen_from),
            own if power == 2 else f"{own}^{written(graph, power - 1, seen_from)}",
        ]
    return [_DERIVATIVES[node.operation].format(own)]
