"""The operators of a formula, on values and on references."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kragten.cells.address import Area, Areas
from kragten.cells.arithmetic import OPERATIONS, TESTS, apply, compare, nearly_equal
from kragten.cells.coercion import number, text
from kragten.cells.errors import NULL, VALUE, Failure, Unsupported, checked, fail
from kragten.cells.formula import areas_among
from kragten.cells.functions.registry import MAX_TEXT
from kragten.cells.values import Result, Tracked, Value


class Operator(NamedTuple):
    on_floats: Callable[[float, float], Any] | None  # may raise or overflow; `on_values` then says which error it is
    on_values: Callable[[Value, Value], Value]


def _joined(a: Value, b: Value) -> str:
    if len(result := text(a) + text(b)) > MAX_TEXT:
        raise Failure(VALUE)
    return result


def _arithmetic(sign: str) -> Operator:
    on_floats = OPERATIONS[sign][0]

    def on_values(a: Value, b: Value) -> Value:
        # What `apply` does with finite floats and tracked numbers, in half the time. Traces are mostly this.
        x, y = a.value if isinstance(a, Tracked) else a, b.value if isinstance(b, Tracked) else b
        if type(x) is float is type(y):
            try:
                if not (result := on_floats(x, y)) - result:
                    tracked: Any = b if a is x else a
                    return result if tracked is y else tracked.derived(sign, (a, b), result)
            except (ArithmeticError, ValueError):
                pass
        return apply(sign, number(a), number(b))

    return Operator(on_floats, on_values)


def _comparison(test: Callable[[Any, int], Any]) -> Operator:
    return Operator(lambda a, b: test(compare(a, b), 0), lambda a, b: test(compare(a, b), 0))


def _snapping(sign: str) -> Operator:
    usual, flip = _arithmetic(sign).on_values, 1.0 if sign == "-" else -1.0
    return Operator(
        lambda a, b: 0.0 if nearly_equal(a, flip * b) else a - flip * b,
        lambda a, b: 0.0 if type(a) is float is type(b) and nearly_equal(a, flip * b) else usual(a, b),
    )


OPERATORS = {sign: _arithmetic(sign) for sign in "+-*/^"} | {sign: _comparison(test) for sign, test in TESTS.items()}
OPERATORS["&"] = Operator(None, _joined)
# Excel makes a formula's last subtraction zero when its operands agree to about fifteen digits.
LAST_OPERATORS = OPERATORS | {sign: _snapping(sign) for sign in "+-"}


def _on_one_sheet(references: list[Result]) -> list[Area]:
    if any(type(checked(reference)) not in (Area, Areas) for reference in references):
        raise Failure(VALUE)
    areas = areas_among(references)
    return areas if all(area.sheet == areas[0].sheet for area in areas) else fail(VALUE)


def _span(references: list[Result]) -> Area:
    sheets, tops, lefts, bottoms, rights = zip(*_on_one_sheet(references), strict=True)
    return Area(sheets[0], min(tops), min(lefts), max(bottoms), max(rights))


def _overlap(references: list[Result]) -> Area:
    sheets, tops, lefts, bottoms, rights = zip(*_on_one_sheet(references), strict=True)
    if len(sheets) > len(references):
        raise Unsupported("the intersection of a union")
    area = Area(sheets[0], max(tops), max(lefts), min(bottoms), min(rights))
    return area if area.height > 0 and area.width > 0 else fail(NULL)


ON_REFERENCES: dict[str, Callable[[list[Result]], Any]] = {"span": _span, "overlap": _overlap}
ON_REFERENCES["union"] = lambda references: Areas(_on_one_sheet(references))
