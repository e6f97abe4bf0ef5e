"""What a criterion such as ">5" or "Pb*" lets through."""

import fnmatch
import re
from collections.abc import Callable
from typing import NamedTuple

from kragten.cells.arithmetic import TESTS, order
from kragten.cells.coercion import REGIONAL, is_regional, number_in, plain
from kragten.cells.days import moment_in
from kragten.cells.errors import ERRORS, Unsupported
from kragten.cells.values import Value, is_number

Test = Callable[[Value], bool]


class Condition(NamedTuple):
    """A criterion. Two with one `sign` and `target` are the same; without a sign, only `test` tells what passes."""

    test: Test
    sign: str
    target: Value


def wildcard(pattern: str, begins: bool = False) -> re.Pattern[str]:
    """A pattern for Excel's * and ?, with ~ to escape them. It is fnmatch's, which cannot blow up."""
    escaped = re.sub(r"~([*?~])|(\[)|~", lambda m: f"[{m[1] or m[2]}]" if m[1] or m[2] else "", pattern)
    return re.compile(fnmatch.translate(escaped + ("*" if begins else "")), re.IGNORECASE)


def condition(criterion: Value, begins: bool = False) -> Condition:
    """The condition of a criterion. With `begins`, bare text matches all that begins with it, as in DSUM."""
    if not isinstance(criterion, str):
        return _comparing("=", 0.0 if criterion is None else plain(criterion) if is_number(criterion) else criterion)
    sign = next((s for s in TESTS if criterion.startswith(s)), "")
    if not (word := criterion[len(sign) :]):
        blank: dict[str, Test] = {
            "": lambda x: x is None or (isinstance(x, str) and not x),
            "=": lambda x: x is None,
            "<>": lambda x: x is not None,
        }
        return Condition(blank.get(sign, lambda x: False), "", criterion)
    words: dict[str, Value] = {"TRUE": True, "FALSE": False, **ERRORS}
    readings = number_in(word), moment_in(word), words.get(word.upper())
    if (target := next((x for x in readings if x is not None), None)) is not None:
        return _comparing(sign or "=", target)
    if is_regional(word):
        return Condition(_among_text_alone(_of_text(sign, word, begins)), "", criterion)
    if sign in ("", "=") and not begins and not set(word) & set("*?~"):
        return Condition(_equal_to(word), "=", word)
    return Condition(_of_text(sign, word, begins), "", criterion)


def _equal_to(word: str) -> Test:
    """A test for this text. A pattern for each of thousands of names is slow, but only a pattern knows µ for μ."""
    if not word.isascii():
        return _matching(wildcard(word), "=")
    lowered = word.lower()
    return lambda x: isinstance(x, str) and x.lower() == lowered


def _of_text(sign: str, word: str, begins: bool) -> Test:
    if sign not in ("", "=", "<>"):
        return _comparing(sign, word).test
    return _matching(wildcard(word, begins and not sign), sign)


def _matching(pattern: re.Pattern[str], sign: str) -> Test:
    return lambda x: (isinstance(x, str) and bool(pattern.match(x))) != (sign == "<>")


def _comparing(sign: str, target: Value) -> Condition:
    def matches(x: Value) -> bool:
        if type(x) is not float:
            x = number_in(x) if isinstance(x, str) and sign == "=" and type(target) is float else x
            x = plain(x) if is_number(x) else x
        if type(x) is not type(target):
            return sign == "<>"
        return bool(TESTS[sign](order(x, target), 0))

    return Condition(matches, sign, target)


def _among_text_alone(test: Test) -> Test:
    """The test, for text alone: some regional settings take a criterion such as 12-3 for a date."""

    def matches(x: Value) -> bool:
        if is_number(x):
            raise Unsupported(REGIONAL)
        return test(x)

    return matches
