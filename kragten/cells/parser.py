"""The grammar of a formula, with Excel's precedence.

A formula arrives as its shape, with SLOT in place of each reference and string, so that all the copies of
a formula share one parse. The tree is made of tuples whose first item is the kind of node.
"""

import math
import re
from typing import Any

from kragten.cells.errors import Error, Unsupported

SLOT = "\0"
MAX_DEPTH = 70  # Excel allows 64 levels of functions
Node = tuple[Any, ...]
OMITTED: Node = ("value", None)
_TOO_DEEP = f"a formula nested more than {MAX_DEPTH} deep"

_TOKEN = re.compile(
    r"\s*+(?:(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<error>(?:(?:'(?:[^']|'')++'|[\w.]++)!)?#(?:N/A|GETTING_DATA|[A-Z/0]+[!?]))"
    r"|(?P<call>[^\W\d][\w.]*+)\("
    r"|(?P<name>(?:(?:'(?:[^']|'')++'|[\w.]++)!)?(?:[^\W\d]|\\)[\w.?\\]*+)"
    r"|(?P<sign><>|<=|>=|\S))"
)
_RANKS = {"=": 1, "<>": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}
_PREFIXES = re.compile(r"^(?:_XLFN\.|_XLWS\.|_XLUDF\.)+")


def parse(shape: str) -> Node:
    parser = _FormulaParser(shape)
    tree = parser.expression(1, 0)
    parser.expect("")
    return tree


def as_typed(formula: str) -> str:
    """As Excel shows and takes it, without the prefixes that it has in the file."""
    return re.sub(r'("[^"]*")|_xl(?:fn|ws|pm|op|eta)\.', lambda match: match[1] or "", formula)


class _FormulaParser:
    def __init__(self, shape: str) -> None:
        tokens = [(m.lastgroup or "", m[m.lastindex or 0]) for m in _TOKEN.finditer(shape)]
        self._tokens = [("end", ""), *reversed(tokens)]
        self._slots = 0

    def expect(self, sign: str) -> None:
        if not self._take(sign):
            raise Unsupported("a formula whose syntax is not understood")

    def expression(self, floor: int, depth: int) -> Node:
        left = self._signed(depth)
        while (rank := _RANKS.get(self._tokens[-1][1], 0)) >= floor:
            rest = []
            while _RANKS.get(self._tokens[-1][1]) == rank:
                rest.append((self._tokens.pop()[1], self.expression(rank + 1, depth)))
            left = ("chain", left, tuple(rest))
        return left

    def _take(self, sign: str) -> bool:
        found = self._tokens[-1][1] == sign
        if found and sign:
            self._tokens.pop()
        return found

    def _signed(self, depth: int) -> Node:
        """A sign binds tighter than ^, so -2^2 is 4."""
        signs = ""
        while self._tokens[-1][1] in ("+", "-"):
            signs += self._tokens.pop()[1]
        parts = [self._range(depth + 1)]
        # Two references with only a space between them mean the cells that they share.
        while parts[-1][0] != "value" and (self._tokens[-1][1] in (SLOT, "(") or self._tokens[-1][0] == "call"):
            parts.append(self._range(depth + 1))
        node = ("overlap", *parts) if parts[1:] else parts[0]
        if minuses := signs.count("-"):
            node = ("neg", node) if minuses % 2 else ("neg", ("neg", node))
        percents = []
        while self._take("%"):
            percents.append(("/", ("value", 100.0)))
        return ("chain", node, tuple(percents)) if percents else node

    def _range(self, depth: int) -> Node:
        corners = [self._applied(depth)]
        while self._take(":"):
            corners.append(self._applied(depth))
        return ("span", *corners) if corners[1:] else corners[0]

    def _applied(self, depth: int) -> Node:
        """A LAMBDA may be called where it stands. @ and # are how other programs write SINGLE and ANCHORARRAY."""
        if self._take("@"):
            return ("call", "SINGLE", (self._primary(depth),))
        node = self._primary(depth)
        while node[0] in ("call", "group", "apply") and self._take("("):
            node = ("apply", node, self._arguments(depth := depth + 1))
            if depth > MAX_DEPTH:
                raise Unsupported(_TOO_DEEP)
        return ("call", "ANCHORARRAY", (node,)) if self._take("#") else node

    def _primary(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise Unsupported(_TOO_DEEP)
        kind, word = self._tokens.pop() if self._tokens[1:] else self._tokens[0]
        if word == SLOT:
            self._slots += 1
            return ("slot", self._slots - 1)
        if kind == "number" and math.isfinite(float(word)):
            return ("value", float(word))
        if kind == "error":
            return ("value", Error(word[word.rindex("#") :]))
        if kind == "name":
            return ("value", word.upper() == "TRUE") if word.upper() in ("TRUE", "FALSE") else ("name", word)
        if kind == "call":
            name, arguments = _PREFIXES.sub("", word.upper()), self._arguments(depth)
            return ("value", name == "TRUE") if name in ("TRUE", "FALSE") else ("call", name, arguments)
        if word == "(":
            inner = [self.expression(1, depth)]
            while self._take(","):
                inner.append(self.expression(1, depth))
            self.expect(")")
            return ("union", *inner) if inner[1:] else ("group", inner[0])
        if word == "{":
            return self._array(depth)
        raise Unsupported("an external link or add-in" if word == "[" else "a formula whose syntax is not understood")

    def _arguments(self, depth: int) -> tuple[Node, ...]:
        if self._take(")"):
            return ()
        arguments: list[Node] = []
        while not arguments or self._take(","):
            arguments.append(OMITTED if self._tokens[-1][1] in (",", ")") else self.expression(1, depth))
        self.expect(")")
        return tuple(arguments)

    def _array(self, depth: int) -> Node:
        rows: list[tuple[Node, ...]] = []
        while not rows or self._take(";"):
            row = [self._signed(depth)]
            while self._take(","):
                row.append(self._signed(depth))
            rows.append(tuple(row))
        self.expect("}")
        if len({len(row) for row in rows}) > 1:
            raise Unsupported("an array with rows of different length")
        return ("array", tuple(rows))
