"""Arithmetic as a tree, kept term by term as the user wrote it, and its evaluation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Numeric = Any  # a float, or a NumPy array with one entry for each trial or sample


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class UnitFactor(Number):
    """A number that a conversion of units put into an expression. It multiplies, unless it is an offset."""

    purpose: str
    is_offset: bool = False

    def __str__(self) -> str:
        sign = "×" if not self.is_offset else "+" if self.value > 0 else "−"
        return f"{sign} {abs(self.value):.10g} for {self.purpose}"

    @property
    def key(self) -> str:
        """A name that no quantity can have."""
        return f"×{self.purpose}{self.value!r}".encode().hex() + "×"


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Chain:
    """A sum or a product, worked from left to right. It is flat, so a long sum is not a deep tree."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]

    @property
    def is_sum(self) -> bool:
        return self.rest[0][0] in "+-"


@dataclass(frozen=True, slots=True)
class Call:
    """A function of FUNCTIONS, or one of the operators `neg` and `pow`."""

    function: str
    arguments: tuple[Expression, ...]


Expression = Number | Name | Chain | Call

FUNCTIONS: dict[str, np.ufunc] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "abs": np.abs,
    "sign": np.sign,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS = {"neg": np.negative, "pow": np.power, "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_OPERATIONS: dict[str, np.ufunc] = {**FUNCTIONS, **_OPERATORS}


def parts(node: Expression) -> tuple[Expression, ...]:
    if isinstance(node, Chain):
        return (node.first, *(operand for _, operand in node.rest))
    return node.arguments if isinstance(node, Call) else ()


def walk(node: Expression) -> Iterator[Expression]:
    """Every subexpression, innermost first."""
    for part in parts(node):
        yield from walk(part)
    yield node


def names_in(node: Expression) -> tuple[str, ...]:
    return tuple(dict.fromkeys(n.name for n in walk(node) if isinstance(n, Name)))


def factors_in(node: Expression) -> tuple[UnitFactor, ...]:
    return tuple(dict.fromkeys(n for n in walk(node) if isinstance(n, UnitFactor)))


def evaluate(node: Expression, values: Mapping[str, Numeric], strict: bool = False) -> Numeric:
    """An expression's value. Undefined results are NaN or infinite; call it under `np.errstate(all="ignore")`.

    With `strict`, an infinity on the way is NaN too, as in a spreadsheet, where 1/(1/0) is an error and not 0.
    """
    if isinstance(node, Name):
        return values[node.name]
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Call):
        result = _OPERATIONS[node.function](*[evaluate(a, values, strict) for a in node.arguments])
    else:
        result = evaluate(node.first, values, strict)
        for operator, operand in node.rest:
            result = _OPERATIONS[operator](result, evaluate(operand, values, strict))
    return result + (result - result) if strict else result


def written(
    node: Expression,
    name: Callable[[str], str] = str,
    call: Callable[..., str] | None = None,
    named_factors: bool = False,
) -> str:
    """The expression as text. Signs and powers are bracketed, since Excel reads -a^2 and a^b^c its own way."""

    def text(part: Expression, floor: int) -> str:
        body, rank = ranked(part)
        return f"({body})" if rank < floor else body

    def ranked(part: Expression) -> tuple[str, int]:
        if isinstance(part, Name):
            return name(part.name), 5
        if isinstance(part, UnitFactor) and named_factors:
            return name(part.key), 5
        if isinstance(part, Number):
            return repr(part.value).removesuffix(".0"), 1 if part.value < 0 else 5
        if isinstance(part, Chain):
            rank = 1 if part.is_sum else 2
            return text(part.first, rank) + "".join(op + text(x, rank + 1) for op, x in part.rest), rank
        if part.function == "neg":
            return "-" + text(part.arguments[0], 5), 1
        if part.function == "pow":
            return "^".join(text(a, 5) for a in part.arguments), 4
        arguments = [text(a, 0) for a in part.arguments]
        return (call(part.function, *arguments) if call else f"{part.function}({', '.join(arguments)})"), 5

    return text(node, 0)
