"""Equations are parsed, never executed. Python's `ast` would nest a long sum as deep as it has terms."""

import math
import re
from collections.abc import Callable

from kragten.common.errors import KragtenError, shortened, suggestion
from kragten.common.text import counted
from kragten.model.expression import FUNCTIONS, Call, Chain, Expression, Name, Number, parts
from kragten.model.notation import require_no_flat_power

MAX_LENGTH = 20_000
MAX_DEPTH = 40
NAME = re.compile(r"[^\W\d]\w{0,99}")
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S")
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})
_SIGNS = ("+", "-", "*", "/", "^", "(", ")", ",")
_TOO_DEEP = f"nested more than {MAX_DEPTH} deep; split it into named steps"
_MOST_BRACKETS = 100  # those that only group add no depth to the tree, but the parser recurses for each


def is_name(text: str) -> bool:
    return bool(NAME.fullmatch(text)) and text.isidentifier()


def parse_expression(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise KragtenError(f"too long, with more than {MAX_LENGTH:,} characters; split it into named steps")
    require_no_flat_power(text)
    expression = _Parser(text).whole()
    if _depth(expression) > MAX_DEPTH:
        raise KragtenError(_TOO_DEEP)
    return expression


def _depth(node: Expression) -> int:
    return 1 + max(map(_depth, parts(node)), default=-1)


def _token(found: re.Match[str]) -> Expression | str:
    word = found.group().replace("**", "^")
    if found.lastgroup:
        return Name(word) if found.lastgroup == "name" else _number(word)
    if word not in _SIGNS:
        raise KragtenError(f"'{word}' is not arithmetic; use numbers, names, + - * / ^, brackets and functions")
    return word


def _number(word: str) -> Number:
    if math.isinf(float(word)):
        raise KragtenError(f"the number {shortened(word)} is too large")
    return Number(float(word))


class _Parser:
    """A parser by recursive descent. As in mathematics, -a^2 is -(a^2), and a^b^c is a^(b^c)."""

    def __init__(self, text: str) -> None:
        self._text, self._level = text, 0
        self._tokens = ["", *reversed([_token(found) for found in _TOKEN.finditer(text.translate(_TYPESET))])]

    def whole(self) -> Expression:
        expression = self._sum()
        self._close("")
        return expression

    def _take(self, *signs: str) -> str:
        return str(self._tokens.pop()) if self._tokens[-1] in signs else ""

    def _close(self, sign: str) -> None:
        if self._tokens[-1] == ",":
            raise KragtenError("a comma is not arithmetic; write decimals with a point")
        if self._tokens.pop() != sign:
            raise self._refusal()

    def _refusal(self) -> KragtenError:
        text = shortened(self._text.strip())
        return KragtenError(f"'{text}' is not arithmetic: look for a missing or doubled operator, or a missing bracket")

    def _sum(self) -> Expression:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, signs: tuple[str, str], operand: Callable[[], Expression]) -> Expression:
        first, rest = operand(), []
        while sign := self._take(*signs):
            rest.append((sign, operand()))
        if rest and isinstance(first, Chain) and first.rest[0][0] in signs:
            return Chain(first.first, (*first.rest, *rest))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self) -> Expression:
        self._level += 1
        if self._level > _MOST_BRACKETS:
            raise KragtenError(_TOO_DEEP)
        if sign := self._take("+", "-"):
            found = self._signed() if sign == "+" else Call("neg", (self._signed(),))
        else:
            found = self._operand()
            found = Call("pow", (found, self._signed())) if self._take("^") else found
        self._level -= 1
        return found

    def _operand(self) -> Expression:
        if self._take("("):
            inside = self._sum()
            self._close(")")
            return inside
        if isinstance(leaf := self._tokens.pop(), str):
            raise self._refusal()
        if not self._take("("):
            return leaf
        arguments = []
        while self._tokens[-1] != ")":
            arguments.append(self._sum())
            if not self._take(","):
                break
        self._close(")")
        return _call(leaf, tuple(arguments))


def _call(callee: Expression, arguments: tuple[Expression, ...]) -> Call:
    if not isinstance(callee, Name):
        raise KragtenError("a number stands before a bracket; write * to multiply")
    if callee.name not in FUNCTIONS:
        raise KragtenError(f"'{callee.name}' is not a known function{suggestion(callee.name, FUNCTIONS)}")
    if len(arguments) != (wanted := FUNCTIONS[callee.name].nin):
        raise KragtenError(f"{callee.name} takes {counted(wanted, 'argument')}, not {len(arguments)}")
    return Call(callee.name, arguments)
