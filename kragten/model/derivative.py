"""Symbolic partial derivatives of one equation. Steps are chained by the caller, never substituted."""

from functools import cache

from kragten.model.expression import Call, Chain, Expression, Name, Number, parts
from kragten.model.parsing import parse_expression

ONE = Number(1.0)

# The derivative of each function by its first argument `a` and its second, `b`.
_RULES = {
    "neg": ("-1",),
    # 0^b stays 0 as b moves, so at a = 0 the logarithm is given 1.
    "pow": ("b * a^(b - 1)", "a^b * ln(a + (1 - abs(sign(a))))"),
    "sqrt": ("0.5 / sqrt(a)",),
    "exp": ("exp(a)",),
    "ln": ("1 / a",),
    "log": ("1 / a",),
    "log10": ("1 / (a * ln(10))",),
    "log2": ("1 / (a * ln(2))",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 / cos(a)^2",),
    "asin": ("1 / sqrt(1 - a^2)",),
    "acos": ("-1 / sqrt(1 - a^2)",),
    "atan": ("1 / (1 + a^2)",),
    "atan2": ("b / (a^2 + b^2)", "-a / (a^2 + b^2)"),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 / cosh(a)^2",),
    "asinh": ("1 / sqrt(a^2 + 1)",),
    "acosh": ("1 / sqrt(a^2 - 1)",),
    "atanh": ("1 / (1 - a^2)",),
    "abs": ("sign(a)",),
    "sign": ("0",),
    "min": ("(1 - sign(a - b)) / 2", "(1 + sign(a - b)) / 2"),
    "max": ("(1 + sign(a - b)) / 2", "(1 - sign(a - b)) / 2"),
}


def partials(node: Expression) -> dict[str, Expression]:
    """The derivative by each name that the expression holds."""
    if isinstance(node, Name):
        return {node.name: ONE}
    terms: dict[str, list[Expression]] = {}
    for position, part in enumerate(parts(node)):
        if inner := partials(part):
            outer = _by_part(node, position)
            for name, derivative in inner.items():
                terms.setdefault(name, []).append(product(outer, derivative))
    return {name: total(found) for name, found in terms.items()}


def product(a: Expression, b: Expression) -> Expression:
    if a is ONE or b is ONE:
        return b if a is ONE else a
    return Chain(a, (("*", b),))


def total(terms: list[Expression]) -> Expression:
    return Chain(terms[0], tuple(("+", term) for term in terms[1:])) if terms[1:] else terms[0]


def _by_part(node: Expression, position: int) -> Expression:
    if isinstance(node, Call):
        match node:
            case Call("pow", (base, Number(n))):
                lowered = base if n == 2 else Call("pow", (base, Number(n - 1)))
                return Number(n) if n in (0, 1) else product(Number(n), lowered)
        return _filled(_rule(node.function, position), dict(zip("ab", node.arguments, strict=False)))
    assert isinstance(node, Chain)
    links = [("*", node.first), *node.rest]
    operator, operand = links.pop(position)
    if node.is_sum:
        return Number(-1.0) if operator == "-" else ONE
    if operator == "/":
        return Chain(Number(-1.0), (*links, ("/", operand), ("/", operand)))
    first = links.pop(0)[1] if links[0][0] == "*" else ONE
    return Chain(first, tuple(links)) if links else first


@cache
def _rule(function: str, position: int) -> Expression:
    return parse_expression(_RULES[function][position])


def _filled(rule: Expression, arguments: dict[str, Expression]) -> Expression:
    if isinstance(rule, Name):
        return arguments[rule.name]
    if isinstance(rule, Call):
        return Call(rule.function, tuple(_filled(a, arguments) for a in rule.arguments))
    if isinstance(rule, Chain):
        return Chain(_filled(rule.first, arguments), tuple((op, _filled(x, arguments)) for op, x in rule.rest))
    return rule
