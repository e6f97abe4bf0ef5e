"""Equations printed as formulas that Excel 2010 and LibreOffice read alike."""

import math
from collections.abc import Iterable, Mapping

from kragten.model.expression import Expression, written
from kragten.model.parsing import parse_expression
from kragten.model.quantities import Label
from kragten.sheets.draft import Ref

OK = '"ok"'


def _call(function: str, *arguments: str) -> str:
    if function == "atan2":
        return f"ATAN2({arguments[1]},{arguments[0]})"
    if function == "log2":
        return f"LOG({arguments[0]},2)"
    return f"{'LN' if function == 'log' else function.upper()}({','.join(arguments)})"


def pattern(expression: Expression) -> str:
    """The formula with {name} for each quantity and conversion, to be filled in by `str.format_map`."""
    return written(expression, lambda name: "PI()" if name == "pi" else f"{{{name}}}", _call, named_factors=True)


def printed(equation: str, scope: Mapping[str, object]) -> str:
    return pattern(parse_expression(equation)).format_map(scope)


def first_problem(problems: Iterable[tuple[str, str]], otherwise: str = OK) -> str:
    """The message of the first condition that holds. Later ones may rely on earlier ones being false."""
    for condition, message in reversed(list(problems)):
        otherwise = f'IF({condition},"{message}",{otherwise})'
    return otherwise


def out_of_bounds(cell: object, label: Label) -> list[str]:
    limits = (("<=", label.above), (">=", label.below))
    return [f"{cell}{sign}{limit:.15g}" for sign, limit in limits if math.isfinite(limit)]


def when(condition: Ref | str | None, formula: str) -> str:
    return formula if condition is None else f'IF({condition},{formula},"")'


def count_of(word: str, cells: Iterable[Ref]) -> str:
    """How many of the cells, which stand in columns, say `word`."""
    runs: list[list[Ref]] = []
    for cell in sorted(cells, key=lambda c: (c.tab.name, c.column, c.row)):
        if runs and runs[-1][1].moved(down=1) == cell:
            runs[-1][1] = cell
        else:
            runs.append([cell, cell])
    return "+".join(f'COUNTIF({first.to(last)},"{word}")' for first, last in runs) or "0"
