"""Equations are parsed, never executed: Python's `ast` reads them, and an allow-list builds our tree."""

import ast
import math
import re
import warnings

from kragten.common.errors import KragtenError, shortened, suggestion
from kragten.common.text import counted
from kragten.model.expression import FUNCTIONS, Call, Chain, Expression, Name, Number

MAX_LENGTH = 20_000
MAX_DEPTH = 40
NAME = re.compile(r"[^\W\d]\w{0,99}")
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S")
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})
_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_TOO_DEEP = f"too long, or nested more than {MAX_DEPTH} deep; split it into named steps"


def is_name(text: str) -> bool:
    return bool(NAME.fullmatch(text)) and text.isidentifier()


def parse_expression(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise KragtenError(_TOO_DEEP)
    source, leaves = _masked(text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise KragtenError(_TOO_DEEP) from None
        raise KragtenError(
            f"'{shortened(text.strip())}' is not arithmetic: look for a missing operator or bracket"
        ) from None
    except (RecursionError, MemoryError):
        raise KragtenError(_TOO_DEEP) from None
    return _build(tree.body, leaves, 0)


def _masked(text: str) -> tuple[str, dict[str, Expression]]:
    """Names and numbers become placeholders, so that `yield`, `lambda` and `07` mean what a chemist means."""
    words, leaves = [], dict[str, Expression]()
    for token in _TOKEN.finditer(text.translate(_TYPESET)):
        word = token.group()
        if token.lastgroup:
            words.append(f"_{len(leaves)}")
            leaves[words[-1]] = Name(word) if token.lastgroup == "name" else _number(word)
        elif word in ("+", "-", "*", "/", "**", "^", "(", ")", ","):
            words.append(word.replace("^", "**"))
        else:
            raise KragtenError(f"'{word}' is not arithmetic; use numbers, names, + - * / ^, brackets and functions")
    return " ".join(words), leaves


def _number(word: str) -> Number:
    if math.isinf(float(word)):
        raise KragtenError(f"the number {shortened(word)} is too large")
    return Number(float(word))


def _build(node: ast.expr, leaves: dict[str, Expression], depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise KragtenError(_TOO_DEEP)
    match node:
        case ast.Name():
            return leaves[node.id]
        case ast.UnaryOp(op=ast.UAdd()):
            return _build(node.operand, leaves, depth + 1)
        case ast.UnaryOp(op=ast.USub()):
            return Call("neg", (_build(node.operand, leaves, depth + 1),))
        case ast.BinOp(op=ast.Pow()):
            return Call("pow", (_build(node.left, leaves, depth + 1), _build(node.right, leaves, depth + 1)))
        case ast.BinOp() if type(node.op) in _SYMBOLS:
            return _chain(node, leaves, depth)
        case ast.Call(func=ast.Name(id=placeholder), keywords=[]):
            return _call(leaves[placeholder], tuple(_build(a, leaves, depth + 1) for a in node.args))
        case ast.Tuple(elts=[_, *_]):
            raise KragtenError("a comma is not arithmetic; write decimals with a point")
    raise KragtenError("this is not arithmetic: look for a missing or doubled operator")


def _chain(node: ast.BinOp, leaves: dict[str, Expression], depth: int) -> Chain:
    family = (ast.Add, ast.Sub) if isinstance(node.op, ast.Add | ast.Sub) else (ast.Mult, ast.Div)
    rest = []
    left: ast.expr = node
    while isinstance(left, ast.BinOp) and isinstance(left.op, family):
        rest.append((_SYMBOLS[type(left.op)], _build(left.right, leaves, depth + 1)))
        left = left.left
    return Chain(_build(left, leaves, depth + 1), tuple(reversed(rest)))


def _call(callee: Expression, arguments: tuple[Expression, ...]) -> Call:
    if not isinstance(callee, Name):
        raise KragtenError("a number stands before a bracket; write * to multiply")
    if callee.name not in FUNCTIONS:
        raise KragtenError(f"'{callee.name}' is not a known function{suggestion(callee.name, FUNCTIONS)}")
    if len(arguments) != (wanted := FUNCTIONS[callee.name].nin):
        raise KragtenError(f"{callee.name} takes {counted(wanted, 'argument')}, not {len(arguments)}")
    return Call(callee.name, arguments)
